//! The causal strokes of a bond graph, by the sequential causality assignment procedure.
//!
//! Sources take their causality first, then stores their integral one, then ports and resistors whatever is left;
//! each choice spreads through the junctions and two-ports. The strokes are for the reader: the solver needs none.

use backplane_design::Element;

/// For each bond, given by the nodes at its tail and its head: the end that receives the effort, and has the stroke.
pub fn assign(elements: &[Element], bonds: &[[usize; 2]]) -> Vec<usize> {
    let mut ends = vec![Vec::new(); elements.len()];
    for (bond, nodes) in bonds.iter().enumerate() {
        nodes.iter().enumerate().for_each(|(end, &node)| ends[node].push((bond, end)));
    }
    let open = ends.iter().map(Vec::len).collect();
    let mut graph = Graph {
        elements,
        bonds,
        ends: &ends,
        strokes: vec![None; bonds.len()],
        open,
        led: vec![false; elements.len()],
    };
    let turn = |element| match element {
        Element::Se | Element::Sf => 0,
        Element::C | Element::I => 1,
        Element::Port => 2,
        Element::R => 3,
        _ => 4,
    };
    let mut order: Vec<usize> = (0..elements.len()).collect();
    order.sort_by_key(|&node| turn(elements[node]));
    for node in order {
        for &(bond, end) in &ends[node] {
            graph.spread(bond, if receives_effort(elements[node]) { end } else { 1 - end });
        }
    }
    graph.strokes.into_iter().flatten().collect()
}

/// What a one-port does when it has the choice.
pub fn receives_effort(element: Element) -> bool {
    matches!(element, Element::Sf | Element::I)
}

struct Graph<'a> {
    elements: &'a [Element],
    bonds: &'a [[usize; 2]],
    /// The bonds of each node, and which of their ends it is.
    ends: &'a [Vec<(usize, usize)>],
    strokes: Vec<Option<usize>>,
    /// How many bonds of each node have no stroke yet.
    open: Vec<usize>,
    /// Whether a junction has the one bond that gives it its common variable.
    led: Vec<bool>,
}

impl Graph<'_> {
    fn spread(&mut self, bond: usize, stroke: usize) {
        let mut pending = vec![(bond, stroke)];
        while let Some((bond, stroke)) = pending.pop() {
            if self.strokes[bond].is_some() {
                continue;
            }
            self.strokes[bond] = Some(stroke);
            for (end, &node) in self.bonds[bond].iter().enumerate() {
                self.open[node] -= 1;
                if let Some(receives) = self.consequence(node, stroke == end) {
                    pending.extend(
                        self.ends[node].iter().map(|&(other, end)| (other, if receives { end } else { 1 - end })),
                    );
                }
            }
        }
    }

    /// Once a node does or does not receive the effort of one bond: whether it must receive that of its open ones.
    fn consequence(&mut self, node: usize, receives: bool) -> Option<bool> {
        match self.elements[node] {
            Element::Tf => Some(!receives),
            Element::Gy => Some(receives),
            Element::J0 | Element::J1 if !self.led[node] => {
                let leader_receives = self.elements[node] == Element::J0;
                self.led[node] = receives == leader_receives;
                if self.led[node] { Some(!leader_receives) } else { (self.open[node] == 1).then_some(leader_receives) }
            }
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use Element::*;

    use super::*;

    #[test]
    fn a_motor_with_inductance_and_inertia_is_in_integral_causality() {
        let elements = [Se, J1, R, I, Gy, J1, I, R];
        let bonds = [[0, 1], [1, 2], [1, 3], [1, 4], [4, 5], [5, 6], [5, 7]];
        // Each inertia sets the flow of its junction, so the gyrator is given both flows and gives both efforts.
        assert_eq!(assign(&elements, &bonds), [1, 0, 1, 0, 1, 1, 0]);
    }

    #[test]
    fn the_second_of_two_geared_inertias_is_in_derivative_causality() {
        let elements = [Se, J1, I, Tf, J1, I];
        assert_eq!(assign(&elements, &[[0, 1], [1, 2], [1, 3], [3, 4], [4, 5]]), [1, 1, 0, 0, 0]);
    }

    #[test]
    fn the_last_open_bond_of_a_junction_leads_it() {
        assert_eq!(assign(&[Sf, J0, I, R], &[[0, 1], [1, 2], [1, 3]]), [0, 1, 0]);
    }
}
