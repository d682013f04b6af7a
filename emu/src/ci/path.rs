//! One path through the Star Coupler.
//!
//! The coupler was passive: what any port put on its transmit cable came back on the receive cable
//! of every port, its own too, and two senders at once destroyed each other's packets. Real cables
//! could differ in length, up to 45 m. Here they are equal, so all ports hear the same carrier.

use std::fmt;
use std::str::FromStr;

use rand::Rng;
use serde::{Deserialize, Serialize};

use super::{NEVER, PathSignals};
use crate::random::{Stream, stream};
use crate::{Clock, Time};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum PathId {
    #[default]
    A,
    B,
}

impl PathId {
    pub const BOTH: [PathId; 2] = [PathId::A, PathId::B];

    pub const fn index(self) -> usize {
        self as usize
    }

    pub const fn other(self) -> PathId {
        PathId::BOTH[1 - self.index()]
    }

    pub const fn name(self) -> &'static str {
        ["a", "b"][self.index()]
    }
}

impl fmt::Display for PathId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for PathId {
    type Err = String;
    fn from_str(text: &str) -> Result<PathId, String> {
        let found = PathId::BOTH.into_iter().find(|path| text.eq_ignore_ascii_case(path.name()));
        found.ok_or_else(|| format!("`{text}` is not a CI path; the paths are a and b"))
    }
}

/// Faults of both paths, each in parts of a thousand.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Noise {
    /// Packets that their destination does not notice.
    pub lost: u16,
    /// Packets with a flipped bit.
    pub corrupted: u16,
    /// ACKs and NAKs that their destination does not notice.
    pub lost_ack: u16,
}

/// The use of a path. Time that is neither busy nor arbitration is idle.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct PathStats {
    /// Information packets that crossed the path undamaged.
    pub packets: u64,
    /// From the start of a packet to the end of its acknowledgment.
    pub busy: Time,
    /// The path is silent, and some port is counting quiet slots.
    pub arbitration: Time,
    /// A pile-up of any number of packets counts once.
    pub collisions: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Activity {
    Idle,
    Arbitration,
    Busy,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Kind {
    Timed,
    Frame,
    Answer,
}

/// One port's carrier, from the decision to send it until its end has reached the ports.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Burst {
    pub kind: Kind,
    /// Empty for [`Kind::Timed`].
    pub bytes: Vec<u8>,
    pub from: u8,
    pub to: u8,
    /// The ports hear it on the ticks `arrives..leaves`.
    pub arrives: u64,
    pub leaves: u64,
    /// The destination's receiver has locked on to it.
    pub locked: bool,
    /// The sender stopped part of the way through, and waits for nothing.
    pub abandoned: bool,
    pub collided: bool,
    pub damaged: bool,
    pub is_lost: bool,
}

impl Burst {
    pub fn new(kind: Kind, bytes: Vec<u8>, from: u8, to: u8, arrives: u64, ticks: u64) -> Burst {
        let leaves = arrives + ticks;
        let (locked, abandoned, collided, damaged, is_lost) = Default::default();
        Burst {
            kind,
            bytes,
            from,
            to,
            arrives,
            leaves,
            locked,
            abandoned,
            collided,
            damaged,
            is_lost,
        }
    }

