//! An asynchronous terminal controller with one line.
//!
//! WRITE sends the buffer at the line's speed. READ gathers a line and echoes it. What is typed
//! waits until a READ wants it, so that no input is overrun. The design is ours.

use serde::{Deserialize, Serialize};

use super::{Inbox, Status, Transfer};
use crate::cpu::Cpu;
use crate::recorder::Recorder;
use crate::time::Time;

/// Bit 15 of the parameter of READ.
const NO_ECHO: u16 = 1;

/// A start bit, eight data bits and a stop bit.
const BITS_IN_A_CHARACTER: u64 = 10;

const END_OF_TEXT: u8 = 4;
const BACKSPACE: u8 = 8;
const DELETE: u8 = 127;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Terminal {
    character_time: Time,
    #[serde(skip)]
    pub keyboard: Inbox<u8>,
    /// Each byte printed, with its time.
    #[serde(skip)]
    pub screen: Recorder<(Time, u8)>,
}

impl Terminal {
    pub(super) fn new(baud: u32) -> Terminal {
        let character_time = Time::from_ns(BITS_IN_A_CHARACTER * 1_000_000_000 / u64::from(baud));
        Terminal { character_time, keyboard: Inbox::default(), screen: Recorder::default() }
    }

    /// Starts the next character, or ends once the last has left the line.
    pub(super) fn write(
        &mut self,
        now: Time,
        transfer: &mut Transfer,
        cpu: &mut Cpu,
    ) -> Option<Status> {
        if transfer.is_full() {
            return Some(Status::empty());
        }
        let byte = transfer.fetch(cpu);
        self.screen.record(|| (now, byte));
        transfer.next = now + self.character_time;
        None
    }

    /// Takes a key. The line's end is not stored, and keys beyond the buffer are not taken: they
    /// begin the next line.
    pub(super) fn read(
        &mut self,
        now: Time,
        transfer: &mut Transfer,
        cpu: &mut Cpu,
    ) -> Option<Status> {
        transfer.next = now + self.character_time;
        let echoes = transfer.parameter & NO_ECHO == 0;
        let mut echo = |bytes: &[u8]| {
            bytes.iter().filter(|_| echoes).for_each(|&byte| self.screen.record(|| (now, byte)));
        };
        let is_text = |key: &u8| !matches!(*key, b'\r' | b'\n' | BACKSPACE | DELETE);
        if transfer.is_full() && self.keyboard.peek().is_some_and(is_text) {
            return Some(Status::empty());
        }
        match self.keyboard.take()? {
            b'\r' | b'\n' => {
                echo(b"\r\n");
                return Some(Status::empty());
            }
            END_OF_TEXT if transfer.done == 0 => return Some(Status::END_OF_FILE),
            BACKSPACE | DELETE if transfer.done > 0 => {
                transfer.done -= 1;
                echo(&[BACKSPACE, b' ', BACKSPACE]);
            }
            END_OF_TEXT | BACKSPACE | DELETE => {}
            key => {
                transfer.store(cpu, key);
                echo(&[key]);
            }
        }
        None
    }
}
