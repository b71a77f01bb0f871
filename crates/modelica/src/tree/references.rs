//! Following a reference such as `cell[2].p.v` down the tree.

use super::{Component, Element, Member};
use crate::eval::{Dims, Index, Value, offsets};
use crate::fault::Res;
use crate::translator::Translator;

type Steps<'s> = [(&'s str, Vec<Index>)];

impl<'a> Translator<'a> {
    /// The component that an element has under a name.
    pub fn below(&mut self, element: Element<'a>, name: &str) -> Res<&'a Component<'a>> {
        let node = if let Element::Node(_, node) = element { Some(node) } else { None };
        node.map_or(Ok(()), |node| super::legality::check_public(node, name))?;
        match node.map(|node| self.visible(node, name)).transpose()?.flatten() {
            Some(Member::Component(component)) => Ok(component),
            _ => Err(self.lacks(element.component().name, name, node)),
        }
    }

    /// The elements that a reference with known subscripts names. `None` if a conditional component on the way is absent.
    pub fn select(&mut self, component: &'a Component<'a>, steps: &Steps) -> Res<Option<(Dims, Vec<Element<'a>>)>> {
        if !self.is_present(component)? {
            return Ok(None);
        }
        let (elements, (mut dims, offsets)) =
            (self.elements(component)?, offsets(&self.dims(component)?, &steps[0].1)?);
        let Some((name, _)) = steps.get(1) else {
            return Ok(Some((dims, offsets.iter().map(|&offset| elements[offset]).collect())));
        };
        let (mut selected, mut inner) = (Vec::new(), Dims::new());
        for offset in offsets {
            let below = self.below(elements[offset], name)?;
            let Some((dims, elements)) = self.select(below, &steps[1..])? else { return Ok(None) };
            selected.extend(elements);
            inner = dims;
        }
        dims.extend(inner);
        Ok(Some((dims, selected)))
    }

    pub fn read_reference(&mut self, component: &'a Component<'a>, steps: &Steps) -> Res<Value> {
        let indices = &steps[0].1;
        self.check_read(component, indices)?;
        if indices.iter().flatten().any(|index| !index.is_known()) || steps.len() == 1 && indices.is_empty() {
            let whole = self.value_of(component)?;
            let head = self.symbols.index(&whole, indices)?;
            return steps[1..].iter().try_fold(head, |value, (name, indices)| {
                value.map(|item| self.symbols.index(&item.field(name)?, indices))
            });
        }
        let (elements, (dims, offsets)) = (self.elements(component)?, offsets(&self.dims(component)?, indices)?);
        let read = |&offset: &usize| match steps.get(1) {
            Some((name, _)) => {
                self.below(elements[offset], name).and_then(|below| self.read_reference(below, &steps[1..]))
            }
            None => self.element_value(elements[offset]),
        };
        Value::stack(&dims, offsets.iter().map(read).collect::<Res<_>>()?)
    }

    /// One dimension of a reference to a whole component, without its value.
    pub fn size_of_reference(
        &mut self,
        component: &'a Component<'a>,
        steps: &Steps,
        axis: usize,
    ) -> Res<Option<usize>> {
        let [before @ .., (name, indices)] = steps else { return Ok(None) };
        if !indices.is_empty() || before.iter().flat_map(|step| step.1.iter().flatten()).any(|index| !index.is_known())
        {
            return Ok(None);
        }
        if before.is_empty() {
            return self.size_of(component, axis);
        }
        let Some((dims, elements)) = self.select(component, before)? else { return Ok(None) };
        match (dims.get(axis), elements.first()) {
            (None, Some(&first)) => self.below(first, name).and_then(|last| self.size_of(last, axis - dims.len())),
            (size, _) => Ok(size.copied()),
        }
    }
}
