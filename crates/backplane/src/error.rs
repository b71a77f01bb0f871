//! Why a call failed.

use std::path::Path;
use std::sync::Arc;
use std::{fmt, io};

use backplane_design::Design;
use backplane_ir::{self as ir, Sources};
use backplane_text::decode;

use crate::Diagnostic;
use crate::diagnostic::Resolver;

/// A failure, with all the diagnostics of the stage that failed. It prints as they do.
#[derive(Clone)]
pub struct Error {
    kind: ErrorKind,
    diagnostics: Vec<Diagnostic>,
    /// What a [`Report`](crate::Report) can show of a model that did not load.
    pub(crate) refused: Option<Arc<Refused>>,
}

/// What was read of a model that was then refused.
pub(crate) struct Refused {
    pub sources: Sources,
    /// `None` if the text gave none.
    pub design: Option<Design>,
}

/// What is at fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The model is ill-formed, or its equations cannot be solved.
    Rejected,
    /// An option, a name or a file that the caller gave.
    Usage,
    /// The simulation could not go on.
    Failed,
    /// A [`Sink`](crate::Sink) returned an error of this kind.
    Output(io::ErrorKind),
}

impl Error {
    /// What is at fault.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The errors, and any warnings that were found with them.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    pub(crate) fn new(kind: ErrorKind, diagnostics: Vec<Diagnostic>) -> Self {
        Self { kind, diagnostics, refused: None }
    }

    pub(crate) fn about(self, refused: Refused) -> Self {
        Self { refused: Some(Arc::new(refused)), ..self }
    }

    /// A fault in what the caller gave, whose labels point into `sources`.
    pub(crate) fn misuse(sources: &Sources, found: Vec<ir::Diagnostic>) -> Self {
        Self::new(ErrorKind::Usage, Resolver::new(sources, &Default::default()).all(found))
    }

    pub(crate) fn usage(message: impl Into<String>, hint: Option<String>) -> Self {
        Self::misuse(&Sources::default(), vec![ir::Diagnostic { hint, ..ir::Diagnostic::error("usage", message) }])
    }

    pub(crate) fn unreadable(path: &Path, reason: &str) -> Self {
        Self::file(format!("cannot read `{}`: {reason}", path.display()))
    }

    fn file(message: String) -> Self {
        Self::misuse(&Sources::default(), vec![ir::Diagnostic::error("file", message)])
    }
}

/// An error in writing results.
impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self { kind: ErrorKind::Output(error.kind()), ..Self::file(decode::reason(&error)) }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.diagnostics.iter().map(Diagnostic::to_string).collect::<Vec<_>>().join("\n\n"))
    }
}

/// As readable as `Display`, since this is what `unwrap` and a failing `main` show.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:?}\n{self}", self.kind)
    }
}

impl std::error::Error for Error {}
