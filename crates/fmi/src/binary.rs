//! The C interface of an FMU, with the two versions behind one set of methods. All `unsafe` of the importer is here.
//!
//! Loading a binary trusts it to keep to the standard: that each `fmi2…` or `fmi3…` symbol has the signature which the
//! standard gives it, and that it stays within the lengths that it is passed. Our side of the bargain is to write those
//! signatures correctly, and to pass pointers that are valid for as long as the standard lets the FMU use them.

#![allow(unsafe_code)]

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::path::{MAIN_SEPARATOR, Path};
use std::ptr::{null, null_mut};
use std::sync::{Arc, Mutex, PoisonError};

use libloading::Library;
use rustc_hash::FxHashMap;

use crate::description::{Base, Description, Variable, Version};

type Handle = *mut c_void;
type Text = *const c_char;
type Log = Mutex<Vec<String>>;

const MOST_MESSAGES: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Discard,
    Error,
    Fatal,
}

pub struct Refusal {
    pub status: Status,
    pub reason: String,
}

/// The functions that take only the instance.
#[derive(Clone, Copy)]
pub enum Command {
    ExitInitialisationMode,
    EnterEventMode,
    EnterContinuousTimeMode,
    Terminate,
}

/// The functions that take one array of reals.
#[derive(Clone, Copy)]
pub enum Vector {
    SetStates,
    GetStates,
    Derivatives,
    Indicators,
}

/// What the FMU says after one round of its event iteration.
pub struct Outlook {
    pub again: bool,
    pub ends: bool,
    pub next: Option<f64>,
}

#[repr(C)]
struct Callbacks {
    logger: extern "C" fn(*const Log, Text, c_int, Text, Text),
    allocate: unsafe extern "C" fn(usize, usize) -> *mut c_void,
    free: unsafe extern "C" fn(*mut c_void),
    step_finished: *const c_void,
    environment: *const Log,
}

#[repr(C)]
#[derive(Default)]
struct EventInfo {
    /// Again, terminate, nominals changed, states changed, next time defined.
    flags: [c_int; 5],
    next: f64,
}

// SAFETY: these are the signatures of the C library, which the standard library links.
unsafe extern "C" {
    fn calloc(count: usize, size: usize) -> *mut c_void;
    fn free(memory: *mut c_void);
}

pub struct Binary {
    version: Version,
    /// Null before instantiation, and after a fatal status, when no further call is allowed.
    handle: Handle,
    functions: FxHashMap<&'static str, unsafe extern "C" fn()>,
    library: Library,
    /// The FMU may keep pointers to these three.
    log: Arc<Log>,
    callbacks: Box<Callbacks>,
    texts: [CString; 3],
}

// SAFETY: the standard lets any thread call an instance, one at a time, and every call takes `&mut self`.
unsafe impl Send for Binary {}

/// Calls the function of that name, after the prefix of the version, with arguments of the types written.
macro_rules! invoke {
    ($binary:expr, $name:expr, fn($($value:expr => $ty:ty),*) -> $result:ty) => {
        $binary.function($name).map(|function| {
            // SAFETY: each use writes out the standard's signature for this name and version. Its pointers are to
            // locals or slices that outlive the call, with their true lengths, or to fields that outlive the instance.
            unsafe {
                std::mem::transmute::<unsafe extern "C" fn(), unsafe extern "C" fn($($ty),*) -> $result>(function)($($value),*)
            }
        })
    };
}

/// As `invoke`, for a function that takes the instance first and returns a status.
macro_rules! ask {
    ($binary:expr, $name:expr $(, $value:expr => $ty:ty)*) => {{
        let status = $binary.live().and_then(|handle| {
            invoke!($binary, $name, fn(handle => Handle $(, $value => $ty)*) -> c_int)
        });
        status.and_then(|status| $binary.check($name, status))
    }};
}

