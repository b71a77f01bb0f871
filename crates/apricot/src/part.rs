//! The root class of a file as a part: what can be named in it, and its objects for given arguments.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};

use backplane_design::Design;
use backplane_design::foreign::*;
use backplane_ir::{Instance, InstanceId, Kind, Name, Role, Sources, Type};

use crate::program::{ClassId, Program};
use crate::run::{CellId, Machine};
use crate::{emit, error};

pub struct Part {
    pub program: Program,
    pub root: ClassId,
    /// The members of each group, as they are without arguments.
    pub members: OnceCell<BTreeMap<Vec<Name>, Vec<Member>>>,
}

/// The path and the value of each element that an argument gives.
fn spread(path: &str, given: &Given, values: &mut Vec<(String, f64)>) {
    match given {
        Given::One { value, .. } => values.push((path.into(), *value)),
        Given::List(items) => {
            let open = path.strip_suffix(']').map_or_else(|| format!("{path}["), |outer| format!("{outer},"));
            items.iter().enumerate().for_each(|(at, item)| spread(&format!("{open}{at}]"), item, values));
        }
    }
}

/// The cells that the arguments name, and the first argument that names none.
fn pins<'a>(machine: &Machine, arguments: &'a [Argument]) -> (BTreeMap<CellId, f64>, Option<&'a Argument>) {
    let (homes, mut cells) = (&machine.network.homes, BTreeMap::<String, Vec<CellId>>::new());
    for (&cell, names) in homes.cells.iter().filter(|_| !arguments.is_empty()) {
        for path in names.iter().map(|(owner, name)| homes.path(*owner, name)) {
            [without_indices(&path), path].into_iter().for_each(|path| cells.entry(path).or_default().push(cell));
        }
    }
    let (mut pins, mut unknown) = (BTreeMap::new(), None);
    for argument in arguments {
        let mut values = Vec::new();
        spread(&argument.path, &argument.value, &mut values);
        for (path, value) in values {
            match cells.get(&path) {
                Some(named) => pins.extend(named.iter().map(|&cell| (cell, value))),
                None => unknown = unknown.or(Some(argument)),
            }
        }
    }
    (pins, unknown)
}

impl Part {
    /// An argument holds its field to a value from the moment that the object is made, so that what is computed from
    /// the field follows. Which cell that is shows only once the objects exist, so they are made again.
    fn construct(&self, arguments: &[Argument]) -> Outcome<Machine<'_>> {
        let mut pinned = BTreeMap::new();
        for round in 0.. {
            let mut machine = Machine::new(&self.program, pinned);
            machine.set_up(self.root)?;
            let (found, unknown) = pins(&machine, arguments);
            let is_settled = found.keys().eq(machine.pinned.keys());
            match unknown.filter(|_| is_settled).or(arguments.first().filter(|_| round > arguments.len() + 1)) {
                Some(Argument { path, span, .. }) => {
                    return Err(vec![error(
                        "unknown-name",
                        format!("there is no field `{path}` to give a value"),
                        *span,
                    )]);
                }
                None if is_settled => return Ok(machine),
                None => pinned = found,
            }
        }
        unreachable!("the rounds are counted")
    }

    fn translate(&self, instance: InstanceId, arguments: &[Argument], design: &mut Design) -> Outcome<()> {
        let mut machine = self.construct(arguments)?;
        let behaviour = machine.behaviour()?;
        emit::emit(&mut machine, behaviour, instance, design);
        Ok(())
    }

    fn survey(&self) -> Outcome<BTreeMap<Vec<Name>, Vec<Member>>> {
        let (mut design, name) = (Design::default(), &self.program.classes[self.root].ast.name);
        let root =
            Instance { name: "".into(), parent: None, definition: name.text.clone(), span: name.span, doc: None };
        design.model.instances.push(root);
        self.translate(InstanceId::ROOT, &[], &mut design)?;
        let (model, mut groups, mut seen) = (design.model, BTreeMap::<_, Vec<_>>::new(), BTreeSet::new());
        for (id, variable) in model.variables.entries().filter(|(_, it)| !it.hidden && !it.name.ends_with('\'')) {
            let scalar = match variable.ty {
                Type::Real => Scalar::Real(None),
                Type::Int => Scalar::Int,
                Type::Bool => Scalar::Bool,
                Type::Enum(names) => Scalar::Enum(model.enumerations[names].clone()),
            };
            let leaf = match (variable.role, variable.kind) {
                (Role::Input, _) => MemberKind::Input(scalar),
                (Role::Output, _) => MemberKind::Output(scalar),
                (_, Kind::Parameter) => MemberKind::Parameter(scalar),
                _ => MemberKind::Variable(scalar),
            };
            let (path, mut within) = (model.path(id), Vec::new());
            let mut steps = path.split('.').peekable();
            while let Some(step) = steps.next() {
                let (name, rank) = (Name::from(without_indices(step)), step.matches(['[', ',']).count());
                if seen.insert((within.clone(), name.clone())) {
                    let kind = if steps.peek().is_some() { MemberKind::Group } else { leaf.clone() };
                    groups.entry(within.clone()).or_default().push(Member {
                        name: name.clone(),
                        rank,
                        kind,
                        span: variable.span,
                    });
                }
                within.push(name);
            }
        }
        Ok(groups)
    }
}

impl ForeignClass for Part {
    fn members(&self, within: &[Name], _: &mut Sources) -> Outcome<Vec<Member>> {
        if self.members.get().is_none() {
            drop(self.members.set(self.survey()?));
        }
        Ok(self.members.get().and_then(|groups| groups.get(within)).cloned().unwrap_or_default())
    }

    fn instantiate(
        &self,
        instance: InstanceId,
        arguments: &[Argument],
        design: &mut Design,
        _: &mut Sources,
    ) -> Outcome<Unconnected> {
        self.translate(instance, arguments, design).map(|()| Unconnected::Dangles)
    }
}
