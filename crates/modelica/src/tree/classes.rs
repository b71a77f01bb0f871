//! What a class comes to: short definitions are followed, and inherited classes become scopes of a node.

use std::cell::{OnceCell, RefCell};
use std::sync::Arc;

use backplane_ir::Name;

use super::modifier::Layer;
use super::{Base, Class, Member, Modifier, Node, Scope, Seat, Site, Type};
use crate::eval::Ty;
use crate::fault::{Locate, Res, fault, invalid, unsupported};
use crate::syntax::ast::{self, ElementKind, Form, Restriction};
use crate::translator::Translator;

/// Above the depth at which a class is taken to extend itself.
const MOST_BASES: usize = 5_000;

impl<'a> Class<'a> {
    pub fn new(def: &'a ast::Class<'a>, enclosing: Site<'a>) -> Self {
        Self { def, enclosing, modifier: Modifier::default(), folder: None, ty: OnceCell::new(), node: OnceCell::new() }
    }

    /// The dotted name of the definition.
    pub fn name(&self) -> String {
        let chain = std::iter::successors(Some(self), |class| class.enclosing.map(|scope| scope.class));
        let mut names: Vec<&str> = chain.map(|class| class.def.name).collect();
        names.reverse();
        names.join(".")
    }
}

impl<'a> Type<'a> {
    /// With the modifiers of the type below `outer`, for the element of an array at `position`.
    pub fn modified(&self, outer: &Modifier<'a>, position: &[(usize, usize)]) -> Modifier<'a> {
        let mut modifier = outer.element(position);
        for (inner, dimensions) in &self.modifiers {
            modifier.0.append(&mut inner.element(&position[position.len().saturating_sub(*dimensions)..]).0);
        }
        modifier
    }

    pub fn is_connector(&self) -> bool {
        matches!(self.restriction, Restriction::Connector | Restriction::ExpandableConnector)
    }
}

impl<'a> Scope<'a> {
    pub fn bases(&self) -> Vec<&'a Scope<'a>> {
        self.bases.borrow().iter().map(|base| base.1).collect()
    }

    /// The names of its components, inherited ones in the place of their `extends`. Some may come twice.
    fn component_names(&self, names: &mut Vec<&'a str>) {
        let (elements, bases) = (&self.class.def.body.elements, self.bases.borrow());
        let mut bases = bases.iter().peekable();
        for position in 0..=elements.len() {
            while let Some((_, base)) = bases.next_if(|base| base.0 <= position) {
                base.component_names(names);
            }
            let element = elements.get(position).filter(|element| matches!(element.kind, ElementKind::Component(_)));
            names.extend(element.map(|element| element.name));
        }
    }
}

impl<'a> Node<'a> {
    pub fn scope(&self) -> &'a Scope<'a> {
        self.scope.get().expect("a node is made with its scope")
    }

    /// Bases before the classes that extend them. A class that is inherited twice comes once.
    pub fn scopes(&self) -> Vec<&'a Scope<'a>> {
        fn gather<'a>(scope: &'a Scope<'a>, found: &mut Vec<&'a Scope<'a>>) {
            if !found.iter().any(|known| std::ptr::eq(known.class.def, scope.class.def)) {
                scope.bases().into_iter().for_each(|base| gather(base, found));
                found.push(scope);
            }
        }
        let mut found = Vec::new();
        gather(self.scope(), &mut found);
        found
    }

    /// In the order of their declarations.
    pub fn component_names(&self) -> Vec<&'a str> {
        let (mut names, mut seen) = (Vec::new(), rustc_hash::FxHashSet::default());
        self.scope().component_names(&mut names);
        names.extend(self.added.borrow().iter().map(|component| component.name));
        names.retain(|name| seen.insert(*name));
        names
    }
}

impl<'a> Translator<'a> {
    pub fn type_of(&mut self, class: &'a Class<'a>) -> Res<&'a Type<'a>> {
        if let Some(ty) = class.ty.get() {
            return Ok(ty);
        }
        let mut ty = self.nested(class.def.name, |this| this.new_type(class)).at(class.def.span)?;
        if !class.modifier.0.is_empty() {
            ty.modifiers.insert(0, (class.modifier.clone(), ty.dimensions.len()));
        }
        let ty = class.ty.get_or_init(|| self.store.types.alloc(ty));
        self.check_derivation(class, ty).map(|()| *ty)
    }

