//! The commands, and the grammar of each one's operands.

use std::path::PathBuf;

use t16_emu::dynabus::{BusId, Noise};
use t16_emu::{CpuId, Part, Time};

use super::expression::{Expression, space_named};
use super::stops::{self, Access, Event, Guard, ProcessName};
use super::words::{self, Words};
use super::{catalog, part};

const EXPECT_PATIENCE: Time = Time::from_ms(60_000);
const MOST_STEPS: u64 = 1 << 48;
const MOST_HISTORY: u64 = 100_000;
const USUAL_HISTORY: u64 = 10;
const MOST_WORDS: u64 = 1 << 16;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Command {
    Cpu(Option<CpuId>),
    Step { stride: Stride, over_calls: bool, count: u64 },
    Finish,
    Tick(u64),
    Run(Time),
    Continue,
    Back { stride: Stride, over_calls: bool, count: u64 },
    ReverseFinish,
    ReverseContinue,
    Goto(Time),
    History(u64),
    Who { place: Expression, text: String },
    Visit(Option<u64>),
    Profile { span: Span, file: Option<PathBuf> },
    Trace { span: Span, file: PathBuf },
    Break { at: Option<Where>, guard: Guard, text: String },
    Watch { place: Expression, access: Access, guard: Guard, text: String },
    Catch { event: Event, part: Option<Part>, guard: Guard, text: String },
    Delete(Option<u64>),
    Examine { address: Expression, count: Option<u64>, format: Option<Format> },
    Print { value: Expression, format: Option<Format>, text: String },
    Set { place: Expression, value: Expression },
    Assert { test: Expression, text: String },
    Disassemble { at: Option<Where>, count: Option<u64> },
    List(Option<Where>),
    Backtrace(Whose),
    Process(Option<ProcessName>),
    Frame(Option<u64>),
    Info(Topic),
    Type(Vec<u8>),
    Expect { text: Vec<u8>, within: Time },
    Fail(Part),
    Repair(Part),
    Flip { address: Expression, bit: u8 },
    Noise { node: usize, bus: BusId, noise: Noise },
    CiNoise(t16_emu::ci::Noise),
    EthernetNoise(t16_emu::ethernet::Noise),
    Start { program: String, cpu: Option<CpuId>, priority: Option<u16>, startup: [u16; 5] },
    Save(PathBuf),
    Load(PathBuf),
    Report(PathBuf),
    Help(Option<String>),
    Commit,
    Quit,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stride {
    Instruction,
    Line,
}

/// A part of the history.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub from: Option<Time>,
    pub to: Option<Time>,
}

/// Whose calls `bt` shows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Whose {
    Selected,
    Process(ProcessName),
    All,
}

/// A place in the code.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Where {
    Line { file: String, line: u32 },
    Address(Expression),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Octal,
    Signed,
    Unsigned,
    Hex,
    Binary,
    Characters,
    Instruction,
}

pub(super) const FORMATS: &str =
    "o (octal), d (signed), u (unsigned), x (hex), t (binary), c (characters) or i (instruction)";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Topic {
    Breakpoints,
    Ci,
    Cluster,
    Controllers,
    Cpus,
    Discs,
    Dynabus,
    Ethernet,
    History,
    Locals,
    Locks,
    Maps,
    Messages,
    Port,
    Processes,
    Registers,
    Sca,
    Time,
}

/// Each topic's name, then its other spellings.
const TOPICS: &[(Topic, &[&str])] = &[
    (Topic::Breakpoints, &["breakpoints", "break", "b", "watchpoints", "watch"]),
    (Topic::Ci, &["ci"]),
    (Topic::Cluster, &["cluster", "members"]),
    (Topic::Controllers, &["controllers", "io"]),
    (Topic::Cpus, &["cpus", "cpu", "threads"]),
    (Topic::Discs, &["discs", "disc", "disks"]),
    (Topic::Dynabus, &["dynabus", "bus", "buses"]),
    (Topic::Ethernet, &["ethernet", "ni"]),
    (Topic::History, &["history", "record"]),
    (Topic::Locals, &["locals", "args"]),
    (Topic::Locks, &["locks"]),
    (Topic::Maps, &["maps", "map"]),
    (Topic::Messages, &["messages", "lcbs"]),
    (Topic::Port, &["port"]),
    (Topic::Processes, &["processes", "proc"]),
    (Topic::Registers, &["registers", "regs", "r"]),
    (Topic::Sca, &["sca", "connections"]),
    (Topic::Time, &["time"]),
];

