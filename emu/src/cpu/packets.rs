//! The microcode's side of the Dynabus: SEND fills the OUTQ, and the bus receive table says where
//! to empty the INQs.
//!
//! Bartlett ("A NonStop Kernel", 1981) gives the checks and the table's job. The operands of SEND
//! and the table's layout are ours.

use std::cmp::Ordering;

use t16_isa::system::{BUS_RECEIVE_TABLE, PACKET_BUFFERS};
use t16_isa::{Op, Space, timing};

use super::{Activity, Cpu, Deed, Exception, Outcome, Service};
use crate::dynabus::{Bus, BusId, DATA_WORDS, Inq, Outq, PACKET_WORDS, Packet};

/// The operands of SEND, by depth in the register stack.
const COUNT: u8 = 0;
const ADDRESS_LOW: u8 = 1;
const ADDRESS_HIGH: u8 = 2;
const TIMEOUT: u8 = 3;
const SEQUENCE: u8 = 4;
const ROUTE: u8 = 5;

/// Bits of the route operand. Its low four bits are the receiver.
const UNSEQUENCED: u16 = 0o100000;
const BY_BUS_Y: u16 = 0o400;

const CYCLES_IN_A_MICROSECOND: u64 = 10;

/// The high byte of a bus interrupt's parameter. The low byte is the sender.
#[derive(Clone, Copy)]
enum Arrival {
    /// The count in the bus receive table has run out.
    Complete = 0,
    Unsequenced = 1,
    BadChecksum = 2,
    Misrouted = 3,
    OutOfSequence = 4,
    /// The table has no room for the packet.
    Unexpected = 5,
}

fn physical(high: u16, low: u16) -> u32 {
    u32::from(high) << 16 | u32::from(low)
}

impl Cpu {
    fn send_address(&self) -> u32 {
        physical(self.registers.get(ADDRESS_HIGH), self.registers.get(ADDRESS_LOW))
    }

    /// Whether it is in SEND, or waits its turn for one.
    #[inline]
    pub(crate) fn is_sending(&self) -> bool {
        matches!(self.activity, Activity::Sending { .. }) || self.deferred == Some(Op::Send)
    }

    /// If it is sending to this CPU: about the first cycle, after `now`, at which a packet arrives.
    #[inline]
    pub(crate) fn packet_for(&self, receiver: &Cpu, buses: &[Bus; 2], now: u64) -> Option<u64> {
        /// For a poll, the question and the words.
        const ON_THE_BUS: u64 = 27;
        const FILL: u64 = timing::PACKET_FILL as u64;
        let route = self.registers.get(ROUTE);
        let bus = usize::from(route & BY_BUS_Y != 0);
        match self.outq {
            _ if route as u8 & 15 != receiver.number => None,
            _ if matches!(receiver.inqs[bus], Inq::Full(_)) => None,
            Outq::Empty => Some(self.cycle + FILL + ON_THE_BUS),
            Outq::Full { from, .. } => Some(from.max(now) + ON_THE_BUS),
            Outq::Transferring => buses[bus].delivery_cycle(),
            Outq::Sent => {
                (self.registers.get(COUNT) > DATA_WORDS as u16).then_some(now + FILL + ON_THE_BUS)
            }
        }
    }

    /// SEND, up to the point where its next packet waits in the OUTQ.
    pub(super) fn send(&mut self) -> Outcome {
        let [count, timeout, sequence, route] =
            [COUNT, TIMEOUT, SEQUENCE, ROUTE].map(|depth| self.registers.get(depth));
        let address = self.send_address();
        if !self.memory.holds(address, u32::from(count)) {
            return Err(Exception::Illegal);
        }
        if count == 0 {
            self.end_send(Ordering::Equal);
            return Ok(());
        }
        let mut data = [0; DATA_WORDS];
        for (word, from) in data.iter_mut().zip(address..address + u32::from(count)) {
            *word = self.read_physical(from)?;
        }
        self.cycle += u64::from(timing::PACKET_FILL);
        if std::mem::take(&mut self.continuing) {
            self.cycle -= u64::from(Op::Send.instruction().cycles());
        }
        let receiver = route as u8 & 15;
        let packet = Packet::new(self.number, receiver, route & UNSEQUENCED != 0, sequence, data);
        let bus = if route & BY_BUS_Y != 0 { BusId::Y } else { BusId::X };
        self.outq = Outq::Full { bus, packet, from: self.cycle };
        self.bus_requests.record(|| (self.cycle, Some(bus)));
        let deadline = self.cycle + u64::from(timeout) * CYCLES_IN_A_MICROSECOND;
        self.activity = Activity::Sending { deadline };
        self.tell_of_step(Deed::Send(address));
        Ok(())
    }