/// Calls `$binary.$method::<T>(name, …)` with the C type of a variable and the name of its `$verb` function.
macro_rules! by_type {
    ($binary:ident.$method:ident, $verb:literal, $variable:expr, $values:expr) => {
        match ($binary.version, $variable.base) {
            (Version::Two, Base::Float64) => $binary.$method::<f64>(concat!($verb, "Real"), $variable, $values),
            (Version::Two, Base::Boolean) => $binary.$method::<c_int>(concat!($verb, "Boolean"), $variable, $values),
            (Version::Two, _) => $binary.$method::<c_int>(concat!($verb, "Integer"), $variable, $values),
            (_, Base::Float32) => $binary.$method::<f32>(concat!($verb, "Float32"), $variable, $values),
            (_, Base::Float64) => $binary.$method::<f64>(concat!($verb, "Float64"), $variable, $values),
            (_, Base::Int8) => $binary.$method::<i8>(concat!($verb, "Int8"), $variable, $values),
            (_, Base::UInt8) => $binary.$method::<u8>(concat!($verb, "UInt8"), $variable, $values),
            (_, Base::Int16) => $binary.$method::<i16>(concat!($verb, "Int16"), $variable, $values),
            (_, Base::UInt16) => $binary.$method::<u16>(concat!($verb, "UInt16"), $variable, $values),
            (_, Base::Int32) => $binary.$method::<i32>(concat!($verb, "Int32"), $variable, $values),
            (_, Base::UInt32) => $binary.$method::<u32>(concat!($verb, "UInt32"), $variable, $values),
            (_, Base::Int64) => $binary.$method::<i64>(concat!($verb, "Int64"), $variable, $values),
            (_, Base::UInt64) => $binary.$method::<u64>(concat!($verb, "UInt64"), $variable, $values),
            // A byte has the layout of a C `bool`, and no value of it is invalid.
            (_, Base::Boolean) => $binary.$method::<u8>(concat!($verb, "Boolean"), $variable, $values),
        }
    };
}

impl Binary {
    /// Loads `path` within `folder`, and makes an instance called `name`.
    pub fn start(folder: &Path, path: &str, of: &Description, is_stepped: bool, name: &str) -> Result<Self, String> {
        // SAFETY: this runs the binary's initialisers. Simulating an FMU means running its code, as the manual says.
        let library = unsafe { Library::new(folder.join(path)) }.map_err(|error| {
            let reason = std::error::Error::source(&error).map_or(error.to_string(), ToString::to_string);
            reason.replace(&format!("{}{MAIN_SEPARATOR}", folder.display()), "")
        })?;
        let resources = resource_location(&folder.join("resources"), of.version);
        let texts = [name, &of.token, &resources].map(|text| CString::new(text).unwrap_or_default());
        let log = Arc::new(Log::default());
        let environment = Arc::as_ptr(&log);
        let callbacks =
            Box::new(Callbacks { logger: log_2, allocate: calloc, free, step_finished: null(), environment });
        let (version, functions) = (of.version, FxHashMap::default());
        let mut binary = Self { version, handle: null_mut(), functions, library, log, callbacks, texts };
        binary.handle = binary.instantiate(is_stepped).map_err(|refusal| refusal.reason)?;
        if binary.handle.is_null() {
            let said = ["it makes no instance".into()].into_iter().chain(binary.take_log());
            return Err(said.collect::<Vec<_>>().join(": "));
        }
        Ok(binary)
    }

    fn instantiate(&mut self, is_stepped: bool) -> Result<Handle, Refusal> {
        type Logger = extern "C" fn(*const Log, c_int, Text, Text);
        let [name, token, resources] = self.texts.each_ref().map(|text| text.as_ptr());
        let (callbacks, log) = (&raw const *self.callbacks, Arc::as_ptr(&self.log));
        match (self.version, is_stepped) {
            (Version::Two, _) => invoke!(self, "Instantiate", fn(
                name => Text, is_stepped.into() => c_int, token => Text, resources => Text,
                callbacks => *const Callbacks, 0 => c_int, 0 => c_int
            ) -> Handle),
            (Version::Three, false) => invoke!(self, "InstantiateModelExchange", fn(
                name => Text, token => Text, resources => Text, false => bool, false => bool,
                log => *const Log, log_3 => Logger
            ) -> Handle),
            // With no event mode, no early return and no intermediate updates.
            (Version::Three, true) => invoke!(self, "InstantiateCoSimulation", fn(
                name => Text, token => Text, resources => Text, false => bool, false => bool,
                false => bool, false => bool, null() => *const u32, 0 => usize,
                log => *const Log, log_3 => Logger, null() => *const c_void
            ) -> Handle),
        }
    }

    fn full_name(&self, name: &str) -> String {
        format!("fmi{}{name}", if self.version == Version::Two { 2 } else { 3 })
    }

    fn function(&mut self, name: &'static str) -> Result<unsafe extern "C" fn(), Refusal> {
        if let Some(&known) = self.functions.get(name) {
            return Ok(known);
        }
        let full = self.full_name(name);
        // SAFETY: the address is called only through `invoke`, under its true type and while `library` is loaded.
        let found = unsafe { self.library.get::<unsafe extern "C" fn()>(full.as_bytes()) };
        let function = *found.map_err(|_| refusal(format!("its binary has no function {full}")))?;
        self.functions.insert(name, function);
        Ok(function)
    }

    fn live(&self) -> Result<Handle, Refusal> {
        if self.handle.is_null() { Err(refusal("it has failed beyond repair".into())) } else { Ok(self.handle) }
    }

