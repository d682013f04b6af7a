//! What the host knows of Guardian: how to talk to its monitors, and how to read its tables.

pub(crate) mod connections;
mod exec;
mod landmark;
pub(crate) mod locks;
pub(crate) mod members;
mod processes;
mod protocol;
mod sca;
pub mod tables;

pub use exec::{DEFAULT_PRIORITY, HOME, exec, executed, offer_program, omit_comint};
pub use landmark::Landmark;
pub(crate) use landmark::Marks;
pub use locks::enq_count;
pub use processes::Process;
pub use protocol::{Notice, ProcessId, Trap, is_guardian, refusal, run, tell};
