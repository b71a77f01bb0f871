//! Lines and columns of many spans, without reading a file again for each.

use backplane_ir::{FileId, Location, Sources, Span};
use rustc_hash::FxHashMap;

pub struct Places<'a> {
    sources: &'a Sources,
    line_starts: FxHashMap<FileId, Vec<usize>>,
}

impl<'a> Places<'a> {
    pub fn new(sources: &'a Sources) -> Self {
        Self { sources, line_starts: FxHashMap::default() }
    }

    /// Where a span starts. `None` if no file holds it.
    pub fn start(&mut self, span: Span) -> Option<Location<'a>> {
        let source = self.sources.get(span.file)?;
        let starts = self.line_starts.entry(span.file).or_insert_with(|| {
            std::iter::once(0).chain(source.text.match_indices('\n').map(|(newline, _)| newline + 1)).collect()
        });
        let offset = source.text.floor_char_boundary(span.start as usize);
        let line = starts.partition_point(|&start| start <= offset);
        Some(Location { file: &source.name, line, column: source.text[starts[line - 1]..offset].chars().count() + 1 })
    }

    /// The place just after a span.
    pub fn end(&mut self, span: Span) -> Option<Location<'a>> {
        self.start(Span { start: span.end, ..span })
    }
}
