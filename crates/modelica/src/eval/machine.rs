//! The evaluation of a term.

use std::sync::Arc;

use backplane_ir::{Cmp, Name, Span, Switch};

use super::term::{FunctionId, Kind, Slot, Step, Subscript, Term};
use super::{Array, Builtin, Closure, Index, Num, Symbols, Ty, Value, arrays};
use crate::fault::{Locate, Res, invalid, mismatch};

/// What the machine asks of the model around it. During a run there is none, and the defaults hold.
pub trait Host {
    fn symbols(&mut self) -> &mut Symbols;

    /// The value that a [`Kind::Component`] names.
    fn read(&mut self, _component: usize, _steps: &[(&str, Vec<Index>)]) -> Res<Value> {
        invalid("a function cannot read the variables of a model")
    }

    /// One dimension of it, if the declarations tell.
    fn size(&mut self, _component: usize, _steps: &[(&str, Vec<Index>)], _axis: usize) -> Res<Option<usize>> {
        Ok(None)
    }

    /// The operators that speak of time, events and clocks.
    fn temporal(&mut self, operator: Builtin, _arguments: &[Value], _context: Context, _span: Span) -> Res<Value> {
        invalid(format!("a function cannot use `{}`", operator.name()))
    }

    /// When a branch of a `when` with this condition is active.
    fn edge(&mut self, _condition: &Value, _span: Span) -> Res<Num> {
        invalid("a function cannot have a `when`")
    }

    /// Has the run check a condition.
    fn require(&mut self, _condition: Num, _message: Name, _fatal: bool, _span: Span) {}
}

/// What surrounds the text that is being evaluated.
#[derive(Clone, Copy)]
pub struct Context {
    /// The condition under which the text is reached.
    pub guard: Num,
    pub switch: Switch,
}

impl Default for Context {
    fn default() -> Self {
        Self { guard: Num::TRUE, switch: Switch::Located }
    }
}

/// The local variables, and whether statements are being skipped.
#[derive(Clone)]
pub struct Frame {
    pub locals: Vec<Value>,
    pub broken: Num,
    pub returned: Num,
}

impl Frame {
    pub fn new(locals: Vec<Value>) -> Self {
        Self { locals, broken: Num::FALSE, returned: Num::FALSE }
    }
}

pub struct Machine<'h> {
    pub(super) host: &'h mut dyn Host,
    pub(super) frame: Frame,
    pub(super) context: Context,
    /// The functions that are running, each with the guard of its call.
    pub(super) calls: Vec<(FunctionId, Num)>,
    pub(super) iterations: usize,
    /// In the message of an assertion, a value that varies may be written by name.
    pub(super) in_message: bool,
}

impl<'h> Machine<'h> {
    pub fn new(host: &'h mut dyn Host, context: Context) -> Self {
        Self { host, frame: Frame::new(Vec::new()), context, calls: Vec::new(), iterations: 0, in_message: false }
    }

    pub(super) fn symbols(&mut self) -> &mut Symbols {
        self.host.symbols()
    }

    pub fn eval(&mut self, term: &Term) -> Res<Value> {
        let value = self.eval_kind(&term.kind, term.span).at(term.span)?;
        if let (Value::Array(array), false) = (&value, matches!(*term.kind, Kind::Local(_) | Kind::Constant(_))) {
            self.spend_on_elements(array.items.len()).at(term.span)?;
        }
        Ok(value)
    }

    /// All the results of a call; of anything else, its one value.
    pub fn eval_all(&mut self, term: &Term) -> Res<Vec<Value>> {
        match &*term.kind {
            Kind::Call(call) => self.eval_call(call, term.span).at(term.span),
            _ => Ok(vec![self.eval(term)?]),
        }
    }

    /// A call whose results nobody takes can only say something, so its texts are messages.
    pub fn perform(&mut self, call: &Term) -> Res<()> {
        let outer = std::mem::replace(&mut self.in_message, true);
        let outcome = self.eval_all(call);
        self.in_message = outer;
        outcome.map(drop)
    }

    fn eval_kind(&mut self, kind: &Kind, span: Span) -> Res<Value> {
        match kind {
            Kind::Constant(value) => Ok(value.clone()),
            Kind::Local(slot) => Ok(self.frame.locals.get(*slot).cloned().unwrap_or_default()),
            Kind::Component(component, steps) => {
                let steps = self.steps(steps)?;
                let value = self.host.read(*component, &steps)?;
                self.check_component_bounds(*component, &steps, span).map(|()| value)
            }
            Kind::Index(base, subscripts) => {
                let (base, indices) = (self.eval(base)?, self.indices(subscripts)?);
                indices.iter().zip(base.dims()).for_each(|(index, &size)| self.check_bound(index, size, span));
                self.symbols().index(&base, &indices)
            }
            Kind::Field(base, name) => self.eval(base)?.field(name),
            Kind::Negate(operand) => self.eval(operand).and_then(|value| self.negate(&value)),
            Kind::Not(operand) => self.eval(operand).and_then(|value| self.not(&value)),
            Kind::Binary(op, a, b) => self.eval_binary(*op, a, b),
            Kind::If(condition, a, b) => self.conditional(condition, a, b),
            Kind::Range(start, step, stop) => self.range(start, step.as_ref(), stop),
            Kind::Array(items) => arrays::unified(Value::stack(&[items.len()], self.eval_each(items)?)?),
            Kind::Matrix(rows) => arrays::matrix(&rows.iter().map(|row| self.eval_each(row)).collect::<Res<Vec<_>>>()?),
            Kind::Comprehension(body, slot, range) => {
                let (range, mut items) = (self.iteration(range)?, Vec::new());
                self.spend(range.items().len())?;
                for item in range.items() {
                    self.set(*slot, item.clone());
                    items.push(self.eval(body)?);
                    Array::count(&[range.items().len(), items[0].items().len()])?;
                }
                Value::stack(&[items.len()], items)
            }
            Kind::Builtin(builtin, arguments) => self.builtin(*builtin, arguments, span),
            Kind::Call(call) => match self.eval_call(call, span)?.into_iter().next() {
                Some(first) => Ok(first),
                None => mismatch("this function has no output"),
            },
            Kind::Partial(call) => {
                let (function, bound) = self.callee(call)?;
                Ok(Value::Function(Arc::new(Closure { function, bound })))
            }
        }
    }

