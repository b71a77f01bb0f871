//! Holds the diagram against plain enumeration, and the samplers against their definitions.

use backplane_ir::{Binary, Cmp, ExprId, Id, Node, Span, Switch, Unary};
use num_bigint::BigUint;

use crate::*;

const GRID: Sampling = Sampling::Grid { levels: 5 };

fn add(space: &mut Space, values: Values, active: ExprId) -> ExprId {
    space.add(Choice { name: format!("c{}", space.choices.len()), values, unit: None, active, span: Span::NONE })
}

fn compare(space: &mut Space, a: ExprId, op: Cmp, b: f64) -> ExprId {
    let b = space.exprs.number(b);
    space.exprs.compare(op, Switch::Literal, a, b)
}

fn constrain(space: &mut Space, a: ExprId, op: Cmp, b: f64) {
    let condition = compare(space, a, op, b);
    space.constraints.push(Constraint { condition, span: Span::NONE });
}

fn all(space: Space, sampling: Sampling) -> Vec<Vec<(usize, f64)>> {
    let configurations = Configurations::new(space, sampling).unwrap();
    (0..u64::try_from(configurations.count()).unwrap()).map(|index| configurations.get(index).values).collect()
}

fn random_number(space: &mut Space, leaves: &[ExprId], rng: &mut fastrand::Rng, depth: u32) -> ExprId {
    if depth == 0 {
        return if rng.u8(..4) == 0 {
            space.exprs.number(rng.i8(-3..4).into())
        } else {
            leaves[rng.usize(..leaves.len())]
        };
    }
    let [a, b] = [0, 1].map(|side| random_number(space, leaves, rng, (depth - 1).saturating_sub(side)));
    match rng.usize(..9) {
        op @ 0..6 => {
            space.exprs.binary([Binary::Add, Binary::Add, Binary::Sub, Binary::Mul, Binary::Min, Binary::Max][op], a, b)
        }
        6 => space.exprs.unary(Unary::Abs, a),
        7 => {
            let quotient = space.exprs.div(a, b);
            let whole = space.exprs.floor(Switch::Literal, quotient);
            let defined = compare(space, b, Cmp::Ne, 0.0);
            space.exprs.select(defined, whole, a)
        }
        _ => space.exprs.neg(a),
    }
}

#[test]
fn the_diagram_lists_what_enumeration_finds() {
    for seed in 0..400 {
        let (mut rng, mut space, mut leaves) = (fastrand::Rng::with_seed(seed), Space::default(), Vec::new());
        for _ in 0..rng.usize(1..6) {
            let mut active = ExprId::TRUE;
            if !leaves.is_empty() && rng.bool() {
                let parent = rng.usize(..leaves.len());
                let taken = compare(&mut space, leaves[parent], Cmp::Ge, 0.0);
                active = space.exprs.and(space.choices[parent].active, taken);
            }
            let values = Values::Steps { from: rng.i8(-3..2).into(), step: rng.u8(1..3).into(), count: rng.u32(1..5) };
            leaves.push(add(&mut space, values, active));
        }
        for _ in 0..rng.usize(..3) {
            let side = random_number(&mut space, &leaves, &mut rng, 3);
            constrain(&mut space, side, Cmp::ALL[rng.usize(..6)], rng.i8(-2..3).into());
        }

        let mut points = vec![Vec::new()];
        let is_true = |e, point: &[f64]| {
            let mut leaf = |node| if let Node::Var(id, _) = node { Some(point[id.index()]) } else { None };
            space.exprs.evaluate(e, &mut leaf) == Some(1.0)
        };
        for Choice { values, active, .. } in &space.choices {
            let extend = |point: Vec<f64>| {
                let count = if is_true(*active, &point) { values.count().unwrap() } else { 1 };
                (0..count).map(move |position| [&point[..], &[values.at(position)]].concat())
            };
            points = points.into_iter().flat_map(extend).collect();
        }
        points.retain(|point| space.constraints.iter().all(|one| is_true(one.condition, point)));
        let active = |point: &Vec<f64>| {
            point.iter().copied().enumerate().filter(|&(at, _)| is_true(space.choices[at].active, point)).collect()
        };
        let expected: Vec<Vec<(usize, f64)>> = points.iter().map(active).collect();
        assert_eq!(all(space.clone(), GRID), expected, "seed {seed}");
        let drawn = all(space, Sampling::Latin { samples: 5, seed });
        assert!(drawn.iter().all(|one| expected.contains(one)) && drawn.is_empty() == expected.is_empty());
    }
}

