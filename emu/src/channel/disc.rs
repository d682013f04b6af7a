//! A moving-head disc drive, as unit 0 of a controller of its own.
//!
//! The commands, the geometry and the times are ours, and are those of a drive of about 1978. A
//! page moves whole, at the instant when its end passes the head.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use t16_isa::PAGE_WORDS;

use super::{Status, Transfer, command};
use crate::config::DeviceName;
use crate::cpu::{Cpu, Deed};
use crate::memory::Pages;
use crate::recorder::Recorder;
use crate::time::Time;

pub(super) const PAGE_BYTES: u16 = 2 * PAGE_WORDS as u16;
const TRACK_PAGES: u16 = 8;
const CYLINDER_PAGES: u16 = 5 * TRACK_PAGES;
/// An eighth of a turn at 3,600 turns a minute.
const PAGE_TIME: Time = Time::from_us(2083);
const SEEK_START: Time = Time::from_ms(6);
const SEEK_A_CYLINDER: Time = Time::from_us(60);

/// One half of a volume: `$DATA-P`, the primary, or `$DATA-M`, its mirror.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct DriveName {
    pub volume: DeviceName,
    pub is_mirror: bool,
}

impl fmt::Display for DriveName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{}-{}", self.volume, if self.is_mirror { 'M' } else { 'P' }))
    }
}

impl FromStr for DriveName {
    type Err = String;

    fn from_str(text: &str) -> Result<DriveName, String> {
        let (volume, is_mirror) = match text.rsplit_once('-') {
            Some((volume, "p" | "P")) => (volume, false),
            Some((volume, "m" | "M")) => (volume, true),
            _ => {
                return Err(format!(
                    "`{text}` names no disc; write $DATA-P, or $DATA-M for its mirror"
                ));
            }
        };
        Ok(DriveName { volume: volume.parse()?, is_mirror })
    }
}

/// A page that reached the disc.
#[derive(Clone, Debug)]
pub struct PageWrite {
    pub page: u16,
    pub words: Vec<u16>,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct DriveStats {
    pub pages_read: u64,
    pub pages_written: u64,
    pub seeks: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Drive {
    pub name: DriveName,
    pub stats: DriveStats,
    page_count: u16,
    pub(crate) pages: Pages,
    cylinder: u16,
    pub(crate) failed: bool,
    is_served: bool,
    /// This only keeps the place of a drive that is at its other node.
    pub(crate) is_away: bool,
    #[serde(skip)]
    pub writes: Recorder<PageWrite>,
}

impl Drive {
    pub(super) fn new(name: DriveName, page_count: u16) -> Drive {
        let (stats, pages, writes) = Default::default();
        let (failed, is_served, is_away) = Default::default();
        Drive { name, stats, page_count, pages, cylinder: 0, failed, is_served, is_away, writes }
    }

    pub(super) fn served(name: DriveName, page_count: u16, is_away: bool) -> Drive {
        Drive { is_served: true, is_away, ..Drive::new(name, page_count) }
    }

    /// The node by which the host names it, if it is at `node`. A served drive belongs to the whole
    /// cluster, and goes by node 0.
    pub fn named_by(&self, node: usize) -> usize {
        if self.is_served { 0 } else { node }
    }

    pub fn is_away(&self) -> bool {
        self.is_away
    }

    pub fn page_count(&self) -> u16 {
        self.page_count
    }

    pub fn cylinder(&self) -> u16 {
        self.cylinder
    }

    pub fn is_failed(&self) -> bool {
        self.failed
    }

    /// See [`Pages::bytes_apart_from`].
    pub fn bytes_apart_from(&self, other: Option<&Drive>) -> usize {
        self.pages.bytes_apart_from(other.map(|it| &it.pages))
    }

    /// Reads a page for the host.
    pub fn page(&self, number: u16) -> &[u16] {
        self.pages.page(number.into())
    }

    /// The numbers of the pages that are not all zeros, in order.
    pub fn used_pages(&self) -> impl Iterator<Item = u16> {
        self.pages.at_rest().map(|number| number as u16)
    }

    /// Writes a page for the host.
    ///
    /// # Panics
    /// If `words` is not one page.
    pub fn set_page(&mut self, number: u16, words: &[u16]) {
        self.pages.replace(number.into(), words);
    }

    pub(super) fn accepts(command: u8, bytes: u16) -> bool {
        match command {
            command::READ | command::WRITE => bytes > 0 && bytes.is_multiple_of(PAGE_BYTES),
            command::IDENTIFY => bytes >= 4,
            _ => false,
        }
    }

    /// Moves the page that has just passed the head, if any, and sets out for the next.
    pub(super) fn act(
        &mut self,
        now: Time,
        transfer: &mut Transfer,
        cpu: &mut Cpu,
    ) -> Option<Status> {
        let page = |transfer: &Transfer| transfer.parameter + transfer.done / PAGE_BYTES;
        if self.failed {
            return Some(Status::NOT_READY);
        } else if !cpu.is_alive() {
            return Some(Status::BAD_BUFFER);
        } else if transfer.command == command::IDENTIFY {
            let words = [self.page_count, CYLINDER_PAGES];
            words.iter().flat_map(|word| word.to_be_bytes()).for_each(|it| transfer.store(cpu, it));
            return Some(Status::empty());
        } else if transfer.has_begun {
            let (page, address) = (page(transfer), transfer.word_address());
            self.move_page(page, transfer, cpu);
            let to_disc = transfer.command == command::WRITE;
            cpu.tell(now, Deed::Disc { drive: self.name, page, address, to_disc });
        } else if transfer.buffer.bytes / PAGE_BYTES
            > self.page_count.saturating_sub(page(transfer))
        {
            return Some(Status::BAD_PAGE);
        }
        if cpu.is_stopped() {
            return Some(Status::BAD_BUFFER);
        } else if transfer.is_full() {
            return Some(Status::empty());
        }
        transfer.has_begun = true;
        transfer.next = self.reach(now, page(transfer)) + PAGE_TIME;
        None
    }

    fn move_page(&mut self, page: u16, transfer: &mut Transfer, cpu: &mut Cpu) {
        let addresses = transfer.word_address()..transfer.word_address() + PAGE_WORDS as u32;
        if transfer.command == command::READ {
            cpu.memory.write_block(addresses.start, self.page(page));
            self.stats.pages_read += 1;
        } else {
            // A word that cannot be corrected stops the CPU, and its page never reaches the disc.
            let words = cpu
                .memory
                .read_sound_block(addresses.start)
                .or_else(|| addresses.map(|address| cpu.read_physical(address).ok()).collect());
            let Some(words) = words else { return };
            self.set_page(page, &words);
            self.writes.record(|| PageWrite { page, words });
            self.stats.pages_written += 1;
        }
        transfer.done += PAGE_BYTES;
    }

    /// Seeks, and says when the start of the page next comes under the head.
    fn reach(&mut self, now: Time, page: u16) -> Time {
        let distance = self.cylinder.abs_diff(page / CYLINDER_PAGES);
        self.cylinder = page / CYLINDER_PAGES;
        let mut settled = now;
        if distance > 0 {
            self.stats.seeks += 1;
            settled = now + SEEK_START + Time(SEEK_A_CYLINDER.0 * u64::from(distance));
        }
        let (slot, track) = (settled.0.div_ceil(PAGE_TIME.0), u64::from(TRACK_PAGES));
        let slots_to_wait = (u64::from(page) + track - slot % track) % track;
        Time((slot + slots_to_wait) * PAGE_TIME.0)
    }
}
