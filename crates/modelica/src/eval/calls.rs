//! Calls of functions. A call on values that vary is written out as expressions; if that cannot be done, because a
//! loop or external code needs the values, the call becomes a routine that the run executes.

use std::sync::Arc;

use backplane_ir::{Name, Span, Switch};

use super::machine::Frame;
use super::term::{Body, Call, Element, External, Function, FunctionId, Variable};
use super::{Dims, Machine, Num, Record, Value};
use crate::fault::{Locate, Res, fault, mismatch, unsupported};
use crate::native;

const DEEPEST_CALL: usize = 2000;
/// A call that would take more expressions than this becomes a routine.
const MOST_EXPRESSIONS: usize = 50_000;

type Named = Vec<(Name, Value)>;

impl Function {
    /// A frame with each argument in the slot of its input.
    pub(super) fn assign(&self, positional: Vec<Value>, named: Named) -> Res<Vec<Value>> {
        let mut locals = vec![Value::Unset; self.variables.len()];
        for (name, value) in named {
            match self.inputs.iter().find(|&&slot| self.variables[slot].name == name) {
                Some(&slot) if matches!(locals[slot], Value::Unset) => locals[slot] = value,
                Some(_) => return mismatch(format!("the input `{name}` is given twice")),
                None => return Err(fault("unknown-name", format!("`{}` has no input `{name}`", self.name))),
            }
        }
        let mut free = self.inputs.iter();
        for value in positional {
            match free.find(|&&slot| matches!(locals[slot], Value::Unset)) {
                Some(&slot) => locals[slot] = value,
                None => return mismatch(format!("`{}` is given more arguments than it has inputs", self.name)),
            }
        }
        Ok(locals)
    }
}

