//! The source text that a page carries: the user's own files whole while they fit, and else the lines that it cites.

use std::collections::{BTreeMap, BTreeSet};

use backplane_ir::{FileId, Sources, Span};
use serde_json::{Value, json};

const WHOLE_BYTES: usize = 200_000;
const CITED_BYTES: usize = 300_000;
/// The lines that are kept either side of a cited one.
const CONTEXT: usize = 4;
const LONGEST_LINE: usize = 400;

pub struct Excerpts<'a> {
    pub sources: &'a Sources,
    cited: BTreeMap<FileId, BTreeSet<u32>>,
}

impl<'a> Excerpts<'a> {
    pub fn new(sources: &'a Sources) -> Self {
        Self { sources, cited: BTreeMap::new() }
    }

    /// The name by which the page finds a span: `file:offset`, as diagrams have it too.
    pub fn cite(&mut self, span: Span) -> Option<String> {
        self.sources.get(span.file)?;
        self.cited.entry(span.file).or_default().insert(span.start);
        Some(format!("{}:{}", span.file.0, span.start))
    }

    /// Each file, with the number, the range of offsets and the text of each line that is kept.
    pub fn document(&self) -> Vec<Value> {
        let (mut whole_bytes, mut cited_bytes, mut files) = (0, 0, Vec::new());
        for (file, source, offsets) in
            self.cited.iter().filter_map(|(&file, at)| Some((file, self.sources.get(file)?, at)))
        {
            let lines: Vec<&str> = source.text.split_inclusive('\n').collect();
            let starts: Vec<usize> =
                lines.iter().scan(0, |end, line| Some(std::mem::replace(end, *end + line.len()))).collect();
            let size = source.text.len() + 20 * lines.len();
            let whole = !source.library && whole_bytes + size <= WHOLE_BYTES;
            whole_bytes += if whole { size } else { 0 };
            let mut kept: BTreeSet<usize> = if whole { (0..lines.len()).collect() } else { BTreeSet::new() };
            for line in offsets.iter().map(|&offset| starts.partition_point(|&start| start <= offset as usize)) {
                for (near, text) in lines.iter().enumerate().take(line + CONTEXT).skip(line.saturating_sub(CONTEXT + 1))
                {
                    if cited_bytes < CITED_BYTES && kept.insert(near) {
                        cited_bytes += text.len().min(LONGEST_LINE) + 20;
                    }
                }
            }
            let line = |at: usize| {
                let text = lines[at].trim_end();
                let shown = &text[..text.floor_char_boundary(LONGEST_LINE)];
                json!([
                    at + 1,
                    starts[at],
                    starts[at] + lines[at].len(),
                    format!("{shown}{}", if shown == text { "" } else { " …" })
                ])
            };
            files.push(
                json!({ "id": file.0, "name": source.name, "lines": kept.into_iter().map(line).collect::<Vec<_>>() }),
            );
        }
        files
    }
}
