//! Evaluates the root's `experiment`.

use backplane_ir::{InputChange, InstanceId, Span};

use super::{Builder, Context};
use crate::program::{Fixed, Plan, Setting};
use crate::report::error;

impl Builder<'_> {
    pub(super) fn experiment(&mut self) {
        let at = self.context(InstanceId::ROOT, Span::NONE);
        for plan in &self.frames[InstanceId::ROOT].class.experiment {
            self.plan(plan, at);
        }
        let experiment = &mut self.design.model.experiment;
        experiment.alternatives.sort_by(|a, b| a.time.total_cmp(&b.time));
        let mut changes = std::mem::take(&mut experiment.changes);
        changes.sort_by_cached_key(|change| experiment.options(change).count() > 1);
        changes.sort_by(|a, b| a.time.total_cmp(&b.time));
        experiment.changes = changes;
    }

    fn plan(&mut self, plan: &Plan, at: Context) -> Option<()> {
        match plan {
            Plan::Setting(setting, value) => {
                let value = self.finite(value, !matches!(setting, Setting::Start | Setting::Stop), at)?;
                let experiment = &mut self.design.model.experiment;
                *match setting {
                    Setting::Start => &mut experiment.start,
                    Setting::Stop => &mut experiment.stop,
                    Setting::Interval => &mut experiment.interval,
                    Setting::Rtol => &mut experiment.rtol,
                    Setting::Atol => &mut experiment.atol,
                } = Some(value);
            }
            Plan::Change { time, input, values, span } => {
                let at = Context { span: *span, ..at };
                let (time, input) = (self.finite(time, false, at)?, self.variable(input, at)?);
                for (position, value) in values.iter().enumerate() {
                    let change = InputChange { time, input, value: self.lower(value, at)?, span: *span };
                    let experiment = &mut self.design.model.experiment;
                    if position == 0 { &mut experiment.changes } else { &mut experiment.alternatives }.push(change);
                }
            }
        }
        Some(())
    }

    pub(super) fn finite(&mut self, fixed: &Fixed, positive: bool, at: Context) -> Option<f64> {
        let value = self.fixed(fixed, at)?;
        if value.is_finite() && (value > 0.0 || !positive) {
            return Some(value);
        }
        let wanted = if positive { "positive and finite" } else { "finite" };
        let error =
            error("invalid-declaration", format!("this must be {wanted}"), fixed.span, format!("it is {value}"));
        self.fail(at.instance, error.hint("correct it, or remove the line"))
    }
}
