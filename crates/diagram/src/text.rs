//! Text from a model, fitted to a box.

/// At least the width of `text` in the common sans-serif fonts, in pixels.
pub fn width(text: &str, size: i32) -> i32 {
    let hundredths = |character: char| match character {
        'i' | 'j' | 'l' | '.' | ',' | ':' | ' ' | '\'' => 33,
        'f' | 'r' | 't' | 'I' | '(' | ')' | '[' | ']' | '/' | '-' => 44,
        'm' | 'w' | 'M' | 'W' | '…' | '\u{2e80}'.. => 100,
        'A'..='Z' | '=' | '×' => 74,
        _ => 62,
    };
    text.chars().map(hundredths).sum::<i32>() * size / 100 + 1
}

/// The width of the longest line in the monospaced font of labels.
pub fn code_width(lines: &[String]) -> i32 {
    lines.iter().map(|line| line.chars().count() as i32 * 67 / 10 + 1).max().unwrap_or(0)
}

/// At most `most` characters of `text`.
pub fn shorten(text: &str, most: usize) -> String {
    match text.char_indices().nth(most) {
        Some(_) => text.chars().take(most - 1).chain(['…']).collect(),
        None => text.into(),
    }
}

/// Source text in at most `most` lines of about `columns` characters, without its comments.
pub fn wrap(text: &str, columns: usize, most: usize) -> Vec<String> {
    let words = text.lines().flat_map(|line| line.split("//").next().unwrap_or(line).split_whitespace());
    let mut lines: Vec<String> = Vec::new();
    // A clause stays in one piece where it fits a line.
    let words: Vec<&str> = words.take(columns * most).collect();
    let clauses =
        words.chunk_by(|before, word| !["and", "or", "then", "else"].contains(word) && !["=", ":="].contains(before));
    let pieces = clauses
        .flat_map(|clause| clause.chunks(if clause.join(" ").chars().count() <= columns { clause.len() } else { 1 }));
    for word in pieces.map(|piece| shorten(&piece.join(" "), columns)) {
        let full = lines.len() == most;
        match lines.last_mut() {
            Some(line) if line.chars().count() + word.chars().count() < columns => line.extend([" ", &word]),
            Some(line) if full => {
                line.push_str(" …");
                break;
            }
            Some(_) => lines.push(format!("  {word}")),
            None => lines.push(word),
        }
    }
    lines
}

/// To four significant digits.
pub fn rounded(value: f64) -> String {
    backplane_ir::readable(value, 4, 1e-4..1e6)
}
