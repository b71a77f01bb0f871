//! Sets up diffsol's solvers, and steers them around what they cannot take: stops a few ulps away, and jumps.

use std::marker::PhantomData;

use diffsol::{
    Bdf, OdeBuilder, OdeSolverConfig, OdeSolverMethod, OdeSolverProblem, OdeSolverStopReason, Sdirk, Tableau, Vector,
};

use crate::algebra::{Entries, Values};
use crate::equations::Equations;
use crate::explicit::Explicit;
use crate::fixed::Fixed;
use crate::linear::Linear;
use crate::pace::{GROWTH, MOST_REJECTIONS, Pace, SHRINKING};
use crate::{Collapse, Method, Ode, Setup, Stepper, Work};

/// In states.
const SMALL: usize = 24;
/// The least and the most that BDF changes its step by. It starts tiny and must catch up. Once it has
/// reached its third order, bold steps would cost more accuracy than they save time.
const STARTING: (f64, f64) = (SHRINKING, 10.0);
const UNDER_WAY: (f64, f64) = (0.5, 2.0);

/// Makes a stepper for `ode` and lends it to `work`.
pub fn integrate(ode: &dyn Ode, setup: &Setup, work: &mut dyn FnMut(&mut dyn Stepper)) -> Result<(), Collapse> {
    match setup.method {
        Method::Euler | Method::Rk4 => work(&mut Fixed::new(ode, setup)),
        Method::Tsit45 => work(&mut Explicit::new(ode, setup)),
        Method::Bdf => {
            let problem = problem(ode, setup)?;
            let state = problem.bdf_state::<Linear>().map_err(|_| Collapse)?;
            let solver = Bdf::<_, _>::new(&problem, state, Linear::new(setup.pattern)).map_err(|_| Collapse)?;
            work(&mut Driver::new(solver, setup));
        }
        Method::Esdirk34 | Method::TrBdf2 => {
            let problem = problem(ode, setup)?;
            let tableau = if setup.method == Method::TrBdf2 { Tableau::tr_bdf2() } else { Tableau::esdirk34() };
            let state = problem.rk_state(&tableau).map_err(|_| Collapse)?;
            let solver = Sdirk::<_, _>::new(&problem, state, tableau, Linear::new(setup.pattern));
            work(&mut Driver::new(solver.map_err(|_| Collapse)?, setup));
        }
    }
    Ok(())
}

fn problem<'a>(ode: &'a dyn Ode, setup: &'a Setup) -> Result<OdeSolverProblem<Equations<'a>>, Collapse> {
    let builder = OdeBuilder::<Entries>::new().t0(setup.time).rtol(setup.rtol).atol(setup.atol.iter().copied());
    let mut problem = builder.build_from_eqn(Equations { ode, setup }).map_err(|_| Collapse)?;
    let options = &mut problem.ode_options;
    options.max_number_timesteps = usize::MAX;
    options.max_error_test_failures = MOST_REJECTIONS;
    options.max_nonlinear_solver_failures = 40;
    // The iteration errs to one side, so over many short steps its error adds up where that of the method does not.
    options.nonlinear_solver_tolerance = if setup.method == Method::Bdf { 0.1 } else { 0.01 };
    if setup.states.len() <= SMALL {
        // A small Jacobian costs less than the iterations that a stale one adds.
        options.update_rhs_jacobian_after_steps = options.update_jacobian_after_steps;
    }
    options.min_timestep = f64::MIN_POSITIVE;
    options.min_timestep_shrink = Some(SHRINKING);
    options.max_timestep_growth = Some(GROWTH);
    Ok(problem)
}

struct Driver<'a, 'e, S> {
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
    buffer: Values,
    /// The solver borrows its problem, which borrows the equations.
    borrowed: PhantomData<&'a Equations<'e>>,
}

impl<'a, 'e, S: OdeSolverMethod<'a, Equations<'e>>> Driver<'a, 'e, S> {
    fn new(solver: S, setup: &Setup) -> Self {
        Self {
            method: setup.method,
            pace: Pace { natural: setup.step.filter(|_| setup.method != Method::Bdf).unwrap_or(solver.state().h) },
            time: setup.time,
            slid: false,
            length: 0.0,
            stop: f64::NAN,
            is_starting: true,
            buffer: solver.state().y.clone(),
            borrowed: PhantomData,
            solver,
        }
    }
}

