//! A volume as its disc process would find it at mount.

use t16_emu::Node;
use t16_emu::channel::DriveName;
use t16_emu::config::DeviceName;

use crate::file::LABEL_WORDS;
use crate::layout::LOG_AREA_PAGES;
use crate::tree::Forest;
use crate::{Disc, File, FileName, HalfState, Label, Layout, Structure};
use crate::{double, halves_of, to_bytes};

/// The words of the log's header that name the nodes with extents, and with quotas, in their caches.
const EXTENT_STOCKISTS: usize = 67;
const QUOTA_STOCKISTS: usize = 69;
const QUOTA_PAGE: usize = 70;

/// A record of a structured file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Record {
    /// Its primary key, which may be its number in four bytes.
    pub key: Vec<u8>,
    pub bytes: Vec<u8>,
}

#[derive(Clone, Debug)]
pub struct Volume {
    pub(crate) layout: Layout,
    /// The primary half and the mirror, where they are current, with the log laid over them.
    pub(crate) halves: [Option<Disc>; 2],
    unapplied_pages: usize,
}

impl Volume {
    /// An empty volume.
    pub fn format(name: DeviceName, pages: u16, mirrored: bool) -> Result<Volume, String> {
        let layout = Layout::fresh(name, pages, mirrored)?;
        let halves = [Some(Disc::blank(pages)), mirrored.then(|| Disc::blank(pages))];
        let mut volume = Volume { layout: layout.clone(), halves, unapplied_pages: 0 };
        volume.discs_mut().for_each(|disc| layout.write(disc));
        volume.mark(0..layout.files, true);
        Ok(volume)
    }

    /// The volume on a node's drives, which it leaves as they are.
    pub fn of(node: &Node, name: DeviceName) -> Result<Volume, String> {
        let half = |is_mirror| {
            node.drives().find(|it| it.name == DriveName { volume: name, is_mirror }).map(Disc::of)
        };
        Volume::open([half(false), half(true)]).map_err(|cause| format!("{name}: {cause}"))
    }

    /// From the primary half and the mirror, of which either may be missing.
    pub fn open(mut halves: [Option<Disc>; 2]) -> Result<Volume, String> {
        let labels = halves.each_ref().map(|half| half.as_ref().map(Layout::read));
        let valid = labels.iter().flatten().flatten();
        // Of two equal generations this takes the last, so the primary comes last.
        let Some(mut layout) = valid.rev().max_by_key(|layout| layout.generation).cloned() else {
            let cause = labels.into_iter().flatten().find_map(Result::err);
            return Err(cause.unwrap_or("there is no such volume".into()));
        };
        let stated = layout.states;
        for ((half, label), state) in halves.iter_mut().zip(labels).zip(&mut layout.states) {
            let label = label.and_then(Result::ok);
            let is_ours =
                label.is_some_and(|it| (it.name, it.pages) == (layout.name, layout.pages));
            if *state != HalfState::Up || !is_ours {
                *half = None;
            }
            if *state == HalfState::Up && !is_ours {
                *state = HalfState::Down;
            }
        }
        let mut volume = Volume { layout, halves, unapplied_pages: 0 };
        volume.apply_log()?;
        if volume.layout.states != stated {
            // If these discs are written back, the half that was left out must not pass as current.
            volume.layout.generation = volume.layout.generation.wrapping_add(1);
            let layout = volume.layout.clone();
            volume.discs_mut().for_each(|disc| layout.write(disc));
        }
        Ok(volume)
    }

    fn apply_log(&mut self) -> Result<(), String> {
        let Layout { log, pages, .. } = self.layout;
        let newest = self.discs().max_by_key(|disc| double(disc.page(log)));
        let newest = newest.ok_or("it has no half that is up to date")?;
        let (sequence, count) = (double(newest.page(log)), newest.page(log)[2]);
        if count > LOG_AREA_PAGES {
            return Err(format!("its intent log claims {count} pages, and holds {LOG_AREA_PAGES}"));
        }
        let kept = newest.page(log)[EXTENT_STOCKISTS..=QUOTA_PAGE].to_vec();
        let area = log + 1 + (sequence % 2) as u16 * LOG_AREA_PAGES;
        let homes = newest.page(log)[3..][..count.into()].iter().copied();
        let logged: Vec<_> = homes.zip((area..).map(|page| newest.page(page).to_vec())).collect();
        for (home, words) in logged {
            if home == 0 || home >= pages || self.layout.log_pages().contains(&home) {
                return Err(format!("its intent log would write page {home}"));
            }
            let is_new = self.discs().any(|disc| disc.page(home) != words);
            self.unapplied_pages += usize::from(is_new);
            self.discs_mut().for_each(|disc| disc.set_page(home, &words));
        }
        let header = halves_of(sequence.wrapping_add(1));
        for disc in self.discs_mut() {
            disc.set_page(log, &header);
            disc.patch(log, EXTENT_STOCKISTS, &kept);
            if kept[QUOTA_PAGE - EXTENT_STOCKISTS] != 0 {
                // The host charges nobody for what it adds, so the next mount must count again.
                disc.patch(log, QUOTA_STOCKISTS, &[1]);
            }
        }
        Ok(())
    }

