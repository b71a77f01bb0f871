//! Resolves the names of variables, methods, constructors and compositions.

use backplane_ir::Span;

use super::bodies::Checker;
use crate::error;
use crate::program::{Base, ClassId, Ty};
use crate::run::functions::{self, Yields};
use crate::syntax::ast::*;

const UNKNOWN: Ty = Ty::of(Base::Unknown);

impl<'p> Checker<'p, '_> {
    /// The classes in which a member is looked for, and the rank of the array over which the access spreads.
    fn holders(&mut self, of: Option<&Expr>) -> Option<(Vec<ClassId>, usize)> {
        let Some(of) = of else { return Some((vec![self.class], 0)) };
        let ty = self.type_of(of);
        self.holders_of(ty, of)
    }

    fn holders_of(&mut self, ty: Ty, of: &Expr) -> Option<(Vec<ClassId>, usize)> {
        match ty.base {
            Base::Class(class) if matches!(of.kind, ExprKind::This | ExprKind::Super) => Some((vec![class], 0)),
            Base::Class(class) => Some(([class].into_iter().chain(self.subtypes(class)).collect(), ty.rank)),
            Base::Unknown => None,
            _ => (self.report("type-mismatch", format!("`{}` has no members", self.program.show(ty)), of.span), None).1,
        }
    }

    fn unknown<'a>(&mut self, what: &str, class: ClassId, name: &Ident, known: impl Iterator<Item = &'a str>) -> Ty {
        let message = format!("`{}` has no {what} `{}`", self.program.name(class), name.text);
        match self.found.iter_mut().find(|earlier| earlier.message == message) {
            Some(earlier) => *earlier = earlier.clone().label(name.span, ""),
            None => self.found.push(error("unknown-name", message, name.span).suggest(&name.text, known)),
        }
        UNKNOWN
    }

    fn check_access(&mut self, owner: ClassId, modifiers: Modifiers, name: &Ident) {
        if modifiers.private && owner != self.class {
            self.report(
                "unknown-name",
                format!("`{}` is private to `{}`", name.text, self.program.name(owner)),
                name.span,
            );
        }
    }

    pub fn name(&mut self, of: Option<&Expr>, name: &Ident) -> (Ty, Option<&'p Variable>) {
        let program = self.program;
        let locals = if of.is_none() { self.locals.clone() } else { Vec::new() };
        if let Some(&local) = locals.iter().rfind(|local| local.name.text == name.text) {
            return (program.ty(&local.ty), Some(local));
        }
        let Some((classes, rank)) = self.holders(of) else { return (UNKNOWN, None) };
        let fields = || classes.iter().flat_map(|&class| program.fields(class));
        if let Some((owner, field)) = fields().find(|(_, field)| field.name.text == name.text) {
            self.check_access(owner, field.modifiers, name);
            let ty = program.ty(&field.ty);
            return (Ty { rank: ty.rank + rank, ..ty }, Some(field));
        }
        let waits = |&class: &ClassId| program.has_modes(class) || program.is(class, ClassId::DYNAMIC);
        if &*name.text == "tw" && rank == 0 && classes.iter().any(waits) {
            return (Ty::of(Base::Real), None);
        }
        let known = locals.iter().copied().chain(fields().map(|(_, field)| field)).map(|known| &*known.name.text);
        (self.unknown("variable", classes[0], name, known), None)
    }

    fn arguments(&mut self, method: Option<&Method>, arguments: &[Expr]) {
        for (at, argument) in arguments.iter().enumerate() {
            self.expect(argument, method.map_or(UNKNOWN, |method| self.program.ty(&method.parameters[at].ty)));
        }
    }

    fn miscounted(&mut self, name: &str, arguments: &[Expr], span: Span, declared: Option<&Method>) -> Ty {
        let message = format!("`{name}` does not take {}", backplane_ir::counted(arguments.len(), "argument"));
        let declared = declared.map_or(Span::NONE, |method| method.name.span);
        self.found.push(error("type-mismatch", message, span).label(declared, "declared here"));
        UNKNOWN
    }

    pub fn call(&mut self, of: Option<&Expr>, name: &Ident, arguments: &[Expr]) -> Ty {
        let program = self.program;
        let holders = match of.map(|of| (self.type_of(of), of)) {
            Some((array, _)) if array.rank > 0 && &*name.text == "append" && arguments.len() == 1 => {
                self.expect(&arguments[0], array.element());
                return array;
            }
            Some((ty, of)) => self.holders_of(ty, of),
            None => Some((vec![self.class], 0)),
        };
        let Some((classes, rank)) = holders else { return (self.arguments(None, arguments), UNKNOWN).1 };
        if let Some((owner, method)) = classes.iter().find_map(|&it| program.method(it, &name.text, arguments.len())) {
            self.check_access(owner, method.modifiers, name);
            self.arguments(Some(method), arguments);
            return if rank == 0 { program.result(method) } else { Ty::of(Base::Void) };
        }
        let methods = || classes.iter().flat_map(|&class| program.methods(class)).map(|(_, method)| method);
        if let Some((arity, yields)) = functions::signature(&name.text).filter(|_| of.is_none()) {
            if !arity.contains(&arguments.len()) {
                return self.miscounted(&name.text, arguments, name.span, None);
            }
            return self.function(name, yields, arguments);
        }
        self.arguments(None, arguments);
        if let Some(other) = methods().find(|method| method.name.text == name.text) {
            return self.miscounted(&name.text, arguments, name.span, Some(other));
        }
        let known = methods().map(|method| &*method.name.text).chain(functions::names().filter(|_| of.is_none()));
        self.unknown("method", classes[0], name, known)
    }

    fn function(&mut self, name: &Ident, yields: Yields, arguments: &[Expr]) -> Ty {
        if &*name.text == "size" {
            self.array(&arguments[0]);
            return Ty::of(Base::Int);
        }
        let like = self.arithmetic(arguments);
        match yields {
            Yields::Nothing => Ty::of(Base::Void),
            Yields::Int => Ty::of(Base::Int),
            Yields::Real => Ty::of(Base::Real),
            Yields::Like => like,
        }
    }

    fn construction(&mut self, class: ClassId, arguments: &[Expr], span: Span) {
        let (found, any) = (self.program.constructor(class, arguments.len()), self.program.constructors(class).next());
        self.arguments(found, arguments);
        if found.is_none() && (any.is_some() || !arguments.is_empty()) {
            self.miscounted(self.program.name(class), arguments, span, any);
        }
    }

    pub fn creation(&mut self, name: &Ident, arguments: &[Expr]) -> Ty {
        let Some(class) = self.program.class(name).filter(|&class| !self.program.classes[class].ast.is_abstract) else {
            return self.report(
                "type-mismatch",
                format!("`{}` is not a class that can have objects", name.text),
                name.span,
            );
        };
        self.construction(class, arguments, name.span);
        Ty::of(Base::Class(class))
    }

    /// `this(…)` or `super(…)`.
    pub fn delegation(&mut self, up: bool, arguments: &[Expr], span: Span) -> Ty {
        let first = self.method.filter(|method| method.result.is_none()).and_then(|it| it.body.as_ref()?.first());
        if first.is_none_or(|first| first.span.start != span.start) {
            return self.report("syntax", "this can only be the first statement of a constructor", span);
        }
        match if up { self.program.superclass(self.class) } else { Some(self.class) } {
            Some(class) => (self.construction(class, arguments, span), Ty::of(Base::Void)).1,
            None => self.report("unknown-name", "this class has no superclass", span),
        }
    }

    /// The object must have a composition of that name with `mark`.
    pub fn label(&mut self, Label { of, name, .. }: &Label, mark: Mark) {
        let Some((classes, _)) = self.holders(of.as_deref()) else { return };
        let (program, mut all) = (self.program, Vec::new());
        for (_, method) in classes.iter().flat_map(|&class| program.methods(class)) {
            for statement in method.body.iter().flatten().filter(|_| &*method.name.text == "Composition") {
                statement.visit(&mut |inner| {
                    all.extend(if let StatementKind::Composition(found) = &inner.kind { Some(found) } else { None });
                });
            }
        }
        let named = || all.iter().filter(|composition| composition.name.text == name.text);
        match named().next() {
            Some(_) if named().any(|it| it.mark == mark || (it.mark, mark) == (Mark::Alone, Mark::Together)) => {}
            Some(other) => {
                let (text, needed, declared) = (&name.text, mark.text(), other.mark.text());
                let error = error("type-mismatch", format!("this needs a composition `{text}{needed}`"), name.span);
                self.found.push(error.label(other.name.span, format!("it is declared as `{text}{declared}`")));
            }
            None => drop(self.unknown("composition", classes[0], name, all.iter().map(|it| &*it.name.text))),
        }
    }
}
