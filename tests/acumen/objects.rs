//! Objects that are created, moved and terminated, and their columns.

use super::*;

const FAMILY: &str = "
    class Timer (left)
      private left' = 0 end
      left' [=] -1;
      if left <= 0 terminate self end;
      for child = children child.left [=] 0.75 end
    end
    class Main (simulator)
      private old = create Timer (2); young = create Timer (1.5); moved = false; count = 0 end
      if simulator.time >= 1 && not(moved) move young old; moved = true end;
      count [=] sum 1 for child in self.children if true
    end";

#[test]
fn a_parents_law_holds_over_a_moved_child_until_the_grandparent_adopts_it() {
    let trace = run(FAMILY, 3.0);
    let at = |name, time| value_at(&trace, name, time);
    assert_eq!([0.5, 1.5, 2.5, 3.0].map(|time| at("count", time)), [2.0, 1.0, 1.0, 0.0]);
    for (time, left) in [(0.75, 0.75), (1.0, 0.75), (1.75, 0.75), (2.5, 0.25)] {
        assert_near(at("young.left", time), left, 1e-9);
    }
    assert!(at("old.left", 2.25).is_nan() && at("young.left", 3.0).is_nan());
}

#[test]
fn cells_are_empty_while_their_object_does_not_exist() {
    let folder = Folder::with_model("");
    folder.write(
        "model.acm",
        r#"model Flash(until) = initially colour = "red"
           model Main(simulator) = initially n = 0
           always if simulator.time >= n + 1 then create Flash(n + 1.5), n+ = n + 1 noelse,
             foreach c in children do if simulator.time >= c.until then terminate c noelse"#,
    );
    let printed = folder.run("simulate model.acm --stop 2 --interval 1 --var *.colour", 0).out;
    assert_eq!(printed, "time,Flash#1.colour,Flash#2.colour\n0,,\n1,,\n1,red,\n1.5,red,\n1.5,,\n2,,\n2,,red\n");
    assert_holds(&folder.run("simulate model.acm --stop 2 --var Flash#3.*", 2).err, &["no variable matches"]);
    folder.run("simulate model.acm --stop 2 -o report.html", 0);
    assert_holds(&folder.read("report.html"), &["Flash#2.colour"]);
}

#[test]
fn an_object_is_named_by_its_holder_until_another_takes_its_place() {
    let text = "model Box(v) = \n".to_string()
        + &main_of("box = create Box(1)", "if simulator.time >= 1 && box.v == 1 then box+ = create Box(2) noelse");
    let trace = run(&text, 2.0);
    assert_eq!([0.5, 1.5].map(|time| value_at(&trace, "box.v", time)), [1.0, 2.0]);
    assert!(value_at(&trace, "Box#1.v", 0.5).is_nan());
    assert_eq!(last(&trace, "Box#1.v"), 1.0);
}

#[test]
fn cells_that_divide_double_in_number() {
    let text = "
        model Cell() = initially size = 1, size' = 0
        always size' = size, if size >= 2 then create Cell(), create Cell(), terminate self noelse
        model Main(simulator) = initially create Cell(), mass = 0, n = 0
        always mass = sum c.size for c in children, n = length(children)";
    let trace = run(text, 5.0);
    assert_eq!(last(&trace, "n"), 128.0);
    assert_near(last(&trace, "mass"), 5f64.exp(), 1e-5);
}

#[test]
fn objects_that_idle_through_a_long_instant_still_answer_their_parent() {
    let text = "model Echo() = initially heard = 0, said = 0 always if said < heard then said+ = heard noelse\n"
        .to_string()
        + &main_of(
            "n = 0, echo = create Echo(), at = 0",
            "if n < 300 then create Echo(), n+ = n + 1 noelse,
             if n == 100 then echo.heard+ = 1 noelse,
             if echo.said == 1 && at == 0 then at+ = n noelse",
        );
    assert_eq!(last(&run(&text, 0.25), "at"), 102.0);
    assert_eq!(Source::text("model.acm", text).load().unwrap().check().unwrap().variables, 2 + 2 * 301);
}

#[test]
fn classes_are_values() {
    let text = "model Cat() = initially legs = 4 model Hen() = initially legs = 2, eggs = 1\n".to_string()
        + &main_of(
            "legs = 0, hens = 0, layers = 0",
            "if length(children) == 0 then foreach kind in (Cat, Hen, Hen) do create kind() noelse,
             legs = sum c.legs for c in children,
             hens = sum 1 for c in children if c.modelName == type(Hen),
             layers = sum 1 for c in children if c?eggs",
        );
    assert_eq!(["legs", "hens", "layers"].map(|name| last(&run(&text, 1.0), name)), [8.0, 2.0, 2.0]);
}

#[test]
fn includes_are_read_once_and_relative_to_their_file() {
    let folder = Folder::with_model("");
    folder.write("lib/a.acm", "#include \"b.acm\"\nmodel A() = initially b = create B()");
    folder.write("lib/b.acm", "#include \"a.acm\"\nmodel B() = initially x = 7");
    folder.write(
        "top.acm",
        "#include \"lib/a.acm\"\n#include \"lib/b.acm\"\nmodel Main(s) = initially a = create A(), k = 1",
    );
    assert_eq!(folder.run("simulate top.acm --stop 0 --set k=3", 0).out, "time,k,a.b.x\n0,3,7\n");
}
