//! The cost of a transition in the exact engine, and of a state in verification.
//!
//! Times are CPU times where the system tells them, and otherwise those of the clock.

use std::io;
use std::time::Instant;

use backplane::{Basis, Error, Event, Options, Outcome, Sink, Solver, Source};

const AIR_CONDITIONERS: &str = "
    entity AirConditioner {
        param limit: real = 30
        param may_pause: bool = false
        input room: real = 26
        output cooling: real = 0
        var strain: real = 0
        initial state Resting {
            cooling = 0
            strain = max(0, pre(strain) - 5 * dt)
            goto Cooling if room > 22 and strain <= 0
            goto Paused if may_pause and strain <= 0
        }
        state Cooling {
            cooling = 50 * (room - 22)
            strain' = 1
            goto Resting if room <= 22 or strain >= limit
        }
        state Paused { strain' = 1; goto Cooling if strain >= 1 { strain := 0 } }
    }
    entity Block {
        param n: int = 50
        param may_pause: bool = false
        part unit[n] = AirConditioner(may_pause = may_pause)
    }";

/// With this stride, units that switch one after the other lie far apart in memory.
const SCATTERED: f64 = 0.618_033_988_75;

/// In seconds.
fn cpu_time(since: Instant) -> f64 {
    let ticks = || {
        let stat = std::fs::read_to_string("/proc/self/stat").ok()?;
        stat.rsplit_once(')')?
            .1
            .split_whitespace()
            .skip(11)
            .take(2)
            .map(|field| field.parse::<f64>().ok())
            .sum::<Option<f64>>()
    };
    ticks().map_or(since.elapsed().as_secs_f64(), |ticks| ticks / 100.0)
}

fn peak_memory() -> String {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let kilobytes =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.trim_end_matches("kB").trim().parse::<u64>().ok());
    kilobytes.map_or("unknown".into(), |kilobytes| format!("{} MB", kilobytes / 1024))
}

struct Count(usize);

impl Sink for Count {
    fn row(&mut self, _: f64, _: &[f64]) -> io::Result<()> {
        Ok(())
    }

    fn event(&mut self, _: &Event) -> io::Result<()> {
        self.0 += 1;
        Ok(())
    }
}

/// The microseconds for each of about `transitions`, with the start of the run included. Each unit switches `stride`
/// of a period after the one before it, so no two switch together.
fn transition(n: usize, stride: f64, solver: Solver, transitions: usize, start: Instant) -> Result<f64, Error> {
    let block = Source::text("block.bp", AIR_CONDITIONERS).set("n", n.to_string());
    let phase = |k: usize| format!("{}", 1.0 + 180.0 * ((k as f64 * stride) % 1.0));
    let model = (0..n).fold(block, |block, k| block.set(format!("unit[{k}].strain"), phase(k))).load()?;
    let options = Options::new().stop(18.0 * (transitions / n) as f64).solver(solver).var("unit[0].*");
    let (before, mut count) = (cpu_time(start), Count(0));
    model.stream(&options, &mut count)?;
    Ok(1e6 * (cpu_time(start) - before) / count.0 as f64)
}

fn main() -> Result<(), Error> {
    let start = Instant::now();
    let numerical = transition(50, SCATTERED, Solver::Tsit45, 20_000, start)?;
    println!("50 units on the numerical engine: {numerical:.2} µs a transition");
    for (order, strides) in [("in turn", [1.0 / 50.3, 1.0 / 5000.3]), ("scattered", [SCATTERED; 2])] {
        let few = transition(50, strides[0], Solver::Exact, 1_000_000, start)?;
        let many = transition(5_000, strides[1], Solver::Exact, 1_000_000, start)?;
        println!(
            "switching {order}: {few:.2} µs a transition for 50 units, {many:.2} for 5000, ratio {:.2}",
            many / few
        );
    }

    for (name, limits, may_pause) in
        [("one run", &[185, 205, 215, 235][..], false), ("branching", &[185, 205, 215], true)]
    {
        let block = Source::text("block.bp", AIR_CONDITIONERS)
            .set("n", limits.len().to_string())
            .set("may_pause", may_pause.to_string());
        let source = limits
            .iter()
            .zip(0..)
            .fold(block, |block, (limit, k)| block.set(format!("unit[{k}].limit"), limit.to_string()));
        let model = source.formula("AG AF[0, 42] unit[0].state == Cooling").load()?;
        let before = cpu_time(start);
        let verdict = model.verify(&Options::new().max_states(4_000_000))?.verdicts.remove(0);
        let (Basis::AllRuns { states }, Outcome::Holds) = (verdict.basis, verdict.outcome) else { panic!("{verdict}") };
        let seconds = cpu_time(start) - before;
        println!(
            "{name}: {states} states explored and checked in {seconds:.2} s; peak memory so far {}",
            peak_memory()
        );
    }
    Ok(())
}
