//! The files of a design space as they were first read, so that an edit during a long run cannot mix two models.

use std::collections::BTreeMap;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use backplane_text::decode;

type Contents = BTreeMap<PathBuf, Vec<u8>>;

/// The default remembers nothing.
#[derive(Clone, Default)]
pub struct Memory(Option<Arc<Mutex<Contents>>>);

impl Memory {
    pub fn new() -> Self {
        Self(Some(Arc::default()))
    }

    fn contents(&self) -> Option<MutexGuard<'_, Contents>> {
        self.0.as_ref().map(|contents| contents.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub fn read(&self, path: &Path) -> Result<String, String> {
        decode::decode(self.bytes(path)?)
    }

    pub fn bytes(&self, path: &Path) -> Result<Vec<u8>, String> {
        let Some(mut contents) = self.contents() else { return decode::bytes(path) };
        match contents.get(path) {
            Some(bytes) => Ok(bytes.clone()),
            None => decode::bytes(path).inspect(|bytes| _ = contents.insert(path.into(), bytes.clone())),
        }
    }

    /// The files that have been read.
    pub fn paths(&self) -> Vec<PathBuf> {
        self.contents().map(|contents| contents.keys().cloned().collect()).unwrap_or_default()
    }
}

impl Hash for Memory {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.contents().as_deref().hash(hasher);
    }
}

impl fmt::Debug for Memory {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Memory").finish_non_exhaustive()
    }
}
