//! Checks what definitions build on: types, resources, port types and functions.

use std::rc::Rc;

use backplane_design::{PortType, SignalType};
use backplane_ir::{Dimension, Domain, EnumId, Enumeration, ExprId, Name, Span, Type, counted, nearest, offer};
use rustc_hash::FxHashMap;

use super::types::Ty;
use super::{Checker, Scope};
use crate::cycle::{cycles, describe};
use crate::modules::ItemKind;
use crate::program::{Declared, Expr, Field};
use crate::report::{duplicate, error, suggestion};
use crate::syntax::ast::{self, Ident, ResourceBase};

const DOMAINS: [(&str, Domain); 6] = [
    ("electrical", Domain::Electrical),
    ("rotational", Domain::Rotational),
    ("translational", Domain::Translational),
    ("thermal", Domain::Thermal),
    ("hydraulic", Domain::Hydraulic),
    ("planar", Domain::Planar),
];

/// The types of a function; `None` where one has an error.
#[derive(Clone)]
pub struct Signature {
    pub parameters: Vec<(Ident, Option<Rc<Declared>>)>,
    pub result: Option<Rc<Declared>>,
}

/// A type without a unit.
pub fn plain(label: Name, ty: Type, resource: Option<Span>) -> Rc<Declared> {
    let dimension = (ty == Type::Int).then_some(Dimension::ONE);
    Rc::new(Declared { signal: SignalType { label, ty, dimension, resource }, unit: None })
}

