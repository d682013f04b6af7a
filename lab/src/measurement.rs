//! The result of running a workload on a bus, and the bookkeeping that leads to it.

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde::Serialize;
use t16_emu::{Engine, Time};

use crate::Error;
use crate::events::{Event, EventLog};
use crate::statistics::{Summary, Times};

/// The version of the JSON form of a [`Measurement`].
const FORMAT_VERSION: u32 = 1;
/// How many packets a measurement keeps whole, for a timing diagram.
const OPENING_EVENTS: usize = 40;

/// How to run a workload, and where to write what happens on the way.
#[derive(Default)]
pub struct Options<'a> {
    pub seed: u64,
    pub engine: Engine,
    /// The load runs for this long before anything is counted.
    pub warm_up: Time,
    /// Takes a CSV row for each packet.
    pub events: Option<&'a mut dyn Write>,
    /// Takes the bus signals.
    pub vcd: Option<&'a mut dyn Write>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Bus {
    Ci,
    Ethernet,
    Dynabus,
}

impl Bus {
    pub fn title(self) -> &'static str {
        match self {
            Bus::Ci => "CI",
            Bus::Ethernet => "Ethernet",
            Bus::Dynabus => "Dynabus",
        }
    }

    /// What this bus calls one of its two halves.
    pub fn path_word(self) -> &'static str {
        match self {
            Bus::Ci | Bus::Ethernet => "path",
            Bus::Dynabus => "bus",
        }
    }

    /// What sends on this bus.
    pub fn node_word(self) -> &'static str {
        match self {
            Bus::Ci | Bus::Ethernet => "node",
            Bus::Dynabus => "CPU",
        }
    }
}

#[derive(Clone, Debug, Serialize)]
pub struct Measurement {
    pub version: u32,
    pub bus: Bus,
    pub workload: String,
    pub seed: u64,
    /// When the measurement began: at power-on, unless there was a warm-up or a cluster had to form.
    pub start_s: f64,
    /// From then to the end of the last packet, or of a machine's run.
    pub total_s: f64,
    /// Times are the mean over the paths, so that they add up to `total_s`. Counts are sums.
    #[serde(flatten)]
    pub usage: Usage,
    /// Of all packets.
    pub response_us: Summary,
    pub paths: Vec<PathResult>,
    pub nodes: Vec<NodeResult>,
    /// The same requests on another bus.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub compared: Option<Box<Measurement>>,
    #[serde(skip)]
    pub opening: Vec<Event>,
}

impl Measurement {
    /// This one, and any that it is compared with.
    pub fn runs(&self) -> impl Iterator<Item = &Measurement> {
        std::iter::once(self).chain(self.compared.as_deref())
    }
}

#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Usage {
    pub busy_s: f64,
    pub idle_s: f64,
    pub arbitration_s: f64,
    pub packets: u64,
    pub collisions: u64,
    /// On the Dynabus, the times that a receiver was not ready.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub refusals: Option<u64>,
}

#[derive(Clone, Debug, Serialize)]
pub struct PathResult {
    pub path: &'static str,
    #[serde(flatten)]
    pub usage: Usage,
}

#[derive(Clone, Debug, Serialize)]
pub struct NodeResult {
    pub id: u8,
    /// The packets that it finished with, delivered or not.
    pub packets: u64,
    pub retries: u64,
    pub undelivered: u64,
    /// From the request to the end of the transmission.
    pub response_us: Summary,
}

/// The counters of one path, as the hardware keeps them.
#[derive(Default)]
pub(crate) struct PathCounters {
    pub path: &'static str,
    pub busy: Time,
    pub arbitration: Time,
    pub packets: u64,
    pub collisions: u64,
    pub refusals: Option<u64>,
}

impl PathCounters {
    pub fn since(self, before: PathCounters) -> PathCounters {
        PathCounters {
            busy: self.busy - before.busy,
            arbitration: self.arbitration - before.arbitration,
            packets: self.packets - before.packets,
            collisions: self.collisions - before.collisions,
            ..self
        }
    }
}

