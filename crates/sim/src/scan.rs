//! Finds the first crossing within a step.
//!
//! The step is covered by panels of four samples. A panel passes when each watched value either runs straight enough
//! to cross at most once, or stays further from its limits than it bends. Otherwise the panel is halved. Panels start
//! short and at most double, so that a fast oscillation is met before it can be stepped over. A pulse
//! on a flat line bends no sample, so a panel is also halved while interval bounds reach a limit that no sample does.

use backplane_kernel::{Enclosure, Machine};

use crate::plant::Plant;
use crate::watch::{Fence, gauge};

/// Unevenly spaced, so that no period fits them all.
const NODES: [f64; 4] = [0.0, 0.29, 0.68, 1.0];

/// Interval bounds can be far too wide, so each fence may halve only this many panels between two crossings.
const MOST_DOUBTS: u8 = 150;

/// After this many of the narrowest panels have bent with no wider one between, that is noise of whatever size.
const MOST_JOLTS: usize = 200;

/// Sets the plant's time and states to a time within the step.
pub type Place<'a> = dyn FnMut(&mut Plant, f64) + 'a;

#[derive(Default)]
pub struct Scanner {
    width: f64,
    /// The values of the fences at the nodes of a panel.
    samples: [Vec<f64>; 4],
    /// For each fence, the bend that no halving removed: rounding noise.
    noise: Vec<f64>,
    jolts: usize,
    /// For each watch, how many panels its bounds have halved.
    doubts: Vec<u8>,
    /// The regime, and its bounds if its guards can pulse.
    bounds: Option<(usize, Option<Enclosure>)>,
}

pub struct Crossing {
    pub time: f64,
    /// Positions among the fences.
    pub fences: Vec<usize>,
}

impl Fence {
    #[inline]
    pub fn is_crossed(&self, value: f64) -> bool {
        (value <= self.low) | (value >= self.high)
    }

    fn margin(&self, value: f64) -> f64 {
        (value - self.low).min(self.high - value)
    }
}

fn sample(plant: &mut Plant, place: &mut Place, time: f64, values: &mut Vec<f64>) {
    place(plant, time);
    plant.regimes[plant.current].guards.program.run(&mut plant.machine);
    read(plant, values);
}

fn read(plant: &Plant, values: &mut Vec<f64>) {
    let watched = gauge(&plant.active().guards, &plant.machine);
    values.clear();
    values.extend(plant.watches.fences.iter().map(|fence| watched(fence.watch)));
}

impl Scanner {
    /// Starts from the plant as it is.
    pub fn begin(&mut self, plant: &Plant) {
        read(plant, &mut self.samples[0]);
        self.doubts.resize(plant.watches.positions.len(), 0);
        if self.bounds.as_ref().is_none_or(|(regime, _)| *regime != plant.current) {
            self.bounds = Some((plant.current, plant.active().guards.program.can_pulse().then(Enclosure::default)));
        }
        self.noise.clear();
        self.noise.resize(plant.watches.fences.len(), 0.0);
    }

    pub fn search(&mut self, plant: &mut Plant, place: &mut Place, mut from: f64, to: f64) -> Option<Crossing> {
        if plant.watches.fences.is_empty() {
            return None;
        }
        let span = plant.settings.stop - plant.settings.start;
        let narrowest = 1e-10 * plant.time_scale().max(to.abs());
        while from < to {
            self.width = self.width.max(narrowest).min(span / 100.0).max(narrowest);
            let end = if from + 1.2 * self.width >= to { to } else { from + self.width };
            let times = NODES.map(|node| if node == 1.0 { end } else { from + node * (end - from) });
            (1..4).for_each(|node| sample(plant, place, times[node], &mut self.samples[node]));
            let strain = self.strain(&plant.watches.fences, end - from <= 1.2 * narrowest);
            if strain > 1.0 || end - from > 1.2 * narrowest && self.doubts(plant, place, &times) {
                self.width = (end - from) / 2.0;
                continue;
            }
            self.jolts *= usize::from(end - from < 1e3 * narrowest);
            if strain < 0.2 {
                self.width = self.width.max(2.0 * (end - from));
            }
            for node in 1..4 {
                let fences = plant.watches.fences.iter_mut();
                let (pace, mut crossed) = (1.0 / (times[node] - times[node - 1]).max(f64::MIN_POSITIVE), 0);
                for (fence, (&before, &after)) in fences.zip(self.samples[node - 1].iter().zip(&self.samples[node])) {
                    fence.slope = (after - before) * pace;
                    crossed += usize::from(fence.is_crossed(after));
                    if after > fence.clear.0 + fence.band && after < fence.clear.1 - fence.band {
                        (fence.low, fence.high) = fence.clear;
                    }
                }
                if crossed > 0 {
                    // Where events are dense, a shorter panel holds fewer to tell apart.
                    self.width /= if crossed > 2 { 1.5 } else { 1.0 };
                    let guess = self.first_root(&plant.watches.fences, node).map(|share| from + share * (end - from));
                    self.samples.rotate_left(node - 1);
                    let [before, after, spare, _] = &mut self.samples;
                    let crossing = locate(plant, place, (times[node - 1], before), (times[node], after), spare, guess);
                    crossing.fences.iter().for_each(|&at| self.doubts[plant.watches.fences[at].watch] = 0);
                    return Some(crossing);
                }
            }
            self.samples.swap(0, 3);
            from = end;
        }
        None
    }

