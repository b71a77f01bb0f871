//! Holds the engines against a plain interpreter of CREST's rules, on random trees of entities.
//!
//! Rates are -1, 0 or 1 and all other numbers whole, so transitions fall on whole times. The interpreter therefore
//! needs no next transition time: it advances by one, and stabilises the root recursively.

use backplane::{Options, Outcome, Solver, Source, Trace};
use fastrand::Rng;

use crate::support::*;

const STOP: i64 = 24;

#[derive(Clone, Copy)]
enum Port {
    Input,
    Level,
    Timer,
    Child(usize),
}

struct Transition {
    to: usize,
    /// All of: the port is at least, or else at most, the number.
    guard: Vec<(Port, bool, i64)>,
    /// The actions add this to the level, and restart the timer.
    kick: i64,
}

struct State {
    /// The level moves at this rate between 0 and 6; with `None` it is not written.
    rate: Option<i64>,
    output: Option<(Port, i64)>,
    /// What each child's input follows; only earlier children can be among them.
    feeds: Vec<Option<Port>>,
    transitions: Vec<Transition>,
}

#[derive(Default)]
struct Entity {
    states: Vec<State>,
    children: Vec<Entity>,
    state: usize,
    input: i64,
    output: i64,
    level: i64,
    timer: i64,
    log: Vec<(i64, usize)>,
}

fn random_port(random: &mut Rng, children: usize) -> Port {
    [Port::Input, Port::Level, Port::Timer]
        .get(random.usize(..3 + 2 * children))
        .copied()
        .unwrap_or_else(|| Port::Child(random.usize(..children)))
}

fn random_entity(random: &mut Rng, depth: u32) -> Entity {
    let children: Vec<Entity> = (0..random.u32(..=depth)).map(|_| random_entity(random, depth - 1)).collect();
    let (count, width) = (random.usize(2..4), children.len());
    let transition = |random: &mut Rng| {
        let mut guard = vec![(random_port(random, width), random.bool(), random.i64(1..6))];
        guard.extend((random.u8(..12) > 0).then(|| (Port::Timer, true, random.i64(1..4))));
        Transition { to: random.usize(..count), guard, kick: random.i64(-2..3) }
    };
    let state = |_| State {
        rate: (random.u8(..4) > 0).then(|| random.i64(-1..2)),
        output: (random.u8(..4) > 0).then(|| (random_port(random, width), random.i64(-1..2))),
        feeds: (0..width).map(|child| (random.u8(..4) > 0).then(|| random_port(random, child))).collect(),
        transitions: (0..random.usize(1..4)).map(|_| transition(random)).collect(),
    };
    Entity { states: (0..count).map(state).collect(), children, level: 3, ..Entity::default() }
}

impl Port {
    fn text(self) -> String {
        match self {
            Port::Input => "u".into(),
            Port::Level => "level".into(),
            Port::Timer => "timer".into(),
            Port::Child(child) => format!("c{child}.y"),
        }
    }
}

impl Entity {
    fn text(&self, name: &str) -> String {
        let (mut text, mut body) = (String::new(), String::new());
        for (at, child) in self.children.iter().enumerate() {
            text += &child.text(&format!("{name}{at}"));
            body += &format!("part c{at} = {name}{at}()\n");
        }
        for (at, state) in self.states.iter().enumerate() {
            body += &format!("{}state S{at} {{\n", if at == 0 { "initial " } else { "" });
            body.extend(state.rate.map(|rate| format!("level = clamp(pre(level) + {rate} * dt, 0, 6)\n")));
            body.extend(state.output.map(|(port, offset)| format!("y = {} + {offset}\n", port.text())));
            body.extend(
                state
                    .feeds
                    .iter()
                    .zip(0..)
                    .filter_map(|(port, child)| Some(format!("c{child}.u = {}\n", (*port)?.text()))),
            );
            for Transition { to, guard, kick } in &state.transitions {
                let test = |&(port, above, bound): &(Port, bool, i64)| {
                    format!("{} {} {bound}", port.text(), if above { ">=" } else { "<=" })
                };
                let guard = guard.iter().map(test).collect::<Vec<_>>().join(" and ");
                body += &format!("goto S{to} if {guard} {{ level := level + {kick}; timer := 0 }}\n");
            }
            body += "}\n";
        }
        let ports = "input u: real = 0\noutput y: real = 0\nvar level: real = 3\nvar timer: real = 0\n";
        format!("{text}entity {name} {{\n{ports}timer = pre(timer) + dt\n{body}}}\n")
    }

    fn read(&self, port: Port) -> i64 {
        match port {
            Port::Input => self.input,
            Port::Level => self.level,
            Port::Timer => self.timer,
            Port::Child(child) => self.children[child].output,
        }
    }