    pub(super) fn eval_each(&mut self, terms: &[Term]) -> Res<Vec<Value>> {
        terms.iter().map(|term| self.eval(term)).collect()
    }

    /// With the values of parameters put in.
    pub(super) fn eval_settled(&mut self, term: &Term) -> Res<Value> {
        let value = self.eval(term)?;
        self.symbols().settled(&value)
    }

    pub(super) fn condition(&mut self, term: &Term) -> Res<Num> {
        let condition = self.eval(term)?.of_type(Ty::Boolean).at(term.span)?;
        Ok(self.symbols().settle(condition))
    }

    /// The vector that a loop runs over.
    pub fn iteration(&mut self, range: &Term) -> Res<Value> {
        let value = self.eval(range)?;
        if value.dims().len() == 1 { Ok(value) } else { value.unexpected("a vector to run over").at(range.span) }
    }

    pub fn set(&mut self, slot: Slot, value: Value) {
        if self.frame.locals.len() <= slot {
            self.frame.locals.resize(slot + 1, Value::Unset);
        }
        self.frame.locals[slot] = value;
    }

    fn indices(&mut self, subscripts: &[Subscript]) -> Res<Vec<Index>> {
        subscripts.iter().map(|subscript| subscript.as_ref().map(|term| self.eval_settled(term)).transpose()).collect()
    }

    pub fn steps<'t>(&mut self, steps: &'t [Step]) -> Res<Vec<(&'t str, Vec<Index>)>> {
        steps.iter().map(|(name, subscripts)| Ok((&**name, self.indices(subscripts)?))).collect()
    }

    fn check_component_bounds(&mut self, component: usize, steps: &[(&str, Vec<Index>)], span: Span) -> Res<()> {
        for (depth, (name, indices)) in steps.iter().enumerate() {
            for (axis, index) in indices.iter().enumerate().filter(|(_, index)| index.iter().any(|at| !at.is_known())) {
                if let Some(size) =
                    self.host.size(component, &[&steps[..depth], &[(*name, Vec::new())]].concat(), axis)?
                {
                    self.check_bound(index, size, span);
                }
            }
        }
        Ok(())
    }

    /// Has the run check a subscript that varies.
    pub(super) fn check_bound(&mut self, index: &Index, size: usize, span: Span) {
        let Some(Value::Scalar(Ty::Integer, number @ Num::Symbolic(_))) = *index else { return };
        let symbols = self.symbols();
        let above = symbols.compare(Cmp::Ge, Switch::Literal, number, Num::Known(1.0));
        let below = symbols.compare(Cmp::Le, Switch::Literal, number, Num::Known(size as f64));
        let inside = symbols.and(above, below);
        self.require(inside, format!("a subscript is outside 1:{size}").into(), true, span);
    }

    /// Has the run check a condition wherever this text is reached.
    pub(super) fn require(&mut self, condition: Num, message: Name, fatal: bool, span: Span) {
        let (guard, symbols) = (self.context.guard, self.symbols());
        let skipped = symbols.not(guard);
        let condition = symbols.or(skipped, condition);
        self.host.require(condition, message, fatal, span);
    }

    /// Does `work` as text that is reached only if `condition` holds.
    pub(super) fn guarded<T>(&mut self, condition: Num, work: impl FnOnce(&mut Self) -> T) -> T {
        let guard = self.context.guard;
        self.context.guard = self.symbols().and(guard, condition);
        let result = work(self);
        self.context.guard = guard;
        result
    }

    pub(super) fn with_switch<T>(&mut self, switch: Switch, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.context.switch, switch);
        let result = work(self);
        self.context.switch = outer;
        result
    }

    fn conditional(&mut self, condition: &Term, a: &Term, b: &Term) -> Res<Value> {
        let condition = self.condition(condition)?;
        if let Num::Known(holds) = condition {
            return self.eval(if holds != 0.0 { a } else { b });
        }
        let opposite = self.symbols().not(condition);
        let a = self.guarded(condition, |this| this.eval(a))?;
        let b = self.guarded(opposite, |this| this.eval(b))?;
        self.symbols().choose(condition, &a, &b)
    }

    fn range(&mut self, start: &Term, step: Option<&Term>, stop: &Term) -> Res<Value> {
        let (start, stop) = (self.eval_settled(start)?, self.eval_settled(stop)?);
        let mut ty = start.scalar()?.0.join(stop.scalar()?.0)?;
        let step = match step {
            Some(step) => {
                let step = self.eval_settled(step)?;
                ty = ty.join(step.scalar()?.0)?;
                step.number()?
            }
            None => 1.0,
        };
        if step == 0.0 {
            return mismatch("the step of a range cannot be zero");
        }
        let (start, stop) = (start.number()?, stop.number()?);
        let count = (((stop - start) / step * (1.0 + 4.0 * f64::EPSILON)).floor() + 1.0).max(0.0) as usize;
        let items = (0..Array::count(&[count])?).map(|k| Value::Scalar(ty, Num::Known(start + k as f64 * step)));
        Ok(Value::vector(items.collect()))
    }
}
