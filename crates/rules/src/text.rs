//! Cuts the rules behind an error code out of the source that runs them.
//!
//! A paragraph of a `crepe!` block belongs to the codes that head its comment, as in `// locality: …`.

const SOURCES: [&str; 6] = [
    include_str!("wiring.rs"),
    include_str!("dangling.rs"),
    include_str!("adapters.rs"),
    include_str!("bonds.rs"),
    include_str!("locality.rs"),
    include_str!("precedence.rs"),
];

/// The Datalog rules behind an error code, with their comments. `None` if no rule gives that code.
/// `front_ends` are the sources of the rules that other crates run.
pub fn rule_text(code: &str, front_ends: &[&str]) -> Option<String> {
    let mut paragraphs = Vec::new();
    for source in SOURCES.iter().chain(front_ends) {
        let block = source.lines().skip_while(|line| *line != "crepe! {").take_while(|line| *line != "}");
        let lines: Vec<&str> = block.map(|line| line.strip_prefix("    ").unwrap_or(line)).collect();
        paragraphs.extend(lines.split(|line| line.is_empty()).filter_map(|lines| cut(&lines.join("\n"), code)));
    }
    (!paragraphs.is_empty()).then(|| paragraphs.join("\n\n"))
}

/// The paragraph without its heading, if that names `code`.
fn cut(paragraph: &str, code: &str) -> Option<String> {
    let (codes, rest) = paragraph.strip_prefix("// ")?.split_once(": ")?;
    codes.split(", ").any(|named| named == code).then(|| format!("// {rest}"))
}
