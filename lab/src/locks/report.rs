//! What came of a line of a scenario.

use serde::Serialize;
use t16_emu::Time;

use super::cluster::Members;
use super::messages::Message;
use super::{Mode, Status};

#[derive(Clone, Debug, Default)]
pub struct Report {
    /// Its place in the scenario's lines.
    pub index: usize,
    pub answer: Answer,
    /// When the call was made, or the command given.
    pub began: Time,
    /// When the call returned, or the last event or message came, or the command ended.
    pub ended: Time,
    /// The line during which the call returned, if that was a later one.
    pub returned_during: Option<usize>,
    /// Both are of the time from this line to the next, and in order.
    pub messages: Vec<Message>,
    pub events: Vec<Event>,
    /// The changes of membership in that time.
    pub memberships: Vec<(Time, Members)>,
    /// What the console and the debugger printed.
    pub output: String,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Answer {
    /// The call had not returned when the scenario ended.
    #[default]
    Pending,
    /// Its node was down, or its process was lost before it returned.
    NoProcess,
    Returned(Status),
}

#[derive(Clone, Debug)]
pub struct Event {
    pub time: Time,
    /// Its place in the scenario's locks.
    pub lock: usize,
    pub kind: EventKind,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum EventKind {
    Granted(Mode, Option<Reading>),
    Blocking,
    Deadlock,
    /// By a call, or with this other status by the lock manager.
    Cancelled(Option<Status>),
}

/// A value block as a grant read it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Reading {
    /// Without its trailing zero bytes.
    pub value: String,
    pub valid: bool,
}

impl Report {
    pub fn status(&self) -> String {
        match self.answer {
            Answer::Pending => "PENDING".into(),
            Answer::NoProcess => "NONEXPR".into(),
            Answer::Returned(status) => status.to_string(),
        }
    }

    pub fn elapsed(&self) -> Time {
        self.ended.max(self.began) - self.began
    }
}

impl EventKind {
    pub fn name(&self) -> &'static str {
        match self {
            EventKind::Granted(..) => "granted",
            EventKind::Blocking => "blocking",
            EventKind::Deadlock => "deadlock",
            EventKind::Cancelled(_) => "cancelled",
        }
    }
}

impl std::fmt::Display for EventKind {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.name())?;
        match self {
            EventKind::Granted(mode, Some(Reading { value, valid })) => {
                write!(f, " {mode}")?;
                if !value.is_empty() {
                    write!(f, ", value {value:?}")?;
                }
                f.write_str(if *valid { "" } else { ", value not valid" })
            }
            EventKind::Granted(mode, None) => write!(f, " {mode}"),
            EventKind::Cancelled(Some(status)) => write!(f, ", {status}"),
            _ => Ok(()),
        }
    }
}
