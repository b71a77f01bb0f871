//! Who may read and write what, in entities and in signal flow.

use backplane_design::AccessKind::{self, Read, ReadPrevious, Write};
use backplane_design::{Access, Design, Update};
use backplane_ir::{Diagnostic, Id, InstanceId, Mode, Model, Role, VarId, Variable};
use crepe::crepe;
use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::faults::{Faults, Site, as_written};
use crate::{UpdateId, batches, sorted};

crepe! {
    @input struct Uses(InstanceId, VarId, AccessKind);
    @input struct Owns(InstanceId, VarId, Role);
    @input struct ChildOwns(InstanceId, VarId, Role);
    @input struct Writes(UpdateId, InstanceId, VarId, Option<Mode>);
    @input struct WritesFirst(UpdateId, InstanceId, VarId, Option<Mode>);
    struct HasSource(InstanceId, VarId);
    struct HasTarget(InstanceId, VarId);
    @output struct Trespasses(InstanceId, VarId, AccessKind);
    @output struct ConflictsWith(UpdateId, UpdateId);

    // locality: An entity's sources are its inputs, its locals and its children's outputs.
    HasSource(entity, port) <- Owns(entity, port, role), (role != Role::Output);
    HasSource(entity, port) <- ChildOwns(entity, port, role), (role == Role::Output);

    // locality: Its targets are its outputs, its locals and its children's inputs.
    HasTarget(entity, port) <- Owns(entity, port, role), (role != Role::Input);
    HasTarget(entity, port) <- ChildOwns(entity, port, role), (role == Role::Input);

    // locality: It reads sources, writes targets, and reads the earlier value of either.
    Trespasses(entity, port, Read) <- Uses(entity, port, Read), !HasSource(entity, port);
    Trespasses(entity, port, Write) <- Uses(entity, port, Write), !HasTarget(entity, port);
    Trespasses(entity, port, ReadPrevious) <- Uses(entity, port, ReadPrevious),
        !HasSource(entity, port), !HasTarget(entity, port);

    // write-conflict: In each state a target has one writer. An update outside the states is in all of them.
    ConflictsWith(update, first) <- Writes(update, entity, port, state), HasTarget(entity, port),
        WritesFirst(first, entity, port, state), (update != first);
    ConflictsWith(update, influence) <- WritesFirst(update, entity, port, state), (state.is_some()),
        HasTarget(entity, port), WritesFirst(influence, entity, port, None);
}

/// What an instance does: a position among the accesses, or an update.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Deed {
    Access(usize),
    Update(UpdateId),
}

/// An entity's writes are among its accesses already; those of signal flow need not be.
fn write_of(update: &Update) -> Access {
    Access { variable: update.target, kind: Write, origin: update.origin }
}

fn derive(design: &Design) -> (FxHashSet<Trespasses>, Vec<(UpdateId, UpdateId)>) {
    let accesses = design.accesses.iter().enumerate().map(|(at, access)| (access.origin.instance, Deed::Access(at)));
    let updates = design.updates.iter().enumerate();
    let deeds = sorted(accesses.chain(updates.map(|(at, u)| (u.origin.instance, Deed::Update(UpdateId::new(at))))));
    let (mut trespasses, mut conflicts) = (FxHashSet::default(), Vec::new());
    for batch in batches(&deeds, |&(instance, _)| instance) {
        let (mut rules, mut written) = (Crepe::new(), FxHashSet::default());
        for &(instance, deed) in batch {
            let Access { variable: id, kind, .. } = match deed {
                Deed::Access(position) => design.accesses[position],
                Deed::Update(id) => {
                    let update @ Update { target, mode, .. } = design.updates[id.index()];
                    rules.extend([Writes(id, instance, target, mode)]);
                    // crepe cannot take a minimum, so the first writer is a fact. All pairs would be quadratic.
                    rules.extend(
                        written.insert((instance, target, mode)).then_some(WritesFirst(id, instance, target, mode)),
                    );
                    write_of(&update)
                }
            };
            let Variable { instance: owner, role, .. } = design.model.variables[id];
            rules.extend([Uses(instance, id, kind)]);
            rules.extend([Owns(owner, id, role)]);
            rules.extend(design.model.instances[owner].parent.map(|parent| ChildOwns(parent, id, role)));
        }
        let (trespassing, conflicting) = rules.run_with_hasher::<FxBuildHasher>();
        trespasses.extend(trespassing);
        conflicts.extend(conflicting.into_iter().map(|ConflictsWith(update, first)| (update, first)));
    }
    (trespasses, sorted(conflicts))
}

