//! Recognises crossings that accumulate: towards a limit (Zeno), or with no time between them (chattering).

use backplane_ir::Diagnostic;
use backplane_structure::point_at;

use crate::Settings;
use crate::fault::seconds;
use crate::plant::Plant;

/// Relative to the time scale, an interval that is no longer told from none.
const NEGLIGIBLE: f64 = 1e-9;
const SLIDING_CROSSINGS: u32 = 30;
/// This many crossings within a billionth of the run each would take more than a billion to finish it.
const CRAWLING_CROSSINGS: u32 = 5_000;

/// The crossings of one watch in one direction.
#[derive(Clone, Default)]
pub struct History {
    pub last: Option<f64>,
    interval: f64,
    /// The last ratio of intervals that rounding had not yet blurred.
    ratio: f64,
    /// How many intervals in a row were shorter than the one before, were negligible, and were nearly so.
    shrinking: u32,
    negligible: u32,
    crawling: u32,
}

pub struct Accumulation(pub Vec<[History; 2]>);

impl Accumulation {
    pub fn new(watches: usize) -> Self {
        Self(vec![Default::default(); watches])
    }

    pub fn record(&mut self, plant: &Plant, watch: usize, direction: f64) -> Result<(), Box<Diagnostic>> {
        let history = &mut self.0[watch][usize::from(direction > 0.0)];
        let Some((error, label)) = history.record(plant.time(), &plant.settings) else { return Ok(()) };
        Err(point_at(error, plant.model(), plant.structure.watches[watch].origin, label).into())
    }
}

impl History {
    /// If the crossings accumulate: the error, and the label for the relation.
    pub fn record(&mut self, time: f64, settings: &Settings) -> Option<(Diagnostic, &'static str)> {
        let interval = time - self.last.replace(time)?;
        let scale = time.abs().max(1e-3 * (settings.stop - settings.start));
        let (ratio, negligible) = (interval / self.interval, NEGLIGIBLE * scale);
        let steady = self.shrinking == 0 || (0.5..2.0).contains(&(ratio / self.ratio));
        self.shrinking = if ratio >= 1.0 {
            0
        } else if steady {
            self.shrinking + 1
        } else {
            1
        };
        self.negligible = if interval < negligible { self.negligible + 1 } else { 0 };
        let crawls = interval < 1e-9 * (settings.stop - settings.start) + 10.0 * negligible;
        self.crawling = if crawls { self.crawling + 1 } else { 0 };
        (self.interval, self.ratio) = (interval, ratio);

        if self.shrinking >= 2 && interval * ratio < 2.0 * negligible && interval > negligible {
            let limit = time + interval * ratio / (1.0 - ratio);
            let error = Diagnostic::error("zeno", format!("events accumulate towards {}", seconds(limit)))
                .note(format!(
                    "each interval between them is {ratio:.3} times the one before, so time cannot pass that limit"
                ))
                .hint("say what happens there, for example with a state of rest that is entered below a small speed");
            Some((error, "this is crossed ever sooner"))
        } else if self.negligible >= SLIDING_CROSSINGS || self.crawling >= CRAWLING_CROSSINGS {
            Some(chattering(time))
        } else {
            None
        }
    }
}

pub fn chattering(time: f64) -> (Diagnostic, &'static str) {
    let error = Diagnostic::error("chattering", format!("a switch slides at {}", seconds(time)))
        .note("on either side of the boundary the equations drive the model back across it")
        .hint("add hysteresis, smooth the switch, or give the sliding motion a state of its own");
    (error, "this is crossed again and again")
}
