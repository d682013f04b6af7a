//! Giving every word its address.
//!
//! Some items have a short form and longer ones, and which will do depends on addresses. All start
//! short. Each round places everything and lengthens what does not reach. No item goes back to an
//! earlier form, so the rounds end.

use std::ops::Range;

use t16_isa::Op;
use t16_isa::Space;
use t16_isa::image::SPACE_WORDS;
use t16_isa::operands::relative_offset;
use t16_isa::system::{IO_CONTROL_TABLE, PACKET_BUFFERS, STACK_LIMIT};

use super::entries::Table;
use super::{Headroom, Symbols, Target, emit};
use crate::Diagnostic;
use crate::object::{Instruction, Item, ItemKind, Region};

/// Byte addresses of code reach the half of the space that P is in.
pub const HALF_SPACE: u32 = SPACE_WORDS as u32 / 2;
/// What the microcode keeps in system data. Only an explicit origin puts anything there.
const HARDWARE_TABLES: Range<u32> = IO_CONTROL_TABLE as u32..PACKET_BUFFERS as u32 + 64;
/// A pool is chosen only this near, which leaves slack for the code between to grow.
const POOL_REACH: u32 = 112;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Form {
    #[default]
    Short,
    /// Its cell is in the pool that is this item of the section.
    Pooled { pool: usize, cell: usize },
    /// A constant takes two instructions and a call four; anything else has its cell in line.
    Long,
}

#[derive(Clone, Default)]
pub struct Placement {
    /// From the start of the section.
    pub offset: u32,
    pub form: Form,
    /// For a pool: the first item that uses each cell.
    pub cells: Vec<usize>,
}

pub struct PlacedSection<'a> {
    pub unit: usize,
    pub space: Space,
    origin: Option<u16>,
    pub start: u32,
    pub words: u32,
    pub items: &'a [Item],
    pub placements: Vec<Placement>,
}

pub struct Layout<'a> {
    pub sections: Vec<PlacedSection<'a>>,
    /// The word after the data in the lower half of the target's data space.
    pub stack_base: u16,
}

