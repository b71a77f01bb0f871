//! Applies actions and changes of mode, and sees to it that no state jumps unless an action accounts for it.
//!
//! An action on a state moves the states that are tied to it. An action on a variable that the new mode's constraints
//! fix, such as the slip of a clutch that locks, calls for an impulse: the states jump along the constraint forces,
//! which conserves momentum, charge and flux.

mod impulse;

use backplane_ir::{Diagnostic, ExprId, Kind, Node, Origin, VarId};
use backplane_kernel::Slot;
use backplane_structure::{Impulses, Singular, list, point_at};

use crate::fault::{rounded, seconds};
use crate::logic::Write;
use crate::plant::Plant;

/// A leaf, and the value that it should keep.
type Held = (ExprId, Slot, f64);

fn failure(error: Diagnostic, deficiency: usize) -> Singular {
    Singular { diagnostics: vec![error], deficiency, culprits: Vec::new() }
}

impl Plant {
    /// Whether a write sets a variable of the physics, rather than a discrete one or the target of an update.
    pub fn is_physical(&self, write: &Write) -> bool {
        self.model().variables[write.target].kind == Kind::Continuous && !self.structure.causal[write.target]
    }

    /// Sets the target, and the variable that stands for it in the active equations if that is a state.
    pub fn write(&mut self, write: &Write) {
        self.set(write.target, write.order, write.value);
        if self.structure.causal[write.target] && write.order == 0 {
            let pre = self.slots_with_pre(write.target).1;
            self.machine[pre] = write.value;
        }
    }

    /// The same, but it leaves `pre` as it is.
    pub fn set(&mut self, variable: VarId, order: u8, value: f64) {
        let slot = self.slot_of(variable, order);
        self.machine[slot] = value;
        if let Some((state, negated)) = self.state_for(variable, order) {
            self.machine[state] = if negated { -value } else { value };
        }
    }

    fn state_for(&mut self, variable: VarId, order: u8) -> Option<(Slot, bool)> {
        let (stays, negated) = self.analysis().resolve(variable)?;
        self.analysis().is_state(&self.active().selection, stays, order).then(|| (self.slot_of(stays, order), negated))
    }

    fn is_own_state(&self, write: &Write) -> bool {
        self.analysis().is_written_state(write.target, write.order)
    }

    /// Sets states within the active modes, so that those tied to them follow before the modes change.
    pub fn write_states(&mut self, writes: &[Write]) {
        let own: Vec<Write> =
            writes.iter().filter(|write| self.is_physical(write) && self.is_own_state(write)).copied().collect();
        if !own.is_empty() && self.want(&own).is_ok() {
            own.iter().for_each(|write| self.write(write));
            self.evaluate();
        }
    }

    /// Makes the targets states of the active analysis, as far as they can be.
    fn want(&mut self, writes: &[Write]) -> Result<(), Singular> {
        if writes.iter().all(|write| self.state_for(write.target, write.order).is_some()) {
            return Ok(());
        }
        let wanted: Vec<(VarId, u8)> = writes.iter().map(|write| (write.target, write.order)).collect();
        let analysis = self.analyse()?;
        self.activate(analysis, &wanted)
    }

    /// Enters the modes that the machine is in, with the physical `writes` made. `cause` is the transition, if the
    /// constraints may have changed.
    pub fn enter(&mut self, writes: &[Write], cause: Option<Origin>) -> Result<(), Singular> {
        self.impulses.clear();
        let analysis = self.analyse()?;
        self.activate(analysis, &[])?;
        if !self.modes.is_empty() {
            self.update_activity();
        }
        let (own, relative): (Vec<Write>, Vec<Write>) = writes.iter().partition(|write| self.is_own_state(write));
        if cause.is_none() && writes.is_empty() {
            return Ok(());
        }
        self.want(writes)?;
        own.iter().for_each(|write| self.write(write));
        // Where the constraints stay and only states are set, whatever else moves is tied to those.
        let kept = if cause.is_some() || !relative.is_empty() { self.kept() } else { Vec::new() };
        let forced: Vec<Write> =
            relative.iter().copied().filter(|write| self.state_for(write.target, write.order).is_none()).collect();
        let impact = (!forced.is_empty()).then(|| self.strike(&forced)).flatten().unwrap_or_default();
        relative.iter().for_each(|write| self.write(write));
        self.solve(true).and_then(|()| self.check_finite()).map_err(|error| failure(*error, 1))?;

        for write in writes {
            let leaf = self.structure.model.exprs.der(write.target, write.order);
            let slot = self.slot(leaf);
            if self.differs(leaf, write.value, self.machine[slot]) {
                return Err(failure(self.refused(write, self.machine[slot]), 1));
            }
        }
        let group = |write: &Write| self.analysis().impulse_group(write.target, write.order);
        let free = relative.iter().filter(|write| !forced.iter().any(|other| other.target == write.target));
        let set: Vec<u32> = free.filter_map(group).collect();
        let is_explained = |&(leaf, ..): &Held| {
            let Node::Var(id, order) = self.model().exprs.node(leaf) else { return false };
            let tied = self.analysis().impulse_group(id, order).filter(|tied| set.contains(tied));
            impact.moved.contains(&leaf) || tied.map_or(cause.is_none(), |tied| !self.has_other_state(tied, writes))
        };
        let moved = kept.into_iter().filter_map(|(held @ (leaf, slot, before), blur)| {
            let now = self.machine[slot];
            let jumps = now != before && self.differs(leaf, before, now);
            (jumps && (before - now).abs() > if blur.is_finite() { blur } else { 0.0 }).then_some(held)
        });
        let (explained, jumps): (Vec<Held>, Vec<Held>) = moved.partition(is_explained);
        if !explained.is_empty() {
            self.impulses = impact.infinite;
        }
        if jumps.is_empty() {
            return Ok(());
        }
        let impulses = self.impulse_equations();
        Err(failure(self.jump_error(&jumps, cause, relative.first(), impulses.as_deref()), jumps.len()))
    }

