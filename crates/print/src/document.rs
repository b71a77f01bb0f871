//! The equations of one stage, with every expression printed.
//!
//! These types are the JSON format of `backplane equations`, which `docs/formats.md` describes and users rely on.
//! Fields may be added; none may be renamed, removed or given another meaning.

use backplane_ir::Span;
use serde::Serialize;

#[derive(Serialize)]
pub struct Document {
    pub format: &'static str,
    pub version: u32,
    pub model: String,
    pub stage: &'static str,
    pub variables: Vec<Variable>,
    pub terms: Vec<Definition>,
    #[serde(flatten)]
    pub body: Body,
}

#[derive(Serialize)]
#[serde(untagged)]
pub enum Body {
    Flat(Flat),
    Analysed(Analysed),
}

#[derive(Serialize)]
pub struct Flat {
    #[serde(flatten)]
    pub always: Behaviour,
    pub initial_equations: Vec<Equation>,
    pub automata: Vec<Automaton>,
    pub clocks: Vec<Clock>,
}

#[derive(Serialize)]
pub struct Analysed {
    pub states: Vec<String>,
    pub aliases: Vec<Definition>,
    pub blocks: Vec<Block>,
}

#[derive(Serialize)]
pub struct Origin {
    pub instance: String,
    pub file: Option<String>,
    pub line: Option<usize>,
    #[serde(skip)]
    pub span: Span,
}

#[derive(Serialize)]
pub struct Variable {
    pub name: String,
    pub kind: &'static str,
    #[serde(rename = "type")]
    pub ty: &'static str,
    pub unit: Option<String>,
    pub start: Option<String>,
    pub binding: bool,
    pub hidden: bool,
    pub origin: Origin,
}

#[derive(Serialize)]
pub struct Definition {
    pub name: String,
    pub value: String,
}

#[derive(Serialize)]
pub struct Equation {
    pub lhs: String,
    pub rhs: String,
    pub differentiated: u8,
    pub origin: Origin,
}

/// What holds always, or in one state of an automaton.
#[derive(Default, Serialize)]
pub struct Behaviour {
    pub equations: Vec<Equation>,
    pub events: Vec<Event>,
    pub assertions: Vec<Assertion>,
}

#[derive(Serialize)]
pub struct Event {
    pub condition: String,
    pub trigger: &'static str,
    pub actions: Vec<Definition>,
    pub terminates: bool,
    pub origin: Origin,
}

#[derive(Serialize)]
pub struct Assertion {
    pub condition: String,
    pub message: String,
    pub origin: Origin,
}

#[derive(Serialize)]
pub struct Automaton {
    pub variable: String,
    pub states: Vec<State>,
}

#[derive(Serialize)]
pub struct State {
    pub name: String,
    pub initial: bool,
    #[serde(flatten)]
    pub behaviour: Behaviour,
    pub transitions: Vec<Transition>,
    pub origin: Origin,
}

#[derive(Serialize)]
pub struct Transition {
    pub to: String,
    pub guard: String,
    pub actions: Vec<Definition>,
    pub origin: Origin,
}

#[derive(Serialize)]
pub struct Clock {
    pub period: String,
    pub offset: String,
    pub equations: Vec<Equation>,
    pub origin: Origin,
}

#[derive(Serialize)]
pub struct Block {
    pub solution: Option<&'static str>,
    pub torn: Vec<String>,
    pub equations: Vec<Equation>,
}
