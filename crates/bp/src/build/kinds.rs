//! Decides which variables of components the equations determine, and which only `:=` does.
//!
//! In `when … { v := -v }` the variable may be a state that jumps, or a level that holds between events. One that is
//! written with a prime is a state. For the others the count of equations tells: a component has one equation for each
//! unknown, less one for each flow, so each equation that is missing makes one assigned variable a level. Those that
//! look least like unknowns go first. With parts the count is not known, and the looks alone decide.

use backplane_ir::{Equation, ExprId, Exprs, InstanceId, Kind, Memo, Node, Role, Strength, Type, VarId};
use rustc_hash::FxHashMap;

use super::{Builder, Home};
use crate::program::MemberKind;

#[derive(Clone, Copy, Default)]
pub struct Usage {
    /// `x := …`
    pub assigned: bool,
    /// `x'`
    pub primed: bool,
    /// `(x * y)'`
    pub under_prime: bool,
    /// `pre(x)`
    pub has_pre: bool,
    /// `x = …`, or `… -> x`
    pub defined: bool,
    /// Anywhere in an equation. Known only in instances that assign.
    in_equation: bool,
}

/// An instance with real variables that are assigned and have no prime.
#[derive(Default)]
struct Doubt {
    candidates: Vec<VarId>,
    /// Its real unknowns less its real equations, in its initial state.
    missing: isize,
}

