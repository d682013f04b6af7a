//! The bytes on the wire.
//!
//! The header and the CRC (that of Ethernet, low byte first) are those over which DEC's ULTRIX
//! driver computes the CRC of a loopback packet. The type bits, the layout of an acknowledgment
//! and the lengths of the preamble and trailer are not in our sources, and are ours.

use byteorder::{BigEndian, ByteOrder, LittleEndian};
use serde::{Deserialize, Serialize};

/// Type and length, destination, its complement, source, opcode and flags.
const HEADER_BYTES: usize = 7;
const CRC_BYTES: usize = 4;
/// Five bytes of bit sync and one of character sync before a frame, and a trailer after it.
const FRAMING_BYTES: usize = 7;
const ACK_TYPE: u8 = 0x80;
const NAK_TYPE: u8 = 0xC0;
const ANSWER_BYTES: usize = 4;

/// The length field has twelve bits, and counts the header too.
pub const MAX_BODY_BYTES: usize = 0xFFF - HEADER_BYTES;

/// The ticks that an ACK or a NAK takes.
pub(super) const ANSWER_TICKS: u64 = wire_ticks(ANSWER_BYTES + CRC_BYTES);

/// The ticks for which a frame of this many bytes holds the carrier. A tick is one byte time.
pub(super) const fn wire_ticks(bytes: usize) -> u64 {
    (bytes + FRAMING_BYTES) as u64
}

/// An information packet.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Frame {
    pub to: u8,
    pub from: u8,
    pub opcode: u8,
    pub flags: u8,
    /// At most [`MAX_BODY_BYTES`]. With more the length field is wrong, and no port accepts it.
    pub body: Vec<u8>,
}

impl Frame {
    /// The frame from its header to its CRC.
    pub fn encode(&self) -> Vec<u8> {
        let length = HEADER_BYTES + self.body.len();
        let mut bytes = Vec::with_capacity(length + CRC_BYTES);
        bytes.extend((length as u16 & 0xFFF).to_be_bytes());
        bytes.extend([self.to, !self.to, self.from, self.opcode, self.flags]);
        bytes.extend(&self.body);
        append_crc(bytes)
    }

    /// The frame, if its CRC, length and destination check are all right.
    pub fn decode(bytes: &[u8]) -> Option<Frame> {
        let content = strip_crc(bytes)?;
        let (&[_, _, to, not_to, from, opcode, flags], body) = content.split_first_chunk()?;
        let sound = usize::from(BigEndian::read_u16(content)) == content.len() && to == !not_to;
        sound.then(|| Frame { to, from, opcode, flags, body: body.to_vec() })
    }
}

/// An acknowledge packet: an ACK if the frame was stored, a NAK if no buffer was free.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Answer {
    pub to: u8,
    pub from: u8,
    pub stored: bool,
}

impl Answer {
    pub fn encode(self) -> Vec<u8> {
        let kind = if self.stored { ACK_TYPE } else { NAK_TYPE };
        append_crc(vec![kind, self.to, !self.to, self.from])
    }

    pub fn decode(bytes: &[u8]) -> Option<Answer> {
        match *strip_crc(bytes)? {
            [kind @ (ACK_TYPE | NAK_TYPE), to, not_to, from] if to == !not_to => {
                Some(Answer { to, from, stored: kind == ACK_TYPE })
            }
            _ => None,
        }
    }
}

fn append_crc(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

fn strip_crc(bytes: &[u8]) -> Option<&[u8]> {
    let (content, crc) = bytes.split_last_chunk::<CRC_BYTES>()?;
    (crc32fast::hash(content) == LittleEndian::read_u32(crc)).then_some(content)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn loopback() -> Frame {
        Frame { to: 3, from: 3, opcode: 13, flags: 0, body: (0..48).collect() }
    }

    #[test]
    fn a_loopback_frame_has_the_crc_that_the_ultrix_driver_computes() {
        let bytes = loopback().encode();
        assert_eq!(bytes[..7], [0x00, 0x37, 0x03, 0xFC, 0x03, 0x0D, 0x00]);
        assert_eq!(bytes[55..], 0x1293_3355_u32.to_le_bytes());
        assert_eq!(Frame::decode(&bytes), Some(loopback()));
    }

    #[test]
    fn any_flipped_bit_and_any_truncation_is_refused() {
        let bytes = loopback().encode();
        for bit in 0..bytes.len() * 8 {
            let mut damaged = bytes.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            assert_eq!(Frame::decode(&damaged), None);
            assert_eq!(Frame::decode(&bytes[..bit / 8]), None);
        }
    }

    #[test]
    fn an_answer_is_not_taken_for_a_frame() {
        for stored in [true, false] {
            let answer = Answer { to: 1, from: 2, stored };
            assert_eq!(Answer::decode(&answer.encode()), Some(answer));
            assert_eq!(Frame::decode(&answer.encode()), None);
        }
    }
}
