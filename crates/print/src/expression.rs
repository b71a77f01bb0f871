//! One expression as text, LaTeX or MathML, with no more parentheses than its meaning needs.
//!
//! Expressions share their operands, so writing each out in full could take exponential space. A long term that is
//! used more than once is given a name instead, `$1`, and written once.

use backplane_ir::{Binary, Cmp, ExprId, Exprs, IdVec, Model, Node, Unary, VarId};
use rustc_hash::FxHashMap;

use crate::Notation;

/// A shared term of more nodes than this gets a name.
const LONGEST_REPEATED: u32 = 24;

/// How tightly an expression holds together, loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    If,
    Or,
    And,
    Not,
    Comparison,
    Sum,
    Product,
    Sign,
    Power,
    Atom,
}

pub struct Printer<'a> {
    model: &'a Model,
    notation: Notation,
    names: IdVec<VarId, String>,
    /// In order of id, so each comes after those that it uses.
    shared: Vec<ExprId>,
}

impl<'a> Printer<'a> {
    /// A printer for `roots`, which are all the expressions that will be printed.
    pub fn new(model: &'a Model, notation: Notation, roots: &[ExprId]) -> Self {
        Self { model, notation, names: variable_names(model, notation), shared: shared_terms(&model.exprs, roots) }
    }

    /// The dotted path of a variable. That of a hidden variable starts with `$`.
    pub fn variable(&self, variable: VarId, order: u8) -> String {
        self.names[variable].clone() + &self.notation.pick("'", "'", "<mtext>′</mtext>").repeat(order.into())
    }

    pub fn expression(&self, e: ExprId) -> String {
        let mut out = String::new();
        self.operand(e, Binding::If, &mut out);
        out
    }

    /// The name and the value of each term that has a name.
    pub fn terms(&self) -> impl Iterator<Item = (String, String)> {
        self.shared.iter().map(|&term| {
            let mut value = String::new();
            self.write(term, &mut value);
            (self.expression(term), value)
        })
    }

    fn operand(&self, e: ExprId, needed: Binding, out: &mut String) {
        let start = out.len();
        if self.write_or_name(e, out) < needed {
            self.enclose(start, out);
        }
    }

    /// An operand after an arithmetic operator, where a bare minus sign would read badly.
    fn later_operand(&self, e: ExprId, needed: Binding, out: &mut String) {
        let start = out.len();
        if self.write_or_name(e, out) < needed || out[start..].starts_with(self.notation.minus()) {
            self.enclose(start, out);
        }
    }

    fn enclose(&self, start: usize, out: &mut String) {
        out.insert_str(start, self.notation.pick("(", "\\left(", "<mrow><mo>(</mo>"));
        out.push_str(self.notation.pick(")", "\\right)", "<mo>)</mo></mrow>"));
    }

    fn write_or_name(&self, e: ExprId, out: &mut String) -> Binding {
        match self.shared.binary_search(&e) {
            Ok(position) => atom(&self.notation.name(&format!("${}", position + 1)), out),
            Err(_) => self.write(e, out),
        }
    }

    fn write(&self, e: ExprId, out: &mut String) -> Binding {
        let (notation, exprs) = (self.notation, &self.model.exprs);
        match exprs.node(e) {
            Node::Number(bits) => self.number(f64::from_bits(bits), out),
            Node::Bool(value) => atom(&notation.word(&value.to_string()), out),
            Node::Enum(id, position) => {
                atom(&notation.word(&self.model.enumerations[id].values[position as usize]), out)
            }
            Node::Var(variable, order) => atom(&self.variable(variable, order), out),
            Node::Pre(variable) => {
                let [open, close] = ["(", ")"].map(|bracket| notation.symbol(bracket));
                let [start, end] = notation.pick(["", ""], ["", ""], ["<mrow>", "</mrow>"]);
                atom(&[start, &notation.word("pre"), &open, &self.names[variable], &close, end].concat(), out)
            }
            Node::Time => atom(&notation.word("time"), out),
            Node::Dt => atom(&notation.word("dt"), out),
            Node::Initial => self.call("initial", &[], out),
            Node::Terminal => self.call("terminal", &[], out),
            Node::Tick(clock) => atom(&notation.word(&format!("tick({})", clock.0)), out),
            Node::Unary(op, a) => self.unary(op, a, out),
            Node::Binary(op, a, b) => self.binary(op, a, b, out),
            Node::Compare(op, _, a, b) => self.comparison(op, a, b, out),
            Node::Floor(_, a) => self.call("floor", &[a], out),
            Node::If(condition, a, b) => match sign_argument(exprs, e) {
                Some(argument) => self.call("sign", &[argument], out),
                None => self.conditional(condition, a, b, out),
            },
            Node::Call(call, output) => {
                let call = exprs.call_of(call);
                let routine = exprs.routine(call.routine);
                self.call(routine.name(), &call.arguments, out);
                atom(&if routine.outputs() > 1 { notation.symbol(&format!("[{output}]")) } else { String::new() }, out)
            }
            Node::Delay(a, b) => self.call("delay", &[a, b], out),
            Node::Homotopy(a, b) => self.call("homotopy", &[a, b], out),
        }
    }

