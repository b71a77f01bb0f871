//! Compiles a program to machine code with Cranelift. The code computes the same bits as the interpreter.

#![allow(unsafe_code)]

use backplane_ir::{Binary, Cmp, Unary};
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::{AbiParam, InstBuilder, MemFlagsData, SigRef, Signature, Type, Value, types};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{FuncId, Module};
use rustc_hash::FxHashMap;

use crate::program::Op;
use crate::repeat::{self, Stretch, Strides};
use crate::{Machine, Slot};

/// Longer functions take Cranelift more than linear time.
const CHUNK: usize = 1_000;

type Code = unsafe extern "C" fn(*mut f64);

enum Segment<F> {
    Native(F),
    Interpreted(Op),
}

pub(crate) struct Compiled {
    segments: Vec<Segment<Code>>,
    /// The code touches no slot beyond this many.
    slots: usize,
    module: Option<Box<JITModule>>,
}

impl Compiled {
    pub fn new(ops: &[Op], stretches: &[Stretch], machine: &Machine) -> Option<Self> {
        i32::try_from(machine.values.len().checked_mul(8)?).ok()?;
        let mut flags = settings::builder();
        for (name, value) in [("opt_level", "none"), ("enable_verifier", "false"), ("is_pic", "false")] {
            flags.set(name, value).ok()?;
        }
        let isa = cranelift_native::builder().ok()?.finish(settings::Flags::new(flags)).ok()?;
        let mut module = JITModule::new(JITBuilder::with_isa(isa, cranelift_module::default_libcall_names()));
        let is_native = |op: &Op| !matches!(op, Op::Call(_) | Op::Solve(_) | Op::Delay(..));
        let mut segments = Vec::new();
        for Stretch { round, rounds } in stretches {
            let (first, later) = (&ops[round.clone()], &ops[round.end..]);
            if *rounds > 1 {
                let moving = first.iter().zip(later).map(|(&op, &next)| Some((op, repeat::strides(op, next)?)));
                let moving: Vec<(Op, Strides)> = moving.collect::<Option<_>>()?;
                segments.push(Segment::Native(define(&mut module, moving, *rounds)?));
                continue;
            }
            for run in first.chunk_by(|a, b| is_native(a) && is_native(b)).flat_map(|run| run.chunks(CHUNK)) {
                segments.push(match run {
                    [op] => Segment::Interpreted(*op),
                    _ => Segment::Native(define(&mut module, run.iter().map(|&op| (op, [0; 4])), 1)?),
                });
            }
        }
        module.finalize_definitions().ok()?;
        let resolve = |segment| match segment {
            Segment::Native(id) => {
                // SAFETY: `define` gave the function this signature in the platform's C convention.
                Segment::Native(unsafe { std::mem::transmute::<*const u8, Code>(module.get_finalized_function(id)) })
            }
            Segment::Interpreted(op) => Segment::Interpreted(op),
        };
        let segments = segments.into_iter().map(resolve).collect();
        Some(Self { segments, slots: machine.values.len(), module: Some(Box::new(module)) })
    }

    pub fn run(&self, machine: &mut Machine) {
        assert!(machine.values.len() >= self.slots, "a program runs on the machine that it was made for");
        for segment in &self.segments {
            match *segment {
                // SAFETY: the code touches the slots of its operations and no others, since a stretch repeats only as
                // far as each operation was seen to keep its strides. Those slots existed when it was compiled, and the
                // machine has as many. The module that owns the code lives as long as `self`.
                Segment::Native(code) => unsafe { code(machine.values.as_mut_ptr()) },
                Segment::Interpreted(op) => machine.execute(op),
            }
        }
    }
}

impl Drop for Compiled {
    fn drop(&mut self) {
        if let Some(module) = self.module.take() {
            // SAFETY: the only pointers into the module are in `segments`, which are dropped with it.
            unsafe { module.free_memory() };
        }
    }
}

extern "C" fn unary(a: f64, _: f64, op: u32) -> f64 {
    Unary::ALL[op as usize].apply(a)
}

extern "C" fn binary(a: f64, b: f64, op: u32) -> f64 {
    Binary::ALL[op as usize].apply(a, b)
}

extern "C" fn floor(a: f64, _: f64, _: u32) -> f64 {
    a.floor()
}

fn define(module: &mut JITModule, ops: impl IntoIterator<Item = (Op, Strides)>, rounds: usize) -> Option<FuncId> {
    let (pointer, mut context) = (module.target_config().pointer_type(), module.make_context());
    context.func.signature.params.push(AbiParam::new(pointer));
    let id = module.declare_anonymous_function(&context.func.signature).ok()?;
    let helper = Signature {
        params: [types::F64, types::F64, types::I32].map(AbiParam::new).into(),
        returns: vec![AbiParam::new(types::F64)],
        ..module.make_signature()
    };

    let mut shared = FunctionBuilderContext::new();
    let mut builder = FunctionBuilder::new(&mut context.func, &mut shared);
    let block = builder.create_block();
    builder.append_block_params_for_function_params(block);
    builder.switch_to_block(block);
    builder.seal_block(block);
    let (base, helper) = (builder.block_params(block)[0], builder.import_signature(helper));
    let (body, exit) = (builder.create_block(), builder.create_block());
    let (round, zero) = (builder.append_block_param(body, pointer), builder.ins().iconst(pointer, 0));
    builder.ins().jump(body, &[zero.into()]);
    builder.switch_to_block(body);
    let (bases, recent) = (FxHashMap::from_iter([(0, base)]), FxHashMap::default());
    let mut emitter = Emitter { builder, round, bases, pointer, helper, recent, position: 0 };
    ops.into_iter().try_for_each(|(op, strides)| emitter.emit(op, strides))?;

    let mut builder = emitter.builder;
    if rounds > 1 {
        let [one, last] = [1, rounds as i64].map(|number| builder.ins().iconst(pointer, number));
        let next = builder.ins().iadd(round, one);
        let goes_on = builder.ins().icmp(IntCC::UnsignedLessThan, next, last);
        builder.ins().brif(goes_on, body, &[next.into()], exit, &[]);
    } else {
        builder.ins().jump(exit, &[]);
    }
    builder.switch_to_block(exit);
    builder.ins().return_(&[]);
    builder.seal_all_blocks();
    builder.finalize(module.target_config());
    module.define_function(id, &mut context).ok()?;
    Some(id)
}

