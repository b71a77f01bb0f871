//! The configurations to try, each a function of its number alone, so that any process can make any of them.

use backplane_ir::{Diagnostic, ExprId, Id, Node, Span};
use num_bigint::BigUint;
use rustc_hash::FxHashMap;

use crate::diagram::{ALL, Builder, Diagram, NONE, NodeId, too_hard};
use crate::{MOST_CHOICES, Space, Values, holds, short};

/// How often a random point is drawn again because it breaks a constraint on an interval.
const MOST_DRAWS: u64 = 10_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sampling {
    /// Every configuration, with this many evenly spaced values of each interval.
    Grid { levels: u32 },
    /// Each choice is cut into as many equally likely strata as there are samples, and each stratum is used once.
    Latin { samples: u32, seed: u64 },
    /// Independent, and uniform over the configurations.
    Random { samples: u32, seed: u64 },
}

pub struct Configurations {
    pub space: Space,
    sampling: Sampling,
    /// The values of each choice in this sampling.
    domains: Vec<Values>,
    diagram: Diagram,
    /// The constraints that read an interval, which the diagram leaves out.
    loose: Vec<usize>,
    /// A constraint that leaves no configuration.
    pub fatal: Option<Span>,
    /// For each choice, the first of its name.
    namesakes: Vec<usize>,
    /// For each of those in a Latin hypercube, the stratum of each sample.
    strata: FxHashMap<usize, Vec<u32>>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Configuration {
    /// Each active choice with its value.
    pub values: Vec<(usize, f64)>,
    /// A constraint on an interval that this sample breaks.
    pub broken: Option<Span>,
}

impl Configurations {
    pub fn new(space: Space, sampling: Sampling) -> Result<Self, Box<Diagnostic>> {
        if let Some(choice) = space.choices.get(MOST_CHOICES) {
            let error = Diagnostic::error("limit", format!("the design space has more than {MOST_CHOICES} choices"));
            return Err(error.label(choice.span, "the limit is reached here").hint("let parts share a choice").into());
        }
        let domains: Vec<Values> = space.choices.iter().map(|choice| domain(&choice.values, sampling)).collect();
        let is_interval = |_, node| matches!(node, Node::Var(id, _) if domains[id.index()].count().is_none());
        let is_loose = |e: ExprId| space.exprs.any(e, is_interval);
        let (loose, firm): (Vec<_>, Vec<_>) =
            (0..space.constraints.len()).partition(|&at| is_loose(space.constraints[at].condition));

        let (mut builder, mut sets) = (Builder::new(&space.exprs, &domains), Vec::new());
        for (at, choice) in space.choices.iter().enumerate().filter(|(_, choice)| !is_loose(choice.active)) {
            sets.push((builder.pinned(at, choice.active).ok_or_else(|| too_hard(choice.span))?, choice.span));
        }
        for constraint in firm.into_iter().map(|at| &space.constraints[at]) {
            let set = builder.meeting(constraint.condition).ok_or_else(|| too_hard(constraint.span))?;
            sets.push((set, constraint.span));
        }
        let root = intersect(&mut builder, &sets)?;
        let mut so_far = ALL;
        let mut empties = |&&(set, _): &&(NodeId, Span)| {
            so_far = builder.both(so_far, set).unwrap_or(NONE);
            so_far == NONE
        };
        let fatal = sets.iter().filter(|_| root == NONE).find(&mut empties).map(|&(_, span)| span);
        let diagram = builder.finish(root);

        let mut first = FxHashMap::default();
        let choices = space.choices.iter().enumerate();
        let namesakes = choices.map(|(at, choice)| *first.entry(&choice.name).or_insert(at)).collect();
        let strata = match sampling {
            Sampling::Latin { samples, seed } => first.values().map(|&at| (at, shuffled(samples, seed, at))).collect(),
            _ => FxHashMap::default(),
        };
        Ok(Self { space, sampling, domains, diagram, loose, fatal, namesakes, strata })
    }

