//! An [`Ode`] in the traits that diffsol asks for.

use diffsol::{
    ConstantOp, NonLinearOp, NonLinearOpJacobian, OdeEquations, OdeEquationsRef, Op, ParameterisedOp, UnitCallable,
};

use crate::algebra::{Entries, Single, Values};
use crate::{Ode, Setup};

#[derive(Clone, Copy)]
pub struct Equations<'a> {
    pub ode: &'a dyn Ode,
    pub setup: &'a Setup<'a>,
}

impl Op for Equations<'_> {
    type T = f64;
    type V = Values;
    type M = Entries;
    type C = Single;

    fn context(&self) -> &Single {
        &Single
    }

    fn nstates(&self) -> usize {
        self.setup.states.len()
    }

    fn nout(&self) -> usize {
        self.nstates()
    }

    fn nparams(&self) -> usize {
        0
    }
}

impl NonLinearOp for Equations<'_> {
    fn call_inplace(&self, x: &Values, t: f64, y: &mut Values) {
        self.ode.rates(t, &x.0, &mut y.0);
    }
}

impl NonLinearOpJacobian for Equations<'_> {
    fn jac_mul_inplace(&self, x: &Values, t: f64, v: &Values, y: &mut Values) {
        y.0.fill(0.0);
        let entries = self.setup.pattern.entries.iter().zip(self.jacobian(x, t).values);
        entries.for_each(|(&(row, column), entry)| y.0[row] += entry * v.0[column]);
    }

    fn jacobian_inplace(&self, x: &Values, t: f64, y: &mut Entries) {
        y.values.resize(self.setup.pattern.entries.len(), 0.0);
        y.diagonal.get_or_insert_with(|| self.setup.pattern.diagonal.clone());
        self.ode.jacobian(t, &x.0, &mut y.values);
    }
}

impl ConstantOp for Equations<'_> {
    fn call_inplace(&self, _: f64, y: &mut Values) {
        y.0.copy_from_slice(self.setup.states);
    }
}

impl<'r> OdeEquationsRef<'r> for Equations<'_> {
    type Rhs = Self;
    type Init = Self;
    type Root = Self;
    type Out = Self;
    type Reset = Self;
    type Mass = ParameterisedOp<'r, UnitCallable<Entries>>;
}

impl OdeEquations for Equations<'_> {
    fn rhs(&self) -> Self {
        *self
    }

    fn init(&self) -> Self {
        *self
    }

    fn mass(&self) -> Option<<Self as OdeEquationsRef<'_>>::Mass> {
        None
    }

    fn set_params(&mut self, _: &Values) {}

    fn get_params(&self, _: &mut Values) {}
}
