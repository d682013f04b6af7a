//! The arbitration counter of one port: "dual-count round robin".
//!
//! A port sends once it has heard a number of quiet slots in a row. The number is long (N + I + 1)
//! or short (I + 1), where I is the port's ID (Cao, Quaynor and Colon Osorio, 1987). Ports above
//! the last winner get the short count, so a busy path goes round the ports in order.
//!
//! The paper leaves two points open. Here a packet is on its "first attempt" until it has lost
//! once, and a counting port listens on every tick, not only at the end of each slot. The real
//! counter counted down; the model keeps what was loaded and when, which says the same.

use serde::{Deserialize, Serialize};

use super::PORTS;

const N: u8 = PORTS as u8;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Arbiter {
    id: u8,
    /// The quiet slots that the port must hear.
    pub slots: u8,
    pub first_attempt: bool,
    /// The tick on which it began to count them.
    since: u64,
}

impl Arbiter {
    pub fn new(id: u8) -> Arbiter {
        Arbiter { id, slots: 0, first_attempt: true, since: 0 }
    }

    /// Every transmission, a retry too, starts with the long count.
    pub fn request(&mut self) {
        self.slots = N + self.id + 1;
        self.first_attempt = true;
    }

    /// The path is quiet. Returns the tick on which the count runs out if it stays so.
    pub fn count_from(&mut self, tick: u64, slot_ticks: u64) -> u64 {
        self.since = tick;
        tick + u64::from(self.slots) * slot_ticks
    }

    /// Another port has taken the path.
    pub fn lose_to(&mut self, winner: u8, tick: u64) {
        // A port that has not counted one tick found the path busy, and has not competed yet.
        if tick == self.since {
            return;
        }
        let short = !self.first_attempt && winner < self.id;
        self.slots = self.id + 1 + if short { 0 } else { N };
        self.first_attempt = false;
    }

    /// The count ran out while the port was receiving on the other path.
    pub fn yield_to_receiver(&mut self) {
        self.slots = N;
    }

    /// The slots not yet completed, for a port that is counting.
    pub fn slots_left(&self, tick: u64, slot_ticks: u64) -> u64 {
        u64::from(self.slots).saturating_sub(tick.saturating_sub(self.since) / slot_ticks)
    }
}
