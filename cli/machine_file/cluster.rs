//! What a machine file says of a cluster: storage nodes, votes, CI ports and served discs.

use std::ops::{Range, RangeInclusive};

use serde::{Deserialize, Serialize};
use t16_emu::ci::ConfigProblem;
use t16_emu::config::{
    DeviceName, MachineConfig, NodeConfig, NodeSettings, PortConfig, ServedConfig,
};
use toml::Spanned;

use super::{MachineFile, Node, unwritten};
use crate::devices::{Volume, usual_cpus};

const MOST_NAME_BYTES: usize = 8;
pub const MOST_UNITS_A_NODE: usize = 4;
pub const MOST_UNITS: usize = 8;

/// A key with a small whole value.
pub(super) struct Setting {
    pub key: &'static str,
    pub usual: u16,
    pub range: RangeInclusive<u16>,
}

const VOTES: Setting = Setting { key: "votes", usual: 1, range: 0..=127 };
/// By default it is the sum of the votes.
const EXPECTED_VOTES: Setting = Setting { key: "expected_votes", usual: 0, range: 1..=2032 };
const DIRECTORY_WEIGHT: Setting = Setting { key: "directory_weight", usual: 1, range: 0..=8 };
const RECONNECT: Setting = Setting { key: "reconnect_s", usual: 10, range: 1..=300 };
const DEADLOCK_WAIT: Setting = Setting { key: "deadlock_wait_s", usual: 10, range: 1..=300 };

#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Port {
    controller: Option<u8>,
    pub cpus: Option<[u8; 2]>,
}

/// A node that only serves discs.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Storage {
    name: Option<Spanned<String>>,
    cpus: Option<usize>,
    memory_kb: Option<u32>,
    port: Option<Spanned<Port>>,
}

/// A disc or a shadow set that one node serves, or either of two.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Served {
    name: DeviceName,
    nodes: Spanned<Vec<NodeName>>,
    controller: Option<u8>,
    mirrored: Option<bool>,
    pages: Option<u16>,
}

#[derive(Serialize, Deserialize)]
#[serde(untagged, expecting = "a node is given by its number, or by its name in quotes")]
enum NodeName {
    Number(usize),
    Name(String),
}

impl MachineFile {
    pub(super) fn resolve_storage(&self, table: &Spanned<Storage>) -> Result<NodeConfig, String> {
        let mut node = NodeConfig::with_cpus(table.get_ref().cpus.unwrap_or(1));
        node.memory_kb = table.get_ref().memory_kb.unwrap_or(node.memory_kb);
        self.check(&node, table.span()).map(|()| node)
    }

    /// Gives each node its settings, its port and its served discs. `own` has the `[[node]]` table
    /// of each computing node.
    pub(super) fn join(
        &self,
        config: &mut MachineConfig,
        own: &[Option<&Node>],
    ) -> Result<(), String> {
        let file = &self.contents;
        let storage = file.storage.iter().map(Spanned::get_ref);
        let mut ports = Vec::new();
        for (number, own) in own.iter().enumerate() {
            let name = own.and_then(|own| own.name.as_ref());
            let name = self.name(config, name, format!("NODE{number}"))?;
            config.nodes[number].settings = self.computing_settings(name, *own)?;
            self.make_satellite(&mut config.nodes[number], number, *own)?;
            ports.push(own.and_then(|own| own.port.as_ref()).or(file.port.as_ref()));
        }
        for (index, table) in storage.enumerate() {
            let name = self.name(config, table.name.as_ref(), format!("STORE{index}"))?;
            config.nodes[own.len() + index].settings = NodeSettings {
                is_storage: true,
                votes: 0,
                directory_weight: 0,
                ..self.computing_settings(name, None)?
            };
            ports.push(table.port.as_ref());
        }
        self.join_terminal_servers(config)?;
        ports.resize(config.nodes.len(), None);
        self.check_boot_nodes(config, own)?;
        self.count_votes(config, own)?;
        for (number, table) in ports.into_iter().enumerate() {
            self.add_port(config, number, table)?;
        }
        let mut units = file.served.iter().zip(1..);
        units.try_for_each(|(table, unit)| self.add_served(config, table, unit))
    }

