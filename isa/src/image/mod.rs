//! A program as it is loaded into a CPU, and the files that hold one.

mod globals;
mod hex;
mod pack;
mod program_file;
mod raw;
mod rom;

use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::Space;
use crate::debug_info::{DebugInfo, SourceFile};
pub use pack::{DESCRIPTOR_WORDS, NAME_BYTES, PackedProgram, ProgramPages};
pub use program_file::{DiscProgram, PROGRAM_FILE_CODE};

/// Words in an address space.
pub const SPACE_WORDS: usize = 1 << 16;
/// Of a file. Most of a large one is source text.
const MAX_IMAGE_BYTES: u64 = 128 << 20;

/// What a CPU holds at power-on. It starts at `entry` in system code: privileged, in system data,
/// with RP = 7, L = S = 0, traps off and interrupts masked.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Image {
    pub entry: u16,
    pub segments: Vec<Segment>,
    pub debug: DebugInfo,
    /// The procedures that programs may call by SCAL, in order of number.
    pub system_entries: Vec<SystemEntry>,
    /// The declarations that a system's programs may read by ?SOURCE.
    pub library: Vec<SourceFile>,
    /// The programs that a system carries.
    pub programs: Vec<PackedProgram>,
    /// The files of those that go on its disc.
    pub disc_programs: Vec<DiscProgram>,
    /// What the host gives the test controller of each CPU that starts: the program of `--exec`.
    pub host_records: Vec<Vec<u8>>,
    /// Present if this is a user program, which a kernel starts at `entry` in user code.
    pub program: Option<Program>,
}

/// Words at an address. A segment never runs past the end of its space.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Segment {
    pub space: Space,
    pub address: u16,
    pub words: Vec<u16>,
}

/// A procedure of a system whose SCAL number is pinned.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SystemEntry {
    pub name: String,
    pub number: u16,
    /// Its result and parameters, spelled as in TAL. Assembly procedures have none.
    pub signature: Option<String>,
}

/// What a kernel needs to know to start a user program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Program {
    /// Where it starts: the code that calls its MAIN procedure, and then STOP.
    pub main: u16,
    /// Words of user data below the stack.
    pub global_words: u16,
}

/// Why an image cannot be read or written.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ImageError(pub String);

/// A kind of image file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileFormat {
    Rom,
    Bin,
    Hex,
}

impl FileFormat {
    /// The format that a file's extension names, in any letter case.
    pub fn of(path: &Path) -> Result<FileFormat, ImageError> {
        match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("rom") => Ok(FileFormat::Rom),
            Some("bin") => Ok(FileFormat::Bin),
            Some("hex") => Ok(FileFormat::Hex),
            _ => Err(ImageError(format!(
                "{}: the name of an image must end in .rom, .bin or .hex",
                path.display()
            ))),
        }
    }
}

impl Segment {
    /// The address after its last word.
    pub fn end(&self) -> usize {
        usize::from(self.address) + self.words.len()
    }
}

impl Image {
    /// An image of bare words at word 0 of system code.
    pub fn from_code(words: Vec<u16>) -> Image {
        let segments = vec![Segment { space: Space::SystemCode, address: 0, words }];
        Image { segments, ..Image::default() }
    }

    /// Reads a `.rom`, `.bin` or `.hex` file. An error names the file.
    pub fn load(path: &Path) -> Result<Image, ImageError> {
        let format = FileFormat::of(path)?;
        let bytes = t16_text::read_bytes(path, MAX_IMAGE_BYTES)
            .map_err(|error| ImageError(error.to_string()))?;
        Image::from_bytes(format, &bytes)
            .map_err(|cause| ImageError(format!("cannot load {}: {cause}", path.display())))
    }

    pub fn from_bytes(format: FileFormat, bytes: &[u8]) -> Result<Image, ImageError> {
        match format {
            FileFormat::Rom => Image::from_rom(bytes),
            FileFormat::Bin => Image::from_bin(bytes),
            FileFormat::Hex => Image::from_hex(&t16_text::decode(bytes).map_err(ImageError)?),
        }
    }

    pub fn to_bytes(&self, format: FileFormat) -> Result<Vec<u8>, ImageError> {
        match format {
            FileFormat::Rom => Ok(self.to_rom()),
            FileFormat::Bin => self.to_bin(),
            FileFormat::Hex => self.to_hex().map(String::into_bytes),
        }
    }

    /// The space that `entry` lies in.
    pub fn entry_space(&self) -> Space {
        if self.program.is_some() { Space::UserCode } else { Space::SystemCode }
    }

    /// The word that the image loads at an address, if any.
    pub fn word(&self, space: Space, address: u16) -> Option<u16> {
        self.segments.iter().filter(|segment| segment.space == space).find_map(|segment| {
            segment.words.get(usize::from(address.checked_sub(segment.address)?)).copied()
        })
    }

    /// A space from word 0 to the last word loaded, with zeros in the gaps.
    pub fn flatten(&self, space: Space) -> Vec<u16> {
        let mut words = Vec::new();
        for segment in self.segments.iter().filter(|segment| segment.space == space) {
            words.resize(words.len().max(segment.end()), 0);
            words[usize::from(segment.address)..segment.end()].copy_from_slice(&segment.words);
        }
        words
    }

    /// Checks that the parts of the image agree with each other.
    pub fn validate(&self) -> Result<(), ImageError> {
        let mut segments: Vec<&Segment> = self.segments.iter().collect();
        segments.sort_by_key(|segment| (segment.space, segment.address));
        if let Some(long) = segments.iter().find(|segment| segment.end() > SPACE_WORDS) {
            return Err(ImageError(format!(
                "the segment at %{:06o} runs past the end of {}",
                long.address, long.space
            )));
        }
        for pair in segments.windows(2) {
            if pair[0].space == pair[1].space && pair[0].end() > usize::from(pair[1].address) {
                return Err(ImageError(format!(
                    "two segments overlap at %{:06o} of {}",
                    pair[1].address, pair[1].space
                )));
            }
        }
        if self.word(self.entry_space(), self.entry).is_none() {
            return Err(ImageError(format!(
                "there is no code at the entry point, %{:06o} of {}",
                self.entry,
                self.entry_space()
            )));
        }
        let mut symbols = self.programs.iter().map(|program| &program.debug).chain([&self.debug]);
        symbols
            .try_for_each(DebugInfo::validate)
            .map_err(|cause| ImageError(format!("its symbols are wrong: {cause}")))
    }
}
