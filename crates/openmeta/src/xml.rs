//! XML as a plain tree. Namespaces, the order of elements and the schema are ignored, since real files break them all.

use std::rc::Rc;

use backplane_design::foreign::Outcome;
use backplane_ir::{Diagnostic, FileId, Span};
use backplane_text::decode::xml::{MAX_NODES, excess};

pub struct Element {
    pub tag: String,
    attributes: Vec<(String, String)>,
    pub text: String,
    pub children: Vec<Rc<Element>>,
    /// Its `Name`, or else its tag, so that a message shows one short line.
    pub span: Span,
}

impl Element {
    /// Empty if it is absent.
    pub fn get(&self, attribute: &str) -> &str {
        self.attributes.iter().find(|(name, _)| name == attribute).map_or("", |(_, value)| value.trim())
    }

    /// Its `xsi:type`, with no prefix.
    pub fn kind(&self) -> &str {
        self.get("type").rsplit(':').next().unwrap_or_default()
    }

    pub fn all<'a>(&'a self, tag: &'a str) -> impl Iterator<Item = &'a Rc<Element>> {
        self.children.iter().filter(move |child| child.tag == tag)
    }

    pub fn child(&self, tag: &str) -> Option<&Rc<Element>> {
        self.children.iter().find(|child| child.tag == tag)
    }

    pub fn is_modelica_model(&self) -> bool {
        self.tag == "DomainModel" && self.kind() == "ModelicaModel"
    }

    pub fn fault(&self, code: &'static str, message: impl Into<String>, hint: &str) -> Vec<Diagnostic> {
        vec![Diagnostic::error(code, message).label(self.span, "").hint(hint)]
    }
}

/// A document type is refused, and with it all entities but XML's own five.
pub fn parse(file: FileId, text: &str) -> Outcome<Rc<Element>> {
    let at = |start: usize| Span { file, start: start as u32, end: start as u32 };
    if let Some(error) = excess(file, text) {
        return Err(vec![error]);
    }
    let options = roxmltree::ParsingOptions { allow_dtd: false, nodes_limit: MAX_NODES, ..Default::default() };
    let document = roxmltree::Document::parse_with_options(text, options).map_err(|error| {
        if error == roxmltree::Error::DtdDetected {
            let error = Diagnostic::error("unsupported", "a document type is not read, since it can name other files");
            return vec![
                error.label(at(text.find("<!DOCTYPE").unwrap_or(0)), "").hint("remove it, and write its entities out"),
            ];
        }
        let line: usize = text.split_inclusive('\n').take(error.pos().row as usize - 1).map(str::len).sum();
        let column: usize = text[line..].chars().take(error.pos().col as usize - 1).map(char::len_utf8).sum();
        vec![Diagnostic::error("syntax", format!("this is not well-formed XML: {error}")).label(at(line + column), "")]
    })?;
    Ok(element(file, document.root_element()))
}

fn element(file: FileId, node: roxmltree::Node) -> Rc<Element> {
    let start = node.range().start + 1;
    let tag = &node.document().input_text()[start..];
    let tag = start..start + tag.find(|c: char| c.is_whitespace() || "/>".contains(c)).unwrap_or(0);
    let range = node.attribute_node("Name").map_or(tag, |name| name.range());
    Rc::new(Element {
        tag: node.tag_name().name().into(),
        attributes: node.attributes().map(|attribute| (attribute.name().into(), attribute.value().into())).collect(),
        text: node.text().unwrap_or_default().trim().into(),
        children: node.children().filter(roxmltree::Node::is_element).map(|child| element(file, child)).collect(),
        span: Span { file, start: range.start as u32, end: range.end as u32 },
    })
}
