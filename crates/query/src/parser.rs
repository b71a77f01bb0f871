//! From text to a syntax tree. After an error in a rule it goes on at the next, so one run shows them all.

use backplane_ir::{Cmp, Diagnostic, FileId, Severity, Span};
use backplane_text::token::word_length;

use crate::syntax::{Expr, File, Node, Rule, Set, Word};
use crate::value::{Operator, Value};

/// Bounds the depth of every later pass.
const MAX_OPERANDS: usize = 500;
const KEYWORDS: [&str; 5] = ["if", "and", "or", "not", "for"];
const COMPARISONS: [(&str, Cmp); 6] =
    [("==", Cmp::Eq), ("!=", Cmp::Ne), ("<=", Cmp::Le), (">=", Cmp::Ge), ("<", Cmp::Lt), (">", Cmp::Gt)];

type Parsed<T> = Result<T, Box<Diagnostic>>;

pub fn file(file: FileId, text: &str, errors: &mut Vec<Diagnostic>) -> File {
    let (mut parser, mut parsed) = (Parser::new(file, text), File::default());
    while !parser.ahead().is_empty() {
        if let Err(error) = parser.item(&mut parsed, errors) {
            errors.push(*error);
            break;
        }
    }
    parsed
}

pub fn goal(file: FileId, text: &str) -> Parsed<Expr> {
    let mut parser = Parser::new(file, text);
    let goal = parser.disjunction()?;
    if parser.ahead().is_empty() { Ok(goal) } else { parser.expected("`and`, `or` or the end") }
}

struct Parser<'a> {
    file: FileId,
    text: &'a str,
    /// Just after the last thing that was read.
    at: usize,
    brackets: usize,
    operands: usize,
}

impl<'a> Parser<'a> {
    fn new(file: FileId, text: &'a str) -> Self {
        Self { file, text, at: 0, brackets: 0, operands: 0 }
    }

