//! Modelica's spelling of units, such as `kg.m2/s`.

use backplane_ir::Unit;

/// `None` for a unit that Backplane does not know.
pub fn parse(symbol: &str) -> Option<Unit> {
    Some(backplane_units::parse(&backplane_units::respell(symbol))?.to_unit(symbol))
}

#[cfg(test)]
mod tests {
    use backplane_ir::Dimension;

    #[test]
    fn dots_multiply_and_digits_raise() {
        for symbol in ["N.m", "kg.m2/s2", "kg.m2.s-2", "W/(1/s)"] {
            assert_eq!(super::parse(symbol).unwrap().dimension, Dimension::of([2, 1, -2, 0, 0, 0, 0]), "{symbol}");
        }
    }
}
