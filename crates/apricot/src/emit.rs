//! Writes objects and their behaviour into a design: an instance for each object, and a variable for each named cell.

use std::collections::{BTreeMap, BTreeSet};

use backplane_design::foreign::Unconnected;
use backplane_design::{Design, Formalism, Port, PortKind, SignalType};
use backplane_ir::*;
use rustc_hash::FxHashMap;

use crate::hybrid::Behaviour;
use crate::hybrid::homes::{Home, ROOT};
use crate::program::Base;
use crate::run::{CellId, Machine, ObjectId, Symbol};

struct Emitter<'a, 'p> {
    machine: &'a mut Machine<'p>,
    design: &'a mut Design,
    instances: BTreeMap<ObjectId, InstanceId>,
    /// The machine's numbers, and the design's.
    variables: FxHashMap<VarId, VarId>,
    enumerations: FxHashMap<EnumId, EnumId>,
    routines: FxHashMap<RoutineId, RoutineId>,
    exprs: FxHashMap<ExprId, ExprId>,
    /// The condition that each holding cell holds.
    held: BTreeMap<CellId, ExprId>,
    names: BTreeSet<Home>,
}

pub fn emit(machine: &mut Machine, behaviour: Behaviour, root: InstanceId, design: &mut Design) {
    let held = machine.network.held.iter().map(|(&condition, &cell)| (cell, condition)).collect();
    let (cells, objects) = (machine.network.homes.cells.clone(), &machine.network.homes.objects);
    let names = cells.values().flatten().chain(objects.values()).cloned().collect();
    let mut emitter = Emitter {
        machine,
        design,
        instances: [(ROOT, root)].into(),
        variables: FxHashMap::default(),
        enumerations: FxHashMap::default(),
        routines: FxHashMap::default(),
        exprs: FxHashMap::default(),
        held,
        names,
    };
    emitter.add_instances();
    let mut cells = Vec::from_iter(cells);
    cells.sort_by_key(|(_, names)| emitter.instances[&names[0].0]);
    cells.into_iter().for_each(|(cell, names)| emitter.add_field(cell, &names));
    behaviour.automata.iter().for_each(|automaton| emitter.add_registers(automaton));
    emitter.add_behaviour(behaviour);
}

impl Emitter<'_, '_> {
    fn add_instances(&mut self) {
        let machine = &*self.machine;
        for &object in &machine.network.homes.order[1..] {
            let (owner, name) = &machine.network.homes.objects[&object];
            let (name, definition) = (name.as_str().into(), machine.class_name(object).into());
            let (parent, span) = (Some(self.instances[owner]), machine.objects[object].span);
            self.instances.insert(
                object,
                self.design.model.instances.push(Instance { name, parent, definition, span, doc: None }),
            );
            self.design.formalisms.push(Formalism::Foreign(Unconnected::Dangles));
        }
    }

    /// A variable for a cell, or for the upper end of its interval.
    fn declare(&mut self, cell: CellId, is_upper: bool, (owner, name): &Home) -> VarId {
        let machine = &*self.machine;
        let kind = match machine.variables.contains_key(&cell) {
            _ if machine.network.flowing.contains(&cell) => Kind::Continuous,
            _ if self.held.contains_key(&cell) => Kind::Discrete,
            is_variable if is_variable || machine.cells[cell].ty.is_mathematic() => Kind::Assigned,
            _ => Kind::Parameter,
        };
        let mut variable = Variable::new(name.as_str().into(), self.instances[owner], kind, machine.cells[cell].span);
        let is_solved = kind == Kind::Discrete || machine.orders.get(&cell) == Some(&0);
        variable.strength = if is_solved { Strength::Default } else { Strength::Binding };
        variable.ty = match machine.cells[cell].ty.scalar() {
            Some(Base::Int) => Type::Int,
            Some(Base::Bool) => Type::Bool,
            _ => Type::Real,
        };
        let start = self.machine.start_of(cell, is_upper);
        let exprs = &mut self.design.model.exprs;
        variable.start =
            Some(if variable.ty == Type::Bool { Exprs::boolean(start != 0.0) } else { exprs.number(start) });
        let id = self.design.model.variables.push(variable);
        self.variables.extend(self.machine.variables.get(&cell).map(|own| (own[usize::from(is_upper)], id)));
        id
    }

