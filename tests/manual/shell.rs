//! A reader's shell: a folder with the examples in it, the command on the path, and a terminal for its output.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use rustix::fs::{Mode, OFlags};
use rustix::pty::{self, OpenptFlags};

use crate::support::*;

pub struct Shell {
    folder: Folder,
    here: PathBuf,
    variables: Vec<(String, String)>,
}

impl Shell {
    pub fn new() -> Self {
        let folder = Folder::with_model("");
        fs::remove_file(folder.path("model.bp")).unwrap();
        assert!(
            Command::new("cp").arg("-R").arg(root().join("examples")).arg(folder.path("")).status().unwrap().success()
        );
        let built = Path::new(env!("CARGO_BIN_EXE_backplane")).parent().unwrap().display();
        let path = format!("{built}:{}", std::env::var("PATH").unwrap());
        let variables = [("PATH", &*path), ("NO_COLOR", "1"), ("MODELICAPATH", "")];
        Self {
            here: folder.path(""),
            folder,
            variables: variables.map(|(name, value)| (name.into(), value.into())).into(),
        }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.here.join(name)
    }

    pub fn export(&mut self, name: &str, value: &str) {
        self.variables.push((name.into(), value.into()));
    }

    /// The exit status, and the messages followed by the output.
    pub fn run(&mut self, line: &str) -> (Option<i32>, String) {
        if let Some(folder) = line.strip_prefix("cd ") {
            self.here.push(folder);
            return (Some(i32::from(!self.here.is_dir())), String::new());
        }
        if let Some((name, value)) = line.strip_prefix("export ").and_then(|rest| rest.split_once('=')) {
            self.export(name, value);
            return (Some(0), String::new());
        }
        let (mut screen, terminal) = terminal();
        let mut child = Command::new("sh")
            .args(["-c", line])
            .current_dir(&self.here)
            .envs(self.variables.iter().cloned())
            .stdin(Stdio::null())
            .stdout(terminal)
            .stderr(File::create(self.folder.path(".messages")).unwrap())
            .spawn()
            .unwrap();
        let mut output = Vec::new();
        // A terminal that nothing holds any longer gives an error, and no end of file.
        let _ = screen.read_to_end(&mut output);
        (child.wait().unwrap().code(), self.folder.read(".messages") + &String::from_utf8_lossy(&output))
    }
}

/// The two ends of a pseudo-terminal.
fn terminal() -> (File, File) {
    let screen = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
    pty::grantpt(&screen).and_then(|()| pty::unlockpt(&screen)).unwrap();
    let name = pty::ptsname(&screen, Vec::new()).unwrap();
    let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
    let terminal = rustix::fs::open(OsStr::from_bytes(name.as_bytes()), flags, Mode::empty()).unwrap();
    (screen.into(), terminal.into())
}
