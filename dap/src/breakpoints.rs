//! Breakpoints of each kind. The editor always sends a whole set, which replaces the last.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::{Value, json};
use t16_debugger::Command;
use t16_debugger::inspect;
use t16_debugger::syntax::Where;

use crate::memory::Spot;
use crate::server::{Server, parse};
use crate::sources::Source;
use crate::stack::Call;
use crate::variables::value_of;
use crate::wire::Answer;

/// The operand of `catch`, and its label in the editor's list of exceptions.
pub const EVENT_FILTERS: [(&str, &str); 4] = [
    ("takeover", "Takeovers"),
    ("transition", "Cluster transitions"),
    ("collision", "CI collisions"),
    ("packet", "Packets"),
];

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Set {
    Source(String),
    Functions,
    Instructions,
    Data,
    Events,
}

/// A breakpoint that the editor wants.
#[derive(Clone, PartialEq)]
struct Wish {
    command: Command,
    /// The frame in which its names are looked up.
    frame: Option<u32>,
}

/// Those that the editor has set, with their numbers.
#[derive(Default)]
pub struct Points(BTreeMap<Set, Vec<(Wish, u64)>>);

impl Points {
    /// The protocol's reason for a stop at these.
    pub fn reason(&self, numbers: &[u64]) -> &'static str {
        let mut sets = self.0.iter();
        match sets.find(|(_, points)| points.iter().any(|(_, number)| numbers.contains(number))) {
            Some((Set::Functions, _)) => "function breakpoint",
            Some((Set::Instructions, _)) => "instruction breakpoint",
            Some((Set::Data, _)) => "data breakpoint",
            Some((Set::Events, _)) => "exception",
            _ => "breakpoint",
        }
    }
}

#[derive(Deserialize)]
pub struct Many<T> {
    #[serde(default = "Vec::new")]
    breakpoints: Vec<Conditional<T>>,
    #[serde(default)]
    source: Source,
}

#[derive(Deserialize)]
struct Conditional<T> {
    #[serde(flatten)]
    at: T,
    condition: Option<String>,
}

#[derive(Deserialize)]
pub struct AtLine {
    line: u32,
}

