//! Disjoint sets of keys that are not known beforehand.

use std::hash::Hash;

use rustc_hash::FxHashMap;

pub struct Sets<K> {
    positions: FxHashMap<K, usize>,
    keys: Vec<K>,
    parents: Vec<usize>,
}

impl<K> Default for Sets<K> {
    fn default() -> Self {
        Self { positions: FxHashMap::default(), keys: Vec::new(), parents: Vec::new() }
    }
}

impl<K: Copy + Eq + Hash> Sets<K> {
    pub fn contains(&self, key: K) -> bool {
        self.positions.contains_key(&key)
    }

    /// A number that stands for the set of a key. A new key makes a set of its own.
    pub fn find(&mut self, key: K) -> usize {
        let mut at = *self.positions.entry(key).or_insert(self.keys.len());
        if at == self.keys.len() {
            self.keys.push(key);
            self.parents.push(at);
        }
        while self.parents[at] != at {
            self.parents[at] = self.parents[self.parents[at]];
            at = self.parents[at];
        }
        at
    }

    /// False if they were in one set already.
    pub fn join(&mut self, a: K, b: K) -> bool {
        let (a, b) = (self.find(a), self.find(b));
        self.parents[a.max(b)] = a.min(b);
        a != b
    }

    /// In the order in which their keys were first seen.
    pub fn groups(&mut self) -> Vec<Vec<K>> {
        let mut groups = vec![Vec::new(); self.keys.len()];
        for at in 0..self.keys.len() {
            groups[self.find(self.keys[at])].push(self.keys[at]);
        }
        groups.retain(|group| !group.is_empty());
        groups
    }
}
