//! Flattens inheritance and declares the members and states of each class, then has their contents checked.

use std::rc::Rc;

use backplane_design::PortTypeId;
use backplane_ir::{Id, IdVec, Name, Span, Type};
use rustc_hash::{FxHashMap, FxHashSet};

use super::behaviour::Place;
use super::globals::plain;
use super::{Checker, Scope};
use crate::cycle::{cycles, describe};
use crate::foreign::Foreign;
use crate::modules::ItemKind;
use crate::program::{Class, ClassId, Formalism, Machine, Member, MemberKind, Purpose};
use crate::report::{duplicate, error};
use crate::syntax::ast::{self, Declares, Ident, StatementKind};

/// Bounds the cost of flattening.
const MAX_ANCESTORS: usize = 200;

/// The bases of each class; `None` for one with an error.
type Bases = IdVec<ClassId, Vec<Option<ClassId>>>;

impl Checker<'_> {
    pub fn classes(&mut self) {
        let bases = self.bases();
        let lineages: IdVec<ClassId, _> = self.definitions.ids().map(|id| self.lineage(id, &bases)).collect();
        for (id, lineage) in lineages.entries() {
            let class = self.declare(id, lineage);
            self.program.classes.push(class);
        }
        let is_incomplete = |id: ClassId| lineages[id].iter().any(|&ancestor| bases[ancestor].contains(&None));
        self.bond_graphs(&lineages, is_incomplete);
        for (id, lineage) in lineages.entries() {
            let incomplete = is_incomplete(id);
            for &ancestor in lineage {
                let (module, definition) = self.definitions[ancestor];
                let clocked = definition.formalism == Formalism::SignalFlow;
                self.scope = Scope { class: Some(id), incomplete, clocked, ..Scope::new(module) };
                for (construction, base) in definition.bases.iter().zip(&bases[ancestor]) {
                    base.inspect(|&base| self.override_values(id, base, construction));
                }
                let body = self.block(&definition.body, Place::TOP);
                debug_assert!(body.is_some() || self.report.clean().is_none(), "a body failed with no error");
                self.program.classes[id].body.extend(body.unwrap_or_default());
            }
        }
    }

    fn bases(&mut self) -> Bases {
        let mut bases = Bases::default();
        for id in self.definitions.ids() {
            let (module, definition) = self.definitions[id];
            self.scope = Scope::new(module);
            bases.push(definition.bases.iter().map(|base| self.base(definition, &base.path)).collect());
        }
        for cycle in cycles(bases.len(), |id| bases[ClassId::new(id)].iter().flatten().map(|b| b.index()).collect()) {
            let name = |id: usize| &self.definitions[ClassId::new(id)].1.name;
            let Ident { text, span } = name(cycle[0]);
            let message = format!("`{text}` extends itself: {}", describe(&cycle, |id| name(id).text.to_string()));
            let error = error("invalid-declaration", message, *span, "its own base");
            self.report.add(error.hint("move what they share into a base of its own"));
        }
        bases
    }

    fn base(&mut self, heir: &ast::Definition, path: &ast::Path) -> Option<ClassId> {
        let id = ClassId::new(self.resolve(path, ItemKind::Definition)?);
        let [own, other] = [heir.formalism, self.definitions[id].1.formalism].map(Formalism::with_article);
        if own != other {
            let error = error("invalid-declaration", format!("{own} cannot extend {other}"), path.name.span, other);
            return self.fail(error.hint("a definition extends its own kind; hold others as a `part`"));
        }
        Some(id)
    }

    /// The class and all that it extends, each once, with every base before its heirs.
    fn lineage(&mut self, id: ClassId, bases: &Bases) -> Vec<ClassId> {
        fn visit(id: ClassId, bases: &Bases, seen: &mut FxHashSet<ClassId>, order: &mut Vec<ClassId>) {
            if seen.len() <= MAX_ANCESTORS && seen.insert(id) {
                bases[id].iter().flatten().for_each(|&base| visit(base, bases, seen, order));
                order.push(id);
            }
        }
        let mut order = Vec::new();
        visit(id, bases, &mut FxHashSet::default(), &mut order);
        if order.len() > MAX_ANCESTORS {
            let Ident { text, span } = &self.definitions[id].1.name;
            let error = error("limit", format!("`{text}` has {MAX_ANCESTORS} bases or more"), *span, "too many");
            self.report.add(error.hint("compose it from parts instead"));
        }
        order
    }

    fn declare(&mut self, id: ClassId, lineage: &[ClassId]) -> Class {
        let (module, definition) = self.definitions[id];
        let mut class = Class::new(definition.name.text.clone(), definition.name.span, definition.formalism);
        class.doc.clone_from(&definition.doc);
        let ancestors = lineage.iter().filter(|&&ancestor| ancestor != id);
        class.ancestors = ancestors.map(|&ancestor| self.definitions[ancestor].1.name.text.clone()).collect();
        let foreign = self.modules.0[module].foreign.clone();
        class.foreign = foreign.map(|class| Foreign { class, within: Vec::new(), is_described: false });
        for &ancestor in lineage {
            let (module, definition) = self.definitions[ancestor];
            self.scope = Scope::new(module);
            let inherited = class.members.len();
            for statement in &definition.body {
                let StatementKind::Declare(declaration) = &statement.kind else { continue };
                for (name, shape) in &declaration.names {
                    let kind = self.member_kind(class.formalism, name, &declaration.declares);
                    let mut member =
                        member(name, declaration.doc.clone(), kind.unwrap_or(MemberKind::Broken), shape.len());
                    if let Declares::Alternatives(alternatives) = &declaration.declares {
                        self.declare_alternatives(class.formalism, &mut member, alternatives);
                    }
                    self.add_member(&mut class, member, inherited);
                }
            }
        }
        self.declare_states(&mut class, lineage);
        class
    }

    fn add_member(&mut self, class: &mut Class, member: Member, inherited: usize) {
        let name = &member.name;
        match class.positions.get(name) {
            Some(&first) if first < inherited => {
                let hint = format!("it is inherited; to change its value, write `extends Base({name} = …)`");
                self.report.add(duplicate(name, member.span, class.members[first].span).hint(hint));
            }
            Some(&first) => self.report.add(duplicate(name, member.span, class.members[first].span)),
            None if &**name == "time" => {
                let error =
                    error("duplicate-name", "`time` is the time of the run", member.span, "declared again here");
                self.report.add(error.hint("choose another name"));
            }
            None => {
                class.positions.insert(name.clone(), class.members.len());
                class.members.push(member);
            }
        }
    }

    fn member_kind(&mut self, holder: Formalism, name: &Ident, declares: &Declares) -> Option<MemberKind> {
        let (what, hint) = match declares {
            Declares::Value { purpose: Purpose::Var, .. } if holder == Formalism::Assembly => {
                ("a variable", "an assembly only connects parts; make it a `component`, which may have parts too")
            }
            Declares::Value { purpose, ty, .. } => return Some(MemberKind::Value(*purpose, self.declared(ty)?)),
            Declares::Port(_) if holder.is_causal() => {
                ("a power port", "use an `input` or an `output`, and join it to the physics by a source or a sensor")
            }
            Declares::Port(path) => {
                let ty = PortTypeId::new(self.resolve(path, ItemKind::PortType)?);
                return Some(MemberKind::Port(ty, self.field_names(&name.text, ty)));
            }
            Declares::Node(node) if holder == Formalism::BondGraph => return self.node_kind(node),
            Declares::Node(_) => ("a node", "nodes and bonds stand in a `bondgraph`, which can be a part here"),
            Declares::Part(construction) => return self.part_kind(holder, name, construction),
            Declares::Alternatives(alternatives) => return Some(self.selector_kind(name, alternatives)),
        };
        self.cannot_hold(holder, name, what, hint)
    }

    pub fn part_kind(&mut self, holder: Formalism, name: &Ident, part: &ast::Construction) -> Option<MemberKind> {
        let class = ClassId::new(self.resolve(&part.path, ItemKind::Definition)?);
        let formalism = self.definitions[class].1.formalism;
        if !holder.is_causal() || formalism == holder {
            return Some(MemberKind::Part(class));
        }
        let hint = "its parts are of its own kind; join different kinds in an `assembly`";
        self.cannot_hold(holder, name, formalism.with_article(), hint)
    }

    fn cannot_hold<T>(&mut self, holder: Formalism, name: &Ident, what: &str, hint: &str) -> Option<T> {
        let message = format!("{} cannot hold {what}", holder.with_article());
        self.fail(error("invalid-declaration", message, name.span, what).hint(hint))
    }

    pub fn field_names(&self, port: &str, ty: PortTypeId) -> Rc<[Name]> {
        self.program.fields[ty].iter().map(|field| format!("{port}.{}", field.name).into()).collect()
    }

    /// An heir adds to an inherited state by naming it again, and may choose another initial state.
    fn declare_states(&mut self, class: &mut Class, lineage: &[ClassId]) {
        let (mut states, mut positions, mut initial) = (Vec::<(Name, Span)>::new(), FxHashMap::default(), None);
        for &ancestor in lineage {
            let own = self.definitions[ancestor].1.body.iter().filter_map(|statement| match &statement.kind {
                StatementKind::State { name, initial, .. } => Some((name, *initial)),
                _ => None,
            });
            self.distinct(own.clone().map(|(name, _)| name));
            let mut marked = None;
            for (name, is_initial) in own {
                let position = *positions.entry(&name.text).or_insert_with(|| {
                    states.push((name.text.clone(), name.span));
                    states.len() as u32 - 1
                });
                if is_initial && let Some(first) = marked.replace(name.span) {
                    let error = error("invalid-declaration", "there are two initial states", name.span, "the second");
                    self.report.add(error.label(first, "the first").hint("remove `initial` from one of them"));
                }
                initial = if is_initial { Some(position) } else { initial };
            }
        }
        let Some((first, span)) = states.first().cloned() else { return };
        if initial.is_none() && states.len() > 1 {
            let error = error("invalid-declaration", format!("`{}` has no initial state", class.name), span, "");
            self.report.add(error.hint(format!("mark one, as in `initial state {first} {{ … }}`")));
        }
        let label: Name = format!("{}.state", class.name).into();
        let id = self.enumeration(label.clone(), states.iter().map(|(name, _)| name.clone()).collect());
        let kind = MemberKind::Value(Purpose::State, plain(label, Type::Enum(id), None));
        class.machine = Some(Machine { member: class.members.len(), states, initial: initial.unwrap_or(0) });
        self.add_member(class, member(&Ident { text: "state".into(), span }, None, kind, 0), 0);
    }
}

pub fn member(name: &Ident, doc: Option<Name>, kind: MemberKind, rank: usize) -> Member {
    let (shape, arguments, alternatives) = Default::default();
    Member { name: name.text.clone(), span: name.span, doc, kind, rank, shape, value: None, arguments, alternatives }
}
