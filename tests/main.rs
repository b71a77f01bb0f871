//! End-to-end tests: from model text to messages and traces, through the library and through the command.

mod acumen;
mod api;
mod apricot;
mod bond_graphs;
mod cases;
mod command;
mod documents;
mod domains;
mod engine;
mod entity_trees;
mod equations;
mod examples;
mod exploration;
mod fmi;
mod fuzz;
mod inputs;
mod modelica;
mod modes;
mod openmeta;
mod reports;
mod rule_sets;
mod starter;
mod stepping;
mod support;
mod verification;
