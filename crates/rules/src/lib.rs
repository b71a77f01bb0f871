//! The Datalog rules that check a design and map it to a hybrid DAE.
//!
//! Each module with a `crepe!` block holds one rule set: `wiring`, `dangling`, `nets`, `signals` and `sampled` are
//! CyPhyML's, and `bonds` and `port_maps` its interface to bond graphs, as `adapters` is to other
//! languages;
//! `locality` and `precedence` are CREST's, and serve signal flow too. The Rust around them supplies facts,
//! and turns derived facts into equations and messages.
//!
//! crepe has no join planner, so a rule starts with its recursive or its rarest atom. Its results come in hash order
//! and are sorted before use. It does not count a variable of `for` or `let` as bound in a later atom.
//!
//! Internal to Backplane: only the `backplane` crate has a stable interface.

mod adapters;
mod bonds;
mod course;
mod cycles;
mod dangling;
mod elements;
mod entities;
mod faults;
mod graph;
mod identity;
mod locality;
mod misbonded;
mod miswired;
mod motion;
mod nets;
mod port_maps;
mod precedence;
mod rank;
mod sampled;
mod signals;
mod text;
mod wiring;

#[cfg(test)]
mod tests;

use std::borrow::BorrowMut;

use backplane_design::Design;
use backplane_ir::{Diagnostic, Model, id};

use faults::Faults;
use precedence::Precedence;
pub use text::rule_text;

id!(
    /// A position in [`Design::connections`].
    WireId
);
id!(
    /// A position in [`Design::updates`].
    UpdateId
);

/// Checks a design and maps it to a model. `None` if it has errors, all of which are added to `diagnostics`.
///
/// With `strict`, an output that nothing reads is an error too. A design that is only lent keeps its composition, and
/// its model too if it is refused, so that it can still be drawn.
pub fn map(mut design: impl BorrowMut<Design>, strict: bool, diagnostics: &mut Vec<Diagnostic>) -> Option<Model> {
    let design = design.borrow_mut();
    let mut faults = Faults::default();
    let mut wiring = wiring::check(design, &mut faults);
    let mappings = bonds::check(design, &mut wiring, &mut faults);
    let open = dangling::check(design, &wiring, strict, &mut faults);
    locality::check(design, &mut faults);
    let courses = entities::courses(design, &mut faults);
    let signals = signals::derive(design, &wiring);
    let precedence = Precedence::derive(design, &signals, &courses);
    cycles::check(design, &precedence, &mut faults);

    entities::map(design, &courses, &precedence, &mut faults);
    signals::map(design, &wiring, &signals);
    entities::map_guards(design, &mut faults);
    if !faults.hand_over(diagnostics) {
        return None;
    }
    elements::map(design);
    port_maps::map(design, &mappings);
    nets::map(design, &wiring, &open);
    sampled::map(design, &signals, &precedence);
    rank::assign(design, &precedence);
    Some(std::mem::take(&mut design.model))
}

/// Cuts facts that are sorted by `key` into batches, between keys. Rules run several times faster on a batch whose
/// tables fit the cache than on a whole design.
fn batches<T, K: PartialEq>(mut facts: &[T], key: impl Fn(&T) -> K) -> impl Iterator<Item = &[T]> {
    const BATCH: usize = 400;
    std::iter::from_fn(move || {
        let end = (BATCH..facts.len()).find(|&end| key(&facts[end - 1]) != key(&facts[end]));
        facts.split_off(..end.unwrap_or(facts.len())).filter(|batch| !batch.is_empty())
    })
}

/// The facts of a derived relation, in a fixed order.
fn sorted<T: Ord>(facts: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut facts: Vec<T> = facts.into_iter().collect();
    facts.sort_unstable();
    facts
}
