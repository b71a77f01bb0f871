//! Integration steps, taken by diffsol.
