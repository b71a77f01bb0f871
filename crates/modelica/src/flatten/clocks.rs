//! The operators of clocked equations, and the inference of when each partition ticks.
//!
//! Every operator leaves a hidden variable in the equation and a note here. Variables that share an equation are then
//! one partition, and the notes carry the timing from the constructors of clocks to all partitions.

use backplane_ir::{ClockId, ExprId, Kind, Origin, Span, VarId};
use rustc_hash::FxHashMap;

use super::equations::Equality;
use super::sets::Sets;
use crate::eval::{Builtin, Num, Ty, Value};
use crate::fault::{Locate, Res, fault, invalid, unsupported};
use crate::translator::Translator;

#[derive(Default)]
pub struct Clocks {
    /// The clocks of the IR, by offset and period.
    pub periodic: FxHashMap<(ExprId, ExprId), ClockId>,
    /// The variables of each list of expressions share a clock.
    pub ties: Vec<Vec<ExprId>>,
    pub notes: Vec<Note>,
}

#[derive(Clone)]
pub struct Note {
    pub result: VarId,
    pub ty: Ty,
    pub role: Role,
    pub origin: Origin,
}

#[derive(Clone)]
pub enum Role {
    /// It is clocked, and no more is said.
    Clocked,
    Source(Source),
    Solver(backplane_ir::Name),
    Sample(Num),
    Hold(VarId),
    /// The value of a variable of another partition. The result's period is `factor` of that one's, and it starts
    /// `shift` of those periods later. Without a factor, it has a clock of its own.
    Convert {
        from: VarId,
        factor: Option<f64>,
        shift: f64,
    },
    Interval,
    FirstTick,
}

#[derive(Clone, Copy)]
pub enum Source {
    Periodic(f64),
    /// Its condition, and its interval at the first tick.
    Event(Num, Num),
    /// A clocked variable whose earlier value, over the resolution, is the time to the next tick.
    Varying(Num, f64),
}

/// In seconds; or, with a base, in the ticks of the clock that the note at that position constructs.
#[derive(Clone, Copy)]
pub struct Timing {
    pub base: Option<usize>,
    pub period: f64,
    pub offset: f64,
}

impl Timing {
    fn agrees(self, other: Timing) -> bool {
        let near = |a: f64, b: f64| (a - b).abs() <= 1e-9 * self.period;
        self.base == other.base && near(self.period, other.period) && near(self.offset, other.offset)
    }
}

