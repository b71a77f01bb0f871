//! Random edits of an input: gentle ones that mostly keep a model valid, and rough ones for a parser.

use fastrand::Rng;

/// An edit of an input, which may borrow from a second one.
pub type Mutation = fn(&mut Rng, &[u8], &[u8]) -> Vec<u8>;

/// Sizes between these are left out: they are valid, and merely slow.
const NUMBERS: &str = "0 0 1 2 3 7 100 -1 -1 0.5 -0.0 1e-9 1e-30 1e-308 5e-324 1e18 1e30 1e308 -1e308 1e999 \
    2147483647 4294967296 9007199254740993 18446744073709551615 (0/0) (1/0) (-1/0)";

/// Words and signs that may stand for each other.
const KINDRED: [&str; 12] = [
    "+ - * / ^",
    "< <= > >= == != <>",
    "and or && ||",
    "true false",
    "sin cos tan asin acos exp log sqrt abs floor ceil sign tanh der pre",
    "min max atan2 mod rem div",
    "var param input output",
    "parameter constant discrete flow input output",
    "if when while",
    "AG AF EG EF always possible never forever",
    "real int bool",
    "Real Integer Boolean",
];

const ODD: [&str; 16] =
    ["é", "−", "𝛼", "\u{feff}", "\u{301}", "\t", "\r", "\"", "'", "\\", "/*", "//", "\n", "&#0;", "²", "İ"];

const NESTS: [(&str, &str); 10] = [
    ("(", ")"),
    ("[", "]"),
    ("{", "}"),
    ("-", ""),
    ("not ", ""),
    ("abs(", ")"),
    ("if true then 1 else ", ""),
    ("", "'"),
    ("", "[1]"),
    ("<a>", "</a>"),
];

fn pick<T: Copy>(random: &mut Rng, among: &[T]) -> T {
    among[random.usize(..among.len())]
}

fn word<'a>(random: &mut Rng, words: &'a str) -> &'a str {
    pick(random, &words.split_whitespace().collect::<Vec<_>>())
}

fn is_name(token: &str) -> bool {
    token.starts_with(|c: char| c.is_alphabetic() || c == '_')
}

fn is_number(token: &str) -> bool {
    token.starts_with(|c: char| c.is_ascii_digit())
}

/// Names, numbers, runs of spaces, runs of the signs that make up comparisons, and single characters.
pub fn tokens(text: &str) -> Vec<&str> {
    let mut starts = vec![0];
    for (at, c) in text.char_indices().skip(1) {
        let token = &text[starts[starts.len() - 1]..at];
        let is_fraction = c == '.' && text[at + 1..].starts_with(|c: char| c.is_ascii_digit());
        let goes_on = match token.chars().next().unwrap_or_default() {
            '0'..='9' => c.is_ascii_digit() || is_fraction || c == 'e' || c == '-' && token.ends_with('e'),
            '<' | '>' | '=' | '!' | ':' => c == '=',
            '-' => c == '-' || c == '>',
            first @ ('&' | '|' | ' ') => c == first,
            _ => is_name(token) && (c.is_alphanumeric() || c == '_'),
        };
        starts.extend((!goes_on).then_some(at));
    }
    starts.push(text.len());
    starts.windows(2).map(|pair| &text[pair[0]..pair[1]]).collect()
}

fn position(random: &mut Rng, tokens: &[&str], fits: impl Fn(&str) -> bool) -> Option<usize> {
    random.choice((0..tokens.len()).filter(|&at| fits(tokens[at])).collect::<Vec<_>>())
}

fn kindred(token: &str) -> Option<&'static str> {
    KINDRED.into_iter().find(|group| group.split(' ').any(|word| word == token))
}

