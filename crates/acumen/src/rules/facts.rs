//! Walks the classes and states what they say, judging nothing.

use super::*;
use crate::program::declared;
use crate::syntax::ast::{Act, Action, Expr, Term};

struct Walk<'a> {
    program: &'a Program,
    rules: Crepe,
    class: ClassId,
    /// The names that loops, sums and `let` have bound.
    bound: Vec<Symbol>,
    has_calculus: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum When {
    AtBirth,
    Always,
    Sometimes,
}

/// The facts, and whether anything is differentiated or solved for.
pub fn gather(program: &Program, main: ClassId) -> (Crepe, bool) {
    let mut walk = Walk { program, rules: Crepe::new(), class: main, bound: Vec::new(), has_calculus: false };
    walk.rules.extend([Main(main)]);
    walk.rules.extend(program.built_in.keys().map(|&name| BuiltIn(name)));
    let lower = |(name, text): (Symbol, &backplane_ir::Name)| {
        Some(Derivative(name, program.symbols.find(text.strip_suffix('\'')?)?))
    };
    walk.rules.extend(program.symbols.all().entries().filter_map(lower));
    for (id, class) in program.classes.entries() {
        let text = &class.text;
        walk.class = id;
        walk.rules.extend([Defines(text.name.symbol, id, text.name.span)]);
        walk.rules.extend([Takes(id, text.parameters.len())]);
        walk.rules.extend(text.parameters.iter().map(|name| Parameter(id, name.symbol, name.span)));
        walk.rules.extend(declared(text).map(|name| Declares(id, name.symbol, name.span)));
        walk.actions(&text.initial, When::AtBirth);
        walk.actions(&text.body, When::Always);
    }
    (walk.rules, walk.has_calculus)
}

impl Walk<'_> {
    fn actions(&mut self, actions: &[Action], when: When) {
        actions.iter().for_each(|action| self.action(action, when));
    }

    fn action(&mut self, action: &Action, when: When) {
        let (class, at) = (self.class, action.span);
        match &action.kind {
            Act::Continuous(target, value) => {
                self.has_calculus |= !target.is_place();
                for name in self.targets(target) {
                    self.rules.extend([Governs(class, name, at)]);
                }
                if let (Some(name), When::Always, false) = (self.own(target), when, self.program.in_order) {
                    self.rules.extend([AlwaysGoverns(class, name, at)]);
                }
                self.assignment(target, when);
                self.expr(value);
            }
            Act::Discrete(target, value) => {
                self.assignment(target, when);
                self.expr(value);
            }
            Act::Create { holder, class: named, arguments } => {
                if !self.bound.contains(&named.symbol) {
                    self.rules.extend([NamesClass(class, named.symbol, named.span)]);
                    self.rules.extend([Creates(class, named.symbol, arguments.len(), at)]);
                }
                if when == When::AtBirth {
                    self.rules.extend([CreatesAtBirth(class, named.symbol, at)]);
                    let held = holder.as_ref().and_then(|holder| self.own(holder));
                    self.rules.extend(held.map(|name| Holds(class, name, named.symbol)));
                }
                holder.iter().for_each(|holder| self.assignment(holder, when));
                arguments.iter().for_each(|argument| self.expr(argument));
            }
            Act::Terminate(e) | Act::Hypothesis(_, e) => self.expr(e),
            Act::Move { object, parent } => [object, parent].into_iter().for_each(|e| self.expr(e)),
            Act::If(branches, otherwise) => {
                self.branches(branches);
                self.actions(otherwise, When::Sometimes);
            }
            Act::Match(subject, clauses) => {
                self.expr(subject);
                self.branches(clauses);
            }
            Act::For(each, over, body) => {
                self.expr(over);
                self.bound.push(*each);
                self.actions(body, When::Sometimes);
                self.bound.pop();
            }
            Act::Remark(_) => {}
        }
    }

    fn branches(&mut self, branches: &[(Expr, Vec<Action>)]) {
        for (condition, body) in branches {
            self.expr(condition);
            self.actions(body, When::Sometimes);
        }
    }

    fn assignment(&mut self, target: &Expr, when: When) {
        if when != When::AtBirth {
            let (class, names) = (self.class, self.targets(target));
            self.rules.extend(names.into_iter().map(|name| Assigns(class, name)));
        }
        self.expr(target);
    }

    /// The field of this class that `e` is.
    fn own(&self, e: &Expr) -> Option<Symbol> {
        match &e.term {
            Term::Name(name) => Some(*name).filter(|name| !self.bound.contains(name)),
            Term::Field(object, field) => {
                matches!(object.term, Term::Name(name) if &self.program.symbols[name] == "self").then_some(field.symbol)
            }
            _ => None,
        }
    }

    /// The fields of this class that an assignment to `e` may change.
    fn targets(&self, e: &Expr) -> Vec<Symbol> {
        match &e.term {
            Term::Name(_) | Term::Field(..) => self.own(e).into_iter().collect(),
            Term::Index(vector, _) => self.targets(vector),
            _ => e.operands().into_iter().flat_map(|operand| self.targets(operand)).collect(),
        }
    }

    fn expr(&mut self, e: &Expr) {
        let (class, outer) = (self.class, self.bound.len());
        if let Some(name) = self.own(e) {
            return self.rules.extend([Names(class, name, e.span)]);
        }
        match &e.term {
            Term::Field(object, field) => {
                self.rules.extend(self.own(object).map(|holder| Member(class, holder, field.symbol, field.span)));
            }
            Term::Type(name) => self.rules.extend([NamesClass(class, name.symbol, name.span)]),
            Term::Sum { each, .. } => self.bound.push(*each),
            Term::Let(bindings, _) => self.bound.extend(bindings.iter().map(|binding| binding.0)),
            Term::Rate(_) | Term::Partial(..) => self.has_calculus = true,
            _ => {}
        }
        e.operands().into_iter().for_each(|operand| self.expr(operand));
        self.bound.truncate(outer);
    }
}
