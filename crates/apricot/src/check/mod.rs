//! Checks every class that was read, whether or not the model uses all of it: the rules, then names and types.

mod bodies;
mod members;
pub mod rules;
mod types;

use backplane_ir::Diagnostic;
use rustc_hash::FxHashMap;

use crate::error;
use crate::program::{ClassId, Program};
use crate::syntax::ast::{Ident, Method, Statement, StatementKind};
use rules::*;

/// Fills in the ancestors of each class, and returns the errors and warnings.
pub fn check(program: &mut Program) -> Vec<Diagnostic> {
    let Derived { ancestry, circular, lacking, differing, misplaced, .. } = facts(program).run();
    let mut found = Vec::new();
    for &IsCircular(class) in &circular {
        let name = &program.classes[class].ast.name;
        found.push(error("interface", format!("`{}` inherits from itself", name.text), name.span));
    }
    found.extend(lacking.into_iter().map(|fact| lack(program, fact)));
    for Differs(given, asked) in differing {
        let error = error("interface", "this method differs in its types from the one that it implements", given);
        found.push(error.label(asked, "the signature"));
    }
    found.extend(misplaced.into_iter().map(misplacement));
    ancestry.into_iter().for_each(|Is(class, ancestor)| program.classes[class].ancestors.push(ancestor));
    if circular.is_empty() {
        for class in program.classes.ids() {
            check_header(program, class, &mut found);
            bodies::check(program, class, &mut found);
        }
    }
    found.sort_by_key(|diagnostic| diagnostic.labels.first().map(|label| label.span));
    found.dedup();
    found
}

fn facts(program: &Program) -> Rules {
    let (mut rules, mut signatures, mut selectors) = (Rules::new(program), FxHashMap::default(), FxHashMap::default());
    for (id, class) in program.classes.entries() {
        let class = &class.ast;
        rules.add((!class.is_abstract).then_some(IsConcrete(id)));
        for &(span, _) in &class.invariants {
            rules.add(class.is_interface.then_some(OffersInvariant(id)));
            rules.add([Stands(Block::Invariant, Place::Elsewhere, id, span)]);
        }
        for method in &class.methods {
            let parameters: Vec<_> = method.parameters.iter().map(|parameter| program.ty(&parameter.ty)).collect();
            let next = signatures.len();
            let types = *signatures.entry((program.result(method), parameters)).or_insert(next);
            let (next, span) = (selectors.len(), method.name.span);
            let selector = *selectors.entry((&method.name.text, method.parameters.len())).or_insert(next);
            if method.result.is_some() {
                let is_given = method.body.is_some() || method.modifiers.native && id <= ClassId::PARALLEL;
                rules.add([Declares(id, selector, types, span)]);
                rules.add(is_given.then_some(Defines(id, selector, types, span)));
            }
            rules.add(blocks(method, id));
        }
    }
    rules
}

fn blocks(method: &Method, class: ClassId) -> Vec<Stands> {
    let place = match &*method.name.text {
        _ if !method.parameters.is_empty() => Place::Elsewhere,
        "Continuous" => Place::ContinuousMethod,
        "Composition" => Place::CompositionMethod,
        "Discrete" => Place::DiscreteMethod,
        _ => Place::Elsewhere,
    };
    let (mut facts, mut direct, mut within) = (Vec::new(), Vec::new(), 0);
    let mut note = |statement: &Statement| {
        let place = match statement.span {
            span if direct.contains(&span) => Place::DiscreteBlock,
            span if span.start < within => Place::Elsewhere,
            _ => place,
        };
        let (block, span) = match &statement.kind {
            StatementKind::Assign(..) | StatementKind::Parallel(_) => return,
            StatementKind::Equation(..) => (Block::Equation, statement.span),
            StatementKind::Stray(word) => (Block::Stray, word.span),
            StatementKind::Composition(composition) => {
                (direct, within) = (composition.discrete.iter().map(|one| one.span).collect(), statement.span.end);
                (Block::Composition, composition.name.span)
            }
            _ if statement.pause().is_some() => (Block::Pause, statement.span),
            _ => (Block::Control, statement.span),
        };
        facts.push(Stands(block, place, class, span));
    };
    method.body.iter().flatten().for_each(|statement| statement.visit(&mut note));
    facts
}

fn lack(program: &Program, Lacks(class, _, asked): Lacks) -> Diagnostic {
    let names = program.classes.iter().flat_map(|class| &class.ast.methods).map(|method| &method.name);
    let method = names.filter(|name| name.span == asked).fold("", |_, name| &name.text);
    let class = &program.classes[class].ast;
    let error = error("interface", format!("`{}` lacks the method `{method}`", class.name.text), class.name.span);
    let error = error.label(asked, "asked for here");
    match class.methods.iter().find(|other| other.name.text.eq_ignore_ascii_case(method)) {
        Some(near) => error.label(near.name.span, "this differs in its spelling or its parameters"),
        None => error.hint("define it, or declare the class `abstract`"),
    }
}

fn misplacement(IsMisplaced(span, block): IsMisplaced) -> Diagnostic {
    let message = match block {
        Block::Invariant => "an `Invariant` block belongs in a class that implements `Dynamic`",
        Block::Equation => "an equation belongs in the method `Continuous` of a `Dynamic`; an assignment has one `=`",
        Block::Composition => "a composition belongs in the method `Composition` of a `Plant` or a `Controller`",
        Block::Pause => "a `pause` belongs directly in the `Discrete` block of a composition",
        Block::Stray => "`Condition` and `Discrete` belong directly in a composition, and `Invariant` in a class",
        Block::Control => "a `ParallelAssignment` holds only assignments",
    };
    error("misplaced-block", message, span)
}

fn check_header(program: &Program, id: ClassId, found: &mut Vec<Diagnostic>) {
    let class = &program.classes[id].ast;
    let is_interface = |name: &Ident| program.class(name).map(|parent| program.classes[parent].ast.is_interface);
    let extended = class.extends.iter().enumerate().map(|(at, name)| (name, class.is_interface || at > 0));
    for (name, wanted) in extended.chain(class.implements.iter().map(|name| (name, true))) {
        if is_interface(name) != Some(wanted) {
            let message = format!("`{}` is not {}", name.text, if wanted { "an interface" } else { "a class" });
            found
                .push(error("interface", message, name.span).hint("a class extends a class and implements interfaces"));
        }
    }
    for field in class.fields.iter().filter(|_| class.is_interface) {
        found.push(error("interface", "an interface has no fields", field.name.span).hint("write `Requires`"));
    }
    let fields = program.fields(id).map(|(owner, field)| (owner, &field.name, None));
    let methods = class.methods.iter().map(|method| (id, &method.name, Some(method.parameters.len())));
    let mut seen = FxHashMap::default();
    for (owner, name, arity) in fields.chain(methods) {
        if let Some((other, span)) = seen.insert((&name.text, arity), (owner, name.span))
            && other == id
        {
            let error = error("duplicate-name", format!("`{}` is declared twice", name.text), span);
            let error = error.label(name.span, "and here");
            found.push(if arity.is_some() {
                error.hint("overloads must differ in their number of parameters")
            } else {
                error
            });
        }
    }
}
