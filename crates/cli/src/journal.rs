//! The rows of an exploration as they end, kept beside its output so that a killed run can go on.
//!
//! The first line tells what was asked. The rest is a table in any order, whose last line may be cut short.

use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use backplane::{Row, Table};

use crate::console::{self, unwritable};

pub struct Journal {
    path: PathBuf,
    file: File,
}

impl Journal {
    /// Adds to `table` what an earlier run with the same fingerprint has left.
    pub fn open(output: &Path, fingerprint: &str, table: &mut Table) -> io::Result<Self> {
        let path = output.with_added_extension("journal");
        let file = resume(&path, fingerprint, table).map_err(|error| naming(&path, &error))?;
        Ok(Self { path, file })
    }

    pub fn add(&mut self, table: &Table, row: &Row) -> io::Result<()> {
        self.file.write_all(table.line(row).as_bytes()).map_err(|error| naming(&self.path, &error))
    }

    /// For when the output is safe.
    pub fn discard(self) {
        let _ = fs::remove_file(self.path);
    }
}

fn resume(path: &Path, fingerprint: &str, table: &mut Table) -> io::Result<File> {
    let mut file = File::options().read(true).write(true).create(true).truncate(false).open(path)?;
    if let Err(TryLockError::WouldBlock) = file.try_lock() {
        return Err(io::Error::other("another run is writing it; give each shard an output of its own"));
    }
    let (mut bytes, title) = (Vec::new(), format!("backplane explore {fingerprint}\n"));
    file.read_to_end(&mut bytes)?;
    bytes.truncate(bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |last| last + 1));
    let earlier = bytes.strip_prefix(title.as_bytes()).and_then(|rest| std::str::from_utf8(rest).ok());
    if earlier.is_some_and(|earlier| table.merge(earlier).is_ok()) {
        console::tell(&format!("Resuming with the {} rows in `{}`.\n", table.rows().len(), path.display()));
        file.set_len(bytes.len() as u64)?;
        return file.seek(SeekFrom::End(0)).map(|_| file);
    }
    if !bytes.is_empty() {
        let stale =
            (1..).map(|n| path.with_added_extension(n.to_string())).find(|free| !free.exists()).unwrap_or_default();
        fs::copy(path, &stale)?;
        console::tell(&format!(
            "The model or the flags have changed; earlier rows are now in `{}`.\n",
            stale.display()
        ));
    }
    file.set_len(0)?;
    file.rewind()?;
    file.write_all((title + &table.csv()).as_bytes()).map(|()| file)
}

fn naming(path: &Path, error: &io::Error) -> io::Error {
    unwritable(&format!("`{}`", path.display()), error)
}