/// A slot in the first round, and its stride.
type Place = (Slot, i64);

struct Emitter<'a> {
    builder: FunctionBuilder<'a>,
    round: Value,
    /// For each stride, where slot 0 would be in this round.
    bases: FxHashMap<i64, Value>,
    pointer: Type,
    helper: SigRef,
    /// Results that are still in registers, with their positions. An older one is loaded again rather than spilled.
    recent: FxHashMap<Place, (Value, usize)>,
    position: usize,
}

impl Emitter<'_> {
    fn emit(&mut self, op: Op, strides: Strides) -> Option<()> {
        let slots = op.slots();
        let [to, a, b, c]: [Place; 4] = std::array::from_fn(|at| (slots[at], strides[at]));
        let a = self.load(a);
        let value = match op {
            Op::Copy(..) => a,
            Op::Unary(op, ..) => self.unary(op, a),
            Op::Binary(op, ..) => {
                let b = self.load(b);
                self.binary(op, a, b)
            }
            Op::Compare(op, ..) => {
                let b = self.load(b);
                let (one, zero) = (self.builder.ins().f64const(1.0), self.builder.ins().f64const(0.0));
                self.choose(condition(op), [a, b], one, zero)
            }
            Op::Floor(..) => self.call(floor, a, a, 0),
            Op::Select(..) => {
                let (b, c, zero) = (self.load(b), self.load(c), self.builder.ins().f64const(0.0));
                self.choose(FloatCC::NotEqual, [a, zero], b, c)
            }
            Op::Delay(..) | Op::Call(_) | Op::Solve(_) => return None,
        };
        let (base, offset) = self.address(to);
        self.builder.ins().store(MemFlagsData::trusted(), value, base, offset);
        self.position += 1;
        self.recent.insert(to, (value, self.position));
        Some(())
    }

    fn load(&mut self, place: Place) -> Value {
        match self.recent.get(&place) {
            Some(&(value, position)) if self.position - position < 10 => value,
            _ => {
                let (base, offset) = self.address(place);
                self.builder.ins().load(types::F64, MemFlagsData::trusted(), base, offset)
            }
        }
    }

    fn address(&mut self, (slot, stride): Place) -> (Value, i32) {
        let first = self.bases[&0];
        let base = self.bases.entry(stride).or_insert_with(|| {
            let bytes = self.builder.ins().iconst(self.pointer, 8 * stride);
            let shift = self.builder.ins().imul(self.round, bytes);
            self.builder.ins().iadd(first, shift)
        });
        (*base, 8 * slot.0 as i32)
    }

    fn choose(&mut self, test: FloatCC, [x, y]: [Value; 2], a: Value, b: Value) -> Value {
        let holds = self.builder.ins().fcmp(test, x, y);
        self.builder.ins().select(holds, a, b)
    }

    fn unary(&mut self, op: Unary, a: Value) -> Value {
        match op {
            Unary::Neg => self.builder.ins().fneg(a),
            Unary::Abs => self.builder.ins().fabs(a),
            Unary::Sqrt => self.builder.ins().sqrt(a),
            Unary::Not => {
                let one = self.builder.ins().f64const(1.0);
                self.builder.ins().fsub(one, a)
            }
            _ => self.call(unary, a, a, op as u32),
        }
    }

    fn binary(&mut self, op: Binary, a: Value, b: Value) -> Value {
        match op {
            Binary::Add => self.builder.ins().fadd(a, b),
            Binary::Sub => self.builder.ins().fsub(a, b),
            Binary::Mul | Binary::And => self.builder.ins().fmul(a, b),
            Binary::Div => self.builder.ins().fdiv(a, b),
            Binary::Min | Binary::Max | Binary::Or => {
                let wins = if op == Binary::Min { FloatCC::LessThan } else { FloatCC::GreaterThan };
                let better = self.choose(wins, [a, b], a, b);
                self.choose(FloatCC::Unordered, [a, a], a, better)
            }
            Binary::Pow | Binary::Atan2 => self.call(binary, a, b, op as u32),
        }
    }

    fn call(&mut self, function: extern "C" fn(f64, f64, u32) -> f64, a: Value, b: Value, op: u32) -> Value {
        let address = self.builder.ins().iconst(self.pointer, function as usize as i64);
        let op = self.builder.ins().iconst(types::I32, i64::from(op));
        let call = self.builder.ins().call_indirect(self.helper, address, &[a, b, op]);
        self.recent.clear();
        self.builder.inst_results(call)[0]
    }
}

fn condition(op: Cmp) -> FloatCC {
    match op {
        Cmp::Lt => FloatCC::LessThan,
        Cmp::Le => FloatCC::LessThanOrEqual,
        Cmp::Gt => FloatCC::GreaterThan,
        Cmp::Ge => FloatCC::GreaterThanOrEqual,
        Cmp::Eq => FloatCC::Equal,
        Cmp::Ne => FloatCC::NotEqual,
    }
}