impl Topic {
    pub fn names() -> impl Iterator<Item = &'static str> {
        TOPICS.iter().map(|(_, names)| names[0])
    }

    fn named(name: &str) -> Result<Topic, String> {
        let lower = name.to_lowercase();
        match TOPICS.iter().find(|(_, names)| names.contains(&lower.as_str())) {
            Some(&(topic, _)) => Ok(topic),
            None if name.is_empty() => {
                Err(format!("name a topic: {}", Topic::names().collect::<Vec<_>>().join(", ")))
            }
            None => Err(t16_text::unknown("topic", name, Topic::names())),
        }
    }
}

impl Command {
    /// Parses a line. A blank line or a comment holds no command.
    pub fn parse(line: &str) -> Result<Option<Command>, String> {
        let mut words = Words::new(line);
        if words.is_empty() {
            return Ok(None);
        }
        let entry = catalog::find(words.name())?;
        operands(entry.names[0], &mut words)
            .and_then(|command| match words.rest() {
                "" => Ok(Some(command)),
                rest => Err(format!("unexpected `{rest}`")),
            })
            .map_err(|cause| format!("{cause} (usage: {})", entry.usage()))
    }

    /// Whether it moves in time, in either direction.
    pub fn runs_the_machine(&self) -> bool {
        use Command::*;
        matches!(self, Step { .. } | Finish | Tick(_) | Run(_) | Continue | Expect { .. })
            || matches!(self, Back { .. } | ReverseFinish | ReverseContinue | Goto(_) | Visit(_))
    }

    pub fn needs_history(&self) -> bool {
        use Command::*;
        matches!(self, Back { .. } | ReverseFinish | ReverseContinue | Goto(_) | Visit(_))
            || matches!(self, History(_) | Who { .. } | Profile { .. } | Trace { .. })
    }
}

