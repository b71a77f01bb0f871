//! Algorithm sections. The statements run on symbols, and each variable that they assign gets the result as its equation.

use backplane_ir::{Form, Kind, Node, VarId};
use rustc_hash::FxHashSet;

use super::equations::{Equality, Setting};
use crate::eval::{Machine, Num, Ty};
use crate::fault::{Locate, Res, invalid};
use crate::resolve::targets;
use crate::syntax::ast::{self, Clause, ClauseKind};
use crate::translator::Translator;
use crate::tree::{Component, Member};

/// What an algorithm assigns. An array counts as a whole.
#[derive(Default)]
struct Outputs<'a> {
    components: Vec<&'a Component<'a>>,
    variables: FxHashSet<VarId>,
}

impl<'a> Translator<'a> {
    pub(super) fn algorithm(&mut self, section: &'a ast::Section<'a>, setting: &Setting<'a>) -> Res<()> {
        let mut outputs = Outputs::default();
        self.find_outputs(&section.clauses, setting, false, &mut outputs)?;
        let symbols = outputs.components.iter().map(|component| self.value_of(component)).collect::<Res<Vec<_>>>()?;
        let mut before = |ty, number| Ok(self.value_before(ty, number, &outputs.variables));
        let locals = symbols.iter().map(|symbol| symbol.map_scalars(&mut before)).collect::<Res<_>>()?;
        let statements = self.resolver(setting).algorithm(&outputs.components, &section.clauses)?;
        let results = Machine::new(self, setting.context).run(locals, &statements)?;
        for (symbol, result) in symbols.iter().zip(&results) {
            for ((ty, lhs), (_, rhs)) in symbol.scalars().into_iter().zip(result.scalars()) {
                let Some(id) = self.symbols.variable(lhs).filter(|id| outputs.variables.contains(id)) else { continue };
                let is_causal = !section.initial && self.symbols.model.variables[id].kind == Kind::Discrete;
                let form = if is_causal { Form::Causal } else { Form::Acausal };
                self.add_equation(Equality { ty, lhs, rhs, span: section.span }, form, section.initial);
            }
        }
        Ok(())
    }

    /// An output starts from its `pre` if it is discrete, and else from its start value.
    fn value_before(&mut self, ty: Ty, number: Num, outputs: &FxHashSet<VarId>) -> Num {
        let Some(id) = self.symbols.variable(number).filter(|id| outputs.contains(id)) else { return number };
        match &self.symbols.model.variables[id] {
            variable if variable.kind == Kind::Discrete => self.symbols.node(Node::Pre(id)),
            variable => variable.start.map_or(Num::Known(ty.least()), |start| self.symbols.num(start)),
        }
    }

    fn find_outputs(
        &mut self,
        clauses: &'a [Clause<'a>],
        setting: &Setting<'a>,
        in_when: bool,
        outputs: &mut Outputs<'a>,
    ) -> Res<()> {
        for clause in clauses {
            if let ClauseKind::Equal(left, _) = &clause.kind {
                for path in targets(left)?.into_iter().flatten() {
                    self.add_output(path, setting, in_when, outputs).at(path.span)?;
                }
            }
            let in_when = in_when || matches!(clause.kind, ClauseKind::When(_));
            clause.bodies().into_iter().try_for_each(|body| self.find_outputs(body, setting, in_when, outputs))?;
        }
        Ok(())
    }

    fn add_output(
        &mut self,
        path: &'a ast::Path<'a>,
        setting: &Setting<'a>,
        in_when: bool,
        outputs: &mut Outputs<'a>,
    ) -> Res<()> {
        let refused = || invalid(format!("`{}` is not a variable, so it cannot be assigned", path.dotted()));
        let Member::Component(component) = self.head(path, Some(setting.scope))? else { return refused() };
        if !outputs.components.iter().any(|known| std::ptr::eq(*known, component)) {
            outputs.components.push(component);
        }
        let steps: Vec<_> = path.parts.iter().map(|part| (part.name, Vec::new())).collect();
        for (_, number) in self.read_reference(component, &steps)?.scalars() {
            let Some(id) = self.symbols.variable(number) else { return refused() };
            match &mut self.symbols.model.variables[id].kind {
                Kind::Parameter | Kind::Input => return refused(),
                Kind::FreeParameter if !setting.initial => return refused(),
                kind if in_when => *kind = Kind::Discrete,
                _ => {}
            }
            outputs.variables.insert(id);
        }
        Ok(())
    }
}
