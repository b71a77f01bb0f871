//! A function that the run executes, because it cannot be written out as expressions.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

use backplane_ir::{ExprId, Model, Name, Routine};

use super::term::{Function, FunctionId, Program};
use super::{Context, Host, Machine, Num, Symbols, Ty, Value};
use crate::fault::{Res, mismatch, unsupported};

/// Each branch of an `if` and each difference makes the same calls again, so this many results are kept.
const REMEMBERED: usize = 32;

type Outcome = Result<Vec<f64>, String>;

#[derive(Debug)]
struct Interpreted {
    name: Name,
    program: Arc<Program>,
    function: FunctionId,
    /// The frame at the call. Its symbolic scalars are the routine's arguments, in their order.
    given: Vec<Value>,
    /// For each argument, its slot and whether the results vary with it.
    arguments: Vec<(usize, bool)>,
    outputs: usize,
    /// The arguments and the results of the last calls, the latest first.
    recent: Mutex<VecDeque<(Vec<f64>, Outcome)>>,
}

impl Host for Symbols {
    fn symbols(&mut self) -> &mut Symbols {
        self
    }
}

impl Interpreted {
    fn run(&self, arguments: &[f64]) -> Res<Vec<f64>> {
        let mut arguments = arguments.iter().copied().map(Num::Known);
        let mut fill =
            |_, number| Ok(if let Num::Symbolic(_) = number { arguments.next().unwrap_or(number) } else { number });
        let filled = |value: &Value| if value.is_known() { Ok(value.clone()) } else { value.map_scalars(&mut fill) };
        let given = self.given.iter().map(filled).collect::<Res<_>>()?;
        let mut symbols = Symbols::new(Model::default(), self.program.clone());
        let results = Machine::new(&mut symbols, Context::default()).run_function(self.function, given)?;
        let numbers = results.iter().flat_map(Value::scalars).map(|(ty, number)| Value::Scalar(ty, number).number());
        match numbers.collect::<Res<Vec<f64>>>()? {
            numbers if numbers.len() == self.outputs => Ok(numbers),
            _ => mismatch("the size of a result has changed during the run"),
        }
    }
}

impl Routine for Interpreted {
    fn name(&self) -> &str {
        &self.name
    }

    fn outputs(&self) -> usize {
        self.outputs
    }

    fn call(&self, arguments: &[f64], results: &mut [f64]) -> Result<(), String> {
        let recent = || self.recent.lock().unwrap_or_else(PoisonError::into_inner);
        let is_same = |known: &[f64]| known.iter().zip(arguments).all(|(a, b)| a.to_bits() == b.to_bits());
        if let Some((_, known)) = recent().iter().find(|call| is_same(&call.0)) {
            return known.as_ref().map(|known| results.copy_from_slice(known)).map_err(String::clone);
        }
        let outcome = self.run(arguments).map_err(|error| error.message);
        let said = outcome.as_ref().map(|found| results.copy_from_slice(found)).map_err(String::clone);
        let mut recent = recent();
        recent.truncate(REMEMBERED - 1);
        recent.push_front((arguments.to_vec(), outcome));
        said
    }

    fn varies_with(&self, argument: usize) -> bool {
        self.arguments[argument].1
    }

    /// By the annotation: the input's rate is 1, and its higher rates are 0.
    fn partial(&self, argument: usize) -> Option<Arc<dyn Routine>> {
        let function = self.program.functions[self.function].as_deref()?;
        let annotation =
            function.derivative.as_ref().filter(|annotation| annotation.by == self.arguments[argument].0)?;
        let derivative = self.program.functions[annotation.function].as_deref()?;
        let rate = Value::real((annotation.order == 1).into());
        let positional = function.inputs.iter().map(|&input| self.given[input].clone()).chain([rate]);
        let given = derivative.assign(positional.collect(), Vec::new()).ok()?;
        let moved = |&(slot, varies): &(usize, bool)| {
            Some((derivative.inputs[function.inputs.iter().position(|&input| input == slot)?], varies))
        };
        let arguments = self.arguments.iter().map(moved).collect::<Option<_>>()?;
        let (name, program, recent) = (derivative.name.clone(), self.program.clone(), Mutex::default());
        Some(Arc::new(Self {
            name,
            program,
            function: annotation.function,
            given,
            arguments,
            outputs: self.outputs,
            recent,
        }))
    }
}

