//! As much of Markdown as the tests of the manual need: fenced blocks, links and headings.

pub struct Block<'a> {
    /// Of the opening fence, from 1.
    pub line: usize,
    pub language: &'a str,
    /// What follows the language on the fence.
    pub words: Vec<&'a str>,
    pub text: String,
}

/// The blocks, and the lines outside them.
fn split(page: &str) -> (Vec<Block<'_>>, Vec<&str>) {
    let (mut blocks, mut prose, mut lines) = (Vec::new(), Vec::new(), page.lines().zip(1..));
    while let Some((text, line)) = lines.next() {
        let Some(fence) = text.trim_start().strip_prefix("```") else {
            prose.push(text);
            continue;
        };
        let inside = lines.by_ref().take_while(|(text, _)| text.trim() != "```");
        let (text, mut words) = (inside.flat_map(|(text, _)| [text, "\n"]).collect(), fence.split_whitespace());
        blocks.push(Block { line, language: words.next().unwrap_or_default(), words: words.collect(), text });
    }
    (blocks, prose)
}

pub fn blocks(page: &str) -> Vec<Block<'_>> {
    split(page).0
}

/// The texts of the blocks in one language.
pub fn fenced(page: &str, language: &str) -> Vec<String> {
    blocks(page).into_iter().filter(|block| block.language == language).map(|block| block.text).collect()
}

pub fn links(page: &str) -> Vec<&str> {
    let outside_code = split(page).1.into_iter().flat_map(|line| line.split('`').step_by(2));
    outside_code.flat_map(|text| text.split("](").skip(1)).filter_map(|rest| Some(rest.split_once(')')?.0)).collect()
}

/// What a link may have after its `#`.
pub fn anchors(page: &str) -> Vec<String> {
    let headings = split(page).1.into_iter().filter_map(|line| line.strip_prefix('#'));
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "")
    };
    headings.map(anchor).collect()
}
