//! Checks statements: which may stand where, and equations, actions, connections and transitions.

use backplane_ir::{ExprId, Span, Type};

use super::Checker;
use super::names::Named;
use super::types::{Measure, Side, Ty};
use crate::program::MemberKind::{Port, Value};
use crate::program::{
    ClassId, Declared, Expr, Fixed, Formalism, Purpose, Reference, Statement, StatementKind as K, Target,
};
use crate::report::{error, suggestion};
use crate::syntax::ast::{self, ExprKind, Ident, StatementKind as S};
use crate::syntax::study::Study;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Block {
    Definition,
    State,
    Init,
    Actions,
}

/// Where a statement stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Place {
    block: Block,
    /// Inside a `for` or an `if`.
    nested: bool,
}

impl Place {
    pub const TOP: Place = Place::of(Block::Definition);

    const fn of(block: Block) -> Place {
        Place { block, nested: false }
    }
}

/// What a statement is called and what to do instead, if this kind of definition cannot hold it.
fn foreign(kind: &S, formalism: Formalism) -> Option<(&'static str, &'static str)> {
    use Formalism::*;
    const COMPONENT: &str = "an assembly only connects parts; make it a `component`, which may have parts too";
    const SAMPLED: &str = "a signalflow only has equations; `pre` and `if … then … else …` give it memory and choice";
    Some(match (kind, formalism) {
        (S::Equation(..), Assembly) => ("equations", COMPONENT),
        (S::When(..) | S::State { .. }, Assembly) => ("events or states", COMPONENT),
        (S::When(..) | S::State { .. }, SignalFlow) => ("events or states", SAMPLED),
        (S::When(..), Entity) => ("`when`", "write a transition with an action: `goto Next if … { x := … }`"),
        (S::Init(_), SignalFlow | Entity) => ("`init`", "give start values in the declarations: `var x: real = 1`"),
        (S::Power(_) | S::Open(_), SignalFlow | Entity) => ("power connections", "connect signals with `->`"),
        (S::Bond(_), Component | Assembly | SignalFlow | Entity) => {
            ("bonds", "bonds stand in a `bondgraph`; connect power ports with `--`, and signals with `->`")
        }
        (S::Every { .. }, Component | Assembly | Entity | BondGraph) => {
            ("a clock", "put sampled equations in a `signalflow` part")
        }
        _ => return None,
    })
}

/// Why a statement cannot stand at a place, and what to do instead.
fn misplaced(kind: &S, place: Place) -> Option<(&'static str, &'static str)> {
    Some(match (kind, place.block) {
        (S::For(..) | S::If(..), _) | (S::Assign(..), Block::Actions) | (S::Equation(..), Block::Init) => return None,
        (S::Equation(..), Block::Actions) => ("an event cannot hold an equation", "assign with `:=`"),
        (_, Block::Actions) => ("an event holds only assignments", "move this out of the block"),
        (S::Assign(..), _) => ("`:=` assigns only at an event", "write an equation with `=`, or put it in a `when`"),
        (_, Block::Init) => ("`init` holds only equations", "move this out of the block"),
        (S::At(..), _) => ("`at` belongs in an experiment", "put it in `experiment { … }`, or write `when time >= …`"),
        (S::Goto { .. }, Block::Definition) => ("`goto` belongs in a state", "put it in the state that it leaves"),
        (S::Declare(_), _) if place != Place::TOP => {
            ("a declaration cannot stand in a block", "move it out; for several, declare an array such as `x[n]`")
        }
        (S::State { .. } | S::Every { .. } | S::Experiment(_) | S::Study(Study::Metric { .. }), _)
            if place != Place::TOP =>
        {
            ("this cannot stand in a block", "move it to the top level of the definition")
        }
        (S::Power(_) | S::Bond(_) | S::Open(_) | S::Init(_) | S::Require(..) | S::Study(_), Block::State) => {
            ("this cannot depend on the state", "move it to the top level of the definition")
        }
        _ => return None,
    })
}

