//! Appends the flows of the populations to the fixed model, whose numbers all stay as they are, and analyses the whole.

use std::sync::Arc;

use backplane_ir::{
    Cmp, Equation, Event, ExprId, Exprs, Field, Flow, Form, Kind, Law, Memo, Model, Name, Node, Origin, Population,
    Switch, Trigger, Type, VarId, Variable,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Crowd;
use crate::logic::Logic;
use crate::plant::Plant;
use crate::{Failure, Observer, Settings};

/// Tells a watch from the others, in whichever plant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Key {
    /// One of the fixed model, by its text and how many before it came from that text.
    Fixed(Origin, usize),
    Guard(usize, ExprId),
}

/// The population, the name and the type of each column.
pub type Titles = Arc<[(usize, Name, Type)]>;

#[derive(Default)]
pub struct Stage {
    /// One for each population, once there are any.
    pub flows: Vec<Arc<Flow>>,
    pub parts: Vec<Part>,
    /// The variables that follow the fixed columns, and what each stands for.
    pub shown: Vec<VarId>,
    pub titles: Titles,
}

pub struct Part {
    /// The variable of the first field. The others follow.
    first: VarId,
    /// Each guard that can move, with its watch.
    pub guards: Vec<(ExprId, usize)>,
}

impl Stage {
    pub fn fields(&self, population: usize) -> impl Iterator<Item = (&Field, VarId)> {
        let of = self.flows.get(population).zip(self.parts.get(population));
        of.into_iter().flat_map(|(flow, part)| flow.fields.iter().zip((part.first.0..).map(VarId)))
    }

    pub fn keys(&self, plant: &Plant) -> Vec<(Key, usize)> {
        let (mut keys, mut counts) = (Vec::new(), FxHashMap::default());
        for (at, watch) in plant.structure.watches.iter().enumerate() {
            if plant.model().populations.iter().all(|population| population.origin.instance != watch.origin.instance) {
                keys.push((
                    Key::Fixed(watch.origin, *counts.entry(watch.origin).and_modify(|n| *n += 1).or_default()),
                    at,
                ));
            }
        }
        for (population, part) in self.parts.iter().enumerate() {
            keys.extend(part.guards.iter().map(|&(guard, watch)| (Key::Guard(population, guard), watch)));
        }
        keys
    }
}

pub fn build(
    crowd: &Crowd,
    flows: Vec<Arc<Flow>>,
    settings: Settings,
    observer: &mut dyn Observer,
) -> Result<(Stage, Plant, Logic), Failure> {
    let (mut model, mut stage, mut titles) = (crowd.base.clone(), Stage::default(), Vec::new());
    for (at, (population, flow)) in crowd.base.populations.iter().zip(&flows).enumerate() {
        let first = model.variables.next_id();
        append(&mut model, population, flow, crowd.members[at].objects.exprs());
        let ports: FxHashSet<VarId> = population.outputs.iter().map(|port| port.0).collect();
        for (field, id) in flow.fields.iter().zip((first.0..).map(VarId)) {
            if !ports.contains(&field.id) && observer.wants(&model, id) {
                stage.shown.push(id);
                titles.push((at, field.name.clone(), field.ty));
            }
        }
        stage.parts.push(Part { first, guards: Vec::new() });
    }
    let mut plant = Plant::new(model, settings, &[&crowd.columns[..], &stage.shown].concat())?;

    let (structure, exprs) = (&plant.structure, &plant.structure.model.exprs);
    let readers = structure.watches.iter().enumerate().flat_map(|(at, of)| of.readers.iter().map(move |&e| (e, at)));
    let watch_of: FxHashMap<ExprId, usize> = readers.collect();
    let mut events = structure.model.events[crowd.base.events.len()..].iter();
    for (part, flow) in stage.parts.iter_mut().zip(&flows) {
        for (&(guard, _), event) in flow.guards.iter().zip(&mut events) {
            let held = match exprs.node(event.condition) {
                Node::Compare(Cmp::Ge, _, floor, _) => floor,
                _ => event.condition,
            };
            part.guards.extend(watch_of.get(&held).map(|&watch| (guard, watch)));
        }
    }
    let logic = Logic::new(&mut plant);
    Ok((Stage { flows, titles: titles.into(), ..stage }, plant, logic))
}

fn append(model: &mut Model, population: &Population, flow: &Flow, from: &Exprs) {
    let (instance, mut variables) = (population.origin.instance, FxHashMap::default());
    variables.extend(population.inputs.iter().copied());
    for field in &flow.fields {
        let kind = if field.law == Law::Held { Kind::Assigned } else { Kind::Continuous };
        let variable = Variable { ty: field.ty, ..Variable::new(field.name.clone(), instance, kind, field.span) };
        variables.insert(field.id, model.variables.push(variable));
    }
    let (exprs, mut import) = (&mut model.exprs, Import { from, variables: &variables, memo: Memo::default() });
    let followed: FxHashMap<VarId, VarId> = population.outputs.iter().map(|&(own, outer)| (outer, own)).collect();
    for equation in model.equations.iter_mut().filter(|equation| equation.origin.instance == instance) {
        let own = exprs.variable_of(equation.lhs).and_then(|outer| variables.get(followed.get(&outer)?));
        equation.rhs = own.map_or(equation.rhs, |&id| exprs.var(id));
    }
    let equation = |lhs, rhs, form, span| Equation { lhs, rhs, form, mode: None, origin: Origin { instance, span } };
    for field in &flow.fields {
        if let Law::Rate(e) | Law::Value(e) = field.law {
            let lhs = exprs.der(variables[&field.id], matches!(field.law, Law::Rate(_)).into());
            model.equations.push(equation(lhs, import.expr(exprs, e), Form::Causal, field.span));
        }
    }
    for &(residual, span) in &flow.residuals {
        model.equations.push(equation(import.expr(exprs, residual), ExprId::ZERO, Form::Acausal, span));
    }
    // An event without actions never fires, but its condition is watched.
    for &(guard, span) in &flow.guards {
        let mut condition = import.expr(exprs, guard);
        if let Node::Floor(..) = from.node(guard) {
            condition = exprs.compare(Cmp::Ge, Switch::Literal, condition, ExprId::ZERO);
        }
        let (trigger, actions, origin) = (Trigger::Holding, Vec::new(), Origin { instance, span });
        model.events.push(Event { condition, trigger, mode: None, actions, logged: false, terminates: false, origin });
    }
}

/// Copies expressions from the arena of a population to that of the model.
struct Import<'a> {
    from: &'a Exprs,
    variables: &'a FxHashMap<VarId, VarId>,
    memo: Memo,
}

impl Import<'_> {
    fn expr(&mut self, to: &mut Exprs, e: ExprId) -> ExprId {
        if let Some(known) = self.memo.get(self.from, e) {
            return known;
        }
        let node = match self.from.node(e) {
            Node::Var(id, order) => Node::Var(self.variables[&id], order),
            Node::Unary(op, a) => Node::Unary(op, self.expr(to, a)),
            Node::Floor(switch, a) => Node::Floor(switch, self.expr(to, a)),
            Node::Binary(op, a, b) => Node::Binary(op, self.expr(to, a), self.expr(to, b)),
            Node::Compare(op, switch, a, b) => Node::Compare(op, switch, self.expr(to, a), self.expr(to, b)),
            Node::If(condition, a, b) => Node::If(self.expr(to, condition), self.expr(to, a), self.expr(to, b)),
            leaf => leaf,
        };
        self.memo.keep(self.from, e, to.intern(node))
    }
}
