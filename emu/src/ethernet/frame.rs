//! Frames, their addresses, and the filter by which a station picks its own.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

const PREAMBLE_BYTES: usize = 8;
const CRC_BYTES: usize = 4;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Address(pub [u8; 6]);

impl Address {
    pub const BROADCAST: Address = Address([0xFF; 6]);

    /// What is in the address ROM of a station. The first three bytes are DEC's.
    pub fn of_station(number: u8) -> Address {
        Address([0x08, 0x00, 0x2B, 0x16, 0x00, number])
    }

    pub fn is_multicast(self) -> bool {
        self.0[0] & 1 != 0
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0.map(|byte| format!("{byte:02X}")).join("-"))
    }
}

/// From the destination address to the CRC. Copies share their bytes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Frame(Arc<[u8]>);

impl Frame {
    pub const HEADER_BYTES: usize = 14;
    /// These leave out the CRC.
    pub const LEAST_BYTES: usize = 60;
    pub const MOST_BYTES: usize = 1514;

    /// Gives a header and its data their source address, their padding and their CRC.
    pub fn seal(mut bytes: Vec<u8>, from: Address) -> Frame {
        bytes.resize(bytes.len().max(Frame::LEAST_BYTES), 0);
        bytes[6..12].copy_from_slice(&from.0);
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        Frame(bytes.into())
    }

    /// The time on the cable of a frame with so many bytes before its padding and CRC.
    pub fn bits_of(bytes: usize) -> u64 {
        8 * (PREAMBLE_BYTES + bytes.max(Frame::LEAST_BYTES) + CRC_BYTES) as u64
    }

    /// All but the CRC.
    pub fn bytes(&self) -> &[u8] {
        &self.0[..self.0.len() - CRC_BYTES]
    }

    pub fn to(&self) -> Address {
        Address(std::array::from_fn(|at| self.0[at]))
    }

    pub fn protocol(&self) -> u16 {
        u16::from_be_bytes([self.0[12], self.0[13]])
    }

    /// What follows the header, with any padding.
    pub fn data(&self) -> &[u8] {
        &self.bytes()[Frame::HEADER_BYTES..]
    }

    pub(super) fn is_sound(&self) -> bool {
        self.0.ends_with(&crc32fast::hash(self.bytes()).to_le_bytes())
    }

    /// `choose` picks one of so many bits.
    pub(super) fn with_a_bit_flipped(&self, choose: impl FnOnce(usize) -> usize) -> Frame {
        let (mut bytes, bit) = (self.0.to_vec(), choose(8 * self.0.len()));
        bytes[bit / 8] ^= 1 << (bit % 8);
        Frame(bytes.into())
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Filter {
    pub own: Address,
    pub multicasts: Vec<Address>,
    pub takes_all_multicasts: bool,
    pub takes_all: bool,
}

impl Filter {
    pub(super) fn takes(&self, to: Address) -> bool {
        let is_in_group = self.takes_all_multicasts || self.multicasts.contains(&to);
        self.takes_all
            || to == self.own
            || to == Address::BROADCAST
            || to.is_multicast() && is_in_group
    }
}
