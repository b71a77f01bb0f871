//! Which column of an input file drives which input, and which columns may be passed over.

use std::collections::{BTreeMap, HashMap};

use backplane_ir::{Kind, Model, Type, VarId, nearest, offer, suggestion};
use backplane_text::sheet::{Fault, Sheet, Title, loosely};

use super::{quantity, times, typed};

/// The inputs of the root.
pub struct Inputs<'a> {
    model: &'a Model,
    by_name: BTreeMap<String, VarId>,
    /// `None` where several are alike.
    by_likeness: HashMap<String, Option<VarId>>,
}

impl<'a> Inputs<'a> {
    pub fn of(model: &'a Model) -> Self {
        let inputs = model.variables.entries().filter(|(_, variable)| variable.kind == Kind::Input && !variable.hidden);
        let by_name: BTreeMap<_, _> = inputs.map(|(id, _)| (model.path(id), id)).collect();
        let mut by_likeness = HashMap::new();
        for (name, &id) in &by_name {
            by_likeness.entry(loosely(name)).and_modify(|one| *one = None).or_insert(Some(id));
        }
        Self { model, by_name, by_likeness }
    }

    pub fn named(&self, title: &Title) -> Option<VarId> {
        self.by_name.get(&title.text).or_else(|| self.by_name.get(&title.name)).copied()
    }

    fn like(&self, title: &Title) -> Option<VarId> {
        *[&title.text, &title.name].into_iter().find_map(|name| self.by_likeness.get(&loosely(name)))?
    }

    pub fn has_one_like(&self, title: &Title) -> bool {
        self.named(title).or_else(|| self.like(title)).is_some()
    }

    /// The position of each column that drives an input, with that input.
    pub fn columns(&self, sheet: &Sheet, clock: &times::Columns) -> Result<Vec<(usize, VarId)>, Fault> {
        let titles =
            sheet.titles.iter().enumerate().filter(|(at, title)| !clock.contains(*at) && !title.text.is_empty());
        let variables = self.model.variables.entries().filter(|(_, variable)| !variable.hidden);
        let is_plain = titles.clone().all(|(_, title)| self.named(title).is_some());
        let kinds: HashMap<_, _> =
            variables.filter(|_| !is_plain).map(|(id, of)| (self.model.path(id), of.kind)).collect();
        let kind_of = |title: &Title| kinds.get(&title.text).or(kinds.get(&title.name)).copied();

        let (mut free, mut driven, mut others) = (self.by_name.clone(), Vec::new(), Vec::new());
        for (position, title) in titles {
            // Beside the input `V`, a column `v` is the variable `v` if the model has one.
            let Some(input) = self.named(title).or_else(|| self.like(title).filter(|_| kind_of(title).is_none()))
            else {
                others.push((position, title));
                continue;
            };
            let name = self.model.path(input);
            free.remove(&name).ok_or_else(|| sheet.fault(format!("the input file has two columns for `{name}`")))?;
            driven.push((position, input));
        }
        for (position, title) in others {
            let refusal =
                |hint| sheet.fault(format!("the column `{}` is not an input of the model", title.name)).hint(hint);
            if kind_of(title).is_some_and(|kind| kind.is_parameter()) {
                return Err(refusal("it is a parameter; give it a value with `--set`, or make it an `input`".into()));
            } else if self.by_name.is_empty() {
                return Err(refusal("the root has no `input`".into()));
            } else if let Some(titled) = free.keys().find_map(|name| with_brackets(&title.text, name)) {
                return Err(refusal(offer(&title.text, &titled)));
            } else if driven.is_empty() || nearest(&title.name, free.keys()).is_some() {
                return Err(refusal(suggestion(&title.name, free.keys())));
            } else if let Some(name) = self.could_drive(sheet, position, &free)? {
                let advice = format!("if it is meant for `{name}`, title it so; if not, add an empty column `{name}`");
                return Err(refusal(advice));
            }
        }
        Ok(driven)
    }

    /// An input with no column of its own that the unit and the values of this column would suit.
    fn could_drive<'b>(
        &self,
        sheet: &Sheet,
        position: usize,
        free: &'b BTreeMap<String, VarId>,
    ) -> Result<Option<&'b str>, Fault> {
        let title = &sheet.titles[position];
        let (unit, mut first) = (title.unit_of(&title.name).and_then(quantity::parse), None);
        if !free.is_empty() {
            sheet.each_row(|row| {
                let cell = row.cell(position);
                if first.is_none() && !cell.is_empty() {
                    first = Some((cell.to_string(), quantity::si(sheet, row, cell, None)?));
                }
                Ok(())
            })?;
        }
        let Some((cell, number)) = first else { return Ok(None) };
        let suits = |input: VarId| {
            let variable = &self.model.variables[input];
            let fits = |unit: &backplane_ir::Unit| match variable.unit {
                Some(declared) => self.model.units[declared].dimension == unit.dimension,
                None => variable.ty == Type::Real,
            };
            unit.as_ref().is_none_or(fits) && typed(self.model, input, &cell, number).is_ok()
        };
        Ok(free.iter().find(|&(_, &input)| suits(input)).map(|(name, _)| &**name))
    }
}

/// `power [kW]` for a title such as `power_kW`, `power/kW` or `Power in kW`.
fn with_brackets(title: &str, name: &str) -> Option<String> {
    let (_, rest) = title.split_at_checked(name.len()).filter(|(start, _)| loosely(start) == loosely(name))?;
    let unit = rest.strip_prefix(['_', '/', ' '])?.trim_start_matches(['/', ' ']).trim_start_matches("in ");
    quantity::parse(unit).map(|_| format!("{name} [{unit}]"))
}
