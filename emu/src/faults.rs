//! The faults that the host can inject. All are physical: the guest must find out for itself.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::channel::{Drive, DriveName};
use crate::ci::{self, Ci, PathId};
use crate::cpu::Cpu;
use crate::dynabus::{BusId, Noise};
use crate::ethernet::{self, Ethernet};
use crate::machine::{CpuId, Machine};
use crate::node::Node;
use crate::time::Clock;

/// Something that can fail, and be repaired.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Part {
    /// It stops at once. Repair starts it afresh as at power-on, if it has stopped.
    Cpu(CpuId),
    /// Every CPU of the node, and its CI port or Ethernet controller.
    Node(usize),
    /// The CPU is warned, and goes dark 1 ms later. Its memory is kept.
    Power(CpuId),
    /// The power of every CPU of the node.
    NodePower(usize),
    Bus {
        node: usize,
        bus: BusId,
    },
    Controller {
        node: usize,
        number: u8,
    },
    /// The CPU reaches no controller but the test controller.
    Channel(CpuId),
    /// The drive is not ready. It keeps what it holds.
    Disc {
        node: usize,
        drive: DriveName,
    },
    CiPath(PathId),
    /// The CI port or Ethernet controller stops, tells its driver, and cannot be started.
    CiPort(usize),
    /// One port does not hear another, on either path.
    CiLink {
        from: usize,
        to: usize,
        both_ways: bool,
    },
    /// The cable carries nothing.
    Ethernet,
    /// It is unplugged from the Ethernet. Its driver sees only that frames find no carrier.
    Station(usize),
}

/// As the `fail` command spells it.
impl fmt::Display for Part {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Part::Cpu(id) => write!(f, "cpu {id}"),
            Part::Node(node) => write!(f, "node {node}"),
            Part::Power(id) => write!(f, "power {id}"),
            Part::NodePower(node) => write!(f, "power node {node}"),
            Part::Bus { node, bus } => write!(f, "bus {node}.{bus}"),
            Part::Controller { node, number } => write!(f, "controller {node}.{number}"),
            Part::Channel(id) => write!(f, "channel {id}"),
            Part::Disc { node: 0, drive } => write!(f, "disc {drive}"),
            Part::Disc { node, drive } => write!(f, "disc {node}.{drive}"),
            Part::CiPath(path) => write!(f, "ci {}", ["a", "b"][*path as usize]),
            Part::Ethernet => write!(f, "ethernet"),
            Part::Station(station) => write!(f, "station {station}"),
            Part::CiPort(port) => write!(f, "port {port}"),
            Part::CiLink { from, to, both_ways } => {
                write!(f, "link {from}{}{to}", if *both_ways { '-' } else { '>' })
            }
        }
    }
}

impl Machine {
    /// Fails a part now. An error says that the machine has no such part.
    pub fn fail(&mut self, part: Part) -> Result<(), String> {
        self.set_failed(part, true).map(|()| self.load_dead_nodes())
    }

    /// Repairs a part now. A part that works is left alone.
    pub fn repair(&mut self, part: Part) -> Result<(), String> {
        self.set_failed(part, false).map(|()| self.load_dead_nodes())
    }

    fn load_dead_nodes(&mut self) {
        let (configs, now) = (self.config().nodes.clone(), self.now());
        for (node, config) in self.nodes.iter_mut().zip(&configs) {
            node.load_if_dead(config, &self.image);
            node.channel.post(now);
        }
    }

    fn set_failed(&mut self, part: Part, failed: bool) -> Result<(), String> {
        log::debug!("{}: {} {part}", self.now(), if failed { "fail" } else { "repair" });
        let now = self.now();
        let cycle = Clock::CPU.next_edge(now);
        match part {
            Part::Cpu(id) if failed => self.find_cpu(id)?.kill(cycle),
            Part::Cpu(id) => {
                if self.find_cpu(id)?.is_stopped() {
                    let (config, image) =
                        (self.config().nodes[id.node].clone(), self.image.clone());
                    self.nodes[id.node].restart(id.cpu, &config, &image);
                }
            }
            Part::Power(id) if failed => self.find_cpu(id)?.cut_power(cycle),
            Part::Power(id) => self.find_cpu(id)?.restore_power(cycle),
            Part::Node(node) => {
                self.for_each_cpu(node, Part::Cpu, failed)?;
                self.set_port_failed(node, failed);
            }
            Part::NodePower(node) => self.for_each_cpu(node, Part::Power, failed)?,
            Part::Bus { node, bus } => {
                let node = self.find_node(node)?;
                let bus = &mut node.buses[bus as usize];
                if failed { bus.fail(now, &mut node.cpus) } else { bus.repair(now) }
            }
            Part::Controller { node, number } => {
                let controllers = &mut self.find_node(node)?.channel.controllers;
                if !controllers.iter().any(|controller| controller.number == number) {
                    let mut numbers: Vec<u8> = controllers.iter().map(|it| it.number).collect();
                    numbers.sort_unstable();
                    numbers.dedup();
                    return Err(format!(
                        "node {node} has no controller {number}: it has {numbers:?}"
                    ));
                }
                let named = controllers.iter_mut().filter(|controller| controller.number == number);
                named.for_each(|controller| controller.set_failed(failed));
            }
            Part::Channel(id) => {
                self.find_cpu(id)?;
                self.nodes[id.node].channel.set_failed(id.cpu as u8, failed);
            }
            Part::Disc { node, drive } => self.find_drive(node, drive)?.failed = failed,
            Part::CiPath(path) => self.find_ci()?.set_path_failed(path, failed),
            Part::CiPort(port) => {
                self.find_node(port)?;
                self.need_interconnect()?;
                self.set_port_failed(port, failed);
            }
            Part::CiLink { from, to, both_ways } => {
                self.find_node(from.max(to))?;
                if from == to {
                    return Err(format!("a link joins two nodes, not node {to} to itself"));
                }
                self.need_interconnect()?;
                for (from, to) in
                    [(from, to), (to, from)].into_iter().take(1 + usize::from(both_ways))
                {
                    self.ci.iter_mut().for_each(|ci| ci.set_cut(from, to, failed));
                    self.ethernet.iter_mut().for_each(|it| it.set_cut(from, to, failed));
                }
            }
            Part::Ethernet => self.find_ethernet()?.set_failed(failed),
            Part::Station(number) => {
                let ethernet = self.find_ethernet()?;
                let stations: Vec<u8> = ethernet.stations().collect();
                let Some(&station) = stations.iter().find(|&&it| usize::from(it) == number) else {
                    return Err(format!(
                        "the Ethernet has no station {number}: it has {stations:?}"
                    ));
                };
                ethernet.set_unplugged(station, failed);
            }
        }
        Ok(())
    }

