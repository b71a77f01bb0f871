//! From the continuous assignments that a pass found to the rule of each cell, and from those to the engine's flow.
//!
//! An assignment to `x''` also integrates `x'` and `x`, unless one of those is assigned itself. Where events are
//! located an assignment holds at every moment. With fixed steps it takes effect when the step ends.

use backplane_ir::{Binary, Diagnostic, ExprId, Field, Flow, Law, Memo, Node, Pace, Span, Type, VarId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Assignment, World, mismatch};
use crate::store::{Place, Rule, Sort, Stored, same};
use crate::value::{Number, Value};
use crate::{Fallible, rules};

impl World {
    /// Gives the cells their rules. If that altered what the pass had read, returns an assignment that did.
    pub(super) fn govern(&mut self) -> Option<Span> {
        self.ruled.drain(..).for_each(|cell| self.store.cells[cell].rule = Rule::Free);
        let (mut laws, mut altered) = (std::mem::take(&mut self.pass.laws), None);
        if self.program.in_order {
            // The first assignment to a cell counts, and that is a parent's. Within one object it is the last written.
            laws.chunk_by_mut(|a, b| {
                a.span.file == b.span.file && a.span.start < b.span.start && a.place.object == b.place.object
            })
            .for_each(<[_]>::reverse);
        }
        let mut definitions = FxHashMap::default();
        let outcome = laws.iter().try_for_each(|law| self.impose(law, &mut definitions, &mut altered));
        let outcome = outcome.and_then(|()| self.integrate(&laws)).and_then(|()| self.sort_followers());
        if let Err(error) = outcome {
            self.followers.clear();
            self.pass.error.get_or_insert(error);
        }
        if definitions != self.definitions {
            altered = altered.or(laws.first().map(|law| law.span)).or(Some(Span::NONE));
            self.definitions = definitions;
        }
        if self.is_located() {
            return self.follow().or(altered);
        }
        laws.reverse();
        self.pending = laws;
        altered
    }

    fn field_of(&self, place: &Place) -> crate::program::Field {
        self.program.classes[self.store.objects[place.object].class].fields[place.field]
    }

    fn rule(&mut self, cell: VarId, rule: Rule, span: Span) {
        let of = &mut self.store.cells[cell];
        if std::mem::replace(&mut of.rule, rule) == Rule::Free {
            self.ruled.push(cell);
        }
        of.span = span;
    }

    fn impose(
        &mut self,
        law: &Assignment,
        definitions: &mut FxHashMap<VarId, ExprId>,
        altered: &mut Option<Span>,
    ) -> Fallible<()> {
        let (Assignment { place, value, span }, field) = (law, self.field_of(&law.place));
        let is_plain = field.lower.is_none() && field.higher.is_none();
        if self.store.at(place).is_some_and(|stored| !self.store.fits(stored, value)) {
            if !(self.is_located() || self.program.has_calculus || field.lower.is_some()) {
                return Ok(());
            }
            self.store.assign(place, value);
            *altered = Some(*span);
        }
        for (cell, number) in self.pair(place, value) {
            let formula = number.formula.filter(|&e| self.exprs.literal(e).is_none());
            let (rule, of) = (formula.map_or(Rule::Still, Rule::Follows), &self.store.cells[cell]);
            if of.rule != Rule::Free {
                let agrees = of.rule == rule
                    && (rule != Rule::Still || !self.is_located() || same(self.store.values[cell], number.now));
                if self.program.in_order || agrees && self.is_located() {
                    continue;
                }
                return Err(rules::conflict(&self.store.place_name(&self.program, place), of.span, *span).into());
            }
            // `x = x` only says that `x` stays.
            let is_itself = formula.is_some_and(|e| self.exprs.variable_of(e) == Some(cell));
            self.rule(cell, if is_itself { Rule::Still } else { rule }, *span);
            if self.program.has_calculus && is_plain && !is_itself {
                definitions.insert(cell, number.expr(&mut self.exprs));
            }
            if self.is_located()
                && rule == Rule::Still
                && !same(std::mem::replace(&mut self.store.values[cell], number.now), number.now)
            {
                *altered = Some(*span);
            }
        }
        Ok(())
    }