    /// Each with how far it moves within the width of an instant, to which the time of a crossing is blurred.
    fn kept(&mut self) -> Vec<(Held, f64)> {
        let kept = self.active().kept.clone().unwrap_or_else(|| {
            let leaves = self.analysis().kept.clone();
            let with_slots = |leaf: ExprId| {
                let Node::Var(id, order) = self.model().exprs.node(leaf) else { return None };
                Some((leaf, self.slot(leaf), self.slot_of(id, order + 1)))
            };
            leaves.into_iter().filter_map(with_slots).collect()
        });
        let (width, machine) = (10.0 * self.instant_width(), &self.machine);
        let hold =
            |&(leaf, slot, rate): &(ExprId, Slot, Slot)| ((leaf, slot, machine[slot]), width * machine[rate].abs());
        self.regimes[self.current].kept.insert(kept).iter().map(hold).collect()
    }

    /// Whether a state that no action sets could have taken up a jump in this group just as well.
    fn has_other_state(&self, group: u32, writes: &[Write]) -> bool {
        let analysis = self.analysis();
        self.active().schedule.states.iter().any(|&state| {
            let Node::Var(id, order) = self.model().exprs.node(state) else { return false };
            let is_set =
                |write: &Write| write.order == order && analysis.resolve(write.target).is_some_and(|to| to.0 == id);
            analysis.impulse_group(id, order) == Some(group) && !writes.iter().any(is_set)
        })
    }

    fn refused(&self, write: &Write, value: f64) -> Diagnostic {
        let name = self.model().primed_path(write.target, write.order);
        let message = format!("at {} `{name}` cannot be set to {}", seconds(self.time()), rounded(write.value));
        let error = Diagnostic::error("state-jump", message)
            .hint("set it to a value that the equations allow, or set the states that determine it");
        point_at(error, self.model(), write.origin, &format!("the equations make it {}", rounded(value)))
    }

    fn jump_error(
        &self,
        jumps: &[Held],
        cause: Option<Origin>,
        relative: Option<&Write>,
        impulses: Option<&Impulses>,
    ) -> Diagnostic {
        let (model, time) = (self.model(), seconds(self.time()));
        let mut named: Vec<(String, &Held)> =
            jumps.iter().filter_map(|held| Some((self.name_of(held.0)?, held))).collect();
        // A variable of the transition's own instance is one that an action there can set.
        named.sort_by_key(|(_, held)| self.origin_of(held.0).map(|of| of.instance) != cause.map(|of| of.instance));
        let names = list(named.iter().map(|(name, _)| name.clone()));
        let mut error = Diagnostic::error("state-jump", format!("at {time} {names} would have to jump"));
        for (name, (_, slot, before)) in named.iter().take(3) {
            error = error.note(format!(
                "`{name}` is {} and would become {}",
                rounded(*before),
                rounded(self.machine[*slot])
            ));
        }
        if let Some(write) = relative {
            return point_at(
                error,
                model,
                write.origin,
                "this does not say which of the states tied to it should give way",
            )
            .hint("set those states themselves, or enter a state whose equations hold this variable at its new value");
        }
        let Some(cause) = cause else { return error };
        let direct = named.first().and_then(|(name, (leaf, slot, _))| {
            let own = model
                .exprs
                .variable_of(*leaf)
                .map(|id| &model.variables[id])
                .filter(|of| of.instance == cause.instance);
            let name = &name[model.path_in(own?.instance, "").len()..];
            Some(format!("{name} := {}", rounded(self.machine[*slot])))
        });
        let action = match impulses.and_then(|impulses| self.settling_action(cause, impulses)) {
            Some((action, 0)) => Some(action),
            derived => direct.or(derived.map(|(action, _)| action)),
        };
        let error = point_at(
            error,
            model,
            cause,
            "the equations that hold after this transition do not allow the present values",
        );
        let action =
            action.map_or("that sets the new values".to_string(), |action| format!("such as `{{ {action} }}`"));
        error.hint(format!(
            "if the jump is meant, give the transition an action {action}; if not, add something that yields, \
             like a resistance or a spring"
        ))
    }

    /// An action on what the new state of the instance holds fixed, such as `slip := 0`, and the number of times
    /// that the equation was differentiated to reach what an impulse moves.
    fn settling_action(&self, cause: Origin, impulses: &Impulses) -> Option<(String, u8)> {
        let model = self.model();
        let mut own = model
            .equations
            .iter()
            .filter(|eq| eq.origin.instance == cause.instance && eq.mode.is_some() && self.is_in(eq.mode));
        own.find_map(|equation| {
            let Node::Var(id, order) = model.exprs.node(equation.lhs) else { return None };
            let raised = impulses.columns.iter().find(|column| column.0 == id)?.1.checked_sub(order + 1)?;
            let name = |id: VarId, order: u8| {
                let (variable, primes) = (&model.variables[id], "'".repeat((order + raised).into()));
                (variable.instance == cause.instance).then(|| format!("{}{primes}", variable.name))
            };
            let value = match (self.structure.value_of(equation.rhs), model.exprs.node(equation.rhs)) {
                (value, _) if value.is_finite() => rounded(if raised == 0 { value } else { 0.0 }),
                (_, Node::Var(id, order)) => name(id, order)?,
                _ => return None,
            };
            Some((format!("{} := {value}", name(id, order)?), raised))
        })
    }
}