    pub(super) fn setting(
        &self,
        setting: Setting,
        own: Option<&Spanned<u16>>,
        common: &Option<Spanned<u16>>,
    ) -> Result<u16, String> {
        let Some(value) = own.or(common.as_ref()) else { return Ok(setting.usual) };
        ConfigProblem::unless_within(setting.key, *value.get_ref(), setting.range)
            .map(|()| *value.get_ref())
            .map_err(|problem| self.error(value.span(), problem.message))
    }

    pub(super) fn computing_settings(
        &self,
        name: String,
        own: Option<&Node>,
    ) -> Result<NodeSettings, String> {
        let file = &self.contents;
        let (group, password) = self.group_and_password(own)?;
        let own = |key: fn(&Node) -> &Option<Spanned<u16>>| own.and_then(|own| key(own).as_ref());
        let (expected, weight) = (own(|it| &it.expected_votes), own(|it| &it.directory_weight));
        Ok(NodeSettings {
            name,
            votes: self.setting(VOTES, own(|it| &it.votes), &file.votes)?,
            expected_votes: self.setting(EXPECTED_VOTES, expected, &file.expected_votes)?,
            directory_weight: self.setting(DIRECTORY_WEIGHT, weight, &file.directory_weight)?,
            reconnect_s: self.setting(RECONNECT, None, &file.reconnect_s)?,
            deadlock_wait_s: self.setting(DEADLOCK_WAIT, None, &file.deadlock_wait_s)?,
            ignores_quorum: file.ignores_quorum.unwrap_or(false),
            group,
            password,
            ..NodeSettings::default()
        })
    }

    /// Writes out the defaults of a cluster, except the one that follows the number of nodes.
    pub(super) fn show_cluster_defaults(&mut self) {
        let file = &mut self.contents;
        file.votes.get_or_insert(unwritten(VOTES.usual));
        file.directory_weight.get_or_insert(unwritten(DIRECTORY_WEIGHT.usual));
        file.reconnect_s.get_or_insert(unwritten(RECONNECT.usual));
        file.deadlock_wait_s.get_or_insert(unwritten(DEADLOCK_WAIT.usual));
    }

    pub(super) fn name(
        &self,
        config: &MachineConfig,
        written: Option<&Spanned<String>>,
        usual: String,
    ) -> Result<String, String> {
        let span = written.map_or(0..0, Spanned::span);
        let name = written.map_or(usual, |name| name.get_ref().to_ascii_uppercase());
        let is_name = name.starts_with(|it: char| it.is_ascii_alphabetic())
            && name.len() <= MOST_NAME_BYTES
            && name.bytes().all(|it| it.is_ascii_alphanumeric());
        if !is_name {
            let rule = "a letter and up to 7 more letters or digits";
            return Err(self.error(span, format!("`{name}` is not a node's name, which is {rule}")));
        } else if name == "CLUSTER" {
            return Err(self.error(span, "CLUSTER is the alias of all nodes, and cannot name one"));
        } else if config.nodes.iter().any(|node| node.settings.name == name) {
            return Err(self.error(span, format!("two nodes are named {name}")));
        }
        Ok(name)
    }

    /// Each group is a cluster of its own.
    fn count_votes(&self, config: &mut MachineConfig, own: &[Option<&Node>]) -> Result<(), String> {
        for number in 0..config.nodes.len() {
            let group = config.nodes[number].settings.group;
            let members = config.nodes.iter().map(|it| &it.settings).filter(|it| it.group == group);
            let votes: u16 = members.map(|it| it.votes).sum();
            if votes == 0 {
                let own = own.get(number).copied().flatten().and_then(|own| own.group.as_ref());
                let span = own.or(self.contents.votes.as_ref()).map_or(0..0, Spanned::span);
                let whose = config.ethernet.as_ref().map(|_| format!(" of group {group}"));
                let whose = whose.unwrap_or_default();
                let cause = format!("no node{whose} has a vote, so there could never be a quorum");
                return Err(self.error(span, cause));
            } else if let expected @ 0 = &mut config.nodes[number].settings.expected_votes {
                *expected = votes;
            }
        }
        Ok(())
    }

