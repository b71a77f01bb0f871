//! Acumen models as parts of an assembly.

use super::*;

/// Counts the whole units that flow in, each an object that lives for a second.
const METER: &str = "
    model Token() = initially age = 0, age' = 0 always age' = 1, if age >= 1 then terminate self noelse
    model Main(simulator) = initially rate = 1, total = 0, total' = 0, counted = 0, alive = 0, busy = false, pair = (0, 0)
    always
      total' = rate, alive = length(children), busy = alive > 0, pair = (rate, total),
      if total >= counted + 1 then create Token(), counted+ = counted + 1 noelse";

fn simulate(assembly: &str, options: Options) -> Trace {
    let folder = Folder::with_model(format!("use \"meter.acm\" as Meter\n{assembly}"));
    folder.write("meter.acm", METER);
    Source::file(folder.path("model.bp"))
        .load()
        .unwrap()
        .simulate(&options.interval(0.25).rtol(1e-9).atol(1e-11))
        .unwrap()
}

#[test]
fn a_loop_through_a_part_is_closed_at_every_moment() {
    let assembly = "
        component Valve { input total: real; output rate: real; rate = 4 - total }
        assembly Top { part m = Meter(); part v = Valve(); m.total -> v.total; v.rate -> m.rate }";
    let trace = simulate(assembly, Options::new().stop(2.0));
    assert_near(last(&trace, "m.pair[1]"), 4.0 * (1.0 - (-2f64).exp()), 1e-7);
    assert_near(jumps(&trace, "m.counted")[2], 4f64.ln(), 1e-7);
    assert_near(last(&trace, "m.Token#3.age"), 2.0 - 4f64.ln(), 1e-7);
    let stepped = simulate(assembly, Options::new().stop(2.0).solver(Solver::Euler));
    assert_near(last(&stepped, "m.total"), 4.0 * (1.0 - 0.99f64.powi(200)), 1e-12);
}

#[test]
fn states_clocks_delays_and_events_go_on_as_objects_come_and_go() {
    let assembly = "
        signalflow Counter { every 0.3 s; input u: real; output n: real = 0; n = pre(n) + u }
        component Rest {
            input alive: real; input busy: bool; input level: real
            var x: real = 1; var area: real = 0; var late: real; var rises: int = 0; var lows: int = 0
            x' = -x / 1 s; area' = alive / 1 s; late = delay(x, 1.2 s)
            when busy { rises := rises + 1 }
            when x < 0.5 { lows := lows + 1 }
        }
        assembly Top {
            input level: real = 0
            part slow = Meter(rate = 0.8); part fast = Meter(rate = 2, total = 0.5)
            part counter = Counter(u = 1); part rest = Rest()
            fast.alive -> rest.alive; slow.busy -> rest.busy; level -> rest.level
            experiment { at 2.6 s { level := 5 } }
        }";
    let trace = simulate(assembly, Options::new().stop(4.0));
    assert_near(last(&trace, "rest.x"), (-4f64).exp(), 1e-8);
    assert_near(last(&trace, "rest.late"), (-2.8f64).exp(), 1e-6);
    // Tokens are born at 0.25 s, 0.75 s and so on: six live their whole second, and two 0.75 s and 0.25 s of it.
    assert_near(last(&trace, "rest.area"), 7.0, 1e-8);
    assert_eq!(["counter.n", "rest.rises", "rest.lows"].map(|name| last(&trace, name)), [14.0, 3.0, 1.0]);
    assert_eq!(jumps(&trace, "rest.level"), [2.6]);
}

#[test]
fn a_requirement_is_judged_on_the_run_and_an_assigned_field_is_no_input() {
    let text = "use \"meter.acm\" as Meter\nassembly Top { part m = Meter(rate = 2.5); experiment { stop = 3 s } }";
    let folder = Folder::with_model(text);
    folder.write("meter.acm", METER);
    folder.run("verify model.bp --formula AG(m.alive<=3)", 0);
    folder.run("verify model.bp --formula AG(m.alive<=2)", 4);
    folder.write(
        "model.bp",
        "use \"meter.acm\" as Meter\nassembly Top { part a = Meter(); part b = Meter(); a.total -> b.total }",
    );
    assert_holds(&folder.run("check model.bp", 1).err, &["b.total"]);
}
