//! Models that carry their errors: `//~ code words` on a line expects that error there, with those words in its text.
//! A line of `// ---` separates two models.

use backplane_ir::Diagnostic;

use super::read;

fn says(error: &Diagnostic, words: &str) -> bool {
    let labels = error.labels.iter().map(|label| &label.text);
    labels.chain([&error.message, &error.instance]).chain(&error.hint).any(|text| text.contains(words))
}

fn check(models: &str) {
    for model in models.split("// ---\n") {
        let outcome = read(Some(model), None, &[]);
        let annotations = model.lines().zip(1..).flat_map(|(text, line)| text.split("//~ ").skip(1).zip([line; 9]));
        let expected: Vec<_> = annotations.map(|(text, line)| (line, text.trim().split_once(' ').unwrap())).collect();
        let line = |error: &Diagnostic| outcome.sources.location(error.labels[0].span).unwrap().line;
        let found: Vec<_> = outcome.errors.iter().map(|error| (line(error), error.code)).collect();
        let wanted: Vec<_> = expected.iter().map(|&(line, (code, _))| (line, code)).collect();
        assert_eq!(found, wanted, "{model}\n{:#?}", outcome.errors.iter().map(|e| &e.message).collect::<Vec<_>>());
        for (error, (_, (_, words))) in outcome.errors.iter().zip(expected) {
            assert!(says(error, words) && error.hint.is_some(), "{error:#?} should say {words}");
        }
    }
}

#[test]
fn syntax_errors_are_all_found_in_one_run() {
    check(include_str!("syntax.bp"));
}

#[test]
fn definitions_are_checked() {
    check(include_str!("checking.bp"));
}

#[test]
fn instances_are_checked() {
    check(include_str!("building.bp"));
}

#[test]
fn a_bad_request_is_a_usage_error() {
    let text = "use electrical.*\nresource Mode: {eco, boost}\ncomponent Plant {\n input mode: Mode = eco
        param n: int = 2; var x[n]: m; output y: V; part r = Resistor(); part s = SignalVoltage(); y -> s.u }";
    let cases = [
        ("r.RR", "1", "did you mean `r.R`"),
        ("R", "1", "`r.R`"),
        ("x", "1", "`x[0]`, `x[1]`"),
        ("r.R", "1 V", "a number in `Ohm`"),
        ("r.R", "1 kOhn", "`kOhm`"),
        ("n", "2.5", "whole number"),
        ("mode", "bost", "`boost`"),
        ("s.u", "1", "driven"),
    ];
    for (path, value, words) in cases {
        let errors = read(Some(text), None, &[(path, value)]).errors;
        assert!(matches!(&errors[..], [error] if error.code == "usage" && says(error, words)), "{errors:#?}");
    }
    for (text, model, words) in [(Some(text), "Plan", "`Plant`"), (None, "Spring", "`rotational.Spring`")] {
        let errors = read(text, Some(model), &[]).errors;
        assert!(matches!(&errors[..], [error] if error.code == "usage" && says(error, words)), "{errors:#?}");
    }
}
