//! The command language that serves the debugger, scripts and timed faults.
//!
//! [`syntax`] turns text into a [`Command`], and a [`Session`] carries it out on a machine. There is
//! no user interface here: a session reaches the world through a [`Host`].

pub mod guardian;
pub mod syntax;

mod breakpoints;
mod console;
mod host;
mod inspect;
mod report;
mod session;
mod stepping;
mod views;

pub use host::{Error, Host, Pace};
pub use session::{Flow, SLICE, Session, read_snapshot};
pub use syntax::Command;
