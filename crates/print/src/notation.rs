//! How numbers, names and keywords are spelt in text and in LaTeX.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    /// The syntax of `.bp`.
    Text,
    /// For math mode.
    Latex,
}

/// The shortest decimal that reads back as `value`. A whole number has no `.0`, and zero has no sign.
pub fn number(buffer: &mut zmij::Buffer, value: f64) -> &str {
    let digits = buffer.format(value + 0.0);
    digits.strip_suffix(".0").unwrap_or(digits)
}

impl Notation {
    pub(crate) fn pick<T>(self, text: T, latex: T) -> T {
        match self {
            Notation::Text => text,
            Notation::Latex => latex,
        }
    }

    pub(crate) fn number(self, value: f64) -> String {
        let mut buffer = zmij::Buffer::new();
        let digits = number(&mut buffer, value);
        match (self, digits.split_once('e')) {
            (Notation::Latex, Some((mantissa, exponent))) => {
                format!("{mantissa} \\cdot 10^{{{}}}", exponent.trim_start_matches('+'))
            }
            _ => digits.into(),
        }
    }

    /// The name of a variable.
    pub(crate) fn name(self, name: &str) -> String {
        self.styled("textit", name)
    }

    /// The name of a function, a state or a value of an enumeration.
    pub(crate) fn word(self, word: &str) -> String {
        self.styled("textrm", word)
    }

    /// A keyword, with the spaces that set it apart.
    pub(crate) fn keyword(self, keyword: &str) -> String {
        self.styled("textbf", keyword)
    }

    fn styled(self, command: &str, text: &str) -> String {
        match self {
            Notation::Text => text.into(),
            Notation::Latex => format!("\\{command}{{{}}}", escape(text)),
        }
    }
}

/// `text` as LaTeX prints it in text mode.
pub(crate) fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '#' | '$' | '%' | '&' | '_' | '{' | '}' => escaped.extend(['\\', character]),
            '\\' => escaped.push_str("\\textbackslash{}"),
            '^' => escaped.push_str("\\textasciicircum{}"),
            '~' => escaped.push_str("\\textasciitilde{}"),
            '<' => escaped.push_str("\\textless{}"),
            '>' => escaped.push_str("\\textgreater{}"),
            '\n' => escaped.push(' '),
            _ => escaped.push(character),
        }
    }
    escaped
}
