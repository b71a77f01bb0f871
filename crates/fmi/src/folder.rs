//! The temporary folders that FMUs are unpacked into, which a process that ends early can still remove.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::archive::Archive;

/// Those that exist. `None` once the process is ending.
static FOLDERS: Mutex<Option<Vec<PathBuf>>> = Mutex::new(Some(Vec::new()));

fn folders() -> MutexGuard<'static, Option<Vec<PathBuf>>> {
    FOLDERS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes them all, and lets no more be made.
pub fn remove_all() {
    let mut folders = folders();
    folders.take().into_iter().flatten().for_each(|path| drop(fs::remove_dir_all(path)));
}

/// It is removed when dropped.
pub struct Folder(PathBuf);

impl Folder {
    pub fn unpacked(archive: &Archive) -> Result<Self, String> {
        let mut folders = folders();
        let folders = folders.as_mut().ok_or("the process is ending")?;
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
        let folder = builder.prefix("backplane-fmu-").tempdir();
        let folder = folder.map_err(|error| format!("no temporary folder can be made: {error}"))?;
        archive.unpack(folder.path())?;
        folders.push(folder.path().into());
        Ok(Self(folder.keep()))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        if let Some(folders) = &mut *folders() {
            folders.retain(|path| *path != self.0);
            let _ = fs::remove_dir_all(&self.0);
        }
    }
}
