//! The lookup of names: in a class and its bases, its imports, the classes around it, and at the top level.

use std::collections::BTreeSet;
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use super::modifier::Layer;
use super::{Class, Component, Known, Member, Modifier, Node, RESERVED, Scope, Site};
use crate::fault::{Fault, Locate, Res, fault, invalid, mismatch};
use crate::library::Stored;
use crate::library::class_of;
use crate::syntax::ast::{self, ElementKind};
use crate::translator::Translator;

/// An element, and the scope that has it.
struct Declaration<'a> {
    element: &'a ast::Element<'a>,
    scope: &'a Scope<'a>,
    folder: Option<Rc<Path>>,
}

impl<'a> Translator<'a> {
    /// Makes the classes of a file top-level classes.
    pub fn declare_top_level(&mut self, file: &'a ast::File<'a>, folder: Option<Rc<Path>>) {
        for element in &file.elements {
            let class = self.stored_class(Stored { element, folder: folder.clone() }, None);
            self.tree.top_level.insert(element.name, class);
        }
    }

    pub fn stored_class(&mut self, stored: Stored<'a>, enclosing: Site<'a>) -> Option<&'a Class<'a>> {
        let ElementKind::Class(def) = &stored.element.kind else { return None };
        Some(self.store.classes.alloc(Class { folder: stored.folder, ..Class::new(def, enclosing) }))
    }

    pub fn top_level(&mut self, name: &'a str) -> Res<Option<&'a Class<'a>>> {
        if let Some(&known) = self.tree.top_level.get(name) {
            return Ok(known);
        }
        let class = self.library.top_level(name)?.and_then(|(stored, folder)| {
            Arc::make_mut(&mut self.symbols.program).folders.push((name.into(), folder));
            self.stored_class(stored, None)
        });
        self.tree.top_level.insert(name, class);
        Ok(class)
    }

    fn predefined(&self, name: &str) -> Option<&'a Class<'a>> {
        self.tree
            .top_level
            .get(name)
            .copied()
            .flatten()
            .filter(|class| Some(class.def.span.file) == self.library.predefined)
    }

    /// The declarations of a name in a scope and its bases, the most derived first.
    fn declarations(&mut self, scope: &'a Scope<'a>, name: &str, found: &mut Vec<Declaration<'a>>) -> Res<()> {
        let body = &scope.class.def.body;
        if let Some(&position) = body.index.get(name) {
            found.push(Declaration { element: &body.elements[position], scope, folder: None });
        } else if let Some(folder) = &scope.class.folder
            && let Some(Stored { element, folder }) = self.library.child(folder, name)?
        {
            found.push(Declaration { element, scope, folder });
        }
        scope.bases.borrow().iter().try_for_each(|base| self.declarations(base.1, name, found))
    }

    fn declares(&mut self, scope: &'a Scope<'a>, name: &str) -> Res<bool> {
        let mut found = Vec::new();
        Ok(scope.class.def.body.index.contains_key(name)
            || self.declarations(scope, name, &mut found).map(|()| !found.is_empty())?)
    }

