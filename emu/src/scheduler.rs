//! The two ways to move a node through time. They give the same state at every instant.
//!
//! At one instant, things happen in this order: bus X, bus Y, the controllers, then the CPUs by
//! number.

use serde::{Deserialize, Serialize};
use t16_isa::{Image, timing};

use crate::channel;
use crate::config::{MOST_CPUS, NodeConfig};
use crate::cpu::NEVER;
use crate::node::Node;
use crate::time::{Clock, Time};

/// The fewest cycles from a CPU's step to any effect on another CPU. A packet must first be put in
/// the OUTQ, and a controller must first get to work.
const LOOKAHEAD: u64 = timing::PACKET_FILL as u64;
const _: () = assert!(Clock::CPU.time(LOOKAHEAD).0 <= channel::LATENCY.0);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Engine {
    /// Lets a CPU run ahead until something could reach it, and jumps over idle time.
    #[default]
    Fast,
    /// Asks every part on every edge of its clock. It is the reference.
    Lockstep,
}

impl Node {
    /// Runs to `limit`, or until an answer could come to something that it has put on its cable.
    /// With `until_stopped`, it ends sooner if all the CPUs have stopped.
    pub(crate) fn run(
        &mut self,
        limit: Time,
        engine: Engine,
        until_stopped: bool,
        config: &NodeConfig,
        image: &Image,
    ) {
        let limit = |node: &Node| {
            limit.min(node.channel.cable.outbound.next_arrival() + channel::CROSSING).max(node.now)
        };
        let end = |node: &Node| match node.stopped_at().filter(|_| until_stopped) {
            Some(stopped) => stopped.min(limit(node)).max(node.now),
            None => limit(node).min(node.channel.load_at),
        };
        loop {
            match engine {
                Engine::Fast => self.run_fast(end),
                Engine::Lockstep => self.run_lockstep(end),
            }
            if self.channel.load_at >= limit(self) {
                return;
            }
            self.load(config, image);
        }
    }

    fn run_lockstep(&mut self, end: impl Fn(&Node) -> Time) {
        loop {
            let (cycle, edge) =
                (Clock::CPU.next_edge(self.now), Clock::DYNABUS.next_edge(self.now));
            let (cpu_time, bus_time) = (Clock::CPU.time(cycle), Clock::DYNABUS.time(edge));
            let channel_time = self.channel.next_event();
            let now = cpu_time.min(bus_time).min(channel_time);
            if now >= end(self) {
                self.now = end(self);
                return;
            }
            if now == bus_time {
                self.buses.iter_mut().for_each(|bus| bus.tick(edge, &mut self.cpus));
            }
            if now == channel_time {
                self.channel.act(now, &mut self.cpus);
            }
            if now == cpu_time {
                for cpu in self.cpus.iter_mut().filter(|cpu| cpu.is_due(cycle)) {
                    cpu.step(cycle, &mut self.channel);
                }
            }
            self.now = now + Time::INSTANT;
        }
    }

    /// Alternates between the CPUs, up to the next event of a device, and that event.
    fn run_fast(&mut self, end: impl Fn(&Node) -> Time) {
        let mut channel_time = self.channel.next_event();
        loop {
            let edges = [0, 1].map(|bus| self.buses[bus].next_edge(&self.cpus));
            let now = Clock::DYNABUS.time(edges[0].min(edges[1])).min(channel_time);
            let limit = end(self);
            if self.run_cpus(Clock::CPU.next_edge(now.min(limit))) {
                channel_time = self.channel.next_event();
            } else if now >= limit {
                self.now = limit;
                return;
            } else {
                for (bus, edge) in self.buses.iter_mut().zip(edges) {
                    if Clock::DYNABUS.time(edge) == now {
                        bus.tick(edge, &mut self.cpus);
                    }
                }
                if now == channel_time {
                    self.channel.act(now, &mut self.cpus);
                    channel_time = self.channel.next_event();
                }
                self.now = now;
            }
        }
    }

    /// Runs the CPUs up to the cycle `limit`. It ends early, and says so, after a step that may
    /// have moved the next event of a device or the end of the run.
    fn run_cpus(&mut self, limit: u64) -> bool {
        let earliest = Clock::CPU.next_edge(self.now);
        let mut due = [NEVER; MOST_CPUS];
        let due = &mut due[..self.cpus.len()];
        for (due, cpu) in due.iter_mut().zip(&self.cpus) {
            *due = cpu.next_due().max(earliest);
        }
        loop {
            let (first, cycle, others) = earliest_two(due);
            if cycle >= limit {
                return false;
            }
            let cpu = &mut self.cpus[first];
            if cpu.step(cycle, &mut self.channel) {
                return true;
            }
            cpu.run_ahead(limit.min(others.saturating_add(LOOKAHEAD)));
            if cpu.is_stopped() {
                return true;
            }
            due[first] = cpu.next_due();
        }
    }

    /// The time of the first thing that will happen, unless the host steps in.
    pub(crate) fn next_action(&self) -> Time {
        let earliest = Clock::CPU.next_edge(self.now);
        let cpus = self.cpus.iter().map(|cpu| Clock::CPU.time(cpu.next_due().max(earliest)));
        let buses = self.buses.iter().map(|bus| Clock::DYNABUS.time(bus.next_edge(&self.cpus)));
        cpus.chain(buses).fold(self.channel.next_event().min(self.channel.load_at), Time::min)
    }
}

/// The index and value of the first least cycle, and the least of the others.
pub(crate) fn earliest_two(due: &[u64]) -> (usize, u64, u64) {
    let (mut first, mut least, mut second) = (0, NEVER, NEVER);
    for (index, &cycle) in due.iter().enumerate() {
        second = second.min(cycle.max(least));
        if cycle < least {
            (first, least) = (index, cycle);
        }
    }
    (first, least, second)
}