    /// Where in the panel the cubic through its samples first crosses, for the fences that have crossed by a node.
    fn first_root(&self, fences: &[Fence], node: usize) -> Option<f64> {
        let crossed = fences.iter().enumerate().filter(|(at, fence)| fence.is_crossed(self.samples[node][*at]));
        let root = |(at, fence): (usize, &Fence)| {
            let limit = if self.samples[node][at] >= fence.high { fence.high } else { fence.low };
            let mut terms = self.samples.each_ref().map(|values| values[at] - limit);
            let mut x =
                NODES[node - 1] + (NODES[node] - NODES[node - 1]) * terms[node - 1] / (terms[node - 1] - terms[node]);
            for (order, k) in [(1, 3), (1, 2), (1, 1), (2, 3), (2, 2), (3, 3)] {
                terms[k] = (terms[k] - terms[k - 1]) / (NODES[k] - NODES[k - order]);
            }
            for _ in 0..3 {
                let horner = |(value, slope): (f64, f64), k: usize| {
                    (value * (x - NODES[k]) + terms[k], slope * (x - NODES[k]) + value)
                };
                let (value, slope) = (0..3).rev().fold((terms[3], 0.0), horner);
                x -= value / slope;
            }
            x
        };
        crossed.take(8).map(root).filter(|x| (NODES[node - 1]..=NODES[node]).contains(x)).reduce(f64::min)
    }

    /// Whether the bounds of a fence over the panel reach a limit that its samples stay far from.
    fn doubts(&mut self, plant: &mut Plant, place: &mut Place, times: &[f64]) -> bool {
        let Some((_, Some(bounds))) = &mut self.bounds else { return false };
        bounds.cover(&plant.machine);
        for (node, &time) in times.iter().enumerate() {
            place(plant, time);
            let leaves = plant.active().kernel.states.iter().chain([&Machine::TIME]);
            leaves.for_each(|&slot| bounds.include(&plant.machine, slot, node == 0));
        }
        bounds.run(&plant.machine, &plant.active().guards.program);
        let mut any = false;
        for (at, fence) in plant.watches.fences.iter().enumerate() {
            let [lhs, rhs] = plant.sides(fence.watch).map(|side| bounds.of(&plant.machine, side));
            let values = self.samples.each_ref().map(|node| node[at]);
            let is_far =
                values.iter().all(|&value| fence.margin(value) > 4.0 * (value - values[0]).abs() + 2.0 * fence.band);
            if is_far
                && (fence.is_crossed(lhs.0 - rhs.1) || fence.is_crossed(lhs.1 - rhs.0))
                && self.doubts[fence.watch] < MOST_DOUBTS
            {
                self.doubts[fence.watch] += 1;
                any = true;
            }
        }
        any
    }

