//! The description of a CI and of the traffic generators on it.

use std::fmt::Display;
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::receive::TURNAROUND_TICKS;
use super::{MAX_BODY_BYTES, PORTS};
use crate::random::Distribution;

/// The longest mean interval or transmission: 1,000 seconds.
pub const MAX_SPAN_US: f64 = 1e9;
const MIN_SPAN_US: f64 = 0.001;
const MAX_REQUESTS: u64 = 1_000_000_000;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct CiConfig {
    /// 2, or 1 for path A alone.
    pub paths: u32,
    pub quiet_slot_ticks: u32,
    /// From any port through the coupler to any port. All cables have one length.
    pub cable_delay_ticks: u32,
    /// The chance that noise damages a packet or an acknowledgment.
    pub error_rate: f64,
    /// The generators stop after this many requests among them.
    pub requests: Option<u64>,
    pub node: Vec<Traffic>,
}

impl Default for CiConfig {
    fn default() -> CiConfig {
        CiConfig {
            paths: 2,
            quiet_slot_ticks: 10,
            cable_delay_ticks: 0,
            error_rate: 0.0,
            requests: None,
            node: Vec::new(),
        }
    }
}

/// A traffic generator on one port. It has either `transmit_us` or `frame_bytes`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Traffic {
    pub id: u32,
    /// The mean time between requests.
    pub interval_us: f64,
    #[serde(default)]
    pub interval_distribution: Distribution,
    /// The mean length of a transmission, its acknowledgment included.
    pub transmit_us: Option<f64>,
    #[serde(default)]
    pub transmit_distribution: Distribution,
    /// The size of the body of a real frame.
    pub frame_bytes: Option<u32>,
    /// The destination. Without one, each packet goes to another generator, chosen at random.
    pub to: Option<u32>,
    /// The time that this node needs to empty a receive buffer.
    #[serde(default)]
    pub unload_us: f64,
}

/// What is wrong with a description, and where.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ConfigProblem {
    /// The index of the `[[node]]` table, if the key is in one.
    pub node: Option<usize>,
    pub key: &'static str,
    pub message: String,
}

impl ConfigProblem {
    pub fn new(key: &'static str, message: String) -> ConfigProblem {
        ConfigProblem { node: None, key, message }
    }

    /// Checks that the value of a key lies in its range.
    pub fn unless_within<T: PartialOrd + Display>(
        key: &'static str,
        value: T,
        range: RangeInclusive<T>,
    ) -> Result<(), ConfigProblem> {
        if range.contains(&value) {
            return Ok(());
        }
        let (low, high) = range.into_inner();
        Err(ConfigProblem::new(key, format!("`{key}` is {value}; it must be from {low} to {high}")))
    }
}

impl CiConfig {
    /// [`check`](Self::check), for a caller that has no line numbers to add.
    pub fn validate(&self) -> Result<(), String> {
        self.check().map_err(|problem| match problem.node {
            Some(index) => format!("CI node table {}: {}", index + 1, problem.message),
            None => problem.message,
        })
    }

    pub fn check(&self) -> Result<(), ConfigProblem> {
        ConfigProblem::unless_within("paths", self.paths, 1..=2)?;
        ConfigProblem::unless_within("quiet_slot_ticks", self.quiet_slot_ticks, 7..=64)?;
        let longest_delay = self.quiet_slot_ticks - TURNAROUND_TICKS as u32;
        ConfigProblem::unless_within(
            "cable_delay_ticks",
            self.cable_delay_ticks,
            0..=longest_delay,
        )
        .map_err(|mut problem| {
            problem.message += ", so that an acknowledgment starts within one quiet slot";
            problem
        })?;
        ConfigProblem::unless_within("error_rate", self.error_rate, 0.0..=1.0)?;
        check_traffic(self.requests, &self.node)
    }

    pub(super) fn quiet_slot(&self) -> u64 {
        self.quiet_slot_ticks.into()
    }

    pub(super) fn cable_delay(&self) -> u64 {
        self.cable_delay_ticks.into()
    }
}

pub(crate) fn check_traffic(requests: Option<u64>, nodes: &[Traffic]) -> Result<(), ConfigProblem> {
    if let Some(requests) = requests {
        ConfigProblem::unless_within("requests", requests, 1..=MAX_REQUESTS)?;
    }
    nodes.iter().enumerate().try_for_each(|(index, node)| {
        let checked = node.check(&nodes[..index]);
        checked.map_err(|problem| ConfigProblem { node: Some(index), ..problem })
    })
}

impl Traffic {
    fn check(&self, earlier: &[Traffic]) -> Result<(), ConfigProblem> {
        let ports = 0..=PORTS as u32 - 1;
        ConfigProblem::unless_within("id", self.id, ports.clone())?;
        if earlier.iter().any(|other| other.id == self.id) {
            let message = format!("`id` {} is used twice; each node needs its own", self.id);
            return Err(ConfigProblem::new("id", message));
        }
        ConfigProblem::unless_within("to", self.to.unwrap_or(0), ports)?;
        ConfigProblem::unless_within("interval_us", self.interval_us, MIN_SPAN_US..=MAX_SPAN_US)?;
        ConfigProblem::unless_within("unload_us", self.unload_us, 0.0..=MAX_SPAN_US)?;
        match (self.transmit_us, self.frame_bytes) {
            (Some(mean), None) => {
                ConfigProblem::unless_within("transmit_us", mean, MIN_SPAN_US..=MAX_SPAN_US)
            }
            (None, Some(bytes)) => {
                ConfigProblem::unless_within("frame_bytes", bytes, 0..=MAX_BODY_BYTES as u32)
            }
            _ => Err(ConfigProblem::new(
                "frame_bytes",
                format!("node {} needs exactly one of `transmit_us` and `frame_bytes`", self.id),
            )),
        }
    }
}
