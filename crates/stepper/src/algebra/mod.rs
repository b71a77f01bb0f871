//! The vectors and matrices that diffsol's implicit methods run on: plain slices of one system.
//!
//! diffsol's own carry batches of systems and strided views, which take a quarter of a step, small or large.

mod matrix;
mod vector;

use diffsol_la::{Context, LaError, VectorIndex};
pub use matrix::{Columns, Entries};
pub use vector::Values;

/// The methods that diffsol's traits ask for to serve masses, roots and sensitivities. We set none of those.
macro_rules! unused {
    ($(fn $name:ident($($parameters:tt)*) $(-> $result:ty)?;)*) => {$(
        fn $name($($parameters)*) $(-> $result)? {
            unreachable!("no plain ODE calls for `{}`", stringify!($name))
        }
    )*};
}
use unused;

/// A batch of one.
#[derive(Clone, Copy, Debug, Default)]
pub struct Single;

impl Context for Single {
    fn clone_with_nbatch(&self, count: usize) -> Result<Self, LaError> {
        if count == 1 { Ok(Single) } else { Err(LaError::Other("there are no batches".into())) }
    }
}

/// Only masses and sensitivities pick out elements.
#[derive(Clone, Debug)]
pub struct Indices;

impl VectorIndex for Indices {
    type C = Single;
    unused! {
        fn context(&self) -> &Single;
        fn zeros(_: usize, _: Single) -> Self;
        fn len(&self) -> usize;
        fn clone_as_vec(&self) -> Vec<usize>;
        fn from_vec(_: Vec<usize>, _: Single) -> Self;
    }
}