    /// Above 1 if a crossing could hide in the panel. The `last` panel cannot be halved, so what bends it is noise.
    fn strain(&mut self, fences: &[Fence], last: bool) -> f64 {
        let (mut worst, samples) = (0.0, self.samples.each_ref().map(|values| &values[..fences.len()]));
        for (at, fence) in fences.iter().enumerate() {
            let values = [samples[0][at], samples[1][at], samples[2][at], samples[3][at]];
            let rise = values[3] - values[0];
            let (early, late) = (values[1] - values[0] - NODES[1] * rise, values[2] - values[0] - NODES[2] * rise);
            // Most values are far from their limits, and this is a quicker way to see that they strain nothing.
            let reach = rise.abs() + 32.0 * (early.abs() + late.abs());
            if values[0] - reach > fence.low && values[0] + reach < fence.high {
                continue;
            }
            let bend = early.abs().max(late.abs()) + 2.0 * (early - late).abs();
            let margin = values.iter().map(|&value| fence.margin(value)).fold(f64::INFINITY, f64::min);
            let noise = self.noise[at] + fence.band + 1e-14 * values[0].abs();
            let meets_limit = margin <= 0.0 || (fence.low, fence.high) != fence.clear;
            let allowed = if meets_limit { rise.abs() / 8.0 } else { 0.0 }.max(margin / 2.0);
            let strain = (bend - noise) / allowed.max(f64::MIN_POSITIVE);
            if strain > 1.0 && last {
                // A kink or a jump bends one panel only, and must not deafen the search.
                self.jolts += 1;
                self.noise[at] = if bend < 1e-9 || self.jolts > MOST_JOLTS { 2.0 * bend } else { self.noise[at] };
            } else if strain > worst {
                worst = strain;
            }
        }
        worst
    }
}

/// Narrows a bracket whose later end has crossed, by the Illinois method on whichever fence seems to cross first.
fn locate(
    plant: &mut Plant,
    place: &mut Place,
    mut early: (f64, &mut Vec<f64>),
    mut late: (f64, &mut Vec<f64>),
    values: &mut Vec<f64>,
    mut guess: Option<f64>,
) -> Crossing {
    let (start, end, resolution) = (early.0, late.0, plant.instant_width() / 100.0);
    let (mut weight, mut last_crossed) = (1.0, None);
    let crossed_by = |plant: &Plant, values: &[f64]| -> Vec<usize> {
        let fences = plant.watches.fences.iter().zip(values).enumerate();
        fences.filter(|(_, (fence, value))| fence.is_crossed(**value)).map(|(at, _)| at).collect()
    };
    let mut fences = crossed_by(plant, late.1);
    for round in 0.. {
        let width = late.0 - early.0;
        if width <= resolution.max(4.0 * f64::EPSILON * late.0.abs()) {
            break;
        }
        let share = fences.iter().map(|&at| {
            let fence = &plant.watches.fences[at];
            let limit = if late.1[at] >= fence.high { fence.high } else { fence.low };
            let (before, beyond) = ((early.1[at] - limit).abs(), (late.1[at] - limit).abs());
            before / (before + weight * beyond)
        });
        let share = guess.take().map_or_else(|| share.fold(1.0, f64::min), |time| (time - early.0) / width);
        // Every few rounds a bisection bounds the work where the secant makes no headway.
        let edge = (0.45 * resolution / width).min(0.5);
        let share = if round % 6 == 5 || round > 40 { 0.5 } else { share.clamp(edge, 1.0 - edge) };
        let time = (early.0 + share * width).clamp(early.0.next_up(), late.0.next_down());
        sample(plant, place, time, values);
        let found = crossed_by(plant, values);
        let crossed = !found.is_empty();
        weight = if last_crossed != Some(crossed) {
            1.0
        } else if crossed {
            2.0 * weight
        } else {
            weight / 2.0
        };
        last_crossed = Some(crossed);
        if crossed {
            (late.0, fences) = (time, found);
        } else {
            early.0 = time;
        }
        std::mem::swap(if crossed { &mut *late.1 } else { &mut *early.1 }, values);
    }
    let round = round_decimal(late.0);
    let is_round = (round - late.0).abs() <= plant.instant_width() / 4.0 && round > start && round <= end;
    Crossing { time: if is_round { round } else { late.0 }, fences }
}

/// To nine digits. A crossing within rounding of such a time is put there, so that 40 is not 39.99999999999999.
fn round_decimal(time: f64) -> f64 {
    let scale = 10f64.powi(8 - time.abs().log10().floor().clamp(-14.0, 8.0) as i32);
    (time * scale).round() / scale
}
