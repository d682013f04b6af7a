//! A file's name and its label.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use crate::{PAGE_BYTES, double, halves_of, text, to_bytes, to_words};

pub(crate) const LABEL_WORDS: usize = 128;
pub(crate) const MOST_EXTENTS: usize = 16;
const MOST_RECORD_BYTES: u16 = 2034;
const MOST_KEY_BYTES: u16 = 255;
/// Of all the alternate keys, each with the primary key.
const MOST_INDEX_BYTES: u16 = 1040;
const MOST_ALTERNATE_KEYS: usize = 6;
const MOST_PARTITIONS: usize = 16;
const PARTITION_WORDS: usize = 14;
const PARTITION_KEY_BYTES: usize = 16;
const RECORD_NUMBER: Key = Key { offset: 0, bytes: 4 };
const USUAL_EXTENT_PAGES: u16 = 32;

const LICENSED: u16 = 0o10000;
const HAS_NULL: u16 = 0o100000;
const IS_UNIQUE: u16 = 0o40000;

/// A subvolume and a name in it, as in `SYSTEM.FUP`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct FileName(pub(crate) [u16; 8]);

impl FromStr for FileName {
    type Err = String;

    fn from_str(text: &str) -> Result<FileName, String> {
        let is_name = |part: &str| {
            part.len() <= 8
                && part.starts_with(|first: char| first.is_ascii_alphabetic())
                && part.bytes().all(|byte| byte.is_ascii_alphanumeric())
        };
        let parts = text.split_once('.').filter(|(one, other)| is_name(one) && is_name(other));
        let (subvolume, name) = parts.ok_or_else(|| {
            format!(
                "`{text}` is not SUBVOLUME.NAME, each a letter and up to 7 more letters or digits"
            )
        })?;
        let words = to_words(format!("{subvolume:8}{name:8}").to_ascii_uppercase().as_bytes());
        Ok(FileName(std::array::from_fn(|at| words[at])))
    }
}

impl FileName {
    /// Such a file was removed while it was open, and goes at its last close or the next mount.
    pub fn is_discarded(&self) -> bool {
        text(&self.0[..4]) == "#DISCARD"
    }
}

impl fmt::Display for FileName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{}.{}", text(&self.0[..4]), text(&self.0[4..])))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Structure {
    Unstructured = 0,
    Relative = 1,
    EntrySequenced = 2,
    KeySequenced = 3,
}

impl Structure {
    /// Whether a record's primary key is its number.
    pub fn is_numbered(self) -> bool {
        matches!(self, Structure::Relative | Structure::EntrySequenced)
    }
}

impl fmt::Display for Structure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["unstructured", "relative", "entry-sequenced", "key-sequenced"][*self as usize])
    }
}

/// A field of a record.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Key {
    pub offset: u16,
    pub bytes: u16,
}

