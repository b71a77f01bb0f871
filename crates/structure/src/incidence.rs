//! Which unknowns appear in which equations. From here on, the graph algorithms see integers.

use backplane_ir::{Binary, ExprId, Exprs, Form, IdSet, Model, Node, Type, Unary};

use smallvec::{SmallVec, smallvec};

use crate::Row;

pub const NONE: u32 = u32::MAX;

/// Calls `found` for the variables, derivatives and `pre` that `e` follows at once, some more than once.
/// The flag is true where `e` varies with the leaf, and false where the leaf only decides a condition.
pub fn occurrences(exprs: &Exprs, e: ExprId, mut found: impl FnMut(ExprId, bool)) {
    let mut seen = IdSet::default();
    let mut pending: SmallVec<[(ExprId, bool); 32]> = smallvec![(e, true)];
    while let Some((next, varies)) = pending.pop() {
        if exprs.depth(next) > 3 && next != e && !seen.insert(2 * next.0 + u32::from(varies)) {
            continue;
        }
        match exprs.node(next) {
            Node::Var(..) | Node::Pre(_) => found(next, varies),
            Node::Delay(_, duration) => pending.push((duration, false)),
            node if node.is_held() => {}
            Node::If(condition, a, b) => pending.extend([(b, varies), (a, varies), (condition, false)]),
            Node::Homotopy(actual, _) => pending.push((actual, varies)),
            Node::Call(call, _) => {
                let call = exprs.call_of(call);
                let routine = exprs.routine(call.routine);
                pending
                    .extend(call.arguments.iter().enumerate().map(|(at, &e)| (e, varies && routine.varies_with(at))));
            }
            node => {
                let steps = matches!(
                    node,
                    Node::Compare(..)
                        | Node::Floor(..)
                        | Node::Unary(Unary::Not, _)
                        | Node::Binary(Binary::And | Binary::Or, ..)
                );
                exprs.operands(next).iter().rev().for_each(|&operand| pending.push((operand, varies && !steps)));
            }
        }
    }
}

/// A list for each row, stored end to end.
#[derive(Clone, Debug)]
pub struct Lists<T = u32> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        Self { starts: vec![0], items: Vec::new() }
    }
}

impl<T> Lists<T> {
    pub fn push(&mut self, row: impl IntoIterator<Item = T>) {
        self.items.extend(row);
        self.starts.push(self.items.len() as u32);
    }

    pub fn rows(&self) -> u32 {
        self.starts.len() as u32 - 1
    }

    pub fn of(&self, row: u32) -> &[T] {
        &self.items[self.starts[row as usize] as usize..self.starts[row as usize + 1] as usize]
    }
}

impl Lists {
    /// For each column, the rows that list it.
    pub fn transposed(&self, columns: usize) -> Lists {
        let mut starts = vec![0u32; columns + 1];
        for &column in &self.items {
            starts[column as usize + 1] += 1;
        }
        for column in 0..columns {
            starts[column + 1] += starts[column];
        }
        let (mut next, mut items) = (starts.clone(), vec![0; self.items.len()]);
        for row in 0..self.rows() {
            for &column in self.of(row) {
                items[next[column as usize] as usize] = row;
                next[column as usize] += 1;
            }
        }
        Lists { starts, items }
    }
}

/// The equations of a system over its unknowns.
pub struct Incidence {
    pub unknowns: Vec<ExprId>,
    /// The unknowns that a row could determine.
    pub solvable: Lists,
    /// All the unknowns that a row needs.
    pub needed: Lists,
    columns: Vec<u32>,
}

impl Incidence {
    /// An unknown that is `explicit` can only be determined by an equation that has it alone on one side, and such an
    /// equation determines nothing else.
    pub fn new(model: &Model, rows: &[Row], unknowns: Vec<ExprId>, explicit: impl Fn(&Row, ExprId) -> bool) -> Self {
        let exprs = &model.exprs;
        let mut columns = vec![NONE; exprs.count()];
        for (column, unknown) in unknowns.iter().enumerate() {
            columns[unknown.0 as usize] = column as u32;
        }
        let (mut solvable, mut needed) = (Lists::default(), Lists::default());
        let mut found: Vec<(u32, bool)> = Vec::new();
        for row in rows {
            for side in [row.lhs, row.rhs] {
                occurrences(exprs, side, |leaf, varies| found.push((columns[leaf.0 as usize], !varies)));
            }
            found.retain(|entry| entry.0 != NONE);
            found.sort_unstable();
            found.dedup_by_key(|entry| entry.0);
            let alone = |leaf: ExprId| leaf == row.lhs || leaf == row.rhs && row.form != Form::Causal;
            let leaf = |column: u32| unknowns[column as usize];
            let assigns = found.iter().any(|entry| alone(leaf(entry.0)) && explicit(row, leaf(entry.0)));
            solvable.push(found.iter().filter_map(|&(column, only_decides)| {
                let fits =
                    if assigns { alone(leaf(column)) } else { !only_decides && !is_stepped(model, leaf(column)) };
                (fits && (assigns || !row.continuous || !is_discrete(model, leaf(column)))).then_some(column)
            }));
            needed.push(found.drain(..).map(|entry| entry.0));
        }
        Self { unknowns, solvable, needed, columns }
    }

    pub fn column(&self, leaf: ExprId) -> Option<u32> {
        self.columns.get(leaf.0 as usize).copied().filter(|&column| column != NONE)
    }
}

/// Whether a leaf is a Boolean, an integer or an enumeration, which no iteration on reals can determine.
pub fn is_stepped(model: &Model, leaf: ExprId) -> bool {
    model.exprs.variable_of(leaf).is_some_and(|id| model.variables[id].ty != Type::Real)
}

pub fn is_discrete(model: &Model, leaf: ExprId) -> bool {
    model.exprs.variable_of(leaf).is_some_and(|id| model.variables[id].kind == backplane_ir::Kind::Discrete)
}
