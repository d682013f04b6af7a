//! A lock scenario, read from its text. Mistakes that the lock manager can judge are left to it.

use std::collections::BTreeMap;
use std::fmt;

use t16_debugger::Command;
use t16_debugger::syntax::Words;

use super::{Mode, VALUE_BYTES};

/// What guest-os/programs/lockuser.tal has room for.
const MOST_LOCKS: usize = 30_000;
const MOST_ERRORS: usize = 10;

const USAGE: [&str; 5] = [
    "enq LOCK PROCESS@NODE RESOURCE MODE [parent=LOCK] [noqueue] [blocking]",
    "convert LOCK MODE [noqueue] [blocking] [value=TEXT]",
    "deq LOCK [value=TEXT]",
    "cancel LOCK",
    "exit PROCESS@NODE",
];

#[derive(Clone, Debug, Default)]
pub struct Scenario {
    /// The file's name, for messages.
    pub name: String,
    pub lines: Vec<Line>,
    /// One for each `enq`. A name that is used again means the later lock from then on.
    pub locks: Vec<Lock>,
}

#[derive(Clone, Debug)]
pub struct Line {
    /// From 1.
    pub number: usize,
    /// Without its comment.
    pub text: String,
    pub action: Action,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Action {
    Call(Process, Call),
    Command(Command),
}

/// A lock is its place in [`Scenario::locks`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Call {
    Enq(usize, Mode, Options),
    Convert(usize, Mode, Options),
    Deq(usize, Options),
    Cancel(usize),
    Exit,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Options {
    pub parent: Option<usize>,
    pub no_queue: bool,
    pub blocking: bool,
    pub value: Option<[u8; VALUE_BYTES]>,
}

#[derive(Clone, Debug)]
pub struct Lock {
    pub name: String,
    pub process: Process,
    pub resource: String,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Process {
    pub name: String,
    pub node: usize,
    /// None for the node's first CPU that is up.
    pub cpu: Option<usize>,
}

impl fmt::Display for Process {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}@{}", self.name, self.node)?;
        self.cpu.map_or(Ok(()), |cpu| write!(f, ".{cpu}"))
    }
}

#[derive(Default)]
struct Parser {
    locks: Vec<Lock>,
    named: BTreeMap<String, usize>,
}

impl Scenario {
    /// The error names every line that is wrong, up to ten.
    pub fn parse(name: &str, text: &str) -> Result<Scenario, String> {
        let (mut parser, mut lines, mut errors) = (Parser::default(), Vec::new(), Vec::new());
        for (number, line) in (1..).zip(text.lines()) {
            let text = Words::new(line).rest();
            match parser.action(text) {
                Ok(None) => {}
                Ok(Some(action)) => lines.push(Line { number, text: text.into(), action }),
                Err(_) if errors.len() == MOST_ERRORS => break,
                Err(cause) => errors.push(format!("{name}:{number}: {cause}")),
            }
        }
        let scenario = Scenario { name: name.into(), lines, locks: parser.locks };
        if errors.is_empty() { Ok(scenario) } else { Err(errors.join("\n")) }
    }
}

impl Parser {
    fn action(&mut self, text: &str) -> Result<Option<Action>, String> {
        let verbs = || USAGE.iter().filter_map(|usage| usage.split(' ').next());
        let verb = text.split_whitespace().next().unwrap_or_default().to_lowercase();
        let Some((_, usage)) = verbs().zip(USAGE).find(|(known, _)| *known == verb) else {
            return match (Command::parse(text), t16_text::closest(&verb, verbs())) {
                (Ok(Some(Command::Load(_))), _) => Err("a scenario cannot load a snapshot".into()),
                (Ok(Some(Command::Continue)), _) => {
                    Err("`continue` would never end; write `run` and a duration".into())
                }
                (Ok(Some(command)), _) if command.needs_history() => {
                    Err("a scenario keeps no history, and so cannot go back in time".into())
                }
                (Ok(command), _) => Ok(command.map(Action::Command)),
                (Err(_), Some(_)) => Err(t16_text::unknown("lock call", &verb, verbs())),
                (Err(cause), None) => Err(cause),
            };
        };
        let call = split(text).and_then(|words| self.call(&verb, &words[1..]));
        call.map(Some).map_err(|cause| format!("{cause} (usage: {usage})"))
    }

    fn call(&mut self, verb: &str, words: &[String]) -> Result<Action, String> {
        let (lock, call) = match (verb, words) {
            ("exit", [who, rest @ ..]) => {
                self.options(rest, &[])?;
                return Ok(Action::Call(process(who)?, Call::Exit));
            }
            ("enq", [name, who, resource, asked, rest @ ..]) => {
                let options = self.options(rest, &["parent=", "noqueue", "blocking"]);
                let lock = self.declare(name, process(who)?, resource)?;
                (lock, Call::Enq(lock, mode(asked)?, options?))
            }
            ("convert", [name, asked, rest @ ..]) => {
                let (lock, asked) = (self.lock(name)?, mode(asked)?);
                let options = self.options(rest, &["noqueue", "blocking", "value="])?;
                (lock, Call::Convert(lock, asked, options))
            }
            ("deq", [name, rest @ ..]) => {
                let lock = self.lock(name)?;
                (lock, Call::Deq(lock, self.options(rest, &["value="])?))
            }
            ("cancel", [name, rest @ ..]) => {
                let lock = self.lock(name)?;
                self.options(rest, &[])?;
                (lock, Call::Cancel(lock))
            }
            _ => return Err("a word is missing".into()),
        };
        Ok(Action::Call(self.locks[lock].process.clone(), call))
    }

