//! The chain rule on sparse rows. The tape computes each equation's own symbolic slopes; here they are multiplied
//! through the assignments into derivatives by the seeds, by a list of products that is fixed beforehand.

use std::ops::Range;

use backplane_ir::{ExprId, IdMap, Memo};

use crate::lower::Lowering;
use crate::{Machine, Slot};

#[derive(Default)]
pub(crate) struct Chain {
    /// The row that holds the derivatives of a leaf.
    pub row_of: IdMap<ExprId, u32>,
    /// Those that the products read.
    pub slopes: Vec<Slot>,
    /// For each row, where its entries and its products end.
    ends: Vec<(u32, u32)>,
    columns: Vec<u32>,
    values: Vec<f64>,
    /// In the order of their entries.
    products: Vec<Product>,
}

/// A slope times the entry at `from` is a term of the entry at `to`.
#[derive(Clone, Copy)]
struct Product {
    slope: Slot,
    from: u32,
    to: u32,
}

impl Chain {
    pub fn new(seeds: &[ExprId]) -> Self {
        let mut chain = Self::default();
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
        self.ends.push((self.columns.len() as u32, self.products.len() as u32));
        self.rows() - 1
    }

    /// The row of derivatives of `e`, through the leaves that have a row.
    pub fn add(&mut self, lowering: &mut Lowering, e: ExprId) -> u32 {
        let follows = |leaf, _| self.row_of.get(&leaf).is_some_and(|&row| !self.columns(row).is_empty());
        let gradient = lowering.structure.model.exprs.gradient(e, &mut Memo::default(), &follows);
        let first = self.products.len();
        for &(leaf, slope) in gradient.iter() {
            let (slope, entries) = (lowering.value(slope), self.entries(self.row_of[&leaf]));
            self.slopes.push(slope);
            // For now `to` is the column.
            self.products.extend(entries.map(|at| Product { slope, from: at as u32, to: self.columns[at] }));
        }
        self.products[first..].sort_by_key(|product| product.to);
        for terms in self.products[first..].chunk_by_mut(|a, b| a.to == b.to) {
            self.columns.push(terms[0].to);
            terms.iter_mut().for_each(|product| product.to = self.columns.len() as u32 - 1);
        }
        self.add_given(&[])
    }

    pub fn add_assignment(&mut self, lowering: &mut Lowering, leaf: ExprId, value: ExprId) {
        let row = self.add(lowering, value);
        self.row_of.insert(leaf, row);
    }

    /// Where the entries and the products of a row begin.
    #[inline]
    fn start(&self, row: u32) -> (usize, usize) {
        let (entries, products) = row.checked_sub(1).map_or((0, 0), |before| self.ends[before as usize]);
        (entries as usize, products as usize)
    }

    #[inline]
    fn entries(&self, row: u32) -> Range<usize> {
        self.start(row).0..self.start(row + 1).0
    }

    pub fn columns(&self, row: u32) -> &[u32] {
        &self.columns[self.entries(row)]
    }

    pub fn values(&self, row: u32) -> &[f64] {
        &self.values[self.entries(row)]
    }

    /// The values of consecutive rows, end to end.
    pub fn values_mut(&mut self, rows: Range<u32>) -> &mut [f64] {
        let span = self.start(rows.start).0..self.start(rows.end).0;
        &mut self.values[span]
    }

    /// Computes `rows` from the slopes in the machine. What cancels to rounding error becomes exactly zero.
    pub fn accumulate(&mut self, machine: &Machine, rows: Range<u32>) {
        let products = &self.products[self.start(rows.start).1..self.start(rows.end).1];
        let (slopes, values) = (machine.values(), self.values.as_mut_slice());
        let (mut sum, mut size, mut entry) = (0.0, 0.0, u32::MAX);
        for &Product { slope, from, to } in products {
            let term = slopes[slope.0 as usize] * values[from as usize];
            if to == entry {
                (sum, size) = (sum + term, size + term.abs());
                values[to as usize] = if sum.abs() < 2.0 * f64::EPSILON * size { 0.0 } else { sum };
            } else {
                (sum, size, entry) = (term, term.abs(), to);
                values[to as usize] = term;
            }
        }
    }
}
