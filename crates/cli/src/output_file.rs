//! A file that appears under its name only once it is whole.
//!
//! It is written beside its target, with the ending `.partial`, and renamed when kept. So a rejected model, a full
//! disk or a killed process leaves an earlier result as it was, and no file that looks complete but is not.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::console::unwritable;
use crate::interrupt;

pub struct OutputFile {
    /// As the user wrote it.
    name: PathBuf,
    file: File,
    /// `None` for a pipe or a device, which is written in place.
    partial: Option<PathBuf>,
}

impl OutputFile {
    pub fn create(name: &Path) -> io::Result<Self> {
        Self::open(name).map_err(|error| unwritable(name, &error))
    }

    pub fn holding(name: &Path, text: &str) -> io::Result<Self> {
        let mut file = Self::create(name)?;
        file.write_all(text.as_bytes()).map(|()| file)
    }

    fn open(name: &Path) -> io::Result<Self> {
        let existing = fs::metadata(name).ok();
        if let Some(existing) = &existing {
            // This also refuses a file that the user may not change.
            let file = File::options().write(true).open(name)?;
            if !existing.is_file() {
                return Ok(Self { name: name.into(), file, partial: None });
            }
        }
        let partial = resolve(name).with_added_extension(format!("{}.partial", std::process::id()));
        let mut unfinished = interrupt::hold();
        let file = File::create(&partial)?;
        unfinished.files.push(partial.clone());
        let output = Self { name: name.into(), file, partial: Some(partial) };
        existing.map_or(Ok(()), |existing| output.file.set_permissions(existing.permissions()))?;
        Ok(output)
    }
}

/// Gives whole files their names, with no signal in between. Dropping one instead discards it.
pub fn keep(files: impl IntoIterator<Item = OutputFile>) -> io::Result<()> {
    let _unfinished = interrupt::hold();
    files.into_iter().try_for_each(|mut file| {
        let renamed = file.partial.as_ref().map(|partial| fs::rename(partial, resolve(&file.name))).transpose();
        renamed.map(|_| file.partial = None).map_err(|error| unwritable(&file.name, &error))
    })
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes).map_err(|error| unwritable(&self.name, &error))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for OutputFile {
    fn drop(&mut self) {
        if let Some(partial) = &self.partial {
            let _ = fs::remove_file(partial);
        }
    }
}

/// Writes a text that was made from `input`.
pub fn write_whole(name: &Path, text: &str, input: Option<&Path>) -> io::Result<()> {
    refuse_overlap(&[name], input.into_iter())?;
    keep([OutputFile::holding(name, text)?])
}

/// Refuses to write a file that is also read, or to write one twice.
pub fn refuse_overlap<'a>(outputs: &[&Path], inputs: impl Iterator<Item = &'a Path>) -> io::Result<()> {
    let mut taken: Vec<_> = inputs.map(|input| (resolve(input), "it is an input of this run")).collect();
    for output in outputs {
        let resolved = resolve(output);
        if let Some((_, reason)) = taken.iter().find(|(path, _)| *path == resolved) {
            return Err(unwritable(output, &io::Error::other(*reason)));
        }
        taken.push((resolved, "it is named for two outputs"));
    }
    Ok(())
}

/// The one name of a file that need not exist, through any symbolic links.
fn resolve(path: &Path) -> PathBuf {
    let in_folder = || Some(std::path::absolute(path).ok()?.parent()?.canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(in_folder).unwrap_or_else(|| path.into())
}
