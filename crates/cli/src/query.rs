//! `backplane query`, and the flag that names rule sets.

use std::path::PathBuf;

use backplane::{Error, Rules};
use clap::{Args, ValueEnum, ValueHint};

use crate::arguments::ModelArguments;
use crate::console;

#[derive(Args)]
pub struct RuleArguments {
    /// A file of your own rule sets; may be repeated
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    rules: Vec<PathBuf>,
}

#[derive(Args)]
#[command(allow_missing_positional = true)]
pub struct QueryArguments {
    #[command(flatten)]
    model: ModelArguments,
    /// The name of a relation, such as net, or a condition, such as 'param(p, "R", r) and r > 1 kOhm'
    goal: String,
    #[command(flatten)]
    rules: RuleArguments,
    /// The notation
    #[arg(long, value_enum, default_value = "text")]
    format: Notation,
}

#[derive(Clone, Copy, ValueEnum)]
enum Notation {
    Text,
    Csv,
    Json,
}

impl RuleArguments {
    pub fn read(&self) -> Result<Rules, Error> {
        self.rules.iter().try_fold(Rules::new(), Rules::file)
    }
}

pub fn run(arguments: &QueryArguments) -> Result<(), Error> {
    let answer = arguments.rules.read()?.query(&arguments.model.source(), &arguments.goal)?;
    console::print(&match arguments.format {
        Notation::Text => answer.to_string(),
        Notation::Csv => answer.to_csv(),
        Notation::Json => answer.to_json(),
    })
}