    fn check(&mut self, name: &str, status: c_int) -> Result<(), Refusal> {
        let status = match status {
            0 | 1 => return Ok(()),
            2 => Status::Discard,
            3 => Status::Error,
            _ => Status::Fatal,
        };
        if status == Status::Fatal {
            self.handle = null_mut();
        }
        Err(Refusal { status, reason: format!("{} returns {status:?}", self.full_name(name)) })
    }

    /// The warnings and errors that the FMU has logged since this was last called.
    pub fn take_log(&mut self) -> Vec<String> {
        std::mem::take(&mut self.log.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub fn command(&mut self, command: Command) -> Result<(), Refusal> {
        let name = match command {
            Command::ExitInitialisationMode => "ExitInitializationMode",
            Command::EnterEventMode => "EnterEventMode",
            Command::EnterContinuousTimeMode => "EnterContinuousTimeMode",
            Command::Terminate => "Terminate",
        };
        ask!(self, name)
    }

    /// Names neither a tolerance nor a stop time, since a run may be extended.
    pub fn enter_initialisation(&mut self, start: f64) -> Result<(), Refusal> {
        if self.version == Version::Three {
            return ask!(self, "EnterInitializationMode", false => bool, 0.0 => f64, start => f64, false => bool, 0.0 => f64);
        }
        ask!(self, "SetupExperiment", 0 => c_int, 0.0 => f64, start => f64, 0 => c_int, 0.0 => f64)?;
        ask!(self, "EnterInitializationMode")
    }

    pub fn set_time(&mut self, time: f64) -> Result<(), Refusal> {
        ask!(self, "SetTime", time => f64)
    }

    /// Makes no call for an empty array.
    pub fn vector(&mut self, which: Vector, values: &mut [f64]) -> Result<(), Refusal> {
        let name = match which {
            _ if values.is_empty() => return Ok(()),
            Vector::SetStates => "SetContinuousStates",
            Vector::GetStates => "GetContinuousStates",
            Vector::Derivatives if self.version == Version::Two => "GetDerivatives",
            Vector::Derivatives => "GetContinuousStateDerivatives",
            Vector::Indicators => "GetEventIndicators",
        };
        ask!(self, name, values.as_mut_ptr() => *mut f64, values.len() => usize)
    }

    pub fn get(&mut self, variable: &Variable, values: &mut [f64]) -> Result<(), Refusal> {
        by_type!(self.get_as, "Get", variable, values)
    }

    pub fn set(&mut self, variable: &Variable, values: &[f64]) -> Result<(), Refusal> {
        by_type!(self.set_as, "Set", variable, values)
    }

    fn get_as<T: Number>(&mut self, name: &'static str, of: &Variable, values: &mut [f64]) -> Result<(), Refusal> {
        let mut own = vec![T::default(); values.len()];
        self.transfer(name, of.reference, &mut own)?;
        for (value, own) in values.iter_mut().zip(own) {
            *value = if of.base == Base::Boolean { (own.widen() != 0.0).into() } else { own.widen() };
        }
        Ok(())
    }

    fn set_as<T: Number>(&mut self, name: &'static str, of: &Variable, values: &[f64]) -> Result<(), Refusal> {
        let narrow = |&value: &f64| {
            T::narrow(value)
                .ok_or_else(|| refusal(format!("`{}` is of type {:?}, and cannot be {value}", of.name, of.base)))
        };
        self.transfer(name, of.reference, &mut values.iter().map(narrow).collect::<Result<Vec<T>, _>>()?)
    }

    /// A getter or a setter, on one variable.
    fn transfer<T>(&mut self, name: &'static str, reference: u32, values: &mut [T]) -> Result<(), Refusal> {
        let (reference, count, values) = (&raw const reference, values.len(), values.as_mut_ptr());
        match self.version {
            _ if count == 0 => Ok(()),
            Version::Two => ask!(self, name, reference => *const u32, 1 => usize, values => *mut T),
            Version::Three => ask!(self, name, reference => *const u32, 1 => usize, values => *mut T, count => usize),
        }
    }

    pub fn update_discrete_states(&mut self) -> Result<Outlook, Refusal> {
        let mut info = EventInfo::default();
        if self.version == Version::Two {
            ask!(self, "NewDiscreteStates", &raw mut info => *mut EventInfo)?;
        } else {
            let mut flags = [0u8; 5];
            let [a, b, c, d, e] = flags.each_mut().map(std::ptr::from_mut);
            ask!(self, "UpdateDiscreteStates", a => *mut u8, b => *mut u8, c => *mut u8, d => *mut u8, e => *mut u8,
                &raw mut info.next => *mut f64)?;
            info.flags = flags.map(c_int::from);
        }
        let [again, ends, _, _, has_next] = info.flags.map(|flag| flag != 0);
        Ok(Outlook { again, ends, next: has_next.then_some(info.next) })
    }

    /// Whether the FMU asks for an event, and whether for the end of the run.
    pub fn complete_step(&mut self) -> Result<(bool, bool), Refusal> {
        // Whether a byte or a whole `int` of these is written, they are zero only for false.
        let mut flags: [c_int; 2] = [0; 2];
        let [event, end] = flags.each_mut().map(std::ptr::from_mut);
        match self.version {
            Version::Two => ask!(self, "CompletedIntegratorStep", 1 => c_int, event => *mut c_int, end => *mut c_int),
            Version::Three => {
                ask!(self, "CompletedIntegratorStep", true => bool, event.cast() => *mut u8, end.cast() => *mut u8)
            }
        }?;
        Ok((flags[0] != 0, flags[1] != 0))
    }

    /// True if the FMU asks for the end of the run.
    pub fn do_step(&mut self, time: f64, step: f64) -> Result<bool, Refusal> {
        const TERMINATED: c_int = 3;
        let (outcome, ends) = if self.version == Version::Two {
            let (outcome, mut ends) = (ask!(self, "DoStep", time => f64, step => f64, 1 => c_int), 0);
            if outcome.as_ref().is_err_and(|refusal| refusal.status == Status::Discard) {
                // An FMU that cannot say has not ended, and its discarded step is the failure to report.
                let _ = ask!(self, "GetBooleanStatus", TERMINATED => c_int, &raw mut ends => *mut c_int);
            }
            (outcome, ends != 0)
        } else {
            let (mut flags, mut reached) = ([0u8; 3], 0.0);
            let [event, end, early] = flags.each_mut().map(std::ptr::from_mut);
            let outcome = ask!(self, "DoStep", time => f64, step => f64, true => bool,
                event => *mut u8, end => *mut u8, early => *mut u8, &raw mut reached => *mut f64);
            (outcome, flags[1] != 0)
        };
        outcome
            .map(|()| ends)
            .or_else(|refusal| if ends && refusal.status == Status::Discard { Ok(true) } else { Err(refusal) })
    }
}

impl Drop for Binary {
    fn drop(&mut self) {
        if let Ok(handle) = self.live() {
            let _ = invoke!(self, "FreeInstance", fn(handle => Handle) -> ());
        }
    }
}

fn refusal(reason: String) -> Refusal {
    Refusal { status: Status::Error, reason }
}

/// A URI for FMI 2, and a path that ends in a separator for FMI 3.
fn resource_location(folder: &Path, version: Version) -> String {
    if version == Version::Three {
        return format!("{}{MAIN_SEPARATOR}", folder.display());
    }
    let path = folder.to_string_lossy().replace(MAIN_SEPARATOR, "/");
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"/:-._~".contains(&byte);
    let escape = |byte: u8| if is_plain(byte) { char::from(byte).to_string() } else { format!("%{byte:02X}") };
    format!("file:///{}", path.trim_start_matches('/').bytes().map(escape).collect::<String>())
}

/// FMI 2 passes the arguments of a format after these. Rust cannot take them, and a C caller removes them itself.
extern "C" fn log_2(log: *const Log, _instance: Text, status: c_int, category: Text, message: Text) {
    log_3(log, status, category, message);
}

extern "C" fn log_3(log: *const Log, status: c_int, _category: Text, message: Text) {
    if status == 0 || log.is_null() || message.is_null() {
        return;
    }
    // SAFETY: the FMU hands back the pointer to `Binary::log`, which outlives it, and a string that ends in a zero.
    let (log, message) = unsafe { (&*log, CStr::from_ptr(message)) };
    let mut log = log.lock().unwrap_or_else(PoisonError::into_inner);
    if log.len() < MOST_MESSAGES {
        log.push(message.to_string_lossy().trim().replace(char::is_control, " "));
    }
}

trait Number: Copy + Default {
    fn widen(self) -> f64;
    /// `None` if the type cannot hold it.
    fn narrow(value: f64) -> Option<Self>;
}

macro_rules! numbers {
    ($is_whole:literal: $($ty:ty)*) => {$(
        impl Number for $ty {
            fn widen(self) -> f64 {
                self as f64
            }

            fn narrow(value: f64) -> Option<Self> {
                Some(value as $ty).filter(|own| !$is_whole || own.widen() == value)
            }
        }
    )*};
}

numbers!(false: f32 f64);
numbers!(true: i8 u8 i16 u16 i32 u32 i64 u64);
