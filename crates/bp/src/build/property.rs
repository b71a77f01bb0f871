//! Lowers properties, and asserts that each value of a resource lies in its domain.

use backplane_ir::{
    Assertion, Binary, Cmp, ExprId, Formula, IdVec, InstanceId, Name, Node, Origin, Property, Span, Switch, Type,
    Unary, VarId,
};

use super::{Builder, Context, UNDECLARED};
use crate::program::{Expr, Fixed, MemberKind, StatementKind};
use crate::report::error;

impl Builder<'_> {
    /// The caller's formulas take the place of the model's own.
    pub(super) fn given_properties(&mut self) {
        let program = self.program;
        if !program.given.is_empty() {
            self.design.model.properties.clear();
        }
        for statement in &program.given {
            if let StatementKind::Require(name, formula, span) = &statement.kind {
                self.property(name, formula, self.context(InstanceId::ROOT, *span));
            }
        }
    }

    pub(super) fn property(&mut self, name: &Option<Name>, formula: &Formula<Expr, Fixed>, at: Context) -> Option<()> {
        // A property only watches, so locality does not bind it.
        let accesses = self.design.accesses.len();
        let formula = formula.map(self, &|builder, condition| builder.atom(condition, at), &|builder, bound| {
            builder.fixed(bound, at)?;
            builder.lower(&bound.expr, at)
        });
        self.design.accesses.truncate(accesses);
        let formula = formula?;
        self.check_intervals(&formula, at)?;
        self.design.model.properties.push(Property { name: name.clone(), formula, origin: at.origin() });
        Some(())
    }

    fn atom(&mut self, condition: &Expr, at: Context) -> Option<ExprId> {
        let atom = self.lower(condition, at)?;
        if self.exprs().remembered_in(atom).is_empty() {
            return Some(atom);
        }
        let error = error("invalid-declaration", "a property cannot read `pre`", at.span, "in this formula");
        self.fail(at.instance, error.hint("keep the old value in a variable, with an action such as `last := x`"))
    }

    fn check_intervals(&mut self, formula: &Formula, at: Context) -> Option<()> {
        match formula {
            Formula::Atom(_) => Some(()),
            Formula::Not(operand) => self.check_intervals(operand, at),
            Formula::And(operands) | Formula::Or(operands) => {
                operands.iter().try_for_each(|one| self.check_intervals(one, at))
            }
            Formula::Until(until) => {
                let from = until.from.map_or(Some(0.0), |from| self.evaluate(from, at))?;
                let to = until.to.map_or(Some(f64::MAX), |to| self.evaluate(to, at))?;
                if !(0.0 <= from && from <= to && to.is_finite()) {
                    let to = if until.to.is_some() { to } else { f64::INFINITY };
                    let message = format!("[{from}, {to}] is not an interval of times ahead");
                    let error = error("invalid-declaration", message, at.span, "in this formula");
                    return self.fail(at.instance, error.hint("write `[a, b]` with 0 <= a <= b, or `[a, inf]`"));
                }
                until.hold.iter().chain([&until.goal]).try_for_each(|one| self.check_intervals(one, at))
            }
        }
    }

    pub(super) fn assert_domains(&mut self) {
        let fractions = self.fractions();
        for id in self.homes.ids() {
            if self.homes[id].member == UNDECLARED {
                continue;
            }
            let MemberKind::Value(_, ty) = &self.member_of(id).kind else { continue };
            let Some(resource) = ty.signal.resource else { continue };
            let (x, label) = (self.exprs().var(id), &ty.signal.label);
            if let Some(span) = fractions[id] {
                let whole = self.exprs().floor(Switch::Located, x);
                let condition = self.exprs().compare(Cmp::Eq, Switch::Located, x, whole);
                self.assert_domain(id, condition, span, &format!("`{label}`, the whole numbers"));
            }
            let Some(domain) = self.program.domains.get(&resource) else { continue };
            let at = self.context(InstanceId::ROOT, domain.span);
            for (end, op) in domain.ends.iter().zip([Cmp::Ge, Cmp::Le]) {
                let Some(end) = end.as_ref().and_then(|end| self.lower(end, at)) else { continue };
                let condition = self.exprs().compare(op, Switch::Located, x, end);
                self.assert_domain(
                    id,
                    condition,
                    self.design.model.variables[id].span,
                    &format!("`{label}`, {}", domain.text),
                );
            }
        }
    }

    fn assert_domain(&mut self, id: VarId, condition: ExprId, span: Span, domain: &str) {
        let model = &mut self.design.model;
        let message = format!("`{}` leaves the domain of {domain}", model.path(id)).into();
        let origin = Origin { instance: model.variables[id].instance, span };
        model.assertions.push(Assertion { condition, message, fatal: true, mode: None, origin });
    }

    /// For each whole number, a place that might give it a fraction. The arithmetic of resources is not checked.
    fn fractions(&self) -> IdVec<VarId, Option<Span>> {
        let model = &self.design.model;
        let transitions = model.automata.iter().flat_map(|one| &one.states).flat_map(|state| &state.transitions);
        let actions =
            transitions.flat_map(|step| &step.actions).chain(model.events.iter().flat_map(|one| &one.actions));
        let writes = (actions.map(|action| (action.target, action.value, action.span)))
            .chain(self.design.updates.iter().map(|update| (update.target, update.value, update.origin.span)))
            .chain(model.variables.entries().filter_map(|(id, variable)| Some((id, variable.start?, variable.span))));
        let mut fractions: IdVec<VarId, Option<Span>> = vec![None; model.variables.len()].into();
        for (target, value, span) in writes.filter(|write| model.variables[write.0].ty == Type::Int) {
            model.exprs.visit(value, |e, node| {
                let may_be_fraction = match node {
                    Node::Compare(..) | Node::Floor(..) => return false,
                    Node::Number(bits) => f64::from_bits(bits).fract() != 0.0,
                    Node::Unary(op, _) => !matches!(op, Unary::Neg | Unary::Abs | Unary::Not),
                    Node::Binary(op, ..) => matches!(op, Binary::Div | Binary::Pow | Binary::Atan2),
                    Node::Time => true,
                    _ => model.exprs.variable_of(e).is_some_and(|id| model.variables[id].ty == Type::Real),
                };
                fractions[target] = fractions[target].or(may_be_fraction.then_some(span));
                true
            });
        }
        fractions
    }
}