    fn declare(&mut self, name: &str, process: Process, resource: &str) -> Result<usize, String> {
        if self.locks.len() == MOST_LOCKS {
            return Err(format!("a scenario may have {MOST_LOCKS} locks"));
        }
        self.named.insert(name.into(), self.locks.len());
        self.locks.push(Lock { name: name.into(), process, resource: resource.into() });
        Ok(self.locks.len() - 1)
    }

    fn lock(&self, name: &str) -> Result<usize, String> {
        self.named.get(name).copied().ok_or_else(|| {
            let guess = t16_text::closest(name, self.named.keys().map(String::as_str));
            let guess = guess.map_or(String::new(), |it| format!("; did you mean `{it}`?"));
            format!("no earlier `enq` names a lock `{name}`{guess}")
        })
    }

    fn options(&self, words: &[String], allowed: &[&str]) -> Result<Options, String> {
        let (mut options, mut seen) = (Options::default(), Vec::new());
        for word in words {
            let (key, text) = word.split_at(word.find('=').map_or(word.len(), |at| at + 1));
            let key = key.to_lowercase();
            match key.as_str() {
                _ if !allowed.contains(&key.as_str()) => {
                    return Err(format!("unexpected `{word}`"));
                }
                _ if seen.contains(&key) => return Err(format!("`{key}` is given twice")),
                "parent=" => options.parent = Some(self.lock(text)?),
                "value=" => options.value = Some(value(text)?),
                "noqueue" => options.no_queue = true,
                _ => options.blocking = true,
            }
            seen.push(key);
        }
        Ok(options)
    }
}

/// Double quotes keep spaces within a word. Between them, a backslash keeps the next character.
fn split(text: &str) -> Result<Vec<String>, String> {
    let (mut words, mut word, mut quoted) = (Vec::new(), None::<String>, false);
    let mut characters = text.chars();
    while let Some(character) = characters.next() {
        match character {
            '"' => {
                quoted = !quoted;
                word.get_or_insert_default();
            }
            '\\' if quoted => word.get_or_insert_default().extend(characters.next()),
            _ if character.is_whitespace() && !quoted => words.extend(word.take()),
            _ => word.get_or_insert_default().push(character),
        }
    }
    words.extend(word);
    if quoted { Err("the closing quote is missing".into()) } else { Ok(words) }
}

fn number<T: TryFrom<i64>>(text: &str) -> Option<T> {
    t16_text::parse_integer(text).ok()?.try_into().ok()
}

fn process(word: &str) -> Result<Process, String> {
    let parse = || {
        let (name, place) = word.rsplit_once('@').filter(|(name, _)| !name.is_empty())?;
        let (node, cpu) = match place.split_once('.') {
            Some((node, cpu)) => (node, Some(number(cpu)?)),
            None => (place, None),
        };
        Some(Process { name: name.into(), node: number(node)?, cpu })
    };
    parse().ok_or_else(|| format!("`{word}` names no process; write p@1 for process p of node 1"))
}

fn mode(word: &str) -> Result<Mode, String> {
    let named = (0..).zip(Mode::NAMES).find(|(_, name)| name.eq_ignore_ascii_case(word));
    let code = named.map(|(code, _)| code).or_else(|| number(word));
    code.map(Mode).ok_or_else(|| t16_text::unknown("mode", word, Mode::NAMES))
}

fn value(text: &str) -> Result<[u8; VALUE_BYTES], String> {
    let mut block = [0; VALUE_BYTES];
    let long = || format!("`{text}` has {} bytes, and a value block {VALUE_BYTES}", text.len());
    block.get_mut(..text.len()).ok_or_else(long)?.copy_from_slice(text.as_bytes());
    Ok(block)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keywords_ignore_case_and_names_keep_it() {
        let text = "# start\n\nENQ a p@0x1.1 \"a #\\\"\" ex NoQueue # why\nenq a P@1 r 9 Parent=a\n\
            deq a VALUE=\"x y\"\nrun 1s";
        let Scenario { lines, locks, .. } = Scenario::parse("s", text).unwrap();
        assert_eq!(lines.iter().map(|line| line.number).collect::<Vec<_>>(), [3, 4, 5, 6]);
        assert_eq!((&*locks[0].resource, &*locks[0].process.to_string()), ("a #\"", "p@1.1"));
        let of_p = |call| Action::Call(process("P@1").unwrap(), call);
        let child = Options { parent: Some(0), ..Options::default() };
        assert_eq!(lines[1].action, of_p(Call::Enq(1, Mode(9), child)));
        let written = Options { value: value("x y").ok(), ..Options::default() };
        assert_eq!(lines[2].action, of_p(Call::Deq(1, written)));
    }

    #[test]
    fn each_mistake_has_its_line_and_cause() {
        for (line, cause) in [
            ("enq b p@0 r", "a word is missing (usage: enq LOCK"),
            ("enq b p r EX", "`p` names no process"),
            ("enq b p@-1 r EX", "names no process"),
            ("enq b p@0 r XX", "unknown mode `XX`"),
            ("enq b p@0 r EX value=v", "unexpected `value=v`"),
            ("enq b p@0 r EX parent=b", "names a lock `b`"),
            ("enq b p@0 \"r EX", "closing quote"),
            ("convert a EX noqueue NOQUEUE", "given twice"),
            ("deq a value=seventeen-letters", "has 17 bytes"),
            ("cancel A", "names a lock `A`"),
            ("exit p@0 now", "unexpected `now`"),
            ("convrt a EX", "did you mean `convert`"),
            ("run", "duration is missing"),
            ("load x.snap", "cannot load"),
            ("back 3", "cannot go back"),
        ] {
            let error = Scenario::parse("s", &format!("enq a p@0 r NL\n{line}")).unwrap_err();
            assert!(error.starts_with("s:2: ") && error.contains(cause), "{line}: {error}");
        }
    }
}