    /// Flips one bit, which a CRC is sure to notice. A second flip could undo the first.
    fn damage(&mut self, noise: &mut Stream) {
        if !self.damaged && !self.bytes.is_empty() {
            let bit = noise.random_range(0..self.bytes.len() * 8);
            self.bytes[bit / 8] ^= 1 << (bit % 8);
        }
        self.damaged = true;
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Path {
    /// The next tick on which what the ports hear may change.
    pub timer: u64,
    pub failed: bool,
    pub signals: PathSignals,
    /// A bit for each port that is arbitrating for this path.
    pub contenders: u16,
    /// Oldest first.
    pub bursts: Vec<Burst>,
    /// The times in it run to `activity_since`.
    totals: PathStats,
    activity: Activity,
    activity_since: u64,
    noise: Stream,
}

impl Path {
    pub fn new(id: PathId, seed: u64) -> Path {
        Path {
            timer: NEVER,
            failed: false,
            signals: PathSignals::default(),
            contenders: 0,
            bursts: Vec::new(),
            totals: PathStats::default(),
            activity: Activity::Idle,
            activity_since: 0,
            noise: stream(seed, "ci noise", id.index() as u64),
        }
    }

    /// Puts a burst on the path, where noise and other bursts may damage it.
    pub fn launch(&mut self, mut burst: Burst, error_rate: f64, noise: Noise) {
        if noise != Noise::default() {
            let draw = self.noise.random_range(0..1000);
            let is_answer = burst.kind == Kind::Answer;
            burst.is_lost = draw < if is_answer { noise.lost_ack } else { noise.lost };
            if !is_answer && !burst.is_lost && draw < noise.lost.saturating_add(noise.corrupted) {
                burst.damage(&mut self.noise);
            }
        }
        if self.failed || (error_rate > 0.0 && self.noise.random_bool(error_rate)) {
            burst.damage(&mut self.noise);
        }
        let mut joins_a_pile_up = false;
        for other in &mut self.bursts {
            if !self.failed && other.arrives < burst.leaves && burst.arrives < other.leaves {
                joins_a_pile_up |= other.collided;
                for victim in [other, &mut burst] {
                    victim.collided = true;
                    victim.damage(&mut self.noise);
                }
            }
        }
        self.totals.collisions += u64::from(burst.collided && !joins_a_pile_up);
        self.timer = self.timer.min(burst.arrives);
        self.bursts.push(burst);
    }

    /// Removes a burst whose end reaches the ports on this tick.
    pub fn take_ended(&mut self, tick: u64) -> Option<Burst> {
        let burst = self.bursts.remove(self.bursts.iter().position(|burst| burst.leaves == tick)?);
        self.totals.packets += u64::from(burst.kind != Kind::Answer && !burst.damaged);
        Some(burst)
    }

    /// What the ports hear of the bursts that arrived before tick `end`.
    pub fn listen(&self, end: u64) -> PathSignals {
        let mut heard = self.bursts.iter().filter(|burst| !self.failed && burst.arrives < end);
        match heard.next() {
            Some(first) => PathSignals {
                carrier: true,
                acknowledge: first.kind == Kind::Answer,
                collision: heard.next().is_some(),
                failed: false,
                sender: first.from,
            },
            None => PathSignals { failed: self.failed, ..PathSignals::default() },
        }
    }

    /// Sets the timer for the first arrival or end after `tick`.
    pub fn set_timer(&mut self, tick: u64) {
        let next = |burst: &Burst| if burst.arrives > tick { burst.arrives } else { burst.leaves };
        self.timer = self.bursts.iter().map(next).min().unwrap_or(NEVER);
    }

    /// Whether the port is taking in a packet from this path, or answering one.
    pub fn occupies_receiver(&self, port: u8) -> bool {
        self.bursts.iter().any(|burst| match burst.kind {
            Kind::Answer => burst.from == port,
            Kind::Timed | Kind::Frame => burst.locked && burst.to == port,
        })
    }

    pub fn set_failed(&mut self, failed: bool, tick: u64) {
        if self.failed == failed {
            return;
        }
        self.failed = failed;
        self.timer = tick;
        for burst in &mut self.bursts {
            burst.locked = false;
            burst.damage(&mut self.noise);
        }
    }

    /// A port stops: it hears no more, and its carrier ends with what is in the cables already.
    pub fn disconnect(&mut self, port: u8, tick: u64, cable_delay: u64) {
        self.contenders &= !(1 << port);
        self.timer = tick;
        let last = tick + cable_delay;
        self.bursts.retain(|burst| burst.from != port || burst.arrives < last);
        for burst in &mut self.bursts {
            burst.locked &= burst.to != port;
            burst.abandoned |= burst.from == port;
            if burst.from == port && burst.leaves > last {
                burst.leaves = last;
                burst.damage(&mut self.noise);
            }
        }
    }

    /// Notes what the path is used for from this tick on.
    pub fn meter(&mut self, tick: u64) {
        let activity = match (self.failed, self.bursts.is_empty(), self.contenders) {
            (true, ..) | (false, true, 0) => Activity::Idle,
            (false, true, _) => Activity::Arbitration,
            (false, false, _) => Activity::Busy,
        };
        if activity != self.activity {
            self.totals = self.stats(Clock::CI.time(tick));
            (self.activity, self.activity_since) = (activity, tick);
        }
    }

    pub fn stats(&self, now: Time) -> PathStats {
        let mut stats = self.totals;
        let span = now - Clock::CI.time(self.activity_since);
        match self.activity {
            Activity::Idle => {}
            Activity::Arbitration => stats.arbitration += span,
            Activity::Busy => stats.busy += span,
        }
        stats
    }
}
