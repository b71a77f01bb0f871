//! Derives the relations that are asked for, stratum by stratum. Each round of a recursion joins only the newest rows.

use backplane_ir::{Diagnostic, Id, IdVec};
use rustc_hash::FxHashMap;

use crate::facts::Facts;
use crate::plan::{self, Catalogue, Step};
use crate::program::{Argument, Atom, Clause, Goal, GoalKind, Program, RelationId};
use crate::relations::BUILT_IN;
use crate::search::{MAX_TRIES, Search, Stop, UNBOUND};
use crate::table::{Row, Table};
use crate::value::{Cell, Value, Values};

const MAX_ROWS: usize = 5_000_000;
/// Only arithmetic can keep a recursion from ending.
const MAX_NEW_NUMBERS: usize = 200_000;

pub struct Database<'a> {
    pub program: &'a Program,
    pub tables: IdVec<RelationId, Table>,
    pub values: Values,
    /// By row: of each violation, and with `explains` of every derived fact.
    pub reasons: IdVec<RelationId, Vec<Reason<'a>>>,
    explains: bool,
    /// The relations that are being derived.
    growing: &'a [RelationId],
}

/// The first match that gave a fact. The facts that it reads are older.
pub struct Reason<'a> {
    pub clause: &'a Clause,
    pub goals: &'a [Goal],
    pub bindings: Vec<Cell>,
}

struct Plan<'a> {
    clause: &'a Clause,
    goals: &'a [Goal],
    steps: Vec<Step<'a>>,
    /// The relation of which it reads only the newest rows.
    newest: Option<RelationId>,
}

impl<'a> Database<'a> {
    pub fn derive(
        program: &'a Program,
        mut wanted: Vec<RelationId>,
        facts: &Facts,
        explains: bool,
    ) -> Result<Self, Box<Diagnostic>> {
        let mut needed = vec![false; program.relations.len()];
        while let Some(relation) = wanted.pop() {
            if !std::mem::replace(&mut needed[relation.index()], true) {
                wanted.extend(&program.relations[relation].reads);
            }
        }
        let tables = program.relations.ids().map(|_| Table::default()).collect();
        let reasons = program.relations.ids().map(|_| Vec::new()).collect();
        let mut database = Self { program, tables, values: Values::default(), reasons, explains, growing: &[] };
        for stratum in program.strata.iter().filter(|stratum| needed[stratum[0].index()]) {
            match BUILT_IN.get(stratum[0].index()) {
                Some(built_in) => (built_in.rows)(facts, &mut |row| {
                    database.tables[stratum[0]].insert(row.iter().map(|v| database.values.intern(v.clone())).collect());
                }),
                None => database.saturate(stratum)?,
            }
        }
        Ok(database)
    }

    fn saturate(&mut self, stratum: &'a [RelationId]) -> Result<(), Box<Diagnostic>> {
        let program = self.program;
        self.growing = stratum;
        let mut plans = Vec::new();
        for clause in stratum.iter().flat_map(|&id| &program.relations[id].clauses).map(|&at| &program.clauses[at]) {
            clause.body.iter().for_each(|goals| self.plan(clause, goals, &mut plans));
        }
        plans.iter().filter(|plan| plan.newest.is_none()).try_for_each(|plan| self.run(plan, 0..0, usize::MAX))?;
        let most_values = self.values.all.len() + MAX_NEW_NUMBERS;
        let mut read = vec![0; plans.len()];
        loop {
            let mut grew = false;
            for (plan, read) in plans.iter().zip(&mut read) {
                let rows = plan.newest.map_or(0, |relation| self.tables[relation].rows.len());
                if rows > *read {
                    self.run(plan, std::mem::replace(read, rows)..rows, most_values)?;
                    grew = true;
                }
            }
            if !grew {
                return Ok(());
            }
        }
    }

