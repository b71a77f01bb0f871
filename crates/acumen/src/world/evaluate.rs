//! Evaluates expressions, and finds the places that assignments name.

use backplane_ir::{Diagnostic, ExprId, Span};

use super::arithmetic::check_size;
use super::{World, mismatch};
use crate::program::BuiltIn;
use crate::store::{ObjectId, Place, Stored};
use crate::syntax::ast::{Expr, Symbol, Term, Word};
use crate::value::{Handle, Number, Value};
use crate::{Fallible, rules};

impl World {
    pub(super) fn evaluate(&mut self, e: &Expr) -> Fallible<Value> {
        self.work += 1;
        Ok(match &e.term {
            Term::Number(number) => (*number).into(),
            Term::Text(text) => Value::Text(*text),
            Term::Name(name) => self.lookup(Word { symbol: *name, span: e.span })?,
            Term::Field(object, field) => match self.evaluate(object)? {
                Value::Handle(Handle::Simulator) => self.setting(*field)?,
                other => {
                    let object = self.reach(&other, object.span, self.program.in_order)?;
                    self.member(object, *field)?
                }
            },
            Term::Has(object, field) => {
                let object = self.object(object)?;
                Value::Truth(self.position(object, *field).is_some())
            }
            Term::Index(vector, indices) => self.element(vector, indices)?,
            Term::Call(function, arguments) => match &arguments[..] {
                [a, b] => {
                    let arguments = [self.evaluate(a)?, self.evaluate(b)?];
                    self.call(*function, &arguments, e.span)?
                }
                _ => self.all(arguments).and_then(|arguments| self.call(*function, &arguments, e.span))?,
            },
            Term::Vector(items) => {
                let vector = Value::Vector(self.all(items)?);
                check_size(vector.size(), e.span).map(|()| vector)?
            }
            Term::Sum { term, each, over, filter } => {
                let mut terms = Vec::new();
                self.for_each(*each, over, |world| {
                    if filter.as_ref().map_or(Ok(true), |filter| world.truth(filter))? {
                        terms.push(world.evaluate(term)?);
                    }
                    Ok(())
                })?;
                self.total(&terms, e.span)?
            }
            Term::Let(bindings, body) => {
                let outer = self.bound.len();
                let bind = |(name, e): &(Symbol, Expr)| self.evaluate(e).map(|value| self.bound.push((*name, value)));
                let value = bindings.iter().try_for_each(bind).and_then(|()| self.evaluate(body));
                self.bound.truncate(outer);
                value?
            }
            Term::Type(class) => self.lookup(*class)?,
            Term::Rate(inner) => self.rate(inner)?,
            Term::Partial(of, by) => self.partial(of, by)?,
            Term::Figure(..) | Term::Label(_) => {
                let error = Diagnostic::error("unsupported", "figures and their labels can stand only in `_3D`");
                return Err(error.label(e.span, "").into());
            }
        })
    }

    pub(super) fn all(&mut self, items: &[Expr]) -> Fallible<Vec<Value>> {
        items.iter().map(|item| self.evaluate(item)).collect()
    }

    pub(super) fn truth(&mut self, e: &Expr) -> Fallible<bool> {
        match self.evaluate(e)? {
            Value::Truth(truth) => Ok(truth),
            other => Err(mismatch(e.span, "a Boolean", &other)),
        }
    }

    pub(super) fn object(&mut self, e: &Expr) -> Fallible<ObjectId> {
        self.evaluate(e).and_then(|value| self.reach(&value, e.span, false))
    }

    pub(super) fn for_each(
        &mut self,
        each: Symbol,
        over: &Expr,
        mut body: impl FnMut(&mut Self) -> Fallible<()>,
    ) -> Fallible<()> {
        let items = match self.evaluate(over)? {
            Value::Vector(items) => items,
            other => return Err(mismatch(over.span, "a vector", &other)),
        };
        self.iterate(items.len(), over.span)?;
        items.into_iter().try_for_each(|item| {
            self.bound.push((each, item));
            let outcome = body(self);
            self.bound.pop();
            outcome
        })
    }

    fn position(&self, object: ObjectId, field: Symbol) -> Option<usize> {
        self.program.classes[self.store.objects[object].class].positions.get(&field).copied()
    }

    fn local(&self, name: Symbol) -> Option<&Value> {
        self.bound.iter().rev().find(|(bound, _)| *bound == name).map(|(_, value)| value)
    }

    pub(super) fn lookup(&mut self, name: Word) -> Fallible<Value> {
        if let Some(value) = self.local(name.symbol) {
            return Ok(value.clone());
        }
        let field = self.position(self.this, name.symbol).map(|at| &self.store.objects[self.this].fields[at]);
        if let Some(value) =
            field.and_then(|stored| self.store.read(stored, &mut self.symbolic.then_some(&mut self.exprs)))
        {
            return Ok(value);
        }
        match self.program.named.get(&name.symbol) {
            Some(&class) => Ok(Value::Handle(Handle::Class(class))),
            None => self.member(self.this, name),
        }
    }

