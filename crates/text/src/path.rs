//! Names of files, whose endings may be in either letter case.

use std::fs;
use std::path::{Path, PathBuf};

pub fn has_ending(path: impl AsRef<Path>, ending: &str) -> bool {
    path.as_ref().extension().is_some_and(|found| found.eq_ignore_ascii_case(ending))
}

/// The file at `path`, or the one that has its ending in capitals.
pub fn find(path: PathBuf) -> Option<PathBuf> {
    if path.is_file() {
        return Some(path);
    }
    Some(path.with_extension(path.extension()?.to_ascii_uppercase())).filter(|path| path.is_file())
}

/// The names in a folder, in no order. The empty path is the current folder.
pub fn names_in(folder: &Path) -> impl Iterator<Item = String> + use<> {
    let entries = fs::read_dir(Path::new(".").join(folder)).into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().into_string().ok())
}
