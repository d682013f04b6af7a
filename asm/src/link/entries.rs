//! The procedure entry point (PEP) table that starts each code space.

use t16_isa::image::SystemEntry;
use t16_isa::{Op, Space};

use super::{Symbols, Target, sharing};
use crate::object::{Privilege, Symbol, SymbolId};
use crate::{Diagnostic, Span};

/// Words 0 and 1 hold the first callable and the first privileged index.
const FIRST_ENTRY: u16 = 2;
/// A floating-point code, which this machine takes as an instruction failure.
const NO_INSTRUCTION: u16 = 0o000270;
/// What the nine bits of a PCAL reach.
const MOST_ENTRIES: usize = 512;
/// The entry of the procedures that have none of their own, if there are any.
pub const SHARED_ENTRY: u16 = FIRST_ENTRY;

/// The fixed SCAL numbers of a system. Every procedure not named here is privileged.
#[derive(Clone, Debug, Default)]
pub struct Pins {
    /// Numbered from 2.
    pub ordinary: Vec<(String, Span)>,
    pub first_callable: u16,
    /// Numbered from `first_callable`.
    pub callable: Vec<(String, Span)>,
    pub first_privileged: u16,
    /// Numbered from `first_privileged`, for privileged programs.
    pub privileged: Vec<(String, Span)>,
    pub first_unpinned: u16,
    /// The procedure that the numbers in between lead to.
    pub unassigned: Option<(String, Span)>,
}

type Procedure<'a> = (usize, SymbolId, &'a Symbol);

pub struct Table {
    pub space: Space,
    pub first_callable: u16,
    pub first_privileged: u16,
    /// From [`FIRST_ENTRY`] on. One that is `None` leads to the code that follows the entries.
    pub procedures: Vec<Option<(usize, SymbolId)>>,
    pub has_shared_entry: bool,
}

impl Table {
    pub fn entries(&self) -> u16 {
        FIRST_ENTRY + self.procedures.len() as u16
    }

    pub fn free_entries(&self) -> u16 {
        MOST_ENTRIES as u16 - self.entries()
    }

    /// The code that follows the entries: that of the shared one, or a trap for the gaps.
    pub fn tail(&self) -> Vec<u16> {
        if self.has_shared_entry {
            // STRP 0 makes R0 the top of the stack.
            vec![Op::Strp.instruction().base, Op::Setp.instruction().base]
        } else {
            self.procedures.contains(&None).then_some(NO_INSTRUCTION).into_iter().collect()
        }
    }

    pub fn words(&self) -> u32 {
        u32::from(self.entries()) + self.tail().len() as u32
    }
}

/// Gives every procedure its entry. A space with no procedure has no table.
pub fn number(symbols: &mut Symbols, target: Target) -> Result<Vec<Table>, Vec<Diagnostic>> {
    let mut tables = Vec::new();
    for space in Space::ALL {
        let here = |&(unit, id, symbol): &Procedure| {
            symbol.privilege.is_some() && symbols.get(unit, id).space == Some(space)
        };
        let procedures: Vec<Procedure> = symbols.all().filter(here).collect();
        let room = MOST_ENTRIES - usize::from(FIRST_ENTRY);
        if matches!(target, Target::Program(_)) && procedures.len() > room {
            sharing::choose(symbols, procedures.len() + 1 - room);
        }
        let table = match (target, procedures.first()) {
            (Target::System(pins), _) if space == Space::SystemCode => pins.table(&procedures)?,
            (_, None) => continue,
            (_, Some((.., first))) if !space.is_code() => {
                let message = format!("a procedure must be in a code space, and this is {space}");
                return Err(vec![Diagnostic::error(first.span, message)]);
            }
            _ => by_privilege(space, &procedures, symbols),
        };
        if table.procedures.len() > room {
            let needed = table.procedures.len();
            let message = format!("{space} needs {needed} procedure entries, and has {room}");
            return Err(vec![Diagnostic::error(
                procedures.last().map(|last| last.2.span),
                message,
            )]);
        }
        for (entry, procedure) in (FIRST_ENTRY..).zip(&table.procedures) {
            if let Some((unit, id)) = *procedure {
                // The procedure for unassigned numbers keeps the last, which is its own.
                symbols.own(unit, id).entry = Some(entry);
            }
        }
        tables.push(table);
    }
    Ok(tables)
}

fn by_privilege(space: Space, all: &[Procedure], symbols: &Symbols) -> Table {
    let (sharers, all): (Vec<&Procedure>, Vec<_>) =
        all.iter().partition(|&&(unit, id, _)| symbols.get(unit, id).shares_entry);
    let has_shared_entry = !sharers.is_empty();
    let mut procedures = vec![None; has_shared_entry.into()];
    let mut add = |privilege| {
        let first = FIRST_ENTRY.saturating_add(procedures.len() as u16);
        let range = all.iter().filter(|(.., symbol)| symbol.privilege == Some(privilege));
        procedures.extend(range.map(|&&(unit, id, _)| Some((unit, id))));
        first
    };
    add(Privilege::Ordinary);
    let (first_callable, first_privileged) = (add(Privilege::Callable), add(Privilege::Privileged));
    Table { space, first_callable, first_privileged, procedures, has_shared_entry }
}

