//! The description of a machine, with nothing left to default.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::channel::{DriveName, TEST_CONTROLLER};
use crate::ci::{self, CiConfig};
use crate::ethernet::EthernetConfig;

pub const MOST_CPUS: usize = 16;
pub const MOST_NODES: usize = ci::PORTS;
pub const LAST_CONTROLLER: u8 = 31;
pub const LEAST_DISC_PAGES: u16 = 64;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct MachineConfig {
    pub nodes: Vec<NodeConfig>,
    /// The Star Coupler, if there is one. Node N is on port N.
    pub ci: Option<CiConfig>,
    /// Or the Ethernet. Node N is station N.
    pub ethernet: Option<EthernetConfig>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct NodeConfig {
    pub cpus: usize,
    /// In each CPU.
    pub memory_kb: u32,
    /// The first is the node's console.
    pub terminals: Vec<TerminalConfig>,
    pub volumes: Vec<VolumeConfig>,
    pub printers: Vec<PrinterConfig>,
    /// The volume for a cold load. With none, every CPU holds the image from power-on,
    pub load_from: Option<DeviceName>,
    /// unless the node loads through its Ethernet controller.
    pub loads_by_wire: bool,
    pub port: Option<PortConfig>,
    /// The discs that it serves to the cluster.
    pub served: Vec<ServedConfig>,
    pub settings: NodeSettings,
    /// The words of system data, by address, in which its system differs from the machine's image.
    pub presets: Vec<(u16, u16)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Medium {
    Ci,
    Ethernet,
}

/// A node's CI port, or its Ethernet controller.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PortConfig {
    pub medium: Medium,
    pub controller: u8,
    pub cpus: [u8; 2],
}

/// A disc or a shadow set, as one of the nodes that are cabled to it has it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ServedConfig {
    pub volume: VolumeConfig,
    /// Its number in the cluster.
    pub unit: u16,
    /// The other node, if the drives are dual-ported.
    pub peer: Option<u8>,
}

/// A node's place in its cluster. This is for its system: the hardware takes no notice of it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct NodeSettings {
    pub name: String,
    pub is_storage: bool,
    pub votes: u16,
    pub expected_votes: u16,
    pub directory_weight: u16,
    pub reconnect_s: u16,
    pub deadlock_wait_s: u16,
    pub ignores_quorum: bool,
    /// Its cluster, of those on an Ethernet.
    pub group: u16,
    pub password: String,
    /// The node that loads it, if it is a satellite.
    pub boot_node: Option<u8>,
    pub is_terminal_server: bool,
    /// The user sits at its first terminal, and not at that of node 0.
    pub has_console: bool,
}

impl NodeSettings {
    /// Whether it runs users' programs, as a member of a cluster.
    pub fn is_computing(&self) -> bool {
        !self.is_storage && !self.is_terminal_server
    }
}

/// What the operator calls a device: `$`, then one to seven letters and digits. The hardware takes
/// no notice of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct DeviceName([u8; 8]);

impl DeviceName {
    /// The CI port, and the process that drives it.
    pub const SCA: DeviceName = DeviceName(*b"$SCA    ");

    /// Filled out with spaces.
    pub fn bytes(self) -> [u8; 8] {
        self.0
    }
}

impl FromStr for DeviceName {
    type Err = String;

    fn from_str(text: &str) -> Result<DeviceName, String> {
        let is_name =
            |rest: &str| !rest.is_empty() && rest.bytes().all(|it| it.is_ascii_alphanumeric());
        let padded = format!("{:8}", text.to_ascii_uppercase()).into_bytes().try_into().ok();
        padded.filter(|_| text.strip_prefix('$').is_some_and(is_name)).map(DeviceName).ok_or_else(
            || {
                format!(
                    "`{text}` is not a device's name, which is `$` and 1 to 7 letters or digits"
                )
            },
        )
    }
}

impl TryFrom<String> for DeviceName {
    type Error = String;

    fn try_from(text: String) -> Result<DeviceName, String> {
        text.parse()
    }
}

impl From<DeviceName> for String {
    fn from(name: DeviceName) -> String {
        name.to_string()
    }
}

