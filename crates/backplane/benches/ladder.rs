//! An RC ladder of connected parts, from source text to CSV: time, peak memory, and how they grow with size.
//!
//! Each run is a process of its own, so that it starts cold and has its own peak. `docs/benchmarks.md` has the method.

use std::error::Error;
use std::process::Command;
use std::time::Instant;
use std::{env, fs, io};

use backplane::{CsvWriter, Options, Source};

const SIZES: [usize; 2] = [1_000, 10_000];
const RUNS: usize = 5;

const LADDER: &str = "
use electrical.*

assembly Ladder {
    param n: int = 10
    part source = ConstantVoltage(V = 1 V)
    part ground = Ground()
    part r[n] = Resistor(R = 1 Ohm)
    part c[n] = Capacitor(C = 1 mF, v = 0 V)

    source.n -- ground.p
    source.p -- r[0].p
    for k in 0..n {
        r[k].n -- c[k].p
        c[k].n -- ground.p
    }
    for k in 1..n { c[k - 1].p -- r[k].p }
}";

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

fn main() -> Outcome {
    match env::args().skip(1).collect::<Vec<_>>().as_slice() {
        [flag, stages] if flag == "--stages" => run_once(stages),
        arguments if arguments.iter().any(|argument| argument == "--bench") => compare(),
        // `cargo test --all-targets` runs this too, and wants no measurement.
        _ => check_answer(SIZES[0]),
    }
}

fn ladder(stages: &str) -> Source {
    Source::text("ladder.bp", LADDER).set("n", stages)
}

/// Prints seconds and megabytes.
fn run_once(stages: &str) -> Outcome {
    let started = Instant::now();
    ladder(stages).load()?.stream(&Options::new(), &mut CsvWriter::new(io::sink()))?;
    println!("{} {}", started.elapsed().as_secs_f64(), peak_megabytes().unwrap_or(f64::NAN));
    Ok(())
}

/// Only Linux says.
fn peak_megabytes() -> Option<f64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes: f64 = status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes * 1024.0 / 1e6)
}

fn measure(stages: usize) -> Outcome<[f64; 2]> {
    let output = Command::new(env::current_exe()?).args(["--stages", &stages.to_string()]).output()?;
    let printed = String::from_utf8(output.stdout)?;
    let (seconds, megabytes) = printed.trim().split_once(' ').ok_or(String::from_utf8(output.stderr)?)?;
    Ok([seconds.parse()?, megabytes.parse()?])
}

fn compare() -> Outcome {
    SIZES.into_iter().try_for_each(check_answer)?;
    let rounds = (0..RUNS).map(|_| Ok([measure(SIZES[0])?, measure(SIZES[1])?])).collect::<Outcome<Vec<_>>>()?;
    let median = |size: usize, quantity: usize| {
        let mut samples: Vec<f64> = rounds.iter().map(|round| round[size][quantity]).collect();
        samples.sort_by(f64::total_cmp);
        samples[RUNS / 2]
    };
    println!("| Stages | Time | Peak memory |\n|---|---|---|");
    for (size, stages) in SIZES.iter().enumerate() {
        println!("| {stages} | {:.3} s | {:.0} MB |", median(size, 0), median(size, 1));
    }
    println!("| Ratio | {:.1} | {:.1} |", median(1, 0) / median(0, 0), median(1, 1) / median(0, 1));
    Ok(())
}

/// Holds one voltage at the stop time against the sum of the ladder's eigenmodes.
fn check_answer(stages: usize) -> Outcome {
    let (node, time_over_rc) = (20.0, 1000.0);
    let width = (2 * stages + 1) as f64;
    let mode = |m: usize| {
        let angle = (2 * m + 1) as f64 * std::f64::consts::PI / width;
        let rate = 2.0 - 2.0 * angle.cos();
        2.0 / width / (angle / 2.0).tan() * (node * angle).sin() * (-rate * time_over_rc).exp()
    };
    let exact = 1.0 - (0..stages).map(mode).sum::<f64>();
    let trace = ladder(&stages.to_string()).load()?.simulate(&Options::new().var("c[19].v"))?;
    let simulated = *trace.values("c[19].v").and_then(<[f64]>::last).ok_or("the trace is empty")?;
    if (simulated - exact).abs() < 1e-4 { Ok(()) } else { Err(format!("{simulated} V, not {exact} V").into()) }
}
