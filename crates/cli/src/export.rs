//! The `export` verb.

use std::path::PathBuf;

use backplane::Error;
use clap::{Args, ValueEnum, ValueHint};

use crate::arguments::{ModelArguments, ending_in};
use crate::console;
use crate::output_file::{refuse_overlap, write_whole};

#[derive(Args)]
pub struct ExportArguments {
    #[command(flatten)]
    model: ModelArguments,
    /// The language
    #[arg(long, value_enum)]
    format: Language,
    /// Write the model to a .mo file [default: standard output]
    #[arg(short, long, value_name = "OUT.mo", value_parser = ending_in(&["mo"]), value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Language {
    /// One flat model, which needs no library
    Modelica,
}

pub fn run(arguments: &ExportArguments) -> Result<(), Error> {
    let model = crate::load(&arguments.model)?;
    let text = match arguments.format {
        Language::Modelica => model.to_modelica()?,
    };
    match &arguments.output {
        Some(path) => {
            refuse_overlap(&[path], model.files())?;
            Ok(write_whole(path, &text, None)?)
        }
        None => console::print(&text),
    }
}
