//! One run as a page holds it: the columns that matter most, thinned as their rows arrive, and its events.

use backplane_ir::{Form, IdVec, InstanceId, Kind, Model, Name, Node, Role, Type, VarId};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use crate::CELLS;
use crate::thinning::Table;

const MOST_COLUMNS: usize = 2000;
/// More than a page holds, since aliases and constants will take no room there.
const CELLS_IN_MEMORY: usize = 2_000_000;
const MOST_ROWS: usize = 40_000;
const MOST_EVENTS: usize = 2000;

/// One variable of a run, in its declared unit.
#[derive(Clone, Debug)]
pub struct Column {
    pub name: String,
    pub unit: Option<String>,
    /// The names of its values, if it is an enumeration.
    pub labels: Vec<Name>,
}

/// How much a variable says about a run, the most first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Interest {
    Mode,
    RootOutput,
    RootVariable,
    RootInput,
    /// It is integrated.
    State,
    Output,
    Other,
    PowerPort,
}

#[derive(Clone, Debug)]
struct Kept {
    /// In the rows that arrive.
    position: usize,
    column: Column,
    interest: Interest,
    /// It changes only at events.
    held: bool,
    doc: Option<Name>,
}

#[derive(Clone, Debug)]
pub struct Run {
    runs: usize,
    kept: Vec<Kept>,
    columns_seen: usize,
    table: Table,
    row: Vec<f64>,
    /// The time, the source and what happened.
    events: Vec<(f64, String, String)>,
    events_seen: usize,
    /// One event in so many is kept.
    event_stride: usize,
}

impl Run {
    /// One of `runs` that share a page.
    pub fn new(model: &Model, columns: Vec<Column>, runs: usize) -> Self {
        let interests = interests(model);
        let visible = model.variables.ids().filter(|&id| !model.variables[id].hidden);
        let ids: FxHashMap<String, VarId> = visible.map(|id| (model.path(id), id)).collect();
        let describe = |(position, column): (usize, Column)| {
            let id = ids.get(&column.name).copied();
            let variable = id.map(|id| &model.variables[id]);
            let held =
                variable.is_some_and(|v| v.ty != Type::Real || matches!(v.kind, Kind::Discrete | Kind::Assigned));
            let doc = variable.and_then(|variable| variable.doc.clone()).filter(|doc| doc.len() <= 200);
            Kept { position, column, interest: id.map_or(Interest::Other, |id| interests[id]), held, doc }
        };
        let mut kept: Vec<Kept> = columns.into_iter().enumerate().map(describe).collect();
        let columns_seen = kept.len();
        if columns_seen > MOST_COLUMNS / runs {
            // The elements of arrays give way to everything else.
            kept.sort_by_cached_key(|kept| (kept.column.name.contains('['), kept.interest));
            kept.truncate(MOST_COLUMNS / runs);
            kept.sort_by_key(|kept| kept.position);
        }
        let table = Table::new(kept.len(), MOST_ROWS.min(CELLS_IN_MEMORY / runs / (kept.len() + 1)));
        Self { runs, kept, columns_seen, table, row: Vec::new(), events: Vec::new(), events_seen: 0, event_stride: 1 }
    }

    pub fn row(&mut self, time: f64, values: &[f64]) {
        self.row.clear();
        self.row.push(time);
        self.row.extend(self.kept.iter().map(|kept| values.get(kept.position).copied().unwrap_or(f64::NAN)));
        self.table.push(&self.row);
    }

    pub fn event(&mut self, time: f64, source: &str, transition: Option<(&str, &str)>) {
        if self.events_seen.is_multiple_of(self.event_stride) {
            if self.events.len() == MOST_EVENTS {
                self.events = std::mem::take(&mut self.events).into_iter().step_by(2).collect();
                self.event_stride *= 2;
            }
            self.events.push((
                time,
                source.into(),
                transition.map_or("when".into(), |(from, to)| format!("{from} → {to}")),
            ));
        }
        self.events_seen += 1;
    }

    pub(crate) fn document(&self) -> Value {
        let runs = self.runs;
        let (mut columns, mut exact) = self.table.columns(usize::MAX);
        let (series, _) = distinct(&columns[1..]);
        let varying = 1 + series.iter().filter(|values| values.len() > 1).count();
        if varying * columns[0].len() > CELLS / runs {
            (columns, exact) = self.table.columns(CELLS / runs / varying);
        }
        let (series, uses) = distinct(&columns[1..]);
        let variable = |(kept, (series, negated)): (&Kept, (usize, bool))| {
            let Kept { column: Column { name, unit, labels }, interest, held, doc, .. } = kept;
            json!({
                "name": name, "unit": unit, "labels": labels, "doc": doc, "held": held,
                "mode": *interest == Interest::Mode, "rank": *interest as u8, "series": series, "negated": negated,
            })
        };
        json!({
            "times": encoded(&columns[0]),
            "series": series.iter().map(|values| encoded(values)).collect::<Vec<_>>(),
            "variables": self.kept.iter().zip(uses).map(variable).collect::<Vec<_>>(),
            "variablesSeen": self.columns_seen,
            "rowsSeen": self.table.rows_seen,
            "thinned": !exact,
            "events": self.events.iter().step_by(runs.div_ceil(4)).collect::<Vec<_>>(),
            "eventsSeen": self.events_seen,
        })
    }
}

/// The series that differ by more than their sign, a constant one as a single value; and for each column, which
/// series it is and whether it is its negative.
fn distinct(columns: &[Vec<f64>]) -> (Vec<&[f64]>, Vec<(usize, bool)>) {
    let (mut series, mut uses, mut known) = (Vec::new(), Vec::new(), FxHashMap::default());
    for column in columns {
        let is_constant = column.windows(2).all(|pair| pair[0] == pair[1]);
        let values = if is_constant { &column[..column.len().min(1)] } else { &column[..] };
        let bits = |sign: f64| values.iter().map(|value| (sign * value + 0.0).to_bits()).collect::<Vec<_>>();
        uses.push(known.get(&bits(-1.0)).map(|&position| (position, true)).unwrap_or_else(|| {
            let position = *known.entry(bits(1.0)).or_insert(series.len());
            series.extend((position == series.len()).then_some(values));
            (position, false)
        }));
    }
    (series, uses)
}

fn encoded(values: &[f64]) -> String {
    STANDARD.encode(values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<u8>>())
}

fn interests(model: &Model) -> IdVec<VarId, Interest> {
    let by_role = |variable: &backplane_ir::Variable| match (variable.role, variable.instance == InstanceId::ROOT) {
        (Role::Effort(_) | Role::Flow(_), _) => Interest::PowerPort,
        (Role::Output, true) => Interest::RootOutput,
        (Role::Local, true) => Interest::RootVariable,
        (Role::Input, true) => Interest::RootInput,
        (Role::Output, false) => Interest::Output,
        _ => Interest::Other,
    };
    let mut interests: IdVec<VarId, Interest> = model.variables.iter().map(by_role).collect();
    for side in model.equations.iter().filter(|e| e.form != Form::Connection).flat_map(|e| [e.lhs, e.rhs]) {
        model.exprs.visit(side, |_, node| {
            if let Node::Var(variable, 1..) = node
                && interests[variable] != Interest::PowerPort
            {
                interests[variable] = interests[variable].min(Interest::State);
            }
            true
        });
    }
    model.automata.iter().for_each(|automaton| interests[automaton.variable] = Interest::Mode);
    interests
}
