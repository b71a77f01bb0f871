//! Expressions and equations as text, JSON, LaTeX and MathML.
//!
//! A model or a listing first becomes a document, in which every expression is a string. JSON is that document as
//! it stands; the others lay it out in sections of lines.
//!
//! Internal to Backplane: only the `backplane` crate has a stable interface.

mod collect;
mod document;
mod expression;
mod layout;
mod notation;
mod places;
#[cfg(test)]
mod tests;

use backplane_ir::Sources;
pub use collect::Subject;
pub use expression::Printer;
pub use layout::{Line, Section};
pub use notation::{Notation, markup, number};
pub use places::Places;

/// The equations in the syntax of `.bp`, each with its file and line.
pub fn text(subject: Subject, sources: &Sources) -> String {
    layout::text(&collect::document(subject, sources, Notation::Text))
}

/// The equations as a LaTeX document that needs only `amsmath`.
pub fn latex(subject: Subject, sources: &Sources) -> String {
    layout::latex(&collect::document(subject, sources, Notation::Latex))
}

/// The equations as sections of lines, each the inside of a `math` element.
pub fn mathml(subject: Subject, sources: &Sources) -> Vec<Section> {
    layout::sections(&collect::document(subject, sources, Notation::MathMl), Notation::MathMl)
}

pub fn json(subject: Subject, sources: &Sources) -> String {
    let document = collect::document(subject, sources, Notation::Text);
    serde_json::to_string_pretty(&document).expect("a document has only string keys") + "\n"
}
