//! Writing a model as Modelica.

use backplane_ir::{self as ir, InstanceId};
use backplane_modelica::PreferredStarts;
use backplane_structure::Structure;

use crate::stack::with_large_stack;
use crate::{ColumnType, Error, ErrorKind, Model, Options, Source, Trace};

impl Model {
    /// Writes it as one flat Modelica model. The text is read back first, and refused unless it starts as this does.
    pub fn to_modelica(&self) -> Result<String, Error> {
        with_large_stack(|| {
            if let Some(&ir::Origin { instance, span }) = self.dae.populations.first().map(|objects| &objects.origin) {
                let (what, hint) = ("an Acumen model, whose objects come and go,", "write this part in a `.bp` file");
                return Err(self.rejection(backplane_modelica::refusal(&self.dae, instance, span, what, hint)));
            }
            let ours = self.start(self)?;
            self.refuse_changes_of_order()?;
            let mut flaw = String::new();
            for preferred in [PreferredStarts::Fixed, PreferredStarts::OfStates] {
                let text = backplane_modelica::export(&self.dae, preferred).map_err(|error| self.rejection(*error))?;
                let theirs = Source::text("export.mo", &text).load().and_then(|copy| self.start(&copy));
                match theirs.map(|theirs| difference(&ours, &theirs)) {
                    Ok(None) => return Ok(text),
                    Ok(Some(found)) => flaw = found,
                    Err(error) => {
                        flaw = error.diagnostics().first().map(|first| first.message().into()).unwrap_or_default()
                    }
                }
            }
            let (root, hint) =
                (InstanceId::ROOT, "give each state a binding start value, and take those of outputs away");
            let error = backplane_modelica::refusal(&self.dae, root, self.dae.instances[root].span, "this model", hint);
            Err(self.rejection(error.note(format!("when its text is read back, {flaw}"))))
        })
    }

    /// The first instant of this model or of its copy.
    fn start(&self, model: &Model) -> Result<Trace, Error> {
        model.simulate(&Options::new().stop(self.dae.experiment.start.unwrap_or(0.0)))
    }

    fn refuse_changes_of_order(&self) -> Result<(), Error> {
        let found = Structure::new(self.dae.clone()).ok().and_then(|mut structure| structure.mode_of_other_order());
        let Some(mode) = found else { return Ok(()) };
        let automaton = &self.dae.automata[mode.automaton];
        let (state, instance) = (&automaton.states[mode.state as usize], automaton.origin.instance);
        let what = format!("a state such as `{}`, which changes how many variables are integrated,", state.name);
        let hint =
            "Modelica needs the same number in all modes: give an ideal switch a resistance, or a contact a spring";
        let error = backplane_modelica::refusal(&self.dae, instance, state.span, &what, hint);
        Err(self.rejection(error.label(self.dae.instances[instance].span, "in this part")))
    }

    fn rejection(&self, error: ir::Diagnostic) -> Error {
        Error::new(ErrorKind::Rejected, vec![self.resolver().one(error)])
    }
}

/// The first column in which the last rows differ. Modelica counts the values of an enumeration from 1.
fn difference(ours: &Trace, theirs: &Trace) -> Option<String> {
    ours.columns().iter().find_map(|column| {
        let shift = f64::from(column.value_type() == ColumnType::Enumeration);
        let [wanted, found] =
            [ours, theirs].map(|trace| trace.values(column.name()).and_then(|values| values.last()).copied());
        let (wanted, found) = (wanted? + shift, found.unwrap_or(f64::NAN));
        let agrees = (wanted - found).abs() <= 1e-4 * wanted.abs() + 1e-6;
        (!agrees).then(|| format!("`{}` starts at {found}, and not at {wanted}", column.name()))
    })
}
