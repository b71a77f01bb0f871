//! What `check` refuses, what fails during a run, and that no text panics.

use super::*;
use crate::support::*;

/// A plant with further members, and a `Discrete` block that runs at time 1.
fn plant(members: &str, discrete: &str) -> String {
    format!(
        "class Main implements Plant {{ Real t = 0; Ramp a = new Ramp(t, 1, [0, 1]); {members} void Init() {{ a.Start(); }}
         void Composition() {{ go(a, , a) {{ Condition {{ t == 1; }} Discrete {{ t = 0; {discrete} }} }} }} }}"
    )
}

#[track_caller]
fn assert_fails(text: &str, code: &str, parts: &[&str]) {
    let error = source(text).load().and_then(|model| model.simulate(&Options::new().stop(5.0))).expect_err(text);
    assert_eq!(error.diagnostics().iter().map(|it| it.code()).collect::<Vec<_>>(), [code], "{error}");
    assert_holds(&error.to_string(), parts);
}

#[test]
fn classes_must_keep_to_the_signatures_of_their_interfaces() {
    assert_fails(
        "class A implements Assignment { void discrete() {} }",
        "interface",
        &["lacks the method `Discrete`", "spelling"],
    );
    assert_fails(
        "class A implements Assignment { int Discrete() { return 1; } }",
        "interface",
        &["differs in its types"],
    );
    assert_fails("class A extends A {}", "interface", &["inherits from itself"]);
    assert_fails("class A extends Plant { void Composition() {} }", "interface", &["`Plant` is not a class"]);
}

#[test]
fn objects_must_keep_to_the_counts_of_requires() {
    let system = "class S implements System { Main p = new Main(); void Init() {} }";
    assert_fails(&(plant("", "") + system), "requires", &["0 objects of type `Controller`", "at least 1"]);
    let own = "interface Pair { Requires rests[1..2]: Rest; } class A implements Pair { Rest[] all = {new Rest(), new Rest(), new Rest()}; }";
    assert_fails(own, "requires", &["3 objects of type `Rest`", "at most 2"]);
}

#[test]
fn a_controller_has_only_clocks() {
    for law in ["dot(x, 1) == -x;", "dot(x, 2) == 1;"] {
        let mode = format!("class Law implements Dynamic {{ real x; void Continuous() {{ {law} }} }}");
        let controller = plant("Law law = new Law();", "").replace("Plant", "Controller");
        assert_fails(&(mode + &controller), "clock-constraint", &[law.trim_end_matches(';')]);
    }
}

#[test]
fn blocks_stand_only_in_their_places() {
    for members in [
        "Invariant { t > 0; }",
        "Condition { true; }",
        "void f() { dot(t, 1) == 1; }",
        "void f() { go(a, , a) {} }",
        "void f() { pause(1); }",
        "void f() { Discrete {} }",
    ] {
        assert_fails(&plant(members, ""), "misplaced-block", &[members]);
    }
    let parallel = "class A implements ParallelAssignment { real x; void Discrete() { if (x > 0) x = 1; } }";
    assert_fails(parallel, "misplaced-block", &["only assignments"]);
    assert_fails(
        "class A implements Dynamic { real x; void Init() { Start(); } void Continuous() { x = 1; } }",
        "misplaced-block",
        &["changes a field"],
    );
}

#[test]
fn names_and_types_are_checked_even_in_code_that_never_runs() {
    assert_fails(&plant("real speed; void f() { sped = 1; }", ""), "unknown-name", &["did you mean `speed`?"]);
    assert_fails(
        &plant("real level() { return 1; } void f() { t = levels(); }", ""),
        "unknown-name",
        &["did you mean `level`?"],
    );
    assert_fails(&plant("void f() { t = a; }", ""), "type-mismatch", &["expected `Real`, found `Ramp`"]);
    assert_fails(&plant("Constant real k = 1;", "k = 2;"), "type-mismatch", &["`k` is constant"]);
    assert_fails(&plant("real f() { if (t > 0) return 1; }", ""), "missing-value", &["without returning"]);
    assert_fails(&plant("", "this.go(!);"), "type-mismatch", &["needs a composition `go(?)`"]);
    assert_fails(&plant("Ramp b = new Ramp(t);", ""), "type-mismatch", &["does not take 1 argument"]);
}

#[test]
fn what_cannot_be_translated_is_located() {
    assert_fails(&plant("Rest kept;", "kept = new Rest();"), "unsupported", &["cannot keep an object"]);
    assert_fails(&plant("Ramp none;", "none.rate = 1;"), "missing-value", &["is null"]);
    assert_fails(&plant("Main again = new Main();", ""), "limit", &["make each other"]);
    assert_fails(&plant("Main() { t = 2; }", ""), "initialisation", &["invariant of `a`"]);
    assert_fails(&plant("", "t = [0, Inf];"), "not-finite", &["endless"]);
}

#[test]
fn faults_of_a_run_name_their_time_and_place() {
    assert_fails(
        &plant("int i; real[] xs = {1, 2};", "xs[i] = 0; i++;"),
        "assertion",
        &["t = 3 s", "outside an array of 2"],
    );
    assert_fails(&plant("int i;", "i++; t = i || t = i * i;"), "assertion", &["t = 1 s", "in parallel"]);
    let both =
        "class Main { Real x = 0; void Init() { new Ramp(x, 1, [0, 9]).Start(); new Ramp(x, 2, [0, 9]).Start(); } }";
    assert_fails(both, "assertion", &["two running equations"]);
}

#[test]
fn damaged_text_never_panics() {
    let text = plant(
        "int[] xs = {1, 2}; int i; real f(real u) { for (int x : xs) u += x; return u; }",
        "xs[i] = round(f([1, 2])); pause(1);",
    );
    let (words, mut random): (Vec<&str>, _) =
        (text.split_inclusive([' ', '(', ')', ';', ',', '[', ']']).collect(), fastrand::Rng::with_seed(1));
    let mut refused = 0;
    for _ in 0..400 {
        let mut damaged = words.clone();
        damaged[random.usize(..words.len())] = words[random.usize(..words.len())];
        refused += usize::from(source(&damaged.concat()).load().is_err());
    }
    assert!((200..400).contains(&refused), "{refused}");
    assert_fails(&format!("class A {{ real x = {}1; }}", "(".repeat(9_999)), "limit", &["nested"]);
}
