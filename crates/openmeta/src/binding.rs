//! Binds a component's Modelica model: gives its class the values that flow into its parameters.

use backplane_design::Design;
use backplane_design::foreign::{Argument, Given, Member, MemberKind, Outcome, Scalar};
use backplane_ir::{Diagnostic, ExprId, Exprs, Node, Sources};

use crate::tree::Part;
use crate::values::{Flow, Measure, Values, in_unit};
use crate::xml::Element;
use crate::{Bound, member_at};

const MAX_RANK: usize = 8;

/// The arguments of the model. Those that are `set` from outside hold over its own.
pub fn arguments(
    part: &Part,
    class: &Bound,
    set: Vec<Argument>,
    values: &mut Values,
    design: &mut Design,
    sources: &mut Sources,
) -> Outcome<Vec<Argument>> {
    let connectors = part.element.all("Connector").flat_map(|connector| connector.all("Redeclare"));
    if let Some(redeclare) = part.element.all("Redeclare").chain(connectors).next() {
        let hint = "write a Modelica class that makes the redeclaration, and name that";
        return Err(redeclare.fault("unsupported", "a `Redeclare` is not applied", hint));
    }
    let mut arguments = Vec::new();
    for parameter in part.element.all("Parameter") {
        let (path, Some(value)) = (parameter.get("Locator"), parameter.child("Value")) else { continue };
        if set.iter().any(|argument| *argument.path == *path) {
            continue;
        }
        let refuse = |code, reason: String| {
            let message = format!("the parameter `{path}` of `{}` cannot be set: {reason}", part.element.get("Class"));
            parameter.fault(code, message, "mend or remove the parameter, or give it a value with `--set`")
        };
        let is_derived = value.child("ValueExpression").is_some_and(|expression| expression.kind() == "DerivedValue");
        let flow = match values.of(part.scope, value, &mut design.model)? {
            Flow::Unset if !is_derived => continue,
            flow => flow,
        };
        let Some(Member { kind: MemberKind::Parameter(ty) | MemberKind::Variable(ty) | MemberKind::Input(ty), .. }) =
            member_at(class, path, sources)?
        else {
            return Err(refuse("unknown-name", "the class has no such number".into()));
        };
        let given = match flow {
            Flow::Number(e, measure) => {
                number(e, measure, &ty, values, design).map_err(|why| refuse("unit-mismatch", why))?
            }
            Flow::Text(text) => written(&text, &ty, values, design)
                .ok_or_else(|| refuse("unsupported", format!("`{}` is no literal", text.text)))?,
            Flow::Unusable(reason) => return Err(refuse("missing-value", reason)),
            Flow::Unset => return Err(refuse("missing-value", "what flows into it has no value".into())),
            Flow::Absent => {
                return Err(refuse("missing-value", "its value comes from a part that is not chosen".into()));
            }
        };
        arguments.push(Argument { path: path.into(), value: given, span: parameter.span });
    }
    arguments.extend(set);
    Ok(arguments)
}

/// A value with no unit is in the one that the class declares.
fn number(e: ExprId, measure: Measure, ty: &Scalar, values: &Values, design: &mut Design) -> Result<Given, String> {
    let exprs = &mut design.model.exprs;
    let expr = match ty {
        Scalar::Real(Some(symbol)) if let Some(unit) = backplane_units::parse(symbol) => {
            in_unit(exprs, e, measure, &unit.to_unit(symbol))?
        }
        Scalar::Enum(_) => return Err("it takes the name of a value, and not a number".into()),
        _ => e,
    };
    let value = values.evaluate(exprs, expr);
    if value.is_finite() { Ok(Given::One { expr, value }) } else { Err("its value is not finite".into()) }
}

/// A value of an enumeration, `{1, 2}` or `[1, 2; 3, 4]`.
fn written(text: &Element, ty: &Scalar, values: &Values, design: &mut Design) -> Option<Given> {
    let mut one = |word: &str| match (ty, word.parse::<f64>(), word.parse::<bool>()) {
        (Scalar::Enum(enumeration), ..) => {
            let position = enumeration.values.iter().position(|value| word.rsplit('.').next() == Some(value))?;
            let node = Node::Enum(design.enumeration(enumeration.clone()), position as u32);
            Some(Given::One { expr: design.model.exprs.intern(node), value: position as f64 })
        }
        (_, Ok(value), _) => number(design.model.exprs.number(value), Measure::Bare, ty, values, design).ok(),
        (_, _, truth) => number(Exprs::boolean(truth.ok()?), Measure::Bare, ty, values, design).ok(),
    };
    let braced = backplane_text::plain(&*text.text).replace('[', "{{").replace(';', "},{").replace(']', "}}");
    let mut open = vec![Vec::new()];
    for piece in braced.split_inclusive(['{', '}', ',']) {
        let word = piece.trim_end_matches(['{', '}', ',']).trim();
        if !word.is_empty() {
            open.last_mut()?.push(one(word)?);
        }
        if piece.ends_with('{') {
            open.push(Some(Vec::new()).filter(|_| open.len() <= MAX_RANK)?);
        } else if piece.ends_with('}') {
            let list = Given::List(open.pop()?);
            open.last_mut()?.push(list);
        }
    }
    let [whole] = <[Vec<Given>; 1]>::try_from(open).ok()?;
    <[Given; 1]>::try_from(whole).ok().map(|[given]| given)
}

/// The errors of a class, each also pointing at the model that names it.
pub fn relayed(errors: Vec<Diagnostic>, model: &Element) -> Vec<Diagnostic> {
    errors.into_iter().map(|error| error.label(model.span, "in this model")).collect()
}
