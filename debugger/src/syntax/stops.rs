//! The operands of `break`, `watch` and `catch`.

use t16_emu::{CpuId, Part};
use t16_isa::system::Interrupt;

use super::words::Words;
use super::{Expression, part};

/// What a stop is limited to.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Guard {
    pub cpu: Option<CpuId>,
    pub process: Option<ProcessName>,
    pub test: Option<Expression>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ProcessName {
    /// The CPU in the high byte, and the process's number in the low.
    Pid(u16),
    /// In capitals, with its `$`. It fits both halves of a pair.
    Named(String),
}

/// What a watchpoint stops for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Change,
    Read,
    Any,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    Packet,
    Arbitration,
    Collision,
    Interrupt(Option<Interrupt>),
    Takeover,
    Transition,
}

pub const EVENTS: [(&str, Event); 6] = [
    ("packet", Event::Packet),
    ("arbitration", Event::Arbitration),
    ("collision", Event::Collision),
    ("interrupt", Event::Interrupt(None)),
    ("takeover", Event::Takeover),
    ("transition", Event::Transition),
];

pub const INTERRUPTS: [(&str, Interrupt); 14] = [
    ("instruction-failure", Interrupt::InstructionFailure),
    ("page-fault", Interrupt::PageFault),
    ("power-fail", Interrupt::PowerFail),
    ("memory-error", Interrupt::CorrectedMemory),
    ("high-io", Interrupt::HighPriorityIo),
    ("bus-x", Interrupt::BusX),
    ("bus-y", Interrupt::BusY),
    ("timer", Interrupt::Timer),
    ("io", Interrupt::Io),
    ("dispatcher", Interrupt::Dispatcher),
    ("power-on", Interrupt::PowerOn),
    ("stack-overflow", Interrupt::StackOverflow),
    ("overflow", Interrupt::Overflow),
    ("breakpoint", Interrupt::Breakpoint),
];

impl Event {
    /// It happens on a bus, and so in no CPU or process.
    pub fn is_on_a_bus(self) -> bool {
        matches!(self, Event::Packet | Event::Arbitration | Event::Collision)
    }
}

impl std::fmt::Display for ProcessName {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            ProcessName::Pid(word) => write!(f, "{},{}", word >> 8, word & 0xff),
            ProcessName::Named(name) => f.write_str(name),
        }
    }
}

fn named<T: Copy>(kind: &str, word: &str, known: &[(&'static str, T)]) -> Result<T, String> {
    let names = || known.iter().map(|(name, _)| *name);
    match known.iter().find(|(name, _)| name.eq_ignore_ascii_case(word)) {
        Some(&(_, found)) => Ok(found),
        None if word.is_empty() => {
            Err(format!("name an {kind}: {}", names().collect::<Vec<_>>().join(", ")))
        }
        None => Err(t16_text::unknown(kind, word, names())),
    }
}

/// What `catch` waits for: an event, perhaps of one part, and a guard for one that is in a CPU.
pub fn catch(words: &mut Words) -> Result<(Event, Option<Part>, Guard), String> {
    let event = event(words)?;
    if !event.is_on_a_bus() {
        let node = at(words, "node").then(|| part::part(words)).transpose()?;
        return Ok((event, node, guard(words)?));
    } else if at(words, "if") || at(words, "process") {
        return Err("an event on a bus is in no CPU, so it can have no test and no process".into());
    }
    match (event, words.optional(part::part)?) {
        (_, part @ (None | Some(Part::CiPath(_) | Part::Ethernet))) => {
            Ok((event, part, Guard::default()))
        }
        (Event::Collision, _) => {
            Err("a collision can be limited only to ci a, ci b or ethernet".into())
        }
        (_, part @ Some(Part::Cpu(_) | Part::Node(_) | Part::Bus { .. } | Part::CiPort(_))) => {
            Ok((event, part, Guard::default()))
        }
        _ => Err("the part must be a cpu, a node, a bus, a port, ci a, ci b or ethernet".into()),
    }
}

fn event(words: &mut Words) -> Result<Event, String> {
    match named("event", words.word(), &EVENTS)? {
        Event::Interrupt(_) if !words.is_empty() && !at_guard(words) && !at(words, "node") => {
            named("interrupt", words.word(), &INTERRUPTS).map(|it| Event::Interrupt(Some(it)))
        }
        event => Ok(event),
    }
}

fn at(words: &Words, keyword: &str) -> bool {
    words.peek().eq_ignore_ascii_case(keyword) && words.rest().len() > keyword.len()
}

/// Whether a guard comes next.
pub fn at_guard(words: &Words) -> bool {
    ["cpu", "process", "if"].iter().any(|keyword| at(words, keyword))
}

pub fn guard(words: &mut Words) -> Result<Guard, String> {
    let mut guard = Guard::default();
    loop {
        if guard.cpu.is_none() && words.keyword("cpu") {
            guard.cpu = Some(part::cpu(words)?);
        } else if guard.process.is_none() && words.keyword("process") {
            guard.process = Some(process(words)?);
        } else {
            guard.test = words.keyword("if").then(|| words.expression()).transpose()?;
            return Ok(guard);
        }
    }
}

pub fn process(words: &mut Words) -> Result<ProcessName, String> {
    let text = words.word();
    let byte = |text: &str| u8::try_from(t16_text::parse_integer(text).ok()?).ok();
    match text.split_once(',').and_then(|(cpu, pin)| byte(cpu).zip(byte(pin))) {
        Some((cpu, pin)) => Ok(ProcessName::Pid(u16::from_be_bytes([cpu, pin]))),
        None if text.len() > 1 && text.starts_with('$') => {
            Ok(ProcessName::Named(text.to_uppercase()))
        }
        None => Err(format!("`{text}` names no process; write CPU,PIN as in 2,3, or $NAME")),
    }
}