/// A number goes to an extreme, or a sign, a word or a name becomes another.
fn exchange(random: &mut Rng, text: &str) -> Option<String> {
    let mut tokens = tokens(text);
    let (at, new) = match random.u8(..8) {
        0..4 => (position(random, &tokens, is_number)?, word(random, NUMBERS)),
        4..6 => {
            let at = position(random, &tokens, |token| kindred(token).is_some())?;
            (at, word(random, kindred(tokens[at])?))
        }
        _ => {
            // A name nearby that follows the same sign is likely of the same kind.
            let at = position(random, &tokens, is_name)?;
            let before = |at: usize| tokens[..at].iter().rfind(|token| !token.trim().is_empty());
            let near = at.saturating_sub(150)..tokens.len().min(at + 150);
            let alike = near.filter(|&other| is_name(tokens[other]) && tokens[other] != tokens[at]);
            (at, tokens[random.choice(alike.filter(|&other| before(other) == before(at)).collect::<Vec<_>>())?])
        }
    };
    tokens[at] = new;
    Some(tokens.concat())
}

/// A line or a statement is dropped, doubled, or swapped with one nearby.
fn shuffle(random: &mut Rng, text: &str) -> Option<String> {
    let ends: &[char] = if random.bool() { &['\n'] } else { &['\n', ';'] };
    let mut lines: Vec<&str> = text.split_inclusive(ends).collect();
    let at = random.choice(0..lines.len())?;
    match random.u8(..3) {
        0 => drop(lines.remove(at)),
        1 => lines.insert(at, lines[at]),
        _ => {
            let other = (at + random.usize(1..5)).min(lines.len() - 1);
            lines.swap(at, other);
        }
    }
    Some(lines.concat())
}

pub fn gently(random: &mut Rng, input: &[u8], _: &[u8]) -> Vec<u8> {
    let text = String::from_utf8_lossy(input);
    let edited =
        (0..10).find_map(|_| if random.u8(..5) == 0 { shuffle(random, &text) } else { exchange(random, &text) });
    edited.map_or_else(|| input.to_vec(), String::into_bytes)
}

pub fn roughly(random: &mut Rng, input: &[u8], other: &[u8]) -> Vec<u8> {
    let (text, lent) = (String::from_utf8_lossy(input), String::from_utf8_lossy(other));
    let (own, lent) = (tokens(&text), tokens(&lent));
    let stretch = |random: &mut Rng, length: usize| {
        let start = random.usize(..length);
        start..length.min(start + pick(random, &[1, 1, 1, 2, 3, 4, 6, 12, 40]))
    };
    let place = stretch(random, own.len());
    let (old, borrowed) = (own[place.clone()].concat(), lent[stretch(random, lent.len())].concat());
    let times = pick(random, &[2, 2, 3, 9, 30, 150, 3000]);
    let new = match random.u8(..12) {
        0..3 => return gently(random, input, other),
        3 => return bytewise(random, input, other),
        4 => String::new(),
        5 => borrowed,
        6 => old + &borrowed,
        7 => own[stretch(random, own.len())].concat(),
        8 => own[stretch(random, own.len())].concat() + &old,
        9 => old + pick(random, &ODD),
        10 => old.repeat(times),
        _ => {
            let (open, close) = pick(random, &NESTS);
            open.repeat(times) + &old + &close.repeat(times)
        }
    };
    (own[..place.start].concat() + &new + &own[place.end..].concat()).into_bytes()
}

pub fn bytewise(random: &mut Rng, input: &[u8], other: &[u8]) -> Vec<u8> {
    let at = random.usize(..=input.len());
    let (length, new) = match random.u8(..12) {
        0 => (input.len(), Vec::new()),
        1 => (random.usize(..16), Vec::new()),
        2 => (0, other.iter().skip(random.usize(..=other.len())).take(random.usize(..64)).copied().collect()),
        3..6 => (4, pick(random, &[0, 1, 8, 0xffff, 1 << 24, i32::MAX as u32, u32::MAX]).to_le_bytes().into()),
        6 => (8, pick(random, &[f64::NAN, f64::INFINITY, f64::MAX, -1.0]).to_le_bytes().into()),
        7..9 => (1, vec![random.u8(..20)]),
        _ => (1, vec![random.u8(..)]),
    };
    [&input[..at], &new, &input[input.len().min(at + length)..]].concat()
}
