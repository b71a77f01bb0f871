//! The structural rules: what interfaces ask of classes and of their objects, and where blocks may stand.

use backplane_ir::Span;
use crepe::crepe;
use rustc_hash::FxBuildHasher;

use crate::program::ClassId;
use crate::run::ObjectId;

/// Stands for a method's name with its number of parameters.
pub type Selector = usize;

/// The part of a class in which something stands.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Place {
    ContinuousMethod,
    CompositionMethod,
    DiscreteMethod,
    /// Directly in the `Discrete` block of a composition.
    DiscreteBlock,
    Elsewhere,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Block {
    Invariant,
    Equation,
    Composition,
    Pause,
    /// A built-in block where a statement belongs.
    Stray,
    /// Any statement but an assignment.
    Control,
}

crepe! {
    @input pub struct IsClass(pub ClassId);
    @input pub struct Extends(pub ClassId, pub ClassId);
    @input pub struct IsConcrete(pub ClassId);
    @input pub struct Declares(pub ClassId, pub Selector, pub usize, pub Span);
    @input pub struct Defines(pub ClassId, pub Selector, pub usize, pub Span);
    @input pub struct OffersInvariant(pub ClassId);
    @input pub struct Stands(pub Block, pub Place, pub ClassId, pub Span);
    @input pub struct IsObjectOf(pub ObjectId, pub ClassId);
    @input pub struct Requires(pub ClassId, pub Span, pub u32, pub u32);
    @input pub struct Holds(pub ObjectId, pub Span, pub u32, pub u32);
    @input pub struct AdmitsMode(pub ClassId, pub Span, pub ClassId);
    @input pub struct HasMode(pub ObjectId, pub ObjectId, pub Span);
    @input pub struct ConstrainsToClocks(pub ClassId, pub Span);
    @input pub struct Flows(pub ObjectId, pub Span, pub usize, pub bool);
    struct Descends(ClassId, ClassId);
    struct Has(ClassId, Selector);
    struct MayStand(Block, Place, ClassId);
    struct Obeys(ObjectId, ClassId);
    struct IsAdmitted(ObjectId, Span);
    @output #[derive(PartialOrd, Ord)] pub struct Is(pub ClassId, pub ClassId);
    @output #[derive(PartialOrd, Ord)] pub struct IsCircular(pub ClassId);
    @output #[derive(PartialOrd, Ord)] pub struct Lacks(pub ClassId, pub Selector, pub Span);
    @output #[derive(PartialOrd, Ord)] pub struct Differs(pub Span, pub Span);
    @output #[derive(PartialOrd, Ord)] pub struct IsMisplaced(pub Span, pub Block);
    @output #[derive(PartialOrd, Ord)] pub struct Miscounts(pub ObjectId, pub Span, pub u32, pub u32, pub u32);
    @output #[derive(PartialOrd, Ord)] pub struct HasWrongMode(pub Span, pub Span);
    @output #[derive(PartialOrd, Ord)] pub struct IsNoClock(pub Span, pub ObjectId, pub Span);

    // interface, misplaced-block, requires, clock-constraint: A class takes on all that its ancestors ask.
    Descends(class, parent) <- Extends(class, parent);
    Descends(class, ancestor) <- Descends(class, parent), Extends(parent, ancestor);
    Is(class, class) <- IsClass(class);
    Is(class, ancestor) <- Descends(class, ancestor);

    // interface: No class is its own ancestor. One that is not abstract has a body for each signature,
    // and a method keeps the types of the one that it implements or overrides.
    IsCircular(class) <- Descends(class, ancestor), (class == ancestor);
    Has(class, method) <- Is(class, ancestor), Defines(ancestor, method, _, _);
    Lacks(class, method, asked) <-
        IsConcrete(class), Is(class, ancestor), Declares(ancestor, method, _, asked), !Has(class, method);
    Differs(given, asked) <-
        Defines(class, method, types, given), Descends(class, ancestor), Declares(ancestor, method, wanted, asked),
        (types != wanted);

    // misplaced-block: Each block has its place, which an interface offers.
    MayStand(Block::Invariant, Place::Elsewhere, class) <- Is(class, ancestor), OffersInvariant(ancestor);
    MayStand(Block::Equation, Place::ContinuousMethod, class) <- Is(class, ClassId::DYNAMIC);
    MayStand(Block::Composition, Place::CompositionMethod, class) <- Is(class, ClassId::PLANT);
    MayStand(Block::Composition, Place::CompositionMethod, class) <- Is(class, ClassId::CONTROLLER);
    MayStand(Block::Pause, Place::DiscreteBlock, class) <- IsClass(class);
    IsMisplaced(at, block) <-
        Stands(block, place, class, at), (block != Block::Control), !MayStand(block, place, class);

    // misplaced-block: A parallel assignment holds nothing but assignments.
    IsMisplaced(at, Block::Control) <-
        Stands(Block::Control, Place::DiscreteMethod, class, at), Is(class, ClassId::PARALLEL);

    // requires, clock-constraint: An object obeys the interfaces of its class.
    Obeys(object, interface) <- IsObjectOf(object, class), Is(class, interface);

    // requires: It holds at least the least count, and owns at most the greatest.
    Miscounts(object, asked, held, least, most) <-
        Obeys(object, interface), Requires(interface, asked, least, most), Holds(object, asked, held, _),
        (held < least);
    Miscounts(object, asked, owned, least, most) <-
        Obeys(object, interface), Requires(interface, asked, least, most), Holds(object, asked, _, owned),
        (owned > most);

    // requires: Its compositions lead between modes of the types that the interface names.
    IsAdmitted(mode, asked) <- AdmitsMode(_, asked, kind), Obeys(mode, kind);
    HasWrongMode(at, asked) <-
        HasMode(object, mode, at), Obeys(object, interface), AdmitsMode(interface, asked, _), !IsAdmitted(mode, asked);

    // clock-constraint: In its modes every derivative is of the first order, and constant between switches.
    IsNoClock(equation, object, asked) <-
        ConstrainsToClocks(interface, asked), Obeys(object, interface), HasMode(object, mode, _),
        Flows(mode, equation, order, is_constant), (order != 1 || !is_constant);
}

