//! Sets up diffsol's solvers, and steers them around what they cannot take: stops a few ulps away, and jumps.

use diffsol::{
    Bdf, OdeBuilder, OdeSolverConfig, OdeSolverMethod, OdeSolverProblem, OdeSolverStopReason, Sdirk, Tableau, Vector,
};

use crate::equations::Equations;
use crate::explicit::Explicit;
use crate::fixed::Fixed;
use crate::linear::Linear;
use crate::pace::{GROWTH, MOST_REJECTIONS, Pace, SHRINKING};
use crate::storage::{Dense, Sparse, Storage};
use crate::{Collapse, Method, Ode, Setup, Stepper, Work};

const LARGEST_DENSE: usize = 24;
/// The least and the most that BDF changes its step by. It starts tiny and must catch up. Once it has
/// reached its third order, bold steps would cost more accuracy than they save time.
const STARTING: (f64, f64) = (SHRINKING, 10.0);
const UNDER_WAY: (f64, f64) = (0.5, 2.0);

/// Makes a stepper for `ode` and lends it to `work`.
pub fn integrate(ode: &dyn Ode, setup: &Setup, work: &mut dyn FnMut(&mut dyn Stepper)) -> Result<(), Collapse> {
    macro_rules! implicit {
        ($storage:ty) => {{
            let (problem, linear) = (problem::<$storage>(ode, setup)?, Linear::<$storage>::new(setup.pattern));
            if setup.method == Method::Bdf {
                let state = problem.bdf_state::<Linear<$storage>>();
                return Driver::lend(state.and_then(|state| Bdf::<_, _>::new(&problem, state, linear)), setup, work);
            }
            let tableau = if setup.method == Method::TrBdf2 { Tableau::tr_bdf2() } else { Tableau::esdirk34() };
            let solver =
                problem.rk_state(&tableau).and_then(|state| Sdirk::<_, _>::new(&problem, state, tableau, linear));
            Driver::lend(solver, setup, work)
        }};
    }
    let size = setup.states.len();
    match setup.method {
        Method::Euler | Method::Rk4 => {
            work(&mut Fixed::new(ode, setup));
            Ok(())
        }
        Method::Tsit45 => {
            work(&mut Explicit::new(ode, setup));
            Ok(())
        }
        _ if size <= LARGEST_DENSE || size < 100 && 4 * setup.pattern.entries.len() > size * size => implicit!(Dense),
        _ => implicit!(Sparse),
    }
}

fn problem<'a, M: Storage>(ode: &'a dyn Ode, setup: &'a Setup) -> Result<OdeSolverProblem<Equations<'a, M>>, Collapse> {
    faer::set_global_parallelism(faer::Par::Seq);
    let builder = OdeBuilder::<M>::new().t0(setup.time).rtol(setup.rtol).atol(setup.atol.iter().copied());
    let mut problem =
        builder.build_from_eqn(Equations { ode, setup, context: M::C::default() }).map_err(|_| Collapse)?;
    let options = &mut problem.ode_options;
    options.max_number_timesteps = usize::MAX;
    options.max_error_test_failures = MOST_REJECTIONS;
    options.max_nonlinear_solver_failures = 40;
    // The iteration errs to one side, so over many short steps its error adds up where that of the method does not.
    options.nonlinear_solver_tolerance = if setup.method == Method::Bdf { 0.1 } else { 0.01 };
    if setup.states.len() <= LARGEST_DENSE {
        // A small Jacobian costs less than the iterations that a stale one adds.
        options.update_rhs_jacobian_after_steps = options.update_jacobian_after_steps;
    }
    options.min_timestep = f64::MIN_POSITIVE;
    options.min_timestep_shrink = Some(SHRINKING);
    options.max_timestep_growth = Some(GROWTH);
    Ok(problem)
}

