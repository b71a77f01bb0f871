//! Finds consistent start values.

use backplane_ir::{Diagnostic, ExprId, Kind, Node, VarId};
use backplane_kernel::{Effort, Machine};
use backplane_structure::{Initial, Singular};

use crate::fault::rounded;
use crate::plant::Plant;

impl Plant {
    /// Gives each variable its start value, and each automaton its initial state.
    pub fn seed(&mut self) {
        let model = &mut self.structure.model;
        let started = model.variables.entries().filter(|(_, variable)| variable.kind != Kind::Parameter);
        let (ids, starts): (Vec<VarId>, Vec<ExprId>) = started.filter_map(|(id, of)| Some((id, of.start?))).unzip();
        for (id, start) in ids.into_iter().zip(self.values_of(&starts)) {
            let slot = self.slot_of(id, 0);
            self.machine[slot] = start;
        }
        for (id, automaton) in self.structure.model.automata.entries() {
            self.machine[self.modes[id]] = automaton.initial.into();
        }
        let homotopy = self.slot_of(self.homotopy, 0);
        self.machine[homotopy] = 1.0;
    }

    /// Solves the initial problem in the modes that the machine is in.
    pub fn initialise(&mut self) -> Result<(), Singular> {
        let analysis = self.analyse()?;
        for (stays, started, negated) in
            self.analysis_at(analysis).guesses().filter(|guess| guess.0 != guess.1).collect::<Vec<_>>()
        {
            let (to, from) = (self.slot_of(stays, 0), self.slot_of(started, 0));
            self.machine[to] = if negated { -self.machine[from] } else { self.machine[from] };
        }
        for id in self.structure.remembered.clone() {
            let (now, pre) = self.slots_with_pre(id);
            self.machine[pre] = self.machine[now];
        }
        self.activate(analysis, &[])?;
        self.update_activity();
        self.guess_relations();
        let (guesses, positions) = (self.machine.snapshot(), self.watches.positions.clone());
        if !self.starts_from_states(analysis) {
            self.machine.restore(&guesses);
            self.watches.positions = positions;
            self.solve_initial_problem(analysis)?;
        }
        self.activate(analysis, &[])
    }

    /// Takes each relation as the start values and guesses have it.
    pub fn guess_relations(&mut self) {
        let sides = self.watched_sides();
        for (watch, sides) in self.values_of(&sides).chunks(2).enumerate() {
            let value = sides[0] - sides[1];
            let position = self.watches.literal(watch, if value.is_finite() { value } else { 0.0 });
            self.watches.place(&mut self.machine, watch, position);
        }
    }

    /// The usual case, which needs no second analysis: with the states at their start values, all the others hold too.
    fn starts_from_states(&mut self, analysis: usize) -> bool {
        let (model, structure) = (self.model(), &self.structure);
        let free = model.variables.iter().any(|variable| variable.kind == Kind::FreeParameter);
        if free || structure.starts_differently || !model.initial_equations.is_empty() {
            return false;
        }
        let firm: Vec<VarId> = self.analysis_at(analysis).firm_starts(structure).collect();
        let starts: Vec<f64> =
            firm.iter().map(|&id| model.variables[id].start.map_or(0.0, |e| structure.value_of(e))).collect();
        self.solve(false).is_ok()
            && self.check_finite().is_ok()
            && firm.into_iter().zip(starts).all(|(id, start)| {
                let slot = self.slot_of(id, 0);
                (self.machine[slot] - start).abs() <= 1e-12 * start.abs() + 1e-14 * self.model().variables[id].nominal
            })
    }

    fn solve_initial_problem(&mut self, analysis: usize) -> Result<(), Singular> {
        let (selection, homotopy) = (self.active().selection.clone(), self.structure.model.exprs.var(self.homotopy));
        let (of, structure) = self.split(analysis);
        let mut initial = of.initial(structure, &selection, homotopy)?;
        let (usual, regime) = (self.current, self.variant(std::mem::take(&mut initial.schedule)));
        self.regimes.push(regime);
        self.current = self.regimes.len() - 1;
        let flag = self.structure.model.exprs.intern(Node::Initial);
        let flag = self.slot(flag);
        (self.machine[flag], self.machine.effort) = (1.0, Effort::Start);
        self.start_delays();
        let outcome = self.follow_homotopy().and_then(|()| self.verify(&initial));
        self.start_delays();
        (self.machine[flag], self.machine.effort) = (0.0, Effort::Step);
        self.regimes.pop();
        self.current = usual;
        outcome.map_err(|error| Singular { diagnostics: vec![*error], deficiency: 1, culprits: Vec::new() })
    }

    /// Until the run has a past, a delayed signal is its own present value.
    fn start_delays(&mut self) {
        for (at, &delay) in self.delays.iter().enumerate() {
            let value = self.machine[self.regimes[self.current].delayed.slots[2 * at]];
            let time = self.machine[Machine::TIME];
            self.machine.history(delay).start(time, value);
        }
    }

    fn attempt(&mut self) -> Result<(), Box<Diagnostic>> {
        self.solve(false)?;
        self.check_finite().map_err(|mut error| {
            if error.code == "singular" {
                error.code = "initialisation";
                error.notes.push("no consistent start values were found".to_string());
            }
            error
        })
    }

    /// Where the model gives simplified forms, goes from those to the actual equations in steps; else, or if that
    /// fails, solves the actual ones from the guesses.
    fn follow_homotopy(&mut self) -> Result<(), Box<Diagnostic>> {
        let share = self.slot_of(self.homotopy, 0);
        let guesses = self.machine.snapshot();
        let (mut reached, mut stride, mut solved) = (None, 0.25, guesses.clone());
        while self.structure.has_homotopy && stride > 1e-4 {
            let next = reached.map_or(0.0, |reached: f64| (reached + stride).min(1.0));
            self.machine[share] = next;
            match self.attempt() {
                Ok(()) if next == 1.0 => return Ok(()),
                Ok(()) => (reached, solved) = (Some(next), self.machine.snapshot()),
                Err(_) => {
                    stride = if reached.is_some() { stride / 4.0 } else { 0.0 };
                    self.machine.restore(&solved);
                }
            }
        }
        self.machine.restore(&guesses);
        self.attempt()
    }

    fn verify(&mut self, initial: &Initial) -> Result<(), Box<Diagnostic>> {
        let sides: Vec<ExprId> = initial.redundant.iter().flat_map(|one| [one.row.lhs, one.row.rhs]).collect();
        for (redundant, sides) in initial.redundant.iter().zip(self.values_of(&sides).chunks(2)) {
            if self.differs(redundant.row.lhs, sides[0], sides[1]) {
                return Err(initial.conflict(self.model(), redundant, &rounded(sides[0]), &rounded(sides[1])).into());
            }
        }
        Ok(())
    }
}
