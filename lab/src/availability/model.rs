//! The configurations of the paper, and the block diagram of any machine.

use t16_emu::ci::PathId;
use t16_emu::config::{NodeConfig, NodeSettings, VolumeConfig};
use t16_emu::dynabus::BusId;
use t16_emu::{CpuId, MachineConfig, Part};

use super::structure::{Block, Structure};
use super::{Kind, Pause};
use crate::Error;

/// The computing nodes, storage nodes and discs of each.
pub const PAPER_MODELS: [(&str, [usize; 3]); 4] =
    [("model1", [1, 1, 1]), ("model2", [2, 1, 1]), ("model3", [2, 2, 1]), ("model4", [2, 2, 2])];
const MOST_NODES: usize = t16_emu::config::MOST_NODES;

pub struct Model {
    pub name: String,
    pub(super) elements: Vec<Element>,
    pub(super) structure: Structure,
    pub(super) service: Block,
    /// The cluster's reconnect interval, where it is not the built-in one.
    pub(super) reconnect_s: Option<u16>,
}

pub(super) struct Element {
    pub name: String,
    pub kind: Kind,
    block: Block,
    /// What its failure costs, if service survives it.
    pub on_failure: Option<Pause>,
}

impl Element {
    /// A storage node, a disc or a CPU comes back as a standby, and nobody waits for that.
    pub fn on_repair(&self) -> Option<Pause> {
        (self.on_failure == Some(Pause::NodeLoss)).then_some(Pause::NodeReturn)
    }
}

#[derive(Default)]
struct Builder {
    elements: Vec<Element>,
    structure: Structure,
}

impl Model {
    /// `model1` to `model4`, or the likes of `2-of-3`. `None` if the name has neither form.
    pub fn of_paper(name: &str) -> Result<Option<Model>, Error> {
        let (name, mut builder) = (name.to_lowercase(), Builder::default());
        let service = if let Some((_, counts)) = PAPER_MODELS.iter().find(|it| it.0 == name) {
            let subsystems = [
                (Kind::Node, counts[0], Pause::NodeLoss),
                (Kind::Storage, counts[1], Pause::StorageLoss),
                (Kind::Disc, counts[2], Pause::MemberLoss),
            ];
            let subsystems =
                subsystems.map(|(kind, count, pause)| builder.spares(kind, 1, count, Some(pause)));
            builder.structure.series(&subsystems)
        } else if let Some((Ok(needed), Ok(count))) =
            name.split_once("-of-").map(|it| (it.0.parse(), it.1.parse()))
        {
            if !(1..=count).contains(&needed) || count > MOST_NODES {
                let rule = format!("N is from 1 to M, and M at most {MOST_NODES}");
                return Err(Error::Input(format!("in {name}, as in any N-of-M, {rule}")));
            }
            builder.spares(Kind::Node, needed, count, None)
        } else {
            return Ok(None);
        };
        Ok(Some(builder.finish(name, service, None)))
    }

    /// Service needs so many computing nodes at work, quorum, and every served disc.
    pub fn of_machine(name: &str, config: &MachineConfig, needed: usize) -> Result<Model, Error> {
        let (mut builder, mut computing, mut votes) = (Builder::default(), Vec::new(), Vec::new());
        let mut servers: Vec<(u16, Block)> = Vec::new();
        // Other clusters may share an Ethernet. As in the paper, terminal servers are left out.
        let is_member = |it: &NodeSettings| {
            !it.is_terminal_server && it.group == config.nodes[0].settings.group
        };
        let members = || config.nodes.iter().enumerate().filter(|it| is_member(&it.1.settings));
        for (number, node) in members() {
            let mut works = builder.node(number, node);
            if let Some(boot) = node.settings.boot_node.map(usize::from) {
                let boot_node = builder.node(boot, &config.nodes[boot]);
                works = builder.structure.series(&[works, boot_node]);
            }
            computing.extend(node.settings.is_computing().then_some(works));
            votes.push((works, u32::from(node.settings.votes)));
            for served in &node.served {
                let pause = if served.volume.mirror.is_some() {
                    Pause::MemberLoss
                } else {
                    Pause::StorageLoss
                };
                // A served drive goes by node 0, whichever nodes it is cabled to.
                let drives = builder.drives([number, 0], &served.volume, pause);
                servers.push((served.unit, builder.structure.series(&[works, drives])));
            }
        }
        if needed > computing.len() {
            let count = computing.len();
            return Err(Error::Input(format!(
                "--need is {needed}, but the computing nodes of {name} number {count}"
            )));
        }
        let mut needs = vec![builder.structure.at_least(needed, &computing)];
        for served in config.served() {
            let ways = servers.iter().filter(|server| server.0 == served.unit).map(|it| it.1);
            let ways: Vec<Block> = ways.collect();
            needs.extend((!ways.is_empty()).then(|| builder.structure.parallel(&ways)));
        }
        let settings = || members().map(|(_, node)| &node.settings);
        if !settings().any(|it| it.ignores_quorum) {
            let expected = settings().map(|it| u32::from(it.expected_votes));
            let most = expected.fold(votes.iter().map(|it| it.1).sum(), u32::max);
            needs.push(builder.structure.weighted(most / 2 + 1, votes));
        }
        needs.extend(builder.interconnect(config));
        let service = builder.structure.series(&needs);
        Ok(builder.finish(name.into(), service, settings().next().map(|it| it.reconnect_s)))
    }

