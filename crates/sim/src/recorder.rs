//! Hands rows to the observer: one for each grid time, and one either side of an instant that changes a column.

use std::ops::ControlFlow;

use backplane_ir::VarId;

use crate::fault::all_finite;
use crate::plant::Plant;
use crate::scan::Place;
use crate::ticks::Ticks;
use crate::{Failure, Observer};

pub struct Recorder {
    grid: Ticks,
    before: Vec<f64>,
    row: Vec<f64>,
}

pub fn proceed(flow: ControlFlow<()>) -> Result<(), Failure> {
    if flow.is_break() { Err(Failure::Interrupted) } else { Ok(()) }
}

impl Recorder {
    pub fn new(plant: &Plant) -> Self {
        let (settings, row) = (plant.settings, vec![0.0; plant.active().outputs.slots.len()]);
        let interval = if settings.interval > 0.0 { settings.interval } else { f64::MAX };
        Self { grid: Ticks::new(settings.start, interval, settings.start), before: row.clone(), row }
    }

    /// Writes the grid rows before `end`. One within the width of an instant at `end` is left to that instant.
    #[inline]
    pub fn rows_before(
        &mut self,
        plant: &mut Plant,
        place: &mut Place,
        (start, end): (f64, f64),
        observer: &mut dyn Observer,
    ) -> Result<(), Failure> {
        while self.grid.next < end && self.grid.next < end - 1e-13 * end.abs().max(plant.time_scale()) {
            place(plant, self.grid.next);
            plant.observe(|regime| &mut regime.outputs, &mut self.row);
            if !all_finite(&self.row) {
                // An instant tries harder to solve loops, so the fault may yet go away.
                for time in [self.first_fault(plant, place, start), self.grid.next] {
                    place(plant, time);
                    plant.evaluate();
                    plant.check_finite().map_err(Failure::Failed)?;
                }
                plant.machine.read(&plant.active().outputs.slots, &mut self.row);
            }
            proceed(observer.row(self.grid.next, &self.row))?;
            self.grid.advance();
        }
        Ok(())
    }

    /// The first time after `sound` at which a column is not finite.
    fn first_fault(&mut self, plant: &mut Plant, place: &mut Place, mut sound: f64) -> f64 {
        let mut faulty = self.grid.next;
        while faulty - sound > 1e6 * plant.instant_width() {
            let middle = sound.midpoint(faulty);
            place(plant, middle);
            plant.observe(|regime| &mut regime.outputs, &mut self.row);
            *if all_finite(&self.row) { &mut sound } else { &mut faulty } = middle;
        }
        faulty
    }

    /// Notes the columns as an instant begins.
    pub fn open(&mut self, plant: &Plant) {
        plant.machine.read(&plant.active().outputs.slots, &mut self.before);
    }

    /// Writes the rows of an instant that has settled. The `last` one of a run always has a row.
    pub fn close(&mut self, plant: &Plant, last: bool, observer: &mut dyn Observer) -> Result<(), Failure> {
        plant.machine.read(&plant.active().outputs.slots, &mut self.row);
        let noise = 1e-7 * plant.settings.atol;
        let differs = |(a, b): (&f64, &f64)| a != b && (a - b).abs() > noise + 1e-13 * a.abs().max(b.abs());
        let changed = self.row.iter().zip(&self.before).any(differs);
        let on_grid = self.grid.next <= plant.time() + plant.instant_width();
        if on_grid {
            self.grid.advance();
        }
        if changed {
            proceed(observer.row(plant.time(), &self.before))?;
        }
        let is_due = changed || on_grid || last || observer.wants_every_instant();
        if is_due { proceed(observer.row(plant.time(), &self.row)) } else { Ok(()) }
    }

    /// Closes an instant at which objects have come or gone, and `variables` have become their columns.
    pub fn close_with(
        &mut self,
        plant: &Plant,
        variables: &[VarId],
        first: bool,
        observer: &mut dyn Observer,
    ) -> Result<(), Failure> {
        if !first {
            proceed(observer.row(plant.time(), &self.before))?;
        }
        observer.objects(plant.model(), variables);
        self.before = plant.columns();
        self.row.clone_from(&self.before);
        self.close(plant, true, observer)
    }

    /// Writes the row from before an instant that failed.
    pub fn abandon(&mut self, plant: &Plant, observer: &mut dyn Observer) {
        if all_finite(&self.before) {
            let _ = observer.row(plant.time(), &self.before);
        }
    }
}
