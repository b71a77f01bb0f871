//! Reading the files of a model, each under one name.

use std::cell::RefCell;
use std::path::{Component, Path, PathBuf};
use std::rc::Rc;

use backplane_text::plain;

use super::Memory;

/// Reads files, and remembers which.
#[derive(Clone)]
pub struct Files {
    memory: Memory,
    read: Rc<RefCell<Vec<PathBuf>>>,
}

impl Files {
    pub fn new(memory: &Memory) -> Self {
        Self { memory: memory.clone(), read: Rc::default() }
    }

    pub fn take_paths(&self) -> Vec<PathBuf> {
        self.read.take()
    }

    /// The text of a model.
    pub fn read(&self, path: &Path) -> Result<String, String> {
        self.text(path).map(plain)
    }

    pub fn text(&self, path: &Path) -> Result<String, String> {
        let text = self.memory.read(path)?;
        self.read.borrow_mut().push(path.into());
        Ok(text)
    }

    pub fn bytes(&self, path: &Path) -> Result<Vec<u8>, String> {
        let bytes = self.memory.bytes(&tidy(path))?;
        self.read.borrow_mut().push(tidy(path));
        Ok(bytes)
    }

    /// The name and the text of the file at a path that is relative to the source named `from`.
    pub fn beside(&self, from: &str, path: &str) -> Result<(String, String), String> {
        let path = beside(from, path);
        Ok((path.display().to_string(), self.read(&path)?))
    }
}

pub fn beside(from: &str, path: &str) -> PathBuf {
    tidy(&Path::new(from).parent().unwrap_or(Path::new("")).join(path))
}

/// `path` without `.` and `folder/..`, so that a file has one name however it is reached.
/// A `..` after a symbolic link stays, since it does not undo the link.
pub fn tidy(path: &Path) -> PathBuf {
    let mut tidied = PathBuf::new();
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if tidied.file_name().is_some() && !tidied.is_symlink() => drop(tidied.pop()),
            _ => tidied.push(component),
        }
    }
    tidied
}
