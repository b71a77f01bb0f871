//! Infers the dimensions of efforts and flows along the bonds of one definition.
//!
//! An effort times its flow is a power, or else they are a temperature and a heat flow. So one argument with a unit
//! tells both, and bonds, transformers and gyrators carry them on. The elements of an array are alike.

use std::collections::VecDeque;

use backplane_design::Element;
use backplane_ir::{Diagnostic, Dimension, Domain, Span};

use super::types::SECOND;
use crate::program::Class;
use crate::report::{Report, error};

const WATT: Dimension = Dimension::of([2, 1, -3, 0, 0, 0, 0]);
const KELVIN: Dimension = Dimension::of([0, 0, 0, 0, 1, 0, 0]);

/// The dimensions of an effort and of its flow.
type Pair = [Option<Dimension>; 2];

/// The coherent unit of an effort or a flow. The only flow that is a bare rate is an angular velocity.
pub fn name(dimension: Dimension) -> String {
    if dimension == Dimension::ONE / SECOND { "rad/s".into() } else { backplane_units::name(dimension) }
}

/// What an argument says about its node.
#[derive(Clone, Copy)]
pub enum Given {
    /// `None` fits any dimension.
    Value(Element, Option<Dimension>),
    Port(Option<Domain>, Pair),
}

/// What is known of the bonds at one side of a node, and the argument that told it.
#[derive(Clone, Copy)]
struct Known {
    pair: Pair,
    span: Span,
    /// The domain, if a `Port` told it.
    domain: Option<Domain>,
}

/// A member has two sides. The bond that leaves a two-port meets the second, and every other bond the first.
pub struct Graph {
    given: Vec<(usize, Given, Span)>,
    /// For each side, the other ends of its bonds.
    bonds: Vec<Vec<(usize, Span)>>,
    known: Vec<Option<Known>>,
}

impl Graph {
    pub fn new(members: usize) -> Self {
        Self { given: Vec::new(), bonds: vec![Vec::new(); 2 * members], known: vec![None; 2 * members] }
    }

    pub fn give(&mut self, member: usize, given: Given, span: Span) {
        self.given.push((member, given, span));
    }

    pub fn bond(&mut self, (from, element): (usize, Element), (to, _): (usize, Element), span: Span) {
        let (from, to) = (2 * from + usize::from(element.is_two_port()), 2 * to);
        self.bonds[from].push((to, span));
        self.bonds[to].push((from, span));
    }

    /// For each member, the effort and the flow of its first side.
    pub fn infer(mut self, class: &Class, report: &mut Report) -> Vec<Pair> {
        // Ports go first, so that an element is blamed where the two disagree.
        self.given.sort_by_key(|(_, given, _)| !matches!(given, Given::Port(..)));
        let mut two_ports = vec![None; class.members.len()];
        let mut reached = Vec::new();
        for (member, given, span) in std::mem::take(&mut self.given) {
            let (pair, domain) = match given {
                Given::Value(element, modulus) if element.is_two_port() => {
                    two_ports[member] = Some((element, modulus, span));
                    continue;
                }
                Given::Value(_, None) | Given::Port(_, [None, None]) => continue,
                Given::Value(element, Some(dimension)) => match pair_of(element, dimension) {
                    Some(pair) => (pair, None),
                    None => {
                        report.add(in_no_domain(element, dimension, span));
                        continue;
                    }
                },
                Given::Port(domain, pair) => (pair, domain),
            };
            let known = Known { pair, span, domain };
            match self.learn(2 * member, known) {
                Ok(_) => reached.push(2 * member),
                Err(earlier) if differ_in_domain(known, earlier) => {}
                Err(earlier) => {
                    report.add(clash("the arguments of this node differ in dimension", span, [known, earlier]))
                }
            }
        }
        let sources = std::mem::take(&mut reached);
        sources.into_iter().for_each(|side| self.flood(side, &mut reached, class, report));
        self.cross(reached, &two_ports, class, report);
        self.known.chunks(2).map(|sides| sides[0].map_or([None; 2], |known| known.pair)).collect()
    }

    /// Whether that is news, or what it contradicts.
    fn learn(&mut self, side: usize, new: Known) -> Result<bool, Known> {
        let Some(old) = self.known[side] else {
            self.known[side] = Some(new);
            return Ok(true);
        };
        if (0..2).any(|at| old.pair[at].zip(new.pair[at]).is_some_and(|(a, b)| a != b)) {
            return Err(old);
        }
        let pair = [0, 1].map(|at| old.pair[at].or(new.pair[at]));
        self.known[side] = Some(Known { pair, ..old });
        Ok(pair != old.pair)
    }

    /// Spreads what is known of a side through bonds and junctions.
    fn flood(&mut self, start: usize, reached: &mut Vec<usize>, class: &Class, report: &mut Report) {
        let mut open = vec![start];
        while let Some(side) = open.pop() {
            reached.push(side);
            let Some(known) = self.known[side] else { continue };
            for (next, bond) in self.bonds[side].clone() {
                match self.learn(next, known) {
                    Ok(news) => open.extend(news.then_some(next)),
                    Err(other) if differ_in_domain(known, other) => {}
                    Err(other) => {
                        // The bond is told once, and not again from its other end.
                        self.bonds[next].retain(|&(back, _)| back != side);
                        let [a, b] = [side, next].map(|side| &class.members[side / 2].name);
                        let error = clash(&format!("`{a}` and `{b}` differ in dimension"), bond, [other, known]);
                        report.add(error.hint("correct the unit, or put a `TF` or a `GY` between the two domains"));
                    }
                }
            }
        }
    }

