//! Writes the reference page of each built-in domain from its doc comments, and fails if the one in `docs` differs.

use std::path::Path;

use backplane_ir::{FileId, Name, Span};

use crate::report::Report;
use crate::syntax::ast::{Declares, Definition, File, PortType, Purpose, Statement, StatementKind};

/// With this set in the environment, the test renews the pages.
const RENEW: &str = "BACKPLANE_RENEW_PAGES";

struct Domain {
    text: &'static str,
    file: File,
}

fn one_line(doc: Option<&Name>) -> String {
    doc.map_or(String::new(), |doc| doc.split_whitespace().collect::<Vec<_>>().join(" "))
}

impl Domain {
    fn written(&self, span: Span) -> &str {
        &self.text[span.start as usize..span.end as usize]
    }

    fn page(&self, name: &str) -> String {
        let header: Vec<&str> = self.text.lines().map_while(|line| line.strip_prefix("// ")).collect();
        let link = |of: &Definition| format!("[`{}`](#{})", of.name.text, of.name.text.to_lowercase());
        let mut sections = vec![
            format!("# `{name}`"),
            header.join("\n"),
            format!(
                "This page is generated from [`domains/{name}.bp`](../../domains/{name}.bp), which has the equations."
            ),
            self.file.definitions.iter().map(link).collect::<Vec<_>>().join(" · "),
        ];
        sections.extend(self.file.ports.iter().map(|port| self.port(port)));
        sections.extend(self.file.definitions.iter().map(|definition| self.part(definition)));
        sections.join("\n\n") + "\n"
    }

    fn port(&self, port: &PortType) -> String {
        let before = self.text[..port.name.span.start as usize].lines().rev().skip(1);
        let doc = before
            .map_while(|line| line.strip_prefix("/// "))
            .fold(String::new(), |doc, line| format!("{line}\n{doc}"));
        let pairs = port.efforts.iter().zip(&port.flows).map(|(effort, flow)| {
            format!("\n| `{}: {}` | `{}: {}` |", effort.name.text, effort.ty.text, flow.name.text, flow.ty.text)
        });
        format!("## {}\n\n{doc}\n| Effort | Flow |\n|---|---|{}", port.name.text, pairs.collect::<String>())
    }

    /// A definition after all that it extends.
    fn lineage<'a>(&'a self, definition: &'a Definition) -> Vec<&'a Definition> {
        let named = |name: &Name| self.file.definitions.iter().find(|base| base.name.text == *name).unwrap();
        let bases = definition.bases.iter().flat_map(|base| self.lineage(named(&base.path.name.text)));
        bases.chain([definition]).collect()
    }

    fn part(&self, definition: &Definition) -> String {
        let (name, lineage) = (&definition.name.text, self.lineage(definition));
        assert!(definition.doc.is_some(), "`{name}` has no doc comment");
        let statements = || lineage.iter().flat_map(|ancestor| &ancestor.body);
        let mut rows: Vec<(usize, String)> = statements().filter_map(|of| self.row(of, &lineage)).collect();
        rows.sort_by_key(|row| row.0);
        let rows: String = rows.into_iter().map(|row| row.1).collect();
        let states = statements().filter_map(|statement| match &statement.kind {
            StatementKind::State { name, .. } => Some(format!("`{}`", name.text)),
            _ => None,
        });
        let states = Some(states.collect::<Vec<_>>().join(", ")).filter(|states| !states.is_empty());
        let states = states.map_or(String::new(), |states| format!(" States: {states}."));
        let doc = one_line(definition.doc.as_ref());
        format!("## {name}\n\n{doc}{states}\n\n| | Name | Type | Default | Meaning |\n|---|---|---|---|---|{rows}")
    }

    /// The line of the table for a declaration, after its place among the kinds.
    fn row(&self, statement: &Statement, lineage: &[&Definition]) -> Option<(usize, String)> {
        let StatementKind::Declare(declaration) = &statement.kind else { return None };
        let names = declaration.names.iter().map(|(name, shape)| {
            let shape: String = shape.iter().map(|size| format!("[{}]", self.written(size.span))).collect();
            format!("`{}{shape}`", name.text)
        });
        let (names, doc) = (names.collect::<Vec<_>>().join(", "), one_line(declaration.doc.as_ref()));
        let (kind, ty, value) = match &declaration.declares {
            Declares::Value { purpose, ty, value, .. } => {
                assert!(*purpose != Purpose::Param || !doc.is_empty(), "{names} has no doc comment");
                let mut given = lineage.iter().flat_map(|of| &of.bases).flat_map(|base| &base.arguments);
                let replaced = given.rfind(|(name, _)| name.text == declaration.names[0].0.text);
                let value = replaced.map(|(_, value)| value).or(value.as_ref());
                (["param", "var", "input", "output"][*purpose as usize], &ty.text, value)
            }
            Declares::Port(ty) => ("port", &ty.name.text, None),
            Declares::Part(part) if !doc.is_empty() => ("part", &part.path.name.text, None),
            _ => return None,
        };
        let value = value.map_or(String::new(), |value| format!("`{}`", self.written(value.span)));
        let place = ["param", "port", "input", "output", "var", "part"].iter().position(|&known| known == kind)?;
        Some((place, format!("\n| {kind} | {names} | `{ty}` | {value} | {doc} |")))
    }
}

#[test]
fn the_reference_pages_are_fresh() {
    for name in backplane_domains::NAMES {
        let text = backplane_domains::source(name).unwrap();
        let page = Domain { text, file: crate::syntax::parse(FileId(0), text, &mut Report::default()) }.page(name);
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../../docs/domains/{name}.md"));
        if std::env::var_os(RENEW).is_some() {
            std::fs::write(&path, &page).unwrap();
        }
        let is_fresh = std::fs::read_to_string(&path).is_ok_and(|found| found.lines().eq(page.lines()));
        assert!(is_fresh, "docs/domains/{name}.md is stale; run this test with {RENEW}=1");
    }
}
