//! The files of a design space as they were first read, so that an edit during a long run cannot mix two models.

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use crate::decode;

/// The default remembers nothing.
#[derive(Clone, Default)]
pub struct Memory(Option<Arc<Mutex<BTreeMap<PathBuf, String>>>>);

impl Memory {
    pub fn new() -> Self {
        Self(Some(Arc::default()))
    }

    pub fn read(&self, path: &Path) -> Result<String, String> {
        let Some(texts) = &self.0 else { return decode::read(path) };
        let mut texts = texts.lock().unwrap_or_else(PoisonError::into_inner);
        match texts.get(path) {
            Some(text) => Ok(text.clone()),
            None => decode::read(path).inspect(|text| _ = texts.insert(path.into(), text.clone())),
        }
    }

    /// What was first read under a name, where `text` is what has been read now.
    pub fn first(&self, name: &Path, text: &str) -> String {
        let Some(texts) = &self.0 else { return text.into() };
        texts.lock().unwrap_or_else(PoisonError::into_inner).entry(name.into()).or_insert_with(|| text.into()).clone()
    }

    pub fn texts(&self) -> BTreeMap<PathBuf, String> {
        self.0.as_ref().map(|texts| texts.lock().unwrap_or_else(PoisonError::into_inner).clone()).unwrap_or_default()
    }
}

impl fmt::Debug for Memory {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Memory").finish_non_exhaustive()
    }
}
