//! Resolves the names in expressions: locals, members and paths through parts, built-in names, enumeration values.

use std::rc::Rc;

use backplane_design::PortTypeId;
use backplane_ir::{EnumId, ExprId, Name, Node, Span, Type, counted, nearest, offer};

use super::Checker;
use super::types::{Measure, Ty};
use crate::modules::ItemKind;
use crate::program::{ClassId, Declared, Expr, Formalism, MemberKind, NodeType, Purpose, Reference, Step};
use crate::report::{error, suggestion};
use crate::syntax::ast::{self, Ident, Segment};

/// What a reference ends at. The variable of a power port counts as a `var`.
pub enum Named {
    Value(Purpose, Rc<Declared>),
    Port(PortTypeId),
    Part(ClassId),
    Node(Rc<NodeType>),
}

impl Named {
    pub fn noun(&self) -> &'static str {
        match self {
            Named::Value(purpose, _) => {
                ["a parameter", "a variable", "an input", "an output", "the active state"][*purpose as usize]
            }
            Named::Port(_) => "a power port",
            Named::Part(_) => "a part",
            Named::Node(_) => "a node",
        }
    }
}

impl Checker<'_> {
    pub fn is_in_scope(&self, name: &str) -> bool {
        self.scope.locals.iter().any(|(local, _)| **local == *name)
            || self.class().is_some_and(|class| class.positions.contains_key(name))
    }

    /// The value that a name or a path stands for.
    pub fn named(&mut self, ast: &ast::Expr, segments: &[Segment], expected: Option<Type>) -> Option<(Expr, Ty)> {
        if let Some(name) = ast.as_name() {
            if let Some(position) = self.scope.locals.iter().rposition(|(local, _)| *local == name.text) {
                return Some((Expr::Local(position), self.scope.locals[position].1?));
            }
            if let Some(Type::Enum(id)) = expected
                && self.member_type(&name.text) != expected
                && let Some(value) = self.value_of(id, &name.text)
            {
                return Some(value);
            }
            if !self.is_in_scope(&name.text) {
                return self.free_name(name, expected);
            }
        }
        let head = &*segments[0].name.text;
        let module = self.scope.module;
        let qualifies = self.modules.sees(module, head, ItemKind::Resource) || self.modules.is_qualifier(module, head);
        if qualifies && !self.is_in_scope(head) && segments.iter().all(|segment| segment.indices.is_empty()) {
            return self.qualified_value(segments);
        }
        let (reference, named) = self.reference(ast.span, segments)?;
        let hint = match &named {
            Named::Value(_, ty) => return Some((Expr::Variable(reference), Ty::of(ty))),
            Named::Node(node) => suggestion("", node.fields().map(|(field, _)| self.within(ast.span, field))),
            Named::Port(ty) => suggestion("", self.program.fields[*ty].iter().map(|f| self.within(ast.span, &f.name))),
            Named::Part(id) => {
                suggestion("", self.program.classes[*id].members.iter().map(|m| self.within(ast.span, &m.name)))
            }
        };
        let message = format!("`{}` is {}, not a value", self.text(ast.span), named.noun());
        self.fail(error("type-mismatch", message, ast.span, "expected a value").hint(hint))
    }

    pub fn within(&self, path: Span, name: &str) -> String {
        format!("{}.{name}", self.text(path))
    }

    pub fn member_type(&self, name: &str) -> Option<Type> {
        let class = self.class()?;
        match &class.members[*class.positions.get(name)?].kind {
            MemberKind::Value(_, ty) => Some(ty.signal.ty),
            _ => None,
        }
    }

    /// `None`, with no error, if the enumeration has no such value.
    fn value_of(&mut self, id: EnumId, name: &Name) -> Option<(Expr, Ty)> {
        let value = Node::Enum(id, *self.enum_positions.get(&(id, name.clone()))?);
        Some((Expr::Ready(self.design.model.exprs.intern(value)), Ty::unmeasured(Type::Enum(id))))
    }

    fn no_such_value<T>(&mut self, id: EnumId, Ident { text, span }: &Ident) -> Option<T> {
        let enumeration = &self.design.model.enumerations[id];
        let error = error("unknown-name", format!("`{}` has no value `{text}`", enumeration.name), *span, "not found");
        self.fail(error.hint(suggestion(text, &enumeration.values)))
    }

    /// `Switch.on` or `lights.Switch.on`.
    fn qualified_value(&mut self, segments: &[Segment]) -> Option<(Expr, Ty)> {
        let (module, resource, value) = match segments {
            [resource, value] => (None, resource, value),
            [module, resource, value] => (Some(module.name.clone()), resource, value),
            _ => return self.unknown_name(&segments[0].name),
        };
        let index = self.resolve(&ast::Path { module, name: resource.name.clone() }, ItemKind::Resource)?;
        let Type::Enum(id) = self.resources[index].as_ref()?.signal.ty else {
            return self.unknown_name(&value.name);
        };
        self.value_of(id, &value.name.text).or_else(|| self.no_such_value(id, &value.name))
    }

    /// A name that no declaration in scope has.
    fn free_name(&mut self, name: &Ident, expected: Option<Type>) -> Option<(Expr, Ty)> {
        let exprs = &mut self.design.model.exprs;
        let ready = match &*name.text {
            "pi" => return Some((Expr::Ready(exprs.number(std::f64::consts::PI)), Ty::real(Measure::ONE))),
            "period" if self.scope.clocked => return Some((Expr::Period, Ty::TIME)),
            "time" if self.scope.class.is_some() => ExprId::TIME,
            "dt" if self.scope.step.is_some() => exprs.intern(Node::Dt),
            _ => {
                return match (expected, self.enum_values.get(&name.text).map(Vec::as_slice)) {
                    (Some(Type::Enum(id)), _) if nearest(&name.text, self.names_in_scope()).is_none() => {
                        self.no_such_value(id, name)
                    }
                    (_, Some(&[id])) => self.value_of(id, &name.text),
                    (_, Some(several)) => {
                        let owners = several.iter().map(|&id| &self.design.model.enumerations[id].name);
                        let hint = suggestion("", owners.map(|owner| format!("{owner}.{}", name.text)));
                        let message = format!("several enumerations have a value `{}`", name.text);
                        self.fail(error("type-mismatch", message, name.span, "nothing here tells which").hint(hint))
                    }
                    _ => self.unknown_name(name),
                };
            }
        };
        self.varies(name.span)?;
        Some((Expr::Ready(ready), self.scope.step.filter(|_| ready != ExprId::TIME).unwrap_or(Ty::TIME)))
    }

    /// Notes that the text at `span` changes during a run, which is an error where only parameters may stand.
    fn varies(&mut self, span: Span) -> Option<()> {
        self.scope.varying += 1;
        let Some(what) = self.scope.fixed else { return Some(()) };
        let message = format!("{what} can only depend on parameters");
        let hint = match what {
            "a start value" => "relate start values in an `init { … }` block, or write an equation",
            "the condition of an `if` block" => "to switch during a run, use `if … then … else …`, `when` or states",
            super::study::METRIC => "write `final(…)`, `min(…)`, `max(…)` or `integral(…)` around it",
            "a constraint" => "state what must hold during a run with `require`",
            _ => "declare it with `param` if it is constant",
        };
        let label = format!("`{}` can change during a run", self.text(span));
        self.fail(error("invalid-declaration", message, span, label).hint(hint))
    }

    fn names_in_scope(&self) -> impl Iterator<Item = &str> {
        let members = self.class().into_iter().flat_map(|class| &class.members).map(|member| &*member.name);
        self.scope.locals.iter().map(|(name, _)| &**name).chain(members)
    }

    fn unknown_name<T>(&mut self, Ident { text, span }: &Ident) -> Option<T> {
        if self.scope.incomplete || self.report.is_full() {
            return None;
        }
        let near = nearest(text, self.names_in_scope().chain(["time", "pi", "true", "false"]));
        let hint = match (&**text, near) {
            ("dt", _) if self.formalism() == Some(Formalism::SignalFlow) => {
                "the step of a signalflow is `period`".into()
            }
            ("dt", _) => "`dt` has a meaning only in the equations of an entity; write a rate as `x' = …`".into(),
            ("period", _) => "`period` has a meaning only in a signalflow, outside its `every`".into(),
            ("state", _) => "`state` has a meaning only in a definition that has states".into(),
            ("time", _) => "a function sees only its parameters; pass `time` as an argument".into(),
            ("t", _) => "the time of the run is `time`".into(),
            (_, Some(near)) if near != &**text => offer(text, near),
            _ if backplane_units::parse(text).is_some() && self.is_divisor(*span) => {
                format!("if the unit is meant, it follows a number and holds no spaces: `2 m/{text}`, `2 1/{text}`")
            }
            _ if self.scope.class.is_none() => "a function sees only its parameters".into(),
            _ => format!("declare it, as in `var {text}: real` or `param {text}: real = 1`"),
        };
        self.fail(error("unknown-name", format!("`{text}` is not declared"), *span, "not found").hint(hint))
    }

    /// Whether `span` is a divisor, as `s` is in `2 m / s`.
    fn is_divisor(&self, span: Span) -> bool {
        self.text(Span { start: 0, end: span.start, ..span }).trim_end().ends_with('/')
    }

    /// Follows a path from the current class.
    pub fn reference(&mut self, span: Span, segments: &[Segment]) -> Option<(Reference, Named)> {
        let Some(class) = self.scope.class else { return self.unknown_name(&segments[0].name) };
        self.follow(class, span, segments, true)
    }

    /// Follows a path from `class`. `whole` says that no segment comes before these.
    pub fn follow(
        &mut self,
        class: ClassId,
        span: Span,
        segments: &[Segment],
        whole: bool,
    ) -> Option<(Reference, Named)> {
        let mut reference = Reference { steps: Vec::new(), field: None, branches: Vec::new(), span };
        let mut named = Named::Part(class);
        for (position, segment) in segments.iter().enumerate() {
            let Ident { text, span: at } = &segment.name;
            named = match named {
                Named::Part(class) => {
                    let (step, named) = self.step(class, segment, whole && position == 0)?;
                    let selects = !self.program.classes[class].members[step.member].alternatives.is_empty();
                    reference.steps.push(step);
                    if selects && position + 1 < segments.len() {
                        return self.branch(class, reference, &segments[position + 1..]);
                    }
                    named
                }
                Named::Port(ty) => {
                    let field = self.port_field(ty, segment)?;
                    reference.field = Some(field);
                    Named::Value(Purpose::Var, self.program.fields[ty][field].ty.clone())
                }
                Named::Node(node) => {
                    let (field, ty) = self.node_field(&node, segment)?;
                    reference.field = Some(field);
                    Named::Value(Purpose::Var, ty)
                }
                value @ Named::Value(..) => {
                    let error = error("unknown-name", format!("{} has no `{text}`", value.noun()), *at, "not found");
                    return self.fail(error.hint(format!("remove `.{text}`; only parts and power ports have members")));
                }
            };
        }
        if matches!(named, Named::Value(purpose, _) if purpose != Purpose::Param) {
            self.varies(span)?;
        }
        Some((reference, named))
    }

    fn port_field(&mut self, ty: PortTypeId, Segment { name, indices }: &Segment) -> Option<usize> {
        let fields = Some(&self.program.fields[ty]).filter(|fields| !fields.is_empty())?;
        let Some(field) = fields.iter().position(|field| field.name == name.text) else {
            let message = format!("a `{}` has no variable `{}`", self.design.port_types[ty].name, name.text);
            let hint = suggestion(&name.text, fields.iter().map(|field| &field.name));
            return self.fail(error("unknown-name", message, name.span, "not found").hint(hint));
        };
        self.rank(name, 0, indices.len(), Span::NONE).map(|()| field)
    }

    fn step(&mut self, id: ClassId, Segment { name, indices }: &Segment, first: bool) -> Option<(Step, Named)> {
        let class = &self.program.classes[id];
        let Some(&position) = class.positions.get(&name.text) else {
            if first || self.report.is_full() {
                return self.unknown_name(name);
            }
            let hint = suggestion(&name.text, class.members.iter().map(|member| &member.name));
            let message = format!("`{}` has no `{}`", class.name, name.text);
            return self.fail(error("unknown-name", message, name.span, "not found").hint(hint));
        };
        let member = &class.members[position];
        let named = match &member.kind {
            MemberKind::Value(purpose, ty) => Named::Value(*purpose, ty.clone()),
            MemberKind::Port(ty, _) => Named::Port(*ty),
            MemberKind::Part(class) => Named::Part(*class),
            MemberKind::Node(node) => Named::Node(node.clone()),
            MemberKind::Broken => return None,
        };
        let (rank, declared) = (member.rank, member.span);
        if let Named::Part(class) = named {
            self.describe_class(class, name.span)?;
        }
        if let Some(indices) = self.matching_indices(rank, name.span).filter(|_| indices.is_empty()) {
            return Some((Step { member: position, indices }, named));
        }
        self.rank(name, rank, indices.len(), declared)?;
        self.scope.indices += indices.len();
        let indices = self.each(indices, |checker, index| checker.count(index, "an index"))?;
        Some((Step { member: position, indices }, named))
    }

    pub fn rank(&mut self, Ident { text, span }: &Ident, rank: usize, given: usize, declared: Span) -> Option<()> {
        let (message, hint) = match rank {
            _ if rank == given => return Some(()),
            0 => (format!("`{text}` is not an array"), "remove the index".into()),
            _ => (
                format!("`{text}` is an array of {}", counted(rank, "dimension")),
                format!(
                    "name one element, as in `{text}[{}]`; a `for` loop reaches them all",
                    vec!["0"; rank].join(", ")
                ),
            ),
        };
        let label = format!("{given} {} given", if given == 1 { "index" } else { "indices" });
        self.fail(error("type-mismatch", message, *span, label).label(declared, "declared here").hint(hint))
    }
}
