//! Prints expressions. In the IR every value is a number, so conversions are added where Modelica's types need them.

use std::fmt::Write;

use backplane_ir::{Binary, Cmp, EnumId, ExprId, IdVec, Model, Node, Switch, Type, Unary, VarId};
use rustc_hash::FxHashMap;

use super::plain::flows;

/// How tightly an expression binds, loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    If,
    Or,
    And,
    Not,
    Relation,
    Sum,
    Product,
    Power,
    Atom,
}

pub struct Printer<'m> {
    model: &'m Model,
    pub names: IdVec<VarId, String>,
    /// The name of each enumeration, and its values.
    pub enumerations: IdVec<EnumId, (String, Vec<String>)>,
    pub text: String,
    /// The type of each expression, and how many nodes it has as a tree.
    facts: FxHashMap<ExprId, (Type, usize)>,
}

pub fn number(value: f64) -> String {
    match value.clamp(f64::MIN, f64::MAX) {
        value if value.is_nan() => "(0 / 0)".into(),
        value if is_integer(value) => format!("{}", value + 0.0),
        value => format!("{value:?}"),
    }
}

fn is_integer(value: f64) -> bool {
    value.fract() == 0.0 && value.abs() < 1e9
}

/// The type in which two values are compared or chosen between.
pub fn common(a: Type, b: Type) -> Type {
    match (a, b) {
        _ if a == b => a,
        (Type::Real, _) | (_, Type::Real) => Type::Real,
        _ => Type::Int,
    }
}

impl<'m> Printer<'m> {
    pub fn new(
        model: &'m Model,
        names: IdVec<VarId, String>,
        enumerations: IdVec<EnumId, (String, Vec<String>)>,
    ) -> Self {
        Self { model, names, enumerations, text: String::new(), facts: FxHashMap::default() }
    }

    pub fn put(&mut self, text: impl std::fmt::Display) {
        write!(self.text, "{text}").expect("a String takes any text");
    }

    pub fn type_of(&mut self, e: ExprId) -> Type {
        self.facts(e).0
    }

    pub fn size_of(&mut self, e: ExprId) -> usize {
        self.facts(e).1
    }

    fn facts(&mut self, e: ExprId) -> (Type, usize) {
        if let Some(&known) = self.facts.get(&e) {
            return known;
        }
        let size =
            self.model.exprs.operands(e).iter().fold(1usize, |size, &one| size.saturating_add(self.size_of(one)));
        let ty = match self.model.exprs.node(e) {
            Node::Number(bits) if is_integer(f64::from_bits(bits)) => Type::Int,
            Node::Enum(id, _) => Type::Enum(id),
            Node::Var(id, 0) | Node::Pre(id) => self.model.variables[id].ty,
            Node::Bool(_) | Node::Initial | Node::Terminal | Node::Tick(_) | Node::Compare(..) => Type::Bool,
            Node::Unary(Unary::Not, _) | Node::Binary(Binary::And | Binary::Or, ..) => Type::Bool,
            Node::Unary(Unary::Neg | Unary::Abs, a) => common(Type::Int, self.type_of(a)),
            Node::Binary(Binary::Add | Binary::Sub | Binary::Mul | Binary::Min | Binary::Max, a, b) => {
                common(Type::Int, common(self.type_of(a), self.type_of(b)))
            }
            Node::If(_, a, b) => common(self.type_of(a), self.type_of(b)),
            _ => Type::Real,
        };
        self.facts.insert(e, (ty, size));
        (ty, size)
    }

    /// As a value of the type `wanted`.
    pub fn expression(&mut self, e: ExprId, wanted: Type) {
        self.operand(e, wanted, Level::If);
    }

    /// The left side of an equation, which cannot be an `if`.
    pub fn left_side(&mut self, e: ExprId, wanted: Type) {
        self.operand(e, wanted, Level::Or);
    }

    fn operand(&mut self, e: ExprId, wanted: Type, least: Level) {
        let (own, literal) = (self.type_of(e), self.model.exprs.literal(e));
        let mut around = |before: &str, after: &str| {
            self.put(before);
            self.operand(e, own, Level::Sum);
            self.put(after);
        };
        match (own, wanted, literal) {
            _ if own == wanted || (own, wanted) == (Type::Int, Type::Real) => self.bracketed(e, least),
            (_, Type::Bool, Some(value)) => self.put(value != 0.0),
            (_, Type::Enum(id), Some(position)) => self.literal(id, position as usize),
            (Type::Bool, ..) => around("(if ", " then 1 else 0)"),
            (Type::Enum(_), ..) => around("(Integer(", ") - 1)"),
            (_, Type::Bool, _) => around("(", " > 0.5)"),
            (_, Type::Enum(id), _) => {
                self.put(format!("{}(1 + ", self.enumerations[id].0));
                self.operand(e, Type::Int, Level::Product);
                self.put(")");
            }
            _ => around("integer(", " + 0.5)"),
        }
    }

    fn literal(&mut self, id: EnumId, position: usize) {
        let (name, values) = &self.enumerations[id];
        self.put(format!("{name}.{}", values[position.min(values.len() - 1)]));
    }

    fn bracketed(&mut self, e: ExprId, least: Level) {
        let (exprs, node) = (&self.model.exprs, self.model.exprs.node(e));
        let is_literal = matches!(node, Node::Compare(_, Switch::Literal, ..) | Node::Floor(Switch::Literal, _));
        let opener = match is_literal && flows(exprs, &self.model.variables, e) {
            true => "noEvent(",
            false if self.level(node) < least => "(",
            false => return self.node(e, node),
        };
        self.put(opener);
        self.node(e, node);
        self.put(")");
    }

