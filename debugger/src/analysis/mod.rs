//! Where the time goes: surveys of the history that count cycles, or draw it for a trace viewer.

mod messages;
mod profile;
mod trace;

pub use profile::Profile;
pub use trace::Trace;
