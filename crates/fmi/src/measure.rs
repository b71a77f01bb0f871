//! The units of a model description, in Backplane's spelling and with their conversion to SI.

use backplane_ir::{Dimension, Name, Unit};

/// `si = own * factor + offset`, where `own` is the number that the FMU works with.
#[derive(Clone, Debug)]
pub struct Measure {
    /// The unit that results are written in; `None` fits any dimension.
    pub unit: Option<Unit>,
    pub factor: f64,
    pub offset: f64,
}

impl Measure {
    pub const NONE: Measure = Measure { unit: None, factor: 1.0, offset: 0.0 };

    /// `base` is what the description says that `name` means, and holds over our own reading of the name.
    /// A `relative` quantity is a difference, which has no offset.
    pub fn new(name: &str, base: Option<(Dimension, f64, f64)>, relative: bool) -> Self {
        let named = unit(&backplane_units::respell(name));
        let Some((dimension, factor, offset)) = base.or(named.as_ref().map(|of| (of.dimension, of.scale, of.offset)))
        else {
            return Self::NONE;
        };
        let offset = if relative { 0.0 } else { offset };
        let near = |a: f64, b: f64| (a - b).abs() <= 1e-6 * a.abs();
        let named = named.filter(|of| of.dimension == dimension && near(of.scale, factor) && near(of.offset, offset));
        match named {
            Some(named) => Self { factor: named.scale, offset: named.offset, unit: Some(named) },
            None => Self { unit: unit(&backplane_units::name(dimension)), factor, offset },
        }
    }

    pub fn symbol(&self) -> Option<Name> {
        self.unit.as_ref().map(|unit| unit.symbol.clone())
    }

    pub fn to_si(&self, own: f64) -> f64 {
        own * self.factor + self.offset
    }

    pub fn to_own(&self, si: f64) -> f64 {
        (si - self.offset) / self.factor
    }
}

fn unit(text: &str) -> Option<Unit> {
    backplane_units::parse(text).map(|parsed| parsed.to_unit(text))
}