    /// The text from the next thing that is neither space nor comment.
    fn ahead(&self) -> &'a str {
        let mut rest = self.text[self.at..].trim_start();
        while rest.starts_with("//") {
            rest = rest.trim_start_matches(|c| c != '\n').trim_start();
        }
        rest
    }

    fn start(&self) -> usize {
        self.text.len() - self.ahead().len()
    }

    fn gap(&self) -> &'a str {
        &self.text[self.at..self.start()]
    }

    fn since(&self, start: usize) -> Span {
        Span { file: self.file, start: start as u32, end: self.at as u32 }
    }

    fn take(&mut self, length: usize) -> Word {
        let start = self.start();
        self.at = start + length;
        Word { text: self.text[start..self.at].into(), span: self.since(start) }
    }

    fn eat(&mut self, token: &str) -> bool {
        let ahead = self.ahead();
        let found =
            if word_length(token) > 0 { &ahead[..word_length(ahead)] == token } else { ahead.starts_with(token) };
        if found {
            self.at = self.start() + token.len();
        }
        found
    }

    fn expected<T>(&self, what: &str) -> Parsed<T> {
        let ahead = self.ahead();
        let found = &ahead[..word_length(ahead).max(ahead.chars().next().map_or(0, char::len_utf8))];
        let start = if found.is_empty() { self.at } else { self.start() };
        let span = Span { file: self.file, start: start as u32, end: (start + found.len()) as u32 };
        let hint = match found {
            ":" => Some("a rule is written `head(x) if condition`"),
            "," | "&" => Some("join conditions with `and`"),
            "=" => Some("`==` compares, and gives a new variable its value"),
            "!" => Some("write `not`"),
            "'" => Some("text stands in double quotes"),
            _ => None,
        };
        let found = if found.is_empty() { "the end".into() } else { format!("`{found}`") };
        let error = Diagnostic::error("syntax", format!("expected {what}, found {found}")).label(span, "");
        Err(Diagnostic { hint: hint.map(Into::into), ..error }.into())
    }

    fn expect(&mut self, token: &str) -> Parsed<()> {
        if self.eat(token) { Ok(()) } else { self.expected(&format!("`{token}`")) }
    }

    fn name(&mut self, what: &str) -> Parsed<Word> {
        let word = &self.ahead()[..word_length(self.ahead())];
        let is_name = word.starts_with(|c: char| !c.is_numeric()) && !KEYWORDS.contains(&word);
        if is_name { Ok(self.take(word.len())) } else { self.expected(what) }
    }

    /// The span leaves out the quotes.
    fn quoted(&mut self) -> Parsed<Word> {
        self.expect("\"")?;
        let (start, rest) = (self.at, &self.text[self.at..]);
        let length = rest.find(['"', '\n']).unwrap_or(rest.len());
        self.at += length;
        let word = Word { text: rest[..length].into(), span: self.since(start) };
        if !rest[length..].starts_with('"') {
            return Err(Diagnostic::error("syntax", "this text has no closing quote").label(word.span, "").into());
        }
        self.at += 1;
        Ok(word)
    }

    fn separated<T>(&mut self, by: &str, one: impl Fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut all = vec![one(self)?];
        while self.eat(by) {
            all.push(one(self)?);
        }
        Ok(all)
    }

    fn item(&mut self, file: &mut File, errors: &mut Vec<Diagnostic>) -> Parsed<()> {
        if self.eat(";") {
            return Ok(());
        } else if self.eat("use") {
            file.uses.push(self.quoted()?);
            return Ok(());
        } else if !self.eat("rules") {
            return self.expected("`rules Name { … }` or `use`");
        }
        let name = self.name("the name of the rule set")?;
        let bases = if self.eat("extends") { self.separated(",", |p| p.name("a rule set"))? } else { Vec::new() };
        self.expect("{")?;
        let mut rules = Vec::new();
        while !self.eat("}") {
            if self.ahead().is_empty() {
                return self.expected("`}`");
            } else if !self.eat(";") {
                let start = self.start();
                match self.rule() {
                    Ok(rule) => rules.push(rule),
                    Err(error) => {
                        errors.push(*error);
                        self.skip_rule(start);
                    }
                }
            }
        }
        file.sets.push(Set { name, bases, rules });
        Ok(())
    }

    /// Skips to a line that is indented no further than the rule at `start`.
    fn skip_rule(&mut self, start: usize) {
        let column = |at: usize| at - self.text[..at].rfind('\n').map_or(0, |newline| newline + 1);
        self.at = start;
        loop {
            let line = self.ahead().lines().next().unwrap_or_default().trim_end();
            self.at = self.start() + line.strip_suffix('}').filter(|kept| !kept.is_empty()).unwrap_or(line).len();
            if self.ahead().is_empty() || self.ahead().starts_with('}') || column(self.start()) <= column(start) {
                return;
            }
        }
    }

    fn rule(&mut self) -> Parsed<Rule> {
        (self.brackets, self.operands) = (0, 0);
        let doc = self.gap().lines().skip(1).filter_map(|line| Some(line.trim().strip_prefix("///")?.trim()));
        let doc = Some(doc.collect::<Vec<_>>().join(" ")).filter(|doc| !doc.is_empty());
        let mut name = self.name("a rule")?;
        let severity = match &*name.text {
            "error" => Some(Severity::Error),
            "warning" => Some(Severity::Warning),
            _ => None,
        };
        if severity.is_some() {
            name = self.name("a name for the violation")?;
        }
        self.expect("(")?;
        let arguments = self.arguments()?;
        self.close()?;
        let head = self.since(name.span.start as usize);
        let message = (severity.is_some() && self.ahead().starts_with('"')).then(|| self.quoted()).transpose()?;
        let body = self.eat("if").then(|| self.disjunction()).transpose()?;
        if !self.gap().contains('\n') && !self.ahead().is_empty() && !self.ahead().starts_with([';', '}']) {
            return self.expected(if body.is_some() { "`and`, `or` or a new line" } else { "`if` or a new line" });
        }
        Ok(Rule { severity, name, arguments, message, body, doc, head })
    }

    fn arguments(&mut self) -> Parsed<Vec<Expr>> {
        self.brackets += 1;
        if self.ahead().starts_with(')') { Ok(Vec::new()) } else { self.separated(",", Self::sum) }
    }

    fn close(&mut self) -> Parsed<()> {
        self.brackets -= 1;
        self.expect(")")
    }

    fn list(&mut self, by: &str, one: fn(&mut Self) -> Parsed<Expr>, node: fn(Vec<Expr>) -> Node) -> Parsed<Expr> {
        let start = self.start();
        let mut all = self.separated(by, one)?;
        Ok(if all.len() == 1 { all.remove(0) } else { Expr { node: node(all), span: self.since(start) } })
    }

    fn disjunction(&mut self) -> Parsed<Expr> {
        self.list("or", |parser| parser.list("and", Self::negation, Node::And), Node::Or)
    }

    fn spend(&mut self) -> Parsed<()> {
        self.operands += 1;
        if self.operands <= MAX_OPERANDS {
            return Ok(());
        }
        let error = Diagnostic::error("limit", format!("this rule has more than {MAX_OPERANDS} operands"));
        Err(error.label(self.since(self.at), "").hint("give a part of it a relation of its own").into())
    }

    fn negation(&mut self) -> Parsed<Expr> {
        let start = self.start();
        if self.eat("not") {
            self.spend()?;
            return Ok(Expr { node: Node::Not(self.negation()?.into()), span: self.since(start) });
        }
        let left = self.sum()?;
        let Some(cmp) = self.operator(&COMPARISONS) else { return Ok(left) };
        Ok(Expr { node: Node::Compare(cmp, [left, self.sum()?].into()), span: self.since(start) })
    }

    fn operator<T: Copy>(&mut self, choices: &[(&str, T)]) -> Option<T> {
        let goes_on = self.brackets > 0 || !self.gap().contains('\n');
        choices.iter().find(|(token, _)| goes_on && self.eat(token)).map(|&(_, meaning)| meaning)
    }

    fn chain(&mut self, operators: &[(&str, Operator)], one: fn(&mut Self) -> Parsed<Expr>) -> Parsed<Expr> {
        let (start, mut left) = (self.start(), one(self)?);
        while let Some(operator) = self.operator(operators) {
            left = Expr { node: Node::Apply(operator, [left, one(self)?].into()), span: self.since(start) };
        }
        Ok(left)
    }

    fn sum(&mut self) -> Parsed<Expr> {
        let product = |parser: &mut Self| parser.chain(&[("*", Operator::Mul), ("/", Operator::Div)], Self::signed);
        self.chain(&[("+", Operator::Add), ("-", Operator::Sub)], product)
    }

    fn signed(&mut self) -> Parsed<Expr> {
        self.spend()?;
        let start = self.start();
        let node = if self.eat("-") {
            let operand = self.signed()?;
            // The sign of `-5 degC` belongs to the number.
            match backplane_units::quantity(&self.text[start..self.at]) {
                Ok((si, Some(unit))) if unit.offset != 0.0 => Node::Literal(Value::number(si, Some(unit.dimension))),
                _ => {
                    let zero = Expr { node: Node::Literal(Value::pure(0.0)), span: operand.span };
                    Node::Apply(Operator::Sub, [zero, operand].into())
                }
            }
        } else {
            let base = self.primary()?;
            let Some(power) = self.operator(&[("^", Operator::Pow)]) else { return Ok(base) };
            Node::Apply(power, [base, self.signed()?].into())
        };
        Ok(Expr { node, span: self.since(start) })
    }

    fn primary(&mut self) -> Parsed<Expr> {
        let start = self.start();
        let node = if self.eat("(") {
            self.brackets += 1;
            let inner = self.disjunction()?;
            self.close()?;
            inner.node
        } else if self.ahead().starts_with('"') {
            Node::Literal(Value::Text(self.quoted()?.text))
        } else if self.ahead().starts_with(|c: char| c.is_ascii_digit()) {
            Node::Literal(self.quantity()?)
        } else {
            let name = self.name("a relation, a variable or a value")?;
            match name.text.parse() {
                Ok(truth) => Node::Literal(Value::Bool(truth)),
                Err(_) if self.operator(&[("(", ())]).is_some() => self.call(name)?,
                Err(_) => Node::Name(name.text),
            }
        };
        Ok(Expr { node, span: self.since(start) })
    }

    fn call(&mut self, name: Word) -> Parsed<Node> {
        let arguments = self.arguments()?;
        let node = match self.eat("for") {
            true => Node::Aggregate(name, arguments, self.disjunction()?.into()),
            false => Node::Call(name, arguments),
        };
        self.close().map(|()| node)
    }

    /// A number, and the longest unit that follows it on its line.
    fn quantity(&mut self) -> Parsed<Value> {
        let (start, ahead) = (self.start(), self.ahead());
        let length = |text: &str, within: fn(char) -> bool| text.find(|c| !within(c)).unwrap_or(text.len());
        let digits = length(ahead, |c| c.is_ascii_digit() || ".eE+-".contains(c)).min(MAX_OPERANDS);
        let digits = (1..=digits).rfind(|&end| ahead[..end].parse::<f64>().is_ok()).unwrap_or(1);
        self.at = start + digits;
        let rest = self.text[self.at..].trim_start_matches([' ', '\t']);
        let starts_unit = rest.starts_with(|c: char| c.is_alphabetic() || "%°".contains(c)) || rest.starts_with("1/");
        if starts_unit && !KEYWORDS.contains(&&rest[..word_length(rest)]) {
            let run = &rest[..length(rest, |c| c.is_alphanumeric() || "_%°*/^()-.".contains(c))];
            let ends = run.match_indices(['*', '/', ')', '-']).map(|(end, _)| end).chain([run.len()]);
            let end = ends.filter(|&end| backplane_units::parse(&run[..end]).is_some()).max();
            self.at = self.text.len() - rest.len() + end.unwrap_or(run.trim_end_matches(')').len());
        }
        match backplane_units::quantity(&self.text[start..self.at]) {
            Ok((si, Some(unit))) => Ok(Value::number(si, Some(unit.dimension))),
            Ok((si, None)) => Ok(Value::pure(si)),
            Err(message) => Err(Diagnostic::error("syntax", message).label(self.since(start), "").into()),
        }
    }
}
