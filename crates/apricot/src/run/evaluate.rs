//! Evaluates expressions, and finds the cells that they name.

use backplane_ir::{Binary, Cmp, ExprId, Exprs, Node, Span, Switch};

use super::*;
use crate::INF;
use crate::program::Base;
use crate::syntax::ast::{Expr, ExprKind, Ident, Operator};

/// Is given a cell, and says what comes of it.
pub type Access<'a, M> = &'a mut dyn FnMut(&mut M, CellId) -> Ran<Value>;

impl<'p> Machine<'p> {
    pub fn evaluate(&mut self, e: &'p Expr) -> Ran<Value> {
        Ok(match &e.kind {
            ExprKind::Number(value, _) => Value::Scalar(self.exprs.number(*value)),
            ExprKind::Bool(value) => Value::Scalar(Exprs::boolean(*value)),
            ExprKind::Text(text) => Value::Text(text.clone()),
            ExprKind::Null | ExprKind::Label(_) => Value::Reference(Vec::new()),
            ExprKind::This | ExprKind::Super => Value::object(self.frame().this),
            ExprKind::Name(..) | ExprKind::Index(..) => self.access(e, &mut |machine, cell| Ok(machine.read(cell)))?,
            ExprKind::Call(of, name, arguments) => self.call(of.as_deref(), name, arguments, e.span)?,
            ExprKind::Delegate(up, arguments) => self.delegate(*up, arguments, e.span)?,
            ExprKind::New(name, arguments) => match self.program.class(name) {
                Some(class) => {
                    let arguments = self.arguments(arguments)?;
                    Value::object(self.construct(class, arguments, e.span)?)
                }
                None => Value::Nothing,
            },
            ExprKind::NewArray(ty, sizes) => self.new_array(self.program.ty(ty), sizes, e.span)?,
            ExprKind::List(items) => {
                let items = self.arguments(items)?;
                self.array_of(Ty::of(Base::Unknown), items, e.span)?
            }
            ExprKind::Interval(ends) => Value::Interval(self.number(&ends[0])?, self.number(&ends[1])?),
            ExprKind::Negate(operand) => Value::Scalar(self.number(operand).map(|e| self.exprs.neg(e))?),
            ExprKind::Not(operand) => Value::Scalar(self.number(operand).map(|e| self.exprs.not(e))?),
            ExprKind::Binary(operator, sides) => Value::Scalar(self.binary(*operator, sides, e.span)?),
            ExprKind::Select(parts) => {
                let test = self.number(&parts[0])?;
                self.branch(test, e.span, |machine, holds| machine.evaluate(&parts[2 - usize::from(holds)]))?
            }
        })
    }

    /// As [`evaluate`](Self::evaluate), but the elements of a list get their type from `ty`.
    pub fn evaluate_as(&mut self, e: &'p Expr, ty: Ty) -> Ran<Value> {
        let ExprKind::List(items) = &e.kind else { return self.evaluate(e) };
        let items = items.iter().map(|item| self.evaluate_as(item, ty.element())).collect::<Ran<_>>()?;
        self.array_of(ty.element(), items, e.span)
    }

    pub fn arguments(&mut self, arguments: &'p [Expr]) -> Ran<Vec<Value>> {
        arguments.iter().map(|argument| self.evaluate(argument)).collect()
    }

    /// A number or a Boolean.
    pub fn number(&mut self, e: &'p Expr) -> Ran<ExprId> {
        let value = self.evaluate(e)?;
        self.scalar(value, e.span)
    }

    /// Of an interval, a value that is chosen from it.
    pub fn scalar(&mut self, value: Value, span: Span) -> Ran<ExprId> {
        match self.plain(value).ends() {
            Some((e, _)) if self.exprs.depth(e) > Exprs::MAX_DEPTH / 4 => {
                refuse("limit", "this value takes too many dependent steps to compute", span)
            }
            Some((low, high)) if low == high => Ok(low),
            Some((low, high)) => self.draw(low, high, span),
            None => refuse("type-mismatch", "this has no value", span),
        }
    }

    fn draw(&mut self, low: ExprId, high: ExprId, span: Span) -> Ran<ExprId> {
        let width = self.arithmetic(Binary::Sub, high, low, span)?;
        let limit = self.exprs.number(INF / 2.0);
        let tests = [(Cmp::Lt, ExprId::ZERO), (Cmp::Ge, limit), (Cmp::Gt, ExprId::ZERO)];
        let [is_empty, is_endless, is_wide] = tests.map(|(op, to)| self.exprs.compare(op, Switch::Literal, width, to));
        let is_unfit = self.exprs.or(is_empty, is_endless);
        let message = "no value can be chosen from an interval that is empty or endless";
        self.when(is_unfit, span, |_| fault("not-finite", message, span))?;
        let mut share = ExprId::ZERO;
        match self.phase {
            Phase::Testing => return refuse("unsupported", "a test cannot choose a value from an interval", span),
            Phase::Flowing(_, false) => {}
            _ => {
                let draw =
                    Draw { share: self.symbols.push(Symbol::Share), is_open: self.exprs.and(self.path, is_wide) };
                self.draws.push(draw);
                share = self.exprs.var(draw.share);
            }
        }
        if let Phase::Flowing(mode, is_entered) = self.phase {
            let cell = self.shares.get(&(mode, span)).copied().unwrap_or_else(|| self.new_variable(Base::Real, span));
            self.shares.insert((mode, span), cell);
            if is_entered {
                self.put(cell, Value::Scalar(share));
            }
            share = self.scalar_in(cell);
        }
        let offset = self.exprs.mul(share, width);
        Ok(self.exprs.add(low, offset))
    }