    fn number(&self, value: f64, out: &mut String) -> Binding {
        if value == std::f64::consts::PI {
            return atom(self.notation.pick("pi", "\\pi", "<mi>π</mi>"), out);
        }
        let digits = self.notation.number(value);
        out.push_str(&digits);
        match (digits.contains(self.notation.pick(" ", " ", "·")), value < 0.0) {
            (true, _) => Binding::Product,
            (false, true) => Binding::Sign,
            (false, false) => Binding::Atom,
        }
    }

    fn unary(&self, op: Unary, a: ExprId, out: &mut String) -> Binding {
        match (op, self.notation) {
            (Unary::Neg, _) => {
                // `-(a * b)` and `-a * b` have the same value.
                out.push_str(self.notation.minus());
                self.later_operand(a, Binding::Product, out);
                Binding::Product
            }
            (Unary::Not, notation) => {
                out.push_str(notation.pick("not ", "\\lnot ", "<mo>¬</mo>"));
                self.operand(a, notation.pick(Binding::Not, Binding::Atom, Binding::Atom), out);
                Binding::Not
            }
            (Unary::Sqrt, Notation::Latex) => self.between("\\sqrt{", &[a], "", "}", out),
            (Unary::Abs, Notation::Latex) => self.between("\\left|", &[a], "", "\\right|", out),
            (Unary::Sqrt, Notation::MathMl) => self.between("<msqrt>", &[a], "", "</msqrt>", out),
            (Unary::Abs, Notation::MathMl) => {
                self.between("<mrow><mo>|</mo><mrow>", &[a], "", "</mrow><mo>|</mo></mrow>", out)
            }
            _ => self.call(op.name(), &[a], out),
        }
    }

    fn binary(&self, op: Binary, a: ExprId, b: ExprId, out: &mut String) -> Binding {
        let notation = self.notation;
        let (symbol, binding, right) = match op {
            Binary::Min | Binary::Max | Binary::Atan2 => return self.call(op.name(), &[a, b], out),
            Binary::Pow => return self.power(a, b, out),
            Binary::Div if notation == Notation::Latex => {
                self.between("\\frac{", &[a, b], "}{", "}", out);
                return Binding::Power;
            }
            Binary::Div if notation == Notation::MathMl => {
                self.between("<mfrac><mrow>", &[a, b], "</mrow><mrow>", "</mrow></mfrac>", out);
                return Binding::Power;
            }
            Binary::Add => (notation.pick(" + ", " + ", "<mo>+</mo>"), Binding::Sum, Binding::Sum),
            Binary::Sub => (notation.pick(" - ", " - ", "<mo>−</mo>"), Binding::Sum, Binding::Product),
            Binary::Mul => (notation.pick(" * ", " \\cdot ", "<mo>·</mo>"), Binding::Product, Binding::Product),
            Binary::Div => (" / ", Binding::Product, Binding::Sign),
            Binary::And => (notation.pick(" and ", " \\land ", "<mo>∧</mo>"), Binding::And, Binding::And),
            Binary::Or => (notation.pick(" or ", " \\lor ", "<mo>∨</mo>"), Binding::Or, Binding::Or),
        };
        self.operand(a, binding, out);
        out.push_str(symbol);
        if binding < Binding::Sum {
            self.operand(b, right, out);
        } else {
            self.later_operand(b, right, out);
        }
        binding
    }

    fn power(&self, base: ExprId, exponent: ExprId, out: &mut String) -> Binding {
        out.push_str(self.notation.pick("", "{", "<msup><mrow>"));
        self.operand(base, Binding::Atom, out);
        out.push_str(self.notation.pick("^", "}^{", "</mrow><mrow>"));
        self.operand(exponent, self.notation.pick(Binding::Atom, Binding::If, Binding::If), out);
        out.push_str(self.notation.pick("", "}", "</mrow></msup>"));
        Binding::Power
    }

