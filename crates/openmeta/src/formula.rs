//! The arithmetic of simple and complex formulas.

use backplane_ir::{Binary, ExprId, Exprs, Switch, Unary};

const MAX_DEPTH: usize = 100;

pub fn simple(exprs: &mut Exprs, operation: &str, operands: &[ExprId]) -> Result<Option<ExprId>, String> {
    let count = exprs.number(operands.len() as f64);
    Ok(match operation {
        "Addition" => Some(exprs.sum(operands)),
        "Multiplication" => exprs.fold(Binary::Mul, operands),
        "Maximum" => exprs.fold(Binary::Max, operands),
        "Minimum" => exprs.fold(Binary::Min, operands),
        "ArithmeticMean" => exprs.fold(Binary::Add, operands).map(|sum| exprs.div(sum, count)),
        "GeometricMean" => exprs.fold(Binary::Mul, operands).map(|product| {
            let exponent = exprs.div(ExprId::ONE, count);
            exprs.binary(Binary::Pow, product, exponent)
        }),
        _ => return Err(format!("there is no operation `{operation}`")),
    })
}

pub fn complex(exprs: &mut Exprs, text: &str, symbols: &[(&str, ExprId)]) -> Result<ExprId, String> {
    let mut reader = Reader { exprs, rest: text, symbols, depth: 0 };
    let value = reader.sum()?;
    if reader.rest.trim().is_empty() { Ok(value) } else { reader.unexpected() }
}

struct Reader<'a> {
    exprs: &'a mut Exprs,
    rest: &'a str,
    symbols: &'a [(&'a str, ExprId)],
    depth: usize,
}

type Read = Result<ExprId, String>;

impl Reader<'_> {
    fn eat(&mut self, token: char) -> bool {
        self.rest.trim_start().strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    fn unexpected(&self) -> Read {
        Err(self
            .rest
            .trim()
            .chars()
            .next()
            .map_or("it ends too early".into(), |found| format!("`{found}` is out of place")))
    }

    fn chain(&mut self, operators: [(char, Binary); 2], one: fn(&mut Self) -> Read) -> Read {
        let mut left = one(self)?;
        while let Some((_, operator)) = operators.into_iter().find(|&(token, _)| self.eat(token)) {
            let right = one(self)?;
            left = self.exprs.binary(operator, left, right);
        }
        Ok(left)
    }

    fn sum(&mut self) -> Read {
        let product = |reader: &mut Self| reader.chain([('*', Binary::Mul), ('/', Binary::Div)], Self::signed);
        self.chain([('+', Binary::Add), ('-', Binary::Sub)], product)
    }

    fn signed(&mut self) -> Read {
        self.depth += 1;
        let value = if self.depth > MAX_DEPTH {
            return Err(format!("it nests more than {MAX_DEPTH} deep"));
        } else if self.eat('-') {
            self.signed().map(|value| self.exprs.neg(value))?
        } else if self.eat('+') {
            self.signed()?
        } else {
            let base = self.primary()?;
            if self.eat('^') { self.signed().map(|power| self.exprs.binary(Binary::Pow, base, power))? } else { base }
        };
        self.depth -= 1;
        Ok(value)
    }

    fn primary(&mut self) -> Read {
        if self.eat('(') {
            let inner = self.sum()?;
            return if self.eat(')') { Ok(inner) } else { self.unexpected() };
        }
        let rest = self.rest.trim_start();
        let length = |from: usize| {
            from + rest[from..].find(|c: char| !c.is_alphanumeric() && !"_.".contains(c)).unwrap_or(rest.len() - from)
        };
        let (mut end, is_number) = (length(0), rest.starts_with(|c: char| c.is_ascii_digit() || c == '.'));
        if is_number && rest[..end].ends_with(['e', 'E']) && rest[end..].starts_with(['+', '-']) {
            end = length(end + 1);
        }
        let word = &rest[..end];
        if word.is_empty() {
            return self.unexpected();
        }
        self.rest = &rest[end..];
        match self.symbols.iter().find(|(symbol, _)| *symbol == word) {
            _ if is_number => {
                word.parse().map(|value| self.exprs.number(value)).map_err(|_| format!("`{word}` is no number"))
            }
            _ if self.eat('(') => self.call(word),
            Some(&(_, value)) => Ok(value),
            None if matches!(word, "pi" | "_pi") => Ok(self.exprs.number(std::f64::consts::PI)),
            None if word == "_e" => Ok(self.exprs.number(std::f64::consts::E)),
            None => Err(format!("no operand is called `{word}`")),
        }
    }

    fn call(&mut self, name: &str) -> Read {
        let mut arguments = vec![self.sum()?];
        while self.eat(',') {
            arguments.push(self.sum()?);
        }
        if !self.eat(')') {
            return self.unexpected();
        }
        let exprs = &mut *self.exprs;
        let unary = Unary::ALL.into_iter().find(|op| op.name() == name && !matches!(op, Unary::Log | Unary::Not));
        let of_all = |exprs: &mut Exprs, operation| Ok(simple(exprs, operation, &arguments)?.unwrap_or(ExprId::ZERO));
        match (name, &arguments[..], unary) {
            (_, &[x], Some(op)) => Ok(exprs.unary(op, x)),
            ("ln", &[x], _) => Ok(exprs.unary(Unary::Log, x)),
            ("log2" | "log10", &[x], _) => {
                let of_base = if name == "log2" { std::f64::consts::LN_2 } else { std::f64::consts::LN_10 };
                let (natural, of_base) = (exprs.unary(Unary::Log, x), exprs.number(of_base));
                Ok(exprs.div(natural, of_base))
            }
            ("log", ..) => Err("tools differ on the base of `log`: write `ln` or `log10`".into()),
            ("sign", &[x], _) => Ok(exprs.sign(Switch::Literal, x)),
            ("min", ..) => of_all(exprs, "Minimum"),
            ("max", ..) => of_all(exprs, "Maximum"),
            ("sum", ..) => of_all(exprs, "Addition"),
            ("avg", ..) => of_all(exprs, "ArithmeticMean"),
            _ => Err(format!("there is no function `{name}` of {} arguments", arguments.len())),
        }
    }
}