    /// The number of configurations that meet the constraints, or of samples.
    pub fn count(&self) -> BigUint {
        match self.sampling {
            Sampling::Latin { samples, .. } | Sampling::Random { samples, .. } if self.fatal.is_none() => {
                samples.into()
            }
            _ => self.diagram.count(),
        }
    }

    /// `index` is less than the count.
    pub fn get(&self, index: u64) -> Configuration {
        match self.sampling {
            Sampling::Grid { .. } => {
                self.complete(self.diagram.walk(|level, _, left| if level == 0 { index.into() } else { left }), &|_| 0)
            }
            Sampling::Latin { samples, seed } => self.draw(&|choice| {
                let stratum = u128::from(self.strata[&choice][index as usize]) << 64;
                ((stratum + u128::from(random([seed, choice as u64, index, 1]))) / u128::from(samples)) as u64
            }),
            Sampling::Random { seed, .. } => {
                let draw = |attempt| self.draw(&|choice| random([seed, choice as u64, index, attempt]));
                (0..MOST_DRAWS).map(draw).find(|drawn| drawn.broken.is_none()).unwrap_or_else(|| draw(0))
            }
        }
    }

    /// `quantile` gives each choice a fraction of 2^64. Its values weigh as much as the ways to go on from them.
    fn draw(&self, quantile: &dyn Fn(usize) -> u64) -> Configuration {
        let quantile = |choice: usize| quantile(self.namesakes[choice]);
        self.complete(self.diagram.walk(|level, ways, _| (ways * quantile(level)) >> 64), &quantile)
    }

    fn complete(&self, positions: Vec<u32>, quantile: &dyn Fn(usize) -> u64) -> Configuration {
        let value = |(at, position): (usize, u32)| match self.domains[at] {
            Values::Interval(from, to) => {
                short(from + (to - from) * (quantile(at) as f64 / u64::MAX as f64)).clamp(from, to)
            }
            ref values => values.at(position),
        };
        let values: Vec<f64> = positions.into_iter().enumerate().map(value).collect();
        let Space { exprs, choices, constraints, .. } = &self.space;
        let holds = |condition| condition == ExprId::TRUE || holds(exprs, condition, &|choice| values[choice]);
        Configuration {
            values: values.iter().copied().enumerate().filter(|&(at, _)| holds(choices[at].active)).collect(),
            broken: self.loose.iter().map(|&at| &constraints[at]).find(|one| !holds(one.condition)).map(|one| one.span),
        }
    }
}

fn domain(values: &Values, sampling: Sampling) -> Values {
    match (values, sampling) {
        (&Values::Interval(from, to), Sampling::Grid { levels: count @ 2.. }) if from < to => {
            Values::Steps { from, step: (to - from) / f64::from(count - 1), count }
        }
        (&Values::Interval(from, to), Sampling::Grid { .. }) => Values::Listed(vec![short(from.midpoint(to))]),
        _ => values.clone(),
    }
}

/// By halves, since each intersection copies all that lies above the choices that it concerns.
fn intersect(builder: &mut Builder, sets: &[(NodeId, Span)]) -> Result<NodeId, Box<Diagnostic>> {
    match *sets {
        [] => Ok(ALL),
        [(only, _)] => Ok(only),
        _ => {
            let (earlier, later) = sets.split_at(sets.len() / 2);
            let (a, b) = (intersect(builder, earlier)?, intersect(builder, later)?);
            builder.both(a, b).ok_or_else(|| too_hard(later[later.len() - 1].1).into())
        }
    }
}

fn shuffled(count: u32, seed: u64, choice: usize) -> Vec<u32> {
    let mut order: Vec<u32> = (0..count).collect();
    for last in 1..u64::from(count) {
        order.swap(last as usize, (random([seed, choice as u64, last, 0]) % (last + 1)) as usize);
    }
    order
}

/// SplitMix64 as a hash. A seed must give the same table for ever, which no generator of another crate promises.
fn random(keys: [u64; 4]) -> u64 {
    keys.into_iter().fold(0, |state, key| {
        let z = (state ^ key).wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ (z >> 31)
    })
}
