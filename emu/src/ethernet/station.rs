//! The state of one station. `access.rs` and `delivery.rs` hold the rules that move it.

use std::collections::{BTreeSet, VecDeque};

use serde::{Deserialize, Serialize};

use super::{Address, EthernetConfig, Filter, Frame, NEVER, Signals};
use crate::ci::{Demand, Generator, Load, generators};
use crate::random::{Stream, stream};
use crate::{Clock, Time};

/// The protocol type that DEC left to its customers.
const GENERATED_PROTOCOL: [u8; 2] = [0x60, 0x06];

/// What a station can send.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Packet {
    /// Carrier for a time, which no station takes.
    Timed {
        to: u8,
        bits: u64,
    },
    Frame(Frame),
}

impl Packet {
    /// The whole number of bits that is nearest to `length`, and at least the shortest frame.
    pub fn timed(to: u8, length: Time) -> Packet {
        let bit = Clock::ETHERNET.time(1).0;
        Packet::Timed { to, bits: (length.0.saturating_add(bit / 2) / bit).max(Frame::bits_of(0)) }
    }

    pub(super) fn bits(&self) -> u64 {
        match self {
            Packet::Timed { bits, .. } => *bits,
            Packet::Frame(frame) => Frame::bits_of(frame.bytes().len()),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Request {
    /// The station takes it up in the first bit time at or after this in which it is free.
    pub time: Time,
    pub packet: Packet,
    /// A controller waits to hear how it ended.
    pub(super) is_awaited: bool,
}

impl Request {
    pub fn new(time: Time, packet: Packet) -> Request {
        Request { time, packet, is_awaited: false }
    }

    fn generated(from: u8, Demand { time, to, load }: Demand) -> Request {
        let packet = match load {
            Load::Lasting(length) => Packet::timed(to, length),
            Load::Body(body) if Frame::HEADER_BYTES + body.len() > Frame::MOST_BYTES => {
                Packet::Timed { to, bits: Frame::bits_of(Frame::HEADER_BYTES + body.len()) }
            }
            Load::Body(body) => {
                let to = Address::of_station(to);
                let bytes = [&to.0[..], &[0; 6], &GENERATED_PROTOCOL, &body].concat();
                Packet::Frame(Frame::seal(bytes, Address::of_station(from)))
            }
        };
        Request::new(time, packet)
    }
}

/// How a request ended. Nothing tells a sender whether its frame arrived.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Outcome {
    Sent,
    TooManyCollisions,
    NoCarrier,
}

impl Outcome {
    pub fn name(self) -> &'static str {
        match self {
            Outcome::Sent => "sent",
            Outcome::TooManyCollisions => "too many collisions",
            Outcome::NoCarrier => "no carrier",
        }
    }
}

/// The states of a transmitter. The numbers are those that a waveform shows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum State {
    /// The timer waits for the next request.
    #[default]
    Idle = 0,
    /// The timer waits for the end of the carrier, and of the gap.
    Deferring = 1,
    /// The timer waits for the end of the frame, or for another's carrier.
    Sending = 2,
    Jamming = 3,
    BackingOff = 4,
    /// It sends, but nothing reaches the cable.
    Unheard = 5,
}

/// Counts since power-on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct StationStats {
    pub sent: u64,
    pub collisions: u64,
    /// Frames that met too many collisions, or no carrier.
    pub abandoned: u64,
    pub received: u64,
    pub crc_errors: u64,
}

/// The request that a transmitter is working on.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Job {
    pub request: Request,
    pub collisions: u8,
    /// The first bit time of the last attempt.
    pub started: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Station {
    pub number: u8,
    pub place: u64,
    pub state: State,
    pub timer: u64,
    pub job: Option<Job>,
    pub queue: VecDeque<Request>,
    generator: Option<Box<Generator>>,
    pub back_offs: Stream,
    /// None while its controller is stopped.
    pub filter: Option<Filter>,
    pub is_unplugged: bool,
    /// A bit for each station whose frames it does not take.
    pub deaf_to: u16,
    pub stats: StationStats,
}

/// These stations and those of the generators, spaced evenly in order of number.
pub(super) fn lay_out(
    config: &EthernetConfig,
    numbers: impl Iterator<Item = u8>,
    seed: u64,
) -> Vec<Station> {
    let generators = generators(&config.node, config.requests, seed);
    let numbers: BTreeSet<u8> = numbers.chain(generators.iter().map(Generator::port)).collect();
    let spaces = (numbers.len() as u64).saturating_sub(1).max(1);
    let station = |(number, rank): (u8, u64)| {
        let mut station = Station {
            number,
            place: rank * u64::from(config.cable_delay_bits) / spaces,
            state: State::Idle,
            timer: NEVER,
            job: None,
            queue: VecDeque::new(),
            generator: generators.iter().find(|it| it.port() == number).cloned().map(Box::new),
            back_offs: stream(seed, "ethernet back-off", number.into()),
            filter: None,
            is_unplugged: false,
            deaf_to: 0,
            stats: StationStats::default(),
        };
        station.await_request(0);
        station
    };
    numbers.into_iter().zip(0..).map(station).collect()
}

impl Station {
    pub fn enqueue(&mut self, request: Request, tick: u64) {
        self.queue.push_back(request);
        self.await_request(tick);
    }

    pub fn reset(&mut self, tick: u64) {
        self.filter = None;
        self.queue.clear();
        self.job.iter_mut().for_each(|job| job.request.is_awaited = false);
        self.await_request(tick);
    }

    /// If it is idle, sets its timer for its next request.
    pub fn await_request(&mut self, tick: u64) {
        if self.state == State::Idle {
            let generated = || self.generator.as_ref()?.next_request();
            let next = self.queue.front().map(|first| first.time).or_else(generated);
            self.timer = next.map_or(NEVER, |time| Clock::ETHERNET.next_edge(time).max(tick));
        }
    }

    pub fn take_up_request(&mut self) {
        let generated = || Some(Request::generated(self.number, self.generator.as_mut()?.draw()));
        let request = self.queue.pop_front().or_else(generated);
        self.job = request.map(|request| Job { request, collisions: 0, started: 0 });
    }

    /// The bit time after the last of its present attempt, if nothing cuts that short.
    pub fn frame_end(&self) -> u64 {
        self.job.as_ref().map_or(NEVER, |job| job.started + job.request.packet.bits())
    }

    /// When the frame began that it is sending, with no collision so far.
    pub fn heard_since(&self) -> Option<Time> {
        let job = self.job.as_ref().filter(|_| self.state == State::Sending)?;
        Some(Clock::ETHERNET.time(job.started))
    }

    pub fn signals(&self) -> Signals {
        let collisions = self.job.as_ref().map_or(0, |job| job.collisions);
        Signals { state: self.state, collisions, is_unplugged: self.is_unplugged }
    }
}
