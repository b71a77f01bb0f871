//! Seeded properties: the compiled tape against the interpreted one, and the Jacobian against finite differences.

use backplane_ir::{
    Binary, Cmp, Equation, ExprId, Exprs, Form, Instance, InstanceId, Kind, Model, Node, Origin, Span, Switch, Unary,
    VarId, Variable,
};
use backplane_structure::{Step, Structure};
use fastrand::Rng;

use crate::{Jacobian, Kernel, Machine, Program};

fn model_with(kind: Kind, variables: u32) -> Model {
    let mut model = Model::default();
    model.instances.push(Instance {
        name: "".into(),
        parent: None,
        definition: "M".into(),
        span: Span::NONE,
        doc: None,
    });
    for index in 0..variables {
        model.variables.push(Variable::new(format!("x{index}").into(), InstanceId::ROOT, kind, Span::NONE));
    }
    model
}

fn any_node(random: &mut Rng, pool: &[ExprId]) -> Node {
    let [a, b, c] = [(); 3].map(|()| pool[random.usize(..pool.len())]);
    match random.u8(..10) {
        0..3 => Node::Unary(random.choice(Unary::ALL).unwrap(), a),
        3..7 => Node::Binary(random.choice(Binary::ALL).unwrap(), a, b),
        7 => Node::Compare(random.choice(Cmp::ALL).unwrap(), Switch::Literal, a, b),
        8 => Node::Floor(Switch::Literal, a),
        _ => Node::If(a, b, c),
    }
}

#[test]
fn the_compiled_tape_gives_the_bits_of_the_interpreted_one() {
    let mut random = Rng::with_seed(7);
    for size in [3, 20, 200, 2_500] {
        let mut model = model_with(Kind::Input, 6);
        let mut pool: Vec<ExprId> = (0..6).map(|index| model.exprs.var(VarId(index))).collect();
        for _ in 0..size {
            // Drawing often on the first few keeps most values finite.
            let reach = if random.bool() { pool.len().min(12) } else { pool.len() };
            pool.push(model.exprs.intern(any_node(&mut random, &pool[..reach])));
        }
        let mut structure = Structure::new(model).unwrap();
        let mut machine = Machine::new(&structure);
        let (mut program, slots) = Program::of(&mut machine, &mut structure, &pool);
        program.search();
        program.compile(&mut machine);
        assert_eq!(machine.compiled_operations, program.ops.len());
        for _ in 0..50 {
            for &input in &slots[..6] {
                let special = [0.0, -0.0, 1.0, 2.0, f64::INFINITY, f64::NAN];
                machine[input] =
                    if random.u8(..6) == 0 { random.choice(special).unwrap() } else { 4.0 * random.f64() - 2.0 };
            }
            let bits = |machine: &Machine| -> Vec<Option<u64>> {
                slots.iter().map(|&slot| (!machine[slot].is_nan()).then(|| machine[slot].to_bits())).collect()
            };
            program.interpret(&mut machine);
            let expected = bits(&machine);
            slots[6..].iter().for_each(|&slot| machine[slot] = 123.0);
            program.run(&mut machine);
            assert_eq!(bits(&machine), expected);
        }
    }
}

#[test]
fn instances_are_compiled_once_and_give_the_same_bits() {
    const INSTANCES: u32 = 300;
    for seed in 0..30 {
        let mut model = model_with(Kind::Input, 2 * INSTANCES + 2);
        let inputs: Vec<ExprId> = (0..2 * INSTANCES + 2).map(|index| model.exprs.var(VarId(index))).collect();
        let (mut results, mut carried) = (inputs.clone(), inputs[0]);
        for instance in 1..=INSTANCES as usize {
            // Each reads its own inputs, one from the far end, one that all share, and its neighbour's result.
            let mut random = Rng::with_seed(seed);
            let mut pool = vec![inputs[2 * instance], inputs[inputs.len() - instance], inputs[1], carried];
            for _ in 0..1 + seed {
                let node = any_node(&mut random, &pool);
                pool.push(model.exprs.intern(node));
            }
            carried = model.exprs.intern(Node::Binary(Binary::Sub, pool[pool.len() - 1], pool[0]));
            results.extend(pool.into_iter().skip(4).chain([carried]));
        }
        let mut structure = Structure::new(model).unwrap();
        let mut machine = Machine::new(&structure);
        let (mut program, slots) = Program::of(&mut machine, &mut structure, &results);
        program.search();
        program.compile(&mut machine);
        assert!(machine.compiled_operations < program.ops.len() / 5, "seed {seed}: {}", machine.compiled_operations);

        let mut random = Rng::with_seed(seed);
        slots[..inputs.len()].iter().for_each(|&input| machine[input] = random.f64());
        let mut bits_after = |run: &mut dyn FnMut(&mut Machine)| -> Vec<Option<u64>> {
            slots[inputs.len()..].iter().for_each(|&slot| machine[slot] = 123.0);
            run(&mut machine);
            machine.values.iter().map(|value| (!value.is_nan()).then(|| value.to_bits())).collect()
        };
        assert_eq!(bits_after(&mut |machine| program.interpret(machine)), bits_after(&mut |on| program.run(on)));
    }
}