#[derive(Deserialize)]
pub struct AtFunction {
    name: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct AtInstruction {
    instruction_reference: String,
    offset: Option<i64>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct AtData {
    data_id: String,
    access_type: Option<String>,
}

#[derive(Deserialize)]
pub struct Events {
    filters: Vec<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct DataInfo {
    variables_reference: Option<usize>,
    name: String,
    frame_id: Option<u32>,
}

impl<T> Conditional<T> {
    fn wish(&self, line: &str, frame: Option<u32>) -> Result<Wish, String> {
        let condition = self.condition.as_deref().filter(|text| !text.trim().is_empty());
        let line = condition.map_or(line.into(), |test| format!("{line} if {test}"));
        Ok(Wish { command: parse(&line)?, frame })
    }
}

impl Server<'_> {
    pub fn set_source_breakpoints(&mut self, asked: Many<AtLine>) -> Answer {
        let file = self.sources.find(self.session.machine().image(), &asked.source);
        let wish = |point: &Conditional<AtLine>| {
            let line = point.at.line.saturating_add(self.editor.line_offset());
            let (name, mut wish) =
                (&file.as_ref()?.name, point.wish(&format!("break file:{line}"), None)?);
            // A command's text has no way to hold a name with a space in it.
            if let Command::Break { at, text, .. } = &mut wish.command {
                *at = Some(Where::Line { file: name.clone(), line });
                *text = text.replacen("file", name, 1);
            }
            Ok(wish)
        };
        self.replace(Set::Source(asked.source.key()), asked.breakpoints.iter().map(wish).collect())
    }

    pub fn set_function_breakpoints(&mut self, asked: Many<AtFunction>) -> Answer {
        let wishes = asked.breakpoints.iter().map(|point| match point.at.name.trim() {
            "" => Err("the procedure's name is missing".into()),
            name => point.wish(&format!("break {name}"), None),
        });
        self.replace(Set::Functions, wishes.collect())
    }

    pub fn set_instruction_breakpoints(&mut self, asked: Many<AtInstruction>) -> Answer {
        let wishes = asked.breakpoints.iter().map(|point| {
            let spot = Spot::parse(&point.at.instruction_reference, point.at.offset.unwrap_or(0))?;
            let line = format!("break {} cpu {}", spot.word()?, spot.cpu);
            point.wish(&line, Some(Call { cpu: spot.cpu, depth: 0 }.frame_id()))
        });
        self.replace(Set::Instructions, wishes.collect())
    }

    pub fn set_event_breakpoints(&mut self, asked: Events) -> Answer {
        let wish = |event| Ok(Wish { command: parse(&format!("catch {event}"))?, frame: None });
        self.replace(Set::Events, asked.filters.iter().map(wish).collect())
    }

    /// The ID of a datum is a frame's, and an expression for it there.
    pub fn data_breakpoint_info(&mut self, asked: DataInfo) -> Answer {
        let (call, expression) = match asked.variables_reference {
            Some(reference @ 1..) => self.expression(reference, &asked.name)?,
            _ => (self.call(asked.frame_id)?, asked.name),
        };
        let accesses = match value_of(self.scope(call)?, &expression) {
            Ok(inspect::Value::Place(place)) if place.extent().is_none() => &["write"][..],
            Ok(inspect::Value::Place(_) | inspect::Value::Number(_, Some(_))) => {
                &["write", "read", "readWrite"]
            }
            Ok(_) => return Ok(json!({"dataId": null, "description": "a number cannot change"})),
            Err(cause) => return Ok(json!({"dataId": null, "description": cause})),
        };
        Ok(json!({
            "dataId": format!("{} {expression}", call.frame_id()),
            "description": format!("{expression} in CPU {}", call.cpu),
            "accessTypes": accesses,
            "canPersist": false,
        }))
    }

    pub fn set_data_breakpoints(&mut self, asked: Many<AtData>) -> Answer {
        let wishes = asked.breakpoints.iter().map(|point| {
            let id = &point.at.data_id;
            let parts =
                id.split_once(' ').and_then(|(frame, rest)| Some((frame.parse().ok()?, rest)));
            let (frame, expression) = parts.ok_or(format!("`{id}` is no dataId of t16's"))?;
            let name = match point.at.access_type.as_deref() {
                None | Some("write") => "watch",
                Some("read") => "rwatch",
                Some("readWrite") => "awatch",
                Some(other) => return Err(format!("`{other}` is not read, write or readWrite")),
            };
            point.wish(&format!("{name} {expression}"), Some(frame))
        });
        self.replace(Set::Data, wishes.collect())
    }

    /// A point that is wanted again stays as it is: the call that it was set in may be gone.
    fn replace(&mut self, set: Set, wishes: Vec<Result<Wish, String>>) -> Answer {
        let (mut old, mut new) = (self.points.0.remove(&set).unwrap_or_default(), Vec::new());
        let mut reports = Vec::new();
        for wish in wishes {
            let number = wish.and_then(|wish| {
                let kept =
                    old.iter().position(|(earlier, _)| *earlier == wish).map(|at| old.remove(at).1);
                let number = kept.map_or_else(|| self.grant(&wish), Ok)?;
                new.push((wish, number));
                Ok(number)
            });
            reports.push(match number {
                Ok(number) => self.report(number),
                Err(cause) => json!({"verified": false, "reason": "failed", "message": cause}),
            });
        }
        for (_, number) in old {
            // The user may have deleted it in the console.
            let _ = self.execute(&parse(&format!("delete {number}"))?);
        }
        self.points.0.insert(set, new);
        Ok(json!({"breakpoints": reports}))
    }

    fn grant(&mut self, wish: &Wish) -> Result<u64, String> {
        if self.launch.no_debug {
            return Err("the machine was launched without debugging".into());
        }
        let call = self.call(wish.frame)?;
        self.session.look_at(call.cpu, call.depth)?;
        self.execute(&wish.command).map(|_| self.session.last_point())
    }

    fn report(&self, number: u64) -> Value {
        let mut report = json!({"id": number, "verified": true});
        let point = self.session.code_points().into_iter().find(|point| point.number == number);
        let image = self.session.machine().image();
        if let Some((source, line)) =
            point.and_then(|it| self.sources.place(it.symbols(image), it.at))
        {
            report["source"] = source;
            report["line"] = (line - self.editor.line_offset()).into();
        }
        report
    }
}
