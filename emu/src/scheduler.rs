//! The two ways to move a node through time. They give the same state at every instant.
//!
//! At one instant, things happen in this order: bus X, bus Y, the controllers, then the CPUs by
//! number.

use serde::{Deserialize, Serialize};
use t16_isa::{Image, timing};

use crate::agenda::Agenda;
use crate::channel;
use crate::config::NodeConfig;
use crate::cpu::Reach;
use crate::dynabus::Outq;
use crate::members;
use crate::node::Node;
use crate::time::{Clock, Time};

/// The fewest cycles from a CPU's step to any effect on another CPU. A packet must first be put in
/// the OUTQ, and a controller must first get to work.
const LOOKAHEAD: u64 = timing::PACKET_FILL as u64;
const _: () = assert!(Clock::CPU.time(LOOKAHEAD).0 <= channel::LATENCY.0);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Engine {
    /// Lets a CPU run ahead, takes it back if something reaches it, and jumps over idle time.
    #[default]
    Fast,
    /// Asks every part on every edge of its clock. It is the reference.
    Lockstep,
}

/// What stays the same for all nodes while the host runs a machine once.
#[derive(Clone, Copy)]
pub(crate) struct Run<'a> {
    pub engine: Engine,
    /// Where it ends, unless every CPU stops before. No CPU goes beyond it, even on a guess.
    pub goal: Time,
    pub configs: &'a [NodeConfig],
    pub image: &'a Image,
}

impl Run<'_> {
    /// Moves the node that acts first, at `due`. Nothing can reach it before `safe`.
    #[inline]
    pub fn first_node(
        &self,
        number: usize,
        node: &mut Node,
        agenda: &mut Agenda,
        due: Time,
        safe: Time,
        until_stopped: bool,
    ) {
        if until_stopped && node.stopped_at().is_some() {
            // The run may end with the next action of any other node.
            self.node(number, node, agenda, due + Time::INSTANT, false);
        } else {
            let limit = if node.channel.is_deaf() { self.goal } else { safe.min(self.goal) };
            self.node(number, node, agenda, limit, until_stopped);
        }
    }

    /// Runs a node to `limit`, or until an answer could come to something that it has put on its
    /// cable. With `until_stopped`, it ends sooner if all the CPUs have stopped.
    pub fn node(
        &self,
        number: usize,
        node: &mut Node,
        agenda: &mut Agenda,
        limit: Time,
        until_stopped: bool,
    ) {
        debug_assert!(node.now <= node.channel.cable.inbound.next_arrival(), "a node ran too far");
        let limit = |node: &Node| {
            limit.min(node.channel.cable.outbound.next_arrival() + channel::CROSSING).max(node.now)
        };
        let end = |node: &Node| match until_stopped.then(|| node.stopped_at()).flatten() {
            Some(stopped) => stopped.min(limit(node)).max(node.now),
            None => limit(node).min(node.channel.load_at),
        };
        loop {
            match self.engine {
                Engine::Fast => node.run_fast(agenda, Clock::CPU.next_edge(self.goal), end),
                Engine::Lockstep => node.run_lockstep(end),
            }
            if node.channel.load_at >= limit(node) {
                return;
            }
            node.catch_up_buses(agenda, node.now);
            node.load(&self.configs[number], self.image);
            *agenda = Agenda::of(node);
        }
    }
}

impl Node {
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
    fn run_fast(&mut self, agenda: &mut Agenda, goal: u64, end: impl Fn(&Node) -> Time) {
        loop {
            let (bus_time, channel_time) = (agenda.bus_time(), agenda.channel_time(self));
            let (now, limit) = (bus_time.min(channel_time), end(self));
            let cycle = Clock::CPU.next_edge(now.min(limit));
            if self.run_cpus(agenda, cycle, goal) {
                continue;
            } else if now >= limit {
                self.now = limit;
                return;
            }
            let mut touched = 0;
            for (bus, edge) in self.buses.iter_mut().zip(agenda.buses) {
                if Clock::DYNABUS.time(edge) == now {
                    bus.catch_up(edge, &mut self.cpus, agenda.requesters[bus.id as usize]);
                    touched |= bus.parties();
                    bus.tick(edge, &mut self.cpus);
                }
            }
            if now == channel_time {
                // A memory error in a transfer stops its CPU, which withdraws its packet.
                if members(agenda.senders).any(|sender| self.cpus[sender].memory.has_errors()) {
                    self.catch_up_buses(agenda, now + Time::INSTANT);
                }
                touched |= self.channel.act(now, &mut self.cpus);
                agenda.review_controllers(self);
            }
            members(touched).for_each(|number| agenda.review_cpu(self, number, cycle));
            agenda.review_buses(self);
            self.now = now;
        }
    }

    /// Gives the CPUs their turns before the cycle `limit`. It ends early, and says so, after a step
    /// that may have moved the next event of a device or the end of the run.
    #[inline]
    fn run_cpus(&mut self, agenda: &mut Agenda, limit: u64, goal: u64) -> bool {
        loop {
            let (first, cycle) = agenda.cpus.first();
            if cycle >= limit {
                return false;
            }
            if matches!(self.cpus[first].outq, Outq::Full { .. }) {
                self.catch_up_buses(agenda, Clock::CPU.time(cycle) + Time::INSTANT);
            }
            let cpu = &mut self.cpus[first];
            let goes_on = cpu.just_goes_on(cycle);
            let reach = if goes_on { Reach::Nothing } else { cpu.step(cycle, &mut self.channel) };
            if reach == Reach::Nothing {
                let safe = limit.min(agenda.cpus.earliest_except(first) + LOOKAHEAD);
                let likely = agenda.expected(self, first, cycle).min(goal);
                self.cpus[first].run_ahead(safe, likely);
            }
            agenda.review_cpu(self, first, cycle);
            if reach == Reach::Controllers {
                agenda.review_controllers(self);
                return true;
            } else if reach != Reach::Nothing || self.cpus[first].is_stopped() {
                agenda.review_buses(self);
                return true;
            }
        }
    }

    /// Lets one CPU go on with its guess for `stride` cycles, out of its turn. Says if one could.
    pub(crate) fn guess_further(&mut self, agenda: &mut Agenda, stride: u64, goal: u64) -> bool {
        for number in 0..self.cpus.len() {
            let cycle = agenda.cpus.of(number);
            if cycle < goal && self.cpus[number].just_goes_on(cycle) {
                let likely = agenda.expected(self, number, cycle).min(goal).min(cycle + stride);
                if self.cpus[number].guess_further(likely) {
                    agenda.review_cpu(self, number, cycle);
                    return true;
                }
            }
        }
        false
    }

    /// Brings a bus that has been left to its refusals up to `time`.
    pub(crate) fn catch_up_buses(&mut self, agenda: &Agenda, time: Time) {
        for (bus, requesters) in self.buses.iter_mut().zip(agenda.requesters) {
            bus.catch_up(Clock::DYNABUS.next_edge(time), &mut self.cpus, requesters);
        }
    }

    /// The time of the very first thing that will happen, unless the host steps in.
    pub(crate) fn next_action(&self) -> Time {
        let mut agenda = Agenda::of(self);
        agenda.buses = self.buses.each_ref().map(|bus| bus.next_edge(&self.cpus, agenda.senders));
        agenda.next_action(self)
    }
}
