//! A user program as a file of a Guardian disc.
//!
//! The file is whole pages of big-endian words: a header, the code, and then the initial data.

use serde::{Deserialize, Serialize};

use super::{Image, ImageError, PackedProgram, Program};
use crate::PAGE_WORDS;

/// The file code that marks a program.
pub const PROGRAM_FILE_CODE: u16 = 100;
const MAGIC: &[u8; 8] = b"T16PROG ";
const VERSION: u16 = 1;

/// A program that a system keeps in `$SYSTEM.SYSTEM`, and not in its packed table.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct DiscProgram {
    /// In upper case.
    pub name: String,
    pub licensed: bool,
    /// The contents of its file.
    pub bytes: Vec<u8>,
}

impl Image {
    /// There is none unless this is a user program.
    pub fn program_file(&self) -> Option<Vec<u8>> {
        let pages = self.program_pages()?;
        let Program { main, global_words } = pages.header;
        let [code_pages, data_pages] =
            [&pages.code, &pages.data].map(|words| (words.len() / PAGE_WORDS) as u16);
        let has_callable =
            matches!(pages.code[..], [callable, privileged, ..] if callable < privileged);
        let header = [VERSION, main, global_words, code_pages, data_pages, has_callable.into()];

        let mut bytes = MAGIC.to_vec();
        bytes.extend(header.into_iter().flat_map(u16::to_be_bytes));
        bytes.resize(2 * PAGE_WORDS, 0);
        bytes.extend(pages.code.into_iter().chain(pages.data).flat_map(u16::to_be_bytes));
        Some(bytes)
    }

    /// Adds a program to those that a system keeps on disc.
    pub fn add_disc_program(
        &mut self,
        name: &str,
        licensed: bool,
        program: Image,
    ) -> Result<(), ImageError> {
        let bytes = program.program_file();
        let bytes = bytes.ok_or_else(|| ImageError(format!("`{name}` is not a program")))?;
        let name = name.to_ascii_uppercase();
        self.disc_programs.push(DiscProgram { name: name.clone(), licensed, bytes });
        // Its code has no fixed place. A page of the system's own stands for it, so that each differs.
        let code_page = self.disc_programs.len() as u16;
        self.programs.push(PackedProgram { name, code_page, debug: program.debug });
        Ok(())
    }
}
