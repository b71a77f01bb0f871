//! The specification's restrictions. Each case is a model that breaks one, and a change that makes it legal.

use super::*;

const LEADS: &str = "connector Lead Real u; flow Real j; end Lead; connector In = input Real;
    connector Out = output Real; block Unit Out y = 1; end Unit; block Sink In u; end Sink;";

/// `body` holds `wrong` once, and runs with `right` in its place.
#[track_caller]
fn only_with(body: &str, [wrong, right]: [&str; 2], said: &str) {
    let model = |body: &str| format!("{LEADS} model Rig Real t = time;\n{body} end Rig;");
    refuse(&model(body), &[said, "model.mo:"]);
    expect(&model(&body.replacen(wrong, right, 1)), &[("t", 1.0, 1.0)]);
}

#[test]
fn each_kind_of_class_has_its_contents_and_its_bases() {
    only_with("record Tank Real h; equation h = 1; end Tank; Tank a;", ["record", "model"], "cannot have equations");
    only_with("package K parameter Real g = 1; end K; Real y = K.g;", ["parameter", "constant"], "and constants");
    only_with("model A Real h = 1; end A; block B extends A; end B; B b;", ["block", "model"], "derived from a model");
    only_with("type Gear = enumeration(low, max); Gear g = Gear.low;", ["max", "top"], "an attribute");
    only_with("Real Integer = 2;", ["Integer", "whole"], "predefined type");
    only_with("model A Real h = 1; end A; extends A; Real h = 2;", ["2", "1"], "declarations differ");
    only_with("replaceable model A end A; extends A;", ["replaceable", ""], "is replaceable");
}

#[test]
fn names_reach_only_what_is_open_to_them() {
    only_with("model A protected Real h = 1; end A; A a; Real y = a.h;", ["protected", ""], "is protected in `A`");
    only_with("model A protected Real h = 1; end A; A a(h = 2);", ["protected", ""], "cannot be modified from outside");
    only_with("parameter Real k = 1; model A Real h = k; end A; A a;", ["parameter", "constant"], "not a constant");
    only_with("Unit a if true; Real y = a.y;", ["if true", ""], "is conditional");
    only_with("Real h[Boolean] = {1, 2}; Real y = h[1];", ["h[1]", "h[true]"], "must be a Boolean");
    only_with("model A outer Integer n; end A; inner Real n = 1; A a;", ["Integer", "Real"], "cannot stand for");
}

#[test]
fn final_and_constraints_hold_against_modifications() {
    only_with("model A final parameter Real k = 1; end A; A a(k = 2);", ["final", ""], "is final");
    only_with("type Mass = Real(final unit = \"kg\"); Mass m(unit = \"g\") = 1;", ["\"g\"", "\"kg\""], "is final");
    only_with("Real h(start = 1, start = 2) = 1;", ["start", "min"], "modified twice");
    let swap = "block Two Out y = 2; end Two; block Mute end Mute;
        model A replaceable Unit part; end A; A a(redeclare Mute part);";
    only_with(swap, ["Mute part", "Two part"], "it has no `y`");
    let fixed = "block Two Out y = 2; end Two; model A /**/ Unit part; end A; A a(redeclare Two part);";
    only_with(fixed, ["/**/", "replaceable"], "not replaceable");
}

#[test]
fn connectors_are_balanced_and_a_signal_has_one_source() {
    only_with("connector C Real u = 1, w = 2; flow Real j; end C; C c;", [", w = 2", ""], "as many flows");
    only_with("block B Lead a(u = 1); end B; B b;", ["block", "model"], "an input or an output");
    let two = "Unit a, b; Sink s; equation connect(a.y, s.u); connect(b.y, s.u);";
    only_with(two, ["connect(b.y, s.u);", ""], "two sources of a signal, `b.y` and `a.y`");
}

#[test]
fn functions_and_statements_keep_to_their_rules() {
    let function = |body| format!("function f input Real u; output Real y; {body} end f; Real y = f(time);");
    only_with(&function("algorithm u := 1; y := u;"), ["u := 1;", ""], "cannot be assigned");
    only_with(&function("/**/ Real w; algorithm y := u;"), ["/**/", "protected"], "public in a function");
    only_with("Real y; algorithm y := 1; break;", ["break;", ""], "only stand in a loop");
    only_with("Real y = delay(t, t);", ["t, t", "t, t / 2, 1"], "cannot change during a run");
    only_with("Real a[2], b[3] = {1, 2, 3}; equation for k loop a[k] = b[k]; end for;", ["a[2]", "a[3]"], "run over");
}

#[test]
fn an_iterator_takes_its_range_from_its_subscripts() {
    let text = "model M type Side = enumeration(left, right); Real a[Side, 3], total = sum(a[Side.right, k] for k);
        equation for side, k loop a[side, k] = Integer(side) * k * time; end for; end M;";
    expect(text, &[("total", 1.0, 12.0)]);
}

#[test]
fn an_outer_function_is_the_inner_one() {
    let text = "function double input Real u; output Real y = 2 * u; end double;
        function triple input Real u; output Real y = 3 * u; end triple;
        model Part outer function law = double; Real y = law(time); end Part;
        model M inner function law = triple; Part part; end M;";
    expect(text, &[("part.y", 1.0, 3.0)]);
}

#[test]
fn a_loop_of_overdetermined_scalars_is_cut() {
    let text = "type Phase extends Real;
          function equalityConstraint input Phase a, b; output Real gap[0]; end equalityConstraint;
        end Phase;
        connector Line Phase phase; end Line;
        model Link Line a, b; equation Connections.branch(a.phase, b.phase); a.phase = b.phase; end Link;
        model M Link first, second; equation Connections.root(first.a.phase); first.a.phase = 5 * time;
          connect(first.b, second.a); connect(second.b, first.a); end M;";
    expect(text, &[("second.b.phase", 1.0, 5.0)]);
}
