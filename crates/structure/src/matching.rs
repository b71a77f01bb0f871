//! Maximum matching of equations (rows) to unknowns (columns), and the Dulmage-Mendelsohn parts of what is left.

use crate::incidence::{Lists, NONE};

#[derive(Clone)]
pub struct Matching {
    pub column_of: Vec<u32>,
    pub row_of: Vec<u32>,
    /// The rows that the last search reached.
    pub reached: Vec<u32>,
    /// For each column, the search that last met it and the row that it was met from.
    met: Vec<(u32, u32)>,
    search: u32,
}

/// Marks a column from which no search can succeed.
const DEAD: u32 = u32::MAX;

impl Matching {
    pub fn new(rows: u32, columns: usize) -> Self {
        Self {
            column_of: vec![NONE; rows as usize],
            row_of: vec![NONE; columns],
            reached: Vec::new(),
            met: vec![(0, NONE); columns],
            search: 0,
        }
    }

    pub fn maximum(edges: &Lists, columns: usize) -> Self {
        let mut matching = Self::new(edges.rows(), columns);
        matching.peel(edges);
        matching.extend(edges, 0..edges.rows());
        matching
    }

    /// The same pairs, ready for searches over other edges.
    pub fn resumed(&self) -> Self {
        Self { met: vec![(0, NONE); self.row_of.len()], search: 0, ..self.clone() }
    }

    fn pair(&mut self, row: u32, column: u32) {
        self.column_of[row as usize] = column;
        self.row_of[column as usize] = row;
    }

    /// Pairs each row or column that has one choice left, in linear time. That settles all that is in no loop.
    pub fn peel(&mut self, edges: &Lists) {
        let (rows, users) = (edges.rows(), edges.transposed(self.row_of.len()));
        // Rows and columns are numbered together here, the columns after the rows.
        let neighbours = |node: u32| {
            let (list, shift) = if node < rows { (edges.of(node), rows) } else { (users.of(node - rows), 0) };
            list.iter().map(move |other| other + shift)
        };
        let mut choices: Vec<u32> = (0..rows + users.rows()).map(|node| neighbours(node).len() as u32).collect();
        let mut taken = vec![false; choices.len()];
        let mut forced: Vec<u32> =
            (0..choices.len() as u32).rev().filter(|&node| choices[node as usize] == 1).collect();
        while let Some(node) = forced.pop() {
            let partner = neighbours(node).find(|&other| !taken[other as usize]);
            let Some(partner) = partner.filter(|_| !taken[node as usize]) else { continue };
            self.pair(node.min(partner), node.max(partner) - rows);
            taken[node as usize] = true;
            taken[partner as usize] = true;
            for other in neighbours(partner) {
                choices[other as usize] -= 1;
                if choices[other as usize] == 1 {
                    forced.push(other);
                }
            }
        }
    }

    /// Matches as many of `rows` as it can, in their order. A row that has a column keeps having one.
    pub fn extend(&mut self, edges: &Lists, rows: impl IntoIterator<Item = u32>) {
        for row in rows {
            if self.column_of[row as usize] == NONE && !self.augment(row, |row| edges.of(row).iter().copied()) {
                for &stuck in &self.reached[1..] {
                    self.met[self.column_of[stuck as usize] as usize].0 = DEAD;
                }
            }
        }
    }

    /// Finds a column for `start` along a shortest alternating path.
    pub fn augment<I: Iterator<Item = u32>>(&mut self, start: u32, edges: impl Fn(u32) -> I) -> bool {
        self.search += 1;
        self.reached.clear();
        self.reached.push(start);
        let mut next = 0;
        while let Some(&row) = self.reached.get(next) {
            next += 1;
            for mut column in edges(row) {
                if self.met[column as usize].0 >= self.search {
                    continue;
                }
                self.met[column as usize] = (self.search, row);
                if self.row_of[column as usize] != NONE {
                    self.reached.push(self.row_of[column as usize]);
                    continue;
                }
                while column != NONE {
                    let from = self.met[column as usize].1;
                    let freed = self.column_of[from as usize];
                    self.pair(from, column);
                    column = freed;
                }
                return true;
            }
        }
        false
    }

    pub fn spare_rows(&self) -> Vec<u32> {
        unmatched(&self.column_of)
    }

    pub fn spare_columns(&self) -> Vec<u32> {
        unmatched(&self.row_of)
    }

    pub fn is_perfect(&self) -> bool {
        !self.column_of.contains(&NONE) && !self.row_of.contains(&NONE)
    }

    /// The rows that compete with `spare` for too few columns, nearest first.
    pub fn overdetermined(&self, edges: &Lists, spare: Vec<u32>) -> Vec<u32> {
        alternate(edges, &self.row_of, spare)
    }

    /// The columns that share too few rows, the spare ones first.
    pub fn underdetermined(&self, edges: &Lists) -> Vec<u32> {
        alternate(&edges.transposed(self.row_of.len()), &self.column_of, self.spare_columns())
    }
}

fn unmatched(partners: &[u32]) -> Vec<u32> {
    (0..).zip(partners).filter(|(_, partner)| **partner == NONE).map(|(node, _)| node).collect()
}

/// `found`, and all that alternating paths reach from it.
fn alternate(edges: &Lists, partners: &[u32], mut found: Vec<u32>) -> Vec<u32> {
    let mut seen = rustc_hash::FxHashSet::default();
    let mut next = 0;
    while let Some(&node) = found.get(next) {
        next += 1;
        let reached = edges.of(node).iter().map(|&other| partners[other as usize]);
        found.extend(reached.filter(|&partner| partner != NONE && seen.insert(partner)));
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The size of a maximum matching, by trying every choice.
    fn exhaustive(edges: &Lists, row: u32, taken: u32) -> usize {
        if row == edges.rows() {
            return 0;
        }
        let free = edges.of(row).iter().filter(|&&column| taken & 1 << column == 0);
        let with = free.map(|column| 1 + exhaustive(edges, row + 1, taken | 1 << column)).max();
        with.unwrap_or(0).max(exhaustive(edges, row + 1, taken))
    }

    #[test]
    fn the_matching_is_maximum_on_random_graphs() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let (rows, columns) = (random.u32(1..8), random.u32(1..8));
            let mut edges = Lists::default();
            for _ in 0..rows {
                edges.push((0..columns).filter(|_| random.u8(0..3) == 0));
            }
            let matching = Matching::maximum(&edges, columns as usize);
            assert_eq!(rows as usize - matching.spare_rows().len(), exhaustive(&edges, 0, 0));
            for (row, &column) in (0..).zip(&matching.column_of).filter(|(_, column)| **column != NONE) {
                assert!(edges.of(row).contains(&column) && matching.row_of[column as usize] == row);
            }
        }
    }
}
