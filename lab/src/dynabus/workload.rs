//! What each CPU is to send.

use serde::{Deserialize, Serialize};
use t16_emu::ci::ConfigProblem;
use t16_emu::config::MOST_CPUS;
use t16_emu::random::Distribution;

use super::BUILT_IN;
use crate::Error;
use crate::workload_file::{self, WorkloadFile};

pub(super) const DEFAULT_REQUESTS: u64 = 10_000;
const MAX_REQUESTS: u64 = 1_000_000_000;
/// The ROM works out the words of a message in signed 16-bit arithmetic.
const MAX_PACKETS: u32 = 2_000;
const MAX_INTERVAL_US: f64 = 1e7;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Workload {
    #[serde(skip)]
    pub name: String,
    /// Messages, from all the senders together.
    #[serde(default = "default_requests")]
    pub requests: u64,
    /// By default, enough for every sender and receiver that is named, and at least two.
    pub cpus: Option<u32>,
    #[serde(default, rename = "cpu")]
    pub(super) senders: Vec<Sender>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Sender {
    pub id: u32,
    /// The mean time between messages. With 0, each follows the last at once.
    pub interval_us: f64,
    #[serde(default)]
    pub interval_distribution: Distribution,
    /// In each message.
    #[serde(default = "one")]
    pub packets: u32,
    /// Without a receiver, each message goes to another CPU, chosen at random.
    pub to: Option<u32>,
    #[serde(default)]
    pub bus: Bus,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Bus {
    #[default]
    X,
    Y,
}

fn default_requests() -> u64 {
    DEFAULT_REQUESTS
}

fn one() -> u32 {
    1
}

impl Workload {
    /// The built-in workload of this name for that many CPUs, or the TOML file.
    pub fn load(name: &str, cpus: Option<u32>) -> Result<Workload, Error> {
        if let Some(built_in) = BUILT_IN.iter().find(|known| known.name.eq_ignore_ascii_case(name))
        {
            let cpus = cpus.unwrap_or(MOST_CPUS as u32);
            ConfigProblem::unless_within("cpus", cpus, 2..=MOST_CPUS as u32)
                .map_err(|problem| Error::Input(problem.message))?;
            return Ok(built_in.workload(cpus));
        }
        let path = workload_file::find(name, &BUILT_IN.each_ref().map(|known| known.name))?;
        if !workload_file::has_extension(path, "toml") {
            let cause = "a Dynabus workload is a .toml file or an image (.rom, .bin or .hex)";
            return Err(Error::in_file(path, None, cause));
        }
        let file = WorkloadFile::read(path, "cpu")?;
        let mut workload = Workload { name: name.into(), ..file.parse()? };
        workload.cpus = cpus.or(workload.cpus);
        workload.check().map_err(|problem| file.locate(problem))?;
        Ok(workload)
    }

    pub(super) fn cpu_count(&self) -> u32 {
        let named = self.senders.iter().map(|sender| sender.id.max(sender.to.unwrap_or(0)));
        self.cpus.unwrap_or(named.fold(1, u32::max).min(MOST_CPUS as u32 - 1) + 1)
    }

    pub fn check(&self) -> Result<(), ConfigProblem> {
        ConfigProblem::unless_within("requests", self.requests, 1..=MAX_REQUESTS)?;
        ConfigProblem::unless_within("cpus", self.cpu_count(), 2..=MOST_CPUS as u32)?;
        if self.senders.is_empty() {
            let cause = "it has no senders; add a [[cpu]] with `id` and `interval_us`";
            return Err(ConfigProblem::new("cpu", cause.into()));
        }
        for (index, sender) in self.senders.iter().enumerate() {
            sender
                .check(self.cpu_count(), &self.senders[..index])
                .map_err(|problem| ConfigProblem { node: Some(index), ..problem })?;
        }
        Ok(())
    }

    /// The messages of each sender. Shares go by rate, so that all finish at about the same time,
    /// unless some sender has no rate: then they are equal.
    pub(super) fn shares(&self) -> Vec<u32> {
        let paced = self.senders.iter().all(|sender| sender.interval_us > 0.0);
        let rate = |sender: &Sender| if paced { 1.0 / sender.interval_us.max(1.0) } else { 1.0 };
        let total: f64 = self.senders.iter().map(rate).sum();
        let (mut rates, mut given) = (0.0, 0);
        let share = |sender| {
            rates += rate(sender);
            let so_far = (self.requests as f64 * rates / total).round() as u32;
            so_far - std::mem::replace(&mut given, so_far)
        };
        self.senders.iter().map(share).collect()
    }
}

impl Sender {
    fn check(&self, cpus: u32, earlier: &[Sender]) -> Result<(), ConfigProblem> {
        ConfigProblem::unless_within("id", self.id, 0..=cpus - 1)?;
        if earlier.iter().any(|other| other.id == self.id) {
            let message = format!("`id` {} is used twice; each CPU has one table at most", self.id);
            return Err(ConfigProblem::new("id", message));
        }
        ConfigProblem::unless_within("to", self.to.unwrap_or(0), 0..=cpus - 1)?;
        ConfigProblem::unless_within("interval_us", self.interval_us, 0.0..=MAX_INTERVAL_US)?;
        ConfigProblem::unless_within("packets", self.packets, 1..=MAX_PACKETS)
    }
}
