//! A seeded mutation fuzzer for every reader, and for the road from a model to its trace.
//! `docs/architecture.md` says how to run it for long.

mod mutate;
mod seeds;
mod targets;
mod worker;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{env, fs, mem};

use fastrand::Rng;

use self::seeds::Seed;
use self::targets::{TARGETS, Target};
use self::worker::{Outcome, Worker};
use crate::support::*;

/// For each target, in the short run.
const INPUTS: usize = 40;
/// Of processor time for one input. The long run takes less, and so finds what is merely slow as well.
const PATIENCE: [Duration; 2] = [Duration::from_secs(120), Duration::from_secs(4)];
const SHRINKING: Duration = Duration::from_secs(15);

fn setting(name: &str) -> Option<u64> {
    env::var(name).ok().map(|value| value.parse().expect("a whole number"))
}

/// One target's run, in a copy of the examples.
struct Campaign {
    target: &'static Target,
    folder: Folder,
    worker: Worker,
    patience: Duration,
    /// By the workers that have ended.
    spent: Duration,
    inputs: usize,
    accepted: usize,
    /// For each kind of fault, the files that show it.
    faults: BTreeMap<String, Vec<PathBuf>>,
}

impl Campaign {
    fn new(target: &'static Target, patience: Duration) -> Self {
        let folder = Folder::with_model("");
        for ending in ["bp", "csv", "apr", "acm", "adm", "mo"] {
            seeds::files("examples", ending).iter().for_each(|file| folder.write(&file.name, &file.bytes));
        }
        let worker = Worker::start(target.name, &folder.path(""));
        Self {
            target,
            folder,
            worker,
            patience,
            spent: Duration::ZERO,
            inputs: 0,
            accepted: 0,
            faults: BTreeMap::new(),
        }
    }

    fn attempt(&mut self, seed: &Seed, input: &[u8]) -> Outcome {
        self.folder.write(&seed.name, input);
        let outcome = self.worker.take(&seed.name, self.patience);
        self.folder.write(&seed.name, &seed.bytes);
        if let Outcome::Fault(_) = outcome {
            self.spent +=
                mem::replace(&mut self.worker, Worker::start(self.target.name, &self.folder.path(""))).spent();
        }
        outcome
    }

    /// Cuts ever shorter stretches out of an input, for as long as the fault stays.
    fn shrink(&mut self, seed: &Seed, mut input: Vec<u8>, fault: &Outcome) -> Vec<u8> {
        let (started, mut length, mut at) = (Instant::now(), input.len() / 2, 0);
        while length > 0 && started.elapsed() < SHRINKING {
            let shorter = [&input[..at], &input[input.len().min(at + length)..]].concat();
            if self.attempt(seed, &shorter) == *fault {
                input = shorter;
            } else {
                at += length;
            }
            if at >= input.len() {
                (length, at) = (length / 2, 0);
            }
        }
        input
    }

    /// Whether the input is accepted. One that shows a fault is saved beside its seed, and shrunk if it is the first.
    fn judge(&mut self, seed: &Seed, input: &[u8]) -> bool {
        let outcome = self.attempt(seed, input);
        self.inputs += 1;
        self.accepted += usize::from(outcome == Outcome::Accepted);
        let Outcome::Fault(kind) = &outcome else { return outcome == Outcome::Accepted };
        let folder = env::var_os("FUZZ_FINDINGS").map_or(env!("CARGO_TARGET_TMPDIR").into(), PathBuf::from);
        let folder = folder.join(format!("{}-{}", self.target.name, self.inputs));
        let path = folder.join(Path::new(&seed.name).file_name().unwrap());
        fs::create_dir_all(&folder).unwrap();
        fs::write(&path, input).unwrap();
        fs::write(folder.join("seed"), &seed.bytes).unwrap();
        println!("{}: {kind}", path.display());
        if kind != "hang" && !self.faults.contains_key(kind) {
            fs::write(folder.join("shrunk"), self.shrink(seed, input.to_vec(), &outcome)).unwrap();
        }
        self.faults.entry(kind.clone()).or_default().push(path);
        false
    }

    fn run(&mut self, random: &mut Rng, goes_on: impl Fn(usize) -> bool) {
        let seeds = (self.target.seeds)();
        let mut is_valid = vec![None; seeds.len()];
        while goes_on(self.inputs) {
            assert!(self.accepted > 0 || self.inputs < 10 * INPUTS, "{} accepts none of its seeds", self.target.name);
            let (at, other) = (random.usize(..seeds.len()), &seeds[random.usize(..seeds.len())]);
            let (seed, mut input) = (&seeds[at], seeds[at].bytes.clone());
            // A seed that is itself refused seldom leads far.
            if !*is_valid[at].get_or_insert_with(|| self.judge(seed, &input)) && random.u8(..10) > 0 {
                continue;
            }
            // Edits that are accepted pile up.
            for _ in 0..random.usize(1..8) {
                let edit = |input: Vec<u8>, random: &mut Rng| (self.target.mutate)(random, &input, &other.bytes);
                let edited = (0..1 + random.u8(..4) / 3).fold(input.clone(), |input, _| edit(input, random));
                if self.judge(seed, &edited) && edited.len() < 2 * seed.bytes.len() + 100 {
                    input = edited;
                }
            }
        }
    }
}

#[test]
fn no_mutated_input_panics_overflows_or_hangs() {
    let (long, chosen) = (setting("FUZZ_SECONDS").map(Duration::from_secs), env::var("FUZZ_TARGET").ok());
    let mut faults = Vec::new();
    for target in TARGETS.iter().filter(|target| chosen.as_ref().is_none_or(|name| name == target.name)) {
        let (started, mut campaign) = (Instant::now(), Campaign::new(target, PATIENCE[usize::from(long.is_some())]));
        let goes_on = |inputs| long.map_or(inputs < INPUTS, |long| started.elapsed() < long);
        campaign.run(&mut Rng::with_seed(setting("FUZZ_SEED").unwrap_or(1)), goes_on);
        let (spent, Campaign { inputs, accepted, .. }) = (campaign.spent + campaign.worker.spent(), &campaign);
        let (name, clock, kinds) = (target.name, started.elapsed(), campaign.faults.len());
        println!(
            "{name}: {clock:.0?} ({spent:.0?} of CPU), {inputs} inputs, {accepted} accepted, {kinds} kinds of fault"
        );
        assert!(*accepted > 0, "{name} accepts nothing, not even its seeds");
        faults.extend(campaign.faults.iter().map(|(kind, paths)| format!("{kind}: {}", paths[0].display())));
    }
    assert!(faults.is_empty(), "{faults:#?}");
}
