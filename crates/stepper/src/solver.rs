//! Sets up diffsol's solvers, and steers them around what they cannot take: stops a few ulps away, and jumps.

use diffsol::{
    FaerSparseLU, NalgebraLU, OdeBuilder, OdeSolverMethod, OdeSolverProblem, OdeSolverStopReason, Tableau, Vector,
};

use crate::equations::Equations;
use crate::fixed::Fixed;
use crate::storage::{Dense, Sparse, Storage};
use crate::{Collapse, Method, Ode, Setup, Stepper, Work};

const LARGEST_DENSE: usize = 24;

/// Makes a stepper for `ode` and lends it to `work`.
pub fn integrate(ode: &dyn Ode, setup: &Setup, work: &mut dyn FnMut(&mut dyn Stepper)) -> Result<(), Collapse> {
    macro_rules! implicit {
        ($storage:ty, $factors:ty) => {{
            let problem = problem::<$storage>(ode, setup)?;
            if setup.method == Method::Bdf {
                return Driver::lend(problem.bdf::<$factors>(), setup, work);
            }
            let tableau = if setup.method == Method::TrBdf2 { Tableau::tr_bdf2() } else { Tableau::esdirk34() };
            let solver =
                problem.rk_state(&tableau).and_then(|state| problem.sdirk_solver::<$factors, _>(state, tableau));
            Driver::lend(solver, setup, work)
        }};
    }
    let size = setup.states.len();
    match setup.method {
        Method::Euler | Method::Rk4 => {
            work(&mut Fixed::new(ode, setup));
            Ok(())
        }
        Method::Tsit45 => Driver::lend(problem::<Dense>(ode, setup)?.tsit45(), setup, work),
        _ if size <= LARGEST_DENSE || size < 100 && 4 * setup.pattern.len() > size * size => {
            implicit!(Dense, NalgebraLU<f64>)
        }
        _ => implicit!(Sparse, FaerSparseLU<f64>),
    }
}

fn problem<'a, M: Storage>(ode: &'a dyn Ode, setup: &'a Setup) -> Result<OdeSolverProblem<Equations<'a, M>>, Collapse> {
    faer::set_global_parallelism(faer::Par::Seq);
    let builder = OdeBuilder::<M>::new().t0(setup.time).rtol(setup.rtol).atol(setup.atol.iter().copied());
    let mut problem =
        builder.build_from_eqn(Equations { ode, setup, context: M::C::default() }).map_err(|_| Collapse)?;
    let options = &mut problem.ode_options;
    options.max_number_timesteps = usize::MAX;
    options.max_error_test_failures = 60;
    options.max_nonlinear_solver_failures = 40;
    // The iteration errs to one side, so over many short steps its error adds up where that of the method does not.
    options.nonlinear_solver_tolerance = if setup.method == Method::Bdf { 0.1 } else { 0.01 };
    options.min_timestep = f64::MIN_POSITIVE;
    options.min_timestep_shrink = Some(0.2);
    options.max_timestep_growth = Some(if setup.method == Method::Bdf { 10.0 } else { 5.0 });
    Ok(problem)
}

struct Driver<S, V> {
    solver: S,
    method: Method,
    natural: f64,
    /// The end of the last step, as it was reported.
    time: f64,
    /// Whether the last step was too short for the solver, and was taken along the rates.
    slid: bool,
    /// Of the last step.
    length: f64,
    buffer: V,
}

impl<S, V> Driver<S, V> {
    fn lend<'a, 'e: 'a, M: Storage<V = V> + 'a>(
        solver: Result<S, diffsol::DiffsolError>,
        setup: &Setup,
        work: &mut dyn FnMut(&mut dyn Stepper),
    ) -> Result<(), Collapse>
    where
        S: OdeSolverMethod<'a, Equations<'e, M>>,
        V: Vector<T = f64, C = M::C>,
    {
        let solver = solver.map_err(|_| Collapse)?;
        let (buffer, estimate) = (solver.state().y.clone(), solver.state().h);
        let natural = setup.step.filter(|_| setup.method != Method::Bdf).unwrap_or(estimate);
        let driver = Self { solver, method: setup.method, natural, time: setup.time, slid: false, length: 0.0, buffer };
        work(&mut Typed::<S, M, &'a &'e ()>(driver, std::marker::PhantomData));
        Ok(())
    }
}

