//! The kernel's tables as text. Only names are known here: every address, offset and number comes
//! from the image's symbols.

use t16_isa::debug_info::DebugInfo;

use super::ProcessId;
use crate::inspect::{Place, View};

const EVENTS: [&str; 10] =
    ["pon", "intr", "lcpu", "luser", "lstop", "lcan", "ldone", "lreq", "lcb^event", "ast^event"];

/// A kernel variable, or a part of one.
#[derive(Clone, Copy)]
pub(super) struct Item<'a> {
    pub view: View<'a>,
    pub place: Place,
}

impl<'a> Item<'a> {
    pub fn global(view: View<'a>, name: &str) -> Result<Item<'a>, String> {
        let variable = view.symbols.system.global(name);
        let variable = variable.ok_or(format!("the image is not Guardian: it has no `{name}`"))?;
        Ok(Item { view, place: Place::variable(view, &view.innermost(), variable)? })
    }

    pub fn field(self, name: &str) -> Result<Item<'a>, String> {
        Ok(Item { place: self.place.field(self.view, name)?, ..self })
    }

    pub fn value(self) -> Result<i64, String> {
        self.place.read(self.view)
    }

    pub fn get(self, field: &str) -> Result<i64, String> {
        self.field(field)?.value()
    }

    pub fn address(self) -> Result<u16, String> {
        self.place.tal_address().map(|(_, address)| address as u16)
    }

    pub fn elements(self) -> impl Iterator<Item = Item<'a>> {
        let (low, high) = self.place.bounds.unwrap_or((0, -1));
        let element =
            move |at: i16| Some(Item { place: self.place.index(at.into()).ok()?, ..self });
        (low..=high).filter_map(element)
    }

    pub fn words(self, field: &str) -> Result<Vec<u16>, String> {
        self.field(field)?.elements().map(|word| word.value().map(|word| word as u16)).collect()
    }

    /// A field that holds one of the LITERALs that start with `prefix`.
    pub fn choice(self, field: &str, prefix: &str) -> Result<String, String> {
        let value = self.get(field)?;
        let name = literal(self.view.symbols.system, prefix, value);
        Ok(name.map_or(value.to_string(), |name| name[prefix.len()..].to_lowercase()))
    }

    /// The names of those fields that are not zero.
    fn flags(self, fields: &[&str]) -> Result<String, String> {
        let mut set = Vec::new();
        for &field in fields {
            set.extend((self.get(field)? != 0).then_some(field));
        }
        Ok(set.join(" "))
    }
}

fn literal<'a>(symbols: &'a DebugInfo, prefix: &str, value: i64) -> Option<&'a str> {
    let mut constants = symbols.constants.iter().filter(|constant| constant.value == value);
    constants.find(|it| it.name.to_lowercase().starts_with(prefix)).map(|it| it.name.as_str())
}

/// The name of a halt code, and the comment on the line that declares it.
pub fn explain_halt(symbols: &DebugInfo, switches: u16) -> Option<String> {
    let name = literal(symbols, "halt^", (switches as i16).into())?;
    let comment = symbols.files.iter().flat_map(|file| file.text.lines()).find_map(|line| {
        let (code, comment) = line.split_once('!')?;
        let declared = code.split_once('=')?.0.split_whitespace().last()?;
        declared.eq_ignore_ascii_case(name).then_some(comment.trim())
    });
    Some(comment.map_or(name.into(), |comment| format!("{comment} ({name})")))
}

/// `CPU,PIN`, as Guardian's operators wrote it.
pub fn pid(word: u16) -> String {
    format!("{},{}", word >> 8, word & 0xff)
}

pub(super) fn name_of(program: Item) -> Result<String, String> {
    let name = program.words("name")?.into_iter().flat_map(u16::to_be_bytes);
    Ok(name.collect::<Vec<u8>>().trim_ascii_end().escape_ascii().to_string())
}

/// The name of the program in the user code map, if it is paged from a file.
pub fn mapped_program_file(view: View) -> Option<String> {
    view.symbols.system.global("mapped^program")?;
    let program = Item::global(view, "mapped^program").ok()?;
    let is_on_disc = program.address().ok()? != 0 && program.get("code^page").ok()? == 0;
    is_on_disc.then(|| name_of(program).ok())?
}

/// The name of the program whose symbols are in view, if the maps are those of another or of none.
pub fn unmapped_program(view: View<'_>) -> Option<&str> {
    let (name, _) = view
        .symbols
        .program
        .map(|it| &*it.name)
        .zip(view.symbols.system.global("mapped^program"))?;
    let mapped = Item::global(view, "mapped^program").and_then(name_of);
    (mapped.as_deref() != Ok(&name.as_bytes().escape_ascii().to_string())).then_some(name)
}

