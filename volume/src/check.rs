//! Whether a volume keeps every rule of its format.

use std::collections::BTreeMap;
use std::fmt;

use crate::layout::PAGES_IN_A_MAP_PAGE;
use crate::volume::primary_records;
use crate::{AlternateKey, File, FileName, Key, Label, Record, Structure, Volume};

/// What nodes have marked as taken for their caches. If they are gone, a rebuild gets it back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Leak {
    pub pages: usize,
    pub file_numbers: usize,
}

impl fmt::Display for Leak {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Leak { pages, file_numbers } = self;
        write!(f, "left in the caches of nodes: pages {pages}, file numbers {file_numbers}")
    }
}

impl Volume {
    /// What is wrong with the directory, the files, their trees and keys, the free space, and the
    /// agreement of the halves that are up. A sound volume gives nothing.
    pub fn check(&self) -> Vec<String> {
        let (mut problems, files) = (self.check_files(), self.files().into_iter().flatten());
        problems.extend(self.check_mirror(&files.collect::<Vec<_>>()).err());
        problems
    }

    /// This is no damage, and only a shared volume has it.
    pub fn leak(&self) -> Option<Leak> {
        let files = self.files().into_iter().flatten();
        let owned: usize = files.map(|it| it.label.taken_ranges().flatten().count()).sum();
        let owned = owned + self.quota_page().iter().len();
        let taken = (self.layout.files..self.layout.pages).filter(|&page| self.is_taken(page));
        let pages = if self.has_extent_caches() { taken.count().saturating_sub(owned) } else { 0 };
        let is_cached = |&slot: &u16| {
            let (page, offset) = self.layout.entry_place(slot);
            matches!(self.page(page)[offset..], [0, mark, ..] if mark != 0)
        };
        let file_numbers = (0..self.layout.most_files).filter(is_cached).count();
        (pages + file_numbers > 0).then_some(Leak { pages, file_numbers })
    }

    /// The same as `check`, of the first half that is up.
    pub fn check_files(&self) -> Vec<String> {
        let (mut files, mut problems) = (Vec::new(), Vec::new());
        for file in self.files() {
            match file {
                Ok(file) => files.push(file),
                Err(problem) => problems.push(problem),
            }
        }
        let labels_are_sound = problems.is_empty();
        for (at, File { name, label, .. }) in files.iter().enumerate() {
            if at > 0 && files[at - 1].name == *name {
                problems.push(format!("{name}: it is in the directory twice"));
            }
            if name.to_string().parse() != Ok(*name) && !name.is_discarded() {
                problems.push(format!("{name}: that is not a file's name"));
            }
            problems.extend(self.check_trees(label).err().map(|cause| format!("{name}: {cause}")));
        }
        if labels_are_sound {
            problems.extend(self.check_space(&files).err());
        }
        problems
    }

    fn check_trees(&self, label: &Label) -> Result<(), String> {
        if label.structure == Structure::Unstructured {
            return Ok(());
        }
        let mut forest = self.forest(label);
        let records = primary_records(&mut forest, label)?;
        records.iter().try_for_each(|record| check_record(label, record))?;
        for (root, alternate) in (1..).zip(&label.alternates) {
            let within = |cause| format!("alternate key {root}: {cause}");
            let whole = Key { offset: 0, bytes: alternate.key.bytes + label.key.bytes };
            let found = forest.leaves(root, whole).map_err(within)?;
            compare(&found, &index_entries(alternate, &records).map_err(within)?)
                .map_err(within)?;
        }
        forest.account_for_the_rest(label.free_page)
    }

    fn check_space(&self, files: &[File]) -> Result<(), String> {
        let mut owners: BTreeMap<u16, FileName> = BTreeMap::new();
        for file in files {
            for page in file.label.taken_ranges().flatten() {
                if let Some(other) = owners.insert(page, file.name) {
                    return Err(format!("page {page} belongs to both {other} and {}", file.name));
                }
            }
        }
        let quotas = self.quota_page();
        if let Some((page, name)) = quotas.and_then(|page| owners.get_key_value(&page)) {
            return Err(format!("page {page} holds the quotas, and belongs to {name}"));
        }
        for page in 0..self.layout.pages.next_multiple_of(PAGES_IN_A_MAP_PAGE) {
            let is_table = page < self.layout.files || quotas == Some(page);
            match (self.is_taken(page), is_table || owners.contains_key(&page)) {
                (true, false) if self.has_extent_caches() && page < self.layout.pages => {}
                (true, false) => {
                    return Err(format!("page {page} is marked taken, and nothing has it"));
                }
                (false, true) => return Err(format!("page {page} is in use, and marked free")),
                _ => {}
            }
        }
        Ok(())
    }

    fn check_mirror(&self, files: &[File]) -> Result<(), String> {
        let [Some(primary), Some(mirror)] = &self.halves else { return Ok(()) };
        let tables = (1..self.layout.files).filter(|page| !self.layout.log_pages().contains(page));
        let pages_of =
            |file: &File| file.label.pages().into_iter().chain(file.label.partitions_page);
        let pages = tables.chain(files.iter().flat_map(pages_of));
        match pages.filter(|&page| primary.page(page) != mirror.page(page)).collect::<Vec<_>>()[..]
        {
            [] => Ok(()),
            [first, ref more @ ..] => Err(format!(
                "both halves are up, and they differ in page {first} and {} more",
                more.len()
            )),
        }
    }
}

pub(crate) fn check_record(label: &Label, Record { key, bytes }: &Record) -> Result<(), String> {
    let cause = if bytes.len() > usize::from(label.record_bytes) {
        format!("has {} bytes, and the most is {}", bytes.len(), label.record_bytes)
    } else if label.structure.is_numbered() && key[..] >= label.end_of_file.to_be_bytes()[..] {
        "lies beyond the end of the file".into()
    } else if !label.owns(key) {
        "belongs in another partition".into()
    } else {
        return Ok(());
    };
    Err(format!("the record with the key \"{}\" {cause}", key.escape_ascii()))
}

/// What the tree of an alternate key must hold.
pub(crate) fn index_entries(
    key: &AlternateKey,
    records: &[Record],
) -> Result<Vec<Vec<u8>>, String> {
    let entry = |record: &Record| Some([key.of(&record.bytes)?, &record.key].concat());
    let mut entries: Vec<Vec<u8>> = records.iter().filter_map(entry).collect();
    entries.sort_unstable();
    let values: Vec<&[u8]> = entries.iter().map(|entry| &entry[..key.key.bytes.into()]).collect();
    match values.windows(2).find(|pair| key.is_unique && pair[0] == pair[1]) {
        Some(pair) => {
            Err(format!("it is unique, and two records have \"{}\"", pair[0].escape_ascii()))
        }
        None => Ok(entries),
    }
}

fn compare(found: &[Vec<u8>], expected: &[Vec<u8>]) -> Result<(), String> {
    let missing = |from: &[Vec<u8>], among: &[Vec<u8>]| {
        let entry = among.iter().find(|entry| from.binary_search(entry).is_err());
        entry.map(|entry| entry.escape_ascii().to_string())
    };
    match (missing(found, expected), missing(expected, found)) {
        (Some(entry), _) => Err(format!("it lacks the entry \"{entry}\"")),
        (_, Some(entry)) => Err(format!("its entry \"{entry}\" matches no record")),
        _ => Ok(()),
    }
}