    fn level(&mut self, node: Node) -> Level {
        match node {
            Node::If(..) => Level::If,
            Node::Binary(Binary::Or, ..) => Level::Or,
            Node::Compare(Cmp::Eq | Cmp::Ne, _, a, b) if self.compared_as(a, b) == Type::Real => Level::Or,
            Node::Binary(Binary::And, ..) => Level::And,
            Node::Unary(Unary::Not, _) => Level::Not,
            Node::Compare(..) => Level::Relation,
            Node::Binary(Binary::Add | Binary::Sub, ..) | Node::Unary(Unary::Neg, _) => Level::Sum,
            Node::Number(bits) if f64::from_bits(bits) < 0.0 => Level::Sum,
            Node::Binary(Binary::Mul | Binary::Div, ..) => Level::Product,
            Node::Binary(Binary::Pow, ..) => Level::Power,
            _ => Level::Atom,
        }
    }

    fn compared_as(&mut self, a: ExprId, b: ExprId) -> Type {
        common(self.type_of(a), self.type_of(b))
    }

    fn call(&mut self, name: &str, arguments: &[ExprId]) {
        self.put(name);
        for (position, &argument) in arguments.iter().enumerate() {
            self.put(if position == 0 { "(" } else { ", " });
            self.expression(argument, Type::Real);
        }
        self.put(")");
    }

    fn infix(&mut self, symbol: &str, ty: Type, [a, b]: [ExprId; 2], [left, right]: [Level; 2]) {
        self.operand(a, ty, left);
        self.put(format_args!(" {symbol} "));
        self.operand(b, ty, right);
    }

    fn node(&mut self, e: ExprId, node: Node) {
        match node {
            Node::Number(bits) => self.put(number(f64::from_bits(bits))),
            Node::Bool(value) => self.put(value),
            Node::Enum(id, position) => self.literal(id, position as usize),
            Node::Var(id, 0) => self.text.push_str(&self.names[id]),
            Node::Var(id, _) => self.put(format!("der({})", self.names[id])),
            Node::Pre(id) => self.put(format!("pre({})", self.names[id])),
            Node::Time => self.put("time"),
            Node::Initial => self.put("initial()"),
            Node::Terminal => self.put("terminal()"),
            Node::Tick(id) => self.call("sample", &[self.model.clocks[id].offset, self.model.clocks[id].period]),
            Node::Unary(op @ (Unary::Neg | Unary::Not), a) => {
                let (sign, ty, least) = if op == Unary::Neg {
                    ("-", Type::Real, Level::Product)
                } else {
                    ("not ", Type::Bool, Level::Relation)
                };
                self.put(sign);
                self.operand(a, ty, least);
            }
            Node::Unary(op, a) => self.call(op.name(), &[a]),
            Node::Binary(op, a, b) => self.binary(op, [a, b]),
            Node::Compare(op, _, a, b) => self.relation(op, [a, b]),
            Node::Floor(_, a) => self.call("floor", &[a]),
            Node::If(condition, a, b) => {
                let ty = self.type_of(e);
                self.put("if ");
                self.choice(condition, [a, b], ty);
            }
            Node::Delay(signal, time) => {
                self.call("delay", &[signal, time]);
                let variables = &self.model.variables;
                let varies = |e, node| {
                    node == Node::Time
                        || self.model.exprs.variable_of(e).is_some_and(|id| !variables[id].kind.is_parameter())
                };
                if self.model.exprs.any(time, varies) {
                    self.text.insert_str(self.text.len() - 1, ", 1e60");
                }
            }
            Node::Homotopy(actual, simplified) => self.call("homotopy", &[actual, simplified]),
            Node::Call(..) | Node::Dt => unreachable!("calls have been written out, and the rules leave no `dt`"),
        }
    }

    fn choice(&mut self, condition: ExprId, [a, b]: [ExprId; 2], ty: Type) {
        self.left_side(condition, Type::Bool);
        self.put(" then ");
        self.left_side(a, ty);
        if let Node::If(condition, a, b) = self.model.exprs.node(b) {
            self.put(" elseif ");
            return self.choice(condition, [a, b], ty);
        }
        self.put(" else ");
        self.expression(b, ty);
    }

    fn binary(&mut self, op: Binary, operands: [ExprId; 2]) {
        let (ty, levels) = match op {
            Binary::Add | Binary::Sub => (Type::Real, [Level::Sum, Level::Product]),
            Binary::Mul | Binary::Div => (Type::Real, [Level::Product, Level::Power]),
            Binary::Pow => (Type::Real, [Level::Atom, Level::Atom]),
            Binary::And => (Type::Bool, [Level::And, Level::And]),
            Binary::Or => (Type::Bool, [Level::Or, Level::Or]),
            Binary::Min | Binary::Max | Binary::Atan2 => return self.call(op.name(), &operands),
        };
        self.infix(op.name(), ty, operands, levels);
    }

    /// Outside functions, Modelica has no `==` or `<>` for Reals.
    fn relation(&mut self, op: Cmp, operands: [ExprId; 2]) {
        let (ty, sides) = (self.compared_as(operands[0], operands[1]), [Level::Sum; 2]);
        let [first, joint, second] = match (op, ty) {
            (Cmp::Eq, Type::Real) => ["<=", " and ", ">="],
            (Cmp::Ne, Type::Real) => ["<", " or ", ">"],
            _ => return self.infix(if op == Cmp::Ne { "<>" } else { op.name() }, ty, operands, sides),
        };
        self.infix(first, ty, operands, sides);
        self.put(joint);
        self.infix(second, ty, operands, sides);
    }
}
