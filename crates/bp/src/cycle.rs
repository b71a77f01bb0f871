//! Finds cycles among things that depend on each other, without recursion.

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mark {
    New,
    OnPath,
    Done,
}

/// Cycles that share no node, each in the order of its dependencies. There is one if the graph has any.
pub fn cycles(count: usize, mut successors: impl FnMut(usize) -> Vec<usize>) -> Vec<Vec<usize>> {
    let (mut marks, mut found) = (vec![Mark::New; count], Vec::new());
    let mut path: Vec<(usize, Vec<usize>)> = Vec::new();
    for root in 0..count {
        let mut next = Some(root);
        loop {
            match next.map(|node| (node, marks[node])) {
                Some((node, Mark::New)) => {
                    marks[node] = Mark::OnPath;
                    path.push((node, successors(node)));
                }
                Some((node, Mark::OnPath)) => {
                    let from = path.iter().rposition(|entry| entry.0 == node).unwrap_or(0);
                    let cycle: Vec<usize> = path.drain(from..).map(|entry| entry.0).collect();
                    cycle.iter().for_each(|&node| marks[node] = Mark::Done);
                    found.push(cycle);
                }
                Some((_, Mark::Done)) => {}
                None => path.pop().into_iter().for_each(|(node, _)| marks[node] = Mark::Done),
            }
            let Some((_, pending)) = path.last_mut() else { break };
            next = pending.pop();
        }
    }
    found
}

/// `a → b → a`, with the middle of a long cycle left out.
pub fn describe(cycle: &[usize], name: impl Fn(usize) -> String) -> String {
    const SHOWN: usize = 8;
    let mut names: Vec<String> = cycle.iter().take(SHOWN).map(|&node| name(node)).collect();
    names.extend((cycle.len() > SHOWN).then(|| "…".into()));
    names.push(name(cycle[0]));
    names.join(" → ")
}
