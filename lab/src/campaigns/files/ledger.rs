//! What the clients of guest-os/programs/fileload.tal have done, and what each may therefore see.

use std::collections::{BTreeMap, BTreeSet};

const NO_SUCH_FILE: u16 = 11;
const IN_USE: u16 = 12;
const OVER_QUOTA: u16 = 42;
const DISC_FULL: u16 = 43;
const OPEN_LOST: u16 = 60;
const MISCOUNTED: u16 = 255;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    ChangeBegun,
    ChangeEnded,
    ReadBegun,
    ReadEnded,
    CountBegun,
    CountEnded,
    EntryBegun,
    EntryEnded,
    CallFailed,
    Started,
    Finished,
}

#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub kind: Kind,
    pub client: usize,
    cell: u16,
    count: u16,
    value: u16,
    error: u16,
}

impl Entry {
    pub fn parse(words: &[u16]) -> Option<Entry> {
        use Kind::*;
        let &[kind, client, cell, count, value, error] = words else { return None };
        let changes = [ChangeBegun, ChangeEnded, ReadBegun, ReadEnded, CountBegun, CountEnded];
        let mut kinds =
            changes.into_iter().chain([EntryBegun, EntryEnded, CallFailed, Started, Finished]);
        let kind = kinds.nth(kind.into())?;
        Some(Entry { kind, client: client.into(), cell, count, value, error })
    }
}

/// A record, or a block of a file, which one client changes.
struct Cell {
    /// What it has been given, in order. One that was refused is `None`.
    values: Vec<Option<u16>>,
    /// The last of them that has been acknowledged, or seen.
    certain: usize,
}

impl Default for Cell {
    fn default() -> Cell {
        Cell { values: vec![Some(0)], certain: 0 }
    }
}

impl Cell {
    fn place_of(&self, value: u16, earliest: usize) -> Option<usize> {
        (earliest..self.values.len()).find(|&at| self.values[at] == Some(value))
    }
}

#[derive(Default)]
pub struct Ledger {
    cells: BTreeMap<u16, Cell>,
    /// For each client, what was certain when it began to read or to count.
    floors: BTreeMap<usize, usize>,
    serials: BTreeMap<usize, u16>,
    counts: BTreeSet<u16>,
    /// The counts that have begun and not failed.
    most_counted: usize,
    /// Each entry of the journal that may be there, and whether it was acknowledged.
    journal: BTreeMap<(usize, u16), bool>,
    pub operations: u64,
    pub refusals: BTreeMap<&'static str, u64>,
}

impl Ledger {
    pub fn last_serial(&self, client: usize) -> u16 {
        self.serials.get(&client).copied().unwrap_or(0)
    }

    fn highest_count(&self) -> usize {
        self.counts.last().copied().unwrap_or(0).into()
    }

    pub fn enter(&mut self, entry: Entry) -> Result<(), String> {
        let Entry { kind, client, cell, count, value, error } = entry;
        self.check_error(entry)?;
        if matches!(kind, Kind::ChangeBegun | Kind::EntryBegun) {
            self.serials.insert(client, value.max(self.last_serial(client)));
        }
        self.operations += u64::from(matches!(
            kind,
            Kind::ChangeBegun | Kind::ReadBegun | Kind::CountBegun | Kind::EntryBegun
        ));
        match kind {
            Kind::ChangeBegun => (cell..cell + count)
                .for_each(|at| self.cells.entry(at).or_default().values.push(Some(value))),
            Kind::ChangeEnded => {
                (cell..cell + count).try_for_each(|at| self.end_change(at, error))?;
            }
            Kind::ReadBegun => {
                self.floors.insert(client, self.cells.entry(cell).or_default().certain);
            }
            Kind::ReadEnded if error != 0 => {}
            Kind::ReadEnded => self.end_read(entry)?,
            Kind::CountBegun => {
                self.floors.insert(client, self.highest_count());
                self.most_counted += 1;
            }
            Kind::CountEnded if error != 0 => self.most_counted -= 1,
            Kind::CountEnded => self.end_count(entry)?,
            Kind::EntryEnded if error != 0 => drop(self.journal.remove(&(client, value))),
            Kind::EntryBegun | Kind::EntryEnded => {
                self.journal.insert((client, value), kind == Kind::EntryEnded);
            }
            Kind::CallFailed | Kind::Started | Kind::Finished => {}
        }
        Ok(())
    }