    /// Spreads through two-ports. A bare ratio counts as a pure number only where nothing else tells.
    fn cross(&mut self, reached: Vec<usize>, two_ports: &[Option<TwoPort>], class: &Class, report: &mut Report) {
        let (mut open, mut bare) = (VecDeque::from(reached), VecDeque::new());
        while let Some((side, guess)) = open.pop_front().map(|side| (side, false)).or_else(|| bare.pop_front()) {
            let (Some((element, modulus, span)), Some(known)) = (two_ports[side / 2], self.known[side]) else {
                continue;
            };
            if modulus.is_none() && !guess {
                bare.extend((element == Element::Tf).then_some((side, true)));
                continue;
            }
            let pair = across(element, modulus.unwrap_or(Dimension::ONE), known.pair, side % 2 == 0);
            match self.learn(side ^ 1, Known { pair, span, domain: None }) {
                Ok(true) => {
                    let mut reached = Vec::new();
                    self.flood(side ^ 1, &mut reached, class, report);
                    open.extend(reached);
                }
                Err(other) if !guess => {
                    let sides = if side % 2 == 0 { [known, other] } else { [other, known] };
                    report.add(wrong_modulus(element, span, sides));
                }
                _ => {}
            }
        }
    }
}

/// Two ports of different domains are for the rules to refuse.
fn differ_in_domain(a: Known, b: Known) -> bool {
    a.domain.zip(b.domain).is_some_and(|(a, b)| a != b)
}

type TwoPort = (Element, Option<Dimension>, Span);

/// What a one-port with an argument of this dimension carries. `None` if that is in no domain.
fn pair_of(element: Element, dimension: Dimension) -> Option<Pair> {
    let impedance = match element {
        // A temperature drives a heat flow or a flow of entropy.
        Element::Se if dimension == KELVIN => return Some([Some(KELVIN), None]),
        Element::Sf if dimension == WATT => return Some([Some(KELVIN), Some(WATT)]),
        Element::Se => return Some([Some(dimension), Some(WATT / dimension)]),
        Element::Sf => return Some([Some(WATT / dimension), Some(dimension)]),
        Element::C => SECOND / dimension,
        Element::I => dimension / SECOND,
        _ => dimension,
    };
    let is_whole = |effort: &Dimension| effort.0.iter().all(|exponent| exponent % Dimension::WHOLE == 0);
    let effort = if impedance == KELVIN / WATT { KELVIN } else { (WATT * impedance).pow(0.5).filter(is_whole)? };
    Some([Some(effort), Some(effort / impedance)])
}

/// The pair at the other side of a two-port.
fn across(element: Element, modulus: Dimension, [effort, flow]: Pair, forwards: bool) -> Pair {
    let (up, down) = (|d: Option<Dimension>| Some(d? * modulus), |d: Option<Dimension>| Some(d? / modulus));
    match element {
        Element::Gy => [up(flow), down(effort)],
        _ if forwards => [down(effort), up(flow)],
        _ => [up(effort), down(flow)],
    }
}

fn clash(message: &str, span: Span, sides: [Known; 2]) -> Diagnostic {
    let said = |known: Known| {
        let parts = known.pair.into_iter().zip(["an effort", "a flow"]);
        let parts: Vec<String> = parts.filter_map(|(of, what)| Some(format!("{what} in {}", name(of?)))).collect();
        format!("this gives {}", parts.join(" and "))
    };
    let is_own = sides.iter().any(|known| known.span == span);
    let error = Diagnostic::error("unit-mismatch", message)
        .label(if is_own { Span::NONE } else { span }, "this stands between them");
    sides.into_iter().fold(error, |error, known| error.label(known.span, said(known)))
}

fn wrong_modulus(element: Element, span: Span, [input, output]: [Known; 2]) -> Diagnostic {
    let (divisor, law) = match element {
        Element::Tf => (output.pair[0], "the effort in over the effort out"),
        _ => (output.pair[1], "the effort in over the flow out"),
    };
    let unit = input.pair[0]
        .zip(divisor)
        .map(|(effort, divisor)| format!(", here `{}` over `{}`", name(effort), name(divisor)));
    let error =
        clash(&format!("the modulus of this `{}` does not fit its bonds", element.name()), span, [input, output]);
    error.hint(format!("it is {law}{}", unit.unwrap_or_default()))
}

fn in_no_domain(element: Element, dimension: Dimension, span: Span) -> Diagnostic {
    let hint = match element {
        Element::C => "it is a displacement over an effort, as in `F`, `m/N` or `J/K`",
        Element::I => "it is a momentum over a flow, as in `H`, `kg` or `kg*m^2`",
        _ => "it is an effort over a flow, as in `Ohm`, `N*s/m` or `K/W`",
    };
    let message = format!("no physical domain has such a value of `{}`", element.name());
    error("unit-mismatch", message, span, format!("this is in {}", name(dimension))).hint(hint)
}
