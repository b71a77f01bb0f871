//! Traces a NaN or an infinity back to the equation that made it.

use backplane_ir::{Binary, Diagnostic, ExprId, Kind, Node, Origin, Unary, VarId, Variable};
use backplane_kernel::Fault;
use backplane_structure::{Loop, Row, Step, list, point_at};
use rustc_hash::FxHashSet;

use crate::plant::Plant;

/// A time for a message, to nine digits.
pub fn seconds(time: f64) -> String {
    format!("t = {} s", rounded(time))
}

pub fn rounded(value: f64) -> String {
    backplane_ir::readable(value, 9, 1e-5..1e15)
}

/// It never stops early, so that it runs in vector registers.
#[inline]
pub fn all_finite(values: &[f64]) -> bool {
    values.iter().fold(true, |all, value| all & value.is_finite())
}

impl Plant {
    /// The name of a leaf, unless it is hidden.
    pub fn name_of(&self, leaf: ExprId) -> Option<String> {
        let model = self.model();
        let (id, order) = match model.exprs.node(leaf) {
            Node::Var(id, order) => (id, order),
            _ => (model.exprs.variable_of(leaf)?, 0),
        };
        (!model.variables[id].hidden).then(|| model.primed_path(id, order))
    }

    /// Where the variable of a leaf is declared.
    pub fn origin_of(&self, leaf: ExprId) -> Option<Origin> {
        let variable = &self.model().variables[self.model().exprs.variable_of(leaf)?];
        Some(Origin { instance: variable.instance, span: variable.span })
    }

    fn is_finite(&self, leaf: ExprId) -> bool {
        self.machine.shared(leaf).is_none_or(|slot| self.machine[slot].is_finite())
    }

    /// After everything was evaluated: the first equation that gave no finite value.
    pub fn check_finite(&self) -> Result<(), Box<Diagnostic>> {
        let regime = self.active();
        if regime.unknowns.iter().all(|&slot| self.machine[slot].is_finite()) {
            return Ok(());
        }
        let blame = |step: &Step| match step {
            Step::Assign(row) => (!self.is_finite(row.lhs)).then(|| self.not_finite(row.lhs, row.rhs, row.origin)),
            Step::Loop(block) => (!block.unknowns().all(|leaf| self.is_finite(leaf))).then(|| self.unsolved(block)),
        };
        regime.schedule.steps.iter().find_map(blame).map_or(Ok(()), |error| Err(error.into()))
    }

    /// After the first instant: a start value that is not finite, and that no equation has shown to be so.
    pub fn check_starts(&self) -> Result<(), Box<Diagnostic>> {
        let model = self.model();
        let blame = |(id, variable): (VarId, &Variable)| {
            let start = variable.start.filter(|&start| !model.exprs.literal(start).is_some_and(f64::is_finite))?;
            let leaf = model.exprs.find(Node::Var(id, 0)).filter(|_| variable.kind != Kind::Parameter)?;
            let is_rounded = model.exprs.any(start, |_, node| matches!(node, Node::Floor(..)));
            let is_spoilt = !self.is_finite(leaf) || is_rounded && !self.afresh(start).is_finite();
            let origin = Origin { instance: variable.instance, span: variable.span };
            (is_spoilt && !variable.hidden).then(|| self.not_finite(leaf, start, origin))
        };
        model.variables.entries().find_map(blame).map_or(Ok(()), |error| Err(error.into()))
    }

    /// After a tick: the first sampled equation that gave no finite value.
    pub fn check_sampled(&self) -> Result<(), Box<Diagnostic>> {
        let Some(at) = self.sampled.iter().position(|&(_, slot)| !self.machine[slot].is_finite()) else {
            return Ok(());
        };
        let sampled = &self.model().sampled[at];
        Err(self.not_finite(self.sampled[at].0, sampled.value, sampled.origin).into())
    }

    /// The error for a leaf to which `value` gave no finite number.
    pub fn not_finite(&self, leaf: ExprId, value: ExprId, origin: Origin) -> Diagnostic {
        let subject = self.name_of(leaf).map_or("an equation".to_string(), |name| format!("`{name}`"));
        let error =
            Diagnostic::error("not-finite", format!("at {} {subject} has no finite value", seconds(self.time())))
                .hint("keep the argument within its domain, for example with `max`, `if` or a start value");
        point_at(error, self.model(), origin, &self.cause(value))
    }

