//! The host of a session at the command line. The guest's console has standard output to itself,
//! and the debugger replies on standard error.

use std::io::{self, IsTerminal};
use std::path::Path;
use std::time::{Duration, Instant};

use t16_debugger::{Error, Host, Pace, SLICE};
use t16_emu::Machine;

use crate::failure::Failure;
use crate::keyboard::Keyboard;
use crate::taps::Taps;
use crate::{output, terminal};

/// Keys are handed over while fewer than this wait. It is more than the fastest line takes in a
/// slice, so a guest that reads a long input never finds a gap in it.
const TYPE_AHEAD: usize = 4096;

pub struct Desk {
    pub keyboard: Option<Keyboard>,
    pub taps: Taps,
    began: Instant,
    last_slice: Instant,
    /// The guest's last line is unfinished, on a screen that replies go to as well.
    line_is_open: bool,
    shared_screen: bool,
}

impl Desk {
    pub fn new(taps: Taps) -> Desk {
        let shared_screen = io::stdout().is_terminal() && io::stderr().is_terminal();
        let now = Instant::now();
        Desk {
            keyboard: None,
            taps,
            began: now,
            last_slice: now,
            line_is_open: false,
            shared_screen,
        }
    }

    /// Moves to a fresh line, if the guest has left the cursor in the middle of one.
    pub fn end_line(&mut self) {
        if std::mem::take(&mut self.line_is_open) {
            output::note("");
        }
    }

    /// How long to sleep so that an idle guest keeps to the host's clock.
    fn spare_time(&self, pace: Pace) -> Duration {
        let live = self.keyboard.as_ref().is_some_and(Keyboard::is_live);
        match pace {
            Pace::FlatOut => Duration::ZERO,
            Pace::Idle if !live => Duration::ZERO,
            _ => Duration::from_nanos(SLICE.as_ns()).saturating_sub(self.last_slice.elapsed()),
        }
    }
}

impl Host for Desk {
    fn console(&mut self, bytes: &[u8]) -> Result<(), Error> {
        let Some(&last) = bytes.last() else { return Ok(()) };
        self.line_is_open = self.shared_screen && last != b'\n';
        Ok(output::print(bytes)?)
    }

    fn reply(&mut self, lines: &str) {
        if let Some(lines) = lines.strip_suffix('\n') {
            self.end_line();
            output::note(lines);
        }
    }

    fn write_file(&mut self, path: &Path, bytes: &[u8]) -> Result<(), Error> {
        output::write_file(path, bytes).map_err(|error| Error::BadFile(error.to_string()))
    }

    fn attend(&mut self, machine: &mut Machine, pace: Pace) -> Result<bool, Error> {
        let spare_time = self.spare_time(pace);
        let has_room = machine.console().is_some_and(|console| console.keyboard.len() < TYPE_AHEAD);
        match self.keyboard.as_mut().filter(|_| has_room) {
            Some(keyboard) => machine.type_keys(&keyboard.read(spare_time).unwrap_or_default()),
            None => std::thread::sleep(spare_time),
        }
        self.last_slice = Instant::now();
        Ok(!terminal::take_ctrl_c())
    }

    fn record(&mut self, machine: &mut Machine) -> Result<(), Error> {
        Ok(self.taps.drain(machine)?)
    }

    fn seconds(&self) -> f64 {
        self.began.elapsed().as_secs_f64()
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Error {
        match failure {
            Failure::Failed(message) => Error::Failed(message),
            Failure::BadInput(message) => Error::BadFile(message),
            Failure::OutputClosed => Error::ConsoleClosed,
        }
    }
}

/// The exit status for an error of a session.
pub fn failure(error: Error) -> Failure {
    match error {
        Error::Failed(message) => Failure::Failed(message),
        Error::BadFile(message) => Failure::BadInput(message),
        Error::ConsoleClosed => Failure::OutputClosed,
    }
}
