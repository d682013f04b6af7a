//! The transmitter's state machine: arbitrate, send, wait for the answer, retry, change path.
//!
//! A packet that gets a NAK or no response is sent again on the same path (Cao, Quaynor and Colon
//! Osorio, 1987); after repeated failures the port tries the other (Kronenberg, Levy, Strecker and
//! Merewood, 1987). The papers give no retry limits and no pause between retries: those are ours.

use rand::Rng;

use super::frame::{ANSWER_TICKS, wire_ticks};
use super::link::Job;
use super::path::{Burst, Kind};
use super::receive::TURNAROUND_TICKS;
use super::{Change, Ci, Completion, NEVER, Outcome, Packet, PathId, Sent, State};
use crate::Clock;

/// A port gives up on a path after this many attempts that got no response,
const SILENCE_LIMIT: u32 = 64;
/// or this many that got a NAK.
const NAK_LIMIT: u32 = 128;
/// Without a random pause, two frames that collided once could collide on every retry.
const LONGEST_PAUSE_SLOTS: u64 = 15;

impl Ci {
    pub(super) fn timer_ran_out(&mut self, port: usize, tick: u64) {
        match self.links[port].state {
            State::Idle => self.take_up_request(port, tick),
            State::Counting => self.count_ran_out(port, tick),
            State::AwaitingAck => self.attempt_ended(port, Outcome::NoResponse, tick),
            State::Pausing => self.arbitrate(port, tick),
            // These wait for the path, not for a timer.
            State::Deferring | State::Sending => self.links[port].timer = NEVER,
        }
    }

    fn take_up_request(&mut self, port: usize, tick: u64) {
        let link = &mut self.links[port];
        let Some(request) = link.take_request() else { return link.await_request(tick) };
        link.path = match request.path {
            Some(path) => path,
            None if self.config.paths == 1 => PathId::A,
            None => link.choose_path(request.packet.to()),
        };
        let by_path = [None; 2];
        link.job = Some(Job { request, started: None, attempts: 0, naks: 0, silences: 0, by_path });
        if link.failed {
            self.finish(port, Outcome::PortFailed, tick);
        } else {
            self.arbitrate(port, tick);
        }
    }

    fn arbitrate(&mut self, port: usize, tick: u64) {
        let link = &mut self.links[port];
        link.arbiter.request();
        let path = &mut self.paths[link.path.index()];
        path.contenders |= 1 << port;
        if path.signals.carrier {
            self.enter(port, State::Deferring, NEVER, tick);
        } else {
            self.start_counting(port, tick);
        }
    }

    pub(super) fn start_counting(&mut self, port: usize, tick: u64) {
        let runs_out = self.links[port].arbiter.count_from(tick, self.config.quiet_slot());
        self.enter(port, State::Counting, runs_out, tick);
    }

    fn count_ran_out(&mut self, port: usize, tick: u64) {
        let link = &mut self.links[port];
        if self.paths[link.path.other().index()].occupies_receiver(port as u8) {
            link.arbiter.yield_to_receiver();
            return self.start_counting(port, tick);
        }
        let Some(job) = &mut link.job else { return link.await_request(tick) };
        job.started = Some(tick);
        job.attempts += 1;
        let (kind, ticks, bytes) = match &job.request.packet {
            Packet::Timed { ticks, .. } => (Kind::Timed, (*ticks).max(1), Vec::new()),
            Packet::Frame(frame) => {
                let bytes = frame.encode();
                (Kind::Frame, wire_ticks(bytes.len()), bytes)
            }
        };
        let arrives = tick + self.config.cable_delay();
        let burst = Burst::new(kind, bytes, port as u8, job.request.packet.to(), arrives, ticks);
        let path = &mut self.paths[link.path.index()];
        path.contenders &= !(1 << port);
        path.launch(burst, self.config.error_rate, self.noise);
        self.enter(port, State::Sending, NEVER, tick);
    }

    /// The time-out covers the quiet slot in which an answer starts, the answer, and its check.
    pub(super) fn await_answer(&mut self, port: usize, tick: u64) {
        let time_out = self.config.quiet_slot() + ANSWER_TICKS + TURNAROUND_TICKS;
        self.enter(port, State::AwaitingAck, tick + time_out, tick);
    }

    pub(super) fn attempt_ended(&mut self, port: usize, outcome: Outcome, tick: u64) {
        let link = &mut self.links[port];
        let Some(job) = &mut link.job else { return link.await_request(tick) };
        let (path, to) = (link.path, job.request.packet.to());
        job.by_path[path.index()] = Some(outcome);
        job.naks += u32::from(outcome == Outcome::Nak);
        job.silences += u32::from(outcome == Outcome::NoResponse);
        if outcome != Outcome::Ack && job.naks < NAK_LIMIT && job.silences < SILENCE_LIMIT {
            return self.retry(port, tick);
        }
        (job.naks, job.silences) = (0, 0);
        let other_is_open = self.config.paths == 2
            && job.request.path.is_none()
            && job.by_path[path.other().index()].is_none();
        // A NAK shows that the path works.
        link.mark_path(to, path, outcome != Outcome::NoResponse);
        if outcome != Outcome::Ack && other_is_open {
            link.path = path.other();
            self.arbitrate(port, tick);
        } else {
            self.finish(port, outcome, tick);
        }
    }

    fn retry(&mut self, port: usize, tick: u64) {
        let link = &mut self.links[port];
        if link.state == State::AwaitingAck {
            let pause = link.coin.random_range(0..=LONGEST_PAUSE_SLOTS) * self.config.quiet_slot();
            self.enter(port, State::Pausing, tick + pause, tick);
        } else {
            // Timed packets that collided start again when the carrier drops, with unequal counts.
            self.arbitrate(port, tick);
        }
    }

    /// Reports the job in hand, if there is one, and turns to the next.
    pub(super) fn finish(&mut self, port: usize, outcome: Outcome, tick: u64) {
        let link = &mut self.links[port];
        let Some(job) = link.job.take() else { return };
        let time = Clock::CI.time(tick);
        if let Some(tag) = job.request.tag {
            link.completions.push_back(Completion { tag, time, outcome, by_path: job.by_path });
            self.news |= 1 << port;
        }
        self.taps.sent.record(|| Sent {
            from: port as u8,
            to: job.request.packet.to(),
            path: link.path,
            requested: job.request.time,
            started: Clock::CI.time(job.started.unwrap_or(tick)),
            ended: time,
            attempts: job.attempts,
            outcome,
        });
        link.await_request(tick);
        self.record_port(port, tick);
    }

    pub(super) fn enter(&mut self, port: usize, state: State, timer: u64, tick: u64) {
        let link = &mut self.links[port];
        (link.state, link.timer) = (state, timer);
        self.record_port(port, tick);
    }

    pub(super) fn record_port(&mut self, port: usize, tick: u64) {
        let link = &self.links[port];
        let change = || (Clock::CI.time(tick), Change::Port(port as u8, link.signals()));
        self.taps.changes.record(change);
    }
}
