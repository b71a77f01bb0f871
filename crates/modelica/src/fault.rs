//! The errors of this front end. One is made where it is noticed, and placed by the first caller that knows a span.

use backplane_ir::{Diagnostic, Span};

pub type Fault = Box<Diagnostic>;
pub type Res<T> = Result<T, Fault>;

pub fn fault(code: &'static str, message: impl Into<String>) -> Fault {
    Box::new(Diagnostic::error(code, message))
}

pub fn mismatch<T>(message: impl Into<String>) -> Res<T> {
    Err(fault("type-mismatch", message))
}

pub fn invalid<T>(message: impl Into<String>) -> Res<T> {
    Err(fault("invalid-declaration", message))
}

/// `construct` is the subject of the sentence.
pub fn unsupported<T>(construct: impl std::fmt::Display) -> Res<T> {
    Err(fault("unsupported", format!("{construct} is not supported")))
}

pub trait Locate {
    /// Gives an error its place, unless it has one.
    fn at(self, span: Span) -> Self;
}

impl Locate for Fault {
    fn at(self, span: Span) -> Self {
        if self.labels.is_empty() { Box::new(self.label(span, "")) } else { self }
    }
}

impl<T> Locate for Res<T> {
    fn at(self, span: Span) -> Self {
        self.map_err(|error| error.at(span))
    }
}
