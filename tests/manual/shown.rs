//! Whether a command printed what the manual shows.
//!
//! Empty lines and the width of spaces do not count, and numbers may differ by a thousandth. A line that is `…` stands
//! for any lines, and a `…` at the end of a line for the rest of it.

pub fn agrees(shown: &str, printed: &str) -> bool {
    lines_agree(&lines(shown), &lines(printed))
}

fn lines(text: &str) -> Vec<Vec<&str>> {
    let words = |line| str::split(line, [' ', ',']).filter(|word| !word.is_empty()).collect::<Vec<_>>();
    text.lines().map(words).filter(|words| !words.is_empty()).collect()
}

fn lines_agree(shown: &[Vec<&str>], printed: &[Vec<&str>]) -> bool {
    match (shown, printed) {
        ([gap, rest @ ..], _) if gap == &["…"] => (0..=printed.len()).any(|at| lines_agree(rest, &printed[at..])),
        ([one, shown @ ..], [other, printed @ ..]) => words_agree(one, other) && lines_agree(shown, printed),
        _ => shown.is_empty() && printed.is_empty(),
    }
}

fn words_agree(shown: &[&str], printed: &[&str]) -> bool {
    let alike = |(one, other): (&&str, &&str)| match (one.parse::<f64>(), other.parse::<f64>()) {
        (Ok(one), Ok(other)) => one == other || (one - other).abs() <= 1e-3 * other.abs(),
        _ => one == other,
    };
    let (shown, fits) = match shown {
        [start @ .., "…"] => (start, start.len() <= printed.len()),
        _ => (shown, shown.len() == printed.len()),
    };
    fits && shown.iter().zip(printed).all(alike)
}

#[test]
fn only_the_stated_differences_are_let_through() {
    let printed = "one\r\n\r\ntip   525.696 K\r\nthree\r\n";
    for shown in ["one\ntip 525.7 K\nthree", "…\ntip …\n…", "one\n…\nthree\n…"] {
        assert!(agrees(shown, printed), "{shown}");
    }
    for shown in ["", "one\ntip 527 K\nthree", "one\ntip 525.7\nthree", "…\ntip …", "three\n…\none"] {
        assert!(!agrees(shown, printed), "{shown}");
    }
}
