//! A block transfer, as a command gives it and as each of its packets repeats it.

use serde::{Deserialize, Serialize};

use super::host::{Host, Step, doubleword};
use super::layout::{flag, status};
use crate::ci::Frame;
use crate::cpu::Deed;

/// A data packet holds this many bytes, or a multiple.
pub(super) const PACKET_BYTES: u32 = 512;
pub(super) const ORDER_WORDS: usize = 14;
pub(super) const ORDER_BYTES: usize = 2 * ORDER_WORDS;

/// A byte of a named buffer.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Place {
    pub index: u16,
    pub key: u16,
    pub offset: u32,
}

/// What is still to be moved.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Order {
    pub transaction: [u16; 4],
    pub length: u32,
    pub source: Place,
    pub destination: Place,
}

/// Doublewords of memory, as the wire has them.
pub(super) fn to_wire(words: &[u16]) -> Vec<u8> {
    let pairs = words.as_chunks().0.iter();
    pairs.flat_map(|&[high, low]| doubleword(high, low).to_le_bytes()).collect()
}

/// The first doublewords of a packet, as memory has them.
pub(super) fn from_wire<const WORDS: usize>(bytes: &[u8]) -> Option<[u16; WORDS]> {
    let halves = bytes.get(..2 * WORDS)?.as_chunks().0;
    Some(std::array::from_fn(|at| u16::from_le_bytes(halves[at ^ 1])))
}

impl Order {
    pub fn from_words(words: [u16; ORDER_WORDS]) -> Order {
        let place = |at: usize| Place {
            index: words[at],
            key: words[at + 1],
            offset: doubleword(words[at + 2], words[at + 3]),
        };
        Order {
            transaction: std::array::from_fn(|at| words[at]),
            length: doubleword(words[4], words[5]),
            source: place(6),
            destination: place(10),
        }
    }

    pub fn from_wire(bytes: &[u8]) -> Option<Order> {
        let mut words = from_wire(bytes)?;
        // A name is two words, not a doubleword.
        words.swap(6, 7);
        words.swap(10, 11);
        Some(Order::from_words(words))
    }

    pub fn to_wire(self) -> Vec<u8> {
        let mut bytes = to_wire(&self.transaction);
        bytes.extend(self.length.to_le_bytes());
        for place in [self.source, self.destination] {
            bytes.extend([place.index, place.key].into_iter().flat_map(u16::to_le_bytes));
            bytes.extend(place.offset.to_le_bytes());
        }
        bytes
    }
}

/// Data that this port is sending: for a command of its own host, or at another port's request.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Transfer {
    pub to: u8,
    pub order: Order,
    /// SEND_DATA or RETURN_DATA.
    opcode: u8,
    priority: u8,
    packet_bytes: u32,
    has_begun: bool,
}

impl Transfer {
    /// `flags` are those of the command or the request.
    pub fn new(to: u8, opcode: u8, flags: u8, priority: u8, order: Order) -> Transfer {
        let packet_bytes = packet_bytes(flags);
        Transfer { to, order, opcode, priority, packet_bytes, has_begun: false }
    }

    /// Reads the next packet from memory, or gives the status that refuses the buffer.
    pub fn next_packet(&mut self, from: u8, host: &mut Host) -> Step<Result<Frame, u8>> {
        let source = match host.buffer(self.order.source, self.order.length)? {
            Ok(source) => source,
            Err(refusal) => return Ok(Err(refusal)),
        };
        let count = self.order.length.min(self.packet_bytes);
        let mut frame = self.frame(from, count == self.order.length, status::OK);
        frame.body.extend(host.read_bytes(source, count as usize)?);
        host.tell(
            Deed::TextSent,
            (from, self.to, self.opcode, &frame.body),
            source,
            count as usize,
        );
        self.order.length -= count;
        for place in [&mut self.order.source, &mut self.order.destination] {
            place.offset = place.offset.saturating_add(count);
        }
        self.has_begun = true;
        Ok(Ok(frame))
    }

    /// The last packet of returned data whose buffer was refused.
    pub fn refusal(&self, from: u8, refusal: u8) -> Frame {
        self.frame(from, true, refusal)
    }

    fn frame(&self, from: u8, is_last: bool, refusal: u8) -> Frame {
        let flags = flag::fields(self.priority, status::type_of(refusal))
            | if self.has_begun { 0 } else { flag::FIRST }
            | if is_last { flag::LAST } else { 0 };
        Frame { to: self.to, from, opcode: self.opcode, flags, body: self.order.to_wire() }
    }
}

pub(super) fn packet_bytes(flags: u8) -> u32 {
    PACKET_BYTES * (u32::from(flag::high_field(flags)) + 1)
}
