//! What one configuration tells `explore`: its metrics, the parameters that may change, and the constraints it breaks.

use backplane_design::Reduction;
use backplane_ir::{Cmp, Diagnostic, ExprId, Id, InstanceId, Kind, Switch, Unary, VarId};

use super::{Builder, Context, UNDECLARED};
use crate::program::{Expr, Reducer};

impl Builder<'_> {
    /// Comes after the kinds of the variables are settled, on which a metric has no bearing.
    pub(super) fn study(&mut self) {
        // A metric only watches, so locality does not bind it.
        let accesses = self.design.accesses.len();
        for metric in &self.frames[InstanceId::ROOT].class.metrics {
            let value = self.lower(&metric.value.expr, self.context(InstanceId::ROOT, metric.value.span));
            self.design.metrics.extend(value);
        }
        self.design.accesses.truncate(accesses);
        let is_tunable = |&id: &VarId| {
            self.design.model.variables[id].kind == Kind::Parameter
                && self.homes[id].member != UNDECLARED
                && !self.values.contains_key(&id)
        };
        self.design.tunable = self.homes.ids().filter(is_tunable).collect();
        for (condition, at) in std::mem::take(&mut self.constraints) {
            self.warn_if_broken(condition, at);
        }
    }

    pub(super) fn constraint(&mut self, condition: &Expr, at: Context) -> Option<()> {
        self.lower(condition, at).map(|condition| self.constraints.push((condition, at)))
    }

    fn warn_if_broken(&mut self, condition: ExprId, at: Context) -> Option<()> {
        self.evaluate(condition, at)?;
        let value = |variable| self.values.get(&VarId::new(variable)).copied().flatten().unwrap_or(f64::NAN);
        if !backplane_space::holds(&self.design.model.exprs, condition, &value) {
            let warning = Diagnostic::warning("constraint", "this configuration is outside the design space")
                .label(at.span, "it breaks this")
                .instance(self.design.model.instance_path(at.instance));
            self.report.warn(warning.hint("`explore` leaves it out; change a default, or choose with `--set`"));
        }
        Some(())
    }

    pub(super) fn reduce(&mut self, reducer: Reducer, arguments: &[Expr], at: Context) -> Option<ExprId> {
        let arguments: Vec<ExprId> = arguments.iter().map(|one| self.lower(one, at)).collect::<Option<_>>()?;
        let (design, signal, origin) = (&mut self.design, arguments[0], at.origin());
        let result = match reducer {
            Reducer::Final => design.last(signal, origin),
            Reducer::Max => design.read(Reduction::Highest, signal, origin),
            Reducer::Min => design.lowest(signal, origin),
            Reducer::Integral => design.read(Reduction::Integral, signal, origin),
            Reducer::Overshoot => design.overshoot(signal, arguments[1], origin),
            Reducer::SettlingTime => {
                let exprs = &mut design.model.exprs;
                let error = exprs.sub(signal, arguments[1]);
                let distance = exprs.unary(Unary::Abs, error);
                let within = exprs.compare(Cmp::Le, Switch::Located, distance, arguments[2]);
                design.read(Reduction::Settling, within, origin)
            }
        };
        self.adopt_variables();
        Some(result)
    }
}
