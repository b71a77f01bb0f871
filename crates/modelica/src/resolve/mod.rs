//! From syntax to terms: every name is looked up once, and stands then for a local, a component or a constant.

mod calls;
mod functions;
mod ranges;
mod statements;

use std::rc::Rc;
use std::sync::Arc;

use backplane_ir::{Name, Span};
use rustc_hash::FxHashMap;

pub use statements::targets;

use crate::eval::term::{FunctionId, Kind, Slot, Step, Subscript, Term};
use crate::eval::{Builtin, Context, Machine, Num, RecordType, Ty, Value};
use crate::fault::{Locate, Res, fault, invalid, mismatch};
use crate::syntax::ast::{self, ExprKind, Restriction, Variability};
use crate::translator::Translator;
use crate::tree::{Base, Class, Component, Member, Scope, Site, address};

/// What has been resolved so far.
#[derive(Default)]
pub struct Resolved<'a> {
    /// What the numbers in [`Kind::Component`] stand for.
    pub components: Vec<&'a Component<'a>>,
    /// By the address of their nodes.
    functions: FxHashMap<usize, FunctionId>,
    /// By the address of their definitions, as are the tables of operators.
    records: FxHashMap<usize, Arc<RecordType>>,
    operators: FxHashMap<usize, usize>,
    /// The terms in loops of equations, by the addresses of their text and their scope. `None` for one that must be
    /// resolved for each value of its iterators.
    looped: FxHashMap<(usize, usize), Option<Rc<Term>>>,
}

pub struct Resolver<'t, 'a> {
    translator: &'t mut Translator<'a>,
    site: Site<'a>,
    /// The variables of the loops around, innermost last.
    iterators: Vec<(&'a str, Kind)>,
    /// The components that live in the frame, by slot: those of a function, or those that an algorithm assigns.
    locals: Vec<&'a Component<'a>>,
    slots: usize,
    /// The array and the dimension that `end` would mean, innermost last.
    ends: Vec<(Term, usize)>,
    function: Option<Needs>,
    /// Whether a part of the term was evaluated while it was resolved.
    evaluated: bool,
}

/// What has been met in a function.
#[derive(Default)]
struct Needs {
    reads: Vec<Slot>,
    is_heavy: bool,
    missing: Option<Name>,
}

impl<'a> Translator<'a> {
    /// The value of a binding, a size or a condition of a declaration.
    pub fn evaluate(&mut self, expr: &'a ast::Expr<'a>, site: Site<'a>) -> Res<Value> {
        let instance = site.and_then(|scope| scope.node.seat.instance).unwrap_or(self.instance);
        self.within(instance, |this| {
            let term = Resolver::new(this, site, &[]).term(expr)?;
            Machine::new(this, Context::default()).eval(&term)
        })
    }

    /// A term that serves every round of the loops around it, and reads their iterators from the first locals.
    pub fn looped(
        &mut self,
        expr: &'a ast::Expr<'a>,
        scope: &'a Scope<'a>,
        iterators: &[(&'a str, Value)],
    ) -> Option<Rc<Term>> {
        let key = (address(expr), address(scope));
        if let Some(known) = self.resolved.looped.get(&key) {
            return known.clone();
        }
        let mut resolver = Resolver::new(self, Some(scope), &[]);
        resolver.iterators = (0..).zip(iterators).map(|(slot, (name, _))| (*name, Kind::Local(slot))).collect();
        resolver.slots = iterators.len();
        let term = resolver.term(expr).ok().filter(|_| !resolver.evaluated).map(Rc::new);
        self.resolved.looped.insert(key, term.clone());
        term
    }
}

fn constant(value: Value, span: Span) -> Term {
    Term::new(Kind::Constant(value), span)
}

impl<'t, 'a> Resolver<'t, 'a> {
    /// `iterators` are those of the `for` equations around.
    pub fn new(translator: &'t mut Translator<'a>, site: Site<'a>, iterators: &[(&'a str, Value)]) -> Self {
        let iterators = iterators.iter().map(|(name, value)| (*name, Kind::Constant(value.clone()))).collect();
        Self {
            translator,
            site,
            iterators,
            locals: Vec::new(),
            slots: 0,
            ends: Vec::new(),
            function: None,
            evaluated: false,
        }
    }

    pub fn term(&mut self, expr: &'a ast::Expr<'a>) -> Res<Term> {
        Ok(Term::new(self.kind(&expr.kind, expr.span).at(expr.span)?, expr.span))
    }

    fn terms(&mut self, exprs: &'a [ast::Expr<'a>]) -> Res<Vec<Term>> {
        exprs.iter().map(|expr| self.term(expr)).collect()
    }

