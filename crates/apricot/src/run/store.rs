//! Cells: reading and writing them, trying code without effect, and merging what branches did.

use std::collections::BTreeMap;

use backplane_ir::{Cmp, ExprId, Exprs, Span, Switch, VarId};

use super::*;
use crate::program::Base;

/// The new values of cells.
pub type Changes = BTreeMap<CellId, Value>;

/// The deepest nesting of undecided tests.
const MOST_ATTEMPTS: usize = 1_000;

impl Machine<'_> {
    /// A cell with the default value of its type.
    pub fn new_cell(&mut self, ty: Ty, span: Span) -> CellId {
        let value = if ty.is_mathematic() { Value::Nothing } else { default(ty) };
        let cell = self.cells.push(Cell { value, ty, span, lasts: self.phase == Phase::Constructing });
        if self.pinned.contains_key(&cell) {
            self.put(cell, self.held(cell));
        }
        cell
    }

    /// A cell that no code declares, which is a variable from the start.
    pub fn new_variable(&mut self, base: Base, span: Span) -> CellId {
        let cell = self.cells.push(Cell { value: default(Ty::of(base)), ty: Ty::of(base), span, lasts: true });
        self.release(cell);
        cell
    }

    /// Makes a cell stand for its variable from now on, and keeps what it held as the start value.
    pub fn release(&mut self, cell: CellId) {
        if self.variables.contains_key(&cell) {
            return;
        }
        let ids = [false, true].map(|upper| self.symbols.push(Symbol::Cell(cell, upper)));
        let [low, high] = ids.map(|id| self.exprs.var(id));
        let start = self.held(cell);
        self.cells[cell].value = match &start {
            Value::Interval(..) => Value::Interval(low, high),
            Value::Reference(targets) => Value::Reference(targets.iter().map(|it| self.target(low, it.1)).collect()),
            _ => Value::Scalar(low),
        };
        self.variables.insert(cell, ids);
        self.network.starts.insert(cell, start);
    }

    /// A reference variable holds the number of its object, counted from 1.
    pub fn target(&mut self, variable: ExprId, object: ObjectId) -> (ExprId, ObjectId) {
        let number = self.exprs.number((object.0 + 1).into());
        (self.exprs.compare(Cmp::Eq, Switch::Literal, variable, number), object)
    }

    pub fn variable(&mut self, cell: CellId) -> ExprId {
        self.exprs.var(self.variables[&cell][0])
    }

    pub fn cell_of(&self, variable: VarId) -> Option<CellId> {
        if let Symbol::Cell(cell, _) = self.symbols[variable] { Some(cell) } else { None }
    }

    pub fn held(&self, cell: CellId) -> Value {
        match &self.cells[cell] {
            Cell { value: Value::Nothing, ty, .. } => default(*ty),
            cell => cell.value.clone(),
        }
    }

    /// The value of a cell that holds a number or a Boolean.
    pub fn scalar_in(&self, cell: CellId) -> ExprId {
        if let Value::Scalar(e) = self.held(cell) { e } else { ExprId::ZERO }
    }

    pub fn put(&mut self, cell: CellId, mut value: Value) {
        if let (Some(&pinned), Value::Scalar(_), Phase::Constructing) = (self.pinned.get(&cell), &value, self.phase) {
            let is_bool = self.cells[cell].ty.base == Base::Bool;
            value = Value::Scalar(if is_bool { Exprs::boolean(pinned != 0.0) } else { self.exprs.number(pinned) });
        }
        let old = std::mem::replace(&mut self.cells[cell].value, value);
        if self.attempts > 0 {
            self.journal.push((cell, old));
        }
    }

    pub fn apply(&mut self, changes: Changes) {
        changes.into_iter().for_each(|(cell, value)| self.put(cell, value));
    }

    /// Runs code where `condition` holds, then undoes it. Returns what it did to the cells that were there before.
    pub fn attempt<T>(&mut self, condition: ExprId, code: impl FnOnce(&mut Self) -> Ran<T>) -> Ran<(T, Changes)> {
        let (path, mark, first_new) = (self.path, self.journal.len(), self.cells.next_id());
        (self.path, self.attempts) = (self.exprs.and(path, condition), self.attempts + 1);
        let result = code(self);
        (self.path, self.attempts) = (path, self.attempts - 1);
        let mut changes = Changes::new();
        for (cell, old) in self.journal.split_off(mark).into_iter().rev().filter(|entry| entry.0 < first_new) {
            let new = std::mem::replace(&mut self.cells[cell].value, old);
            changes.entry(cell).or_insert(new);
        }
        changes.retain(|&cell, new| *new != self.cells[cell].value);
        Ok((result?, changes))
    }

    /// Notes a fault that happens where `condition` holds.
    pub fn note_fault(&mut self, condition: ExprId, halt: Halt) -> Ran<()> {
        if !halt.is_fault || self.phase == Phase::Constructing {
            return Err(halt);
        }
        let condition = self.exprs.and(self.path, condition);
        self.faults.extend((condition != ExprId::FALSE).then_some((condition, *halt.error)));
        Ok(())
    }

    /// Runs `arm` with true where `test` holds, and with false where it does not.
    pub fn branch(
        &mut self,
        test: ExprId,
        span: Span,
        mut arm: impl FnMut(&mut Self, bool) -> Ran<Value>,
    ) -> Ran<Value> {
        if let Some(known) = self.exprs.literal(test) {
            return arm(self, known != 0.0);
        } else if self.attempts > MOST_ATTEMPTS {
            return refuse("limit", format!("more than {MOST_ATTEMPTS} undecided tests are nested here"), span);
        }
        let opposite = self.exprs.not(test);
        let (then, mut changes) = match self.attempt(test, |machine| arm(machine, true)) {
            Ok(done) => done,
            Err(halt) => return self.note_fault(test, halt).and_then(|()| arm(self, false)),
        };
        let (otherwise, mut others) = match self.attempt(opposite, |machine| arm(machine, false)) {
            Ok(done) => done,
            Err(halt) => return self.note_fault(opposite, halt).map(|()| (self.apply(changes), then).1),
        };
        for cell in changes.keys().chain(others.keys()).copied().collect::<BTreeSet<_>>() {
            let [a, b] = [&mut changes, &mut others].map(|side| side.remove(&cell).unwrap_or_else(|| self.held(cell)));
            let merged = self.merge(test, a, b, span)?;
            self.put(cell, merged);
        }
        self.merge(test, then, otherwise, span)
    }

    pub fn when(&mut self, test: ExprId, span: Span, mut code: impl FnMut(&mut Self) -> Ran<()>) -> Ran<()> {
        self.branch(test, span, |machine, holds| if holds { code(machine) } else { Ok(()) }.map(|()| Value::Nothing))?;
        Ok(())
    }

    /// Runs `code` for the one that it is. If it is none, `missing` is the fault.
    pub fn for_one<T: Copy>(
        &mut self,
        options: &[(ExprId, T)],
        (code, missing, span): (&'static str, &str, Span),
        run: &mut dyn FnMut(&mut Self, T) -> Ran<Value>,
    ) -> Ran<Value> {
        match options {
            [] => fault(code, missing, span),
            [(test, one)] => {
                self.branch(*test, span, |it, holds| if holds { run(it, *one) } else { fault(code, missing, span) })
            }
            _ => {
                let halves = options.split_at(options.len() / 2);
                let test = self.any(halves.0.iter().map(|option| option.0));
                let half = |holds| if holds { halves.0 } else { halves.1 };
                self.branch(test, span, |machine, holds| machine.for_one(half(holds), (code, missing, span), run))
            }
        }
    }

    pub fn any(&mut self, tests: impl IntoIterator<Item = ExprId>) -> ExprId {
        self.exprs.fold(backplane_ir::Binary::Or, &Vec::from_iter(tests)).unwrap_or(ExprId::FALSE)
    }

    pub fn all(&mut self, tests: impl IntoIterator<Item = ExprId>) -> ExprId {
        self.exprs.fold(backplane_ir::Binary::And, &Vec::from_iter(tests)).unwrap_or(ExprId::TRUE)
    }

    /// As `if`, but with `and` and `or` where an arm is a Boolean literal.
    pub fn select(&mut self, test: ExprId, a: ExprId, b: ExprId) -> ExprId {
        let opposite = self.exprs.not(test);
        match (a, b) {
            _ if a == b => a,
            (ExprId::TRUE, _) => self.exprs.or(test, b),
            (_, ExprId::FALSE) => self.exprs.and(test, a),
            (ExprId::FALSE, _) => self.exprs.and(opposite, b),
            (_, ExprId::TRUE) => self.exprs.or(opposite, a),
            _ => self.exprs.select(test, a, b),
        }
    }

    pub fn merge(&mut self, test: ExprId, a: Value, b: Value, span: Span) -> Ran<Value> {
        Ok(match (a, b) {
            (a, b) if a == b => a,
            (Value::Nothing, one) | (one, Value::Nothing) => one,
            (Value::Reference(a), Value::Reference(b)) => Value::Reference(self.merge_options(test, a, b)),
            (Value::Shared(a), Value::Shared(b)) => Value::Shared(self.merge_options(test, a, b)),
            (a, b) => match (self.plain(a), self.plain(b)) {
                (Value::Scalar(a), Value::Scalar(b)) => Value::Scalar(self.select(test, a, b)),
                (a, b) => match a.ends().zip(b.ends()) {
                    Some((a, b)) => Value::Interval(self.select(test, a.0, b.0), self.select(test, a.1, b.1)),
                    None => return refuse("unsupported", "a string cannot depend on the run", span),
                },
            },
        })
    }

    fn merge_options<T: Ord>(&mut self, test: ExprId, a: OneOf<T>, b: OneOf<T>) -> OneOf<T> {
        let mut all = BTreeMap::new();
        for (side, options) in [a, b].into_iter().enumerate() {
            options.into_iter().for_each(|(holds, one)| all.entry(one).or_insert([ExprId::FALSE; 2])[side] = holds);
        }
        all.into_iter().map(|(one, [a, b])| (self.select(test, a, b), one)).collect()
    }

    /// Takes on what several pieces of code did from one state. Two different values for one cell are a fault.
    pub fn apply_together(&mut self, all: Vec<Changes>, span: Span) -> Ran<()> {
        let mut joint = Changes::new();
        for (cell, mut new) in all.into_iter().flatten() {
            if let Some(first) = joint.remove(&cell) {
                let old = self.held(cell);
                let [keeps_first, keeps_new, agree] =
                    [(&first, &old), (&new, &old), (&first, &new)].map(|(a, b)| self.equal(a, b, Switch::Literal));
                let is_sound = self.any([keeps_first, keeps_new, agree]);
                let message = "two assignments that run in parallel give one variable different values";
                self.branch(is_sound, span, |_, is| {
                    if is { Ok(Value::Nothing) } else { fault("write-conflict", message, span) }
                })?;
                new = self.merge(keeps_first, new, first, span)?;
            }
            joint.insert(cell, new);
        }
        self.apply(joint);
        Ok(())
    }

    /// What a name of the cell gives: its value, or itself if it is mathematic.
    pub fn read(&mut self, cell: CellId) -> Value {
        if !self.cells[cell].ty.is_mathematic() || matches!(self.cells[cell].value, Value::Shared(_)) {
            return self.cells[cell].value.clone();
        }
        if self.cells[cell].value == Value::Nothing && self.phase == Phase::Constructing {
            self.put(cell, self.held(cell));
        }
        Value::Shared(vec![(ExprId::TRUE, cell)])
    }

    /// The value of a mathematic variable; anything else as it is.
    pub fn plain(&mut self, value: Value) -> Value {
        let Value::Shared(cells) = value else { return value };
        let values: Vec<_> = cells.into_iter().map(|(test, cell)| (test, self.scalar_in(cell))).collect();
        let merged = values.into_iter().reduce(|(_, rest), (test, one)| (test, self.select(test, one, rest)));
        Value::Scalar(merged.map_or(ExprId::ZERO, |found| found.1))
    }

    /// A mathematic variable that is not yet bound becomes another name of a mathematic value of its type.
    pub fn assign(&mut self, cell: CellId, value: Value, span: Span) -> Ran<()> {
        let Cell { ty, lasts, .. } = self.cells[cell];
        let is_free = self.cells[cell].value == Value::Nothing && (!lasts || self.phase == Phase::Constructing);
        match (self.cells[cell].value.clone(), &value) {
            (_, Value::Shared(others))
                if is_free && others.iter().all(|&(_, other)| other != cell && self.cells[other].ty == ty) =>
            {
                self.put(cell, value);
            }
            (Value::Shared(owners), _) => {
                let value = self.plain(value);
                let mut write = |it: &mut Self, owner| it.assign(owner, value.clone(), span).map(|()| Value::Nothing);
                self.for_one(&owners, ("index-range", "this names no variable", span), &mut write)?;
            }
            _ => {
                let value = self.convert(value, ty, span)?;
                self.put(cell, value);
            }
        }
        Ok(())
    }

    pub fn convert(&mut self, value: Value, ty: Ty, span: Span) -> Ran<Value> {
        Ok(match (ty.scalar(), self.plain(value)) {
            (Some(Base::Real), value) => Value::Scalar(self.scalar(value, span)?),
            (Some(Base::Int), value) => Value::Scalar(self.scalar(value, span).map(|e| self.whole(e))?),
            (Some(Base::Interval), Value::Scalar(point)) => Value::Interval(point, point),
            (Some(Base::Class(class)), Value::Reference(targets)) => {
                for &(test, object) in &targets {
                    if !self.is_a(object, class) {
                        let message =
                            format!("expected `{}`, found `{}`", self.program.name(class), self.class_name(object));
                        self.when(test, span, |_| fault("type-mismatch", &message, span))?;
                    }
                }
                Value::Reference(targets)
            }
            (_, value) => value,
        })
    }
}

impl Value {
    pub fn object(object: ObjectId) -> Self {
        Value::Reference(vec![(ExprId::TRUE, object)])
    }

    /// Of an interval, or of a number taken as one.
    pub fn ends(&self) -> Option<(ExprId, ExprId)> {
        match *self {
            Value::Scalar(point) => Some((point, point)),
            Value::Interval(low, high) => Some((low, high)),
            _ => None,
        }
    }
}

fn default(ty: Ty) -> Value {
    match ty.scalar() {
        Some(Base::Int | Base::Real) => Value::Scalar(ExprId::ZERO),
        Some(Base::Bool) => Value::Scalar(ExprId::FALSE),
        Some(Base::Interval) => Value::Interval(ExprId::ZERO, ExprId::ZERO),
        Some(Base::Text) => Value::Text("".into()),
        Some(Base::Void) => Value::Nothing,
        _ => Value::Reference(Vec::new()),
    }
}
