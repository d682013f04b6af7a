//! What crosses a bus, and the queues at each end.

use serde::{Deserialize, Serialize};

use super::BusId;

pub const PACKET_WORDS: usize = 16;
/// The information words of a packet.
pub const DATA_WORDS: usize = 13;

const UNSEQUENCED: u16 = 0o100000;

/// A route word, a sequence number, 13 information words, and the XOR of those 15.
///
/// The route word has the "unsequenced" flag in bit 0, the sender in bits 4 to 7, and the receiver
/// in bits 12 to 15.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Packet(pub [u16; PACKET_WORDS]);

impl Packet {
    pub fn new(
        sender: u8,
        receiver: u8,
        unsequenced: bool,
        sequence: u16,
        data: [u16; DATA_WORDS],
    ) -> Packet {
        let mut packet = Packet([0; PACKET_WORDS]);
        packet.0[0] =
            (u16::from(unsequenced) * UNSEQUENCED) | u16::from_be_bytes([sender, receiver]);
        packet.0[1] = sequence;
        packet.0[2..2 + DATA_WORDS].copy_from_slice(&data);
        packet.0[PACKET_WORDS - 1] = packet.parity();
        packet
    }

    pub fn sender(&self) -> u8 {
        (self.0[0] >> 8) as u8 & 15
    }

    pub fn receiver(&self) -> u8 {
        self.0[0] as u8 & 15
    }

    pub fn is_unsequenced(&self) -> bool {
        self.0[0] & UNSEQUENCED != 0
    }

    pub fn sequence(&self) -> u16 {
        self.0[1]
    }

    pub fn data(&self) -> &[u16] {
        &self.0[2..2 + DATA_WORDS]
    }

    pub fn is_intact(&self) -> bool {
        self.parity() == 0
    }

    fn parity(&self) -> u16 {
        self.0.iter().fold(0, |sum, word| sum ^ word)
    }
}

/// A CPU's one queue for sending, which serves both buses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Outq {
    Empty,
    /// It requests `bus` from the CPU cycle `from`, when the microcode has filled it.
    Full {
        bus: BusId,
        packet: Packet,
        from: u64,
    },
    /// The bus is taking the packet.
    Transferring,
    /// The bus has taken the packet, and SEND has yet to notice.
    Sent,
}

/// A CPU's queue for receiving from one bus.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Inq {
    /// It is ready from the CPU cycle `from`, when the microcode has emptied it.
    Empty {
        from: u64,
    },
    Full(Packet),
}
