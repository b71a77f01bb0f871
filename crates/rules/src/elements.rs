//! The laws of the elements of a well-formed bond graph, as acausal equations. No causality is assigned here.
//!
//! `R`, `C` and `I` take in the power of a bond that points at them, so a bond that points away turns their sign.

use backplane_design::{Bond, BondNode, Design, Element, NodeId};
use backplane_ir::{
    Automaton, EnumId, Enumeration, Equation, ExprId, Form, IdVec, Kind, Mode, Model, Node, Origin, Preference, State,
    Strength, Transition, Type, VarId, Variable,
};

/// The states of a switched junction.
const STATES: [&str; 2] = ["On", "Off"];

pub(crate) fn map(design: &mut Design) {
    let Design { model, bond_graphs, .. } = design;
    let mut ends: IdVec<NodeId, Vec<(Bond, bool)>> = vec![Vec::new(); bond_graphs.nodes.len()].into();
    for &bond in bond_graphs.bonds.iter() {
        ends[bond.to].push((bond, true));
        ends[bond.from].push((bond, false));
    }
    let mut switch_states = None;
    for (node, ends) in bond_graphs.nodes.iter().zip(ends.iter()) {
        let mut laws = Laws { model, node, origin: Origin { instance: node.instance, span: node.span } };
        ends.iter().for_each(|(bond, _)| laws.share(bond));
        let stated = match ends[..] {
            _ if node.element.is_junction() => laws.junction(ends, &mut switch_states),
            [(_, enters)] => laws.one_port(enters),
            [(input, true), (output, false)] | [(output, false), (input, true)] => laws.two_port(input, output),
            _ => None,
        };
        debug_assert!(stated.is_some(), "the rules have passed a malformed node");
    }
}

struct Laws<'a> {
    model: &'a mut Model,
    node: &'a BondNode,
    origin: Origin,
}

