//! The built-in component libraries.
