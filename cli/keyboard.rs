//! Standard input as the guest's keyboard.
//!
//! A thread reads it into a bounded channel. When the guest is slow the channel fills, the thread
//! stops reading, and the writer of a pipe waits. So input of any length loses nothing.

use std::io::{self, ErrorKind, IsTerminal, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender};

use crate::terminal::{self, Cbreak};

/// Keys are handed over while fewer than this wait. It is more than the fastest line takes in a
/// slice, so a guest that reads a long input never finds a gap in it.
pub const TYPE_AHEAD: usize = 4096;
/// No smaller than the buffer of `Stdin`, which would hide bytes from a poll.
const CHUNK_BYTES: usize = 1 << 16;
/// How soon the reader notices that it should stop.
const POLL: Duration = Duration::from_millis(20);
/// How long a run waits at its start for the writer of a pipe. Input that comes within this time
/// is there from power-on, so that `echo ... | t16 run` repeats exactly.
const PIPE_GRACE: Duration = Duration::from_millis(50);

/// Ctrl-], as in telnet. From a person it is for t16, and not for the guest.
const ESCAPE: u8 = 0x1D;

pub struct Keyboard {
    chunks: Receiver<Vec<u8>>,
    stop: Arc<AtomicBool>,
    reader: Option<JoinHandle<()>>,
    cbreak: Option<Cbreak>,
    /// How long the next read waits if the reader has nothing yet.
    grace: Duration,
    /// The user has asked for the debugger.
    pub escaped: bool,
}

impl Keyboard {
    /// None for a background job, which reading its terminal would suspend.
    pub fn attach() -> Option<Keyboard> {
        let cbreak = if io::stdin().is_terminal() { Some(Cbreak::enter()?) } else { None };
        let (sender, chunks) = crossbeam_channel::bounded(1);
        let stop = Arc::new(AtomicBool::new(false));
        let stopped = Arc::clone(&stop);
        let reader = Some(thread::spawn(move || read_input(&sender, &stopped)));
        let grace = if cbreak.is_some() { Duration::ZERO } else { PIPE_GRACE };
        Some(Keyboard { chunks, stop, reader, cbreak, grace, escaped: false })
    }

    /// Whether a person is at the keys.
    pub fn is_live(&self) -> bool {
        self.cbreak.is_some()
    }

    /// The next keys, if any come within `patience`.
    pub fn read(&mut self, patience: Duration) -> Option<Vec<u8>> {
        let keys = self.chunks.recv_timeout(patience.max(self.grace));
        if keys.is_err() {
            self.grace = Duration::ZERO;
        }
        if keys.as_ref().is_err_and(|error| error.is_disconnected()) {
            thread::sleep(patience);
        }
        let mut keys = keys.ok()?;
        if let Some(at) = keys.iter().position(|&key| key == ESCAPE).filter(|_| self.is_live()) {
            keys.truncate(at);
            self.escaped = true;
        }
        Some(keys)
    }
}

/// The debugger's prompt reads the terminal next, so the thread must be gone.
impl Drop for Keyboard {
    fn drop(&mut self) {
        self.stop.store(true, Ordering::Relaxed);
        self.chunks = crossbeam_channel::never();
        if let Some(reader) = self.reader.take().filter(|_| self.is_live() && cfg!(unix)) {
            let _ = reader.join();
        }
    }
}

fn read_input(chunks: &Sender<Vec<u8>>, stop: &AtomicBool) {
    let mut buffer = vec![0; CHUNK_BYTES];
    let mut line_ends = LineEnds::default();
    while !stop.load(Ordering::Relaxed) {
        if !terminal::wait_for_input(POLL) {
            continue;
        }
        match io::stdin().read(&mut buffer) {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Ok(count @ 1..) if chunks.send(line_ends.translate(&buffer[..count])).is_ok() => {}
            _ => return,
        }
    }
}

/// Turns LF, CR and CR LF each into the one CR that a terminal's return key sends.
#[derive(Default)]
pub struct LineEnds {
    after_cr: bool,
}

impl LineEnds {
    pub fn translate(&mut self, bytes: &[u8]) -> Vec<u8> {
        let key = |&byte: &u8| match (std::mem::replace(&mut self.after_cr, byte == b'\r'), byte) {
            (true, b'\n') => None,
            (false, b'\n') => Some(b'\r'),
            _ => Some(byte),
        };
        bytes.iter().filter_map(key).collect()
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_line_end_split_between_reads_is_one_key() {
        let mut line_ends = super::LineEnds::default();
        assert_eq!(line_ends.translate(b"a\n\nb\r"), b"a\r\rb\r");
        assert_eq!(line_ends.translate(b"\nc\r\r"), b"c\r\r");
    }
}
