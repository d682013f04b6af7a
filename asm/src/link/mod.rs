//! From objects to an image: resolve names, number procedures, place words, encode them.

mod debug;
mod emit;
mod entries;
mod layout;
mod sharing;
mod symbols;

use std::fmt;

use t16_isa::debug_info::Structure;
use t16_isa::image::{Program, SystemEntry};
use t16_isa::{Image, Space};

use crate::object::{Object, Region};
use crate::{Diagnostic, Sources};
pub use entries::Pins;
use layout::Layout;
use symbols::Symbols;

/// What kind of image to make.
#[derive(Clone, Copy, Debug)]
pub enum Target<'a> {
    /// For a machine with no operating system.
    Bare,
    /// An operating system, whose entries keep their numbers from one build to the next.
    System(&'a Pins),
    /// A user program, which may call these entries of its system.
    Program(&'a [SystemEntry]),
}

impl Target<'_> {
    pub fn space(self, region: Region) -> Space {
        match (region, self) {
            (Region::Space(space), _) => space,
            (Region::Code, Target::Program(_)) => Space::UserCode,
            (Region::Data, Target::Program(_)) => Space::UserData,
            (Region::Code, _) => Space::SystemCode,
            (Region::Data, _) => Space::SystemData,
        }
    }
}

/// How full a space is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Headroom {
    pub space: Space,
    pub used_words: u32,
    pub free_words: u32,
    /// Entries of the PEP table that more procedures could take, if the space has a table.
    pub free_entries: Option<u16>,
}

impl fmt::Display for Headroom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {} words used, {} free", self.space, self.used_words, self.free_words)?;
        self.free_entries.map_or(Ok(()), |free| write!(f, "; room for {free} more procedures"))
    }
}

pub struct Linked {
    pub image: Image,
    /// For each space in use.
    pub headroom: Vec<Headroom>,
}

/// `structures` are those that the objects' variables name.
pub fn link(
    objects: &[Object],
    structures: Vec<Structure>,
    target: Target,
    sources: &Sources,
) -> Result<Linked, Vec<Diagnostic>> {
    let mut symbols = Symbols::resolve(objects, target)?;
    let tables = entries::number(&mut symbols, target)?;
    let layout = Layout::settle(&mut symbols, &tables, target)?;
    let (mut image, origins) = emit::image(&layout, &symbols, &tables)?;
    image.entry = entry_point(&layout, &symbols, target).map_err(|error| vec![error])?;
    image.debug = debug::describe(&origins, &symbols, sources);
    image.debug.structures = structures;
    match target {
        Target::Bare => {}
        Target::System(pins) => image.system_entries = pins.entries(&symbols),
        Target::Program(_) => {
            image.program = Some(Program { main: image.entry, global_words: layout.stack_base });
        }
    }
    image.validate().map_err(|error| {
        let span = objects.iter().find_map(|object| Some(object.entry.as_ref()?.1));
        vec![Diagnostic::error(span, error.0)]
    })?;
    Ok(Linked { image, headroom: layout.headroom(&tables) })
}

/// The one entry point that the objects name, or else the first word of code.
fn entry_point(layout: &Layout, symbols: &Symbols, target: Target) -> Result<u16, Diagnostic> {
    let space = target.space(Region::Code);
    let objects = symbols.objects.iter().enumerate();
    let mut named = objects.filter_map(|(unit, object)| Some((unit, object.entry.as_ref()?)));
    let Some((unit, (entry, span))) = named.next() else {
        let first = layout.sections.iter().find(|placed| placed.space == space && placed.words > 0);
        return first.map(|placed| placed.start as u16).ok_or_else(|| {
            Diagnostic::error(None, format!("there is nothing to run: {space} is empty"))
        });
    };
    if let Some((_, (_, second))) = named.next() {
        let error = Diagnostic::error(*second, "a program has one entry point");
        return Err(error.note(*span, "the other is here"));
    }
    let fault = |cause: String| Diagnostic::error(*span, cause);
    symbols
        .require_space(unit, entry, |found| found == space, &space.to_string())
        .map_err(fault)?;
    let address = symbols.evaluate(unit, entry).map_err(fault)?;
    u16::try_from(address).map_err(|_| fault(format!("{address} is out of range: 0 to 65535")))
}
