//! Orders the relations so that each is complete before a negation or an aggregate reads it.

use backplane_ir::Diagnostic;
use petgraph::algo::{astar, kosaraju_scc};
use petgraph::graphmap::DiGraphMap;

use crate::program::{GoalKind, Inner, Program, walk};

pub fn order(program: &mut Program, errors: &mut Vec<Diagnostic>) {
    let (mut reads, mut guarded) = (DiGraphMap::<_, _>::new(), Vec::new());
    program.relations.ids().for_each(|relation| _ = reads.add_node(relation));
    for clause in &program.clauses {
        walk(&clause.body, None, &mut |goal, within| {
            if let GoalKind::Atom(atom) = &goal.kind {
                reads.add_edge(clause.head.relation, atom.relation, goal.span);
                guarded.extend(within.map(|within| (clause.head.relation, atom.relation, within)));
            }
        });
    }
    for (head, read, within) in guarded {
        let Some((_, path)) = astar(&reads, read, |relation| relation == head, |_| 1, |_| 0) else { continue };
        let name = |&relation| format!("`{}`", program.relations[relation].name.text);
        let is_negation = matches!(within.kind, GoalKind::Inner(Inner { fold: None, .. }));
        let through = if is_negation { "a negation" } else { "an aggregate" };
        let cycle: Vec<String> = [&head].into_iter().chain(&path).map(name).collect();
        let message = format!("{} depends on itself through {through}: {}", name(&head), cycle.join(" → "));
        let error = Diagnostic::error("unstratified", message)
            .label(within.span, format!("needs all of {} first", name(&read)))
            .hint("derive what is negated or aggregated without this rule's own result");
        let error = path.windows(2).fold(error, |error, step| {
            error.label(reads[(step[0], step[1])], format!("{} reads {}", name(&step[0]), name(&step[1])))
        });
        if !errors.contains(&error) {
            errors.push(error);
        }
    }
    for relation in program.relations.ids() {
        program.relations[relation].reads = reads.neighbors(relation).collect();
    }
    program.strata = kosaraju_scc(&reads);
}
