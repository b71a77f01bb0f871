//! The rows of one relation, in the order of their derivation, with hash indexes.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::value::Cell;

pub type Row = SmallVec<[Cell; 4]>;

#[derive(Default)]
pub struct Table {
    pub rows: Vec<Row>,
    positions: FxHashMap<Row, u32>,
    indexes: Vec<Index>,
}

struct Index {
    columns: Vec<usize>,
    groups: FxHashMap<Row, SmallVec<[u32; 4]>>,
}

impl Index {
    fn add(&mut self, row: &Row, position: u32) {
        self.groups.entry(self.columns.iter().map(|&column| row[column]).collect()).or_default().push(position);
    }
}

impl Table {
    pub fn position(&self, row: &Row) -> Option<usize> {
        self.positions.get(row).map(|&position| position as usize)
    }

    /// Whether the row is new.
    pub fn insert(&mut self, row: Row) -> bool {
        let next = self.rows.len() as u32;
        let is_new = *self.positions.entry(row.clone()).or_insert(next) == next;
        if is_new {
            self.indexes.iter_mut().for_each(|index| index.add(&row, next));
            self.rows.push(row);
        }
        is_new
    }

    /// The number of the index on these columns, which is made if need be.
    pub fn index(&mut self, columns: &[usize]) -> usize {
        self.indexes.iter().position(|index| index.columns == columns).unwrap_or_else(|| {
            let mut index = Index { columns: columns.to_vec(), groups: FxHashMap::default() };
            self.rows.iter().zip(0..).for_each(|(row, position)| index.add(row, position));
            self.indexes.push(index);
            self.indexes.len() - 1
        })
    }

    pub fn matches(&self, index: usize, key: &Row) -> &[u32] {
        self.indexes[index].groups.get(key).map_or(&[], |group| group)
    }

    /// How many rows share their key with a row that is picked at random, itself included.
    pub fn spread(&self, index: usize) -> usize {
        let pairs: usize = self.indexes[index].groups.values().map(|group| group.len() * group.len()).sum();
        pairs / self.rows.len().max(1)
    }
}
