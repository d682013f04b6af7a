//! The life of one packet on any bus, and the CSV file of them.

use std::io::{self, Write};

use t16_emu::Time;

/// A packet that its sender has finished with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Event {
    /// A CI port, a station or a CPU.
    pub node: u8,
    /// None for a multicast.
    pub to: Option<u8>,
    /// The CI path or the Dynabus that carried the last attempt.
    pub path: &'static str,
    pub requested: Time,
    pub started: Time,
    pub ended: Time,
    pub attempts: u32,
    pub delivered: bool,
    pub outcome: &'static str,
}

const HEADER: &str = "node,requested_us,started_us,ended_us,to,path,attempts,outcome";

/// Writes events as they come. No field is a user's text, so none needs quoting.
pub(crate) struct EventLog<'a>(&'a mut dyn Write);

impl<'a> EventLog<'a> {
    pub fn new(file: &'a mut dyn Write) -> io::Result<EventLog<'a>> {
        writeln!(file, "{HEADER}")?;
        Ok(EventLog(file))
    }

    pub fn write(&mut self, event: &Event) -> io::Result<()> {
        let Event { node, to, path, attempts, outcome, .. } = event;
        let to = to.map_or(String::new(), |to| to.to_string());
        let [requested, started, ended] =
            [event.requested, event.started, event.ended].map(Time::as_us_f64);
        writeln!(
            self.0,
            "{node},{requested:.4},{started:.4},{ended:.4},{to},{path},{attempts},{outcome}"
        )
    }
}
