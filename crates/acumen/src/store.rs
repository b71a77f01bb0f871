//! The tree of objects and the values of their fields. Each number, Boolean and string in a field has a cell, which is
//! a variable to the engine.

use std::fmt::Write;

use backplane_ir::{ExprId, Exprs, IdVec, Name, Span, VarId, id};

use crate::program::{ClassId, Program};
use crate::syntax::ast::Symbol;
use crate::value::{Handle, Number, Value};

id!(ObjectId);

pub const MAIN: ObjectId = ObjectId(0);

#[derive(Clone, Debug, Default)]
pub struct Store {
    pub objects: IdVec<ObjectId, Object>,
    pub cells: IdVec<VarId, Cell>,
    pub values: IdVec<VarId, f64>,
    pub living: usize,
    /// How many objects each class has had.
    pub births: IdVec<ClassId, u32>,
}

#[derive(Clone, Debug)]
pub struct Object {
    pub class: ClassId,
    pub serial: u32,
    /// What its variables are named after. Empty for `Main`.
    pub path: Name,
    pub parent: Option<ObjectId>,
    pub children: Vec<ObjectId>,
    /// Empty once it is terminated.
    pub fields: Vec<Stored>,
    pub alive: bool,
    /// In the last pass it looked at no other object and took no discrete action, and no other assigned its fields.
    pub asleep: bool,
}

#[derive(Clone, Debug)]
pub enum Stored {
    /// Only while the object is being made.
    Unset,
    Cell(VarId),
    Vector(Vec<Stored>),
    Handle(Handle),
}

#[derive(Clone, Debug)]
pub struct Cell {
    pub sort: Sort,
    pub object: ObjectId,
    pub field: usize,
    pub name: Option<Name>,
    pub rule: Rule,
    /// Of the assignment that gave it its rule.
    pub span: Span,
    pub is_input: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    Number,
    Truth,
    Text,
}

/// What the active assignments make of a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    Free,
    /// Assigned a value that only a discrete step can change.
    Still,
    Follows(ExprId),
    Rate(ExprId),
    Solved,
}

/// A field, or the element of it that the indices lead to.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    pub object: ObjectId,
    pub field: usize,
    pub indices: Vec<usize>,
}

impl Value {
    /// As a cell holds it.
    pub fn scalar(&self) -> Option<(Sort, f64)> {
        match *self {
            Value::Number(number) => Some((Sort::Number, number.now)),
            Value::Truth(truth) => Some((Sort::Truth, truth.into())),
            Value::Text(text) => Some((Sort::Text, text.0.into())),
            _ => None,
        }
    }
}

impl Stored {
    pub fn cells(&self) -> Vec<VarId> {
        match self {
            Stored::Cell(id) => vec![*id],
            Stored::Vector(items) => items.iter().flat_map(Stored::cells).collect(),
            _ => Vec::new(),
        }
    }

    /// Calls `visit` with each cell and its indices.
    pub fn each_cell(&self, indices: &mut Vec<usize>, visit: &mut impl FnMut(VarId, &[usize])) {
        match self {
            Stored::Cell(id) => visit(*id, indices),
            Stored::Vector(items) => {
                for (at, item) in items.iter().enumerate() {
                    indices.push(at);
                    item.each_cell(indices, visit);
                    indices.pop();
                }
            }
            _ => {}
        }
    }
}

/// Two that are not numbers count as equal, so that a step which keeps one changes nothing.
pub fn same(a: f64, b: f64) -> bool {
    a == b || a.is_nan() && b.is_nan()
}

/// Such as `p'[1,2]`.
pub fn element_name(field: &str, indices: &[usize]) -> String {
    let mut name = field.to_string();
    for (at, index) in indices.iter().enumerate() {
        let _ = write!(name, "{}{index}", if at == 0 { '[' } else { ',' });
    }
    name + if indices.is_empty() { "" } else { "]" }
}

impl Store {
    pub fn at(&self, place: &Place) -> Option<&Stored> {
        let field = self.objects[place.object].fields.get(place.field)?;
        place.indices.iter().try_fold(field, |stored, &at| match stored {
            Stored::Vector(items) => items.get(at),
            _ => None,
        })
    }

    fn at_mut(&mut self, place: &Place) -> Option<&mut Stored> {
        let field = self.objects[place.object].fields.get_mut(place.field)?;
        place.indices.iter().try_fold(field, |stored, &at| match stored {
            Stored::Vector(items) => items.get_mut(at),
            _ => None,
        })
    }

    /// With `exprs`, numbers come with their formulas.
    pub fn read(&self, stored: &Stored, exprs: &mut Option<&mut Exprs>) -> Option<Value> {
        Some(match *stored {
            Stored::Unset => return None,
            Stored::Handle(handle) => Value::Handle(handle),
            Stored::Vector(ref items) => {
                Value::Vector(items.iter().filter_map(|item| self.read(item, exprs)).collect())
            }
            Stored::Cell(id) => match (self.cells[id].sort, self.values[id]) {
                (Sort::Number, now) => Value::Number(Number { now, formula: exprs.as_mut().map(|of| of.var(id)) }),
                (Sort::Truth, now) => Value::Truth(now != 0.0),
                (Sort::Text, now) => Value::Text(Symbol(now as u32)),
            },
        })
    }

    /// Whether the cells that are there can hold `value`.
    pub fn fits(&self, stored: &Stored, value: &Value) -> bool {
        match (stored, value) {
            (Stored::Vector(old), Value::Vector(new)) => {
                old.len() == new.len() && old.iter().zip(new).all(|(old, new)| self.fits(old, new))
            }
            (Stored::Handle(old), Value::Handle(new)) => old == new,
            (Stored::Cell(id), _) => value.scalar().is_some_and(|(sort, _)| sort == self.cells[*id].sort),
            _ => false,
        }
    }