impl Checker<'_> {
    /// The type that a declaration names. A resource hides a unit of the same name.
    pub fn declared(&mut self, name: &Ident) -> Option<Rc<Declared>> {
        let ident = |text: &str| Ident { text: text.into(), span: name.span };
        let qualified =
            name.text.split_once('.').filter(|(first, _)| first.chars().all(|c| c.is_alphanumeric() || c == '_'));
        let visible = |kind| self.modules.sees(self.scope.module, &name.text, kind);
        let other_item = || visible(ItemKind::PortType) || visible(ItemKind::Definition);
        let path = match qualified {
            Some((module, resource)) => ast::Path { module: Some(ident(module)), name: ident(resource) },
            None if visible(ItemKind::Resource) || (other_item() && backplane_units::parse(&name.text).is_none()) => {
                ast::Path { module: None, name: name.clone() }
            }
            None => return self.base_type(name),
        };
        let resource = self.resolve(&path, ItemKind::Resource)?;
        self.resources[resource].clone()
    }

    fn base_type(&mut self, name: &Ident) -> Option<Rc<Declared>> {
        let ty = match &*name.text {
            "real" => Type::Real,
            "int" => Type::Int,
            "bool" => Type::Bool,
            _ => return self.unit(&name.text).or_else(|| self.unknown_type(name)),
        };
        Some(plain(name.text.clone(), ty, None))
    }

    /// `None`, with no error, if the text is not a unit.
    pub fn unit(&mut self, text: &str) -> Option<Rc<Declared>> {
        if let Some(known) = self.units.get(text) {
            return Some(known.clone());
        }
        let parsed = backplane_units::parse(text)?;
        let signal =
            SignalType { label: text.into(), ty: Type::Real, dimension: Some(parsed.dimension), resource: None };
        let declared =
            Rc::new(Declared { signal, unit: Some((self.design.model.units.push(parsed.to_unit(text)), parsed)) });
        self.units.insert(text.into(), declared.clone());
        Some(declared)
    }

    fn unknown_type<T>(&mut self, Ident { text, span }: &Ident) -> Option<T> {
        let backplane_units::Fault { mut message, hint: unit_hint, is_absolute } = backplane_units::fault(text);
        let resources = self.modules.visible(self.scope.module, ItemKind::Resource).into_iter().map(|(name, _)| name);
        let near = match text.to_lowercase().as_str() {
            "float" | "double" | "f64" => Some("real".into()),
            "integer" => Some("int".into()),
            "boolean" => Some("bool".into()),
            _ => nearest(text, resources.chain(["real", "int", "bool"].map(Name::from))).filter(|near| near != text),
        };
        if text.chars().all(char::is_alphanumeric) {
            message = format!("`{text}` is not a type");
        }
        let hint = near.map(|near| offer(text, &near)).or(unit_hint);
        let hint = hint.unwrap_or("a type is a unit such as `m/s`, or `real`, `int`, `bool` or a resource".into());
        let code = if is_absolute { "unit-mismatch" } else { "unknown-name" };
        self.fail(error(code, message, *span, "unknown type").hint(hint))
    }

    pub fn enumeration(&mut self, name: Name, values: Vec<Name>) -> EnumId {
        let id = self.design.model.enumerations.next_id();
        for (value, position) in values.iter().zip(0..) {
            self.enum_positions.insert((id, value.clone()), position);
            self.enum_values.entry(value.clone()).or_default().push(id);
        }
        self.design.model.enumerations.push(Enumeration { name, values })
    }

    pub fn distinct<'n>(&mut self, names: impl IntoIterator<Item = &'n Ident>) {
        let mut seen = FxHashMap::default();
        for name in names {
            if let Some(first) = seen.insert(&name.text, name.span) {
                self.report.add(duplicate(&name.text, name.span, first));
            }
        }
    }

    pub fn resources(&mut self) {
        for (module, ast::Resource { name, base, .. }) in self.modules.all(|file| &file.resources) {
            self.scope = Scope::new(module);
            let declared = match base {
                ResourceBase::Values(values) => {
                    self.distinct(values);
                    let id = self.enumeration(name.text.clone(), values.iter().map(|v| v.text.clone()).collect());
                    Some(plain(name.text.clone(), Type::Enum(id), Some(name.span)))
                }
                ResourceBase::Type(base) => self.base_type(base).map(|base| {
                    let (ty, dimension) = (base.signal.ty, base.unit.as_ref().map(|(_, unit)| unit.dimension));
                    let signal = SignalType { label: name.text.clone(), ty, dimension, resource: Some(name.span) };
                    Rc::new(Declared { signal, unit: base.unit.clone() })
                }),
            };
            self.resources.push(declared);
        }
    }

    pub fn port_types(&mut self) {
        for (module, port) in self.modules.all(|file| &file.ports) {
            self.scope = Scope::new(module);
            self.distinct(port.efforts.iter().chain(&port.flows).map(|field| &field.name));
            if port.efforts.is_empty() || port.efforts.len() != port.flows.len() {
                let found =
                    format!("{} and {}", counted(port.efforts.len(), "effort"), counted(port.flows.len(), "flow"));
                let message = format!("the variables of `{}` are not pairs of an effort and a flow", port.name.text);
                let error = error("invalid-declaration", message, port.name.span, format!("it has {found}"));
                self.report.add(error.hint("give each `effort` one `flow`, as in `{ effort v: V; flow i: A }`"));
            }
            let pairs = || port.efforts.iter().zip(&port.flows);
            let fields = self.each(pairs().flat_map(|(effort, flow)| [effort, flow]), Self::field);
            self.program.fields.push(fields.filter(|_| port.efforts.len() == port.flows.len()).unwrap_or_default());
            let domain = port.domain.as_ref().and_then(|name| self.domain(name));
            let pairs = pairs().map(|(effort, flow)| (effort.name.text.clone(), flow.name.text.clone())).collect();
            self.design.port_types.push(PortType { name: port.name.text.clone(), domain, pairs, span: port.name.span });
        }
    }

    fn field(&mut self, field: &ast::Field) -> Option<Field> {
        let ty = self.declared(&field.ty)?;
        if ty.signal.ty != Type::Real {
            let error = error("type-mismatch", "an effort or a flow must be real", field.ty.span, "not real");
            return self.fail(error.hint("give it a unit; other types travel through an `input` and an `output`"));
        }
        Some(Field { name: field.name.text.clone(), ty, doc: field.doc.clone() })
    }

    fn domain(&mut self, Ident { text, span }: &Ident) -> Option<Domain> {
        DOMAINS.iter().find(|(name, _)| *name == &**text).map(|&(_, domain)| domain).or_else(|| {
            let error = error("unknown-name", format!("there is no physical domain `{text}`"), *span, "not found");
            self.fail(error.hint(suggestion(text, DOMAINS.map(|(name, _)| name))))
        })
    }

    pub fn functions(&mut self) {
        let functions: Vec<_> = self.modules.all(|file| &file.functions).collect();
        for &(module, function) in &functions {
            self.scope = Scope::new(module);
            self.distinct(function.parameters.iter().map(|parameter| &parameter.name));
            let parameters = function.parameters.iter().map(|p| (p.name.clone(), self.declared(&p.ty))).collect();
            let result = self.declared(&function.result);
            self.signatures.push(Signature { parameters, result });
        }
        let mut calls = Vec::new();
        for (&(module, function), Signature { parameters, result }) in functions.iter().zip(self.signatures.clone()) {
            self.scope = Scope::new(module);
            self.scope.locals =
                parameters.iter().map(|(name, ty)| (name.text.clone(), ty.as_deref().map(Ty::of))).collect();
            let result_name = Ident { text: function.name.text.clone(), span: function.result.span };
            let body = result.and_then(|ty| self.given(&function.body, &ty, &result_name));
            self.program.functions.push(body.unwrap_or(Expr::Ready(ExprId::ZERO)));
            calls.push(std::mem::take(&mut self.scope.calls));
        }
        for cycle in cycles(calls.len(), |caller| calls[caller].iter().map(|&(callee, _)| callee).collect()) {
            let name = |function: usize| functions[function].1.name.text.to_string();
            let call = calls[cycle[cycle.len() - 1]].iter().find(|&&(callee, _)| callee == cycle[0]);
            let message = format!("`{}` calls itself: {}", name(cycle[0]), describe(&cycle, name));
            let error = error("invalid-declaration", message, call.map_or(Span::NONE, |call| call.1), "recursive call");
            self.report.add(error.hint("functions cannot recurse; `sum(… for k in 0..n)` repeats a term"));
        }
    }
}