fn row_of_process(pcb: Item, state: &str) -> Result<String, String> {
    let symbols = pcb.view.symbols.system;
    let id = ProcessId(pcb.words("id")?.try_into().map_err(|_| "a process ID is not four words")?);
    let program = match pcb.field("program")? {
        program if program.address()? == 0 => "(kernel)".into(),
        program => name_of(program)?,
    };
    let awaited = if state == "waiting" { pcb.get("awaited")? } else { 0 };
    let events = EVENTS.iter().filter(|name| symbols.constant(name).unwrap_or(0) & awaited != 0);
    let mut waits: Vec<String> = events.map(|name| name.replace("^event", "")).collect();
    let timer = pcb.field("timer")?;
    if ![0, timer.address()?].contains(&timer.field("next")?.address()?) {
        let left = pcb.get("deadline")? - Item::global(pcb.view, "ticks")?.value()?;
        waits.push(format!("{left} ticks"));
    }
    let (name, priority, pages) = (id.name(), pcb.get("priority")?, pcb.get("data^pages")?);
    let (pid, name, waits) = (pid(id.0[3]), name.unwrap_or_default(), waits.join(", "));
    Ok(format!("{pid:7} {name:7} {program:8} {priority:8} {pages:5}  {state:8} {waits}"))
}

pub(super) fn lines(rows: Vec<String>) -> String {
    rows.iter().map(|row| format!("{}\n", row.trim_end())).collect()
}

/// The processes of one CPU.
pub fn processes(view: View) -> Result<String, String> {
    let current = Item::global(view, "current")?.address()?;
    let mut rows = vec!["pid     name    program  priority pages  state    waits for".to_string()];
    for pcb in Item::global(view, "pcbs")?.elements() {
        match pcb.choice("state", "state^")?.as_str() {
            "free" => {}
            "ready" if pcb.address()? == current => rows.push(row_of_process(pcb, "running")?),
            state => rows.push(row_of_process(pcb, state)?),
        }
    }
    Ok(lines(rows))
}

/// Whether a process that has begun to end, and may still be closing its files, is counted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    Counts,
    IsGone,
}

pub fn has_loaded_program(view: View) -> bool {
    Item::global(view, "host^program").and_then(Item::value).is_ok_and(|address| address != 0)
}

/// Whether a CPU's tables hold a process of the program that the host loaded.
pub fn runs_loaded_program(view: View, ending: Ending) -> bool {
    let runs = |pcb: Item, program: i64| -> Result<bool, String> {
        Ok(pcb.field("program")?.address()? == program as u16
            && (ending == Ending::Counts || pcb.get("ending")? == 0)
            && pcb.choice("state", "state^")? != "free")
    };
    let program = Item::global(view, "host^program").and_then(Item::value).unwrap_or(0);
    let mut pcbs = Item::global(view, "pcbs").into_iter().flat_map(Item::elements);
    program != 0 && pcbs.any(|pcb| runs(pcb, program) == Ok(true))
}

/// The LCBs that one CPU has in use, and what it knows of the other CPUs.
pub fn messages(view: View) -> Result<String, String> {
    let pcbs: Vec<Item> = Item::global(view, "pcbs")?.elements().collect();
    let mut rows =
        vec!["LCB      role       owner   other   bytes  parameters and state".to_string()];
    for lcb in Item::global(view, "lcbs")?.elements() {
        let role = lcb.choice("role", "role^")?;
        if role == "free" {
            continue;
        }
        let owner = lcb.get("owner")? as u16;
        let owner = pcbs.iter().find(|pcb| pcb.address() == Ok(owner));
        let owner = owner.and_then(|pcb| pcb.words("id").ok()?.last().copied());
        rows.push(format!(
            "%{:06o}  {role:10} {:7} {:7} {:5}  {} {}",
            lcb.address()?,
            owner.map_or("none".into(), pid),
            pid(lcb.get("other^pid")? as u16),
            lcb.get("bytes")?,
            lcb.field("parameters")?.place.show(view, None)?,
            lcb.flags(&["sending", "receiving", "done", "cancelled", "released"])?,
        ));
    }
    if rows.len() == 1 {
        rows[0] = "no LCB is in use".into();
    }
    for (cpu, peer) in Item::global(view, "peers")?.elements().enumerate() {
        let state = peer.choice("state", "peer^")?;
        if state != "unknown" && cpu as i64 != Item::global(view, "my^cpu")?.value()? {
            rows.push(format!(
                "CPU {cpu}: {state}, by bus {}; transfers: {} acknowledged, {} outstanding, {} received",
                if peer.get("bus")? == 0 { "x" } else { "y" },
                peer.get("acknowledged")? as u16,
                peer.get("outstanding")?,
                peer.get("received")? as u16,
            ));
        }
    }
    Ok(lines(rows))
}