#[test]
fn a_budget_over_two_hundred_optional_parts_is_a_sum_of_binomials() {
    let mut space = Space::default();
    let masses: Vec<_> = (0..200).map(|_| add(&mut space, Values::Listed(vec![0.0, 0.1]), ExprId::TRUE)).collect();
    let total = space.exprs.sum(&masses);
    constrain(&mut space, total, Cmp::Le, 6.0);
    let binomials = (0..=60_u32).scan(BigUint::from(1_u8), |next, k| {
        let following = &*next * (200 - k) / (k + 1);
        Some(std::mem::replace(next, following))
    });
    assert_eq!(Configurations::new(space, GRID).unwrap().count(), binomials.sum());
}

#[test]
fn a_grid_has_short_decimals_and_both_ends() {
    let mut space = Space::default();
    add(&mut space, Values::Interval(-0.3, 0.1), ExprId::TRUE);
    let values: Vec<f64> = all(space, GRID).iter().map(|one| one[0].1).collect();
    assert_eq!(values, [-0.3, -0.2, -0.1, 0.0, 0.1]);
}

#[test]
fn a_latin_hypercube_uses_each_stratum_once() {
    let mut space = Space::default();
    for values in [Values::Interval(0.0, 60.0), Values::Interval(0.0, 60.0), Values::Listed(vec![1.0, 2.0, 3.0])] {
        add(&mut space, values, ExprId::TRUE);
    }
    let samples = all(space.clone(), Sampling::Latin { samples: 60, seed: 7 });
    let strata = |choice: usize| samples.iter().map(|one| one[choice].1 as u32).collect::<Vec<_>>();
    assert_ne!(strata(0), strata(1));
    for mut strata in [strata(0), strata(1)] {
        strata.sort_unstable();
        assert!(strata.into_iter().eq(0..60));
    }
    assert_eq!(strata(2).iter().filter(|&&value| value == 2).count(), 20);
    assert_ne!(samples, all(space, Sampling::Latin { samples: 60, seed: 8 }));
}

#[test]
fn random_samples_are_uniform_over_what_the_constraints_leave() {
    let mut space = Space::default();
    for (values, most) in [(Values::Steps { from: 0.0, step: 1.0, count: 4 }, 3.0), (Values::Interval(0.0, 1.0), 1.0)] {
        let [a, b] = [0, 1].map(|_| add(&mut space, values.clone(), ExprId::TRUE));
        let sum = space.exprs.add(a, b);
        constrain(&mut space, sum, Cmp::Le, most);
    }
    let samples = all(space, Sampling::Random { samples: 4000, seed: 1 });
    let mean = |choice: usize| samples.iter().map(|one| one[choice].1).sum::<f64>() / 4000.0;
    // The centroids of the two triangles, within four standard errors.
    assert!((mean(0) - 1.0).abs() < 0.064 && (mean(1) - 1.0).abs() < 0.064);
    assert!((mean(2) - 1.0 / 3.0).abs() < 0.015 && (mean(3) - 1.0 / 3.0).abs() < 0.015);
}

#[test]
fn the_front_is_what_no_point_beats() {
    let mut rng = fastrand::Rng::with_seed(3);
    for width in (1..5).cycle().take(60) {
        let costs: Vec<Vec<f64>> = (0..40).map(|_| (0..width).map(|_| rng.u8(..6).into()).collect()).collect();
        let beats = |a: &Vec<f64>, b: &Vec<f64>| a != b && a.iter().zip(b).all(|(a, b)| a <= b);
        let expected: Vec<usize> = (0..40).filter(|&at| !costs.iter().any(|rival| beats(rival, &costs[at]))).collect();
        assert_eq!(front(&costs), expected);
    }
}
