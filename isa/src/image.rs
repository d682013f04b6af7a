//! A program as it is loaded into a CPU.

use serde::{Deserialize, Serialize};

use crate::Space;
use crate::debug_info::DebugInfo;

/// What a CPU holds at power-on. It starts at `entry` in system code: privileged, in system data,
/// with RP = 7, L = S = 0, traps off and interrupts masked.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Image {
    pub entry: u16,
    pub segments: Vec<Segment>,
    pub debug: DebugInfo,
}

/// Words at an address. A segment never runs past the end of its space.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Segment {
    pub space: Space,
    pub address: u16,
    pub words: Vec<u16>,
}

impl Image {
    /// An image of bare words at word 0 of system code.
    pub fn from_code(words: Vec<u16>) -> Image {
        let segments = vec![Segment { space: Space::SystemCode, address: 0, words }];
        Image { segments, ..Image::default() }
    }
}
