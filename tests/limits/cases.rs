//! For each stated limit `n`, a model that is past it.

use std::fs::File;

use crate::support::*;

pub const MAIN: &str = "model Main(simulator) = initially";

/// Whether the refusal comes only when the work has been done.
pub fn is_slow(what: &str) -> bool {
    ["Equations, events", "Distinct terms", "Rows of a relation", "Combinations of rows"]
        .iter()
        .any(|start| what.starts_with(start))
}

fn nest(n: usize) -> String {
    format!("{}1{}", "(".repeat(n + 1), ")".repeat(n + 1))
}

/// Something for each number from 1 to `n`, given that number and the one before.
pub fn chain(n: usize, link: impl Fn(usize, usize) -> String) -> String {
    (1..=n).map(|k| link(k, k - 1) + "\n").collect()
}

/// Writes the files, and returns the arguments of the command.
pub fn write(folder: &Folder, section: &str, what: &str, n: usize) -> String {
    let what = what.split([';', ',']).next().unwrap();
    let (name, text) = match section {
        "Files" => return file(folder, what, n),
        "Rules and design spaces" => return rules(folder, what, n),
        "Models" | "Runs" | "`.bp`" => ("m.bp", bp(what, n)),
        "Modelica" => ("m.mo", modelica(what, n)),
        "Acumen" => ("m.acm", acumen(what, n)),
        "Apricot" => ("m.apr", apricot(what, n)),
        _ => ("m.acm", openmeta(what, n)),
    };
    folder.write(name, text);
    format!("simulate {name} -o trace.csv")
}

