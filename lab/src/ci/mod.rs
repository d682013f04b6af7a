//! Measuring the CI, or an Ethernet in its place: workloads of traffic generators or recorded requests, and their runs.

mod central;
mod decimal_mark;
mod interconnect;
mod machine;
mod paper;
mod run;
mod trace;

use std::path::Path;

use t16_emu::ci::CiConfig;

pub use central::measure_central;
pub use machine::{Load, Plan, measure_machine};
pub use paper::{PaperRun, RUNS};
pub use run::{measure, measure_on_ethernet};

use crate::Error;
use crate::workload_file::{self, WorkloadFile, has_extension};
use trace::Trace;

pub const DEFAULT_WORKLOAD: &str = "1.3";

#[derive(Clone)]
pub struct Workload {
    pub name: String,
    pub config: CiConfig,
    /// For a run on an Ethernet, if its cable is not the usual one.
    pub cable_delay_bits: Option<u32>,
    trace: Option<Trace>,
}

impl Workload {
    /// The built-in workload, TOML file or CSV trace of this name.
    pub fn load(name: &str) -> Result<Workload, Error> {
        if let Some(run) = RUNS.iter().find(|run| run.name.eq_ignore_ascii_case(name)) {
            return Ok(run.workload());
        }
        let path = workload_file::find(name, &RUNS.each_ref().map(|run| run.name))?;
        let (config, trace) = if has_extension(path, "toml") {
            (read_config(path)?, None)
        } else {
            (CiConfig { paths: 1, ..CiConfig::default() }, Some(Trace::open(path)?))
        };
        Ok(Workload { name: name.into(), config, cable_delay_bits: None, trace })
    }

    fn traced_nodes(&self) -> impl Iterator<Item = u8> {
        self.trace.iter().flat_map(Trace::nodes)
    }

    /// The ports that send.
    fn nodes(&self) -> Vec<u8> {
        match &self.trace {
            Some(trace) => trace.senders.iter().copied().collect(),
            None => self.config.node.iter().map(|node| node.id as u8).collect(),
        }
    }
}

fn read_config(path: &Path) -> Result<CiConfig, Error> {
    let file = WorkloadFile::read(path, "node")?;
    let mut config: CiConfig = file.parse()?;
    // A machine has two paths and no end to its traffic, but a workload follows the paper.
    if !file.has_key("paths") {
        config.paths = 1;
    }
    config.requests.get_or_insert(paper::REQUESTS);
    config.check().map_err(|problem| file.locate(problem))?;
    if config.node.is_empty() {
        let cause = "it has no nodes; add a [[node]] with `id`, `transmit_us` and `interval_us`";
        return Err(Error::in_file(path, None, cause));
    }
    Ok(config)
}
