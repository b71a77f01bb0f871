//! Parses a file's header, its classes and interfaces, and their members.

use super::ast::*;
use super::lexer::Kind;
use super::{Parsed, Parser};
use crate::error;

impl Parser<'_> {
    pub fn file(mut self) -> Parsed<File> {
        let (mut package, mut imports, mut classes) = (None, Vec::new(), Vec::new());
        if self.eat("package") {
            package = Some(self.dotted()?);
            self.expect(";")?;
        }
        while self.eat("import") {
            imports.push((self.dotted()?, self.eat(".") && self.expect("*").map(|()| true)?));
            self.expect(";")?;
        }
        while self.ahead(0).kind != Kind::End {
            if !self.eat(";") {
                classes.push(self.class()?);
            }
        }
        Ok(File { package, imports, classes, mentions: self.mentions })
    }

    fn class(&mut self) -> Parsed<Class> {
        let is_abstract = self.modifiers().is_abstract;
        let is_interface = self.eat("interface");
        if !is_interface && !self.eat("class") {
            return Err(self.expected("`class` or `interface`"));
        }
        let name = self.name()?;
        let mut parents = |word| if self.eat(word) { self.separated(",", Self::mention) } else { Ok(Vec::new()) };
        let (extends, implements) = (parents("extends")?, parents("implements")?);
        let mut class = Class {
            name,
            is_interface,
            is_abstract: is_abstract || is_interface,
            extends,
            implements,
            fields: Vec::new(),
            methods: Vec::new(),
            invariants: Vec::new(),
            requirements: Vec::new(),
            clock: None,
        };
        self.braced(|parser| parser.member(&mut class))?;
        Ok(class)
    }

    fn member(&mut self, class: &mut Class) -> Parsed<()> {
        let start = self.ahead(0).span;
        if self.sees("Requires") {
            class.requirements.push(self.requirement()?);
        } else if self.eat("Constraint") {
            self.expect("clock")?;
            class.clock = Some(self.since(start));
        } else if self.eat("Invariant") {
            class.invariants.push((start, self.conditions()?));
        } else if self.sees_block() {
            let message = format!("a `{}` block belongs in a composition", self.ahead(0).text);
            return Err(error("misplaced-block", message, start).into());
        } else {
            let modifiers = self.modifiers();
            let result = if self.sees(&class.name.text) && self.ahead(1).text == "(" { None } else { Some(self.ty()?) };
            match result {
                Some(ty) if self.ahead(1).text != "(" => {
                    class.fields.extend(self.variables(&ty, modifiers)?);
                    self.expect(";")?;
                }
                result => self.method(class, result, modifiers)?,
            }
        }
        Ok(())
    }

    fn method(&mut self, class: &mut Class, result: Option<TypeName>, modifiers: Modifiers) -> Parsed<()> {
        let (name, parameters) = (self.name()?, self.listed(["(", ")"], Self::parameter)?);
        let mut body = None;
        if class.is_interface && self.sees("{") {
            self.braced(|parser| parser.requirement().map(|requirement| class.requirements.push(requirement)))?;
        } else if !self.eat(";") {
            body = Some(self.block()?);
        }
        class.methods.push(Method { name, result, parameters, body, modifiers });
        Ok(())
    }

    pub fn parameter(&mut self) -> Parsed<Variable> {
        Ok(Variable { ty: self.ty()?, name: self.name()?, value: None, modifiers: Modifiers::default() })
    }

    pub fn modifiers(&mut self) -> Modifiers {
        let mut modifiers = Modifiers::default();
        loop {
            match self.ahead(0).text {
                "Constant" if self.is_name(2) || self.ahead(2).text == "[" => modifiers.constant = true,
                "private" => modifiers.private = true,
                "Native" => modifiers.native = true,
                "abstract" => modifiers.is_abstract = true,
                "public" | "protected" => {}
                _ => return modifiers,
            }
            self.next();
        }
    }

    pub fn mention(&mut self) -> Parsed<Ident> {
        let name = self.dotted()?;
        self.mentions.push(name.clone());
        Ok(name)
    }

    pub fn ty(&mut self) -> Parsed<TypeName> {
        Ok(TypeName { name: self.mention()?, rank: self.empty_brackets() })
    }

    pub fn empty_brackets(&mut self) -> usize {
        std::iter::from_fn(|| (self.ahead(1).text == "]" && self.eat("[")).then(|| self.next())).count()
    }

    /// `a = 1, b`, after their type.
    pub fn variables(&mut self, ty: &TypeName, modifiers: Modifiers) -> Parsed<Vec<Variable>> {
        self.separated(",", |parser| {
            let name = parser.name()?;
            let value = parser.eat("=").then(|| parser.expression()).transpose()?;
            Ok(Variable { ty: ty.clone(), name, value, modifiers })
        })
    }

    fn requirement(&mut self) -> Parsed<Requirement> {
        let start = self.ahead(0).span;
        self.expect("Requires")?;
        let (least, most) = self.counted_name()?;
        if self.eat("(") {
            ["?", "|", "!", ")"].into_iter().try_for_each(|text| self.expect(text))?;
            self.count()?;
        }
        self.expect(":")?;
        if !self.sees("(") {
            return Ok(Requirement { least, most, of: Required::Objects(self.mention()?), span: self.since(start) });
        }
        let places = self.listed(["(", ")"], |parser| {
            parser.counted_name()?;
            parser.expect(":")?;
            parser.separated("|", Self::mention)
        })?;
        let span = self.since(start);
        if self.sees("{") {
            self.block()?;
        }
        Ok(Requirement { least, most, of: Required::Compositions(places.into_iter().next().unwrap_or_default()), span })
    }

    fn counted_name(&mut self) -> Parsed<(u32, u32)> {
        self.name()?;
        self.count()
    }

    /// `[1..*]`, `[0..2]`, `[3]`, or nothing for exactly one.
    fn count(&mut self) -> Parsed<(u32, u32)> {
        if !self.eat("[") {
            return Ok((1, 1));
        }
        let bound = |parser: &mut Self| match parser.ahead(0).text.parse() {
            _ if parser.eat("*") => Ok(u32::MAX),
            Ok(count) => Ok((parser.next(), count).1),
            Err(_) => Err(parser.expected("a count")),
        };
        let least = bound(self)?;
        let most = if self.eat("..") { bound(self)? } else { least };
        self.expect("]").map(|()| (if least == u32::MAX { 0 } else { least }, most))
    }
}
