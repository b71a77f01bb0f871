//! Chooses the file and the definition that a request means.

use backplane_ir::{Diagnostic, FileId, Id, Sources, Span, did_you_mean};

use crate::Request;
use crate::modules::{ItemKind, ModuleId, Modules, add_domain, built_in_names};
use crate::program::ClassId;
use crate::report::{Report, error, suggestion};
use crate::syntax::ast::{Ident, Path};

/// The file to read, and the name of the root within it.
pub fn file<'a>(
    request: &Request<'a>,
    sources: &mut Sources,
    report: &mut Report,
) -> Option<(FileId, Option<&'a str>)> {
    let model = match (request.file, request.model) {
        (Some(file), model) => return Some((file, model)),
        (None, Some(model)) => model,
        (None, None) => {
            return report
                .fail(Diagnostic::error("usage", "no model was named").hint("give a file, or `--model NAME`"));
        }
    };
    let all = built_in_names();
    let full = |(domain, name): &(&str, backplane_ir::Name)| format!("{domain}.{name}");
    let found: Vec<_> = all.iter().filter(|entry| *entry.1 == *model || full(entry) == model).collect();
    if let [(domain, _)] = found[..] {
        return Some((add_domain(domain, sources)?, model.rsplit('.').next()));
    }
    let (message, hint) = if found.is_empty() {
        let near = did_you_mean(model, all.iter().flat_map(|entry| [entry.1.to_string(), full(entry)]));
        let hint = near.unwrap_or("name the file that defines it".into());
        (format!("no built-in domain defines `{model}`"), hint)
    } else {
        (format!("several built-in domains define `{model}`"), suggestion("", found.into_iter().map(full)))
    };
    report.fail(Diagnostic::error("usage", message).hint(hint))
}

/// The definition that `model` names, or else the last one in the file.
pub fn class(modules: &Modules, file: FileId, model: Option<&str>, report: &mut Report) -> Option<ClassId> {
    const MAIN: ModuleId = ModuleId(0);
    let Some(model) = model else {
        return modules.0[MAIN].ast.definitions.len().checked_sub(1).map(ClassId::new).or_else(|| {
            let error = error("missing-value", "this file defines no model", Span { file, start: 0, end: 0 }, "");
            report.fail(error.hint("add a `component`, an `assembly`, a `bondgraph`, a `signalflow` or an `entity`"))
        });
    };
    let ident = |text: &str| Ident { text: text.into(), span: Span::NONE };
    let path = match model.split_once('.') {
        Some((module, name)) => Path { module: Some(ident(module)), name: ident(name) },
        None => Path { module: None, name: ident(model) },
    };
    modules.resolve(MAIN, &path, ItemKind::Definition, &mut Report::default()).map(ClassId::new).or_else(|| {
        let names = modules.visible(MAIN, ItemKind::Definition).into_iter().map(|(name, _)| name);
        let message = format!("`--model {model}` does not name one definition");
        report.fail(Diagnostic::error("usage", message).hint(suggestion(model, names.filter(|name| **name != *model))))
    })
}
