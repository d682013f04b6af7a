//! Guardian's processes: which one has a CPU, and a CPU as any one of them would find it.

use std::fmt;

use t16_emu::Cpu;
use t16_isa::system::{FRAME_MARKER_WORDS, MapEntry};
use t16_isa::{Env, Image, PAGE_WORDS, Space};

use super::ProcessId;
use super::tables::{Item, name_of, pid};
use crate::inspect::{Address, View};
use crate::syntax::ProcessName;

const PAGES_IN_A_SPACE: u16 = 64;
/// MASK, S, P, E, L and R0 to R7, as an interrupt saves them and a PCB keeps them.
const FRAME_WORDS: u16 = 13;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Process {
    pub id: ProcessId,
    /// Its own or, for an I/O process, that of its device.
    pub name: Option<String>,
    /// None for a process of the kernel.
    pub program: Option<String>,
    /// The address of its control block.
    pub pcb: u16,
}

impl fmt::Display for Process {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.name.as_ref().map_or(String::new(), |name| format!(" {name}"));
        let program = self.program.as_deref().unwrap_or("kernel");
        write!(f, "{}{name} ({program})", pid(self.id.0[3]))
    }
}

impl Process {
    fn of(pcb: Item) -> Result<Process, String> {
        let id = pcb.words("id")?.try_into().map_err(|_| "a process ID is not four words")?;
        let program = pcb.field("program")?;
        let program = (program.address()? != 0).then(|| name_of(program)).transpose()?;
        let id = ProcessId(id);
        let name = id.name().or_else(|| device_of(pcb, id.0[3]));
        Ok(Process { id, name, program, pcb: pcb.address()? })
    }

    /// Every process of a CPU.
    pub fn all(view: View) -> Result<Vec<Process>, String> {
        let is_used = |pcb: &Item| pcb.choice("state", "state^").is_ok_and(|state| state != "free");
        Item::global(view, "pcbs")?.elements().filter(is_used).map(Process::of).collect()
    }

    /// The one whose instructions the CPU is running. An interrupt handler belongs to none.
    pub fn running(view: View) -> Option<Process> {
        (view.l().space == Space::UserData).then(|| Process::current(view))?
    }

    /// The one that the dispatcher last chose, unless that is the idle loop.
    pub fn current(view: View) -> Option<Process> {
        view.symbols.system.global("current")?;
        let current = Item::global(view, "current").ok()?;
        let idle = Item::global(view, "idle").and_then(Item::address).ok()?;
        (![0, idle].contains(&current.address().ok()?)).then(|| Process::of(current).ok())?
    }

    pub fn is(&self, name: &ProcessName) -> bool {
        match name {
            ProcessName::Pid(word) => self.id.0[3] == *word,
            ProcessName::Named(name) => self.name.as_ref() == Some(name),
        }
    }

    /// A copy of its CPU with this process's registers and maps, as the dispatcher would load them.
    pub fn inhabit(&self, cpu: &Cpu, image: &Image) -> Result<Cpu, String> {
        let view = View::of(cpu, image);
        let mut pcbs = Item::global(view, "pcbs")?.elements();
        let pcb = pcbs.find(|it| it.address() == Ok(self.pcb)).ok_or("the process has no PCB")?;
        let mut copy = cpu.clone();
        let saved = if Item::global(view, "current")?.address()? == self.pcb {
            interrupt_frame(view)
        } else {
            Some(Address { space: Space::SystemData, word: pcb.field("frame")?.address()? })
        };
        if let Some(saved) = saved {
            // Even for the current process, since the dispatcher names it before it maps it.
            load_maps(&mut copy, view, pcb, self.id.0[3] & 0xff)?;
            let word = |at: u16| view.peek(saved.plus(at.into()));
            let words: Vec<u16> = (0..FRAME_WORDS).map(word).collect::<Result<_, _>>()?;
            copy.jump(words[2]);
            let r = &mut copy.registers;
            (r.mask, r.s, r.l) = (words[0], words[1], words[4]);
            r.r.copy_from_slice(&words[5..]);
            r.set_e(Env::from_bits_truncate(words[3]));
        }
        Ok(copy)
    }
}

fn device_of(pcb: Item, pid: u16) -> Option<String> {
    pcb.get("system").ok().filter(|&is_system| is_system != 0 && pid != 0)?;
    let devices = Item::global(pcb.view, "ldevs").ok()?.elements();
    let mut devices = devices.take_while(|ldev| ldev.get("name").is_ok_and(|first| first != 0));
    name_of(devices.find(|ldev| ldev.words("pids").is_ok_and(|pids| pids.contains(&pid)))?).ok()
}

/// Where the registers of the current process are, while a handler has the CPU.
fn interrupt_frame(view: View) -> Option<Address> {
    let outermost = view.frames().take_while(|frame| frame.l.space == Space::SystemData).last()?;
    Some(outermost.l.plus(1 - i64::from(FRAME_MARKER_WORDS)))
}

/// Does to `copy` what the kernel's `map^process` does.
fn load_maps(copy: &mut Cpu, view: View, pcb: Item, pin: u16) -> Result<(), String> {
    let first_table = Item::global(view, "first^table^page")?.value()? as u32 * PAGE_WORDS as u32;
    let in_table = |owner: u16, page: u16| {
        let at = first_table + u32::from(owner) * u32::from(PAGES_IN_A_SPACE) + u32::from(page);
        view.memory.peek_physical(at)
    };
    let mut map = |space: Space, page: u16, entry: Option<u16>| {
        let entry = entry.map_or(MapEntry::ABSENT, MapEntry::from_bits_retain);
        copy.memory.set_map(space.map_entry(0) + page as u8, entry);
    };
    let program = pcb.field("program")?;
    let code_pages = if program.address()? == 0 { 0 } else { program.get("code^pages")? as u16 };
    let (code_page, table) = (program.get("code^page")? as u16, program.get("table")? as u16);
    for page in 0..PAGES_IN_A_SPACE {
        map(Space::UserData, page, in_table(pin, page));
        let code = if code_page == 0 { in_table(table, page) } else { code_page.checked_add(page) };
        map(Space::UserCode, page, code.filter(|_| page < code_pages));
    }
    let window = view.symbols.system.constant("segment^window").unwrap_or_default() as u16;
    for (page, entry) in (window..).zip(pcb.words("segment")?) {
        map(Space::SystemData, page, (entry != 0).then_some(entry));
    }
    for (pointer, target) in [("current", pcb), ("mapped^program", program)] {
        if let Some((at, _)) =
            Item::global(view, pointer)?.place.pointer().and_then(|it| it.extent())
        {
            copy.memory.poke(at.space, at.word, target.address()?);
        }
    }
    Ok(())
}
