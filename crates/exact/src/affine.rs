//! Decides before a run that every value will be a piecewise straight line, whatever states are active.

use backplane_ir::{Binary, ExprId, IdVec, Memo, Node, Unary, VarId};

use crate::fault::Flaw;
use crate::program::{Task, TaskId, actions};
use crate::{Number, Outside, Program};

impl<N: Number> Program<'_, N> {
    pub(crate) fn check_affine(&self) -> Result<(), Outside> {
        let mut moving: IdVec<VarId, bool> = vec![false; self.laws.len()].into();
        let mut queued: IdVec<TaskId, bool> = vec![true; self.tasks.len()].into();
        let mut pending: std::collections::VecDeque<TaskId> = self.tasks.ids().collect();
        while let Some(task) = pending.pop_front() {
            queued[task] = false;
            if let Some(id) = self.set_moving(task, &moving)?.filter(|&id| !moving[id]) {
                moving[id] = true;
                let readers = self.readers[id].iter().chain(&self.recallers[id]);
                pending.extend(readers.filter(|&&reader| !std::mem::replace(&mut queued[reader], true)));
            }
        }
        let fixed = self.model.variables.iter().filter_map(|variable| {
            Some((variable.start?, backplane_ir::Origin { instance: variable.instance, span: variable.span }))
        });
        let still: IdVec<VarId, bool> = vec![false; self.laws.len()].into();
        let mut once = actions(self.model).map(|(action, _, origin)| (action.value, origin)).chain(fixed);
        let is_unsupported = |e| self.moves(e, None, &still, &mut Memo::default()) == Err(Flaw::Unsupported);
        once.find(|&(e, _)| is_unsupported(e)).map_or(Ok(()), |(_, origin)| Err(Flaw::Unsupported.at(origin)))
    }

    /// The variable that a task may set in motion.
    fn set_moving(&self, task: TaskId, moving: &IdVec<VarId, bool>) -> Result<Option<VarId>, Outside> {
        let mut found = None;
        for (e, origin) in self.text_of(task).0 {
            let target = if let Task::Value(id) = self.tasks[task] { Some(id) } else { None };
            let moves = self.moves(e, target, moving, &mut Memo::default()).map_err(|flaw| flaw.at(origin))?;
            match self.tasks[task] {
                Task::Rate(_) if moves => return Err(Flaw::VaryingRate.at(origin)),
                Task::Rate(id) if e != ExprId::ZERO => found = Some(id),
                Task::Value(id) if moves => found = Some(id),
                _ => {}
            }
        }
        Ok(found)
    }

    fn moves(
        &self,
        e: ExprId,
        target: Option<VarId>,
        moving: &IdVec<VarId, bool>,
        memo: &mut Memo<bool>,
    ) -> Result<bool, Flaw> {
        let exprs = &self.model.exprs;
        if let Some(known) = memo.get(exprs, e) {
            return Ok(known);
        }
        let mut operands = [false; 3];
        for (moves, operand) in operands.iter_mut().zip(exprs.operands(e)) {
            *moves = self.moves(operand, target, moving, memo)?;
        }
        let [a, b, c] = operands;
        let moves = match exprs.node(e) {
            Node::Number(bits) if !f64::from_bits(bits).is_finite() => return Err(Flaw::Unsupported),
            Node::Time => true,
            Node::Var(id, order) => order == 0 && moving[id],
            Node::Pre(id) if moving[id] && !self.may_recall(target, id) => return Err(Flaw::StalePre),
            Node::Number(_) | Node::Bool(_) | Node::Enum(..) | Node::Pre(_) | Node::Compare(..) | Node::Floor(..) => {
                false
            }
            Node::Unary(Unary::Neg | Unary::Abs, _) => a,
            Node::Binary(Binary::Add | Binary::Sub | Binary::Min | Binary::Max, ..) => a || b,
            Node::Binary(Binary::Mul, ..) if !(a && b) => a || b,
            Node::Binary(Binary::Div, ..) if !b => a,
            Node::Unary(..) | Node::Binary(..) if a || b => return Err(Flaw::Curved),
            Node::Unary(..) | Node::Binary(..) => false,
            Node::If(..) => b || c,
            _ => return Err(Flaw::Unsupported),
        };
        Ok(memo.keep(exprs, e, moves))
    }
}