    fn kind(&mut self, kind: &'a ExprKind<'a>, span: Span) -> Res<Kind> {
        Ok(match kind {
            ExprKind::Integer(value) => Kind::Constant(Value::integer(*value)),
            ExprKind::Real(value) => Kind::Constant(Value::real(*value)),
            ExprKind::Boolean(value) => Kind::Constant(Value::boolean(*value)),
            ExprKind::Text(text) => Kind::Constant(Value::Text(text.as_str().into())),
            ExprKind::Path(path) => *self.path(path)?.kind,
            ExprKind::End => {
                let Some((array, axis)) = self.ends.last() else {
                    return invalid("`end` has a meaning only in a subscript");
                };
                let axis = constant(Value::integer(*axis as f64 + 1.0), span);
                Kind::Builtin(Builtin::Size, vec![Some(array.clone()), Some(axis)])
            }
            ExprKind::Negate(operand) => Kind::Negate(self.term(operand)?),
            ExprKind::Not(operand) => Kind::Not(self.term(operand)?),
            ExprKind::Binary(op, a, b) => Kind::Binary(*op, self.term(a)?, self.term(b)?),
            ExprKind::If(condition, a, b) => Kind::If(self.term(condition)?, self.term(a)?, self.term(b)?),
            ExprKind::Range(start, step, stop) => {
                Kind::Range(self.term(start)?, step.as_ref().map(|step| self.term(step)).transpose()?, self.term(stop)?)
            }
            ExprKind::Array(items) => Kind::Array(self.terms(items)?),
            ExprKind::Matrix(rows) => Kind::Matrix(rows.iter().map(|row| self.terms(row)).collect::<Res<_>>()?),
            ExprKind::Comprehension(body, iterators) => *self.comprehension(body, iterators, None)?.kind,
            ExprKind::Call(call) => self.call(call, span)?,
            ExprKind::Partial(call) => Kind::Partial(self.user_call(call)?),
            ExprKind::Subscripts(arrays) => self.subscripts_of(arrays, span)?,
            ExprKind::Tuple(_) => return invalid("a list in brackets can only take the results of a function"),
            ExprKind::Index(base, subscripts) => *self.term(base).and_then(|base| self.indexed(base, subscripts))?.kind,
        })
    }

