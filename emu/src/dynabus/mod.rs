//! One of the two interprocessor buses of a node, with its controller.
//!
//! The real bus moved 16-word packets at 13.5 MB/s. Its controller polled the CPUs in turn; a CPU
//! with a packet named its receiver; and the transfer went ahead if the receiver's INQ was ready
//! (Katzman 1978; US patent 4,807,116). That a poll and the question each take one bus clock is
//! ours. The model times each word, but hands the packet over whole with the last.

mod packet;
mod waiting;

use std::fmt;

use rand::Rng;
use serde::{Deserialize, Serialize};
use t16_isa::system::Interrupt;

use crate::cpu::Cpu;
use crate::random::{self, Stream};
use crate::recorder::Recorder;
use crate::time::{Clock, Time};

pub use packet::{DATA_WORDS, Inq, Outq, PACKET_WORDS, Packet};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum BusId {
    X,
    Y,
}

impl BusId {
    pub const BOTH: [BusId; 2] = [BusId::X, BusId::Y];

    pub(crate) const fn interrupt(self) -> Interrupt {
        match self {
            BusId::X => Interrupt::BusX,
            BusId::Y => Interrupt::BusY,
        }
    }
}

impl fmt::Display for BusId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["x", "y"][*self as usize])
    }
}

/// The controller's state. Times are edges of [`Clock::DYNABUS`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum State {
    /// It polls CPU `first` at the edge `from`, and the next CPU at each later edge.
    Poll {
        from: u64,
        first: u8,
    },
    /// At the edge `at`, it asks whether the receiver that `sender` names is ready.
    Ask {
        at: u64,
        sender: u8,
    },
    /// A word moves in each clock from the edge `start`.
    Transfer {
        start: u64,
        sender: u8,
        requested: Time,
        packet: Packet,
    },
    Failed,
}