impl Key {
    /// None if the record is too short.
    pub fn of(self, record: &[u8]) -> Option<&[u8]> {
        record.get(usize::from(self.offset)..)?.get(..usize::from(self.bytes))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AlternateKey {
    pub tag: u16,
    pub key: Key,
    pub is_unique: bool,
    pub null: Option<u8>,
}

impl AlternateKey {
    /// The value under which a record is indexed, if it is.
    pub fn of<'a>(&self, record: &'a [u8]) -> Option<&'a [u8]> {
        self.key.of(record).filter(|field| field.iter().any(|&byte| Some(byte) != self.null))
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Label {
    pub structure: Structure,
    pub code: u16,
    /// The group, then the member.
    pub owner: [u8; 2],
    /// Who may read, write, execute and purge: see [`Label::ANYONE`].
    pub security: [u8; 4],
    pub licensed: bool,
    pub end_of_file: u32,
    pub used_pages: u16,
    pub(crate) free_page: u16,
    /// In the first extent, and in each of the others.
    pub extent_pages: [u16; 2],
    pub extents: Vec<u16>,
    pub record_bytes: u16,
    pub key: Key,
    pub alternates: Vec<AlternateKey>,
    /// The lowest primary key of each partition.
    pub partitions: Vec<Vec<u8>>,
    pub this_partition: u16,
    /// The volume's page that has the table of partitions, if there is one.
    pub(crate) partitions_page: Option<u16>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct File {
    pub name: FileName,
    pub label: Label,
    /// Its number in the directory.
    pub(crate) slot: u16,
}

impl Label {
    pub const ANYONE: u8 = 0;
    pub const OWNER: u8 = 2;

    /// An empty file that belongs to SUPER.SUPER, and that anyone may use.
    pub fn new(structure: Structure) -> Label {
        Label {
            structure,
            code: 0,
            owner: [u8::MAX; 2],
            security: [Label::ANYONE; 4],
            licensed: false,
            end_of_file: 0,
            used_pages: 0,
            free_page: 0,
            extent_pages: [1, USUAL_EXTENT_PAGES],
            extents: Vec::new(),
            record_bytes: if structure == Structure::Unstructured { 0 } else { MOST_RECORD_BYTES },
            key: if structure.is_numbered() { RECORD_NUMBER } else { Key::default() },
            alternates: Vec::new(),
            partitions: Vec::new(),
            this_partition: 0,
            partitions_page: None,
        }
    }

    /// `file_page` gives the words of a page of the volume, if that is one for files.
    pub(crate) fn read<'a>(
        words: &[u16],
        file_page: impl Fn(u16) -> Option<&'a [u16]>,
    ) -> Result<Label, String> {
        use Structure::*;
        let structure =
            [Unstructured, Relative, EntrySequenced, KeySequenced].get(usize::from(words[0]));
        let list = |count: usize, most: usize, size: usize, what: &str, start: usize| {
            let count = usize::from(words[count]);
            let items = (count <= most).then(|| words[start..][..count * size].chunks(size));
            items.ok_or(format!("it has {count} {what}, and the most is {most}"))
        };
        let alternate = |words: &[u16]| AlternateKey {
            tag: words[0],
            key: Key { offset: words[1], bytes: words[2] },
            is_unique: words[3] & IS_UNIQUE != 0,
            null: (words[3] & HAS_NULL != 0).then_some(words[3] as u8),
        };
        let partitions_page = (words[58] != 0).then_some(words[60]);
        let table = match (usize::from(words[58]), file_page(words[60])) {
            (0, _) => &[],
            (count @ 2..=MOST_PARTITIONS, Some(table)) => &table[..count * PARTITION_WORDS],
            (2..=MOST_PARTITIONS, None) => {
                return Err("its table of partitions is not among the pages for files".into());
            }
            (count, _) => {
                return Err(format!("it has {count} partitions, not 2 to {MOST_PARTITIONS}"));
            }
        };
        let label = Label {
            structure: *structure.ok_or(format!("its structure is {}, not 0 to 3", words[0]))?,
            code: words[1],
            owner: words[2].to_be_bytes(),
            security: [9, 6, 3, 0].map(|shift| (words[3] >> shift & 7) as u8),
            licensed: words[3] & LICENSED != 0,
            end_of_file: double(&words[7..]),
            used_pages: words[9],
            free_page: words[10],
            extent_pages: [words[11], words[12]],
            extents: list(13, MOST_EXTENTS, 1, "extents", 14)?.map(|start| start[0]).collect(),
            record_bytes: words[30],
            key: Key { offset: words[31], bytes: words[32] },
            alternates: list(33, MOST_ALTERNATE_KEYS, 4, "alternate keys", 34)?
                .map(alternate)
                .collect(),
            partitions: table.chunks(PARTITION_WORDS).map(|it| to_bytes(&it[4..12])).collect(),
            partitions_page,
            this_partition: words[59],
        };
        label.validate_keys()?;
        label.validate_size()?;
        Ok(label)
    }

    pub(crate) fn validate_keys(&self) -> Result<(), String> {
        let fits =
            |key: Key| key.bytes > 0 && key.offset.saturating_add(key.bytes) <= self.record_bytes;
        let longest_alternate = self.alternates.iter().map(|it| it.key.bytes).max().unwrap_or(0);
        let index_bytes = || self.alternates.iter().map(|it| it.key.bytes + self.key.bytes);
        let cause = match self.structure {
            Structure::Unstructured if self.alternates.is_empty() => return Ok(()),
            Structure::Unstructured => "it is unstructured, and has alternate keys".into(),
            _ if !(1..=MOST_RECORD_BYTES).contains(&self.record_bytes) => {
                format!(
                    "its longest record has {} bytes, not 1 to {MOST_RECORD_BYTES}",
                    self.record_bytes
                )
            }
            Structure::KeySequenced if !fits(self.key) => "its key lies outside its records".into(),
            numbered if numbered.is_numbered() && self.key != RECORD_NUMBER => {
                "its key is not the record number".into()
            }
            _ if !self.alternates.iter().all(|it| fits(it.key)) => {
                "an alternate key lies outside its records".into()
            }
            _ if self.key.bytes.max(longest_alternate) > MOST_KEY_BYTES => {
                format!("it has a key of over {MOST_KEY_BYTES} bytes")
            }
            _ if index_bytes().sum::<u16>() > MOST_INDEX_BYTES => format!(
                "its alternate keys, each with the primary key, have over {MOST_INDEX_BYTES} bytes"
            ),
            _ => return Ok(()),
        };
        Err(cause)
    }

    fn validate_size(&self) -> Result<(), String> {
        let (used, allocated) = (usize::from(self.used_pages), self.allocated_pages());
        let needed = (self.end_of_file as usize).div_ceil(PAGE_BYTES);
        if self.extent_pages.contains(&0) {
            Err("its extents have no pages".into())
        } else if used > allocated {
            Err(format!("it uses {used} pages, and its extents have {allocated}"))
        } else if self.structure == Structure::Unstructured && used != needed {
            Err(format!("it uses {used} pages for {} bytes", self.end_of_file))
        } else if usize::from(self.this_partition) >= self.partitions.len().max(1) {
            Err(format!("it is partition {} of {}", self.this_partition, self.partitions.len()))
        } else {
            Ok(())
        }
    }

    /// The host makes no partitioned file.
    pub(crate) fn words(&self) -> [u16; LABEL_WORDS] {
        let mut words = [0; LABEL_WORDS];
        let mut put = |at: usize, part: &[u16]| words[at..][..part.len()].copy_from_slice(part);
        let fields = self.security.iter().fold(0, |word, &who| word << 3 | u16::from(who));
        let security = fields | if self.licensed { LICENSED } else { 0 };
        put(0, &[self.structure as u16, self.code, u16::from_be_bytes(self.owner), security]);
        put(7, &halves_of(self.end_of_file));
        put(9, &[self.used_pages, self.free_page]);
        put(11, &self.extent_pages);
        put(13, &[self.extents.len() as u16]);
        put(14, &self.extents);
        put(
            30,
            &[self.record_bytes, self.key.offset, self.key.bytes, self.alternates.len() as u16],
        );
        for (at, AlternateKey { tag, key, is_unique, null }) in self.alternates.iter().enumerate() {
            let flags = null.map_or(0, |null| HAS_NULL | u16::from(null));
            put(
                34 + 4 * at,
                &[*tag, key.offset, key.bytes, flags | if *is_unique { IS_UNIQUE } else { 0 }],
            );
        }
        words
    }

    /// The volume's pages in each extent.
    pub fn extent_ranges(&self) -> impl Iterator<Item = Range<u16>> {
        let sizes =
            [self.extent_pages[0]].into_iter().chain(std::iter::repeat(self.extent_pages[1]));
        self.extents.iter().zip(sizes).map(|(&start, size)| start..start.saturating_add(size))
    }

    /// All that the file has taken of the volume: its extents, and its table of partitions.
    pub(crate) fn taken_ranges(&self) -> impl Iterator<Item = Range<u16>> {
        self.extent_ranges().chain(self.partitions_page.map(|page| page..page + 1))
    }

    pub fn allocated_pages(&self) -> usize {
        self.extent_ranges().map(|extent| extent.len()).sum()
    }

    /// The volume's page for each of the file's pages in use.
    pub fn pages(&self) -> Vec<u16> {
        self.extent_ranges().flatten().take(self.used_pages.into()).collect()
    }

    /// Whether a primary key belongs in this partition.
    pub(crate) fn owns(&self, key: &[u8]) -> bool {
        let mut key = key.to_vec();
        key.resize(PARTITION_KEY_BYTES, 0);
        let later = self.partitions.iter().skip(1);
        later.filter(|first| **first <= key).count() == usize::from(self.this_partition)
    }
}
