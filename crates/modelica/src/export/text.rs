//! Prints the declarations and the sections of the flat model.

use backplane_ir::{Equation, ExprId, InstanceId, Kind, Model, Origin, Preference, Strength, Type, VarId};
use rustc_hash::FxHashSet;

use super::expression::{Printer, common, number};
use super::{Effect, Flat, When};
use crate::eval::Builtin;
use crate::fault::Res;
use crate::syntax::{self, ast};

/// The IR shares what text must repeat. An expression of more nodes than this is refused.
const MOST_NODES: usize = 2_000_000;
/// Identifiers that would hide something that the text needs, or that cannot be values of an enumeration.
const TAKEN: [&str; 10] =
    ["time", "Real", "Integer", "Boolean", "StateSelect", "AssertionLevel", "start", "fixed", "quantity", "String"];

/// As an identifier: in quotes, unless it can do without.
fn identifier(name: &str) -> String {
    let is_word = name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_');
    let parsed = || syntax::parse_expression(name, backplane_ir::Span::NONE.file).map(|expr| *expr.kind);
    match is_word
        && !TAKEN.contains(&name)
        && Builtin::named(name).is_none()
        && matches!(parsed(), Ok(ast::ExprKind::Path(_)))
    {
        true => name.into(),
        false => format!("'{}'", name.replace('\\', "\\\\").replace('\'', "\\'")),
    }
}

fn string(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', " "))
}

/// Gives every variable and enumeration a name of its own.
fn printer(model: &Model) -> Printer<'_> {
    let mut taken = FxHashSet::default();
    let mut unique = |name: String, id: u32| match taken.insert(name.clone()) {
        true => identifier(&name),
        false => identifier(&format!("{name} {id}")),
    };
    let name = |id: VarId| format!("{}{}", if model.variables[id].hidden { "$" } else { "" }, model.path(id));
    let names = model.variables.ids().map(|id| unique(name(id), id.0)).collect();
    let enumerations = model.enumerations.entries().map(|(id, enumeration)| {
        (
            unique(format!("{}Type", enumeration.name), id.0),
            enumeration.values.iter().map(|value| identifier(value)).collect(),
        )
    });
    Printer::new(model, names, enumerations.collect())
}

pub fn write(flat: &Flat) -> Res<String> {
    let model = &flat.model;
    let mut writer = Writer { flat, out: printer(model) };
    let name = identifier(model.instances[InstanceId::ROOT].definition.rsplit('.').next().unwrap_or_default());
    writer.out.put(format!("model {name}\n"));
    for (ty, values) in writer.out.enumerations.clone().iter() {
        writer.out.put(format!("  type {ty} = enumeration({});\n", values.join(", ")));
    }
    flat.order.iter().try_for_each(|&id| writer.declaration(id))?;
    if !model.initial_equations.is_empty() {
        writer.out.put("initial equation\n");
        model.initial_equations.iter().try_for_each(|equation| writer.equation(equation))?;
    }
    writer.out.put("equation\n");
    model.equations.iter().try_for_each(|equation| writer.equation(equation))?;
    flat.whens.iter().try_for_each(|when| writer.when(when))?;
    for assertion in &model.assertions {
        writer.value("  assert(", assertion.condition, Type::Bool, assertion.origin)?;
        let level = if assertion.fatal { "" } else { ", AssertionLevel.warning" };
        writer.out.put(format!(", {}{level});\n", string(&assertion.message)));
    }
    writer.annotation();
    Ok(writer.out.text + &format!("end {name};\n"))
}

struct Writer<'f> {
    flat: &'f Flat,
    out: Printer<'f>,
}

