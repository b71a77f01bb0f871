//! States, transitions, updates, influences and actions, as CREST draws them; and the equations of a component.
//!
//! The text on an arrow is a node of its own, so that the layout leaves room for it.

use std::collections::BTreeMap;

use backplane_design::{Formalism, Update};
use backplane_ir::{self as ir, Automaton, Mode, Span, Transition, VarId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Builder, LONGEST_NAME, Place};
use crate::sheet::{End, Net, Node, Pin, Shape, Style, Tag, Terminal};
use crate::text::{shorten, wrap};

const LABEL_COLUMNS: usize = 30;
const LABEL_LINES: usize = 4;
const EQUATION_COLUMNS: usize = 56;
const MOST_EQUATIONS: usize = 14;

/// Arrows of one style that leave one node, or enter it, run together.
#[derive(Default)]
struct Arrows {
    /// By the node, its pin if it is a part, the style, and whether they leave it.
    nets: BTreeMap<(usize, Option<usize>, Style, bool), Vec<End>>,
}

/// A node, and its pin if it is a part.
type Anchor = (usize, Option<usize>);

impl Arrows {
    fn leave(&mut self, (node, pin): Anchor, style: Style, to: End) {
        self.nets.entry((node, pin, style, true)).or_default().push(to);
    }

    fn enter(&mut self, (node, pin): Anchor, style: Style, from: Place) {
        self.nets.entry((node, pin, style, false)).or_default().push(End::source(from));
    }
}

