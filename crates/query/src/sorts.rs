//! Finds what each column holds. A rule that takes a port for a part would never match, so it is refused.

use backplane_ir::{Diagnostic, Span};
use petgraph::unionfind::UnionFind;

use crate::program::{Argument, Atom, Clause, Fold, GoalKind, Program, Term, walk};
use crate::relations::{BUILT_IN, Sort};
use crate::value::{Operator, Value};

/// What is known of a place: nothing, its sort, or that it goes with a column or a variable.
#[derive(Clone, Copy)]
enum Known {
    Nothing,
    Sort(Sort),
    Like(usize),
}

struct Inference {
    classes: UnionFind<usize>,
    /// By class, with the goal that showed it.
    sorts: Vec<Option<(Sort, Span)>>,
    columns: Vec<Vec<Known>>,
}

pub fn infer(program: &mut Program, errors: &mut Vec<Diagnostic>) {
    let mut inference = Inference { classes: UnionFind::new(0), sorts: Vec::new(), columns: Vec::new() };
    for (position, relation) in program.relations.iter().enumerate() {
        let column = |sort: &Option<Sort>| match position < BUILT_IN.len() {
            true => sort.map_or(Known::Nothing, Known::Sort),
            false => inference.fresh(),
        };
        let columns = relation.sorts.iter().map(column).collect();
        inference.columns.push(columns);
    }
    errors.extend(program.clauses.iter().filter_map(|clause| inference.clause(clause)));
    for (relation, columns) in program.relations.iter_mut().zip(&inference.columns) {
        relation.sorts = columns.iter().map(|&column| Some(inference.sort(column, Span::NONE)?.0)).collect();
    }
}

impl Inference {
    fn fresh(&mut self) -> Known {
        self.sorts.push(None);
        Known::Like(self.classes.new_set())
    }

    fn sort(&self, known: Known, here: Span) -> Option<(Sort, Span)> {
        match known {
            Known::Nothing => None,
            Known::Sort(sort) => Some((sort, here)),
            Known::Like(member) => self.sorts[self.classes.find(member)],
        }
    }

    /// The first conflict.
    fn clause(&mut self, clause: &Clause) -> Option<Diagnostic> {
        let variables: Vec<Known> = clause.variables.iter().map(|_| self.fresh()).collect();
        let demands = self.demands(clause, &variables);
        demands.into_iter().find_map(|(argument, wanted, span)| {
            let ((found, shown), (wanted, _)) = self.unify(known(&argument, &variables), wanted, span)?;
            let subject = match &argument {
                Argument::Variable(variable) => format!("`{}`", clause.variables[*variable].text),
                Argument::Constant(value) => format!("`{}`", value.literal()),
            };
            let message = format!("{subject} is {}, and is used as {}", found.noun(), wanted.noun());
            let error = Diagnostic::error("type-mismatch", message).label(span, format!("needs {}", wanted.noun()));
            Some(error.label(shown, format!("makes it {}", found.noun())).hint("check the order of the columns"))
        })
    }

    /// Each value of a clause, with what its place asks of it.
    fn demands(&self, clause: &Clause, variables: &[Known]) -> Vec<(Argument, Known, Span)> {
        const NUMBER: Known = Known::Sort(Sort::Number);
        fn operands(term: &Term, wanted: Known, span: Span, demands: &mut Vec<(Argument, Known, Span)>) {
            match term {
                Term::Plain(argument) => demands.push((argument.clone(), wanted, span)),
                Term::Apply(_, terms) => terms.iter().for_each(|term| operands(term, NUMBER, span, demands)),
            }
        }
        let of_atom = |atom: &Atom, span| {
            let columns = atom.arguments.iter().zip(&self.columns[atom.relation.0 as usize]);
            columns.map(|(argument, &column)| (argument.clone(), column, span)).collect::<Vec<_>>()
        };
        let mut demands = Vec::new();
        walk(&clause.body, None, &mut |goal, _| match &goal.kind {
            GoalKind::Atom(atom) => demands.extend(of_atom(atom, goal.span)),
            GoalKind::Compare(_, [a, b]) => {
                for (side, other) in [(a, b), (b, a)] {
                    let other = if let Term::Plain(other) = other { known(other, variables) } else { NUMBER };
                    operands(side, other, goal.span, &mut demands);
                }
            }
            GoalKind::Inner(inner) => {
                let Some((fold, result)) = inner.fold else { return };
                demands.push((Argument::Variable(result), NUMBER, goal.span));
                if let Fold::By(Operator::Add | Operator::Min | Operator::Max) = fold {
                    demands.push((inner.terms[0].clone(), NUMBER, goal.span));
                }
            }
        });
        demands.extend(of_atom(&clause.head, clause.span));
        demands
    }

    /// The two sorts, if they differ.
    fn unify(&mut self, a: Known, b: Known, here: Span) -> Option<((Sort, Span), (Sort, Span))> {
        let (first, second) = (self.sort(a, here), self.sort(b, here));
        if let Some(conflict) = first.zip(second).filter(|(a, b)| a.0 != b.0) {
            return Some(conflict);
        }
        if let (Known::Like(a), Known::Like(b)) = (a, b) {
            self.classes.union(a, b);
        }
        for side in [a, b] {
            if let Known::Like(member) = side {
                self.sorts[self.classes.find_mut(member)] = first.or(second);
            }
        }
        None
    }
}

/// Text may be a name or any path.
fn known(argument: &Argument, variables: &[Known]) -> Known {
    match argument {
        Argument::Variable(variable) => variables[*variable],
        Argument::Constant(Value::Number(_)) => Known::Sort(Sort::Number),
        Argument::Constant(_) => Known::Nothing,
    }
}
