//! Value flow: each property that comes to a number becomes a parameter, whose value is a formula of the others.

use std::rc::Rc;

use backplane_design::foreign::{Argument, Given, Outcome, Scalar};
use backplane_ir::{Dimension, ExprId, Exprs, InstanceId, Kind, Model, Name, Node, Type, Unit, VarId, Variable};
use backplane_text::{number, plain};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::formula;
use crate::tree::{Contents, Part};
use crate::xml::Element;

const MAX_CHAIN: usize = 1_000;

#[derive(Clone)]
pub enum Flow {
    Number(ExprId, Measure),
    /// What is no number: a name, an array, a Modelica expression.
    Text(Rc<Element>),
    /// Something that cannot be used, and why.
    Unusable(String),
    Unset,
    /// It comes from a part that this configuration leaves out.
    Absent,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Measure {
    /// It takes the unit of where it goes.
    Bare,
    /// With its dimension, unless a formula gave it.
    Si(Option<Dimension>),
}

/// A value, a formula or a multiplexer.
struct Source<'a> {
    element: Rc<Element>,
    scope: usize,
    /// The expression that a component's instance puts in place of its own.
    replaced: Option<&'a Element>,
    /// The part, the name there and the element of the property that it is.
    property: Option<(usize, Name, Rc<Element>)>,
    flow: Option<Flow>,
    is_open: bool,
}

pub struct Values<'a> {
    parts: &'a [Part],
    instances: &'a [InstanceId],
    arguments: FxHashMap<&'a str, &'a Argument>,
    sources: Vec<Source<'a>>,
    ids: FxHashMap<(usize, String), usize>,
    /// All IDs of the design, in whichever configuration.
    written: FxHashSet<&'a str>,
    known: FxHashMap<ExprId, f64>,
    depth: usize,
    /// The paths of the arguments that a property has taken.
    pub used: FxHashSet<Name>,
}

/// A unit as `backplane_units` spells it. OpenMETA joins factors with `-` or a space, and `U` is a plain number.
pub fn unit(value: &Element) -> Result<Option<Unit>, String> {
    let written = value.get("Unit");
    let words = [("kilogram", "kg"), ("meter", "m"), ("second", "s"), ("ohm", "Ohm"), ("rev/min", "rpm"), ("^*", "^-")];
    let text = words.iter().fold(written.replace(['-', ' '], "*"), |text, (word, symbol)| text.replace(word, symbol));
    match backplane_units::parse(&text) {
        _ if matches!(written, "" | "U") => Ok(None),
        Some(unit) => Ok(Some(unit.to_unit(&text))),
        None => Err(format!("its unit `{written}` is not known")),
    }
}

pub fn scalar(value: &Element) -> Scalar {
    if value.get("DataType") == "Boolean" {
        Scalar::Bool
    } else {
        Scalar::Real(unit(value).ok().flatten().map(|u| u.symbol))
    }
}

pub fn is_property(element: &Element) -> bool {
    element.tag.ends_with("Property") || element.tag == "Parameter"
}

/// A number in SI, or what is wrong with its dimension.
pub fn in_unit(exprs: &mut Exprs, e: ExprId, measure: Measure, unit: &Unit) -> Result<ExprId, String> {
    match measure {
        Measure::Bare => Ok(backplane_units::to_si(exprs, e, unit)),
        Measure::Si(Some(found)) if found != unit.dimension => {
            Err(format!("a value in `{}` flows into one in `{}`", backplane_units::name(found), unit.symbol))
        }
        Measure::Si(_) => Ok(e),
    }
}

impl<'a> Values<'a> {
    pub fn new(parts: &'a [Part], instances: &'a [InstanceId], arguments: &'a [Argument]) -> Self {
        let arguments = arguments.iter().map(|argument| (&*argument.path, argument)).collect();
        let (sources, ids, written, known, used) = Default::default();
        let mut values = Self { parts, instances, arguments, sources, ids, written, known, depth: 0, used };
        let mut pending = vec![&*parts[0].element];
        while let Some(element) = pending.pop() {
            values.written.insert(element.get("ID"));
            pending.extend(element.children.iter().map(|child| &**child));
        }
        for (id, part) in parts.iter().enumerate() {
            values.add_properties(id, &part.contents, "");
            for node in part.element.all("Formula").chain(part.element.all("ValueFlowMux")) {
                values.add(part.scope, node, None);
            }
            for placed in part.usage.iter().flat_map(|usage| usage.all("PrimitivePropertyInstance")) {
                let Some(value) = placed.child("Value") else { continue };
                let target = values.ids.get(&(id, placed.get("IDinComponentModel").into())).copied();
                let target = target.unwrap_or_else(|| values.add(0, value, None));
                values.ids.insert((0, value.get("ID").into()), target);
                values.sources[target].replaced = value.child("ValueExpression").map(|expression| &**expression);
            }
        }
        values
    }

