//! The values of the parameters, each found after those that it depends on.

use backplane_ir::{Diagnostic, Equation, ExprId, Form, IdVec, Kind, Model, Node, Origin, Strength, VarId};

#[derive(Clone, Copy, PartialEq)]
enum Visit {
    Unseen,
    Open,
    Done,
}

/// NaN for what is not a parameter, and for a parameter that cannot be evaluated.
///
/// A parameter that depends on a free one becomes free itself, with its value as an initial equation.
pub fn evaluate(model: &mut Model) -> Result<IdVec<VarId, f64>, Box<Diagnostic>> {
    let mut values: IdVec<VarId, f64> = vec![f64::NAN; model.variables.len()].into();
    let mut visits: IdVec<VarId, Visit> = vec![Visit::Unseen; model.variables.len()].into();
    let mut pending = Vec::new();
    for root in model.variables.ids() {
        pending.push(root);
        while let Some(&id) = pending.last() {
            let variable = &model.variables[id];
            if variable.kind != Kind::Parameter || visits[id] == Visit::Done {
                pending.pop();
                continue;
            }
            let value = variable.start.unwrap_or(ExprId::ZERO);
            let (waiting, mut cyclic, mut free) = (pending.len(), false, false);
            visits[id] = Visit::Open;
            model.exprs.visit(value, |_, node| {
                if let Node::Var(read, _) = node {
                    match (model.variables[read].kind, visits[read]) {
                        (Kind::Parameter, Visit::Unseen) => pending.push(read),
                        (Kind::Parameter, visit) => cyclic |= visit == Visit::Open,
                        _ => free = true,
                    }
                }
                true
            });
            if cyclic {
                let message = format!("the value of `{}` depends on itself", model.path(id));
                return Err(Diagnostic::error("parameter-cycle", message).label(variable.span, "declared here").into());
            }
            if pending.len() > waiting {
                continue;
            }
            visits[id] = Visit::Done;
            if free {
                set_free(model, id, value);
            } else {
                values[id] = value_of(model, &values, value);
            }
        }
    }
    Ok(values)
}

/// The value of an expression of parameters, or NaN.
pub fn value_of(model: &Model, values: &IdVec<VarId, f64>, e: ExprId) -> f64 {
    let mut leaf = |node| match node {
        Node::Var(id, 0) if model.variables[id].kind == Kind::Parameter => Some(values[id]),
        _ => None,
    };
    model.exprs.evaluate(e, &mut leaf).unwrap_or(f64::NAN)
}

fn set_free(model: &mut Model, id: VarId, value: ExprId) {
    let variable = &mut model.variables[id];
    variable.kind = Kind::FreeParameter;
    variable.strength = Strength::Default;
    let origin = Origin { instance: variable.instance, span: variable.span };
    let lhs = model.exprs.var(id);
    model.initial_equations.push(Equation { lhs, rhs: value, form: Form::Causal, mode: None, origin });
}
