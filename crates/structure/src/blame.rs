//! Says, in the user's terms, which unknowns lack an equation and which equations compete.

use backplane_ir::{Diagnostic, Domain, ExprId, Exprs, Form, InstanceId, Memo, Model, Node, Origin, Role, VarId};
use rustc_hash::FxHashSet;

use crate::alias::Aliases;
use crate::incidence::Lists;
use crate::matching::Matching;
use crate::{Row, Singular};

const MOST_NAMES: usize = 8;
const MOST_LABELS: usize = 4;

/// Labels an origin, and names its instance if the diagnostic has none yet.
pub fn point_at(diagnostic: Diagnostic, model: &Model, origin: Origin, text: &str) -> Diagnostic {
    let first = diagnostic.labels.is_empty() && diagnostic.instance.is_empty();
    let diagnostic = diagnostic.label(origin.span, text);
    if first { diagnostic.instance(model.instance_path(origin.instance)) } else { diagnostic }
}

/// "`a`, `b` and `c`", without repeats, and cut short if there are many.
pub fn list(names: impl IntoIterator<Item = String>) -> String {
    let mut seen = FxHashSet::default();
    let mut names: Vec<String> = names.into_iter().filter(|name| seen.insert(name.clone())).collect();
    let more = names.len().saturating_sub(MOST_NAMES);
    names.truncate(MOST_NAMES);
    let mut quoted: Vec<String> = names.iter().map(|name| format!("`{name}`")).collect();
    quoted.extend((more > 0).then(|| format!("{more} more")));
    match quoted.split_last() {
        Some((last, [])) => last.clone(),
        Some((last, earlier)) => format!("{} and {last}", earlier.join(", ")),
        None => String::new(),
    }
}

fn count(number: usize, noun: &str) -> String {
    if number == 1 { format!("one {noun}") } else { format!("{number} {noun}s") }
}

fn visible(model: &Model, leaves: impl Iterator<Item = ExprId>) -> Vec<VarId> {
    leaves.filter_map(|leaf| model.exprs.variable_of(leaf)).filter(|&id| !model.variables[id].hidden).collect()
}

/// The errors for a maximum matching that is not perfect. `absorbed` adds origins to the rows that are combinations.
pub fn mismatch(
    model: &Model,
    rows: &[Row],
    absorbed: &[(u32, Origin)],
    unknowns: &[ExprId],
    edges: &Lists,
    matching: &Matching,
) -> Singular {
    let (spare_rows, missing) = (matching.spare_rows(), matching.spare_columns().len());
    let mut singular = Singular { deficiency: spare_rows.len() + missing, ..Singular::default() };
    if missing > 0 {
        let open = visible(model, matching.underdetermined(edges).iter().map(|&column| unknowns[column as usize]));
        singular.culprits.extend(open.iter().map(|&id| model.variables[id].instance));
        singular.diagnostics.push(underdetermined(model, &open, missing));
    }
    if !spare_rows.is_empty() {
        let rivals = matching.overdetermined(edges, spare_rows.clone());
        let among: FxHashSet<u32> = rivals.iter().copied().collect();
        let mut origins: Vec<(bool, Origin)> = rivals
            .iter()
            .map(|&row| &rows[row as usize])
            .map(|row| (row.form == Form::Connection, row.origin))
            .collect();
        origins.extend(absorbed.iter().filter(|(row, _)| among.contains(row)).map(|&(_, origin)| (true, origin)));
        origins.sort_by_key(|&(wire, origin)| (wire, origin.instance));
        let origins: Vec<Origin> = origins.into_iter().map(|(_, origin)| origin).collect();
        let columns = rivals.iter().filter_map(|&row| unknowns.get(matching.column_of[row as usize] as usize));
        singular.culprits.extend(origins.iter().map(|origin| origin.instance));
        singular.diagnostics.push(overdetermined(model, &origins, &visible(model, columns.copied()), spare_rows.len()));
    }
    singular.culprits.sort_unstable();
    singular.culprits.dedup();
    singular
}

fn underdetermined(model: &Model, open: &[VarId], missing: usize) -> Diagnostic {
    let names = list(open.iter().map(|&id| model.path(id)));
    let message = match open.len() {
        0 => format!("the model lacks {}", count(missing, "equation")),
        all if all == missing => format!("no equation determines {names}"),
        _ => format!("{names} lack {} between them", count(missing, "equation")),
    };
    let error = open.iter().take(MOST_LABELS).fold(Diagnostic::error("underdetermined", message), |error, &id| {
        let variable = &model.variables[id];
        let origin = Origin { instance: variable.instance, span: variable.span };
        point_at(error, model, origin, &format!("`{}` is not determined", model.path(id)))
    });
    error.hint("add an equation or a connection; a value that never changes is a `param`")
}

