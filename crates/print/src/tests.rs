//! The printing of expressions. Whole documents are tested from source text, in `tests/`.

use backplane_ir::{Binary, Cmp, ExprId, Instance, InstanceId, Kind, Model, Node, Span, Switch, Variable};

use crate::{Notation, Printer, number};

/// A model with the variables `a`, `b` and `c_1`.
fn model() -> (Model, [ExprId; 3]) {
    let mut model = Model::default();
    model.instances.push(Instance {
        name: "".into(),
        parent: None,
        definition: "M".into(),
        span: Span::NONE,
        doc: None,
    });
    let variables = ["a", "b", "c_1"].map(|name| {
        let id = model.variables.push(Variable::new(name.into(), InstanceId::ROOT, Kind::Continuous, Span::NONE));
        model.exprs.var(id)
    });
    (model, variables)
}

fn print(model: &Model, notation: Notation, e: ExprId) -> String {
    Printer::new(model, notation, &[e]).expression(e)
}

#[test]
fn parentheses_stand_only_where_they_change_the_meaning() {
    use Binary::*;
    let (mut model, [a, b, c]) = model();
    let cases = [
        (Sub, Sub, "a - b - c_1", "a - (b - c_1)"),
        (Add, Sub, "a - b + c_1", "a + b - c_1"),
        (Mul, Add, "(a + b) * c_1", "a * (b + c_1)"),
        (Div, Mul, "a * b / c_1", "a / (b * c_1)"),
        (Pow, Pow, "(a^b)^c_1", "a^(b^c_1)"),
        (Div, Pow, "a^b / c_1", "a / b^c_1"),
        (And, Or, "(a or b) and c_1", "a and (b or c_1)"),
    ];
    for (outer, inner, left, right) in cases {
        let (ab, bc) = (model.exprs.binary(inner, a, b), model.exprs.binary(inner, b, c));
        let (first, second) = (model.exprs.binary(outer, ab, c), model.exprs.binary(outer, a, bc));
        assert_eq!(print(&model, Notation::Text, first), left);
        assert_eq!(print(&model, Notation::Text, second), right);
    }
}

#[test]
fn signs_and_conditions_keep_their_reach() {
    let (mut model, [a, b, _]) = model();
    let exprs = &mut model.exprs;
    let (minus_two, minus_a, less) = (exprs.number(-2.0), exprs.neg(a), exprs.compare(Cmp::Lt, Switch::Located, a, b));
    let (choice, square) = (exprs.select(less, a, b), exprs.binary(Binary::Pow, a, b));
    let cases = [
        (exprs.binary(Binary::Pow, minus_two, b), "(-2)^b"),
        (exprs.binary(Binary::Pow, minus_a, b), "(-a)^b"),
        (exprs.neg(square), "-a^b"),
        (exprs.intern(Node::Binary(Binary::Sub, b, minus_a)), "b - (-a)"),
        (exprs.add(choice, b), "(if a < b then a else b) + b"),
        (exprs.not(less), "not a < b"),
        (exprs.sign(Switch::Located, a), "sign(a)"),
    ];
    for (e, expected) in cases {
        assert_eq!(print(&model, Notation::Text, e), expected);
    }
}

#[test]
fn latex_has_fractions_and_escapes_names() {
    let (mut model, [a, _, c]) = model();
    let small = model.exprs.number(2.5e-9);
    let sum = model.exprs.add(a, small);
    let quotient = model.exprs.div(sum, c);
    assert_eq!(print(&model, Notation::Latex, quotient), r"\frac{\textit{a} + 2.5 \cdot 10^{-9}}{\textit{c\_1}}");
}

#[test]
fn a_term_that_doubles_a_hundred_times_prints_in_linear_space() {
    let (mut model, [a, b, _]) = model();
    let root = (0..100).fold(a, |e, _| {
        let square = model.exprs.mul(e, e);
        model.exprs.add(square, b)
    });
    let printer = Printer::new(&model, Notation::Text, &[root]);
    let length: usize = printer.terms().map(|(_, value)| value.len()).sum();
    assert!(printer.expression(root).contains('$'));
    assert!((100..10_000).contains(&length), "{length}");
}

#[test]
fn numbers_are_short_and_read_back() {
    for (value, expected) in [(20.0, "20"), (-0.0, "0"), (0.1, "0.1"), (-1.5e-7, "-1.5e-7"), (100.0, "100")] {
        assert_eq!(number(&mut zmij::Buffer::new(), value), expected);
    }
}

#[test]
fn mathml_sets_paths_as_subscripts_and_keeps_names_as_text() {
    let (mut model, [a, b, _]) = model();
    (model.variables[backplane_ir::VarId(0)].name, model.variables[backplane_ir::VarId(1)].name) =
        ("p.tau".into(), "<b>".into());
    let negative = model.exprs.neg(b);
    let difference = model.exprs.intern(Node::Binary(Binary::Sub, a, negative));
    let expected = "<msub><mi>τ</mi><mtext>p</mtext></msub><mo>−</mo>\
        <mrow><mo>(</mo><mo form=\"prefix\">−</mo><mi>&lt;b&gt;</mi><mo>)</mo></mrow>";
    assert_eq!(print(&model, Notation::MathMl, difference), expected);
}
