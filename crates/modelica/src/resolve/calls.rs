//! What a call means: a built-in function, a function or constructor of a class, or a question about the model.

use std::sync::Arc;

use backplane_ir::Span;

use super::{Resolver, constant};
use crate::eval::term::{Call, Kind, Term};
use crate::eval::{Builtin, Closure, Value};
use crate::fault::{Locate, Res, fault, mismatch, unsupported};
use crate::syntax::ast::{self, ExprKind, Operator, Restriction};
use crate::tree::{Base, Class, Element, Member};

const UNSUPPORTED: [&str; 6] =
    ["spatialDistribution", "transition", "initialState", "activeState", "ticksInState", "timeInState"];

impl<'a> Resolver<'_, 'a> {
    pub(super) fn call(&mut self, call: &'a ast::Call<'a>, span: Span) -> Res<Kind> {
        let name = call.function.dotted();
        let only = if let ([only], []) = (&call.positional[..], &call.named[..]) { Some(only) } else { None };
        if call.function.parts.len() == 1 && self.is_shadowed(&call.function)? {
            return self.user_call(call).map(Kind::Call);
        }
        if let Some(builtin) = Builtin::named(&name) {
            return self.builtin(builtin, call, only, span);
        }
        Ok(match (&*name, only) {
            ("array", Some(only)) if matches!(*only.kind, ExprKind::Comprehension(..)) => *self.term(only)?.kind,
            ("array", _) => Kind::Array(self.terms(&call.positional)?),
            ("getInstanceName", _) => Kind::Constant(Value::Text(self.translator.instance_name(self.site).into())),
            ("cardinality" | "rooted" | "Connections.rooted" | "Connections.isRoot", Some(only))
                if self.function.is_none() =>
            {
                let term = self.term(only)?;
                self.evaluated = true;
                Kind::Constant(self.translator.ask_connections(&name, &term)?)
            }
            (name, _) if UNSUPPORTED.contains(&name) => return unsupported(format!("`{name}`")),
            _ => {
                let call = self.user_call(call)?;
                match (&*call.function.kind, &call.positional[..]) {
                    // The values of an enumeration, of which this picks one.
                    (Kind::Constant(Value::Array(_)), [ordinal]) => {
                        Kind::Index(call.function, vec![Some(ordinal.clone())])
                    }
                    _ => Kind::Call(call),
                }
            }
        })
    }

    /// Whether a function of the user's has this name, which hides a built-in one.
    fn is_shadowed(&mut self, path: &'a ast::Path<'a>) -> Res<bool> {
        let ty = match self.translator.lookup(path.parts[0].name, self.site.filter(|_| !path.global))? {
            Some(Member::Class(class)) => self.translator.type_of(class)?,
            Some(Member::Component(component)) if self.function.is_some() => {
                self.translator.component_type(component)?
            }
            _ => return Ok(false),
        };
        Ok(ty.restriction == Restriction::Function)
    }

    fn builtin(
        &mut self,
        builtin: Builtin,
        call: &'a ast::Call<'a>,
        only: Option<&'a ast::Expr<'a>>,
        span: Span,
    ) -> Res<Kind> {
        let of = |builtin, term| Term::new(Kind::Builtin(builtin, vec![Some(term)]), span);
        match (builtin, only.map(|only| (only, &*only.kind))) {
            (Builtin::Sum, Some((_, ExprKind::Comprehension(body, iterators)))) if !self.is_braced(only) => {
                return Ok(*self.comprehension(body, iterators, Some(Builtin::SumRows))?.kind);
            }
            (Builtin::Pre | Builtin::Der | Builtin::Previous, Some((_, ExprKind::Path(path)))) => {
                return Ok(*of(builtin, self.path_to(path, self.function.is_some())?).kind);
            }
            (Builtin::Edge | Builtin::Change, Some((_, ExprKind::Path(path)))) => {
                let (now, before) = (self.path(path)?, of(Builtin::Pre, self.path_to(path, self.function.is_some())?));
                return Ok(match builtin {
                    Builtin::Edge => Kind::Binary(Operator::And, now, Term::new(Kind::Not(before), span)),
                    _ => Kind::Builtin(Builtin::Differs, vec![Some(now), Some(before)]),
                });
            }
            _ => {}
        }
        let (required, inputs) = builtin.inputs();
        let mut arguments: Vec<Option<Term>> = self.terms(&call.positional)?.into_iter().map(Some).collect();
        if inputs != ["*"] {
            if arguments.len() > inputs.len() {
                return mismatch(format!(
                    "`{}` takes at most {}",
                    builtin.name(),
                    backplane_ir::counted(inputs.len(), "argument")
                ));
            }
            arguments.resize(inputs.len(), None);
        }
        for (name, expr) in &call.named {
            match inputs.iter().position(|input| input == name) {
                Some(position) if arguments[position].is_none() => arguments[position] = Some(self.term(expr)?),
                Some(_) => return mismatch(format!("the input `{name}` is given twice")),
                None => return Err(fault("unknown-name", format!("`{}` has no input `{name}`", builtin.name()))),
            }
        }
        if arguments.iter().take_while(|argument| argument.is_some()).count() < required {
            return mismatch(format!(
                "`{}` takes at least {}",
                builtin.name(),
                backplane_ir::counted(required, "argument")
            ));
        }
        Ok(Kind::Builtin(builtin, arguments))
    }

    /// Tells `sum({e for i in r})`, which adds all elements, from `sum(e for i in r)`, which adds arrays.
    fn is_braced(&self, argument: Option<&ast::Expr>) -> bool {
        let Some(ast::Expr { kind, span }) = argument else { return false };
        matches!(&**kind, ExprKind::Comprehension(body, _) if body.span.start > span.start)
    }

    pub(super) fn user_call(&mut self, call: &'a ast::Call<'a>) -> Res<Call> {
        let function = match self.through_component(&call.function).at(call.function.span)? {
            Some(class) => constant(self.function_value(class)?, call.function.span),
            None => self.path(&call.function).at(call.function.span)?,
        };
        let positional = self.terms(&call.positional)?;
        let named = call.named.iter().map(|(name, expr)| Ok(((*name).into(), self.term(expr)?))).collect::<Res<_>>()?;
        Ok(Call { function, positional, named })
    }

    /// The function in a name such as `world.gravity`, which starts with a component.
    fn through_component(&mut self, path: &'a ast::Path<'a>) -> Res<Option<&'a Class<'a>>> {
        let translator = &mut *self.translator;
        let mut member = translator.head(path, self.site)?;
        if path.parts.len() == 1 || matches!(member, Member::Class(_)) {
            return Ok(None);
        }
        let mut in_class = false;
        for part in &path.parts[1..] {
            member = match member {
                Member::Class(class) => {
                    in_class = true;
                    translator.reach_into(class, part.name)?
                }
                Member::Component(_) if in_class => {
                    return mismatch("in the name of a function, no component can follow a class");
                }
                Member::Component(component) => match translator.elements(component)? {
                    &[Element::Node(_, node)] => {
                        translator.check_called_through(node, component, part.name)?;
                        translator
                            .visible(node, part.name)?
                            .ok_or_else(|| translator.lacks(component.name, part.name, Some(node)))?
                    }
                    _ => {
                        return mismatch(format!(
                            "`{}` is no single instance of a class, so no function is found through it",
                            component.name
                        ));
                    }
                },
            };
        }
        Ok(if let Member::Class(class) = member { Some(class) } else { None })
    }

    /// A function, or the constructor of a record or an external object.
    pub(super) fn function_value(&mut self, class: &'a Class<'a>) -> Res<Value> {
        let ty = self.translator.type_of(class)?;
        let class = match (ty.base, ty.restriction) {
            (Base::Object(object), _) => match self.translator.inside(object, "constructor")? {
                Member::Class(constructor) => constructor,
                Member::Component(_) => return mismatch("`constructor` must be a function"),
            },
            (
                Base::Long(_),
                Restriction::Function | Restriction::Record | Restriction::OperatorRecord | Restriction::Connector,
            ) => class,
            _ => return mismatch(format!("`{}` is a class, and neither a value nor a function", class.def.name)),
        };
        let function = self.translator.function(class)?;
        if let (Some(needs), Some(callee)) = (&mut self.function, &self.translator.symbols.program.functions[function])
        {
            needs.is_heavy |= callee.is_heavy;
            needs.missing = needs.missing.take().or(callee.missing.clone());
        }
        Ok(Value::Function(Arc::new(Closure { function, bound: Vec::new() })))
    }
}
