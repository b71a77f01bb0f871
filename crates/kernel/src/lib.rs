//! The tape that evaluates a schedule, interpreted or compiled.