impl Machine<'_> {
    /// `shapes` are the outputs before the body has run.
    pub(super) fn as_routine(
        &mut self,
        id: FunctionId,
        function: &Function,
        given: Vec<Value>,
        shapes: &[Value],
    ) -> Res<Vec<Value>> {
        let flexible = function.outputs.iter().any(|&slot| function.variables[slot].dims.iter().any(Option::is_none));
        if flexible || shapes.iter().flat_map(Value::items).any(|item| matches!(item, Value::Text(_) | Value::Unset)) {
            return unsupported(format!(
                "a result of `{}` that is no number of fixed size and is not known before the run",
                function.name
            ));
        }
        let symbols = self.symbols();
        if let Some(name) = &function.missing {
            return crate::native::missing(name);
        }
        let counts = |slot| function.derivative.as_ref().is_none_or(|derivative| derivative.by == slot);
        let (mut operands, mut arguments): (Vec<ExprId>, Vec<(usize, bool)>) = Default::default();
        for (slot, value) in given.iter().enumerate() {
            value.each_scalar(&mut |ty, number| {
                if let Num::Symbolic(e) = number {
                    operands.push(e);
                    arguments.push((slot, ty == Ty::Real && counts(slot)));
                }
            });
        }
        let outputs = shapes.iter().map(|shape| shape.scalars().len()).sum();
        let (name, program) = (function.name.clone(), symbols.program.clone());
        let mut key = vec![id as u64];
        given.iter().for_each(|value| describe(value, &mut key));
        let routine = Interpreted { name, program, function: id, given, arguments, outputs, recent: Mutex::default() };
        let routine =
            *symbols.routines.entry(key).or_insert_with(|| symbols.model.exprs.add_routine(Arc::new(routine)));
        let mut outputs = 0..;
        let mut result =
            |_, _| Ok(Num::Symbolic(symbols.model.exprs.call(routine, &operands, outputs.next().unwrap_or(0))));
        shapes.iter().map(|shape| shape.map_scalars(&mut result)).collect()
    }
}

/// Writes down all of a value but which expressions its symbolic scalars are. Calls that agree in that share a routine.
fn describe(value: &Value, key: &mut Vec<u64>) {
    match value {
        Value::Unset => key.push(0),
        Value::Scalar(ty, Num::Symbolic(_)) => key.extend([1, u64::from(*ty == Ty::Real)]),
        Value::Scalar(ty, Num::Known(number)) => key.extend([2, u64::from(*ty == Ty::Real), number.to_bits()]),
        Value::Text(text) => key.extend([3, text.len() as u64].into_iter().chain(text.bytes().map(u64::from))),
        Value::Object(object) => key.extend([4, Arc::as_ptr(object).addr() as u64]),
        Value::Array(array) => {
            key.extend([5, array.dims.len()].iter().chain(&array.dims).map(|&count| count as u64));
            array.items.iter().for_each(|item| describe(item, key));
        }
        Value::Record(record) => {
            key.extend([6, Arc::as_ptr(&record.ty).addr() as u64]);
            record.fields.iter().for_each(|field| describe(field, key));
        }
        Value::Function(closure) => {
            key.extend([7, closure.function as u64, closure.bound.len() as u64]);
            for (name, value) in &closure.bound {
                [&Value::Text(name.clone()), value].into_iter().for_each(|part| describe(part, key));
            }
        }
    }
}
