//! The variables of a function, and the signatures of the functions that overload operators.

use super::{forbid, forbid_both, noun};
use crate::eval::term::{Element, Function};
use crate::fault::Res;
use crate::syntax::ast::{Causality, Restriction};
use crate::translator::Translator;
use crate::tree::{Class, Component};

impl<'a> Translator<'a> {
    pub fn check_function_variable(&mut self, component: &'a Component<'a>) -> Res<()> {
        let (ty, name) = (self.component_type(component)?, component.name);
        let message = match (component.type_prefixes.causality.or(ty.causality), component.prefixes.protected) {
            _ if matches!(ty.restriction, Restriction::Model | Restriction::Block) => {
                format!("a function cannot hold {}", noun(ty.restriction))
            }
            (None, false) => format!("`{name}` is public in a function, so it must be an input or an output"),
            (Some(_), true) => format!("`{name}` is an input or an output of a function, so it cannot be protected"),
            _ => return Ok(()),
        };
        forbid(component.span, message)
    }

    /// The function that has just been added to a table of operators. `class` is its definition.
    pub fn check_overload(&self, table: usize, class: &Class) -> Res<()> {
        let program = &self.symbols.program;
        let [earlier @ .., (symbol, id)] = &program.operators[table][..] else { return Ok(()) };
        let Some(function) = &program.functions[*id] else { return Ok(()) };
        let result = match function.outputs[..] {
            [only] => &function.variables[only].element,
            _ => return forbid(class.def.span, format!("an overload of '{symbol}' must have exactly one output")),
        };
        let demand = match (&**symbol, result) {
            ("constructor", Element::Record(..)) | ("String", Element::Text) => None,
            ("constructor", _) => Some("give its record"),
            ("String", _) => Some("give a String"),
            ("0" | "-" | "not", _) => None,
            _ => (function.inputs.len() < 2).then_some("have two inputs"),
        };
        if let Some(demand) = demand {
            return forbid(class.def.span, format!("an overload of '{symbol}' must {demand}"));
        }
        let rivals = earlier.iter().filter(|other| other.0 == *symbol);
        let mut rivals = rivals.filter_map(|other| program.functions[other.1].as_ref());
        match rivals.find(|rival| required_inputs(rival) == required_inputs(function)) {
            Some(rival) => {
                let message = format!("two overloads of '{symbol}' take the same inputs, so a call is ambiguous");
                forbid_both(class.def.span, message, rival.variables[0].span, "the other")
            }
            None => Ok(()),
        }
    }
}

impl Component<'_> {
    pub fn is_input_of_function(&self) -> bool {
        self.parent.restriction == Restriction::Function && self.type_prefixes.causality == Some(Causality::Input)
    }
}

/// The type and the rank of each input that has no default.
fn required_inputs(function: &Function) -> Vec<(String, usize)> {
    let inputs = function.inputs.iter().map(|&slot| &function.variables[slot]).filter(|input| input.default.is_none());
    let ty = |element: &Element| match element {
        Element::Record(constructor, _) => constructor.to_string(),
        other => format!("{other:?}"),
    };
    inputs.map(|input| (ty(&input.element), input.dims.len())).collect()
}