    /// Adds a plan for each recursive atom, or one if there is none.
    fn plan(&mut self, clause: &'a Clause, goals: &'a [Goal], plans: &mut Vec<Plan<'a>>) {
        let recursive = goals.iter().enumerate().filter_map(|(position, goal)| match &goal.kind {
            GoalKind::Atom(atom) if self.growing.contains(&atom.relation) => Some(Some((position, atom.relation))),
            _ => None,
        });
        let starts: Vec<_> = recursive.collect();
        for &start in if starts.is_empty() { &[None] } else { &starts[..] } {
            let (first, newest) = start.unzip();
            let steps = plan::steps(goals, first, &mut vec![false; clause.variables.len()], self);
            plans.extend(steps.map(|steps| Plan { clause, goals, steps, newest }));
        }
    }

    pub fn search(&mut self, bindings: Vec<Cell>) -> Search<'_> {
        let (tables, values) = (&self.tables, &mut self.values);
        Search { tables, values, bindings, newest: 0..0, tries: 0, settled: FxHashMap::default() }
    }

    fn run(
        &mut self,
        plan: &Plan<'a>,
        newest: std::ops::Range<usize>,
        most_values: usize,
    ) -> Result<(), Box<Diagnostic>> {
        let Plan { clause, goals, .. } = *plan;
        let (head, keeps_reasons) = (clause.head.relation, self.explains || clause.complaint.is_some());
        let (mut fresh, mut reasons) = (Table::default(), Vec::new());
        let mut search = Search { newest, ..self.search(vec![UNBOUND; clause.variables.len()]) };
        let outcome = search.solve(&plan.steps, None, &mut |search| {
            let (row, table) = (search.row(&clause.head.arguments), &search.tables[head]);
            if table.position(&row).is_none() && fresh.insert(row) && keeps_reasons {
                reasons.push(Reason { clause, goals, bindings: search.bindings.clone() });
            }
            let fits = table.rows.len() + fresh.rows.len() <= MAX_ROWS && search.values.all.len() <= most_values;
            if fits { Ok(()) } else { Err(Stop::Enough) }
        });
        let name = &self.program.relations[head].name.text;
        let limit = |message| Diagnostic::error("limit", message).label(clause.span, "by this rule");
        match outcome {
            Ok(()) => {}
            Err(Stop::Fault(fault)) => return Err(fault.diagnostic().into()),
            Err(Stop::Exhausted) => {
                let error = limit(format!("`{name}` has tried more than {MAX_TRIES} combinations of rows"));
                return Err(error.hint("join its conditions through shared variables").into());
            }
            Err(Stop::Enough) if self.values.all.len() > most_values => {
                let error = limit(format!("the recursion of `{name}` has made more than {MAX_NEW_NUMBERS} numbers"));
                return Err(error.hint("bound the arithmetic with a comparison, since a cycle never ends it").into());
            }
            Err(Stop::Enough) => {
                let error = limit(format!("`{name}` has more than {MAX_ROWS} rows"));
                return Err(error.hint("follow paths from the few parts that matter, not between all pairs").into());
            }
        }
        fresh.rows.into_iter().for_each(|row| _ = self.tables[head].insert(row));
        self.reasons[head].extend(reasons);
        Ok(())
    }
}

impl Catalogue for Database<'_> {
    fn estimate(&mut self, atom: &Atom, columns: &[usize]) -> usize {
        // Of a relation that is still empty, guess that each column that is not given doubles the matches.
        if self.growing.contains(&atom.relation) {
            return 1 << (atom.arguments.len() - columns.len()).min(16);
        }
        let constant = |&column: &usize| match &atom.arguments[column] {
            Argument::Constant(value) => Some(self.intern(value)),
            Argument::Variable(_) => None,
        };
        let key: Option<Row> = columns.iter().map(constant).collect();
        let (index, table) = (self.index(atom, columns), &self.tables[atom.relation]);
        key.map_or_else(|| table.spread(index), |key| table.matches(index, &key).len())
    }

    fn index(&mut self, atom: &Atom, columns: &[usize]) -> usize {
        self.tables[atom.relation].index(columns)
    }

    fn intern(&mut self, value: &Value) -> Cell {
        self.values.intern(value.clone())
    }
}
