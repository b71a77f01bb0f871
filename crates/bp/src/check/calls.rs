//! Checks calls of built-in functions and of the user's own.

use backplane_ir::{Binary, Span, Type, Unary, counted};

use super::Checker;
use super::names::Named;
use super::types::{Measure, Ty, Typed};
use crate::modules::ItemKind;
use crate::program::{Expr, Purpose, Stepped};
use crate::report::{error, suggestion};
use crate::syntax::ast::{self, ExprKind};

#[derive(Clone, Copy)]
enum Builtin {
    Unary(Unary),
    Extreme(Binary),
    Stepped(Stepped),
    Clamp,
    Atan2,
    Mod,
    Pre,
}

fn builtins() -> impl Iterator<Item = (&'static str, Builtin)> {
    let unary = Unary::ALL.into_iter().filter(|op| !matches!(op, Unary::Neg | Unary::Not));
    unary.map(|op| (op.name(), Builtin::Unary(op))).chain([
        ("min", Builtin::Extreme(Binary::Min)),
        ("max", Builtin::Extreme(Binary::Max)),
        ("floor", Builtin::Stepped(Stepped::Floor)),
        ("ceil", Builtin::Stepped(Stepped::Ceil)),
        ("sign", Builtin::Stepped(Stepped::Sign)),
        ("clamp", Builtin::Clamp),
        ("atan2", Builtin::Atan2),
        ("mod", Builtin::Mod),
        ("pre", Builtin::Pre),
    ])
}

impl Checker<'_> {
    /// The user's function hides a built-in one, so that a new built-in breaks no model.
    pub fn call(&mut self, call: &ast::Expr, path: &ast::Path, arguments: &[ast::Expr]) -> Option<(Expr, Ty)> {
        let name = &*path.name.text;
        if path.module.is_some() || self.modules.sees(self.scope.module, name, ItemKind::Function) {
            return self.user_call(call.span, path, arguments);
        }
        if let Some(reduced) = self.reducer(call.span, name, arguments) {
            return reduced;
        }
        match (name, arguments) {
            ("lookup", _) => return self.lookup(call.span, arguments),
            ("delay", [signal, duration]) => return self.delay(call.span, signal, duration),
            ("delay", _) => self.arity(call.span, name, 2, arguments.len(), "x, T")?,
            _ => {}
        }
        let Some((_, builtin)) = builtins().find(|&(known, _)| known == name) else {
            return self.unknown_function(&path.name);
        };
        let wanted = match builtin {
            Builtin::Extreme(_) => arguments.len().max(2),
            Builtin::Atan2 | Builtin::Mod => 2,
            Builtin::Clamp => 3,
            _ => 1,
        };
        let form = match builtin {
            Builtin::Clamp => "x, low, high",
            Builtin::Atan2 => "y, x",
            _ => ["x", "a, b"][usize::from(wanted > 1)],
        };
        self.arity(call.span, name, wanted, arguments.len(), form)?;
        if let Builtin::Pre = builtin {
            return self.pre(&arguments[0]);
        }
        let arguments = self.each(arguments, Self::number)?;
        let ty = self.builtin_type(builtin, name, &arguments)?;
        let mut rest = arguments.into_iter().map(|argument| argument.expr);
        let first = rest.next()?;
        let expr = match builtin {
            Builtin::Unary(op) => Expr::Unary(op, first.into()),
            Builtin::Stepped(op) => Expr::Stepped(op, first.into()),
            Builtin::Extreme(op) => Expr::Chain(first.into(), rest.map(|operand| (op, operand)).collect()),
            Builtin::Clamp => Expr::Chain(first.into(), [Binary::Max, Binary::Min].into_iter().zip(rest).collect()),
            Builtin::Atan2 => Expr::Chain(first.into(), vec![(Binary::Atan2, rest.next()?)]),
            Builtin::Mod | Builtin::Pre => Expr::Mod(Box::new([first, rest.next()?])),
        };
        Some((expr, ty))
    }

    fn builtin_type(&mut self, builtin: Builtin, name: &str, arguments: &[Typed]) -> Option<Ty> {
        let sides: Vec<_> = arguments.iter().map(Typed::side).collect();
        let common = self.common(&sides, &format!("the arguments of `{name}`"))?;
        let pure = if common.measure == Measure::Unchecked { Measure::Unchecked } else { Measure::ONE };
        let mut of_pure = || self.pure(&arguments[0], &format!("the argument of `{name}`"));
        Some(match builtin {
            Builtin::Unary(Unary::Abs) => common,
            Builtin::Unary(Unary::Sqrt) => Ty::real(common.measure.raised(0.5)),
            Builtin::Unary(_) => Ty::real(of_pure()?),
            Builtin::Stepped(Stepped::Sign) => Ty { base: Type::Int, measure: pure },
            Builtin::Stepped(_) => Ty { base: Type::Int, measure: of_pure()? },
            Builtin::Atan2 => Ty::real(pure),
            _ => common,
        })
    }

    pub fn arity(&mut self, span: Span, name: &str, wanted: usize, given: usize, form: &str) -> Option<()> {
        if wanted == given {
            return Some(());
        }
        let message = format!("`{name}` takes {}", counted(wanted, "argument"));
        self.fail(
            error("type-mismatch", message, span, format!("{given} given")).hint(format!("write `{name}({form})`")),
        )
    }

    fn pre(&mut self, argument: &ast::Expr) -> Option<(Expr, Ty)> {
        if let ExprKind::Reference(segments) = &argument.kind
            && self.scope.class.is_some()
            && let (reference, Named::Value(purpose, ty)) = self.reference(argument.span, segments)?
        {
            let expr = if purpose == Purpose::Param { Expr::Variable(reference) } else { Expr::Pre(reference) };
            return Some((expr, Ty::of(&ty)));
        }
        let error = error("type-mismatch", "`pre` takes a variable", argument.span, "not a variable");
        self.fail(error.hint("apply `pre` to each variable, as in `pre(a) + pre(b)`"))
    }

    fn user_call(&mut self, span: Span, path: &ast::Path, arguments: &[ast::Expr]) -> Option<(Expr, Ty)> {
        let function = self.resolve(path, ItemKind::Function)?;
        self.scope.calls.push((function, span));
        let signature = self.signatures[function].clone();
        let names: Vec<&str> = signature.parameters.iter().map(|(name, _)| &*name.text).collect();
        self.arity(span, &path.name.text, names.len(), arguments.len(), &names.join(", "))?;
        let arguments = self.each(arguments.iter().zip(&signature.parameters), |checker, (argument, (name, ty))| {
            checker.given(argument, ty.as_deref()?, name)
        })?;
        Some((Expr::Call(function, arguments), Ty::of(signature.result.as_deref()?)))
    }

    fn unknown_function<T>(&mut self, ast::Ident { text, span }: &ast::Ident) -> Option<T> {
        let own = self.modules.visible(self.scope.module, ItemKind::Function).into_iter().map(|(name, _)| name);
        let hint = match &**text {
            "der" => "a derivative is written with a prime: `x'`".into(),
            "ln" => "the natural logarithm is `log`".into(),
            "pow" => "a power is written `a^b`".into(),
            _ if self.is_in_scope(text) => format!("write `{text}[…]` for an element, or `{text} * (…)` for a product"),
            _ => {
                suggestion(text, own.chain(builtins().map(|(name, _)| name).chain(["delay", "lookup"]).map(Into::into)))
            }
        };
        self.fail(error("unknown-name", format!("there is no function `{text}`"), *span, "not found").hint(hint))
    }
}
