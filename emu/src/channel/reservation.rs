//! A drive that is cabled to two nodes, and answers one of them at a time.
//!
//! DEC's RA drives were ported so between two HSCs, and fell free when their controller went quiet.
//! The times are ours. The drive is always at one of its nodes, and the other's controller has
//! nothing to write on, so no late write can land.

use serde::{Deserialize, Serialize};

use super::cable::Handover;
use crate::time::Time;

/// A node keeps the drive for this long after its last EIO.
const PATIENCE: Time = Time::from_ms(1000);

/// One controller's claim on such a drive.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Reservation {
    /// The node at the drive's other port.
    pub peer: u8,
    is_here: bool,
    is_taken: bool,
    kept_until: Time,
    /// The channel puts this on the cable at the instant when it is made.
    pub(super) for_peer: Option<Handover>,
}

impl Reservation {
    /// The drive starts at the lower node, free.
    pub(super) fn new(node: u8, peer: u8) -> Reservation {
        let (is_here, kept_until) = (node < peer, Time::ZERO);
        Reservation { peer, is_here, is_taken: false, kept_until, for_peer: None }
    }

    /// Whether this node owns the drive.
    pub fn is_taken(&self) -> bool {
        self.is_taken
    }

    /// Whether an EIO may go on. A TAKE that finds the drive away asks for it.
    pub(super) fn admits(&mut self, now: Time, is_take: bool) -> bool {
        if is_take {
            self.is_taken = self.is_here;
            self.for_peer = (!self.is_here).then_some(Handover::Ask);
        }
        if self.is_taken {
            self.kept_until = now + PATIENCE;
        }
        self.is_taken
    }

    pub(super) fn release(&mut self) {
        (self.is_taken, self.kept_until) = (false, Time::ZERO);
    }

    /// Says whether the drive leaves.
    pub(super) fn hear(&mut self, now: Time, handover: Handover) -> bool {
        let leaves = handover == Handover::Ask && self.is_here && now >= self.kept_until;
        if leaves {
            (self.is_here, self.is_taken, self.for_peer) = (false, false, Some(Handover::Give));
        } else if handover == Handover::Give {
            (self.is_here, self.kept_until) = (true, now + PATIENCE);
        }
        leaves
    }
}
