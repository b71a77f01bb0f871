//! The limits of updates for small steps, against their closed forms.

use backplane_ir::{Model, Node, Trigger};

use super::{accepted, definitions, refused, value, variable};

fn entity(update: &str) -> String {
    format!(
        "entity E {{ param k: real = 1; input u: real = 0; input c: bool = false
        var x, w: real = 0; var n: int = 0\nw' = u - w\n{update}\n}}"
    )
}

/// The rate of `x`, and where its events put it, with `u` at 2, `w` at 7 and `c` true.
fn motion(update: &str, x: f64) -> (f64, f64) {
    let (model, given) =
        (accepted(&entity(&format!("x = {update}"))), [("x", x), ("k", 1.0), ("u", 2.0), ("c", 1.0), ("w", 7.0)]);
    assert!(model.events.iter().all(|event| event.trigger == Trigger::Holding && !event.logged));
    let fired = model.events.iter().find(|event| value(&model, event.condition, &given) == 1.0);
    let rate = value(&model, definitions(&model, "x'")[0], &given);
    (rate, fired.map_or(x, |event| value(&model, event.actions[0].value, &given)))
}

#[test]
fn a_step_becomes_its_slope() {
    for (update, rate) in [
        ("pre(x) + u * dt - dt", 1.0),
        ("pre(x) * (1 + u * dt) * (1 - 5 * k * dt)", -9.0),
        ("u + (pre(x) - u) * exp(-k * dt / 4)", -0.25),
        ("(pre(x) * 4 + u * dt) / (4 + k * dt)", -0.25),
        ("0.7 * pre(x) + 0.3 * (pre(x) + dt)", 0.3),
        ("pre(x) * 0.5 ^ (k * dt)", 3.0 * 0.5_f64.ln()),
        ("pre(x) + (w + pre(w)) / 2 * dt + dt ^ 2", 7.0),
        ("if c then pre(x) - dt else pre(x)", -1.0),
        ("pre(x) + abs(-u * dt) + min(dt, u * dt)", 3.0),
        ("if dt > 0 then pre(x) + dt else pre(x)", 1.0),
    ] {
        let (found, x) = motion(update, 3.0);
        assert!((found - rate).abs() < 1e-15 && x == 3.0, "{update}: {found}");
    }
}

#[test]
fn bounds_stop_the_rate_and_project() {
    for (update, x, expected) in [
        ("max(0, pre(x) - 5 * dt)", 1.0, (-5.0, 1.0)),
        ("max(0, pre(x) - 5 * dt)", 0.0, (0.0, 0.0)),
        ("max(0, pre(x) - 5 * dt)", -1.0, (0.0, 0.0)),
        ("max(0, pre(x) + dt)", 0.0, (1.0, 0.0)),
        ("clamp(pre(x) + dt, -u, u)", 5.0, (0.0, 2.0)),
        ("clamp(pre(x) + dt, -u, u)", -5.0, (1.0, -2.0)),
        ("pre(x) + min(dt, 4 - pre(x))", 6.0, (0.0, 4.0)),
        ("max(0, pre(x) - 3 * dt) + dt", 1.0, (-2.0, 1.0)),
        ("if pre(x) + dt > 4 then 4 else pre(x) + dt", 4.0, (0.0, 4.0)),
        ("min(9, if c then u else pre(x) + dt)", 6.0, (0.0, 2.0)),
        ("mod(pre(x) + dt, 4)", 9.0, (1.0, 1.0)),
        ("mod(pre(x) - dt, 4)", -0.5, (-1.0, 3.5)),
    ] {
        assert_eq!(motion(update, x), expected, "{update} at {x}");
    }
}

fn hidden(model: &Model) -> Vec<String> {
    model.variables.ids().filter(|&id| model.variables[id].hidden).map(|id| model.path(id)).collect()
}

#[test]
fn a_moving_bound_gets_events_where_it_is_overtaken() {
    let peak = accepted(&entity("x = max(pre(x), 3 * w)"));
    assert_eq!(value(&peak, definitions(&peak, &hidden(&peak)[0])[0], &[("w'", 2.0)]), 6.0);
    assert!(!peak.events.is_empty() && peak.events.iter().all(|event| event.actions.is_empty()));

    let decay = accepted(&entity("x = max(w, pre(x) - 5 * dt)"));
    let [lead, travel] = &hidden(&decay)[..] else { panic!("{:?}", hidden(&decay)) };
    assert_eq!(value(&decay, definitions(&decay, lead)[0], &[("w'", 2.0)]), 7.0);
    let given = [("w", 1.0), ("pre(x)", 9.0), (travel, -12.0), (&format!("pre({travel})"), -10.0)];
    assert_eq!(value(&decay, definitions(&decay, "x")[0], &given), 7.0);
}

#[test]
fn a_rate_limiter_gets_an_event_where_it_meets_its_input() {
    let model = accepted(&entity("x = pre(x) + clamp(w - pre(x), -dt, dt)"));
    let previous = Node::Pre(variable(&model, "x"));
    assert!(model.events.iter().any(|event| model.exprs.any(event.condition, |_, node| node == previous)));
}

#[test]
fn a_guard_waits_for_the_projection() {
    let rank = |update| {
        accepted(&entity(&format!("initial state S {{ {update}; goto S if x < 0 {{ x := 1 }} }}")))
            .automata
            .last()
            .unwrap()
            .rank
    };
    assert_eq!([rank("x = pre(x) - dt"), rank("x = max(0, pre(x) - dt)")], [0, 1]);
}

#[test]
fn holding_needs_no_event() {
    for update in ["x = if c then w else pre(x)", "x = max(pre(x), n)", "n = if c then 3 else pre(n)"] {
        let model = accepted(&entity(update));
        assert!(model.events.is_empty() && hidden(&model).is_empty(), "{update}");
    }
}

#[test]
fn what_has_no_limit_is_refused() {
    for (update, words) in [
        ("x = pre(x) + 1", "does not settle"),
        ("x = 2 * pre(x)", "does not settle"),
        ("n = if c then pre(n) + 1 else 0", "does not settle"),
        ("x = pre(x) + w - pre(w)", "does not settle"),
        ("x = (w - pre(w)) / dt", "no limit"),
        ("x = pre(x) + sqrt(dt)", "no limit"),
        ("x = if pre(x) > 3 then w else pre(x) + dt", "cannot be found exactly"),
    ] {
        refused(&entity(update), "unsettled-update", words);
    }
}