impl<'a> Layout<'a> {
    pub fn settle(
        symbols: &mut Symbols<'a>,
        tables: &[Table],
        target: Target,
    ) -> Result<Layout<'a>, Vec<Diagnostic>> {
        let mut layout = Layout { sections: Vec::new(), stack_base: 0 };
        for (unit, object) in symbols.objects.iter().enumerate() {
            layout.sections.extend(object.sections.iter().map(|section| PlacedSection {
                unit,
                space: target.space(section.region),
                origin: section.origin,
                start: 0,
                words: 0,
                items: &section.items,
                placements: vec![Placement::default(); section.items.len()],
            }));
        }
        loop {
            layout.place(symbols, tables, target);
            layout.check_size().map_err(|error| vec![error])?;
            let mut errors = symbols.update(layout.stack_base);
            let lengthened = layout.sections.iter_mut().map(|section| section.lengthen(symbols));
            if lengthened.sum::<usize>() == 0 {
                errors.extend(layout.misplaced(tables, target));
                return if errors.is_empty() { Ok(layout) } else { Err(errors) };
            }
        }
    }

    fn place(&mut self, symbols: &mut Symbols, tables: &[Table], target: Target) {
        self.sections.iter_mut().for_each(PlacedSection::measure);
        for space in Space::ALL {
            let here = || self.sections.iter().filter(|section| section.space == space);
            let fixed = |s: &PlacedSection| {
                s.origin.map(u32::from).map(|at| at..at.saturating_add(s.words))
            };
            let mut taken: Vec<Range<u32>> = here().filter_map(fixed).collect();
            taken.extend((space == Space::SystemData).then_some(HARDWARE_TABLES));
            taken.sort_by_key(|range| range.start);
            let mut next = table_words(tables, space);
            for section in self.sections.iter_mut().filter(|section| section.space == space) {
                section.start =
                    section.origin.map_or_else(|| section.first_fit(next, &taken), u32::from);
                if section.origin.is_none() {
                    next = section.end();
                }
                for (item, placement) in section.items.iter().zip(&section.placements) {
                    if let ItemKind::Label(label) = item.kind {
                        symbols.own(section.unit, label).value = section.address(placement).into();
                    }
                }
            }
        }
        let data = self.sections.iter().filter(|s| s.space == target.space(Region::Data));
        let low = data.filter(|section| section.start <= STACK_LIMIT.into() && section.words > 0);
        self.stack_base = low.map(PlacedSection::end).max().unwrap_or(0).min(0xFFFF) as u16;
    }

    fn check_size(&self) -> Result<(), Diagnostic> {
        let limit = SPACE_WORDS as u32;
        let Some(section) = self.sections.iter().find(|section| section.end() > limit) else {
            return Ok(());
        };
        let same_space = self.sections.iter().filter(|other| other.space == section.space);
        let needed = same_space.map(PlacedSection::end).max().unwrap_or(0);
        let past = section.placements.partition_point(|at| section.address(at) <= limit);
        let message =
            format!("{} is full: it needs {needed} words, and has {limit}", section.space);
        Err(Diagnostic::error(section.items[past.saturating_sub(1)].line, message))
    }

    fn misplaced(&self, tables: &[Table], target: Target) -> Vec<Diagnostic> {
        let mut filled: Vec<_> = self.sections.iter().filter(|section| section.words > 0).collect();
        filled.sort_by_key(|section| (section.space, section.start));
        let mut errors = Vec::new();
        for (at, section) in filled.iter().enumerate() {
            let PlacedSection { space, start, .. } = **section;
            let fault = |message: String| Diagnostic::error(section.items[0].line, message);
            let before = filled[..at].last().filter(|other| other.space == space);
            let table = table_words(tables, space);
            if let Some(other) = before.filter(|other| other.end() > start) {
                let error = fault(format!("word %{start:06o} of {space} is filled twice"));
                errors.push(error.note(other.items[0].line, "the other words start here"));
            } else if start < table {
                errors
                    .push(fault(format!("words 0 to {} of {space} hold the PEP table", table - 1)));
            } else if matches!(
                (target, space),
                (Target::Program(_), Space::SystemCode | Space::SystemData)
            ) {
                errors.push(fault(format!("a user program cannot load {space}")));
            }
        }
        errors
    }

    pub fn headroom(&self, tables: &[Table]) -> Vec<Headroom> {
        let of_space = |space| {
            let sections = self.sections.iter().filter(|section| section.space == space);
            let used_words = table_words(tables, space) + sections.map(|s| s.words).sum::<u32>();
            let reserved = if space == Space::SystemData { HARDWARE_TABLES.len() } else { 0 };
            let free_words = ((SPACE_WORDS - reserved) as u32).saturating_sub(used_words);
            let free_entries = tables.iter().find(|t| t.space == space).map(Table::free_entries);
            Headroom { space, used_words, free_words, free_entries }
        };
        Space::ALL.into_iter().rev().map(of_space).filter(|room| room.used_words > 0).collect()
    }
}

fn table_words(tables: &[Table], space: Space) -> u32 {
    tables.iter().find(|table| table.space == space).map_or(0, Table::words)
}