    fn check_error(&mut self, Entry { kind, client, error, .. }: Entry) -> Result<(), String> {
        let refusal = match (kind, error) {
            (_, 0) => return Ok(()),
            // A file for which there was no room is not there to be opened.
            (Kind::ChangeEnded, NO_SUCH_FILE | DISC_FULL) | (Kind::EntryEnded, DISC_FULL) => {
                "disc full"
            }
            (Kind::ChangeEnded, OVER_QUOTA) => "over quota",
            (Kind::ChangeEnded, IN_USE) => "purges of open files",
            (Kind::CountEnded, OPEN_LOST) => "opens lost with their locks",
            (Kind::ReadEnded, OPEN_LOST) => "opens lost with their files",
            (Kind::Finished, MISCOUNTED) => {
                return Err("the quotas did not agree with the files' labels".into());
            }
            _ => return Err(format!("client {client} got error {error} at {kind:?}")),
        };
        *self.refusals.entry(refusal).or_default() += 1;
        Ok(())
    }

    fn end_change(&mut self, number: u16, error: u16) -> Result<(), String> {
        let cell = self.cells.entry(number).or_default();
        let last = cell.values.len() - 1;
        if error == 0 {
            cell.certain = last;
        } else if cell.certain == last {
            return Err(format!("a change to cell {number} was read, and then gave error {error}"));
        } else {
            cell.values[last] = None;
        }
        Ok(())
    }

    fn end_read(&mut self, Entry { client, cell: number, value, .. }: Entry) -> Result<(), String> {
        let floor = self.floors.get(&client).copied().unwrap_or(0);
        let cell = self.cells.entry(number).or_default();
        let Some(place) = cell.place_of(value, floor) else {
            let fault = if cell.place_of(value, 0).is_some() { "stale" } else { "never written" };
            let due = cell.values[floor].unwrap_or(0);
            return Err(format!(
                "client {client} read {value} from cell {number}, which is {fault}: it held {due}"
            ));
        };
        cell.certain = cell.certain.max(place);
        Ok(())
    }

    fn end_count(&mut self, Entry { client, value, .. }: Entry) -> Result<(), String> {
        let floor = self.floors.get(&client).copied().unwrap_or(0);
        if usize::from(value) <= floor || !self.counts.insert(value) {
            return Err(format!("client {client} counted {value}, which had been counted"));
        }
        Ok(())
    }

    pub fn audit_cells(&self, found: &BTreeMap<u16, u16>) -> Result<(), String> {
        for (number, cell) in &self.cells {
            let value = found.get(number).copied().unwrap_or(0);
            if cell.place_of(value, cell.certain).is_none() {
                let due = cell.values[cell.certain].unwrap_or(0);
                return Err(format!("the disc has {value} in cell {number}, and {due} is lost"));
            }
        }
        Ok(())
    }

    pub fn audit_counter(&self, count: u16) -> Result<(), String> {
        let (least, most) = (self.highest_count(), self.most_counted);
        let is_right = (least..=most).contains(&count.into());
        is_right.then_some(()).ok_or(format!("the counter is at {count}, not {least} to {most}"))
    }

    pub fn audit_journal(&self, found: &[(usize, u16)]) -> Result<(), String> {
        let mut left = self.journal.clone();
        if let Some((client, serial)) = found.iter().find(|it| left.remove(it).is_none()) {
            return Err(format!("entry {serial} of client {client} is in the journal too often"));
        }
        left.iter().find(|it| *it.1).map_or(Ok(()), |((client, serial), _)| {
            Err(format!("entry {serial} of client {client} was acknowledged, and is lost"))
        })
    }
}
