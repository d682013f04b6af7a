//! Traffic generators: the stand-ins for VAX and HSC nodes in the simulations of Cao, Quaynor and
//! Colon Osorio (1987).
//!
//! A generator's queue has no bound and takes no memory. It keeps the time of its oldest unserved
//! request, which may be long past, and draws the next only when the link takes that one.

use rand::Rng;
use serde::{Deserialize, Serialize};

use super::{Frame, Packet, Request, Traffic};
use crate::random::{Stream, stream};
use crate::{Clock, Time};

/// The port opcode of a datagram.
const DATAGRAM: u8 = 1;

/// A request, as it is for any medium. One seed makes the same ones on the CI and the Ethernet.
pub(crate) struct Demand {
    pub time: Time,
    pub to: u8,
    pub load: Load,
}

pub(crate) enum Load {
    Lasting(Time),
    Body(Vec<u8>),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Generator {
    traffic: Traffic,
    destinations: Vec<u8>,
    /// The time of the oldest request that the link has not taken.
    next: Time,
    requests_left: u64,
    intervals: Stream,
    contents: Stream,
}

/// The generators of these nodes, which stop after so many requests among them.
pub(crate) fn generators(nodes: &[Traffic], requests: Option<u64>, seed: u64) -> Vec<Generator> {
    let mut generators: Vec<Generator> =
        nodes.iter().map(|traffic| Generator::new(traffic, nodes, seed)).collect();
    generators.sort_by_key(Generator::port);
    if let Some(requests) = requests {
        share_out(requests, &mut generators);
    }
    generators
}

/// Gives each generator its part of the first `requests` requests, by playing copies forward.
fn share_out(requests: u64, generators: &mut [Generator]) {
    let mut copies = generators.to_vec();
    generators.iter_mut().for_each(|generator| generator.requests_left = 0);
    for _ in 0..requests {
        let earliest = copies.iter_mut().enumerate().min_by_key(|(_, copy)| copy.next);
        let Some((index, copy)) = earliest else { return };
        copy.draw_next_time();
        generators[index].requests_left += 1;
    }
}

impl Generator {
    fn new(traffic: &Traffic, nodes: &[Traffic], seed: u64) -> Generator {
        let others = nodes.iter().map(|node| node.id).filter(|&id| id != traffic.id);
        let mut destinations: Vec<u8> = match traffic.to {
            Some(to) => vec![to as u8],
            None if nodes.len() == 1 => vec![traffic.id as u8],
            None => others.map(|id| id as u8).collect(),
        };
        destinations.sort_unstable();
        let mut generator = Generator {
            traffic: traffic.clone(),
            destinations,
            next: Time::ZERO,
            requests_left: u64::MAX,
            intervals: stream(seed, "ci intervals", traffic.id.into()),
            contents: stream(seed, "ci contents", traffic.id.into()),
        };
        generator.draw_next_time();
        generator
    }

    pub fn port(&self) -> u8 {
        self.traffic.id as u8
    }

    pub fn unload_time(&self) -> Time {
        Time::from_us_f64(self.traffic.unload_us)
    }

    /// The time of the oldest unserved request, if there will be one.
    pub fn next_request(&self) -> Option<Time> {
        (self.requests_left > 0).then_some(self.next)
    }

    /// The oldest unserved request.
    pub fn draw(&mut self) -> Demand {
        let time = self.next;
        self.requests_left -= 1;
        self.draw_next_time();
        let to = self.destinations[self.contents.random_range(0..self.destinations.len())];
        let load = match self.traffic.transmit_us {
            Some(mean) => {
                let length = self.traffic.transmit_distribution.draw(mean, &mut self.contents);
                Load::Lasting(Time::from_us_f64(length))
            }
            None => {
                let mut body = vec![0; self.traffic.frame_bytes.unwrap_or(0) as usize];
                self.contents.fill(&mut body[..]);
                Load::Body(body)
            }
        };
        Demand { time, to, load }
    }

    /// The same, for a link of the CI.
    pub fn take_request(&mut self) -> Request {
        let Demand { time, to, load } = self.draw();
        let packet = match load {
            Load::Lasting(length) => Packet::timed(to, length),
            Load::Body(body) => {
                Packet::Frame(Frame { to, from: self.port(), opcode: DATAGRAM, flags: 0, body })
            }
        };
        Request::new(time, packet)
    }

    fn draw_next_time(&mut self) {
        let Traffic { interval_us, interval_distribution, .. } = self.traffic;
        let interval = interval_distribution.draw(interval_us, &mut self.intervals);
        self.next += Time::from_us_f64(interval);
    }
}

impl Packet {
    /// A transmission of the whole number of ticks that is nearest to `length`, and at least one.
    pub fn timed(to: u8, length: Time) -> Packet {
        let tick = Clock::CI.time(1).0;
        Packet::Timed { to, ticks: (length.0.saturating_add(tick / 2) / tick).max(1) }
    }
}
