//! Puts a program into a design, as its root or as a part.
//!
//! The ports of a part are the numbers and Booleans among the fields of `Main`: inputs if it never changes them.

use std::sync::Arc;

use backplane_design::foreign::{Argument, ForeignClass, Given, Member, MemberKind, Outcome, Scalar, Unconnected};
use backplane_design::{Design, Formalism, Port, PortKind, SignalType};
use backplane_ir::{
    Diagnostic, Enumeration, Equation, Exprs, FileId, Form, Instance, InstanceId, Kind, Name, Origin, Population, Role,
    Sources, Span, Type, VarId, Variable,
};

use crate::program::{ClassId, Program};
use crate::store::{MAIN, Place, Sort, Store, element_name};
use crate::syntax::ast::Word;
use crate::world::World;
use crate::{Fallible, Load};

pub struct Part {
    program: Arc<Program>,
    main: ClassId,
    /// The objects as they are created when no argument is given.
    plain: World,
}

/// A number or a Boolean in a field of `Main`.
struct Element {
    cell: VarId,
    field: Word,
    place: Place,
    name: String,
    sort: Sort,
}

/// The design whose root is the model in `file`. `overrides` set initial values of `Main`, by name.
pub fn instantiate(file: FileId, overrides: &[(String, String)], load: Load, sources: &mut Sources) -> Outcome<Design> {
    let part = Part::read(file, load, sources)?;
    part.root(overrides).map_err(|error| vec![*error])
}

impl Part {
    pub fn read(file: FileId, load: Load, sources: &mut Sources) -> Outcome<Self> {
        let (program, main) = Program::read(file, load, sources)?;
        let program = Arc::new(program);
        let plain = World::new(program.clone(), main, &[]).map_err(|error| vec![*error])?;
        Ok(Self { program, main, plain })
    }

    fn span(&self) -> Span {
        self.program.classes[self.main].text.name.span
    }

    fn root(&self, overrides: &[(String, String)]) -> Fallible<Design> {
        let mut values = Vec::new();
        for (name, text) in overrides {
            let value = text.trim().parse().ok().or_else(|| text.trim().parse::<bool>().ok().map(f64::from));
            let unreadable =
                || Diagnostic::error("usage", format!("`{name}` takes a number, `true` or `false`, not `{text}`"));
            let value = value.filter(|value: &f64| value.is_finite()).ok_or_else(unreadable)?;
            values.extend(self.named(name, Span::NONE)?.into_iter().map(|element| (element.place, value)));
        }
        let (world, mut design) = (World::new(self.program.clone(), self.main, &values)?, Design::default());
        let (interval, stop) = world.settings()?;
        (design.model.experiment.interval, design.model.experiment.stop) = (Some(interval), Some(stop));
        let root = Instance { name: "".into(), parent: None, definition: "Main".into(), span: self.span(), doc: None };
        design.model.instances.push(root);
        design.formalisms.push(Formalism::Foreign(Unconnected::Dangles));
        self.populate(&mut design, InstanceId::ROOT, world, Vec::new(), Vec::new());
        Ok(design)
    }

    fn populate(
        &self,
        design: &mut Design,
        instance: InstanceId,
        mut world: World,
        inputs: Vec<(VarId, VarId)>,
        outputs: Vec<(VarId, VarId)>,
    ) {
        world.strings =
            design.enumeration(Enumeration { name: "string".into(), values: self.program.strings.all().to_vec() });
        world.outputs = outputs.iter().map(|output| output.0).collect();
        let origin = Origin { instance, span: self.span() };
        design.model.populations.push(Population { origin, inputs, outputs, objects: Arc::new(world) });
    }

    fn elements(&self, store: &Store) -> Vec<Element> {
        let mut elements = Vec::new();
        for (at, field) in self.program.classes[self.main].fields.iter().enumerate() {
            store.objects[MAIN].fields[at].each_cell(&mut Vec::new(), &mut |cell, indices| {
                let (name, sort) =
                    (element_name(&self.program.symbols[field.name.symbol], indices), store.cells[cell].sort);
                let place = Place { object: MAIN, field: at, indices: indices.to_vec() };
                elements.extend((sort != Sort::Text).then_some(Element { cell, field: field.name, place, name, sort }));
            });
        }
        elements
    }