impl Pins {
    fn numbered(&self) -> impl Iterator<Item = (u16, &(String, Span), Privilege)> {
        let range = |first: u16, names, privilege| {
            (first..=u16::MAX).zip(names).map(move |(number, name)| (number, name, privilege))
        };
        range(FIRST_ENTRY, &self.ordinary, Privilege::Ordinary)
            .chain(range(self.first_callable, &self.callable, Privilege::Callable))
            .chain(range(self.first_privileged, &self.privileged, Privilege::Privileged))
    }

    fn table(&self, all: &[Procedure]) -> Result<Table, Vec<Diagnostic>> {
        let find = |(name, span): &(String, Span)| {
            let found = all.iter().find(|(.., symbol)| symbol.name.eq_ignore_ascii_case(name));
            found.copied().ok_or_else(|| {
                Diagnostic::error(*span, format!("no procedure is named `{name}`"))
                    .suggest(name, all.iter().map(|(.., symbol)| symbol.name.as_str()))
            })
        };
        let mut errors = Vec::new();
        let mut procedures = vec![None; self.first_unpinned.saturating_sub(FIRST_ENTRY).into()];
        for (number, pin, privilege) in self.numbered() {
            let (kind, limit, key) = match privilege {
                Privilege::Ordinary => ("ordinary", self.first_callable, "first_callable"),
                Privilege::Callable => ("callable", self.first_privileged, "first_privileged"),
                Privilege::Privileged => ("privileged", self.first_unpinned, "first_unpinned"),
            };
            // In a system, a procedure with no attribute is privileged unless it is pinned otherwise.
            let agrees = |declared| {
                declared == privilege
                    || (declared, privilege) == (Privilege::Ordinary, Privilege::Privileged)
            };
            let fault = |why: String| Diagnostic::error(pin.1, format!("`{}` {why}", pin.0));
            match find(pin) {
                Err(error) => errors.push(error),
                Ok(_) if !(FIRST_ENTRY..limit.min(self.first_unpinned)).contains(&number) => {
                    errors.push(fault(format!("would be number {number}, but {key} is {limit}")));
                }
                Ok((.., symbol)) if !symbol.privilege.is_some_and(agrees) => errors.push(
                    fault(format!("is pinned as {kind}"))
                        .note(symbol.span, "but is not declared so"),
                ),
                Ok((unit, id, _)) if procedures.contains(&Some((unit, id))) => {
                    errors.push(fault("is pinned twice".into()));
                }
                Ok((unit, id, _)) => {
                    procedures[usize::from(number - FIRST_ENTRY)] = Some((unit, id))
                }
            }
        }
        let is_pinned = |symbol: &Symbol| {
            self.numbered().any(|(_, (name, _), _)| name.eq_ignore_ascii_case(&symbol.name))
        };
        let unpinned: Vec<_> = all.iter().filter(|(.., symbol)| !is_pinned(symbol)).collect();
        for (.., symbol) in unpinned.iter().filter(|p| p.2.privilege == Some(Privilege::Callable)) {
            let message = format!("`{}` is callable, but has no fixed number", symbol.name);
            let help = "add it to the end of `callable` in the manifest";
            errors.push(Diagnostic::error(symbol.span, message).help(help));
        }
        match self.unassigned.as_ref().map(|pin| (pin, find(pin))) {
            Some((_, Err(error))) => errors.push(error),
            Some((pin, Ok((.., symbol)))) if is_pinned(symbol) => {
                errors.push(Diagnostic::error(pin.1, "this procedure cannot be pinned as well"));
            }
            Some((_, Ok((unit, id, _)))) => {
                procedures.iter_mut().for_each(|entry| _ = entry.get_or_insert((unit, id)));
            }
            None => {}
        }
        procedures.extend(unpinned.iter().map(|&&(unit, id, _)| Some((unit, id))));
        let (first_callable, first_privileged) = (self.first_callable, self.first_privileged);
        let table = Table {
            space: Space::SystemCode,
            first_callable,
            first_privileged,
            procedures,
            has_shared_entry: false,
        };
        if errors.is_empty() { Ok(table) } else { Err(errors) }
    }

    pub(super) fn entries(&self, symbols: &Symbols) -> Vec<SystemEntry> {
        let procedures: Vec<&Symbol> =
            symbols.all().map(|(.., symbol)| symbol).filter(|s| s.privilege.is_some()).collect();
        let entry = |(number, (name, _), _): (u16, &(String, Span), Privilege)| {
            let symbol = procedures.iter().find(|symbol| symbol.name.eq_ignore_ascii_case(name));
            SystemEntry {
                name: name.clone(),
                number,
                signature: symbol.and_then(|s| s.signature.clone()),
            }
        };
        self.numbered().map(entry).collect()
    }
}
