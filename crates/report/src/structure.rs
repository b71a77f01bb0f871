//! The block structure of the sorted equations: which equation holds which unknown.
//!
//! Equations are rows in the order of solving, and each one's unknown is the column of the same number, so the
//! matrix is lower triangular but for its loops.

use std::collections::BTreeSet;

use backplane_ir::{ExprId, Listing, Node, Solution};
use rustc_hash::FxHashMap;
use serde_json::{Value, json};

/// A larger matrix is drawn with several equations to a cell.
const MOST_CELLS: usize = 160;
/// A larger matrix does not name its unknowns.
const MOST_NAMED: usize = 60;

pub fn document(listing: &Listing) -> Value {
    let model = &listing.model;
    let (mut unknowns, mut loops) = (Vec::<ExprId>::new(), Vec::new());
    for block in &listing.blocks {
        let (size, torn) = (block.equations.len(), block.torn.len());
        if block.solution != Some(Solution::Explicit) {
            loops.push((unknowns.len(), size, torn, block.solution == Some(Solution::Linear)));
        }
        unknowns.extend(
            block.equations[..size.saturating_sub(torn)].iter().map(|equation| equation.lhs).chain(block.torn.clone()),
        );
    }
    let columns: FxHashMap<ExprId, usize> =
        unknowns.iter().enumerate().map(|(column, &unknown)| (unknown, column)).collect();
    let (per_cell, mut cells) = (unknowns.len().div_ceil(MOST_CELLS).max(1), BTreeSet::new());
    for (row, equation) in listing.blocks.iter().flat_map(|block| &block.equations).enumerate() {
        for side in [equation.lhs, equation.rhs] {
            model.exprs.visit(side, |e, _| {
                cells.extend(columns.get(&e).map(|column| (row / per_cell, column / per_cell)));
                true
            });
        }
    }
    let name = |&unknown: &ExprId| match model.exprs.node(unknown) {
        Node::Var(variable, order) if !model.variables[variable].hidden => model.primed_path(variable, order),
        _ => "(generated)".into(),
    };
    let names: Vec<String> =
        if unknowns.len() <= MOST_NAMED { unknowns.iter().map(name).collect() } else { Vec::new() };
    let loop_count = loops.len();
    loops.sort_by_key(|&(_, size, ..)| std::cmp::Reverse(size));
    loops.truncate(MOST_CELLS);
    json!({
        "size": unknowns.len(), "perCell": per_cell, "cells": cells, "names": names,
        "blocks": listing.blocks.len(), "loopCount": loop_count, "loops": loops,
    })
}
