//! Simplifies expressions with what the parameters' values say about the shape of the model.
//!
//! `R * i + (if lossy then u else 0)`  becomes  `0`  when `R` is zero and `lossy` false. Other parameters stay
//! symbolic. A located relation between values that only change at events becomes literal, since no crossing of
//! it needs to be found.

use backplane_ir::{ExprId, Exprs, IdVec, Kind, Memo, Node, Switch, Type, VarId, Variable};

/// When the value of an expression can change.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Change {
    Never(f64),
    AtEvents,
    Continuously,
}

pub struct Folder<'a> {
    variables: &'a IdVec<VarId, Variable>,
    parameters: &'a IdVec<VarId, f64>,
    known: Vec<Option<(ExprId, Change)>>,
    literal: Memo,
    /// Parameters that are used and have no finite value.
    pub undefined: Vec<VarId>,
}

impl<'a> Folder<'a> {
    pub fn new(variables: &'a IdVec<VarId, Variable>, parameters: &'a IdVec<VarId, f64>) -> Self {
        Self { variables, parameters, known: Vec::new(), literal: Memo::default(), undefined: Vec::new() }
    }

    /// Each expression of parameters that was met, and whether it was zero. All that was folded follows from these.
    pub fn assumptions(&self, exprs: &Exprs) -> Vec<(ExprId, bool)> {
        let constant = |(e, known): (u32, &Option<(ExprId, Change)>)| match known {
            Some((_, Change::Never(value))) if exprs.literal(ExprId(e)).is_none() => Some((ExprId(e), *value == 0.0)),
            _ => None,
        };
        (0..).zip(&self.known).filter_map(constant).collect()
    }

    pub fn fold(&mut self, exprs: &mut Exprs, e: ExprId) -> ExprId {
        self.classify(exprs, e).0
    }

    /// For what is evaluated at one instant only, such as an action.
    pub fn fold_at_instant(&mut self, exprs: &mut Exprs, e: ExprId) -> ExprId {
        let literal = exprs.literally(e, &mut self.literal);
        self.fold(exprs, literal)
    }

    pub fn classify(&mut self, exprs: &mut Exprs, e: ExprId) -> (ExprId, Change) {
        let index = e.0 as usize;
        if let Some(&Some(known)) = self.known.get(index) {
            return known;
        }
        let result = self.classify_anew(exprs, e);
        self.known.resize(exprs.count(), None);
        self.known[index] = Some(result);
        result
    }

    fn classify_anew(&mut self, exprs: &mut Exprs, e: ExprId) -> (ExprId, Change) {
        if let Some(value) = exprs.literal(e) {
            return (e, Change::Never(value));
        }
        match exprs.node(e) {
            Node::Var(id, order) => self.classify_variable(e, id, order),
            Node::Pre(id) if self.variables[id].kind.is_parameter() => {
                let plain = exprs.var(id);
                self.classify(exprs, plain)
            }
            Node::Time => (e, Change::Continuously),
            _ if exprs.depth(e) == 0 && !matches!(exprs.node(e), Node::Call(..)) => (e, Change::AtEvents),
            _ => self.classify_compound(exprs, e),
        }
    }

    fn classify_variable(&mut self, e: ExprId, id: VarId, order: u8) -> (ExprId, Change) {
        let (variable, value) = (&self.variables[id], self.parameters[id]);
        match variable.kind {
            Kind::Continuous => (e, Change::Continuously),
            _ if order > 0 => (ExprId::ZERO, Change::Never(0.0)),
            Kind::Parameter => {
                if !value.is_finite() {
                    self.undefined.push(id);
                }
                let folded = match variable.ty {
                    Type::Bool => Exprs::boolean(value != 0.0),
                    Type::Real | Type::Int if value == 0.0 => ExprId::ZERO,
                    _ => e,
                };
                (folded, Change::Never(value))
            }
            _ => (e, Change::AtEvents),
        }
    }

    fn classify_compound(&mut self, exprs: &mut Exprs, e: ExprId) -> (ExprId, Change) {
        let folded = exprs.map_operands(e, |exprs, operand| self.fold(exprs, operand));
        if folded != e {
            return self.classify(exprs, folded);
        }
        let node = exprs.node(e);
        let mut fastest = Change::Never(0.0);
        let mut values = smallvec::SmallVec::<[f64; 4]>::new();
        for operand in exprs.operands(e) {
            match self.classify(exprs, operand).1 {
                Change::Never(value) => values.push(value),
                change if change > fastest => fastest = change,
                _ => {}
            }
        }
        match (node, fastest) {
            (Node::Compare(..), Change::Never(_)) => {
                let holds = exprs.apply(e, &values);
                (Exprs::boolean(holds != 0.0), Change::Never(holds))
            }
            (Node::Homotopy(..), Change::Never(_)) => (e, Change::AtEvents),
            (Node::Delay(..), _) => (e, Change::Continuously),
            (Node::Compare(_, Switch::Located, ..) | Node::Floor(Switch::Located, _), Change::Continuously) => {
                (e, Change::AtEvents)
            }
            (Node::Compare(op, Switch::Located, a, b), _) => (exprs.compare(op, Switch::Literal, a, b), fastest),
            (Node::Floor(Switch::Located, a), _) => {
                let literal = exprs.floor(Switch::Literal, a);
                self.classify(exprs, literal)
            }
            (_, Change::Never(_)) => {
                let value = exprs.apply(e, &values);
                (if value == 0.0 { ExprId::ZERO } else { e }, Change::Never(value))
            }
            _ => (e, fastest),
        }
    }
}
