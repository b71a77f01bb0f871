//! What must hold of XML before it is parsed.

use backplane_ir::{Diagnostic, FileId, Span};

/// The parser recurses on it, and so do passes over what it gives.
const MAX_DEPTH: usize = 200;
/// For the parser's own limit, which bounds its memory.
pub const MAX_NODES: u32 = 10_000_000;

/// The error for elements that nest too deeply.
pub fn excess(file: FileId, text: &str) -> Option<Diagnostic> {
    let start = too_deep(text)? as u32;
    let error = Diagnostic::error("limit", format!("the elements nest more than {MAX_DEPTH} deep"));
    Some(error.label(Span { file, start, end: start }, ""))
}

/// Where the nesting passes the limit, if it does.
fn too_deep(text: &str) -> Option<usize> {
    let (mut depth, mut at) = (0_usize, 0);
    while let Some(start) = text[at..].find('<').map(|found| at + found) {
        let rest = &text[start..];
        let opaque =
            [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")].into_iter().find(|(open, _)| rest.starts_with(open));
        if let Some((open, close)) = opaque {
            at = start + open.len() + rest[open.len()..].find(close)?;
            continue;
        }
        let mut quote = None;
        at = start
            + rest.find(|c| {
                quote = if quote == Some(c) { None } else { quote.or(Some(c).filter(|&c| c == '"' || c == '\'')) };
                c == '>' && quote.is_none()
            })?;
        depth = if rest.starts_with("</") {
            depth.saturating_sub(1)
        } else {
            depth + usize::from(!text[..at].ends_with('/'))
        };
        if depth > MAX_DEPTH {
            return Some(start);
        }
    }
    None
}