/// A smooth function of `leaves` that uses every differentiable operator within its domain.
fn smooth(random: &mut Rng, exprs: &mut Exprs, leaves: &[ExprId], depth: u8) -> ExprId {
    if depth == 0 {
        return leaves[random.usize(..leaves.len())];
    }
    let [a, b] = [(); 2].map(|()| smooth(random, exprs, leaves, depth - 1));
    let (two, half, bounded) = (exprs.number(2.0), exprs.number(0.5), exprs.unary(Unary::Sin, a));
    let (positive, small) = (exprs.add(two, bounded), exprs.mul(half, bounded));
    let wide = match random.u8(..6) {
        0 => exprs.unary(random.choice([Unary::Sqrt, Unary::Log, Unary::Abs, Unary::Exp]).unwrap(), positive),
        1 => {
            exprs.unary(random.choice([Unary::Asin, Unary::Acos, Unary::Tan, Unary::Sinh, Unary::Cosh]).unwrap(), small)
        }
        2 => exprs.unary(random.choice([Unary::Neg, Unary::Cos, Unary::Atan]).unwrap(), a),
        3 => exprs.binary(Binary::Pow, positive, b),
        4 => exprs.binary(random.choice([Binary::Div, Binary::Atan2]).unwrap(), b, positive),
        _ => exprs.binary(
            random.choice([Binary::Add, Binary::Sub, Binary::Mul, Binary::Min, Binary::Max]).unwrap(),
            a,
            b,
        ),
    };
    exprs.unary(Unary::Tanh, wide)
}

/// States with random rates, and algebraic variables that weakly depend on each other, so that their loops converge.
fn random_dae(random: &mut Rng, states: u32, algebraic: u32) -> Model {
    let mut model = model_with(Kind::Continuous, states + algebraic);
    let exprs = &mut model.exprs;
    let leaves: Vec<ExprId> = (0..states + algebraic).map(|index| exprs.var(VarId(index))).collect();
    for index in 0..states + algebraic {
        let (lhs, weight) = (exprs.der(VarId(index), (index < states).into()), exprs.number(0.2));
        let lhs = if index >= states && random.bool() { exprs.unary(Unary::Sinh, lhs) } else { lhs };
        let coupling = smooth(random, exprs, &leaves, 2);
        let coupling = exprs.mul(weight, coupling);
        let rhs = exprs.add(coupling, leaves[random.usize(..states as usize)]);
        let origin = Origin { instance: InstanceId::ROOT, span: Span::NONE };
        model.equations.push(Equation { lhs, rhs, form: Form::Acausal, mode: None, origin });
    }
    model
}

#[test]
fn the_jacobian_agrees_with_finite_differences() {
    let (mut random, mut largest_loop) = (Rng::with_seed(11), 0);
    for round in 0..60 {
        let states = random.u32(1..6);
        let mut structure =
            Structure::new(random_dae(&mut random, states, if round < 57 { round % 9 } else { 300 })).unwrap();
        let analysis = structure.analyse(&|_| 0).unwrap();
        let (selection, _) = analysis.select(&structure.model, &[], None, &[]).unwrap();
        let schedule = analysis.schedule(&mut structure, &selection).unwrap();
        let sizes = schedule.steps.iter().map(|step| if let Step::Loop(block) = step { block.torn.len() } else { 0 });
        largest_loop = sizes.fold(largest_loop, usize::max);
        let mut machine = Machine::new(&structure);
        let (mut kernel, []) = Kernel::new(&mut machine, &mut structure, &schedule, []);
        let mut jacobian = Jacobian::new(&mut machine, &mut structure, &schedule, &kernel);

        let point: Vec<f64> = (0..states).map(|_| 2.0 * random.f64() - 1.0).collect();
        let mut rates_at = |machine: &mut Machine, column: usize, nudge: f64| {
            machine.load(&kernel.states, &point);
            machine[kernel.states[column]] += nudge;
            kernel.everything.run(machine);
            kernel.rates.slots.iter().map(|&slot| machine[slot]).collect::<Vec<f64>>()
        };
        rates_at(&mut machine, 0, 0.0);
        let mut entries = vec![0.0; jacobian.pattern.len()];
        jacobian.evaluate(&mut machine, &mut entries);
        for column in 0..states as usize {
            let (above, below) = (rates_at(&mut machine, column, 1e-6), rates_at(&mut machine, column, -1e-6));
            for row in 0..states as usize {
                let symbolic =
                    jacobian.pattern.iter().position(|&at| at == (row, column)).map_or(0.0, |at| entries[at]);
                let difference = (above[row] - below[row]) / 2e-6;
                assert!(
                    (symbolic - difference).abs() < 1e-7,
                    "round {round}, ({row}, {column}): {symbolic} and {difference}"
                );
            }
        }
    }
    assert!(largest_loop > 40, "no loop was large enough for the sparse solver: {largest_loop}");
}
