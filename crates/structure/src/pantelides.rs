//! Pantelides' algorithm: how often to differentiate each equation so that the highest derivatives can be solved for.

use crate::incidence::{Lists, NONE};
use crate::matching::Matching;

/// For each equation, its variables, each with the highest derivative that appears.
pub type Signature = Lists<(u32, u8)>;

/// No physical model comes near; it bounds the growth of the differentiated equations.
const MOST_DIFFERENTIATIONS: u8 = 20;

pub struct Offsets {
    /// How often each equation is differentiated.
    pub equations: Vec<u8>,
    /// The highest derivative of each variable.
    pub variables: Vec<u8>,
    /// Of the differentiated equations to the highest derivatives.
    pub matching: Matching,
}

pub enum Irreducible {
    /// No differentiation helps. The matching is a maximum one of the edges, which ignore derivatives.
    Singular(Lists, Box<Matching>),
    /// The equation that would be differentiated too often.
    TooHigh(u32),
}

impl Offsets {
    /// `variables` holds the least that each highest derivative may be.
    pub fn find(signature: &Signature, mut variables: Vec<u8>) -> Result<Self, Irreducible> {
        let rows = signature.rows();
        for &(column, order) in (0..rows).flat_map(|row| signature.of(row)) {
            variables[column as usize] = variables[column as usize].max(order);
        }
        let matching = Matching::new(rows, variables.len());
        let mut offsets = Self { equations: vec![0; rows as usize], variables, matching };
        let leading = offsets.leading(signature);
        offsets.matching.peel(&leading);

        let mut cheap = offsets.matching.clone();
        cheap.extend(&leading, 0..rows);
        if cheap.is_perfect() {
            return Ok(Self { matching: cheap, ..offsets });
        }
        let mut any_order = Lists::default();
        (0..rows).for_each(|row| any_order.push(signature.of(row).iter().map(|entry| entry.0)));
        let mut widest = cheap.resumed();
        widest.extend(&any_order, 0..rows);
        if !widest.is_perfect() {
            return Err(Irreducible::Singular(any_order, Box::new(widest)));
        }
        offsets.matching = cheap.resumed();
        for row in 0..rows {
            offsets.reduce(signature, row)?;
        }
        Ok(offsets)
    }

    /// Differentiates the smallest set of equations around `row` that lacks an unknown, until `row` has one.
    fn reduce(&mut self, signature: &Signature, row: u32) -> Result<(), Irreducible> {
        let Self { equations, variables, matching } = self;
        while matching.column_of[row as usize] == NONE
            && !matching.augment(row, |row| leading_of(signature, equations, variables, row))
        {
            for &reached in &matching.reached {
                equations[reached as usize] += 1;
                if equations[reached as usize] > MOST_DIFFERENTIATIONS {
                    return Err(Irreducible::TooHigh(reached));
                }
                if reached != row {
                    variables[matching.column_of[reached as usize] as usize] += 1;
                }
            }
        }
        Ok(())
    }

    /// For each differentiated equation, the variables whose highest derivative it holds.
    pub fn leading(&self, signature: &Signature) -> Lists {
        let mut edges = Lists::default();
        (0..signature.rows()).for_each(|row| edges.push(leading_of(signature, &self.equations, &self.variables, row)));
        edges
    }
}

fn leading_of<'a>(
    signature: &'a Signature,
    equations: &[u8],
    variables: &'a [u8],
    row: u32,
) -> impl Iterator<Item = u32> + use<'a> {
    let raised = equations[row as usize];
    let leads = move |entry: &&(u32, u8)| entry.1 + raised == variables[entry.0 as usize];
    signature.of(row).iter().filter(leads).map(|entry| entry.0)
}
