//! Reads `modelDescription.xml` of either version into one form.

use std::str::FromStr;

use backplane_ir::{Diagnostic, Dimension, Experiment, FileId, Name, Span};
use backplane_text::decode::xml;
use roxmltree::{Document, Node};
use rustc_hash::FxHashMap;

use crate::Res;
use crate::measure::Measure;

/// The most scalars, and the most event indicators, that a description may ask for.
const MOST_VALUES: usize = 2_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Version {
    Two,
    Three,
}

pub struct Description {
    pub version: Version,
    pub name: Name,
    pub token: String,
    pub exchange: Option<Interface>,
    pub cosimulation: Option<Interface>,
    /// Those that hold numbers, without the independent one.
    pub variables: Vec<Variable>,
    /// Positions in `variables`, in the order of the state vector.
    pub states: Vec<usize>,
    /// Likewise their derivatives.
    pub rates: Vec<usize>,
    pub indicators: usize,
    pub experiment: Experiment,
    pub span: Span,
}

#[derive(Clone)]
pub struct Interface {
    pub identifier: String,
    pub once_per_process: bool,
    /// Whether it must be told of each step that the solver completes.
    pub watches_steps: bool,
    pub internal_step: Option<f64>,
    pub span: Span,
}

/// The C type of a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Base {
    Float32,
    Float64,
    Int8,
    UInt8,
    Int16,
    UInt16,
    Int32,
    UInt32,
    Int64,
    UInt64,
    Boolean,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Causality {
    Parameter,
    Input,
    Output,
    /// Also constants, and parameters that are calculated or structural.
    Local,
}

#[derive(Clone)]
pub struct Variable {
    pub name: String,
    pub reference: u32,
    pub base: Base,
    pub causality: Causality,
    pub continuous: bool,
    /// Whether its start value may be replaced.
    pub settable: bool,
    /// Empty for a scalar.
    pub shape: Vec<usize>,
    /// For each element, in SI; 0 where the description gives none.
    pub start: Vec<f64>,
    pub measure: Measure,
    pub nominal: f64,
    /// The inputs that it reads directly; `None` for all.
    pub needs: Option<Vec<usize>>,
    /// Likewise during initialisation.
    pub needs_at_start: Option<Vec<usize>>,
    pub doc: Option<Name>,
    pub span: Span,
}

impl Variable {
    pub fn len(&self) -> usize {
        self.start.len()
    }
}

impl Description {
    pub fn parse(text: &str, file: FileId) -> Res<Self> {
        xml::excess(file, text).map_or(Ok(()), Err)?;
        let options = roxmltree::ParsingOptions { nodes_limit: xml::MAX_NODES, ..Default::default() };
        let document = Document::parse_with_options(text, options).map_err(|error| {
            let lines = text.split_inclusive('\n').take((error.pos().row as usize).saturating_sub(1));
            let start = lines.map(str::len).sum::<usize>() as u32;
            Diagnostic::error("import", format!("the model description is not well-formed XML: {error}"))
                .label(Span { file, start, end: start }, "")
        })?;
        let root = document.root_element();
        let named = |list| children(root, list).filter_map(|node| Some((node.attribute("name")?, node))).collect();
        let (units, types) = (named("UnitDefinitions"), named("TypeDefinitions"));
        let mut reader = Reader { file, version: Version::Three, units, types, numbered: FxHashMap::default() };
        reader.version = match reader.required(root, "fmiVersion")? {
            two if two.starts_with("2.") => Version::Two,
            three if three.starts_with("3.") => Version::Three,
            other => return Err(reader.unsupported(root, &format!("FMI {other}"), "export it as FMI 2 or 3")),
        };
        reader.description(root)
    }
}

fn child<'a>(node: Node<'a, 'a>, tag: &str) -> Option<Node<'a, 'a>> {
    node.children().find(|child| child.has_tag_name(tag))
}

/// The elements within the child `list`.
fn children<'a>(node: Node<'a, 'a>, list: &str) -> impl Iterator<Item = Node<'a, 'a>> + use<'a> {
    child(node, list).into_iter().flat_map(|list| list.children()).filter(Node::is_element)
}

fn flag(node: Node, name: &str) -> bool {
    matches!(node.attribute(name), Some("true" | "1"))
}

struct Reader<'a> {
    file: FileId,
    version: Version,
    units: FxHashMap<&'a str, Node<'a, 'a>>,
    types: FxHashMap<&'a str, Node<'a, 'a>>,
    /// Each variable by the number that others know it by: its place from 1 in FMI 2, and its reference in FMI 3.
    numbered: FxHashMap<u32, Node<'a, 'a>>,
}

