//! The names of an FMU as other languages see them: `a.b[1]` is an element of `b` in the group `a`.

use backplane_design::foreign::{Argument, Given, Member, MemberKind, Scalar};
use backplane_ir::{Diagnostic, ExprId, Name};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Res;
use crate::description::{Base, Causality, Description, Variable};

/// The parameter that we add. Giving it a value chooses co-simulation.
pub const STEP: &str = "communication_step";

pub fn scalar(variable: &Variable) -> Scalar {
    match variable.base {
        Base::Float32 | Base::Float64 => Scalar::Real(variable.measure.symbol()),
        Base::Boolean => Scalar::Bool,
        _ => Scalar::Int,
    }
}

pub fn members(description: &Description, within: &[Name]) -> Vec<Member> {
    let step = description.cosimulation.as_ref().filter(|_| within.is_empty()).map(|interface| {
        let kind = MemberKind::Parameter(Scalar::Real(Some("s".into())));
        Member { name: STEP.into(), rank: 0, kind, span: interface.span }
    });
    let own = description.variables.iter().filter_map(|variable| member(variable, within));
    let mut seen = FxHashSet::default();
    step.into_iter().chain(own).filter(|member| seen.insert(member.name.clone())).collect()
}

/// The member of the group `within` that is the variable or holds it. No path can spell a name such as `der(x)`.
fn member(variable: &Variable, within: &[Name]) -> Option<Member> {
    let mut steps = variable.name.split('.').map(|step| step.split_once('[').unwrap_or((step, "")));
    if variable.name.contains(['(', '\'']) || !within.iter().all(|name| steps.next().is_some_and(|of| *of.0 == **name))
    {
        return None;
    }
    let (name, indices) = steps.next()?;
    let rank = indices.split_terminator(',').count();
    let (rank, kind) = match variable.causality {
        _ if steps.next().is_some() => (rank, MemberKind::Group),
        Causality::Parameter => (rank + variable.shape.len(), MemberKind::Parameter(scalar(variable))),
        Causality::Input => (rank + variable.shape.len(), MemberKind::Input(scalar(variable))),
        Causality::Output => (rank + variable.shape.len(), MemberKind::Output(scalar(variable))),
        Causality::Local => (rank + variable.shape.len(), MemberKind::Variable(scalar(variable))),
    };
    Some(Member { name: name.into(), rank, kind, span: variable.span })
}

/// The name of each element. Indices count from 1, and the last runs fastest.
pub fn element_names(variable: &Variable) -> impl Iterator<Item = String> {
    (0..variable.len()).map(|mut rest| {
        let mut indices = Vec::new();
        for size in variable.shape.iter().rev() {
            indices.insert(0, (rest % size + 1).to_string());
            rest /= size;
        }
        if indices.is_empty() { variable.name.clone() } else { format!("{}[{}]", variable.name, indices.join(",")) }
    })
}

/// The value of each element that an argument reaches, by the element's name.
pub fn spread(description: &Description, arguments: &[Argument]) -> Res<FxHashMap<String, ExprId>> {
    let mut given = FxHashMap::default();
    for Argument { path, value, span } in arguments {
        let refuse = |code, reason: String| -> Box<Diagnostic> {
            Diagnostic::error(code, format!("cannot set `{path}`: {reason}")).label(*span, "").into()
        };
        let mut reached: Vec<(Vec<u64>, String)> =
            (**path == *STEP).then(|| (vec![], STEP.into())).into_iter().collect();
        for variable in description.variables.iter().filter(|of| stem(&of.name) == stem(path)) {
            let before = reached.len();
            reached.extend(element_names(variable).filter_map(|name| Some((indices_after(path, &name)?, name))));
            if reached.len() > before && !variable.settable && variable.causality != Causality::Input {
                return Err(refuse("unsupported", "the FMU calculates it, or it is constant or structural".into()));
            }
        }
        reached.sort();
        let mut values = Vec::new();
        flatten(value, &mut values);
        if reached.is_empty() {
            return Err(refuse("index-range", "the FMU has no such element".into()));
        } else if matches!(value, Given::List(_)) && values.len() != reached.len() {
            return Err(refuse("index-range", format!("it has {} elements, not {}", reached.len(), values.len())));
        }
        given.extend(reached.into_iter().map(|(_, name)| name).zip(values.into_iter().cycle()));
    }
    Ok(given)
}

fn stem(name: &str) -> &str {
    name.split_once('[').map_or(name, |(stem, _)| stem)
}

/// The indices that lead from `path` to the element `name`, if any do.
fn indices_after(path: &str, name: &str) -> Option<Vec<u64>> {
    match name.strip_prefix(path)? {
        "" => Some(Vec::new()),
        rest => rest.strip_prefix('[')?.strip_suffix(']')?.split(',').map(|index| index.parse().ok()).collect(),
    }
}

fn flatten(given: &Given, values: &mut Vec<ExprId>) {
    match given {
        Given::One { expr, .. } => values.push(*expr),
        Given::List(items) => items.iter().for_each(|item| flatten(item, values)),
    }
}
