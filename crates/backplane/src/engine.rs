//! Chooses between the exact engine and the numerical one, and gives both one interface.

use backplane_exact::{Float, Outside, Program, Run};
use backplane_ir::{self as ir, VarId};
use backplane_sim::{Failure, Observer, Series, Settings, Simulation};

use crate::{Error, Model, Options, Solver, Statistics};

pub enum Engine<'p> {
    Exact(Box<Run<'p>>),
    Numerical(Box<Simulation>),
}

/// The program for the exact engine, if that is to run the model.
pub fn exact_program<'m>(model: &'m Model, options: &Options) -> Result<Option<Program<'m, Float>>, Error> {
    match (options.solver, &options.input) {
        (Solver::Auto, None) if has_causal_motion(&model.dae) => Ok(Program::whole(&model.dae).ok()),
        (Solver::Exact, None) => Program::whole(&model.dae).map(Some).map_err(|outside| inexact(model, outside)),
        (Solver::Exact, Some(_)) => Err(Error::usage(
            "the exact solver takes no input file",
            Some("set inputs with `at` in the experiment".into()),
        )),
        _ => Ok(None),
    }
}

/// Without causal states or rates there are no event times to solve for.
fn has_causal_motion(dae: &ir::Model) -> bool {
    let is_rate =
        |one: &ir::Equation| one.form == ir::Form::Causal && matches!(dae.exprs.node(one.lhs), ir::Node::Var(_, 1));
    dae.automata.iter().any(|automaton| automaton.causal) || dae.equations.iter().any(is_rate)
}

pub fn inexact(model: &Model, outside: Outside) -> Error {
    let error = ir::Diagnostic::error("unsupported", "the model is outside the exact class");
    let error = point_outside(model, error.hint("leave the choice of the solver open"), outside);
    model.error(Failure::Rejected(vec![error]), crate::ErrorKind::Rejected)
}

pub fn point_outside(model: &Model, diagnostic: ir::Diagnostic, Outside { origin, reason }: Outside) -> ir::Diagnostic {
    diagnostic.label(origin.span, format!("this {reason}")).instance(model.dae.instance_path(origin.instance))
}

impl<'p> Engine<'p> {
    pub fn new(
        dae: &ir::Model,
        program: Option<&'p Program<'p, Float>>,
        settings: Settings,
        columns: &[VarId],
        inputs: Vec<Series>,
    ) -> Result<Self, Failure> {
        Ok(match program {
            Some(program) => Engine::Exact(Run::new(program, settings, columns)?.into()),
            None => Engine::Numerical(Simulation::new(dae.clone(), settings, columns, inputs)?.into()),
        })
    }

    pub fn advance(&mut self, until: f64, observer: &mut dyn Observer) -> Result<(), Failure> {
        match self {
            Engine::Exact(run) => run.advance(until, observer),
            Engine::Numerical(simulation) => simulation.advance(until, observer),
        }
    }

    pub fn stop_at(&mut self, stop: f64) {
        match self {
            Engine::Exact(run) => run.stop_at(stop),
            Engine::Numerical(simulation) => simulation.stop_at(stop),
        }
    }

    pub fn set_input(&mut self, input: VarId, value: f64, observer: &mut dyn Observer) -> Result<(), Failure> {
        match self {
            Engine::Exact(run) => run.set_input(input, value, observer),
            Engine::Numerical(simulation) => simulation.set_input(input, value, observer),
        }
    }

    /// The columns now, in SI.
    pub fn values(&self) -> Vec<f64> {
        match self {
            Engine::Exact(run) => run.values(),
            Engine::Numerical(simulation) => simulation.values(),
        }
    }

    pub fn statistics(&self, dae: &ir::Model) -> Statistics {
        match self {
            Engine::Exact(run) => Statistics { solvers: vec![Solver::Exact], ..Statistics::of(dae, run.statistics()) },
            Engine::Numerical(simulation) => Statistics::of(dae, simulation.statistics()),
        }
    }
}
