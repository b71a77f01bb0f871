//! The built-in component libraries, embedded as `.bp` text.
//!
//! Internal to Backplane: only the `backplane` crate has a stable interface.

macro_rules! domains {
    ($($name:literal),*) => {
        /// The names that `use` takes.
        pub const NAMES: &[&str] = &[$($name),*];

        /// The text of a domain.
        pub fn source(name: &str) -> Option<&'static str> {
            match name {
                $($name => Some(include_str!(concat!("../", $name, ".bp"))),)*
                _ => None,
            }
        }
    };
}

domains!("electrical", "hydraulic", "planar", "rotational", "signal", "thermal", "translational");
