//! The description of a machine, with nothing left to default.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::channel::{DriveName, TEST_CONTROLLER};
use crate::ci::{self, CiConfig};

pub const MOST_CPUS: usize = 16;
pub const MOST_NODES: usize = ci::PORTS;
pub const LAST_CONTROLLER: u8 = 31;
pub const LEAST_DISC_PAGES: u16 = 64;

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
    pub volumes: Vec<VolumeConfig>,
    pub printers: Vec<PrinterConfig>,
    /// The volume for a cold load. With none, every CPU holds the image from power-on.
    pub load_from: Option<DeviceName>,
    pub port: Option<PortConfig>,
    /// The discs that it serves to the cluster.
    pub served: Vec<ServedConfig>,
    pub settings: NodeSettings,
    /// The words of system data, by address, in which its system differs from the machine's image.
    pub presets: Vec<(u16, u16)>,
}

/// A node's CI port.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PortConfig {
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
        MachineConfig { nodes: vec![NodeConfig::with_cpus(cpus); nodes], ci }
    }

    pub fn validate(&self) -> Result<(), String> {
        within("the number of nodes", self.nodes.len(), 1, MOST_NODES)?;
        for (number, node) in self.nodes.iter().enumerate() {
            let checked = node.validate().and_then(|()| self.check_cables(number));
            checked.map_err(|cause| format!("node {number}: {cause}"))?;
        }
        self.ci.iter().try_for_each(|ci| ci.validate().map_err(|problem| problem.to_string()))
    }

    /// Checks what joins a node to the others.
    fn check_cables(&self, number: usize) -> Result<(), String> {
        let node = &self.nodes[number];
        if node.port.is_some() && !self.is_free_for_port(number) {
            return Err("its CI port needs a Star Coupler, with no traffic generator there".into());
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

    /// Whether there is a Star Coupler, with no traffic generator where this node would plug in.
    pub fn is_free_for_port(&self, node: usize) -> bool {
        self.ci.as_ref().is_some_and(|ci| ci.node.iter().all(|it| it.id as usize != node))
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
            self.port.iter().map(|it| (DeviceName::SCA, "CI port", vec![it.controller], it.cpus));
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
