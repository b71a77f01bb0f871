//! The routines through which equations and events reach an FMU, and their binding to the instance of one run.

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use backplane_ir::{Diagnostic, Exprs, External, Routine, RoutineId, Running, Span};

use crate::description::{Causality, Interface, Variable};
use crate::instance::Instance;
use crate::package::Package;

/// What a routine asks. Its arguments are the number of updates so far, the time, and then values in SI: the states, if
/// it takes them, and its inputs.
#[derive(Clone, Debug)]
pub enum Question {
    /// Enters initialisation, with the values of [`Plan::set`] in place of inputs. Gives the number of updates, 0.
    Prepare,
    /// The values of some variables.
    Read(Vec<usize>),
    Rates,
    Indicators,
    /// Whether the FMU asked for an event when a step was completed.
    Asked,
    /// Ends initialisation, or takes an event or a step of co-simulation. Gives the new number of updates, whether the
    /// FMU ends the run, the time of its next event, the sign of each indicator, the states and the held variables.
    Update,
}

#[derive(Clone, Debug)]
pub struct Call {
    pub name: String,
    pub question: Question,
    pub takes_states: bool,
    pub inputs: Vec<usize>,
    pub outputs: usize,
    /// For each argument, whether the results vary continuously with it.
    pub varying: Vec<bool>,
}

/// How one part uses its FMU. Variables are positions in the description.
#[derive(Clone)]
pub struct Plan {
    pub package: Arc<Package>,
    pub interface: Interface,
    /// The path within the archive.
    pub binary: String,
    /// Co-simulation, which shows neither states nor indicators.
    pub is_stepped: bool,
    /// The path of the part, and its declaration.
    pub part: (String, Span),
    /// The variables that get values before initialisation.
    pub set: Vec<usize>,
    pub inputs: Vec<usize>,
    pub states: Vec<usize>,
    /// The variables that change only in an update.
    pub held: Vec<usize>,
    pub indicators: usize,
    pub calls: Vec<(RoutineId, Arc<Call>)>,
}

impl Plan {
    pub fn new(
        package: Arc<Package>,
        interface: Interface,
        binary: String,
        is_stepped: bool,
        part: (String, Span),
        set: Vec<usize>,
    ) -> Self {
        let of = &package.description;
        let those =
            |test: &dyn Fn(&Variable) -> bool| (0..of.variables.len()).filter(|&at| test(&of.variables[at])).collect();
        let inputs = those(&|variable| variable.causality == Causality::Input);
        let held = those(&|variable| {
            matches!(variable.causality, Causality::Output | Causality::Local) && (is_stepped || !variable.continuous)
        });
        let (states, indicators) = if is_stepped { (Vec::new(), 0) } else { (of.states.clone(), of.indicators) };
        Self { package, interface, binary, is_stepped, part, set, inputs, states, held, indicators, calls: Vec::new() }
    }

    pub fn variable(&self, at: usize) -> &Variable {
        &self.package.description.variables[at]
    }

    /// The number of scalars in some variables.
    pub fn count(&self, variables: &[usize]) -> usize {
        variables.iter().map(|&at| self.variable(at).len()).sum()
    }

    /// The variable of each scalar in some variables.
    pub fn elements<'a>(&'a self, variables: &'a [usize]) -> impl Iterator<Item = &'a Variable> {
        variables.iter().map(|&at| self.variable(at)).flat_map(|variable| std::iter::repeat_n(variable, variable.len()))
    }

    /// Adds a routine that has no instance, and so cannot reach the binary.
    pub fn add(&mut self, exprs: &mut Exprs, call: Call) -> RoutineId {
        let call = Arc::new(call);
        let id = exprs.add_routine(Arc::new(Bound { call: call.clone(), instance: None }));
        self.calls.push((id, call));
        id
    }

    pub fn point_at(&self, diagnostic: Diagnostic) -> Diagnostic {
        if self.part.0.is_empty() {
            diagnostic
        } else {
            diagnostic.label(self.part.1, "in this part").instance(&self.part.0)
        }
    }
}

impl fmt::Debug for Plan {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.package.name)
    }
}

impl External for Plan {
    fn start(self: Arc<Self>, exprs: &mut Exprs) -> Result<Arc<dyn Running>, Box<Diagnostic>> {
        let instance = Arc::new(Shared(Mutex::new(Instance::new(self.clone())?)));
        for (id, call) in &self.calls {
            exprs.replace_routine(*id, Arc::new(Bound { call: call.clone(), instance: Some(instance.clone()) }));
        }
        Ok(instance)
    }
}

struct Shared(Mutex<Instance>);

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Instance> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Running for Shared {
    fn watches_steps(&self) -> bool {
        self.lock().plan.interface.watches_steps
    }

    fn complete_step(&self, time: f64) -> bool {
        self.lock().complete_step(time)
    }

    fn take_reports(&self) -> Vec<Diagnostic> {
        std::mem::take(&mut self.lock().reports)
    }
}

struct Bound {
    call: Arc<Call>,
    instance: Option<Arc<Shared>>,
}

impl fmt::Debug for Bound {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.call.name)
    }
}

impl Routine for Bound {
    fn name(&self) -> &str {
        &self.call.name
    }

    fn outputs(&self) -> usize {
        self.call.outputs
    }

    fn call(&self, arguments: &[f64], results: &mut [f64]) -> Result<(), String> {
        self.instance.as_ref().ok_or("an FMU has values only in a run")?.lock().answer(&self.call, arguments, results)
    }

    fn varies_with(&self, argument: usize) -> bool {
        self.call.varying[argument]
    }
}
