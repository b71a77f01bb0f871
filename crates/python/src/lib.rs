//! `backplane._native`: the crate `backplane` for the Python code in `python/backplane`, which is the public interface.

#![cfg(feature = "extension")]

mod explore;
mod model;
mod request;
mod session;
mod trace;
mod work;

use pyo3::prelude::*;

#[pyfunction]
fn explain(code: &str) -> PyResult<String> {
    backplane::explain(code).map_err(work::raise)
}

#[pyfunction]
fn remove_temporary_files() {
    backplane::remove_temporary_files();
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(explain, module)?)?;
    module.add_function(wrap_pyfunction!(remove_temporary_files, module)?)?;
    module.add_class::<model::Model>()?;
    module.add_class::<trace::Trace>()?;
    module.add_class::<trace::Verification>()?;
    module.add_class::<session::Session>()?;
    module.add_class::<explore::Sweep>()
}
