//! Equation sections: loops are unrolled, arrays and records spread, and branches chosen or merged.
//!
//! `if c then x = a; 0 = f; else x = b; 0 = g; end if`  becomes  `x = if c then a else b;  0 = if c then f else g`.

use backplane_design::size::Growth;
use backplane_ir::{Binary, Equation, Form, Kind, Node, Span, Type};

use crate::eval::{Context, MOST_ROUNDS, Machine, Num, Ty, Value};
use crate::fault::{Locate, Res, fault, invalid, mismatch, unsupported};
use crate::resolve::Resolver;
use crate::syntax::ast::{self, Clause, ClauseKind, ExprKind};
use crate::translator::Translator;
use crate::tree::Scope;

/// Equations may ask what is connected, so all connections are read first.
#[derive(Clone, Copy, PartialEq)]
pub enum Pass {
    Connections,
    Equations,
}

/// An equation between scalars.
#[derive(Clone, Copy)]
pub struct Equality {
    pub ty: Ty,
    pub lhs: Num,
    pub rhs: Num,
    pub span: Span,
}

/// What surrounds an equation.
#[derive(Clone)]
pub struct Setting<'a> {
    pub scope: &'a Scope<'a>,
    pub iterators: Vec<(&'a str, Value)>,
    pub context: Context,
    pub pass: Pass,
    pub initial: bool,
    pub in_when: bool,
}

fn graph_operator<'a>(clause: &'a Clause<'a>) -> Option<&'a ast::Call<'a>> {
    let ClauseKind::Call(expr) = &clause.kind else { return None };
    let ExprKind::Call(call) = &*expr.kind else { return None };
    (call.function.parts[0].name == "Connections").then_some(call)
}

fn belongs_to(clause: &Clause, pass: Pass) -> bool {
    match clause.bodies() {
        bodies if bodies.is_empty() => {
            (matches!(clause.kind, ClauseKind::Connect(..)) || graph_operator(clause).is_some())
                == (pass == Pass::Connections)
        }
        bodies => bodies.into_iter().flatten().any(|inner| belongs_to(inner, pass)),
    }
}

impl<'a> Translator<'a> {
    pub(super) fn sections(&mut self, scope: &'a Scope<'a>, pass: Pass) {
        let instance = scope.node.seat.instance.unwrap_or(self.instance);
        for section in &scope.class.def.body.sections {
            let guard = if section.initial { self.symbols.node(Node::Initial) } else { Num::TRUE };
            let context = Context { guard, ..Context::default() };
            let setting =
                Setting { scope, iterators: Vec::new(), context, pass, initial: section.initial, in_when: false };
            if section.is_algorithm && pass == Pass::Equations {
                let outcome = self.within(instance, |this| this.algorithm(section, &setting).at(section.span));
                self.report(outcome);
            }
            for clause in section.clauses.iter().filter(|_| !section.is_algorithm) {
                let outcome = self.within(instance, |this| {
                    let found = this.clauses(std::slice::from_ref(clause), &setting)?;
                    found.into_iter().for_each(|equality| this.emit(equality, section.initial));
                    Ok(())
                });
                self.report(outcome);
            }
        }
    }

    pub(super) fn emit(&mut self, Equality { ty, lhs, rhs, span }: Equality, initial: bool) {
        let variables = &self.symbols.model.variables;
        let stepped = |side| {
            self.symbols
                .variable(side)
                .is_some_and(|id| variables[id].kind == Kind::Discrete && variables[id].ty != Type::Real)
        };
        let keeps_its_value = |id| {
            let recalls = |e| self.symbols.model.exprs.remembered_in(e).contains(&id);
            variables[id].kind == Kind::Discrete && matches!(rhs, Num::Symbolic(e) if recalls(e))
        };
        let is_causal = stepped(lhs) && self.symbols.variable(rhs).is_none()
            || self.symbols.variable(lhs).is_some_and(keeps_its_value);
        let form = if !initial && is_causal { Form::Causal } else { Form::Acausal };
        self.add_equation(Equality { ty, lhs, rhs, span }, form, initial);
    }

    pub(super) fn add_equation(&mut self, equality: Equality, form: Form, initial: bool) {
        let (lhs, rhs) = (self.symbols.expr(equality.ty, equality.lhs), self.symbols.expr(equality.ty, equality.rhs));
        let equation = Equation { lhs, rhs, form, mode: None, origin: self.origin(equality.span) };
        match (equality.ty, initial) {
            (Ty::Clock, _) => self.flat.clocks.ties.push(vec![lhs, rhs]),
            (_, true) => self.symbols.model.initial_equations.push(equation),
            (_, false) => self.symbols.model.equations.push(equation),
        }
    }

