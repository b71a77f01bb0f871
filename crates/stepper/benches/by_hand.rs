//! The stiff problems of `bench/` written straight on diffsol: what a solve costs with no modelling tool in the way.
//!
//! `bench/run.py` starts this as `by_hand MODEL SETTING STOP INTERVALS RTOL ATOL TRACE STATE...`. It writes those
//! states as CSV, and prints the time from the making of the solver to the last row.

use std::error::Error;
use std::time::Instant;
use std::{env, fs};

use diffsol::{
    FaerSparseLU, FaerSparseMat, NalgebraLU, NalgebraMat, OdeBuilder, OdeEquations, OdeSolverMethod, OdeSolverOptions,
    Vector,
};

const CELLS: usize = 10_000;

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

struct Request<'a> {
    stop: f64,
    intervals: usize,
    trace: &'a str,
    states: &'a [String],
}

fn main() -> Outcome {
    let arguments: Vec<String> = env::args().skip(1).collect();
    // `cargo bench` and `cargo test --all-targets` run this too, and ask for nothing.
    let [model, setting, stop, intervals, rtol, atol, trace, states @ ..] = &arguments[..] else { return Ok(()) };
    let request = Request { stop: stop.parse()?, intervals: intervals.parse()?, trace, states };
    let (rtol, atol): (f64, f64) = (rtol.parse()?, atol.parse()?);
    faer::set_global_parallelism(faer::Par::Seq);
    // The second function multiplies the Jacobian with a vector. diffsol finds its pattern before the clock starts.
    macro_rules! solve {
        ($matrix:ty, $factors:ty, $start:expr, $rates:expr, $slopes:expr) => {{
            let start: &[f64] = &$start;
            let mut problem = OdeBuilder::<$matrix>::new()
                .rtol(rtol)
                .atol([atol])
                .rhs_implicit(|y, _, _, out| $rates(y, out), |y, _, _, along, out| $slopes(y, along, out))
                .init(|_, _, y| y.copy_from_slice(start), start.len())
                .build()?;
            adjust(&mut problem.ode_options, setting);
            record(&request, Instant::now(), problem.bdf::<$factors>()?)
        }};
    }
    match model.as_str() {
        "robertson" => solve!(NalgebraMat<f64>, NalgebraLU<f64>, [1.0, 0.0, 0.0], robertson, robertson_along),
        "van-der-pol" => solve!(NalgebraMat<f64>, NalgebraLU<f64>, [2.0, 0.0], van_der_pol, van_der_pol_along),
        "rod" => solve!(FaerSparseMat<f64>, FaerSparseLU<f64>, vec![0.0; CELLS], rod, rod_along),
        _ => Err(format!("there is no model `{model}`").into()),
    }
}

fn robertson(y: &[f64], rates: &mut [f64]) {
    react(0.04 * y[0], 1e4 * y[1] * y[2], 3e7 * y[1] * y[1], rates);
}

fn robertson_along(y: &[f64], along: &[f64], slopes: &mut [f64]) {
    react(0.04 * along[0], 1e4 * (along[1] * y[2] + y[1] * along[2]), 6e7 * y[1] * along[1], slopes);
}

fn react(slow: f64, back: f64, fast: f64, rates: &mut [f64]) {
    rates.copy_from_slice(&[back - slow, slow - back - fast, fast]);
}

fn van_der_pol(y: &[f64], rates: &mut [f64]) {
    rates.copy_from_slice(&[y[1], 1e3 * (1.0 - y[0] * y[0]) * y[1] - y[0]]);
}

fn van_der_pol_along(y: &[f64], along: &[f64], slopes: &mut [f64]) {
    slopes.copy_from_slice(&[along[1], (-2e3 * y[0] * y[1] - 1.0) * along[0] + 1e3 * (1.0 - y[0] * y[0]) * along[1]]);
}

fn rod(y: &[f64], rates: &mut [f64]) {
    conduct(1.0, y, rates);
}

fn rod_along(_: &[f64], along: &[f64], slopes: &mut [f64]) {
    conduct(0.0, along, slopes);
}

fn conduct(left: f64, y: &[f64], rates: &mut [f64]) {
    let rate = (CELLS * CELLS) as f64;
    rates[0] = rate * (left - 2.0 * y[0] + y[1]);
    for (inner, near) in rates[1..].iter_mut().zip(y.windows(3)) {
        *inner = rate * (near[0] - 2.0 * near[1] + near[2]);
    }
    rates[CELLS - 1] = rate * (y[CELLS - 2] - y[CELLS - 1]);
}

/// The setting `bdf-bold` lets steps grow and shrink faster than by default.
fn adjust(options: &mut OdeSolverOptions<f64>, setting: &str) {
    options.max_nonlinear_solver_failures = usize::MAX;
    if setting == "bdf-bold" {
        (options.max_timestep_growth, options.min_timestep_shrink) = (Some(10.0), Some(0.2));
    }
}

fn record<'a, E: OdeEquations<T = f64> + 'a>(
    request: &Request,
    started: Instant,
    mut solver: impl OdeSolverMethod<'a, E>,
) -> Outcome {
    let states = request.states.iter().map(|state| state.parse()).collect::<Result<Vec<usize>, _>>()?;
    let mut y = solver.state().y.clone();
    let mut values = Vec::with_capacity((request.intervals + 1) * (states.len() + 1));
    for row in 0..=request.intervals {
        let time = request.stop * row as f64 / request.intervals as f64;
        while solver.state().t < time {
            solver.step()?;
        }
        if row > 0 {
            solver.interpolate_inplace(time, &mut y)?;
        }
        values.push(time);
        values.extend(states.iter().map(|&state| y.get_index(state)));
    }
    println!("simulation {} ms", started.elapsed().as_secs_f64() * 1e3);

    let row = |values: &[f64]| values.iter().map(f64::to_string).collect::<Vec<_>>().join(",") + "\n";
    let rows: String = values.chunks(states.len() + 1).map(row).collect();
    Ok(fs::write(request.trace, format!("time,{}\n{rows}", request.states.join(",")))?)
}