    pub fn has(&self, kind: Kind) -> bool {
        self.elements.iter().any(|element| element.kind == kind)
    }

    pub(super) fn survives(&self, element: usize) -> bool {
        self.structure.works(self.service, &|other| other == element)
    }
}

impl Builder {
    fn finish(self, name: String, service: Block, reconnect_s: Option<u16>) -> Model {
        Model { name, elements: self.elements, structure: self.structure, service, reconnect_s }
    }

    /// An element is made where it is first needed. That keeps related ones together, and so the
    /// formula short.
    fn element(&mut self, name: impl ToString, kind: Kind, on_failure: Option<Pause>) -> Block {
        let name = name.to_string();
        if let Some(known) = self.elements.iter().find(|element| element.name == name) {
            return known.block;
        }
        let block = self.structure.element();
        self.elements.push(Element { name, kind, block, on_failure });
        block
    }

    fn spares(&mut self, kind: Kind, needed: usize, count: usize, pause: Option<Pause>) -> Block {
        let element = |number| self.element(format!("{} {number}", kind.name()), kind, pause);
        let elements: Vec<Block> = (0..count).map(element).collect();
        self.structure.at_least(needed, &elements)
    }

    fn any_cpu(&mut self, node: usize, cpus: impl IntoIterator<Item = u8>, pause: Pause) -> Block {
        let part = |cpu: u8| Part::Cpu(CpuId { node, cpu: cpu.into() });
        let cpus: Vec<Block> =
            cpus.into_iter().map(|cpu| self.element(part(cpu), Kind::Cpu, Some(pause))).collect();
        self.structure.parallel(&cpus)
    }

    /// Some drive of a volume, and its controller. `nodes` names the controllers', and the drives'.
    fn drives(&mut self, nodes: [usize; 2], volume: &VolumeConfig, pause: Pause) -> Block {
        let half = |(drive, number)| {
            let parts = [
                (Part::Controller { node: nodes[0], number }, Kind::Controller),
                (Part::Disc { node: nodes[1], drive }, Kind::Disc),
            ];
            let parts = parts.map(|(part, kind)| self.element(part, kind, Some(pause)));
            self.structure.series(&parts)
        };
        let halves: Vec<Block> = volume.drives().map(half).collect();
        self.structure.parallel(&halves)
    }

    /// A node works while it has a bus, its port and all its own volumes, and a CPU for each.
    fn node(&mut self, node: usize, config: &NodeConfig) -> Block {
        let (first, mut needs) = (self.elements.len(), Vec::new());
        if let Some(port) = config.port {
            self.any_cpu(node, [port.cpus[0]], Pause::PortTakeover);
            needs.push(self.any_cpu(node, port.cpus, Pause::PairTakeover));
            needs.push(self.element(Part::CiPort(node), Kind::Port, None));
        }
        for volume in &config.volumes {
            needs.push(self.any_cpu(node, volume.cpus, Pause::PairTakeover));
            needs.push(self.drives([node; 2], volume, Pause::MirrorLoss));
        }
        needs.push(self.any_cpu(node, 0..config.cpus as u8, Pause::PairTakeover));
        if config.cpus > 1 {
            let buses = [BusId::X, BusId::Y]
                .map(|bus| self.element(Part::Bus { node, bus }, Kind::Bus, Some(Pause::BusLoss)));
            needs.push(self.structure.parallel(&buses));
        }
        let works = self.structure.series(&needs);
        let loss = if config.settings.is_storage { Pause::StorageLoss } else { Pause::NodeLoss };
        for (number, element) in self.elements.iter_mut().enumerate().skip(first) {
            if !self.structure.works(works, &|other| other == number) {
                element.on_failure = Some(loss);
            }
        }
        works
    }

    fn interconnect(&mut self, config: &MachineConfig) -> Option<Block> {
        if config.ethernet.is_some() && config.nodes.len() > 1 {
            return Some(self.element(Part::Ethernet, Kind::Path, None));
        }
        let ci = config.ci.as_ref().filter(|_| config.nodes.len() > 1)?;
        let path = |&path| self.element(Part::CiPath(path), Kind::Path, Some(Pause::PathLoss));
        let paths: Vec<Block> = PathId::BOTH[..ci.paths as usize].iter().map(path).collect();
        Some(self.structure.parallel(&paths))
    }
}