    pub(super) fn resolver<'t>(&'t mut self, setting: &Setting<'a>) -> Resolver<'t, 'a> {
        Resolver::new(self, Some(setting.scope), &setting.iterators)
    }

    pub(super) fn value_in(&mut self, expr: &'a ast::Expr<'a>, setting: &Setting<'a>) -> Res<Value> {
        if !setting.iterators.is_empty()
            && let Some(term) = self.looped(expr, setting.scope, &setting.iterators)
        {
            let mut machine = Machine::new(self, setting.context);
            (0..).zip(&setting.iterators).for_each(|(slot, (_, value))| machine.set(slot, value.clone()));
            return machine.eval(&term);
        }
        let term = self.resolver(setting).term(expr)?;
        Machine::new(self, setting.context).eval(&term)
    }

    pub(super) fn clauses(&mut self, clauses: &'a [Clause<'a>], setting: &Setting<'a>) -> Res<Vec<Equality>> {
        let mut found = Vec::new();
        for clause in clauses.iter().filter(|clause| belongs_to(clause, setting.pass)) {
            self.clause(clause, setting, &mut found).at(clause.span)?;
        }
        Ok(found)
    }

    fn clause(&mut self, clause: &'a Clause<'a>, setting: &Setting<'a>, found: &mut Vec<Equality>) -> Res<()> {
        let is_fixed = setting.context.guard == Num::TRUE && !setting.in_when;
        let misplaced =
            || invalid("this cannot stand in an initial section, in a `when`, or under a condition that varies");
        match &clause.kind {
            ClauseKind::Equal(left, right) => self.equation(left, right, setting, clause.span, found)?,
            ClauseKind::If(branches, otherwise) => found.extend(self.if_equation(branches, otherwise, setting)?),
            ClauseKind::For(iterators, body) => self.for_equation(iterators, body, setting, found)?,
            ClauseKind::When(branches) if is_fixed => self.when_equation(branches, setting)?,
            ClauseKind::Connect(from, to) if is_fixed => self.connect(from, to, setting, clause.span)?,
            ClauseKind::Call(expr) => match graph_operator(clause) {
                Some(call) if is_fixed => self.graph_equation(call, setting)?,
                Some(_) => return misplaced(),
                None => {
                    let call = self.resolver(setting).term(expr)?;
                    Machine::new(self, setting.context).perform(&call)?;
                }
            },
            _ => return misplaced(),
        }
        Ok(())
    }

    fn equation(
        &mut self,
        left: &'a ast::Expr<'a>,
        right: &'a ast::Expr<'a>,
        setting: &Setting<'a>,
        span: Span,
        found: &mut Vec<Equality>,
    ) -> Res<()> {
        let ExprKind::Tuple(targets) = &*left.kind else {
            let (left, right) = (self.value_in(left, setting)?, self.value_in(right, setting)?);
            return equate(&left, &right, span, found);
        };
        let term = self.resolver(setting).term(right)?;
        let results = Machine::new(self, setting.context).eval_all(&term)?;
        if results.len() < targets.len() {
            return mismatch(format!("there are {} results for {} places", results.len(), targets.len()));
        }
        for (target, result) in targets.iter().zip(&results) {
            target.iter().try_for_each(|target| equate(&self.value_in(target, setting)?, result, span, found))?;
        }
        Ok(())
    }

    fn for_equation(
        &mut self,
        iterators: &'a [ast::Iterator<'a>],
        body: &'a [Clause<'a>],
        setting: &Setting<'a>,
        found: &mut Vec<Equality>,
    ) -> Res<()> {
        let [iterator, inner @ ..] = iterators else {
            return self.clauses(body, setting).map(|more| found.extend(more));
        };
        let range = self.resolver(setting).range(iterator)?;
        let values = Machine::new(self, setting.context).iteration(&range)?;
        if values.scalars().iter().any(|scalar| self.symbols.varies(scalar.1)) {
            return mismatch("the range of a `for` among equations cannot change during a run").at(range.span);
        }
        let outer = self.flat.rounds;
        let rounds = outer.max(1).saturating_mul(values.items().len());
        if rounds > MOST_ROUNDS {
            return Err(fault("limit", format!("these loops would have more than {MOST_ROUNDS} rounds")).at(range.span));
        }
        self.flat.rounds = rounds;
        let outcome = values.items().iter().try_for_each(|value| {
            let mut setting = setting.clone();
            setting.iterators.push((iterator.name, value.clone()));
            self.for_equation(inner, body, &setting, found)?;
            self.make_room(Growth { equations: found.len(), ..Growth::default() }).at(range.span)
        });
        self.flat.rounds = outer;
        outcome
    }

    pub(super) fn under(&mut self, condition: Num, setting: &Setting<'a>) -> Setting<'a> {
        let guard = self.symbols.and(setting.context.guard, condition);
        Setting { context: Context { guard, ..setting.context }, ..setting.clone() }
    }

    fn if_equation(
        &mut self,
        branches: &'a [ast::Branch<'a>],
        otherwise: &'a [Clause<'a>],
        setting: &Setting<'a>,
    ) -> Res<Vec<Equality>> {
        let [(condition, body), rest @ ..] = branches else { return self.clauses(otherwise, setting) };
        let holds = self.value_in(condition, setting)?.of_type(Ty::Boolean).at(condition.span)?;
        match self.symbols.settle(holds) {
            Num::FALSE => self.if_equation(rest, otherwise, setting),
            Num::Known(_) => self.clauses(body, setting),
            holds => {
                let fails = self.symbols.not(holds);
                let (first, second) = (self.under(holds, setting), self.under(fails, setting));
                let (then, otherwise) = (self.clauses(body, &first)?, self.if_equation(rest, otherwise, &second)?);
                self.merge_branches(holds, then, otherwise)
            }
        }
    }

    /// Equations with the same left side are paired first; the others in their order.
    fn merge_branches(
        &mut self,
        condition: Num,
        then: Vec<Equality>,
        mut otherwise: Vec<Equality>,
    ) -> Res<Vec<Equality>> {
        if then.len() != otherwise.len() {
            let (first, second) = (then.len(), otherwise.len());
            return invalid(format!(
                "the condition varies, so the branches need equally many equations, but have {first} and {second}"
            ));
        }
        let mut partner = |one: &Equality| {
            let position =
                otherwise.iter().position(|other| matches!(one.lhs, Num::Symbolic(_)) && other.lhs == one.lhs);
            position.map(|position| otherwise.remove(position))
        };
        let partners: Vec<Option<Equality>> = then.iter().map(&mut partner).collect();
        let mut rest = otherwise.into_iter();
        let pairs =
            then.into_iter().zip(partners).filter_map(|(one, partner)| Some((one, partner.or_else(|| rest.next())?)));
        pairs.map(|(one, other)| self.merge_pair(condition, one, other)).collect()
    }

    fn merge_pair(&mut self, condition: Num, one: Equality, mut other: Equality) -> Res<Equality> {
        let (ty, symbols) = (one.ty.join(other.ty).at(one.span)?, &mut self.symbols);
        if one.lhs == other.rhs {
            (other.lhs, other.rhs) = (other.rhs, other.lhs);
        }
        if one.lhs == other.lhs {
            return Ok(Equality { ty, rhs: symbols.select(ty, condition, one.rhs, other.rhs), ..one });
        }
        if ty != Ty::Real {
            return unsupported("an `if` whose branches give values to different discrete variables").at(one.span);
        }
        let (first, second) =
            (symbols.binary(Binary::Sub, one.lhs, one.rhs), symbols.binary(Binary::Sub, other.lhs, other.rhs));
        Ok(Equality { ty, lhs: Num::Known(0.0), rhs: symbols.select(ty, condition, first, second), span: one.span })
    }
}

/// Spreads an equation between two values into those between their scalars.
pub fn equate(left: &Value, right: &Value, span: Span, found: &mut Vec<Equality>) -> Res<()> {
    match (left, right) {
        (Value::Scalar(first, lhs), Value::Scalar(second, rhs)) => {
            found.push(Equality { ty: first.join(*second)?, lhs: *lhs, rhs: *rhs, span });
            Ok(())
        }
        (Value::Array(a), Value::Array(b)) if a.dims == b.dims || a.items.is_empty() && b.items.is_empty() => {
            a.items.iter().zip(&b.items).try_for_each(|(a, b)| equate(a, b, span, found))
        }
        (Value::Record(a), Value::Record(b)) if a.fields.len() == b.fields.len() => {
            a.ty.fields
                .iter()
                .zip(&a.fields)
                .try_for_each(|(name, field)| equate(field, &right.field(name)?, span, found))
        }
        (Value::Text(a), Value::Text(b)) if a == b => Ok(()),
        (Value::Text(_), Value::Text(_)) => unsupported("an equation between Strings"),
        _ => mismatch(format!("the left side is {}, and the right side {}", left.described(), right.described())),
    }
}