impl Laws<'_> {
    fn state(&mut self, lhs: ExprId, rhs: ExprId, mode: Option<Mode>) {
        self.model.equations.push(Equation { lhs, rhs, form: Form::Acausal, mode, origin: self.origin });
    }

    /// `variable = factor * other`
    fn scale(&mut self, variable: VarId, factor: ExprId, other: VarId) {
        let exprs = &mut self.model.exprs;
        let (lhs, other) = (exprs.var(variable), exprs.var(other));
        let rhs = exprs.mul(factor, other);
        self.state(lhs, rhs, None);
    }

    fn signed(&mut self, variable: VarId, positive: bool) -> ExprId {
        let value = self.model.exprs.var(variable);
        if positive { value } else { self.model.exprs.neg(value) }
    }

    /// A variable of the node, named by a field of it.
    fn variable(&self, field: &str, kind: Kind) -> Variable {
        Variable::new(format!("{}.{field}", self.node.name).into(), self.origin.instance, kind, self.origin.span)
    }

    /// The node's own variables are those of its bond.
    fn share(&mut self, bond: &Bond) {
        for (own, carried) in [(self.node.effort, bond.effort), (self.node.flow, bond.flow)] {
            if let Some(own) = own.filter(|&own| own != carried) {
                let (lhs, rhs) = (self.model.exprs.var(own), self.model.exprs.var(carried));
                self.model.equations.push(Equation {
                    lhs,
                    rhs,
                    form: Form::Connection,
                    mode: None,
                    origin: bond.origin,
                });
            }
        }
    }

    fn one_port(&mut self, enters: bool) -> Option<()> {
        let (effort, flow, argument) = (self.node.effort?, self.node.flow?, self.node.argument);
        match self.node.element {
            Element::Se | Element::Sf => {
                let given = self.model.exprs.var(if self.node.element == Element::Se { effort } else { flow });
                self.state(given, argument?, None);
            }
            Element::R => {
                let resistance = if enters { argument? } else { self.model.exprs.neg(argument?) };
                self.scale(effort, resistance, flow);
            }
            Element::C => self.store(effort, argument?, flow, enters),
            Element::I => self.store(flow, argument?, effort, enters),
            _ => {}
        }
        Some(())
    }

    /// `(size * level)' = ±rate`. Where the size varies, the product is the state: a charge, or a momentum.
    fn store(&mut self, level: VarId, size: ExprId, rate: VarId, enters: bool) {
        let model = &*self.model;
        let varies = model.exprs.any(size, |_, leaf| match leaf {
            Node::Var(id, _) | Node::Pre(id) => !model.variables[id].kind.is_parameter(),
            _ => leaf == Node::Time,
        });
        let change = if varies {
            let stored =
                Variable { hidden: true, preference: Preference::Always, ..self.variable("stored", Kind::Continuous) };
            let nominal = self.usual(size).filter(|size| *size > 0.0 && *size < 1.0).unwrap_or(1.0);
            let stored = self.model.variables.push(Variable { nominal, ..stored });
            self.scale(stored, size, level);
            self.model.exprs.der(stored, 1)
        } else {
            let slope = self.model.exprs.der(level, 1);
            self.model.exprs.mul(size, slope)
        };
        let rate = self.signed(rate, enters);
        self.state(change, rate, None);
    }

    /// The value of an expression at the start values, as far as those are known, which tells its order of size.
    fn usual(&self, e: ExprId) -> Option<f64> {
        let model = &*self.model;
        let start = |id: VarId| model.exprs.evaluate(model.variables[id].start?, &mut |_| None);
        let mut leaf = |leaf| Some(if let Node::Var(id, 0) = leaf { start(id).unwrap_or(1.0) } else { 0.0 });
        model.exprs.evaluate(e, &mut leaf).map(f64::abs)
    }

    fn two_port(&mut self, input: Bond, output: Bond) -> Option<()> {
        let modulus = self.node.argument?;
        if self.node.element == Element::Tf {
            self.scale(input.effort, modulus, output.effort);
            self.scale(output.flow, modulus, input.flow);
        } else {
            self.scale(input.effort, modulus, output.flow);
            self.scale(output.effort, modulus, input.flow);
        }
        Some(())
    }

    /// What is not common sums to zero. While a switched junction is off, what is common is zero instead.
    fn junction(&mut self, ends: &[(Bond, bool)], switch_states: &mut Option<EnumId>) -> Option<()> {
        let summed = |bond: Bond| if self.node.element == Element::J0 { bond.flow } else { bond.effort };
        let terms: Vec<_> = ends.iter().map(|&(bond, enters)| (summed(bond), enters)).collect();
        let terms: Vec<ExprId> = terms.into_iter().map(|(variable, enters)| self.signed(variable, enters)).collect();
        let sum = self.model.exprs.sum(&terms);
        let Some(condition) = self.node.argument else {
            self.state(sum, ExprId::ZERO, None);
            return Some(());
        };
        let enumeration = || Enumeration { name: "junction.state".into(), values: STATES.map(Into::into).into() };
        let states = *switch_states.get_or_insert_with(|| self.model.enumerations.push(enumeration()));
        let automaton = self.switch(condition, states);
        let automaton = self.model.automata.push(automaton);
        let common = self.model.exprs.var(self.node.effort.or(self.node.flow)?);
        self.state(sum, ExprId::ZERO, Some(Mode { automaton, state: 0 }));
        self.state(common, ExprId::ZERO, Some(Mode { automaton, state: 1 }));
        Some(())
    }

    /// Its initial state is a mere guess, so it starts in the state that its condition gives.
    fn switch(&mut self, condition: ExprId, states: EnumId) -> Automaton {
        let (origin, span) = (self.origin, self.origin.span);
        let start = Some(self.model.exprs.intern(Node::Enum(states, 0)));
        let variable = self.variable("state", Kind::Assigned);
        let variable = Variable { ty: Type::Enum(states), start, strength: Strength::Default, ..variable };
        let state = |from: u32, guard| State {
            name: STATES[from as usize].into(),
            transitions: vec![Transition { to: 1 - from, guard, actions: Vec::new(), span }],
            span,
        };
        let states = vec![state(0, self.model.exprs.not(condition)), state(1, condition)];
        Automaton { variable: self.model.variables.push(variable), states, initial: 0, rank: 0, causal: false, origin }
    }
}
