//! What the host can watch on the CI.

use serde::{Deserialize, Serialize};

use super::{Outcome, PathId, State};
use crate::Time;
use crate::recorder::Recorder;

/// The recorders. Each costs nothing until it is enabled.
#[derive(Clone, Debug, Default)]
pub struct Taps {
    pub sent: Recorder<Sent>,
    pub changes: Recorder<(Time, Change)>,
    pub captures: Recorder<Capture>,
}

/// A request that a link has finished with, delivered or not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sent {
    pub from: u8,
    pub to: u8,
    /// The path of the last attempt.
    pub path: PathId,
    pub requested: Time,
    /// The start of the last attempt, or `ended` if there was none.
    pub started: Time,
    pub ended: Time,
    pub attempts: u32,
    pub outcome: Outcome,
}

/// New levels on the signals of one path or one port. At power-on all have their default.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    Path(PathId, PathSignals),
    Port(u8, PortSignals),
}

/// A path as the ports hear it, one cable delay after the sender.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct PathSignals {
    pub carrier: bool,
    /// The carrier is an ACK or a NAK.
    pub acknowledge: bool,
    /// Two ports or more are heard at once.
    pub collision: bool,
    pub failed: bool,
    /// Whose carrier it is; in a collision, the one that started first.
    pub sender: u8,
}

/// A port's transmitter.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PortSignals {
    pub state: State,
    pub path: PathId,
    /// The count in the arbitration counter when it was last loaded; 0 when not arbitrating.
    pub slots: u8,
    pub failed: bool,
}

/// A real frame or acknowledgment, from header to CRC, as it reached the ports.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Capture {
    /// When its last byte arrived.
    pub time: Time,
    pub path: PathId,
    pub bytes: Vec<u8>,
}
