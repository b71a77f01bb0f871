//! The class that is simulated, and its experiment.

use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use backplane_ir::{Diagnostic, FileId, Instance, InstanceId, nearest, offer};

use crate::Request;
use crate::eval::Ty;
use crate::fault::{Locate, Res, fault};
use crate::library::{Stored, is_package_file};
use crate::syntax::{self, ast};
use crate::translator::Translator;
use crate::tree::{Base, Class, Member, Modifier, Node, Seat, Site};

impl<'a> Translator<'a> {
    pub(super) fn root(&mut self, request: &Request<'a>, part: Option<InstanceId>) -> Res<&'a Node<'a>> {
        let predefined = self.library.parse_predefined()?;
        self.declare_top_level(predefined, None);
        let own = request.file.map(|file| self.open(file)).transpose()?.unwrap_or_default();
        let class = match (request.model, own.last()) {
            (Some(name), _) => self.named_class(name, &own)?,
            (None, Some(last)) => last,
            (None, None) => return Err(fault("usage", "the file holds no class")),
        };
        let ty = self.type_of(class)?;
        let long = match (ty.base, ty.restriction) {
            (Base::Long(long), ast::Restriction::Model | ast::Restriction::Block | ast::Restriction::Class) => long,
            _ => {
                let error = Diagnostic::error("usage", format!("`{}` is not a model or a block", class.name()));
                return Err(error.label(class.def.span, "").hint("name a model, as with --model").into());
            }
        };
        if long.def.partial || class.def.partial {
            return crate::fault::invalid(format!("`{}` is partial, so it cannot be simulated", class.name()))
                .at(class.def.span);
        }
        let (definition, span) = (class.name().into(), class.def.span);
        let new = Instance { name: "".into(), parent: None, definition, span, doc: None };
        let instance = part.unwrap_or_else(|| self.symbols.model.instances.push(new));
        self.instance = instance;
        let seat = Seat { instance: Some(instance), ..Seat::default() };
        let node = self.new_node(long, ty.restriction, ty.modified(&Modifier::default(), &[]), seat)?;
        self.tree.root = Some(node);
        let closed = long.def.annotation.iter().find(|annotation| annotation.name == ast::CLOSED_RELATIONS);
        let closed = closed.and_then(|annotation| annotation.modification.binding.as_ref());
        self.symbols.closed_relations = closed.is_some_and(|value| matches!(*value.kind, ast::ExprKind::Boolean(true)));
        if instance == InstanceId::ROOT {
            let inherited = node.scopes().into_iter().rev().map(|scope| (scope.class.def, Some(scope)));
            self.experiment([(class.def, class.enclosing)].into_iter().chain(inherited))?;
        }
        Ok(node)
    }

    /// The classes of the user's file. The library that it is `within`, and the classes beside it, are found too.
    fn open(&mut self, id: FileId) -> Res<Vec<&'a Class<'a>>> {
        let file = self.library.parse(id)?;
        let path = self.library.sources.get(id).map(|source| Path::new(&source.name).to_path_buf()).unwrap_or_default();
        let beside = path.parent().unwrap_or(Path::new(""));
        let folder: Option<Rc<Path>> = is_package_file(&path).then(|| beside.into());
        let depth = file.within.as_ref().map_or(0, |within| within.parts.len()) + usize::from(folder.is_some());
        self.library.roots.insert(0, (0..depth).fold(beside.to_path_buf(), |root, _| root.join("..")));
        let Some(within) = &file.within else {
            let folders = file.elements.iter().map(|element| (element.name.into(), beside.to_path_buf()));
            Arc::make_mut(&mut self.symbols.program).folders.extend(folders);
            self.declare_top_level(file, folder);
            return file.elements.iter().filter_map(|element| self.top_level(element.name).transpose()).collect();
        };
        let package = self.find_class(within, None)?;
        let site = self.package(package)?.map(Node::scope);
        Ok(file
            .elements
            .iter()
            .filter_map(|element| self.stored_class(Stored { element, folder: folder.clone() }, site))
            .collect())
    }

    /// By its full name, or by its name in the user's file.
    fn named_class(&mut self, name: &str, own: &[&'a Class<'a>]) -> Res<&'a Class<'a>> {
        let misused = |error: crate::fault::Fault| match error.code {
            "unknown-name" | "type-mismatch" if error.labels.is_empty() => {
                Box::new(Diagnostic { code: "usage", ..*error })
            }
            _ => error,
        };
        let text = &**self.store.texts.alloc(name.into());
        let Ok(ast::ExprKind::Path(path)) =
            syntax::parse_expression(text, backplane_ir::Span::NONE.file).map(|expr| *expr.kind)
        else {
            return Err(fault("usage", format!("`{name}` is not the name of a class")));
        };
        let path = ast::Path { span: backplane_ir::Span::NONE, ..path };
        let Some(&first) = own.iter().find(|class| class.def.name == path.parts[0].name) else {
            let found = self.find_class(&path, None).map_err(misused);
            return found.map_err(|error| match inner_class(name, own) {
                Some(full) if error.code == "usage" => error.hint(offer(name, &full)).into(),
                _ => error,
            });
        };
        path.parts[1..].iter().try_fold(first, |class, part| match self.inside(class, part.name).map_err(misused)? {
            Member::Class(inner) => Ok(inner),
            Member::Component(_) => Err(fault("usage", format!("`{}` is a component, and not a class", part.name))),
        })
    }

    /// The first of the classes that has the annotation gives the settings.
    fn experiment(&mut self, mut classes: impl Iterator<Item = (&'a ast::Class<'a>, Site<'a>)>) -> Res<()> {
        let found =
            classes.find_map(|(def, site)| Some((def.annotation.iter().find(|one| one.name == "experiment")?, site)));
        let Some((experiment, site)) = found else { return Ok(()) };
        for setting in &experiment.modification.arguments {
            let position =
                ["StartTime", "StopTime", "Interval", "Tolerance"].iter().position(|name| *name == setting.name);
            let (Some(position), Some(expr)) = (position, &setting.modification.binding) else { continue };
            let number = self.evaluate(expr, site)?.of_type(Ty::Real).at(expr.span)?;
            let value = self.symbols.value(number).filter(|value| position < 2 || *value > 0.0);
            let settings = &mut self.symbols.model.experiment;
            *[&mut settings.start, &mut settings.stop, &mut settings.interval, &mut settings.rtol][position] = value;
        }
        Ok(())
    }

    /// What `getInstanceName()` gives.
    pub fn instance_name(&self, site: Site<'a>) -> String {
        let model = &self.symbols.model;
        let root = model.instances[InstanceId::ROOT].definition.rsplit('.').next().unwrap_or_default();
        let seat = site.map(|scope| &scope.node.seat);
        let path = seat.and_then(|seat| Some(model.path_in(seat.instance?, &seat.name))).unwrap_or_default();
        format!("{root}.{path}").trim_end_matches('.').into()
    }
}

/// The full name of a class that lies directly within one of `outer`, and is called `name` or nearly so.
fn inner_class(name: &str, outer: &[&Class]) -> Option<String> {
    outer.iter().find_map(|class| {
        let inner = nearest(name, class.def.body.elements.iter().map(|element| element.name))?;
        Some(format!("{}.{inner}", class.def.name))
    })
}