    fn member(&mut self, id: ObjectId, name: Word) -> Fallible<Value> {
        self.wake(self.this);
        let (object, position) = (&self.store.objects[id], self.position(id, name.symbol));
        let mut exprs = self.symbolic.then_some(&mut self.exprs);
        if let Some(value) = position.and_then(|at| self.store.read(&object.fields[at], &mut exprs)) {
            return Ok(value);
        }
        let handle = |id| Value::Handle(Handle::Object(id));
        Ok(match self.program.built_in.get(&name.symbol) {
            Some(BuiltIn::Truth(truth)) => Value::Truth(*truth),
            Some(BuiltIn::Pi) => std::f64::consts::PI.into(),
            Some(BuiltIn::Colour(parts)) => Value::Vector(parts.map(|part| f64::from(part).into()).into()),
            Some(BuiltIn::This) => handle(id),
            Some(BuiltIn::Children) => Value::Vector(object.children.iter().copied().map(handle).collect()),
            Some(BuiltIn::Parent) => object.parent.map_or(Value::Handle(Handle::Nothing), handle),
            Some(BuiltIn::Class) => Value::Handle(Handle::Class(object.class)),
            None if position.is_none() => {
                return Err(rules::no_field(&self.program, object.class, name.symbol, name.span).into());
            }
            None => {
                let message = format!("`{}` has no value yet", &self.program.symbols[name.symbol]);
                let error = Diagnostic::error("missing-value", message).label(name.span, "");
                return Err(error.hint("an initial value may read only parameters and the fields before it").into());
            }
        })
    }

    /// The living object that `value` is. If `near`, it must be the present one or a child of that.
    fn reach(&self, value: &Value, span: Span, near: bool) -> Fallible<ObjectId> {
        let &Value::Handle(Handle::Object(id)) = value else { return Err(mismatch(span, "an object", value)) };
        let object = &self.store.objects[id];
        let name = if object.path.is_empty() { "Main" } else { &object.path };
        if !object.alive {
            return Err(Diagnostic::error("missing-value", format!("`{name}` has been terminated"))
                .label(span, "")
                .into());
        }
        if near && id != self.this && object.parent != Some(self.this) {
            let error = Diagnostic::error("locality", format!("`{name}` is neither this object nor a child of it"));
            return Err(error.label(span, "").hint("let their common ancestor pass the value on").into());
        }
        Ok(id)
    }

    fn setting(&self, name: Word) -> Fallible<Value> {
        Ok(match &self.program.symbols[name.symbol] {
            "time" => Value::Number(Number { now: self.time, formula: self.symbolic.then_some(ExprId::TIME) }),
            "timeStep" => self.time_step.into(),
            "endTime" => self.end_time.into(),
            "startTime" => 0.0.into(),
            other => {
                let error = Diagnostic::error("unknown-name", format!("the simulator has no field `{other}` to read"));
                return Err(error.label(name.span, "").hint("it has `time`, `timeStep` and `endTime`").into());
            }
        })
    }

    /// Reads only the element, if the vector is a field of this object.
    fn element(&mut self, vector: &Expr, indices: &[Expr]) -> Fallible<Value> {
        let values = self.all(indices)?;
        if let Term::Name(name) = vector.term
            && let (None, Some(field)) = (self.local(name), self.position(self.this, name))
            && let Some(indices) = values.iter().map(whole).collect()
            && let Some(stored) = self.store.at(&Place { object: self.this, field, indices })
            && let Some(value) = self.store.read(stored, &mut self.symbolic.then_some(&mut self.exprs))
        {
            return Ok(value);
        }
        select(&self.evaluate(vector)?, &values, indices, vector.span)
    }

    /// `None` for a setting of the simulator.
    pub(super) fn place(&mut self, e: &Expr) -> Fallible<Option<Place>> {
        let (object, name) = match &e.term {
            Term::Name(name) if self.local(*name).is_none() => (self.this, Word { symbol: *name, span: e.span }),
            Term::Field(object, field) => match self.evaluate(object)? {
                Value::Handle(Handle::Simulator) => return Ok(None),
                other => (self.reach(&other, object.span, true)?, *field),
            },
            Term::Index(vector, indices) => {
                let Some(mut place) = self.place(vector)? else { return Ok(None) };
                for index in indices {
                    let length = if let Some(Stored::Vector(items)) = self.store.at(&place) { items.len() } else { 0 };
                    place.indices.push(within(&self.evaluate(index)?, length, index.span)?);
                }
                return Ok(Some(place));
            }
            _ => {
                return Err(Diagnostic::error("type-mismatch", "only a field can be assigned")
                    .label(e.span, "")
                    .into());
            }
        };
        let missing = || rules::no_field(&self.program, self.store.objects[object].class, name.symbol, name.span);
        let field = self.position(object, name.symbol).ok_or_else(missing)?;
        if object != self.this {
            [object, self.this].into_iter().for_each(|object| self.wake(object));
            self.pass.disturbed.push(object);
        }
        Ok(Some(Place { object, field, indices: Vec::new() }))
    }
}

pub fn whole(value: &Value) -> Option<usize> {
    match value {
        Value::Number(Number { now, .. }) if *now >= 0.0 && now.fract() == 0.0 => Some(*now as usize),
        _ => None,
    }
}

fn within(index: &Value, length: usize, span: Span) -> Fallible<usize> {
    let Value::Number(Number { now, .. }) = index else { return Err(mismatch(span, "a number", index)) };
    whole(index).filter(|&at| at < length).ok_or_else(|| {
        let error = Diagnostic::error("index-range", format!("a vector of {length} has no element {now}"));
        error.label(span, "").hint("indices are whole numbers that count from 0").into()
    })
}

/// An index that is a vector takes a slice. One of a single column stays a column.
fn select(value: &Value, indices: &[Value], written: &[Expr], span: Span) -> Fallible<Value> {
    let Some((first, rest)) = indices.split_first() else { return Ok(value.clone()) };
    let Value::Vector(items) = value else { return Err(mismatch(span, "a vector", value)) };
    let one = |index| select(&items[within(index, items.len(), written[0].span)?], rest, &written[1..], span);
    match first {
        Value::Vector(slice) => {
            let row = |row| if let [Value::Number(_)] = rest { Value::Vector(vec![row]) } else { row };
            slice.iter().map(|index| one(index).map(row)).collect::<Fallible<_>>().map(Value::Vector)
        }
        index => one(index),
    }
}
