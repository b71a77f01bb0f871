//! The syntax tree, and the table of its names.

use backplane_ir::{Binary, Cmp, IdVec, Name, Span, Unary, id};
use rustc_hash::FxHashMap;

id!(
    /// A name, with its primes.
    Symbol
);

#[derive(Clone, Debug, Default)]
pub struct Symbols {
    names: IdVec<Symbol, Name>,
    numbers: FxHashMap<Name, Symbol>,
}

impl Symbols {
    pub fn intern(&mut self, name: &str) -> Symbol {
        self.find(name).unwrap_or_else(|| {
            let symbol = self.names.push(name.into());
            self.numbers.insert(self.names[symbol].clone(), symbol);
            symbol
        })
    }

    pub fn find(&self, name: &str) -> Option<Symbol> {
        self.numbers.get(name).copied()
    }

    pub fn all(&self) -> &IdVec<Symbol, Name> {
        &self.names
    }
}

impl std::ops::Index<Symbol> for Symbols {
    type Output = str;
    fn index(&self, symbol: Symbol) -> &str {
        &self.names[symbol]
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Word {
    pub symbol: Symbol,
    pub span: Span,
}

#[derive(Debug, Default)]
pub struct File {
    pub includes: Vec<(String, Span)>,
    pub classes: Vec<Class>,
    /// Whether a discrete assignment sees the ones before it, as in the first versions of the language.
    pub in_order: bool,
}

#[derive(Debug)]
pub struct Class {
    pub name: Word,
    pub parameters: Vec<Word>,
    /// Discrete assignments to plain names, and creations.
    pub initial: Vec<Action>,
    pub body: Vec<Action>,
}

#[derive(Debug)]
pub struct Action {
    pub kind: Act,
    pub span: Span,
}

#[derive(Debug)]
pub enum Act {
    /// With anything but fields on the left, it is an equation to solve.
    Continuous(Expr, Expr),
    Discrete(Expr, Expr),
    Create {
        holder: Option<Expr>,
        class: Word,
        arguments: Vec<Expr>,
    },
    Terminate(Expr),
    Move {
        object: Expr,
        parent: Expr,
    },
    If(Vec<(Expr, Vec<Action>)>, Vec<Action>),
    Match(Expr, Vec<(Expr, Vec<Action>)>),
    For(Symbol, Expr, Vec<Action>),
    Hypothesis(Option<Name>, Expr),
    /// A claim, or what is assigned to `_3D`, `_3DView` or `_plot`. No run depends on it.
    Remark(#[expect(dead_code, reason = "kept as data")] Expr),
}

#[derive(Debug)]
pub struct Expr {
    pub term: Term,
    pub span: Span,
}

#[derive(Debug)]
pub enum Term {
    Number(f64),
    /// A symbol of the table of strings.
    Text(Symbol),
    Name(Symbol),
    Field(Box<Expr>, Word),
    /// `object ? field`
    Has(Box<Expr>, Symbol),
    Index(Box<Expr>, Vec<Expr>),
    Call(Function, Vec<Expr>),
    Vector(Vec<Expr>),
    Sum {
        term: Box<Expr>,
        each: Symbol,
        over: Box<Expr>,
        filter: Option<Box<Expr>>,
    },
    Let(Vec<(Symbol, Expr)>, Box<Expr>),
    Type(Word),
    /// `(e)'`
    Rate(Box<Expr>),
    /// `e'[x]`
    Partial(Box<Expr>, Box<Expr>),
    /// A figure of `_3D` with its properties.
    Figure(#[expect(dead_code, reason = "kept as data")] Word, Vec<(Word, Expr)>),
    /// A call of `format`, which only labels a figure.
    Label(Vec<Expr>),
}

/// A built-in function or an operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    Unary(Unary),
    /// Element by element.
    Binary(Binary),
    /// `*`, which multiplies matrices too.
    Product,
    Compare(Cmp),
    Bits(Bits),
    Remainder,
    /// `first:last` or `first:step:last`
    Range,
    Floor,
    Ceil,
    Round,
    Rint,
    Signum,
    Log10,
    Cbrt,
    ToRadians,
    ToDegrees,
    Dot,
    Cross,
    Norm,
    Length,
    Transpose,
    Inverse,
    Determinant,
    Zeros,
    Ones,
    Identity,
    Random,
    Print,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bits {
    And,
    Or,
    Xor,
    Left,
    Right,
}

impl Function {
    /// The function of that name, with the least and the most arguments that it takes.
    pub fn named(name: &str) -> Option<(Function, usize, usize)> {
        use Function::*;
        let of_one = match name {
            "atan2" => return Some((Binary(self::Binary::Atan2), 2, 2)),
            "min" => return Some((Binary(self::Binary::Min), 2, 2)),
            "max" => return Some((Binary(self::Binary::Max), 2, 2)),
            "dot" => return Some((Dot, 2, 2)),
            "cross" => return Some((Cross, 2, 2)),
            "zeros" => return Some((Zeros, 1, 2)),
            "ones" => return Some((Ones, 1, 2)),
            "print" => return Some((Print, 1, 2)),
            "rand" => return Some((Random, 0, 0)),
            "floor" => Floor,
            "ceil" => Ceil,
            "round" => Round,
            "rint" => Rint,
            "signum" => Signum,
            "log10" => Log10,
            "cbrt" => Cbrt,
            "toRadians" => ToRadians,
            "toDegrees" => ToDegrees,
            "norm" => Norm,
            "length" => Length,
            "trans" => Transpose,
            "inv" => Inverse,
            "det" => Determinant,
            "eye" => Identity,
            _ => Unary(self::Unary::ALL.into_iter().find(|op| op.name() == name)?),
        };
        Some((of_one, 1, 1))
    }
}

impl Expr {
    pub fn operands(&self) -> Vec<&Expr> {
        match &self.term {
            Term::Number(_) | Term::Text(_) | Term::Name(_) | Term::Type(_) => Vec::new(),
            Term::Field(inner, _) | Term::Has(inner, _) | Term::Rate(inner) => vec![inner],
            Term::Index(vector, indices) => std::iter::once(&**vector).chain(indices).collect(),
            Term::Call(_, items) | Term::Vector(items) | Term::Label(items) => items.iter().collect(),
            Term::Sum { term, over, filter, .. } => [&**over, term].into_iter().chain(filter.as_deref()).collect(),
            Term::Let(bindings, body) => bindings.iter().map(|binding| &binding.1).chain([&**body]).collect(),
            Term::Partial(of, by) => vec![of, by],
            Term::Figure(_, properties) => properties.iter().map(|property| &property.1).collect(),
        }
    }

    /// Whether it names fields, or elements of them, that can be assigned.
    pub fn is_place(&self) -> bool {
        match &self.term {
            Term::Name(_) | Term::Field(..) => true,
            Term::Index(vector, _) => vector.is_place() && !matches!(vector.term, Term::Vector(_)),
            Term::Vector(items) => !items.is_empty() && items.iter().all(Expr::is_place),
            _ => false,
        }
    }
}
