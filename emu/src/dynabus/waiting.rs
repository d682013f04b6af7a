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

/// In all of these, `senders` has a bit for each of the node's CPUs that may have a packet.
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
                let round = cpus.len() as u64;
                let polled_at = |(cpu, requested): (&Cpu, u64)| {
                    let turn = u64::from(cpu.number) + round - u64::from(first);
                    let first_poll = from + if turn < round { turn } else { turn - round };
                    match requested.checked_sub(first_poll) {
                        Some(late) => first_poll + late.next_multiple_of(round),
                        None => first_poll,
                    }
                };
                self.requests(cpus, senders).map(polled_at).min().unwrap_or(NEVER)
            }
            State::Ask { at, .. } => at,
            State::Transfer { start, .. } => start + PACKET_WORDS as u64,
            State::Failed => NEVER,
        }
    }

    /// As [`Bus::next_edge`], but it passes over edges that can lead only to refusals.
    #[inline]
    pub(crate) fn next_useful_edge(&self, cpus: &[Cpu], senders: u16) -> u64 {
        if matches!(self.state, State::Transfer { .. }) || self.events.is_enabled() {
            return self.next_edge(cpus, senders);
        }
        let hope = |(sender, requested): (&Cpu, u64)| {
            let Outq::Full { packet, .. } = &sender.outq else { return None };
            let receiver =
                cpus.get(usize::from(packet.receiver())).filter(|it| !it.is_stopped())?;
            match receiver.inqs[self.id as usize] {
                _ if receiver.activity() == Activity::PoweredOff => Some(requested),
                // The poll comes one edge before the question.
                Inq::Empty { from } => Some(
                    requested
                        .max(Clock::DYNABUS.next_edge(Clock::CPU.time(from)).saturating_sub(1)),
                ),
                Inq::Full(_) => None,
            }
        };
        let first_hope = self.requests(cpus, senders).filter_map(hope).min();
        first_hope.map_or(NEVER, |edge| edge.max(self.next_edge(cpus, senders)))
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
