//! Sorts matched equations into blocks, each of which needs only the blocks before it.

use backplane_ir::{ExprId, Exprs, Model};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use crate::incidence::{Incidence, Lists, NONE, occurrences};
use crate::matching::Matching;
use crate::{Row, Step, Structure, tearing};

/// The strongly connected sets of rows, each after those that it needs. `needs` gives the rows that a row reads.
pub fn components<I: Iterator<Item = u32>>(rows: u32, needs: impl Fn(u32) -> I) -> Lists {
    let mut graph: DiGraph<(), ()> = DiGraph::with_capacity(rows as usize, 2 * rows as usize);
    for _ in 0..rows {
        graph.add_node(());
    }
    for row in 0..rows {
        for needed in needs(row).filter(|&needed| needed != row && needed != NONE) {
            graph.add_edge(NodeIndex::new(row as usize), NodeIndex::new(needed as usize), ());
        }
    }
    let mut blocks = Lists::default();
    for mut component in kosaraju_scc(&graph) {
        component.sort_unstable();
        blocks.push(component.into_iter().map(|node| node.index() as u32));
    }
    blocks
}

/// The steps for the matched rows, and the `explicit` unknowns at which loops had to be cut.
pub fn sort(
    structure: &mut Structure,
    rows: &[Row],
    incidence: &Incidence,
    matching: &Matching,
    explicit: fn(&Model, ExprId) -> bool,
) -> (Vec<Step>, Vec<ExprId>) {
    let unknown = |row: u32| incidence.unknowns.get(matching.column_of[row as usize] as usize).copied();
    let needs = |row: u32| incidence.needed.of(row).iter().map(|&column| matching.row_of[column as usize]);
    let mut blocks = components(rows.len() as u32, needs);

    let mut block_of = vec![NONE; rows.len()];
    let mut cut = vec![false; rows.len()];
    let mut iterated = Vec::new();
    for block in (0..blocks.rows()).filter(|&block| blocks.of(block).len() > 1) {
        for &row in blocks.of(block) {
            block_of[row as usize] = block;
            if let Some(leaf) = unknown(row).filter(|&leaf| explicit(&structure.model, leaf)) {
                cut[row as usize] = true;
                iterated.push(leaf);
            }
        }
    }
    if !iterated.is_empty() {
        let (cut, block_of) = (&cut, &block_of);
        let is_cut =
            |row: u32, by: u32| row != NONE && cut[row as usize] && block_of[row as usize] == block_of[by as usize];
        let uncut = components(rows.len() as u32, |by| needs(by).filter(move |&row| !is_cut(row, by)));
        blocks = uncut;
    }

    let mut steps = Vec::with_capacity(blocks.rows() as usize);
    for block in (0..blocks.rows()).map(|block| blocks.of(block)) {
        let Some(first) = unknown(block[0]) else { continue };
        let row = &rows[block[0] as usize];
        let solved = if block.len() == 1 { isolate(&mut structure.model.exprs, row, first) } else { None };
        match solved {
            Some((solved, _)) => steps.push(Step::Assign(solved)),
            None if explicit(&structure.model, first) => {
                iterated.push(first);
                steps.push(Step::Assign(Row {
                    lhs: first,
                    rhs: if row.lhs == first { row.rhs } else { row.lhs },
                    ..*row
                }));
            }
            None => {
                let members: Vec<Row> = block.iter().map(|&row| rows[row as usize]).collect();
                let unknowns: Vec<ExprId> = block.iter().filter_map(|&row| unknown(row)).collect();
                let torn = tearing::tear(structure, &members, &unknowns);
                match tearing::unroll(structure, &torn) {
                    Some(assignments) => steps.extend(assignments.into_iter().map(Step::Assign)),
                    None => steps.push(Step::Loop(Box::new(torn))),
                }
            }
        }
    }
    (steps, iterated)
}

/// `row` with `unknown` alone on its left, and the coefficient that it was divided by.
pub fn isolate(exprs: &mut Exprs, row: &Row, unknown: ExprId) -> Option<(Row, ExprId)> {
    for (side, other) in [(row.lhs, row.rhs), (row.rhs, row.lhs)] {
        if side == unknown {
            let mut again = false;
            occurrences(exprs, other, |leaf, _| again |= leaf == unknown);
            if !again {
                return Some((Row { lhs: unknown, rhs: other, ..*row }, ExprId::ONE));
            }
        }
    }
    let (left, right) = (exprs.split_linear(row.lhs, unknown)?, exprs.split_linear(row.rhs, unknown)?);
    let (ours, theirs) = if left.0 == ExprId::ZERO { (right, left) } else { (left, right) };
    let (coefficient, rest) = (exprs.sub(ours.0, theirs.0), exprs.sub(theirs.1, ours.1));
    (coefficient != ExprId::ZERO)
        .then(|| (Row { lhs: unknown, rhs: exprs.div(rest, coefficient), ..*row }, coefficient))
}