    pub(crate) fn has_extent_caches(&self) -> bool {
        self.page(self.layout.log)[EXTENT_STOCKISTS] != 0
    }

    pub(crate) fn quota_page(&self) -> Option<u16> {
        Some(self.page(self.layout.log)[QUOTA_PAGE]).filter(|&page| page != 0)
    }

    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// The primary half and the mirror, where they are current. They are fit to be written back.
    pub fn halves(&self) -> &[Option<Disc>; 2] {
        &self.halves
    }

    /// How many pages of the intent log had yet to reach their places.
    pub fn unapplied_pages(&self) -> usize {
        self.unapplied_pages
    }

    pub(crate) fn discs(&self) -> impl Iterator<Item = &Disc> {
        self.halves.iter().flatten()
    }

    pub(crate) fn discs_mut(&mut self) -> impl Iterator<Item = &mut Disc> {
        self.halves.iter_mut().flatten()
    }

    pub fn page(&self, page: u16) -> &[u16] {
        self.discs().next().expect("an open volume has a current half").page(page)
    }

    pub(crate) fn is_taken(&self, page: u16) -> bool {
        let (map_page, word, bit) = self.layout.map_bit(page);
        self.page(map_page)[word] & bit != 0
    }

    pub fn free_pages(&self) -> usize {
        (0..self.layout.pages).filter(|&page| !self.is_taken(page)).count()
    }

    /// The name in an entry of the directory, unless the entry is free.
    pub(crate) fn name_at(&self, slot: u16) -> Option<FileName> {
        let (page, offset) = self.layout.entry_place(slot);
        let name = std::array::from_fn(|at| self.page(page)[offset + at]);
        (name[0] != 0).then_some(FileName(name))
    }

    fn file_at(&self, slot: u16, name: FileName) -> Result<File, String> {
        let (page, offset) = self.layout.label_place(slot);
        let file_page =
            |page| (self.layout.files..self.layout.pages).contains(&page).then(|| self.page(page));
        let label = Label::read(&self.page(page)[offset..][..LABEL_WORDS], file_page);
        let label = label.map_err(|cause| format!("{name}: {cause}"))?;
        let strays = |extent: &std::ops::Range<u16>| {
            extent.start < self.layout.files || extent.end > self.layout.pages
        };
        if let Some(extent) = label.extent_ranges().find(strays) {
            return Err(format!(
                "{name}: its extent at page {} is not among the pages for files",
                extent.start
            ));
        }
        Ok(File { name, label, slot })
    }

    /// Each file in order of name, or what is wrong with its label.
    pub fn files(&self) -> Vec<Result<File, String>> {
        let entries =
            (0..self.layout.most_files).filter_map(|slot| Some((self.name_at(slot)?, slot)));
        let mut entries: Vec<_> = entries.collect();
        entries.sort_unstable();
        entries.into_iter().map(|(name, slot)| self.file_at(slot, name)).collect()
    }

    pub(crate) fn slot_of(&self, name: FileName) -> Option<u16> {
        (0..self.layout.most_files).find(|&slot| self.name_at(slot) == Some(name))
    }

    pub fn file(&self, name: FileName) -> Result<File, String> {
        let slot = self.slot_of(name).ok_or(format!("{} has no file {name}", self.layout.name))?;
        self.file_at(slot, name)
    }

    /// The contents of an unstructured file.
    pub fn bytes(&self, file: &File) -> Vec<u8> {
        let pages = file.label.pages().into_iter().flat_map(|page| to_bytes(self.page(page)));
        pages.take(file.label.end_of_file as usize).collect()
    }

    /// The records of a structured file, in order of primary key.
    pub fn records(&self, file: &File) -> Result<Vec<Record>, String> {
        let records = primary_records(&mut self.forest(&file.label), &file.label);
        records.map_err(|cause| format!("{}: {cause}", file.name))
    }

    pub(crate) fn forest(&self, label: &Label) -> Forest<'_> {
        Forest::new(label.pages().into_iter().map(|page| self.page(page)).collect())
    }
}

pub(crate) fn primary_records(forest: &mut Forest, label: &Label) -> Result<Vec<Record>, String> {
    if label.structure == Structure::Unstructured {
        return Err("it is unstructured, and has no records".into());
    }
    let record = |mut bytes: Vec<u8>| {
        let key = label.key.of(&bytes).unwrap_or_default().to_vec();
        if label.structure.is_numbered() {
            bytes.drain(..key.len());
        }
        Record { key, bytes }
    };
    Ok(forest.leaves(0, label.key)?.into_iter().map(record).collect())
}
