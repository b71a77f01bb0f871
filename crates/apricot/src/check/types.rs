//! The types of expressions.
//!
//! Apricot has no casts, so an object fits wherever one of its type's subclasses would. Construction checks the rest.

use backplane_ir::{Binary, Cmp, Diagnostic};

use super::bodies::Checker;
use crate::program::{Base, ClassId, Ty};
use crate::syntax::ast::*;

const BOOL: Ty = Ty::of(Base::Bool);
const REAL: Ty = Ty::of(Base::Real);

impl Checker<'_, '_> {
    /// The classes of which an object of this type may be.
    pub fn subtypes(&self, class: ClassId) -> impl Iterator<Item = ClassId> {
        self.program.classes.ids().filter(move |&other| self.program.is(other, class))
    }

    fn fits(&self, found: Ty, wanted: Ty) -> bool {
        match (found.base, wanted.base) {
            (Base::Unknown, _) | (_, Base::Unknown) => true,
            (Base::Null, base) => wanted.rank > 0 || matches!(base, Base::Class(_) | Base::Null),
            _ if found.rank != wanted.rank => false,
            (Base::Class(a), Base::Class(b)) => self.subtypes(a).any(|class| self.program.is(class, b)),
            (Base::Int | Base::Real | Base::Interval, Base::Int | Base::Real | Base::Interval) if found.rank == 0 => {
                true
            }
            (a, b) => a == b && a != Base::Void,
        }
    }

    pub fn expect(&mut self, e: &Expr, wanted: Ty) {
        match &e.kind {
            ExprKind::List(items) if wanted.rank > 0 || wanted.base == Base::Unknown => {
                items.iter().for_each(|item| self.expect(item, wanted.element()));
            }
            _ => drop(self.typed(e, wanted)),
        }
    }

    /// The type of `e`, which must fit `wanted`.
    pub fn typed(&mut self, e: &Expr, wanted: Ty) -> Ty {
        let found = self.type_of(e);
        if !self.fits(found, wanted) {
            let (wanted, found) = (self.program.show(wanted), self.program.show(found));
            return self.report("type-mismatch", format!("expected `{wanted}`, found `{found}`"), e.span);
        }
        if wanted.base == Base::Int && matches!(found.base, Base::Real | Base::Interval) {
            let warning =
                Diagnostic::warning("type-mismatch", "this real loses its fraction, since an integer is needed");
            self.found.push(warning.label(e.span, "").hint("declare a `real`, or use `round`, `floor` or `div`"));
        }
        found
    }

    pub fn expect_mode(&mut self, e: &Expr) {
        let found = self.type_of(e);
        if ![ClassId::DYNAMIC, ClassId::SYSTEM].iter().any(|&kind| self.fits(found, Ty::of(Base::Class(kind)))) {
            let message = format!("a mode is a `Dynamic` or a `System`, and not `{}`", self.program.show(found));
            self.report("type-mismatch", message, e.span);
        }
    }

    /// An integer if all the operands are.
    pub fn arithmetic(&mut self, operands: &[Expr]) -> Ty {
        let bases: Vec<Base> = operands.iter().map(|operand| self.typed(operand, REAL).base).collect();
        if bases.iter().all(|base| matches!(base, Base::Int | Base::Unknown)) { Ty::of(Base::Int) } else { REAL }
    }

    pub fn type_of(&mut self, e: &Expr) -> Ty {
        match &e.kind {
            ExprKind::Number(_, is_whole) => Ty::of(if *is_whole { Base::Int } else { Base::Real }),
            ExprKind::Bool(_) => BOOL,
            ExprKind::Text(_) => Ty::of(Base::Text),
            ExprKind::Null => Ty::of(Base::Null),
            ExprKind::This => Ty::of(Base::Class(self.class)),
            ExprKind::Super => match self.program.superclass(self.class) {
                Some(parent) => Ty::of(Base::Class(parent)),
                None => self.report("unknown-name", "this class has no superclass", e.span),
            },
            ExprKind::Name(of, name) => self.name(of.as_deref(), name).0,
            ExprKind::Index(array, index) => {
                self.expect(index, Ty::of(Base::Int));
                self.array(array).element()
            }
            ExprKind::Call(of, name, arguments) => self.call(of.as_deref(), name, arguments),
            ExprKind::Delegate(up, arguments) => self.delegation(*up, arguments, e.span),
            ExprKind::New(name, arguments) => self.creation(name, arguments),
            ExprKind::NewArray(ty, sizes) => {
                sizes.iter().for_each(|size| self.expect(size, Ty::of(Base::Int)));
                self.program.ty(ty)
            }
            ExprKind::List(_) => self.report("type-mismatch", "a list can only be the value of an array", e.span),
            ExprKind::Interval(ends) => (self.arithmetic(&ends[..]), Ty::of(Base::Interval)).1,
            ExprKind::Negate(operand) => self.arithmetic(std::slice::from_ref(operand)),
            ExprKind::Not(operand) => (self.expect(operand, BOOL), BOOL).1,
            ExprKind::Binary(operator, sides) => self.binary(*operator, sides),
            ExprKind::Select(parts) => {
                self.expect(&parts[0], BOOL);
                self.alike(&parts[1], &parts[2])
            }
            ExprKind::Label(_) => self.report("syntax", "a message is a statement, and has no value", e.span),
        }
    }

    pub fn array(&mut self, e: &Expr) -> Ty {
        match self.type_of(e) {
            ty if ty.rank > 0 || ty.base == Base::Unknown => ty,
            ty => self.report("type-mismatch", format!("expected an array, found `{}`", self.program.show(ty)), e.span),
        }
    }

    /// The type that both have.
    fn alike(&mut self, a: &Expr, b: &Expr) -> Ty {
        match self.type_of(a) {
            ty if ty.scalar() == Some(Base::Int) => self.arithmetic(std::slice::from_ref(b)),
            ty if ty.base == Base::Null => self.type_of(b),
            ty => (self.typed(b, ty), ty).1,
        }
    }

    fn binary(&mut self, operator: Operator, sides: &[Expr; 2]) -> Ty {
        let [left, right] = sides;
        match operator {
            Operator::Arithmetic(Binary::Div) => return (self.arithmetic(sides), REAL).1,
            Operator::Arithmetic(_) | Operator::Remainder => return self.arithmetic(sides),
            Operator::Compare(Cmp::Eq | Cmp::Ne) => drop(self.alike(left, right)),
            Operator::Compare(_) => drop(self.arithmetic(sides)),
            Operator::And | Operator::Or | Operator::Xor => sides.iter().for_each(|side| self.expect(side, BOOL)),
            Operator::In => match self.type_of(left).scalar() {
                Some(Base::Class(_)) => self.expect_mode(right),
                Some(Base::Int | Base::Real) => self.expect(right, Ty::of(Base::Interval)),
                Some(Base::Unknown) => drop(self.type_of(right)),
                _ => drop(self.report("type-mismatch", "`in` tests a number, a plant or a controller", left.span)),
            },
        }
        BOOL
    }
}
