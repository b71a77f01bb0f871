//! What Python asks for, as the library takes it. The fields are those of the classes in `_request.py`.

use std::path::PathBuf;

use backplane::{Choose, Error, Options, Plan, Solver, Source};
use pyo3::prelude::*;

use crate::work::raise;

#[derive(FromPyObject)]
pub struct Recipe {
    path: Option<PathBuf>,
    text: Option<String>,
    model: Option<String>,
    parameters: Vec<(String, String)>,
    libraries: Vec<PathBuf>,
    formulas: Vec<String>,
    strict: bool,
}

impl Recipe {
    pub fn source(self) -> Source {
        let source = match (self.path, self.text) {
            (Some(path), Some(text)) => Source::text(path.display().to_string(), text),
            (Some(path), None) => Source::file(path),
            (None, _) => Source::library(self.model.clone().unwrap_or_default()),
        };
        let source = self.model.into_iter().fold(source.strict(self.strict), Source::model);
        let source = self.parameters.into_iter().fold(source, |source, (name, value)| source.set(name, value));
        let source = self.libraries.into_iter().fold(source, Source::lib);
        self.formulas.into_iter().fold(source, Source::formula)
    }
}

#[derive(FromPyObject)]
pub struct Run {
    stop: Option<String>,
    interval: Option<String>,
    rtol: Option<f64>,
    atol: Option<f64>,
    solver: String,
    variables: Vec<String>,
    input: Option<PathBuf>,
    random: bool,
    plan: Option<PathBuf>,
    pub seed: u64,
    max_states: Option<usize>,
}

impl Run {
    pub fn options(self) -> PyResult<Options> {
        use Solver::*;
        let solvers = [Auto, Exact, Tsit45, Esdirk34, TrBdf2, Bdf, Euler, Rk4].map(|one| (one.to_string(), one));
        let solver = pick("solver", &self.solver, &solvers)?;
        self.add_to(Options::new().solver(solver)).map_err(raise)
    }

    fn add_to(self, options: Options) -> Result<Options, Error> {
        let seconds = |text: Option<String>| text.as_deref().map(backplane::parse_time).transpose();
        let options = seconds(self.stop)?.into_iter().fold(options, Options::stop);
        let options = seconds(self.interval)?.into_iter().fold(options, Options::interval);
        let options = self.rtol.into_iter().fold(options, Options::rtol);
        let options = self.atol.into_iter().fold(options, Options::atol);
        let options = self.max_states.into_iter().fold(options, Options::max_states);
        let options = self.input.into_iter().fold(options, Options::input_file);
        let options = self.variables.into_iter().fold(options, Options::var);
        Ok(options.choose(match self.plan {
            Some(path) => Choose::plan(Plan::read(path)?),
            None if self.random => Choose::random(self.seed),
            None => Choose::first(),
        }))
    }
}

/// The value that `word` stands for, or an error that lists the words.
pub fn pick<T: Copy>(argument: &str, word: &str, known: &[(impl AsRef<str>, T)]) -> PyResult<T> {
    if let Some(entry) = known.iter().find(|entry| entry.0.as_ref() == word) {
        return Ok(entry.1);
    }
    let words: Vec<&str> = known.iter().map(|entry| entry.0.as_ref()).collect();
    let message = format!("`{argument}` must be one of {}, but is `{word}`", words.join(", "));
    Python::attach(|py| Err(PyErr::from_value(py.import("backplane._errors")?.call_method1("misuse", (message,))?)))
}