/// Names the storage and the lifetimes that the solver's trait is generic over.
struct Typed<S, M: Storage, L>(Driver<S, M::V>, std::marker::PhantomData<L>);

/// diffsol takes a stop within about a hundred ulps as reached already.
fn least_step(time: f64) -> f64 {
    1_000.0 * f64::EPSILON * time.abs()
}

impl<'a, 'e: 'a, M: Storage + 'a, S: OdeSolverMethod<'a, Equations<'e, M>>> Stepper for Typed<S, M, &'a &'e ()> {
    fn step(&mut self, stop: f64, longest: f64) -> Result<f64, Collapse> {
        let this = &mut self.0;
        let (start, least) = (this.time, least_step(this.time));
        this.slid = stop - start <= least.max(least_step(this.solver.state().h));
        if this.slid {
            let state = this.solver.state_mut();
            state.y.axpy(stop - start, state.dy, 1.0);
            (*state.t, this.time) = (stop, stop);
            return Ok(stop);
        }
        // A step that would end just short of the stop is stretched to it.
        let wanted = this.natural.min(longest).max(least / 100.0);
        let size = if 1.05 * wanted >= stop - start { stop - start } else { wanted };
        if this.method == Method::Bdf {
            let end = if this.natural > longest { stop.min(start + longest.max(least)) } else { stop };
            this.solver.set_stop_time(end).map_err(|_| Collapse)?;
        } else {
            *this.solver.state_mut().h = size;
        }
        let reason = this.solver.step().map_err(|_| Collapse)?;
        let (end, next) = (this.solver.state().t, this.solver.state().h);
        this.length = end - start;
        let cut_short = match this.method {
            Method::Bdf => matches!(reason, OdeSolverStopReason::TstopReached) && end == stop,
            _ => size < this.natural && next >= size,
        };
        this.natural = if cut_short { this.natural.max(next) } else { next };
        this.time = if stop - end <= least_step(stop) / 100.0 { stop } else { end };
        if this.time > start { Ok(this.time) } else { Err(Collapse) }
    }

    fn interpolate(&mut self, time: f64, states: &mut [f64]) {
        let this = &mut self.0;
        let at_end = this.slid || time >= this.time.min(this.solver.state().t);
        let inside = !at_end && this.solver.interpolate_inplace(time, &mut this.buffer).is_ok();
        let end = this.solver.state();
        states.copy_from_slice(M::slice(if inside { &this.buffer } else { end.y }));
        // The interpolants' coefficients are good to 14 digits, which would show in a state that moves at a constant
        // rate. One that is within that of its tangent is put on it.
        for ((state, last), rate) in states.iter_mut().zip(M::slice(end.y)).zip(M::slice(end.dy)).filter(|_| inside) {
            let tangent = last - (end.t - time) * rate;
            if (tangent - *state).abs() <= 1e-13 * (this.length * rate).abs() {
                *state = tangent;
            }
        }
    }

    fn restart(&mut self, time: f64, states: &[f64], rates: &[f64]) {
        let this = &mut self.0;
        let problem = this.solver.problem();
        let mut state = this.solver.state_mut();
        M::slice_mut(state.y).copy_from_slice(states);
        M::slice_mut(state.dy).copy_from_slice(rates);
        (*state.t, this.time) = (time, time);
        if this.method == Method::Bdf {
            state.set_step_size(1.0, &problem.atol, problem.rtol, &problem.eqn, 1);
            *state.h = state.h.min(this.natural).max(least_step(time));
            this.natural = *state.h;
        }
        // With the Jacobian of a stiffer regime, the iteration would seem to converge at once and hide its error.
        if this.method != Method::Tsit45 {
            *state.h = this.natural;
            this.solver.checkpoint();
        }
    }

    fn natural_step(&self) -> Option<f64> {
        Some(self.0.natural)
    }

    fn work(&self) -> Work {
        let counts = self.0.solver.get_statistics();
        Work {
            rejected_steps: counts.number_of_error_test_failures + counts.number_of_nonlinear_solver_fails,
            factorisations: counts.number_of_linear_solver_setups,
        }
    }
}
