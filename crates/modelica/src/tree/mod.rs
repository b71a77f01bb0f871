//! The tree of instances. Each member, size and value is worked out when it is first needed, and then kept.

mod arguments;
mod classes;
mod components;
mod legality;
mod lookup;
mod modifier;
mod overrides;
mod references;
mod values;

use std::cell::{Cell, OnceCell, RefCell};
use std::path::Path;
use std::rc::Rc;

use backplane_ir::{InstanceId, Span, VarId};
use rustc_hash::FxHashMap;

pub use components::seat_of;
pub use modifier::{Binding, Modifier};

use crate::eval::{Ty, Value};
use crate::syntax::ast::{self, Restriction, TypePrefixes};

/// The predefined types whose names nothing else can have.
const RESERVED: [&str; 4] = ["Real", "Integer", "Boolean", "String"];

#[derive(Default)]
pub struct Tree<'a> {
    pub root: Option<&'a Node<'a>>,
    pub overrides: Vec<overrides::Override<'a>>,
    /// What another language gives the root, and whether each has been applied.
    arguments: Vec<(backplane_design::foreign::Argument, bool)>,
    legality: legality::Legality<'a>,
    top_level: FxHashMap<&'a str, Option<&'a Class<'a>>>,
    /// The value of each binding, by its address and that of its scope.
    bindings: FxHashMap<(usize, usize), Value>,
}

/// Where a text is read. `None` is the top level.
pub type Site<'a> = Option<&'a Scope<'a>>;

/// A definition in its surroundings.
pub struct Class<'a> {
    pub def: &'a ast::Class<'a>,
    pub enclosing: Site<'a>,
    /// What the classes around it do to it.
    pub modifier: Modifier<'a>,
    pub folder: Option<Rc<Path>>,
    ty: OnceCell<&'a Type<'a>>,
    /// Its instance as a package, in which names are looked up.
    node: OnceCell<&'a Node<'a>>,
}

/// What a chain of short definitions comes to.
#[derive(Clone)]
pub struct Type<'a> {
    pub base: Base<'a>,
    /// Outermost first, each with the number of the type's dimensions that it applies to.
    pub modifiers: Vec<(Modifier<'a>, usize)>,
    pub dimensions: Vec<(&'a ast::Subscript<'a>, Site<'a>)>,
    pub causality: Option<ast::Causality>,
    pub restriction: Restriction,
    /// The class that extends a predefined type by an `equalityConstraint`.
    pub overdetermined: Option<&'a Class<'a>>,
}

#[derive(Clone, Copy)]
pub enum Base<'a> {
    Scalar(Ty),
    Text,
    /// A class that extends `ExternalObject`.
    Object(&'a Class<'a>),
    Long(&'a Class<'a>),
}

/// An instance of a long class: a model, a connector or a record, or a package or function that is looked into.
pub struct Node<'a> {
    pub class: &'a Class<'a>,
    pub restriction: Restriction,
    pub seat: Seat<'a>,
    scope: OnceCell<&'a Scope<'a>>,
    /// How many bases it has, counting each way to one.
    inherited: Cell<usize>,
    members: RefCell<FxHashMap<&'a str, Member<'a>>>,
    /// The components that no class declares: those of an expandable connector, and missing `inner` ones.
    pub added: RefCell<Vec<&'a Component<'a>>>,
}

/// The place of a node or a leaf in the model.
#[derive(Clone, Default)]
pub struct Seat<'a> {
    pub parent: Option<&'a Node<'a>>,
    /// `None` outside the model: in a package, or in one of its constants.
    pub instance: Option<InstanceId>,
    /// The path below the instance, such as `p` or `data.R[2]`; empty for the instance itself.
    pub name: String,
    /// How many elements the arrays that it lies in have in all.
    pub copies: usize,
    pub prefixes: TypePrefixes,
    pub in_connector: bool,
    pub in_bus: bool,
}

/// One of the classes that a node is made of: its own, or one that it inherits from.
pub struct Scope<'a> {
    pub node: &'a Node<'a>,
    pub class: &'a Class<'a>,
    /// All that modifies the elements of this class from outside it.
    pub modifier: Modifier<'a>,
    /// It is inherited through a protected `extends`.
    pub protected: bool,
    /// Each with the number of this class's own elements that stand before it.
    bases: RefCell<Vec<(usize, &'a Scope<'a>)>>,
}

#[derive(Clone, Copy)]
pub enum Member<'a> {
    Class(&'a Class<'a>),
    Component(&'a Component<'a>),
}

/// A declaration in a node, after redeclarations.
pub struct Component<'a> {
    pub name: &'a str,
    pub span: Span,
    pub parent: &'a Node<'a>,
    pub declaration: &'a ast::Component<'a>,
    pub site: Site<'a>,
    pub modifier: Modifier<'a>,
    pub prefixes: ast::Prefixes,
    pub type_prefixes: TypePrefixes,
    dimensions: (&'a [ast::Subscript<'a>], Site<'a>),
    condition: Option<(&'a ast::Expr<'a>, Site<'a>)>,
    known: Known<'a>,
}

/// What has been worked out of a component.
#[derive(Default)]
struct Known<'a> {
    ty: OnceCell<&'a Type<'a>>,
    present: OnceCell<bool>,
    sizes: OnceCell<Vec<Cell<Option<usize>>>>,
    /// For each dimension that is given by an enumeration or by `Boolean`, the vector of its subscripts.
    labels: OnceCell<Vec<OnceCell<Value>>>,
    elements: OnceCell<&'a [Element<'a>]>,
    value: OnceCell<Value>,
}

/// A component that is no array, or one element of one that is.
#[derive(Clone, Copy)]
pub enum Element<'a> {
    Node(&'a Component<'a>, &'a Node<'a>),
    Leaf(&'a Leaf<'a>),
}

/// A scalar, a string or an external object.
pub struct Leaf<'a> {
    pub component: &'a Component<'a>,
    pub base: Base<'a>,
    pub seat: Seat<'a>,
    pub modifier: Modifier<'a>,
    pub variable: Option<VarId>,
    /// Its value is being worked out.
    open: Cell<bool>,
    value: OnceCell<Value>,
}

impl<'a> Seat<'a> {
    /// The nodes around it, the nearest first.
    pub fn ancestors(&self) -> impl Iterator<Item = &'a Node<'a>> + use<'a> {
        std::iter::successors(self.parent, |node| node.seat.parent)
    }
}

impl<'a> Element<'a> {
    pub fn component(self) -> &'a Component<'a> {
        match self {
            Element::Node(component, _) => component,
            Element::Leaf(leaf) => leaf.component,
        }
    }

    pub fn seat(self) -> &'a Seat<'a> {
        match self {
            Element::Node(_, node) => &node.seat,
            Element::Leaf(leaf) => &leaf.seat,
        }
    }
}

/// What tells one part of the tree from all others.
pub fn address<T>(part: &T) -> usize {
    std::ptr::from_ref(part).addr()
}