impl Writer<'_> {
    fn check_size(&mut self, e: ExprId, origin: Origin) -> Res<()> {
        if self.out.size_of(e) <= MOST_NODES {
            return Ok(());
        }
        let what = format!("an expression of more than {MOST_NODES} operations");
        Err(self.flat.refusal(origin, &what, "give its repeated parts variables of their own"))
    }

    fn value(&mut self, before: &str, e: ExprId, ty: Type, origin: Origin) -> Res<()> {
        self.check_size(e, origin)?;
        self.out.put(before);
        self.out.expression(e, ty);
        Ok(())
    }

    fn declaration(&mut self, id: VarId) -> Res<()> {
        let (variable, origin) = (&self.flat.model.variables[id], self.flat.origin_of(id));
        let prefix = match (variable.kind, variable.ty) {
            (Kind::Parameter | Kind::FreeParameter, _) => "parameter ",
            (Kind::Input, _) => "input ",
            (Kind::Discrete | Kind::Assigned, Type::Real) => "discrete ",
            _ => "",
        };
        let ty = match variable.ty {
            Type::Real => "Real",
            Type::Int => "Integer",
            Type::Bool => "Boolean",
            Type::Enum(id) => &self.out.enumerations[id].0,
        };
        self.out.put(format!("  {prefix}{ty} {}", self.out.names[id]));
        let mut separator = "(";
        if let Some(start) = variable.start.filter(|_| variable.kind != Kind::Parameter) {
            self.value(&format!("{}start = ", std::mem::replace(&mut separator, ", ")), start, variable.ty, origin)?;
        }
        for attribute in self.attributes(id) {
            self.out.put(format!("{}{attribute}", std::mem::replace(&mut separator, ", ")));
        }
        self.out.put(if separator == "(" { "" } else { ")" });
        if variable.kind == Kind::Parameter {
            self.value(" = ", variable.start.unwrap_or(ExprId::ZERO), variable.ty, origin)?;
        }
        let doc = variable.doc.as_ref().filter(|_| !variable.hidden).map(|doc| format!(" {}", string(doc)));
        self.out.put(format!("{};\n", doc.unwrap_or_default()));
        Ok(())
    }

    /// All but `start`.
    fn attributes(&self, id: VarId) -> Vec<String> {
        let (model, mut attributes) = (&self.flat.model, Vec::new());
        let variable = &model.variables[id];
        attributes.extend((variable.kind == Kind::FreeParameter).then(|| "fixed = false".into()));
        attributes.extend((variable.strength == Strength::Binding).then(|| "fixed = true".into()));
        if variable.ty != Type::Real {
            return attributes;
        }
        if let Some(unit) = variable.unit.map(|unit| &model.units[unit]) {
            let is_shown = !variable.hidden && !variable.kind.is_parameter() || (unit.scale, unit.offset) == (1.0, 0.0);
            let symbol = if is_shown { unit.symbol.to_string() } else { backplane_units::name(unit.dimension) };
            attributes.push(format!("unit = {}", string(&symbol.replace('*', ".").replace('^', ""))));
        }
        attributes.extend((variable.nominal != 1.0).then(|| format!("nominal = {}", number(variable.nominal))));
        let preference = format!("stateSelect = StateSelect.{}", format!("{:?}", variable.preference).to_lowercase());
        attributes.extend((variable.preference != Preference::Default).then_some(preference));
        attributes
    }

    /// A variable that is no Real, and stands alone on a side, gives both sides their type.
    fn equation(&mut self, &Equation { lhs, rhs, origin, .. }: &Equation) -> Res<()> {
        let (left, right) = (self.out.type_of(lhs), self.out.type_of(rhs));
        let is_alone =
            self.flat.model.exprs.variable_of(lhs).is_some_and(|id| !self.flat.model.variables[id].kind.is_parameter());
        let ty = if is_alone && self.flat.model.exprs.variable_of(rhs).is_none() { left } else { common(left, right) };
        self.check_size(lhs, origin)?;
        self.out.put("  ");
        self.out.left_side(lhs, ty);
        self.value(" = ", rhs, ty, origin)?;
        self.out.put(";\n");
        Ok(())
    }

    fn when(&mut self, when: &When) -> Res<()> {
        let (opener, closer) =
            if when.conditions.len() > 1 { ("  when {", "} then\n") } else { ("  when ", " then\n") };
        for (position, &condition) in when.conditions.iter().enumerate() {
            self.value(if position == 0 { opener } else { ", " }, condition, Type::Bool, when.origin)?;
        }
        self.out.put(closer);
        for &effect in &when.effects {
            let (id, value, before, after) = match effect {
                Effect::Set(id, value) => (id, value, format!("    {} = ", self.out.names[id]), ";\n"),
                Effect::Reinit(id, value) => (id, value, format!("    reinit({}, ", self.out.names[id]), ");\n"),
                Effect::Terminate => {
                    self.out.put("    terminate(\"the run is over\");\n");
                    continue;
                }
            };
            self.value(&before, value, self.flat.model.variables[id].ty, when.origin)?;
            self.out.put(after);
        }
        self.out.put("  end when;\n");
        Ok(())
    }

    fn annotation(&mut self) {
        let given = &self.flat.model.experiment;
        let settings = [
            ("StartTime", given.start),
            ("StopTime", given.stop),
            ("Interval", given.interval),
            ("Tolerance", given.rtol),
        ];
        let settings: Vec<String> =
            settings.iter().filter_map(|&(name, value)| Some(format!("{name} = {}", number(value?)))).collect();
        let experiment =
            if settings.is_empty() { String::new() } else { format!("experiment({}), ", settings.join(", ")) };
        self.out.put(format!("  annotation({experiment}{} = true);\n", ast::CLOSED_RELATIONS));
    }
}