    /// Runs the updates and the children in their order, then takes a transition and starts again.
    /// `None` if that does not end.
    fn update_and_stabilise(&mut self, time: i64, mut dt: i64) -> Option<()> {
        for _ in 0..200 {
            self.timer += dt;
            self.level = self.states[self.state].rate.map_or(self.level, |rate| (self.level + rate * dt).clamp(0, 6));
            for child in 0..self.children.len() {
                let feed = self.states[self.state].feeds[child];
                self.children[child].input = feed.map_or(self.children[child].input, |port| self.read(port));
                self.children[child].update_and_stabilise(time, dt)?;
            }
            self.output = self.states[self.state].output.map_or(self.output, |(port, offset)| self.read(port) + offset);
            let passes = |&(port, above, bound): &(Port, bool, i64)| {
                if above { self.read(port) >= bound } else { self.read(port) <= bound }
            };
            let enabled = self.states[self.state].transitions.iter().find(|one| one.guard.iter().all(passes));
            let Some(&Transition { to, kick, .. }) = enabled else { return Some(()) };
            (self.state, self.level, self.timer, dt) = (to, self.level + kick, 0, 0);
            self.log.push((time, to));
        }
        None
    }

    /// Each entity with the start of its paths.
    fn all(&self, prefix: String) -> Vec<(String, &Entity)> {
        let children = self.children.iter().enumerate().flat_map(|(at, child)| child.all(format!("{prefix}c{at}.")));
        children.collect::<Vec<_>>().into_iter().chain([(prefix, self)]).collect()
    }

    fn values(&self) -> Vec<(String, i64)> {
        let ports = |(prefix, one): (String, &Entity)| {
            [("u", one.input), ("y", one.output), ("level", one.level)]
                .map(|(name, value)| (format!("{prefix}{name}"), value))
        };
        self.all(String::new()).into_iter().flat_map(ports).collect()
    }
}

fn assert_same_run(exact: &Trace, numerical: &Trace, seed: u64) {
    let events =
        |trace: &Trace| trace.events().iter().map(|event| format!("{:.6} {event}", event.time())).collect::<Vec<_>>();
    assert_eq!(events(exact), events(numerical), "seed {seed}");
    assert_eq!(exact.times().len(), numerical.times().len(), "seed {seed}");
    for name in exact.columns().iter().map(|column| column.name()) {
        let mut pairs = exact.values(name).unwrap().iter().zip(numerical.values(name).unwrap());
        assert!(pairs.all(|(a, b)| (a - b).abs() < 1e-6), "seed {seed}: {name}");
    }
}

#[test]
fn the_engines_and_the_state_space_follow_the_rules_of_the_paper() {
    let (mut transitions, mut endless) = (0, 0);
    for seed in 0..200 {
        let mut root = random_entity(&mut Rng::with_seed(seed), 2);
        let (source, options) =
            (Source::text("tree.bp", root.text("E")), Options::new().stop(STOP as f64).interval(1.0));
        let history: Option<Vec<_>> =
            (0..=STOP).map(|time| root.update_and_stabilise(time, time.min(1)).map(|()| root.values())).collect();
        let model = source.load().unwrap();
        let outcome = model.simulate(&options.clone().solver(Solver::Exact));
        let Some(history) = history else {
            assert_eq!(outcome.unwrap_err().diagnostics()[0].code(), "no-fixpoint", "seed {seed}");
            endless += 1;
            continue;
        };
        let trace = outcome.unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        for (values, time) in history.iter().zip(0..) {
            for (name, value) in values {
                assert_eq!(value_at(&trace, name, time.into()), *value as f64, "seed {seed}: {name} at {time}");
            }
        }
        for (prefix, entity) in root.all(String::new()) {
            let own = trace.events().iter().filter(|event| event.source() == prefix.trim_end_matches('.'));
            let found: Vec<_> = own.map(|event| (event.time(), event.transition().unwrap().1.to_owned())).collect();
            assert_eq!(
                found,
                entity.log.iter().map(|&(time, to)| (time as f64, format!("S{to}"))).collect::<Vec<_>>(),
                "seed {seed}"
            );
        }
        transitions += trace.events().len();
        assert_same_run(&trace, &model.simulate(&options.solver(Solver::Tsit45)).unwrap(), seed);

        // The run is one of those that verification explores.
        let state: Vec<String> = history[4].iter().map(|(name, value)| format!("{name} == {value}")).collect();
        let reachable = source.formula(format!("EF[4, 4] ({})", state.join(" and "))).load().unwrap();
        let outcome = reachable.verify(&Options::new().max_states(3_000)).unwrap().verdicts[0].outcome;
        assert_ne!(outcome, Outcome::Fails, "seed {seed}");
    }
    assert!(transitions > 2_000 && (1..100).contains(&endless), "{transitions} {endless}");
}
