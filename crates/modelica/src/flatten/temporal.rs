//! The translator as the host of the machine: references, and the operators that speak of time and events.

use backplane_ir::{Assertion, Clock, Cmp, ExprId, Exprs, Memo, Name, Node, Span, Switch};

use crate::eval::{Builtin, Context, Host, Index, Num, Symbols, Ty, Value};
use crate::fault::{Res, invalid, mismatch, unsupported};
use crate::translator::Translator;

impl Host for Translator<'_> {
    fn symbols(&mut self) -> &mut Symbols {
        &mut self.symbols
    }

    fn read(&mut self, component: usize, steps: &[(&str, Vec<Index>)]) -> Res<Value> {
        self.read_reference(self.resolved.components[component], steps)
    }

    fn size(&mut self, component: usize, steps: &[(&str, Vec<Index>)], axis: usize) -> Res<Option<usize>> {
        self.size_of_reference(self.resolved.components[component], steps, axis)
    }

    fn temporal(&mut self, operator: Builtin, arguments: &[Value], context: Context, span: Span) -> Res<Value> {
        let real = |at: usize| arguments[at].of_type(Ty::Real);
        let (ty, number) = match operator {
            Builtin::Pre => return arguments[0].map_scalars(&mut |_, number| self.pre(number)),
            Builtin::Der if matches!(arguments[0], Value::Record(_)) => {
                return arguments[0].map_scalars(&mut |_, number| self.der(number));
            }
            Builtin::Der if matches!(arguments[0], Value::Scalar(Ty::Integer, _)) => {
                return mismatch("an Integer has no derivative");
            }
            Builtin::Der => (Ty::Real, self.der(real(0)?)?),
            Builtin::Initial => (Ty::Boolean, self.symbols.node(Node::Initial)),
            Builtin::Terminal => (Ty::Boolean, self.symbols.node(Node::Terminal)),
            Builtin::Sample if real(1).is_ok() => (Ty::Boolean, self.sample(real(0)?, real(1)?, span)?),
            Builtin::Delay => {
                self.limit_delay(real(1)?, &arguments[2], span)?;
                (Ty::Real, self.delay(real(0)?, real(1)?))
            }
            Builtin::Reinit => return self.reinit(real(0)?, real(1)?, context.guard, span).map(|()| Value::Unset),
            Builtin::Terminate => {
                self.add_event(context.guard, Vec::new(), span);
                return Ok(Value::Unset);
            }
            Builtin::Edge | Builtin::Change => return invalid(format!("`{}` takes a variable", operator.name())),
            Builtin::InStream => (Ty::Real, self.in_stream(real(0)?)?),
            Builtin::ActualStream => (Ty::Real, self.actual_stream(real(0)?)?),
            _ => return self.clock_operator(operator, arguments, span),
        };
        Ok(Value::Scalar(ty, number))
    }

    fn edge(&mut self, condition: &Value, span: Span) -> Res<Num> {
        self.rising(condition, span)
    }

    fn require(&mut self, condition: Num, message: Name, fatal: bool, span: Span) {
        let (condition, origin) = (self.symbols.truth(condition), self.origin(span));
        let assertion = Assertion { condition, message, fatal, mode: None, origin };
        self.symbols.model.assertions.extend((condition != ExprId::TRUE).then_some(assertion));
    }
}

impl Translator<'_> {
    /// A subscript that varies has made a choice among variables.
    pub(super) fn pre(&mut self, number: Num) -> Res<Num> {
        let Num::Symbolic(e) = number else { return Ok(number) };
        match self.symbols.model.exprs.node(e) {
            Node::Var(id, 0) if self.symbols.model.variables[id].kind.is_parameter() => Ok(number),
            Node::Var(id, 0) => Ok(self.symbols.node(Node::Pre(id))),
            Node::If(condition, a, b) => {
                let (a, b) = (self.pre(self.symbols.num(a))?, self.pre(self.symbols.num(b))?);
                Ok(self.symbols.select(Ty::Real, Num::Symbolic(condition), a, b))
            }
            _ => invalid("only a variable has an earlier value"),
        }
    }

    fn der(&mut self, number: Num) -> Res<Num> {
        let variable = self.symbols.variable(number).map(|id| &self.symbols.model.variables[id]);
        if let Some(variable) =
            variable.filter(|variable| variable.kind == backplane_ir::Kind::Discrete && !variable.hidden)
        {
            return mismatch(format!("`{}` is discrete, so it has no derivative", variable.name));
        }
        let (e, mut delayed) = (self.symbols.real(number), false);
        let model = &mut self.symbols.model;
        let mut leaf = |exprs: &mut Exprs, leaf: ExprId| match exprs.node(leaf) {
            Node::Var(id, order) if !model.variables[id].kind.is_parameter() => exprs.der(id, order.saturating_add(1)),
            Node::Time => ExprId::ONE,
            node => {
                delayed |= matches!(node, Node::Delay(..));
                ExprId::ZERO
            }
        };
        let derivative = model.exprs.derivative(e, &mut Memo::default(), &mut leaf);
        if delayed { unsupported("the derivative of a `delay`") } else { Ok(self.symbols.num(derivative)) }
    }

    /// A duration that varies needs a limit that does not, and the run holds it to that.
    fn limit_delay(&mut self, duration: Num, limit: &Value, span: Span) -> Res<()> {
        let limit = if matches!(limit, Value::Unset) { duration } else { limit.of_type(Ty::Real)? };
        if self.symbols.varies(limit) {
            return mismatch("`delayMax`, or without that the time of a `delay`, cannot change during a run");
        }
        if limit != duration {
            let within = self.symbols.compare(Cmp::Le, Switch::Literal, duration, limit);
            self.require(within, "the time of this `delay` is above its `delayMax`".into(), true, span);
        }
        Ok(())
    }

    fn delay(&mut self, signal: Num, duration: Num) -> Num {
        if self.symbols.value(duration) == Some(0.0) || !self.symbols.varies(signal) {
            return signal;
        }
        let (signal, duration) = (self.symbols.real(signal), self.symbols.real(duration));
        self.symbols.node(Node::Delay(signal, duration))
    }

    /// True at `offset + n·period`.
    pub(super) fn sample(&mut self, offset: Num, period: Num, span: Span) -> Res<Num> {
        if self.symbols.varies(offset) || self.symbols.varies(period) {
            return mismatch("the start and the interval of `sample` cannot change during a run");
        }
        let (offset, period, origin) = (self.symbols.real(offset), self.symbols.real(period), self.origin(span));
        let clocks = &mut self.symbols.model.clocks;
        let clock = *self
            .flat
            .clocks
            .periodic
            .entry((offset, period))
            .or_insert_with(|| clocks.push(Clock { period, offset, origin }));
        Ok(self.symbols.node(Node::Tick(clock)))
    }
}