impl PlacedSection<'_> {
    pub fn address(&self, placement: &Placement) -> u32 {
        self.start.saturating_add(placement.offset)
    }

    fn end(&self) -> u32 {
        self.start.saturating_add(self.words)
    }

    fn measure(&mut self) {
        self.words = 0;
        for (item, placement) in self.items.iter().zip(&mut self.placements) {
            placement.offset = self.words;
            self.words = self.words.saturating_add(match (&item.kind, placement.form) {
                (ItemKind::Label(_) | ItemKind::SameHalf(_) | ItemKind::Assert(..), _) => 0,
                (ItemKind::Pool, _) => placement.cells.len() as u32,
                (ItemKind::Words(words), _) => words.len() as u32,
                (ItemKind::Reserve(words), _) => *words,
                (_, Form::Short | Form::Pooled { .. }) => 1,
                (ItemKind::Constant(_) | ItemKind::Far(Instruction { op: Op::Bun, .. }), _) => 2,
                (ItemKind::Call(..), _) => 4,
                (_, Form::Long) => 3,
            });
        }
    }

    /// The first address from `start` on at which this section touches nothing in `taken`. Code
    /// that reads its own bytes is kept from lying across the middle of the space.
    fn first_fit(&self, mut start: u32, taken: &[Range<u32>]) -> u32 {
        let reads_bytes =
            || self.items.iter().any(|item| matches!(item.kind, ItemKind::SameHalf(_)));
        if start < HALF_SPACE
            && self.words > HALF_SPACE - start
            && self.words < HALF_SPACE
            && reads_bytes()
        {
            start = HALF_SPACE;
        }
        for range in taken.iter().filter(|range| !range.is_empty()) {
            if start < range.end && range.start < start.saturating_add(self.words) {
                start = range.end;
            }
        }
        start
    }

    /// Moves each item that does not reach to its next form, and counts them.
    fn lengthen(&mut self, symbols: &Symbols) -> usize {
        let mut count = 0;
        for (at, item) in self.items.iter().enumerate() {
            let placement = &self.placements[at];
            let reaches = |target: u32| {
                i8::try_from(relative_offset(self.address(placement) as u16, target as u16)).is_ok()
            };
            // A value that cannot be worked out is reported when it is encoded.
            let value = |expr| symbols.evaluate(self.unit, expr).unwrap_or(0);
            self.placements[at].form = match (&item.kind, placement.form) {
                (_, Form::Pooled { pool, cell }) if !reaches(self.cell_address(pool, cell)) => {
                    Form::Long
                }
                (ItemKind::Constant(word), Form::Short)
                    if emit::short_constant(value(word) as u16).is_none() =>
                {
                    Form::Long
                }
                (ItemKind::Far(Instruction { value: Some(target), .. }), Form::Short)
                    if !reaches(value(target) as u32) =>
                {
                    self.take_cell(at)
                }
                (ItemKind::Literal(_), Form::Short) => self.take_cell(at),
                (&ItemKind::Call(_, id), Form::Short)
                    if symbols.get(self.unit, id).shares_entry =>
                {
                    Form::Long
                }
                _ => continue,
            };
            count += 1;
        }
        count
    }

    pub fn cell_address(&self, pool: usize, cell: usize) -> u32 {
        self.address(&self.placements[pool]) + cell as u32
    }

    /// Finds a cell for an item in a pool nearby, sharing one if it can.
    fn take_cell(&mut self, user: usize) -> Form {
        let offset = self.placements[user].offset;
        let distance = |at: usize| self.placements[at].offset.abs_diff(offset);
        let near = |&at: &usize| distance(at) < POOL_REACH;
        let around =
            (user..self.items.len()).take_while(near).chain((0..user).rev().take_while(near));
        let pools: Vec<usize> =
            around.filter(|&at| self.items[at].kind == ItemKind::Pool).collect();
        let same =
            |&other: &usize| emit::cell_of(&self.items[other]) == emit::cell_of(&self.items[user]);
        for &pool in &pools {
            if let Some(cell) = self.placements[pool].cells.iter().position(same) {
                return Form::Pooled { pool, cell };
            }
        }
        let reach = |&pool: &usize| distance(pool) + self.placements[pool].cells.len() as u32;
        match pools.into_iter().min_by_key(reach).filter(|pool| reach(pool) < POOL_REACH) {
            Some(pool) => {
                self.placements[pool].cells.push(user);
                Form::Pooled { pool, cell: self.placements[pool].cells.len() - 1 }
            }
            None => Form::Long,
        }
    }
}