fn overdetermined(model: &Model, origins: &[Origin], unknowns: &[VarId], spare: usize) -> Diagnostic {
    let subject = match list(unknowns.iter().map(|&id| model.path(id))) {
        names if names.is_empty() => "with no unknown left to determine".to_string(),
        names => format!("for {names}"),
    };
    let error = Diagnostic::error("overdetermined", format!("{} too many {subject}", count(spare, "equation")));
    competitors(error, model, origins)
        .hint("remove one of them, or put something that yields between ideal parts, such as a resistance or a spring")
}

fn competitors(error: Diagnostic, model: &Model, origins: &[Origin]) -> Diagnostic {
    let parts = origins.iter().filter(|origin| origin.instance != InstanceId::ROOT);
    let parts = list(parts.map(|origin| model.instance_path(origin.instance)));
    let error = origins.iter().take(MOST_LABELS).fold(error, |error, &origin| {
        // Parts of one definition share the text of its equations, so the later ones are shown where declared.
        if error.labels.iter().any(|label| label.span == origin.span) && origin.instance != InstanceId::ROOT {
            error.label(model.instances[origin.instance].span, "this part has that equation too")
        } else {
            point_at(error, model, origin, "this equation competes")
        }
    });
    if parts.is_empty() { error } else { error.note(format!("the equations belong to {parts}")) }
}

/// Where all the undetermined efforts of one physical domain could shift together, says which reference is missing.
pub fn explain_floating(
    model: &mut Model,
    aliases: &Aliases,
    rows: &[Row],
    open: &FxHashSet<VarId>,
    singular: &mut Singular,
) {
    let is_open = |id: VarId| aliases.of(id).is_some_and(|(to, _)| open.contains(&to));
    let efforts = model.variables.entries().filter(|(id, _)| is_open(*id));
    let efforts: Vec<(VarId, Domain)> = efforts
        .filter_map(|(id, of)| if let Role::Effort(domain) = of.role { Some((id, domain?)) } else { None })
        .collect();
    let Some(&(_, domain)) = efforts.first() else {
        // Where only flows are open, that follows from the equations that compete, so those come first.
        singular.diagnostics.reverse();
        return;
    };
    let efforts: Vec<VarId> = efforts.into_iter().filter(|effort| effort.1 == domain).map(|effort| effort.0).collect();
    let shifted: FxHashSet<VarId> = efforts.iter().filter_map(|&id| Some(aliases.of(id)?.0)).collect();
    let mut shift = |exprs: &mut Exprs, e: ExprId| match exprs.node(e) {
        Node::Var(id, 0) if shifted.contains(&id) => ExprId::ONE,
        _ => ExprId::ZERO,
    };
    let mut memo = Memo::default();
    let mut change = |side: ExprId| model.exprs.derivative(side, &mut memo, &mut shift);
    if !rows.iter().all(|row| change(row.lhs) == change(row.rhs)) {
        return;
    }
    let (effort, part) = match domain {
        Domain::Electrical => ("potential", "a `Ground`"),
        Domain::Rotational => ("angle", "a `Fixed` or an `Inertia`"),
        Domain::Translational | Domain::Planar => ("position", "a `Fixed` or a mass"),
        Domain::Thermal => ("temperature", "a `FixedTemperature` or a `HeatCapacity`"),
        Domain::Hydraulic => ("pressure", "a reservoir or a tank"),
    };
    let names = list(efforts.iter().map(|&id| model.path(id)));
    let variable = &model.variables[efforts[0]];
    let error = Diagnostic::error("underdetermined", format!("nothing fixes the {effort} of {names}"))
        .hint(format!("connect {part} to this part of the model"));
    // A floating network also has one flow sum too many, which is the same fault.
    singular.diagnostics =
        vec![point_at(error, model, Origin { instance: variable.instance, span: variable.span }, "this port floats")];
}

/// The error for start values that contradict each other or the equations. The first of `starts` came out false.
pub fn start_conflict(model: &Model, starts: &[Row], laws: &[Row], lhs: &str, rhs: &str) -> Diagnostic {
    let name = |row: &Row| match model.exprs.node(row.lhs) {
        Node::Var(id, order) => Some(model.primed_path(id, order)),
        Node::Pre(id) => Some(model.path(id)),
        _ => None,
    };
    let first = starts.first().or(laws.first()).and_then(name);
    let message = match &first {
        Some(name) => format!("`{name}` cannot start at {rhs}: the rest of the model makes it {lhs}"),
        None => format!("an initial equation cannot hold: its sides are {lhs} and {rhs}"),
    };
    let mut error = Diagnostic::error("overdetermined", message);
    for (position, row) in starts.iter().take(MOST_LABELS).enumerate() {
        let text = if position == 0 { "this start value is one too many" } else { "this one is given too" };
        error = point_at(error, model, row.origin, text);
    }
    let others = list(starts.iter().skip(1).filter_map(name));
    if others.is_empty() {
        let origins: Vec<Origin> = laws.iter().map(|row| row.origin).collect();
        error = competitors(error, model, &origins);
    } else {
        error = error.note(format!("it is tied to {others}"));
    }
    error.hint("drop one start value, or make it a default by writing `~` for `=`")
}
