//! The process that takes the inputs, so that an overflow of its stack or its memory, or a hang, ends only it.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::{Duration, Instant};
use std::{env, fs, io, panic, thread};

use backplane::Error;

use super::targets::TARGETS;
use crate::support::capped;

/// Starts each line of the worker that is an answer.
const MARK: &str = "@@";

#[derive(Clone, Debug, PartialEq)]
pub enum Outcome {
    Accepted,
    Refused,
    /// The place of a panic, the last words of the process, or "hang".
    Fault(String),
}

/// Reads the names of files, and answers each with its outcome.
#[test]
#[ignore = "the fuzzer starts it"]
fn serve() {
    let Some(target) = TARGETS.iter().find(|target| env::var("FUZZ_WORKER").is_ok_and(|name| name == target.name))
    else {
        return;
    };
    panic::set_hook(Box::new(|info| eprintln!("\n{MARK}panic at {}", info.location().unwrap())));
    for name in io::stdin().lines().map_while(Result::ok) {
        let outcome = panic::catch_unwind(|| {
            let shown = |error: Error| error.diagnostics().iter().take(50).map(ToString::to_string).collect::<String>();
            (target.run)(&name).map_err(|error| assert!(shown(error).contains('['), "a refusal says nothing"))
        });
        eprintln!("\n{MARK}{}", if let Ok(Ok(())) = outcome { "accepted" } else { "refused" });
    }
}

pub struct Worker {
    process: Child,
    lines: Receiver<String>,
    started: Instant,
    spent: Duration,
}

impl Worker {
    pub fn start(target: &str, folder: &Path) -> Self {
        let mut command = capped(env::current_exe().unwrap(), None);
        command.args(["--exact", "fuzz::worker::serve", "--ignored", "--nocapture"]).env("FUZZ_WORKER", target);
        command.current_dir(folder).stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::piped());
        let (mut process, (sender, lines)) = (command.spawn().unwrap(), channel());
        let said = BufReader::new(process.stderr.take().unwrap()).lines().map_while(Result::ok);
        thread::spawn(move || said.filter(|line| !line.is_empty()).try_for_each(|line| sender.send(line)));
        Self { process, lines, started: Instant::now(), spent: Duration::ZERO }
    }

    /// Its processor time where the system tells that, since a busy machine is no hang, and otherwise its age.
    pub fn spent(&mut self) -> Duration {
        let ticks = |stat: String| stat.split(' ').skip(13).take(2).map(|field| field.parse::<u64>().ok()).sum();
        let ticks: Option<u64> = fs::read_to_string(format!("/proc/{}/stat", self.process.id())).ok().and_then(ticks);
        self.spent = self.spent.max(ticks.map_or(self.started.elapsed(), |ticks| Duration::from_millis(10 * ticks)));
        self.spent
    }

    /// After a fault, the worker is of no more use.
    pub fn take(&mut self, name: &str, patience: Duration) -> Outcome {
        let (deadline, asked, mut last_words) = (self.spent() + patience, Instant::now(), String::from("silence"));
        let _ = writeln!(self.process.stdin.as_mut().unwrap(), "{name}");
        loop {
            match self.lines.recv_timeout(Duration::from_millis(100)) {
                Ok(line) => match line.strip_prefix(MARK) {
                    Some("accepted") => return Outcome::Accepted,
                    Some("refused") => return Outcome::Refused,
                    Some(panic) => return Outcome::Fault(panic.into()),
                    None if line.starts_with("note:") => {}
                    None => last_words = line.replace(|c: char| c.is_ascii_digit(), ""),
                },
                Err(RecvTimeoutError::Disconnected) => return Outcome::Fault(last_words),
                // A process that waits for ever spends nothing.
                Err(_) if self.spent() > deadline || asked.elapsed() > 30 * patience => {
                    return Outcome::Fault("hang".into());
                }
                Err(_) => {}
            }
        }
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        let _ = (self.process.kill(), self.process.wait());
    }
}
