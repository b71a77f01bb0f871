//! No text makes the front end panic, overflow its stack or fail in silence.

use super::{design, read};

#[test]
fn deep_nesting_is_an_error_and_a_long_sum_is_not() {
    // The facade reads on a large stack too; unoptimised frames outgrow that of a test.
    std::thread::Builder::new().stack_size(16 << 20).spawn(nest_deeply).unwrap().join().unwrap();
}

fn nest_deeply() {
    let deep = |open: &str, close: &str| format!("{}x{}", open.repeat(5_000), close.repeat(5_000));
    let products = deep("x * ", "");
    for right in [deep("(", ")"), deep("- ", ""), deep("x^", ""), deep("if true then 1 else ", ""), products] {
        let errors = read(Some(&format!("component A {{ var x: real; x = {right} }}")), None, &[]).errors;
        assert_eq!(errors.iter().map(|error| error.code).collect::<Vec<_>>(), ["limit"]);
    }
    let blocks = format!("component A {{ {} }}", deep("if true { ", " }"));
    assert_eq!(read(Some(&blocks), None, &[]).errors[0].code, "limit");
    let model = design(&format!("component A {{ var x: real; x = {} }}", deep("2 * x - ", ""))).model;
    assert!(model.exprs.depth(model.equations[0].rhs) < 30);
}

#[test]
fn a_long_chain_of_parameters_needs_no_recursion_unless_it_shapes_the_model() {
    let chain: String = (1..5_000).map(|k| format!("param p{k}: int = p{} + 1\n", k - 1)).collect();
    assert_eq!(design(&format!("component A {{ param p0: int = 0\n{chain} }}")).model.variables.len(), 5_000);
    let shaping = format!("component A {{ param p0: int = 0\n{chain} var x[p4999]: m }}");
    assert_eq!(read(Some(&shaping), None, &[]).errors[0].code, "limit");
}

#[test]
fn damaged_models_get_located_errors() {
    let mut random = fastrand::Rng::with_seed(7);
    let texts = [include_str!("checking.bp"), include_str!("building.bp"), include_str!("syntax.bp")];
    let models = texts.iter().flat_map(|text| text.split("// ---\n")).filter(|model| !model.contains("1e6"));
    let domains = backplane_domains::NAMES.iter().filter_map(|name| backplane_domains::source(name));
    let models: Vec<&str> = models.chain(domains).collect();
    for _ in 0..3_000 {
        let lines = models[random.usize(..models.len())].lines().filter_map(|line| line.split("//").next());
        let text = lines.collect::<Vec<_>>().join("\n");
        let mut pieces: Vec<&str> = text.split_inclusive(|c: char| !c.is_alphanumeric()).collect();
        for _ in 0..random.usize(1..4) {
            let (at, other) = (random.usize(..pieces.len()), random.usize(..pieces.len()));
            pieces[at] = ["", pieces[other], pieces[other]][random.usize(..3)];
        }
        let outcome = read(Some(&pieces.concat()), None, &[]);
        for error in &outcome.errors {
            let located = error.labels.first().and_then(|label| outcome.sources.text(label.span));
            assert!(located.is_some() && error.hint.is_some(), "{error:?}");
        }
    }
}