/// diffsol takes a stop within about a hundred ulps as reached already.
fn least_step(time: f64) -> f64 {
    1_000.0 * f64::EPSILON * time.abs()
}

impl<'a, 'e, S: OdeSolverMethod<'a, Equations<'e>>> Stepper for Driver<'a, 'e, S> {
    fn step(&mut self, stop: f64, longest: f64) -> Result<f64, Collapse> {
        let (start, least) = (self.time, least_step(self.time));
        self.slid = stop - start <= least.max(least_step(self.solver.state().h));
        if self.slid {
            let state = self.solver.state_mut();
            state.y.axpy(stop - start, state.dy, 1.0);
            (*state.t, self.time, self.stop) = (stop, stop, f64::NAN);
            return Ok(stop);
        }
        let size = self.pace.size(start, stop, longest);
        if self.method == Method::Bdf {
            let end = if self.pace.natural > longest { stop.min(start + longest.max(least)) } else { stop };
            if std::mem::replace(&mut self.stop, end) != end {
                self.solver.set_stop_time(end).map_err(|_| Collapse)?;
            }
            self.is_starting &= self.solver.order() < 3;
            let limits = if self.is_starting { STARTING } else { UNDER_WAY };
            let config = self.solver.config_mut().as_base_mut();
            (*config.minimum_timestep_shrink, *config.maximum_timestep_growth) = limits;
        } else {
            *self.solver.state_mut().h = size;
        }
        let reason = self.solver.step().map_err(|_| Collapse)?;
        let (end, next) = (self.solver.state().t, self.solver.state().h);
        self.length = end - start;
        if self.method != Method::Bdf {
            self.pace.propose(size, next);
        } else {
            let has_stopped = matches!(reason, OdeSolverStopReason::TstopReached);
            let cut_short = has_stopped && end == stop;
            self.stop = if has_stopped { f64::NAN } else { self.stop };
            self.pace.natural = if cut_short { self.pace.natural.max(next) } else { next };
        }
        self.time = Pace::end(end, stop);
        if self.time > start { Ok(self.time) } else { Err(Collapse) }
    }

    fn interpolate(&mut self, time: f64, states: &mut [f64]) {
        let at_end = self.slid || time >= self.time.min(self.solver.state().t);
        let inside = !at_end && self.solver.interpolate_inplace(time, &mut self.buffer).is_ok();
        let end = self.solver.state();
        if !inside {
            return states.copy_from_slice(&end.y.0);
        }
        // The interpolants' coefficients are good to 14 digits, which would show in a state that moves at a constant
        // rate. One that is within that of its tangent is put on it.
        let (back, reach) = (end.t - time, 1e-13 * self.length);
        let given = self.buffer.0.iter().zip(&end.y.0).zip(&end.dy.0);
        for (state, ((&inner, last), rate)) in states.iter_mut().zip(given) {
            let tangent = last - back * rate;
            *state = if (tangent - inner).abs() <= (reach * rate).abs() { tangent } else { inner };
        }
    }

    fn restart(&mut self, time: f64, states: &[f64], rates: &[f64]) {
        let problem = self.solver.problem();
        let mut state = self.solver.state_mut();
        state.y.0.copy_from_slice(states);
        state.dy.0.copy_from_slice(rates);
        (*state.t, self.time, self.stop) = (time, time, f64::NAN);
        if self.method == Method::Bdf {
            state.set_step_size(1.0, &problem.atol, problem.rtol, &problem.eqn, 1);
            *state.h = state.h.min(self.pace.natural).max(least_step(time));
            (self.pace.natural, self.is_starting) = (*state.h, true);
        }
        // With the Jacobian of a stiffer regime, the iteration would seem to converge at once and hide its error.
        *state.h = self.pace.natural;
        self.solver.checkpoint();
    }

    fn natural_step(&self) -> Option<f64> {
        Some(self.pace.natural)
    }

    fn work(&self) -> Work {
        let counts = self.solver.get_statistics();
        Work {
            rejected_steps: counts.number_of_error_test_failures + counts.number_of_nonlinear_solver_fails,
            factorisations: counts.number_of_linear_solver_setups,
        }
    }
}
