//! Runs populations beside the fixed model: values go to and fro at each instant, and a new flow is a new plant.

mod carry;
mod stage;

use std::sync::Arc;

use backplane_ir::{
    Boundary, Diagnostic, Flow, InstanceId, Law, Model, Moment, Objects, Pace, Population, Step, VarId,
};
use rustc_hash::FxHashMap;

use self::stage::{Key, Stage, Titles};
use crate::accumulation::History;
use crate::fault::seconds;
use crate::instant::Run;
use crate::logic::Logic;
use crate::plant::Plant;
use crate::recorder::proceed;
use crate::ticks::Ticks;
use crate::watch::Position;
use crate::{Failure, Method, Observer, Settings};

/// The plants that are kept for flows that may come again have at most this many variables in all.
const SPARE_VARIABLES: usize = 100_000;
/// What a plant costs beside its variables, in variables.
const PLANT_OVERHEAD: usize = 100;

pub struct Crowd {
    /// The model without the flows, and its chosen columns.
    base: Model,
    columns: Vec<VarId>,
    members: Vec<Member>,
    /// Where the flows lie in the plant.
    stage: Stage,
    spare: FxHashMap<Vec<Arc<Flow>>, (Stage, Plant, Logic)>,
    spare_variables: usize,
    /// The crossings of the watches that earlier plants had.
    crossings: FxHashMap<Key, [History; 2]>,
    /// The names of the columns that the observer has been told of.
    announced: Option<Titles>,
    /// How often the plant has been replaced.
    generation: usize,
}

struct Member {
    objects: Box<dyn Objects>,
    end_time: f64,
    /// With fixed steps: their length, their ends, and whether one has ended and the objects have yet to settle.
    pace: Option<(f64, Ticks, bool)>,
}

impl Crowd {
    /// `None` if the model has no populations.
    pub fn of(model: &Model, settings: Settings, columns: &[VarId]) -> Option<Box<Self>> {
        let pace = match settings.method {
            Some(Method::Euler) => Pace::Euler,
            Some(Method::Rk4) => Pace::RungeKutta,
            _ => Pace::Located,
        };
        let member = |population: &Population| Member {
            objects: population.objects.begin(pace),
            end_time: model
                .experiment
                .stop
                .filter(|_| population.origin.instance == InstanceId::ROOT)
                .unwrap_or(f64::NAN),
            pace: (pace != Pace::Located).then(|| (0.0, Ticks::new(settings.start, 1.0, settings.start), true)),
        };
        (!model.populations.is_empty()).then(|| {
            Box::new(Self {
                base: model.clone(),
                columns: columns.to_vec(),
                members: model.populations.iter().map(member).collect(),
                stage: Stage::default(),
                spare: FxHashMap::default(),
                spare_variables: 0,
                crossings: FxHashMap::default(),
                announced: None,
                generation: 0,
            })
        })
    }

    /// With fixed steps: when the next ends, and how long the shortest is.
    pub fn limits(&self) -> Option<(f64, f64)> {
        let each = self.members.iter().filter_map(|member| member.pace.as_ref());
        each.map(|(length, ticks, _)| (ticks.next, *length)).reduce(|a, b| (a.0.min(b.0), a.1.min(b.1)))
    }

    /// Begins an instant other than the first.
    pub fn arrive(&mut self, plant: &mut Plant, crossed: &[(usize, Position)]) {
        let crossed: FxHashMap<usize, _> = crossed.iter().copied().collect();
        let mut wrote = false;
        for at in 0..self.members.len() {
            if let Some((_, ticks, due)) = &mut self.members[at].pace {
                *due = ticks.next <= plant.time() + plant.instant_width();
                if !*due {
                    continue;
                }
                ticks.advance();
            }
            self.read(at, plant);
            let position = |watch| {
                let alarm = plant.alarm(watch).filter(|alarm| (alarm.0 - plant.time()).abs() <= plant.instant_width());
                let rung = alarm.map(|(_, direction)| plant.watches.on_boundary(watch, 0.0, direction, 0.0));
                crossed.get(&watch).copied().or(rung)
            };
            let boundaries = self.boundaries(at, position);
            self.members[at].objects.arrive(&Moment { time: plant.time(), boundaries: &boundaries });
            wrote |= self.members[at].pace.is_some() && self.write(at, plant);
        }
        if wrote {
            plant.evaluate();
        }
    }

    fn boundaries(&self, at: usize, position: impl Fn(usize) -> Option<Position>) -> Vec<Boundary> {
        let guards = self.stage.parts.get(at).into_iter().flat_map(|part| &part.guards);
        let boundary = |&(guard, watch)| {
            let position = position(watch).filter(|position| position.on_boundary)?;
            Some(Boundary { guard, after: position.after, has_left: position.now != 0.0 })
        };
        guards.filter_map(boundary).collect()
    }

    /// Gives the objects the values that only the engine can compute.
    fn read(&mut self, at: usize, plant: &mut Plant) {
        let values = self.members[at].objects.values();
        for &(own, variable) in &self.base.populations[at].inputs {
            values[own.0 as usize] = plant.value_of(variable, 0);
        }
        for (field, variable) in self.stage.fields(at) {
            if matches!(field.law, Law::Rate(_) | Law::Implicit) {
                values[field.id.0 as usize] = plant.value_of(variable, 0);
            }
        }
    }

