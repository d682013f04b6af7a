//! A page of code, decoded. It depends on its words alone, so all CPUs and machines share it.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use t16_isa::{INSTRUCTIONS, PAGE_WORDS, decode};

use super::handlers::{self, Handler};
use super::sequences::{LONGEST, SEQUENCES, Sequence};
use crate::memory::hash_of_words;

/// When the cache holds this many pages, 20 MB, it is emptied. Those in use live on.
const MOST_CACHED: usize = 2048;

pub(super) struct Page {
    pub handlers: [Handler; PAGE_WORDS],
    /// With padding, so that a handler reads its later words with no check of bounds.
    pub words: [u16; PAGE_WORDS + LONGEST],
}

impl fmt::Debug for Page {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("decoded")
    }
}

/// For each operation, the numbers of the sequences that begin with it, its plain one last.
static BY_FIRST_OP: LazyLock<Vec<Vec<(usize, Sequence)>>> = LazyLock::new(|| {
    let mut by_op = vec![Vec::new(); INSTRUCTIONS.len()];
    for number in (INSTRUCTIONS.len()..SEQUENCES).chain(0..INSTRUCTIONS.len()) {
        let sequence = Sequence::numbered(number);
        by_op[sequence.forms[0].op as usize].push((number, sequence));
    }
    by_op
});

impl Page {
    pub fn shared(words: &[u16; PAGE_WORDS]) -> Arc<Page> {
        static CACHE: Mutex<BTreeMap<u128, Arc<Page>>> = Mutex::new(BTreeMap::new());
        let hash = hash_of_words(words);
        let mut cache = CACHE.lock().unwrap_or_else(PoisonError::into_inner);
        if cache.len() >= MOST_CACHED {
            cache.clear();
        }
        Arc::clone(cache.entry(hash).or_insert_with(|| Arc::new(Page::decode(words))))
    }

    /// Gives each word the sequence that leaves the fewest handlers to the end of the page. The last
    /// word goes the long way, so that no handler need ask whether the page has ended.
    fn decode(words: &[u16; PAGE_WORDS]) -> Page {
        const LAST: usize = PAGE_WORDS - 1;
        let mut page = Page { handlers: [handlers::not_quick; _], words: [0; _] };
        page.words[..PAGE_WORDS].copy_from_slice(words);
        let mut handlers_left = [0u16; PAGE_WORDS];
        for at in (0..LAST).rev() {
            let candidates = decode(words[at]).map_or(&[][..], |op| &BY_FIRST_OP[op as usize]);
            let fitting = candidates.iter().filter(|it| it.1.begins(&words[at..LAST]));
            let cost = |it: &Sequence| {
                (handlers_left[at + it.length], LONGEST - it.length, it.unknown_bits())
            };
            if let Some((number, sequence)) = fitting.min_by_key(|it| cost(&it.1)) {
                page.handlers[at] = handlers::numbered(*number);
                handlers_left[at] = handlers_left[at + sequence.length] + 1;
            }
        }
        page
    }
}
