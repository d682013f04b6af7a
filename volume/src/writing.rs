//! Adding and purging files. A call that gives an error has changed nothing.

use std::ops::Range;

use t16_isa::PAGE_WORDS;

use crate::check::{check_record, index_entries};
use crate::file::MOST_EXTENTS;
use crate::{FileName, Key, Label, PAGE_BYTES, Record, Volume, to_words, tree};

impl Volume {
    pub(crate) fn patch(&mut self, (page, offset): (u16, usize), words: &[u16]) {
        self.discs_mut().for_each(|disc| disc.patch(page, offset, words));
    }

    pub(crate) fn mark(&mut self, pages: Range<u16>, taken: bool) {
        for page in pages {
            let (map_page, offset, bit) = self.layout.map_bit(page);
            let word = self.page(map_page)[offset];
            self.patch((map_page, offset), &[if taken { word | bit } else { word & !bit }]);
        }
    }

    /// Adds an unstructured file.
    pub fn add_bytes(
        &mut self,
        name: FileName,
        mut label: Label,
        bytes: &[u8],
    ) -> Result<(), String> {
        label.end_of_file = bytes.len().try_into().unwrap_or(u32::MAX);
        self.add(name, label, bytes.chunks(PAGE_BYTES).map(to_words).collect())
    }

    /// Adds a structured file. Those of a key-sequenced file may come in any order.
    pub fn add_records(
        &mut self,
        name: FileName,
        mut label: Label,
        records: &[&[u8]],
    ) -> Result<(), String> {
        label.validate_keys()?;
        let is_numbered = label.structure.is_numbered();
        label.end_of_file = if is_numbered { records.len() as u32 } else { 0 };
        let mut sorted = Vec::new();
        for (number, &bytes) in (0u32..).zip(records) {
            let within = |cause| format!("record {}: {cause}", number + 1);
            let numbered = number.to_be_bytes();
            let key = if is_numbered { Some(&numbered[..]) } else { label.key.of(bytes) };
            let key = key.ok_or_else(|| within("it is too short to hold its key".into()))?;
            let record = Record { key: key.into(), bytes: bytes.into() };
            check_record(&label, &record).map_err(within)?;
            sorted.push(record);
        }
        sorted.sort_by(|one, other| one.key.cmp(&other.key));
        if let Some(pair) = sorted.windows(2).find(|pair| pair[0].key == pair[1].key) {
            return Err(format!("two records have the key \"{}\"", pair[0].key.escape_ascii()));
        }
        let mut pages = vec![Vec::new(); 1 + label.alternates.len()];
        let leaf = |it: &Record| [if is_numbered { &it.key[..] } else { &[] }, &it.bytes].concat();
        tree::build(&mut pages, 0, sorted.iter().map(leaf).collect(), label.key);
        for (root, alternate) in (1..).zip(&label.alternates) {
            let whole = Key { offset: 0, bytes: alternate.key.bytes + label.key.bytes };
            tree::build(&mut pages, root, index_entries(alternate, &sorted)?, whole);
        }
        self.add(name, label, pages)
    }

    fn add(
        &mut self,
        name: FileName,
        mut label: Label,
        pages: Vec<Vec<u16>>,
    ) -> Result<(), String> {
        let volume = self.layout.name;
        if self.slot_of(name).is_some() {
            return Err(format!("{volume} already has a file {name}"));
        }
        let slot = (0..self.layout.most_files).find(|&slot| self.name_at(slot).is_none());
        let slot =
            slot.ok_or(format!("{volume} has {} files, its most", self.layout.most_files))?;
        let needed = pages.len().max(label.extent_pages[0].into());
        let placed =
            u16::try_from(needed).ok().and_then(|needed| self.place(needed, label.extent_pages[1]));
        (label.extent_pages, label.extents) = placed.ok_or_else(|| {
            let free = self.free_pages();
            let how = if free >= needed { ", too scattered" } else { "" };
            format!("{name} needs {needed} pages, and {volume} has {free} free{how}")
        })?;
        label.used_pages = pages.len() as u16;
        label.extent_ranges().for_each(|extent| self.mark(extent, true));
        for (page, mut words) in label.pages().into_iter().zip(pages) {
            words.resize(PAGE_WORDS, 0);
            self.patch((page, 0), &words);
        }
        self.patch(self.layout.label_place(slot), &label.words());
        self.patch(self.layout.entry_place(slot), &name.0);
        Ok(())
    }

    /// The sizes and the starts of as few free extents as will hold so many pages.
    fn place(&self, pages: u16, growth: u16) -> Option<([u16; 2], Vec<u16>)> {
        (1..=MOST_EXTENTS as u16).find_map(|count| {
            let size = pages.div_ceil(count);
            let (mut starts, mut run) = (Vec::new(), 0);
            for page in self.layout.files..self.layout.pages {
                run = if self.is_taken(page) { 0 } else { run + 1 };
                if run == size {
                    starts.push(page + 1 - std::mem::take(&mut run));
                }
            }
            let sizes = [size, if count == 1 { growth } else { size }];
            Some((sizes, starts.get(..count.into())?.to_vec()))
        })
    }

    pub fn purge(&mut self, name: FileName) -> Result<(), String> {
        let file = self.file(name)?;
        file.label.taken_ranges().for_each(|extent| self.mark(extent, false));
        self.patch(self.layout.entry_place(file.slot), &[0; 8]);
        Ok(())
    }
}
