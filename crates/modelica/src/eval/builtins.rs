//! The built-in functions. Those that speak of time, events and clocks are the host's.

use backplane_ir::{Binary, Cmp, Node, Span, Switch, Unary};

use super::operators::MULTIPLY;
use super::term::{Kind, Term};
use super::{Dims, Machine, Num, Symbols, Ty, Value, arrays};
use crate::fault::{Res, fault, mismatch};
use crate::syntax::ast::{Arithmetic, Operator};

macro_rules! builtins {
    ($($variant:ident $name:literal $required:literal [$($input:literal)*])*) => {
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub enum Builtin { Elementary(Unary), $($variant),* }

        impl Builtin {
            pub fn named(name: &str) -> Option<Self> {
                match name {
                    $($name => Some(Self::$variant),)*
                    _ => Unary::ALL[2..].iter().find(|op| op.name() == name).map(|&op| Self::Elementary(op)),
                }
            }

            pub fn name(self) -> &'static str {
                match self { Self::Elementary(op) => op.name(), $(Self::$variant => $name),* }
            }

            /// How many inputs must be given, and the names of all. `*` stands for any number more.
            pub fn inputs(self) -> (usize, &'static [&'static str]) {
                match self { Self::Elementary(_) => (1, &["u"]), $(Self::$variant => ($required, &[$($input),*])),* }
            }
        }
    };
}

builtins! {
    Sign "sign" 1 ["v"]  Log10 "log10" 1 ["u"]  Atan2 "atan2" 2 ["u1" "u2"]
    Div "div" 2 ["x" "y"]  Mod "mod" 2 ["x" "y"]  Rem "rem" 2 ["x" "y"]
    Ceil "ceil" 1 ["x"]  Floor "floor" 1 ["x"]  Whole "integer" 1 ["x"]  Ordinal "Integer" 1 ["e"]
    Text "String" 1 ["x" "minimumLength" "leftJustified" "significantDigits" "format"]
    SemiLinear "semiLinear" 3 ["x" "positiveSlope" "negativeSlope"]  Homotopy "homotopy" 2 ["actual" "simplified"]
    NoEvent "noEvent" 1 ["expr"]  Smooth "smooth" 2 ["p" "expr"]  Pure "pure" 1 ["call"]
    Assert "assert" 2 ["condition" "message" "level"]
    Rank "ndims" 1 ["A"]  Size "size" 1 ["A" "i"]  Scalar "scalar" 1 ["A"]  Vector "vector" 1 ["A"]
    Matrix "matrix" 1 ["A"]  Promote "promote" 2 ["A" "n"]  Identity "identity" 1 ["n"]  Diagonal "diagonal" 1 ["v"]
    Zeros "zeros" 1 ["*"]  Ones "ones" 1 ["*"]  Fill "fill" 2 ["*"]  Cat "cat" 2 ["*"]  Linspace "linspace" 3 ["x1" "x2" "n"]
    Min "min" 1 ["x" "y"]  Max "max" 1 ["x" "y"]  Sum "sum" 1 ["A"]  Product "product" 1 ["A"]
    SumRows "sum of an iteration" 1 ["A"]  Differs "difference from pre" 2 ["now" "before"]
    Transpose "transpose" 1 ["A"]  OuterProduct "outerProduct" 2 ["x" "y"]  Symmetric "symmetric" 1 ["A"]
    Cross "cross" 2 ["x" "y"]  Skew "skew" 1 ["x"]
    Der "der" 1 ["expr"]  Pre "pre" 1 ["y"]  Edge "edge" 1 ["b"]  Change "change" 1 ["v"]
    Initial "initial" 0 []  Terminal "terminal" 0 []  Sample "sample" 1 ["u" "c"]
    Delay "delay" 2 ["expr" "delayTime" "delayMax"]  Reinit "reinit" 2 ["x" "expr"]  Terminate "terminate" 1 ["message"]
    InStream "inStream" 1 ["v"]  ActualStream "actualStream" 1 ["v"]
    Clock "Clock" 0 ["c" "resolution" "solverMethod" "interval" "intervalCounter" "condition" "startInterval"]
    Previous "previous" 1 ["u"]  Hold "hold" 1 ["u"]  NoClock "noClock" 1 ["u"]
    SubSample "subSample" 1 ["u" "factor"]  SuperSample "superSample" 1 ["u" "factor"]
    ShiftSample "shiftSample" 2 ["u" "shiftCounter" "resolution"]  BackSample "backSample" 2 ["u" "backCounter" "resolution"]
    Interval "interval" 0 ["u"]  FirstTick "firstTick" 0 ["u"]
}

