//! What the ports do with what they hear: sense carrier, take in a frame, check it and answer.
//!
//! A port that finds the CRC right answers at once, without arbitrating: ACK if it stored the
//! packet, else NAK. A wrong CRC gets no answer. A port cannot send on one path while it receives
//! on the other (Cao, Quaynor and Colon Osorio, 1987).
//!
//! The real receiver knew that a packet was its own from the header; this one knows from the first
//! tick. A timed packet is heard even by a port that is busy on the other path, as in the paper.

use super::frame::{ANSWER_TICKS, Answer};
use super::path::{Burst, Kind};
use super::{Capture, Change, Ci, Frame, NEVER, Outcome, PathId, PathSignals, Received, State};
use crate::Clock;

/// From the end of a frame to the start of its answer. With the four ticks of the longest cables,
/// this makes up the shortest quiet slot.
pub(super) const TURNAROUND_TICKS: u64 = 3;

impl Ci {
    /// The first part of a tick: the ends of bursts reach the ports.
    pub(super) fn end_bursts(&mut self, path: PathId, tick: u64) {
        // Senders learn their outcome while the carrier is still up, and so count with the rest.
        while let Some(burst) = self.paths[path.index()].take_ended(tick) {
            self.burst_ended(burst, path, tick);
        }
        self.sense(path, self.paths[path.index()].listen(tick), tick);
    }

    /// The last part of a tick: the starts of bursts reach the ports.
    pub(super) fn begin_bursts(&mut self, path: PathId, tick: u64) {
        for index in 0..self.paths[path.index()].bursts.len() {
            let burst = &self.paths[path.index()].bursts[index];
            if burst.arrives == tick {
                let locked = self.can_lock_on(burst, path);
                self.paths[path.index()].bursts[index].locked = locked;
            }
        }
        self.sense(path, self.paths[path.index()].listen(tick + 1), tick);
        self.paths[path.index()].set_timer(tick);
    }

    fn can_lock_on(&self, burst: &Burst, path: PathId) -> bool {
        let Some(link) = self.links.get(usize::from(burst.to)) else { return false };
        let busy_on_other_path = || {
            link.path != path && matches!(link.state, State::Sending | State::AwaitingAck)
                || self.paths[path.other().index()].occupies_receiver(burst.to)
        };
        link.attached
            && !link.failed
            && !burst.is_lost
            && !self.is_cut(burst.from.into(), burst.to.into())
            && !self.paths[path.index()].failed
            && (burst.kind != Kind::Frame || !busy_on_other_path())
    }

    /// Carrier holds every arbitration counter on the path, and silence lets them run.
    fn sense(&mut self, path: PathId, signals: PathSignals, tick: u64) {
        let before = std::mem::replace(&mut self.paths[path.index()].signals, signals);
        if signals != before {
            self.taps.changes.record(|| (Clock::CI.time(tick), Change::Path(path, signals)));
        }
        if signals.carrier == before.carrier {
            return;
        }
        let mut contenders = self.paths[path.index()].contenders;
        while contenders != 0 {
            let port = contenders.trailing_zeros() as usize;
            contenders &= contenders - 1;
            if !signals.carrier {
                self.start_counting(port, tick);
                continue;
            }
            // An answer belongs to the packet before it, so nobody loses to it.
            if !signals.acknowledge {
                self.links[port].arbiter.lose_to(signals.sender, tick);
            }
            self.enter(port, State::Deferring, NEVER, tick);
        }
    }

    fn burst_ended(&mut self, burst: Burst, path: PathId, tick: u64) {
        let sender = usize::from(burst.from);
        match burst.kind {
            Kind::Timed if burst.abandoned => {}
            Kind::Timed => {
                let arrived = burst.locked && !burst.damaged;
                let outcome = if arrived { Outcome::Ack } else { Outcome::NoResponse };
                self.attempt_ended(sender, outcome, tick);
            }
            Kind::Frame => {
                if !burst.abandoned {
                    self.await_answer(sender, tick);
                }
                if let Some(frame) = burst.locked.then(|| Frame::decode(&burst.bytes)).flatten() {
                    self.accept(frame, path, tick);
                }
            }
            Kind::Answer => {
                if let Some(answer) = burst.locked.then(|| Answer::decode(&burst.bytes)).flatten() {
                    self.answered(answer, path, tick);
                }
            }
        }
        if burst.kind != Kind::Timed && !self.paths[path.index()].failed {
            let time = Clock::CI.time(tick);
            self.taps.captures.record(|| Capture { time, path, bytes: burst.bytes });
        }
    }

    fn accept(&mut self, frame: Frame, path: PathId, tick: u64) {
        let (from, to) = (frame.to, frame.from);
        let received = Received { time: Clock::CI.time(tick), path, frame };
        let stored = self.links[usize::from(from)].store(received);
        self.news |= 1 << from;
        let bytes = Answer { to, from, stored }.encode();
        let arrives = tick + TURNAROUND_TICKS + self.config.cable_delay();
        let burst = Burst::new(Kind::Answer, bytes, from, to, arrives, ANSWER_TICKS);
        self.paths[path.index()].launch(burst, self.config.error_rate, self.noise);
    }

    fn answered(&mut self, answer: Answer, path: PathId, tick: u64) {
        let port = usize::from(answer.to);
        let link = &self.links[port];
        let expected = link.job.as_ref().is_some_and(|job| job.request.packet.to() == answer.from);
        if expected && link.state == State::AwaitingAck && link.path == path {
            self.attempt_ended(port, if answer.stored { Outcome::Ack } else { Outcome::Nak }, tick);
        }
    }
}
