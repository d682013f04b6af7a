//! User programs as whole pages, and a system image that carries some.
//!
//! A system has no use for its image's user data and user code, which are physical pages 128 to 255.
//! The first is a directory: the count of programs, the first page that is not used, and a descriptor
//! for each program. Their pages follow.

use serde::{Deserialize, Serialize};

use super::{Image, ImageError, Program, SPACE_WORDS, Segment};
use crate::debug_info::DebugInfo;
use crate::system::power_on_page;
use crate::{PAGE_WORDS, Space};

/// The characters of a program's name.
pub const NAME_BYTES: usize = 8;
pub const DESCRIPTOR_WORDS: usize = 11;
const DIRECTORY_PAGE: u16 = power_on_page(Space::UserData);
const MOST_PROGRAMS: usize = (PAGE_WORDS - 2) / DESCRIPTOR_WORDS;

/// What a system image knows of a program that it carries.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PackedProgram {
    /// In upper case.
    pub name: String,
    /// The physical page of its word 0 of code.
    pub code_page: u16,
    pub debug: DebugInfo,
}

/// A program's code and its initial data, each in whole pages.
pub struct ProgramPages {
    pub header: Program,
    pub code: Vec<u16>,
    /// The words after these are zero.
    pub data: Vec<u16>,
}

impl ProgramPages {
    /// The name (four words, in upper case, filled with blanks), whether it is licensed, its start,
    /// its words of globals, and the first page and the count of pages of its code and of its data.
    /// The data is to follow the code.
    pub fn descriptor(
        &self,
        name: &str,
        licensed: bool,
        code_page: u16,
    ) -> [u16; DESCRIPTOR_WORDS] {
        let mut letters = name.bytes().map(|byte| byte.to_ascii_uppercase());
        let mut letter = || letters.next().unwrap_or(b' ');
        let [a, b, c, d] = [(); 4].map(|()| u16::from_be_bytes([letter(), letter()]));
        let [code_pages, data_pages] =
            [&self.code, &self.data].map(|words| (words.len() / PAGE_WORDS) as u16);
        let (Program { main, global_words }, data_page) = (self.header, code_page + code_pages);
        [
            a,
            b,
            c,
            d,
            licensed.into(),
            main,
            global_words,
            code_page,
            code_pages,
            data_page,
            data_pages,
        ]
    }
}

impl Image {
    /// There are none unless this is a user program.
    pub fn program_pages(&self) -> Option<ProgramPages> {
        let (code, mut data) = (self.flatten(Space::UserCode), self.flatten(Space::UserData));
        data.truncate(data.iter().rposition(|&word| word != 0).map_or(0, |last| last + 1));
        let [code, data] = [code, data].map(|mut words| {
            words.resize(words.len().next_multiple_of(PAGE_WORDS), 0);
            words
        });
        Some(ProgramPages { header: self.program?, code, data })
    }

    /// Adds programs to a system: each with its name, and whether it is licensed.
    pub fn pack(&mut self, programs: Vec<(&str, bool, Image)>) -> Result<(), ImageError> {
        let refuse = |why: String| Err(ImageError(why));
        let count = programs.len();
        if count > MOST_PROGRAMS {
            return refuse(format!(
                "there are {count} programs, and the directory holds {MOST_PROGRAMS}"
            ));
        } else if self
            .segments
            .iter()
            .any(|segment| matches!(segment.space, Space::UserCode | Space::UserData))
        {
            return refuse(
                "a system that carries programs cannot load user code or user data itself".into(),
            );
        }
        let mut words = vec![0; PAGE_WORDS];
        let next_page = |words: &[u16]| DIRECTORY_PAGE + (words.len() / PAGE_WORDS) as u16;
        for (at, (name, licensed, image)) in programs.into_iter().enumerate() {
            let Some(pages) = image.program_pages() else {
                return refuse(format!("`{name}` is not a program"));
            };
            let code_page = next_page(&words);
            words[2 + at * DESCRIPTOR_WORDS..][..DESCRIPTOR_WORDS]
                .copy_from_slice(&pages.descriptor(name, licensed, code_page));
            words.extend(pages.code.into_iter().chain(pages.data));
            self.programs.push(PackedProgram {
                name: name.to_ascii_uppercase(),
                code_page,
                debug: image.debug,
            });
        }
        if words.len() > 2 * SPACE_WORDS {
            let (needed, room) = (words.len() / PAGE_WORDS, 2 * SPACE_WORDS / PAGE_WORDS);
            return refuse(format!(
                "the programs and their directory need {needed} pages, and there are {room}"
            ));
        }
        (words[0], words[1]) = (count as u16, next_page(&words));
        for (space, words) in
            [Space::UserData, Space::UserCode].into_iter().zip(words.chunks(SPACE_WORDS))
        {
            self.segments.push(Segment { space, address: 0, words: words.to_vec() });
        }
        Ok(())
    }
}
