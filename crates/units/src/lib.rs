//! Units of measure: their symbols, dimensions and exact scales.
