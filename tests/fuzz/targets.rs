//! What is fuzzed: for each reader its seeds, its kind of mutation, and the calls that take an input to its end.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use std::{fs, io, thread};

use backplane::*;

use super::mutate::{Mutation, bytewise, gently, roughly};
use super::seeds::{self, Seed, named};
use crate::support::load;

type Done = Result<(), Error>;

pub struct Target {
    pub name: &'static str,
    pub seeds: fn() -> Vec<Seed>,
    pub mutate: Mutation,
    /// Takes the name of the mutated file.
    pub run: fn(&str) -> Done,
}

const fn target(name: &'static str, seeds: fn() -> Vec<Seed>, mutate: Mutation, run: fn(&str) -> Done) -> Target {
    Target { name, seeds, mutate, run }
}

pub const TARGETS: [Target; 22] = [
    target("run-bp", seeds::bp, gently, |name| travel(&model(name).load()?)),
    target("run-modelica", seeds::modelica, gently, |name| travel(&model(name).load()?)),
    target("run-acumen", seeds::acumen, gently, |name| travel(&model(name).load()?)),
    target("run-apricot", seeds::apricot, gently, |name| travel(&model(name).load()?)),
    target("bp", seeds::bp, roughly, read),
    target("formulas", seeds::formulas, roughly, formula),
    target("studies", seeds::studies, roughly, study),
    target("units", seeds::units, roughly, unit),
    target("modelica", seeds::modelica, roughly, read),
    target("modelica-tables", table_texts, roughly, modelica_table),
    target("mat", seeds::matrices, bytewise, modelica_table),
    target("acumen", seeds::acumen, roughly, read),
    target("apricot", seeds::apricot, roughly, read),
    target("rules", seeds::rules, roughly, rules),
    target("openmeta", seeds::openmeta, roughly, openmeta),
    target("openmeta-formulas", openmeta_formulas, roughly, openmeta_formula),
    target("fmu-descriptions", || named("input.xml", [2, 3].map(crate::fmi::description)), roughly, description),
    target("archives", seeds::archives, bytewise, read),
    target("plans", || named("input.csv", ["time,subject,choice\n1,state,High\n,state,\"Low\"\n"]), roughly, plan),
    target("inputs", sheets, roughly, inputs),
    target("lookups", sheets, roughly, lookup),
    target("results", || named("input.csv", [results_seed()]), roughly, results),
];

/// A mutated model may rightly run for ever. It is cancelled after this time, and must then come to an end.
const ALLOWANCE: Duration = Duration::from_millis(150);

const SAW: &str = "entity Saw {
    input load: kN = 1 kN; input shut: bool = false
    var x: real = 0; var laps: int = 0
    x' = 1 / 1 s
    initial state Low { goto High if x >= 1 and not shut; goto Low if x >= 1 { x := 0 } }
    state High { goto Low if x >= 2 { x := 0; laps := min(laps + 1, 3) } }
}";

fn text(name: &str) -> String {
    String::from_utf8_lossy(&fs::read(name).unwrap()).into()
}

fn model(name: &str) -> Source {
    Source::file(if name.contains("subway") { "examples/subway/subway/Subway.apr" } else { name })
        .lib("examples/openmeta/lib")
}

fn read(name: &str) -> Done {
    model(name).load().map(drop)
}

/// Holds each row to what a [`Sink`] is promised.
struct Witness {
    started: Instant,
    time: f64,
    may_be_absent: bool,
    trace: Trace,
}

impl Sink for Witness {
    fn begin(&mut self, columns: &[Column]) -> io::Result<()> {
        self.trace.begin(columns)
    }

    fn row(&mut self, time: f64, values: &[f64]) -> io::Result<()> {
        assert!(time >= self.time, "time goes back");
        assert!(self.may_be_absent || !values.iter().any(|value| value.is_nan()), "a value is NaN");
        self.time = time;
        self.trace.row(time, values)
    }

    fn progress(&mut self, _: f64) -> io::Result<()> {
        if self.started.elapsed() < ALLOWANCE { Ok(()) } else { Err(io::ErrorKind::Interrupted.into()) }
    }
}

