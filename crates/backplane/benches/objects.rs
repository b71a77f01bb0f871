//! Acumen objects by the thousand: the cost of a step, and of a birth, as their number grows.
//!
//! `docs/agreement.md` has the method.

use std::error::Error;
use std::time::Instant;
use std::{fs, io};

use backplane::{Model, Options, Sink, Solver, Source, Statistics};

const SIZES: [usize; 3] = [100, 1_000, 10_000];
const RUNS: usize = 2;

/// Each mass has a guard that is never crossed. A spark is born, and the one before it ends, every `period`.
const SWARM: &str = "
model Mass(x) =
initially x' = 0, x'' = 0
always x'' = -x, if x > 2 then terminate self noelse

model Spark() = initially age = 0, age' = 0 always age' = 1

model Main(simulator) =
initially n = 1, period = 1e9, born = 0, spark = create Spark(), probe = create Mass(1)
always
  if born == 0 then foreach k in 2:n do create Mass(k / n), born+ = 1 noelse,
  if spark.age >= period then terminate spark, spark+ = create Spark() noelse";

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

/// Keeps the last value of a run, and what the run cost.
#[derive(Default)]
struct Probe {
    x: f64,
    steps: usize,
    seconds: Option<f64>,
}

impl Sink for Probe {
    fn row(&mut self, _: f64, values: &[f64]) -> io::Result<()> {
        self.x = values[0];
        Ok(())
    }

    /// A run has a thread of its own, and Linux says how long that has had a processor.
    fn end(&mut self, statistics: &Statistics) -> io::Result<()> {
        let counters = fs::read_to_string("/proc/thread-self/schedstat").unwrap_or_default();
        self.seconds = counters.split(' ').next().and_then(|first| first.parse().ok()).map(|nanos: f64| nanos / 1e9);
        self.steps = statistics.steps;
        Ok(())
    }
}

/// The seconds and the steps of a run, which must follow the cosine.
fn run(model: &Model, solver: Solver, stop: f64) -> Outcome<(f64, f64)> {
    let (started, mut probe) = (Instant::now(), Probe::default());
    model.stream(&Options::new().solver(solver).stop(stop).interval(stop).var("probe.x"), &mut probe)?;
    if (probe.x - stop.cos()).abs() > 1e-2 {
        return Err(format!("{}, not {}", probe.x, stop.cos()).into());
    }
    Ok((probe.seconds.unwrap_or(started.elapsed().as_secs_f64()), probe.steps as f64))
}

/// The least of a few runs, in milliseconds for each step or birth that a longer run has more than a shorter one.
fn costs(size: usize) -> Outcome<[f64; 3]> {
    let swarm = Source::text("swarm.acm", SWARM).set("n", size.to_string());
    let (quiet, sparking) = (swarm.load()?, swarm.set("period", "0.01").load()?);
    let margin = |model: &Model, solver, stops: [f64; 2]| -> Outcome<(f64, f64)> {
        let mut best = [(f64::INFINITY, 0.0); 2];
        for (at, &stop) in stops.iter().enumerate().cycle().take(2 * RUNS) {
            let (seconds, steps) = run(model, solver, stop)?;
            best[at] = (seconds.min(best[at].0), steps);
        }
        Ok((1e3 * (best[1].0 - best[0].0), best[1].1 - best[0].1))
    };
    let (located, fixed) = (margin(&quiet, Solver::Auto, [10.0, 110.0])?, margin(&quiet, Solver::Euler, [0.1, 0.6])?);
    Ok([located.0 / located.1, fixed.0 / fixed.1, margin(&sparking, Solver::Auto, [0.015, 0.115])?.0 / 10.0])
}

fn main() -> Outcome {
    if !std::env::args().any(|argument| argument == "--bench") {
        return run(&Source::text("swarm.acm", SWARM).set("n", "10").load()?, Solver::Auto, 1.0).map(drop);
    }
    println!("| Objects | A step | A step of `euler` | A birth and an end |\n|---|---|---|---|");
    let mut rows = Vec::new();
    for size in SIZES {
        let [located, fixed, birth] = *rows.push_mut(costs(size)?);
        println!("| {size} | {located:.3} ms | {fixed:.3} ms | {birth:.2} ms |");
    }
    let [located, fixed, birth] = [0, 1, 2].map(|at| rows[2][at] / rows[1][at]);
    println!("| Ratio of the last two | {located:.1} | {fixed:.1} | {birth:.1} |");
    Ok(())
}
