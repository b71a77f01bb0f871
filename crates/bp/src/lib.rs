//! The front end for the .bp language.