    fn set_port_failed(&mut self, node: usize, failed: bool) {
        let now = self.now();
        self.nodes[node]
            .channel
            .adapter_mut()
            .into_iter()
            .for_each(|it| it.set_failed(now, failed));
        self.ci.iter_mut().for_each(|ci| ci.set_port_failed(node, failed));
        if let (Some(port), Some(ci)) = (self.nodes[node].channel.port_mut(), &mut self.ci) {
            port.set_failed(now, failed);
            // The port has forgotten the packet that its link was sending.
            ci.take_completion(node);
        }
    }

    /// Makes the CI lose and corrupt packets from now on.
    pub fn set_ci_noise(&mut self, noise: ci::Noise) -> Result<(), String> {
        self.find_ci().map(|ci| ci.noise = noise)
    }

    /// Makes the Ethernet lose, corrupt and double frames from now on.
    pub fn set_ethernet_noise(&mut self, noise: ethernet::Noise) -> Result<(), String> {
        self.find_ethernet().map(|ethernet| ethernet.noise = noise)
    }

    fn for_each_cpu(
        &mut self,
        node: usize,
        part: fn(CpuId) -> Part,
        failed: bool,
    ) -> Result<(), String> {
        let cpus = self.find_node(node)?.cpus.len();
        (0..cpus).try_for_each(|cpu| self.set_failed(part(CpuId { node, cpu }), failed))
    }

    /// Makes a bus lose and corrupt packets from now on.
    pub fn set_noise(&mut self, node: usize, bus: BusId, noise: Noise) -> Result<(), String> {
        self.find_node(node).map(|node| node.buses[bus as usize].noise = noise)
    }

    /// Flips a bit of physical memory. Bit 0 is the most significant.
    pub fn flip_bit(&mut self, id: CpuId, address: u32, bit: u8) -> Result<(), String> {
        let memory = &mut self.find_cpu(id)?.memory;
        if !memory.holds(address, 1) {
            return Err(format!(
                "CPU {id} has no word {address}: it has 0 to {}",
                memory.words() - 1
            ));
        } else if bit > 15 {
            return Err(format!("there is no bit {bit}: a word has bits 0 to 15"));
        }
        memory.flip(address, bit);
        Ok(())
    }

    fn find_node(&mut self, node: usize) -> Result<&mut Node, String> {
        let last = self.nodes.len() - 1;
        self.nodes
            .get_mut(node)
            .ok_or_else(|| format!("there is no node {node}: nodes are 0 to {last}"))
    }

    fn find_cpu(&mut self, id: CpuId) -> Result<&mut Cpu, String> {
        let cpus = &mut self.find_node(id.node)?.cpus;
        let last = cpus.len() - 1;
        cpus.get_mut(id.cpu)
            .ok_or_else(|| format!("there is no CPU {id}: the node's CPUs are 0 to {last}"))
    }

    /// An error lists the drives that the node has.
    pub fn find_drive(&mut self, node: usize, name: DriveName) -> Result<&mut Drive, String> {
        self.find_node(node)?;
        let own = self.drives().filter(|it| it.0 == node);
        let names: Vec<String> = own.map(|it| it.1.name.to_string()).collect();
        let names = if names.is_empty() { "none".into() } else { names.join(", ") };
        let found = self.drives_mut().find(|(at, drive)| (*at, drive.name) == (node, name));
        found
            .map(|it| it.1)
            .ok_or_else(|| format!("node {node} has no disc {name}: it has {names}"))
    }

    fn need_interconnect(&self) -> Result<(), String> {
        let has_one = self.ci.is_some() || self.ethernet.is_some();
        has_one
            .then_some(())
            .ok_or_else(|| "this machine has no Star Coupler and no Ethernet".into())
    }

    fn find_ethernet(&mut self) -> Result<&mut Ethernet, String> {
        self.ethernet.as_mut().ok_or_else(|| "this machine has no Ethernet".to_string())
    }

    fn find_ci(&mut self) -> Result<&mut Ci, String> {
        self.ci.as_mut().ok_or_else(|| "this machine has no Star Coupler".to_string())
    }
}
