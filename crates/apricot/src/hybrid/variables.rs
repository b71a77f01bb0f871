//! Which cells are variables, their start values, and the one equation of each that flows.

use backplane_ir::{self as ir, ExprId, Form, Memo, Node};

use super::automata::{Opening, origin};
use super::homes::ROOT;
use super::*;
use crate::error;
use crate::program::Base;
use crate::run::{Changes, Flow, Ran, Symbol, refuse};

impl Machine<'_> {
    /// Ends construction.
    pub fn open(&mut self) -> Ran<Opening> {
        let span = self.objects[ROOT].span;
        self.form_components()?;
        (self.phase, self.network.first_temporary) = (Phase::Switching, self.objects.next_id().0);
        let (draws, mut changes) = (std::mem::take(&mut self.draws), Changes::new());
        for cell in self.cells.ids() {
            let (value, is_named) = (self.held(cell), self.network.homes.cells.get(&cell).map(|names| names[0].0));
            self.cells[cell].value = value.clone();
            let numbers = if draws.is_empty() { Vec::new() } else { self.parts_of(&value) };
            if self.cells[cell].lasts && numbers.iter().any(|&e| self.is_chosen(e)) {
                self.release(cell);
                changes.insert(cell, value);
            } else if self.cells[cell].ty.is_mathematic() && is_named == Some(ROOT) {
                self.release(cell);
                self.network.inputs.insert(cell);
            }
        }
        let [state, fault] = [(); 2].map(|()| self.new_variable(Base::Int, span));
        Ok(Opening { changes, draws, state, fault })
    }

    /// What the variables of a cell hold for a value.
    pub fn numbers_of(&mut self, value: &Value) -> Vec<ExprId> {
        match value {
            Value::Reference(targets) => vec![self.object_number(targets)],
            _ => self.parts_of(value),
        }
    }

    fn parts_of(&self, value: &Value) -> Vec<ExprId> {
        match value {
            Value::Scalar(e) => vec![*e],
            Value::Interval(low, high) => vec![*low, *high],
            Value::Reference(targets) => targets.iter().map(|target| target.0).collect(),
            _ => Vec::new(),
        }
    }

    /// The start of one of a cell's variables, with the least value of each interval.
    pub fn start_of(&mut self, cell: CellId, is_upper: bool) -> f64 {
        let start = self.network.starts.get(&cell).cloned().unwrap_or_else(|| self.held(cell));
        let e = self.numbers_of(&start).get(usize::from(is_upper)).copied().unwrap_or(ExprId::ZERO);
        let e = self.with_shares(e, &BTreeMap::new(), &mut Memo::default());
        self.exprs.evaluate(e, &mut |_| None).unwrap_or_default()
    }

    /// Notes that the run can give a cell this value.
    pub fn take_in(&mut self, cell: CellId, value: &Value, span: Span) -> Ran<()> {
        let is_temporary = |target: &(ExprId, ObjectId)| target.1.0 >= self.network.first_temporary;
        let refused = match value {
            Value::Text(_) => "a field of type `String` cannot change during a run",
            Value::Reference(targets) if targets.iter().any(is_temporary) => {
                "a field cannot keep an object or an array that a switch makes"
            }
            _ => "",
        };
        if !refused.is_empty() {
            let halt = |halt: Halt| Halt { error: halt.error.label(self.cells[cell].span, "the field").into(), ..halt };
            return refuse("unsupported", refused, span).map_err(halt);
        }
        self.network.discoveries +=
            usize::from(!self.variables.contains_key(&cell) | self.network.inputs.remove(&cell));
        self.release(cell);
        if let (Value::Reference(new), Value::Reference(mut known)) = (value, self.held(cell)) {
            let (variable, before) = (self.variable(cell), BTreeSet::from_iter(known.iter().map(|target| target.1)));
            known.extend(
                new.iter().filter(|target| !before.contains(&target.1)).map(|target| self.target(variable, target.1)),
            );
            self.network.discoveries += known.len() - before.len();
            self.cells[cell].value = Value::Reference(known);
        }
        Ok(())
    }

    pub fn check_start(&mut self, owner: ObjectId, invariant: ExprId) -> Option<Diagnostic> {
        let mut leaves = BTreeSet::new();
        self.exprs.visit(invariant, |_, node| {
            (leaves.extend(if let Node::Var(id, 0) = node { Some(id) } else { None }), true).1
        });
        let mut starts = BTreeMap::new();
        for id in leaves {
            if let Symbol::Cell(cell, is_upper) = self.symbols[id]
                && !self.network.inputs.contains(&cell)
                && self.orders.get(&cell) != Some(&0)
                && self.network.homes.cells.contains_key(&cell)
            {
                starts.insert(id, self.start_of(cell, is_upper));
            }
        }
        let mut leaf = |node| if let Node::Var(id, 0) = node { starts.get(&id).copied() } else { None };
        let mode = self.network.components[&owner]
            .initial
            .object()
            .filter(|_| self.exprs.evaluate(invariant, &mut leaf) == Some(0.0))?;
        let (homes, start) = (&self.network.homes, self.network.started.iter().find(|start| start.0 == mode)?);
        let error = error(
            "initialisation",
            format!("the invariant of `{}` does not hold at the start", homes.path(mode, "")),
            start.2,
        );
        let blocks = self.program.lineage(self.objects[mode].class?).flat_map(|(_, class)| &class.invariants);
        Some(blocks.fold(error, |error, block| error.label(block.0, "the invariant")).instance(homes.path(owner, "")))
    }

    /// As the fields that hold them. A pause is named after its composition.
    pub fn mode_names(&self, owner: ObjectId) -> Vec<Name> {
        let mut seen = BTreeMap::new();
        let name = |mode: &Mode| {
            let name = match *mode {
                Mode::Object(mode) => {
                    self.network.homes.objects.get(&mode).map_or("running", |home| &home.1).to_owned()
                }
                Mode::Pause(step) => format!("{}_pause", self.network.steps[step].composition.name.text),
                Mode::Inactive => "inactive".into(),
            };
            match seen.entry(name.clone()).and_modify(|count| *count += 1).or_insert(1) {
                1 => name.into(),
                count => format!("{name}{count}").into(),
            }
        };
        self.network.components[&owner].modes.iter().map(name).collect()
    }

    /// A variable follows the equation of whichever mode is running, and otherwise keeps its value.
    pub fn add_equations(
        &mut self,
        mut flows: Vec<(ObjectId, Mode, Flow)>,
        behaviour: &mut Behaviour,
    ) -> Vec<Diagnostic> {
        let mut errors = Vec::new();
        flows.sort_by_key(|(_, _, flow)| flow.cell);
        for all in flows.chunk_by(|a, b| a.2.cell == b.2.cell) {
            let (owner, _, Flow { cell, order, span, .. }) = all[0];
            let id = self.variables[&cell][0];
            let (lhs, mut rhs) = if order == 0 {
                (self.exprs.var(id), self.exprs.pre(id))
            } else {
                (self.exprs.der(id, 1), ExprId::ZERO)
            };
            let mut earlier = ExprId::FALSE;
            for (at, &(owner, mode, flow)) in all.iter().enumerate() {
                let is_there = self.is_in_mode(owner, mode);
                let holds = self.exprs.and(is_there, flow.path);
                if all[..at].iter().any(|other| other.0 != owner || other.1 == mode) {
                    let condition = self.select(holds, earlier, ExprId::FALSE);
                    let (condition, message) =
                        (self.exprs.not(condition), "two running equations give one variable".into());
                    behaviour.assertions.push(ir::Assertion {
                        condition,
                        message,
                        fatal: true,
                        mode: None,
                        origin: origin(owner, flow.span),
                    });
                }
                let waits = self.variable(self.network.components[&owner].cells.waits);
                let value = if order == 0 { flow.value } else { self.exprs.select(waits, ExprId::ZERO, flow.value) };
                (rhs, earlier) = (self.exprs.select(holds, value, rhs), self.exprs.or(earlier, holds));
            }
            behaviour.equations.push(equation(lhs, rhs, owner, span));
        }
        for (owner, Component { cells, .. }) in self.network.components.clone() {
            let (rate, waits) = (self.exprs.der(self.variables[&cells.tw][0], 1), self.variable(cells.waits));
            let rhs = self.exprs.select(waits, ExprId::ONE, ExprId::ZERO);
            behaviour.equations.push(equation(rate, rhs, owner, self.objects[owner].span));
            let (rate, left) = (self.exprs.der(self.variables[&cells.alarm][0], 1), self.variable(cells.alarm));
            let (counts, down) = (self.compare(ir::Cmp::Gt, left, ExprId::ZERO), self.exprs.number(-1.0));
            let rhs = self.exprs.select(counts, down, ExprId::ZERO);
            behaviour.equations.push(equation(rate, rhs, owner, self.objects[owner].span));
        }
        for cell in self.derivatives.values().filter(|cell| !self.network.flowing.contains(cell)) {
            let message = "no equation is of a higher order than this derivative, so it cannot be assigned";
            errors.push(error("overdetermined", message, self.cells[*cell].span));
        }
        errors
    }
}

fn equation(lhs: ExprId, rhs: ExprId, owner: ObjectId, span: Span) -> Equation {
    Equation { lhs, rhs, form: Form::Causal, mode: None, origin: origin(owner, span) }
}
