//! What the tests share: instantiating texts, and looking into the design.

mod errors;
mod meaning;
mod reference;
mod robustness;

use backplane_design::Design;
use backplane_ir::{Diagnostic, ExprId, Node, Source, Sources, VarId, Variable};

use crate::{Loader, Request, instantiate};

/// The files that a test model may use.
struct Files;

impl Loader for Files {
    fn load(&self, _from: &str, path: &str) -> Result<(String, String), String> {
        let text = match path {
            "lamp.bp" => {
                "use \"units.bp\"\nresource Switch: {on, off}\nentity Lamp { input s: Switch = off; param w: W = twice(2) }"
            }
            "units.bp" => "use \"lamp.bp\"\nfn twice(p: W) -> W = 2 * p",
            _ => return Err("no such file".into()),
        };
        Ok((path.into(), text.into()))
    }
}

struct Outcome {
    design: Option<Design>,
    errors: Vec<Diagnostic>,
    sources: Sources,
}

fn read(text: Option<&str>, model: Option<&str>, overrides: &[(&str, &str)]) -> Outcome {
    let (mut sources, mut errors) = (Sources::default(), Vec::new());
    let file = text.map(|text| sources.add(Source { name: "test.bp".into(), text: text.into(), library: false }));
    let overrides: Vec<_> = overrides.iter().map(|&(path, value)| (path.into(), value.into())).collect();
    let request = Request { file, model, overrides: &overrides, loader: &Files };
    let design = instantiate(request, &mut sources, &mut errors);
    assert_eq!(design.is_some(), errors.is_empty(), "{text:?} gives {errors:#?}");
    Outcome { design, errors, sources }
}

fn design_with(text: &str, overrides: &[(&str, &str)]) -> Design {
    let Outcome { design, errors, .. } = read(Some(text), None, overrides);
    design.unwrap_or_else(|| panic!("{text}\n{errors:#?}"))
}

fn design(text: &str) -> Design {
    design_with(text, &[])
}

fn id(design: &Design, path: &str) -> VarId {
    design.model.variables.ids().find(|&id| design.model.path(id) == path).unwrap_or_else(|| panic!("no {path}"))
}

fn variable<'a>(design: &'a Design, path: &str) -> &'a Variable {
    &design.model.variables[id(design, path)]
}

/// The value of an expression where each variable has its start value.
fn at_start(design: &Design, expr: ExprId) -> f64 {
    let mut leaf = |node| match node {
        Node::Var(id, 0) => Some(at_start(design, design.model.variables[id].start?)),
        _ => None,
    };
    design.model.exprs.evaluate(expr, &mut leaf).expect("only start values are read")
}

fn start(design: &Design, path: &str) -> f64 {
    at_start(design, variable(design, path).start.expect("a start value"))
}