struct Driver<S, V> {
    solver: S,
    method: Method,
    pace: Pace,
    /// The end of the last step, as it was reported.
    time: f64,
    /// Whether the last step was too short for the solver, and was taken along the rates.
    slid: bool,
    /// Of the last step.
    length: f64,
    /// The stop that BDF has been given and has not reached, or NaN.
    stop: f64,
    is_starting: bool,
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
        let pace = Pace { natural: setup.step.filter(|_| setup.method != Method::Bdf).unwrap_or(estimate) };
        let driver = Self {
            solver,
            method: setup.method,
            pace,
            time: setup.time,
            slid: false,
            length: 0.0,
            stop: f64::NAN,
            is_starting: true,
            buffer,
        };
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
            (*state.t, this.time, this.stop) = (stop, stop, f64::NAN);
            return Ok(stop);
        }
        let size = this.pace.size(start, stop, longest);
        if this.method == Method::Bdf {
            let end = if this.pace.natural > longest { stop.min(start + longest.max(least)) } else { stop };
            if std::mem::replace(&mut this.stop, end) != end {
                this.solver.set_stop_time(end).map_err(|_| Collapse)?;
            }
            this.is_starting &= this.solver.order() < 3;
            let limits = if this.is_starting { STARTING } else { UNDER_WAY };
            let config = this.solver.config_mut().as_base_mut();
            (*config.minimum_timestep_shrink, *config.maximum_timestep_growth) = limits;
        } else {
            *this.solver.state_mut().h = size;
        }
        let reason = this.solver.step().map_err(|_| Collapse)?;
        let (end, next) = (this.solver.state().t, this.solver.state().h);
        this.length = end - start;
        if this.method != Method::Bdf {
            this.pace.propose(size, next);
        } else {
            let has_stopped = matches!(reason, OdeSolverStopReason::TstopReached);
            let cut_short = has_stopped && end == stop;
            this.stop = if has_stopped { f64::NAN } else { this.stop };
            this.pace.natural = if cut_short { this.pace.natural.max(next) } else { next };
        }
        this.time = Pace::end(end, stop);
        if this.time > start { Ok(this.time) } else { Err(Collapse) }
    }

    fn interpolate(&mut self, time: f64, states: &mut [f64]) {
        let this = &mut self.0;
        let at_end = this.slid || time >= this.time.min(this.solver.state().t);
        let inside = !at_end && this.solver.interpolate_inplace(time, &mut this.buffer).is_ok();
        let end = this.solver.state();
        if !inside {
            return states.copy_from_slice(M::slice(end.y));
        }
        // The interpolants' coefficients are good to 14 digits, which would show in a state that moves at a constant
        // rate. One that is within that of its tangent is put on it.
        let (back, reach) = (end.t - time, 1e-13 * this.length);
        let given = M::slice(&this.buffer).iter().zip(M::slice(end.y)).zip(M::slice(end.dy));
        for (state, ((&inner, last), rate)) in states.iter_mut().zip(given) {
            let tangent = last - back * rate;
            *state = if (tangent - inner).abs() <= (reach * rate).abs() { tangent } else { inner };
        }
    }

    fn restart(&mut self, time: f64, states: &[f64], rates: &[f64]) {
        let this = &mut self.0;
        let problem = this.solver.problem();
        let mut state = this.solver.state_mut();
        M::slice_mut(state.y).copy_from_slice(states);
        M::slice_mut(state.dy).copy_from_slice(rates);
        (*state.t, this.time, this.stop) = (time, time, f64::NAN);
        if this.method == Method::Bdf {
            state.set_step_size(1.0, &problem.atol, problem.rtol, &problem.eqn, 1);
            *state.h = state.h.min(this.pace.natural).max(least_step(time));
            (this.pace.natural, this.is_starting) = (*state.h, true);
        }
        // With the Jacobian of a stiffer regime, the iteration would seem to converge at once and hide its error.
        *state.h = this.pace.natural;
        this.solver.checkpoint();
    }

    fn natural_step(&self) -> Option<f64> {
        Some(self.0.pace.natural)
    }

    fn work(&self) -> Work {
        let counts = self.0.solver.get_statistics();
        Work {
            rejected_steps: counts.number_of_error_test_failures + counts.number_of_nonlinear_solver_fails,
            factorisations: counts.number_of_linear_solver_setups,
        }
    }
}