impl Translator<'_> {
    fn note(&mut self, ty: Ty, role: Role, span: Span) -> Value {
        let result = self.hidden("clocked", ty, Kind::Discrete, span);
        self.flat.clocks.notes.push(Note { result, ty, role, origin: self.origin(span) });
        self.symbol(ty, result)
    }

    fn tied(&mut self, result: Value, others: &[&Value]) -> Value {
        let scalars = others.iter().copied().chain([&result]).flat_map(|value| value.scalars());
        self.flat.clocks.ties.push(scalars.map(|(_, number)| self.symbols.real(number)).collect());
        result
    }

    /// A variable that has this value.
    pub(super) fn as_variable(&mut self, ty: Ty, number: Num, span: Span) -> VarId {
        let known = self.symbols.variable(number).filter(|&id| !self.symbols.model.variables[id].kind.is_parameter());
        known.unwrap_or_else(|| {
            let id = self.hidden("operand", ty, if ty == Ty::Real { Kind::Continuous } else { Kind::Discrete }, span);
            let lhs = Num::Symbolic(self.symbols.model.exprs.var(id));
            self.emit(Equality { ty, lhs, rhs: number, span }, false);
            id
        })
    }

    pub(super) fn clock_operator(&mut self, operator: Builtin, arguments: &[Value], span: Span) -> Res<Value> {
        let first = &arguments[0];
        let role = match operator {
            Builtin::Clock => return self.construct_clock(arguments, span),
            Builtin::Interval => Some((Ty::Real, Role::Interval)),
            Builtin::FirstTick => Some((Ty::Boolean, Role::FirstTick)),
            _ => None,
        };
        if let Some((ty, role)) = role {
            let result = self.note(ty, role, span);
            return Ok(self.tied(result, &[first]));
        }
        first.map_scalars(&mut |ty, number| {
            let result = match operator {
                Builtin::Sample => {
                    let result = self.note(ty, Role::Sample(number), span);
                    self.tied(result, &[&arguments[1]])
                }
                Builtin::Previous | Builtin::Hold if !self.symbols.varies(number) => return Ok(number),
                Builtin::Previous => {
                    let mark = self.note(Ty::Clock, Role::Clocked, span);
                    self.tied(mark, &[&Value::Scalar(ty, number)]);
                    return self.pre(number);
                }
                _ => {
                    let role = self.conversion(operator, ty, number, &arguments[1..], span)?;
                    self.note(ty, role, span)
                }
            };
            Ok(result.scalar()?.1)
        })
    }

    fn conversion(&mut self, operator: Builtin, ty: Ty, number: Num, counts: &[Value], span: Span) -> Res<Role> {
        let from = self.as_variable(ty, number, span);
        let mut count = |at: usize, default: f64| match counts.get(at) {
            None | Some(Value::Unset) => Ok(default),
            Some(given) => match self.symbols.value(given.of_type(Ty::Integer)?) {
                Some(count) if count >= default => Ok(count),
                _ => invalid(format!(
                    "`{}` needs a count that is known before the run, and at least {default}",
                    operator.name()
                )),
            },
        };
        let (first, resolution) = (count(0, 0.0)?, count(1, 1.0)?);
        let (factor, shift) = match operator {
            Builtin::Hold => return Ok(Role::Hold(from)),
            Builtin::SubSample if first > 0.0 => (Some(first), 0.0),
            Builtin::SuperSample if first > 0.0 => (Some(1.0 / first), 0.0),
            Builtin::ShiftSample => (Some(1.0), first / resolution),
            Builtin::BackSample => (Some(1.0), -first / resolution),
            _ => (None, 0.0),
        };
        Ok(Role::Convert { from, factor, shift })
    }

    fn construct_clock(&mut self, arguments: &[Value], span: Span) -> Res<Value> {
        let given = |positions: &[usize]| {
            positions.iter().map(|&at| &arguments[at]).find(|value| !matches!(value, Value::Unset))
        };
        let (first, second) = (given(&[0, 3, 4, 5]), given(&[1, 2, 6]));
        let role = match first.map(Value::scalar).transpose()? {
            None => Role::Clocked,
            Some((Ty::Clock, _)) => {
                let role = second.map(|method| method.text().cloned()).transpose()?.map_or(Role::Clocked, Role::Solver);
                let result = self.note(Ty::Clock, role, span);
                return Ok(self.tied(result, first.as_slice()));
            }
            Some((Ty::Boolean, condition)) => Role::Source(Source::Event(
                condition,
                second.map_or(Ok(Num::Known(0.0)), |start| start.of_type(Ty::Real))?,
            )),
            Some((_, interval)) => {
                let resolution = second.map_or(Ok(1.0), |resolution| self.symbols.settled(resolution)?.number())?;
                match self.symbols.value(interval).map(|interval| interval / resolution) {
                    Some(period) if period > 0.0 => Role::Source(Source::Periodic(period)),
                    Some(_) => return Err(fault("invalid-clock", "the interval of a clock must be positive")),
                    None if self.symbols.variable(interval).is_none() => {
                        return unsupported("an interval that is neither fixed nor a variable");
                    }
                    None => {
                        let result = self.note(Ty::Clock, Role::Source(Source::Varying(interval, resolution)), span);
                        return Ok(self.tied(result, first.as_slice()));
                    }
                }
            }
        };
        Ok(self.note(Ty::Clock, role, span))
    }
}

/// A conversion, seen from one end: the other partition, the factor, the shift, and whether that one is its result.
type Link = (usize, f64, f64, bool, Span);

/// The timing of each clocked partition, by its number in `partitions`.
pub fn infer(notes: &[Note], partitions: &mut Sets<VarId>) -> Res<FxHashMap<usize, Timing>> {
    let mut links: FxHashMap<usize, Vec<Link>> = FxHashMap::default();
    let mut pending = Vec::new();
    for (position, note) in notes.iter().enumerate().rev() {
        let (own, span) = (partitions.find(note.result), note.origin.span);
        match note.role {
            Role::Source(Source::Periodic(period)) => {
                pending.push((own, Timing { base: None, period, offset: 0.0 }, span))
            }
            Role::Source(_) => pending.push((own, Timing { base: Some(position), period: 1.0, offset: 0.0 }, span)),
            Role::Convert { from, factor: Some(factor), shift } => {
                links.entry(partitions.find(from)).or_default().push((own, factor, shift, true, span));
                links.entry(own).or_default().push((partitions.find(from), factor, shift, false, span));
            }
            _ => {}
        }
    }
    let mut timings: FxHashMap<usize, Timing> = FxHashMap::default();
    while let Some((partition, timing, span)) = pending.pop() {
        if timing.offset < -1e-9 * timing.period {
            return Err(fault("invalid-clock", "this clock would tick before the one that it comes from").at(span));
        }
        if !timings.entry(partition).or_insert(timing).agrees(timing) {
            return Err(fault("invalid-clock", "these variables are given two different clocks").at(span));
        }
        for (other, factor, shift, forward, span) in links.remove(&partition).into_iter().flatten() {
            let period = if forward { timing.period * factor } else { timing.period / factor };
            let offset = timing.offset + if forward { shift * timing.period } else { -shift * period };
            pending.push((other, Timing { period, offset, ..timing }, span));
        }
    }
    for note in notes {
        let clocked = if let Role::Hold(from) | Role::Convert { from, .. } = note.role { Some(from) } else { None };
        let own = (!matches!(note.role, Role::Hold(_))).then_some(note.result);
        if own.into_iter().chain(clocked).any(|id| !timings.contains_key(&partitions.find(id))) {
            return Err(fault("invalid-clock", "no clock can be inferred for this")).at(note.origin.span);
        }
    }
    Ok(timings)
}
