//! The commands, and the grammar of each one's operands.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use t16_emu::Time;

use super::catalog;
use super::expression::{Expression, space_named};
use super::words::{self, Words};

const EXPECT_PATIENCE: Time = Time::from_ms(60_000);
const MOST_STEPS: u64 = 1 << 48;
const MOST_WORDS: u64 = 1 << 16;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Command {
    Cpu(Option<CpuName>),
    Step { stride: Stride, over_calls: bool, count: u64 },
    Finish,
    Tick(u64),
    Run(Time),
    Continue,
    Break { at: Option<Where>, cpu: Option<CpuName>, test: Option<Expression>, text: String },
    Watch { place: Expression, test: Option<Expression>, text: String },
    Delete(Option<u64>),
    Examine { address: Expression, count: Option<u64>, format: Option<Format> },
    Print { value: Expression, format: Option<Format>, text: String },
    Set { place: Expression, value: Expression },
    Assert { test: Expression, text: String },
    Disassemble { at: Option<Where>, count: Option<u64> },
    List(Option<Where>),
    Backtrace,
    Frame(Option<u64>),
    Info(Topic),
    Type(Vec<u8>),
    Expect { text: Vec<u8>, within: Time },
    Fail(String),
    Repair(String),
    Save(PathBuf),
    Load(PathBuf),
    Report(PathBuf),
    Help(Option<String>),
    Quit,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stride {
    Instruction,
    Line,
}

/// A place in the code.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Where {
    Line { file: String, line: u32 },
    Address(Expression),
}

/// `1.3`, or `3` for a CPU of the selected node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CpuName {
    pub node: Option<usize>,
    pub cpu: usize,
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
    Cpus,
    Dynabus,
    Locals,
    Maps,
    Registers,
    Time,
}

/// Each topic's name, then its other spellings.
const TOPICS: &[(Topic, &[&str])] = &[
    (Topic::Breakpoints, &["breakpoints", "break", "b", "watchpoints", "watch"]),
    (Topic::Ci, &["ci"]),
    (Topic::Cpus, &["cpus", "cpu", "threads"]),
    (Topic::Dynabus, &["dynabus", "bus", "buses"]),
    (Topic::Locals, &["locals", "args"]),
    (Topic::Maps, &["maps", "map"]),
    (Topic::Registers, &["registers", "regs", "r"]),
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

impl FromStr for CpuName {
    type Err = String;
    fn from_str(text: &str) -> Result<CpuName, String> {
        let number = |digits: &str| {
            let number = t16_text::parse_integer(digits).ok().and_then(|n| n.try_into().ok());
            number.ok_or_else(|| format!("`{text}` names no CPU; write 1.3 for CPU 3 of node 1"))
        };
        match text.split_once('.') {
            Some((node, cpu)) => Ok(CpuName { node: Some(number(node)?), cpu: number(cpu)? }),
            None => Ok(CpuName { node: None, cpu: number(text)? }),
        }
    }
}

impl fmt::Display for CpuName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.node.iter().try_for_each(|node| write!(f, "{node}."))?;
        write!(f, "{}", self.cpu)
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

    /// Whether it lets guest time pass.
    pub fn runs_the_machine(&self) -> bool {
        use Command::{Continue, Expect, Finish, Run, Step, Tick};
        matches!(self, Step { .. } | Finish | Tick(_) | Run(_) | Continue | Expect { .. })
    }
}

fn operands(name: &str, words: &mut Words) -> Result<Command, String> {
    let text = words.rest().to_string();
    let steps = |words: &mut Words| words.optional(|words| words.count(MOST_STEPS));
    let word_count = |words: &mut Words| words.optional(|words| words.count(MOST_WORDS));
    Ok(match name {
        "cpu" => Command::Cpu(words.optional(|words| words.word().parse())?),
        "step" | "next" => Command::Step {
            stride: if words.keyword("line") { Stride::Line } else { Stride::Instruction },
            over_calls: name == "next",
            count: steps(words)?.unwrap_or(1),
        },
        "finish" => Command::Finish,
        "tick" => Command::Tick(steps(words)?.unwrap_or(1)),
        "run" => Command::Run(words.duration()?),
        "continue" => Command::Continue,
        "break" => Command::Break {
            at: words.optional(code_place)?,
            cpu: words.keyword("cpu").then(|| words.word().parse()).transpose()?,
            test: test(words)?,
            text,
        },
        "watch" => Command::Watch { place: words.operand()?, test: test(words)?, text },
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
        "bt" => Command::Backtrace,
        "frame" if words.keyword("0") => Command::Frame(Some(0)),
        "frame" => Command::Frame(word_count(words)?),
        "info" => Command::Info(Topic::named(words.word())?),
        "type" => Command::Type(words.text()?),
        "expect" => Command::Expect {
            text: words.text()?,
            within: words.optional(Words::duration)?.unwrap_or(EXPECT_PATIENCE),
        },
        "fail" => Command::Fail(words.remainder().into()),
        "repair" => Command::Repair(words.remainder().into()),
        "save" => Command::Save(words.path()?),
        "load" => Command::Load(words.path()?),
        "report" => Command::Report(words.path()?),
        "help" => Command::Help(words.optional(|words| Ok(words.word().into()))?),
        "quit" => Command::Quit,
        _ => unreachable!("`{name}` is in the catalog, but has no grammar"),
    })
}

fn test(words: &mut Words) -> Result<Option<Expression>, String> {
    words.keyword("if").then(|| words.expression()).transpose()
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
    let count = (!digits.is_empty()).then(|| words::count(digits, MOST_WORDS)).transpose()?;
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
            ("info", "name a topic"),
            ("save", "file name is missing"),
        ] {
            let message = Command::parse(line).unwrap_err();
            assert!(message.contains(cause), "{line}: {message}");
        }
    }
}
