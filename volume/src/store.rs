//! A folder that keeps discs from one run to the next.
//!
//! Each drive has an image, which is its pages and nothing else. A change goes first to the end of
//! the journal, as a batch with a checksum, and reaches the images only once the journal is safe.
//! So whenever the host stops, the images and the whole batches give the discs as they were at one
//! instant.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use t16_emu::channel::DriveName;
use t16_emu::config::DeviceName;

use crate::{Disc, PAGE_BYTES, Volume, to_bytes, to_words};

const JOURNAL: &str = "journal";
const MAGIC: &[u8; 8] = b"T16JRNL\0";
const VERSION: u32 = 1;
const HEADER_BYTES: u64 = 12;
const EXTENSION: &str = ".disc";
/// A journal that grows beyond this is emptied into the images.
const MOST_JOURNAL_BYTES: u64 = 16 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct DriveId {
    pub node: usize,
    pub name: DriveName,
}

impl DriveId {
    /// `DATA-P.disc`, or in a later node `1.DATA-P.disc`.
    pub fn file_name(self) -> String {
        let node = if self.node == 0 { String::new() } else { format!("{}.", self.node) };
        format!("{node}{}{EXTENSION}", &self.name.to_string()[1..])
    }

    pub fn of_file(file_name: &str) -> Option<DriveId> {
        let stem = file_name.strip_suffix(EXTENSION)?;
        let (node, name) = stem.split_once('.').unwrap_or(("0", stem));
        let id = DriveId { node: node.parse().ok()?, name: format!("${name}").parse().ok()? };
        (id.file_name() == file_name).then_some(id)
    }

    fn halves(node: usize, volume: DeviceName) -> [DriveId; 2] {
        [false, true].map(|is_mirror| DriveId { node, name: DriveName { volume, is_mirror } })
    }
}

/// A page of a drive that has `page_count`.
#[derive(Serialize, Deserialize)]
struct Change {
    drive: DriveId,
    page_count: u16,
    page: u16,
    bytes: Vec<u8>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Read,
    Write,
}

pub struct Store {
    folder: PathBuf,
    /// It carries the lock, which ends with this process. A folder that is only read may have none.
    journal: Option<File>,
    journal_bytes: u64,
    is_synced: bool,
    discs: BTreeMap<DriveId, Disc>,
    /// The pages that the journal has, and the images may lack.
    unsaved: BTreeMap<DriveId, BTreeSet<u16>>,
}

fn failed(verb: &str, path: &Path, error: io::Error) -> String {
    format!("cannot {verb} {}: {error}", path.display())
}

impl Store {
    /// To write makes the folder if need be, and shuts out every other t16.
    pub fn open(folder: &Path, access: Access) -> Result<Store, String> {
        if access == Access::Write {
            fs::create_dir_all(folder).map_err(|error| failed("make the folder", folder, error))?;
        }
        let (discs, unsaved) = Default::default();
        let journal = lock(folder, access)?;
        let mut store = Store {
            folder: folder.into(),
            journal,
            journal_bytes: 0,
            is_synced: false,
            discs,
            unsaved,
        };
        let changes = store.read_journal()?;
        for entry in fs::read_dir(folder).map_err(|error| failed("read", folder, error))? {
            let entry = entry.map_err(|error| failed("read", folder, error))?;
            let Some(drive) = entry.file_name().to_str().and_then(DriveId::of_file) else {
                continue;
            };
            // The host may have stopped just as it made the image.
            let is_empty = entry.metadata().is_ok_and(|found| found.len() == 0);
            if !(is_empty && changes.iter().any(|change| change.drive == drive)) {
                store.discs.insert(drive, Disc::load(&entry.path())?);
            }
        }
        changes.iter().for_each(|change| store.apply(change));
        if access == Access::Write {
            store.save()?;
        }
        Ok(store)
    }

