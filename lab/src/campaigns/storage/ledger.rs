//! What the clients have written and read, and what each block may therefore hold.
//!
//! A block has one writer, whose serial numbers rise. So it must hold a write that was begun on it,
//! and none older than the last that was acknowledged.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

// The first word of a record of guest-os/programs/blkload.tal.
const WRITE_BEGUN: u16 = 0;
const WRITE_ENDED: u16 = 1;
const READ_BEGUN: u16 = 2;
const READ_ENDED: u16 = 3;
const READ_FAILED: u16 = 4;
pub const FINISHED: u16 = 5;

/// In place of the serial number of a block that no write could have left so.
pub const GARBLED: u16 = u16::MAX;

#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub kind: u16,
    pub client: usize,
    block: u16,
    count: u16,
    values: [u16; 2],
}

impl Entry {
    pub fn parse(words: &[u16]) -> Option<Entry> {
        let &[kind @ ..=FINISHED, client, block, count, first, second] = words else { return None };
        Some(Entry { kind, client: client.into(), block, count, values: [first, second] })
    }

    fn blocks(&self) -> Range<u16> {
        self.block..self.block + self.count
    }
}

#[derive(Default)]
struct Block {
    writer: usize,
    begun: BTreeSet<u16>,
    acknowledged: u16,
}

#[derive(Default)]
pub struct Ledger {
    blocks: BTreeMap<u16, Block>,
    /// For each client that is reading, what had been acknowledged when it began.
    floors: BTreeMap<usize, Vec<u16>>,
    last_serials: BTreeMap<usize, u16>,
    pub operations: u64,
}

impl Ledger {
    pub fn enter(&mut self, entry: Entry) -> Result<(), String> {
        let Entry { client, block, values: [value, error], .. } = entry;
        match entry.kind {
            WRITE_BEGUN => {
                self.operations += 1;
                self.last_serials.insert(client, value);
                for block in entry.blocks() {
                    let block = self.blocks.entry(block).or_default();
                    block.writer = client;
                    block.begun.insert(value);
                }
            }
            WRITE_ENDED if error != 0 => {
                return Err(format!("client {client} had error {error} in writing block {block}"));
            }
            WRITE_ENDED => entry.blocks().for_each(|block| {
                self.blocks.entry(block).or_default().acknowledged = value;
            }),
            READ_BEGUN => {
                self.operations += 1;
                let floors = entry.blocks().map(|block| self.acknowledged(block)).collect();
                self.floors.insert(client, floors);
            }
            READ_ENDED => {
                let floors = self.floors.remove(&client).unwrap_or_default();
                for ((block, found), floor) in entry.blocks().zip(entry.values).zip(floors) {
                    let read = |flaw| format!("client {client} read block {block}, which {flaw}");
                    self.check(block, found, floor).map_err(read)?;
                }
            }
            READ_FAILED => {
                return Err(format!("client {client} had error {value} in reading block {block}"));
            }
            _ => {}
        }
        Ok(())
    }

    fn acknowledged(&self, block: u16) -> u16 {
        self.blocks.get(&block).map_or(0, |it| it.acknowledged)
    }

    /// Serial number 0 is a block that has never been written.
    fn check(&self, block: u16, found: u16, floor: u16) -> Result<(), String> {
        let was_begun = self.blocks.get(&block).is_some_and(|it| it.begun.contains(&found));
        if found != 0 && !was_begun {
            Err("holds what was never written to it".into())
        } else if found < floor {
            Err(format!("holds write {found}, though write {floor} had been acknowledged"))
        } else {
            Ok(())
        }
    }

    /// Holds each block that was written to the rule, given the serial number that it has now.
    pub fn audit(&self, serial_in: impl Fn(u16) -> u16) -> Result<(), String> {
        self.blocks.iter().try_for_each(|(&block, it)| {
            let checked = self.check(block, serial_in(block), it.acknowledged);
            checked.map_err(|flaw| format!("block {block} of client {} {flaw}", it.writer))
        })
    }

    pub fn writer_of(&self, block: u16) -> Option<usize> {
        self.blocks.get(&block).map(|it| it.writer)
    }

    pub fn last_serial(&self, client: usize) -> u16 {
        self.last_serials.get(&client).copied().unwrap_or(0)
    }
}
