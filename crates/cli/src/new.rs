//! The `new` verb, which writes a model to start from.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use backplane::Error;
use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{Args, ValueHint};

use crate::arguments::has_ending;
use crate::console::{self, unwritable};
use crate::summary::table;

const STARTER: &str = include_str!("starter.bp");

/// Each verb, the flags after the file, and what it is for.
const NEXT: [(&str, &str, &str); 4] = [
    ("check", "", "say what is wrong with it"),
    ("simulate", " -o run.html", "write a page with its diagram and plots"),
    ("verify", "", "check its requirements"),
    ("explore", "", "try its designs, and rank them"),
];

#[derive(Args)]
pub struct NewArguments {
    /// The file to write, which must not exist; .bp is added to a name with no ending
    #[arg(default_value = "model.bp", value_parser = PathBufValueParser::new().try_map(model_path), value_hint = ValueHint::FilePath)]
    file: PathBuf,
}

fn model_path(path: PathBuf) -> Result<PathBuf, &'static str> {
    let is_folder = path.file_name().is_none() || path.to_string_lossy().ends_with(std::path::is_separator);
    match path.extension() {
        None if !is_folder => Ok(path.with_extension("bp")),
        _ if !is_folder && has_ending(&path, "bp") => Ok(path),
        _ => Err("name a file that ends in .bp, such as room.bp"),
    }
}

pub fn run(NewArguments { file }: &NewArguments) -> Result<(), Error> {
    create(file).map_err(|error| unwritable(file, &error))?;
    let word = shell_word(&file.to_string_lossy());
    let next = NEXT.map(|(verb, flags, purpose)| [format!("  backplane {verb} {word}{flags}"), format!("# {purpose}")]);
    console::print(&format!("Wrote `{}`, a room with a thermostat. Next:\n\n{}", file.display(), table(next)))
}

fn create(path: &Path) -> io::Result<()> {
    path.parent().map(fs::create_dir_all).transpose()?;
    let mut file = File::create_new(path).map_err(|error| match error.kind() {
        io::ErrorKind::AlreadyExists => io::Error::other("it exists already; give `backplane new` another name"),
        _ => error,
    })?;
    file.write_all(STARTER.as_bytes()).inspect_err(|_| drop(fs::remove_file(path)))
}

/// A path as it can be pasted into a command.
fn shell_word(path: &str) -> String {
    let path = if path.starts_with('-') { format!("./{path}") } else { path.into() };
    match path.chars().all(|c| c.is_alphanumeric() || "._-".contains(c) || std::path::is_separator(c)) {
        true => path,
        false => format!("'{}'", path.replace('\'', r"'\''")),
    }
}