/// Damage that a bus does to packets at random. The sender sees none of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Noise {
    /// Of a thousand packets, how many never arrive.
    pub lost_per_mille: u16,
    /// Of a thousand packets, how many arrive with one bit flipped.
    pub corrupted_per_mille: u16,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    Delivered,
    Corrupted,
    Lost,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// The controller entered a state at this time.
    Entered(Time, State),
    /// A transfer ended. `packet` is as it arrived.
    Sent {
        sender: u8,
        receiver: u8,
        requested: Time,
        started: Time,
        ended: Time,
        packet: Packet,
        fate: Fate,
    },
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stats {
    pub packets: u64,
    /// Times that a receiver was not ready.
    pub refusals: u64,
    /// Time in which words moved.
    pub busy: Time,
    /// Time in which the controller polled its way to a waiting sender, and asked its receiver.
    pub arbitration: Time,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Bus {
    pub id: BusId,
    pub noise: Noise,
    state: State,
    stats: Stats,
    random: Stream,
    #[serde(skip)]
    pub events: Recorder<Event>,
}

impl Bus {
    pub(crate) fn new(id: BusId, node: usize, seed: u64) -> Bus {
        Bus {
            id,
            noise: Noise::default(),
            state: State::Poll { from: 0, first: 0 },
            stats: Stats::default(),
            random: random::stream(seed, "dynabus", 2 * node as u64 + id as u64),
            events: Recorder::default(),
        }
    }

    pub fn state(&self) -> State {
        self.state
    }

    pub fn stats(&self) -> Stats {
        self.stats
    }

    /// When `cpu` began to request this bus, or will.
    fn request(&self, cpu: &Cpu) -> Option<Time> {
        match cpu.outq {
            Outq::Full { bus, from, .. } if bus == self.id => Some(Clock::CPU.time(from)),
            _ => None,
        }
    }

    /// The first cycle in which a CPU can see the packet that is on its way.
    #[inline]
    pub(crate) fn delivery_cycle(&self) -> Option<u64> {
        let State::Transfer { start, .. } = self.state else { return None };
        Some(Clock::CPU.next_edge(Clock::DYNABUS.time(start + PACKET_WORDS as u64)))
    }

    /// A bit for each CPU that its next act may change.
    #[inline]
    pub(crate) fn parties(&self) -> u16 {
        match self.state {
            State::Ask { sender, .. } => 1 << sender,
            State::Transfer { sender, packet, .. } => 1 << sender | 1 << packet.receiver(),
            State::Poll { .. } | State::Failed => 0,
        }
    }

    /// One edge of the bus clock.
    pub(crate) fn tick(&mut self, edge: u64, cpus: &mut [Cpu]) {
        if let State::Transfer { start, sender, requested, packet } = self.state
            && edge == start + PACKET_WORDS as u64
        {
            self.deliver(start, sender, requested, packet, cpus);
            self.poll_after(sender, edge, cpus.len());
        }
        match self.state {
            State::Poll { from, first } if edge >= from => {
                let sender = (u64::from(first) + edge - from) % cpus.len() as u64;
                let now = Clock::DYNABUS.time(edge);
                if let Some(requested) =
                    self.request(&cpus[sender as usize]).filter(|&at| at <= now)
                {
                    let began = requested.max(Clock::DYNABUS.time(from));
                    self.stats.arbitration += Clock::DYNABUS.time(edge + 2) - began;
                    self.enter(edge + 1, State::Ask { at: edge + 1, sender: sender as u8 });
                }
            }
            State::Ask { at, sender } if edge == at => self.ask(edge, sender, cpus),
            _ => {}
        }
    }

    fn ask(&mut self, edge: u64, sender: u8, cpus: &mut [Cpu]) {
        let ready = |cpu: &Cpu| match cpu.inqs[self.id as usize] {
            Inq::Empty { from } => {
                cpu.is_alive() && Clock::CPU.time(from) <= Clock::DYNABUS.time(edge)
            }
            Inq::Full(_) => false,
        };
        // The sender may have withdrawn its packet since the poll, and even begun to fill another.
        if let Outq::Full { packet, from, .. } = cpus[usize::from(sender)].outq
            && Clock::CPU.time(from) <= Clock::DYNABUS.time(edge)
            && cpus.get(usize::from(packet.receiver())).is_some_and(ready)
        {
            cpus[usize::from(sender)].outq = Outq::Transferring;
            let requested = Clock::CPU.time(from);
            self.enter(edge + 1, State::Transfer { start: edge + 1, sender, requested, packet });
        } else {
            self.stats.refusals += 1;
            self.poll_after(sender, edge + 1, cpus.len());
        }
    }

    fn deliver(&mut self, start: u64, sender: u8, requested: Time, sent: Packet, cpus: &mut [Cpu]) {
        let (receiver, mut packet) = (sent.receiver(), sent);
        let [started, ended] =
            [start, start + PACKET_WORDS as u64].map(|edge| Clock::DYNABUS.time(edge));
        // A CPU that died while sending leaves the receiver with half a packet, which it drops.
        let whole = release(&mut cpus[usize::from(sender)]);
        let fate = if whole { self.damage(&mut packet) } else { Fate::Lost };
        if fate != Fate::Lost {
            let cpu = &mut cpus[usize::from(receiver)];
            cpu.retreat_to(Clock::CPU.next_edge(ended));
            cpu.inqs[self.id as usize] = Inq::Full(packet);
        }
        self.stats.packets += 1;
        self.stats.busy += ended - started;
        log::trace!("{ended} bus {}: {sender} to {receiver}, {fate:?}: {:?}", self.id, packet.0);
        self.events.record(|| Event::Sent {
            sender,
            receiver,
            requested,
            started,
            ended,
            packet,
            fate,
        });
    }

    fn damage(&mut self, packet: &mut Packet) -> Fate {
        if self.noise == Noise::default() {
            return Fate::Delivered;
        }
        match self.random.random_range(0..1000u16).checked_sub(self.noise.lost_per_mille) {
            None => Fate::Lost,
            Some(draw) if draw < self.noise.corrupted_per_mille => {
                let bit = self.random.random::<u8>();
                packet.0[usize::from(bit >> 4)] ^= 1 << (bit & 15);
                Fate::Corrupted
            }
            Some(_) => Fate::Delivered,
        }
    }

    fn poll_after(&mut self, sender: u8, from: u64, cpus: usize) {
        self.enter(from, State::Poll { from, first: (sender + 1) % cpus as u8 });
    }

    fn enter(&mut self, edge: u64, state: State) {
        self.state = state;
        self.events.record(|| Event::Entered(Clock::DYNABUS.time(edge), state));
    }

    /// Stops the controller. A packet that is on its way is lost, and its sender does not know.
    pub(crate) fn fail(&mut self, now: Time, cpus: &mut [Cpu]) {
        if let State::Transfer { sender, .. } = self.state {
            release(&mut cpus[usize::from(sender)]);
        }
        self.enter(Clock::DYNABUS.next_edge(now), State::Failed);
    }

    pub(crate) fn repair(&mut self, now: Time) {
        if self.state == State::Failed {
            let from = Clock::DYNABUS.next_edge(now);
            self.enter(from, State::Poll { from, first: 0 });
        }
    }
}

/// Tells a sender that its packet has gone. False if it no longer waits for that.
fn release(sender: &mut Cpu) -> bool {
    let waiting = sender.outq == Outq::Transferring;
    if waiting {
        sender.outq = Outq::Sent;
    }
    waiting
}
