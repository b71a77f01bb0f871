//! A cistern as an FMU, for FMI 2 and 3 and for both model exchange and co-simulation.
//!
//! Its level rises with the inflow and, once the drain has opened, falls by itself. At the brim a siphon halves it.
//! It refuses any call that the standard does not allow in its present mode, which makes it a test of an importer.
//!
//! Every pointer is the importer's, and the standard makes the importer answer for it.

#![allow(non_snake_case)]

use std::ffi::{CStr, c_char, c_int, c_void};

type Text = *const c_char;
type Logger2 = extern "C" fn(*mut c_void, Text, c_int, Text, Text, ...);
type Logger3 = extern "C" fn(*mut c_void, c_int, Text, Text);

// The value references, as in modelDescription.xml.
const LEVEL: usize = 0;
const RISE: usize = 1;
const INFLOW: usize = 2;
const OUTFLOW: usize = 3;
const AREA: usize = 4;
const DRAIN: usize = 5;
const OPENS: usize = 6;
const BRIM: usize = 7;
const FLUSHES: usize = 8;
const HEADROOM: usize = 9;

// The modes, as bits.
const NEW: u8 = 1;
const INITIALISING: u8 = 2;
const EVENT: u8 = 4;
const CONTINUOUS: u8 = 8;
const STEPPING: u8 = 16;
const READABLE: u8 = INITIALISING | EVENT | CONTINUOUS | STEPPING;

const OK: c_int = 0;
const ERROR: c_int = 3;

struct Cistern {
    /// Lengths are in cm, areas in m², and flows in litres a second.
    values: [f64; 10],
    time: f64,
    /// The time before which it may not be set back.
    settled: f64,
    is_open: bool,
    is_stepped: bool,
    mode: u8,
    log: Box<dyn Fn(&CStr)>,
}

impl Cistern {
    fn new(is_stepped: bool, log: Box<dyn Fn(&CStr)>) -> Box<Self> {
        let values = [20.0, 0.0, 0.0, 0.0, 0.1, 0.2, 0.0, 100.0, 0.0, 0.0];
        Box::new(Self { values, time: 0.0, settled: 0.0, is_open: false, is_stepped, mode: NEW, log })
    }

    fn value(&self, reference: usize) -> f64 {
        let values = &self.values;
        match reference {
            OUTFLOW if self.is_open => values[DRAIN] * values[AREA] * values[LEVEL] * 10.0,
            RISE => (values[INFLOW] - self.value(OUTFLOW)) / values[AREA] / 10.0,
            HEADROOM => values[BRIM] - values[LEVEL],
            _ => values[reference],
        }
    }

    fn update(&mut self) {
        self.is_open = self.time >= self.values[OPENS];
        if self.value(HEADROOM) <= 0.0 {
            self.values[LEVEL] /= 2.0;
            self.values[FLUSHES] += 1.0;
        }
    }

    fn refuse(&mut self, message: &CStr) -> c_int {
        (self.log)(message);
        self.mode = 0;
        ERROR
    }

    fn when(&mut self, modes: u8, work: impl FnOnce(&mut Self)) -> c_int {
        if self.mode & modes == 0 {
            return self.refuse(c"this call is not allowed in this mode");
        }
        work(self);
        OK
    }

    fn exit_initialisation(&mut self) -> c_int {
        if self.values[AREA] <= 0.0 {
            return self.refuse(c"the area must be positive");
        }
        self.when(INITIALISING, |it| it.mode = if it.is_stepped { STEPPING } else { EVENT })
    }

    fn set_time(&mut self, time: f64) -> c_int {
        self.when(if time < self.settled { 0 } else { EVENT | CONTINUOUS }, |it| it.time = time)
    }

    fn set(&mut self, reference: u32, value: f64) -> c_int {
        let modes = if reference as usize == INFLOW { READABLE } else { NEW | INITIALISING };
        self.when(modes, |it| it.values[reference as usize] = value)
    }

    /// Integrates exactly, and takes events at the start of each step.
    fn step(&mut self, time: f64, step: f64) -> c_int {
        self.when(if (time - self.time).abs() < 1e-9 && step > 0.0 { STEPPING } else { 0 }, |it| {
            it.time = time;
            it.update();
            let rate = if it.is_open { it.values[DRAIN] } else { 0.0 };
            it.values[LEVEL] += it.value(RISE) * if rate > 0.0 { -(-rate * step).exp_m1() / rate } else { step };
            it.time += step;
        })
    }
}

/// Exports each function under one name or two, with the instance as its first argument.
macro_rules! export {
    ($([$($name:ident)+] $arguments:tt $body:block)*) => { $($(export!(@one $name $arguments $body);)+)* };
    (@one $name:ident ($it:ident $(, $argument:tt: $ty:ty)*) $body:block) => {
        #[unsafe(no_mangle)]
        extern "C" fn $name($it: &mut Cistern $(, $argument: $ty)*) -> c_int $body
    };
}

