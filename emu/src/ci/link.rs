//! The state of one port's link layer: a transmitter, two receive buffers and a path status table.
//!
//! The real port chose at random between the paths that its table called good, and marked a path
//! bad when retries on it failed (Kronenberg, Levy, Strecker and Merewood, 1987). The number of
//! buffers is ours. `transmit.rs` and `receive.rs` hold the rules that move this state.

use std::collections::VecDeque;

use rand::Rng;
use serde::{Deserialize, Serialize};

use super::arbiter::Arbiter;
use super::traffic::Generator;
use super::{Frame, NEVER, PathId, PortSignals};
use crate::random::{Stream, stream};
use crate::{Clock, Time};

const RECEIVE_BUFFERS: usize = 2;

/// What a link can send.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Packet {
    /// The arbitration paper's abstraction: carrier for a time that includes the acknowledgment.
    Timed { to: u8, ticks: u64 },
    /// A real frame, which its receiver checks and answers.
    Frame(Frame),
}

impl Packet {
    pub fn to(&self) -> u8 {
        match self {
            Packet::Timed { to, .. } | Packet::Frame(Frame { to, .. }) => *to,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Request {
    /// The link starts on the first tick at or after this time on which it is free.
    pub time: Time,
    pub packet: Packet,
    /// Use this path and no other, whatever the path status table says.
    pub path: Option<PathId>,
    /// With a tag, the link leaves a [`Completion`].
    pub tag: Option<u32>,
}

impl Request {
    pub fn new(time: Time, packet: Packet) -> Request {
        Request { time, packet, path: None, tag: None }
    }
}

/// How an attempt, or a whole request, ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Outcome {
    Ack,
    Nak,
    NoResponse,
    /// The sending port itself was stopped.
    PortFailed,
}

impl Outcome {
    pub fn name(self) -> &'static str {
        match self {
            Outcome::Ack => "ack",
            Outcome::Nak => "nak",
            Outcome::NoResponse => "no response",
            Outcome::PortFailed => "port failed",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Completion {
    pub tag: u32,
    pub time: Time,
    pub outcome: Outcome,
    /// The last outcome on paths A and B, where they were tried.
    pub by_path: [Option<Outcome>; 2],
}

/// A frame in a receive buffer.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Received {
    pub time: Time,
    pub path: PathId,
    pub frame: Frame,
}

/// The states of a transmitter. The numbers are those that a waveform shows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum State {
    /// The timer waits for the next request.
    #[default]
    Idle = 0,
    /// The counter is loaded, and held while there is carrier.
    Deferring = 1,
    /// The timer counts quiet slots.
    Counting = 2,
    /// Until the end of the packet has come back from the coupler.
    Sending = 3,
    /// The timer is the acknowledge time-out.
    AwaitingAck = 4,
    /// The timer is the random pause before a retry.
    Pausing = 5,
}

/// The request that a transmitter is working on.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Job {
    pub request: Request,
    pub started: Option<u64>,
    pub attempts: u32,
    /// The NAKs and the silences on the present path.
    pub naks: u32,
    pub silences: u32,
    pub by_path: [Option<Outcome>; 2],
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Link {
    /// The tick on which the transmitter next acts by itself.
    pub timer: u64,
    pub state: State,
    pub path: PathId,
    pub arbiter: Arbiter,
    pub attached: bool,
    pub failed: bool,
    pub job: Option<Job>,
    pub queue: VecDeque<Request>,
    pub received: VecDeque<Received>,
    /// Buffers whose frames the port has, and has not finished with.
    pub lent_buffers: usize,
    pub completions: VecDeque<Completion>,
    /// For each path, a bit for each destination that could not be reached on it.
    bad_paths: [[u64; 4]; 2],
    generator: Option<Generator>,
    /// When a generator last finished emptying a receive buffer.
    unloaded: Time,
    pub coin: Stream,
}

impl Link {
    pub fn new(port: u8, seed: u64) -> Link {
        Link {
            timer: NEVER,
            state: State::Idle,
            path: PathId::A,
            arbiter: Arbiter::new(port),
            attached: false,
            failed: false,
            job: None,
            queue: VecDeque::new(),
            received: VecDeque::new(),
            lent_buffers: 0,
            completions: VecDeque::new(),
            bad_paths: Default::default(),
            generator: None,
            unloaded: Time::ZERO,
            coin: stream(seed, "ci link", port.into()),
        }
    }

    pub fn attach_generator(&mut self, generator: Generator) {
        self.generator = Some(generator);
        self.attached = true;
        self.await_request(0);
    }

    pub fn enqueue(&mut self, request: Request, tick: u64) {
        self.queue.push_back(request);
        if self.state == State::Idle {
            self.await_request(tick);
        }
    }

    /// Goes idle until the next request, which may be waiting already.
    pub fn await_request(&mut self, tick: u64) {
        let queued = self.queue.front().map(|request| request.time);
        let next = queued.or_else(|| self.generator.as_ref()?.next_request());
        self.state = State::Idle;
        self.timer = next.map_or(NEVER, |time| Clock::CI.next_edge(time).max(tick));
    }

    /// The request for which [`await_request`](Self::await_request) set the timer.
    pub fn take_request(&mut self) -> Option<Request> {
        self.queue.pop_front().or_else(|| self.generator.as_mut().map(Generator::take_request))
    }

    /// Tosses a coin, unless the table speaks for one path and against the other.
    pub fn choose_path(&mut self, to: u8) -> PathId {
        match PathId::BOTH.map(|path| self.path_is_good(to, path)) {
            [true, false] => PathId::A,
            [false, true] => PathId::B,
            _ => PathId::BOTH[usize::from(self.coin.random::<bool>())],
        }
    }

    pub fn path_is_good(&self, to: u8, path: PathId) -> bool {
        self.bad_paths[path.index()][usize::from(to / 64)] >> (to % 64) & 1 == 0
    }

    pub fn mark_path(&mut self, to: u8, path: PathId, good: bool) {
        let word = &mut self.bad_paths[path.index()][usize::from(to / 64)];
        *word = *word & !(1 << (to % 64)) | u64::from(!good) << (to % 64);
    }

    /// Puts a frame in a receive buffer, if one is free.
    pub fn store(&mut self, received: Received) -> bool {
        self.unload_until(received.time);
        let free = self.received.len() + self.lent_buffers < RECEIVE_BUFFERS;
        if free {
            self.received.push_back(received);
        }
        free
    }

    /// A generator has no port behind it, so it empties its own buffers, one after the other.
    fn unload_until(&mut self, now: Time) {
        let Some(generator) = &self.generator else { return };
        while let Some(oldest) = self.received.front() {
            let done = self.unloaded.max(oldest.time) + generator.unload_time();
            if done > now {
                break;
            }
            self.unloaded = done;
            self.received.pop_front();
        }
    }

    /// What a port forgets when it stops.
    pub fn reset_receiver(&mut self) {
        self.received.clear();
        self.lent_buffers = 0;
        self.bad_paths = Default::default();
    }

    pub fn signals(&self) -> PortSignals {
        let arbitrating = matches!(self.state, State::Deferring | State::Counting);
        let slots = if arbitrating { self.arbiter.slots } else { 0 };
        PortSignals { state: self.state, path: self.path, slots, failed: self.failed }
    }
}
