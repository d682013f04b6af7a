//! What a session needs from the program around it.

use std::path::Path;

use t16_emu::{CpuId, Machine, Time};

use crate::guardian::Notice;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// A command could not do what it was asked, or the guest failed.
    #[error("{0}")]
    Failed(String),
    /// A file could not be read or written, or was not what it should be.
    #[error("{0}")]
    BadFile(String),
    /// Nobody reads the console any more.
    #[error("the console is closed")]
    ConsoleClosed,
}

impl From<String> for Error {
    fn from(cause: String) -> Error {
        Error::Failed(cause)
    }
}

impl Error {
    /// Says which command it came from.
    pub fn within(self, origin: &str) -> Error {
        match self {
            Error::Failed(cause) => Error::Failed(format!("{origin}: {cause}")),
            Error::BadFile(cause) => Error::BadFile(format!("{origin}: {cause}")),
            Error::ConsoleClosed => self,
        }
    }
}

/// Whether the host may sleep before the next slice of a run. Sleeping changes no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pace {
    /// The run is on its way to a known end.
    FlatOut,
    /// It has no end, but timed commands are still to come.
    Scheduled,
    /// It goes on until the guest or the user ends it.
    Open,
    /// No CPU has run an instruction for a long time, so probably only input will wake one.
    Dormant,
}

pub trait Host {
    /// Shows what the guest printed.
    fn console(&mut self, bytes: &[u8]) -> Result<(), Error>;

    /// Shows whole lines from the debugger.
    fn reply(&mut self, lines: &str);

    /// Offers what a CPU has told the host. If this takes it, the session says nothing of it.
    fn overhear(&mut self, _time: Time, _cpu: CpuId, _notice: &Notice) -> bool {
        false
    }

    fn write_file(&mut self, path: &Path, bytes: &[u8]) -> Result<(), Error>;

    /// Called before each slice of a run, to type keys and send records. False stops the run.
    fn attend(&mut self, machine: &mut Machine, pace: Pace) -> Result<bool, Error>;

    /// Asked now and then during a search of the past. True gives the search up.
    fn is_interrupted(&mut self) -> bool {
        false
    }

    /// Called after each command, and after each slice before its output is shown, to empty the
    /// machine's recorders.
    fn record(&mut self, machine: &mut Machine) -> Result<(), Error>;

    /// The machine has jumped to another state, so any files that follow its discs must stop.
    fn detach_discs(&mut self);

    /// Makes those files hold the machine's discs, and follow them again.
    fn commit_discs(&mut self, machine: &mut Machine) -> Result<(), Error>;

    /// Host time since the session began, for the report.
    fn seconds(&self) -> f64;
}
