//! The host's memory as the port reaches it: through page tables, in queues and in named buffers.
//!
//! Nothing in it is trusted. Every address is checked, and every operation has a bounded length.

use serde::{Deserialize, Serialize};
use t16_isa::PAGE_WORDS;
use t16_isa::system::MapEntry;

use super::layout::{
    BACKWARD, BLOCK_WORDS, DESCRIPTOR_VALID, DESCRIPTOR_WORDS, FORWARD, INTERLOCK, PARAMETERS,
    Queue, entry, status,
};
use super::transfer::Place;
use crate::channel::Status;
use crate::cpu::{Cpu, Deed};
use crate::time::Time;

const PAGE_BYTES: u64 = 2 * PAGE_WORDS as u64;
const SPACE_WORDS: u32 = 1 << 16;

/// Why a step of the microcode did not end.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Hitch {
    /// The host holds an interlock. The step has had no effect, and is tried again.
    Interlocked,
    /// The port stops with this status.
    Fatal(Status),
}

pub(crate) type Step<T = ()> = Result<T, Hitch>;

pub(crate) const CORRUPT: Hitch = Hitch::Fatal(Status::CORRUPT_QUEUE);
const MEMORY_ERROR: Hitch = Hitch::Fatal(Status::MEMORY_ERROR);

/// What START gives the port, and what it then reads from the queue block.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Setup {
    /// A physical address. The others are translated through it.
    pub page_table: u32,
    pub block: u16,
    pub datagram_words: u16,
    pub message_words: u16,
    pub descriptor_table: u16,
    pub descriptors: u16,
    /// In units of 10 ms.
    pub sanity_time: u16,
}

impl Setup {
    /// The bytes of text that an entry of this free queue can hold.
    pub(super) fn room(&self, free: Queue) -> usize {
        let words =
            if free == Queue::MessageFree { self.message_words } else { self.datagram_words };
        2 * usize::from(words - entry::TEXT)
    }

    /// Reads a word of the port's space for a debugger, with no effect on the machine.
    pub fn peek(&self, cpu: &Cpu, address: u16) -> Option<u16> {
        let (page, offset) = (address / PAGE_WORDS as u16, address % PAGE_WORDS as u16);
        let map_entry = cpu.memory.peek_physical(self.page_table.checked_add(page.into())?)?;
        cpu.memory.peek_physical(page_start(map_entry)? + u32::from(offset))
    }
}

fn page_start(map_entry: u16) -> Option<u32> {
    let entry = MapEntry::from_bits_truncate(map_entry);
    (!entry.contains(MapEntry::ABSENT)).then(|| u32::from(entry.page()) * PAGE_WORDS as u32)
}

/// A byte of the pages that a row of map entries names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Mapped {
    /// The physical address of the first entry.
    map: u32,
    byte: u64,
}

/// For a debugger: which packet this is, and where its text or data lies in one host's memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Text {
    pub from: u8,
    pub to: u8,
    pub opcode: u8,
    /// The CRC of the packet's body, which is the same at both ends.
    pub check: u32,
    pub bytes: usize,
    start: Mapped,
}

impl Text {
    /// The physical word that holds one of its bytes.
    pub fn word_of(&self, byte: usize, cpu: &Cpu) -> Option<u32> {
        let byte = self.start.byte + byte as u64;
        let map_entry =
            cpu.memory.peek_physical(self.start.map.checked_add((byte / PAGE_BYTES) as u32)?)?;
        Some(page_start(map_entry)? + (byte % PAGE_BYTES / 2) as u32)
    }
}

pub(crate) struct Host<'a> {
    pub cpu: &'a mut Cpu,
    pub now: Time,
    pub setup: Setup,
    /// The step has left something for the driver, such as an entry on an empty response queue.
    pub must_interrupt: bool,
}

