//! Ctrl-C and its kin end the process at once, whatever it is doing, and take its unfinished files with it.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// What a signal finds.
pub struct Unfinished {
    /// Files to remove.
    pub files: Vec<PathBuf>,
    /// What to tell the user of anything that is kept.
    pub note: String,
}

static UNFINISHED: Mutex<Unfinished> = Mutex::new(Unfinished { files: Vec::new(), note: String::new() });

/// A signal waits while this is held, and after one this never returns. So what is done under it is done whole, or not
/// at all, and cannot record a failure that the signal caused.
pub fn hold() -> MutexGuard<'static, Unfinished> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Elsewhere a signal keeps its usual effect.
#[cfg(not(unix))]
pub fn watch() {}

#[cfg(unix)]
pub use unix::watch;

#[cfg(unix)]
mod unix {
    use std::ffi::c_int;
    use std::io::{self, IsTerminal};
    use std::sync::mpsc::channel;
    use std::time::Duration;
    use std::{fs, thread};

    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
    use signal_hook::iterator::Signals;

    /// How long the last message may wait for a reader of standard error.
    const PATIENCE: Duration = Duration::from_millis(200);

    /// If the system has no thread to spare, a signal keeps its usual effect.
    pub fn watch() {
        let Ok(mut signals) = Signals::new(&[] as &[c_int]) else { return };
        let handle = signals.handle();
        // With its signal caught, a write past a limit on file size fails like one to a full disk.
        let listen = move || signals.forever().filter(|&signal| signal != SIGXFSZ).for_each(end);
        if thread::Builder::new().stack_size(1 << 18).spawn(listen).is_ok() {
            let ignored = ignored();
            for signal in
                [SIGINT, SIGTERM, SIGHUP, SIGXFSZ].into_iter().filter(|signal| ignored >> (signal - 1) & 1 == 0)
            {
                let _ = handle.add_signal(signal);
            }
        }
    }

    /// A bit for each signal that is ignored, as under `nohup`. Where the system does not tell, a hang-up may be.
    fn ignored() -> u64 {
        let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
        let mask = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
        mask.unwrap_or(1 << (SIGHUP - 1))
    }

    /// The process dies of the signal, so that a shell's loop stops too.
    fn end(signal: c_int) {
        let unfinished = super::hold();
        unfinished.files.iter().for_each(|path| drop(fs::remove_file(path)));
        backplane::remove_temporary_files();
        let clear_line = if io::stderr().is_terminal() { "\r\x1b[K" } else { "" };
        let (message, (told, has_told)) = (format!("{clear_line}Interrupted. {}", unfinished.note), channel());
        let _ = thread::Builder::new().spawn(move || {
            let _ = io::Write::write_all(&mut io::stderr(), format!("{}\n", message.trim_end()).as_bytes());
            told.send(())
        });
        let _ = has_told.recv_timeout(PATIENCE);
        let _ = signal_hook::low_level::emulate_default_handler(signal);
        std::process::exit(128 + signal);
    }
}
