//! From a model or a listing to its document.

use backplane_ir::{
    self as ir, ExprId, Id, InstanceId, Kind, Listing, Mode, Model, Solution, Sources, Span, Stage, Strength, Trigger,
    Type, VarId,
};

use crate::document::*;
use crate::{Notation, Places, Printer};

/// What to print.
#[derive(Clone, Copy)]
pub enum Subject<'a> {
    Flat(&'a Model),
    Analysed(&'a Listing, Stage),
}

pub fn document(subject: Subject, sources: &Sources, notation: Notation) -> Document {
    let model = match subject {
        Subject::Flat(model) => model,
        Subject::Analysed(listing, _) => &listing.model,
    };
    let printer = Printer::new(model, notation, &[]);
    let mut collector = Collector { model, notation, printer, places: Places::new(sources), roots: Some(Vec::new()) };
    collector.document(subject);
    collector.printer = Printer::new(model, notation, &collector.roots.take().unwrap_or_default());
    collector.document(subject)
}

struct Collector<'a> {
    model: &'a Model,
    notation: Notation,
    printer: Printer<'a>,
    places: Places<'a>,
    /// A first pass prints nothing and gathers the expressions here, so that the printer can find what they share.
    roots: Option<Vec<ExprId>>,
}

impl Collector<'_> {
    fn document(&mut self, subject: Subject) -> Document {
        let (stage, body) = match subject {
            Subject::Flat(_) => ("flat", Body::Flat(self.flat())),
            Subject::Analysed(listing, Stage::Sorted) => ("sorted", Body::Analysed(self.analysed(listing))),
            Subject::Analysed(listing, _) => ("reduced", Body::Analysed(self.analysed(listing))),
        };
        Document {
            format: "backplane-equations",
            version: 1,
            model: self.model.instances[InstanceId::ROOT].definition.to_string(),
            stage,
            variables: self.model.variables.ids().map(|id| self.variable(id)).collect(),
            terms: self.printer.terms().map(|(name, value)| Definition { name, value }).collect(),
            body,
        }
    }

    fn print(&mut self, e: ExprId) -> String {
        let Some(roots) = &mut self.roots else { return self.printer.expression(e) };
        roots.push(e);
        String::new()
    }

    fn print_all(&mut self, expressions: &[ExprId]) -> Vec<String> {
        expressions.iter().map(|&e| self.print(e)).collect()
    }

    fn origin(&mut self, origin: ir::Origin) -> Origin {
        let place = self.places.start(origin.span);
        Origin {
            instance: self.model.instance_path(origin.instance),
            file: place.map(|place| place.file.into()),
            line: place.map(|place| place.line),
            span: origin.span,
        }
    }

    fn variable(&mut self, id: VarId) -> Variable {
        let variable = &self.model.variables[id];
        Variable {
            name: self.printer.variable(id, 0),
            kind: match variable.kind {
                Kind::Parameter | Kind::FreeParameter => "parameter",
                Kind::Input => "input",
                Kind::Continuous => "continuous",
                Kind::Discrete | Kind::Assigned => "discrete",
            },
            ty: match variable.ty {
                Type::Real => "real",
                Type::Int => "int",
                Type::Bool => "bool",
                Type::Enum(_) => "enumeration",
            },
            unit: variable.unit.map(|unit| self.model.units[unit].symbol.to_string()),
            start: variable.start.map(|start| self.print(start)),
            binding: matches!(variable.kind, Kind::Parameter | Kind::Input) || variable.strength == Strength::Binding,
            hidden: variable.hidden,
            origin: self.origin(ir::Origin { instance: variable.instance, span: variable.span }),
        }
    }

    fn equation(&mut self, lhs: ExprId, rhs: ExprId, differentiated: u8, origin: ir::Origin) -> Equation {
        Equation { lhs: self.print(lhs), rhs: self.print(rhs), differentiated, origin: self.origin(origin) }
    }

    fn actions(&mut self, actions: &[ir::Action]) -> Vec<Definition> {
        let definition = |action: &ir::Action| Definition {
            name: self.printer.variable(action.target, action.order),
            value: self.print(action.value),
        };
        actions.iter().map(definition).collect()
    }

    fn flat(&mut self) -> Flat {
        let model = self.model;
        let mut flat = Flat {
            always: Behaviour::default(),
            initial_equations: model
                .initial_equations
                .iter()
                .map(|e| self.equation(e.lhs, e.rhs, 0, e.origin))
                .collect(),
            automata: model.automata.iter().map(|automaton| self.automaton(automaton)).collect(),
            clocks: model.clocks.iter().map(|clock| self.clock(clock)).collect(),
        };
        for e in &model.equations {
            behaviour(&mut flat, e.mode).equations.push(self.equation(e.lhs, e.rhs, 0, e.origin));
        }
        for event in &model.events {
            behaviour(&mut flat, event.mode).events.push(self.event(event));
        }
        for assertion in &model.assertions {
            behaviour(&mut flat, assertion.mode).assertions.push(Assertion {
                condition: self.print(assertion.condition),
                message: assertion.message.to_string(),
                origin: self.origin(assertion.origin),
            });
        }
        for sampled in &model.sampled {
            flat.clocks[sampled.clock.index()].equations.push(Equation {
                lhs: self.printer.variable(sampled.target, 0),
                rhs: self.print(sampled.value),
                differentiated: 0,
                origin: self.origin(sampled.origin),
            });
        }
        flat
    }

    fn event(&mut self, event: &ir::Event) -> Event {
        Event {
            condition: self.print(event.condition),
            trigger: if event.trigger == Trigger::Rising { "when" } else { "whenever" },
            actions: self.actions(&event.actions),
            terminates: event.terminates,
            origin: self.origin(event.origin),
        }
    }

    fn clock(&mut self, clock: &ir::Clock) -> Clock {
        Clock {
            period: self.print(clock.period),
            offset: self.print(clock.offset),
            equations: Vec::new(),
            origin: self.origin(clock.origin),
        }
    }

    fn automaton(&mut self, automaton: &ir::Automaton) -> Automaton {
        let within = |span: Span| ir::Origin { span, ..automaton.origin };
        let mut states = Vec::new();
        for (position, state) in automaton.states.iter().enumerate() {
            let transition = |transition: &ir::Transition| Transition {
                to: self.notation.word(&automaton.states[transition.to as usize].name),
                guard: self.print(transition.guard),
                actions: self.actions(&transition.actions),
                origin: self.origin(within(transition.span)),
            };
            states.push(State {
                transitions: state.transitions.iter().map(transition).collect(),
                name: self.notation.word(&state.name),
                initial: position == automaton.initial as usize,
                behaviour: Behaviour::default(),
                origin: self.origin(within(state.span)),
            });
        }
        Automaton { variable: self.printer.variable(automaton.variable, 0), states }
    }

    fn analysed(&mut self, listing: &Listing) -> Analysed {
        let alias = |&(name, value): &(ExprId, ExprId)| Definition { name: self.print(name), value: self.print(value) };
        Analysed {
            aliases: listing.aliases.iter().map(alias).collect(),
            states: self.print_all(&listing.states),
            blocks: listing.blocks.iter().map(|block| self.block(block)).collect(),
        }
    }

    fn block(&mut self, block: &ir::ListedBlock) -> Block {
        Block {
            solution: block.solution.map(|solution| match solution {
                Solution::Explicit => "explicit",
                Solution::Linear => "linear",
                Solution::Nonlinear => "nonlinear",
            }),
            torn: self.print_all(&block.torn),
            equations: block
                .equations
                .iter()
                .map(|e| self.equation(e.lhs, e.rhs, e.differentiated, e.origin))
                .collect(),
        }
    }
}

fn behaviour(flat: &mut Flat, mode: Option<Mode>) -> &mut Behaviour {
    match mode {
        Some(mode) => &mut flat.automata[mode.automaton.index()].states[mode.state as usize].behaviour,
        None => &mut flat.always,
    }
}
