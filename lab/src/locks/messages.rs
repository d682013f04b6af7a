//! The lock manager's messages, as the wire shows them.

use std::collections::BTreeSet;

use t16_emu::{Machine, Time};

use super::cast::Cast;
use super::wire::{self, Packet};

const LOCK_FACILITY: u8 = 2;
const FACILITY_BYTE: usize = 8;
const FUNCTION_BYTE: usize = 9;
const HEADER_BYTES: usize = 12;

#[derive(Clone, Debug)]
pub struct Message {
    pub time: Time,
    pub from: usize,
    pub to: usize,
    pub label: String,
}

pub(super) struct Tap {
    packets: Vec<Packet>,
}

impl Tap {
    pub fn attach(machine: &mut Machine) -> Tap {
        wire::take_packets(machine);
        Tap { packets: Vec::new() }
    }

    /// Gives the time of the last lock message since the last call.
    pub fn listen(&mut self, machine: &mut Machine) -> Time {
        let is_of_locks =
            |it: &Packet| it.text.len() > HEADER_BYTES && it.text[FACILITY_BYTE] == LOCK_FACILITY;
        self.packets.extend(wire::take_packets(machine).into_iter().filter(is_of_locks));
        self.packets.last().map_or(Time::ZERO, |last| last.time)
    }

    pub fn take_about(&mut self, cast: &Cast) -> Vec<Message> {
        let _ = cast.lock_ids();
        let mut seen = BTreeSet::new();
        let packets =
            self.packets.drain(..).filter(|it| seen.insert((it.from, it.to, it.text.clone())));
        packets
            .map(|Packet { time, from, to, text }| Message {
                time,
                from,
                to,
                label: format!("function {}", text[FUNCTION_BYTE]),
            })
            .collect()
    }
}
