//! Checks what declarations give their members: array sizes, defaults and arguments.

use backplane_ir::Span;

use super::Checker;
use super::types::{Side, Ty};
use crate::program::{ClassId, Declared, Elements, Expr, MemberKind, Purpose, Value, ValueSource};
use crate::report::{error, suggestion};
use crate::syntax::ast::{self, Declares, ExprKind, Ident};

impl Checker<'_> {
    /// The whole value of something of a declared type. A bare number takes the declared unit.
    pub fn given(&mut self, value: &ast::Expr, ty: &Declared, name: &Ident) -> Option<Expr> {
        if let (ExprKind::Number(digits, None), Some((_, unit))) = (&value.kind, &ty.unit) {
            return Some(Expr::Ready(self.scaled(value, digits, Some(unit))?.0));
        }
        let typed = self.expr(value, Some(ty.signal.ty))?;
        let target = Side { ty: Ty::of(ty), span: name.span, ast: None };
        self.assignable(target, typed.side(), &format!("`{}` and its value", name.text))?;
        Some(typed.expr)
    }

    fn elements(&mut self, value: &ast::Expr, ty: &Declared, name: &Ident, rank: usize) -> Option<Elements> {
        match &value.kind {
            ExprKind::List(items) if rank > 0 => {
                self.each(items, |checker, item| checker.elements(item, ty, name, rank - 1)).map(Elements::List)
            }
            _ => self.given(value, ty, name).map(Elements::All),
        }
    }

    /// A value, read in the current scope, for a member of `class`. For a scalar member of an array of parts with
    /// `axes` indices, it may list a value for each part.
    fn value(
        &mut self,
        class: ClassId,
        position: usize,
        value: &ast::Expr,
        source: ValueSource,
        axes: usize,
    ) -> Option<Value> {
        let member = &self.program.classes[class].members[position];
        let MemberKind::Value(purpose, ty) = member.kind.clone() else { return None };
        let (name, rank) =
            (Ident { text: member.name.clone(), span: member.span }, if member.rank > 0 { member.rank } else { axes });
        let what = match purpose {
            Purpose::Param => "a parameter",
            Purpose::Input => "the value of an undriven input",
            _ => "a start value",
        };
        let elements = self.before_run(what, |checker| checker.elements(value, &ty, &name, rank))?;
        Some(Value { elements, source, span: value.span })
    }

    pub fn declaration(&mut self, declaration: &ast::Declaration) -> Option<()> {
        let id = self.scope.class?;
        for (name, shape) in &declaration.names {
            let class = &self.program.classes[id];
            let Some(&position) = class.positions.get(&name.text).filter(|&&at| class.members[at].span == name.span)
            else {
                continue;
            };
            let (mut value, mut arguments) = (None, Vec::new());
            match (&declaration.declares, class.members[position].kind.clone()) {
                (
                    Declares::Value {
                        purpose: Purpose::Param | Purpose::Input, value: Some(value), guess: true, ..
                    },
                    _,
                ) => {
                    let message = "only a `var` or an `output` can have a guess";
                    self.report.add(error("invalid-declaration", message, value.span, "").hint("write `=` for `~`"));
                }
                (Declares::Value { value: Some(given), guess, .. }, _) => {
                    value = self.value(
                        id,
                        position,
                        given,
                        if *guess { ValueSource::Guess } else { ValueSource::Default },
                        0,
                    );
                }
                (Declares::Part(construction), MemberKind::Part(part)) => {
                    self.describe_class(part, construction.path.name.span)?;
                    arguments = self.arguments(part, construction, shape.len(), |_, position| Some((part, position)));
                }
                (Declares::Alternatives(parts), _) => value = self.alternatives(id, position, parts),
                _ => {}
            }
            let shape = self.each(shape, |checker, size| checker.count(size, "the size of an array"));
            let member = &mut self.program.classes[id].members[position];
            (member.shape, member.value, member.arguments) = (shape.unwrap_or_default(), value, arguments);
        }
        Some(())
    }

    /// The arguments of `extends Base(…)` replace the values that `heir` inherits.
    pub fn override_values(&mut self, heir: ClassId, base: ClassId, construction: &ast::Construction) {
        let in_heir = |checker: &Self, position: usize| {
            let name = &checker.program.classes[base].members[position].name;
            Some((heir, *checker.program.classes[heir].positions.get(name)?))
        };
        for (position, value) in self.arguments(base, construction, 0, in_heir) {
            self.program.classes[heir].members[position].value = Some(value);
        }
    }

    /// Checks arguments to `class`. `locate` maps a member of that class to the one that takes the value.
    pub fn arguments(
        &mut self,
        class: ClassId,
        construction: &ast::Construction,
        axes: usize,
        locate: impl Fn(&Self, usize) -> Option<(ClassId, usize)>,
    ) -> Vec<(usize, Value)> {
        self.distinct(construction.arguments.iter().map(|(name, _)| name));
        let check = |(name, value): &(Ident, ast::Expr)| {
            let position = self.settable(class, name)?;
            let (class, position) = locate(self, position)?;
            Some((position, self.value(class, position, value, ValueSource::Argument, axes)?))
        };
        construction.arguments.iter().filter_map(check).collect()
    }

    fn settable(&mut self, class: ClassId, Ident { text, span }: &Ident) -> Option<usize> {
        let class = &self.program.classes[class];
        let takes_value = |kind: &MemberKind| {
            matches!(kind, MemberKind::Broken) || matches!(kind, MemberKind::Value(of, _) if *of != Purpose::State)
        };
        let found = class.positions.get(text).copied();
        if found.is_some_and(|position| takes_value(&class.members[position].kind)) {
            return found;
        }
        let mut choices: Vec<_> = class.members.iter().filter(|member| takes_value(&member.kind)).collect();
        choices.sort_by_key(|member| !matches!(member.kind, MemberKind::Value(Purpose::Param, _)));
        let message = format!("`{}` has no parameter, variable or input `{text}`", class.name);
        let error = error("unknown-name", message, *span, "cannot be set")
            .label(found.map_or(Span::NONE, |position| class.members[position].span), "this takes no value")
            .hint(suggestion(text, choices.iter().map(|member| &member.name)));
        self.fail(error)
    }
}
