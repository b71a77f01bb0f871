//! What to say of a name that is not known.

/// Pairs of letters that look the same.
const TWINS: [[char; 2]; 2] = [['\u{b5}', '\u{3bc}'], ['\u{2126}', '\u{3a9}']];

/// The candidate that `name` is most likely a misspelling of.
pub fn nearest<S: AsRef<str>>(name: &str, candidates: impl IntoIterator<Item = S>) -> Option<S> {
    // By way of capitals, twins become one letter.
    let folded = |name: &str| name.to_uppercase().to_lowercase();
    let name = folded(name);
    let allowed = (name.chars().count() + 1) / 3;
    candidates
        .into_iter()
        .filter(|candidate| candidate.as_ref().len().abs_diff(name.len()) <= allowed + 2)
        .map(|candidate| (strsim::osa_distance(&name, &folded(candidate.as_ref())), candidate))
        .filter(|(distance, _)| *distance <= allowed)
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, candidate)| candidate)
}

/// A hint that offers `meant` in place of `written`.
pub fn offer(written: &str, meant: &str) -> String {
    let are_twins = |&(a, b): &(char, char)| TWINS.contains(&[a, b]) || TWINS.contains(&[b, a]);
    let twins = written.chars().zip(meant.chars()).find(are_twins);
    let codes = twins.map(|(a, b)| format!(" Its `{b}` is U+{:04X}, and this one is U+{:04X}", b as u32, a as u32));
    format!("did you mean `{meant}`?{}", codes.unwrap_or_default())
}

/// A hint that offers the candidate nearest to `name`, if one is near.
pub fn did_you_mean<S: AsRef<str>>(name: &str, candidates: impl IntoIterator<Item = S>) -> Option<String> {
    nearest(name, candidates).map(|near| offer(name, near.as_ref()))
}

/// The same, or else a list of the first few.
pub fn suggestion<S: AsRef<str>>(name: &str, candidates: impl IntoIterator<Item = S>) -> String {
    const LISTED: usize = 12;
    let candidates: Vec<S> = candidates.into_iter().collect();
    let listed: Vec<String> = candidates.iter().take(LISTED).map(|name| format!("`{}`", name.as_ref())).collect();
    did_you_mean(name, &candidates).unwrap_or_else(|| match candidates.len() {
        0 => "there is nothing of the kind to choose from".into(),
        1 => format!("the only choice is {}", listed[0]),
        2..=LISTED => format!("choose from {}", listed.join(", ")),
        count => format!("choose from {} and {} more", listed.join(", "), count - LISTED),
    })
}