    pub fn member(&mut self, node: &'a Node<'a>, name: &str) -> Res<Option<Member<'a>>> {
        if let Some(&member) = node.members.borrow().get(name) {
            return Ok(Some(member));
        }
        let member = self.new_member(node.scope(), name, None)?;
        if let Some(member) = member {
            let name = match member {
                Member::Class(class) => class.def.name,
                Member::Component(component) => component.name,
            };
            node.members.borrow_mut().insert(name, member);
        }
        Ok(member)
    }

    /// The member that a scope has, after all redeclarations but `except`.
    pub(super) fn new_member(
        &mut self,
        scope: &'a Scope<'a>,
        name: &str,
        except: Option<&ast::Class>,
    ) -> Res<Option<Member<'a>>> {
        let mut declarations = Vec::new();
        self.declarations(scope, name, &mut declarations)?;
        let last = declarations.iter().position(|found| !found.element.prefixes.redeclare);
        declarations.truncate(last.map_or(usize::MAX, |last| last + 1));
        let Some(original) = declarations.last() else { return Ok(None) };
        let mut layers = Vec::new();
        for Declaration { element, scope, .. } in &declarations {
            layers.extend(scope.modifier.member(element.name).0);
            layers.push(Layer::redeclaring(element, Some(scope)));
        }
        if let Some(except) = except {
            let is_other = |layer: &Layer| match layer.redeclaration.map(|element| &element.kind) {
                Some(ElementKind::Class(def)) => !std::ptr::eq(&**def, except),
                _ => true,
            };
            let inherited = scope.node.scope().modifier.member(original.element.name).0.len();
            layers = layers.into_iter().skip(inherited).filter(is_other).collect();
        }
        self.check_layers(&layers, original.element)?;
        self.merge(layers, original).map(Some)
    }

    /// The outermost declaration holds. Of the others, what their constraining types say is kept.
    fn merge(&mut self, layers: Vec<Layer<'a>>, original: &Declaration<'a>) -> Res<Member<'a>> {
        let (mut modifier, mut versions) = (Modifier::default(), Vec::<(&'a ast::Element<'a>, Site<'a>)>::new());
        for layer in layers {
            let Some(element) = layer.redeclaration else {
                modifier.push(layer);
                continue;
            };
            let constrains = element.constraint.is_none() && std::ptr::eq(element, original.element);
            let own = match &element.kind {
                ElementKind::Component(component) if versions.is_empty() || constrains => Some(&component.modification),
                ElementKind::Class(def) => match &def.form {
                    ast::Form::Short(short) if !versions.is_empty() && constrains => Some(&short.modification),
                    _ => None,
                },
                _ => None,
            };
            for modification in own.into_iter().chain(element.constraint.as_ref().map(|constraint| &constraint.1)) {
                let is_final = element.prefixes.is_final;
                modifier.push(Layer { picks: layer.picks.clone(), is_final, ..Layer::of(modification, layer.site) });
            }
            versions.push((element, layer.site));
        }
        let (element, site) = versions[0];
        match (&element.kind, &original.element.kind) {
            (ElementKind::Class(def), ElementKind::Class(_)) => {
                let folder = original.folder.clone().filter(|_| versions.len() == 1);
                Ok(Member::Class(self.store.classes.alloc(Class { modifier, folder, ..Class::new(def, site) })))
            }
            (ElementKind::Component(declaration), ElementKind::Component(_)) => {
                let component = new_component(declaration, &versions, modifier, original);
                Ok(Member::Component(self.store.components.alloc(component)))
            }
            _ => invalid("a class and a component cannot replace each other").at(element.span),
        }
    }

    /// A member as references see it: an `outer` one stands for the nearest `inner` one around it.
    pub fn visible(&mut self, node: &'a Node<'a>, name: &str) -> Res<Option<Member<'a>>> {
        match self.member(node, name)? {
            Some(Member::Component(outer)) if outer.prefixes.outer => {
                self.inner(outer).map(|inner| Some(Member::Component(inner)))
            }
            Some(Member::Class(class))
                if node.seat.parent.is_some() && node.places(name, |prefixes| prefixes.outer) =>
            {
                let mut around = node.seat.ancestors();
                match around.find(|node| node.places(name, |prefixes| prefixes.inner)) {
                    Some(inner) => self.member(inner, name),
                    None => Ok(Some(Member::Class(class))),
                }
            }
            other => Ok(other),
        }
    }

    fn inner(&mut self, outer: &'a Component<'a>) -> Res<&'a Component<'a>> {
        // A package lies in the instance whose class declares it.
        let around = |node: &Node<'a>| {
            node.seat.parent.or(node.class.enclosing.map(|scope| scope.node).filter(|_| node.seat.instance.is_none()))
        };
        for node in std::iter::successors(around(outer.parent), |node| around(node)) {
            match self.member(node, outer.name)? {
                Some(Member::Component(inner)) if inner.prefixes.inner => return Ok(inner),
                _ => {}
            }
        }
        if outer.prefixes.inner {
            return Ok(outer);
        }
        let root = self.tree.root;
        match root {
            Some(root) if self.member(root, outer.name)?.is_none() => {
                let inner = self.add_component(root, outer.name, outer, None)?;
                let warning =
                    format!("there is no `inner {}`, so one with its defaults is added to the root", outer.name);
                self.diagnostics
                    .push(backplane_ir::Diagnostic::warning("missing-value", warning).label(outer.span, ""));
                Ok(inner)
            }
            _ => Err(fault("unknown-name", format!("there is no `inner {}` around this", outer.name)).at(outer.span)),
        }
    }

    /// The first name of a path.
    pub fn lookup(&mut self, name: &'a str, site: Site<'a>) -> Res<Option<Member<'a>>> {
        let predefined = self.predefined(name).map(Member::Class);
        if predefined.is_some() && RESERVED.contains(&name) {
            return Ok(predefined);
        }
        for scope in std::iter::successors(site, |scope| scope.class.enclosing) {
            if self.declares(scope, name)? {
                return self.visible(scope.node, name);
            }
            let imported = self.imported(scope.class.def, name)?;
            if imported.is_some() || scope.class.def.encapsulated {
                return Ok(imported.or(predefined));
            }
        }
        Ok(self.top_level(name)?.map(Member::Class))
    }

    fn imported(&mut self, def: &'a ast::Class<'a>, name: &str) -> Res<Option<Member<'a>>> {
        if let Some(import) = def.body.imports.iter().find(|import| import.name == Some(name)) {
            let found = self.find(&import.path, None)?;
            return self.check_import(import, found).map(|()| Some(found));
        }
        self.imported_whole(def, name)
    }

    /// What the first name of a path means.
    pub fn head(&mut self, path: &ast::Path<'a>, site: Site<'a>) -> Res<Member<'a>> {
        let (name, site) = (path.parts[0].name, site.filter(|_| !path.global));
        let found = self.lookup(name, site).at(path.span)?;
        found.ok_or_else(|| {
            let scopes = std::iter::successors(site, |scope| scope.class.enclosing);
            let error = self.unknown(format!("nothing is called `{name}` here"), name, scopes.collect());
            let error = match error.hint {
                None => error.suggest(name, self.top_level_names()).into(),
                Some(_) => error,
            };
            let libraries = "if it is a library, name the folder that holds it with --lib or in MODELICAPATH";
            if error.hint.is_none() && path.parts.len() > 1 { Box::new(error.hint(libraries)) } else { error }
                .at(path.span)
        })
    }

    fn top_level_names(&self) -> BTreeSet<String> {
        let loaded = self.tree.top_level.iter().filter(|(_, class)| class.is_some()).map(|(name, _)| name.to_string());
        loaded.chain(self.library.top_level_names()).collect()
    }

    /// A member of a class.
    pub fn inside(&mut self, class: &'a Class<'a>, name: &str) -> Res<Member<'a>> {
        let package = self.package(class)?;
        let found = package.map(|package| self.visible(package, name)).transpose()?.flatten();
        found.ok_or_else(|| self.lacks(&class.name(), name, package))
    }

    pub fn lacks(&mut self, owner: &str, name: &str, node: Option<&'a Node<'a>>) -> Fault {
        self.unknown(format!("`{owner}` has no element `{name}`"), name, node.map(Node::scope).into_iter().collect())
    }

    /// With a hint at what the scopes do have.
    fn unknown(&mut self, message: String, name: &str, mut scopes: Vec<&'a Scope<'a>>) -> Fault {
        let mut names: Vec<String> = Vec::new();
        while let Some(scope) = scopes.pop() {
            scopes.extend(scope.bases());
            for import in &scope.class.def.body.imports {
                names.extend(import.name.map(String::from));
                if import.name.is_none()
                    && let Ok(class) = self.find_class(&import.path, None)
                {
                    names.extend(class.def.body.elements.iter().map(|element| element.name.into()));
                }
            }
            names.extend(scope.class.def.body.elements.iter().map(|element| element.name.into()));
            if let Some(folder) = &scope.class.folder {
                names.extend(self.library.names_in(folder).iter().map(|entry| class_of(entry).into()));
            }
        }
        names.sort();
        fault("unknown-name", message).suggest(name, names).into()
    }

    /// A path that leads through classes only.
    fn find(&mut self, path: &ast::Path<'a>, site: Site<'a>) -> Res<Member<'a>> {
        let head = self.head(path, site)?;
        let step = |member, part: &ast::Part| match member {
            Member::Class(class) => self.reach_into(class, part.name),
            Member::Component(component) => mismatch(format!("`{}` is a component, and not a class", component.name)),
        };
        path.parts[1..].iter().try_fold(head, step).at(path.span)
    }

    pub fn find_class(&mut self, path: &ast::Path<'a>, site: Site<'a>) -> Res<&'a Class<'a>> {
        match self.find(path, site)? {
            Member::Class(class) => Ok(class),
            Member::Component(_) => {
                mismatch(format!("`{}` is a component, and not a class", path.dotted())).at(path.span)
            }
        }
    }

    /// A modification may only name what is there.
    pub fn check_modified_names(
        &mut self,
        scope: &'a Scope<'a>,
        arguments: impl Iterator<Item = &'a ast::Argument<'a>>,
    ) -> Res<()> {
        for argument in arguments {
            if !self.declares(scope, argument.name)? {
                let message = format!("`{}` has no element `{}`", scope.class.name(), argument.name);
                return Err(self.unknown(message, argument.name, vec![scope]).at(argument.span));
            }
        }
        Ok(())
    }
}

