//! The tables of a machine file that describe devices, and their defaults.

use serde::{Deserialize, Serialize};
use t16_emu::config::{DeviceName, NodeConfig, PrinterConfig, TerminalConfig, VolumeConfig};

const USUAL_PAGES: u16 = 8192;

#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Terminal {
    pub name: Option<DeviceName>,
    pub controller: Option<u8>,
    pub cpus: Option<[u8; 2]>,
    pub baud: Option<u32>,
    pub high_priority: Option<bool>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Volume {
    pub name: DeviceName,
    pub controller: Option<u8>,
    pub mirrored: Option<bool>,
    pub cpus: Option<[u8; 2]>,
    pub pages: Option<u16>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Printer {
    name: Option<DeviceName>,
    controller: Option<u8>,
    pub cpus: Option<[u8; 2]>,
}

/// The console of a node that says nothing of it.
fn usual_console(node: &NodeConfig) -> TerminalConfig {
    NodeConfig::with_cpus(node.cpus).terminals.remove(0)
}

pub fn usual_cpus(node: &NodeConfig) -> [u8; 2] {
    usual_console(node).cpus
}

/// `$LP` for the first of its kind, then `$LP1` and so on.
fn numbered(stem: &str, earlier: usize) -> DeviceName {
    let name = if earlier == 0 { stem.into() } else { format!("{stem}{earlier}") };
    name.parse().expect("a node has too few controllers for the name to grow long")
}

impl Terminal {
    pub fn add_to(&self, node: &mut NodeConfig) {
        let usual = usual_console(node);
        node.terminals.push(TerminalConfig {
            name: self.name.unwrap_or(numbered("$TERM", node.terminals.len())),
            controller: self.controller.unwrap_or(node.free_controller()),
            cpus: self.cpus.unwrap_or(usual.cpus),
            baud: self.baud.unwrap_or(usual.baud),
            high_priority: self.high_priority.unwrap_or(usual.high_priority),
        });
    }
}

impl Volume {
    /// As the next device of `node`.
    pub fn resolve(&self, node: &NodeConfig) -> VolumeConfig {
        let controller = self.controller.unwrap_or(node.free_controller());
        VolumeConfig {
            name: self.name,
            controller,
            mirror: self.mirrored.unwrap_or(true).then_some(controller.saturating_add(1)),
            cpus: self.cpus.unwrap_or(usual_cpus(node)),
            pages: self.pages.unwrap_or(USUAL_PAGES),
        }
    }
}

impl Printer {
    pub fn add_to(&self, node: &mut NodeConfig) {
        node.printers.push(PrinterConfig {
            name: self.name.unwrap_or(numbered("$LP", node.printers.len())),
            controller: self.controller.unwrap_or(node.free_controller()),
            cpus: self.cpus.unwrap_or(usual_cpus(node)),
        });
    }
}