/// The facts, and what the rules derive from them in a fixed order.
pub struct Rules(Crepe);

pub struct Derived {
    pub ancestry: Vec<Is>,
    pub circular: Vec<IsCircular>,
    pub lacking: Vec<Lacks>,
    pub differing: Vec<Differs>,
    pub misplaced: Vec<IsMisplaced>,
    pub miscounted: Vec<Miscounts>,
    pub wrong_modes: Vec<HasWrongMode>,
    pub no_clocks: Vec<IsNoClock>,
}

impl Rules {
    /// With the facts of inheritance.
    pub fn new(program: &crate::program::Program) -> Self {
        let mut rules = Crepe::new();
        for (id, class) in program.classes.entries() {
            let parents = class.ast.extends.iter().chain(&class.ast.implements);
            rules.extend([IsClass(id)]);
            rules.extend(parents.filter_map(|name| Some(Extends(id, program.class(name)?))));
        }
        Self(rules)
    }

    #[allow(private_bounds)]
    pub fn add<F>(&mut self, facts: impl IntoIterator<Item = F>)
    where
        Crepe: Extend<F>,
    {
        self.0.extend(facts);
    }

    pub fn run(self) -> Derived {
        let found = self.0.run_with_hasher::<FxBuildHasher>();
        Derived {
            ancestry: sorted(found.0),
            circular: sorted(found.1),
            lacking: sorted(found.2),
            differing: sorted(found.3),
            misplaced: sorted(found.4),
            miscounted: sorted(found.5),
            wrong_modes: sorted(found.6),
            no_clocks: sorted(found.7),
        }
    }
}

fn sorted<T: Ord>(facts: impl IntoIterator<Item = T>) -> Vec<T> {
    std::collections::BTreeSet::from_iter(facts).into_iter().collect()
}