impl Checker<'_> {
    pub fn block(&mut self, statements: &[ast::Statement], place: Place) -> Option<Vec<Statement>> {
        let checked = self.each(statements, |checker, statement| {
            checker.allowed(statement, place)?;
            Some(checker.statement(statement, place)?.map(|kind| Statement { kind, span: statement.span }))
        })?;
        Some(checked.into_iter().flatten().collect())
    }

    fn allowed(&mut self, ast::Statement { kind, span }: &ast::Statement, place: Place) -> Option<()> {
        let formalism = self.formalism()?;
        let (message, hint) = match (misplaced(kind, place), foreign(kind, formalism)) {
            _ if self.report.is_full() => return None,
            (Some((message, hint)), _) => (message.into(), hint),
            (_, Some((what, hint))) if place.block != Block::Init => {
                (format!("{} cannot hold {what}", formalism.with_article()), hint)
            }
            _ if matches!(kind, S::Signal(_)) && place.block == Block::State && !formalism.is_causal() => {
                ("a connection cannot depend on the state".into(), "write an equation, or move it out of the state")
            }
            _ => return Some(()),
        };
        self.fail(error("invalid-declaration", message, *span, "not allowed here").hint(hint))
    }

    /// The inner `None` is for a statement that is stored in its class and does nothing in the body.
    fn statement(&mut self, statement: &ast::Statement, place: Place) -> Option<Option<K>> {
        let (causal, nested) = (self.formalism()?.is_causal(), Place { nested: true, ..place });
        let actions = |checker: &mut Self, body| checker.block(body, Place::of(Block::Actions));
        Some(Some(match &statement.kind {
            S::Declare(declaration) => return self.declaration(declaration).map(|()| None),
            S::Every { period, offset } => return self.every(period, offset.as_ref(), statement.span).map(|()| None),
            S::Experiment(body) | S::At(_, body) => return self.experiment(body).map(|()| None),
            S::Study(study) => return self.study(study),
            S::Equation(left, right) if causal => self.update(left, right)?,
            S::Equation(left, right) => self.equation(left, right, place.block == Block::Init)?,
            S::Assign(target, value) => self.assignment(target, value, false).map(|(t, value)| K::Assign(t, value))?,
            S::Signal(ends) if causal => K::Group(self.each(ends.windows(2), Self::influence)?),
            S::Signal(ends) => K::Signal(self.each(ends, Self::end)?),
            S::Power(ends) => K::Power(self.each(ends, Self::end)?),
            S::Bond(ends) => K::Bond(self.each(ends, Self::bonded)?),
            S::Open(ports) => K::Open(self.each(ports, Self::opened)?),
            S::For(range, body) => {
                self.over(range, |c| c.block(body, nested)).map(|(range, body)| K::For(range, body))?
            }
            S::If(test, then, otherwise) => {
                let condition = self.before_run("the condition of an `if` block", |checker| checker.condition(test));
                let (then, otherwise) = (self.block(then, nested), self.block(otherwise, nested));
                K::If(Fixed { expr: condition?, span: test.span }, then?, otherwise?)
            }
            S::When(test, body) => self.condition(test).zip(actions(self, body)).map(|(c, body)| K::When(c, body))?,
            S::Init(body) => K::Group(self.block(body, Place::of(Block::Init))?),
            S::State { name, body, .. } => K::State(self.state(name)?, self.block(body, Place::of(Block::State))?),
            S::Goto { target, guard, actions: body } => {
                let guard = guard.as_ref().map_or(Some(Expr::Ready(ExprId::TRUE)), |guard| self.condition(guard));
                let (target, body) = (self.state(target), actions(self, body));
                K::Goto(target?, guard?, body?)
            }
            S::Require(name, formula) => self.requirement(Some(name.text.clone()), formula)?,
            S::Assert(test, message) => {
                let message = message.clone().unwrap_or_else(|| format!("`{}` must hold", self.text(test.span)).into());
                K::Assert(self.condition(test)?, message)
            }
        }))
    }

    fn state(&mut self, Ident { text, span }: &Ident) -> Option<u32> {
        // If a member has taken the name `state`, that is reported already.
        let Type::Enum(states) = self.member_type("state")? else { return None };
        let class = &self.program.classes[self.scope.class?];
        let names = class.machine.iter().flat_map(|machine| &machine.states).map(|(name, _)| name);
        self.enum_positions.get(&(states, text.clone())).copied().or_else(|| {
            let error = error("unknown-name", format!("`{}` has no state `{text}`", class.name), *span, "not found");
            self.report.fail(error.hint(suggestion(text, names)))
        })
    }

    fn equation(&mut self, left: &ast::Expr, right: &ast::Expr, initial: bool) -> Option<K> {
        const WHAT: &str = "the sides of this equation";
        let [left, right] = self.pair([left, right], None)?;
        let is_variable = |expr: &Expr| matches!(expr, Expr::Variable(_));
        if is_variable(&left.expr) && !is_variable(&right.expr) {
            self.assignable(left.side(), right.side(), WHAT)?;
        } else {
            self.common(&[left.side(), right.side()], WHAT)?;
        }
        if !left.ty.is_number() && !is_variable(&left.expr) && !is_variable(&right.expr) {
            let message = "an equation that is not between numbers needs a variable alone on one side";
            let error = error("type-mismatch", message, left.ast.span, format!("this is {}", self.describe(left.ty)));
            return self.fail(error.hint("write `name = …`; `assert` states a condition that must hold"));
        }
        Some(if initial { K::Initial(left.expr, right.expr) } else { K::Equation(left.expr, right.expr) })
    }

    fn update(&mut self, left: &ast::Expr, right: &ast::Expr) -> Option<K> {
        let (target, value) = self.assignment(left, right, self.formalism() == Some(Formalism::Entity))?;
        if target.order > 1 {
            let error = error("invalid-declaration", "an entity sets a value or its first derivative", left.span, "");
            return self.fail(error.hint("add a variable for the rate: `x' = v` and `v' = …`"));
        }
        Some(K::Update(target, value))
    }

    fn assignment(&mut self, left: &ast::Expr, right: &ast::Expr, has_dt: bool) -> Option<(Target, Expr)> {
        let (target, ty) = self.target(left)?;
        // Where the target's dimension is not checked, `pre(x) * (1 - 0.5 * dt)` is as good as `pre(x) - 0.5 * pre(x) * dt`.
        self.scope.step =
            has_dt.then_some(if ty.measure == Measure::Unchecked { Ty::real(ty.measure) } else { Ty::TIME });
        let value = self.expr(right, Some(ty.base));
        self.scope.step = None;
        let value = value?;
        self.assignable(Side { ty, span: left.span, ast: Some(left) }, value.side(), "the target and its value")?;
        Some((target, value.expr))
    }

    /// What `:=` or a causal equation writes. Whether an entity may write it is for the rules to say.
    fn target(&mut self, left: &ast::Expr) -> Option<(Target, Ty)> {
        let (mut inner, mut order) = (left, 0_u8);
        while let ExprKind::Derivative(operand) = &inner.kind {
            (inner, order) = (operand, order.saturating_add(1));
        }
        let ExprKind::Reference(segments) = &inner.kind else {
            let error = error("invalid-declaration", "the left side must be the variable that is set", left.span, "");
            return self.fail(error.hint("solve for it; only a `component` takes equations in any form"));
        };
        let (reference, named) = self.reference(inner.span, segments)?;
        let hint = match &named {
            Named::Value(Purpose::Param, _) => "a parameter is constant; declare it with `var`",
            Named::Value(Purpose::State, _) => "change the state with `goto`",
            Named::Value(Purpose::Input, _) if self.formalism().is_some_and(Formalism::is_acausal) => {
                "an input follows its source; copy it to a `var`"
            }
            Named::Value(_, ty) => {
                let ty = if order == 0 { Ty::of(ty) } else { self.expr(left, None)?.ty };
                return Some((Target { reference, order }, ty));
            }
            _ => "name one of its variables",
        };
        let message = format!("`{}` is {}, which cannot be set here", self.text(inner.span), named.noun());
        self.fail(error("invalid-declaration", message, inner.span, named.noun()).hint(hint))
    }

    pub fn connectable(&mut self, end: &ast::Expr) -> Option<(Reference, Named)> {
        let ExprKind::Reference(segments) = &end.kind else {
            let error = error("type-mismatch", "only ports can be connected", end.span, "this is an expression");
            return self
                .fail(error.hint("compute it in an equation, or give a constant as an argument: `Gain(u = 1)`"));
        };
        self.reference(end.span, segments)
    }

    /// An end of a connection: any port at all, since the rules judge whether the ends fit.
    fn end(&mut self, end: &ast::Expr) -> Option<Reference> {
        let (reference, named) = self.connectable(end)?;
        let hint = match named {
            Named::Port(_) | Named::Value(Purpose::Input | Purpose::Output, _) => return Some(reference),
            Named::Part(class) => suggestion("", self.port_names(class).map(|name| self.within(end.span, name))),
            Named::Node(_) => "bond nodes with `=>`".into(),
            _ if reference.field.is_some() => "connect the whole port, and read its variables with a sensor".into(),
            _ => "only a `port`, an `input` or an `output` can be connected; declare it as one".into(),
        };
        let message = format!("`{}` is {}, not a port", self.text(end.span), named.noun());
        self.fail(error("type-mismatch", message, end.span, "expected a port").hint(hint))
    }

    fn port_names(&self, class: ClassId) -> impl Iterator<Item = &str> {
        let members = self.program.classes[class].members.iter();
        members.filter(|m| matches!(m.kind, Port(..) | Value(Purpose::Input | Purpose::Output, _))).map(|m| &*m.name)
    }

    fn opened(&mut self, port: &ast::Expr) -> Option<Reference> {
        let (reference, named) = self.connectable(port)?;
        if let Named::Port(_) = named {
            return Some(reference);
        }
        let error = error("type-mismatch", "only a power port can be `open`", port.span, named.noun());
        self.fail(error.hint("give an unused input a value instead; an unused output needs nothing"))
    }

    /// `a -> b` in an entity or a signalflow: the update `b = a`, between ends of one type.
    fn influence(&mut self, ends: &[ast::Expr]) -> Option<Statement> {
        let (from, to) = (self.connectable(&ends[0]), self.connectable(&ends[1]));
        let (target, _) = self.target(&ends[1]).filter(|_| to.is_some())?;
        let source = self.expr(&ends[0], None).filter(|_| from.is_some())?;
        let span = ends[0].span.to(ends[1].span);
        if let (Named::Value(_, from), Named::Value(_, to)) = (from?.1, to?.1)
            && !fits(&from, &to)
        {
            return self.mismatch(span, [(&ends[0], &from), (&ends[1], &to)]);
        }
        Some(Statement { kind: K::Update(target, source.expr), span })
    }

    fn mismatch<T>(&mut self, span: Span, ends: [(&ast::Expr, &Declared); 2]) -> Option<T> {
        let [from, to] = ends.map(|(end, _)| self.text(end.span));
        let [sent, taken] = ends.map(|(_, ty)| &ty.signal.label);
        let message = format!("`{from}` carries `{sent}`, but `{to}` takes `{taken}`");
        let error = error("port-mismatch", message, span, "the ends differ");
        self.fail(error.hint(format!("declare both ends alike, or convert in an equation `{to} = …`")))
    }
}

fn fits(from: &Declared, to: &Declared) -> bool {
    let (from, to) = (&from.signal, &to.signal);
    let widens = from.ty == Type::Int && to.ty == Type::Real;
    let dimensions = from.dimension.zip(to.dimension).is_none_or(|(a, b)| a == b);
    (from.ty == to.ty || widens) && from.resource == to.resource && dimensions
}
