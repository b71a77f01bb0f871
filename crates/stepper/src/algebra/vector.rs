//! A vector is a slice of numbers, owned or lent.

use std::fmt::Debug;
use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Sub, SubAssign};

use diffsol_la::{DefaultDenseMatrix, Scale, Vector, VectorCommon, VectorView, VectorViewMut};

use super::{Columns, Indices, Single, unused};

#[derive(Clone, Debug)]
pub struct Values<S = Vec<f64>>(pub S);

type View<'a> = Values<&'a [f64]>;

impl<S: AsRef<[f64]>> AsRef<[f64]> for Values<S> {
    #[inline]
    fn as_ref(&self) -> &[f64] {
        self.0.as_ref()
    }
}

impl<S: Debug> VectorCommon for Values<S> {
    type T = f64;
    type C = Single;
    type Inner = S;

    fn inner(&self) -> &S {
        &self.0
    }
}

/// Replaces each element by `with` of it and its partner.
#[inline(always)]
fn update(own: &mut [f64], other: impl AsRef<[f64]>, with: impl Fn(f64, f64) -> f64) {
    own.iter_mut().zip(other.as_ref()).for_each(|(own, &other)| *own = with(*own, other));
}

/// As in BLAS, what a `beta` of zero multiplies is not read.
#[inline(always)]
fn axpy(own: &mut [f64], alpha: f64, x: &[f64], beta: f64) {
    if beta == 0.0 { update(own, x, |_, x| alpha * x) } else { update(own, x, |own, x| alpha * x + beta * own) }
}

#[inline]
fn mean_square(errors: &[f64], y: &[f64], atol: &[f64], rtol: f64) -> f64 {
    let square = |error: f64, y: f64, atol: f64| (error / (y.abs() * rtol + atol)).powi(2);
    let [errors, y, atol] = [errors, y, atol].map(|all| all.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for ((errors, y), atol) in errors.0.iter().zip(y.0).zip(atol.0) {
        (0..4).for_each(|lane| sums[lane] += square(errors[lane], y[lane], atol[lane]));
    }
    let rest = errors.1.iter().zip(y.1).zip(atol.1).map(|((&error, &y), &atol)| square(error, y, atol));
    (rest.sum::<f64>() + sums.iter().sum::<f64>()) / (4 * errors.0.len() + errors.1.len()) as f64
}

macro_rules! between_vectors {
    ($($name:ident $method:ident $assign:ident $assigning:ident),*) => {$(
        impl<S: AsRef<[f64]>, R: AsRef<[f64]>> $name<R> for Values<S> {
            type Output = Values;
            fn $method(self, other: R) -> Values {
                (&self).$method(other)
            }
        }

        impl<S: AsRef<[f64]>, R: AsRef<[f64]>> $name<R> for &Values<S> {
            type Output = Values;
            fn $method(self, other: R) -> Values {
                Values(self.as_ref().iter().zip(other.as_ref()).map(|(a, b)| a.$method(b)).collect())
            }
        }

        impl<S: AsMut<[f64]>, R: AsRef<[f64]>> $assign<R> for Values<S> {
            #[inline]
            fn $assigning(&mut self, other: R) {
                update(self.0.as_mut(), other, |a, b| a.$method(b));
            }
        }
    )*};
}
between_vectors!(Add add AddAssign add_assign, Sub sub SubAssign sub_assign);

macro_rules! by_a_number {
    ($($name:ident $method:ident $receiver:ty),*) => {$(
        impl<S: AsRef<[f64]>> $name<Scale<f64>> for $receiver {
            type Output = Values;
            fn $method(self, by: Scale<f64>) -> Values {
                Values(self.as_ref().iter().map(|value| value.$method(by.0)).collect())
            }
        }
    )*};
}
by_a_number!(Mul mul Values<S>, Mul mul &Values<S>, Div div Values<S>);

impl<S: AsMut<[f64]>> MulAssign<Scale<f64>> for Values<S> {
    fn mul_assign(&mut self, by: Scale<f64>) {
        self.0.as_mut().iter_mut().for_each(|value| *value *= by.0);
    }
}

macro_rules! reading {
    () => {
        fn get_index(&self, index: usize) -> f64 {
            self.0[index]
        }
        #[inline]
        fn squared_norm(&self, y: &Values, atol: &Values, rtol: f64) -> f64 {
            mean_square(&self.0, &y.0, &atol.0, rtol)
        }
    };
}

macro_rules! writing {
    ($view:ty) => {
        #[inline]
        fn copy_from(&mut self, other: &Values) {
            self.0.copy_from_slice(&other.0);
        }
        fn copy_from_view(&mut self, other: &$view) {
            self.0.copy_from_slice(other.0);
        }
        #[inline]
        fn axpy(&mut self, alpha: f64, x: &Values, beta: f64) {
            axpy(&mut self.0, alpha, &x.0, beta);
        }
        fn set_index(&mut self, index: usize, value: f64) {
            self.0[index] = value;
        }
        fn fill_index(&mut self, index: usize, value: f64) {
            self.0[index] = value;
        }
    };
}

impl<'a> VectorView<'a> for View<'a> {
    type Owned = Values;
    reading!();
    fn into_owned(self) -> Values {
        Values(self.0.to_vec())
    }
}

