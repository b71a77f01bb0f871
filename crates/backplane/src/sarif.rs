//! Diagnostics as SARIF 2.1.0, which code hosts show beside the lines of a change.

use std::path::Path;

use serde_json::{Value, json};

use crate::{Diagnostic, Label, Severity, codes};

/// Diagnostics as the document that `backplane check --format sarif` prints.
pub fn diagnostics_sarif(diagnostics: &[Diagnostic]) -> String {
    let mut rules: Vec<&str> = diagnostics.iter().map(rule_id).collect();
    rules.sort_unstable();
    rules.dedup();
    let described = rules.iter().map(|&id| {
        let summary = codes().find(|&(code, _)| code == id).map_or(id, |(_, summary)| summary);
        json!({ "id": id, "shortDescription": { "text": summary } })
    });
    let driver =
        json!({ "name": "backplane", "version": env!("CARGO_PKG_VERSION"), "rules": described.collect::<Vec<_>>() });
    let results: Vec<Value> = diagnostics.iter().map(result).collect();
    let run = json!({ "tool": { "driver": driver }, "columnKind": "unicodeCodePoints", "results": results });
    format!("{:#}\n", json!({ "version": "2.1.0", "runs": [run] }))
}

fn rule_id(diagnostic: &Diagnostic) -> &str {
    diagnostic.rule().unwrap_or(diagnostic.code())
}

fn result(diagnostic: &Diagnostic) -> Value {
    let lines: Vec<&str> =
        [diagnostic.message()].into_iter().chain(diagnostic.notes()).chain(diagnostic.hint()).collect();
    let mut places: Vec<Value> = diagnostic.labels().iter().zip(0..).map(location).collect();
    let related = places.split_off(places.len().min(1));
    if let Some((first, path)) = places.first_mut().zip(diagnostic.instance()) {
        first["logicalLocations"] = json!([{ "fullyQualifiedName": path }]);
    }
    json!({
        "ruleId": rule_id(diagnostic),
        "level": if diagnostic.severity() == Severity::Error { "error" } else { "warning" },
        "message": { "text": lines.join("\n") },
        "locations": places,
        "relatedLocations": related,
    })
}

fn location((label, id): (&Label, usize)) -> Value {
    let ((line, column), (end_line, end_column)) = (label.start(), label.end());
    let region = json!({ "startLine": line, "startColumn": column, "endLine": end_line, "endColumn": end_column });
    let place = json!({ "artifactLocation": { "uri": uri(label.file()) }, "region": region });
    let mut location = json!({ "id": id, "physicalLocation": place });
    if !label.message().is_empty() {
        location["message"] = json!({ "text": label.message() });
    }
    location
}

/// A relative path stays relative, since a code host resolves it against the checkout.
fn uri(file: &str) -> String {
    let path = file.replace(std::path::MAIN_SEPARATOR, "/");
    let is_absolute = Path::new(file).is_absolute();
    let escaped = path.bytes().map(|byte| match byte {
        _ if byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte) => char::from(byte).to_string(),
        b':' if is_absolute => ":".into(),
        _ => format!("%{byte:02X}"),
    });
    let path: String = escaped.collect();
    if is_absolute { format!("file:///{}", path.trim_start_matches('/')) } else { path }
}
