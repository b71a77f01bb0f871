//! What the text of a class may hold: its names, its imports, its statements, and the contents that its kind allows.

use backplane_ir::{Diagnostic, Span};

use super::{Subject, components_of, forbid, forbid_both, noun};
use crate::fault::Res;
use crate::syntax::ast::{self, Clause, ClauseKind, Coupling, ElementKind, ExprKind, Form, Restriction, Variability};
use crate::translator::Translator;
use crate::tree::{RESERVED, Scope, address};

/// An enumeration has these attributes, so it cannot have them as values.
const ATTRIBUTES: [&str; 5] = ["quantity", "min", "max", "start", "fixed"];

/// What a statement stands in.
#[derive(Clone, Copy, Default)]
struct Around {
    a_loop: bool,
    a_when: bool,
}

impl<'a> Translator<'a> {
    pub fn check_definition(&mut self, def: &'a ast::Class<'a>) -> Res<()> {
        if Some(def.span.file) == self.library.predefined || !self.is_first_check(Subject::Definition, address(def), 0)
        {
            return Ok(());
        }
        let names = def.body.elements.iter().map(|element| (element.name, element.span));
        if let Some((name, span)) = names.chain([(def.name, def.span)]).find(|(name, _)| RESERVED.contains(name)) {
            return forbid(span, format!("`{name}` is a predefined type, so nothing else can have that name"));
        }
        match &def.form {
            Form::Enumeration(literals) => check_literals(literals, def.span)?,
            Form::Short(ast::Short { modification, .. }) | Form::Extending(modification) => check_once(modification)?,
            _ => {}
        }
        components_of(def).try_for_each(|(_, component)| check_once(&component.modification))?;
        def.body.extends.iter().try_for_each(|extends| check_once(&extends.modification))?;
        check_imports(&def.body.imports)?;
        let mut algorithms = def.body.sections.iter().filter(|section| section.is_algorithm);
        algorithms.try_for_each(|section| check_statements(&section.clauses, Around::default()))
    }

    /// The text of a scope, against the kind of the class that has or inherits it.
    pub fn check_contents(&mut self, scope: &'a Scope<'a>) -> Res<()> {
        let (def, kind) = (scope.class.def, scope.node.restriction);
        self.check_definition(def)?;
        if !self.is_first_check(Subject::Contents, address(def), kind as usize) {
            return Ok(());
        }
        let (a_kind, elements) = (noun(kind), &def.body.elements);
        let is_record = matches!(kind, Restriction::Record | Restriction::OperatorRecord);
        let is_data = is_record || matches!(kind, Restriction::Connector | Restriction::ExpandableConnector);
        if let Some(section) = def.body.sections.first().filter(|_| is_data || kind == Restriction::Package) {
            return forbid(section.span, format!("{a_kind} cannot have equations or algorithms"));
        }
        if let Some(element) = elements.iter().find(|element| is_data && element.prefixes.protected) {
            return forbid(element.span, format!("{a_kind} cannot have protected elements"));
        }
        if let Some(element) = elements.iter().find(|element| kind == Restriction::Operator && !is_function(element)) {
            return forbid(element.span, "an operator can hold only functions");
        }
        for (ast::Element { prefixes, span, .. }, component) in components_of(def) {
            let ast::TypePrefixes { coupling, variability, causality } = component.prefixes;
            let refused = match kind {
                Restriction::Package if variability != Variability::Constant => "anything but classes and constants",
                _ if (is_data || kind == Restriction::Function) && (prefixes.inner || prefixes.outer) => {
                    "`inner` or `outer` elements"
                }
                _ if is_record && causality.is_some() => "`input` or `output` elements",
                _ if is_record && coupling.is_some() => "`flow` or `stream` elements",
                Restriction::ExpandableConnector if coupling == Some(Coupling::Flow) => "`flow` elements",
                _ => continue,
            };
            return forbid(*span, format!("{a_kind} cannot have {refused}"));
        }
        let is_bound = |one: &ast::Component| {
            one.prefixes.variability > Variability::Parameter && one.modification.binding.is_some()
        };
        match components_of(def).find(|(_, one)| kind == Restriction::ExpandableConnector && is_bound(one)) {
            Some((element, _)) => {
                forbid(element.span, "a variable of an expandable connector may be absent, so it cannot have a binding")
            }
            None => Ok(()),
        }
    }
}

fn is_function(element: &ast::Element) -> bool {
    matches!(&element.kind, ElementKind::Class(def) if def.restriction == Restriction::Function)
}

fn check_literals(literals: &[&str], span: Span) -> Res<()> {
    let mut seen = rustc_hash::FxHashSet::default();
    match literals.iter().find(|literal| ATTRIBUTES.contains(literal) || !seen.insert(**literal)) {
        Some(literal) if ATTRIBUTES.contains(literal) => {
            forbid(span, format!("`{literal}` is an attribute of every enumeration, so it cannot be a value"))
        }
        Some(literal) => forbid(span, format!("this enumeration has the value `{literal}` twice")),
        None => Ok(()),
    }
}

fn check_imports(imports: &[ast::Import]) -> Res<()> {
    for (position, import) in imports.iter().enumerate() {
        let Some(name) = import.name else { continue };
        if let Some(earlier) = imports[..position].iter().find(|earlier| earlier.name == import.name) {
            let error = Diagnostic::error("duplicate-name", format!("`{name}` is imported twice"));
            return Err(error.label(import.path.span, "again here").label(earlier.path.span, "first here").into());
        }
    }
    Ok(())
}

/// No element gets two values in one modification, however they are spelled: `a.b = 1, a(b = 2)`.
fn check_once(modification: &ast::Modification) -> Res<()> {
    fn among(mut arguments: Vec<&ast::Argument>) -> Res<()> {
        arguments.sort_by_key(|argument| argument.name);
        for same in arguments.chunk_by(|a, b| a.name == b.name) {
            let mut bound = same.iter().filter(|one| one.modification.binding.is_some() || one.redeclaration.is_some());
            if let (Some(first), Some(second)) = (bound.next(), bound.next()) {
                return forbid_both(
                    second.span,
                    format!("`{}` is modified twice", first.name),
                    first.span,
                    "first here",
                );
            }
            among(same.iter().flat_map(|argument| &argument.modification.arguments).collect())?;
        }
        Ok(())
    }
    among(modification.arguments.iter().collect())
}

fn check_statements(clauses: &[Clause], around: Around) -> Res<()> {
    for clause in clauses {
        let inner = match &clause.kind {
            ClauseKind::Break if !around.a_loop => return forbid(clause.span, "`break` can only stand in a loop"),
            ClauseKind::When(_) if around.a_when => return forbid(clause.span, "a `when` cannot stand in another"),
            ClauseKind::Call(call) if is_graph_operator(call) => {
                return forbid(call.span, "this is an equation, so it cannot stand in an algorithm");
            }
            ClauseKind::When(_) => Around { a_when: true, ..around },
            ClauseKind::For(..) | ClauseKind::While(_) => Around { a_loop: true, ..around },
            _ => around,
        };
        clause.bodies().into_iter().try_for_each(|body| check_statements(body, inner))?;
    }
    Ok(())
}

fn is_graph_operator(expr: &ast::Expr) -> bool {
    matches!(&*expr.kind, ExprKind::Call(call) if call.function.parts[0].name == "Connections")
}
