//! Writes a hybrid DAE as one flat Modelica model.
//!
//! `firing` turns events, transitions and clocks into Booleans and `when` equations. `modes` merges the equations of
//! the states of each automaton. `plain` rewrites what Modelica has no expression for. `text` and `expression` print.
//! A variable that the export adds has a name that starts with `$`, which keeps it out of a trace.

mod expression;
mod firing;
mod modes;
mod plain;
mod text;

use backplane_ir::{
    Binary, Cmp, Diagnostic, Equation, ExprId, Exprs, Form, InstanceId, Kind, Mode, Model, Node, Origin, Span,
    Strength, Switch, Type, VarId, Variable,
};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::fault::Fault;

/// Modelica has no start value that yields to the equations, so those of the IR must be taken one way or the other.
#[derive(Clone, Copy, PartialEq)]
pub enum PreferredStarts {
    /// Fixed, unless an update determines the variable.
    Fixed,
    /// Fixed only for a variable whose derivative is written.
    OfStates,
}

pub fn export(model: &Model, preferred: PreferredStarts) -> Result<String, Box<Diagnostic>> {
    let mut model = model.clone();
    let mut exprs = std::mem::take(&mut model.exprs);
    let order = model.variables.ids().collect();
    let mut flat = Flat { model, order, ..Flat::default() };
    flat.script_inputs(&mut exprs);
    flat.merge_modes(&mut exprs);
    flat.fix_starts(&exprs, preferred);
    flat.lower_firings(&mut exprs);
    flat.show_in_units(&mut exprs);
    flat.make_plain(&mut exprs)?;
    flat.model.exprs = exprs;
    text::write(&flat)
}

/// A model on its way to having no modes, events or sampled equations. Its expressions are kept apart meanwhile.
#[derive(Default)]
struct Flat {
    model: Model,
    whens: Vec<When>,
    /// The variables in the order of their declarations.
    order: Vec<VarId>,
    /// The variables that an update determines from others.
    followers: FxHashSet<VarId>,
    /// The variable that stands for each expression that needs one.
    named: FxHashMap<ExprId, VarId>,
}

struct When {
    conditions: Vec<ExprId>,
    effects: Vec<Effect>,
    origin: Origin,
}

#[derive(Clone, Copy)]
enum Effect {
    Set(VarId, ExprId),
    Reinit(VarId, ExprId),
    Terminate,
}

impl Flat {
    fn add(&mut self, name: &str, ty: Type, kind: Kind, origin: Origin) -> VarId {
        let variable = Variable::new(name.into(), origin.instance, kind, origin.span);
        let id = self.model.variables.push(Variable { ty, hidden: true, ..variable });
        self.order.push(id);
        id
    }

    fn equate(&mut self, lhs: ExprId, rhs: ExprId, origin: Origin) {
        self.model.equations.push(Equation { lhs, rhs, form: Form::Acausal, mode: None, origin });
    }

    fn origin_of(&self, id: VarId) -> Origin {
        let Variable { instance, span, .. } = self.model.variables[id];
        Origin { instance, span }
    }

    /// A Real variable that always has this value.
    fn name_real(&mut self, exprs: &mut Exprs, name: &str, value: ExprId, origin: Origin) -> VarId {
        if let Some(&known) = self.named.get(&value) {
            return known;
        }
        let id = self.add(name, Type::Real, Kind::Continuous, origin);
        self.named.insert(value, id);
        self.equate(exprs.var(id), value, origin);
        id
    }

    /// The variable that is a derivative of another.
    fn derivative(&mut self, exprs: &mut Exprs, id: VarId, order: u8) -> VarId {
        let (name, origin) = (format!("{}_rate", self.model.variables[id].name), self.origin_of(id));
        (0..order).fold(id, |below, _| {
            let rate = exprs.der(below, 1);
            self.name_real(exprs, &name, rate, origin)
        })
    }

    fn is_in(&self, exprs: &mut Exprs, mode: Option<Mode>) -> ExprId {
        let Some(mode) = mode else { return ExprId::TRUE };
        let (state, name) = (exprs.var(self.model.automata[mode.automaton].variable), self.state_name(exprs, mode));
        exprs.compare(Cmp::Eq, Switch::Literal, state, name)
    }

    fn state_name(&self, exprs: &mut Exprs, mode: Mode) -> ExprId {
        match self.model.variables[self.model.automata[mode.automaton].variable].ty {
            Type::Enum(names) => exprs.intern(Node::Enum(names, mode.state)),
            _ => exprs.number(mode.state.into()),
        }
    }