impl Node<'_> {
    /// Whether it declares a name, with prefixes such as these.
    fn places(&self, name: &str, has: fn(ast::Prefixes) -> bool) -> bool {
        self.scope().declaration(name).is_some_and(|(element, _)| has(element.prefixes))
    }
}

/// `versions` are its declarations, the one that holds first. That takes from the others what it does not say itself.
fn new_component<'a>(
    declaration: &'a ast::Component<'a>,
    versions: &[(&'a ast::Element<'a>, Site<'a>)],
    modifier: Modifier<'a>,
    original: &Declaration<'a>,
) -> Component<'a> {
    let declarations = versions.iter().filter_map(|&(element, site)| match &element.kind {
        ElementKind::Component(component) => Some((component, site)),
        ElementKind::Class(_) => None,
    });
    let (element, site) = versions[0];
    let placed = versions.iter().map(|version| version.0.prefixes).find(|prefixes| prefixes.inner || prefixes.outer);
    let ast::Prefixes { inner, outer, .. } = placed.unwrap_or_default();
    let protected = original.element.prefixes.protected || original.scope.protected;
    let mut sized = declarations.clone().map(|(component, site)| (&*component.dimensions, site));
    Component {
        name: element.name,
        span: element.span,
        parent: original.scope.node,
        declaration,
        site,
        modifier,
        prefixes: ast::Prefixes { inner, outer, protected, ..element.prefixes },
        type_prefixes: declarations.clone().fold(declaration.prefixes, |own, (other, _)| own.within(other.prefixes)),
        dimensions: sized.find(|sizes| !sizes.0.is_empty()).unwrap_or_default(),
        condition: declarations.clone().find_map(|(component, site)| Some((component.condition.as_ref()?, site))),
        known: Known::default(),
    }
}
