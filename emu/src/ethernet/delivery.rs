//! What becomes of a frame that has been sent whole: noise, its way along the cable, the filters.

use rand::Rng;
use serde::{Deserialize, Serialize};

use super::station::Station;
use super::{Address, Capture, Ethernet, Frame, FromStation, GAP_BITS, Packet};
use crate::Clock;

/// The copy of a doubled frame comes up to 2 ms late, so that other frames can overtake it.
const LATEST_COPY_BITS: u64 = 20_000;

/// Each is a count in 1,000 frames. A frame has one fate for all its receivers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Noise {
    pub lost: u16,
    /// Frames with a flipped bit.
    pub corrupted: u16,
    /// Frames that come twice, as through a loop of bridges. The copy takes no time on the cable.
    pub doubled: u16,
}

/// The last bit of a frame, on its way.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Passage {
    pub tick: u64,
    from: usize,
    /// None for a copy that has yet to set out.
    to: Option<usize>,
    frame: Frame,
}

/// The station that has an address.
pub(super) fn owner(stations: &[Station], address: Address) -> Option<u8> {
    let own = |it: &Station| it.filter.as_ref().map_or(Address::of_station(it.number), |it| it.own);
    stations.iter().find(|station| own(station) == address).map(|station| station.number)
}

impl Ethernet {
    /// Sends a packet on from its station, and says whether the noise has spared it.
    pub(super) fn launch(&mut self, from: usize, packet: &Packet, tick: u64) -> bool {
        let Noise { lost, corrupted, doubled } = self.noise;
        let is_noisy = self.noise != Noise::default();
        let fate = if is_noisy { self.damage.random_range(0..1000) } else { u16::MAX };
        let rate = self.config.error_rate;
        let is_damaged = fate < lost + corrupted || rate > 0.0 && self.damage.random_bool(rate);
        match packet {
            Packet::Frame(frame) if !is_damaged => {
                self.spread(from, frame, tick);
                if fate < lost + corrupted + doubled {
                    let tick = tick + self.damage.random_range(GAP_BITS..=LATEST_COPY_BITS);
                    self.pass(Passage { tick, from, to: None, frame: frame.clone() });
                }
            }
            Packet::Frame(frame) if fate >= lost => {
                let frame = frame.with_a_bit_flipped(|bits| self.damage.random_range(0..bits));
                self.spread(from, &frame, tick);
            }
            _ => {}
        }
        !is_damaged
    }

    fn spread(&mut self, from: usize, frame: &Frame, tick: u64) {
        let (sender, place) = (self.stations[from].number, self.stations[from].place);
        if frame.is_sound() {
            self.taps.captures.record(|| Capture {
                time: Clock::ETHERNET.time(tick),
                from: sender,
                to: owner(&self.stations, frame.to()),
                frame: frame.clone(),
            });
        }
        for to in (0..self.stations.len()).filter(|&to| to != from) {
            let station = &self.stations[to];
            let is_wanted = station.filter.as_ref().is_some_and(|it| it.takes(frame.to()));
            if is_wanted && station.deaf_to >> sender & 1 == 0 {
                let tick = tick + station.place.abs_diff(place);
                self.pass(Passage { tick, from, to: Some(to), frame: frame.clone() });
            }
        }
    }

    fn pass(&mut self, passage: Passage) {
        let at = self.passages.partition_point(|other| other.tick <= passage.tick);
        self.passages.insert(at, passage);
    }

    pub(super) fn arrive(&mut self, Passage { tick, from, to, frame }: Passage) {
        let Some(to) = to else {
            if !self.cable.is_failed {
                self.spread(from, &frame, tick);
            }
            return;
        };
        if self.is_cut_off(to) || self.stations[to].filter.is_none() {
            return;
        }
        let stats = &mut self.stations[to].stats;
        if frame.is_sound() {
            stats.received += 1;
            self.news.push((Clock::ETHERNET.time(tick), to, FromStation::Arrived(frame)));
        } else {
            stats.crc_errors += 1;
        }
    }
}