    fn add_port(
        &self,
        config: &mut MachineConfig,
        number: usize,
        table: Option<&Spanned<Port>>,
    ) -> Result<(), String> {
        let (usual, span) = (Port::default(), table.map_or(0..0, Spanned::span));
        let Some(medium) = config.medium_for(number) else {
            let cause = format!("node {number} has no place on a Star Coupler for its port");
            return table.map_or(Ok(()), |_| Err(self.error(span, cause)));
        };
        let (node, port) = (&mut config.nodes[number], table.map_or(&usual, Spanned::get_ref));
        node.port = Some(PortConfig {
            medium,
            controller: port.controller.unwrap_or(node.free_controller()),
            cpus: port.cpus.unwrap_or(usual_cpus(node)),
        });
        self.check(node, span)
    }

    fn add_served(
        &self,
        config: &mut MachineConfig,
        table: &Spanned<Served>,
        unit: u16,
    ) -> Result<(), String> {
        let (&Served { name, controller, mirrored, pages, .. }, span) =
            (table.get_ref(), table.span());
        let fail = |cause: String| Err(self.error(span.clone(), cause));
        let has_name = |node: &NodeConfig| node.device_names().any(|other| other == name);
        if usize::from(unit) > MOST_UNITS {
            return fail(format!("a cluster can serve at most {MOST_UNITS} discs"));
        } else if config.nodes.iter().any(has_name) {
            return fail(format!("{name} names another device too; every node sees a served disc"));
        }
        let servers = self.servers(config, &table.get_ref().nodes)?;
        let group = |number: usize| config.nodes[number].settings.group;
        if servers.iter().any(|&number| group(number) != group(servers[0])) {
            return fail(format!("{name} is served in two groups, whose locks do not meet"));
        }
        for &number in &servers {
            let node = &mut config.nodes[number];
            let Some(port) = node.port else {
                return fail(format!("node {number} has no CI port by which to serve {name}"));
            };
            if node.served.len() == MOST_UNITS_A_NODE {
                return fail(format!("node {number} can serve at most {MOST_UNITS_A_NODE} discs"));
            }
            let volume = Volume { name, controller, mirrored, cpus: Some(port.cpus), pages };
            let peer = servers.iter().find(|&&other| other != number).map(|&other| other as u8);
            node.served.push(ServedConfig { volume: volume.resolve(node), unit, peer });
            self.check(node, span.clone())?;
        }
        Ok(())
    }

    fn servers(
        &self,
        config: &MachineConfig,
        names: &Spanned<Vec<NodeName>>,
    ) -> Result<Vec<usize>, String> {
        let (known, last) =
            (config.nodes.iter().map(|it| &*it.settings.name), config.nodes.len() - 1);
        let find = |name: &NodeName| match name {
            &NodeName::Number(number) if number <= last => Ok(number),
            NodeName::Number(number) => {
                Err(format!("there is no node {number}: nodes are 0 to {last}"))
            }
            NodeName::Name(name) => (known.clone().position(|it| it.eq_ignore_ascii_case(name)))
                .ok_or_else(|| t16_text::unknown("node", name, known.clone())),
        };
        let servers: Result<Vec<usize>, String> = names.get_ref().iter().map(find).collect();
        let checked = servers.and_then(|servers| match servers[..] {
            [_] => Ok(servers),
            [one, other] if one != other => Ok(servers),
            _ => Err("a drive has two ports, so `nodes` names one node, or two that differ".into()),
        });
        checked.map_err(|cause| self.error(names.span(), cause))
    }

    pub(super) fn check(&self, node: &NodeConfig, span: Range<usize>) -> Result<(), String> {
        node.validate().map_err(|cause| self.error(span, cause))
    }
}
