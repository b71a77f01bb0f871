//! How numbers, names and keywords are spelt in text, LaTeX and MathML.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    /// The syntax of `.bp`.
    Text,
    /// For math mode.
    Latex,
    /// For the inside of a `math` element.
    MathMl,
}

/// The shortest decimal that reads back as `value`. A whole number has no `.0`, and zero has no sign.
#[inline]
pub fn number(buffer: &mut zmij::Buffer, value: f64) -> &str {
    let digits = buffer.format(value + 0.0);
    digits.strip_suffix(".0").unwrap_or(digits)
}

impl Notation {
    pub(crate) fn pick<T>(self, text: T, latex: T, mathml: T) -> T {
        match self {
            Notation::Text => text,
            Notation::Latex => latex,
            Notation::MathMl => mathml,
        }
    }

    pub(crate) fn number(self, value: f64) -> String {
        let mut buffer = zmij::Buffer::new();
        let digits = number(&mut buffer, value);
        match (self, digits.split_once('e')) {
            (Notation::Latex, Some((mantissa, exponent))) => {
                format!("{mantissa} \\cdot 10^{{{}}}", exponent.trim_start_matches('+'))
            }
            (Notation::MathMl, Some((mantissa, exponent))) => {
                let [mantissa, exponent] = [mantissa, exponent.trim_start_matches('+')].map(mathml_number);
                format!("{mantissa}<mo>·</mo><msup><mn>10</mn><mrow>{exponent}</mrow></msup>")
            }
            (Notation::MathMl, None) => mathml_number(digits),
            _ => digits.into(),
        }
    }

    /// The sign of a negative number or term.
    pub(crate) fn minus(self) -> &'static str {
        self.pick("-", "-", MINUS)
    }

    /// An operator or a separator that LaTeX spells as text does.
    pub(crate) fn symbol(self, symbol: &str) -> String {
        self.pick(symbol.into(), symbol.into(), format!("<mo>{}</mo>", symbol.trim()))
    }

    /// The name of a variable. MathML sets its path as a subscript.
    pub(crate) fn name(self, name: &str) -> String {
        match (self, name.rsplit_once('.')) {
            (Notation::MathMl, Some((path, last))) => format!("<msub>{}{}</msub>", self.name(last), self.word(path)),
            (Notation::MathMl, None) if let Some(letter) = greek(name) => format!("<mi>{letter}</mi>"),
            _ => self.styled("textit", "mi", name),
        }
    }

    /// The name of a function, a state or a value of an enumeration.
    pub(crate) fn word(self, word: &str) -> String {
        self.styled("textrm", "mtext", word)
    }

    /// A keyword, with the spaces that set it apart.
    pub(crate) fn keyword(self, keyword: &str) -> String {
        self.styled("textbf", "mtext class=\"keyword\"", keyword)
    }

    fn styled(self, command: &str, tag: &str, text: &str) -> String {
        match self {
            Notation::Text => text.into(),
            Notation::Latex => format!("\\{command}{{{}}}", escape(text)),
            Notation::MathMl => {
                let element = tag.split(' ').next().unwrap_or(tag);
                format!("<{tag}>{}</{element}>", markup(text).replace(' ', "\u{a0}"))
            }
        }
    }
}

const MINUS: &str = "<mo form=\"prefix\">−</mo>";

fn greek(name: &str) -> Option<char> {
    let names = "alpha beta gamma delta epsilon zeta eta theta kappa lambda mu nu xi rho sigma tau phi chi psi omega";
    names.split(' ').zip("αβγδεζηθκλμνξρστφχψω".chars()).find(|(known, _)| *known == name).map(|(_, letter)| letter)
}

fn mathml_number(digits: &str) -> String {
    format!("{}<mn>{}</mn>", if digits.starts_with('-') { MINUS } else { "" }, digits.trim_start_matches('-'))
}

/// `text` as character data or an attribute's value, in HTML or XML. What XML forbids becomes a replacement mark.
pub fn markup(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\n' | '\t' => escaped.push(character),
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => escaped.push(char::REPLACEMENT_CHARACTER),
            _ => escaped.push(character),
        }
    }
    escaped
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
