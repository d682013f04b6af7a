//! The stages of the compiler, over all the TAL files of a build.

use t16_asm::object::{Definition, ItemKind, Object, Region};
use t16_asm::{Diagnostic, FileId, Sources, Target};
use t16_isa::debug_info::Structure;

use crate::check::{Shared, check};
use crate::generate::{Context, generate};
use crate::scan::Scanner;
use crate::syntax::parse;
use crate::{Library, ir};

/// Files that have been checked. Their code waits until all globals have their addresses.
#[derive(Default)]
pub struct Compiler {
    shared: Shared,
    units: Vec<ir::Unit>,
}

impl Compiler {
    pub fn add(
        &mut self,
        file: FileId,
        sources: &mut Sources,
        library: &Library,
        diagnostics: &mut Vec<Diagnostic>,
    ) {
        if let Some(declarations) = parse(Scanner::new(file, sources, library, diagnostics)) {
            self.units.push(check(&declarations, self.units.len(), &mut self.shared, diagnostics));
        }
    }

    /// The objects so far have only their symbols.
    pub fn objects(&self) -> impl Iterator<Item = &Object> + Clone {
        self.units.iter().map(|unit| &unit.object)
    }

    pub fn has_main(&self) -> bool {
        self.units.iter().any(|unit| unit.main.is_some())
    }

    /// One object for each file, and the structures that their variables name.
    pub fn finish(
        mut self,
        assembled: &[Object],
        target: Target,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> (Vec<Object>, Vec<Structure>) {
        self.shared.globals.place_arrays(low_data_words(assembled, target), diagnostics);
        let has_entry = assembled.iter().any(|object| object.entry.is_some());
        let context = Context { globals: &self.shared.globals, target, has_entry };
        let units = self.units.into_iter().enumerate();
        let objects =
            units.map(|(index, unit)| generate(unit, index, context, diagnostics)).collect();
        (objects, self.shared.structures.describe())
    }
}

/// The words of assembled data that should follow the direct globals, to stay in reach of G+255.
fn low_data_words(assembled: &[Object], target: Target) -> i32 {
    let sections = assembled.iter().flat_map(|object| &object.sections);
    let data = sections
        .filter(|s| s.origin.is_none() && target.space(s.region) == target.space(Region::Data));
    let words = data.flat_map(|section| &section.items).map(|item| match &item.kind {
        ItemKind::Words(words) => words.len(),
        ItemKind::Reserve(words) => *words as usize,
        kind => usize::from(matches!(kind, ItemKind::Word(_) | ItemKind::Bytes(..))),
    });
    words.sum::<usize>().min(1 << 14) as i32
}

/// Whether one of the objects calls a procedure that only the library's system has.
pub fn calls_system<'a>(
    objects: impl Iterator<Item = &'a Object> + Clone,
    library: &Library,
) -> bool {
    let symbols = objects.flat_map(|object| &object.symbols);
    let is_defined = |name: &str| {
        symbols.clone().any(|other| other.exported && other.name.eq_ignore_ascii_case(name))
    };
    let is_entry =
        |name: &str| library.entries.iter().any(|entry| entry.name.eq_ignore_ascii_case(name));
    let mut imports = symbols.clone().filter(|symbol| symbol.definition == Definition::Imported);
    imports.any(|symbol| is_entry(&symbol.name) && !is_defined(&symbol.name))
}
