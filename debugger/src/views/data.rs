//! Registers, memory, variables and maps.

use t16_isa::debug_info::Variable;
use t16_isa::system::MapEntry;
use t16_isa::{Env, PAGE_WORDS, Space};

use crate::inspect::{Address, Scope, Value, View, show_number, show_word};
use crate::syntax::Format;

const WORDS_IN_A_ROW: usize = 8;

pub fn registers(view: View) -> String {
    let (r, e) = (view.registers, view.registers.e());
    let top = usize::from((e & Env::RP).bits());
    let mut text = String::new();
    for (number, &word) in r.r.iter().enumerate() {
        let letter = char::from(b'A' + ((top + 8 - number) % 8) as u8);
        text += &format!("R{number} {letter} %{word:06o} {:6}", word as i16);
        text += if number % 4 == 3 { "\n" } else { "   " };
    }
    let flags: Vec<&str> = (e - Env::RP).iter_names().map(|(name, _)| name).collect();
    text += &format!("P %{:06o}  L %{:06o}  S %{:06o}  ", r.p, r.l, r.s);
    text += &format!("MASK %{:06o}  switches %{:06o}\n", r.mask, r.switches);
    text + format!("E %{:06o}  RP={top} {}", e.bits(), flags.join(" ")).trim_end() + "\n"
}

pub fn memory(view: View, from: Address, count: u64, format: Format) -> Result<String, String> {
    let words = (0..count as i64).map(|offset| view.peek(from.plus(offset)));
    let words = words.collect::<Result<Vec<u16>, String>>()?;
    let mut text = String::new();
    for (row, words) in words.chunks(WORDS_IN_A_ROW).enumerate() {
        text += &format!("{} ", from.plus((row * WORDS_IN_A_ROW) as i64));
        if format == Format::Characters {
            let bytes: Vec<u8> = words.iter().flat_map(|word| word.to_be_bytes()).collect();
            text += &format!(" {}", crate::inspect::quoted(&bytes));
        } else {
            text.extend(words.iter().map(|&word| format!(" {:>6}", show_word(word, format))));
        }
        text.push('\n');
    }
    Ok(text)
}

pub fn value(view: View, value: Value, format: Option<Format>) -> Result<String, String> {
    Ok(match (value, format) {
        (Value::Place(place), _) => place.show(view, format)?,
        (Value::Number(number, _), Some(format)) => {
            let fits = |width: &u32| (-(1 << (width - 1))..1 << width).contains(&number);
            show_number(number, [16, 32].into_iter().find(fits).unwrap_or(64), format)
        }
        (Value::Number(number @ 0..=0xffff, Some(space)), None) if space.is_code() => {
            view.symbols.describe(Address { space, word: number as u16 })
        }
        (Value::Number(number @ 0..=0xffff, Some(_)), None) => format!("{number} (%{number:06o})"),
        (Value::Number(number, _), None) => number.to_string(),
    })
}

pub fn locals(scope: Scope) -> Result<String, String> {
    let procedure = scope.frame.procedure.ok_or("no procedure is running here")?;
    let mut text = String::new();
    for variable in &procedure.variables {
        let value = scope.variable(variable).and_then(|place| place.show(scope.view, None));
        text +=
            &format!("{} = {}\n", variable.name, value.unwrap_or_else(|why| format!("({why})")));
    }
    Ok(if text.is_empty() { format!("{} has no variables\n", procedure.name) } else { text })
}

/// The four maps, with each run of like entries on one line.
pub fn maps(view: View) -> String {
    let mut text = String::new();
    for space in Space::ALL {
        let entry = |page: u16| (page, view.memory.map(space.map_entry(0) + page as u8));
        let entries: Vec<(u16, MapEntry)> = (0..64).map(entry).collect();
        let alike = |(_, one): &(u16, MapEntry), (_, next): &(u16, MapEntry)| {
            (*one & *next).contains(MapEntry::ABSENT) || one.bits().wrapping_add(1) == next.bits()
        };
        for run in entries.chunk_by(alike) {
            let ((first, entry), pages) = (run[0], run.len());
            let from = Address { space, word: first * PAGE_WORDS as u16 };
            text +=
                &format!("{from} to %{:06o}  ", from.plus((pages * PAGE_WORDS - 1) as i64).word);
            text += &match usize::from(entry.page()) {
                _ if entry.contains(MapEntry::ABSENT) => "absent".into(),
                page if pages == 1 => format!("page {page}"),
                page => format!("pages {page} to {}", page + pages - 1),
            };
            for (bit, name) in
                [(MapEntry::REFERENCED, ", referenced"), (MapEntry::DIRTY, ", dirty")]
            {
                text += if entry.contains(bit) && !entry.contains(MapEntry::ABSENT) {
                    name
                } else {
                    ""
                };
            }
            text.push('\n');
        }
    }
    text
}

/// A physical word by its address in a space, and by the global variable that holds it.
pub fn physical_word(view: View, physical: u32) -> String {
    let page_words = PAGE_WORDS as u32;
    let of_page = |space| {
        let words = (physical % page_words..1 << 16).step_by(PAGE_WORDS);
        words.map(move |word| Address { space, word: word as u16 })
    };
    let spaces = [view.l().space].into_iter().chain(Space::ALL);
    let Some(at) = spaces.flat_map(of_page).find(|&at| view.physical(at) == Ok(physical)) else {
        return format!("physical word %{physical:07o}");
    };
    let (symbols, scope) = (view.symbols.of(at.space), Scope::innermost(view));
    let holder = |variable: &Variable| {
        let (first, words) = scope.variable(variable).ok()?.extent()?;
        let offset = at.word.checked_sub(first.word).filter(|&it| u32::from(it) < words)?;
        let suffix = if offset == 0 { String::new() } else { format!("+{offset}") };
        (first.space == at.space).then(|| format!("{}{suffix}", variable.name))
    };
    let locals = scope.frame.procedure.into_iter().flat_map(|procedure| &procedure.variables);
    let name = match &symbols.globals[..] {
        [] => view.symbols.name(at),
        globals => globals.iter().chain(locals).find_map(holder),
    };
    name.map_or(at.to_string(), |name| format!("{at} <{name}>"))
}
