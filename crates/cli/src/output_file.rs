//! A file that appears under its name only once it is whole.
//!
//! It is written beside its target, with the ending `.partial`, and renamed when kept. So a rejected model, a full
//! disk or a killed process leaves an earlier result as it was, and no file that looks complete but is not.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::console::unwritable;

pub struct OutputFile {
    /// As the user wrote it.
    name: PathBuf,
    file: File,
    /// `None` for a pipe or a device, which is written in place.
    partial: Option<PathBuf>,
}

impl OutputFile {
    pub fn create(name: &Path) -> io::Result<Self> {
        Self::open(name).map_err(|error| naming(name, &error))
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
        let output = Self { name: name.into(), file: File::create(&partial)?, partial: Some(partial) };
        existing.map_or(Ok(()), |existing| output.file.set_permissions(existing.permissions()))?;
        Ok(output)
    }

    /// Gives the file its name. Dropping it instead discards it.
    pub fn keep(mut self) -> io::Result<()> {
        if let Some(partial) = &self.partial {
            fs::rename(partial, resolve(&self.name)).map_err(|error| naming(&self.name, &error))?;
        }
        self.partial = None;
        Ok(())
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes).map_err(|error| naming(&self.name, &error))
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
    let mut file = OutputFile::create(name)?;
    file.write_all(text.as_bytes())?;
    file.keep()
}

/// Refuses to write a file that is also read, or to write one twice.
pub fn refuse_overlap<'a>(outputs: &[&Path], inputs: impl Iterator<Item = &'a Path>) -> io::Result<()> {
    let mut taken: Vec<_> = inputs.map(|input| (resolve(input), "it is an input of this run")).collect();
    for output in outputs {
        let resolved = resolve(output);
        if let Some((_, reason)) = taken.iter().find(|(path, _)| *path == resolved) {
            return Err(naming(output, &io::Error::other(*reason)));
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

fn naming(name: &Path, error: &io::Error) -> io::Error {
    unwritable(&format!("`{}`", name.display()), error)
}
