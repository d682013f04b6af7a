//! Giving a system's global variables their first values, once it is built.

use super::{Image, Segment};
use crate::Space;
use crate::debug_info::{Location, Type, Variable};

impl Image {
    /// Where a global of system data begins, and how many words it has.
    fn extent_of(&self, variable: &Variable) -> Option<(u16, usize)> {
        let Location::Fixed(Space::SystemData, mut address) = variable.location else {
            return None;
        };
        if variable.shape.pointer.is_some() {
            address = self.word(Space::SystemData, address)?;
        }
        let element_words = match variable.shape.element {
            Type::Int => 1,
            Type::Struct(at) => self.debug.structures.get(at as usize)?.bytes as usize / 2,
            _ => return None,
        };
        let (0, last) = variable.shape.bounds.unwrap_or((0, 0)) else { return None };
        Some((address, element_words * (usize::try_from(last).ok()? + 1)))
    }

    /// How many words a global has, if it is made of words or structures and lies in system data.
    pub fn global_words(&self, name: &str) -> Option<usize> {
        Some(self.extent_of(self.debug.global(name)?)?.1)
    }

    /// Sets as many of the first words of such a global as it has. Any other name changes nothing.
    pub fn set_global(&mut self, name: &str, words: &[u16]) {
        let Some((start, room)) = self.debug.global(name).and_then(|it| self.extent_of(it)) else {
            return;
        };
        for (&word, address) in words.iter().take(room).zip(start..=u16::MAX) {
            self.set_word(Space::SystemData, address, word);
        }
    }

    fn set_word(&mut self, space: Space, address: u16, word: u16) {
        let before =
            self.segments.iter_mut().filter(|it| it.space == space && it.address <= address);
        match before.max_by_key(|segment| segment.address) {
            Some(segment) if segment.end() == usize::from(address) => segment.words.push(word),
            Some(segment) if segment.end() > usize::from(address) => {
                segment.words[usize::from(address - segment.address)] = word;
            }
            _ => self.segments.push(Segment { space, address, words: vec![word] }),
        }
    }
}