    /// An input that the experiment sets becomes a function of time.
    fn script_inputs(&mut self, exprs: &mut Exprs) {
        let mut changes = std::mem::take(&mut self.model.experiment.changes);
        changes.sort_by_key(|change| change.input);
        for script in changes.chunk_by(|a, b| a.input == b.input) {
            let (id, origin) = (script[0].input, Origin { instance: InstanceId::ROOT, span: script[0].span });
            let input = &mut self.model.variables[id];
            input.kind = if input.ty == Type::Real { Kind::Continuous } else { Kind::Discrete };
            input.strength = Strength::Default;
            let first = (f64::NEG_INFINITY, input.start.unwrap_or(ExprId::ZERO));
            let steps: Vec<_> = [first].into_iter().chain(script.iter().map(|one| (one.time, one.value))).collect();
            let value = staircase(exprs, &steps);
            self.equate(exprs.var(id), value, origin);
        }
    }

    fn fix_starts(&mut self, exprs: &Exprs, preferred: PreferredStarts) {
        let mut states = FxHashSet::default();
        for side in self.model.equations.iter().flat_map(|equation| [equation.lhs, equation.rhs]) {
            exprs.visit(side, |_, node| {
                states.extend(if let Node::Var(id, 1..) = node { Some(id) } else { None });
                true
            });
        }
        for id in self.model.variables.ids() {
            let variable = &mut self.model.variables[id];
            let is_fixed = match (variable.kind, variable.strength) {
                (Kind::Parameter | Kind::FreeParameter | Kind::Input, _) => false,
                (Kind::Assigned, _) | (_, Strength::Binding) | (Kind::Discrete, Strength::Preferred) => true,
                (_, Strength::Default) => false,
                _ => states.contains(&id) || preferred == PreferredStarts::Fixed && !self.followers.contains(&id),
            };
            variable.strength = if is_fixed { Strength::Binding } else { Strength::Default };
        }
    }

    /// Modelica converts no units. So a variable that is not declared in SI gets a second, which takes its name.
    fn show_in_units(&mut self, exprs: &mut Exprs) {
        for position in 0..self.order.len() {
            let id = self.order[position];
            let original = self.model.variables[id].clone();
            let unit = original.unit.map(|unit| &self.model.units[unit]);
            let Some(unit) = unit.filter(|unit| (unit.scale, unit.offset) != (1.0, 0.0)) else { continue };
            if original.hidden || original.kind.is_parameter() {
                continue;
            }
            let (scale, offset, origin) = (exprs.number(unit.scale), exprs.number(unit.offset), self.origin_of(id));
            let in_unit = |exprs: &mut Exprs, si| {
                let shifted = exprs.sub(si, offset);
                exprs.binary(Binary::Div, shifted, scale)
            };
            let is_input = original.kind == Kind::Input;
            let start = is_input.then(|| in_unit(exprs, original.start.unwrap_or(ExprId::ZERO)));
            let kind = if is_input { Kind::Input } else { Kind::Continuous };
            let (doc, unit) = (original.doc, original.unit);
            let shown =
                Variable { start, unit, doc, ..Variable::new(original.name, origin.instance, kind, origin.span) };
            let shown = self.model.variables.push(shown);
            let inner = &mut self.model.variables[id];
            (inner.hidden, inner.kind) = (true, if is_input { Kind::Continuous } else { inner.kind });
            self.order[position] = shown;
            self.order.push(id);
            let si = exprs.var(id);
            let value = in_unit(exprs, si);
            self.equate(exprs.var(shown), value, origin);
        }
    }

    fn refusal(&self, origin: Origin, what: &str, hint: &str) -> Fault {
        refusal(&self.model, origin.instance, origin.span, what, hint).into()
    }
}

/// The error for something that no Modelica model can say. `what` is the subject of its sentence.
pub fn refusal(model: &Model, instance: InstanceId, span: Span, what: &str, hint: &str) -> Diagnostic {
    let error = Diagnostic::error("unsupported", format!("{what} cannot be written in Modelica"));
    error.label(span, "").instance(model.instance_path(instance)).hint(hint)
}

/// The value of the last step whose time has come, as a balanced tree.
fn staircase(exprs: &mut Exprs, steps: &[(f64, ExprId)]) -> ExprId {
    if let [(_, only)] = steps {
        return *only;
    }
    let (earlier, later) = steps.split_at(steps.len() / 2);
    let (before, after, time) = (staircase(exprs, earlier), staircase(exprs, later), exprs.number(later[0].0));
    let is_early = exprs.compare(Cmp::Lt, Switch::Located, ExprId::TIME, time);
    exprs.select(is_early, before, after)
}

/// The value of the first case whose condition holds.
fn first_of(exprs: &mut Exprs, cases: &[(ExprId, ExprId)], otherwise: ExprId) -> ExprId {
    cases.iter().rfold(otherwise, |rest, &(condition, value)| exprs.select(condition, value, rest))
}
