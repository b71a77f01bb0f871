//! Choices and constraints, and the configurations that they leave.

use backplane::{Options, Sampling, Source, Space, Status};

use super::{explore, space};
use crate::support::*;

fn listed(space: &Space) -> Vec<String> {
    let row = |index| space.settings(index).iter().map(|(name, value)| format!("{name}={value}")).collect::<Vec<_>>();
    (0..space.rows().unwrap()).map(|index| row(index).join(" ")).collect()
}

const DRIVE: &str = "
    component Fan { param mass: kg = 1 }
    component Plain { param mass: kg = 2 }
    component Cooled {
        param copper: g = 3000
        param mass: kg = copper + (if fan == none then 0 else fan.mass)
        part fan = any(Fan(), none)
        vary copper in {3000, 5000}
        constraint fan == none implies copper < 4 kg
    }
    assembly Drive {
        param frame: kg = 1
        param mass: kg = frame + motor.mass
        part motor = any(Plain(), large = Cooled())
        vary frame in [1, 2] step 1
        constraint mass <= 7 kg
        metric total: kg = mass
    }";

#[test]
fn choices_within_an_alternative_count_only_where_it_is_taken() {
    let space = space(DRIVE);
    let expected = [
        "motor=Plain frame=1",
        "motor=Plain frame=2",
        "motor=large motor.fan=Fan motor.copper=3000 frame=1",
        "motor=large motor.fan=Fan motor.copper=3000 frame=2",
        "motor=large motor.fan=Fan motor.copper=5000 frame=1",
        "motor=large motor.fan=none motor.copper=3000 frame=1",
        "motor=large motor.fan=none motor.copper=3000 frame=2",
    ];
    assert_eq!(listed(&space), expected);
    let (table, _) = explore(&space, &Options::new());
    assert_eq!(table.rows().map(|row| row.metrics()[0]).collect::<Vec<_>>(), [3.0, 4.0, 5.0, 6.0, 7.0, 4.0, 5.0]);
    assert!((0..7).all(|index| space.source(index).load().unwrap().warnings().is_empty()));
}

#[test]
fn a_set_or_an_argument_fixes_a_choice() {
    let count = |text: &str, set: &[(&str, &str)]| {
        let source = set.iter().fold(Source::text("model.bp", text), |source, (name, value)| source.set(*name, *value));
        source.space(Sampling::default()).unwrap().count()
    };
    assert_eq!(count(DRIVE, &[("motor", "large")]), "5");
    assert_eq!(count(DRIVE, &[("motor", "large"), ("motor.copper", "5 kg")]), "1");
    let with = |more: &str| count(&format!("{DRIVE}\n{more}"), &[]);
    assert_eq!(with("assembly Rig { part drive = Drive(motor = Plain) }"), "2");
    assert_eq!(with("assembly Rig { part drive = Drive(frame = 2) }"), "3");
    assert_eq!(with("assembly Rig extends Drive(frame = 2, motor = large) {}"), "2");
    assert_eq!(with("assembly Rig extends Drive(frame = 2) { vary frame in {0, 9} }"), "4");
    assert_eq!(with("assembly Rig { part drive = Drive(frame = 2); vary drive.frame in {0, 9} }"), "4");
    assert_eq!(with("assembly Rig extends Drive { vary motor.copper in {1000} }"), "6");
    assert_eq!(with("assembly Rig { part drive[3] = Drive() }"), "343");
}

#[test]
fn a_configuration_outside_the_space_runs_with_a_warning() {
    let model = Source::text("model.bp", DRIVE).set("frame", "6").load().unwrap();
    assert_holds(&model.warnings()[0].to_string(), &["warning[constraint]", "constraint mass <= 7 kg"]);
}

#[test]
fn a_budget_over_a_hundred_parts_is_counted_without_listing() {
    let text = "
        component Box { param mass: kg = 0.1 }
        assembly Van {
            part slot[100] = any(Box(), none)
            constraint sum(if slot[k] == none then 0 else slot[k].mass for k in 0..100) <= LIMIT
        }";
    // The sums of the binomial coefficients up to 3, and up to 99.
    assert_eq!(space(&text.replace("LIMIT", "0.3 kg")).count(), "166751");
    assert_eq!(space(&text.replace("LIMIT", "9.95 kg")).count(), ((1_u128 << 100) - 1).to_string());
}

#[test]
fn a_choice_may_size_an_array_of_choices() {
    let text = "
        component Cell { param v: V = 1; vary v in {1, 2} }
        assembly Stack {
            param n: int = 1
            part cell[n] = Cell()
            vary n in [1, 3]
            constraint sum(cell[k].v for k in 0..n) == 3 V
        }";
    let expected =
        ["n=2 cell[0].v=1 cell[1].v=2", "n=2 cell[0].v=2 cell[1].v=1", "n=3 cell[0].v=1 cell[1].v=1 cell[2].v=1"];
    assert_eq!(listed(&space(text)), expected);
}