    /// Runs `access` on the cell that a name or an element is. A field of an array is that field of every element.
    pub fn access(&mut self, e: &'p Expr, access: Access<Self>) -> Ran<Value> {
        match &e.kind {
            ExprKind::Name(None, name) => match self.frame().locals.iter().rfind(|local| local.0 == name.text) {
                Some(&(_, cell)) => access(self, cell),
                None => self.access_field(self.frame().this, name, access),
            },
            ExprKind::Name(Some(of), name) => {
                let of = self.evaluate(of).map(|value| (value, of.span))?;
                self.for_object(of.0, of.1, &mut |machine, object| machine.access_field(object, name, access))
            }
            ExprKind::Index(array, index) => {
                let (of, at) = (self.evaluate(array)?, self.number(index).map(|e| self.whole(e))?);
                self.for_object(of, array.span, &mut |machine, array| {
                    machine.access_element(array, at, index.span, access)
                })
            }
            _ => {
                let cells = self.assigned_derivative(e)?;
                self.for_one(&cells, ("index-range", "this names no variable", e.span), access)
            }
        }
    }

    pub fn for_object(
        &mut self,
        of: Value,
        span: Span,
        run: &mut dyn FnMut(&mut Self, ObjectId) -> Ran<Value>,
    ) -> Ran<Value> {
        let targets = if let Value::Reference(targets) = of { targets } else { Vec::new() };
        self.for_one(&targets, ("missing-value", "this is null: nothing has been assigned to it", span), run)
    }

    /// As [`for_object`](Self::for_object), but for each element of an array.
    pub fn for_objects(
        &mut self,
        of: Value,
        span: Span,
        run: &mut dyn FnMut(&mut Self, ObjectId) -> Ran<Value>,
    ) -> Ran<Value> {
        self.for_object(of, span, &mut |machine, object| {
            if machine.objects[object].class.is_some() {
                return run(machine, object);
            }
            for cell in machine.objects[object].cells.clone() {
                machine.for_objects(machine.held(cell), span, run)?;
            }
            Ok(Value::Nothing)
        })
    }

    fn access_field(&mut self, object: ObjectId, name: &Ident, access: Access<Self>) -> Ran<Value> {
        let Some(class) = self.objects[object].class else {
            let mut items = Vec::new();
            for cell in self.objects[object].cells.clone() {
                items.push(
                    self.for_object(self.held(cell), name.span, &mut |it, one| it.access_field(one, name, access))?,
                );
            }
            return self.array_of(Ty::of(Base::Unknown), items, name.span);
        };
        let cell = match self.program.fields(class).position(|(_, field)| field.name.text == name.text) {
            Some(at) => self.objects[object].cells[at],
            None if &*name.text == "tw" => self.waiting_time(object, name.span)?,
            None => {
                return fault(
                    "unknown-name",
                    format!("`{}` has no variable `{}`", self.class_name(object), name.text),
                    name.span,
                );
            }
        };
        access(self, cell)
    }

    fn access_element(&mut self, array: ObjectId, index: ExprId, span: Span, access: Access<Self>) -> Ran<Value> {
        let length = self.objects[array].cells.len();
        if let Some(at) = self.exprs.literal(index) {
            return match self.objects[array].cells.get(at as usize).filter(|_| at >= 0.0) {
                Some(&cell) => access(self, cell),
                None => fault("index-range", format!("the index {at} is outside an array of {length}"), span),
            };
        }
        let option = |(cell, at): (CellId, u32)| {
            let at = self.exprs.number(at.into());
            (self.exprs.compare(Cmp::Eq, Switch::Literal, index, at), cell)
        };
        let options: Vec<_> = self.objects[array].cells.iter().copied().zip(0..).map(option).collect();
        self.for_one(&options, ("index-range", &format!("this index is outside an array of {length}"), span), access)
    }

