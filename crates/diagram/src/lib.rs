//! Diagrams of a design, laid out and written as SVG and DOT.
//!
//! Each instance has one sheet, which shows its ports, parts, wires, states and updates. `build` says what is on it,
//! `layout` where, and `svg` and `dot` write it. A sheet holds a bounded number of nodes: arrays collapse into one.
//!
//! Internal to Backplane: only the `backplane` crate has a stable interface.

mod build;
mod dot;
mod implied;
mod layout;
mod shape;
mod sheet;
mod style;
mod svg;
mod text;

use backplane_design::Design;
use backplane_ir::{InstanceId, Model, Sources, Span};
use build::Index;
pub use style::page_style;

/// A design and its model, as the rules left them, whether they accepted it or not.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    /// Its own `model` is not read.
    pub design: &'a Design,
    pub model: &'a Model,
    pub sources: &'a Sources,
}

/// Where a diagnostic points.
pub struct Fault {
    /// The dotted path of the instance at fault.
    pub instance: String,
    /// The place of the fault, then the places that bear on it.
    pub spans: Vec<Span>,
}

/// What a sheet is drawn for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Medium {
    /// A file of its own. Nothing can be entered there, so an entity shows the insides of its children.
    File,
    /// A page, which supplies the style.
    Page,
    /// A page with a run: each port has room for its value.
    LivePage,
}

/// One sheet as SVG.
pub struct Picture {
    pub svg: String,
    /// The parts that a reader can enter from it.
    pub parts: Vec<InstanceId>,
    /// The source text that it leads to.
    pub spans: Vec<Span>,
}

pub struct Diagrams<'a>(Index<'a>);

impl Diagrams<'_> {
    /// Lends the diagrams of a subject to `draw`.
    pub fn with<T>(subject: Subject, faults: &[Fault], draw: impl FnOnce(&Diagrams) -> T) -> T {
        let design = implied::completed(subject.design, subject.model);
        draw(&Diagrams(Index::new(Subject { design: &design, ..subject }, faults)))
    }

    pub fn svg(&self, instance: InstanceId, medium: Medium) -> Picture {
        let drawing = layout::draw(build::sheet(&self.0, instance, medium));
        let sheet = &drawing.sheet;
        Picture {
            svg: svg::document(&drawing, medium),
            parts: sheet.nodes.iter().filter_map(|node| Some(node.part()?.instance)).collect(),
            spans: sheet.tags().flat_map(|tag| &tag.spans).copied().collect(),
        }
    }

    pub fn dot(&self, instance: InstanceId) -> String {
        dot::document(&build::sheet(&self.0, instance, Medium::Page))
    }
}
