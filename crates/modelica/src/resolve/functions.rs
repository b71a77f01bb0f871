//! Functions, the constructors of records, and the operators of operator records.

use std::sync::Arc;

use backplane_ir::Name;

use super::{Needs, Resolver};
use crate::eval::term::{
    Action, Body, Derivative, Element, External, Function, FunctionId, Kind, Place, Slot, Statement, Term, Variable,
};
use crate::eval::{Builtin, RecordType};
use crate::fault::{Locate, Res, fault, invalid};
use crate::native;
use crate::syntax::ast::{self, Causality, ElementKind, ExprKind, Restriction};
use crate::translator::Translator;
use crate::tree::{Base, Class, Component, Member, Modifier, Node, Scope, Site, address};

impl<'a> Translator<'a> {
    /// The function that a class is, or the constructor of a record.
    pub fn function(&mut self, class: &'a Class<'a>) -> Res<FunctionId> {
        let Some(node) = self.package(class)? else {
            return invalid(format!("`{}` is not a function", class.def.name));
        };
        if let Some(&id) = self.resolved.functions.get(&address(node)) {
            return Ok(id);
        }
        let id = self.symbols.program.functions.len();
        Arc::make_mut(&mut self.symbols.program).functions.push(None);
        self.resolved.functions.insert(address(node), id);
        let function =
            self.nested(class.def.name, |this| Resolver::new(this, Some(node.scope()), &[]).definition(node));
        let function =
            function.inspect_err(|_| _ = self.resolved.functions.remove(&address(node))).at(class.def.span)?;
        Arc::make_mut(&mut self.symbols.program).functions[id] = Some(Arc::new(function));
        Ok(id)
    }

    pub fn record_type(&mut self, node: &'a Node<'a>, components: &[&'a Component<'a>]) -> Res<Arc<RecordType>> {
        let names = || components.iter().map(|component| component.name);
        let known = self.resolved.records.get(&address(node.class.def));
        if let Some(ty) = known.filter(|ty| ty.fields.iter().map(|name| &**name).eq(names())) {
            return Ok(ty.clone());
        }
        let base = node.scopes().into_iter().find(|scope| scope.class.def.restriction == Restriction::OperatorRecord);
        let operators = base.map(|scope| self.operators(scope.class)).transpose()?;
        let ty = Arc::new(RecordType {
            name: node.class.def.name.into(),
            fields: names().map(Name::from).collect(),
            operators,
        });
        self.resolved.records.insert(address(node.class.def), ty.clone());
        Ok(ty)
    }

    fn operators(&mut self, record: &'a Class<'a>) -> Res<usize> {
        if let Some(&table) = self.resolved.operators.get(&address(record.def)) {
            return Ok(table);
        }
        let table = self.symbols.program.operators.len();
        Arc::make_mut(&mut self.symbols.program).operators.push(Vec::new());
        self.resolved.operators.insert(address(record.def), table);
        for operator in self.classes_in(record)?.into_iter().filter(|class| class.def.name.starts_with('\'')) {
            let is_group = operator.def.restriction == Restriction::Operator;
            for class in if is_group { self.classes_in(operator)? } else { vec![operator] } {
                let entry = (operator.def.name.trim_matches('\'').into(), self.function(class)?);
                Arc::make_mut(&mut self.symbols.program).operators[table].push(entry);
                self.check_overload(table, class)?;
            }
        }
        Ok(table)
    }

    fn classes_in(&mut self, class: &'a Class<'a>) -> Res<Vec<&'a Class<'a>>> {
        let mut classes = Vec::new();
        for element in class.def.body.elements.iter().filter(|element| matches!(element.kind, ElementKind::Class(_))) {
            if let Member::Class(inner) = self.inside(class, element.name)? {
                classes.push(inner);
            }
        }
        Ok(classes)
    }
}

