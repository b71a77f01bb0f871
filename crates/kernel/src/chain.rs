//! The chain rule on sparse rows. The tape computes each equation's own symbolic slopes; here they are multiplied
//! through the assignments into derivatives by the seeds, on patterns that are fixed beforehand.

use std::ops::Range;

use backplane_ir::{ExprId, Memo};
use rustc_hash::FxHashMap;

use crate::lower::Lowering;
use crate::{Machine, Slot};

#[derive(Default)]
pub(crate) struct Chain {
    /// The row that holds the derivatives of a leaf.
    pub row_of: FxHashMap<ExprId, u32>,
    /// For each row, where its entries and its terms end.
    ends: Vec<(u32, u32)>,
    columns: Vec<u32>,
    values: Vec<f64>,
    /// A slope, and the row that it multiplies.
    terms: Vec<(Slot, u32)>,
    /// For each seed, a sum and the size of its terms.
    work: Vec<(f64, f64)>,
}

impl Chain {
    pub fn new(seeds: &[ExprId]) -> Self {
        let mut chain = Self { work: vec![(0.0, 0.0); seeds.len()], ..Self::default() };
        for (column, &seed) in (0..).zip(seeds) {
            let row = chain.add_given(&[column]);
            chain.row_of.insert(seed, row);
        }
        chain.values.fill(1.0);
        chain
    }

    pub fn rows(&self) -> u32 {
        self.ends.len() as u32
    }

    /// A row whose values the caller fills in.
    pub fn add_given(&mut self, columns: &[u32]) -> u32 {
        self.columns.extend(columns);
        self.values.resize(self.columns.len(), 0.0);
        self.ends.push((self.columns.len() as u32, self.terms.len() as u32));
        self.rows() - 1
    }

    /// The row of derivatives of `e`, through the leaves that have a row.
    pub fn add(&mut self, lowering: &mut Lowering, e: ExprId) -> u32 {
        let follows = |leaf, _| self.row_of.get(&leaf).is_some_and(|&row| !self.columns(row).is_empty());
        let gradient = lowering.structure.model.exprs.gradient(e, &mut Memo::default(), &follows);
        let mut columns = Vec::new();
        for &(leaf, slope) in gradient.iter() {
            let row = self.row_of[&leaf];
            columns.extend(self.columns(row));
            self.terms.push((lowering.value(slope), row));
        }
        columns.sort_unstable();
        columns.dedup();
        self.add_given(&columns)
    }

    pub fn add_assignment(&mut self, lowering: &mut Lowering, leaf: ExprId, value: ExprId) {
        let row = self.add(lowering, value);
        self.row_of.insert(leaf, row);
    }

    fn span(&self, row: u32) -> (Range<usize>, Range<usize>) {
        let (start, end) =
            (row.checked_sub(1).map_or((0, 0), |before| self.ends[before as usize]), self.ends[row as usize]);
        (start.0 as usize..end.0 as usize, start.1 as usize..end.1 as usize)
    }

    pub fn columns(&self, row: u32) -> &[u32] {
        &self.columns[self.span(row).0]
    }

    pub fn values(&self, row: u32) -> &[f64] {
        &self.values[self.span(row).0]
    }

    /// The values of consecutive rows, end to end.
    pub fn values_mut(&mut self, rows: Range<u32>) -> &mut [f64] {
        let span = self.span(rows.start).0.start..self.span(rows.end - 1).0.end;
        &mut self.values[span]
    }

    pub fn slopes(&self) -> impl Iterator<Item = Slot> {
        self.terms.iter().map(|term| term.0)
    }

    /// Computes `rows` from the slopes in the machine. What cancels to rounding error becomes exactly zero.
    pub fn accumulate(&mut self, machine: &Machine, rows: Range<u32>) {
        for row in rows {
            let (entries, terms) = self.span(row);
            if terms.is_empty() {
                continue;
            }
            for &(slope, source) in &self.terms[terms] {
                for at in self.span(source).0 {
                    let (sum, term) = (&mut self.work[self.columns[at] as usize], machine[slope] * self.values[at]);
                    *sum = (sum.0 + term, sum.1 + term.abs());
                }
            }
            for at in entries {
                let (sum, size) = std::mem::take(&mut self.work[self.columns[at] as usize]);
                self.values[at] = if sum.abs() < 2.0 * f64::EPSILON * size { 0.0 } else { sum };
            }
        }
    }
}
