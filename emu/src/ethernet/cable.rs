//! The cable: the carrier that stations have lately put on it, and what can be heard where.
//!
//! A *place* is a distance from the first station, in bit times.

use serde::{Deserialize, Serialize};

use super::GAP_BITS;

/// Carrier from one station, at that station, in the bit times from `start` and before `end`.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Burst {
    station: u8,
    place: u64,
    start: u64,
    end: u64,
    has_collided: bool,
}

impl Burst {
    /// Its start and its end as they are heard at a place.
    fn at(&self, place: u64) -> (u64, u64) {
        let delay = self.place.abs_diff(place);
        (self.start + delay, self.end + delay)
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Cable {
    /// In order of their start.
    bursts: Vec<Burst>,
    pub is_failed: bool,
}

impl Cable {
    /// Forgets the bursts that no station on a cable of this length still waits for.
    pub fn forget(&mut self, tick: u64, length: u64) {
        self.bursts.retain(|burst| burst.end + length + GAP_BITS > tick);
    }

    pub fn begin(&mut self, station: u8, place: u64, start: u64, end: u64) {
        self.bursts.push(Burst { station, place, start, end, has_collided: false });
    }

    /// Gives a station's last burst another end.
    pub fn end(&mut self, station: u8, end: u64) {
        if let Some(burst) = self.bursts.iter_mut().rfind(|burst| burst.station == station) {
            burst.end = end;
        }
    }

    /// Notes that a station has heard another, and says whether it is the first of them to.
    pub fn collide(&mut self, station: u8, place: u64, start: u64) -> bool {
        let is_known = |it: &Burst| it.has_collided && it.at(place).1 > start;
        let is_first = !self.bursts.iter().any(is_known);
        if let Some(burst) = self.bursts.iter_mut().rfind(|burst| burst.station == station) {
            burst.has_collided = true;
        }
        is_first
    }

    /// The first bit time from `tick` on that follows a whole gap of silence at a place.
    pub fn free_at(&self, place: u64, mut tick: u64) -> u64 {
        let heard = || self.bursts.iter().map(|burst| burst.at(place));
        while let Some((_, end)) = heard().find(|it| it.0 < tick && tick < it.1 + GAP_BITS) {
            tick = end + GAP_BITS;
        }
        tick
    }

    /// The first bit time from `tick` on in which a station hears another.
    pub fn other_heard_at(&self, station: u8, place: u64, tick: u64) -> Option<u64> {
        let others = self.bursts.iter().filter(|burst| burst.station != station);
        others.map(|it| it.at(place)).filter(|it| it.1 > tick).map(|it| it.0.max(tick)).min()
    }
}