impl Host<'_> {
    fn physical(&mut self, address: u32) -> Step<u16> {
        if !self.cpu.memory.holds(address, 1) {
            return Err(MEMORY_ERROR);
        }
        self.cpu.read_physical(address).map_err(|_| MEMORY_ERROR)
    }

    /// The physical address of the word that holds a byte.
    fn translate(&mut self, at: Mapped) -> Step<u32> {
        let map_entry = self.physical(at.map.saturating_add((at.byte / PAGE_BYTES) as u32))?;
        let start = page_start(map_entry).filter(|&it| self.cpu.memory.holds(it, 1));
        Ok(start.ok_or(MEMORY_ERROR)? + (at.byte % PAGE_BYTES / 2) as u32)
    }

    /// `words` words that begin `offset` beyond `base` in the port's own space.
    pub fn own(&self, base: u16, offset: u16, words: usize) -> Step<Mapped> {
        let first = u32::from(base) + u32::from(offset);
        if first as usize + words > SPACE_WORDS as usize {
            return Err(CORRUPT);
        }
        Ok(Mapped { map: self.setup.page_table, byte: 2 * u64::from(first) })
    }

    pub fn read(&mut self, base: u16, offset: u16) -> Step<u16> {
        let address = self.translate(self.own(base, offset, 1)?)?;
        self.physical(address)
    }

    pub fn read_words<const N: usize>(&mut self, base: u16, offset: u16) -> Step<[u16; N]> {
        let mut words = [0; N];
        for (word, offset) in words.iter_mut().zip(offset..) {
            *word = self.read(base, offset)?;
        }
        Ok(words)
    }

    pub fn write(&mut self, base: u16, offset: u16, words: &[u16]) -> Step {
        for (&word, offset) in words.iter().zip(offset..) {
            let address = self.translate(self.own(base, offset, 1)?)?;
            self.cpu.memory.write_physical(address, word);
        }
        Ok(())
    }

    pub fn read_bytes(&mut self, mut at: Mapped, count: usize) -> Step<Vec<u8>> {
        let mut bytes = Vec::with_capacity(count + 1);
        while bytes.len() < count {
            let in_page = (count - bytes.len()).min((PAGE_BYTES - at.byte % PAGE_BYTES) as usize);
            let (first, skipped) = (self.translate(at)?, at.byte as usize % 2);
            for word in 0..(skipped + in_page).div_ceil(2) as u32 {
                let pair = self.physical(first + word)?.to_be_bytes();
                bytes.extend(&pair[if word == 0 { skipped } else { 0 }..]);
            }
            at.byte += in_page as u64;
        }
        bytes.truncate(count);
        Ok(bytes)
    }

    pub fn write_bytes(&mut self, mut at: Mapped, mut bytes: &[u8]) -> Step {
        while !bytes.is_empty() {
            let address = self.translate(at)?;
            let mut count = bytes.len().min((PAGE_BYTES - at.byte % PAGE_BYTES) as usize) & !1;
            if count == 0 || at.byte % 2 == 1 {
                let mut pair = self.physical(address)?.to_be_bytes();
                (pair[at.byte as usize % 2], count) = (bytes[0], 1);
                self.cpu.memory.write_physical(address, u16::from_be_bytes(pair));
            } else {
                let pairs = bytes[..count].as_chunks().0.iter();
                let words: Vec<u16> = pairs.map(|&pair| u16::from_be_bytes(pair)).collect();
                self.cpu.memory.write_block(address, &words);
            }
            (at.byte, bytes) = (at.byte + count as u64, &bytes[count..]);
        }
        Ok(())
    }

    /// Tells a debugger's probe that so many bytes of a packet have just been read or written.
    pub fn tell(
        &mut self,
        deed: fn(Text) -> Deed,
        packet: (u8, u8, u8, &[u8]),
        start: Mapped,
        bytes: usize,
    ) {
        if self.cpu.is_observed() {
            let (from, to, opcode, body) = packet;
            let check = crc32fast::hash(body);
            self.cpu.tell(self.now, deed(Text { from, to, opcode, check, bytes, start }));
        }
    }

    /// The setup with the queue block's parameters.
    pub fn read_parameters(&mut self) -> Step<Setup> {
        let [datagram_words, message_words, descriptor_table, descriptors, sanity_time] =
            self.read_words(self.setup.block, PARAMETERS)?;
        self.own(descriptor_table, 0, usize::from(descriptors) * usize::from(DESCRIPTOR_WORDS))?;
        if datagram_words.min(message_words) < entry::LEAST_WORDS {
            return Err(CORRUPT);
        }
        Ok(Setup {
            datagram_words,
            message_words,
            descriptor_table,
            descriptors,
            sanity_time,
            ..self.setup
        })
    }

    /// Where `length` bytes of a named buffer begin, or the status that refuses them.
    pub(super) fn buffer(&mut self, place: Place, length: u32) -> Step<Result<Mapped, u8>> {
        if place.index >= self.setup.descriptors {
            return Ok(Err(status::BAD_BUFFER_NAME));
        }
        let [first, key, size_high, size_low, map_high, map_low] =
            self.read_words(self.setup.descriptor_table, place.index * DESCRIPTOR_WORDS)?;
        let (size, offset) = (doubleword(size_high, size_low), u64::from(place.offset));
        Ok(if first & DESCRIPTOR_VALID == 0 || key != place.key {
            Err(status::BAD_BUFFER_NAME)
        } else if offset + u64::from(length) > u64::from(size) {
            Err(status::BAD_BUFFER_LENGTH)
        } else {
            let byte = u64::from(first) % PAGE_BYTES + offset;
            Ok(Mapped { map: doubleword(map_high, map_low), byte })
        })
    }

    /// The address of a queue's header, unless the host holds its interlock.
    pub fn header(&mut self, queue: Queue) -> Step<u16> {
        let header = self.setup.block + queue.offset();
        if self.read(header, INTERLOCK)? == 0 { Ok(header) } else { Err(Hitch::Interlocked) }
    }

    /// Follows a link, which must lead to the header or an entry, and be answered by the other.
    fn follow(&mut self, header: u16, from: u16, link: u16) -> Step<u16> {
        let to = self.read(from, link)?;
        let is_in_block = to.wrapping_sub(self.setup.block) < BLOCK_WORDS;
        let is_stray = to != header && (is_in_block || to == from);
        // A wild link is the queue's fault, wherever it leads.
        match self.read(to, FORWARD + BACKWARD - link) {
            Ok(back) if back == from && !is_stray => Ok(to),
            Err(hitch) if self.cpu.is_stopped() => Err(hitch),
            _ => Err(CORRUPT),
        }
    }

    /// Takes the first entry of a queue.
    pub fn remove(&mut self, queue: Queue) -> Step<Option<u16>> {
        let header = self.header(queue)?;
        let first = self.follow(header, header, FORWARD)?;
        if first == header {
            return Ok(None);
        }
        let second = self.follow(header, first, FORWARD)?;
        self.write(header, FORWARD, &[second])?;
        self.write(second, BACKWARD, &[header])?;
        Ok(Some(first))
    }

    /// Puts an entry at the end of a queue.
    pub fn insert(&mut self, queue: Queue, entry: u16) -> Step {
        let header = self.header(queue)?;
        let last = self.follow(header, header, BACKWARD)?;
        self.write(entry, FORWARD, &[header, last])?;
        self.write(last, FORWARD, &[entry])?;
        self.write(header, BACKWARD, &[entry])?;
        self.must_interrupt |= queue == Queue::Response && last == header;
        Ok(())
    }

    /// Takes a free entry, which [`respond`](Self::respond) can then queue at this same instant.
    pub fn take_free(&mut self, free: Queue) -> Step<Option<u16>> {
        self.header(Queue::Response)?;
        self.remove(free)
    }

    /// Queues a response, whose first four bytes are the port, the status, the opcode and flags.
    pub fn respond(&mut self, entry: u16, head: [u8; 4], body: &[u16]) -> Step {
        self.write_bytes(self.own(entry, entry::PORT_AND_STATUS, 2)?, &head)?;
        self.write(entry, entry::BODY, body)?;
        self.insert(Queue::Response, entry)
    }
}

pub(super) fn doubleword(high: u16, low: u16) -> u32 {
    u32::from(high) << 16 | u32::from(low)
}
