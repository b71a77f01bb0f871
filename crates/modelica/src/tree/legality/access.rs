//! What a name may reach: into a class, into a component, through an import, or out of its own class.

use backplane_ir::Diagnostic;

use super::{components_of, forbid, forbid_both, noun};
use crate::eval::{Index, Ty, Value};
use crate::fault::{Locate, Res, fault, invalid, mismatch};
use crate::syntax::ast::{self, Restriction, Variability};
use crate::translator::Translator;
use crate::tree::{Base, Class, Component, Member, Node, Scope, Site, address};

impl<'a> Translator<'a> {
    /// A member of a class, as a dotted name finds it.
    pub fn reach_into(&mut self, class: &'a Class<'a>, name: &str) -> Res<Member<'a>> {
        let member = self.inside(class, name)?;
        let Some(node) = self.package(class)? else { return Ok(member) };
        check_public(node, name)?;
        let owner = class.def.name;
        match member {
            Member::Class(inner) if inner.def.encapsulated => Ok(member),
            Member::Component(_) if class.def.partial => {
                invalid(format!("`{owner}` is partial, so its constants cannot be read"))
            }
            _ if is_like_a_package(node) => Ok(member),
            _ => invalid(format!(
                "`{owner}` is {} with more than classes and constants, so only its encapsulated classes can be named \
                 through it",
                noun(node.restriction)
            )),
        }
    }

    /// A function that is called through a component.
    pub fn check_called_through(&self, owner: &'a Node<'a>, component: &Component, name: &str) -> Res<()> {
        check_unconditional(component)?;
        if name.starts_with('\'') && owner.restriction == Restriction::OperatorRecord {
            return invalid(format!("the operator {name} cannot be called through a component"));
        }
        check_public(owner, name)
    }

    /// A reference in a text at `site`, whose first name means `component`.
    pub fn check_reference(&mut self, path: &ast::Path<'a>, component: &'a Component<'a>, site: Site<'a>) -> Res<()> {
        let Some(node) = site.map(|scope| scope.node).filter(|node| address(*node) != address(component.parent)) else {
            return Ok(());
        };
        match (self.member(node, component.name)?, path.parts.get(1)) {
            (Some(Member::Component(outer)), Some(part)) if outer.prefixes.outer => {
                match self.component_type(outer)?.base {
                    Base::Long(class) => self.inside(class, part.name).map(drop),
                    _ => Ok(()),
                }
            }
            (Some(Member::Component(outer)), None) if outer.prefixes.outer => Ok(()),
            _ if component.type_prefixes.variability == Variability::Constant => Ok(()),
            _ => {
                let message =
                    format!("`{}` is not a constant, so a class within its own cannot read it", component.name);
                forbid_both(path.span, message, component.span, "declared here")
            }
        }
    }

    /// One step of a reference whose value is read.
    pub(in crate::tree) fn check_read(&mut self, component: &'a Component<'a>, indices: &[Index]) -> Res<()> {
        check_unconditional(component)?;
        for (axis, index) in indices.iter().enumerate() {
            if let Some(Value::Scalar(Ty::Integer, _)) = index
                && let Some(Value::Scalar(ty, _)) = self.labels(component, axis)?.and_then(|all| all.items().first())
            {
                return mismatch(format!(
                    "this subscript of `{}` must be {}, not an Integer",
                    component.name,
                    ty.described()
                ));
            }
        }
        Ok(())
    }

    /// What an import names is a package, or lies in one. All of a package is imported only from a package.
    pub(in crate::tree) fn check_import(&mut self, import: &ast::Import<'a>, found: Member<'a>) -> Res<()> {
        let is_package = |scope: &Scope| scope.node.restriction == Restriction::Package;
        let fits = match found {
            Member::Class(class) if self.type_of(class)?.restriction == Restriction::Package => true,
            _ if import.name.is_none() => false,
            Member::Class(class) => class.enclosing.is_none_or(is_package),
            Member::Component(component) => is_package(component.parent.scope()),
        };
        if fits { Ok(()) } else { forbid(import.path.span, "only a package, or what is in one, can be imported") }
    }

    /// The member of that name among all the packages that a class imports whole.
    pub(in crate::tree) fn imported_whole(&mut self, def: &'a ast::Class<'a>, name: &str) -> Res<Option<Member<'a>>> {
        let mut found: Option<(Member, &Node, &ast::Import)> = None;
        for import in def.body.imports.iter().filter(|import| import.name.is_none()) {
            let class = self.find_class(&import.path, None)?;
            self.check_import(import, Member::Class(class))?;
            let Some(package) = self.package(class)? else { continue };
            let Some(member) = self.visible(package, name)? else { continue };
            check_public(package, name).at(import.path.span)?;
            if let Some((_, _, earlier)) = found.filter(|earlier| address(earlier.1) != address(package)) {
                let error = Diagnostic::error("duplicate-name", format!("more than one import brings in `{name}`"));
                return Err(error.label(import.path.span, "this one").label(earlier.path.span, "and this one").into());
            }
            found = Some((member, package, import));
        }
        Ok(found.map(|found| found.0))
    }
}

pub(in crate::tree) fn check_public(node: &Node, name: &str) -> Res<()> {
    match node.protected(name) {
        Some(_) => {
            invalid(format!("`{name}` is protected in `{}`, so no dotted name can reach it", node.class.def.name))
        }
        None => Ok(()),
    }
}

fn check_unconditional(component: &Component) -> Res<()> {
    match component.condition {
        Some(_) => Err(fault(
            "invalid-declaration",
            format!("`{}` is conditional, so it can only be connected and modified", component.name),
        )),
        None => Ok(()),
    }
}

fn is_like_a_package(node: &Node) -> bool {
    let holds_only_constants = |scope: &&Scope| {
        let def = scope.class.def;
        def.body.sections.is_empty()
            && components_of(def).all(|(_, one)| one.prefixes.variability == Variability::Constant)
    };
    matches!(node.restriction, Restriction::Package | Restriction::Operator)
        || node.scopes().iter().all(holds_only_constants)
}
