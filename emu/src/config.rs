//! The description of a machine, with nothing left to default.

use serde::{Deserialize, Serialize};

use crate::channel::TEST_CONTROLLER;
use crate::ci::{self, CiConfig};

pub const MOST_CPUS: usize = 16;
pub const MOST_NODES: usize = ci::PORTS;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct MachineConfig {
    pub nodes: Vec<NodeConfig>,
    /// The Star Coupler, if there is one. Node N is on port N.
    pub ci: Option<CiConfig>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct NodeConfig {
    pub cpus: usize,
    /// In each CPU.
    pub memory_kb: u32,
    /// The first is the node's console.
    pub terminals: Vec<TerminalConfig>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct TerminalConfig {
    pub controller: u8,
    /// The CPUs of its two ports. The first owns it at power-on.
    pub cpus: [u8; 2],
    pub baud: u32,
    /// Whether HIIO serves it, rather than IIO.
    pub high_priority: bool,
}

impl MachineConfig {
    /// Like nodes. More than one are joined by a Star Coupler.
    pub fn uniform(nodes: usize, cpus: usize) -> MachineConfig {
        let ci = (nodes > 1).then(CiConfig::default);
        MachineConfig { nodes: vec![NodeConfig::with_cpus(cpus); nodes], ci }
    }

    pub fn validate(&self) -> Result<(), String> {
        within("the number of nodes", self.nodes.len(), 1, MOST_NODES)?;
        for (number, node) in self.nodes.iter().enumerate() {
            node.validate().map_err(|cause| format!("node {number}: {cause}"))?;
        }
        self.ci.iter().try_for_each(|ci| ci.validate().map_err(|problem| problem.to_string()))
    }
}

impl NodeConfig {
    /// With full memory, and a console on CPUs 0 and 1.
    pub fn with_cpus(cpus: usize) -> NodeConfig {
        let ports = [0, u8::from(cpus > 1)];
        let console =
            TerminalConfig { controller: 1, cpus: ports, baud: 19_200, high_priority: false };
        NodeConfig { cpus, memory_kb: 2048, terminals: vec![console] }
    }

    pub fn validate(&self) -> Result<(), String> {
        within("the number of CPUs", self.cpus, 1, MOST_CPUS)?;
        within("memory_kb", self.memory_kb, 512, 2048)?;
        if !self.memory_kb.is_multiple_of(2) {
            return Err(format!(
                "memory_kb is {}, but a page is 2 KB: it must be even",
                self.memory_kb
            ));
        }
        for (index, terminal) in self.terminals.iter().enumerate() {
            within("a terminal's controller", terminal.controller, TEST_CONTROLLER + 1, 31)?;
            within("a terminal's baud", terminal.baud, 50, 1_000_000)?;
            for cpu in terminal.cpus {
                within("a terminal's CPU", usize::from(cpu), 0, self.cpus - 1)?;
            }
            if self.terminals[..index].iter().any(|other| other.controller == terminal.controller) {
                return Err(format!("two terminals are controller {}", terminal.controller));
            }
        }
        Ok(())
    }
}

fn within<T: PartialOrd + std::fmt::Display>(
    what: &str,
    value: T,
    least: T,
    most: T,
) -> Result<(), String> {
    if value < least || value > most {
        return Err(format!("{what} is {value}, but must be {least} to {most}"));
    }
    Ok(())
}
