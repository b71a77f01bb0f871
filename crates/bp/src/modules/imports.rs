//! Follows a `use` that may lead to another language. What it finds there becomes a module with one definition.

use std::path::Path;
use std::rc::Rc;

use backplane_design::foreign::{self, ForeignClass};
use backplane_ir::{Diagnostic, Name};

use super::{Module, ModuleId, Queued, Reader};
use crate::foreign::relayed;
use crate::report::{Report, error};
use crate::syntax::ast::{self, Formalism, Ident, Import};

impl Module {
    pub(super) fn of_foreign(class: Rc<dyn ForeignClass>, name: Ident) -> Self {
        let definition =
            ast::Definition { formalism: Formalism::Foreign, name, doc: None, bases: Vec::new(), body: Vec::new() };
        let ast = ast::File { definitions: vec![definition], ..Default::default() };
        Self { ast, foreign: Some(class), ..Self::default() }
    }
}

/// The ending of a file that is in another language.
fn foreign_ending(import: &ast::Use) -> Option<&str> {
    let ending = Path::new(&*import.source.text).extension()?.to_str()?;
    (import.is_file && !ending.eq_ignore_ascii_case("bp")).then_some(ending)
}

impl Reader<'_> {
    /// The module that a `use` in the source `from` names.
    pub(super) fn follow(&mut self, from: &str, import: &mut ast::Use, report: &mut Report) -> Option<ModuleId> {
        let Ident { text: source, span } = import.source.clone();
        let is_package = !import.is_file && source.contains('.');
        match (&import.import, foreign_ending(import)) {
            (Import::Qualified(alias), Some(ending)) => {
                let (name, wanted) = (alias.clone(), foreign::Import::File { from, path: &source });
                let found = self.foreign(wanted, format!("{from}\0{source}\0{}", name.text), &name, import, report);
                let Some(found) = found else { return report.fail(unread(&format!("`.{ending}` files"), import)) };
                import.import = Import::One { name: name.clone(), alias: name };
                return found;
            }
            (_, Some(_)) => {
                let error = error("syntax", "a model in another language needs a name", span, "this has none");
                return report.fail(error.hint(format!("write `use \"{source}\" as Name`")));
            }
            (Import::One { name, .. }, _) if backplane_domains::source(&source).is_none() => {
                let class: Name = format!("{source}.{}", name.text).into();
                match self.foreign(foreign::Import::Class(&class), class.to_string(), name, import, report) {
                    Some(found) => return found,
                    None if is_package => {
                        let library = source.split('.').next()?;
                        return report.fail(unread(&format!("the library `{library}`"), import));
                    }
                    None => {}
                }
            }
            _ if is_package => {
                let error = error("unsupported", "a `use` takes one class of a library", span, "a whole package");
                return report.fail(error.hint(format!("name each class, as in `use {source}.Name`")));
            }
            _ => {}
        }
        self.find(from, import).map_err(|error| report.add(*error)).ok()
    }

    /// The outer `None` if no front end answers for it. `key` tells it from other imports.
    fn foreign(
        &mut self,
        wanted: foreign::Import,
        key: String,
        name: &Ident,
        import: &ast::Use,
        report: &mut Report,
    ) -> Option<Option<ModuleId>> {
        let key = format!("\0{key}");
        if let Some(&known) = self.known.get(&key) {
            return Some(Some(known));
        }
        match self.loader.importer()?.import(wanted, self.sources)? {
            Ok(class) => {
                self.known.insert(key, self.queue.next_id());
                Some(Some(self.queue.push(Queued::Foreign(class, name.clone()))))
            }
            Err(errors) => {
                relayed(errors, import.source.span.to(name.span), "used here").for_each(|error| report.add(error));
                Some(None)
            }
        }
    }
}

fn unread(what: &str, import: &ast::Use) -> Diagnostic {
    error("unsupported", format!("nothing here reads {what}"), import.source.span, "not supported")
        .hint("check the name, or write the part in a `.bp` file")
}