    pub fn value(&self, e: ExprId) -> f64 {
        self.machine.shared(e).map_or_else(|| self.afresh(e), |slot| self.machine[slot])
    }

    /// From the values of its leaves, and not from what is held of its relations and roundings.
    fn afresh(&self, e: ExprId) -> f64 {
        let exprs = &self.model().exprs;
        let mut leaf = |node: Node| Some(self.machine[self.machine.shared(exprs.find(node)?)?]);
        exprs.evaluate(e, &mut leaf).unwrap_or(0.0)
    }

    /// Follows the operands that are not finite down to the operation whose own operands are.
    pub fn cause(&self, mut e: ExprId) -> String {
        let exprs = &self.model().exprs;
        loop {
            let operands = match exprs.node(e) {
                Node::If(condition, a, b) => vec![if self.value(condition) != 0.0 { a } else { b }],
                _ => exprs.operands(e).to_vec(),
            };
            if let Some(&inner) = operands.iter().find(|&&operand| !self.value(operand).is_finite()) {
                e = inner;
                continue;
            }
            let first = operands.first().map(|&operand| rounded(self.value(operand))).unwrap_or_default();
            let routine = self
                .machine
                .faults
                .iter()
                .find_map(|fault| if let Fault::Routine(said) = fault { Some(said) } else { None });
            return match exprs.node(e) {
                Node::Binary(Binary::Div, _, by) if self.value(by) == 0.0 => match self.name_of(by) {
                    Some(name) => format!("this divides by `{name}`, which is zero"),
                    None => "this divides by zero".to_string(),
                },
                Node::Binary(Binary::Pow, _, by) => {
                    format!("this raises {first} to the power {}", rounded(self.value(by)))
                }
                Node::Unary(op, _) if op != Unary::Neg => format!("this takes `{}` of {first}", op.name()),
                Node::Call(call, _) => {
                    let name = exprs.routine(exprs.call_of(call).routine).name();
                    routine.map_or(format!("`{name}` gives no number here"), |said| format!("`{name}` fails: {said}"))
                }
                Node::Delay(..) => "this delays by a negative time".to_string(),
                _ => self.name_of(e).map_or("this overflows".to_string(), |name| format!("`{name}` is not finite")),
            };
        }
    }

    /// A term of a loop that is not finite whatever the unknowns are.
    fn spoilt_input(&self, block: &Loop) -> Option<Diagnostic> {
        let (exprs, unknowns) = (&self.model().exprs, block.unknowns().collect::<FxHashSet<_>>());
        block.residuals.iter().chain(&block.assignments).find_map(|row| {
            let mut found = None;
            let mut is_spoilt = |e, node| {
                let is_operation = matches!(node, Node::Unary(..) | Node::Binary(Binary::Div | Binary::Pow, ..));
                found = Some(e);
                is_operation && !exprs.any(e, |inner, _| unknowns.contains(&inner)) && !self.value(e).is_finite()
            };
            // One in a branch that is not taken does no harm.
            let is_plain = |&side: &ExprId| !exprs.any(side, |_, node| matches!(node, Node::If(..)));
            [row.lhs, row.rhs].into_iter().filter(is_plain).find(|&side| exprs.any(side, &mut is_spoilt))?;
            Some(self.not_finite(block.torn[0], found?, row.origin))
        })
    }

    fn unsolved(&self, block: &Loop) -> Diagnostic {
        if let Some(error) = self.spoilt_input(block) {
            return error;
        }
        let names = list(block.unknowns().filter_map(|leaf| self.name_of(leaf)));
        let first = self.machine.shared(block.torn[0]);
        let singular = self.machine.faults.iter().any(|fault| Some(fault) == first.map(Fault::Singular).as_ref());
        let (what, hint) = if singular {
            (
                "have no unique solution",
                "one of them repeats or contradicts the others at this point; look for a coefficient that is zero",
            )
        } else {
            (
                "have no solution that could be found",
                "if there is one, give one of these variables a guess near it with `~`",
            )
        };
        let error =
            Diagnostic::error("singular", format!("at {} the equations for {names} {what}", seconds(self.time())));
        let label = |error, row: &Row| point_at(error, self.model(), row.origin, "solved for them here");
        block.residuals.iter().chain(&block.assignments).take(3).fold(error.hint(hint), label)
    }
}