    fn add_field(&mut self, cell: CellId, names: &[Home]) {
        let id = self.declare(cell, false, &names[0]);
        let is_input = self.machine.network.inputs.contains(&cell);
        for (at, (owner, name)) in names.iter().enumerate() {
            let model = &mut self.design.model;
            let mut named = id;
            if at > 0 {
                let original = &model.variables[id];
                let kind = if original.ty == Type::Real { Kind::Continuous } else { Kind::Discrete };
                let copy = Variable::new(name.as_str().into(), self.instances[owner], kind, original.span);
                let origin = Origin { instance: copy.instance, span: copy.span };
                named = model.variables.push(Variable { ty: original.ty, ..copy });
                let (lhs, rhs) = (model.exprs.var(named), model.exprs.var(id));
                model.equations.push(Equation { lhs, rhs, form: Form::Causal, mode: None, origin });
            }
            if *owner == ROOT && model.variables[id].kind != Kind::Parameter {
                self.add_port(named, is_input && at == 0);
            }
        }
        for order in 1.. {
            let Some(&derivative) = self.machine.derivatives.get(&(cell, order)) else { break };
            self.declare(derivative, false, &(names[0].0, format!("{}{}", names[0].1, "'".repeat(order))));
        }
    }

    fn add_port(&mut self, variable: VarId, is_input: bool) {
        let field = &mut self.design.model.variables[variable];
        let ty = SignalType::foreign(field.ty, None);
        let kind = if is_input { PortKind::Input { ty, variable } } else { PortKind::Output { ty, variable } };
        field.role = if is_input { Role::Input } else { Role::Output };
        self.design.ports.push(Port { name: field.name.clone(), instance: field.instance, kind, span: field.span });
    }

    /// A name that no field of the object has.
    fn unused(&mut self, owner: ObjectId, name: &str) -> Home {
        let mut home = (owner, name.to_owned());
        while !self.names.insert(home.clone()) {
            home.1.push('_');
        }
        home
    }

    /// The state of an automaton and, for a component, the variables that it does not declare.
    fn add_registers(&mut self, automaton: &Automaton) {
        let (owner, Some(state)) = (ObjectId(automaton.origin.instance.0), self.machine.cell_of(automaton.variable))
        else {
            return;
        };
        let cells = self.machine.network.components.get(&owner).map(|it| it.cells).filter(|cells| cells.state == state);
        let values = automaton.states.iter().map(|state| state.name.clone()).collect();
        let names = self.design.enumeration(Enumeration { name: self.machine.class_name(owner).into(), values });
        let home = self.unused(owner, if cells.is_some() { "state" } else { "choices" });
        let (id, start) =
            (self.declare(state, false, &home), self.design.model.exprs.intern(Node::Enum(names, automaton.initial)));
        let variable = &mut self.design.model.variables[id];
        (variable.ty, variable.start) = (Type::Enum(names), Some(start));
        let Some(cells) = cells else { return };
        self.enumerations.insert(EnumId(owner.0), names);
        for (cell, name) in [(cells.tw, "tw"), (cells.waits, "waits"), (cells.defers, "defers"), (cells.alarm, "alarm")]
        {
            let home = self.unused(owner, name);
            let id = self.declare(cell, false, &home);
            self.design.model.variables[id].hidden = cell != cells.tw;
        }
    }