impl<'a> Reader<'a> {
    /// The name of an element if it has one, or else its tag.
    fn span(&self, node: Node) -> Span {
        let tag = node.range().start + 1..node.range().start + 1 + node.tag_name().name().len();
        let range = node.attribute_node("name").map_or(tag, |name| name.range());
        Span { file: self.file, start: range.start as u32, end: range.end as u32 }
    }

    fn fault(&self, node: Node, problem: &str) -> Box<Diagnostic> {
        Diagnostic::error("import", format!("the model description {problem}")).label(self.span(node), "").into()
    }

    fn too_many(&self, node: Node) -> Box<Diagnostic> {
        self.fault(node, &format!("has more than {MOST_VALUES} values"))
    }

    fn unsupported(&self, node: Node, what: &str, hint: &str) -> Box<Diagnostic> {
        let error = Diagnostic::error("unsupported", format!("{what} cannot be imported"));
        error.label(self.span(node), "").hint(hint).into()
    }

    fn required(&self, node: Node<'a, 'a>, name: &str) -> Res<&'a str> {
        node.attribute(name).ok_or_else(|| self.fault(node, &format!("lacks a `{name}`")))
    }

    fn read<T: FromStr>(&self, node: Node, name: &str, text: &str) -> Res<T> {
        text.trim().parse().map_err(|_| self.fault(node, &format!("has `{text}` for `{name}`, which is not valid")))
    }

    fn optional<T: FromStr>(&self, node: Node, name: &str) -> Res<Option<T>> {
        node.attribute(name).map(|text| self.read(node, name, text)).transpose()
    }

    fn number(&self, node: Node<'a, 'a>, name: &str) -> Res<u32> {
        self.read(node, name, self.required(node, name)?)
    }

    fn description(&mut self, root: Node<'a, 'a>) -> Res<Description> {
        let is_two = self.version == Version::Two;
        let mut listed = Vec::new();
        for (place, node) in (1..).zip(children(root, "ModelVariables")) {
            listed.push((if is_two { place } else { self.number(node, "valueReference")? }, node));
        }
        self.numbered = listed.iter().copied().collect();
        let (mut variables, mut positions, mut room) = (Vec::new(), FxHashMap::default(), MOST_VALUES);
        for &(number, node) in &listed {
            let Some(variable) = self.variable(node, room)? else { continue };
            room -= variable.len();
            positions.insert(number, variables.len());
            variables.push(variable);
        }
        let mut description = Description {
            version: self.version,
            name: self.required(root, "modelName")?.into(),
            token: self.required(root, if is_two { "guid" } else { "instantiationToken" })?.into(),
            exchange: child(root, "ModelExchange").map(|node| self.interface(node)).transpose()?,
            cosimulation: child(root, "CoSimulation").map(|node| self.interface(node)).transpose()?,
            variables,
            states: Vec::new(),
            rates: Vec::new(),
            indicators: self.optional(root, "numberOfEventIndicators")?.filter(|_| is_two).unwrap_or(0),
            experiment: child(root, "DefaultExperiment").map_or(Ok(Experiment::default()), |of| self.experiment(of))?,
            span: self.span(root),
        };
        if description.exchange.is_none() && description.cosimulation.is_none() {
            let what = "an FMU for neither model exchange nor co-simulation";
            return Err(self.unsupported(root, what, "export it as one of those"));
        }
        self.structure(root, &positions, &mut description)?;
        for (node, at) in listed.iter().filter_map(|&(number, node)| Some((node, *positions.get(&number)?))) {
            for alias in node.children().filter(|child| child.has_tag_name("Alias")) {
                let alias = self.alias(alias, &description.variables[at])?;
                room = room.checked_sub(alias.len()).ok_or_else(|| self.too_many(node))?;
                description.variables.push(alias);
            }
        }
        if description.indicators > MOST_VALUES {
            return Err(self.fault(root, &format!("has more than {MOST_VALUES} event indicators")));
        }
        Ok(description)
    }

    fn interface(&self, node: Node<'a, 'a>) -> Res<Interface> {
        Ok(Interface {
            identifier: self.required(node, "modelIdentifier")?.into(),
            once_per_process: flag(node, "canBeInstantiatedOnlyOncePerProcess"),
            watches_steps: match self.version {
                Version::Two => node.has_tag_name("ModelExchange") && !flag(node, "completedIntegratorStepNotNeeded"),
                Version::Three => flag(node, "needsCompletedIntegratorStep"),
            },
            internal_step: self.optional(node, "fixedInternalStepSize")?.filter(|&step: &f64| step > 0.0),
            span: self.span(node),
        })
    }

    fn experiment(&self, node: Node) -> Res<Experiment> {
        let finite = |name| self.optional::<f64>(node, name).map(|value| value.filter(|value| value.is_finite()));
        let positive = |name| finite(name).map(|value| value.filter(|&value| value > 0.0));
        let (start, stop) = (finite("startTime")?, finite("stopTime")?);
        Ok(Experiment { start, stop, interval: positive("stepSize")?, rtol: positive("tolerance")?, ..<_>::default() })
    }

    /// The element that carries the type and its attributes.
    fn typed(&self, node: Node<'a, 'a>) -> Node<'a, 'a> {
        node.first_element_child().filter(|_| self.version == Version::Two).unwrap_or(node)
    }

    /// `None` for what holds no number.
    fn base(&self, typed: Node) -> Res<Option<Base>> {
        Ok(Some(match typed.tag_name().name() {
            "Real" | "Float64" => Base::Float64,
            "Enumeration" if self.version == Version::Two => Base::Int32,
            "Integer" | "Int32" => Base::Int32,
            "Enumeration" | "Int64" => Base::Int64,
            "Float32" => Base::Float32,
            "Int8" => Base::Int8,
            "UInt8" => Base::UInt8,
            "Int16" => Base::Int16,
            "UInt16" => Base::UInt16,
            "UInt32" => Base::UInt32,
            "UInt64" => Base::UInt64,
            "Boolean" => Base::Boolean,
            "String" | "Binary" => return Ok(None),
            "Clock" => return Err(self.unsupported(typed, "an FMU with clocks", "export it without clocks")),
            other => return Err(self.fault(typed, &format!("has a variable of the unknown type `{other}`"))),
        }))
    }

    fn variable(&self, node: Node<'a, 'a>, room: usize) -> Res<Option<Variable>> {
        let (typed, causality) = (self.typed(node), node.attribute("causality").unwrap_or("local"));
        let Some(base) = self.base(typed)?.filter(|_| causality != "independent") else { return Ok(None) };
        let declared = typed.attribute("declaredType").and_then(|name| self.types.get(name)).map(|&of| self.typed(of));
        let owner = |name| declared.filter(|_| !typed.has_attribute(name)).unwrap_or(typed);
        let is_real = matches!(base, Base::Float32 | Base::Float64);
        let measure = match owner("unit").attribute("unit").filter(|_| is_real) {
            Some(unit) => self.measure(unit, flag(owner("relativeQuantity"), "relativeQuantity"))?,
            None => Measure::NONE,
        };
        let nominal = self.optional(owner("nominal"), "nominal")?.map(|own: f64| (own * measure.factor).abs());
        let varies = is_real && !causality.to_lowercase().ends_with("parameter");
        let variability = node.attribute("variability").unwrap_or(if varies { "continuous" } else { "discrete" });
        let settable = typed.has_attribute("start") && variability != "constant" && causality != "structuralParameter";
        let shape = self.shape(node)?;
        let count = shape.iter().try_fold(1usize, |count, &size| count.checked_mul(size)).filter(|&n| n <= room);
        let count = count.ok_or_else(|| self.too_many(node))?;
        let name = self.required(node, "name")?;
        Ok(Some(Variable {
            name: name.replace(", ", ","),
            reference: self.number(node, "valueReference")?,
            base,
            causality: match causality {
                "parameter" if settable => Causality::Parameter,
                "input" => Causality::Input,
                "output" => Causality::Output,
                _ => Causality::Local,
            },
            continuous: varies && variability == "continuous",
            settable,
            start: self.start(typed, count)?.into_iter().map(|own| measure.to_si(own)).collect(),
            shape,
            nominal: nominal.filter(|nominal| nominal.is_normal()).unwrap_or(1.0),
            measure,
            needs: None,
            needs_at_start: (typed.has_attribute("start") && node.attribute("initial") != Some("approx"))
                .then(Vec::new),
            doc: node.attribute("description").map(Name::from),
            span: self.span(node),
        }))
    }

    /// Another name under which a variable can be read.
    fn alias(&self, node: Node<'a, 'a>, of: &Variable) -> Res<Variable> {
        let causality = if of.causality == Causality::Output { Causality::Output } else { Causality::Local };
        let (name, doc) = (self.required(node, "name")?.into(), node.attribute("description").map(Name::from));
        let needs_at_start = of.needs_at_start.clone().filter(|_| of.causality != Causality::Input);
        Ok(Variable { name, causality, settable: false, needs_at_start, doc, span: self.span(node), ..of.clone() })
    }

    fn shape(&self, node: Node<'a, 'a>) -> Res<Vec<usize>> {
        let size = |dimension: Node<'a, 'a>| {
            let by = self.optional::<u32>(dimension, "valueReference")?.and_then(|by| self.numbered.get(&by));
            Ok(self.number(*by.unwrap_or(&dimension), "start")? as usize)
        };
        node.children().filter(|child| child.has_tag_name("Dimension")).map(size).collect()
    }

    /// One value serves for all elements.
    fn start(&self, typed: Node, count: usize) -> Res<Vec<f64>> {
        let value = |word| match word {
            "true" => Ok(1.0),
            "false" => Ok(0.0),
            _ => self.read(typed, "start", word),
        };
        let values: Vec<f64> =
            typed.attribute("start").unwrap_or("0").split_whitespace().map(value).collect::<Res<_>>()?;
        match values[..] {
            [all] => Ok(vec![all; count]),
            _ if values.len() == count => Ok(values),
            _ => Err(self.fault(typed, &format!("has {} start values for {count} elements", values.len()))),
        }
    }

    fn measure(&self, name: &str, relative: bool) -> Res<Measure> {
        let Some(base) = self.units.get(name).and_then(|&unit| child(unit, "BaseUnit")) else {
            return Ok(Measure::new(name, None, relative));
        };
        let mut exponents = [0; 7];
        for (exponent, symbol) in exponents.iter_mut().zip(["m", "kg", "s", "A", "K", "mol", "cd"]) {
            *exponent = self.optional::<i8>(base, symbol)?.unwrap_or(0).into();
        }
        let factor: f64 = self.optional(base, "factor")?.unwrap_or(1.0);
        let offset: f64 = self.optional(base, "offset")?.unwrap_or(0.0);
        if !factor.is_normal() || !offset.is_finite() {
            return Err(self.fault(base, &format!("gives `{name}` a scale that cannot be undone")));
        }
        Ok(Measure::new(name, Some((Dimension::of(exponents), factor, offset)), relative))
    }

    /// Finds the states, the indicators and what each unknown depends on.
    fn structure(&self, root: Node<'a, 'a>, positions: &FxHashMap<u32, usize>, into: &mut Description) -> Res<()> {
        let lists = children(root, "ModelStructure");
        let (key, entries): (_, Vec<(Node, Node)>) = match self.version {
            Version::Two => ("index", lists.flat_map(|list| list.children().map(move |node| (list, node))).collect()),
            Version::Three => ("valueReference", lists.map(|node| (node, node)).collect()),
        };
        for (list, node) in entries.into_iter().filter(|(_, node)| node.is_element()) {
            let number = self.number(node, key)?;
            let known = self.numbered.get(&number).ok_or_else(|| self.fault(node, "refers to no variable here"))?;
            let Some(&at) = positions.get(&number) else { continue };
            let inputs = |text: &str| -> Res<Vec<usize>> {
                let numbers = text.split_whitespace().map(|word| self.read(node, "dependencies", word));
                let numbers: Vec<u32> = numbers.collect::<Res<_>>()?;
                let read = numbers.iter().filter_map(|number| positions.get(number).copied());
                Ok(read.filter(|&other| into.variables[other].causality == Causality::Input).collect())
            };
            let needs = node.attribute("dependencies").map(inputs).transpose()?;
            match list.tag_name().name() {
                "Outputs" | "Output" => into.variables[at].needs = needs,
                "InitialUnknowns" | "InitialUnknown" => into.variables[at].needs_at_start = needs,
                "EventIndicator" => into.indicators += into.variables[at].len(),
                "Derivatives" | "ContinuousStateDerivative" => {
                    let state = positions.get(&self.number(self.typed(*known), "derivative")?).filter(|&&state| {
                        into.variables[state].len() == into.variables[at].len()
                            && into.variables[state].continuous
                            && into.variables[state].causality != Causality::Input
                    });
                    into.rates.push(at);
                    into.states.push(*state.ok_or_else(|| self.fault(*known, "has the derivative of no state here"))?);
                }
                _ => {}
            }
        }
        Ok(())
    }
}
