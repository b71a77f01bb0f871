//! The columns of a trace: which variables they are, and their values in the declared units.

use std::collections::HashSet;

use backplane_ir::{self as ir, Equation, Form, InstanceId, Kind, Name, Origin, Type, VarId, Variable, did_you_mean};
pub(crate) use backplane_units::in_unit;

use crate::{Error, Model};

/// One variable of a trace. Time is not a column.
#[derive(Clone, Debug)]
pub struct Column {
    pub(crate) name: String,
    ty: ColumnType,
    unit: Option<Name>,
    /// The values of an enumeration.
    pub(crate) labels: Vec<Name>,
}

/// What the numbers of a column stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ColumnType {
    /// A quantity in the column's unit.
    Real,
    /// A whole number.
    Int,
    /// 0 or 1.
    Bool,
    /// A value that [`Column::label`] names. The state of an automaton is one.
    Enumeration,
}

impl Column {
    /// The dotted path of the variable.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What its numbers stand for.
    pub fn value_type(&self) -> ColumnType {
        self.ty
    }

    /// The declared unit, which its values are in.
    pub fn unit(&self) -> Option<&str> {
        self.unit.as_deref()
    }

    /// The name of a value, if the column is an enumeration.
    pub fn label(&self, value: f64) -> Option<&str> {
        self.labels.get(value as usize).filter(|_| value >= 0.0).map(|label| &**label)
    }

    /// A value as one would write it in a model, without its unit.
    pub fn show(&self, value: f64) -> String {
        match self.label(value) {
            Some(label) => label.into(),
            None if self.ty == ColumnType::Bool => (value != 0.0).to_string(),
            None => backplane_print::number(&mut zmij::Buffer::new(), value).into(),
        }
    }

    pub(crate) fn of(model: &ir::Model, id: VarId) -> Self {
        let variable = &model.variables[id];
        let (ty, labels) = match variable.ty {
            Type::Real => (ColumnType::Real, Vec::new()),
            Type::Int => (ColumnType::Int, Vec::new()),
            Type::Bool => (ColumnType::Bool, Vec::new()),
            Type::Enum(id) => (ColumnType::Enumeration, model.enumerations[id].values.clone()),
        };
        Self { name: model.path(id), ty, unit: variable.unit.map(|unit| model.units[unit].symbol.clone()), labels }
    }
}

/// The variables that `patterns` ask for, in the order asked, each once.
/// A pattern takes parameters only if it matches nothing else. One that matches nothing may yet match an object.
pub(crate) fn select(model: &ir::Model, patterns: &[String]) -> Result<Vec<VarId>, Error> {
    let visible = || model.variables.ids().filter(|&id| !model.variables[id].hidden);
    let varies = |id: &VarId| !model.variables[*id].kind.is_parameter();
    if patterns.is_empty() {
        return Ok(visible().filter(varies).collect());
    }
    // A path ends in the variable's own name, which rules out most without spelling theirs.
    let endings: Vec<&str> = patterns.iter().filter_map(|pattern| pattern.rsplit('*').next()).collect();
    let may_match = |&id: &VarId| {
        let name = &*model.variables[id].name;
        endings.iter().any(|ending| ending.ends_with(name) || name.ends_with(ending))
    };
    let with_path = |id: VarId| (id, model.path(id));
    let paths: Vec<(VarId, String)> = visible().filter(may_match).map(with_path).collect();
    let (mut chosen, mut seen) = (Vec::new(), HashSet::new());
    for pattern in patterns.iter().filter(|pattern| *pattern != "time") {
        let matching = paths.iter().filter(|(_, path)| matches(pattern, path)).map(|&(id, _)| id);
        let (variables, parameters): (Vec<_>, Vec<_>) = matching.partition(varies);
        let found = if variables.is_empty() { parameters } else { variables };
        if found.is_empty() && model.populations.is_empty() {
            let all: Vec<(VarId, String)> = visible().map(with_path).collect();
            return Err(Error::usage(format!("no variable matches `{pattern}`"), hint(pattern, &all)));
        }
        chosen.extend(found.into_iter().filter(|&id| seen.insert(id)));
    }
    Ok(chosen)
}

