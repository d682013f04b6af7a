//! Holding guest time to the wall clock. It changes when a slice runs, never what it does.

use std::time::{Duration, Instant};

use t16_emu::Time;

/// A guest that has fallen further behind than this does not hurry to catch up.
const MOST_LAG: Duration = Duration::from_millis(250);

#[derive(Default)]
pub struct Pacer {
    /// When the last slice was due to start, on each clock.
    last: Option<(Instant, Time)>,
}

impl Pacer {
    /// How long to wait before the slice that starts at `guest`.
    pub fn spare_time(&mut self, guest: Time, now: Instant) -> Duration {
        let passed = |since: Time| Duration::from_nanos((guest - since).as_ns());
        let due = self.last.filter(|last| last.1 <= guest).map(|(wall, then)| wall + passed(then));
        let due = due.filter(|&due| due + MOST_LAG > now && due < now + MOST_LAG).unwrap_or(now);
        self.last = Some((due, guest));
        due.saturating_duration_since(now)
    }

    /// The guest runs at full speed for a time.
    pub fn let_go(&mut self) {
        self.last = None;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_delay_is_made_up_and_a_long_one_is_not() {
        let (mut pacer, start) = (Pacer::default(), Instant::now());
        let waits = [(0, 0), (10, 1), (20, 35), (30, 36), (40, 37), (50, 900), (60, 901)].map(
            |(guest, wall)| {
                pacer
                    .spare_time(Time::from_ms(guest), start + Duration::from_millis(wall))
                    .as_millis()
            },
        );
        assert_eq!(waits, [0, 9, 0, 0, 3, 0, 9]);
    }
}
