//! The rows of an exploration as they end, kept beside its output so that a killed run can go on.
//!
//! The first line tells what was asked. The rest is a table in any order, whose last line may be cut short.

use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use backplane::{Row, Table};

use crate::console::{self, unwritable};
use crate::interrupt::{self, Unfinished};

/// One with no row is removed, however the run ends.
pub struct Journal {
    path: PathBuf,
    file: File,
    is_worth_keeping: bool,
}

impl Journal {
    /// Adds to `table` what an earlier run with the same fingerprint has left.
    pub fn open(output: &Path, fingerprint: &str, table: &mut Table) -> io::Result<Self> {
        let (path, mut unfinished) = (output.with_added_extension("journal"), interrupt::hold());
        let file = lock(&path).map_err(|error| unwritable(&path, &error))?;
        let mut journal = Self { path, file, is_worth_keeping: true };
        let resumed = resume(&mut journal.file, &journal.path, fingerprint, table);
        if resumed.map_err(|error| unwritable(&journal.path, &error))? {
            journal.keep(&mut unfinished);
        } else {
            journal.is_worth_keeping = false;
            unfinished.files.push(journal.path.clone());
            journal.write(&(title(fingerprint) + &table.csv()))?;
        }
        Ok(journal)
    }

    pub fn add(&mut self, table: &Table, row: &Row) -> io::Result<()> {
        let mut unfinished = interrupt::hold();
        self.write(&table.line(row))?;
        if !self.is_worth_keeping {
            self.keep(&mut unfinished);
        }
        Ok(())
    }

    /// For when the output is safe.
    pub fn discard(mut self) {
        self.is_worth_keeping = false;
        interrupt::hold().note.clear();
    }

    fn write(&mut self, text: &str) -> io::Result<()> {
        self.file.write_all(text.as_bytes()).map_err(|error| unwritable(&self.path, &error))
    }

    fn keep(&mut self, unfinished: &mut Unfinished) {
        self.is_worth_keeping = true;
        unfinished.files.retain(|path| *path != self.path);
        unfinished.note = format!("Repeat the command to go on from the rows in `{}`.", self.path.display());
    }
}

impl Drop for Journal {
    fn drop(&mut self) {
        if !self.is_worth_keeping {
            let _ = fs::remove_file(&self.path);
        }
    }
}

fn title(fingerprint: &str) -> String {
    format!("backplane explore {fingerprint}\n")
}

fn lock(path: &Path) -> io::Result<File> {
    let file = File::options().read(true).write(true).create(true).truncate(false).open(path)?;
    if let Err(TryLockError::WouldBlock) = file.try_lock() {
        return Err(io::Error::other("another run is writing it; give each shard an output of its own"));
    }
    Ok(file)
}

/// Whether the file has rows to go on from. If not, it is left empty.
fn resume(file: &mut File, path: &Path, fingerprint: &str, table: &mut Table) -> io::Result<bool> {
    let (mut bytes, title) = (Vec::new(), title(fingerprint));
    file.read_to_end(&mut bytes)?;
    bytes.truncate(bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |last| last + 1));
    let earlier = bytes.strip_prefix(title.as_bytes()).and_then(|rest| std::str::from_utf8(rest).ok());
    if earlier.is_some_and(|earlier| table.merge(earlier).is_ok()) {
        console::tell(&format!("Resuming with the {} rows in `{}`.\n", table.rows().len(), path.display()));
        file.set_len(bytes.len() as u64)?;
        return file.seek(SeekFrom::End(0)).map(|_| true);
    }
    if !bytes.is_empty() {
        let stale =
            (1..).map(|n| path.with_added_extension(n.to_string())).find(|free| !free.exists()).unwrap_or_default();
        fs::copy(path, &stale).inspect_err(|_| drop(fs::remove_file(&stale)))?;
        console::tell(&format!(
            "The model or the flags have changed; earlier rows are now in `{}`.\n",
            stale.display()
        ));
    }
    file.set_len(0)?;
    file.rewind().map(|()| false)
}
