//! The lock manager's messages, as the wire shows them. docs/locks.md gives their layout.

use std::collections::BTreeSet;

use t16_emu::{Machine, Time};

use super::agent::LockId;
use super::wire::{self, Packet};
use super::{Mode, Scenario};

pub(super) const LOCK_FACILITY: u8 = 2;
/// The connection manager's.
const HEADER_BYTES: usize = 12;
const MODES_WORD: usize = 4;
const NODE_WORD: usize = 7;
const NAME_WORD: usize = 22;

// Functions.
const NEW_LOCK: u8 = 1;
const GRANTED: u8 = 2;
const CONVERT: u8 = 7;
const RESEND: u8 = 9;
const LOWERED: u8 = 12;
const RELOCK: u8 = 13;
/// These are about a search for deadlock, and name no lock.
const TIMESTAMPS: [u8; 2] = [16, 17];

/// From 1.
const FUNCTIONS: [&str; 26] = [
    "request",
    "granted",
    "dequeue",
    "remove directory entry",
    "blocking",
    "queued",
    "convert to",
    "manage it yourself",
    "send it to node",
    "refused",
    "cancel",
    "lowered to",
    "lock again",
    "locked again",
    "value block",
    "timestamp wanted",
    "timestamp",
    "search from holder",
    "search from waiter",
    "confirm arc",
    "confirm waiter",
    "victim",
    "search again",
    "keep",
    "kept",
    "forget",
];

#[derive(Clone, Debug)]
pub struct Message {
    pub time: Time,
    pub from: usize,
    pub to: usize,
    pub label: String,
}

struct Text<'a> {
    function: u8,
    body: &'a [u8],
}

impl Text<'_> {
    fn of(packet: &Packet) -> Option<Text<'_>> {
        let (&[.., facility, function, _, _], body) =
            packet.text.split_first_chunk::<HEADER_BYTES>()?;
        (facility == LOCK_FACILITY).then_some(Text { function, body })
    }

    fn word(&self, index: usize) -> u16 {
        self.body.as_chunks().0.get(index).map_or(0, |&pair| u16::from_be_bytes(pair))
    }

    fn lock(&self) -> (usize, LockId) {
        (self.word(0).into(), LockId::from(self.word(1)) << 16 | LockId::from(self.word(2)))
    }

    fn name(&self) -> Option<&[u8]> {
        let (&length, name) = self.body.get(2 * NAME_WORD..)?.split_first()?;
        name.get(..length.into()).filter(|_| matches!(self.function, NEW_LOCK | RELOCK))
    }

    fn label(&self) -> String {
        let verb = FUNCTIONS.get(usize::from(self.function).wrapping_sub(1)).unwrap_or(&"unknown");
        let [granted, requested] =
            self.word(MODES_WORD).to_be_bytes().map(|mode| Mode(mode.into()));
        let name = String::from_utf8_lossy(self.name().unwrap_or_default());
        match self.function {
            NEW_LOCK => format!("{verb} {requested} on {name}"),
            RELOCK => format!("{verb}: {name}"),
            GRANTED | LOWERED => format!("{verb} {granted}"),
            CONVERT => format!("{verb} {requested}"),
            RESEND => format!("{verb} {}", self.word(NODE_WORD)),
            _ => verb.to_string(),
        }
    }
}

/// Picks out the messages that are about a scenario's locks.
pub(super) struct Tap<'a> {
    names: BTreeSet<&'a [u8]>,
    /// Each with its node. A request that is refused has an ID too, which only the wire shows.
    pub locks: BTreeSet<(usize, LockId)>,
    /// A port may have to send a packet more than once.
    seen: BTreeSet<(usize, usize, Vec<u8>)>,
    messages: Vec<Message>,
    names_a_lock: bool,
}

impl<'a> Tap<'a> {
    pub fn attach(scenario: &'a Scenario, machine: &mut Machine) -> Tap<'a> {
        wire::take_packets(machine);
        Tap {
            names: scenario.locks.iter().map(|lock| lock.resource.as_bytes()).collect(),
            locks: BTreeSet::new(),
            seen: BTreeSet::new(),
            messages: Vec::new(),
            names_a_lock: false,
        }
    }

    /// Gives the time of the last message that has yet to be taken.
    pub fn listen(&mut self, machine: &mut Machine) -> Option<Time> {
        for packet @ Packet { time, from, to, .. } in &wire::take_packets(machine) {
            let Some(text) = Text::of(packet) else { continue };
            if text.name().is_some_and(|name| self.names.contains(name)) {
                self.locks.insert(text.lock());
            }
            let is_ours = self.locks.contains(&text.lock());
            self.names_a_lock |= is_ours;
            if (is_ours || TIMESTAMPS.contains(&text.function))
                && self.seen.insert((*from, *to, packet.text.clone()))
            {
                self.messages.push(Message {
                    time: *time,
                    from: *from,
                    to: *to,
                    label: text.label(),
                });
            }
        }
        self.messages.last().map(|last| last.time)
    }

    /// Timestamps alone are taken to be for other programs' locks.
    pub fn take(&mut self) -> Vec<Message> {
        self.seen.clear();
        let messages = std::mem::take(&mut self.messages);
        if std::mem::take(&mut self.names_a_lock) { messages } else { Vec::new() }
    }
}