    /// The step of a CPU that waits in SEND. The operands keep the progress and the time left, so
    /// the instruction can start again after an interrupt.
    pub(super) fn attend_send(&mut self, deadline: u64, service: Option<Service>) {
        let sent = self.outq == Outq::Sent;
        let late = self.cycle >= deadline;
        if let (Some(Service::Drain(bus)), false) = (service, sent || late) {
            return self.drain(bus);
        }
        let left = deadline.saturating_sub(self.cycle) / CYCLES_IN_A_MICROSECOND;
        self.registers.change(|r| r.set(TIMEOUT, left as u16));
        self.empty_outq();
        self.cycle += 1;
        (self.activity, self.continuing) = (Activity::Running, true);
        if sent {
            let words = self.registers.get(COUNT).min(DATA_WORDS as u16);
            let address = self.send_address().wrapping_add(u32::from(words));
            self.registers.change(|r| {
                r.set(COUNT, r.get(COUNT) - words);
                r.set(ADDRESS_HIGH, (address >> 16) as u16);
                r.set(ADDRESS_LOW, address as u16);
                r.set(SEQUENCE, r.get(SEQUENCE).wrapping_add(1));
            });
            if self.registers.get(COUNT) == 0 {
                self.end_send(Ordering::Equal);
            }
        } else if late {
            self.end_send(Ordering::Less);
        }
    }

    /// Frees the OUTQ, which withdraws a packet that no bus has taken.
    pub(super) fn empty_outq(&mut self) {
        if let Outq::Full { .. } = std::mem::replace(&mut self.outq, Outq::Empty) {
            self.bus_requests.record(|| (self.cycle, None));
        }
    }

    fn end_send(&mut self, condition: Ordering) {
        self.registers.rp = self.registers.rp.wrapping_sub(ROUTE + 1) & 7;
        self.registers.condition = condition.into();
        self.continuing = false;
        self.complete();
    }

    /// Empties a full INQ into memory, and interrupts if software has anything to do.
    pub(super) fn drain(&mut self, bus: BusId) {
        self.cycle += u64::from(timing::PACKET_DRAIN);
        let emptied = Inq::Empty { from: self.cycle };
        let Inq::Full(packet) = std::mem::replace(&mut self.inqs[bus as usize], emptied) else {
            return;
        };
        self.in_microcode(|cpu| {
            let Some(arrival) = cpu.accept(&packet)? else { return Ok(()) };
            if !matches!(arrival, Arrival::Complete) {
                let buffer = PACKET_BUFFERS + bus as u16 * PACKET_WORDS as u16;
                cpu.with_core(|core| core.write_words(Space::SystemData, buffer, &packet.0))?;
            }
            cpu.request(bus.interrupt(), (arrival as u16) << 8 | u16::from(packet.sender()));
            Ok(())
        });
        self.tell_of_step(Deed::Drain(bus, packet));
    }

    /// Checks a packet, and stores it if it is the next of its sender's transfer.
    fn accept(&mut self, packet: &Packet) -> Outcome<Option<Arrival>> {
        if packet.receiver() != self.number {
            return Ok(Some(Arrival::Misrouted));
        } else if !packet.is_intact() {
            return Ok(Some(Arrival::BadChecksum));
        } else if packet.is_unsequenced() {
            return Ok(Some(Arrival::Unsequenced));
        }
        let entry = BUS_RECEIVE_TABLE + 4 * u16::from(packet.sender());
        let [high, low, count, sequence] =
            self.with_core(|core| core.read_words(Space::SystemData, entry))?;
        let (address, words) = (physical(high, low), count.min(DATA_WORDS as u16));
        if count == 0 || !self.memory.holds(address, u32::from(words)) {
            return Ok(Some(Arrival::Unexpected));
        } else if packet.sequence() != sequence {
            return Ok(Some(Arrival::OutOfSequence));
        }
        let end = address + u32::from(words);
        self.memory.write_block(address, &packet.data()[..usize::from(words)]);
        let next = [(end >> 16) as u16, end as u16, count - words, sequence.wrapping_add(1)];
        self.with_core(|core| core.write_words(Space::SystemData, entry, &next))?;
        Ok((count == words).then_some(Arrival::Complete))
    }
}