impl fmt::Display for DeviceName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(String::from_utf8_lossy(&self.0).trim_end())
    }
}

/// A disc, or a mirrored pair of them. Each drive has a controller of its own.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct VolumeConfig {
    pub name: DeviceName,
    pub controller: u8,
    /// The controller of the mirror.
    pub mirror: Option<u8>,
    pub cpus: [u8; 2],
    /// Of 2,048 bytes, on each drive.
    pub pages: u16,
}

impl VolumeConfig {
    /// Each drive, with its controller.
    pub fn drives(&self) -> impl Iterator<Item = (DriveName, u8)> {
        let name = |is_mirror| DriveName { volume: self.name, is_mirror };
        let mirror = self.mirror.map(|controller| (name(true), controller));
        [(name(false), self.controller)].into_iter().chain(mirror)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PrinterConfig {
    pub name: DeviceName,
    pub controller: u8,
    pub cpus: [u8; 2],
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct TerminalConfig {
    pub name: DeviceName,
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
        MachineConfig { nodes: vec![NodeConfig::with_cpus(cpus); nodes], ci, ethernet: None }
    }

    pub fn validate(&self) -> Result<(), String> {
        within("the number of nodes", self.nodes.len(), 1, MOST_NODES)?;
        for (number, node) in self.nodes.iter().enumerate() {
            let checked = node.validate().and_then(|()| self.check_cables(number));
            checked.map_err(|cause| format!("node {number}: {cause}"))?;
        }
        if let Some(ethernet) = &self.ethernet {
            ethernet.check_beside(self.nodes.len()).map_err(|problem| problem.message)?;
            if self.ci.is_some() {
                return Err("a machine has a CI or an Ethernet, and not both".into());
            }
        }
        self.ci.iter().try_for_each(|ci| ci.validate().map_err(|problem| problem.to_string()))
    }

    /// Checks what joins a node to the others.
    fn check_cables(&self, number: usize) -> Result<(), String> {
        let node = &self.nodes[number];
        let medium = node.port.map(|port| port.medium);
        if medium == Some(Medium::Ci) && self.medium_for(number) != medium {
            return Err("its CI port needs a Star Coupler, with no traffic generator there".into());
        } else if medium == Some(Medium::Ethernet) && self.ethernet.is_none() {
            return Err("its Ethernet controller needs an Ethernet".into());
        } else if node.loads_by_wire && medium != Some(Medium::Ethernet) {
            return Err("it has no Ethernet controller to load through".into());
        }
        for own in &node.served {
            let drives =
                |it: &ServedConfig| (it.volume.name, it.volume.pages, it.volume.mirror.is_some());
            let agrees =
                |it: &ServedConfig| drives(it) == drives(own) && it.peer == Some(number as u8);
            let is_mutual = |peer: u8| {
                let other =
                    self.nodes.get(usize::from(peer)).filter(|_| usize::from(peer) != number);
                other.is_some_and(|other| other.served.iter().any(agrees))
            };
            if node.port.is_none() {
                return Err(format!("it has no CI port by which to serve {}", own.volume.name));
            } else if !own.peer.is_none_or(is_mutual) {
                return Err(format!("no other node has the same {}", own.volume.name));
            }
        }
        Ok(())
    }

    /// What a node can plug into: the Ethernet, or a Star Coupler with no traffic generator there.
    pub fn medium_for(&self, node: usize) -> Option<Medium> {
        let ci = self.ci.as_ref().filter(|ci| ci.node.iter().all(|it| it.id as usize != node));
        ci.map(|_| Medium::Ci).or(self.ethernet.as_ref().map(|_| Medium::Ethernet))
    }

    /// The terminals at which the host can type, each as a node and a place among that node's: those
    /// of the node with the console, then of node 0, then of the terminal servers.
    pub fn host_terminals(&self) -> impl Iterator<Item = (usize, usize)> {
        let nodes = || self.nodes.iter().enumerate();
        let first = nodes().filter(|(_, node)| node.settings.has_console);
        let others = nodes().filter(|&(number, NodeConfig { settings, .. })| {
            !settings.has_console && (number == 0 || settings.is_terminal_server)
        });
        first.chain(others).flat_map(|(at, node)| (0..node.terminals.len()).map(move |it| (at, it)))
    }

    /// Each served disc or shadow set, once.
    pub fn served(&self) -> impl Iterator<Item = &ServedConfig> {
        self.nodes.iter().enumerate().flat_map(|(number, node)| {
            node.served
                .iter()
                .filter(move |it| it.peer.is_none_or(|peer| usize::from(peer) > number))
        })
    }
}

impl NodeConfig {
    /// With full memory, and a console on CPUs 0 and 1.
    pub fn with_cpus(cpus: usize) -> NodeConfig {
        let ports = [0, u8::from(cpus > 1)];
        let console = TerminalConfig {
            name: DeviceName(*b"$TERM   "),
            controller: 1,
            cpus: ports,
            baud: 19_200,
            high_priority: false,
        };
        NodeConfig {
            cpus,
            memory_kb: 2048,
            terminals: vec![console],
            volumes: vec![],
            printers: vec![],
            load_from: None,
            loads_by_wire: false,
            port: None,
            served: vec![],
            settings: NodeSettings::default(),
            presets: vec![],
        }
    }

    /// The name, kind, controllers and CPUs of each device.
    fn devices(&self) -> impl Iterator<Item = (DeviceName, &str, Vec<u8>, [u8; 2])> {
        let terminals =
            self.terminals.iter().map(|it| (it.name, "terminal", vec![it.controller], it.cpus));
        let printers =
            self.printers.iter().map(|it| (it.name, "printer", vec![it.controller], it.cpus));
        let port =
            self.port.iter().map(|it| (DeviceName::SCA, "port", vec![it.controller], it.cpus));
        let volumes = self
            .all_volumes()
            .map(|it| (it.name, "volume", it.drives().map(|drive| drive.1).collect(), it.cpus));
        terminals.chain(volumes).chain(printers).chain(port)
    }

    pub fn device_names(&self) -> impl Iterator<Item = DeviceName> {
        self.devices().map(|device| device.0)
    }

    fn all_volumes(&self) -> impl Iterator<Item = &VolumeConfig> {
        self.volumes.iter().chain(self.served.iter().map(|unit| &unit.volume))
    }

    /// Whether a CPU starts with nothing but its PROM.
    pub fn must_load(&self) -> bool {
        self.load_from.is_some() || self.loads_by_wire
    }

    pub fn load_volume(&self) -> Option<&VolumeConfig> {
        self.volumes.iter().find(|volume| Some(volume.name) == self.load_from)
    }

    /// The lowest controller number that no device has, or one past the last.
    pub fn free_controller(&self) -> u8 {
        let used: Vec<u8> = self.devices().flat_map(|device| device.2).collect();
        (1..=LAST_CONTROLLER).find(|it| !used.contains(it)).unwrap_or(LAST_CONTROLLER + 1)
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
        for terminal in &self.terminals {
            within("a terminal's baud", terminal.baud, 50, 1_000_000)?;
        }
        for volume in self.all_volumes() {
            within("a volume's number of pages", volume.pages, LEAST_DISC_PAGES, u16::MAX)?;
        }
        if let Some(name) = self.load_from.filter(|_| self.load_volume().is_none()) {
            return Err(format!("there is no volume {name} to load from"));
        }
        let (mut names, mut numbers) = (Vec::new(), Vec::new());
        for (name, kind, controllers, cpus) in self.devices() {
            for cpu in cpus {
                within(&format!("a {kind}'s CPU"), usize::from(cpu), 0, self.cpus - 1)?;
            }
            for number in controllers {
                within(
                    &format!("a {kind}'s controller"),
                    number,
                    TEST_CONTROLLER + 1,
                    LAST_CONTROLLER,
                )?;
                if numbers.contains(&number) {
                    return Err(format!("two devices are controller {number}"));
                }
                numbers.push(number);
            }
            if names.contains(&name) {
                return Err(format!("two devices are named {name}"));
            }
            names.push(name);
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
