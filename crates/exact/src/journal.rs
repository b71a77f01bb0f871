//! The first thing noted of each variable since the last clearing. It costs only what is noted.

use backplane_ir::{IdVec, VarId};

#[derive(Clone)]
pub struct Journal<T> {
    /// Where the note of each variable is. A position that leads to another's note, or to none, is out of date.
    positions: IdVec<VarId, u32>,
    notes: Vec<(VarId, T)>,
}

impl<T> Journal<T> {
    pub fn new(variables: usize) -> Self {
        Self { positions: vec![0; variables].into(), notes: Vec::new() }
    }

    pub fn get(&self, id: VarId) -> Option<&T> {
        let position = if self.notes.is_empty() { 0 } else { self.positions[id] };
        self.notes.get(position as usize).filter(|note| note.0 == id).map(|note| &note.1)
    }

    /// False if the variable has a note already.
    pub fn note(&mut self, id: VarId, note: T) -> bool {
        let is_first = self.get(id).is_none();
        if is_first {
            self.positions[id] = self.notes.len() as u32;
            self.notes.push((id, note));
        }
        is_first
    }

    pub fn revise(&mut self, id: VarId, note: T) {
        if self.get(id).is_some() {
            self.notes[self.positions[id] as usize].1 = note;
        }
    }

    pub fn notes(&self) -> &[(VarId, T)] {
        &self.notes
    }

    pub fn pop(&mut self) -> Option<(VarId, T)> {
        self.notes.pop()
    }

    pub fn clear(&mut self) {
        self.notes.clear();
    }
}
