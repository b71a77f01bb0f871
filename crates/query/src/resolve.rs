//! From the syntax tree to a program: finds what each name means, and multiplies out `or`.
//!
//! `heavy(p, 2 * m) if …` becomes `heavy(p, _1) if … and _1 == 2 * m`, so that an atom holds only variables and text.

use backplane_ir::{Cmp, Diagnostic, Name, Span};
use rustc_hash::FxHashMap;

use crate::program::*;
use crate::relations::BUILT_IN;
use crate::syntax::{Expr, Node, Rule, Set, Word};
use crate::value::{Operator, Value};
use crate::{plan, sorts, strata, unknown};

const MAX_ALTERNATIVES: usize = 256;

type Resolved<T> = Result<T, Box<Diagnostic>>;

/// The rules of `sets` as one program. A `query` becomes the last relation, with a column for each of its variables.
pub fn program(sets: &[&Set], query: Option<Expr>) -> Result<Program, Vec<Diagnostic>> {
    let (mut program, mut names, mut errors) = (Program::default(), FxHashMap::default(), Vec::new());
    for built_in in BUILT_IN {
        let columns = built_in.columns.iter().map(|&(column, _)| column.into()).collect();
        let name = Word { text: built_in.name.into(), span: Span::NONE };
        let sorts = built_in.columns.iter().map(|&(_, sort)| sort).collect();
        let relation = Relation { name, columns, sorts, clauses: Vec::new(), reads: Vec::new() };
        names.insert(built_in.name.into(), program.relations.push(relation));
    }
    // A set's own relation hides a built-in one, so that a new built-in relation breaks no rule set.
    let rules = || sets.iter().flat_map(|set| set.rules.iter().map(|rule| (&*set.name.text, rule)));
    for (_, rule) in rules() {
        if names.get(&rule.name.text).is_none_or(|known: &RelationId| (known.0 as usize) < BUILT_IN.len()) {
            names.insert(rule.name.text.clone(), declare(&mut program, rule));
        }
    }
    let query = query.map(|goal| query_rule(goal, &program, &names));
    names.extend(query.iter().map(|rule| (rule.name.text.clone(), declare(&mut program, rule))));
    for (set, rule) in rules().chain(query.iter().map(|rule| ("", rule))) {
        let scope = Scope { program: &program, names: &names, visible: vec![], variables: vec![], mentions: vec![] };
        match scope.clause(set, rule).and_then(|clause| plan::check_safety(&clause).map(|()| clause)) {
            Ok(clause) => {
                program.relations[clause.head.relation].clauses.push(program.clauses.len());
                program.clauses.push(clause);
            }
            Err(error) => errors.push(*error),
        }
    }
    sorts::infer(&mut program, &mut errors);
    strata::order(&mut program, &mut errors);
    if errors.is_empty() { Ok(program) } else { Err(errors) }
}

fn declare(program: &mut Program, rule: &Rule) -> RelationId {
    let column = |(argument, position): (&Expr, usize)| match &argument.node {
        Node::Name(name) => name.clone(),
        _ => format!("column{position}").into(),
    };
    let columns: Vec<Name> = rule.arguments.iter().zip(1..).map(column).collect();
    let sorts = vec![None; columns.len()];
    program.relations.push(Relation { name: rule.name.clone(), columns, sorts, clauses: vec![], reads: vec![] })
}

/// A lone name asks for the whole of that relation.
fn query_rule(mut goal: Expr, program: &Program, names: &FxHashMap<Name, RelationId>) -> Rule {
    let (span, mut columns) = (goal.span, Vec::new());
    let variable = |name: Name, span| Expr { node: Node::Name(name), span };
    if let Node::Name(name) = &goal.node {
        let columns = names.get(name).map(|&id| &program.relations[id].columns[..]).unwrap_or_default();
        let distinct = columns.iter().enumerate().map(|(at, name)| match columns[..at].contains(name) {
            true => variable(format!("{name}{}", at + 1).into(), span),
            false => variable(name.clone(), span),
        });
        goal.node = Node::Call(Word { text: name.clone(), span }, distinct.collect());
    }
    goal.names(&mut columns);
    let is_first =
        |&(at, word): &(usize, &Word)| &*word.text != "_" && columns[..at].iter().all(|w| w.text != word.text);
    let arguments =
        columns.iter().enumerate().filter(is_first).map(|(_, w)| variable(w.text.clone(), w.span)).collect();
    let name = Word { text: "the query".into(), span };
    Rule { severity: None, name, arguments, message: None, body: Some(goal), doc: None, head: span }
}

struct Scope<'a> {
    program: &'a Program,
    names: &'a FxHashMap<Name, RelationId>,
    visible: Vec<Variable>,
    variables: Vec<Word>,
    mentions: Vec<(Span, Variable)>,
}

