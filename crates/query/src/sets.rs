//! Reads a file of rule sets and the files that it uses, and follows `extends`.

use backplane_ir::{Diagnostic, Source, Sources};
use petgraph::graphmap::DiGraphMap;
use petgraph::visit::{DfsPostOrder, Walker};

use crate::syntax::{Set, Word};
use crate::{Load, parser, unknown};

#[derive(Default)]
pub struct Sets {
    all: Vec<Set>,
    /// From each set to its bases.
    extends: DiGraphMap<usize, ()>,
    /// Those of the main file that none of the others there extends.
    pub checked: Vec<usize>,
}

impl Sets {
    pub fn read(name: String, text: String, load: Load, sources: &mut Sources) -> Result<Self, Vec<Diagnostic>> {
        let (mut sets, mut errors, mut own) = (Self::default(), Vec::new(), None);
        let (mut seen, mut pending) = (vec![name.clone()], vec![(name, text)]);
        while let Some((name, text)) = pending.pop() {
            let id = sources.add(Source { name: name.clone(), text: text.as_str().into(), library: false });
            let file = parser::file(id, &text, &mut errors);
            for Word { text: path, span } in &file.uses {
                match load(&name, path) {
                    Ok((name, _)) if seen.contains(&name) => {}
                    Ok((name, text)) => {
                        seen.push(name.clone());
                        pending.push((name, text));
                    }
                    Err(why) => errors.push(backplane_design::foreign::unreadable(path, why).label(*span, "")),
                }
            }
            own.get_or_insert(file.sets.len());
            sets.all.extend(file.sets);
        }
        let own = 0..own.unwrap_or(0);
        if errors.is_empty() && own.is_empty() {
            let error = Diagnostic::error("usage", format!("`{}` has no rule set", seen[0]));
            errors.push(
                error.hint("write `rules Name { … }`; the sets of a used file hold only where they are extended"),
            );
        }
        if errors.is_empty() {
            sets.link(&mut errors);
        }
        sets.checked =
            own.clone().filter(|&set| own.clone().all(|heir| !sets.extends.contains_edge(heir, set))).collect();
        if errors.is_empty() { Ok(sets) } else { Err(errors) }
    }

    fn link(&mut self, errors: &mut Vec<Diagnostic>) {
        let find = |name: &Word| self.all.iter().position(|set| set.name.text == name.text);
        for (position, set) in self.all.iter().enumerate() {
            self.extends.add_node(position);
            if let Some(first) = find(&set.name).filter(|&first| first != position) {
                let error =
                    Diagnostic::error("duplicate-name", format!("two rule sets are called `{}`", set.name.text));
                errors.push(error.label(set.name.span, "").label(self.all[first].name.span, "the other"));
            }
            for name in &set.bases {
                match find(name) {
                    Some(base) if petgraph::algo::has_path_connecting(&self.extends, base, position, None) => {
                        let message = format!("`{}` extends itself", set.name.text);
                        errors.push(Diagnostic::error("dependency-cycle", message).label(name.span, "through this"));
                    }
                    Some(base) => drop(self.extends.add_edge(position, base, ())),
                    None => errors.push(unknown("rule set", name, self.all.iter().map(|set| &*set.name.text))),
                }
            }
        }
    }

    /// A set and all that it extends, each once, with every base before its heirs.
    pub fn lineage(&self, set: usize) -> Vec<&Set> {
        DfsPostOrder::new(&self.extends, set).iter(&self.extends).map(|set| &self.all[set]).collect()
    }
}
