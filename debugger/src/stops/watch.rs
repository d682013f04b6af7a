//! What a watchpoint is on, and whether a deed has concerned it.

use std::ops::Range;

use t16_emu::Cpu;
use t16_emu::memory::{Touch, Watched};
use t16_isa::system::MapEntry;
use t16_isa::{Image, PAGE_WORDS};

use super::Direction;
use crate::inspect::{Address, Place, View};
use crate::syntax::Access;

#[derive(Clone)]
pub struct Watch {
    pub place: Place,
    access: Access,
    /// Where each page of it lay when it was set. A register has none.
    pieces: Vec<(Address, Range<u32>)>,
}

impl Watch {
    pub fn new(view: View, place: Place, access: Access) -> Result<Watch, String> {
        if place.extent().is_none() && access != Access::Change {
            return Err("a register can be watched only for a change".into());
        }
        Ok(Watch { place, access, pieces: place.pieces(view)? })
    }

    pub fn is_on_register(&self) -> bool {
        self.pieces.is_empty()
    }

    pub fn add_to(&self, watched: &mut Watched) {
        let words = self.pieces.iter().map(|(_, words)| words.clone());
        watched.reads.extend(words.clone().filter(|_| self.access != Access::Change));
        watched.writes.extend(words.filter(|_| self.access != Access::Read));
    }

    fn is_concerned(&self, touch: &Touch) -> bool {
        let counts = match self.access {
            Access::Change => touch.written.is_some_and(|new| new != touch.old),
            Access::Read => touch.written.is_none(),
            Access::Any => true,
        };
        counts && self.pieces.iter().any(|(_, words)| words.contains(&touch.address))
    }

    pub fn is_touched(&self, touches: &[Touch]) -> bool {
        touches.iter().any(|touch| self.is_concerned(touch))
    }

    /// Under another map its addresses are another process's.
    pub fn is_mapped(&self, cpu: &Cpu) -> bool {
        let is_there = |(at, words): &(Address, Range<u32>)| {
            cpu.memory.translate(at.space, at.word) == Some(words.start)
        };
        self.pieces.iter().all(is_there)
    }

    /// A copy of the CPU in which it is mapped.
    pub fn mapped_in(&self, cpu: &Cpu) -> Cpu {
        let mut copy = cpu.clone();
        for (at, words) in &self.pieces {
            let page = MapEntry::from_bits_retain((words.start / PAGE_WORDS as u32) as u16);
            copy.memory.set_map(at.map_entry(), page);
        }
        copy
    }

    /// What the touches did to it, unless they changed only other bits of its words.
    pub fn describe(
        &self,
        after: &Cpu,
        image: &Image,
        touches: &[Touch],
        direction: Direction,
    ) -> Option<String> {
        let shown = |view| self.place.show(view, None).unwrap_or("?".into());
        let (new, is) = (View::of(after, image), direction.tense());
        let mut before = after.clone();
        touches
            .iter()
            .rev()
            .for_each(|touch| before.memory.poke_physical(touch.address, touch.old));
        let old = View::of(&before, image);
        if !touches.iter().any(|touch| touch.written.is_some() && self.is_concerned(touch)) {
            Some(format!(" {is} read as {}", shown(old)))
        } else if self.place.contents(old) != self.place.contents(new) {
            Some(direction.change(&shown(old), &shown(new)))
        } else {
            (self.access == Access::Any).then(|| format!(" {is} written with {} again", shown(new)))
        }
    }
}
