//! The equations of the active modes, ready to evaluate, and the cache of all that were active before.

use std::rc::Rc;

use backplane_ir::{AutomatonId, Diagnostic, ExprId, IdVec, Mode, Model, Node, VarId};
use backplane_kernel::{Effort, Jacobian, Kernel, Machine, Observation, Program, Slot, Slots};
use backplane_stepper::Pattern;
use backplane_structure::{Analysis, Impulses, Schedule, Selection, Singular, Step, Structure, point_at};
use rustc_hash::FxHashMap;

use crate::watch::{Gait, Watches};
use crate::{Failure, Settings, Statistics, agenda};

/// One combination of modes with one choice of states.
pub struct Regime {
    analysis: usize,
    pub selection: Selection,
    /// Whether the choice of states can turn singular.
    pub fragile: bool,
    /// Whether a rate follows time by another way than through the states.
    pub forced: bool,
    pub schedule: Schedule,
    pub kernel: Kernel,
    /// Both sides of each watch.
    pub guards: Observation,
    pub outputs: Observation,
    pub slopes: Observation,
    /// The signal and the duration of each delay.
    pub delayed: Observation,
    pub jacobian: Option<(Jacobian, Rc<Pattern>)>,
    /// What each watch does between events.
    pub gaits: Vec<Gait>,
    /// Each state as the user wrote it, with its slot and that of its rate. Listed at the first jump.
    pub kept: Option<Rc<[(ExprId, Slot, Slot)]>>,
    /// Every unknown that the schedule computes.
    pub unknowns: Vec<Slot>,
    pub iterated: Vec<Slot>,
    /// The torn unknowns of the nonlinear loops, which hold the guesses for their next solution.
    guessed: Slots,
}

pub struct Plant {
    pub structure: Structure,
    pub machine: Machine,
    pub settings: Settings,
    pub statistics: Statistics,
    pub watches: Watches,
    pub regimes: Vec<Regime>,
    pub current: usize,
    /// The state of each automaton.
    pub modes: IdVec<AutomatonId, Slot>,
    /// Goes from 0 to 1 during initialisation.
    pub homotopy: VarId,
    pub delays: Vec<ExprId>,
    /// The target of each sampled equation.
    pub sampled: Vec<(ExprId, Slot)>,
    /// The sign of each leaf that was infinite in the last change of modes.
    pub impulses: FxHashMap<ExprId, f64>,
    /// The solutions of the nonlinear loops at the last point that the run accepted.
    pub anchor: Vec<f64>,
    pub impulse_equations: FxHashMap<Vec<u32>, Option<Rc<Impulses>>>,
    /// Each analysis, with a program for its slopes.
    analyses: Vec<(Analysis, Program, Vec<Slot>)>,
    by_modes: FxHashMap<Vec<u32>, Result<usize, Singular>>,
    by_selection: FxHashMap<(usize, Selection), usize>,
    /// The regimes of earlier runs, until this one enters them too.
    dormant: FxHashMap<(usize, Selection), Regime>,
    columns: Vec<ExprId>,
}

impl Plant {
    pub fn new(mut model: Model, settings: Settings, columns: &[VarId]) -> Result<Self, Failure> {
        let homotopy = agenda::hidden_input(&mut model, "homotopy");
        let columns = columns.iter().map(|&id| model.exprs.var(id)).collect();
        let mut structure = Structure::new(model).map_err(Failure::Rejected)?;
        let mut machine = Machine::new(&structure);
        machine[Machine::TIME] = settings.start;
        machine.epoch = settings.start;
        let mut plant = Self {
            watches: Watches::new(&mut machine, &structure),
            delays: std::mem::take(&mut structure.delays),
            structure,
            machine,
            settings,
            statistics: Statistics::default(),
            regimes: Vec::new(),
            current: 0,
            modes: IdVec::default(),
            homotopy,
            sampled: Vec::new(),
            impulses: FxHashMap::default(),
            anchor: Vec::new(),
            impulse_equations: FxHashMap::default(),
            analyses: Vec::new(),
            by_modes: FxHashMap::default(),
            by_selection: FxHashMap::default(),
            dormant: FxHashMap::default(),
            columns,
        };
        let variables: Vec<VarId> = plant.structure.model.automata.iter().map(|of| of.variable).collect();
        plant.modes = variables.into_iter().map(|id| plant.slot_of(id, 0)).collect();
        let model = &mut plant.structure.model;
        let targets: Vec<ExprId> = model.sampled.iter().map(|sampled| model.exprs.var(sampled.target)).collect();
        plant.sampled = targets.into_iter().map(|leaf| (leaf, plant.slot(leaf))).collect();
        Ok(plant)
    }

