//! The equations of a page, typeset as MathML, each with the place that it came from.

use backplane_ir::{Listing, Model, Stage};
use backplane_print::{Line, Section, Subject};
use serde_json::{Value, json};

use crate::excerpts::Excerpts;

/// Of each list in a model. Printing the rest would only take time.
const MOST_PRINTED: usize = 3000;
/// For each of the two stages.
const STAGE_BYTES: usize = 800_000;
const LONGEST_LINE: usize = 30_000;

pub fn flat(model: &Model, excerpts: &mut Excerpts) -> Value {
    let mut model = model.clone();
    let unprinted = cut(&mut model.equations)
        + cut(&mut model.initial_equations)
        + cut(&mut model.sampled)
        + cut(&mut model.events);
    stage(backplane_print::mathml(Subject::Flat(&model), excerpts.sources), unprinted, excerpts)
}

pub fn sorted(listing: &Listing, excerpts: &mut Excerpts) -> Value {
    let mut listing = listing.clone();
    let mut unprinted: usize = listing.blocks.iter().skip(MOST_PRINTED).map(|block| block.equations.len()).sum();
    cut(&mut listing.blocks);
    unprinted +=
        cut(&mut listing.aliases) + listing.blocks.iter_mut().map(|block| cut(&mut block.equations)).sum::<usize>();
    stage(backplane_print::mathml(Subject::Analysed(&listing, Stage::Sorted), excerpts.sources), unprinted, excerpts)
}

/// Returns how many it dropped.
fn cut<T>(items: &mut Vec<T>) -> usize {
    items.drain(items.len().min(MOST_PRINTED)..).count()
}

fn stage(sections: Vec<Section>, mut left_out: usize, excerpts: &mut Excerpts) -> Value {
    // Declarations and aliases matter least: they come last, closed, and take the room that is left.
    let is_minor =
        |section: &Section| ["Parameters", "Variables", "States", "Eliminated variables"].contains(&&*section.title);
    let (minor, major): (Vec<_>, Vec<_>) = sections.into_iter().partition(is_minor);
    let (mut bytes, mut shown) = (0, Vec::new());
    for section in major.into_iter().chain(minor) {
        let (open, mut lines) = (!is_minor(&section), Vec::new());
        for Line { depth, content, remark, origin } in section.lines {
            if bytes > STAGE_BYTES {
                left_out += 1;
                continue;
            }
            let math = if content.len() > LONGEST_LINE { "<mtext>too long to show</mtext>".into() } else { content };
            bytes += math.len() + 2 * remark.len() + 70;
            let (instance, at) = origin.map(|(instance, span)| (instance, excerpts.cite(span))).unzip();
            lines.push(json!({ "depth": depth, "math": math, "remark": remark, "instance": instance, "at": at }));
        }
        if !lines.is_empty() {
            shown.push(json!({ "title": section.title, "open": open, "lines": lines }));
        }
    }
    json!({ "sections": shown, "leftOut": left_out })
}
