//! The places of values in a machine, and the copying of many at once.

use std::ops::Deref;

use crate::Machine;

backplane_ir::id!(Slot);

/// A list of slots to copy values to or from.
#[derive(Clone, Debug, Default)]
pub struct Slots {
    all: Vec<Slot>,
    /// Where they begin, if they are many and consecutive.
    first: Option<usize>,
}

impl FromIterator<Slot> for Slots {
    fn from_iter<I: IntoIterator<Item = Slot>>(slots: I) -> Self {
        let all = Vec::from_iter(slots);
        let is_block = all.len() >= 16 && all.array_windows().all(|[a, b]| a.0 + 1 == b.0);
        Self { first: is_block.then(|| all[0].0 as usize), all }
    }
}

impl Deref for Slots {
    type Target = [Slot];
    #[inline]
    fn deref(&self) -> &[Slot] {
        &self.all
    }
}

impl Machine {
    #[inline]
    pub fn load(&mut self, slots: &Slots, values: &[f64]) {
        let own = self.values.as_mut_slice();
        match slots.first {
            Some(first) if values.len() == slots.len() => own[first..][..values.len()].copy_from_slice(values),
            _ => slots.iter().zip(values).for_each(|(slot, &value)| own[slot.0 as usize] = value),
        }
    }

    #[inline]
    pub fn read(&self, slots: &Slots, values: &mut [f64]) {
        match slots.first {
            Some(first) if values.len() == slots.len() => values.copy_from_slice(&self.values[first..][..slots.len()]),
            _ => slots.iter().zip(values).for_each(|(&slot, value)| *value = self[slot]),
        }
    }
}
