//! What a bus controller will do next, and a short cut through its refusals.
//!
//! While every packet waits for a receiver that is not ready, the controller goes round and round,
//! and changes nothing but its own state and counts. So the fast scheduler leaves it behind, and has
//! it catch up when a packet may go, or before a sender withdraws one. That gives the same state,
//! because a request and an emptied INQ carry the cycle from which they hold.

use super::{Bus, Inq, Outq, PACKET_WORDS, State};
use crate::cpu::{Activity, Cpu, NEVER};
use crate::members;
use crate::time::Clock;

/// In all of these, `senders` has a bit for each of the node's CPUs that may have a packet for this bus.
impl Bus {
    /// Each CPU that requests this bus, with the first edge at which a poll would find it.
    #[inline]
    fn requests<'a>(&self, cpus: &'a [Cpu], senders: u16) -> impl Iterator<Item = (&'a Cpu, u64)> {
        let cpus = members(senders).map(|number| &cpus[number]);
        cpus.filter_map(|cpu| Some((cpu, Clock::DYNABUS.next_edge(self.request(cpu)?))))
    }

    /// The first edge at which [`Bus::tick`] does anything, unless a CPU changes its OUTQ before.
    #[inline]
    pub(crate) fn next_edge(&self, cpus: &[Cpu], senders: u16) -> u64 {
        match self.state {
            State::Poll { from, first } => {
                let (mut earliest, round) = (NEVER, cpus.len() as u64);
                for (sender, requested) in self.requests(cpus, senders) {
                    let poll = from + turn(sender, first, round);
                    earliest = earliest.min(poll_of_request(poll, requested, round));
                }
                earliest
            }
            State::Ask { at, .. } => at,
            State::Transfer { start, .. } => start + PACKET_WORDS as u64,
            State::Failed => NEVER,
        }
    }

    /// No transfer begins or ends before this edge. Polls and refusals may come sooner.
    #[inline]
    pub(crate) fn next_useful_edge(&self, cpus: &[Cpu], senders: u16) -> u64 {
        let round = cpus.len() as u64;
        let (mut first_poll, mut first_hope) = (NEVER, NEVER);
        match self.state {
            State::Poll { from, first } if !self.events.is_enabled() => {
                for (sender, requested) in self.requests(cpus, senders) {
                    let poll = from + turn(sender, first, round);
                    first_poll = first_poll.min(poll_of_request(poll, requested, round));
                    // The question follows the poll. Refusals of others can only delay both.
                    let question = poll.max(requested) + 1;
                    first_hope = first_hope.min(question.max(self.welcome(sender, cpus)));
                }
                first_hope.max(first_poll.saturating_add(1))
            }
            _ => self.next_edge(cpus, senders),
        }
    }

    /// The first edge at which a sender's receiver may be ready, unless it empties its INQ.
    #[inline]
    fn welcome(&self, sender: &Cpu, cpus: &[Cpu]) -> u64 {
        let Outq::Full { packet, .. } = &sender.outq else { return NEVER };
        let Some(receiver) = cpus.get(usize::from(packet.receiver())) else { return NEVER };
        match receiver.inqs[self.id as usize] {
            _ if receiver.is_stopped() => NEVER,
            _ if receiver.activity() == Activity::PoweredOff => 0,
            Inq::Empty { from } => Clock::DYNABUS.next_edge(Clock::CPU.time(from)),
            Inq::Full(_) => NEVER,
        }
    }

    /// Takes the edges before `until`, which must not be later than [`Bus::next_useful_edge`].
    #[inline]
    pub(crate) fn catch_up(&mut self, until: u64, cpus: &mut [Cpu], senders: u16) {
        loop {
            let edge = self.next_edge(cpus, senders);
            if edge >= until {
                return;
            }
            let asked = self.state;
            self.tick(edge, cpus);
            if let State::Ask { sender, .. } = asked {
                self.skip_rounds(sender, until, cpus, senders);
            }
        }
    }

    /// From one refusal of a sender to its next, the controller polls each CPU and asks for each
    /// that waits. All of that counts as arbitration.
    fn skip_rounds(&mut self, refused: u8, until: u64, cpus: &[Cpu], senders: u16) {
        let State::Poll { from, first } = self.state else { return };
        if until <= from + cpus.len() as u64 {
            return;
        }
        let (mut waiting, mut end) = (0u16, until);
        for (cpu, requested) in self.requests(cpus, senders) {
            if requested <= from { waiting |= 1 << cpu.number } else { end = end.min(requested) }
        }
        if waiting & 1 << refused != 0 {
            let refusals = u64::from(waiting.count_ones());
            let round = cpus.len() as u64 + refusals;
            let rounds = end.saturating_sub(from) / round;
            self.stats.refusals += rounds * refusals;
            self.stats.arbitration += Clock::DYNABUS.time(rounds * round);
            self.state = State::Poll { from: from + rounds * round, first };
        }
    }
}

/// How many of a round's CPUs are polled before this one.
#[inline]
fn turn(cpu: &Cpu, first: u8, round: u64) -> u64 {
    u64::from(cpu.number) + if cpu.number < first { round } else { 0 } - u64::from(first)
}

/// Of the polls that come round from the edge `poll`, the first that finds a request.
#[inline]
fn poll_of_request(poll: u64, requested: u64, round: u64) -> u64 {
    requested.checked_sub(poll).map_or(poll, |late| poll + late.next_multiple_of(round))
}
