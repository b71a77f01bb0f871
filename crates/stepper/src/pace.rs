//! The size of the next step: what the error allows, fitted to the stop that lies ahead.

/// The most that one step may differ from the last, as factors.
pub const GROWTH: f64 = 5.0;
pub const SHRINKING: f64 = 0.2;
/// In a row.
pub const MOST_REJECTIONS: usize = 60;

pub struct Pace {
    /// The size that the next step would have if nothing were in its way.
    pub natural: f64,
}

/// Times that are closer than this differ by rounding alone.
fn blur(time: f64) -> f64 {
    10.0 * f64::EPSILON * time.abs()
}

impl Pace {
    /// A step that would end just short of the stop is stretched to it.
    pub fn size(&self, start: f64, stop: f64, longest: f64) -> f64 {
        let wanted = self.natural.min(longest).max(blur(start));
        if 1.05 * wanted >= stop - start { stop - start } else { wanted }
    }

    /// Takes the size that the error of a step proposes. One that was cut short says nothing against a longer one.
    pub fn propose(&mut self, size: f64, next: f64) {
        self.natural = if size < self.natural && next >= size { self.natural.max(next) } else { next };
    }

    /// The end of a step, which is exactly the stop if it gets there.
    pub fn end(reached: f64, stop: f64) -> f64 {
        if stop - reached <= blur(stop) { stop } else { reached }
    }
}