fn file(folder: &Folder, what: &str, n: usize) -> String {
    // An entry that says that it unpacks to more than the limit.
    let boastful = |name: &str| {
        let mut archive = zip(&[(name, b"")]);
        let listing = archive.windows(4).position(|window| window == b"PK\x01\x02").unwrap();
        archive[listing + 24..][..4].copy_from_slice(&(n as u32 + 1).to_le_bytes());
        archive
    };
    let described = |text: String| zip(&[("modelDescription.xml", text.as_bytes())]);
    let (name, content) = match what {
        "Size of any file" => {
            File::create(folder.path("m.bp")).unwrap().set_len(n as u64 + 1).unwrap();
            return "check m.bp".into();
        }
        "Files of one `.bp` model" => {
            (1..=n).for_each(|k| folder.write(&format!("{k}.bp"), ""));
            ("m.bp", (chain(n, |k, _| format!("use \"{k}.bp\"")) + "component A {}").into())
        }
        "Nesting of XML" => ("m.fmu", described("<a>".repeat(n + 1) + &"</a>".repeat(n + 1))),
        "An FMU" => ("m.fmu", boastful("filler")),
        "An FMU's description" => ("m.fmu", boastful("modelDescription.xml")),
        "Files in an FMU" => ("m.fmu", zip(&vec![("a", &b""[..]); n + 1])),
        "Scalars of an FMU" => {
            let huge = format!(r#"<Float64 name="h" valueReference="999"><Dimension start="{}"/></Float64>"#, n + 1);
            ("m.fmu", described(crate::fmi::description(3).replace("</ModelVariables>", &(huge + "</ModelVariables>"))))
        }
        "Designs and components in an OpenMETA archive" => ("m.zip", zip(&[("a.acm", &vec![b' '; n + 1])])),
        _ => panic!("no case for `{what}`"),
    };
    folder.write(name, content);
    format!("check {name}")
}

fn bp(what: &str, n: usize) -> String {
    let value = |text: &str| format!("component A {{ var x: real; x = {text} }}");
    let calls = |link: fn(usize) -> String, n| {
        let functions = chain(n, |k, before| format!("fn f{k}(x: real) -> real = {}", link(before)));
        format!("fn f0(x: real) -> real = sin(x)\n{functions}{}", value(&format!("f{n}(time / 1 s)")))
    };
    match what {
        "Parts" => format!("component B {{}} component A {{ part b[{n}] = B() }}"),
        "Variables and parameters" => format!("component A {{ var x[{n} + 1]: real }}"),
        "Equations" => format!("component A {{ var x: real; for k in 0..{n} + 2 {{ x = 1 }} }}"),
        "Distinct terms in all expressions" => value(&format!("sum(sin(cos(tan(exp(k * x)))) for k in 0..{})", n / 5)),
        "Rows on the grid" => format!("component A {{ experiment {{ stop = {} s; interval = 1 s }} }}", n + 1),
        "Ticks of one clock" => format!("signalflow A {{ every 1 s / {n} / 1.01; output y: real; y = 1 }}"),
        "Discrete steps at one instant" => {
            format!("entity A {{ var n: int = 0; initial state S {{ goto S if n < {n} + 9 {{ n := n + 1 }} }} }}")
        }
        "Nesting of text" => value(&nest(n)),
        "Nesting of parts" => format!("component A {{ param n: int = {n}; part a[min(n + 1, 1)] = A(n = n - 1) }}"),
        "Bases of a definition" => {
            "component A0 {}\n".to_owned() + &chain(n + 1, |k, before| format!("component A{k} extends A{before} {{}}"))
        }
        "Nesting of calls" => calls(|before| format!("f{before}(x)"), n),
        "Depth of an expression with its calls written out" => {
            calls(|before| format!("f{before}(f{before}(x))"), n.ilog2() as usize + 1)
        }
        "Steps of building" => format!("component A {{ for k in 0..{} {{}} }}", n / 4 + 1),
        _ => panic!("no case for `{what}`"),
    }
}

/// A model that calls a function with this body.
pub fn calling(body: &str, argument: &str) -> String {
    format!("function f input Real x; output Real y = 0; {body} end f; model M Real x = f({argument}); end M;")
}

fn modelica(what: &str, n: usize) -> String {
    let value = |text: &str| format!("model M Real x = {text}; end M;");
    let classes = |n, link: fn(usize) -> String| {
        "model A0 end A0;".to_owned() + &chain(n, |k, before| format!("model A{k} {} end A{k};", link(before)))
    };
    match what {
        "Nesting of text" => value(&nest(n)),
        "Operators in a row" => value(&("1 + ".repeat(n + 1) + "1")),
        "Depth of an equation when it is written out" => {
            format!("model M constant Real a[:] = 0:{n}; Real x = a[integer(time) + 1]; end M;")
        }
        "Definitions that each need the next" => {
            let types = chain(n, |k, before| format!("type T{k} = T{before};"));
            format!("type T0 = Real; {types} model M T{n} x = 1; end M;")
        }
        "Nesting of parts" => classes(n + 1, |before| format!("A{before} a;")),
        "Bases of a class" => classes(n.ilog2() as usize, |before| format!("extends A{before}; ").repeat(2)),
        "Parts" => format!("record R end R; model M R r[{n}]; end M;"),
        "Elements of an array" => value(&format!("sum(ones({n} + 1))")),
        "Bytes of a string" => {
            let doubling = format!("for i in 0:{} loop s := s + s; end for;", n.ilog2());
            calling(&format!("protected String s = \"a\"; algorithm {doubling}"), "1")
        }
        "Nesting of calls" => calling("algorithm y := if x > 0 then f(x - 1) else 0;", &n.to_string()),
        "Rounds of a `while`" => calling("algorithm while y <= x loop y := y + 1; end while;", &n.to_string()),
        "Rounds and calls behind one expression" => value(&format!("sum([1, 0; 0, 1] ^ {})", n + 1)),
        "Rounds of nested `for` equations" => {
            format!("model M equation for i in 1:10000, j in 0:{} loop i = j; end for; end M;", n / 10_000)
        }
        _ => panic!("no case for `{what}`"),
    }
}

fn acumen(what: &str, n: usize) -> String {
    match what {
        "Nesting of text" => format!("{MAIN} x = {}", nest(n / 2)),
        "Elements of one value" => format!("{MAIN} x = 0:{n}"),
        "Living objects" => {
            format!(
                "model A() = initially x = 0 {MAIN} go = true always if go then go+ = false, foreach i in 1:{n} do create A() noelse"
            )
        }
        "Generations that are created at once" => {
            let classes = chain(n, |k, before| format!("model A{k}() = initially a = create A{before}()"));
            format!("model A0() = initially x = 0 {classes} {MAIN} a = create A{n}()")
        }
        "Rounds of the loops and sums in one step" => {
            format!("{MAIN} x = sum (sum 1 for j = 1:{} if false) for i = 1:100 if true", n / 100)
        }
        "Discrete steps at one instant" => format!("{MAIN} x = 0 always if x < {n} then x+ = x + 1 noelse"),
        _ => panic!("no case for `{what}`"),
    }
}

fn apricot(what: &str, n: usize) -> String {
    match what {
        "Nesting of text" => format!("class M {{ Real x = {}; }}", nest(n / 2)),
        "Elements of an array" => format!("class M {{ Real[] x = new Real[{n} + 1]; }}"),
        "Nesting of calls and constructors" => {
            format!("class M {{ int x = f({n}); int f(int n) {{ if (n > 0) {{ return f(n - 1); }} return 0; }} }}")
        }
        "Steps of construction" => format!("class M {{ Real[][] x = new Real[10][{}]; }}", n / 10),
        "Rounds of a loop whose test depends on the run" => {
            format!(
"class D implements Dynamic {{ Real t; D(Real t) {{ this.t = t; }} void Continuous() {{ dot(t, 1) == 1; }} }}
                 class P implements Plant {{ Real t = 0; D a = new D(t); void Init() {{ a.Start(); }}
                 void Composition() {{ Go(a, , a) {{ Condition {{ t >= 0.5; }}
                 Discrete {{ while (t > 0) {{ t = t - 0.5 / ({n} + 2); }} }} }} }} }}")
        }
        _ => panic!("no case for `{what}`"),
    }
}

/// An OpenMETA component in which `p0` is given by a formula of `a`, and each further property by the one before.
pub fn component(formula: &str, properties: usize) -> String {
    let property = |name: &str, value: &str| {
        format!(r#"<Property xsi:type="PrimitiveProperty" Name="{name}"><Value ID="{name}">{value}</Value></Property>"#)
    };
    let derived = |k, source: &str| {
        property(&format!("p{k}"), &format!(r#"<ValueExpression xsi:type="DerivedValue" ValueSource="{source}"/>"#))
    };
    let further: String = (1..properties).rev().map(|k| derived(k, &format!("p{}", k - 1))).collect();
    let given = property("a", r#"<ValueExpression xsi:type="FixedValue"><Value>2</Value></ValueExpression>"#);
    format!(
        r#"<Component xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" Name="C" ID="c">{further}{}{given}
        <Formula xsi:type="ComplexFormula" ID="f" Expression="{formula}"><Operand Symbol="a" ValueSource="a"/></Formula>
        </Component>"#,
        derived(0, "f")
    )
}

fn openmeta(what: &str, n: usize) -> String {
    match what {
        "Nesting of a formula" => component(&nest(n), 1),
        "Values that a value flows through" => component("a", n + 1),
        _ => panic!("no case for `{what}`"),
    }
}

fn rules(folder: &Folder, what: &str, n: usize) -> String {
    let four = "is(a, _) and is(b, _) and is(c, _) and is(d, _)";
    let choices =
        |n| format!("component A {{ {} }}", chain(n, |k, _| format!("param p{k}: int = 0; vary p{k} in {{0, 1}}")));
    let (model, rules) = match what {
        "Choices of a design space" => (choices(n + 1), None),
        "Configurations that are run without sampling" => (choices(n.ilog2() as usize + 1), None),
        _ => {
            let rules = match what {
                "Operands of a rule" => format!("big(x) if x == {}1", "1 + ".repeat(n)),
                "Rows of a relation" => {
                    format!("all(a, b, c, d) if {four}\nbig(a) if all(a, _, _, _)")
                }
                "Combinations of rows that a rule tries at a time" => format!("big(x) if {four} and x == 1"),
                "Numbers that a recursion makes" => "big(x) if x == 0\nbig(y) if big(x) and y == x + 1".into(),
                _ => panic!("no case for `{what}`"),
            };
            ("component B {} component A { part b[200] = B() }".into(), Some(format!("rules R {{\n{rules}\n}}")))
        }
    };
    folder.write("model.bp", model);
    rules.iter().for_each(|rules| folder.write("m.rules", rules));
    if rules.is_some() { "query model.bp big --rules m.rules" } else { "explore model.bp -o designs.csv" }.into()
}