    /// The changes of each batch up to the first that is not whole.
    fn read_journal(&mut self) -> Result<Vec<Change>, String> {
        let (path, mut bytes) = (self.folder.join(JOURNAL), Vec::new());
        if let Some(journal) = &mut self.journal {
            journal.read_to_end(&mut bytes).map_err(|error| failed("read", &path, error))?;
        }
        let header = journal_header();
        let Some(mut rest) = bytes.strip_prefix(&header[..]) else {
            let cause = match bytes.strip_prefix(MAGIC).and_then(<[u8]>::first_chunk) {
                Some(&version) => format!(
                    "has format version {}, and this t16 reads version {VERSION}",
                    u32::from_be_bytes(version)
                ),
                None => "is not a t16 journal".into(),
            };
            let wrong = format!("{} {cause}", path.display());
            return if header.starts_with(&bytes) { Ok(Vec::new()) } else { Err(wrong) };
        };
        let mut changes = Vec::new();
        while let Some(batch) = take_batch(&mut rest) {
            changes.extend(batch);
        }
        Ok(changes)
    }

    fn apply(&mut self, change: &Change) {
        let disc = self.discs.entry(change.drive).or_insert(Disc::blank(change.page_count));
        disc.set_page(change.page, &to_words(&change.bytes));
        self.unsaved.entry(change.drive).or_default().insert(change.page);
    }

    pub fn path_of(&self, drive: DriveId) -> PathBuf {
        self.folder.join(drive.file_name())
    }

    pub fn disc(&self, drive: DriveId) -> Option<&Disc> {
        self.discs.get(&drive)
    }

    /// The node and the name of each volume.
    pub fn volumes(&self) -> BTreeSet<(usize, DeviceName)> {
        self.discs.keys().map(|drive| (drive.node, drive.name.volume)).collect()
    }

    pub fn volume(&self, node: usize, name: DeviceName) -> Result<Volume, String> {
        Volume::open(DriveId::halves(node, name).map(|drive| self.disc(drive).cloned()))
    }

    /// Keeps the current halves of a volume, all at once.
    pub fn put_volume(&mut self, node: usize, volume: &Volume) -> Result<(), String> {
        let halves = DriveId::halves(node, volume.layout().name).into_iter().zip(volume.halves());
        self.put_discs(halves.filter_map(|(drive, disc)| Some((drive, disc.clone()?))).collect())
    }

    /// Keeps whole discs, all at once.
    pub fn put_discs(&mut self, discs: Vec<(DriveId, Disc)>) -> Result<(), String> {
        let mut changes = Vec::new();
        for (drive, disc) in discs {
            self.check_size(drive, disc.page_count())?;
            let (page_count, blank) = (disc.page_count(), Disc::blank(0));
            let change =
                |page| Change { drive, page_count, page, bytes: to_bytes(disc.page(page)) };
            match self.disc(drive) {
                Some(old) => changes.extend(disc.differences(old).into_iter().map(change)),
                None => changes.extend([0].into_iter().chain(disc.differences(&blank)).map(change)),
            }
        }
        self.append(changes)
    }

    /// An error if the folder has this drive in another size.
    pub fn check_size(&self, drive: DriveId, pages: u16) -> Result<(), String> {
        match self.disc(drive).map(Disc::page_count) {
            Some(kept) if kept != pages => Err(format!(
                "{} has {kept} pages, and the machine's {} has {pages}",
                self.path_of(drive).display(),
                drive.name
            )),
            _ => Ok(()),
        }
    }

    /// Keeps pages of discs that it has, all at once.
    pub fn put_pages(&mut self, pages: &[(DriveId, u16, Vec<u16>)]) -> Result<(), String> {
        let change = |(drive, page, words): &(DriveId, u16, Vec<u16>)| {
            let page_count = self.disc(*drive)?.page_count();
            Some(Change { drive: *drive, page_count, page: *page, bytes: to_bytes(words) })
        };
        self.append(pages.iter().filter_map(change).collect())
    }

    fn with_journal(
        &mut self,
        act: impl FnOnce(&mut File) -> io::Result<()>,
    ) -> Result<(), String> {
        let done = self.journal.as_mut().map_or(Err(ErrorKind::NotFound.into()), act);
        done.map_err(|error| failed("write", &self.folder.join(JOURNAL), error))
    }

    fn append(&mut self, changes: Vec<Change>) -> Result<(), String> {
        if changes.is_empty() {
            return Ok(());
        }
        let body = postcard::to_stdvec(&changes).expect("a change is plain data");
        let batch =
            [&(body.len() as u32).to_be_bytes()[..], &crc32fast::hash(&body).to_be_bytes(), &body]
                .concat();
        let end = SeekFrom::Start(self.journal_bytes);
        self.with_journal(|journal| journal.seek(end).and_then(|_| journal.write_all(&batch)))?;
        (self.journal_bytes, self.is_synced) = (self.journal_bytes + batch.len() as u64, false);
        changes.iter().for_each(|change| self.apply(change));
        if self.journal_bytes > MOST_JOURNAL_BYTES { self.save() } else { Ok(()) }
    }

