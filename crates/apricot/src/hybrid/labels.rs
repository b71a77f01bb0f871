//! Finds which compositions switch together, and which hear each other.
//!
//! A name that a link mentions is joined only as the links say. Any other is shared by a plant and its own controller if
//! both have it, and else by the components of the nearest system.

use backplane_ir::Span;

use super::homes::ROOT;
use super::*;
use crate::program::ClassId;
use crate::run::Ran;
use crate::syntax::ast::{Label, Mark};

/// The steps by which each component can take part.
pub type Party = BTreeMap<ObjectId, Vec<usize>>;

/// Who joins in when a composition fires.
#[derive(Default)]
pub struct Labels {
    /// For each that leads a synchronisation, the others, all of which must switch.
    pub partners: BTreeMap<End, Party>,
    /// The others of those.
    pub followers: BTreeSet<End>,
    pub receivers: BTreeMap<End, Party>,
}

impl Step<'_> {
    pub fn end(&self) -> End {
        (self.owner, self.composition.name.text.clone())
    }

    /// What follows a pause needs nobody.
    pub fn mark(&self) -> Option<Mark> {
        self.is_first.then_some(self.composition.mark)
    }
}

impl<'p> Machine<'p> {
    pub fn ends(&mut self, label: &'p Label, mut each: impl FnMut(&mut Self, End) -> Ran<()>) -> Ran<()> {
        let of = label.of.as_ref().map_or(Ok(Value::object(self.frame().this)), |of| self.evaluate(of))?;
        let span = label.of.as_ref().map_or(label.name.span, |of| of.span);
        let mut run = |it: &mut Self, object| each(it, (object, label.name.text.clone())).map(|()| Value::Nothing);
        self.for_objects(of, span, &mut run).map(drop)
    }

    pub fn link(&mut self, labels: &'p [Label], span: Span) -> Ran<()> {
        let (mut ends, path) = (Vec::new(), self.path);
        for label in labels {
            self.ends(label, |machine, end| {
                ends.push((label.mark, end));
                if machine.path == path { Ok(()) } else { machine.require_certainty("a link", span) }
            })?;
        }
        let with = |mark: Mark| ends.iter().filter(move |end| end.0 == mark).map(|end| end.1.clone());
        if labels.iter().all(|label| label.mark == labels[0].mark && label.mark != Mark::Together) {
            return crate::run::refuse("type-mismatch", "`~` joins a sender, `(!)`, and a receiver, `(?)`", span);
        }
        for (a, b) in with(Mark::Together).zip(with(Mark::Together).skip(1)) {
            self.network.links.extend([(a.clone(), false, b.clone()), (b, false, a)]);
        }
        for sender in with(Mark::Sends) {
            self.network.links.extend(with(Mark::Receives).map(|receiver| (sender.clone(), true, receiver)));
        }
        Ok(())
    }

    /// The first steps of the compositions with that name and one of the marks.
    pub fn steps_of(&self, (owner, name): &End, marks: &[Mark]) -> Vec<usize> {
        let all = self.network.components.get(owner).into_iter().flat_map(|component| &component.steps).copied();
        let fits =
            |step: &Step| step.composition.name.text == *name && step.mark().is_some_and(|it| marks.contains(&it));
        all.filter(|&at| fits(&self.network.steps[at])).collect()
    }

    fn party(&self, ends: impl IntoIterator<Item = End>, marks: &[Mark], without: ObjectId) -> Party {
        let mut party = Party::new();
        for end in ends.into_iter().filter(|end| end.0 != without) {
            party.entry(end.0).or_default().extend(self.steps_of(&end, marks));
        }
        party
    }

    /// The links that names imply.
    fn implied_links(&self) -> Vec<(End, bool, End)> {
        let Network { links, steps, homes, .. } = &self.network;
        let linked: BTreeSet<&End> = links.iter().flat_map(|link| [&link.0, &link.2]).collect();
        let marked = steps.iter().filter_map(|step| Some((step.end(), step.mark().filter(|&it| it != Mark::Alone)?)));
        let free: BTreeSet<(End, Mark)> = marked.filter(|(end, _)| !linked.contains(end)).collect();
        let names: BTreeSet<&End> = free.iter().map(|(end, _)| end).collect();
        let holder = |(owner, name): &End| homes.above(*owner).next().map(|above| (above, name.clone()));
        let pairs: BTreeSet<End> =
            names.iter().filter_map(|end| holder(end)).filter(|end| names.contains(end)).collect();
        let mut groups: BTreeMap<(End, Mark), Vec<End>> = BTreeMap::new();
        for (end, mark) in &free {
            let system = homes.above(end.0).find(|&above| self.is_a(above, ClassId::SYSTEM)).unwrap_or(ROOT);
            let pair = [Some(end.clone()), holder(end)].into_iter().flatten().find(|it| pairs.contains(it));
            groups.entry((pair.unwrap_or((system, end.1.clone())), *mark)).or_default().push(end.clone());
        }
        let mut implied = Vec::new();
        for ((scope, mark), ends) in &groups {
            let receivers = groups.get(&(scope.clone(), Mark::Receives)).filter(|_| *mark == Mark::Sends);
            for receiver in receivers.into_iter().flatten() {
                implied.extend(ends.iter().map(|sender| (sender.clone(), true, receiver.clone())));
            }
            for [a, b] in ends.array_windows().filter(|_| *mark == Mark::Together) {
                implied.extend([(a.clone(), false, b.clone()), (b.clone(), false, a.clone())]);
            }
        }
        implied
    }

    pub fn labels(&self) -> Labels {
        let mut neighbours: BTreeMap<(bool, End), Vec<End>> = BTreeMap::new();
        for (from, is_message, to) in self.network.links.iter().cloned().chain(self.implied_links()) {
            neighbours.entry((is_message, from)).or_default().push(to);
        }
        let (mut labels, mut grouped) = (Labels::default(), BTreeSet::new());
        for ((is_message, first), others) in &neighbours {
            if *is_message {
                labels.receivers.insert(first.clone(), self.party(others.clone(), &[Mark::Receives], first.0));
                continue;
            }
            let (mut pending, mut group) = (vec![first], Vec::new());
            while let Some(end) = pending.pop() {
                if grouped.insert(end) {
                    group.push(end.clone());
                    pending.extend(neighbours.get(&(false, end.clone())).into_iter().flatten());
                }
            }
            let party = self.party(group.clone(), &[Mark::Together, Mark::Alone], first.0);
            for end in group {
                if end.0 == first.0 {
                    labels.partners.insert(end, party.clone());
                } else {
                    labels.followers.insert(end);
                }
            }
        }
        labels
    }
}