    /// Becomes as new, with other values of some parameters, but for what it has analysed and compiled.
    /// False if that would not serve for those values; the plant is then of no more use.
    pub fn retune(&mut self, values: &[(VarId, f64)]) -> bool {
        let serves = self.structure.retune(values)
            && self.machine.retune(&self.structure)
            && self.analyses.iter_mut().all(|(analysis, ..)| analysis.retune(&self.structure));
        (self.machine[Machine::TIME], self.machine.epoch) = (self.settings.start, self.settings.start);
        self.watches = Watches::new(&mut self.machine, &self.structure);
        self.dormant.extend(self.regimes.drain(..).map(|regime| ((regime.analysis, regime.selection.clone()), regime)));
        self.by_selection.clear();
        self.impulses.clear();
        (self.current, self.anchor, self.statistics) = Default::default();
        serves
    }

    pub fn model(&self) -> &Model {
        &self.structure.model
    }

    #[inline]
    pub fn active(&self) -> &Regime {
        &self.regimes[self.current]
    }

    pub fn analysis(&self) -> &Analysis {
        self.analysis_at(self.active().analysis)
    }

    pub fn analysis_at(&self, index: usize) -> &Analysis {
        &self.analyses[index].0
    }

    /// An analysis, beside the structure that it adds expressions to.
    pub fn split(&mut self, analysis: usize) -> (&Analysis, &mut Structure) {
        (&self.analyses[analysis].0, &mut self.structure)
    }

    pub fn time(&self) -> f64 {
        self.machine[Machine::TIME]
    }

    /// The size of the times of this run, to which every tolerance on time is relative.
    pub fn time_scale(&self) -> f64 {
        self.time().abs().max(1e-3 * (self.settings.stop - self.settings.start)).max(f64::MIN_POSITIVE.sqrt())
    }

    /// Times that are closer than this are one instant.
    pub fn instant_width(&self) -> f64 {
        1e-13 * self.time_scale()
    }

    pub fn slot(&mut self, leaf: ExprId) -> Slot {
        self.machine.slot(&self.structure, leaf)
    }

    pub fn slot_of(&mut self, variable: VarId, order: u8) -> Slot {
        let leaf = self.structure.model.exprs.der(variable, order);
        self.slot(leaf)
    }

    pub fn slots_with_pre(&mut self, variable: VarId) -> (Slot, Slot) {
        let pre = self.structure.model.exprs.pre(variable);
        (self.slot_of(variable, 0), self.slot(pre))
    }

    /// Evaluates expressions once, on the leaves as they are.
    pub fn values_of(&mut self, expressions: &[ExprId]) -> Vec<f64> {
        let (mut program, slots) = Program::of(&mut self.machine, &mut self.structure, expressions);
        program.run(&mut self.machine);
        slots.iter().map(|&slot| self.machine[slot]).collect()
    }

    pub fn state_of(&self, automaton: AutomatonId) -> u32 {
        self.machine[self.modes[automaton]] as u32
    }

    pub fn is_in(&self, mode: Option<Mode>) -> bool {
        mode.is_none_or(|mode| self.state_of(mode.automaton) == mode.state)
    }

    /// The states of the structural automata.
    pub fn combination(&self) -> Vec<u32> {
        self.structure.structural.iter().map(|&automaton| self.state_of(automaton)).collect()
    }

    /// The analysis of the modes that the machine is in.
    pub fn analyse(&mut self) -> Result<usize, Singular> {
        let combination = self.combination();
        if let Some(known) = self.by_modes.get(&combination) {
            return known.clone();
        }
        let state = |automaton: AutomatonId| self.machine[self.modes[automaton]] as u32;
        let result = self.structure.analyse(&state).map(|analysis| {
            let (program, slots) = Program::of(&mut self.machine, &mut self.structure, analysis.slopes());
            self.analyses.push((analysis, program, slots));
            self.analyses.len() - 1
        });
        self.by_modes.insert(combination, result.clone());
        result
    }