impl Builder<'_> {
    pub(super) fn settle_kinds(&mut self) {
        let mut doubts: FxHashMap<InstanceId, Doubt> = FxHashMap::default();
        for (id, variable) in self.design.model.variables.entries() {
            let usage = self.homes[id].usage;
            if usage.assigned && !usage.primed && variable.ty == Type::Real && self.is_in_component(id) {
                doubts.entry(variable.instance).or_default().candidates.push(id);
            }
        }
        for position in 0..self.design.model.equations.len() {
            let equation = self.design.model.equations[position];
            let is_real = self.note_definition(equation);
            if let Some(doubt) = doubts.get_mut(&equation.origin.instance) {
                self.note_reads(equation);
                let at_start = equation.mode.is_none_or(|m| self.design.model.automata[m.automaton].initial == m.state);
                doubt.missing -= isize::from(is_real && at_start);
            }
        }
        for id in self.homes.ids() {
            let (usage, is_own) = (self.homes[id].usage, self.is_in_component(id));
            let variable = &mut self.design.model.variables[id];
            let has_value = usage.assigned || variable.strength != Strength::Default;
            match (variable.kind, variable.role) {
                (_, Role::Input | Role::Flow(_)) => {}
                (Kind::Continuous, _) => doubts.get_mut(&variable.instance).into_iter().for_each(|d| d.missing += 1),
                (Kind::Discrete, _) if is_own && !usage.defined && has_value => variable.kind = Kind::Assigned,
                _ => {}
            }
        }
        doubts.into_iter().for_each(|(instance, doubt)| self.resolve_doubt(instance, doubt));
        self.simplify_by_kind();
    }

    fn is_in_component(&self, id: VarId) -> bool {
        self.frames[self.design.model.variables[id].instance].class.formalism.is_acausal()
    }

    /// Notes the variable that an equation seems to define. False if that is no real, which it then does define.
    fn note_definition(&mut self, equation: Equation) -> bool {
        let model = &self.design.model;
        let alone = |side| match model.exprs.node(side) {
            Node::Var(id, 0) if model.variables[id].role != Role::Input => Some(id),
            _ => None,
        };
        let (left, right) = (alone(equation.lhs), alone(equation.rhs));
        let is_discrete = |&id: &VarId| model.variables[id].kind == Kind::Discrete && !self.homes[id].usage.assigned;
        // In `x = n` a whole number is read, and the real is defined.
        let is_read = |&id: &VarId| model.variables[id].ty == Type::Int;
        let discrete = left.filter(is_discrete).or(right.filter(|id| is_discrete(id) && !is_read(id)));
        let is_real = discrete.or(left).is_none_or(|id| model.variables[id].ty == Type::Real);
        if let Some(id) = discrete.or(left) {
            self.homes[id].usage.defined = true;
        }
        is_real
    }

    fn note_reads(&mut self, equation: Equation) {
        for side in [equation.lhs, equation.rhs] {
            self.design.model.exprs.visit(side, |_, node| {
                if let Node::Var(id, _) = node {
                    self.homes[id].usage.in_equation = true;
                }
                true
            });
        }
    }

    fn resolve_doubt(&mut self, instance: InstanceId, Doubt { mut candidates, mut missing }: Doubt) {
        const UNUSED: u8 = 0;
        const READ: u8 = 1;
        let has_parts = self.frames[instance]
            .class
            .members
            .iter()
            .any(|m| matches!(m.kind, MemberKind::Part(_) | MemberKind::Node(_)));
        let variables = &mut self.design.model.variables;
        let likeness = |id: VarId, role: Role| match self.homes[id].usage {
            _ if matches!(role, Role::Effort(_) | Role::Flow(_)) => READ + 2,
            Usage { defined: true, .. } | Usage { under_prime: true, .. } => READ + 1,
            Usage { in_equation: true, .. } => READ,
            _ => UNUSED,
        };
        candidates.sort_by_key(|&id| likeness(id, variables[id].role));
        for id in candidates {
            let likeness = likeness(id, variables[id].role);
            if likeness == UNUSED || if has_parts { likeness == READ } else { missing > 0 } {
                variables[id].kind = Kind::Assigned;
                missing -= 1;
            }
        }
    }

    /// In a component, `pre` of a continuous variable is that variable, and a level has no slope.
    fn simplify_by_kind(&mut self) {
        let model = &mut self.design.model;
        let matters = |(id, home): (VarId, &Home)| match model.variables[id].kind {
            Kind::Continuous => home.usage.has_pre,
            kind => kind == Kind::Assigned && home.usage.under_prime,
        };
        if !self.homes.entries().any(matters) {
            return;
        }
        // An input, or the output of an entity or a signalflow, may turn out to be held. Its `pre` then tells a
        // condition that it has changed, while an equation between reals sees no difference.
        let is_continuous = |id: VarId, between_reals: bool| {
            let variable = &model.variables[id];
            let is_own = self.frames[variable.instance].class.formalism.is_acausal();
            variable.kind == Kind::Continuous && (between_reals || (is_own && variable.role != Role::Input))
        };
        let mut memos = [Memo::default(), Memo::default()];
        let mut rewrite = |exprs: &mut Exprs, expr: ExprId, between_reals: bool| {
            exprs.rewrite(expr, &mut memos[usize::from(between_reals)], &mut |exprs, leaf| match exprs.node(leaf) {
                Node::Pre(id) if is_continuous(id, between_reals) => Some(exprs.var(id)),
                Node::Var(id, 1..) if model.variables[id].kind == Kind::Assigned => Some(ExprId::ZERO),
                _ => None,
            })
        };
        let equations = model.equations.iter_mut().chain(&mut model.initial_equations);
        for equation in equations.filter(|equation| self.frames[equation.origin.instance].class.foreign.is_none()) {
            let is_discrete = |node| matches!(node, Node::Var(id, 0) if model.variables[id].kind == Kind::Discrete);
            let sides = [equation.lhs, equation.rhs];
            let between_reals = !sides.iter().any(|&side| is_discrete(model.exprs.node(side)));
            [equation.lhs, equation.rhs] = sides.map(|side| rewrite(&mut model.exprs, side, between_reals));
        }
        let mut simplify = |expr: &mut ExprId| *expr = rewrite(&mut model.exprs, *expr, false);
        let states = model.automata.iter_mut().filter(|automaton| !automaton.causal).flat_map(|a| &mut a.states);
        let transitions = states.flat_map(|state| &mut state.transitions).map(|t| (&mut t.guard, &mut t.actions));
        for (condition, actions) in
            transitions.chain(model.events.iter_mut().map(|e| (&mut e.condition, &mut e.actions)))
        {
            simplify(condition);
            actions.iter_mut().for_each(|action| simplify(&mut action.value));
        }
        model.assertions.iter_mut().for_each(|assertion| simplify(&mut assertion.condition));
    }
}
