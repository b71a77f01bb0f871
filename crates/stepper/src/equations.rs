//! An [`Ode`] in the traits that diffsol asks for.

use diffsol::{
    ConstantOp, NonLinearOp, NonLinearOpJacobian, OdeEquations, OdeEquationsRef, Op, ParameterisedOp, UnitCallable,
};

use crate::storage::Storage;
use crate::{Ode, Setup};

pub struct Equations<'a, M: Storage> {
    pub ode: &'a dyn Ode,
    pub setup: &'a Setup<'a>,
    pub context: M::C,
}

impl<M: Storage> Clone for Equations<'_, M> {
    fn clone(&self) -> Self {
        Self { context: self.context.clone(), ..*self }
    }
}

impl<M: Storage> Op for Equations<'_, M> {
    type T = f64;
    type V = M::V;
    type M = M;
    type C = M::C;

    fn context(&self) -> &M::C {
        &self.context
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

impl<M: Storage> NonLinearOp for Equations<'_, M> {
    fn call_inplace(&self, x: &M::V, t: f64, y: &mut M::V) {
        self.ode.rates(t, M::slice(x), M::slice_mut(y));
    }
}

impl<M: Storage> NonLinearOpJacobian for Equations<'_, M> {
    fn jac_mul_inplace(&self, x: &M::V, t: f64, v: &M::V, y: &mut M::V) {
        self.jacobian(x, t).gemv(1.0, v, 0.0, y);
    }

    fn jacobian_sparsity(&self) -> Option<M::Sparsity> {
        M::sparsity_of(self.nstates(), &self.setup.pattern.entries)
    }

    fn jacobian_inplace(&self, x: &M::V, t: f64, y: &mut M) {
        y.fill_entries(&self.setup.pattern.entries, |entries| self.ode.jacobian(t, M::slice(x), entries));
    }
}

impl<M: Storage> ConstantOp for Equations<'_, M> {
    fn call_inplace(&self, _: f64, y: &mut M::V) {
        M::slice_mut(y).copy_from_slice(self.setup.states);
    }
}

impl<'r, M: Storage> OdeEquationsRef<'r> for Equations<'_, M> {
    type Rhs = Self;
    type Init = Self;
    type Root = Self;
    type Out = Self;
    type Reset = Self;
    type Mass = ParameterisedOp<'r, UnitCallable<M>>;
}

impl<M: Storage> OdeEquations for Equations<'_, M> {
    fn rhs(&self) -> Self {
        self.clone()
    }

    fn init(&self) -> Self {
        self.clone()
    }

    fn mass(&self) -> Option<<Self as OdeEquationsRef<'_>>::Mass> {
        None
    }

    fn set_params(&mut self, _: &M::V) {}

    fn get_params(&self, _: &mut M::V) {}
}
