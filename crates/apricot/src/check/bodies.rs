//! Checks the statements of a class.

use backplane_ir::{Diagnostic, Span};

use crate::error;
use crate::program::{Base, ClassId, Program, Ty};
use crate::syntax::ast::*;

pub struct Checker<'p, 'f> {
    pub program: &'p Program,
    pub class: ClassId,
    pub method: Option<&'p Method>,
    pub locals: Vec<&'p Variable>,
    loops: usize,
    pub found: &'f mut Vec<Diagnostic>,
}

pub fn check(program: &Program, class: ClassId, found: &mut Vec<Diagnostic>) {
    let ast = &program.classes[class].ast;
    let mut checker = Checker { program, class, method: None, locals: Vec::new(), loops: 0, found };
    ast.fields.iter().for_each(|field| checker.variable(field));
    ast.invariants.iter().flat_map(|(_, all)| all).for_each(|condition| checker.expect(condition, Ty::of(Base::Bool)));
    for method in &ast.methods {
        let Some(body) = &method.body else { continue };
        (checker.method, checker.locals) = (Some(method), Vec::new());
        method.parameters.iter().for_each(|parameter| checker.declare(parameter));
        checker.block(body);
        if program.result(method).base != Base::Void && !returns(body) {
            let message = format!("`{}` can end without returning a value", method.name.text);
            checker.report("missing-value", message, method.name.span);
        }
    }
}

fn returns(body: &[Statement]) -> bool {
    body.iter().any(|statement| match &statement.kind {
        StatementKind::Leave(Exit::Return, _) => true,
        StatementKind::Loop { test, .. } => matches!(test.kind, ExprKind::Bool(true)),
        StatementKind::Block(inner) => returns(inner),
        StatementKind::If(_, then, otherwise) => returns(then) && returns(otherwise),
        _ => false,
    })
}

impl<'p> Checker<'p, '_> {
    /// Returns the type of what is reported.
    pub fn report(&mut self, code: &'static str, message: impl Into<String>, span: Span) -> Ty {
        self.found.push(error(code, message, span));
        Ty::of(Base::Unknown)
    }

    fn variable(&mut self, variable: &Variable) {
        let ty = self.program.ty(&variable.ty);
        if ty.base == Base::Void {
            self.report("invalid-declaration", "a variable cannot be `void`", variable.ty.name.span);
        }
        variable.value.iter().for_each(|value| self.expect(value, ty));
    }

    fn declare(&mut self, variable: &'p Variable) {
        self.variable(variable);
        if self.locals.iter().any(|local| local.name.text == variable.name.text) {
            self.report("duplicate-name", format!("`{}` is declared twice", variable.name.text), variable.name.span);
        }
        self.locals.push(variable);
    }

    fn block(&mut self, body: &'p [Statement]) {
        let outer = self.locals.len();
        body.iter().for_each(|statement| self.statement(statement));
        self.locals.truncate(outer);
    }

    fn repeated(&mut self, body: &'p [Statement]) {
        self.loops += 1;
        self.block(body);
        self.loops -= 1;
    }

    fn statement(&mut self, statement: &'p Statement) {
        match &statement.kind {
            StatementKind::Declare(variables) => variables.iter().for_each(|variable| self.declare(variable)),
            StatementKind::Assign(target, value) => {
                let ty = self.target(target);
                self.expect(value, ty);
            }
            StatementKind::Equation(left, right) => {
                let ty = self.target(left);
                if !matches!(ty.scalar(), Some(Base::Real | Base::Unknown)) {
                    self.report("type-mismatch", "only a real variable can follow an equation", left.span);
                }
                self.expect(right, Ty::of(Base::Real));
            }
            StatementKind::Call(call) => match statement.pause() {
                Some(duration) => self.expect(duration, Ty::of(Base::Real)),
                None => drop(self.type_of(call)),
            },
            StatementKind::Block(body) | StatementKind::Parallel(body) => self.block(body),
            StatementKind::If(test, then, otherwise) => {
                self.expect(test, Ty::of(Base::Bool));
                self.block(then);
                self.block(otherwise);
            }
            StatementKind::Loop { test, step, body } => {
                self.expect(test, Ty::of(Base::Bool));
                self.block(step);
                self.repeated(body);
            }
            StatementKind::Each(variable, array, body) => {
                let element = self.program.ty(&variable.ty);
                self.expect(array, Ty { rank: element.rank + 1, ..element });
                self.declare(variable);
                self.repeated(body);
                self.locals.pop();
            }
            StatementKind::Leave(exit, value) => self.leave(*exit, value.as_ref(), statement.span),
            StatementKind::Composition(composition) => self.composition(composition),
            StatementKind::Link(labels) => labels.iter().for_each(|label| self.label(label, label.mark)),
            StatementKind::Send(label) if label.mark == Mark::Sends => self.label(label, Mark::Receives),
            StatementKind::Send(label) => {
                self.report("syntax", "a statement can only send: `(!)`", label.name.span);
            }
            StatementKind::Stray(_) => {}
        }
    }

    fn leave(&mut self, exit: Exit, value: Option<&Expr>, span: Span) {
        let result = self.method.map_or(Ty::of(Base::Void), |method| self.program.result(method));
        match value {
            Some(value) => self.expect(value, result),
            None if exit != Exit::Return && self.loops == 0 => drop(self.report("syntax", "this is in no loop", span)),
            None if exit == Exit::Return && result.base != Base::Void => {
                self.report("missing-value", format!("this must return `{}`", self.program.show(result)), span);
            }
            None => {}
        }
    }

    fn composition(&mut self, composition: &'p Composition) {
        composition.sources.iter().chain([&composition.destination]).for_each(|mode| self.expect_mode(mode));
        composition.action.iter().for_each(|action| self.expect(action, Ty::of(Base::Class(ClassId::ASSIGNMENT))));
        composition.conditions.iter().for_each(|condition| self.expect(condition, Ty::of(Base::Bool)));
        let loops = std::mem::take(&mut self.loops);
        // A local does not outlast a pause.
        composition.discrete.split_inclusive(|one| one.pause().is_some()).for_each(|stage| self.block(stage));
        self.loops = loops;
    }

    /// The type of what is assigned.
    fn target(&mut self, target: &Expr) -> Ty {
        match &target.kind {
            ExprKind::Name(of, name) => {
                let (ty, variable) = self.name(of.as_deref(), name);
                let constructs = self.method.is_some_and(|method| method.result.is_none());
                if variable.is_some_and(|it| it.modifiers.constant && (it.value.is_some() || !constructs)) {
                    self.report("type-mismatch", format!("`{}` is constant", name.text), target.span);
                }
                ty
            }
            ExprKind::Index(..) => self.type_of(target),
            _ if target.call_of("dot").is_some() => self.type_of(target),
            _ => self.report("type-mismatch", "only a variable can be given a value", target.span),
        }
    }
}