#[test]
fn values_of_every_type_keep_their_declared_unit() {
    let text = "
        resource Finish: {matt, gloss, raw}
        component Panel {
            param T: degC = 20; param sealed: bool = true; param finish: Finish = matt
            vary T in [-0.1, 283.05 K] step 5; vary sealed; vary finish in {raw, gloss}
            constraint (sealed or finish == raw) and T > 0 degC
        }";
    let rows = listed(&space(text));
    assert_eq!(
        (rows.len(), &*rows[0], &*rows[5]),
        (6, "T=4.9 sealed=false finish=raw", "T=9.9 sealed=true finish=gloss")
    );
}

#[test]
fn an_absent_part_drops_out_of_its_connections() {
    let text = "
        use electrical.*
        assembly Divider {
            part supply = ConstantVoltage(V = 12 V)
            part upper = Resistor(R = 2 Ohm)
            part lower = Resistor(R = 2 Ohm)
            part load = any(none, Resistor(R = 2 Ohm), ConstantCurrent(I = 1 A), Ground())
            part ground = Ground()
            supply.p -- upper.p
            upper.n -- load.p -- lower.p
            lower.n -- load.n -- supply.n -- ground.p
            metric v: V = final(lower.v)
        }";
    let (table, _) = explore(&space(text), &Options::new());
    let rows: Vec<_> = table.rows().collect();
    for (row, expected) in rows.iter().zip([6.0, 4.0, 7.0]) {
        assert_near(row.metrics()[0], expected, 1e-12);
    }
    assert_eq!(rows[3].status(), Status::Rejected);
    assert_holds(rows[3].reason(), &["unknown-name", "`load` is `Ground`"]);
}

#[test]
fn faults_of_a_space_are_located() {
    for (body, parts) in [
        ("vary k", &["`k` needs a range"][..]),
        ("vary k in [1 s, 2 s]", &["unit-mismatch"]),
        ("vary k in [2, 1]", &["this interval is empty"]),
        ("vary k in [1, 2, 3]", &["an interval has two ends", "{1, 2, 5}"]),
        ("vary k in [1, 2] step 0", &["must be positive"]),
        ("vary k + 1 m in {1}", &["this cannot be varied"]),
        ("constraint x > k", &["a constraint can only depend on parameters", "`require`"]),
        ("vary k in {1, 2}; constraint k > 1 m; constraint k < 2 m", &["no configuration", "k < 2 m"]),
        ("metric m: m = x", &["`final(…)`"]),
        ("metric m: m = integral(x)", &["unit-mismatch"]),
        ("metric m: m = max(final(x))", &["speaks of a whole run"]),
        ("metric status: m = k", &["a column `status`"]),
        ("minimize m: m = k", &["did you mean `minimise`?"]),
        ("part p = any(A(), A())", &["declared twice", "a label of its own"]),
        ("part p = any(A(), B()); constraint p.q > 0", &["the alternatives disagree"]),
        ("part p = any(A(), none); constraint p.z > 0", &["`A` has no `z`"]),
        ("part p = any(A(), none); vary p", &["a choice already"]),
        ("vary k in [1, 2]; if k > 1 m { constraint k < 2 m }", &["`k` shapes the design space"]),
    ] {
        let parts_of = "component A { param q: m = 1 }\ncomponent B { param q: s = 1 }";
        let text = format!("{parts_of}\ncomponent M {{ param k: m = 1; var x: m; x = k; {body} }}");
        let rows = Source::text("model.bp", text).space(Sampling::default()).and_then(|space| space.rows());
        assert_holds(&rows.expect_err(body).to_string(), &[parts, &["model.bp:3"]].concat());
    }
}

#[test]
fn one_configuration_warns_once_of_a_bad_range() {
    for (range, fault) in [
        ("[2, 1]", "this interval is empty"),
        ("[1, 2] step 0", "must be positive"),
        ("[1, 2] step 1e-12", "too many values"),
        ("{1, 1 m / 0}", "must be finite"),
    ] {
        let cell = format!("component Cell {{ param k: m = 1; var x: m; x = k; vary k in {range} }}");
        let model = load(&format!("{cell}\nassembly Pack {{ part cell[3] = Cell() }}"));
        let [warning] = model.warnings() else { panic!("{range}: {:?}", model.warnings()) };
        assert_holds(&warning.to_string(), &[fault, "model.bp:1", "`explore` cannot"]);
    }
}
