//! A 10 Mbit/s Ethernet: one cable, its stations, and the controller that joins a node to it.
//!
//! A station waits for a quiet cable, sends, and listens. If it hears another it jams, and tries
//! again after a random time that doubles with each collision (Digital, Intel and Xerox, "The
//! Ethernet", version 2.0, 1982). The model works in bit times, not in Manchester code.
//!
//! The cable is a list of recent *bursts* of carrier. What a station hears follows from that list
//! and from its place on the cable, so a station with nothing to send costs nothing.

mod access;
mod adapter;
mod cable;
mod config;
mod delivery;
mod describe;
mod events;
mod frame;
pub mod layout;
mod station;

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

pub use access::{ATTEMPT_LIMIT, GAP_BITS, SLOT_BITS};
pub use adapter::{Adapter, AdapterStats, Ring};
pub use config::EthernetConfig;
pub use delivery::Noise;
pub use events::{Capture, Sent, Signals, Taps};
pub use frame::{Address, Filter, Frame};
pub use station::{Outcome, Packet, Request, State, StationStats};

use crate::random::{Stream, stream};
use crate::{Clock, Time};
use cable::Cable;
use delivery::Passage;
use station::Station;

/// The value of a timer that is not running.
const NEVER: u64 = u64::MAX;

/// What a controller asks of its station.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum ToStation {
    /// Stop listening, drop the frames that wait, and say nothing of the one in hand.
    Reset,
    Listen(Filter),
    Send(Frame),
}

/// What a station tells its controller.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum FromStation {
    WasReset,
    Sent { outcome: Outcome, collisions: u8 },
    Arrived(Frame),
}

/// The use of the cable. Time that is neither busy nor arbitration is idle.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stats {
    /// Frames that were sent whole.
    pub packets: u64,
    /// From the preamble to the CRC of those.
    pub busy: Time,
    /// The rest of the time for which a station had a frame: gaps, collisions and back-off.
    pub arbitration: Time,
    /// Each counts once, however many stations were in it.
    pub collisions: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Ethernet {
    config: EthernetConfig,
    now: Time,
    cable: Cable,
    /// In order of number, and of place on the cable.
    stations: Vec<Station>,
    /// In order of time.
    passages: VecDeque<Passage>,
    pub(crate) noise: Noise,
    damage: Stream,
    /// Its `arbitration` holds the busy time too, up to `wanted_since`.
    stats: Stats,
    /// Since when some station has had a frame.
    wanted_since: Option<Time>,
    /// For the hub, which takes them at once: the time, the station and the news.
    #[serde(skip)]
    pub(crate) news: Vec<(Time, usize, FromStation)>,
    #[serde(skip)]
    pub taps: Taps,
}

impl Ethernet {
    /// At power-on, with these stations and those of the traffic generators. `config` must have
    /// passed [`EthernetConfig::check`].
    pub fn new(config: &EthernetConfig, stations: impl Iterator<Item = u8>, seed: u64) -> Ethernet {
        let stations = station::lay_out(config, stations, seed);
        Ethernet {
            config: config.clone(),
            now: Time::ZERO,
            cable: Cable::default(),
            stations,
            passages: VecDeque::new(),
            noise: Noise::default(),
            damage: stream(seed, "ethernet noise", 0),
            stats: Stats::default(),
            wanted_since: None,
            news: Vec::new(),
            taps: Taps::default(),
        }
    }

    pub fn config(&self) -> &EthernetConfig {
        &self.config
    }

    pub fn now(&self) -> Time {
        self.now
    }

    /// Runs every bit time before `until`.
    pub fn run_lockstep(&mut self, until: Time) {
        (self.next_tick()..Clock::ETHERNET.next_edge(until)).for_each(|tick| self.tick(tick));
        self.now = self.now.max(until);
    }

    /// Runs only the bit times before `until` at which a timer runs out.
    pub fn run_fast(&mut self, until: Time) {
        let end = Clock::ETHERNET.next_edge(until);
        while let Some(tick) = Some(self.earliest_timer()).filter(|&tick| tick < end) {
            self.tick(tick);
        }
        self.now = self.now.max(until);
    }

