//! What the port and its driver agree on: queues, entries, opcodes and statuses.
//!
//! The opcodes, the status byte and the circuit's bits are those of DEC's ULTRIX driver. The places
//! of the fields are ours, since they are 16-bit words.

use serde::{Deserialize, Serialize};

use crate::ci::Outcome;

pub const PRIORITIES: usize = 4;

/// The seven queues, in the order of their headers in the queue block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Queue {
    Command0,
    Command1,
    Command2,
    Command3,
    Response,
    DatagramFree,
    MessageFree,
}

impl Queue {
    pub const COMMANDS: [Queue; PRIORITIES] =
        [Queue::Command0, Queue::Command1, Queue::Command2, Queue::Command3];
    pub const OTHERS: [Queue; 3] = [Queue::Response, Queue::DatagramFree, Queue::MessageFree];

    /// Where its header lies in the queue block.
    pub const fn offset(self) -> u16 {
        3 * self as u16
    }
}

/// Words of a header. An entry begins with the same two links.
pub const FORWARD: u16 = 0;
pub const BACKWARD: u16 = 1;
pub const INTERLOCK: u16 = 2;

/// The queue block's five parameters follow its headers.
pub const PARAMETERS: u16 = 21;
pub const BLOCK_WORDS: u16 = 26;

/// Words of an entry.
pub mod entry {
    pub const PORT_AND_STATUS: u16 = 4;
    pub const OPCODE_AND_FLAGS: u16 = 5;
    pub const BODY: u16 = 6;
    /// Of a datagram or a message, after its length.
    pub const TEXT: u16 = 7;
    /// Of SETCKT, after the mask and the new value.
    pub const OLD_VALUE: u16 = 8;
    /// The longest command that has no text.
    pub const LEAST_WORDS: u16 = 20;
}

pub const DESCRIPTOR_WORDS: u16 = 8;
pub const DESCRIPTOR_VALID: u16 = 0x8000;

/// A command and the packet that it sends have one opcode.
pub mod opcode {
    pub const DATAGRAM: u8 = 1;
    pub const MESSAGE: u8 = 2;
    pub const CONFIRM: u8 = 3;
    pub const REQUEST_ID: u8 = 5;
    /// The three differ in the priority at which the data returns.
    pub const REQUEST_DATA_0: u8 = 8;
    pub const REQUEST_DATA_2: u8 = 10;
    pub const ID: u8 = 11;
    pub const SEND_DATA: u8 = 16;
    pub const RETURN_DATA: u8 = 17;
    pub const SET_CIRCUIT: u8 = 25;
    /// Added to the opcode of a packet that has arrived.
    pub const RECEIVED: u8 = 0x20;

    /// Whether the packet travels on a virtual circuit.
    pub fn is_sequenced(opcode: u8) -> bool {
        matches!(
            opcode,
            MESSAGE | CONFIRM | REQUEST_DATA_0..=REQUEST_DATA_2 | SEND_DATA | RETURN_DATA
        )
    }

    /// DEC's name for an entry with this opcode.
    pub fn name(opcode: u8) -> Option<&'static str> {
        Some(match (opcode & !RECEIVED, opcode & RECEIVED != 0) {
            (DATAGRAM, false) => "SNDDG",
            (DATAGRAM, true) => "DGREC",
            (MESSAGE, false) => "SNDMSG",
            (MESSAGE, true) => "MSGREC",
            (CONFIRM, false) => "RETCNF",
            (CONFIRM, true) => "CNFREC",
            (REQUEST_ID, false) => "REQID",
            (ID, true) => "IDREC",
            (REQUEST_DATA_0..=REQUEST_DATA_2, false) => "REQDAT",
            (SEND_DATA, false) => "SNDDAT",
            (RETURN_DATA, false) => "RETDAT",
            (RETURN_DATA, true) => "DATREC",
            (SET_CIRCUIT, false) => "SETCKT",
            _ => return None,
        })
    }
}

/// The flags byte, of a command and of a packet.
pub mod flag {
    /// Of a command: return it on the response queue even if it succeeds.
    pub const RESPONSE: u8 = 1;
    /// Of a packet: its one-bit sequence number.
    pub const SEQUENCE: u8 = 1;
    pub const LAST: u8 = 0x08;
    pub const FIRST: u8 = 0x80;

    /// Bits 2:1: the path of an ID request (1 is A, 2 is B), or the priority of a data packet.
    pub const fn low_field(flags: u8) -> u8 {
        flags >> 1 & 3
    }

    /// Bits 6:4: a transfer's size multiple, or in its answer the type of a refusal.
    pub const fn high_field(flags: u8) -> u8 {
        flags >> 4 & 7
    }

    pub const fn fields(low: u8, high: u8) -> u8 {
        low << 1 | high << 4
    }
}

/// The status byte of a response.
pub mod status {
    use super::Outcome;

    pub const OK: u8 = 0;
    pub const CIRCUIT_CLOSED: u8 = of_type(1);
    pub const BAD_BUFFER_NAME: u8 = of_type(2);
    pub const BAD_BUFFER_LENGTH: u8 = of_type(3);
    pub const NO_PATH: u8 = of_type(5);
    pub const BAD_PACKET_SIZE: u8 = of_type(7);
    pub const BAD_DESTINATION: u8 = of_type(7) | 2 << 1;
    pub const UNKNOWN_COMMAND: u8 = of_type(7) | 3 << 1;

    pub const fn of_type(number: u8) -> u8 {
        if number == 0 { OK } else { number << 5 | 1 }
    }

    pub const fn type_of(status: u8) -> u8 {
        status >> 5
    }

    /// With the last outcome on each path.
    pub fn no_path(by_path: [Option<Outcome>; 2]) -> u8 {
        let [a, b] = by_path.map(|outcome| match outcome {
            None | Some(Outcome::Ack) => 0,
            Some(Outcome::Nak) => 1,
            Some(Outcome::NoResponse | Outcome::PortFailed) => 2,
        });
        NO_PATH | a << 1 | b << 3
    }
}

bitflags::bitflags! {
    /// An entry of the virtual circuit descriptor table, as SETCKT sees it.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
    pub struct Circuit: u16 {
        const OPEN = 0x8000;
        const RECEIVE_SEQUENCE = 0x4000;
        const SEND_SEQUENCE = 0x2000;
        const DATAGRAM_INHIBIT = 0x1000;
        const PATH_B_GOOD = 0x400;
        const PATH_A_GOOD = 0x200;
    }
}

impl Circuit {
    pub const PATHS: [Circuit; 2] = [Circuit::PATH_A_GOOD, Circuit::PATH_B_GOOD];
}

impl Default for Circuit {
    fn default() -> Circuit {
        Circuit::PATH_A_GOOD | Circuit::PATH_B_GOOD
    }
}