    /// The last iterator runs over the first dimension. A `reduction` is applied for each iterator.
    fn comprehension(
        &mut self,
        body: &'a ast::Expr<'a>,
        iterators: &'a [ast::Iterator<'a>],
        reduction: Option<Builtin>,
    ) -> Res<Term> {
        let [inner @ .., iterator] = iterators else { return self.term(body) };
        let (slot, range, body) = self.iterating(iterator, |this| this.comprehension(body, inner, reduction))?;
        let (span, array) = (body.span, Kind::Comprehension(body, slot, range));
        let array = Term::new(array, span);
        Ok(reduction
            .into_iter()
            .fold(array, |array, reduction| Term::new(Kind::Builtin(reduction, vec![Some(array)]), span)))
    }

    pub fn range(&mut self, iterator: &'a ast::Iterator<'a>) -> Res<Term> {
        self.term(iterator.range.as_ref().expect("the parser gives each iterator a range"))
    }

    /// Resolves `body` with one more iterator. Returns the slot and the range of that too.
    fn iterating<T>(
        &mut self,
        iterator: &'a ast::Iterator<'a>,
        body: impl FnOnce(&mut Self) -> Res<T>,
    ) -> Res<(Slot, Term, T)> {
        let (range, slot) = (self.range(iterator)?, self.slots);
        self.slots += 1;
        self.iterators.push((iterator.name, Kind::Local(slot)));
        let body = body(self);
        self.iterators.pop();
        Ok((slot, range, body?))
    }

    fn subscripts(
        &mut self,
        array: impl FnOnce() -> Term,
        subscripts: &'a [ast::Subscript<'a>],
    ) -> Res<Vec<Subscript>> {
        if subscripts.is_empty() {
            return Ok(Vec::new());
        }
        self.ends.push((array(), 0));
        let resolve = |subscript: &'a ast::Subscript<'a>| {
            let term = subscript.as_ref().map(|expr| self.term(expr)).transpose();
            self.ends.last_mut().into_iter().for_each(|end| end.1 += 1);
            term
        };
        let resolved = subscripts.iter().map(resolve).collect();
        self.ends.pop();
        resolved
    }

    fn indexed(&mut self, base: Term, subscripts: &'a [ast::Subscript<'a>]) -> Res<Term> {
        let (subscripts, span) = (self.subscripts(|| base.clone(), subscripts)?, base.span);
        Ok(if subscripts.is_empty() { base } else { Term::new(Kind::Index(base, subscripts), span) })
    }

    /// `parts` start with the one that `base` is the value of.
    fn selected(&mut self, base: Kind, parts: &'a [ast::Part<'a>], span: Span) -> Res<Term> {
        let head = self.indexed(Term::new(base, span), &parts[0].subscripts)?;
        parts[1..].iter().try_fold(head, |base, part| {
            self.indexed(Term::new(Kind::Field(base, part.name.into()), span), &part.subscripts)
        })
    }

    fn iterator(&self, path: &ast::Path) -> Option<Kind> {
        let named = self.iterators.iter().rfind(|(name, _)| !path.global && *name == path.parts[0].name);
        named.map(|(_, kind)| kind.clone())
    }

    pub fn path(&mut self, path: &'a ast::Path<'a>) -> Res<Term> {
        self.path_to(path, true)
    }

    /// Without `locally`, a variable that an algorithm assigns means the model's, and not its value so far.
    fn path_to(&mut self, path: &'a ast::Path<'a>, locally: bool) -> Res<Term> {
        if let Some(iterator) = self.iterator(path) {
            return self.selected(iterator, &path.parts, path.span);
        }
        let mut member = match self.translator.head(path, self.site) {
            Err(_) if path.dotted() == "time" && self.function.is_none() => {
                let kind = self.site.map(|scope| scope.class.def.restriction);
                if matches!(kind, Some(Restriction::Record | Restriction::Connector)) {
                    return invalid("only a model or a block can read `time`");
                }
                return Ok(constant(Value::Scalar(Ty::Real, Num::Symbolic(backplane_ir::ExprId::TIME)), path.span));
            }
            found => found?,
        };
        if let Member::Component(component) = member {
            self.translator.check_reference(path, component, self.site)?;
        }
        for at in 0.. {
            match (member, path.parts.get(at + 1)) {
                (Member::Component(component), _) => {
                    return self.component(component, &path.parts[at..], path.span, locally);
                }
                (Member::Class(class), next) => match (self.values_of_type(class)?, next) {
                    (Some((ty, literals)), _) => {
                        return literal(ty, &literals, &path.parts[at..]).map(|value| constant(value, path.span));
                    }
                    (None, Some(next)) => member = self.translator.reach_into(class, next.name).at(path.span)?,
                    (None, None) => return Ok(constant(self.function_value(class)?, path.span)),
                },
            }
        }
        unreachable!("a path has an end")
    }

    /// The type and the literals of an enumeration, or of `Boolean`.
    fn values_of_type(&mut self, class: &'a Class<'a>) -> Res<Option<(Ty, Vec<Name>)>> {
        Ok(match self.translator.type_of(class)?.base {
            Base::Scalar(Ty::Boolean) => Some((Ty::Boolean, vec!["false".into(), "true".into()])),
            Base::Scalar(ty @ Ty::Enumeration(id)) => {
                Some((ty, self.translator.symbols.program.enumerations[id as usize].clone()))
            }
            _ => None,
        })
    }

    fn slot_of(&self, component: &Component) -> Option<Slot> {
        self.locals.iter().position(|local| address(*local) == address(component))
    }

    fn component(
        &mut self,
        component: &'a Component<'a>,
        parts: &'a [ast::Part<'a>],
        span: Span,
        locally: bool,
    ) -> Res<Term> {
        if let Some(slot) = self.slot_of(component).filter(|_| locally) {
            self.function.iter_mut().for_each(|needs| needs.reads.push(slot));
            return self.selected(Kind::Local(slot), parts, span);
        }
        let seat = &component.parent.seat;
        if seat.instance.is_none()
            && seat.parent.is_none()
            && component.type_prefixes.variability > Variability::Parameter
        {
            return mismatch(format!("`{}` is not a constant, so it cannot be read from here", component.name));
        }
        if self.function.is_some() {
            let value = self.translator.value_of(component)?;
            let value = self.translator.symbols.settled(&value)?;
            if !value.is_known() {
                return mismatch(format!(
                    "a function cannot read `{}`, which is not known before the run",
                    component.name
                ));
            }
            return self.selected(Kind::Constant(value), parts, span);
        }
        let number = self.translator.resolved.components.len();
        self.translator.resolved.components.push(component);
        let mut steps: Vec<Step> = Vec::new();
        for part in parts {
            steps.push((part.name.into(), Vec::new()));
            let subscripts =
                self.subscripts(|| Term::new(Kind::Component(number, steps.clone()), span), &part.subscripts)?;
            steps.last_mut().into_iter().zip([subscripts]).for_each(|(step, subscripts)| step.1 = subscripts);
        }
        Ok(Term::new(Kind::Component(number, steps), span))
    }
}

/// One value of a type, if `parts` go on to name one; else the vector of all.
fn literal(ty: Ty, literals: &[Name], parts: &[ast::Part]) -> Res<Value> {
    let value = |position: usize| Value::Scalar(ty, Num::Known(position as f64 + ty.least()));
    let [of, part, ..] = parts else { return Ok(Value::vector((0..literals.len()).map(value).collect())) };
    let position = literals.iter().position(|literal| **literal == *part.name).filter(|_| parts.len() == 2);
    position.map(value).ok_or_else(|| fault("unknown-name", format!("`{}` has no value `{}`", of.name, part.name)))
}
