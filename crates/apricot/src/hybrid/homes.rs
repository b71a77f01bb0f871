//! Names objects and cells by the fields that hold them. Of several holders, the one that made an object owns it.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use crate::program::ClassId;
use crate::run::{CellId, Machine, ObjectId, Value};

/// An object, and a name within it.
pub type Home = (ObjectId, String);

#[derive(Default)]
pub struct Homes {
    /// Every object but the root.
    pub objects: BTreeMap<ObjectId, Home>,
    /// Owners come before what they own.
    pub order: Vec<ObjectId>,
    /// The names of each cell that holds a number or a Boolean. One in the root comes first.
    pub cells: BTreeMap<CellId, Vec<Home>>,
}

impl Homes {
    /// The owner of an object, then the owner of that.
    pub fn above(&self, object: ObjectId) -> impl Iterator<Item = ObjectId> {
        std::iter::successors(Some(object), |below| Some(self.objects.get(below)?.0)).skip(1)
    }

    pub fn path(&self, object: ObjectId, name: &str) -> String {
        let holders = [object].into_iter().chain(self.above(object)).filter_map(|it| Some(&*self.objects.get(&it)?.1));
        let mut names: Vec<&str> = [name].into_iter().filter(|name| !name.is_empty()).chain(holders).collect();
        names.reverse();
        names.join(".")
    }
}

pub const ROOT: ObjectId = ObjectId(0);

impl Machine<'_> {
    /// The fields of an object, with the elements of those arrays that are not yet in `seen`.
    pub fn leaves(&self, object: ObjectId, seen: &mut BTreeSet<ObjectId>) -> Vec<(String, CellId)> {
        let fields = self.objects[object].class.into_iter().flat_map(|class| self.program.fields(class));
        let named = fields.map(|(_, field)| field.name.text.to_string()).zip(self.objects[object].cells.clone());
        let (mut pending, mut leaves) = (Vec::from_iter(named), Vec::new());
        pending.reverse();
        while let Some((name, cell)) = pending.pop() {
            match self.objects_in(cell).next().filter(|&array| self.objects[array].class.is_none()) {
                Some(array) if seen.insert(array) => {
                    let open = name.strip_suffix(']').map_or_else(|| format!("{name}["), |outer| format!("{outer},"));
                    let elements = self.objects[array].cells.iter().enumerate().rev();
                    pending.extend(elements.map(|(at, &element)| (format!("{open}{at}]"), element)));
                }
                Some(_) => {}
                None => leaves.push((name, cell)),
            }
        }
        leaves
    }

    /// What a cell refers to at the start.
    pub fn objects_in(&self, cell: CellId) -> impl Iterator<Item = ObjectId> {
        let value = self.network.starts.get(&cell).unwrap_or(&self.cells[cell].value);
        let targets = if let Value::Reference(targets) = value { &targets[..] } else { &[] };
        targets.iter().map(|target| target.1)
    }

    /// Those of `loose` that no field holds are named by class and serial number.
    pub fn find_homes(&self, loose: impl IntoIterator<Item = ObjectId>) -> Homes {
        let (mut homes, mut arrays, mut serials) = (Homes::default(), BTreeSet::new(), BTreeMap::new());
        let (mut made, mut lent, mut loose) = (VecDeque::new(), VecDeque::<(ObjectId, Home)>::new(), loose.into_iter());
        let mut next = Some(ROOT);
        while let Some(object) = next.take() {
            homes.order.push(object);
            let has_copies = ![ClassId::DYNAMIC, ClassId::ASSIGNMENT].iter().any(|&kind| self.is_a(object, kind));
            for (name, cell) in self.leaves(object, &mut arrays) {
                for held in self.objects_in(cell) {
                    let queue = if self.objects[held].maker == Some(object) { &mut made } else { &mut lent };
                    queue.push_back((held, (object, name.clone())));
                }
                let named = match &self.cells[cell].value {
                    Value::Scalar(_) | Value::Nothing => cell,
                    Value::Shared(owners) if has_copies && owners.len() == 1 => owners[0].1,
                    _ => continue,
                };
                homes.cells.entry(named).or_default().push((object, name));
            }
            while next.is_none() {
                let unheld = || loose.next().map(|object| (object, (ROOT, String::new())));
                let Some((object, mut home)) = made.pop_front().or_else(|| lent.pop_front()).or_else(unheld) else {
                    break;
                };
                if object != ROOT && !homes.objects.contains_key(&object) {
                    if home.1.is_empty() {
                        let serial = serials.entry(self.class_name(object)).and_modify(|last| *last += 1).or_insert(1);
                        home.1 = format!("{}_{serial}", self.class_name(object));
                    }
                    homes.objects.insert(object, home);
                    next = Some(object);
                }
            }
        }
        homes
    }
}
