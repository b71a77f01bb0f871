//! The classes of a model, their types, and how members are looked up.

use backplane_ir::{FileId, IdVec, Name, id};
use rustc_hash::FxHashMap;

use crate::syntax::ast::{self, Ident, Method, TypeName, Variable};

id!(ClassId);

/// In the order of `interfaces.apr`.
impl ClassId {
    pub const SYSTEM: Self = Self(0);
    pub const PLANT: Self = Self(1);
    pub const CONTROLLER: Self = Self(2);
    pub const DYNAMIC: Self = Self(3);
    pub const ASSIGNMENT: Self = Self(4);
    pub const PARALLEL: Self = Self(6);
}

pub struct Class {
    pub ast: ast::Class,
    /// Itself and all that it extends or implements, sorted. The rules derive them.
    pub ancestors: Vec<ClassId>,
}

#[derive(Default)]
pub struct Program {
    pub classes: IdVec<ClassId, Class>,
    /// What a name means in a file.
    pub scopes: FxHashMap<(FileId, Name), ClassId>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Base {
    Int,
    Real,
    Bool,
    Text,
    Interval,
    Void,
    Null,
    Class(ClassId),
    /// Fits everything: the type of what has been reported.
    Unknown,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Ty {
    pub base: Base,
    pub rank: usize,
    /// A mathematic type, whose variables are passed by reference.
    pub shared: bool,
}

const TYPES: [(&str, Base, bool); 9] = [
    ("int", Base::Int, false),
    ("real", Base::Real, false),
    ("boolean", Base::Bool, false),
    ("Int", Base::Int, true),
    ("Real", Base::Real, true),
    ("Boolean", Base::Bool, true),
    ("String", Base::Text, false),
    ("Interval", Base::Interval, false),
    ("void", Base::Void, false),
];

impl Ty {
    pub const fn of(base: Base) -> Self {
        Self { base, rank: 0, shared: false }
    }

    pub fn built_in(name: &str) -> Option<Self> {
        TYPES.iter().find(|known| known.0 == name).map(|&(_, base, shared)| Self { base, rank: 0, shared })
    }

    pub fn names<'a>() -> impl Iterator<Item = &'a str> {
        TYPES.iter().map(|known| known.0)
    }

    pub fn element(self) -> Self {
        Self { rank: self.rank.saturating_sub(1), ..self }
    }

    /// `None` for an array.
    pub fn scalar(self) -> Option<Base> {
        (self.rank == 0).then_some(self.base)
    }

    pub fn is_mathematic(self) -> bool {
        self.shared && self.rank == 0
    }
}

impl Program {
    pub fn class(&self, name: &Ident) -> Option<ClassId> {
        self.scopes.get(&(name.span.file, name.text.clone())).copied()
    }

    pub fn name(&self, class: ClassId) -> &Name {
        &self.classes[class].ast.name.text
    }

    pub fn ty(&self, TypeName { name, rank }: &TypeName) -> Ty {
        let of_class = || Ty::of(self.class(name).map_or(Base::Unknown, Base::Class));
        Ty { rank: *rank, ..Ty::built_in(&name.text).unwrap_or_else(of_class) }
    }

    pub fn result(&self, method: &Method) -> Ty {
        method.result.as_ref().map_or(Ty::of(Base::Void), |name| self.ty(name))
    }

    pub fn show(&self, ty: Ty) -> String {
        let name = match ty.base {
            Base::Class(class) => self.name(class),
            base => TYPES.iter().find(|known| (known.1, known.2) == (base, ty.shared)).map_or("null", |known| known.0),
        };
        format!("{name}{}", "[]".repeat(ty.rank))
    }

    pub fn is(&self, class: ClassId, ancestor: ClassId) -> bool {
        self.classes[class].ancestors.binary_search(&ancestor).is_ok()
    }

    pub fn superclass(&self, class: ClassId) -> Option<ClassId> {
        let ast = &self.classes[class].ast;
        self.class(ast.extends.first().filter(|_| !ast.is_interface)?)
    }

    /// A class, then its superclasses.
    pub fn lineage(&self, class: ClassId) -> impl Iterator<Item = (ClassId, &ast::Class)> {
        std::iter::successors(Some(class), |&class| self.superclass(class)).map(|id| (id, &self.classes[id].ast))
    }

    pub fn fields(&self, class: ClassId) -> impl Iterator<Item = (ClassId, &Variable)> {
        self.lineage(class).flat_map(|(id, ast)| ast.fields.iter().map(move |field| (id, field)))
    }

    /// Its own methods, then those that it inherits, then the signatures of its interfaces.
    pub fn methods(&self, class: ClassId) -> impl Iterator<Item = (ClassId, &Method)> {
        let ancestors = self.classes[class].ancestors.iter().map(|&id| (id, &self.classes[id].ast));
        let all = self.lineage(class).chain(ancestors.filter(|(_, ast)| ast.is_interface));
        let methods = all.flat_map(|(id, ast)| ast.methods.iter().map(move |method| (id, method)));
        methods.filter(|(_, method)| method.result.is_some())
    }

    pub fn method(&self, class: ClassId, name: &str, arity: usize) -> Option<(ClassId, &Method)> {
        self.methods(class).find(|(_, method)| &*method.name.text == name && method.parameters.len() == arity)
    }

    pub fn constructors(&self, class: ClassId) -> impl Iterator<Item = &Method> {
        self.classes[class].ast.methods.iter().filter(|method| method.result.is_none())
    }

    pub fn constructor(&self, class: ClassId, arity: usize) -> Option<&Method> {
        self.constructors(class).find(|method| method.parameters.len() == arity)
    }

    /// Whether its objects are in one mode at a time.
    pub fn has_modes(&self, class: ClassId) -> bool {
        self.is(class, ClassId::PLANT) || self.is(class, ClassId::CONTROLLER)
    }
}