impl Machine<'_> {
    pub(super) fn function(&mut self, id: FunctionId) -> Res<Arc<Function>> {
        let function = self.symbols().program.functions[id].clone();
        function.ok_or_else(|| fault("parameter-cycle", "a function is needed for one of its own constants"))
    }

    /// The function that is called, and the inputs that are given by name.
    pub(super) fn callee(&mut self, call: &Call) -> Res<(FunctionId, Named)> {
        let closure = match self.eval(&call.function)? {
            Value::Function(closure) => closure,
            other => return other.unexpected("a function"),
        };
        let mut named = closure.bound.clone();
        for (name, term) in &call.named {
            named.push((name.clone(), self.eval(term)?));
        }
        Ok((closure.function, named))
    }

    pub(super) fn eval_call(&mut self, call: &Call, span: Span) -> Res<Vec<Value>> {
        let ((id, named), positional) = (self.callee(call)?, self.eval_each(&call.positional)?);
        if let Body::Record(ty) = &self.function(id)?.body
            && let Some(table) = ty.operators
            && !self.is_constructing(table)
            && let Some(record) = self.apply_overload(table, "constructor", &positional, &named)?
        {
            return Ok(vec![record]);
        }
        self.call(id, positional, named).map_err(|error| match error.labels.len() {
            1 | 2 => Box::new(error.label(span, "in this call")),
            _ => error,
        })
    }

    /// Within a constructor of its own, the name of an operator record means the default constructor.
    fn is_constructing(&mut self, table: usize) -> bool {
        let running = self.calls.last().map(|call| call.0);
        self.symbols().program.operators[table]
            .iter()
            .any(|(name, id)| &**name == "constructor" && Some(*id) == running)
    }

    pub fn call(&mut self, id: FunctionId, positional: Vec<Value>, named: Named) -> Res<Vec<Value>> {
        let function = self.function(id)?;
        let given = function.assign(positional, named)?;
        let lacks =
            |slot: &&usize| matches!(given[**slot], Value::Unset) && function.variables[**slot].default.is_none();
        if let Some(&slot) = function.inputs.iter().find(lacks).filter(|_| !matches!(function.body, Body::Record(_))) {
            let message = format!("the input `{}` of `{}` is not given", function.variables[slot].name, function.name);
            return Err(fault("missing-value", message));
        }
        self.vectorised(id, &function, given)
    }

    /// Calls once for each element, where arguments have more dimensions than their inputs.
    fn vectorised(&mut self, id: FunctionId, function: &Function, given: Vec<Value>) -> Res<Vec<Value>> {
        let exceeds = |slot: usize| given[slot].dims().len() > function.variables[slot].dims.len();
        let Some(first) = (0..given.len()).find(|&slot| exceeds(slot)) else {
            return self.dispatch(id, function, given);
        };
        let length = given[first].dims()[0];
        if function.outputs.len() > 1 || (0..given.len()).any(|slot| exceeds(slot) && given[slot].dims()[0] != length) {
            return mismatch(format!("`{}` cannot be applied to each element of these arrays", function.name));
        }
        let mut results = Vec::new();
        for row in 0..length {
            let part =
                (0..given.len()).map(|slot| if exceeds(slot) { given[slot].row(row) } else { given[slot].clone() });
            results.push(self.vectorised(id, function, part.collect())?.pop().unwrap_or_default());
        }
        Ok(vec![Value::stack(&[length], results)?])
    }

    fn dispatch(&mut self, id: FunctionId, function: &Function, given: Vec<Value>) -> Res<Vec<Value>> {
        if given.iter().all(Value::is_known) || matches!(function.body, Body::Record(_)) {
            return self.enter(id, function, given, Self::body);
        }
        let settled = given.iter().map(|value| self.symbols().settled(value)).collect::<Res<Vec<_>>>()?;
        if function.is_heavy && settled.iter().all(Value::is_known) {
            return self.enter(id, function, settled, Self::body);
        }
        let guard = self.context.guard;
        if self.calls.iter().any(|&(running, outer)| running == id && outer != guard) {
            return unsupported("recursion whose depth is not known before the run");
        }
        let model = &self.symbols().model;
        let (expressions, assertions) = (model.exprs.count(), model.assertions.len());
        let body_says_all = function.derivative.as_ref().is_none_or(|derivative| settled[derivative.by].is_known());
        match self.enter(id, function, given, Self::body) {
            Ok(results) if body_says_all && self.symbols().model.exprs.count() - expressions <= MOST_EXPRESSIONS => {
                return Ok(results);
            }
            Err(error) if !matches!(error.code, "unsupported" | "index-range") => return Err(error),
            Err(error) if self.calls.iter().any(|call| call.0 == id) => return Err(error),
            _ => {}
        }
        self.symbols().model.assertions.truncate(assertions);
        let shapes = self.enter(id, function, settled.clone(), |this, function| Ok(this.outputs(function)))?;
        self.as_routine(id, function, settled, &shapes)
    }

    /// Does `work` in a new frame, in which all the variables have their sizes and defaults.
    fn enter(
        &mut self,
        id: FunctionId,
        function: &Function,
        given: Vec<Value>,
        work: fn(&mut Self, &Function) -> Res<Vec<Value>>,
    ) -> Res<Vec<Value>> {
        if self.calls.len() >= DEEPEST_CALL {
            return Err(fault("limit", format!("calls are nested more than {DEEPEST_CALL} deep")));
        }
        self.spend(1)?;
        let outer = std::mem::replace(&mut self.frame, Frame::new(given));
        self.calls.push((id, self.context.guard));
        let switch = if function.generates_events { self.context.switch } else { Switch::Literal };
        let results = self.with_switch(switch, |this| {
            function.order.iter().try_for_each(|&slot| this.initialise(function, slot))?;
            work(this, function)
        });
        self.calls.pop();
        self.frame = outer;
        results
    }

    /// Runs a function on known arguments, each in its slot.
    pub(super) fn run_function(&mut self, id: FunctionId, given: Vec<Value>) -> Res<Vec<Value>> {
        let function = self.function(id)?;
        self.enter(id, &function, given, Self::body)
    }

    fn initialise(&mut self, function: &Function, slot: usize) -> Res<()> {
        let variable = &function.variables[slot];
        if let (Value::Unset, Some(default)) = (&self.frame.locals[slot], &variable.default) {
            self.frame.locals[slot] = self.eval(default)?;
        }
        let mut dims = Dims::new();
        for (axis, size) in variable.dims.iter().enumerate() {
            dims.push(match size {
                Some(size) => self.eval(size).and_then(|value| self.size_from(&value)).at(size.span)?,
                None => self.frame.locals[slot].dims().get(axis).copied().unwrap_or(0),
            });
        }
        self.frame.locals[slot] = match std::mem::take(&mut self.frame.locals[slot]) {
            Value::Unset => Value::filled(&dims, self.blank(variable)?).at(variable.span)?,
            value if value.items().is_empty() && dims.contains(&0) => Value::array(&dims, Vec::new()),
            value if *value.dims() == *dims => typed(value, &variable.element)?,
            value => {
                let (name, found) = (&variable.name, value.described());
                return mismatch(format!(
                    "`{name}` of `{}` has the size {:?}, but is given {found}",
                    function.name,
                    &dims[..]
                ));
            }
        };
        Ok(())
    }

    /// An element of a variable that has been given no value.
    fn blank(&mut self, variable: &Variable) -> Res<Value> {
        Ok(match &variable.element {
            Element::Scalar(ty) => Value::Scalar(*ty, Num::Known(ty.least())),
            Element::Text => Value::Text("".into()),
            Element::Record(constructor, fields) => {
                let function = self.function(*constructor)?;
                let mut given = vec![Value::Unset; function.variables.len()];
                for (name, term) in fields {
                    if let Some(slot) = function.variables.iter().position(|field| field.name == *name) {
                        given[slot] = self.eval(term)?;
                    }
                }
                self.run_function(*constructor, given)?.remove(0)
            }
            Element::Other => Value::Unset,
        })
    }

    fn body(&mut self, function: &Function) -> Res<Vec<Value>> {
        match &function.body {
            Body::Statements(statements) => self.block(statements)?,
            Body::External(external) => self.external(external).at(external.span)?,
            Body::Record(ty) => {
                let fields = self.frame.locals[..function.variables.len()].to_vec();
                return Ok(vec![Value::Record(Arc::new(Record { ty: ty.clone(), fields }))]);
            }
        }
        Ok(self.outputs(function))
    }

    fn outputs(&mut self, function: &Function) -> Vec<Value> {
        function.outputs.iter().map(|&slot| std::mem::take(&mut self.frame.locals[slot])).collect()
    }

    fn external(&mut self, external: &External) -> Res<()> {
        let mut arguments =
            external.arguments.iter().map(|(term, _)| self.eval_settled(term)).collect::<Res<Vec<_>>>()?;
        let result = native::call(&external.name, &mut arguments, self.symbols())?;
        let written = external.arguments.iter().map(|argument| argument.1).zip(arguments);
        for (slot, value) in written.chain([(external.result, result)]) {
            let Some(slot) = slot else { continue };
            self.frame.locals[slot] = match (&self.frame.locals[slot], value) {
                (Value::Scalar(ty, _), Value::Scalar(_, number)) => Value::Scalar(*ty, number),
                (_, value) => value,
            };
        }
        Ok(())
    }
}

/// Checks a value against the type of its variable, and makes Integers Real where that asks for it.
fn typed(value: Value, element: &Element) -> Res<Value> {
    match (element, value.items().first()) {
        (Element::Scalar(wanted), Some(Value::Scalar(given, _))) if wanted == given => Ok(value),
        (Element::Scalar(ty), _) => value.map(|item| Ok(Value::Scalar(*ty, item.of_type(*ty)?))),
        (Element::Text, Some(first)) => first.text().map(|_| value.clone()),
        (Element::Record(..), Some(first)) if !matches!(first, Value::Record(_)) => first.unexpected("a record"),
        _ => Ok(value),
    }
}