impl Machine<'_> {
    pub(super) fn builtin(&mut self, builtin: Builtin, terms: &[Option<Term>], span: Span) -> Res<Value> {
        match (builtin, terms) {
            (Builtin::NoEvent, [Some(inner)]) => return self.with_switch(Switch::Literal, |this| this.eval(inner)),
            (Builtin::Assert, [Some(condition), Some(message), level]) => {
                return self.assert(condition, message, level.as_ref(), span).map(|()| Value::Unset);
            }
            (Builtin::Size, [Some(array), Some(axis)]) => return self.size(array, axis),
            _ => {}
        }
        let evaluate = |term: &Option<Term>| term.as_ref().map_or(Ok(Value::Unset), |term| self.eval(term));
        let arguments = terms.iter().map(evaluate).collect::<Res<Vec<_>>>()?;
        match self.array_function(builtin, &arguments)? {
            Some(result) => Ok(result),
            None => self.scalar_function(builtin, &arguments, span),
        }
    }

    fn assert(&mut self, condition: &Term, message: &Term, level: Option<&Term>, span: Span) -> Res<()> {
        let outer = std::mem::replace(&mut self.in_message, false);
        let condition = self.condition(condition);
        self.in_message = outer;
        let condition = condition?;
        if condition == Num::TRUE {
            return Ok(());
        }
        let level =
            level.map_or(Ok(Num::Known(2.0)), |level| Ok::<_, crate::fault::Fault>(self.eval(level)?.scalar()?.1))?;
        let fatal = self.symbols().compare(Cmp::Ne, Switch::Literal, level, Num::Known(1.0));
        self.in_message = true;
        let message = self.guarded(Num::FALSE, |this| this.eval(message));
        self.in_message = outer;
        let message = match message {
            Err(error) if error.code == "unsupported" => "the assertion fails".into(),
            other => other?.text()?.clone(),
        };
        if (fatal, condition, self.context.guard) == (Num::TRUE, Num::FALSE, Num::TRUE) && !self.calls.is_empty() {
            return Err(fault("assertion", &*message));
        }
        let warns = self.symbols().not(fatal);
        for (applies, fatal) in [(fatal, true), (warns, false)] {
            self.guarded(applies, |this| this.require(condition, message.clone(), fatal, span));
        }
        Ok(())
    }

    fn size(&mut self, array: &Term, axis: &Term) -> Res<Value> {
        let axis = self.eval(axis).and_then(|axis| self.size_from(&axis))?.wrapping_sub(1);
        if let Kind::Component(component, steps) = &*array.kind {
            let steps = self.steps(steps)?;
            if let Some(size) = self.host.size(*component, &steps, axis)? {
                return Ok(Value::integer(size as f64));
            }
        }
        let array = self.eval(array)?;
        match array.dims().get(axis) {
            Some(&size) => Ok(Value::integer(size as f64)),
            None => mismatch(format!("{} has no dimension {}", array.described(), axis.wrapping_add(1))),
        }
    }

    /// The size of a dimension that is given by a number, or by all the values of a type.
    pub fn size_from(&mut self, value: &Value) -> Res<usize> {
        if let ([size], None | Some(Value::Scalar(Ty::Boolean | Ty::Enumeration(_), _))) =
            (value.dims(), value.items().first())
        {
            return Ok(*size);
        }
        value.of_type(Ty::Integer)?;
        match self.symbols().settled(value)?.number()? {
            size if size >= 0.0 => Ok(size as usize),
            size => Err(fault("index-range", format!("a size cannot be {size}"))),
        }
    }

    fn sizes_from(&mut self, values: &[Value]) -> Res<Dims> {
        values.iter().map(|value| self.size_from(value)).collect()
    }

    /// `None` if it is not one that takes arrays as wholes.
    fn array_function(&mut self, builtin: Builtin, arguments: &[Value]) -> Res<Option<Value>> {
        let Some(first) = arguments.first() else { return Ok(None) };
        Ok(Some(match (builtin, &arguments[1..]) {
            (Builtin::Pure, _) => first.clone(),
            (Builtin::Smooth, [inner]) => first.of_type(Ty::Integer).map(|_| inner.clone())?,
            (Builtin::Rank, _) => Value::integer(first.dims().len() as f64),
            (Builtin::Size, _) => Value::vector(first.dims().iter().map(|&size| Value::integer(size as f64)).collect()),
            (Builtin::Scalar, _) => arrays::reshape(first, 0)?,
            (Builtin::Vector, _) => arrays::reshape(first, 1)?,
            (Builtin::Matrix, _) => arrays::reshape(first, 2)?,
            (Builtin::Promote, [rank]) => arrays::promote(first, self.size_from(rank)?.min(64)),
            (Builtin::Identity, _) => arrays::identity(self.size_from(first)?)?,
            (Builtin::Diagonal, _) => arrays::diagonal(first)?,
            (Builtin::Zeros, _) => Value::filled(&self.sizes_from(arguments)?, Value::integer(0.0))?,
            (Builtin::Ones, _) => Value::filled(&self.sizes_from(arguments)?, Value::integer(1.0))?,
            (Builtin::Fill, sizes) => Value::filled(&self.sizes_from(sizes)?, first.clone())?,
            (Builtin::Cat, parts) => arrays::concatenate(self.size_from(first)?.saturating_sub(1), parts)?,
            (Builtin::Linspace, [last, count]) => self.linspace(first, last, count)?,
            (Builtin::Transpose, _) => arrays::transpose(first)?,
            (Builtin::Symmetric, _) => arrays::symmetric(first)?,
            (Builtin::Sum, _) => self.sum(elements(first)?)?,
            (Builtin::SumRows, _) => self.sum(&(0..first.dims()[0]).map(|row| first.row(row)).collect::<Vec<_>>())?,
            (Builtin::Product, _) => {
                self.fold(elements(first)?, &|this, a, b| this.binary(MULTIPLY, a, b))?.unwrap_or(Value::integer(1.0))
            }
            (Builtin::Min | Builtin::Max, [] | [Value::Unset]) => self.extreme(builtin, elements(first)?)?,
            (Builtin::Min | Builtin::Max, _) => self.extreme(builtin, arguments)?,
            (Builtin::OuterProduct, [second]) => match (first.dims(), second.dims()) {
                (&[n], &[m]) => {
                    arrays::tabulate(n, m, |i, j| self.binary(MULTIPLY, &first.items()[i], &second.items()[j]))?
                }
                _ => return mismatch("`outerProduct` takes two vectors"),
            },
            (Builtin::Skew, _) => self.skew(first)?,
            (Builtin::Cross, [second]) if second.dims() != [3] => return second.unexpected("a vector of size 3"),
            (Builtin::Cross, [second]) => self.skew(first).and_then(|skew| self.binary(MULTIPLY, &skew, second))?,
            (Builtin::Text, _) => self.text_of(arguments)?,
            _ => return Ok(None),
        }))
    }

    fn linspace(&mut self, first: &Value, last: &Value, count: &Value) -> Res<Value> {
        let count = super::Array::count(&[self.size_from(count)?])?;
        if count < 2 {
            return mismatch("`linspace` needs at least two points");
        }
        let shares = Value::vector((0..count).map(|k| Value::real(k as f64 / (count - 1) as f64)).collect());
        let width = self.binary(Operator::Plain(Arithmetic::Sub), last, first)?;
        let rises = self.binary(MULTIPLY, &width, &shares)?;
        self.binary(Operator::Elementwise(Arithmetic::Add), first, &rises)
    }

    fn skew(&mut self, vector: &Value) -> Res<Value> {
        if vector.dims() != [3] {
            return vector.unexpected("a vector of size 3");
        }
        arrays::tabulate(3, 3, |row, column| match (column + 3 - row) % 3 {
            0 => Ok(Value::real(0.0)),
            1 => self.negate(&vector.items()[3 - row - column]),
            _ => Ok(vector.items()[3 - row - column].clone()),
        })
    }

    fn extreme(&mut self, builtin: Builtin, values: &[Value]) -> Res<Value> {
        let least = builtin == Builtin::Min;
        let extreme = self.fold(values, &|this, a, b| {
            let ((first, a), (second, b)) = (a.scalar()?, b.scalar()?);
            let ty = first.join(second)?;
            let ops = if ty == Ty::Boolean { [Binary::Or, Binary::And] } else { [Binary::Max, Binary::Min] };
            Ok(Value::Scalar(ty, this.symbols().binary(ops[usize::from(least)], a, b)))
        })?;
        Ok(extreme.unwrap_or(Value::real(if least { f64::MAX } else { f64::MIN })))
    }

    /// Applies to each element, where arguments are arrays.
    fn scalar_function(&mut self, builtin: Builtin, arguments: &[Value], span: Span) -> Res<Value> {
        if let Some(array) = arguments.iter().find(|argument| !argument.dims().is_empty()) {
            if let Some(other) = arguments.iter().find(|other| !other.dims().is_empty() && other.dims() != array.dims())
            {
                return other.unexpected(&array.described());
            }
            let item = |at: usize| {
                let items = arguments.iter().map(|argument| argument.items().get(at).unwrap_or(argument).clone());
                self.scalar_function(builtin, &items.collect::<Vec<_>>(), span)
            };
            return Ok(Value::array(array.dims(), (0..array.items().len()).map(item).collect::<Res<_>>()?));
        }
        match self.numeric_function(builtin, arguments)? {
            Some((ty, number)) => Ok(Value::Scalar(ty, number)),
            None => self.host.temporal(builtin, arguments, self.context, span),
        }
    }

    fn numeric_function(&mut self, builtin: Builtin, arguments: &[Value]) -> Res<Option<(Ty, Num)>> {
        let (switch, symbols) = (self.context.switch, self.host.symbols());
        let real = |at: usize| arguments[at].of_type(Ty::Real);
        Ok(Some(match builtin {
            Builtin::Elementary(Unary::Abs) => (arguments[0].scalar()?.0, symbols.unary(Unary::Abs, real(0)?)),
            Builtin::Elementary(op) => (Ty::Real, symbols.unary(op, real(0)?)),
            Builtin::Atan2 => (Ty::Real, symbols.binary(Binary::Atan2, real(0)?, real(1)?)),
            Builtin::Log10 => match real(0)? {
                Num::Known(value) => (Ty::Real, Num::Known(value.log10())),
                number => {
                    let natural = symbols.unary(Unary::Log, number);
                    (Ty::Real, symbols.binary(Binary::Div, natural, Num::Known(std::f64::consts::LN_10)))
                }
            },
            Builtin::Sign => match symbols.settle(real(0)?) {
                Num::Known(value) => (Ty::Integer, Num::Known(if value == 0.0 { 0.0 } else { value.signum() })),
                Num::Symbolic(e) => (Ty::Integer, Num::Symbolic(symbols.model.exprs.sign(Switch::Literal, e))),
            },
            Builtin::Floor => (Ty::Real, symbols.floor(switch, real(0)?)),
            Builtin::Whole => (Ty::Integer, symbols.floor(switch, real(0)?)),
            Builtin::Ceil => (Ty::Real, self.ceil(real(0)?)),
            Builtin::Div | Builtin::Mod | Builtin::Rem => {
                let (x, y) = (real(0)?, real(1)?);
                (arguments[0].scalar()?.0.join(arguments[1].scalar()?.0)?, self.divide(builtin, x, y))
            }
            Builtin::Differs => {
                (Ty::Boolean, symbols.compare(Cmp::Ne, switch, arguments[0].scalar()?.1, arguments[1].scalar()?.1))
            }
            Builtin::Ordinal => match arguments[0] {
                Value::Scalar(Ty::Enumeration(_), number) => (Ty::Integer, number),
                _ => return arguments[0].unexpected("a value of an enumeration"),
            },
            Builtin::SemiLinear => (Ty::Real, semi_linear(symbols, real(0)?, real(1)?, real(2)?)),
            Builtin::Homotopy => match real(0)? {
                Num::Symbolic(actual) if symbols.value(real(0)?).is_none() => {
                    let simplified = symbols.real(real(1)?);
                    (Ty::Real, symbols.node(Node::Homotopy(actual, simplified)))
                }
                known => (Ty::Real, known),
            },
            _ => return Ok(None),
        }))
    }

    fn ceil(&mut self, x: Num) -> Num {
        let (switch, symbols) = (self.context.switch, self.symbols());
        let mirrored = symbols.unary(Unary::Neg, x);
        let floor = symbols.floor(switch, mirrored);
        symbols.unary(Unary::Neg, floor)
    }

    /// `mod` rounds the quotient down; `div` and `rem` round it towards zero.
    fn divide(&mut self, builtin: Builtin, x: Num, y: Num) -> Num {
        let (switch, symbols) = (self.context.switch, self.symbols());
        let quotient = symbols.binary(Binary::Div, x, y);
        let mut whole = symbols.floor(switch, quotient);
        if builtin != Builtin::Mod {
            let negative = symbols.compare(Cmp::Lt, Switch::Literal, whole, Num::Known(0.0));
            let ceil = self.ceil(quotient);
            whole = self.symbols().select(Ty::Real, negative, ceil, whole);
        }
        if builtin == Builtin::Div {
            return whole;
        }
        let multiple = self.symbols().binary(Binary::Mul, whole, y);
        self.symbols().binary(Binary::Sub, x, multiple)
    }
}

/// At zero flow a slope that only these functions determine would be free. A vanishing leak between the slopes then
/// makes it the mean of its neighbours.
fn semi_linear(symbols: &mut Symbols, x: Num, positive: Num, negative: Num) -> Num {
    let [forward, still] = [Cmp::Gt, Cmp::Eq].map(|op| symbols.compare(op, Switch::Literal, x, Num::Known(0.0)));
    let slope = symbols.select(Ty::Real, forward, positive, negative);
    let (product, gap) = (symbols.binary(Binary::Mul, x, slope), symbols.binary(Binary::Sub, positive, negative));
    let leak = if symbols.varies(gap) { symbols.binary(Binary::Mul, Num::Known(1e-100), gap) } else { return product };
    symbols.select(Ty::Real, still, leak, product)
}

fn elements(array: &Value) -> Res<&[Value]> {
    if array.dims().is_empty() { array.unexpected("an array") } else { Ok(array.items()) }
}
