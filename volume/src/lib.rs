//! Guardian disc volumes as the host sees them.
//!
//! This is a second reading of `docs/volumes.md`, and shares nothing with the guest's disc process,
//! so that each is a check on the other. Start at [`Volume`].

mod check;
mod disc;
mod file;
mod layout;
pub mod roots;
mod store;
pub mod system;
mod tree;
mod volume;
mod writing;

pub use check::Leak;
pub use disc::Disc;
pub use file::{AlternateKey, File, FileName, Key, Label, Structure};
pub use layout::{HalfState, Layout, MOST_PAGES};
pub use store::{Access, DriveId, Store};
pub use volume::{Record, Volume};

const PAGE_BYTES: usize = 2 * t16_isa::PAGE_WORDS;

fn to_bytes(words: &[u16]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_be_bytes()).collect()
}

/// An odd byte at the end is filled out with a zero.
fn to_words(bytes: &[u8]) -> Vec<u16> {
    bytes.chunks(2).map(|pair| u16::from_be_bytes([pair[0], *pair.get(1).unwrap_or(&0)])).collect()
}

fn double(words: &[u16]) -> u32 {
    u32::from(words[0]) << 16 | u32::from(words[1])
}

fn halves_of(double: u32) -> [u16; 2] {
    [(double >> 16) as u16, double as u16]
}

/// A name of a label, without the blanks that fill it.
fn text(words: &[u16]) -> String {
    to_bytes(words).trim_ascii_end().escape_ascii().to_string()
}