    /// The cells of a place, with their shares of a value that fits it.
    fn pair(&self, place: &Place, value: &Value) -> Vec<(VarId, Number)> {
        let mut numbers = Vec::new();
        value.leaves(&mut |leaf| match leaf {
            Value::Number(number) => numbers.push(*number),
            other => numbers.extend(other.scalar().map(|(_, now)| Number::from(now))),
        });
        self.store.at(place).map(Stored::cells).unwrap_or_default().into_iter().zip(numbers).collect()
    }

    fn integrate(&mut self, laws: &[Assignment]) -> Fallible<()> {
        let unknowns = self.unknowns()?;
        unknowns.iter().for_each(|&(cell, span)| self.rule(cell, Rule::Solved, span));
        for (cell, span) in unknowns {
            let rate = self.exprs.var(cell);
            self.descend(cell, rate, span);
        }
        for Assignment { place, value, span } in laws {
            let Some(field) = self.field_of(place).lower else { continue };
            let lower = Place { field, ..place.clone() };
            if let Some(stored) = self.store.at(&lower).filter(|stored| !self.store.fits(stored, value)) {
                let wanted = self.store.read(stored, &mut None).map_or_else(String::new, |old| old.describe());
                return Err(mismatch(*span, &format!("the derivative of {wanted}"), value));
            }
            for (cell, number) in self.pair(place, value) {
                if self.store.cells[cell].sort != Sort::Number {
                    return Err(mismatch(*span, "a number", value));
                }
                if self.store.cells[cell].span == *span {
                    let rate = if self.is_located() { self.exprs.var(cell) } else { number.expr(&mut self.exprs) };
                    self.descend(cell, rate, *span);
                }
            }
        }
        Ok(())
    }

    /// Integrates the fields below a derivative that is `rate`.
    fn descend(&mut self, mut cell: VarId, mut rate: ExprId, span: Span) {
        while let Some(lower) = self.neighbour(cell, false).filter(|&lower| self.store.cells[lower].rule == Rule::Free)
        {
            self.rule(lower, Rule::Rate(rate), span);
            let mut next = self.exprs.var(lower);
            if self.pace == Pace::Euler {
                // Acumen's Euler step moves a field by the new value of its derivative.
                let length = self.exprs.number(self.time_step);
                let gain = self.exprs.binary(Binary::Mul, length, rate);
                next = self.exprs.add(next, gain);
            }
            (cell, rate) = (lower, next);
        }
    }

    /// Orders the cells that follow formulas by what they read.
    fn sort_followers(&mut self) -> Fallible<()> {
        self.followers.clear();
        if !self.is_located() {
            return Ok(());
        }
        let mut finished: FxHashMap<VarId, bool> = FxHashMap::default();
        let mut pending: Vec<(VarId, bool)> = self.ruled.iter().rev().map(|&cell| (cell, false)).collect();
        while let Some((cell, is_ready)) = pending.pop() {
            let Rule::Follows(e) = self.store.cells[cell].rule else { continue };
            match finished.get(&cell) {
                _ if is_ready => self.followers.push(cell),
                Some(true) => continue,
                Some(false) => {
                    let name = self.store.place_name(&self.program, &self.store.place_of(cell));
                    let error = Diagnostic::error(
                        "dependency-cycle",
                        format!("`{name}` is assigned a value that depends on it"),
                    );
                    return Err(error
                        .label(self.store.cells[cell].span, "")
                        .hint("assign its derivative, or solve the loop for it")
                        .into());
                }
                None => pending
                    .extend([(cell, true)].into_iter().chain(self.cells_in(e).into_iter().map(|read| (read, false)))),
            }
            finished.insert(cell, is_ready);
        }
        Ok(())
    }

    /// Brings the followers up to date. Returns the assignment of one that changed.
    pub(super) fn follow(&mut self) -> Option<Span> {
        let mut altered = None;
        for &cell in &self.followers {
            let Rule::Follows(e) = self.store.cells[cell].rule else { continue };
            let value = self.value_of(e, &mut Memo::default());
            if !same(std::mem::replace(&mut self.store.values[cell], value), value) {
                altered = Some(self.store.cells[cell].span);
            }
        }
        altered
    }