fn simulate(model: &Model, options: &Options) -> Result<Trace, Error> {
    let may_be_absent = model.files().any(|file| file.extension().is_some_and(|ending| ending == "acm"));
    let mut witness = Witness { started: Instant::now(), time: f64::MIN, may_be_absent, trace: Trace::new() };
    match model.stream(options, &mut witness) {
        Err(error) if error.kind() != ErrorKind::Output(io::ErrorKind::Interrupted) => Err(error),
        _ => Ok(witness.trace),
    }
}

fn verify(model: &Model) -> Done {
    let started = Instant::now();
    let patience = |_| if started.elapsed() < ALLOWANCE { ControlFlow::Continue(()) } else { ControlFlow::Break(()) };
    model
        .verify_with(&Options::new().max_states(2_000), patience)
        .map(|found| drop((found.to_string(), found.to_json())))
}

/// To the trace, and by one of the other verbs, which the model's text picks.
fn travel(model: &Model) -> Done {
    let flat = model.equations(Stage::Flat, Format::Text)?;
    let draw = flat.bytes().fold(0usize, |sum, byte| sum.wrapping_mul(31).wrapping_add(byte.into()));
    let solver = [Solver::Auto, Solver::Auto, Solver::Auto, Solver::Tsit45, Solver::Esdirk34, Solver::Bdf][draw % 6];
    let trace = simulate(model, &Options::new().solver(solver).choose(Choose::random(draw as u64)));
    let other = match draw % 7 {
        0 => model.equations(Stage::Sorted, Format::Latex).map(drop),
        1 => model.equations(Stage::Reduced, Format::Json).map(drop),
        2 => model.to_modelica().map(drop),
        3 => {
            let mut report = Report::new(model);
            trace.iter().for_each(|trace| report.set_trace(trace));
            report.html();
            Ok(())
        }
        _ if model.property_count() > 0 => verify(model),
        _ => Ok(()),
    };
    drop(other.map_err(|error| error.to_string()));
    trace.map(drop)
}

fn formula(name: &str) -> Done {
    verify(&Source::text("saw.bp", SAW).formula(text(name)).load()?)
}

fn explore(source: &Source) -> Result<Table, Error> {
    let space = source.space(Sampling::grid(2))?;
    let (mut table, mut explorer) = (Table::new(&space)?, space.explorer(&Options::new(), 1)?);
    let cancelled = Arc::new(AtomicBool::new(false));
    explorer.cancel_on(cancelled.clone());
    thread::spawn(move || {
        thread::sleep(ALLOWANCE);
        cancelled.store(true, Ordering::Relaxed);
    });
    let rows = space.rows()?;
    let _ = explorer.run([0, rows / 2].into_iter().filter(|&row| row < rows), |row| {
        table.insert(row);
        Ok(())
    });
    Ok(table)
}

fn study(name: &str) -> Done {
    explore(&model(name)).map(|table| drop((table.csv(), table.front())))
}

/// As a flag, in `.bp` and in Modelica.
fn unit(name: &str) -> Done {
    let quantity = text(name);
    let unit = quantity.split_once(' ').unwrap_or_default().1;
    let modelica = format!("model M Real x(unit = \"{unit}\", displayUnit = \"{unit}\") = time; end M;");
    let _ = (parse_time(&quantity), Source::text("m.mo", modelica).load().map_err(|error| error.to_string()));
    let bp = format!("component A {{ param p: {unit} = {quantity}; var x: {unit}; x = p * p / p }}");
    Source::text("a.bp", bp).set("p", quantity).load().map(drop)
}

fn table_texts() -> Vec<Seed> {
    let declared = "#1\ndouble other(1,2)\n0 0\ndouble t(4,2) # points\n0, 1\n2, 11\n3 4\n5; 1e-3\n";
    [named("table.txt", [declared]), named("table.csv", ["0,1\n2,11\n3,4\n5,1e-3\n"])].concat()
}

