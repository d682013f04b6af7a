//! The description of an Ethernet and of the traffic generators on it.

use serde::{Deserialize, Serialize};

use crate::ci::{ConfigProblem, Traffic, check_traffic};

/// Twice this, and a jam of up to 48 bits, is the slot time.
const LONGEST_DELAY_BITS: u32 = 232;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct EthernetConfig {
    /// From the first station to the last. The others are spaced evenly between them.
    pub cable_delay_bits: u32,
    /// The chance that noise damages a frame.
    pub error_rate: f64,
    /// The generators stop after this many requests among them.
    pub requests: Option<u64>,
    pub node: Vec<Traffic>,
}

impl Default for EthernetConfig {
    /// One segment: 500 m at 0.77 of the speed of light.
    fn default() -> EthernetConfig {
        EthernetConfig { cable_delay_bits: 22, error_rate: 0.0, requests: None, node: Vec::new() }
    }
}

impl EthernetConfig {
    pub fn check(&self) -> Result<(), ConfigProblem> {
        let delays = 0..=LONGEST_DELAY_BITS;
        ConfigProblem::unless_within("cable_delay_bits", self.cable_delay_bits, delays).map_err(
            |mut problem| {
                problem.message += ", so that a sender hears of every collision";
                problem
            },
        )?;
        ConfigProblem::unless_within("error_rate", self.error_rate, 0.0..=1.0)?;
        check_traffic(self.requests, &self.node)
    }

    /// The same for a machine, whose nodes are the first stations.
    pub fn check_beside(&self, nodes: usize) -> Result<(), ConfigProblem> {
        self.check()?;
        let Some(at) = self.node.iter().position(|it| (it.id as usize) < nodes) else {
            return Ok(());
        };
        let id = self.node[at].id;
        let message =
            format!("`id` {id} is node {id}'s station; a generator needs {nodes} or more");
        Err(ConfigProblem { node: Some(at), key: "id", message })
    }
}