    /// Gives the plant the held values and the states. True if any was news to it.
    fn write(&mut self, at: usize, plant: &mut Plant) -> bool {
        let (values, mut wrote) = (self.members[at].objects.values(), false);
        for (field, variable) in self.stage.fields(at).filter(|(of, _)| matches!(of.law, Law::Held | Law::Rate(_))) {
            let (value, known) = (values[field.id.0 as usize], plant.value_of(variable, 0));
            if value != known && !(value.is_nan() && known.is_nan()) {
                plant.set(variable, 0, value);
                wrote = true;
            }
        }
        wrote
    }

    /// Lets one population take discrete steps until it has none. True if the plant has changed.
    fn settle(&mut self, at: usize, plant: &mut Plant, observer: &mut dyn Observer) -> Result<bool, Failure> {
        if self.members[at].pace.as_ref().is_some_and(|(.., due)| !due) {
            return Ok(false);
        }
        let mut changed = false;
        loop {
            let (stepped, wrote) = (self.step(at, plant, observer)?, self.write(at, plant));
            changed |= wrote;
            if !stepped {
                return Ok(changed);
            }
            proceed(observer.progress(plant.time()))?;
            if wrote {
                plant.solve(true).map_err(Failure::Failed)?;
            }
        }
    }

    /// False if there was no step to take.
    fn step(&mut self, at: usize, plant: &mut Plant, observer: &mut dyn Observer) -> Result<bool, Failure> {
        self.read(at, plant);
        let boundaries = self.boundaries(at, |watch| Some(plant.watches.positions[watch]));
        let (time, path) = (plant.time(), || self.base.instance_path(self.base.populations[at].origin.instance));
        let dated = |said: Diagnostic| {
            Diagnostic { message: format!("at {} {}", seconds(time), said.message), ..said }.instance(path())
        };
        let member = &mut self.members[at];
        let step = member.objects.step(&Moment { time, boundaries: &boundaries }).map_err(|error| dated(*error))?;
        let changed = matches!(step, Step::Changed);
        if let Step::Settled(warnings) = step {
            warnings.into_iter().for_each(|warning| observer.warning(dated(warning)));
            member.follow_settings(plant);
        }
        Ok(changed)
    }

    /// The objects' columns, if they are not those that the observer knows.
    pub fn new_columns(&mut self) -> Option<&[VarId]> {
        let is_known = |known: &Arc<_>| Arc::ptr_eq(known, &self.stage.titles) || *known == self.stage.titles;
        let known = self.announced.replace(self.stage.titles.clone()).as_ref().is_some_and(is_known);
        (!known).then_some(&self.stage.shown)
    }
}

impl Member {
    /// The objects may move the stop time, unless the user has set another.
    fn follow_settings(&mut self, plant: &mut Plant) {
        if plant.settings.stop == self.end_time {
            self.end_time = self.objects.end_time().max(plant.time());
            plant.settings.stop = self.end_time;
        }
        if let Some((length, ticks, due)) = &mut self.pace {
            *due = false;
            if *length != self.objects.time_step() {
                *length = self.objects.time_step();
                *ticks = Ticks::new(plant.time(), *length, plant.time());
                ticks.advance();
            }
        }
    }
}

impl Run {
    /// Changes whenever the plant is replaced.
    pub fn generation(&self) -> usize {
        self.crowd.as_ref().map_or(0, |crowd| crowd.generation)
    }

    /// Where the events of objects cannot be located, fixed steps may still give a run.
    pub fn advise(&self, failure: Failure) -> Failure {
        let locates = self.crowd.as_ref().is_some_and(|crowd| crowd.limits().is_none());
        match failure {
            Failure::Failed(error)
                if locates && ["zeno", "chattering", "no-fixpoint", "dependency-cycle"].contains(&error.code) =>
            {
                error.note("`--solver euler` takes fixed steps, and looks at conditions only between them").into()
            }
            other => other,
        }
    }

    /// Lets the populations take their discrete steps. True if anything changed.
    pub fn stir(&mut self, plant: &mut Plant, observer: &mut dyn Observer) -> Result<bool, Failure> {
        let Some(mut crowd) = self.crowd.take() else { return Ok(false) };
        let outcome = self.stir_crowd(&mut crowd, plant, observer);
        self.crowd = Some(crowd);
        outcome
    }

    fn stir_crowd(
        &mut self,
        crowd: &mut Crowd,
        plant: &mut Plant,
        observer: &mut dyn Observer,
    ) -> Result<bool, Failure> {
        let mut changed = false;
        for at in 0..crowd.members.len() {
            changed |= crowd.settle(at, plant, observer)?;
        }
        let flows: Vec<Arc<Flow>> = crowd.members.iter().map(|member| member.objects.flow().clone()).collect();
        if crowd.stage.flows == flows {
            return Ok(changed);
        }
        let (stage, mut next, mut logic) = match crowd.spare.remove(&flows) {
            Some(spare) => {
                crowd.spare_variables -= weight(&spare.1);
                spare
            }
            None => stage::build(crowd, flows, plant.settings, observer)?,
        };
        let stage = std::mem::replace(&mut crowd.stage, stage);
        logic.inherit(&self.logic, crowd.base.events.len());
        self.carry(crowd, (&stage, plant), &mut next)?;
        let old = (stage, std::mem::replace(plant, next), std::mem::replace(&mut self.logic, logic));
        crowd.generation += 1;
        crowd.spare_variables += weight(&old.1);
        if crowd.spare_variables > SPARE_VARIABLES {
            crowd.spare.clear();
            crowd.spare_variables = weight(&old.1);
        }
        crowd.spare.insert(old.0.flows.clone(), old);
        Ok(true)
    }
}

fn weight(plant: &Plant) -> usize {
    plant.model().variables.len() + PLANT_OVERHEAD
}
