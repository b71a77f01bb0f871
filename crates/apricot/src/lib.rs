//! The front end of Apricot, an object-oriented language for hybrid systems.
//!
//! `syntax` and `packages` read the classes, `check` applies the structural rules and checks names and types, `run`
//! executes code symbolically, `hybrid` makes automata and equations of the objects, and `emit` writes the design.
//!
//! Internal to Backplane: only the `backplane` crate has a stable interface.

mod check;
mod emit;
mod hybrid;
mod packages;
mod part;
mod program;
mod run;
mod syntax;

use std::path::Path;
use std::rc::Rc;

use backplane_design::foreign::{ForeignClass, Outcome};
use backplane_ir::{Diagnostic, FileId, Name, Sources, Span};

use program::{ClassId, Program};

/// The source that holds the structural rules.
pub const RULES: &str = include_str!("check/rules.rs");

/// What `Inf` is, since the engine takes a true infinity for an overflow.
const INF: f64 = 1e300;

/// Gives the text of a file, or the reason why not.
pub type Read<'a> = &'a dyn Fn(&Path) -> Result<String, String>;

/// Reads and checks a file with all the classes that it names. The root is the class `model`, or else the file's last
/// `System`, or else its last class. It comes with its name and the place of that.
pub fn load(
    file: FileId,
    model: Option<&str>,
    read: Read,
    sources: &mut Sources,
    warnings: &mut Vec<Diagnostic>,
) -> Outcome<(Rc<dyn ForeignClass>, Name, Span)> {
    let mut program = packages::load(file, read, sources)?;
    let found = check::check(&mut program);
    if found.iter().any(Diagnostic::is_error) {
        return Err(found);
    }
    warnings.extend(found);
    let root = choose_root(&program, file, model).map_err(|error| vec![*error])?;
    let name = program.classes[root].ast.name.clone();
    Ok((Rc::new(part::Part { program, root, members: Default::default() }), name.text, name.span))
}

fn choose_root(program: &Program, file: FileId, model: Option<&str>) -> Result<ClassId, Box<Diagnostic>> {
    let classes =
        || program.classes.entries().filter(|(_, class)| !class.ast.is_abstract).map(|(id, it)| (id, &it.ast.name));
    let own = || classes().filter(|(_, name)| name.span.file == file);
    let (root, name) = match model {
        Some(model) => own().chain(classes()).find(|(_, name)| &*name.text == model).ok_or_else(|| {
            let error = Diagnostic::error("usage", format!("`--model {model}` names no class that can have objects"));
            error.suggest(model, classes().map(|(_, name)| &*name.text))
        })?,
        None => {
            own().rfind(|&(id, _)| program.is(id, ClassId::SYSTEM)).or_else(|| own().next_back()).ok_or_else(|| {
                error(
                    "missing-value",
                    "this file defines no class that can have objects",
                    Span { file, start: 0, end: 0 },
                )
            })?
        }
    };
    if program.constructor(root, 0).is_none() && program.constructors(root).next().is_some() {
        let message = format!("`{}` cannot be the root, since its constructor needs arguments", name.text);
        return Err(error("missing-value", message, name.span)
            .hint("run the file of the `System` that makes it")
            .into());
    }
    Ok(root)
}

fn error(code: &'static str, message: impl Into<String>, span: Span) -> Diagnostic {
    Diagnostic::error(code, message).label(span, "")
}