// Arrays are taken as their first element: the importer must ask for one variable at a time.
export! {
    [fmi2SetupExperiment] (it, _: c_int, _: f64, start: f64, _: c_int, _: f64) { it.when(NEW, |it| it.time = start) }
    [fmi2EnterInitializationMode] (it) { it.when(NEW, |it| it.mode = INITIALISING) }
    [fmi3EnterInitializationMode] (it, _: bool, _: f64, start: f64, _: bool, _: f64) {
        it.when(NEW, |it| (it.time, it.mode) = (start, INITIALISING))
    }
    [fmi2ExitInitializationMode fmi3ExitInitializationMode] (it) { it.exit_initialisation() }
    [fmi2EnterEventMode fmi3EnterEventMode] (it) { it.when(CONTINUOUS, |it| (it.mode, it.settled) = (EVENT, it.time)) }
    [fmi2EnterContinuousTimeMode fmi3EnterContinuousTimeMode] (it) { it.when(EVENT, |it| it.mode = CONTINUOUS) }
    [fmi2Terminate fmi3Terminate] (it) { it.when(EVENT | CONTINUOUS | STEPPING, |it| it.mode = 0) }
    [fmi2SetTime fmi3SetTime] (it, time: f64) { it.set_time(time) }
    [fmi2SetReal fmi3SetFloat64] (it, reference: &u32, count: usize, value: &f64) {
        if count == 1 { it.set(*reference, *value) } else { ERROR }
    }
    [fmi2GetReal fmi3GetFloat64] (it, reference: &u32, count: usize, value: &mut f64) {
        if count == 1 { it.when(READABLE, |it| *value = it.value(*reference as usize)) } else { ERROR }
    }
    [fmi2GetInteger fmi3GetInt32] (it, _: &u32, _: usize, value: &mut i32) {
        it.when(READABLE, |it| *value = it.values[FLUSHES] as i32)
    }
    [fmi2SetContinuousStates fmi3SetContinuousStates] (it, level: &f64, _: usize) {
        it.when(CONTINUOUS, |it| it.values[LEVEL] = *level)
    }
    [fmi2GetContinuousStates fmi3GetContinuousStates] (it, level: &mut f64, _: usize) {
        it.when(READABLE, |it| *level = it.value(LEVEL))
    }
    [fmi2GetDerivatives fmi3GetContinuousStateDerivatives] (it, rise: &mut f64, _: usize) {
        it.when(READABLE, |it| *rise = it.value(RISE))
    }
    [fmi2GetEventIndicators fmi3GetEventIndicators] (it, headroom: &mut f64, _: usize) {
        it.when(READABLE, |it| *headroom = it.value(HEADROOM))
    }
    [fmi2CompletedIntegratorStep fmi3CompletedIntegratorStep] (it) { it.when(CONTINUOUS, |it| it.settled = it.time) }
    [fmi2NewDiscreteStates] (it, info: &mut EventInfo) {
        it.when(EVENT, |it| {
            it.update();
            *info = EventInfo { flags: [0, 0, 0, 1, (!it.is_open).into()], next: it.values[OPENS] };
        })
    }
    [fmi3UpdateDiscreteStates] (
        it, again: &mut bool, ends: &mut bool, rescaled: &mut bool, moved: &mut bool, waits: &mut bool, next: &mut f64
    ) {
        it.when(EVENT, |it| {
            it.update();
            (*again, *ends, *rescaled, *moved, *waits, *next) = (false, false, false, true, !it.is_open, it.values[OPENS]);
        })
    }
    [fmi2DoStep fmi3DoStep] (it, time: f64, step: f64) { it.step(time, step) }
}

#[repr(C)]
struct EventInfo {
    flags: [c_int; 5],
    next: f64,
}

#[repr(C)]
struct Callbacks {
    logger: Logger2,
    unused: [*const c_void; 3],
    environment: *mut c_void,
}

#[unsafe(no_mangle)]
extern "C" fn fmi2Instantiate(name: Text, kind: c_int, _: Text, _: Text, callbacks: &Callbacks) -> Box<Cistern> {
    let Callbacks { logger, environment, .. } = *callbacks;
    Cistern::new(kind == 1, Box::new(move |text| logger(environment, name, ERROR, c"".as_ptr(), text.as_ptr())))
}

fn instantiate_3(is_stepped: bool, environment: *mut c_void, logger: Logger3) -> Box<Cistern> {
    Cistern::new(is_stepped, Box::new(move |text| logger(environment, ERROR, c"".as_ptr(), text.as_ptr())))
}

#[unsafe(no_mangle)]
#[rustfmt::skip]
extern "C" fn fmi3InstantiateModelExchange(
    _: Text, _: Text, _: Text, _: bool, _: bool, environment: *mut c_void, logger: Logger3,
) -> Box<Cistern> {
    instantiate_3(false, environment, logger)
}

#[unsafe(no_mangle)]
#[rustfmt::skip]
extern "C" fn fmi3InstantiateCoSimulation(
    _: Text, _: Text, _: Text, _: bool, _: bool, _: bool, _: bool, _: *const u32, _: usize,
    environment: *mut c_void, logger: Logger3,
) -> Box<Cistern> {
    instantiate_3(true, environment, logger)
}

#[unsafe(no_mangle)]
extern "C" fn fmi2FreeInstance(_: Box<Cistern>) {}

#[unsafe(no_mangle)]
extern "C" fn fmi3FreeInstance(_: Box<Cistern>) {}
