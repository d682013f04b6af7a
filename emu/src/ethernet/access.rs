//! CSMA/CD: deference, collision, jam and back-off.

use rand::Rng;

use super::station::Job;
use super::{Ethernet, FromStation, Outcome, Packet, Sent, State};
use crate::Clock;

/// The silence that a station must hear before it sends.
pub const GAP_BITS: u64 = 96;
/// The unit of back-off. It exceeds the longest round trip.
pub const SLOT_BITS: u64 = 512;
pub const ATTEMPT_LIMIT: u8 = 16;
const PREAMBLE_BITS: u64 = 64;
const JAM_BITS: u64 = 32;
/// After this many collisions, the range of the back-off stops doubling.
const BACK_OFF_LIMIT: u8 = 10;

impl Ethernet {
    pub(super) fn timer_ran_out(&mut self, index: usize, tick: u64) {
        let station = &mut self.stations[index];
        match station.state {
            State::Idle => {
                station.take_up_request();
                self.wanted_since.get_or_insert(Clock::ETHERNET.time(tick));
                self.defer(index, tick);
            }
            State::BackingOff => self.defer(index, tick),
            State::Deferring => self.begin_attempt(index, tick),
            State::Sending if tick == station.frame_end() => {
                self.finish(index, Outcome::Sent, tick)
            }
            State::Sending => self.jam(index, tick),
            State::Jamming => self.back_off(index, tick),
            State::Unheard => self.finish(index, Outcome::NoCarrier, tick),
        }
    }

    fn enter(&mut self, index: usize, state: State, timer: u64, tick: u64) {
        let station = &mut self.stations[index];
        (station.state, station.timer) = (state, timer);
        let time = Clock::ETHERNET.time(tick);
        self.taps.changes.record(|| (time, station.number, station.signals()));
    }

    fn job(&mut self, index: usize) -> &mut Job {
        self.stations[index].job.as_mut().expect("only an idle station has no job")
    }

    pub(super) fn is_cut_off(&self, index: usize) -> bool {
        self.cable.is_failed || self.stations[index].is_unplugged
    }

    /// When a station that defers may send, from what is on the cable now.
    fn free_at(&self, index: usize, tick: u64) -> u64 {
        let place = self.stations[index].place;
        if self.is_cut_off(index) { tick } else { self.cable.free_at(place, tick) }
    }

    fn defer(&mut self, index: usize, tick: u64) {
        self.enter(index, State::Deferring, self.free_at(index, tick), tick);
    }

    /// Sets the timers that depend on the carrier, after a burst has begun or been cut short.
    fn sense(&mut self, tick: u64) {
        for index in 0..self.stations.len() {
            let station = &self.stations[index];
            self.stations[index].timer = match station.state {
                State::Deferring => self.free_at(index, tick),
                State::Sending => {
                    let other = self.cable.other_heard_at(station.number, station.place, tick);
                    other.unwrap_or(u64::MAX).min(station.frame_end())
                }
                _ => station.timer,
            };
        }
    }

    fn begin_attempt(&mut self, index: usize, tick: u64) {
        self.job(index).started = tick;
        let station = &self.stations[index];
        let end = station.frame_end();
        if self.is_cut_off(index) {
            return self.enter(index, State::Unheard, end, tick);
        }
        self.cable.forget(tick, self.config.cable_delay_bits.into());
        self.cable.begin(station.number, station.place, tick, end);
        self.enter(index, State::Sending, end, tick);
        self.sense(tick);
    }

    /// A station that hears another finishes its preamble, and then jams.
    fn jam(&mut self, index: usize, tick: u64) {
        let job = self.job(index);
        job.collisions += 1;
        let started = job.started;
        let end = tick.max(started + PREAMBLE_BITS) + JAM_BITS;
        let station = &mut self.stations[index];
        station.stats.collisions += 1;
        let is_new = self.cable.collide(station.number, station.place, started);
        self.stats.collisions += u64::from(is_new);
        self.cable.end(station.number, end);
        self.enter(index, State::Jamming, end, tick);
        self.sense(tick);
    }

    fn back_off(&mut self, index: usize, tick: u64) {
        let collisions = self.job(index).collisions;
        if collisions == ATTEMPT_LIMIT {
            return self.finish(index, Outcome::TooManyCollisions, tick);
        }
        let range = 0..1u64 << collisions.min(BACK_OFF_LIMIT);
        let slots = self.stations[index].back_offs.random_range(range);
        self.enter(index, State::BackingOff, tick + slots * SLOT_BITS, tick);
    }

    fn finish(&mut self, index: usize, outcome: Outcome, tick: u64) {
        let station = &mut self.stations[index];
        let Some(Job { request, collisions, started }) = station.job.take() else { return };
        let (from, is_sent) = (station.number, outcome == Outcome::Sent);
        let (started, ended) = (Clock::ETHERNET.time(started), Clock::ETHERNET.time(tick));
        station.stats.sent += u64::from(is_sent);
        station.stats.abandoned += u64::from(!is_sent);
        self.enter(index, State::Idle, tick, tick);
        self.stations[index].await_request(tick);
        if self.stations.iter().all(|station| station.job.is_none()) {
            self.stats.arbitration += ended - self.wanted_since.take().unwrap_or(ended);
        }
        if request.is_awaited {
            self.news.push((ended, index, FromStation::Sent { outcome, collisions }));
        }
        let mut is_damaged = false;
        if is_sent {
            self.stats.packets += 1;
            self.stats.busy += ended - started;
            is_damaged = !self.launch(index, &request.packet, tick);
        }
        self.taps.sent.record(|| Sent {
            from,
            to: match &request.packet {
                Packet::Timed { to, .. } => Some(*to),
                Packet::Frame(frame) => super::delivery::owner(&self.stations, frame.to()),
            },
            requested: request.time,
            started,
            ended,
            attempts: u32::from(collisions) + u32::from(outcome != Outcome::TooManyCollisions),
            outcome,
            is_damaged,
        });
    }

    /// After a fault or a repair, ends the carrier of each station that is off the cable.
    pub(super) fn silence_the_cut_off(&mut self) {
        let tick = self.next_tick();
        for index in 0..self.stations.len() {
            let station = &self.stations[index];
            let (mut state, mut timer) = (station.state, station.timer);
            if self.is_cut_off(index) && matches!(state, State::Sending | State::Jamming) {
                (state, timer) = (State::Unheard, station.frame_end().max(tick));
                self.cable.end(station.number, tick);
            }
            self.enter(index, state, timer, tick);
        }
        self.sense(tick);
    }
}
