//! When each part of a node next acts, so that the fast scheduler asks only those that have changed.
//!
//! The host may change anything between runs, so an agenda lasts for one.

use crate::config::MOST_CPUS;
use crate::cpu::NEVER;
use crate::dynabus::Outq;
use crate::members;
use crate::node::Node;
use crate::time::{Clock, Time};

/// Two threads never write to one cache line of agendas.
#[repr(align(128))]
pub(crate) struct Agenda {
    /// The cycle of each CPU's next step.
    pub cpus: Turns,
    /// The next edge at which each bus must be attended to.
    pub buses: [u64; 2],
    /// The first event of any controller, and of those that each CPU owns.
    controllers: Time,
    by_owner: [Time; MOST_CPUS],
    /// A bit for each CPU that is in SEND, or waits its turn for one.
    pub senders: u16,
    /// For each bus, those of them that may request it.
    pub requesters: [u16; 2],
}

/// A knock-out tournament, in which the earliest cycle wins, and then the lowest number. An entry is
/// the cycle with the CPU's number below it. The winner of entries 2n and 2n + 1 is entry n.
pub(crate) struct Turns {
    entries: [u64; 2 * MOST_CPUS],
    first_leaf: usize,
}

impl Turns {
    const NUMBER_BITS: u32 = MOST_CPUS.ilog2();

    fn new(cpus: usize) -> Turns {
        Turns { entries: [NEVER; _], first_leaf: cpus.next_power_of_two() }
    }

    #[inline]
    fn set(&mut self, number: usize, cycle: u64) {
        let (mut at, mut winner) =
            (self.first_leaf + number, cycle << Self::NUMBER_BITS | number as u64);
        while at > 1 {
            self.entries[at % (2 * MOST_CPUS)] = winner;
            winner = winner.min(self.entries[(at ^ 1) % (2 * MOST_CPUS)]);
            at /= 2;
        }
        self.entries[1] = winner;
    }

    /// The CPU whose turn it is, and its cycle. If none has one, the cycle is later than any run.
    #[inline]
    pub fn first(&self) -> (usize, u64) {
        (self.entries[1] as usize % MOST_CPUS, self.entries[1] >> Self::NUMBER_BITS)
    }

    pub fn of(&self, number: usize) -> u64 {
        self.entries[self.first_leaf + number] >> Self::NUMBER_BITS
    }

    /// The earliest cycle of all CPUs but this.
    #[inline]
    pub fn earliest_except(&self, number: usize) -> u64 {
        let (mut at, mut earliest) = (self.first_leaf + number, NEVER);
        while at > 1 {
            earliest = earliest.min(self.entries[(at ^ 1) % (2 * MOST_CPUS)]);
            at /= 2;
        }
        earliest >> Self::NUMBER_BITS
    }
}

impl Agenda {
    pub fn of(node: &Node) -> Agenda {
        let mut agenda = Agenda {
            cpus: Turns::new(node.cpus.len()),
            buses: [NEVER; _],
            controllers: Time::NEVER,
            by_owner: [Time::NEVER; _],
            senders: 0,
            requesters: [0; _],
        };
        let cycle = Clock::CPU.next_edge(node.now);
        (0..node.cpus.len()).for_each(|number| agenda.review_cpu(node, number, cycle));
        agenda.review_buses(node);
        agenda.review_controllers(node);
        agenda
    }

    /// To be called when a CPU has changed, and cannot act before `cycle`.
    #[inline]
    pub fn review_cpu(&mut self, node: &Node, number: usize, cycle: u64) {
        let cpu = &node.cpus[number];
        self.cpus.set(number, cpu.next_due().max(cycle));
        let others = !(1 << number);
        self.senders = self.senders & others | u16::from(cpu.is_sending()) << number;
        self.requesters = self.requesters.map(|set| set & others);
        if let Outq::Full { bus, .. } = cpu.outq {
            self.requesters[bus as usize] |= !others;
        }
    }

    #[inline]
    pub fn review_buses(&mut self, node: &Node) {
        for (number, bus) in node.buses.iter().enumerate() {
            self.buses[number] = bus.next_useful_edge(&node.cpus, self.requesters[number]);
        }
    }

    pub fn review_controllers(&mut self, node: &Node) {
        (self.controllers, self.by_owner) = (Time::NEVER, [Time::NEVER; _]);
        for controller in &node.channel.controllers {
            let (time, owner) = (controller.next_event(), usize::from(controller.owner()));
            self.controllers = self.controllers.min(time);
            self.by_owner[owner] = self.by_owner[owner].min(time);
        }
    }

    /// The next event of a controller, or arrival by the cable.
    #[inline]
    pub fn channel_time(&self, node: &Node) -> Time {
        self.controllers.min(node.channel.cable.inbound.next_arrival())
    }

    #[inline]
    pub fn bus_time(&self) -> Time {
        Clock::DYNABUS.time(self.buses[0].min(self.buses[1]))
    }

    /// When the node must next be attended to, unless the host steps in.
    pub fn next_action(&self, node: &Node) -> Time {
        let cycle = self.cpus.first().1;
        let devices = self.bus_time().min(self.channel_time(node));
        Clock::CPU.time(cycle).min(devices).min(node.channel.load_at)
    }

    /// The cycle from which a transfer or a packet is expected to reach a CPU. It is only a hint.
    #[inline]
    pub fn expected(&self, node: &Node, receiver: usize, cycle: u64) -> u64 {
        let transfer = Clock::CPU.next_edge(self.by_owner[receiver]);
        let cpu = &node.cpus[receiver];
        let arrival = |sender: usize| node.cpus[sender].packet_for(cpu, &node.buses, cycle);
        members(self.senders).filter_map(arrival).fold(transfer, u64::min)
    }
}
