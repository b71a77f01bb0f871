//! A loaded model, and what can be asked of it.

mod export;

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use backplane_design::Design;
use backplane_ir::{self as ir, InstanceId, Sources};
use backplane_print::Subject;
use backplane_sim::{Failure, Simulation};

use crate::diagnostic::Resolver;
use crate::stack::with_large_stack;
use crate::{Diagnostic, Error, ErrorKind, Options, Sink, Size, Trace, run};

/// A well-formed model, mapped to equations. It comes from [`Source::load`](crate::Source::load).
///
/// No call changes it, so threads may share one and simulate it at the same time.
#[derive(Clone)]
pub struct Model {
    pub(crate) dae: ir::Model,
    /// The composition that it was mapped from. The `model` of this has become `dae`.
    pub(crate) design: Arc<Design>,
    pub(crate) sources: Sources,
    pub(crate) files: Vec<PathBuf>,
    pub(crate) warnings: Vec<Diagnostic>,
    /// How long each stage of loading took.
    pub(crate) times: [(&'static str, Duration); 2],
    /// The trace of a Modelica model shows the kink at each event, as those of other Modelica tools do.
    pub(crate) shows_every_instant: bool,
}

/// How far the analysis of the equations has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// As the parts and connections give them, with all modes, events and clocks.
    Flat,
    /// Those of the initial modes, after elimination and index reduction.
    Reduced,
    /// The reduced equations in the order of solving, with their loops.
    Sorted,
}

/// A notation for equations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// The syntax of `.bp`, for reading.
    Text,
    /// A versioned document, for programs.
    Json,
    /// A whole LaTeX document.
    Latex,
}

impl Model {
    /// The name of the root's definition.
    pub fn name(&self) -> &str {
        self.dae.instances[InstanceId::ROOT].definition.as_ref()
    }

    /// The files that it was read from.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().map(PathBuf::as_path)
    }

    /// The warnings from loading it.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// Checks that the equations of the initial modes determine every variable, and that start values exist.
    pub fn check(&self) -> Result<Size, Error> {
        with_large_stack(|| Ok(Size::of(&self.dae, &self.analyse()?.statistics())))
    }

    /// Prints the equations. The flat stage never fails; the later ones fail where [`check`](Self::check) does.
    pub fn equations(&self, stage: Stage, format: Format) -> Result<String, Error> {
        let print = match format {
            Format::Text => backplane_print::text,
            Format::Json => backplane_print::json,
            Format::Latex => backplane_print::latex,
        };
        with_large_stack(|| {
            let stage = match stage {
                Stage::Flat => return Ok(print(Subject::Flat(&self.dae), &self.sources)),
                Stage::Reduced => ir::Stage::Reduced,
                Stage::Sorted => ir::Stage::Sorted,
            };
            Ok(print(Subject::Analysed(&self.analyse()?.listing(stage), stage), &self.sources))
        })
    }

    /// Simulates, and holds the whole trace in memory.
    ///
    /// To keep the rows of a run that fails, [`stream`](Self::stream) into a [`Trace`] of your own.
    pub fn simulate(&self, options: &Options) -> Result<Trace, Error> {
        let mut trace = Trace::new();
        self.stream(options, &mut trace).map(|()| trace)
    }

    /// Simulates, and hands each row and event to `sink` as it happens.
    pub fn stream(&self, options: &Options, sink: &mut dyn Sink) -> Result<(), Error> {
        with_large_stack(|| run::stream(self, options, sink))
    }

    /// Outside a run, any failure is the model's.
    pub(crate) fn analyse(&self) -> Result<Simulation, Error> {
        let settings = Options::new().settings(&self.dae.experiment)?;
        Simulation::checked(self.dae.clone(), settings).map_err(|failure| self.error(failure, ErrorKind::Rejected))
    }

    pub(crate) fn resolver(&self) -> Resolver<'_> {
        Resolver::new(&self.sources, &self.dae.instances)
    }

    /// `numerical` is the kind of a failure that lies in the numbers and not in the structure.
    pub(crate) fn error(&self, failure: Failure, numerical: ErrorKind) -> Error {
        match failure {
            Failure::Rejected(found) => Error::new(ErrorKind::Rejected, self.resolver().all(found)),
            Failure::Failed(found) => Error::new(numerical, vec![self.resolver().one(*found)]),
            Failure::Interrupted => std::io::Error::from(std::io::ErrorKind::Interrupted).into(),
        }
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Model").field("name", &self.name()).finish_non_exhaustive()
    }
}
