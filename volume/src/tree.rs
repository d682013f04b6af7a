//! B-trees: read with every rule checked, and built in one go from sorted entries.

use t16_isa::PAGE_WORDS;

use crate::{Key, to_bytes, to_words};

const HEADER_WORDS: usize = 3;
const FREE: u16 = u16::MAX;
/// No tree of 32,767 pages is as deep.
const MOST_LEVELS: u16 = 64;

type Entry = Vec<u8>;

/// Reads the trees of one file, and notes which pages they take.
pub(crate) struct Forest<'a> {
    pages: Vec<&'a [u16]>,
    seen: Vec<bool>,
}

/// The keys that a node may hold: from the first up to, but not including, the second.
#[derive(Clone, Copy)]
struct Span<'a>(&'a [u8], Option<&'a [u8]>);

impl<'a> Forest<'a> {
    pub fn new(pages: Vec<&'a [u16]>) -> Forest<'a> {
        Forest { seen: vec![false; pages.len()], pages }
    }

    fn claim(&mut self, page: u16) -> Result<&'a [u16], String> {
        match self.seen.get_mut(usize::from(page)).map(|seen| std::mem::replace(seen, true)) {
            None => {
                Err(format!("page {page} is reached, and only {} are in use", self.pages.len()))
            }
            Some(true) => Err(format!("page {page} is reached twice")),
            Some(false) => Ok(self.pages[usize::from(page)]),
        }
    }

    /// The entries of a tree's leaves, in order. `key` is where each has its key.
    pub fn leaves(&mut self, root: u16, key: Key) -> Result<Vec<Entry>, String> {
        let mut leaves = Vec::new();
        self.descend(root, None, key, Span(&[], None), &mut leaves)?;
        Ok(leaves)
    }

    fn descend(
        &mut self,
        page: u16,
        expected_level: Option<u16>,
        key: Key,
        span: Span,
        leaves: &mut Vec<Entry>,
    ) -> Result<(), String> {
        let words = self.claim(page)?;
        let wrong = |cause: &str| format!("page {page} {cause}");
        let level = words[0];
        if level > MOST_LEVELS || expected_level.is_some_and(|expected| expected != level) {
            return Err(wrong(&format!("has the wrong level, {}", level as i16)));
        }
        let entries = entries(words).map_err(wrong)?;
        if entries.is_empty() && (level > 0 || expected_level.is_some()) {
            return Err(wrong("is empty"));
        }
        let keys =
            entries.iter().map(|entry| if level == 0 { key.of(entry) } else { entry.get(2..) });
        let mut keys: Vec<&[u8]> =
            keys.collect::<Option<_>>().ok_or_else(|| wrong("has an entry with no key"))?;
        if level > 0 {
            keys[0] = span.0;
        }
        if !keys[usize::from(level > 0)..].is_sorted_by(|one, next| one < next) {
            return Err(wrong("has keys out of order"));
        } else if keys.iter().any(|&key| key < span.0 || span.1.is_some_and(|end| key >= end)) {
            return Err(wrong("has a key that its parent puts elsewhere"));
        }
        if level == 0 {
            leaves.extend(entries);
            return Ok(());
        }
        for (at, entry) in entries.iter().enumerate() {
            let child = u16::from_be_bytes([entry[0], entry[1]]);
            let span = Span(keys[at], keys.get(at + 1).copied().or(span.1));
            self.descend(child, Some(level - 1), key, span, leaves)?;
        }
        Ok(())
    }

    /// Once every tree is read, the free list must hold just the pages that are left.
    pub fn account_for_the_rest(mut self, mut free: u16) -> Result<(), String> {
        while free != 0 {
            let words = self.claim(free).map_err(|cause| format!("in the free list, {cause}"))?;
            if words[0] != FREE {
                return Err(format!("page {free} is in the free list, and not marked free"));
            }
            free = words[1];
        }
        let lost = self.seen.iter().position(|seen| !seen);
        lost.map_or(Ok(()), |page| Err(format!("page {page} is in no tree, nor in the free list")))
    }
}

fn entries(words: &[u16]) -> Result<Vec<Entry>, &'static str> {
    let (count, heap) = (usize::from(words[1]), usize::from(words[2]));
    if heap > PAGE_WORDS || HEADER_WORDS + count > heap {
        return Err("has a heap that is out of place");
    }
    let mut places = Vec::new();
    let mut entries = Vec::new();
    for start in words[HEADER_WORDS..][..count].iter().map(|&start| usize::from(start)) {
        let bytes = usize::from(*words.get(start).ok_or("has an entry outside it")?);
        let end = start + 1 + bytes.div_ceil(2);
        let mut entry =
            to_bytes(words.get(start + 1..end).ok_or("has an entry that runs off its end")?);
        entry.truncate(bytes);
        entries.push(entry);
        places.push((start, end));
    }
    places.sort_unstable();
    let reached = places.iter().try_fold(heap, |at, &(start, end)| (at == start).then_some(end));
    if reached == Some(PAGE_WORDS) {
        Ok(entries)
    } else {
        Err("has a gap or an overlap in its heap")
    }
}

fn node(level: u16, entries: &[Entry]) -> Vec<u16> {
    let mut words = vec![0; PAGE_WORDS];
    let mut heap = PAGE_WORDS;
    for (at, entry) in entries.iter().enumerate() {
        let stored = [vec![entry.len() as u16], to_words(entry)].concat();
        heap -= stored.len();
        words[heap..][..stored.len()].copy_from_slice(&stored);
        words[HEADER_WORDS + at] = heap as u16;
    }
    words[..HEADER_WORDS].copy_from_slice(&[level, entries.len() as u16, heap as u16]);
    words
}

/// How many of the first entries fit in a node.
fn fitting(entries: &[Entry]) -> usize {
    let mut words = HEADER_WORDS;
    let fits = |entry: &&Entry| {
        words += 2 + entry.len().div_ceil(2);
        words <= PAGE_WORDS
    };
    entries.iter().take_while(fits).count()
}

/// Builds a tree whose root is `pages[root]`, and adds its other nodes to `pages`.
pub(crate) fn build(pages: &mut Vec<Vec<u16>>, root: usize, mut entries: Vec<Entry>, mut key: Key) {
    let mut level = 0;
    while fitting(&entries) < entries.len() {
        let (mut rest, mut index) = (&entries[..], Vec::new());
        while !rest.is_empty() {
            let these;
            (these, rest) = rest.split_at(fitting(rest));
            let first_key = key.of(&these[0]).expect("every entry has its key");
            index.push([&(pages.len() as u16).to_be_bytes(), first_key].concat());
            pages.push(node(level, these));
        }
        (entries, level, key.offset) = (index, level + 1, 2);
    }
    pages[root] = node(level, &entries);
}