    fn ports(&self, store: &Store) -> impl Iterator<Item = Element> {
        self.elements(store).into_iter().filter(|element| !element.name.contains('\''))
    }

    /// The element of that name, or all elements of the field of that name.
    fn named(&self, name: &str, span: Span) -> Fallible<Vec<Element>> {
        let is_named = |element: &Element| element.name == name || &self.program.symbols[element.field.symbol] == name;
        let (found, others): (Vec<_>, Vec<_>) = self.elements(&self.plain.store).into_iter().partition(is_named);
        if !found.is_empty() {
            return Ok(found);
        }
        let code = if span == Span::NONE { "usage" } else { "unknown-name" };
        let error = Diagnostic::error(code, format!("`Main` has no number or Boolean `{name}`")).label(span, "");
        Err(error.suggest(name, others.iter().map(|element| &element.name)).into())
    }

    fn overrides(&self, arguments: &[Argument]) -> Fallible<Vec<(Place, f64)>> {
        let mut values = Vec::new();
        for Argument { path, value, span } in arguments {
            for element in self.named(path, *span)? {
                let given = element.place.indices.iter().try_fold(value, |given, &at| match given {
                    Given::List(items) => items.get(at),
                    one => Some(one),
                });
                let Some(Given::One { value, .. }) = given else {
                    let error =
                        Diagnostic::error("type-mismatch", format!("this gives no number for `{}`", element.name));
                    return Err(error.label(*span, "").into());
                };
                values.push((element.place, *value));
            }
        }
        Ok(values)
    }
}

impl ForeignClass for Part {
    fn members(&self, _: &[Name], _: &mut Sources) -> Outcome<Vec<Member>> {
        let mut members: Vec<Member> = Vec::new();
        for Element { field, place, sort, .. } in self.ports(&self.plain.store) {
            let scalar = if sort == Sort::Truth { Scalar::Bool } else { Scalar::Real(None) };
            let kind =
                if self.program.unassigned.contains(&field.symbol) { MemberKind::Input } else { MemberKind::Output };
            let name = self.program.symbols[field.symbol].into();
            members.push(Member { name, rank: place.indices.len(), kind: kind(scalar), span: field.span });
        }
        members.dedup_by_key(|member| member.span);
        Ok(members)
    }

    fn instantiate(
        &self,
        instance: InstanceId,
        arguments: &[Argument],
        design: &mut Design,
        _: &mut Sources,
    ) -> Outcome<Unconnected> {
        let world = self.overrides(arguments).and_then(|values| World::new(self.program.clone(), self.main, &values));
        let (mut world, mut inputs, mut outputs) = (world.map_err(|error| vec![*error])?, Vec::new(), Vec::new());
        for Element { cell, field, name, sort, .. } in self.ports(&world.store).collect::<Vec<_>>() {
            let (model, value, name, span) =
                (&mut design.model, world.store.values[cell], Name::from(name), field.span);
            let (ty, kind, start) = match sort {
                Sort::Truth => (Type::Bool, Kind::Discrete, Exprs::boolean(value != 0.0)),
                _ => (Type::Real, Kind::Continuous, model.exprs.number(value)),
            };
            let is_input = self.program.unassigned.contains(&field.symbol);
            let role = if is_input { Role::Input } else { Role::Output };
            let variable =
                Variable { ty, role, start: Some(start), ..Variable::new(name.clone(), instance, kind, span) };
            let variable = model.variables.push(variable);
            let ty = SignalType::foreign(ty, None);
            let kind = if is_input {
                world.store.cells[cell].is_input = true;
                inputs.push((cell, variable));
                PortKind::Input { ty, variable }
            } else {
                let (lhs, origin) = (model.exprs.var(variable), Origin { instance, span });
                model.equations.push(Equation { lhs, rhs: start, form: Form::Causal, mode: None, origin });
                outputs.push((cell, variable));
                PortKind::Output { ty, variable }
            };
            design.ports.push(Port { name, instance, kind, span });
        }
        self.populate(design, instance, world, inputs, outputs);
        Ok(Unconnected::Dangles)
    }
}