    /// True if that changed anything. A place that is gone takes nothing.
    pub fn assign(&mut self, place: &Place, value: &Value) -> bool {
        let Some(mut stored) = self.at_mut(place).map(|stored| std::mem::replace(stored, Stored::Unset)) else {
            return false;
        };
        let changed = self.fill(&mut stored, value, place);
        self.at_mut(place).into_iter().for_each(|slot| *slot = std::mem::replace(&mut stored, Stored::Unset));
        changed
    }

    fn fill(&mut self, stored: &mut Stored, value: &Value, place: &Place) -> bool {
        match (&mut *stored, value, value.scalar()) {
            (Stored::Cell(id), _, Some((sort, new))) if self.cells[*id].sort == sort => {
                return !same(std::mem::replace(&mut self.values[*id], new), new);
            }
            (Stored::Vector(old), Value::Vector(new), _) if old.len() == new.len() => {
                return old.iter_mut().zip(new).fold(false, |any, (old, new)| any | self.fill(old, new, place));
            }
            (Stored::Handle(old), Value::Handle(new), _) => return std::mem::replace(old, *new) != *new,
            (_, _, Some((sort, new))) => {
                let (object, field, span) = (place.object, place.field, Span::NONE);
                self.cells.push(Cell { sort, object, field, name: None, rule: Rule::Free, span, is_input: false });
                *stored = Stored::Cell(self.values.push(new));
            }
            (_, Value::Vector(new), _) => {
                *stored = Stored::Vector(vec![Stored::Unset; new.len()]);
                self.fill(stored, value, place);
            }
            (_, Value::Handle(new), _) => *stored = Stored::Handle(*new),
            _ => {}
        }
        true
    }

    /// An object whose fields are all unset. It is named after the field that will hold it, if one will.
    pub fn create(
        &mut self,
        program: &Program,
        class: ClassId,
        parent: Option<ObjectId>,
        holder: Option<&Place>,
    ) -> ObjectId {
        self.births[class] += 1;
        let (serial, fields) = (self.births[class], vec![Stored::Unset; program.classes[class].fields.len()]);
        let path = match holder {
            Some(place) => self.vacate(program, place),
            None if parent.is_some() => format!("{}#{serial}", program.class_name(class)),
            None => String::new(),
        };
        let id = self.objects.push(Object {
            class,
            serial,
            path: path.into(),
            parent,
            children: Vec::new(),
            fields,
            alive: true,
            asleep: false,
        });
        parent.into_iter().for_each(|parent| self.objects[parent].children.push(id));
        self.living += 1;
        id
    }

    /// The name of a place. An object that lives on under that name gets that of its class and number instead.
    fn vacate(&mut self, program: &Program, place: &Place) -> String {
        let name = self.place_name(program, place);
        let is_new = matches!(self.at(place), Some(Stored::Unset));
        let living = if is_new { Vec::new() } else { self.order() };
        if let Some(old) = living.iter().map(|&id| &self.objects[id]).find(|object| *object.path == name) {
            let new = format!("{}#{}", program.class_name(old.class), old.serial);
            for &id in &living {
                let object = &mut self.objects[id];
                if let Some(rest) =
                    object.path.strip_prefix(&name).filter(|rest| rest.is_empty() || rest.starts_with('.'))
                {
                    object.path = format!("{new}{rest}").into();
                    object.fields.iter().flat_map(Stored::cells).for_each(|cell| self.cells[cell].name = None);
                }
            }
        }
        name
    }

    pub fn place_name(&self, program: &Program, place: &Place) -> String {
        let object = &self.objects[place.object];
        let field = &program.symbols[program.classes[object.class].fields[place.field].name.symbol];
        let dot = if object.path.is_empty() { "" } else { "." };
        format!("{}{dot}{}", object.path, element_name(field, &place.indices))
    }

    pub fn place_of(&self, cell: VarId) -> Place {
        let (&Cell { object, field, .. }, mut found) = (&self.cells[cell], Vec::new());
        if let Some(stored) = self.objects[object].fields.get(field) {
            stored.each_cell(&mut Vec::new(), &mut |id, indices| found.extend(indices.iter().filter(|_| id == cell)));
        }
        Place { object, field, indices: found }
    }

    /// The living objects, each before its children.
    pub fn order(&self) -> Vec<ObjectId> {
        let (mut order, mut pending) = (Vec::with_capacity(self.living), vec![MAIN]);
        while let Some(next) = pending.pop() {
            order.push(next);
            pending.extend(self.objects[next].children.iter().rev());
        }
        order
    }

    pub fn adopt(&mut self, parent: ObjectId, child: ObjectId) {
        if let Some(former) = self.objects[child].parent.replace(parent) {
            self.objects[former].children.retain(|&other| other != child);
        }
        self.objects[parent].children.push(child);
    }

    /// Ends objects other than `Main`. Their parents adopt their children.
    pub fn terminate(&mut self, doomed: &[ObjectId]) {
        let mut bereft = Vec::new();
        for &id in doomed {
            let object = &mut self.objects[id];
            let Some(parent) = object.parent.filter(|_| std::mem::take(&mut object.alive)) else { continue };
            let orphans = std::mem::take(&mut object.children);
            object.fields = Vec::new();
            orphans.iter().for_each(|&orphan| self.objects[orphan].parent = Some(parent));
            self.objects[parent].children.extend(orphans);
            self.living -= 1;
            bereft.push(parent);
        }
        bereft.sort_unstable();
        bereft.dedup();
        for parent in bereft {
            let children = std::mem::take(&mut self.objects[parent].children);
            self.objects[parent].children = children.into_iter().filter(|&id| self.objects[id].alive).collect();
        }
    }
}