fn operands(name: &str, words: &mut Words) -> Result<Command, String> {
    let text = words.rest().to_string();
    let steps = |words: &mut Words| words.optional(|words| words.number(1..=MOST_STEPS));
    let word_count = |words: &mut Words| words.optional(|words| words.number(1..=MOST_WORDS));
    Ok(match name {
        "cpu" => Command::Cpu(words.optional(part::cpu)?),
        "step" | "next" => Command::Step {
            stride: stride(words),
            over_calls: name == "next",
            count: steps(words)?.unwrap_or(1),
        },
        "finish" => Command::Finish,
        "tick" => Command::Tick(steps(words)?.unwrap_or(1)),
        "run" => Command::Run(words.duration()?),
        "continue" => Command::Continue,
        "back" | "reverse-next" => Command::Back {
            stride: stride(words),
            over_calls: name != "back",
            count: steps(words)?.unwrap_or(1),
        },
        "reverse-finish" => Command::ReverseFinish,
        "reverse-continue" => Command::ReverseContinue,
        "goto" if words.keyword("0") => Command::Goto(Time::ZERO),
        "goto" => Command::Goto(words.duration()?),
        "history" => Command::History(
            words.optional(|it| it.number(1..=MOST_HISTORY))?.unwrap_or(USUAL_HISTORY),
        ),
        "who" => Command::Who { place: words.operand()?, text },
        "visit" => Command::Visit(word_count(words)?),
        "profile" => Command::Profile { span: span(words)?, file: words.optional(Words::path)? },
        "trace" => Command::Trace { span: span(words)?, file: words.path()? },
        "break" => Command::Break {
            at: if stops::at_guard(words) { None } else { words.optional(code_place)? },
            guard: stops::guard(words)?,
            text,
        },
        "watch" | "rwatch" | "awatch" => Command::Watch {
            place: words.operand()?,
            access: match name {
                "watch" => Access::Change,
                "rwatch" => Access::Read,
                _ => Access::Any,
            },
            guard: stops::guard(words)?,
            text,
        },
        "catch" => {
            let (event, part, guard) = stops::catch(words)?;
            Command::Catch { event, part, guard, text }
        }
        "delete" => Command::Delete(steps(words)?),
        "regs" => Command::Info(Topic::Registers),
        "x" => {
            let (count, format) = layout(words)?;
            let address = words.operand()?;
            words.symbol(",");
            Command::Examine { address, count: word_count(words)?.or(count), format }
        }
        "print" => match layout(words)? {
            (Some(_), _) => return Err("only `x` takes a count".into()),
            (None, format) => {
                Command::Print { text: words.rest().into(), value: words.expression()?, format }
            }
        },
        "set" => {
            let _ = words.keyword("var") || words.keyword("variable");
            let place = words.operand()?;
            if !words.symbol(":=") && !words.symbol("=") {
                return Err("`=` is missing".into());
            }
            Command::Set { place, value: words.expression()? }
        }
        "assert" => Command::Assert { test: words.expression()?, text },
        "disasm" => {
            Command::Disassemble { at: words.optional(code_place)?, count: word_count(words)? }
        }
        "list" => Command::List(words.optional(code_place)?),
        "bt" if words.keyword("all") => Command::Backtrace(Whose::All),
        "bt" => Command::Backtrace(
            words.optional(stops::process)?.map_or(Whose::Selected, Whose::Process),
        ),
        "process" => Command::Process(words.optional(stops::process)?),
        "frame" => Command::Frame(words.optional(|words| words.number(0..=MOST_WORDS))?),
        "info" => Command::Info(Topic::named(words.word())?),
        "type" => Command::Type(words.text()?),
        "expect" => Command::Expect {
            text: words.text()?,
            within: words.optional(Words::duration)?.unwrap_or(EXPECT_PATIENCE),
        },
        "fail" => Command::Fail(part::part(words)?),
        "repair" => Command::Repair(part::part(words)?),
        "flip" => Command::Flip { address: words.operand()?, bit: words.number(0..=15)? as u8 },
        "noise" if words.keyword("ci") => {
            let lost = words.number(0..=1000)? as u16;
            let corrupted = words.number(0..=1000 - u64::from(lost))? as u16;
            let lost_ack = words.optional(|words| words.number(0..=1000))?.unwrap_or(0) as u16;
            Command::CiNoise(t16_emu::ci::Noise { lost, corrupted, lost_ack })
        }
        "noise" if words.keyword("ethernet") => {
            let lost = words.number(0..=1000)? as u16;
            let corrupted = words.number(0..=1000 - u64::from(lost))? as u16;
            let rest = 1000 - u64::from(lost + corrupted);
            let doubled = words.optional(|words| words.number(0..=rest))?.unwrap_or(0) as u16;
            Command::EthernetNoise(t16_emu::ethernet::Noise { lost, corrupted, doubled })
        }
        "noise" => {
            words.keyword("bus");
            let (node, bus) = part::bus(words)?;
            let lost_per_mille = words.number(0..=1000)? as u16;
            let corrupted_per_mille = words.number(0..=1000 - u64::from(lost_per_mille))? as u16;
            Command::Noise { node, bus, noise: Noise { lost_per_mille, corrupted_per_mille } }
        }
        "start" if words.is_empty() => return Err("the program's name is missing".into()),
        "start" => Command::Start {
            program: words.word().into(),
            cpu: words.keyword("cpu").then(|| part::cpu(words)).transpose()?,
            priority: words
                .keyword("priority")
                .then(|| words.number(1..=255))
                .transpose()?
                .map(|it| it as u16),
            startup: startup_words(words)?,
        },
        "save" => Command::Save(words.path()?),
        "load" => Command::Load(words.path()?),
        "report" => Command::Report(words.path()?),
        "help" => Command::Help(words.optional(|words| Ok(words.word().into()))?),
        "commit" => Command::Commit,
        "quit" => Command::Quit,
        _ => unreachable!("`{name}` is in the catalog, but has no grammar"),
    })
}