    /// When something next happens, or [`Time::NEVER`] if every request has been dealt with.
    pub fn next_event(&self) -> Time {
        Clock::ETHERNET.time(self.earliest_timer())
    }

    /// Queues a packet behind the station's earlier ones. Its time may lie in the future.
    ///
    /// # Panics
    /// If there is no such station.
    pub fn submit(&mut self, station: u8, request: Request) {
        let (index, tick) = (self.index_of(station), self.next_tick());
        self.stations[index].enqueue(request, tick);
    }

    /// Carries out the order of a node's controller, and gives any answer that is due at once.
    pub(crate) fn obey(&mut self, node: usize, order: ToStation) -> Option<FromStation> {
        let (now, tick) = (self.now, self.next_tick());
        let station = &mut self.stations[node];
        match order {
            ToStation::Reset => {
                station.reset(tick);
                return Some(FromStation::WasReset);
            }
            ToStation::Listen(filter) => station.filter = Some(filter),
            ToStation::Send(frame) => {
                let request = Request { time: now, packet: Packet::Frame(frame), is_awaited: true };
                station.enqueue(request, tick);
            }
        }
        None
    }

    /// The numbers of the stations, from one end of the cable to the other.
    pub fn stations(&self) -> impl Iterator<Item = u8> {
        self.stations.iter().map(|station| station.number)
    }

    pub fn signals(&self, station: u8) -> Signals {
        self.stations[self.index_of(station)].signals()
    }

    pub fn station_stats(&self, station: u8) -> StationStats {
        self.stations[self.index_of(station)].stats
    }

    pub fn is_failed(&self) -> bool {
        self.cable.is_failed
    }

    /// The use of the cable from power-on until now.
    pub fn stats(&self) -> Stats {
        let since = |start: Time| self.now - start;
        let sending = self.stations.iter().filter_map(Station::heard_since).min();
        let busy = self.stats.busy + sending.map_or(Time::ZERO, since);
        let wanted = self.stats.arbitration + self.wanted_since.map_or(Time::ZERO, since);
        Stats { busy, arbitration: wanted - busy, ..self.stats }
    }

    /// Breaks or mends the cable. A broken one carries nothing.
    pub fn set_failed(&mut self, failed: bool) {
        self.cable.is_failed = failed;
        self.silence_the_cut_off();
    }

    /// Unplugs a station from the cable, or plugs it in again. Its controller is not told.
    pub fn set_unplugged(&mut self, station: u8, is_unplugged: bool) {
        let index = self.index_of(station);
        self.stations[index].is_unplugged = is_unplugged;
        self.silence_the_cut_off();
    }

    /// Whether `to` takes no frame of `from`'s. It still hears the carrier.
    pub(crate) fn set_cut(&mut self, from: usize, to: usize, is_cut: bool) {
        let deaf_to = &mut self.stations[to].deaf_to;
        *deaf_to = *deaf_to & !(1 << from) | u16::from(is_cut) << from;
    }

    fn index_of(&self, station: u8) -> usize {
        self.stations().position(|number| number == station).expect("the station is on the cable")
    }

    /// The first bit time that has not been run.
    fn next_tick(&self) -> u64 {
        Clock::ETHERNET.next_edge(self.now)
    }

    fn earliest_timer(&self) -> u64 {
        let passage = self.passages.front().map_or(NEVER, |first| first.tick);
        self.stations.iter().fold(passage, |earliest, station| earliest.min(station.timer))
    }

    /// One bit time. Carrier that reaches a station in it is too late to hold that station back.
    fn tick(&mut self, tick: u64) {
        while let Some(index) = self.stations.iter().position(|station| station.timer == tick) {
            self.timer_ran_out(index, tick);
        }
        while let Some(passage) = self.passages.pop_front_if(|first| first.tick == tick) {
            self.arrive(passage);
        }
    }
}
