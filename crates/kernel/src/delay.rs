//! The past of a delayed signal, as samples that are interpolated by cubics.

use std::collections::VecDeque;

use backplane_ir::ExprId;

pub struct History {
    /// The `delay` expression.
    pub(crate) delay: ExprId,
    /// Two samples at one time are the sides of a jump or a kink; no cubic reaches across them.
    samples: VecDeque<(f64, f64)>,
}

impl History {
    pub(crate) fn new(delay: ExprId) -> Self {
        Self { delay, samples: VecDeque::new() }
    }

    /// Makes `value` the whole past before `time`.
    pub fn start(&mut self, time: f64, value: f64) {
        self.samples = [(time, value)].into();
    }

    pub fn take_past(&mut self, other: &mut History) {
        self.samples = std::mem::take(&mut other.samples);
    }

    /// Adds a sample, and returns how far the earlier ones were from predicting it.
    pub fn record(&mut self, time: f64, value: f64) -> f64 {
        let smooth = self.samples.len() >= 4 && self.piece(self.samples.len() - 1).len() == 4;
        let surprise = if smooth { (self.interpolate(self.samples.len() - 1, time) - value).abs() } else { 0.0 };
        self.samples.push_back((time, value));
        surprise
    }

    /// Forgets what no reading at or after `time` needs.
    pub fn forget_before(&mut self, time: f64) {
        while self.samples.get(4).is_some_and(|sample| sample.0 < time) {
            self.samples.pop_front();
        }
    }

    /// The signal at `time - duration`. At a jump it is the later side if the instant at `epoch` has passed the jump.
    pub(crate) fn value(&self, time: f64, duration: f64, epoch: f64) -> f64 {
        let (then, slack) = (time - duration, 1e-12 * (time.abs() + duration.abs()));
        let side = if time - epoch <= slack { then + slack } else { then - slack };
        match self.samples.partition_point(|sample| sample.0 <= side).checked_sub(1) {
            _ if duration < 0.0 => f64::NAN,
            Some(before) => self.interpolate(before, then),
            None => self.samples.front().map_or(0.0, |first| first.1),
        }
    }

    /// Up to four samples around the one at `before`, all on its smooth piece.
    fn piece(&self, before: usize) -> std::ops::Range<usize> {
        let joined = |at: usize| self.samples.get(at + 1).is_some_and(|next| next.0 > self.samples[at].0);
        let mut piece = before..before + 1;
        for later in [true, false, true, false, false, true] {
            if piece.len() < 4 && later && joined(piece.end - 1) {
                piece.end += 1;
            } else if piece.len() < 4 && !later && piece.start > 0 && joined(piece.start - 1) {
                piece.start -= 1;
            }
        }
        piece
    }

    fn interpolate(&self, before: usize, time: f64) -> f64 {
        let (points, base) = (self.samples.range(self.piece(before)), self.samples[before].1);
        let weight = |at: f64| {
            points.clone().filter(|other| other.0 != at).map(|other| (time - other.0) / (at - other.0)).product::<f64>()
        };
        base + points.clone().map(|&(at, value)| (value - base) * weight(at)).sum::<f64>()
    }
}
