//! The command language that serves the debugger, scripts and timed faults.
//!
//! [`syntax`] turns text into a [`Command`], and a [`Session`] carries it out on a machine. There is
//! no user interface here: a session reaches the world through a [`Host`].

pub mod front;
pub mod guardian;
pub mod inspect;
pub mod syntax;
pub mod views;

mod analysis;
mod console;
mod history;
mod host;
mod probes;
mod provenance;
mod report;
mod retrace;
mod session;
mod stepping;
mod stops;

pub use history::recorders::enable_packets;
pub use history::{DEFAULT_BUDGET, Entry, Input};
pub use host::{Error, Host, Pace};
pub use session::{CodePoint, Flow, Recorded, RecordedEnd, SLICE, Session, Stop, read_snapshot};
pub use syntax::Command;
