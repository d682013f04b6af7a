//! Why a measurement could not be made.

use std::fmt::Display;
use std::path::Path;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The user's workload is at fault. The message says where and why.
    #[error("{0}")]
    Input(String),
    /// The guest did not do what the measurement needs.
    #[error("{0}")]
    Guest(String),
    #[error(transparent)]
    Read(#[from] t16_text::ReadError),
    #[error(transparent)]
    Write(#[from] std::io::Error),
}

impl Error {
    /// A mistake in a file. Lines count from 1.
    pub(crate) fn in_file(path: &Path, line: Option<usize>, cause: impl Display) -> Error {
        let line = line.map_or(String::new(), |line| format!(":{line}"));
        Error::Input(format!("{}{line}: {cause}", path.display()))
    }
}
