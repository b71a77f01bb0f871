//! The range of an iterator that has none written.

use backplane_ir::Span;

use super::{Resolver, constant};
use crate::eval::term::{Kind, Term};
use crate::eval::{Builtin, Context, Machine, Value};
use crate::fault::{Locate, Res, mismatch};
use crate::syntax::ast;
use crate::tree::Member;

impl<'a> Resolver<'_, 'a> {
    /// The subscripts of some dimensions of some arrays. In a function their sizes may vary, and the first holds.
    pub(super) fn subscripts_of(&mut self, arrays: &'a [(ast::Path<'a>, usize)], span: Span) -> Res<Kind> {
        let mut sizes = Vec::new();
        for (array, axis) in arrays {
            let arguments =
                [self.path_to(array, self.function.is_some())?, constant(Value::integer(*axis as f64 + 1.0), span)];
            sizes.push(Term::new(Kind::Builtin(Builtin::Size, arguments.map(Some).into()), span));
        }
        if self.function.is_none() {
            self.evaluated = true;
            let mut machine = Machine::new(self.translator, Context::default());
            let known = sizes.iter().map(|size| machine.eval(size)?.number()).collect::<Res<Vec<_>>>()?;
            if let Some(other) = known.iter().position(|&size| size != known[0]) {
                let [a, b] = [0, other].map(|at| format!("{} of `{}`", known[at], arrays[at].0.dotted()));
                return mismatch(format!("this iterator would run over the {a}, and over the {b}")).at(span);
            }
            if let (array, axis) = &arrays[0]
                && let (Member::Component(component), 1) = (self.translator.head(array, self.site)?, array.parts.len())
                && let Some(labels) = self.translator.labels(component, *axis)?
            {
                return Ok(Kind::Constant(labels.clone()));
            }
        }
        Ok(Kind::Range(constant(Value::integer(1.0), span), None, sizes.swap_remove(0)))
    }
}
