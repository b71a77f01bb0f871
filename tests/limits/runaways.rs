//! Small texts that ask for far too much, or that the fuzzer found to break a reader.

use super::cases::{MAIN, calling, chain};
use super::*;

#[track_caller]
fn assert_refused(name: &str, text: &str, said: &[&str]) {
    let folder = Folder::with_model("");
    folder.write(name, text);
    assert_holds(&refusal(&folder, &format!("simulate {name} -o trace.csv")).unwrap(), said);
}

#[test]
fn arrays_within_arrays_are_not_built_to_the_end() {
    let bp = "component B { var x[100000]: real } component A { part b[10000] = B() }";
    assert_refused("m.bp", bp, &["error[limit]", "variables", "m.bp:1:19"]);
    let modelica = "model B Real x[100000]; end B; model A B b[10000]; end A;";
    assert_refused("m.mo", modelica, &["error[limit]", "variables", "m.mo:1:14"]);
    assert_refused("m.bp", "use planar.*\ncomponent A { port p[2000000]: Frame }", &["error[limit]", "variables"]);
}

#[test]
fn parts_that_double_at_each_level_end_at_the_limit() {
    let bp = "component A { param n: int = 60; part a[min(2 * n, 2)] = A(n = n - 1) }";
    assert_refused("m.bp", bp, &["error[limit]", "parts"]);
    let classes =
        chain(60, |k, before| format!("class A{k} {{ A{before} a = new A{before}(), b = new A{before}(); }}"));
    assert_refused("m.apr", &format!("class A0 {{ Real x = 1; }} {classes}"), &["error[limit]", "steps"]);
}

#[test]
fn a_modelica_array_is_measured_before_it_is_made() {
    for value in ["a[fill(1, 100000), fill(1, 100000)]", "{ones(100000) for i in 1:100000}", "ones(900, 900) ^ 2"] {
        let text = format!("model M constant Real a[1, 1] = {{{{1}}}}; Real x = sum({value}); end M;");
        assert_refused("m.mo", &text, &["error[limit]", "m.mo:1:"]);
    }
    let angle = "type Angle extends Real; function equalityConstraint input Angle a, b;
        output Real residue[18446744073709551615]; end equalityConstraint; end Angle;";
    assert_refused("m.mo", &format!("{angle} connector C Angle a; Real v; end C; model M C c; end M;"), &["[limit]"]);
}

#[test]
fn a_modelica_function_that_never_ends_during_a_run_is_named() {
    let text = calling("algorithm while x >= 0 loop end while;", "time");
    assert_refused("m.mo", &text, &["t = 0 s", "`f` fails: this loop has not ended"]);
}

#[test]
fn least_squares_of_an_infinite_matrix_are_refused() {
    let body = r#"protected Real a[2, 2] = [x, 0; 1, 1], b[2] = {1, 2}; Integer rank;
        external "FORTRAN 77" dgelsy(2, 2, 1, a, 2, b, 2, 0, 1e-12, rank, 0, 0, 0);"#;
    assert_refused("m.mo", &calling(body, "1 / 0"), &["least-squares"]);
}

#[test]
fn an_acumen_class_that_is_repeated_gives_one_error_for_each_repeat() {
    let text = format!("{} {MAIN} x = 0", "model A() = initially x = 0\n".repeat(50));
    assert_eq!(backplane::Source::text("m.acm", text).load().unwrap_err().diagnostics().len(), 49);
}

#[test]
fn acumen_values_are_measured_as_they_grow() {
    let doubled = chain(60, |k, before| format!(", a{k} = (a{before}, a{before})"));
    for value in [format!("let a0 = 1 {doubled} in a60"), "trans((1:100000, 1:100000)) * (1:100000, 1:100000)".into()] {
        assert_refused("m.acm", &format!("{MAIN} x = {value}"), &["error[limit]", "1000000 elements"]);
    }
    let herd = format!("model A() = initially x = 1:900000 {MAIN} n = 0 always foreach i in 1:10000 do create A()");
    assert_refused("m.acm", &herd, &["error[limit]", "elements that it assigns"]);
}

#[test]
fn files_may_use_each_other_but_a_class_cannot_extend_itself() {
    let folder = Folder::with_model("use \"other.bp\"\ncomponent A { part b = B() }");
    folder.write("other.bp", "use \"model.bp\"\ncomponent B {}");
    folder.write("m.acm", format!("#include \"m.acm\"\n{MAIN} x = 1"));
    folder.run("check model.bp", 0);
    folder.run("check m.acm", 0);
    assert_refused("m.bp", "component A extends B {} component B extends A {}", &["itself", "m.bp:1:"]);
    assert_refused("m.mo", "model A extends B; end A; model B extends A; end B;", &["itself", "m.mo:1:"]);
    assert_refused("m.apr", "class A extends B {} class B extends A {}", &["itself", "m.apr:1:"]);
}
