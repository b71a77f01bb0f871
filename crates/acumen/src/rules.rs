//! What must hold of a program's classes whatever values their fields take, in Datalog.

mod facts;

use backplane_design::foreign::Outcome;
use backplane_ir::{Diagnostic, Span};
use crepe::crepe;
use rustc_hash::FxBuildHasher;

use crate::program::{ClassId, Program};
use crate::syntax::ast::Symbol;

crepe! {
    @input struct Main(ClassId);
    @input struct Defines(Symbol, ClassId, Span);
    @input struct Takes(ClassId, usize);
    @input struct BuiltIn(Symbol);
    @input struct Parameter(ClassId, Symbol, Span);
    @input struct Declares(ClassId, Symbol, Span);
    @input struct Derivative(Symbol, Symbol);
    @input struct Names(ClassId, Symbol, Span);
    @input struct NamesClass(ClassId, Symbol, Span);
    @input struct Member(ClassId, Symbol, Symbol, Span);
    @input struct Creates(ClassId, Symbol, usize, Span);
    @input struct CreatesAtBirth(ClassId, Symbol, Span);
    @input struct Holds(ClassId, Symbol, Symbol);
    @input struct Assigns(ClassId, Symbol);
    @input struct Governs(ClassId, Symbol, Span);
    @input struct AlwaysGoverns(ClassId, Symbol, Span);
    struct Field(ClassId, Symbol);
    struct Class(Symbol);
    struct Later(Span);
    struct Used(ClassId);
    struct Begets(ClassId, ClassId);
    struct Changes(ClassId, Symbol);
    struct Integrates(ClassId, Symbol, Span);
    @output struct Twice(Symbol, Span, Span);
    @output struct UnknownName(ClassId, Symbol, Span);
    @output struct UnknownClass(Symbol, Span);
    @output struct NoIntegral(Symbol, Span);
    @output struct Miscounted(ClassId, usize, Span);
    @output struct Endless(ClassId, Span);
    @output struct TwoLaws(Symbol, Span, Span);
    @output struct Unassigned(Symbol);

    // duplicate-name: in Acumen, no two classes share a name, nor do two parameters of one.
    Later(second) <- Defines(name, _, first), Defines(name, _, second), (first < second);
    Later(second) <- Parameter(c, name, first), Parameter(c, name, second), (first < second);
    Twice(name, first, second) <- Defines(name, _, first), !Later(first), Defines(name, _, second), (first < second);
    Twice(name, first, second) <- Parameter(c, name, first), !Later(first), Parameter(c, name, second),
        (first < second);

    // unknown-name: in Acumen, a name in a class that Main can come to use is a field, a class or built in.
    // A field that holds one class for good has that class's members, and a derivative has its integral.
    Class(name) <- Defines(name, _, _);
    Field(c, name) <- Parameter(c, name, _);
    Field(c, name) <- Declares(c, name, _);
    Used(c) <- Main(c);
    Used(d) <- Used(c), NamesClass(c, name, _), Defines(name, d, _);
    Used(d) <- Used(c), Names(c, name, _), Defines(name, d, _);
    UnknownName(c, name, at) <- Used(c), Names(c, name, at), !Field(c, name), !Class(name), !BuiltIn(name);
    UnknownClass(name, at) <- Used(c), NamesClass(c, name, at), !Class(name), !Field(c, name);
    UnknownName(d, name, at) <- Used(c), Member(c, holder, name, at), Holds(c, holder, class), !Assigns(c, holder),
        !Field(c, class), Defines(class, d, _), !Field(d, name), !BuiltIn(name);
    Integrates(c, lower, at) <- Governs(c, name, at), Field(c, name), Derivative(name, lower);
    Integrates(c, lower, at) <- Integrates(c, name, at), Derivative(name, lower);
    NoIntegral(name, at) <- Used(c), Integrates(c, name, at), !Field(c, name);

    // type-mismatch: in Acumen, `create` gives a class one argument for each parameter.
    Miscounted(d, given, at) <- Used(c), Creates(c, name, given, at), !Field(c, name), Defines(name, d, _),
        Takes(d, count), (given != count);

    // limit: in Acumen, no class creates itself at birth, directly or through others.
    Begets(c, d) <- Used(c), CreatesAtBirth(c, name, _), !Field(c, name), Defines(name, d, _);
    Begets(c, e) <- Begets(c, d), CreatesAtBirth(d, name, _), !Field(d, name), Defines(name, e, _);
    Endless(c, at) <- Begets(d, c), CreatesAtBirth(c, name, at), !Field(c, name), Defines(name, d, _);

    // write-conflict: where Acumen's assignments are simultaneous, no field has two continuous ones that always hold.
    Later(second) <- AlwaysGoverns(c, name, first), AlwaysGoverns(c, name, second), (first < second);
    TwoLaws(name, first, second) <- Used(c), AlwaysGoverns(c, name, first), !Later(first),
        AlwaysGoverns(c, name, second), (first < second);

    // multiple-sources: a field of an Acumen part's Main is an input only if Main neither assigns nor integrates it.
    Changes(c, name) <- Assigns(c, name);
    Changes(c, name) <- Integrates(c, name, _);
    Unassigned(name) <- Main(c), Declares(c, name, _), !Changes(c, name);
}