fn misplaced<T>(message: impl Into<String>, span: Span, hint: impl Into<String>) -> Resolved<T> {
    Err(Diagnostic::error("type-mismatch", message).label(span, "").hint(hint).into())
}

fn equal(variable: Variable, term: Term, span: Span) -> Goal {
    Goal { kind: GoalKind::Compare(Cmp::Eq, [Term::Plain(Argument::Variable(variable)), term]), span }
}

fn with(mut body: Body, goals: &[Goal]) -> Body {
    body.iter_mut().for_each(|alternative| alternative.extend_from_slice(goals));
    body
}

impl Scope<'_> {
    fn clause(mut self, set: &str, rule: &Rule) -> Resolved<Clause> {
        self.open(rule.arguments.iter().chain(&rule.body));
        let body = rule.body.as_ref().map_or(Ok(vec![Vec::new()]), |body| self.condition(body))?;
        let mut computed = Vec::new();
        let head = self.atom(&rule.name, &rule.arguments, true, &mut computed)?;
        let message = rule.message.as_ref().map_or(Ok(Vec::new()), |message| self.message(message))?;
        let (name, hint) = (format!("{set}.{}", rule.name.text), rule.doc.clone());
        let complaint = rule.severity.map(|severity| Complaint { severity, rule: name, message, hint });
        let first = self.program.relations[head.relation].clauses.first().map(|&at| &self.program.clauses[at]);
        if let Some(first) = first.filter(|first| first.complaint.as_ref().map(|c| c.severity) != rule.severity) {
            let message = format!("the rules for `{}` differ in whether it is an error or a warning", rule.name.text);
            let error = Diagnostic::error("invalid-declaration", message).label(rule.head, "");
            return Err(error.label(first.span, "its first rule").hint("start each of them alike").into());
        }
        let Scope { variables, mentions, .. } = self;
        Ok(Clause { head, body: with(body, &computed), variables, mentions, complaint, span: rule.head })
    }

    /// Text, and a variable for each `{name}`.
    fn message(&mut self, message: &Word) -> Resolved<Vec<Argument>> {
        let (mut pieces, mut rest) = (Vec::new(), &*message.text);
        while let Some((before, (name, after))) = rest.split_once('{').and_then(|(a, b)| Some((a, b.split_once('}')?)))
        {
            let end = message.span.end - after.len() as u32 - 1;
            let word = Word { text: name.into(), span: Span { start: end - name.len() as u32, end, ..message.span } };
            let known = self.visible.iter().map(|&variable| &*self.variables[variable].text);
            let variable = self.find(name).ok_or_else(|| unknown("variable", &word, known))?;
            pieces.extend([Argument::Constant(Value::text(before)), Argument::Variable(variable)]);
            rest = after;
        }
        pieces.push(Argument::Constant(Value::text(rest)));
        Ok(pieces)
    }

    fn find(&self, name: &str) -> Option<Variable> {
        self.visible.iter().copied().find(|&variable| &*self.variables[variable].text == name)
    }

    fn fresh(&mut self, text: &str, span: Span) -> Variable {
        self.variables.push(Word { text: text.into(), span });
        self.variables.len() - 1
    }

    /// Declares the variables of a scope.
    fn open<'e>(&mut self, exprs: impl Iterator<Item = &'e Expr>) {
        let mut words = Vec::new();
        exprs.for_each(|expr| expr.names(&mut words));
        for word in words {
            if &*word.text != "_" && self.find(&word.text).is_none() {
                let variable = self.fresh(&word.text, word.span);
                self.visible.push(variable);
            }
        }
    }

    fn condition(&mut self, expr: &Expr) -> Resolved<Body> {
        let mut goals = Vec::new();
        let kind = match &expr.node {
            Node::Or(parts) | Node::And(parts) => return self.combination(expr, parts),
            Node::Not(inner) => GoalKind::Inner(self.inner(&[], inner)?),
            Node::Call(name, arguments) => GoalKind::Atom(self.atom(name, arguments, false, &mut goals)?),
            Node::Compare(cmp, sides) => {
                GoalKind::Compare(*cmp, [self.term(&sides[0], &mut goals)?, self.term(&sides[1], &mut goals)?])
            }
            _ => return misplaced("a value is no condition", expr.span, "write a relation or a comparison"),
        };
        goals.push(Goal { kind, span: expr.span });
        Ok(vec![goals])
    }

    fn combination(&mut self, whole: &Expr, parts: &[Expr]) -> Resolved<Body> {
        let mut body = self.condition(&parts[0])?;
        for part in &parts[1..] {
            let next = self.condition(part)?;
            match whole.node {
                Node::Or(_) => body.extend(next),
                _ => body = next.iter().flat_map(|goals| with(body.clone(), goals)).collect(),
            }
            if body.len() > MAX_ALTERNATIVES {
                let message = format!("this condition has more than {MAX_ALTERNATIVES} cases");
                let error = Diagnostic::error("limit", message).label(whole.span, "");
                return Err(error.hint("give each `or` a relation of its own").into());
            }
        }
        Ok(body)
    }

    fn inner(&mut self, terms: &[Expr], condition: &Expr) -> Resolved<Inner> {
        let (first, visible, mentioned) = (self.variables.len(), self.visible.len(), self.mentions.len());
        self.open(terms.iter().chain([condition]));
        let (body, mut computed) = (self.condition(condition)?, Vec::new());
        let terms = terms.iter().map(|term| self.argument(term, true, &mut computed)).collect::<Resolved<_>>()?;
        self.visible.truncate(visible);
        let reads = self.mentions[mentioned..].iter().map(|mention| mention.1).filter(|&read| read < first).collect();
        Ok(Inner { fold: None, terms, body: with(body, &computed), reads, locals: first..self.variables.len() })
    }

    fn atom(&mut self, name: &Word, given: &[Expr], is_head: bool, goals: &mut Vec<Goal>) -> Resolved<Atom> {
        let known = || self.program.relations.iter().map(|relation| &*relation.name.text);
        let &relation = self.names.get(&name.text).ok_or_else(|| unknown("relation", name, known()))?;
        let columns = &self.program.relations[relation].columns;
        if columns.len() != given.len() {
            let has = backplane_ir::counted(columns.len(), "column");
            let message = format!("`{}` has {has}, not {}", name.text, given.len());
            let hint = format!("it is `{}({})`; `_` stands for any value", name.text, columns.join(", "));
            return misplaced(message, name.span, hint);
        }
        let arguments = given.iter().map(|expr| self.argument(expr, is_head, goals)).collect::<Resolved<_>>()?;
        Ok(Atom { relation, arguments })
    }

    /// A number to be matched is compared, so that its dimension is checked. One that `is_result` stands as it is.
    fn argument(&mut self, expr: &Expr, is_result: bool, goals: &mut Vec<Goal>) -> Resolved<Argument> {
        match self.term(expr, goals)? {
            Term::Plain(plain) if is_result || !matches!(plain, Argument::Constant(Value::Number(_))) => Ok(plain),
            term => {
                let variable = self.fresh("_", Span::NONE);
                goals.push(equal(variable, term, expr.span));
                Ok(Argument::Variable(variable))
            }
        }
    }

    fn term(&mut self, expr: &Expr, goals: &mut Vec<Goal>) -> Resolved<Term> {
        let mut apply = |operator, a, b: Option<&Expr>| {
            let zero = Term::Plain(Argument::Constant(Value::pure(0.0)));
            Ok(Term::Apply(operator, [self.term(a, goals)?, b.map_or(Ok(zero), |b| self.term(b, goals))?].into()))
        };
        let variable = match &expr.node {
            Node::Literal(value) => return Ok(Term::Plain(Argument::Constant(value.clone()))),
            Node::Apply(operator, operands) => return apply(*operator, &operands[0], Some(&operands[1])),
            Node::Call(name, arguments) => {
                return match (&*name.text, &arguments[..]) {
                    ("abs", [a]) => apply(Operator::Abs, a, None),
                    ("min", [a, b]) => apply(Operator::Min, a, Some(b)),
                    ("max", [a, b]) => apply(Operator::Max, a, Some(b)),
                    _ => {
                        let hint = "the functions are `abs(a)`, `min(a, b)` and `max(a, b)`, and an aggregate \
                            is written `count(x for …)`";
                        misplaced(format!("`{}(…)` has no value", name.text), expr.span, hint)
                    }
                };
            }
            Node::Name(name) => {
                let variable = self.find(name).unwrap_or_else(|| self.fresh(name, expr.span));
                self.mentions.push((expr.span, variable));
                variable
            }
            Node::Aggregate(name, terms, condition) => {
                let fold = match (&*name.text, terms.len()) {
                    ("count", 1..) => Fold::Count,
                    ("sum", 1) => Fold::By(Operator::Add),
                    ("min", 1) => Fold::By(Operator::Min),
                    ("max", 1) => Fold::By(Operator::Max),
                    _ => {
                        let hint = "`count` takes one or more values before `for`, and `sum`, `min` and `max` one";
                        return misplaced("this is no aggregate", expr.span, hint);
                    }
                };
                let (inner, result) = (self.inner(terms, condition)?, self.fresh("_", Span::NONE));
                goals.push(Goal {
                    kind: GoalKind::Inner(Inner { fold: Some((fold, result)), ..inner }),
                    span: expr.span,
                });
                result
            }
            _ => return misplaced("a condition is no value", expr.span, "join conditions with `and` or `or`"),
        };
        Ok(Term::Plain(Argument::Variable(variable)))
    }
}
