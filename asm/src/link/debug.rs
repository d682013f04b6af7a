//! The lines, names and procedures that an image records.

use std::collections::HashSet;

use t16_isa::debug_info::{
    Constant, DebugInfo, Label, Line, Location, Procedure, Subprocedure, Variable,
};

use super::Symbols;
use super::emit::Origin;
use crate::object::{self, Definition};
use crate::{FileId, Sources};

pub fn describe(origins: &[Origin], symbols: &Symbols, sources: &Sources) -> DebugInfo {
    let mut debug = DebugInfo::default();
    let mut files: Vec<FileId> = origins.iter().map(|origin| origin.line.file).collect();
    files.dedup();
    files.sort();
    files.dedup();
    debug.files = files.iter().map(|&file| sources.for_image(file)).collect();
    for &Origin { space, address, line, data } in origins {
        let file = files.partition_point(|&file| file < line.file) as u32;
        let next = Line { space, address, words: 1, file, line: sources.line(line), data };
        match debug.lines.last_mut() {
            Some(last) if continues(last, &next) => last.words += 1,
            _ => debug.lines.push(next),
        }
    }
    debug.lines.sort_by_key(|line| (line.space, line.address));

    for (unit, id, symbol) in symbols.all() {
        if symbol.name.is_empty() || symbol.name.starts_with('@') {
            continue;
        }
        let (name, slot) = (symbol.name.clone(), symbols.get(unit, id));
        match (&symbol.definition, slot.space) {
            (Definition::Label, Some(space)) => {
                debug.labels.push(Label { name, space, address: slot.value as u16 });
            }
            (Definition::Value(_), _) => debug.constants.push(Constant { name, value: slot.value }),
            _ => {}
        }
    }
    for (unit, object) in symbols.objects.iter().enumerate() {
        debug
            .procedures
            .extend(object.procedures.iter().filter_map(|p| procedure(p, unit, symbols)));
    }
    let (mut globals, mut constants) = (HashSet::new(), HashSet::new());
    for (unit, object) in symbols.objects.iter().enumerate() {
        // Files that share a declaration each bring a copy of it.
        let variables = object.globals.iter().map(|global| variable(global, unit, symbols));
        debug.globals.extend(variables.filter(|v| globals.insert((v.name.clone(), v.location))));
        let new = object.constants.iter().filter(|c| constants.insert((&c.name, c.value)));
        debug.constants.extend(new.cloned());
    }
    debug.procedures.sort_by_key(|procedure| (procedure.space, procedure.start));
    debug
}

fn continues(last: &Line, next: &Line) -> bool {
    last.address.checked_add(last.words) == Some(next.address)
        && last.words.checked_add(next.words).is_some()
        && (last.space, last.file, last.line, last.data)
            == (next.space, next.file, next.line, next.data)
}

fn variable(variable: &object::Variable, unit: usize, symbols: &Symbols) -> Variable {
    let mut described = variable.described.clone();
    if let (Location::Fixed(_, address), Some(label)) = (&mut described.location, variable.from) {
        *address = address.wrapping_add(symbols.get(unit, label).value as u16);
    }
    described
}

fn procedure(procedure: &object::Procedure, unit: usize, symbols: &Symbols) -> Option<Procedure> {
    let address = |label| symbols.get(unit, label).value as u16;
    let start = address(procedure.start);
    let offset = |label| address(label).wrapping_sub(start);
    Some(Procedure {
        name: symbols.name(unit, procedure.start).into(),
        space: symbols.get(unit, procedure.start).space?,
        start,
        words: offset(procedure.end),
        interrupt: procedure.interrupt,
        body: address(procedure.body),
        variables: procedure.variables.iter().map(|local| variable(local, unit, symbols)).collect(),
        parameters: procedure.parameters,
        subprocedure: procedure.subprocedure.as_ref().map(|(owner, depths)| Subprocedure {
            owner: owner.clone(),
            depths: depths.iter().map(|&(label, depth)| (offset(label), depth)).collect(),
        }),
    })
}
