//! Models that are refused, and runs that are stopped.

use super::*;

#[track_caller]
fn assert_fails(text: &str, code: &str, said: &str) {
    let error = try_run(text, Options::new().stop(2.0)).expect_err(text);
    assert_eq!(error.diagnostics()[0].code(), code, "{error}");
    assert_holds(&error.to_string(), &[said, "model.acm:"]);
}

#[test]
fn the_rules_refuse_what_no_run_could_mend() {
    let part = |main: &str| format!("model A(k) = initially speed = 0\n{main}");
    assert_fails("class A () end", "unknown-name", "no class `Main`");
    assert_fails("class Main () end", "type-mismatch", "one parameter");
    assert_fails("class A () end class A () end class Main (s) end", "duplicate-name", "`A` is declared twice");
    assert_fails(&main_of("speed = 0", "if false then speed = sped noelse"), "unknown-name", "did you mean `speed`");
    assert_fails(&main_of("x' = 0", "x' = 1"), "unknown-name", "integrates `x`");
    assert_fails(&main_of("x = 0", "x = 1, x = 2"), "write-conflict", "two assignments");
    assert_fails(&part(&main_of("a = create B(1)", "")), "unknown-name", "no class `B`");
    assert_fails(&part(&main_of("a = create A()", "")), "type-mismatch", "one argument for each");
    assert_fails(&part(&main_of("a = create A(1)", "if false then a.sped = 1 noelse")), "unknown-name", "`A` has no");
    assert_fails("model A() = initially create A() model Main(s) = initially create A()", "limit", "without end");
    assert_holds(&backplane::explain("limit").unwrap(), &["Begets(c, e) <- Begets(c, d)"]);
}

#[test]
fn what_is_not_supported_is_refused_by_name() {
    assert_fails("<?xml version=\"1.0\"?><Component/>", "unsupported", "OpenMETA");
    assert_fails(&main_of("x = [1..2]", ""), "unsupported", "intervals");
    assert_fails(&main_of("x = 1", "if x > 0 then x = 1"), "syntax", "`noelse`");
    assert_fails(&main_of(&format!("x = {}1", "(".repeat(5_000)), ""), "limit", "nested");
    assert_holds(&Folder::with_model(DECAY).run("simulate model.bp --solver euler", 2).err, &["Acumen"]);
}

#[test]
fn a_run_stops_at_what_only_its_values_show() {
    let later = |action: &str| {
        let always = format!("if simulator.time > 1 then {action} noelse");
        "model A() = initially x = 0\n".to_string() + &main_of("v = (1, 2), n = 0, a = create A()", &always)
    };
    assert_fails(&later("n+ = v(2)"), "index-range", "at t = 1 s a vector of 2 has no element 2");
    assert_fails(&later("v+ = v + (1, 2, 3)"), "type-mismatch", "not a vector of 3");
    assert_fails(&later("n+ = n + 1"), "no-fixpoint", "--solver euler");
    assert_fails(&later("n+ = 1, n+ = 2"), "write-conflict", "`n`");
    assert_fails(&later("n = n + 1"), "dependency-cycle", "`n`");
    assert_fails(&later("match n with [1 -> ]"), "missing-value", "no case for 0");
    assert_fails(&later("terminate a, n+ = a.x"), "missing-value", "`a` has been terminated");
    assert_fails(&later("move a a"), "locality", "below itself");
    assert_fails(&later("v+ = (v, v)"), "limit", "elements");
    assert_fails(
        "class A (up) up.x = 1 end class Main (s) private x = 0; create A (self) end end",
        "locality",
        "child",
    );
}

#[test]
fn a_runaway_create_stops_at_a_limit() {
    let doubling = "model A() = always create A() model Main(s) = initially create A()";
    assert_fails(doubling, "limit", "more than 100000 objects");
    assert_fails("model A() = model Main(s) = always create A()", "limit", "still being created");
}

#[test]
fn no_damaged_text_panics() {
    let (mut random, text) = (fastrand::Rng::with_seed(3), include_str!("../../examples/acumen/ping_pong.acm"));
    let refused = (0..150).filter(|_| {
        let start = random.usize(..text.len() - 9);
        let damaged = [
            &text[..start],
            ["", "(", "'", "]", "+", "\"", "x"][random.usize(..7)],
            &text[start + random.usize(..9)..],
        ];
        try_run(&damaged.concat(), Options::new().stop(0.1)).is_err()
    });
    assert!(refused.count() > 50);
}