    /// Makes an analysis the active one, with the states that suit the current point and include the `wanted` if they can.
    pub fn activate(&mut self, index: usize, wanted: &[(VarId, u8)]) -> Result<(), Singular> {
        let known = self.regimes.get(self.current).filter(|regime| regime.analysis == index);
        let known =
            known.map(|_| self.current).or_else(|| self.regimes.iter().rposition(|regime| regime.analysis == index));
        if let Some(sound) = known.filter(|&known| !self.regimes[known].fragile && wanted.is_empty()) {
            self.current = sound;
            return Ok(());
        }
        let (analysis, program, slots) = &mut self.analyses[index];
        program.run(&mut self.machine);
        let mut slopes: Vec<f64> = slots.iter().map(|&slot| self.machine[slot]).collect();
        let (model, current) = (&self.structure.model, known.map(|known| &self.regimes[known].selection));
        // A guess may sit just where the constraints are dependent, so a point beside it gets a chance too.
        let chosen = analysis.select(model, &slopes, current, wanted).or_else(|_| {
            for (at, slope) in slopes.iter_mut().enumerate() {
                *slope = if slope.is_finite() { *slope } else { 1.0 } + 1e-3 * (0.5 + (0.618 * at as f64).fract());
            }
            analysis.select(model, &slopes, current, wanted)
        });
        let (selection, fragile) = chosen.map_err(|origin| {
            let error = Diagnostic::error("overdetermined", "this constraint repeats or contradicts the others")
                .hint("remove it, or put something that yields, such as a spring, into the closed chain");
            Singular { diagnostics: vec![point_at(error, model, origin, "")], deficiency: 1, culprits: Vec::new() }
        })?;
        self.current = match self.by_selection.get(&(index, selection.clone())) {
            Some(&known) => known,
            None => self.add_regime(index, selection, fragile)?,
        };
        Ok(())
    }

    /// Chooses the states again, after a step. True if the choice changed.
    pub fn reselect(&mut self) -> bool {
        let (before, regime) = (self.current, &mut self.regimes[self.current]);
        regime.slopes.program.run(&mut self.machine);
        let slopes: Vec<f64> = regime.slopes.slots.iter().map(|&slot| self.machine[slot]).collect();
        let (analysis, current) = (regime.analysis, Some(&regime.selection));
        match self.analyses[analysis].0.select(&self.structure.model, &slopes, current, &[]) {
            Ok((better, _)) if Some(&better) != current => {
                self.evaluate();
                self.activate(analysis, &[]).is_ok() && self.current != before
            }
            _ => false,
        }
    }

    fn add_regime(&mut self, index: usize, selection: Selection, fragile: bool) -> Result<usize, Singular> {
        let analysis = &self.analyses[index].0;
        let regime = match self.dormant.remove(&(index, selection.clone())) {
            Some(regime) => regime,
            None => {
                let (schedule, slopes) =
                    (analysis.schedule(&mut self.structure, &selection)?, analysis.slopes().to_vec());
                self.compile(index, selection.clone(), schedule, &slopes)
            }
        };
        if self.regimes.is_empty() {
            let schedule = &regime.schedule;
            self.statistics.equations = self.analyses[index].0.equations();
            self.statistics.states = schedule.states.len();
            self.statistics.loops = schedule.steps.iter().filter(|step| matches!(step, Step::Loop(_))).count();
        }
        self.by_selection.insert((index, selection), self.regimes.len());
        self.regimes.push(Regime { fragile, ..regime });
        Ok(self.regimes.len() - 1)
    }

    /// A regime like the active one, for another schedule of its equations.
    pub fn variant(&mut self, schedule: Schedule) -> Regime {
        self.compile(self.active().analysis, self.active().selection.clone(), schedule, &[])
    }

