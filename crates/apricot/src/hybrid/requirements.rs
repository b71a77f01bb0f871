//! Gives the rules the facts about objects, and reports what they find.

use backplane_ir::Diagnostic;

use super::*;
use crate::check::rules::*;
use crate::error;
use crate::program::ClassId;
use crate::run::Flow;
use crate::syntax::ast::{ExprKind, Required, Requirement};

impl Machine<'_> {
    /// How many of what is required an object holds, and how many of those it owns.
    fn count(&self, object: ObjectId, interface: ClassId, requirement: &Requirement) -> (usize, usize) {
        let steps = self
            .network
            .components
            .get(&object)
            .into_iter()
            .flat_map(|it| &it.steps)
            .map(|&at| &self.network.steps[at]);
        let compositions = steps.filter(|step| step.is_first).map(|step| step.composition);
        let Required::Objects(name) = &requirement.of else {
            return (compositions.clone().count(), compositions.count());
        };
        let Some(kind) = self.program.class(name) else { return (0, 0) };
        let leaves = self.leaves(object, &mut BTreeSet::new());
        let modes =
            self.network.components.get(&object).into_iter().flat_map(|it| &it.modes).filter_map(|mode| mode.object());
        let held = leaves.iter().flat_map(|leaf| self.objects_in(leaf.1)).chain(modes);
        let held: BTreeSet<ObjectId> = held.filter(|&it| self.is_a(it, kind)).collect();
        let owned = held.iter().filter(|&&it| self.network.homes.above(it).next() == Some(object)).count();
        // A composition that names no assignment has its own, which may be empty.
        let is_own =
            |it: &&Composition| it.action.as_ref().is_none_or(|action| !matches!(action.kind, ExprKind::Name(None, _)));
        let is_implied = kind == ClassId::ASSIGNMENT && interface <= ClassId::CONTROLLER;
        (held.len() + if is_implied { compositions.filter(is_own).count() } else { 0 }, owned)
    }

    /// `flows` are the equations of each mode.
    pub fn check_objects(&self, flows: &[(ObjectId, Flow)]) -> Vec<Diagnostic> {
        let (program, mut rules) = (self.program, Rules::new(self.program));
        for (id, class) in program.classes.entries() {
            rules.add(class.ast.clock.map(|span| ConstrainsToClocks(id, span)));
            for Requirement { least, most, of, span } in &class.ast.requirements {
                rules.add([Requires(id, *span, *least, *most)]);
                let kinds = if let Required::Compositions(kinds) = of { &kinds[..] } else { &[] };
                rules.add(kinds.iter().filter_map(|kind| Some(AdmitsMode(id, *span, program.class(kind)?))));
            }
        }
        for &object in &self.network.homes.order {
            let Some(class) = self.objects[object].class else { continue };
            rules.add([IsObjectOf(object, class)]);
            for &interface in &program.classes[class].ancestors {
                for requirement in &program.classes[interface].ast.requirements {
                    let (held, owned) = self.count(object, interface, requirement);
                    rules.add([Holds(object, requirement.span, held as u32, owned as u32)]);
                }
            }
        }
        for (&owner, component) in &self.network.components {
            for &mode in &component.modes {
                let mut steps = component.steps.iter().map(|&at| &self.network.steps[at]);
                let step = steps.find(|step| step.destination == mode || step.sources.contains(&mode));
                let span = step.map_or(self.objects[owner].span, |step| step.composition.name.span);
                rules.add(mode.object().map(|mode| HasMode(owner, mode, span)));
            }
        }
        rules.add(
            flows
                .iter()
                .map(|(mode, it)| Flows(*mode, it.span, it.order, !self.moves(it.value) && !self.moves(it.path))),
        );
        self.report(rules.run())
    }

    fn report(&self, derived: Derived) -> Vec<Diagnostic> {
        let mut found = Vec::new();
        for Miscounts(object, asked, count, least, most) in derived.miscounted {
            let Some(class) = self.objects[object].class.map(|class| &self.program.classes[class].ast.name) else {
                continue;
            };
            let all = self.program.classes.iter().flat_map(|class| &class.ast.requirements);
            let what = match all.filter(|requirement| requirement.span == asked).map(|it| &it.of).next() {
                Some(Required::Objects(kind)) => format!("objects of type `{}`", kind.text),
                _ => "compositions".into(),
            };
            let bound =
                if count < least { format!("needs at least {least}") } else { format!("may have at most {most}") };
            let error = error("requires", format!("`{}` has {count} {what}, and {bound}", class.text), class.span);
            found.push(error.label(asked, "required here").instance(self.network.homes.path(object, "")));
        }
        for HasWrongMode(at, asked) in derived.wrong_modes {
            let error =
                error("requires", "this composition has a mode of a type that the interface does not admit", at);
            found.push(error.label(asked, "required here"));
        }
        for IsNoClock(equation, object, asked) in derived.no_clocks {
            let message =
                format!("a mode of `{}` may only have first derivatives that are constant", self.class_name(object));
            let error = error("clock-constraint", message, equation).label(asked, "required here");
            found.push(error.instance(self.network.homes.path(object, "")).hint("move these dynamics into a `Plant`"));
        }
        found
    }
}