impl<'a> VectorViewMut<'a> for Values<&'a mut [f64]> {
    type Owned = Values;
    type View = View<'a>;
    type Index = Indices;
    writing!(View<'a>);
}

impl DefaultDenseMatrix for Values {
    type M = Columns;
}

impl Vector for Values {
    type View<'a> = View<'a>;
    type ViewMut<'a> = Values<&'a mut [f64]>;
    type Index = Indices;
    reading!();
    writing!(View<'_>);

    fn context(&self) -> &Single {
        &Single
    }
    fn inner_mut(&mut self) -> &mut Vec<f64> {
        &mut self.0
    }
    fn len(&self) -> usize {
        self.0.len()
    }
    fn from_element(len: usize, value: f64, _: Single) -> Self {
        Values(vec![value; len])
    }
    fn from_vec(values: Vec<f64>, _: Single) -> Self {
        Values(values)
    }
    fn from_slice(values: &[f64], _: Single) -> Self {
        Values(values.to_vec())
    }
    fn clone_as_vec(&self) -> Vec<f64> {
        self.0.clone()
    }
    fn fill(&mut self, value: f64) {
        self.0.fill(value);
    }
    fn as_view(&self) -> View<'_> {
        Values(&self.0)
    }
    fn as_view_mut(&mut self) -> Self::ViewMut<'_> {
        Values(&mut self.0)
    }
    fn get_batch(&self, _: usize) -> View<'_> {
        self.as_view()
    }
    fn get_batch_mut(&mut self, _: usize) -> Self::ViewMut<'_> {
        self.as_view_mut()
    }
    #[inline(always)]
    fn for_each_batch_mut_host<const M: usize, const N: usize>(
        written: [&mut Self; M],
        read: [&Self; N],
        mut each: impl FnMut([&mut [f64]; M], [&[f64]; N], usize),
    ) {
        each(written.map(|of| of.0.as_mut_slice()), read.map(|of| of.0.as_slice()), 0);
    }
    #[inline]
    fn axpy_v(&mut self, alpha: f64, x: &View<'_>, beta: f64) {
        axpy(&mut self.0, alpha, x.0, beta);
    }
    unused! {
        fn norm(&self, _: i32) -> f64;
        fn batched_axpy(&mut self, _: &Self, _: &Self, _: f64);
        fn component_mul_assign(&mut self, _: &Self);
        fn component_div_assign(&mut self, _: &Self);
        fn root_finding(&self, _: &Self) -> (bool, f64, i32);
        fn assign_at_indices(&mut self, _: &Indices, _: f64);
        fn copy_from_indices(&mut self, _: &Self, _: &Indices);
        fn gather(&mut self, _: &Self, _: &Indices);
        fn scatter(&self, _: &Indices, _: &mut Self);
    }
}