#[derive(Default)]
struct NodeTally {
    responses: Times,
    retries: u64,
    undelivered: u64,
}

/// A slice of a run stops at the end of the warm-up, so that the counters can be read there.
pub(crate) fn slice_end(now: Time, usual: Time, warm_up: Time) -> Time {
    if now < warm_up { usual.min(warm_up) } else { usual }
}

/// Sums up events as they come.
pub(crate) struct Tally<'a> {
    nodes: BTreeMap<u8, NodeTally>,
    opening: Vec<Event>,
    start: Time,
    end: Time,
    log: Option<EventLog<'a>>,
}

impl<'a> Tally<'a> {
    /// The `nodes` appear in the result even if they send nothing.
    pub fn new(nodes: &[u8], log: Option<&'a mut dyn Write>) -> io::Result<Tally<'a>> {
        let nodes = nodes.iter().map(|&id| (id, NodeTally::default())).collect();
        let log = log.map(EventLog::new).transpose()?;
        Ok(Tally { nodes, opening: Vec::new(), start: Time::ZERO, end: Time::ZERO, log })
    }

    pub fn add(&mut self, event: Event) -> io::Result<()> {
        self.extend_to(event.ended);
        if event.ended < self.start {
            return Ok(());
        }
        let node = self.nodes.entry(event.node).or_default();
        node.responses.add(event.ended - event.requested);
        node.retries += u64::from(event.attempts.saturating_sub(1));
        node.undelivered += u64::from(!event.delivered);
        if self.opening.len() < OPENING_EVENTS {
            self.opening.push(event);
        }
        self.log.as_mut().map_or(Ok(()), |log| log.write(&event))
    }

    /// Packets that end before this are left out.
    pub fn start_at(&mut self, start: Time) {
        self.start = start;
    }

    pub fn check_warm_up(&self) -> Result<(), Error> {
        let (start, end) = (self.start, self.end);
        let cause = || format!("the run ended at {end}, within its warm-up of {start}");
        if start > Time::ZERO && end <= start { Err(Error::Input(cause())) } else { Ok(()) }
    }

    /// Makes the run last until `end` at least.
    pub fn extend_to(&mut self, end: Time) {
        self.end = self.end.max(end);
    }

    /// When the last packet so far ended.
    pub fn end(&self) -> Time {
        self.end
    }

    pub fn finish(
        self,
        bus: Bus,
        workload: &str,
        seed: u64,
        paths: &[PathCounters],
    ) -> Measurement {
        let path_result = |counters: &PathCounters| PathResult {
            path: counters.path,
            usage: Usage {
                busy_s: counters.busy.as_secs_f64(),
                idle_s: (self.end - self.start - counters.busy - counters.arbitration)
                    .as_secs_f64(),
                arbitration_s: counters.arbitration.as_secs_f64(),
                packets: counters.packets,
                collisions: counters.collisions,
                refusals: counters.refusals,
            },
        };
        let paths: Vec<PathResult> = paths.iter().map(path_result).collect();
        let mut usage = Usage::default();
        for path in &paths {
            usage.busy_s += path.usage.busy_s / paths.len() as f64;
            usage.idle_s += path.usage.idle_s / paths.len() as f64;
            usage.arbitration_s += path.usage.arbitration_s / paths.len() as f64;
            usage.packets += path.usage.packets;
            usage.collisions += path.usage.collisions;
            usage.refusals = path.usage.refusals.map(|count| count + usage.refusals.unwrap_or(0));
        }
        let nodes = self.nodes.iter().map(|(&id, node)| NodeResult {
            id,
            packets: node.responses.count(),
            retries: node.retries,
            undelivered: node.undelivered,
            response_us: node.responses.summary(),
        });
        Measurement {
            version: FORMAT_VERSION,
            bus,
            workload: workload.into(),
            seed,
            start_s: self.start.as_secs_f64(),
            total_s: (self.end - self.start).as_secs_f64(),
            usage,
            response_us: Times::merged(self.nodes.values().map(|node| &node.responses)).summary(),
            paths,
            nodes: nodes.collect(),
            compared: None,
            opening: self.opening,
        }
    }
}