fn modelica_table(name: &str) -> Done {
    let draw = fs::metadata(name).unwrap().len();
    let arguments = format!("fill(0, 0, 2), {}, {}, \"{name}\"", draw % 6 + 1, draw / 6 % 3 + 1);
    simulate(&Source::text("m.mo", crate::modelica::tables::curve(&arguments)).load()?, &Options::new()).map(drop)
}

fn rules(name: &str) -> Done {
    let source = Source::file("examples/motor_drive.bp");
    if name.ends_with(".txt") {
        return Rules::new().query(&source, &text(name)).map(|answer| drop((answer.to_csv(), answer.to_json())));
    }
    match Rules::new().file(name)?.derivations(true).load(&source) {
        Err(error) if error.diagnostics().iter().any(|found| found.rule().is_some()) => {
            error.to_string();
            Ok(())
        }
        outcome => outcome.map(drop),
    }
}

fn openmeta(name: &str) -> Done {
    let source = model(if name.ends_with(".adm") { name } else { "examples/openmeta/rig/rig.adm" });
    drop(source.space(Sampling::default()).map(|space| space.count()).map_err(|error| error.to_string()));
    simulate(&source.load()?, &Options::new()).map(drop)
}

fn openmeta_formulas() -> Vec<Seed> {
    named("input.txt", ["a * a^3 - -2e3 / (1 + a)", "max(a, sqrt(2), ln(pi)) + avg(1, sign(a), log10(_e))"])
}

fn openmeta_formula(name: &str) -> Done {
    let formula = text(name).replace('&', "&amp;").replace('<', "&lt;").replace('"', "&quot;");
    fs::write("formula.acm", crate::limits::cases::component(&formula, 1)).unwrap();
    simulate(&model("formula.acm").load()?, &Options::new().var("*")).map(drop)
}

fn description(name: &str) -> Done {
    let description = text(name);
    let version = if description.contains("fmiVersion=\"2") { 2 } else { 3 };
    fs::write("input.fmu", crate::fmi::packed(version, &description, b"no binary")).unwrap();
    model("input.fmu").load()?.equations(Stage::Flat, Format::Text).map(drop)
}

fn plan(name: &str) -> Done {
    let plan = Plan::read(name)?;
    drop(plan.to_string());
    simulate(&load(SAW), &Options::new().stop(5.0).choose(Choose::plan(plan))).map(drop)
}

fn sheets() -> Vec<Seed> {
    let texts = [
        "time [ms],load [N],shut\n0,0,false\n500,1.5,\n600,2e2,1\n",
        "Rig 4\r\n\r\nTime (s);\"Load\"\r\n0;0,5\r\n;\r\n1,5;1.200,25\r\n",
        "time\tload\n2024-02-28T23:59:59.5Z\t1\n2024-02-29T00:00:01Z\t−2\n",
        "time,load\n00:00:00,1\n00:00:01.5,2\n",
    ];
    named("input.csv", texts)
}

fn inputs(name: &str) -> Done {
    simulate(&load(SAW), &Options::new().stop(2.0).interval(0.25).input_file(name)).map(drop)
}

fn lookup(name: &str) -> Done {
    let text = format!("component A {{ var y: N; y = lookup(time, \"{name}\", \"time\", \"load\") }}");
    simulate(&Source::text("a.bp", text).load()?, &Options::new().interval(0.25)).map(drop)
}

const SWEEP: &str = "component Sweep {
    param k: 1/s = 1; var x: m = 1 m; x' = -k * x
    vary k in {1, 2, 3}; minimise least: m = min(x)
}";

fn results_seed() -> String {
    let space = Source::text("sweep.bp", SWEEP).space(Sampling::default()).unwrap();
    let mut table = Table::new(&space).unwrap();
    space
        .explorer(&Options::new(), 1)
        .unwrap()
        .run(0..3, |row| {
            table.insert(row);
            Ok(())
        })
        .unwrap();
    table.csv()
}

fn results(name: &str) -> Done {
    let mut table = Table::new(&Source::text("sweep.bp", SWEEP).space(Sampling::default())?)?;
    table.merge_file(name).map(|()| drop((table.csv(), table.front())))
}
