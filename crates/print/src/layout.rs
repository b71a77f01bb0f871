//! A document as titled sections of lines, and those as text or LaTeX.

use backplane_ir::Span;

use crate::Notation;
use crate::document::*;
use crate::notation::escape;

/// Remarks line up after the longest line of a section, but no further right than this.
const REMARK_COLUMN: usize = 72;

pub fn text(document: &Document) -> String {
    let mut out = format!("// {}\n", heading(document));
    for section in sections(document, Notation::Text) {
        out += &format!("\n// {}\n", section.title);
        let indented = |line: &Line| "    ".repeat(line.depth) + &line.content;
        let widths = section.lines.iter().map(|line| indented(line).chars().count());
        let width = widths.filter(|&width| width <= REMARK_COLUMN).max().unwrap_or(0);
        for line in &section.lines {
            out += &match line.remark.as_str() {
                "" => format!("{}\n", indented(line)),
                remark => format!("{:width$}  // {remark}\n", indented(line)),
            };
        }
    }
    out
}

pub fn latex(document: &Document) -> String {
    let mut out = String::from("\\documentclass{article}\n\\usepackage{amsmath}\n\\begin{document}\n");
    out += &format!("\\raggedright\n{}\n", escape(&heading(document)));
    for section in sections(document, Notation::Latex) {
        out += &format!("\n\\subsection*{{{}}}\n", escape(&section.title));
        // A paragraph of inline mathematics for each line, since only that breaks when it is long.
        for line in &section.lines {
            out += &format!("\\hspace*{{{}em}}$\\displaystyle {}$", 2 * line.depth, line.content);
            if !line.remark.is_empty() {
                out += &format!(" \\hfill {{\\scriptsize {}}}", escape(&line.remark));
            }
            out += "\\par\\smallskip\n";
        }
    }
    out + "\\end{document}\n"
}

fn heading(document: &Document) -> String {
    let generated = !document.terms.is_empty() || document.variables.iter().any(|variable| variable.hidden);
    let key = if generated { " A name that starts with $ is generated." } else { "" };
    format!("{}, {} equations. Numbers are in SI units.{key}", document.model, document.stage)
}

pub struct Section {
    pub title: String,
    pub lines: Vec<Line>,
}

pub struct Line {
    pub depth: usize,
    pub content: String,
    /// Where it came from, in words.
    pub remark: String,
    /// The path of the instance, and the text, that it came from.
    pub origin: Option<(String, Span)>,
}

pub fn sections(document: &Document, notation: Notation) -> Vec<Section> {
    Layout::of(document, notation)
}

struct Layout {
    notation: Notation,
    sections: Vec<Section>,
    depth: usize,
}

impl Layout {
    fn of(document: &Document, notation: Notation) -> Vec<Section> {
        let mut layout = Self { notation, sections: Vec::new(), depth: 0 };
        let (parameters, variables): (Vec<_>, Vec<_>) = document.variables.iter().partition(|v| v.kind == "parameter");
        layout.declarations("Parameters", &parameters);
        if let Body::Flat(_) = document.body {
            layout.declarations("Variables", &variables);
        }
        layout.definitions("Shared terms", &document.terms);
        match &document.body {
            Body::Flat(flat) => layout.flat(flat),
            Body::Analysed(analysed) => layout.analysed(analysed),
        }
        layout.sections.retain(|section| !section.lines.is_empty());
        layout.sections
    }

    fn section(&mut self, title: impl Into<String>) {
        self.sections.push(Section { title: title.into(), lines: Vec::new() });
    }

    fn line(&mut self, content: String, origin: Option<&Origin>) -> &mut Line {
        let section = self.sections.last_mut().expect("a line follows a title");
        let (remark, origin) = origin.map(|origin| (place(origin), (origin.instance.clone(), origin.span))).unzip();
        section.lines.push_mut(Line { depth: self.depth, content, remark: remark.unwrap_or_default(), origin })
    }

    /// Joins keywords and what follows each.
    fn phrase(&self, parts: &[(&str, &str)]) -> String {
        parts.iter().map(|(keyword, rest)| self.notation.keyword(keyword) + rest).collect()
    }

    fn relation(&self, left: &str, symbol: &str, right: &str) -> String {
        [left, &self.notation.symbol(symbol), right].concat()
    }

    fn nested(&mut self, head: String, origin: &Origin, body: impl FnOnce(&mut Self)) {
        self.line(head + self.notation.pick(" {", "", ""), Some(origin));
        self.depth += 1;
        body(self);
        self.depth -= 1;
        if self.notation == Notation::Text {
            self.line("}".into(), None);
        }
    }

