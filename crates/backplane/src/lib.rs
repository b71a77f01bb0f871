//! Check, simulate, verify and explore cyber-physical models that mix formalisms.
//!
//! A [`Source`] loads into a [`Model`], which can be checked, printed as equations, and simulated any number of
//! times. This crate does all that the `backplane` command does, and is the only one with a stable interface.
//!
//! ```
//! use backplane::{Options, Source};
//!
//! let text = "
//!     component Cooling {
//!         param tau: s = 1 s
//!         var T: K = 400 K
//!         tau * T' = 300 K - T
//!     }";
//! let model = Source::text("cooling.bp", text).set("tau", "2 s").load()?;
//! let trace = model.simulate(&Options::new().stop(2.0))?;
//!
//! let last = trace.values("T").and_then(|values| values.last()).unwrap();
//! assert!((last - (300.0 + 100.0 / 1f64.exp())).abs() < 1e-2);
//! # Ok::<(), backplane::Error>(())
//! ```
//!
//! [`Model::simulate`] holds the trace in memory. [`Model::stream`] hands each row to a [`Sink`] instead, such as
//! a [`CsvWriter`], or a [`Report`], which draws the model and plots the run.
//! Every [`Error`] carries [`Diagnostic`]s, which are data, and print as the command prints them.
//!
//! [`Model::verify`] checks temporal properties, and [`Model::session`] takes a run step by step.
//! [`Source::space`] finds the designs that a model allows, to be run and ranked.

#![deny(missing_docs)]

mod answer;
mod choose;
mod column;
mod conformance;
mod csv_rows;
mod csv_writer;
mod diagnostic;
mod engine;
mod error;
mod explain;
mod explore;
mod importers;
mod input;
mod model;
mod options;
mod parquet_writer;
mod plan;
mod render;
mod report;
mod run;
mod sarif;
mod session;
mod sink;
mod source;
mod spool;
mod stack;
mod statistics;
mod trace;
mod verdict;
mod verify;

pub use answer::Answer;
pub use choose::{Choice, Choose};
pub use column::{Column, ColumnType};
pub use conformance::Rules;
pub use csv_writer::{CsvWriter, EventWriter};
pub use diagnostic::{Diagnostic, Label, Severity};
pub use error::{Error, ErrorKind};
pub use explain::{codes, explain};
pub use explore::{Explorer, Row, Sampling, Space, Status, Table};
pub use importers::remove_temporary_files;
pub use model::{Format, Model, Stage};
pub use options::{Options, Solver, parse_time};
pub use parquet_writer::ParquetWriter;
pub use plan::{Decision, Plan};
pub use render::diagnostics_json;
pub use report::{DiagramFormat, Report};
pub use sarif::diagnostics_sarif;
pub use session::Session;
pub use sink::{Event, Sink};
pub use source::Source;
pub use statistics::{Size, Statistics};
pub use trace::Trace;
pub use verdict::{Basis, Margin, Outcome, Scenario, Verdict, Verification};
pub use verify::Progress;