    /// Waits until what has been put would outlast a failure of the host's power too.
    pub fn sync(&mut self) -> Result<(), String> {
        if !self.is_synced {
            self.with_journal(|journal| journal.sync_data())?;
            self.is_synced = true;
        }
        Ok(())
    }

    /// Brings the images up to date, and empties the journal.
    pub fn save(&mut self) -> Result<(), String> {
        self.sync()?;
        for (drive, pages) in &self.unsaved {
            let path = self.path_of(*drive);
            write_image(&path, &self.discs[drive], pages)
                .map_err(|error| failed("write", &path, error))?;
        }
        if cfg!(unix) {
            let names = File::open(&self.folder).and_then(|folder| folder.sync_all());
            names.map_err(|error| failed("write", &self.folder, error))?;
        }
        self.with_journal(|journal| {
            journal.rewind()?;
            journal.write_all(&journal_header())?;
            journal.set_len(HEADER_BYTES)?;
            journal.sync_data()
        })?;
        self.unsaved.clear();
        self.journal_bytes = HEADER_BYTES;
        Ok(())
    }
}

fn journal_header() -> Vec<u8> {
    [&MAGIC[..], &VERSION.to_be_bytes()].concat()
}

fn lock(folder: &Path, access: Access) -> Result<Option<File>, String> {
    let (path, writes) = (folder.join(JOURNAL), access == Access::Write);
    let journal = match File::options().read(true).write(writes).create(writes).open(&path) {
        Err(error) if error.kind() == ErrorKind::NotFound && !writes => return Ok(None),
        opened => opened.map_err(|error| failed("open", &path, error))?,
    };
    match if writes { journal.try_lock() } else { journal.try_lock_shared() } {
        Ok(()) => Ok(Some(journal)),
        Err(TryLockError::WouldBlock) => {
            Err(format!("{} is in use by another t16", folder.display()))
        }
        Err(TryLockError::Error(error)) => Err(failed("lock", &path, error)),
    }
}

fn take_batch(rest: &mut &[u8]) -> Option<Vec<Change>> {
    let (length, after) = rest.split_first_chunk()?;
    let (checksum, after) = after.split_first_chunk()?;
    let (body, after) = after.split_at_checked(u32::from_be_bytes(*length) as usize)?;
    *rest = after;
    (crc32fast::hash(body) == u32::from_be_bytes(*checksum))
        .then(|| postcard::from_bytes(body).ok())?
}

fn write_image(path: &Path, disc: &Disc, pages: &BTreeSet<u16>) -> io::Result<()> {
    let offset = |page: u16| u64::from(page) * PAGE_BYTES as u64;
    let mut image = File::options().write(true).create(true).truncate(false).open(path)?;
    image.set_len(offset(disc.page_count()))?;
    for &page in pages {
        image.seek(SeekFrom::Start(offset(page)))?;
        image.write_all(&to_bytes(disc.page(page)))?;
    }
    image.sync_data()
}

impl Disc {
    /// Reads an image. An error names the file.
    pub fn load(path: &Path) -> Result<Disc, String> {
        let unreadable = |error| failed("read", path, error);
        let length = fs::metadata(path).map_err(unreadable)?.len();
        let pages = u16::try_from(length / PAGE_BYTES as u64).ok();
        let pages = pages.filter(|&pages| pages > 0 && length.is_multiple_of(PAGE_BYTES as u64));
        let mut disc = Disc::blank(pages.ok_or_else(|| {
            format!(
                "{} is no disc image: its {length} bytes are not 1 to 65535 pages of {PAGE_BYTES}",
                path.display()
            )
        })?);
        let (mut image, mut bytes) = (File::open(path).map_err(unreadable)?, [0; PAGE_BYTES]);
        for page in 0..disc.page_count() {
            image.read_exact(&mut bytes).map_err(unreadable)?;
            if bytes != [0; PAGE_BYTES] {
                disc.set_page(page, &to_words(&bytes));
            }
        }
        Ok(disc)
    }
}