    fn compile(&mut self, analysis: usize, selection: Selection, schedule: Schedule, slopes: &[ExprId]) -> Regime {
        let sides = self.watched_sides();
        let delayed: Vec<ExprId> = self.delays.iter().flat_map(|&delay| self.model().exprs.operands(delay)).collect();
        let observed = [&sides[..], &self.columns, slopes, &delayed];
        let (kernel, [guards, outputs, slopes, delayed]) =
            Kernel::new(&mut self.machine, &mut self.structure, &schedule, observed);
        let unknowns = schedule.unknowns().map(|leaf| self.slot(leaf)).collect();
        let nonlinear = schedule.steps.iter().filter_map(|step| match step {
            Step::Loop(block) if !block.linear => Some(&block.torn),
            _ => None,
        });
        let guessed = nonlinear.flatten().map(|&leaf| self.slot(leaf)).collect();
        let iterated = schedule.iterated.iter().map(|&leaf| self.slot(leaf)).collect();
        let (fragile, forced, jacobian) = (false, kernel.rates.motions.iter().any(|motion| motion.with_time), None);
        Regime {
            analysis,
            selection,
            fragile,
            forced,
            schedule,
            kernel,
            gaits: self.watches.gaits(&guards),
            kept: None,
            guards,
            outputs,
            slopes,
            delayed,
            jacobian,
            unknowns,
            iterated,
            guessed,
        }
    }

    /// Computes everything from time, the states and the held values. True if an iterated discrete variable changed.
    pub fn evaluate(&mut self) -> bool {
        let (regime, machine) = (&mut self.regimes[self.current], &mut self.machine);
        let before: Vec<u64> = regime.iterated.iter().map(|&slot| machine[slot].to_bits()).collect();
        let effort = machine.effort;
        machine.effort = effort.max(Effort::Event);
        machine.faults.clear();
        regime.kernel.everything.run(machine);
        machine.effort = effort;
        regime.iterated.iter().zip(before).any(|(&slot, before)| machine[slot].to_bits() != before)
    }

    /// A loop may have several solutions. One found further ahead may be on a branch that the run never reaches, so
    /// going back in time starts again from the anchor.
    #[inline(always)]
    pub fn move_to(&mut self, time: f64, states: &[f64]) {
        if time < self.time() {
            self.load_guesses(None);
        }
        self.machine[Machine::TIME] = time;
        self.machine.load(&self.regimes[self.current].kernel.states, states);
    }

    #[inline]
    pub fn guesses(&self) -> Vec<f64> {
        self.values_in(&self.active().guessed)
    }

    #[inline]
    pub fn values_in(&self, slots: &Slots) -> Vec<f64> {
        if slots.is_empty() {
            return Vec::new();
        }
        let mut values = vec![0.0; slots.len()];
        self.machine.read(slots, &mut values);
        values
    }

    /// Makes the anchor the guesses, after moving it to `anchor` if there is one.
    #[inline]
    pub fn load_guesses(&mut self, anchor: Option<Vec<f64>>) {
        anchor.into_iter().for_each(|anchor| self.anchor = anchor);
        self.machine.load(&self.regimes[self.current].guessed, &self.anchor);
    }

    pub fn states(&self) -> Vec<f64> {
        self.values_in(&self.active().kernel.states)
    }

    /// Brings one observation of the active regime up to date, and reads it.
    #[inline(always)]
    pub fn observe(&mut self, which: fn(&mut Regime) -> &mut Observation, values: &mut [f64]) {
        let observation = which(&mut self.regimes[self.current]);
        observation.program.run(&mut self.machine);
        self.machine.read(&observation.slots, values);
    }

    #[inline(always)]
    pub fn rates_at(&mut self, time: f64, states: &[f64], rates: &mut [f64]) {
        self.move_to(time, states);
        self.observe(|regime| &mut regime.kernel.rates, rates);
        self.statistics.evaluations += 1;
    }

    /// The absolute tolerance of a variable or a derivative.
    pub fn atol(&self, leaf: ExprId) -> f64 {
        let model = self.model();
        self.settings.atol
            * if let Node::Var(id, _) = model.exprs.node(leaf) { model.variables[id].nominal } else { 1.0 }
    }

    /// Whether two values of a leaf differ by more than the tolerances of the run explain.
    pub fn differs(&self, leaf: ExprId, a: f64, b: f64) -> bool {
        let allowed = 10.0 * (self.atol(leaf) + self.settings.rtol.max(1e-12) * a.abs().max(b.abs()));
        (a - b).abs() > allowed || (a - b).is_nan()
    }
}
