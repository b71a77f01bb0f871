//! Runs a second in a sweep of the servo example, by the clock: on one thread, on two, and loading each row anew.

use std::time::Instant;

use backplane::{Error, Options, Sampling, Source, Space, Status};

const SAMPLES: u32 = 4_000;
const ROUNDS: usize = 3;

fn rate(space: &Space, threads: usize) -> Result<f64, Error> {
    let started = Instant::now();
    space.explorer(&Options::new(), threads)?.run(0..space.rows()?, |row| {
        assert_eq!(row.status(), Status::Ok, "{}", row.reason());
        Ok(())
    })?;
    Ok(f64::from(SAMPLES) / started.elapsed().as_secs_f64())
}

fn main() -> Result<(), Error> {
    let source = Source::text("servo_tuning.bp", include_str!("../../../examples/servo_tuning.bp"));
    let space = source.space(Sampling::latin_hypercube(SAMPLES, 0))?;
    let mut best = [0.0_f64; 2];
    for threads in [1, 2].repeat(ROUNDS) {
        best[threads - 1] = best[threads - 1].max(rate(&space, threads)?);
    }
    let started = Instant::now();
    for index in 0..200 {
        space.source(index).load()?.simulate(&Options::new().var("table.w"))?;
    }
    let anew = 200.0 / started.elapsed().as_secs_f64();

    println!("one thread       {:.0} runs/s", best[0]);
    println!("two threads      {:.0} runs/s, {:.2} times one", best[1], best[1] / best[0]);
    println!("each loaded anew {anew:.0} runs/s, {:.2} times one, with no metrics", anew / best[0]);
    Ok(())
}