    /// A cell that no field names is declared when it is first met.
    fn variable(&mut self, own: VarId) -> VarId {
        if let Some(&known) = self.variables.get(&own) {
            return known;
        }
        let Symbol::Cell(cell, is_upper) = self.machine.symbols[own] else {
            unreachable!("every share has been chosen")
        };
        let id = self.declare(cell, is_upper, &(ROOT, format!("cell{}", own.0)));
        self.design.model.variables[id].hidden = true;
        if let Some(&condition) = self.held.get(&cell) {
            let (rhs, origin) =
                (self.expr(condition), Origin { instance: self.instances[&ROOT], span: self.machine.cells[cell].span });
            let lhs = self.design.model.exprs.var(id);
            self.design.model.equations.push(Equation { lhs, rhs, form: Form::Causal, mode: None, origin });
        }
        id
    }

    fn expr(&mut self, e: ExprId) -> ExprId {
        if let Some(&known) = self.exprs.get(&e) {
            return known;
        }
        let operands: Vec<ExprId> =
            self.machine.exprs.operands(e).into_iter().map(|operand| self.expr(operand)).collect();
        let node = match (self.machine.exprs.node(e), &operands[..]) {
            (Node::Var(id, order), _) => Node::Var(self.variable(id), order),
            (Node::Pre(id), _) => Node::Pre(self.variable(id)),
            (Node::Enum(names, position), _) => Node::Enum(self.enumerations[&names], position),
            (Node::Unary(op, _), &[a]) => Node::Unary(op, a),
            (Node::Floor(switch, _), &[a]) => Node::Floor(switch, a),
            (Node::Binary(op, ..), &[a, b]) => Node::Binary(op, a, b),
            (Node::Compare(op, switch, ..), &[a, b]) => Node::Compare(op, switch, a, b),
            (Node::If(..), &[test, a, b]) => Node::If(test, a, b),
            (Node::Call(call, output), _) => {
                let (own, exprs) = (self.machine.exprs.call_of(call).routine, &mut self.design.model.exprs);
                let routine = *self
                    .routines
                    .entry(own)
                    .or_insert_with(|| exprs.add_routine(self.machine.exprs.routine(own).clone()));
                let call = exprs.call(routine, &operands, output);
                exprs.node(call)
            }
            (leaf, _) => leaf,
        };
        let copy = self.design.model.exprs.intern(node);
        self.exprs.insert(e, copy);
        copy
    }

    fn actions(&mut self, actions: &mut [Action]) {
        actions.iter_mut().for_each(|it| (it.target, it.value) = (self.variable(it.target), self.expr(it.value)));
    }

    fn place(&self, origin: &mut Origin, mode: &mut Option<Mode>) {
        origin.instance = self.instances[&ObjectId(origin.instance.0)];
        mode.iter_mut().for_each(|mode| mode.automaton.0 += self.design.model.automata.len() as u32);
    }

    fn add_behaviour(&mut self, Behaviour { mut automata, mut equations, mut events, mut assertions }: Behaviour) {
        for equation in &mut equations {
            (equation.lhs, equation.rhs) = (self.expr(equation.lhs), self.expr(equation.rhs));
            self.place(&mut equation.origin, &mut equation.mode);
        }
        for event in &mut events {
            event.condition = self.expr(event.condition);
            self.actions(&mut event.actions);
            self.place(&mut event.origin, &mut event.mode);
        }
        for assertion in &mut assertions {
            assertion.condition = self.expr(assertion.condition);
            self.place(&mut assertion.origin, &mut assertion.mode);
        }
        for automaton in &mut automata {
            automaton.variable = self.variable(automaton.variable);
            self.place(&mut automaton.origin, &mut None);
            for transition in automaton.states.iter_mut().flat_map(|state| &mut state.transitions) {
                transition.guard = self.expr(transition.guard);
                self.actions(&mut transition.actions);
            }
        }
        let model = &mut self.design.model;
        for automaton in automata {
            model.automata.push(automaton);
        }
        model.equations.extend(equations);
        model.events.extend(events);
        model.assertions.extend(assertions);
    }
}
