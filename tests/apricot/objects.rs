//! Classes, methods, arrays, loops and functions, both during construction and within switches.

use backplane::{Options, Source};

use super::*;
use crate::support::*;

/// Runs `body` at time 1, with `u` = 3 as a value that only the run knows, and also with `u` as a constant.
#[track_caller]
fn assert_computes(classes: &str, body: &str, expected: f64) {
    let text = format!(
        "{classes} class Main implements Plant {{
            Real t = 0, early = 0, late = 0;
            Ramp a = new Ramp(t, 1, [0, 1]); Rest b = new Rest();
            real f(real u) {{ {body} }}
            void Init() {{ early = f(3); a.Start(); }}
            void Composition() {{ go(a, , b) {{ Condition {{ t == 1; }} Discrete {{ late = f(3 * t); }} }} }}
        }}"
    );
    assert_last(&run(&text, 2.0), &[("early", expected), ("late", expected)]);
}

#[test]
fn the_built_in_functions_have_their_values() {
    let cases = [
        ("round(u - 0.5) + 10 * round(u - 2.6) + 100 * round(0.5 - u)", -297.0),
        ("10 * div(-2 - u, 2) + div(u + 2, 2)", -18.0),
        ("fld(-2 - u, 2)", -3.0),
        ("10 * rem(-2 - u, 3) + mod(-2 - u, 3) + 100 * ((u + 4) % 4)", 281.0),
        ("gcd(-4 * u, 18, 30) + 100 * lcm(u, 4, -10)", 5994.0),
        ("gamma(u + 2)", 120.0),
        ("erf(u / 3)", 0.842_700_792_949_715),
        ("abs(-u) * sign(-u) + floor(u + 0.5) * ceil(u + 0.5)", 9.0),
        ("hypot(u, 4) + root(9 * u, 3) + pow(2, u) + sqrt(3 * u)", 19.0),
        ("log(2, u + 5) + log(exp(u))", 6.0),
        ("cot(u) * tan(u) + sec(u) * cos(u) + csc(u) * sin(u)", 3.0),
        ("max(1, u, 2) + min(u, Inf)", 6.0),
        ("(u in [1, 3] xor u in [3, 5]) or !(u < Inf) ? 1 : 7 / 2", 3.5),
    ];
    for (formula, expected) in cases {
        assert_computes("", &format!("return {formula};"), expected);
    }
}

#[test]
fn loops_and_early_exits_run_also_where_their_tests_depend_on_the_run() {
    assert_computes("", "real sum = 0; for (int i = 1; i <= u; i++) sum += i; return sum;", 6.0);
    assert_computes("", "int n = 0; while (u > 0.5) { u /= 2; n++; } return n;", 3.0);
    assert_computes("", "real[] a = {1, 2, 4, 8}; for (real x : a) { if (x > u) return x; } return 0;", 4.0);
    let body = "real sum = 0; for (int i = 0; i < 9; i++) { if (i == u) continue; if (i > u + 2) break; sum += i; } return sum;";
    assert_computes("", body, 12.0);
    assert_computes("", "if (u <= 1) return 1; return u * f(u - 1);", 6.0);
}

#[test]
fn arrays_are_indexed_nested_and_appended_to() {
    assert_computes(
        "",
        "real[] a = new real[5]; a[floor(u)] = 7; a[1] = 2; return a[floor(u)] + a[floor(u) - 2] + size(a);",
        14.0,
    );
    assert_computes("", "int[][] a = {{1, 2}, {3, 4, 5}}; return a[1][floor(u) - 1] * size(a[0]);", 10.0);
    assert_computes("", "real[] a; a = a.append(u); a = a.append(2); return a[0] * size(a);", 6.0);
}

#[test]
fn a_call_reaches_the_method_of_the_objects_own_class() {
    let classes = "
        interface Shape { real area(); }
        abstract class Scaled implements Shape {
            real k = 1;
            Scaled(real k) { this.k = k; }
            real twice() { return 2 * area(); }
        }
        class Square extends Scaled { Square() { this(2); } Square(real k) { super(k); } real area() { return k * k; } }
        class Frame extends Square { real hole = k / 2; real area() { return super.area() - hole; } }";
    assert_computes(classes, "Scaled s = new Square(u); if (u > 2) s = new Frame(); return s.twice();", 6.0);
    assert_computes(classes, "Scaled s = new Square(u); if (u > 4) s = new Frame(); return s.twice();", 18.0);
}

#[test]
fn mathematic_variables_are_shared_and_primitive_ones_copied() {
    let classes = "class Box { Real shared; real copied; Box(Real a, real b) { shared = a; copied = b; }
                               void bump() { shared += 1; copied += 1; } }";
    assert_computes(classes, "Real a = u; Real b = u; new Box(a, b).bump(); return 10 * a + b;", 43.0);
}

#[test]
fn a_field_follows_the_object_that_a_switch_gives_it() {
    let text = "class Tank { real level = 0; }
        class Main implements Plant {
            Real t = 0; Ramp a = new Ramp(t, 1, [0, 1]);
            Tank left = new Tank(), right = new Tank(), current = left;
            void Init() { a.Start(); }
            void Composition() { tick(a, , a) { Condition { t == 1; }
                Discrete { t = 0; current.level += 1; current = current == left ? right : left; } } }
        }";
    assert_last(&run(text, 5.5), &[("left.level", 3.0), ("right.level", 2.0)]);
}

#[test]
fn a_set_field_shapes_what_is_constructed_from_it() {
    let text = "class Cell { Real x = 0; real rate = 1; Ramp up; Cell() { up = new Ramp(x, rate, [0, Inf]); up.Start(); } }
        class Main { int n = 1; Cell[] cells = new Cell[n]; Main() { for (int i = 0; i < n; i++) cells[i] = new Cell(); } }";
    let source = source(text).set("n", "3").set("cells[2].rate", "5").set("cells[1].x", "10");
    let trace = run_with(source, Options::new().stop(2.0));
    assert_last(&trace, &[("cells[0].x", 2.0), ("cells[1].x", 12.0), ("cells[2].x", 10.0)]);
}

#[test]
fn packages_lie_in_folders_and_a_file_becomes_a_part() {
    let folder = Folder::with_model(
        "use \"src/app/Main.apr\" as Lag
         assembly Top {\n output y: real\n part lag = Lag(tau = 2, u = 3)\n lag.x -> y\n }",
    );
    folder.write(
        "src/app/Main.apr",
        "package app; import com.fofo.apricot.*; import laws.linear.*;
         class Main { Real u = 1, x = 0; real tau = 1; Dynamic law = new Decay(x, u, tau); void Init() { law.Start(); } }",
    );
    folder.write(
        "src/laws/linear/Decay.apr",
        "package laws.linear; import com.fofo.apricot.Dynamic;
         class Decay implements Dynamic { Real x, u; real tau; Decay(Real x, Real u, real tau) { this.x = x; this.u = u; this.tau = tau; }
             void Continuous() { dot(x, 1) == (u - x) / tau; } }",
    );
    let alone = run_with(Source::file(folder.path("src/app/Main.apr")), Options::new());
    assert_last(&alone, &[("x", 1.0 - (-1f64).exp())]);
    assert_last(
        &run_with(Source::file(folder.path("model.bp")), Options::new()),
        &[("y", 3.0 - 3.0 * (-0.5f64).exp())],
    );

    folder.write("src/laws/linear/Decay.apr", "package laws; class Decay {}");
    assert_holds(
        &folder.run("check src/app/Main.apr", 1).err,
        &["error[import]", "does not define `laws.linear.Decay`"],
    );
}