    fn comparison(&self, op: Cmp, a: ExprId, b: ExprId, out: &mut String) -> Binding {
        let latex = ["<", "\\le", ">", "\\ge", "=", "\\ne"][op as usize];
        let mathml = self.notation.symbol(["&lt;", "≤", "&gt;", "≥", "=", "≠"][op as usize]);
        self.operand(a, Binding::Sum, out);
        out.extend([" ", self.notation.pick(op.name(), latex, &mathml), " "]);
        self.operand(b, Binding::Sum, out);
        Binding::Comparison
    }

    fn conditional(&self, condition: ExprId, a: ExprId, b: ExprId, out: &mut String) -> Binding {
        let parts = [("if ", condition, Binding::Or), (" then ", a, Binding::Or), (" else ", b, Binding::If)];
        for (keyword, e, needed) in parts {
            out.push_str(&self.notation.keyword(keyword));
            self.operand(e, needed, out);
        }
        Binding::If
    }

    fn call(&self, function: &str, arguments: &[ExprId], out: &mut String) -> Binding {
        out.push_str(&self.notation.word(function));
        let (open, close) =
            self.notation.pick(("(", ")"), ("\\!\\left(", "\\right)"), ("<mrow><mo>(</mo>", "<mo>)</mo></mrow>"));
        self.between(open, arguments, &self.notation.symbol(", "), close, out)
    }

    fn between(&self, open: &str, operands: &[ExprId], separator: &str, close: &str, out: &mut String) -> Binding {
        out.push_str(open);
        for (position, &operand) in operands.iter().enumerate() {
            out.push_str(if position > 0 { separator } else { "" });
            self.write_or_name(operand, out);
        }
        atom(close, out)
    }
}

fn atom(text: &str, out: &mut String) -> Binding {
    out.push_str(text);
    Binding::Atom
}

/// `x`, if `e` is the form that [`Exprs::sign`] gives to `sign(x)`.
fn sign_argument(exprs: &Exprs, e: ExprId) -> Option<ExprId> {
    let Node::If(positive, ExprId::ONE, otherwise) = exprs.node(e) else { return None };
    let Node::If(negative, minus_one, ExprId::ZERO) = exprs.node(otherwise) else { return None };
    let Node::Compare(Cmp::Gt, switch, x, ExprId::ZERO) = exprs.node(positive) else { return None };
    let mirrored = exprs.node(negative) == Node::Compare(Cmp::Lt, switch, x, ExprId::ZERO);
    (mirrored && exprs.literal(minus_one) == Some(-1.0)).then_some(x)
}

/// Hidden variables need not have distinct paths, so those that repeat one are numbered.
fn variable_names(model: &Model, notation: Notation) -> IdVec<VarId, String> {
    let mut repeats = FxHashMap::<String, u32>::default();
    let mut name = |id: VarId| {
        let path = model.path(id);
        if !model.variables[id].hidden {
            return path;
        }
        match *repeats.entry(path.clone()).and_modify(|count| *count += 1).or_insert(1) {
            1 => format!("${path}"),
            count => format!("${path}${count}"),
        }
    };
    model.variables.ids().map(|id| notation.name(&name(id))).collect()
}

/// The terms that are long and used more than once. Operands have lower ids than their users, so no walk is needed.
fn shared_terms(exprs: &Exprs, roots: &[ExprId]) -> Vec<ExprId> {
    let mut uses: IdVec<ExprId, u32> = vec![0; exprs.count()].into();
    roots.iter().for_each(|&root| uses[root] += 1);
    for e in uses.ids().rev() {
        if uses[e] > 0 {
            exprs.operands(e).into_iter().for_each(|operand| uses[operand] += 1);
        }
    }
    let mut lengths: IdVec<ExprId, u32> = vec![1; exprs.count()].into();
    let mut shared = Vec::new();
    for e in uses.ids().filter(|&e| uses[e] > 0) {
        let length = exprs.operands(e).into_iter().map(|operand| lengths[operand]).fold(1, u32::saturating_add);
        if uses[e] > 1 && length > LONGEST_REPEATED {
            shared.push(e);
        } else {
            lengths[e] = length;
        }
    }
    shared
}