/// The source of the rules, for `explain`.
pub const RULES: &str = include_str!("rules.rs");

/// Notes what the rules derive in the program, and returns its class `Main`. `start` is that of the file.
pub fn check(program: &mut Program, start: Span) -> Outcome<ClassId> {
    let main = find_main(program, start).map_err(|error| vec![*error])?;
    let (rules, has_calculus) = facts::gather(program, main);
    let (twice, names, classes, integrals, miscounted, endless, two_laws, unassigned) =
        rules.run_with_hasher::<FxBuildHasher>();
    let (symbols, mut errors) = (&program.symbols, Vec::new());
    let error = |code, message: String, at| Diagnostic::error(code, message).label(at, "");

    for Twice(name, first, second) in twice {
        let error = error("duplicate-name", format!("`{}` is declared twice", &symbols[name]), second);
        errors.push(error.label(first, "first here"));
    }
    errors.extend(names.into_iter().map(|UnknownName(class, name, at)| no_field(program, class, name, at)));
    for UnknownClass(name, at) in classes {
        let error = error("unknown-name", format!("there is no class `{}`", &symbols[name]), at);
        errors.push(error.suggest(&symbols[name], program.classes.ids().map(|class| program.class_name(class))));
    }
    for NoIntegral(name, at) in integrals {
        let error = error("unknown-name", format!("this integrates `{}`, which is not declared", &symbols[name]), at);
        errors.push(error.hint("give it a start value among the initial values of the class"));
    }
    errors.extend(miscounted.into_iter().map(|Miscounted(class, given, at)| miscount(program, class, given, at)));
    for Endless(class, at) in endless {
        let message = format!("each `{}` creates another at birth, without end", program.class_name(class));
        errors.push(error("limit", message, at).hint("create it in the body of the class, under a condition"));
    }
    errors.extend(two_laws.into_iter().map(|TwoLaws(name, first, second)| conflict(&symbols[name], first, second)));

    errors.sort_by(|a, b| {
        let key = |of: &Diagnostic| (of.labels.iter().map(|label| label.span).collect::<Vec<_>>(), of.message.clone());
        key(a).cmp(&key(b))
    });
    program.has_calculus = has_calculus;
    program.unassigned = unassigned.into_iter().map(|Unassigned(name)| name).collect();
    if errors.is_empty() { Ok(main) } else { Err(errors) }
}

fn find_main(program: &Program, start: Span) -> crate::Fallible<ClassId> {
    let Some(&main) = program.symbols.find("Main").and_then(|name| program.named.get(&name)) else {
        let error = Diagnostic::error("unknown-name", "there is no class `Main`").label(start, "");
        return Err(error.hint("an Acumen model is one `Main(simulator)`, which creates all other objects").into());
    };
    let text = &program.classes[main].text;
    if text.parameters.len() != 1 {
        let error = Diagnostic::error("type-mismatch", "`Main` takes one parameter, the simulator");
        return Err(error.label(text.name.span, format!("{} here", text.parameters.len())).into());
    }
    Ok(main)
}

pub fn no_field(program: &Program, class: ClassId, name: Symbol, at: Span) -> Diagnostic {
    let (name, fields) = (&program.symbols[name], program.classes[class].fields.iter());
    let error = Diagnostic::error("unknown-name", format!("`{}` has no field `{name}`", program.class_name(class)));
    let error =
        error.label(at, "").hint("each field, and each derivative of one, is a parameter or has an initial value");
    let primes = |name: &str| name.matches('\'').count();
    let others = fields.map(|field| &program.symbols[field.name.symbol]);
    error.suggest(name, others.filter(|other| primes(other) == primes(name)))
}

pub fn miscount(program: &Program, class: ClassId, given: usize, at: Span) -> Diagnostic {
    let text = &program.classes[class].text;
    let message = format!("`{}` needs one argument for each of its parameters", program.class_name(class));
    Diagnostic::error("type-mismatch", message)
        .label(at, format!("{given} here"))
        .label(text.name.span, format!("{} here", text.parameters.len()))
}

pub fn conflict(name: &str, first: Span, second: Span) -> Diagnostic {
    Diagnostic::error("write-conflict", format!("two assignments give `{name}` a value at once"))
        .label(second, "assigned here")
        .label(first, "and here")
        .hint("put them under conditions that exclude each other")
}
