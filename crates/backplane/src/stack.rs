//! Room for the passes that recurse on the depth of an expression.

use std::{panic, thread};

/// Only the pages that are touched take memory. The smaller size serves under a cap on address space.
pub const STACK_BYTES: [usize; 2] = [256 << 20, 32 << 20];

/// Does `work` on a thread with a large stack, and waits for it. Where there are no threads, it works in place.
pub fn with_large_stack<T: Send>(mut work: impl FnMut() -> T + Send) -> T {
    for bytes in STACK_BYTES {
        let spawned = thread::scope(|scope| {
            thread::Builder::new().stack_size(bytes).spawn_scoped(scope, &mut work).map(|worker| worker.join())
        });
        if let Ok(outcome) = spawned {
            return outcome.unwrap_or_else(|payload| panic::resume_unwind(payload));
        }
    }
    work()
}
