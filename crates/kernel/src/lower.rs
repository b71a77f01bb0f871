//! Turns expressions into operations. Each distinct expression is computed once, and constants at once.

use backplane_ir::{Binary, CallId, Cmp, ExprId, IdMap, IdSet, Kind, Memo, Node, Unary};
use backplane_structure::{Row, Structure};

use crate::machine::CallSite;
use crate::program::Op;
use crate::{Machine, Slot};

pub(crate) struct Lowering<'a> {
    pub machine: &'a mut Machine,
    pub structure: &'a mut Structure,
    pub ops: Vec<Op>,
    /// The leaves that a later operation will assign.
    pub pending: IdSet<ExprId>,
    computed: IdMap<ExprId, Slot>,
    called: IdMap<CallId, Slot>,
    /// What was computed since the outermost open scope began.
    scoped: Vec<Key>,
    scopes: usize,
    /// Whether the branch that is being lowered is taken.
    guard: Option<Slot>,
    traits: Memo<Traits>,
}

#[derive(Clone, Copy)]
enum Key {
    Expr(ExprId),
    Call(CallId),
}

#[derive(Clone, Copy, Default)]
struct Traits {
    calls: bool,
    /// It holds a function that is NaN outside its domain.
    partial: bool,
    held: bool,
}

impl<'a> Lowering<'a> {
    pub fn new(machine: &'a mut Machine, structure: &'a mut Structure) -> Self {
        Self {
            machine,
            structure,
            ops: Vec::new(),
            pending: IdSet::default(),
            computed: IdMap::default(),
            called: IdMap::default(),
            scoped: Vec::new(),
            scopes: 0,
            guard: None,
            traits: Memo::default(),
        }
    }

    /// The slot that holds `e` once the operations so far have run.
    pub fn value(&mut self, e: ExprId) -> Slot {
        if let Some(slot) = self.machine.shared(e).or_else(|| self.computed.get(&e).copied()) {
            return slot;
        }
        let node = self.structure.model.exprs.node(e);
        let to = Slot(u32::MAX);
        let op = match node {
            Node::Delay(_, duration) => Op::Delay(to, self.machine.history_index(e) as u32, self.value(duration)),
            Node::Call(call, output) => return Slot(self.call(call).0 + output),
            Node::Homotopy(actual, _) => return self.value(actual),
            Node::If(condition, a, b) => self.select(condition, a, b),
            Node::Unary(op, a) => Op::Unary(op, to, self.value(a)),
            Node::Binary(op, a, b) => Op::Binary(op, to, self.value(a), self.value(b)),
            Node::Compare(op, _, a, b) if !node.is_held() => Op::Compare(op, to, self.value(a), self.value(b)),
            Node::Floor(_, a) if !node.is_held() => Op::Floor(to, self.value(a)),
            _ => return self.machine.slot(self.structure, e),
        };
        let mut constant = true;
        self.machine.inputs(op, |slot| constant &= self.machine.constant[slot.0 as usize]);
        if constant {
            let slot = self.machine.share(e, Some(0.0));
            self.machine.execute(aimed(op, slot));
            self.machine.folded.push(aimed(op, slot));
            return slot;
        }
        let slot = self.emit(op);
        self.remember(Key::Expr(e), slot);
        slot
    }

    /// Gives the unknown on the left of `row` the value of the right.
    pub fn assign(&mut self, row: &Row) {
        self.assign_leaf(row.lhs, row.rhs);
    }

    pub fn assign_leaf(&mut self, leaf: ExprId, value: ExprId) {
        let (to, before) = (self.value(leaf), self.ops.len());
        let from = self.value(value);
        self.pending.remove(&leaf);
        let model = &self.structure.model;
        let continuous = model.exprs.variable_of(leaf).is_some_and(|id| model.variables[id].kind == Kind::Continuous);
        let last = self.ops[before..].last_mut().and_then(Op::target_mut).filter(|last| **last == from && continuous);
        match (last, self.computed.get_mut(&value)) {
            (Some(last), Some(computed)) => (*last, *computed) = (to, to),
            _ => self.ops.push(Op::Copy(to, from)),
        }
    }