    pub(super) fn value_of(&self, e: ExprId, memo: &mut Memo<f64>) -> f64 {
        if let Some(known) = self.exprs.literal(e).or_else(|| memo.get(&self.exprs, e)) {
            return known;
        }
        let value = match self.exprs.node(e) {
            Node::Var(cell, _) => self.store.values[cell],
            Node::Time => self.time,
            Node::Floor(_, inner) => self.sides.floor(e, self.value_of(inner, memo)),
            Node::Binary(op, a, b) => op.apply(self.value_of(a, memo), self.value_of(b, memo)),
            Node::If(condition, a, b) => self.value_of(if self.value_of(condition, memo) != 0.0 { a } else { b }, memo),
            _ => self
                .exprs
                .apply(e, &self.exprs.operands(e).into_iter().map(|of| self.value_of(of, memo)).collect::<Vec<_>>()),
        };
        memo.keep(&self.exprs, e, value)
    }

    /// A discrete assignment that stays active would be made again after the shortest time, so its field follows it.
    fn track(&mut self) -> Fallible<()> {
        let assignments = std::mem::take(&mut self.pass.assignments);
        for Assignment { place, value, span } in assignments.iter().rev() {
            for (cell, number) in self.pair(place, value) {
                if matches!(self.store.cells[cell].rule, Rule::Free | Rule::Rate(_)) {
                    let formula = number.formula.filter(|&e| !self.cells_in(e).contains(&cell));
                    self.rule(cell, formula.map_or(Rule::Still, Rule::Follows), *span);
                }
            }
        }
        if assignments.is_empty() { Ok(()) } else { self.sort_followers() }
    }

    /// Whether a formula can change while time passes.
    fn moves(&self, e: ExprId, moving: &FxHashSet<VarId>) -> bool {
        self.exprs.any(e, |_, node| match node {
            Node::Var(cell, _) => {
                let of = &self.store.cells[cell];
                of.is_input || matches!(of.rule, Rule::Rate(_) | Rule::Solved) || moving.contains(&cell)
            }
            _ => node == Node::Time,
        })
    }

    pub(super) fn describe_flow(&mut self) -> Fallible<Flow> {
        let mut moving = FxHashSet::default();
        if self.is_located() {
            self.track()?;
        }
        for &cell in &self.followers {
            if matches!(self.store.cells[cell].rule, Rule::Follows(e) if self.moves(e, &moving)) {
                moving.insert(cell);
            }
        }
        let (mut guards, mut seen) = (std::mem::take(&mut self.pass.guards), FxHashSet::default());
        guards.retain(|&(guard, _)| seen.insert(guard) && self.moves(guard, &moving));
        let (mut fields, mut unnamed) = (Vec::with_capacity(self.flow.fields.len()), Vec::new());
        for object in self.store.order() {
            for (field, stored) in self.store.objects[object].fields.iter().enumerate() {
                let place = |indices: &[usize]| Place { object, field, indices: indices.to_vec() };
                stored.each_cell(&mut Vec::new(), &mut |id, indices| {
                    let cell = &self.store.cells[id];
                    let name = cell.name.clone().unwrap_or_else(|| {
                        unnamed.push(fields.len());
                        self.store.place_name(&self.program, &place(indices)).into()
                    });
                    let law = match cell.rule {
                        Rule::Follows(e) if moving.contains(&id) => Law::Value(e),
                        Rule::Rate(e) => Law::Rate(e),
                        Rule::Solved => Law::Implicit,
                        _ => Law::Held,
                    };
                    let ty = [Type::Real, Type::Bool, Type::Enum(self.strings)][cell.sort as usize];
                    let span = if law == Law::Held { self.field_of(&place(&[])).name.span } else { cell.span };
                    fields.push(Field { id, name, ty, law, span });
                });
            }
        }
        unnamed.into_iter().for_each(|at| self.store.cells[fields[at].id].name = Some(fields[at].name.clone()));
        fields.retain(|field| !self.store.cells[field.id].is_input);
        self.check_outputs()?;
        Ok(Flow { fields, residuals: std::mem::take(&mut self.pass.residuals), guards })
    }

    fn check_outputs(&self) -> Fallible<()> {
        for &cell in &self.outputs {
            let place = self.store.place_of(cell);
            if !matches!(self.store.at(&place), Some(Stored::Cell(held)) if *held == cell) {
                let message =
                    format!("the port `{}` changes its type or its size", self.store.place_name(&self.program, &place));
                let error = Diagnostic::error("type-mismatch", message).label(self.field_of(&place).name.span, "");
                return Err(error.hint("give it an initial value of the kind that it is assigned").into());
            }
        }
        Ok(())
    }
}
