//! What a machine file says of the nodes on an Ethernet: groups, satellites and terminal servers.

use serde::{Deserialize, Serialize};
use t16_emu::ci::ConfigProblem;
use t16_emu::config::{MachineConfig, NodeConfig, NodeSettings};
use toml::Spanned;

use super::cluster::Setting;
use super::{MachineFile, Node, unwritten};
use crate::devices::Terminal;
use crate::sysgen::is_system_volume;

const GROUP: Setting = Setting { key: "group", usual: 1, range: 1..=4095 };
const TERMINALS: Setting = Setting { key: "terminals", usual: 1, range: 1..=8 };
const USUAL_PASSWORD: &str = "T16";
const MOST_PASSWORD_BYTES: usize = 31;

/// A node that only joins its terminals to the others.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TerminalServer {
    name: Option<Spanned<String>>,
    terminals: Option<Spanned<u16>>,
    baud: Option<u32>,
    console: Option<bool>,
}

impl MachineFile {
    /// Refuses the keys that mean nothing without an Ethernet, and a CI beside one.
    pub(super) fn check_ethernet_keys(&self) -> Result<(), String> {
        let file = &self.contents;
        if let Some((_, ethernet)) = file.ci.as_ref().zip(file.ethernet.as_ref()) {
            return Err(
                self.error(ethernet.span(), "a machine has `[ci]` or `[ethernet]`, not both")
            );
        }
        let own = file.node.iter().map(|it| (&it.group, &it.password, &it.boot_node));
        let tables = [(&file.group, &file.password, &file.boot_node)].into_iter().chain(own);
        let keys = tables.flat_map(|(group, password, boot_node)| {
            [
                group.as_ref().map(|it| ("group", it.span())),
                password.as_ref().map(|it| ("password", it.span())),
                boot_node.as_ref().map(|it| ("boot_node", it.span())),
            ]
        });
        let servers = file.terminal_server.iter().map(|it| ("[[terminal_server]]", it.span()));
        match keys.flatten().chain(servers).next().filter(|_| file.ethernet.is_none()) {
            Some((key, span)) => Err(self.error(span, format!("`{key}` needs an `[ethernet]`"))),
            None => Ok(()),
        }
    }

    pub(super) fn show_ethernet_defaults(&mut self) {
        let file = &mut self.contents;
        if file.ethernet.is_some() {
            file.group.get_or_insert(unwritten(GROUP.usual));
            file.password.get_or_insert(unwritten(USUAL_PASSWORD.into()));
        }
    }

    pub(super) fn group_and_password(&self, own: Option<&Node>) -> Result<(u16, String), String> {
        let file = &self.contents;
        let group = self.setting(GROUP, own.and_then(|own| own.group.as_ref()), &file.group)?;
        let written = own.and_then(|own| own.password.as_ref()).or(file.password.as_ref());
        let Some(written) = written else { return Ok((group, USUAL_PASSWORD.into())) };
        let password = written.get_ref().to_ascii_uppercase();
        let is_allowed = |it: u8| it.is_ascii_alphanumeric() || b"$_".contains(&it);
        if !(1..=MOST_PASSWORD_BYTES).contains(&password.len()) || !password.bytes().all(is_allowed)
        {
            let cause =
                format!("a password is 1 to {MOST_PASSWORD_BYTES} letters, digits, $ and _");
            return Err(self.error(written.span(), cause));
        }
        Ok((group, password))
    }

    /// The key that makes a computing node a satellite, if it is one.
    pub(super) fn boot_node<'a>(
        &'a self,
        number: usize,
        own: Option<&'a Node>,
    ) -> Option<&'a Spanned<usize>> {
        let key = own.and_then(|own| own.boot_node.as_ref()).or(self.contents.boot_node.as_ref());
        key.filter(|boot_node| *boot_node.get_ref() != number)
    }

    /// If the node has a boot node. The top-level `votes` is then not for it.
    pub(super) fn make_satellite(
        &self,
        node: &mut NodeConfig,
        number: usize,
        own: Option<&Node>,
    ) -> Result<(), String> {
        let Some(key) = self.boot_node(number, own) else { return Ok(()) };
        let last = self.contents.nodes.as_ref().map_or(0, |nodes| nodes.get_ref() - 1);
        ConfigProblem::unless_within("boot_node", *key.get_ref(), 0..=last)
            .map_err(|problem| self.error(key.span(), problem.message))?;
        let votes = own.and_then(|own| own.votes.as_ref()).filter(|votes| *votes.get_ref() > 0);
        if let Some(votes) = votes {
            let cause = "a satellite has no vote, since it cannot run without its boot node";
            return Err(self.error(votes.span(), cause));
        } else if node.volumes.iter().any(is_system_volume) {
            let cause = format!("node {number} has a $SYSTEM of its own, so it is no satellite");
            return Err(self.error(key.span(), format!("{cause}; give it `boot_node = {number}`")));
        }
        (node.settings.boot_node, node.settings.votes) = (Some(*key.get_ref() as u8), 0);
        Ok(())
    }

    pub(super) fn check_boot_nodes(
        &self,
        config: &MachineConfig,
        own: &[Option<&Node>],
    ) -> Result<(), String> {
        for (number, (node, &own)) in config.nodes.iter().zip(own).enumerate() {
            let Some(key) = self.boot_node(number, own) else { continue };
            let (boot_number, group) = (*key.get_ref(), node.settings.group);
            let boot_node = &config.nodes[boot_number];
            let cause = if boot_node.settings.boot_node.is_some() {
                "is a satellite itself".into()
            } else if boot_node.settings.group != group {
                format!("is not in group {group}")
            } else if !boot_node.volumes.iter().any(is_system_volume) {
                "has no volume $SYSTEM".into()
            } else {
                continue;
            };
            let cause = format!("node {number} cannot load from node {boot_number}, which {cause}");
            return Err(self.error(key.span(), cause));
        }
        Ok(())
    }

    pub(super) fn resolve_terminal_server(
        &self,
        table: &Spanned<TerminalServer>,
    ) -> Result<NodeConfig, String> {
        let TerminalServer { terminals, baud, .. } = table.get_ref();
        let mut node = NodeConfig { terminals: Vec::new(), ..NodeConfig::with_cpus(1) };
        for _ in 0..self.setting(TERMINALS, None, terminals)? {
            Terminal { baud: *baud, ..Terminal::default() }.add_to(&mut node);
        }
        self.check(&node, table.span()).map(|()| node)
    }

    /// Gives the terminal servers, which are the last nodes, their settings.
    pub(super) fn join_terminal_servers(&self, config: &mut MachineConfig) -> Result<(), String> {
        let tables = &self.contents.terminal_server;
        let first = config.nodes.len() - tables.len();
        for (index, table) in tables.iter().enumerate() {
            let name = self.name(config, table.get_ref().name.as_ref(), format!("LAT{index}"))?;
            let has_console = table.get_ref().console.unwrap_or(false);
            if has_console && config.nodes.iter().any(|node| node.settings.has_console) {
                return Err(
                    self.error(table.span(), "only one terminal server can have the console")
                );
            }
            config.nodes[first + index].settings = NodeSettings {
                is_terminal_server: true,
                has_console,
                votes: 0,
                directory_weight: 0,
                ..self.computing_settings(name, None)?
            };
        }
        Ok(())
    }
}
