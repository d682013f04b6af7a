//! What the host can watch on the Ethernet.

use super::{Frame, Outcome, State};
use crate::Time;
use crate::recorder::Recorder;

/// The recorders. Each costs nothing until it is enabled.
#[derive(Clone, Debug, Default)]
pub struct Taps {
    pub sent: Recorder<Sent>,
    /// New levels at a station. At power-on all have their default.
    pub changes: Recorder<(Time, u8, Signals)>,
    pub captures: Recorder<Capture>,
}

/// A request that a station has finished with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sent {
    pub from: u8,
    /// None for a multicast, or an address that no station has.
    pub to: Option<u8>,
    pub requested: Time,
    /// The start of the last attempt.
    pub started: Time,
    pub ended: Time,
    pub attempts: u32,
    pub outcome: Outcome,
    /// Noise lost or corrupted it, which its sender does not know.
    pub is_damaged: bool,
}

/// A station's transmitter.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Signals {
    pub state: State,
    /// Those that the frame in hand has met.
    pub collisions: u8,
    pub is_unplugged: bool,
}

/// A frame with a good CRC.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Capture {
    /// When its last bit left the sender.
    pub time: Time,
    pub from: u8,
    pub to: Option<u8>,
    pub frame: Frame,
}
