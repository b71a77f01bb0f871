//! Parses the top level of a file: `use`, port types, resources, functions and definitions.

use backplane_ir::did_you_mean;

use super::ast::*;
use super::cursor::Parser;
use super::lexer::Kind;

const KEYWORDS: [&str; 9] =
    ["component", "assembly", "signalflow", "entity", "bondgraph", "resource", "fn", "use", "port"];

impl Parser<'_> {
    pub fn file(mut self) -> File {
        let mut file = File::default();
        self.statements(|_| false, |parser| parser.item(&mut file));
        file
    }

    /// Whether a line starts with something that only the top level holds, which betrays a missing `}`.
    pub fn at_definition(&self) -> bool {
        let (first, second) = (self.peek(), self.ahead(1));
        first.starts_line && KEYWORDS[..7].contains(&first.text) && Self::is_name(second) && !second.starts_line
    }

    fn item(&mut self, file: &mut File) -> Option<()> {
        match self.peek().text {
            "use" => file.uses.push(self.import()?),
            "port" => file.ports.push(self.port_type()?),
            "resource" => file.resources.push(self.resource()?),
            "fn" => file.functions.push(self.function()?),
            "component" => file.definitions.push(self.definition(Formalism::Component)?),
            "assembly" => file.definitions.push(self.definition(Formalism::Assembly)?),
            "signalflow" => file.definitions.push(self.definition(Formalism::SignalFlow)?),
            "entity" => file.definitions.push(self.definition(Formalism::Entity)?),
            "bondgraph" => file.definitions.push(self.definition(Formalism::BondGraph)?),
            found => {
                let hint = match did_you_mean(found, KEYWORDS) {
                    Some(hint) => hint,
                    None if found == "}" => "this `}` closes nothing; remove it".into(),
                    None => format!("the top level of a file holds only `{}`", KEYWORDS.join("`, `")),
                };
                return self.report.fail(self.misplaced("a definition", &hint));
            }
        }
        Some(())
    }

    fn import(&mut self) -> Option<Use> {
        self.advance();
        if self.peek().kind == Kind::Text {
            let source = self.quoted()?;
            let import = self.alias()?.map_or(Import::All, Import::Qualified);
            return Some(Use { source, is_file: true, import });
        }
        let mut source = self.name("a domain, or a file in quotes")?;
        if !self.eat(".") {
            let import = Import::Qualified(self.alias()?.unwrap_or_else(|| source.clone()));
            return Some(Use { source, is_file: false, import });
        }
        while !self.eat("*") {
            let name = self.name("a name or `*`")?;
            if !self.eat(".") {
                let import = Import::One { alias: self.alias()?.unwrap_or_else(|| name.clone()), name };
                return Some(Use { source, is_file: false, import });
            }
            source = Ident { text: format!("{}.{}", source.text, name.text).into(), span: source.span.to(name.span) };
        }
        Some(Use { source, is_file: false, import: Import::All })
    }

    fn alias(&mut self) -> Option<Option<Ident>> {
        if self.eat("as") { self.name("a name").map(Some) } else { Some(None) }
    }

    fn port_type(&mut self) -> Option<PortType> {
        self.advance();
        let name = self.name("the name of the port type")?;
        let domain = if self.eat(":") { Some(self.name("a physical domain")?) } else { None };
        let (mut efforts, mut flows) = (Vec::new(), Vec::new());
        self.block(|parser| {
            let doc = parser.doc();
            let fields = match parser.peek().text {
                "effort" => &mut efforts,
                "flow" => &mut flows,
                _ => {
                    return parser
                        .report
                        .fail(parser.misplaced("`effort` or `flow`", "write `effort v: V; flow i: A`"));
                }
            };
            parser.advance();
            let names = parser.commas(":", |parser| parser.name("a name"))?;
            let ty = parser.annotation()?;
            fields.extend(names.into_iter().map(|name| Field { name, ty: ty.clone(), doc: doc.clone() }));
            Some(())
        })?;
        Some(PortType { name, domain, efforts, flows })
    }

    fn resource(&mut self) -> Option<Resource> {
        self.advance();
        let name = self.name("the name of the resource")?;
        self.expect(":", "write `resource Switch: {on, off}` or `resource Lumen: int`")?;
        let base = if self.at("{") {
            ResourceBase::Values(self.bracketed("}", |parser| parser.commas("}", |parser| parser.name("a value")))?)
        } else {
            ResourceBase::Type(self.type_name()?)
        };
        let start = self.span_of(self.ahead(1));
        let domain = if self.eat("in") { Some((self.interval()?, self.since(start))) } else { None };
        Some(Resource { name, base, domain })
    }

    fn function(&mut self) -> Option<Function> {
        const FORM: &str = "write `fn area(r: m) -> m^2 = pi * r^2`";
        self.advance();
        let name = self.name("the name of the function")?;
        if !self.at("(") {
            return self.expected("`(`", FORM);
        }
        let parameters = self.list(")", |parser| {
            let names = parser.commas(":", |parser| parser.name("a parameter"))?;
            let ty = parser.annotation()?;
            Some(names.into_iter().map(move |name| Field { name, ty: ty.clone(), doc: None }))
        })?;
        self.expect("->", FORM)?;
        let result = self.type_name()?;
        self.expect("=", FORM)?;
        Some(Function { name, parameters: parameters.into_iter().flatten().collect(), result, body: self.expr()? })
    }

    fn definition(&mut self, formalism: Formalism) -> Option<Definition> {
        let doc = self.doc();
        self.advance();
        let name = self.name("the name of the definition")?;
        let bases = if self.eat_on_any_line("extends") { self.commas("{", Self::construction)? } else { Vec::new() };
        Some(Definition { formalism, name, doc, bases, body: self.block(Self::statement)? })
    }

    pub fn construction(&mut self) -> Option<Construction> {
        let path = self.path("the name of a definition")?;
        let argument = |parser: &mut Self| {
            let name = parser.name("an argument of the form `name = value`")?;
            parser.expect("=", "an argument sets one of the definition's own names, as in `Resistor(R = 1 kOhm)`")?;
            Some((name, parser.expr()?))
        };
        Some(Construction { path, arguments: if self.at("(") { self.list(")", argument)? } else { Vec::new() } })
    }

    /// A colon and a type.
    pub fn annotation(&mut self) -> Option<Ident> {
        self.expect(":", "a declaration has a type: a unit such as `m/s`, or `real`, `int`, `bool` or a resource")?;
        self.type_name()
    }

    /// The text of a type, without spaces. The checker tells a unit from a resource.
    fn type_name(&mut self) -> Option<Ident> {
        let (start, mut text, mut open, mut complete) = (self.here(), String::new(), 0_usize, false);
        while self.continues() {
            let token = self.peek();
            match token.text {
                "(" if !complete => open += 1,
                "-" if !complete => {}
                ")" if complete && open > 0 => open -= 1,
                "*" | "/" | "^" | "." if complete => complete = false,
                _ if !complete && (matches!(token.kind, Kind::Word | Kind::Number) || token.text == "%") => {
                    complete = true;
                }
                _ => break,
            }
            text += self.advance().text;
        }
        if !complete {
            return self.expected("a type", "a type is a unit such as `m/s`, or `real`, `int`, `bool` or a resource");
        }
        Some(Ident { text: text.into(), span: self.since(start) })
    }
}