/// The model with a variable for each pattern such as `der(x)` that names a continuous one. `None` if none does.
pub(crate) fn with_derivatives(model: &Model, patterns: &[String]) -> Option<Model> {
    let mut extended = None;
    for pattern in patterns {
        let Some(path) = pattern.strip_prefix("der(").and_then(|rest| rest.strip_suffix(')')) else { continue };
        let known = &extended.as_ref().unwrap_or(model).dae;
        let named = |path| known.variables.ids().find(|&id| !known.variables[id].hidden && known.path(id) == path);
        let Some(of) =
            named(path).filter(|&id| known.variables[id].kind == Kind::Continuous && named(pattern).is_none())
        else {
            continue;
        };
        let dae = &mut extended.get_or_insert_with(|| model.clone()).dae;
        let origin = Origin { instance: dae.variables[of].instance, span: dae.variables[of].span };
        let rate =
            dae.variables.push(Variable::new(pattern.as_str().into(), InstanceId::ROOT, Kind::Continuous, origin.span));
        let (lhs, rhs) = (dae.exprs.var(rate), dae.exprs.der(of, 1));
        dae.equations.push(Equation { lhs, rhs, form: Form::Acausal, mode: None, origin });
    }
    extended
}

fn hint(pattern: &str, paths: &[(VarId, String)]) -> Option<String> {
    let paths = || paths.iter().map(|(_, path)| path.as_str());
    let mut widened = [".*", "[*]", "[*].*"].iter().map(|ending| format!("{pattern}{ending}"));
    if let Some(wider) = widened.find(|wider| paths().any(|path| matches(wider, path))) {
        return Some(format!("for all that `{pattern}` holds, write `{wider}`"));
    }
    let parts = paths().filter_map(|path| Some(format!("{}.*", path.rsplit_once('.')?.0)));
    if pattern.ends_with(".*") { did_you_mean(pattern, parts) } else { did_you_mean(pattern, paths()) }
}

/// `*` stands for any text, and every other character for itself.
pub(crate) fn matches(pattern: &str, name: &str) -> bool {
    let Some((head, rest)) = pattern.split_once('*') else { return pattern == name };
    let (middle, tail) = rest.rsplit_once('*').unwrap_or(("", rest));
    let Some(between) = name.strip_prefix(head).and_then(|name| name.strip_suffix(tail)) else { return false };
    middle.split('*').try_fold(between, |left, piece| Some(left.split_once(piece)?.1)).is_some()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stars_match_any_text_and_brackets_only_themselves() {
        for (pattern, name) in [("*", "a"), ("c[*].v", "c[10].v"), ("*.p.*", "r.p.v"), ("a*b*c", "abc"), ("r.v", "r.v")]
        {
            assert!(matches(pattern, name), "{pattern} {name}");
        }
        for (pattern, name) in [("c[12].v", "c1.v"), ("a*a", "a"), ("*b*c*", "cb"), ("r", "r.v")] {
            assert!(!matches(pattern, name), "{pattern} {name}");
        }
    }

    #[test]
    fn short_decimals_survive_the_round_trip_through_si() {
        let scales = [(1.0, 273.15), (5.0 / 9.0, 459.67 * 5.0 / 9.0), (1e-3, 0.0), (std::f64::consts::PI / 30.0, 0.0)];
        for (scale, offset) in scales {
            let unit = ir::Unit { symbol: "u".into(), dimension: ir::Dimension::ONE, scale, offset };
            for shown in (-2000..40_000).map(|tenths| f64::from(tenths) / 10.0) {
                assert_eq!(in_unit(shown * scale + offset, &unit), shown);
            }
            let long = 300.0 + 1f64.exp();
            assert!((in_unit(long, &unit) * scale + offset - long).abs() < 2e-13);
        }
    }
}