    fn new_type(&mut self, class: &'a Class<'a>) -> Res<Type<'a>> {
        let def = class.def;
        let plain = |base| Type {
            base,
            modifiers: Vec::new(),
            dimensions: Vec::new(),
            causality: None,
            restriction: def.restriction,
            overdetermined: None,
        };
        match &def.form {
            Form::Short(short) => {
                let base = self.find_class(&short.base, class.enclosing)?;
                let mut ty = self.type_of(base)?.clone();
                ty.dimensions.splice(..0, short.dimensions.iter().map(|size| (size, class.enclosing)));
                ty.causality = short.causality.or(ty.causality);
                Ok(derived(ty, def, Layer::of(&short.modification, class.enclosing)))
            }
            Form::Enumeration(literals) => Ok(plain(Base::Scalar(self.enumeration(literals)))),
            Form::Derivative => unsupported("a function that is the partial derivative of another"),
            _ if Some(def.span.file) == self.library.predefined => Ok(plain(match def.name {
                "Real" => Base::Scalar(Ty::Real),
                "Integer" => Base::Scalar(Ty::Integer),
                "Boolean" => Base::Scalar(Ty::Boolean),
                "Clock" => Base::Scalar(Ty::Clock),
                "String" => Base::Text,
                _ => Base::Object(class),
            })),
            _ => Ok(self.extended_type(class)?.unwrap_or(plain(Base::Long(class)))),
        }
    }

    /// The type of a long class that only extends a predefined type.
    fn extended_type(&mut self, class: &'a Class<'a>) -> Res<Option<Type<'a>>> {
        let def = class.def;
        let has_components = def.body.elements.iter().any(|element| matches!(element.kind, ElementKind::Component(_)));
        if has_components || !matches!(def.restriction, Restriction::Type | Restriction::Connector | Restriction::Class)
        {
            return Ok(None);
        }
        for extends in &def.body.extends {
            let site = Some(self.bare_node(class, def.restriction, Modifier::default(), Seat::default()).scope());
            let base = self.find_class(&extends.base, site)?;
            let mut ty = self.type_of(base)?.clone();
            match ty.base {
                Base::Long(_) => continue,
                Base::Object(_) => ty.base = Base::Object(class),
                _ if def.body.index.contains_key("equalityConstraint") => ty.overdetermined = Some(class),
                _ => {}
            }
            return Ok(Some(derived(ty, def, Layer::of(&extends.modification, site))));
        }
        Ok(None)
    }

    /// Enumerations with the same literals are one type.
    fn enumeration(&mut self, literals: &[&str]) -> Ty {
        let literals: Vec<Name> = literals.iter().map(|&literal| literal.into()).collect();
        let known = &mut Arc::make_mut(&mut self.symbols.program).enumerations;
        let position = known.iter().position(|known| *known == literals).unwrap_or(known.len());
        known.extend((position == known.len()).then_some(literals));
        Ty::Enumeration(position as u32)
    }

    /// The node in which the members of a class are looked up. `None` for a predefined type.
    pub fn package(&mut self, class: &'a Class<'a>) -> Res<Option<&'a Node<'a>>> {
        if let Some(node) = class.node.get() {
            return Ok(Some(node));
        }
        let ty = self.type_of(class)?;
        let long = match ty.base {
            Base::Long(long) | Base::Object(long) => long,
            _ if class.def.body.elements.is_empty() => return Ok(None),
            _ => {
                let node = self.bare_node(class, ty.restriction, Modifier::default(), Seat::default());
                return Ok(Some(class.node.get_or_init(|| node)));
            }
        };
        if ty.modifiers.is_empty() && !std::ptr::eq(long, class) {
            return self.package(long);
        }
        let node = self.bare_node(long, ty.restriction, ty.modified(&Modifier::default(), &[]), Seat::default());
        class.node.get_or_init(|| node);
        self.inherit(node.scope()).map(|()| Some(node))
    }

    pub fn new_node(
        &mut self,
        class: &'a Class<'a>,
        restriction: Restriction,
        modifier: Modifier<'a>,
        seat: Seat<'a>,
    ) -> Res<&'a Node<'a>> {
        let node = self.bare_node(class, restriction, modifier, seat);
        self.inherit(node.scope()).map(|()| node)
    }

    /// Before it has inherited anything.
    fn bare_node(
        &mut self,
        class: &'a Class<'a>,
        restriction: Restriction,
        modifier: Modifier<'a>,
        seat: Seat<'a>,
    ) -> &'a Node<'a> {
        let (scope, inherited, members, added) = Default::default();
        let node = &*self.store.nodes.alloc(Node { class, restriction, seat, scope, inherited, members, added });
        let scope =
            self.store.scopes.alloc(Scope { node, class, modifier, protected: false, bases: RefCell::default() });
        node.scope.get_or_init(|| scope);
        node
    }

    fn inherit(&mut self, scope: &'a Scope<'a>) -> Res<()> {
        let def = scope.class.def;
        self.check_contents(scope)?;
        if let Form::Extending(modification) = &def.form {
            self.check_class_extends(scope.class)?;
            let base = self.replaced_class(scope.class).at(def.span)?;
            self.add_base(scope, base, modification, 0, false).at(def.span)?;
        }
        for extends in &def.body.extends {
            let base = self.find_class(&extends.base, Some(scope))?;
            self.check_extends(scope, base, extends.base.span)?;
            self.add_base(scope, base, &extends.modification, extends.position, extends.protected)
                .at(extends.base.span)?;
        }
        Ok(())
    }

    /// The inherited class that `model extends M` extends.
    fn replaced_class(&mut self, class: &'a Class<'a>) -> Res<&'a Class<'a>> {
        for base in class.enclosing.iter().flat_map(|scope| scope.bases()) {
            if let Some(Member::Class(replaced)) = self.new_member(base, class.def.name, Some(class.def))? {
                return Ok(replaced);
            }
        }
        Err(fault("unknown-name", format!("no class `{}` is inherited here, so none can be extended", class.def.name)))
    }

    fn add_base(
        &mut self,
        scope: &'a Scope<'a>,
        base: &'a Class<'a>,
        modification: &'a ast::Modification<'a>,
        position: usize,
        protected: bool,
    ) -> Res<()> {
        let ty = self.type_of(base)?;
        let class = match ty.base {
            Base::Long(class) if ty.dimensions.is_empty() => class,
            Base::Object(_) => return Ok(()),
            _ => return invalid(format!("a class that extends `{}` cannot have other components", base.def.name)),
        };
        if scope.node.inherited.replace(scope.node.inherited.get() + 1) >= MOST_BASES {
            return Err(fault("limit", format!("`{}` has more than {MOST_BASES} bases", scope.node.class.def.name)));
        }
        let mut modifier = scope.modifier.clone();
        modifier.push(Layer::of(modification, Some(scope)));
        ty.modifiers.iter().for_each(|(inner, _)| modifier.extend(inner));
        let (protected, bases) = (protected || scope.protected, RefCell::default());
        let inherited = &*self.store.scopes.alloc(Scope { node: scope.node, class, modifier, protected, bases });
        scope.bases.borrow_mut().push((position, inherited));
        self.nested(class.def.name, |this| this.inherit(inherited))?;
        self.check_modified_names(inherited, modification.arguments.iter())
    }
}

fn derived<'a>(mut ty: Type<'a>, def: &ast::Class, layer: Layer<'a>) -> Type<'a> {
    if !layer.arguments.is_empty() {
        ty.modifiers.insert(0, (Modifier(vec![layer]), ty.dimensions.len()));
    }
    let is_kept = matches!(
        (def.restriction, ty.restriction),
        (Restriction::Class, _) | (Restriction::Connector, Restriction::ExpandableConnector)
    );
    Type { restriction: if is_kept { ty.restriction } else { def.restriction }, ..ty }
}