    /// What `work` computes is not reused afterwards.
    pub fn scope<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let mark = self.scoped.len();
        self.scopes += 1;
        let result = work(self);
        self.scopes -= 1;
        for key in self.scoped.drain(mark..) {
            match key {
                Key::Expr(e) => self.computed.remove(&e),
                Key::Call(id) => self.called.remove(&id),
            };
        }
        result
    }

    fn remember(&mut self, key: Key, slot: Slot) {
        match key {
            Key::Expr(e) => self.computed.insert(e, slot),
            Key::Call(id) => self.called.insert(id, slot),
        };
        self.scoped.extend((self.scopes > 0).then_some(key));
    }

    fn emit(&mut self, op: Op) -> Slot {
        let slot = self.machine.allocate();
        self.ops.push(aimed(op, slot));
        slot
    }

    /// A held relation keeps its value a little past its crossing, while the solver finds that crossing. So the branch
    /// of `if x > 0 then sqrt(x) else 0` may be NaN there, and the relation is then taken literally.
    fn select(&mut self, condition: ExprId, a: ExprId, b: ExprId) -> Op {
        let to = Slot(u32::MAX);
        let holds = self.value(condition);
        let (then, otherwise) = (self.branch(holds, true, a), self.branch(holds, false, b));
        let held = Op::Select(to, holds, then, otherwise);
        if !self.traits(condition).held || !(self.traits(a).partial || self.traits(b).partial) {
            return held;
        }
        let exprs = &mut self.structure.model.exprs;
        let literal = exprs.literally(condition, &mut Memo::default());
        if exprs.any(literal, |leaf, _| self.pending.contains(&leaf)) {
            return held;
        }
        let literal = self.value(literal);
        let (held, fallback) = (self.emit(held), self.emit(Op::Select(to, literal, then, otherwise)));
        let is_number = self.emit(Op::Compare(Cmp::Eq, to, held, held));
        Op::Select(to, is_number, held, fallback)
    }

    /// Both branches are computed, except for their calls, which run only in the branch that is taken.
    fn branch(&mut self, condition: Slot, when: bool, e: ExprId) -> Slot {
        if !self.traits(e).calls {
            return self.value(e);
        }
        let to = Slot(u32::MAX);
        let taken = if when { condition } else { self.emit(Op::Unary(Unary::Not, to, condition)) };
        let outer = self.guard;
        self.guard = Some(outer.map_or(taken, |outer| self.emit(Op::Binary(Binary::And, to, outer, taken))));
        let slot = self.scope(|this| this.value(e));
        self.guard = outer;
        slot
    }

    fn call(&mut self, id: CallId) -> Slot {
        if let Some(&first) = self.called.get(&id) {
            return first;
        }
        let exprs = &self.structure.model.exprs;
        let call = exprs.call_of(id).clone();
        let routine = exprs.routine(call.routine).clone();
        let arguments = call.arguments.iter().map(|&argument| self.value(argument)).collect();
        let results = self.machine.allocate();
        (1..routine.outputs()).for_each(|_| _ = self.machine.allocate());
        self.ops.push(Op::Call(self.machine.calls.len() as u32));
        self.machine.calls.push(CallSite { routine, arguments, results, guard: self.guard });
        self.remember(Key::Call(id), results);
        results
    }

    fn traits(&mut self, e: ExprId) -> Traits {
        let exprs = &self.structure.model.exprs;
        if let Some(known) = self.traits.get(exprs, e) {
            return known;
        }
        let node = exprs.node(e);
        let mut traits = Traits {
            calls: matches!(node, Node::Call(..)),
            partial: matches!(
                node,
                Node::Unary(Unary::Sqrt | Unary::Log | Unary::Asin | Unary::Acos, _) | Node::Binary(Binary::Pow, ..)
            ),
            held: node.is_held(),
        };
        for operand in exprs.operands(e).into_iter().filter(|_| !node.is_held()) {
            let inner = self.traits(operand);
            traits.calls |= inner.calls;
            traits.partial |= inner.partial;
            traits.held |= inner.held;
        }
        self.traits.keep(&self.structure.model.exprs, e, traits)
    }
}

fn aimed(mut op: Op, slot: Slot) -> Op {
    op.target_mut().into_iter().for_each(|to| *to = slot);
    op
}
