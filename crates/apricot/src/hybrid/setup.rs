//! Constructs the root, and collects what its objects register and start.

use backplane_ir::{EnumId, ExprId, Node, Span};

use super::homes::ROOT;
use super::*;
use crate::program::{Base, ClassId};
use crate::run::{Ran, refuse};
use crate::syntax::ast::Expr;

impl<'p> Machine<'p> {
    /// Constructs the root and runs its `Init`, that of each system that is no mode, and every `Composition`.
    pub fn set_up(&mut self, class: ClassId) -> Ran<()> {
        let span = self.program.classes[class].ast.name.span;
        self.construct(class, Vec::new(), span)?;
        if self.program.method(class, "Init", 0).is_some() {
            self.dispatch(ROOT, "Init", Vec::new(), span)?;
        }
        loop {
            let network = &self.network;
            let modes = network.steps.iter().flat_map(|step| step.sources.iter().chain([&step.destination]));
            let modes: BTreeSet<ObjectId> = modes.filter_map(|mode| mode.object()).collect();
            let started =
                network.started.iter().flat_map(|start| self.objects[start.0].maker.into_iter().chain([start.0]));
            let homes = self.find_homes(network.registered.iter().copied().chain(started).chain(modes.iter().copied()));
            let is_new = |it: &&ObjectId| {
                self.objects[**it].class.is_some_and(|class| self.program.has_modes(class))
                    && !network.registered.contains(it)
            };
            let is_due = |it: &&ObjectId| {
                let is_within_mode = modes.contains(it) || homes.above(**it).any(|above| modes.contains(&above));
                self.is_a(**it, ClassId::SYSTEM) && !network.initialised.contains(it) && !is_within_mode
            };
            let mut calls: Vec<_> = homes.order.iter().filter(is_new).map(|&it| (it, "Composition")).collect();
            if calls.is_empty() {
                calls.extend(homes.order.iter().filter(is_due).map(|&it| (it, "Init")));
            }
            self.network.homes = homes;
            if calls.is_empty() {
                return Ok(());
            }
            for (object, method) in calls {
                if method != "Init" || !self.network.initialised.contains(&object) {
                    self.dispatch(object, method, Vec::new(), self.objects[object].span)?;
                }
            }
        }
    }

    fn fixed_mode(&mut self, e: &'p Expr) -> Ran<Vec<Mode>> {
        let (value, mut modes) = (self.evaluate(e)?, Vec::new());
        self.for_objects(value, e.span, &mut |machine, object| {
            machine.require_certainty("a composition", e.span)?;
            modes.push(Mode::Object(object));
            Ok(Value::Nothing)
        })?;
        Ok(modes)
    }

    pub fn require_certainty(&self, what: &str, span: Span) -> Ran<()> {
        if self.path == ExprId::TRUE {
            Ok(())
        } else {
            refuse("unsupported", format!("{what} cannot depend on a chosen value"), span)
        }
    }

    pub fn register(&mut self, composition: &'p Composition) -> Ran<()> {
        let sources = composition.sources.iter().map(|source| self.fixed_mode(source)).collect::<Ran<Vec<_>>>()?;
        let [last] = self.fixed_mode(&composition.destination)?[..] else {
            return refuse("type-mismatch", "a composition has one destination", composition.destination.span);
        };
        let (frame, mut sources) = (self.capture(), sources.concat());
        let mut stages: Vec<&[Statement]> = composition.discrete.split_inclusive(|one| one.pause().is_some()).collect();
        if composition.discrete.last().is_none_or(|one| one.pause().is_some()) {
            stages.push(&[]);
        }
        for (at, &body) in stages.iter().enumerate() {
            let destination = if at + 1 < stages.len() { Mode::Pause(self.network.steps.len() + 1) } else { last };
            let (owner, frame, sources) =
                (frame.this, frame.clone(), std::mem::replace(&mut sources, vec![destination]));
            self.network.steps.push(Step { owner, composition, frame, sources, destination, body, is_first: at == 0 });
        }
        Ok(())
    }

    /// `mode.Start()`, where `holder` is the object through which the text reaches the mode.
    pub fn start(&mut self, mode: ObjectId, holder: Value, span: Span) -> Ran<()> {
        if self.phase != Phase::Constructing {
            return match self.starter(mode, &holder, span)? {
                Some(component) => self.move_to(component, Mode::Object(mode), span),
                None => refuse(
                    "unsupported",
                    "this mode belongs to no plant or controller, so only the first `Init` can start it",
                    span,
                ),
            };
        }
        self.require_certainty("the first mode", span)?;
        self.network.started.push((mode, holder, span));
        if self.is_a(mode, ClassId::SYSTEM) { self.dispatch(mode, "Init", Vec::new(), span).map(drop) } else { Ok(()) }
    }