    fn declarations(&mut self, title: &str, variables: &[&Variable]) {
        self.section(title);
        for variable in variables {
            let keyword = match variable.kind {
                "parameter" => "param ",
                "input" => "input ",
                _ => "var ",
            };
            let mut content = self.phrase(&[(keyword, &variable.name)]);
            if let Some(start) = &variable.start {
                let equals = self.notation.symbol(" = ");
                content.extend([
                    if variable.binding { &equals } else { self.notation.pick(" ~ ", " \\sim ", "<mo>∼</mo>") },
                    start,
                ]);
            }
            self.line(content, Some(&variable.origin));
        }
    }

    fn definitions(&mut self, title: &str, definitions: &[Definition]) {
        self.section(title);
        for Definition { name, value } in definitions {
            self.line(self.relation(name, " = ", value), None);
        }
    }

    fn equations(&mut self, equations: &[Equation]) {
        for equation in equations {
            let differentiated = match equation.differentiated {
                0 => String::new(),
                1 => ", differentiated".into(),
                times => format!(", differentiated {times} times"),
            };
            self.line(self.relation(&equation.lhs, " = ", &equation.rhs), Some(&equation.origin)).remark +=
                &differentiated;
        }
    }

    fn reaction(&mut self, head: String, actions: &[Definition], terminates: bool, origin: &Origin) {
        let mut steps: Vec<String> = actions.iter().map(|a| self.relation(&a.name, " := ", &a.value)).collect();
        steps.extend(terminates.then(|| self.notation.keyword("terminate")));
        if steps.is_empty() {
            self.line(head, Some(origin));
            return;
        }
        self.nested(head, origin, |layout| steps.into_iter().for_each(|step| _ = layout.line(step, None)));
    }

    fn behaviour(&mut self, behaviour: &Behaviour) {
        self.equations(&behaviour.equations);
        for event in &behaviour.events {
            let head = self.phrase(&[(&format!("{} ", event.trigger), &event.condition)]);
            self.reaction(head, &event.actions, event.terminates, &event.origin);
        }
        for assertion in &behaviour.assertions {
            self.line(self.phrase(&[("assert ", &assertion.condition)]), Some(&assertion.origin));
        }
    }

    fn flat(&mut self, flat: &Flat) {
        self.section(if flat.always.events.is_empty() { "Equations" } else { "Equations and events" });
        self.behaviour(&flat.always);
        self.section("Initial equations");
        self.equations(&flat.initial_equations);
        for automaton in &flat.automata {
            self.section(format!("Modes of {}", automaton.states.first().map_or("", |state| owner(&state.origin))));
            automaton.states.iter().for_each(|state| self.state(state));
        }
        self.section("Sampled equations");
        for clock in &flat.clocks {
            let parts = [("every ", clock.period.as_str()), (" offset ", clock.offset.as_str())];
            let head = self.phrase(if clock.offset == "0" { &parts[..1] } else { &parts });
            self.nested(head, &clock.origin, |layout| layout.equations(&clock.equations));
        }
    }

    fn state(&mut self, state: &State) {
        let head = self.phrase(&[(if state.initial { "initial state " } else { "state " }, &state.name)]);
        self.nested(head, &state.origin, |layout| {
            layout.behaviour(&state.behaviour);
            for transition in &state.transitions {
                let head = layout.phrase(&[("goto ", &transition.to), (" if ", &transition.guard)]);
                layout.reaction(head, &transition.actions, false, &transition.origin);
            }
        });
    }

    fn analysed(&mut self, analysed: &Analysed) {
        self.section("States");
        analysed.states.iter().for_each(|state| _ = self.line(state.clone(), None));
        self.definitions("Eliminated variables", &analysed.aliases);
        for run in analysed.blocks.chunk_by(|a, b| a.solution == Some("explicit") && a.solution == b.solution) {
            let first = &run[0];
            self.section(match first.solution {
                None => "Equations".into(),
                Some("explicit") => "Assignments".into(),
                Some(solution) => format!("A {solution} loop"),
            });
            if !first.torn.is_empty() {
                self.line(self.phrase(&[("solve for ", &first.torn.join(&self.notation.symbol(", ")))]), None);
            }
            run.iter().for_each(|block| self.equations(&block.equations));
        }
    }
}

fn owner(origin: &Origin) -> &str {
    if origin.instance.is_empty() { "the root" } else { &origin.instance }
}

fn place(origin: &Origin) -> String {
    match (&origin.file, origin.line, origin.instance.as_str()) {
        (Some(file), Some(line), "") => format!("{file}:{line}"),
        (Some(file), Some(line), instance) => format!("{file}:{line} in {instance}"),
        (_, _, instance) => instance.into(),
    }
}
