//! A bare TAL program as system code alone, for the file formats that hold nothing else.

use t16_isa::image::SPACE_WORDS;
use t16_isa::{Image, Op, Space, fields};

use super::Built;
use crate::generate::START;

const PEP_ENTRIES: u16 = 512;

/// From code to data, leaving the register stack empty.
const MOVE_FROM_CODE: u16 = 0o47;

fn push(word: u16) -> [u16; 2] {
    [Op::Ldli.instruction().base | word >> 8, Op::Orri.instruction().base | word & 0xFF]
}

/// Adds the initial data to the code, with a loader that moves it into place. There is none if the
/// image is not a bare one that starts in MAIN, or if that would not fit.
pub fn self_loading(Built { image, headroom, .. }: &Built) -> Option<Image> {
    let starts_main = image.debug.procedure(START).is_some_and(|start| start.start == image.entry);
    let in_system =
        image.segments.iter().all(|s| matches!(s.space, Space::SystemCode | Space::SystemData));
    if !starts_main || !in_system {
        return None;
    }
    let (mut words, mut loader) = (image.flatten(Space::SystemCode), Vec::new());
    for data in image.segments.iter().filter(|segment| segment.space == Space::SystemData) {
        loader.extend(
            [data.address, words.len() as u16, data.words.len() as u16].into_iter().flat_map(push),
        );
        loader.push(Op::Movw.instruction().base | MOVE_FROM_CODE);
        words.extend(&data.words);
    }
    let mut entry = words.len() as u16;
    let all_ordinary = headroom
        .iter()
        .any(|room| room.free_entries.map(|free| PEP_ENTRIES - free) == Some(words[0]));
    words.extend(loader.into_iter().chain(push(image.entry)).chain([Op::Setp.instruction().base]));
    // Words 0 and 1 say where the callable and the privileged entries start. If there are none, any
    // two large numbers say the same, so they can be a branch and its cell.
    if all_ordinary {
        (words[0], words[1]) = (Op::Bun.instruction().base | fields::INDIRECT, entry - 1);
        entry = 0;
    }
    (words.len() <= SPACE_WORDS).then(|| Image { entry, ..Image::from_code(words) })
}