/// Reports what breaks the rules, and drops the updates at fault so that they cause no further errors.
pub(crate) fn check(design: &mut Design, faults: &mut Faults) {
    let (model, (trespasses, conflicts)) = (&design.model, derive(design));
    let fact = |access: &Access| Trespasses(access.origin.instance, access.variable, access.kind);
    let mut at_fault: Vec<Access> = design.accesses.iter().filter(|a| trespasses.contains(&fact(a))).copied().collect();
    let listed: FxHashSet<Trespasses> = at_fault.iter().map(fact).collect();
    let writes = design.updates.iter().map(write_of);
    at_fault.extend(writes.filter(|write| trespasses.contains(&fact(write)) && !listed.contains(&fact(write))));
    for access in at_fault {
        let site = Site::new("locality", access.origin, model.variables[access.variable].span);
        faults.report(model, site, || model.path(access.variable), |path| trespass(model, site, access, path));
    }
    let mut dropped = vec![false; design.updates.len()];
    for (update, first) in conflicts {
        dropped[update.index()] = true;
        let (update, first) = (&design.updates[update.index()], &design.updates[first.index()]);
        let site = Site::new("write-conflict", update.origin, first.origin.span);
        faults.report(model, site, || model.path(update.target), |path| conflict(model, site, update, first, path));
    }
    let mut dropped = dropped.into_iter();
    design.updates.retain(|update| dropped.next() == Some(false) && !trespasses.contains(&fact(&write_of(update))));
}

fn trespass(model: &Model, site: Site, access: Access, path: &str) -> Diagnostic {
    let variable = &model.variables[access.variable];
    let (user, owner) = (&model.instances[access.origin.instance], &model.instances[variable.instance]);
    let (written, name, definition) = (as_written(model, access.origin, path), &variable.name, &owner.definition);
    let own = variable.instance == access.origin.instance;
    let (what, hint) = match (variable.role, access.kind) {
        _ if !own && owner.parent != Some(access.origin.instance) => (
            format!("belongs to `{}`, which is not its own part", model.instance_path(variable.instance)),
            "pass the value through a port of each level between them".to_owned(),
        ),
        (Role::Input, Write) => ("is its own input".to_owned(), "write to a `var` or an `output` instead".to_owned()),
        (Role::Output, Write) => {
            ("is the output of a part".to_owned(), format!("only `{definition}` writes it: set one of its inputs"))
        }
        (Role::Input | Role::Output, _) => (
            if own { "is its own output" } else { "is the input of a part" }.to_owned(),
            format!("read `pre({written})`, or keep the value in a `var` and copy that to `{written}`"),
        ),
        (_, Write) => {
            (format!("is local to `{definition}`"), format!("give `{definition}` an input that sets `{name}`"))
        }
        _ => (format!("is local to `{definition}`"), format!("give `{definition}` an output that shows `{name}`")),
    };
    let (verb, label) = match access.kind {
        Write => ("write", "not an output, a local or a part's input"),
        Read | ReadPrevious => ("read", "not an input, a local or a part's output"),
    };
    site.error(format!("`{}` may not {verb} `{path}`, which {what}", user.definition), label)
        .label(variable.span, "declared here")
        .hint(hint)
}

fn conflict(model: &Model, site: Site, update: &Update, first: &Update, path: &str) -> Diagnostic {
    let place = update.mode.map_or(String::new(), |mode| format!(" in the state `{}`", state_name(model, mode)));
    let (label, hint) = if update.mode == first.mode {
        ("written here first", "keep one, or join them with `if … then … else …`")
    } else {
        ("this writes it in every state", "move the outer equation into the states that have none of their own")
    };
    site.error(format!("`{path}` has two writers{place}"), "written again here")
        .label(first.origin.span, label)
        .hint(hint)
}

pub(crate) fn state_name(model: &Model, mode: Mode) -> &str {
    &model.automata[mode.automaton].states[mode.state as usize].name
}