    fn starter(&self, mode: ObjectId, holder: &Value, span: Span) -> Ran<Option<ObjectId>> {
        match self.network.owners.get(&mode).map_or(&[][..], Vec::as_slice) {
            [] => Ok(None),
            [one] => Ok(Some(*one)),
            all => match all.iter().find(|&&owner| *holder == Value::object(owner)) {
                Some(&owner) => Ok(Some(owner)),
                None => refuse(
                    "type-mismatch",
                    "several components have this mode; start it as `component.mode.Start()`",
                    span,
                ),
            },
        }
    }

    fn add_mode(&mut self, owner: ObjectId, mode: Mode) {
        if !self.network.components.contains_key(&owner) {
            let span = self.objects[owner].span;
            let [state, waits, tw, defers, alarm] =
                [Base::Int, Base::Bool, Base::Real, Base::Bool, Base::Real].map(|base| self.new_variable(base, span));
            let cells = Registers { state, waits, tw, defers, alarm };
            let component = Component { modes: Vec::new(), steps: Vec::new(), initial: Mode::Inactive, cells };
            self.network.components.insert(owner, component);
            self.network.flowing.extend([tw, alarm]);
        }
        if let Some(component) = self.network.components.get_mut(&owner).filter(|it| !it.modes.contains(&mode)) {
            component.modes.push(mode);
            mode.object().into_iter().for_each(|mode| self.network.owners.entry(mode).or_default().push(owner));
        }
    }

    /// Gives each component its modes, its steps and the mode that it starts in.
    pub fn form_components(&mut self) -> Ran<()> {
        for object in self.network.homes.order.clone() {
            let owner = self.network.homes.objects.get(&object).map(|home| home.0);
            if let Some(owner) =
                owner.filter(|it| self.network.registered.contains(it) && self.is_a(object, ClassId::DYNAMIC))
            {
                self.add_mode(owner, Mode::Object(object));
            }
        }
        for (at, step) in self.network.steps.clone().into_iter().enumerate() {
            step.sources.iter().chain([&step.destination]).for_each(|&mode| self.add_mode(step.owner, mode));
            self.network.components.entry(step.owner).and_modify(|component| component.steps.push(at));
        }
        let mut first = BTreeMap::new();
        for (mode, holder, span) in self.network.started.clone() {
            let owner = self.starter(mode, &holder, span)?;
            let Some(owner) = owner.or(self.is_a(mode, ClassId::DYNAMIC).then_some(mode)) else { continue };
            self.add_mode(owner, Mode::Object(mode));
            if first.insert(owner, mode).is_some_and(|other| other != mode) {
                return refuse("write-conflict", "another mode of the same component has been started", span);
            }
            self.network.components.entry(owner).and_modify(|component| component.initial = Mode::Object(mode));
        }
        for owner in Vec::from_iter(self.network.components.keys().copied()) {
            let is_in_subsystem = self.network.homes.above(owner).any(|above| self.network.owners.contains_key(&above));
            if is_in_subsystem || !first.contains_key(&owner) {
                self.add_mode(owner, Mode::Inactive);
            }
        }
        Ok(())
    }

    /// The value that a component's state has in a mode.
    pub fn state_value(&mut self, owner: ObjectId, mode: Mode) -> Option<ExprId> {
        let position = self.network.components.get(&owner)?.modes.iter().position(|&it| it == mode)?;
        Some(self.exprs.intern(Node::Enum(EnumId(owner.0), position as u32)))
    }

    /// The cell that `tw` means in the code of a component or of its mode.
    pub fn waiting_time(&mut self, object: ObjectId, span: Span) -> Ran<CellId> {
        let owners = self.network.owners.get(&object).map_or(std::slice::from_ref(&object), Vec::as_slice);
        match owners {
            [one] if self.network.components.contains_key(one) => Ok(self.network.components[one].cells.tw),
            [_] => Ok(self.new_cell(crate::program::Ty::of(Base::Real), span)),
            _ => refuse("type-mismatch", "several components have this mode, and each has its own `tw`", span),
        }
    }
}

impl Mode {
    pub fn object(self) -> Option<ObjectId> {
        if let Mode::Object(object) = self { Some(object) } else { None }
    }
}