    fn add(&mut self, scope: usize, element: &Rc<Element>, property: Option<(usize, Name, Rc<Element>)>) -> usize {
        if let Some((.., property)) = &property {
            self.ids.entry((scope, property.get("ID").into())).or_insert(self.sources.len());
        }
        self.ids.insert((scope, element.get("ID").into()), self.sources.len());
        self.sources.push(Source {
            element: element.clone(),
            scope,
            replaced: None,
            property,
            flow: None,
            is_open: false,
        });
        self.sources.len() - 1
    }

    fn add_properties(&mut self, id: usize, contents: &Contents, prefix: &str) {
        let part = &self.parts[id];
        for (name, property) in contents.named.iter().filter(|(_, child)| is_property(child)) {
            let name = format!("{prefix}{name}");
            // A Modelica model has parameters of its own.
            let own = (!part.element.is_modelica_model()).then(|| (id, name.as_str().into(), property.clone()));
            match property.child("Value") {
                Some(value) => drop(self.add(part.scope, value, own)),
                None => self.add_properties(id, &Contents::of(property), &format!("{name}.")),
            }
        }
    }

    /// Makes the parameters.
    pub fn declare(&mut self, model: &mut Model) -> Outcome<()> {
        let properties: Vec<usize> =
            (0..self.sources.len()).filter(|&at| self.sources[at].property.is_some()).collect();
        properties.into_iter().try_for_each(|at| self.resolve(at, model).map(drop))
    }

    /// What flows into a parameter of a Modelica model.
    pub fn of(&mut self, scope: usize, value: &Rc<Element>, model: &mut Model) -> Outcome<Flow> {
        let at = self.add(scope, value, None);
        self.resolve(at, model)
    }

    pub fn evaluate(&self, exprs: &Exprs, e: ExprId) -> f64 {
        let mut leaf = |node| self.known.get(&exprs.find(node)?).copied();
        exprs.evaluate(e, &mut leaf).unwrap_or(f64::NAN)
    }

    fn resolve(&mut self, at: usize, model: &mut Model) -> Outcome<Flow> {
        let source = &mut self.sources[at];
        let (element, scope) = (source.element.clone(), source.scope);
        if let Some(flow) = &source.flow {
            return Ok(flow.clone());
        } else if std::mem::replace(&mut source.is_open, true) {
            let shown = source.property.as_ref().map_or(&element, |(.., property)| property);
            return Err(shown.fault(
                "parameter-cycle",
                "this value flows into itself",
                "give one on the cycle a fixed value",
            ));
        } else if self.depth > MAX_CHAIN {
            return Err(element.fault(
                "limit",
                format!("a value flows through more than {MAX_CHAIN} others"),
                "shorten the chain",
            ));
        }
        self.depth += 1;
        let flow = if element.tag == "Value" {
            self.value(at, &element, model)?
        } else {
            self.formula(scope, &element, model)?
        };
        self.depth -= 1;
        Ok(self.sources[at].flow.insert(flow).clone())
    }

    fn follow(&mut self, scope: usize, id: &str, from: &Element, model: &mut Model) -> Outcome<Flow> {
        match self.ids.get(&(scope, id.into())).filter(|_| !id.is_empty()) {
            Some(&at) => self.resolve(at, model),
            None if scope == 0 && self.written.contains(id) => Ok(Flow::Absent),
            None => Ok(Flow::Unusable(format!("its `{}` names `{id}`, which is no value", from.tag))),
        }
    }