    fn binary(&mut self, operator: Operator, [left, right]: &'p [Expr; 2], span: Span) -> Ran<ExprId> {
        let first = self.evaluate(left).map(|value| self.plain(value))?;
        if let Operator::And | Operator::Or = operator {
            let (test, decisive) = (self.scalar(first, span)?, operator == Operator::Or);
            let rest = |it: &mut Self, holds| {
                if holds == decisive { Ok(Value::Scalar(Exprs::boolean(holds))) } else { it.evaluate(right) }
            };
            return self.branch(test, span, rest).and_then(|value| self.scalar(value, span));
        }
        let second = self.evaluate(right).map(|value| self.plain(value))?;
        match (operator, &first, second.ends()) {
            (Operator::In, &Value::Scalar(x), Some((low, high))) => {
                let sides = [self.compare(Cmp::Ge, x, low), self.compare(Cmp::Le, x, high)];
                return Ok(self.all(sides));
            }
            (Operator::In, ..) => return self.is_in(first, second, [left.span, right.span]),
            (Operator::Compare(op @ (Cmp::Eq | Cmp::Ne)), Value::Reference(_) | Value::Text(_), _) => {
                let equal = self.equal(&first, &second, Switch::Located);
                return Ok(if op == Cmp::Eq { equal } else { self.exprs.not(equal) });
            }
            _ => {}
        }
        let (a, b) = (self.scalar(first, left.span)?, self.scalar(second, right.span)?);
        match operator {
            Operator::Arithmetic(op) => self.arithmetic(op, a, b, span),
            Operator::Compare(op) => Ok(self.compare(op, a, b)),
            Operator::Remainder => self.function("rem", &[a, b], span),
            _ => Ok(self.compare(Cmp::Ne, a, b)),
        }
    }

    fn arithmetic(&mut self, op: Binary, a: ExprId, b: ExprId, span: Span) -> Ran<ExprId> {
        match self.known(a).zip(self.known(b)) {
            Some((a, b)) => self.literal(op.apply(a, b), span),
            None => Ok(self.exprs.binary(op, a, b)),
        }
    }

    /// The value of a literal, with `Inf` as a true infinity.
    pub fn known(&self, e: ExprId) -> Option<f64> {
        self.exprs.literal(e).map(|value| if value.abs() >= INF { value * f64::INFINITY } else { value })
    }

    pub fn literal(&mut self, value: f64, span: Span) -> Ran<ExprId> {
        if value.is_nan() {
            fault("not-finite", "this is not a number", span)
        } else {
            Ok(self.exprs.number(value.clamp(-INF, INF)))
        }
    }

    pub fn compare(&mut self, op: Cmp, a: ExprId, b: ExprId) -> ExprId {
        match (op, self.known(b)) {
            _ if a == b => Exprs::boolean(!op.is_strict()),
            (Cmp::Le, Some(f64::INFINITY)) | (Cmp::Ge, Some(f64::NEG_INFINITY)) => ExprId::TRUE,
            _ => self.exprs.compare(op, Switch::Located, a, b),
        }
    }

    pub fn equal(&mut self, a: &Value, b: &Value, switch: Switch) -> ExprId {
        match (a, b) {
            _ if a == b => ExprId::TRUE,
            (Value::Reference(a), Value::Reference(b)) => {
                let [a, b] = [a, b].map(|targets| self.object_number(targets));
                self.exprs.compare(Cmp::Eq, switch, a, b)
            }
            _ => a.ends().zip(b.ends()).map_or(ExprId::FALSE, |(a, b)| {
                let ends = [(a.0, b.0), (a.1, b.1)].map(|(a, b)| self.exprs.compare(Cmp::Eq, switch, a, b));
                self.all(ends)
            }),
        }
    }

    /// What a reference variable holds: 0 for null.
    pub fn object_number(&mut self, targets: &OneOf<ObjectId>) -> ExprId {
        targets.iter().fold(ExprId::ZERO, |rest, &(test, object)| {
            let number = self.exprs.number((object.0 + 1).into());
            self.exprs.select(test, number, rest)
        })
    }

    /// `e` without its fraction.
    pub fn whole(&mut self, e: ExprId) -> ExprId {
        let mut is_whole = true;
        let mut pending = vec![e];
        let mut seen = rustc_hash::FxHashSet::default();
        while let Some(next) = pending.pop().filter(|_| is_whole) {
            match self.exprs.node(next) {
                _ if !seen.insert(next) => {}
                Node::Var(id, 0) => {
                    is_whole = self.cell_of(id).is_some_and(|cell| self.cells[cell].ty.base == Base::Int)
                }
                Node::If(_, a, b) => pending.extend([a, b]),
                Node::Binary(Binary::Add | Binary::Sub | Binary::Mul | Binary::Min | Binary::Max, a, b) => {
                    pending.extend([a, b])
                }
                Node::Unary(backplane_ir::Unary::Neg | backplane_ir::Unary::Abs, a) => pending.push(a),
                Node::Floor(..) => {}
                _ => is_whole = self.exprs.literal(next).is_some_and(|value| value.fract() == 0.0),
            }
        }
        if is_whole { e } else { functions::towards_zero(&mut self.exprs, e, ExprId::ZERO) }
    }
}
