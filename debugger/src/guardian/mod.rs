//! What the host knows of Guardian: how to talk to its monitors, and how to read its tables.

mod protocol;

pub use protocol::{Notice, ProcessId, Trap, is_guardian, load, refusal, run};