impl<'a> Resolver<'_, 'a> {
    fn definition(&mut self, node: &'a Node<'a>) -> Res<Function> {
        let components = self.translator.components(node)?;
        (self.locals, self.slots, self.function) = (components.clone(), components.len(), Some(Needs::default()));
        let (mut variables, mut reads) = (Vec::new(), Vec::new());
        let (mut inputs, mut outputs) = (Vec::new(), Vec::new());
        let is_record = node.restriction != Restriction::Function;
        for (slot, &component) in components.iter().enumerate() {
            if !is_record {
                self.translator.check_function_variable(component)?;
            }
            variables.push(self.variable(component).at(component.span)?);
            reads.push(self.function.as_mut().map(|needs| std::mem::take(&mut needs.reads)).unwrap_or_default());
            match component.type_prefixes.causality.or(self.translator.component_type(component)?.causality) {
                _ if is_record => inputs.extend(is_settable(component).then_some(slot)),
                Some(Causality::Input) => inputs.push(slot),
                Some(Causality::Output) => outputs.push(slot),
                None => {}
            }
        }
        let body = match is_record {
            true => Body::Record(self.translator.record_type(node, &components)?),
            false => self.body(node, &inputs, &outputs)?,
        };
        let mut read: Vec<Slot> = reads.concat();
        read.extend(self.function.iter().flat_map(|needs| &needs.reads));
        let annotations = || {
            node.scopes()
                .into_iter()
                .rev()
                .flat_map(|scope| scope.class.def.annotation.iter().map(move |one| (one, scope)))
        };
        let generates_events = annotations().any(|(annotation, _)| {
            let value = annotation.modification.binding.as_ref().map(|value| &*value.kind);
            annotation.name == "GenerateEvents" && matches!(value, Some(ExprKind::Boolean(true)))
        });
        let derivative = annotations().find(|(annotation, _)| annotation.name == "derivative");
        let derivative = derivative
            .map(|(annotation, scope)| self.derivative(annotation, scope, &inputs, &read))
            .transpose()?
            .flatten();
        let Needs { is_heavy, missing, .. } = self.function.take().unwrap_or_default();
        let (name, order) = (node.class.name().into(), dependency_order(&reads));
        Ok(Function { name, variables, inputs, outputs, order, body, is_heavy, missing, generates_events, derivative })
    }

    fn term_at(&mut self, expr: &'a ast::Expr<'a>, site: Site<'a>) -> Res<Term> {
        let outer = std::mem::replace(&mut self.site, site);
        let term = self.term(expr);
        self.site = outer;
        term
    }

    fn binding(&mut self, modifier: &Modifier<'a>) -> Res<Option<Term>> {
        modifier.binding().map(|binding| self.term_at(binding.expr, binding.site)).transpose()
    }

    fn variable(&mut self, component: &'a Component<'a>) -> Res<Variable> {
        let ty = self.translator.component_type(component)?;
        let mut dims = Vec::new();
        for (size, site) in self.translator.dimensions(component)? {
            dims.push(size.as_ref().map(|size| self.term_at(size, site)).transpose()?);
        }
        let default = self.binding(&component.modifier)?;
        let element = match ty.base {
            Base::Scalar(ty) => Element::Scalar(ty),
            Base::Text => Element::Text,
            Base::Long(_) if ty.restriction != Restriction::Function => {
                let mut fields = Vec::new();
                for argument in component.modifier.arguments().filter(|_| default.is_none()) {
                    fields.extend(
                        self.binding(&component.modifier.member(argument.name))?
                            .map(|term| (argument.name.into(), term)),
                    );
                }
                let class = self.translator.find_class(&component.declaration.class, component.site)?;
                Element::Record(self.translator.function(class)?, fields)
            }
            _ => Element::Other,
        };
        Ok(Variable { name: component.name.into(), element, dims, default, span: component.span })
    }

    fn body(&mut self, node: &'a Node<'a>, inputs: &[Slot], outputs: &[Slot]) -> Res<Body> {
        if node.class.def.partial {
            self.function.iter_mut().for_each(|needs| needs.is_heavy = true);
            let (name, span) = (native::PARTIAL.into(), node.class.def.span);
            return Ok(Body::External(External { name, arguments: Vec::new(), result: None, span }));
        }
        for scope in node.scopes().into_iter().rev() {
            let (def, body) = (scope.class.def, &scope.class.def.body);
            self.site = Some(scope);
            match (&body.sections[..], &body.external) {
                ([], None) => {}
                ([], Some(external)) => return self.external(def.name, external, inputs, outputs),
                ([section], None) if section.is_algorithm && !section.initial => {
                    return self.statements(&section.clauses).map(Body::Statements);
                }
                ([.., last], _) => {
                    return invalid("a function has one algorithm or is external, and has no equations").at(last.span);
                }
            }
        }
        Ok(Body::Statements(Vec::new()))
    }

    fn external(
        &mut self,
        own_name: &str,
        external: &'a ast::External<'a>,
        inputs: &[Slot],
        outputs: &[Slot],
    ) -> Res<Body> {
        let span = external.span;
        let (name, terms, result) = match &external.call {
            Some((name, arguments)) => {
                let result = external.result.as_ref().map(|path| self.place(path)).transpose()?;
                (*name, self.terms(arguments)?, result.map(|place| place.slot))
            }
            None => (
                own_name,
                inputs.iter().map(|&slot| Term::new(Kind::Local(slot), span)).collect(),
                outputs.first().copied(),
            ),
        };
        if let (Some(builtin @ (Builtin::Elementary(_) | Builtin::Atan2 | Builtin::Log10)), Some(slot)) =
            (Builtin::named(name), result)
        {
            if terms.len() != builtin.inputs().0 {
                return Err(fault(
                    "type-mismatch",
                    format!("`{name}` takes {}", backplane_ir::counted(builtin.inputs().0, "argument")),
                )
                .at(span));
            }
            let value = Term::new(Kind::Builtin(builtin, terms.into_iter().map(Some).collect()), span);
            let place = Place { slot, steps: vec![("".into(), Vec::new())] };
            return Ok(Body::Statements(vec![Statement { action: Action::Assign(vec![Some(place)], value), span }]));
        }
        self.function =
            Some(Needs { is_heavy: true, missing: (!native::exists(name)).then(|| name.into()), reads: Vec::new() });
        let written = |term: Term| {
            let slot = if let Kind::Local(slot) = *term.kind { Some(slot) } else { None };
            (term, slot.filter(|slot| !inputs.contains(slot)))
        };
        Ok(Body::External(External {
            name: name.into(),
            arguments: terms.into_iter().map(written).collect(),
            result,
            span,
        }))
    }

    /// `read` are the variables that the function reads.
    fn derivative(
        &mut self,
        annotation: &'a ast::Argument<'a>,
        scope: &'a Scope<'a>,
        inputs: &[Slot],
        read: &[Slot],
    ) -> Res<Option<Derivative>> {
        let value = |argument: &'a ast::Argument<'a>| argument.modification.binding.as_ref().map(|value| &*value.kind);
        let (mut left, mut order) = (inputs.to_vec(), 1);
        for argument in &annotation.modification.arguments {
            match (argument.name, value(argument)) {
                ("noDerivative", Some(ExprKind::Path(path))) => {
                    left.retain(|&slot| self.locals[slot].name != path.parts[0].name)
                }
                ("order", Some(ExprKind::Integer(given))) => order = *given as usize,
                _ => {}
            }
        }
        let is_idle = left.len() == order && left.len() < inputs.len() && left.iter().all(|slot| !read.contains(slot));
        let (true, Some(&by), Some(ExprKind::Path(path))) = (is_idle, left.first(), value(annotation)) else {
            return Ok(None);
        };
        let class = self.translator.find_class(path, Some(scope))?;
        Ok(Some(Derivative { function: self.translator.function(class)?, by, order }))
    }
}

/// Whether a field of a record is an input of its constructor.
fn is_settable(field: &Component) -> bool {
    !(field.prefixes.protected || field.prefixes.is_final && field.modifier.binding().is_some())
}

/// Each slot after those that it reads, as far as cycles allow.
fn dependency_order(reads: &[Vec<Slot>]) -> Vec<Slot> {
    fn visit(slot: Slot, reads: &[Vec<Slot>], seen: &mut [bool], order: &mut Vec<Slot>) {
        if !std::mem::replace(&mut seen[slot], true) {
            reads[slot].iter().for_each(|&read| visit(read, reads, seen, order));
            order.push(slot);
        }
    }
    let (mut seen, mut order) = (vec![false; reads.len()], Vec::new());
    (0..reads.len()).for_each(|slot| visit(slot, reads, &mut seen, &mut order));
    order
}
