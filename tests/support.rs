//! What the end-to-end tests share.

use std::ffi::OsStr;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use backplane::{Model, Source, Trace};
use tempfile::TempDir;

/// x = exp(-time / tau)
pub const DECAY: &str = "component Decay {\n    param tau: s = 1 s\n    var x: m = 1 m\n    tau * x' = -x\n}\n";

/// The root of the repository.
pub fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// The text of a file of the repository.
pub fn read(path: impl AsRef<Path>) -> String {
    fs::read_to_string(root().join(path)).unwrap()
}

/// The files with an ending, at any depth under a folder of the repository.
pub fn files_under(folder: impl AsRef<Path>, ending: &str) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for path in fs::read_dir(root().join(folder)).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            files.extend(files_under(&path, ending));
        } else if path.extension().is_some_and(|found| found == ending) {
            files.push(path);
        }
    }
    files.sort();
    files
}

/// The examples that need nothing built first.
pub fn examples() -> impl Iterator<Item = PathBuf> {
    files_under("examples", "bp").into_iter().filter(|path| !path.starts_with(root().join("examples/fmu")))
}

#[track_caller]
pub fn load(text: &str) -> Model {
    Source::text("model.bp", text).load().unwrap()
}

/// The value in the last row at `time`.
#[track_caller]
pub fn value_at(trace: &Trace, name: &str, time: f64) -> f64 {
    let row = trace.times().iter().rposition(|found| (found - time).abs() < 1e-9).expect("a row at that time");
    trace.values(name).expect("a column of that name")[row]
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not within {tolerance} of {expected}");
}

#[track_caller]
pub fn assert_holds(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "`{part}` is not in:\n{text}");
    }
}

/// A ZIP archive, in which the contents of the files can still be found and patched.
pub fn zip(entries: &[(&str, &[u8])]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut archive = rawzip::ZipArchiveWriter::new(&mut bytes);
    for (name, data) in entries {
        let method = rawzip::CompressionMethod::DEFLATE;
        let (mut entry, config) = archive.new_file(name).compression_method(method).start().unwrap();
        let mut counter = config.wrap(std::io::sink());
        counter.write_all(data).unwrap();
        entry.write_all(&miniz_oxide::deflate::compress_to_vec(data, 0)).unwrap();
        entry.finish(counter.finish().unwrap().1).unwrap();
    }
    archive.finish().unwrap();
    bytes
}

/// A program with at most 4 GiB of address space, and with at most these seconds of processor time.
pub fn capped(program: impl AsRef<OsStr>, seconds: Option<u32>) -> Command {
    if !cfg!(target_os = "linux") {
        return Command::new(program);
    }
    let seconds = seconds.map(|seconds| format!("ulimit -t {seconds};")).unwrap_or_default();
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("ulimit -c 0; ulimit -v {}; {seconds} exec \"$0\" \"$@\"", 4 << 20)]).arg(program);
    shell
}

/// A temporary folder in which the command runs.
pub struct Folder(TempDir);

pub struct Printed {
    pub out: String,
    pub err: String,
}

impl Folder {
    /// A folder that holds `model.bp`.
    pub fn with_model(text: impl AsRef<[u8]>) -> Self {
        let folder = Self(TempDir::new().unwrap());
        folder.write("model.bp", text);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn file_count(&self) -> usize {
        fs::read_dir(&self.0).unwrap().count()
    }

    /// The command, with arguments that are split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_backplane"));
        command.args(arguments.split_whitespace()).current_dir(&self.0).env("NO_COLOR", "1");
        command
    }

    /// Runs the command, which must end with `status`.
    #[track_caller]
    pub fn run(&self, arguments: &str, status: i32) -> Printed {
        let output = self.command(arguments).output().unwrap();
        let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(output.status.code(), Some(status), "backplane {arguments}\n{err}");
        Printed { out, err }
    }
}