    fn value(&mut self, at: usize, value: &Element, model: &mut Model) -> Outcome<Flow> {
        let Source { scope, replaced, property, .. } = &self.sources[at];
        let (scope, replaced, property, unit) = (*scope, *replaced, property.clone(), unit(value));
        let path = property.as_ref().map(|(part, name, _)| format!("{}{name}", self.parts[*part].prefix));
        let argument = path.and_then(|path| self.arguments.get(path.as_str()).copied());
        let flow = match (argument, replaced) {
            (Some(Argument { path, value: Given::One { expr, .. }, .. }), _) => {
                self.used.insert(path.clone());
                Flow::Number(*expr, if matches!(unit, Ok(Some(_))) { Measure::Si(None) } else { Measure::Bare })
            }
            (_, Some(expression)) => self.expression(0, expression, model)?,
            _ => value.child("ValueExpression").map_or(Ok(Flow::Unset), |own| self.expression(scope, own, model))?,
        };
        let Flow::Number(e, measure) = flow else { return Ok(flow) };
        let shown = property.as_ref().map_or(value, |(.., property)| property);
        let (e, measure, unit) = match unit {
            Ok(Some(unit)) => {
                let si = in_unit(&mut model.exprs, e, measure, &unit);
                let si = si.map_err(|message| shown.fault("unit-mismatch", message, "mend one of the two units"))?;
                (si, Measure::Si(Some(unit.dimension)), Some(unit))
            }
            Ok(None) => (e, measure, None),
            Err(reason) => return Ok(Flow::Unusable(reason)),
        };
        let number = match argument.map(|argument| &argument.value) {
            Some(Given::One { value, .. }) => *value,
            _ => self.evaluate(&model.exprs, e),
        };
        let Some((part, name, property)) = property else { return Ok(Flow::Number(e, measure)) };
        if !number.is_finite() {
            return Ok(Flow::Unusable(format!("`{name}` is not finite")));
        }
        let unit = unit.or(match measure {
            Measure::Si(Some(dimension)) => {
                Some(Unit { symbol: backplane_units::name(dimension).into(), dimension, scale: 1.0, offset: 0.0 })
            }
            _ => None,
        });
        let is_bool = matches!(scalar(value), Scalar::Bool) || matches!(model.exprs.node(e), Node::Bool(_));
        let variable = Variable::new(name, self.instances[part], Kind::Parameter, property.span);
        let (ty, unit) = (if is_bool { Type::Bool } else { Type::Real }, unit.map(|unit| model.units.push(unit)));
        let variable: VarId = model.variables.push(Variable { ty, unit, start: Some(e), ..variable });
        let leaf = model.exprs.var(variable);
        self.known.insert(leaf, number);
        Ok(Flow::Number(leaf, measure))
    }

    fn expression(&mut self, scope: usize, expression: &Element, model: &mut Model) -> Outcome<Flow> {
        match expression.kind() {
            "DerivedValue" => self.follow(scope, expression.get("ValueSource"), expression, model),
            "FixedValue" | "" => {
                Ok(expression.child("Value").map_or(Flow::Unset, |value| fixed(value, &mut model.exprs)))
            }
            "ParametricValue" | "ParametricEnumeratedValue" | "NormalDistribution" => {
                let mut flow = Flow::Unset;
                for inner in ["AssignedValue", "Default", "Enum", "Mean"].iter().filter_map(|tag| expression.child(tag))
                {
                    flow = self.expression(scope, inner, model)?;
                    if !matches!(flow, Flow::Unset | Flow::Absent) {
                        break;
                    }
                }
                Ok(flow)
            }
            kind => Ok(Flow::Unusable(format!("a `{kind}` is not evaluated"))),
        }
    }

    fn formula(&mut self, scope: usize, node: &Element, model: &mut Model) -> Outcome<Flow> {
        let listed = ["Operand", "Source"].iter().flat_map(|list| node.get(list).split_whitespace()).map(|id| ("", id));
        let named = node.all("Operand").map(|operand| (operand.get("Symbol"), operand.get("ValueSource")));
        let (mut operands, mut measure, is_complex) = (Vec::new(), Measure::Bare, node.kind() == "ComplexFormula");
        for (symbol, id) in listed.chain(named) {
            match self.follow(scope, id, node, model)? {
                Flow::Absent if !is_complex => {}
                flow if node.tag == "ValueFlowMux" => return Ok(flow),
                Flow::Number(e, of) => {
                    operands.push((symbol, e));
                    measure = if of == Measure::Bare { measure } else { Measure::Si(None) };
                }
                Flow::Text(text) => {
                    return Ok(Flow::Unusable(format!("a formula reads `{}`, which is no number", text.text)));
                }
                flow => return Ok(flow),
            }
        }
        let result = match node.tag.as_str() {
            "ValueFlowMux" => Ok(None),
            _ if is_complex && node.get("Expression").is_empty() => return Ok(Flow::Unset),
            _ if is_complex => formula::complex(&mut model.exprs, &plain(node.get("Expression")), &operands).map(Some),
            _ => formula::simple(
                &mut model.exprs,
                node.get("Operation"),
                &operands.iter().map(|o| o.1).collect::<Vec<_>>(),
            ),
        };
        match result {
            Ok(Some(e)) if model.exprs.depth(e) > Exprs::MAX_DEPTH / 2 => {
                Err(node.fault("limit", "this formula is too long", "split it"))
            }
            Ok(result) => Ok(result.map_or(Flow::Absent, |e| Flow::Number(e, measure))),
            Err(reason) => {
                Err(node.fault("syntax", format!("this formula cannot be read: {reason}"), "mend the formula"))
            }
        }
    }
}

fn fixed(value: &Rc<Element>, exprs: &mut Exprs) -> Flow {
    match (number::literal(&value.text), value.text.to_lowercase().parse()) {
        _ if value.text.is_empty() => Flow::Unset,
        (Some(number), _) => Flow::Number(exprs.number(number), Measure::Bare),
        (_, Ok(truth)) => Flow::Number(Exprs::boolean(truth), Measure::Bare),
        _ => Flow::Text(value.clone()),
    }
}
