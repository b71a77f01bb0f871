//! Tests of the rules, all through `map`.

mod composition;
mod foreign;
mod limits;
mod order;
mod paper;
mod sketch;
mod toys;

use backplane_bp::{Loader, Request};
use backplane_ir::{Diagnostic, ExprId, Model, Node, Source, Sources, VarId};

struct NoFiles;

impl Loader for NoFiles {
    fn load(&self, _: &str, _: &str) -> Result<(String, String), String> {
        Err("tests have no files".into())
    }
}

/// Maps a text that the front end accepts.
fn run(text: &str, strict: bool) -> (Option<Model>, Vec<Diagnostic>) {
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let file = Some(sources.add(Source { name: "test.bp".into(), text: text.into(), library: false }));
    let request = Request { file, model: None, overrides: &[], loader: &NoFiles };
    let design = backplane_bp::instantiate(request, &mut sources, &mut diagnostics);
    let design = design.unwrap_or_else(|| panic!("{text}\n{diagnostics:#?}"));
    (crate::map(design, strict, &mut diagnostics), diagnostics)
}

fn accepted(text: &str) -> Model {
    let (model, diagnostics) = run(text, false);
    assert!(diagnostics.is_empty(), "{text}\n{diagnostics:#?}");
    model.unwrap()
}

/// The one error of a text, which must have this code and these words in its message.
fn refused(text: &str, code: &str, words: &str) -> Diagnostic {
    let (model, mut diagnostics) = run(text, false);
    assert!(model.is_none() && diagnostics.len() == 1, "{text}\n{diagnostics:#?}");
    let error = diagnostics.remove(0);
    assert!(error.code == code && error.message.contains(words), "{text}\n{error:#?}");
    assert!(!error.labels.is_empty() && error.hint.is_some(), "{error:#?}");
    error
}

fn variable(model: &Model, path: &str) -> VarId {
    model.variables.ids().find(|&id| model.path(id) == path).unwrap_or_else(|| panic!("no variable {path}"))
}

/// The value of `e`, given those of its leaves by names such as `a.x`, `x'` and `pre(x)`.
fn value(model: &Model, e: ExprId, given: &[(&str, f64)]) -> f64 {
    let mut leaf = |node| {
        let name = match node {
            Node::Var(id, order) => model.primed_path(id, order),
            Node::Pre(id) => format!("pre({})", model.path(id)),
            _ => "time".into(),
        };
        Some(given.iter().find(|(known, _)| *known == name).unwrap_or_else(|| panic!("no value for {name}")).1)
    };
    model.exprs.evaluate(e, &mut leaf).unwrap()
}

/// The right side of each equation that has this on its left, in the order of the states.
fn definitions(model: &Model, left: &str) -> Vec<ExprId> {
    let defines = |lhs| matches!(model.exprs.node(lhs), Node::Var(id, order) if model.primed_path(id, order) == left);
    let found = model.equations.iter().filter(|equation| defines(equation.lhs));
    crate::sorted(found.map(|equation| (equation.mode, equation.rhs))).into_iter().map(|(_, rhs)| rhs).collect()
}

#[test]
fn rule_text_is_cut_from_the_rules() {
    let text = crate::rule_text("input-drives-output", &[]).unwrap();
    assert!(text.starts_with("// An assembly's") && text.contains("Refusal::InputDrivesOutput) <- SignalWire"));
    assert!(!text.contains("Dangles"));
    let codes =
        "dangling-port distant-connection port-mismatch multiple-sources locality write-conflict dependency-cycle";
    assert!(codes.split(' ').all(|code| crate::rule_text(code, &[]).is_some_and(|text| text.contains("<-"))));
    assert_eq!(crate::rule_text("zeno", &[]), None);
}