fn startup_words(words: &mut Words) -> Result<[u16; 5], String> {
    let mut startup = [0; 5];
    for word in &mut startup {
        let Some(number) = words.optional(|words| t16_text::parse_integer(words.word()))? else {
            break;
        };
        if !(-0x8000..=0xffff).contains(&number) {
            return Err(format!("{number} does not fit in a word"));
        }
        *word = number as u16;
    }
    Ok(startup)
}

fn stride(words: &mut Words) -> Stride {
    if words.keyword("line") { Stride::Line } else { Stride::Instruction }
}

fn span(words: &mut Words) -> Result<Span, String> {
    let mut bound = |keyword| words.keyword(keyword).then(|| words.word().parse()).transpose();
    Ok(Span { from: bound("from")?, to: bound("to")? })
}

fn code_place(words: &mut Words) -> Result<Where, String> {
    match words.peek().rsplit_once(':') {
        Some((file, line)) if space_named(file.trim_start_matches('*')).is_none() => {
            words.word();
            let line = line.parse().map_err(|_| format!("`{line}` is not a line number"))?;
            Ok(Where::Line { file: file.into(), line })
        }
        _ => words.operand().map(Where::Address),
    }
}

/// GDB's `/16x`: a count, a format, or both.
fn layout(words: &mut Words) -> Result<(Option<u64>, Option<Format>), String> {
    if !words.symbol("/") {
        return Ok((None, None));
    }
    let word = words.word();
    let (digits, letter) =
        word.split_at(word.find(|c: char| !c.is_ascii_digit()).unwrap_or(word.len()));
    let count = (!digits.is_empty()).then(|| words::number(digits, 1..=MOST_WORDS)).transpose()?;
    // GDB's size letters for a word say nothing here, where every unit is one.
    let format = match letter.to_lowercase().trim_matches(['w', 'h']) {
        "" => None,
        "o" => Some(Format::Octal),
        "d" => Some(Format::Signed),
        "u" => Some(Format::Unsigned),
        "x" => Some(Format::Hex),
        "t" => Some(Format::Binary),
        "c" | "s" => Some(Format::Characters),
        "i" => Some(Format::Instruction),
        _ => return Err(format!("unknown format `{letter}`; write {FORMATS}")),
    };
    Ok((count, format))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_colon_names_a_line_unless_a_space_comes_before_it() {
        let at = |line| match Command::parse(line) {
            Ok(Some(Command::List(Some(at)))) => at,
            other => panic!("{other:?}"),
        };
        assert_eq!(at("list a/b.tal:12"), Where::Line { file: "a/b.tal".into(), line: 12 });
        assert!(matches!(at("list sc:12"), Where::Address(Expression::In(..))));
    }

    #[test]
    fn each_mistake_gets_its_cause() {
        for (line, cause) in [
            ("stpe", "did you mean `step`?"),
            ("step 0", "not from 1 to"),
            ("step 1 2", "unexpected `2`"),
            ("run", "duration is missing"),
            ("run 5", "not a duration"),
            ("cpu a.b", "names no CPU"),
            ("x/4q 0", "unknown format `q`"),
            ("x %9", "not a number"),
            ("set r0 5", "`=` is missing"),
            ("print (1", "expected `)`"),
            ("print e.<9:3>", "from 9 to 15"),
            ("type hello", "double quotes"),
            ("expect \"a", "closing quote"),
            ("fail tape", "a part is cpu N.C"),
            ("info", "name a topic"),
            ("save", "file name is missing"),
        ] {
            let message = Command::parse(line).unwrap_err();
            assert!(message.contains(cause), "{line}: {message}");
        }
    }
}
