//! Structural analysis: from equations to a schedule.
