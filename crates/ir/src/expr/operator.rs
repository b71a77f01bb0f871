//! The operators, and the one definition of what each computes. Booleans are 0 and 1.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Unary {
    Neg,
    Not,
    Abs,
    Sqrt,
    Exp,
    Log,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
}

impl Unary {
    pub const ALL: [Unary; 15] = {
        use Unary::*;
        [Neg, Not, Abs, Sqrt, Exp, Log, Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh, Tanh]
    };

    pub fn name(self) -> &'static str {
        const NAMES: [&str; 15] = [
            "-", "not", "abs", "sqrt", "exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh",
            "tanh",
        ];
        NAMES[self as usize]
    }

    #[inline]
    pub fn apply(self, x: f64) -> f64 {
        match self {
            Unary::Neg => -x,
            Unary::Not => 1.0 - x,
            Unary::Abs => x.abs(),
            Unary::Sqrt => x.sqrt(),
            Unary::Exp => x.exp(),
            Unary::Log => x.ln(),
            Unary::Sin => x.sin(),
            Unary::Cos => x.cos(),
            Unary::Tan => x.tan(),
            Unary::Asin => x.asin(),
            Unary::Acos => x.acos(),
            Unary::Atan => x.atan(),
            Unary::Sinh => x.sinh(),
            Unary::Cosh => x.cosh(),
            Unary::Tanh => x.tanh(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Binary {
    Add,
    Sub,
    Mul,
    Div,
    Pow,
    Min,
    Max,
    Atan2,
    And,
    Or,
}

impl Binary {
    pub const ALL: [Binary; 10] = {
        use Binary::*;
        [Add, Sub, Mul, Div, Pow, Min, Max, Atan2, And, Or]
    };

    pub fn name(self) -> &'static str {
        ["+", "-", "*", "/", "^", "min", "max", "atan2", "and", "or"][self as usize]
    }

    /// `min` and `max` pass a NaN on, so that it is reported and not hidden.
    #[inline]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Binary::Add => a + b,
            Binary::Sub => a - b,
            Binary::Mul | Binary::And => a * b,
            Binary::Div => a / b,
            Binary::Pow => power(a, b),
            Binary::Min if a < b || a.is_nan() => a,
            Binary::Max | Binary::Or if a > b || a.is_nan() => a,
            Binary::Min | Binary::Max | Binary::Or => b,
            Binary::Atan2 => a.atan2(b),
        }
    }
}

/// `a ^ b`, with a square as one multiplication.
#[inline]
pub fn power(a: f64, b: f64) -> f64 {
    if b == 2.0 { a * a } else { a.powf(b) }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Cmp {
    Lt,
    Le,
    Gt,
    Ge,
    Eq,
    Ne,
}

impl Cmp {
    pub const ALL: [Cmp; 6] = [Cmp::Lt, Cmp::Le, Cmp::Gt, Cmp::Ge, Cmp::Eq, Cmp::Ne];

    pub fn name(self) -> &'static str {
        ["<", "<=", ">", ">=", "==", "!="][self as usize]
    }

    /// Whether it is false for equal sides.
    pub fn is_strict(self) -> bool {
        matches!(self, Cmp::Lt | Cmp::Gt | Cmp::Ne)
    }

    #[inline]
    pub fn holds<T: PartialOrd>(self, a: T, b: T) -> bool {
        match self {
            Cmp::Lt => a < b,
            Cmp::Le => a <= b,
            Cmp::Gt => a > b,
            Cmp::Ge => a >= b,
            Cmp::Eq => a == b,
            Cmp::Ne => a != b,
        }
    }
}
