//! Text files, numbers and names as people write them.
//!
//! Every reader of a user's file goes through this crate, so that all of them accept the same
//! encodings and spellings.

mod file;
mod lines;
mod number;
mod suggest;
mod toml_file;

pub use file::{
    MAX_FILE_BYTES, MAX_TEXT_BYTES, ReadError, decode, read_bytes, read_long_text, read_text,
};
pub use lines::Lines;
pub use number::{parse_duration_ns, parse_integer};
pub use suggest::{closest, unknown};
pub use toml_file::TomlFile;
