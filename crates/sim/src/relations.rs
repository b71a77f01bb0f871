//! Brings the held relations into agreement with the equations at an instant, by solving and updating in turn.

use backplane_ir::{Diagnostic, ExprId, Node};
use backplane_structure::point_at;

use crate::fault::seconds;
use crate::plant::Plant;
use crate::watch::Position;

/// Rounds in which all relations change at once. After them only the first does, which ends most cycles.
const PARALLEL_ROUNDS: usize = 12;
/// A relation that has changed this often is in a cycle.
const RESTLESS: u8 = 4;
const MOST_NEIGHBOURS: usize = 8;

impl Plant {
    /// Evaluates until the relations agree with the values that they give. With `look_ahead` off, as at
    /// initialisation, relations are taken literally.
    pub fn solve(&mut self, look_ahead: bool) -> Result<(), Box<Diagnostic>> {
        let mut random = fastrand::Rng::with_seed(0);
        let count = self.watches.positions.len() + self.active().iterated.len();
        let (mut restless, mut changes) = (None, Vec::new());
        for round in 0..100 + 4 * count {
            let Some(mut changing) = self.disagreements(look_ahead) else { return Ok(()) };
            if round > 50 + 2 * count {
                // Where an equation is ill-conditioned, the sign of a value far below the tolerance is noise.
                let is_noise = |(_, to): &(usize, Position)| (to.last - to.boundary).abs() < 1e-3 * self.settings.atol;
                if !changing.is_empty() && changing.iter().all(is_noise) {
                    changing.into_iter().for_each(|(watch, to)| self.watches.tolerate(watch, to.last));
                    return Ok(());
                }
                changing.retain(|_| random.bool());
            } else if round > PARALLEL_ROUNDS {
                changing.truncate(1);
            }
            changes.resize(self.watches.positions.len(), 0u8);
            for &(watch, position) in &changing {
                self.watches.place(&mut self.machine, watch, position);
                changes[watch] = changes[watch].saturating_add(1);
                restless = Some(watch);
            }
            if restless.is_some_and(|watch| changes[watch] == RESTLESS && self.escape(watch, look_ahead)) {
                return Ok(());
            }
        }
        self.check_finite()?;
        let message = format!("at {} the conditions of the equations contradict each other", seconds(self.time()));
        let error = Diagnostic::error("no-fixpoint", message).hint(
            "whichever way this condition is taken, the equations make it the other; read one of its values with `pre`",
        );
        let iterated = self.active().schedule.iterated.first().and_then(|&leaf| self.origin_of(leaf));
        let origin = restless.map(|watch| self.structure.watches[watch].origin).or(iterated);
        Err(origin
            .into_iter()
            .fold(error, |error, origin| point_at(error, self.model(), origin, "this never settles"))
            .into())
    }

    /// Evaluates, and gives the positions that would change a relation. `None` if all has settled.
    fn disagreements(&mut self, look_ahead: bool) -> Option<Vec<(usize, Position)>> {
        let iterating = self.evaluate();
        self.watches.follow(&self.machine);
        let mut proposals = self.propose(look_ahead);
        proposals.retain(|&(watch, to)| {
            let changes = self.watches.would_change(&self.machine, watch, to);
            if !changes {
                self.watches.positions[watch] = to;
            }
            changes
        });
        (iterating || !proposals.is_empty()).then_some(proposals)
    }

    /// Seeks a solution away from a relation that holds neither way, by turning another on the same variables.
    ///
    /// When an amplifier with positive feedback leaves one limit, its linear range leads straight back. The solution is
    /// at the other limit, which no change of that one relation reaches.
    fn escape(&mut self, restless: usize, look_ahead: bool) -> bool {
        let (values, positions) = (self.machine.snapshot(), self.watches.positions.clone());
        for (neighbour, side) in self.neighbours(restless).into_iter().flat_map(|other| [(other, 1.0), (other, -1.0)]) {
            for (watch, sign) in [(neighbour, -positions[neighbour].after), (restless, side)] {
                let turned =
                    Position { now: sign, after: sign, on_boundary: false, last: f64::NAN, ..positions[watch] };
                self.watches.place(&mut self.machine, watch, turned);
            }
            for _ in 0..PARALLEL_ROUNDS / 2 {
                let Some(changing) = self.disagreements(look_ahead) else {
                    if self.watches.positions[restless].on_boundary || self.check_finite().is_err() {
                        break;
                    }
                    return true;
                };
                changing.into_iter().for_each(|(watch, to)| _ = self.watches.place(&mut self.machine, watch, to));
            }
            self.machine.restore(&values);
            self.watches.positions.clone_from(&positions);
        }
        false
    }

    /// The other active relations that read a moving variable of this one.
    fn neighbours(&self, watch: usize) -> Vec<usize> {
        let (exprs, watches) = (&self.model().exprs, &self.structure.watches);
        let reads = |watch: usize, test: &dyn Fn(ExprId) -> bool| {
            [Some(watches[watch].lhs), watches[watch].rhs]
                .into_iter()
                .flatten()
                .any(|side| exprs.any(side, |leaf, _| test(leaf)))
        };
        let is_shared = |leaf: ExprId| {
            matches!(exprs.node(leaf), Node::Var(id, _) if !self.model().variables[id].kind.is_parameter())
                && reads(watch, &|own| own == leaf)
        };
        let others = (0..watches.len()).filter(|&other| other != watch && watches[other].rhs.is_some());
        let others = others.filter(|&other| self.watches.positions[other].active && reads(other, &is_shared));
        others.take(MOST_NEIGHBOURS).collect()
    }
}
