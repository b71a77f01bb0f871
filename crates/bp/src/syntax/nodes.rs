//! Parses the element of a bond graph's `node`.

use super::ast::{Expr, Node};
use super::cursor::Parser;

const FORM: &str = "write `node coil = I(2 mH)` or `node loop = J1()`";

impl Parser<'_> {
    /// `= C(1 mF, e = 5 V)`.
    pub fn element(&mut self) -> Option<Node> {
        self.expect("=", FORM)?;
        let element = self.name("a bond graph element")?;
        if !self.at("(") {
            return self.expected("`(`", FORM);
        }
        let (mut values, mut options) = (Vec::<Expr>::new(), Vec::new());
        self.list(")", |parser| {
            if parser.ahead(1).text == "=" {
                let name = parser.name("the name of an argument")?;
                parser.advance();
                options.push((name, parser.expr()?));
            } else {
                values.push(parser.expr()?);
            }
            Some(())
        })?;
        Some(Node { span: self.since(element.span), element, values, options })
    }
}
