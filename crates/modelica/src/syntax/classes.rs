//! Files, classes, their elements, and modifications.

use std::rc::Rc;

use backplane_ir::Diagnostic;

use super::ast::*;
use super::cursor::Cursor;
use super::lexer::Kind;
use crate::fault::{Locate, Res, unsupported};

/// The annotations that are parsed. All others are skipped.
const ANNOTATIONS: [&str; 4] = ["experiment", "derivative", "GenerateEvents", CLOSED_RELATIONS];

impl<'a> Cursor<'a> {
    pub fn file(&mut self) -> Res<File<'a>> {
        let mut file = File { within: None, elements: Vec::new() };
        if self.eat("within") {
            file.within = (!self.is(";")).then(|| self.class_name()).transpose()?;
            self.expect(";")?;
        }
        while self.token.kind != Kind::End {
            let prefixes = Prefixes { is_final: self.eat("final"), ..Prefixes::default() };
            file.elements.push(self.class_element(prefixes)?);
            self.expect(";")?;
        }
        Ok(file)
    }

    fn at_class(&self) -> bool {
        const WORDS: [&str; 14] = [
            "encapsulated",
            "partial",
            "class",
            "model",
            "record",
            "block",
            "connector",
            "expandable",
            "type",
            "package",
            "function",
            "pure",
            "impure",
            "operator",
        ];
        self.token.kind == Kind::Fixed && WORDS.contains(&self.token.text)
    }

    fn restriction(&mut self) -> Res<Restriction> {
        let _ = self.eat("pure") || self.eat("impure");
        let (operator, expandable) = (self.eat("operator"), self.eat("expandable"));
        let restriction = match self.token.text {
            "function" => Restriction::Function,
            "record" if operator => Restriction::OperatorRecord,
            _ if operator => return Ok(Restriction::Operator),
            "connector" if expandable => Restriction::ExpandableConnector,
            _ if expandable => return self.expected("`connector`"),
            "class" => Restriction::Class,
            "model" => Restriction::Model,
            "block" => Restriction::Block,
            "record" => Restriction::Record,
            "connector" => Restriction::Connector,
            "type" => Restriction::Type,
            "package" => Restriction::Package,
            _ => return self.expected("a class, such as `model` or `package`"),
        };
        self.advance();
        Ok(restriction)
    }

    fn class_element(&mut self, prefixes: Prefixes) -> Res<Element<'a>> {
        let (encapsulated, partial) = (self.eat("encapsulated"), self.eat("partial"));
        let (restriction, extending) = (self.restriction()?, self.eat("extends"));
        let (span, name) = (self.here(), self.name()?);
        let (body, annotation) = Default::default();
        let mut class = Class { name, span, restriction, encapsulated, partial, form: Form::Long, body, annotation };
        if !extending && self.eat("=") {
            class.form = self.short_form()?;
            class.annotation = self.description()?.1;
        } else {
            if extending {
                class.form = Form::Extending(Modification { arguments: self.arguments()?, binding: None });
            }
            self.doc();
            self.nested(|this| this.composition(&mut class))?;
            self.expect(name)?;
        }
        Ok(Element { name, span, prefixes, kind: ElementKind::Class(Box::new(class)), constraint: None })
    }

    fn short_form(&mut self) -> Res<Form<'a>> {
        if self.eat("enumeration") {
            self.expect("(")?;
            let literal = |this: &mut Self| this.name().and_then(|name| this.description().map(|_| name));
            let literals = if self.eat(":") || self.is(")") { Vec::new() } else { self.list(literal)? };
            return self.expect(")").map(|()| Form::Enumeration(literals));
        }
        if self.eat("der") {
            self.expect("(")?;
            self.list(Self::class_name)?;
            return self.expect(")").map(|()| Form::Derivative);
        }
        let (causality, base, dimensions) = (self.causality(), self.class_name()?, self.subscripts()?);
        let modification = Modification { arguments: self.arguments()?, binding: None };
        Ok(Form::Short(Short { causality, base, dimensions, modification }))
    }

    /// Up to and with its `end`.
    fn composition(&mut self, class: &mut Class<'a>) -> Res<()> {
        let (body, mut protected) = (&mut class.body, false);
        while !self.eat("end") {
            match self.token.text {
                "public" | "protected" => {
                    protected = self.advance() == "protected";
                    continue;
                }
                _ if self.at_section() => {
                    body.sections.push(self.section()?);
                    continue;
                }
                "annotation" => class.annotation.extend(self.annotation()?),
                "external" => body.external = Some(self.external()?),
                "import" => self.import(&mut body.imports)?,
                "extends" => {
                    self.advance();
                    let (base, arguments) = (self.class_name()?, self.arguments()?);
                    let modification = Modification { arguments, binding: None };
                    body.extends.push(Extends { base, modification, protected, position: body.elements.len() });
                    self.annotation()?;
                }
                _ => {
                    let (redeclare, is_final) = (self.eat("redeclare"), self.eat("final"));
                    let (inner, outer, replaceable) = (self.eat("inner"), self.eat("outer"), self.eat("replaceable"));
                    let prefixes = Prefixes { protected, redeclare, is_final, inner, outer, replaceable };
                    self.elements(prefixes, true)?.into_iter().try_for_each(|element| declare(body, element))?;
                }
            }
            self.expect(";")?;
        }
        Ok(())
    }

    fn external(&mut self) -> Res<External<'a>> {
        let mut external = External { result: None, call: None, span: self.here() };
        self.advance();
        self.doc();
        if self.token.kind == Kind::Name {
            if self.second() != "(" {
                external.result = Some(self.reference()?);
                self.expect("=")?;
            }
            let name = self.name()?;
            self.expect("(")?;
            external.call = Some((name, if self.is(")") { Vec::new() } else { self.list(Self::expression)? }));
            self.expect(")")?;
        }
        external.span = self.since(external.span);
        self.annotation().map(|_| external)
    }

    fn import(&mut self, imports: &mut Vec<Import<'a>>) -> Res<()> {
        self.advance();
        let alias = (self.second() == "=").then(|| self.name().inspect(|_| _ = self.advance())).transpose()?;
        let path = Path { global: true, ..self.class_name()? };
        if alias.is_some() || !self.is(".") && !self.is(".*") {
            imports.push(Import { name: alias.or(path.parts.last().map(|part| part.name)), path });
        } else if self.advance() == ".*" || self.eat("*") {
            imports.push(Import { name: None, path });
        } else {
            self.expect("{")?;
            for name in self.list(Self::name)? {
                let mut path = path.clone();
                path.parts.push(Part { name, subscripts: Vec::new() });
                imports.push(Import { name: Some(name), path });
            }
            self.expect("}")?;
        }
        self.description().map(drop)
    }

    /// A class, or the components of one declaration.
    fn elements(&mut self, prefixes: Prefixes, several: bool) -> Res<Vec<Element<'a>>> {
        let mut elements =
            if self.at_class() { vec![self.class_element(prefixes)?] } else { self.components(prefixes, several)? };
        if prefixes.replaceable && self.eat("constrainedby") {
            let constraint = (self.class_name()?, Modification { arguments: self.arguments()?, binding: None });
            elements.iter_mut().for_each(|element| element.constraint = Some(constraint.clone()));
            self.description()?;
        }
        Ok(elements)
    }

    fn one_of<T: Copy>(&mut self, choices: &[(&str, T)]) -> Option<T> {
        choices.iter().find(|(word, _)| self.eat(word)).map(|choice| choice.1)
    }

    fn causality(&mut self) -> Option<Causality> {
        self.one_of(&[("input", Causality::Input), ("output", Causality::Output)])
    }

    fn components(&mut self, prefixes: Prefixes, several: bool) -> Res<Vec<Element<'a>>> {
        use Variability::*;
        let coupling = self.one_of(&[("flow", Coupling::Flow), ("stream", Coupling::Stream)]);
        let variability = self.one_of(&[("discrete", Discrete), ("parameter", Parameter), ("constant", Constant)]);
        let of_type =
            TypePrefixes { coupling, variability: variability.unwrap_or_default(), causality: self.causality() };
        let (class, shared) = (self.class_name()?, self.subscripts()?);
        let one = |this: &mut Self| {
            let (span, name, mut dimensions) = (this.here(), this.name()?, this.subscripts()?);
            dimensions.extend(shared.iter().cloned());
            let modification = this.modification()?;
            let condition = this.eat("if").then(|| this.expression()).transpose()?;
            let (class, doc) = (class.clone(), this.description()?.0);
            let component = Component { prefixes: of_type, class, dimensions, modification, condition, doc };
            Ok(Element { name, span, prefixes, kind: ElementKind::Component(component), constraint: None })
        };
        if several { self.list(one) } else { Ok(vec![one(self)?]) }
    }

    fn modification(&mut self) -> Res<Modification<'a>> {
        let arguments = self.arguments()?;
        let bound = self.eat("=") || self.eat(":=");
        self.refuse_break()?;
        Ok(Modification { arguments, binding: bound.then(|| self.expression()).transpose()? })
    }

    fn refuse_break(&self) -> Res<()> {
        if self.is("break") { unsupported("`break` in a modification").at(self.here()) } else { Ok(()) }
    }

    /// None if no `(` follows.
    fn arguments(&mut self) -> Res<Vec<Argument<'a>>> {
        if !self.eat("(") || self.eat(")") {
            return Ok(Vec::new());
        }
        let arguments = self.nested(|this| this.list(Self::argument))?;
        self.expect(")").map(|()| arguments)
    }

    fn argument(&mut self) -> Res<Argument<'a>> {
        self.refuse_break()?;
        let (redeclare, each, is_final) = (self.eat("redeclare"), self.eat("each"), self.eat("final"));
        let replaceable = self.eat("replaceable");
        if redeclare || replaceable {
            let prefixes = Prefixes { redeclare: true, is_final, replaceable, ..Prefixes::default() };
            let element = self.elements(prefixes, false)?.remove(0);
            let (name, span, modification) = (element.name, element.span, Modification::default());
            return Ok(Argument { name, span, each, is_final, modification, redeclaration: Some(Rc::new(element)) });
        }
        let Path { parts, span, .. } = self.class_name()?;
        let mut modification = self.modification()?;
        self.doc();
        for (depth, part) in parts.iter().enumerate().rev() {
            let (each, is_final) = (each && depth == 0, is_final && depth + 1 == parts.len());
            let argument = Argument { name: part.name, span, each, is_final, modification, redeclaration: None };
            modification = Modification { arguments: vec![argument], binding: None };
        }
        Ok(modification.arguments.remove(0))
    }

    /// The first of the strings that describe something.
    fn doc(&mut self) -> Option<&'a str> {
        let text = (self.token.kind == Kind::Text).then(|| self.advance())?;
        while self.is("+") && self.second().starts_with('"') {
            self.advance();
            self.advance();
        }
        Some(&text[1..text.len() - 1])
    }

    pub fn description(&mut self) -> Res<(Option<&'a str>, Vec<Argument<'a>>)> {
        Ok((self.doc(), self.annotation()?))
    }

    fn annotation(&mut self) -> Res<Vec<Argument<'a>>> {
        let mut kept = Vec::new();
        if self.eat("annotation") {
            self.expect("(")?;
            self.list(|this| match ANNOTATIONS.contains(&this.token.text) {
                true => this.argument().map(|argument| kept.push(argument)),
                false => {
                    this.skip_argument();
                    Ok(())
                }
            })?;
            self.expect(")")?;
        }
        Ok(kept)
    }
}

fn declare<'a>(body: &mut Body<'a>, element: Element<'a>) -> Res<()> {
    if let Some(earlier) = body.index.insert(element.name, body.elements.len()) {
        let error = Diagnostic::error("duplicate-name", format!("`{}` is declared twice", element.name));
        return Err(error.label(element.span, "again here").label(body.elements[earlier].span, "first here").into());
    }
    body.elements.push(element);
    Ok(())
}