impl Builder<'_> {
    /// `shown` are the statements that the sheet has already.
    pub(super) fn behaviour(&mut self, shown: &FxHashSet<Span>) {
        let members = &self.index.members[self.instance];
        if self.index.design.formalisms[self.instance] == Formalism::Assembly {
            return;
        }
        let (mut arrows, mut states) = (Arrows::default(), FxHashMap::default());
        for automaton in &members.automata {
            states.insert(automaton.variable, self.states(automaton));
        }
        self.locals();
        for automaton in &members.automata {
            self.transitions(automaton, &states[&automaton.variable], &mut arrows);
        }
        let model = self.index.model;
        let state = |mode: Mode| *states.get(&model.automata[mode.automaton].variable)?.get(mode.state as usize)?;

        let mut seen = FxHashSet::default();
        let is_new = |update: &&Update| seen.insert((update.origin.span, self.anchor(update.target)));
        for update in self.fitting(members.updates.iter().copied().filter(is_new).collect::<Vec<_>>()) {
            match update.mode.map(state) {
                None => self.influence(update, &mut arrows),
                Some(Some(state)) => self.update(update, state, &mut arrows),
                Some(None) => {}
            }
        }
        let mut by_mode = BTreeMap::<_, Vec<Span>>::new();
        members
            .statements
            .iter()
            .filter(|(_, span)| !shown.contains(span))
            .for_each(|&(mode, span)| by_mode.entry(mode).or_default().push(span));
        for (mode, spans) in by_mode {
            match mode.map(state) {
                None => self.relate(spans),
                Some(Some(state)) => {
                    let equations = self.equations(spans);
                    arrows.leave((state, None), Style::Update, End::target(self.new_pin(equations)));
                }
                Some(None) => {}
            }
        }
        for ((node, pin, style, leaving), mut ends) in arrows.nets {
            let place = pin.map_or_else(|| self.new_pin(node), |pin| (node, pin));
            ends.push(if leaving { End::source(place) } else { End::target(place) });
            self.join(style, ends);
        }
    }

    fn new_pin(&mut self, node: usize) -> Place {
        self.sheet.add_pin(node, Pin::default())
    }

    fn join(&mut self, style: Style, ends: Vec<End>) {
        self.sheet.nets.push(Net { style, ends, tag: Tag::default() });
    }

    /// Where arrows meet a variable, if the sheet shows it.
    fn anchor(&self, variable: VarId) -> Option<Anchor> {
        let Some(port) = self.index.signal_ports.get(&variable) else {
            return Some((*self.locals.get(&variable)?, None));
        };
        let on_part = || self.pins.get(port).map(|&(node, pin)| (node, Some(pin)));
        self.own_ports.get(port).map(|&node| (node, None)).or_else(on_part)
    }

    /// A node for the text on an arrow, with a pin on each side.
    fn label(&mut self, style: Style, text: &str, span: Span) -> (Place, Place) {
        let tooltip = shorten(self.source(span), 600);
        let tag = Tag { tooltip, spans: vec![span], marked: self.index.marks.is_involved(span) };
        let lines = wrap(text, LABEL_COLUMNS, LABEL_LINES);
        let node = self.sheet.add(Node { lines, ..Node::new(Shape::Label(style), "", tag) });
        (self.new_pin(node), self.new_pin(node))
    }

    fn statement_label(&mut self, style: Style, span: Span) -> (Place, Place) {
        self.label(style, self.index.sources.text(span).unwrap_or_default(), span)
    }

    /// The node of each state. They are made in the order in which a run could first reach them.
    fn states(&mut self, automaton: &Automaton) -> Vec<Option<usize>> {
        let count = automaton.states.len();
        let (mut order, mut seen) = (Vec::new(), vec![false; count]);
        for start in [automaton.initial as usize].into_iter().chain(0..count) {
            let mut next = order.len();
            order.extend((!std::mem::replace(&mut seen[start], true)).then_some(start));
            while let Some(&state) = order.get(next) {
                let targets = automaton.states[state].transitions.iter().map(|transition| transition.to as usize);
                order.extend(targets.filter(|&to| !std::mem::replace(&mut seen[to], true)));
                next += 1;
            }
        }
        let mut nodes = vec![None; count];
        for position in self.fitting(order) {
            let (state, initial) = (&automaton.states[position], position == automaton.initial as usize);
            let shape = Shape::State { variable: self.index.model.path(automaton.variable), position, initial };
            let tooltip = format!("{}state {}", if initial { "initial " } else { "" }, state.name);
            let tag = Tag { tooltip, spans: vec![state.span], marked: false };
            nodes[position] = Some(self.sheet.add(Node::new(shape, shorten(&state.name, LONGEST_NAME), tag)));
        }
        nodes
    }

    fn transitions(&mut self, automaton: &Automaton, nodes: &[Option<usize>], arrows: &mut Arrows) {
        let all = automaton.states.iter().zip(nodes).flat_map(|(state, from)| {
            state
                .transitions
                .iter()
                .filter_map(move |transition| Some(((*from)?, nodes[transition.to as usize]?, transition)))
        });
        for (from, to, transition) in self.fitting(all.collect()) {
            let guard = self.guard(transition).to_owned();
            let (near, far) = self.label(Style::Transition, &guard, transition.span);
            // The guard lies between its states, whichever way the arrow runs.
            let (left, right) = (self.new_pin(from.min(to)), self.new_pin(from.max(to)));
            self.join(Style::Transition, vec![End { arrow: to < from, ..End::source(left) }, End::plain(near)]);
            let ends = match from.cmp(&to) {
                std::cmp::Ordering::Equal => vec![End { arrow: true, ..End::source(right) }, End::plain(far)],
                order => vec![End::source(far), End { arrow: order.is_lt(), ..End::plain(right) }],
            };
            self.join(Style::Transition, ends);
            let mut seen = FxHashSet::default();
            for action in transition.actions.iter().filter(|action| seen.insert(action.span)).take(8) {
                let (before, after) = self.statement_label(Style::Action, action.span);
                arrows.leave((near.0, None), Style::Action, End::plain(before));
                self.anchor(action.target).into_iter().for_each(|target| arrows.enter(target, Style::Action, after));
            }
        }
    }

    /// The design has no span for a guard alone: it is what stands between `if` and the actions.
    fn guard(&self, transition: &Transition) -> &str {
        let text = self.source(transition.span);
        let is_keyword = |&(at, _): &(usize, &str)| {
            text[..at].ends_with(char::is_whitespace) && text[at + 2..].starts_with([' ', '(', '\t', '\n'])
        };
        let guard = text.match_indices("if").find(is_keyword).map_or(text, |(at, _)| &text[at + 2..]);
        guard.split('{').next().unwrap_or(guard)
    }

    fn update(&mut self, update: &Update, state: usize, arrows: &mut Arrows) {
        let (before, after) = self.statement_label(Style::Update, update.origin.span);
        arrows.leave((state, None), Style::Update, End::plain(before));
        self.anchor(update.target).into_iter().for_each(|target| arrows.enter(target, Style::Update, after));
    }

    fn influence(&mut self, update: &Update, arrows: &mut Arrows) {
        let (exprs, target) = (&self.index.model.exprs, self.anchor(update.target));
        let is_entity = self.index.design.formalisms[self.instance] == Formalism::Entity;
        let style = if is_entity { Style::Influence } else { Style::Signal };
        let anchors = self.reads(update.value).into_iter().filter_map(|read| self.anchor(read));
        let mut sources: Vec<Anchor> = anchors.filter(|&read| Some(read) != target).collect();
        sources.sort();
        sources.dedup();
        let is_copy = !update.rate && matches!(exprs.node(update.value), ir::Node::Var(_, 0));
        if let (true, &[source], Some((node, pin))) = (is_copy, &sources[..], target)
            && !self.index.marks.is_involved(update.origin.span)
        {
            let place = pin.map_or_else(|| self.new_pin(node), |pin| (node, pin));
            return arrows.leave(source, style, End::target(place));
        }
        let (before, after) = self.statement_label(style, update.origin.span);
        for (position, source) in sources.into_iter().enumerate() {
            let place = if position == 0 { before } else { self.new_pin(before.0) };
            arrows.leave(source, style, End::target(place));
        }
        target.into_iter().for_each(|target| arrows.enter(target, style, after));
    }

    fn equations(&mut self, mut spans: Vec<Span>) -> usize {
        let mut seen = FxHashSet::default();
        spans.retain(|&span| seen.insert(span) && !self.source(span).is_empty());
        let marked = spans.iter().any(|&span| self.index.marks.is_involved(span));
        let further = spans.split_off(spans.len().min(MOST_EQUATIONS)).len();
        let mut lines: Vec<_> = spans.iter().flat_map(|&span| wrap(self.source(span), EQUATION_COLUMNS, 3)).collect();
        lines.extend((further > 0).then(|| format!("and {further} more")));
        self.sheet.add(Node { lines, ..Node::new(Shape::Equations, "", Tag { spans, marked, ..Tag::default() }) })
    }

    /// The equations that always hold, between the ports and the variables.
    fn relate(&mut self, spans: Vec<Span>) {
        let equations = self.equations(spans);
        let (mut left, mut right) = (Vec::new(), Vec::new());
        for node in 0..equations {
            match self.sheet.nodes[node].shape {
                Shape::Port(Terminal::Input | Terminal::Power(_)) => left.push(End::source(self.new_pin(node))),
                Shape::Port(Terminal::Output) | Shape::Local => right.push(End::plain(self.new_pin(node))),
                _ => {}
            }
        }
        for (mut ends, end) in [(left, End::plain as fn(Place) -> End), (right, End::source)] {
            if !ends.is_empty() {
                ends.push(end(self.new_pin(equations)));
                self.join(Style::Relation, ends);
            }
        }
    }
}
