//! A team's own rule sets: whether a model conforms to them, and queries over its relations.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use backplane_design::Design;
use backplane_ir::{self as ir, Sources};
use backplane_query::Facts;
use backplane_text::{decode, plain};

use crate::diagnostic::Resolver;
use crate::error::Refused;
use crate::stack::with_large_stack;
use crate::{Answer, Diagnostic, Error, ErrorKind, Model, Severity, Source};

/// Rule sets, which models must conform to.
///
/// ```
/// use backplane::{Rules, Source};
///
/// let text = r#"rules Light { error heavy(p) "too heavy: {m}" if param(p, "m", m) and m > 40 kg }"#;
/// let rules = Rules::new().text("light.rules", text)?;
/// let error = rules.load(&Source::library("translational.Mass").set("m", "50 kg")).unwrap_err();
/// assert_eq!(error.diagnostics()[0].rule(), Some("Light.heavy"));
/// # Ok::<(), backplane::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Rules {
    /// The name and the text of each main file.
    mains: Vec<(String, String)>,
    /// The same of each used file, by the file that uses it and the path there. No file is read twice.
    used: BTreeMap<(String, String), (String, String)>,
    derivations: bool,
}

impl Rules {
    /// With no rule set, every model conforms, and a query sees the built-in relations.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds the rule sets of a file, and checks that they make sense.
    pub fn file(self, path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        self.text(path.display().to_string(), decode::read(path).map_err(|reason| Error::unreadable(path, &reason))?)
    }

    /// The same for the text of a file. Messages call it `name`, and the files that it uses are found relative to that.
    pub fn text(mut self, name: impl Into<String>, text: impl Into<String>) -> Result<Self, Error> {
        let (name, text) = (name.into(), plain(decode::normalise(text.into())));
        let used = with_large_stack(|| {
            let (used, mut sources) = (RefCell::new(BTreeMap::new()), Sources::default());
            let load = |from: &str, path: &str| {
                let file = read_beside(from, path, &used.borrow(), (&name, &text))?;
                used.borrow_mut().insert((from.into(), path.into()), file.clone());
                Ok(file)
            };
            let read = backplane_query::Rules::default().read(name.clone(), text.clone(), &load, &mut sources);
            read.map(|()| used.take()).map_err(|found| Error::misuse(&sources, found))
        })?;
        self.used.extend(used);
        self.mains.push((name, text));
        Ok(self)
    }

    /// Whether each violation has a note with the facts and rules that gave it.
    pub fn derivations(mut self, wanted: bool) -> Self {
        self.derivations = wanted;
        self
    }

    /// As [`Source::load`], but a violation of an `error` rule rejects the model, and one of a `warning` rule is
    /// among its warnings. The rules are also checked on a composition that is rejected anyway.
    pub fn load(&self, source: &Source) -> Result<Model, Error> {
        with_large_stack(|| self.judge(source.load()))
    }

    /// The values of the variables of a condition, such as `param(p, "R", r) and r > 1 kOhm`, or the rows of a
    /// relation that is only named. The model's composition need not be sound, nor conform.
    pub fn query(&self, source: &Source, goal: &str) -> Result<Answer, Error> {
        let loaded = source.load();
        with_large_stack(|| {
            let (design, dae, mut sources) = subject(&loaded).map_err(Error::clone)?;
            let answer = self.compile(&mut sources)?.query(&plain(goal), &Facts::new(design, dae), &mut sources);
            answer.map(Answer).map_err(|found| Error::misuse(&sources, found))
        })
    }

    /// Whether no file or text has been added.
    pub fn is_empty(&self) -> bool {
        self.mains.is_empty()
    }

    pub(crate) fn judge(&self, loaded: Result<Model, Error>) -> Result<Model, Error> {
        if self.is_empty() {
            return loaded;
        }
        let Ok((design, dae, mut sources)) = subject(&loaded) else { return loaded };
        let violations = self.violations(design, dae, &mut sources)?;
        let earlier = loaded.as_ref().map_or_else(Error::diagnostics, Model::warnings);
        let diagnostics: Vec<Diagnostic> = earlier.iter().cloned().chain(violations).collect();
        let (kind, design) = match loaded {
            Ok(model) if diagnostics.iter().all(|diagnostic| diagnostic.severity() != Severity::Error) => {
                return Ok(Model { warnings: diagnostics, sources, ..model });
            }
            Ok(model) => (ErrorKind::Rejected, Some(Design { model: model.dae, ..Arc::unwrap_or_clone(model.design) })),
            Err(error) => (error.kind(), error.refused.and_then(|refused| refused.design.clone())),
        };
        Err(Error::new(kind, diagnostics).about(Refused { sources, design }))
    }

    fn violations(&self, design: &Design, dae: &ir::Model, sources: &mut Sources) -> Result<Vec<Diagnostic>, Error> {
        let found = self.compile(sources)?.check(&Facts::new(design, dae), self.derivations.then_some(sources));
        let found = found.map_err(|found| Error::misuse(sources, found))?;
        let mut resolver = Resolver::new(sources, &dae.instances);
        Ok(found.into_iter().map(|violation| resolver.one(violation.diagnostic).of_rule(violation.rule)).collect())
    }

    /// The rules, with their texts among those of a model so that one diagnostic can point into both.
    fn compile(&self, sources: &mut Sources) -> Result<backplane_query::Rules, Error> {
        let mut rules = backplane_query::Rules::default();
        let load = |from: &str, path: &str| self.used.get(&(from.into(), path.into())).cloned().ok_or_else(String::new);
        for (name, text) in &self.mains {
            rules.read(name.clone(), text.clone(), &load, sources).map_err(|found| Error::misuse(sources, found))?;
        }
        Ok(rules)
    }
}

/// A file that is reached in two ways keeps its first name.
fn read_beside(
    from: &str,
    path: &str,
    used: &BTreeMap<(String, String), (String, String)>,
    main: (&String, &String),
) -> Result<(String, String), String> {
    let path = Path::new(from).parent().unwrap_or(Path::new("")).join(path);
    let (text, real) = (plain(decode::read(&path)?), path.canonicalize().ok());
    let mut known = used.values().map(|(name, text)| (name, text)).chain([main]);
    Ok(match known.find(|(name, _)| real.is_some() && Path::new(name).canonicalize().ok() == real) {
        Some((name, text)) => (name.clone(), text.clone()),
        None => (path.display().to_string(), text),
    })
}

/// What rules can see of a model. Fails if its text gave no design.
fn subject(loaded: &Result<Model, Error>) -> Result<(&Design, &ir::Model, Sources), &Error> {
    match loaded {
        Ok(model) => Ok((&model.design, &model.dae, model.sources.clone())),
        Err(error) => match error.refused.as_deref() {
            Some(Refused { sources, design: Some(design) }) => Ok((design, &design.model, sources.clone())),
            _ => Err(error),
        },
    }
}
