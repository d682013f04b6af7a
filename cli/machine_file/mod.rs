//! The machine file: a machine as its user describes it, with defaults left out.

mod cluster;
mod ethernet;

pub use cluster::{MOST_UNITS, MOST_UNITS_A_NODE};

use std::fmt::Display;
use std::ops::Range;

use serde::{Deserialize, Serialize};
use t16_emu::ci::{CiConfig, ConfigProblem};
use t16_emu::config::{MOST_NODES, MachineConfig, NodeConfig};
use t16_emu::ethernet::EthernetConfig;
use t16_text::TomlFile;
use toml::Spanned;

use crate::devices::{Printer, Terminal, Volume};
use cluster::{Port, Served, Storage};
use ethernet::TerminalServer;

const VERSION: u32 = 1;

type Tables<T> = Option<Vec<Spanned<T>>>;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Contents {
    summary: Option<String>,
    image: Spanned<String>,
    entry: Option<u16>,
    preloaded: Option<bool>,
    comint: Option<bool>,
    nodes: Option<Spanned<usize>>,
    cpus: Option<Spanned<usize>>,
    memory_kb: Option<Spanned<u32>>,
    votes: Option<Spanned<u16>>,
    expected_votes: Option<Spanned<u16>>,
    directory_weight: Option<Spanned<u16>>,
    reconnect_s: Option<Spanned<u16>>,
    deadlock_wait_s: Option<Spanned<u16>>,
    ignores_quorum: Option<bool>,
    group: Option<Spanned<u16>>,
    password: Option<Spanned<String>>,
    boot_node: Option<Spanned<usize>>,
    terminal: Tables<Terminal>,
    volume: Tables<Volume>,
    printer: Tables<Printer>,
    port: Option<Spanned<Port>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    node: Vec<Node>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    storage: Vec<Spanned<Storage>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    served: Vec<Spanned<Served>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    terminal_server: Vec<Spanned<TerminalServer>>,
    ci: Option<Spanned<CiConfig>>,
    ethernet: Option<Spanned<EthernetConfig>>,
}

/// How one node differs from the rest.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Node {
    id: Spanned<usize>,
    name: Option<Spanned<String>>,
    cpus: Option<Spanned<usize>>,
    memory_kb: Option<Spanned<u32>>,
    votes: Option<Spanned<u16>>,
    expected_votes: Option<Spanned<u16>>,
    directory_weight: Option<Spanned<u16>>,
    group: Option<Spanned<u16>>,
    password: Option<Spanned<String>>,
    boot_node: Option<Spanned<usize>>,
    terminal: Tables<Terminal>,
    volume: Tables<Volume>,
    printer: Tables<Printer>,
    port: Option<Spanned<Port>>,
}

pub struct MachineFile {
    source: TomlFile,
    contents: Contents,
}

/// A value that comes from no line of the file.
fn unwritten<T>(value: T) -> Spanned<T> {
    Spanned::new(0..0, value)
}

fn each<T>(tables: &mut Tables<T>) -> impl Iterator<Item = &mut T> {
    tables.iter_mut().flatten().map(Spanned::get_mut)
}

impl MachineFile {
    pub fn parse(name: &str, text: &str) -> Result<MachineFile, String> {
        let source = TomlFile::new(name, text);
        Ok(MachineFile { contents: source.parse(VERSION)?, source })
    }

    /// One CPU that holds an image.
    pub fn bare(image: &str) -> MachineFile {
        let contents = Contents {
            summary: None,
            image: unwritten(image.into()),
            entry: None,
            preloaded: None,
            comint: None,
            nodes: None,
            cpus: None,
            memory_kb: None,
            votes: None,
            expected_votes: None,
            directory_weight: None,
            reconnect_s: None,
            deadlock_wait_s: None,
            ignores_quorum: None,
            group: None,
            password: None,
            boot_node: None,
            terminal: None,
            volume: None,
            printer: None,
            port: None,
            node: Vec::new(),
            storage: Vec::new(),
            served: Vec::new(),
            terminal_server: Vec::new(),
            ci: None,
            ethernet: None,
        };
        MachineFile { source: TomlFile::new(image, ""), contents }
    }

    pub fn summary(&self) -> &str {
        self.contents.summary.as_deref().unwrap_or_default()
    }

    pub fn image(&self) -> &str {
        self.contents.image.get_ref()
    }

    pub fn set_image(&mut self, image: String) {
        *self.contents.image.get_mut() = image;
    }

    /// Says where the file names the image that this is wrong with.
    pub fn image_error(&self, cause: String) -> String {
        let span = self.contents.image.span();
        if span.is_empty() { cause } else { self.error(span, cause) }
    }

    pub fn entry(&self) -> Option<u16> {
        self.contents.entry
    }

    /// Whether every CPU holds the image from power-on, even if there is a volume to load from.
    pub fn is_preloaded(&self) -> bool {
        self.contents.preloaded.unwrap_or(false)
    }

    /// Whether Guardian starts its command interpreter.
    pub fn starts_comint(&self) -> bool {
        self.contents.comint.unwrap_or(true)
    }

    /// Applies the command line's options, which outrank the file.
    pub fn overrule(&mut self, nodes: Option<usize>, cpus: Option<usize>, entry: Option<u16>) {
        let file = &mut self.contents;
        file.entry = entry.or(file.entry);
        if let Some(nodes) = nodes {
            file.nodes = Some(unwritten(nodes));
            file.node.retain(|node| *node.id.get_ref() < nodes);
        }
        if let Some(cpus) = cpus {
            file.cpus = Some(unwritten(cpus));
            file.node.iter_mut().for_each(|node| node.cpus = None);
            let nodes = file.node.iter_mut();
            let own =
                nodes.map(|it| (&mut it.terminal, &mut it.volume, &mut it.printer, &mut it.port));
            for (terminals, volumes, printers, port) in own.chain([(
                &mut file.terminal,
                &mut file.volume,
                &mut file.printer,
                &mut file.port,
            )]) {
                let ports = each(terminals)
                    .map(|it| &mut it.cpus)
                    .chain(each(volumes).map(|it| &mut it.cpus))
                    .chain(each(printers).map(|it| &mut it.cpus))
                    .chain(port.iter_mut().map(|it| &mut it.get_mut().cpus));
                // A device on a CPU that the option takes away moves to one that is left.
                ports.flatten().flatten().for_each(|cpu| *cpu %= cpus as u8);
            }
        }
    }

    fn error(&self, span: Range<usize>, cause: impl Display) -> String {
        self.source.error(span, cause)
    }

    pub fn resolve(&self) -> Result<MachineConfig, String> {
        let file = &self.contents;
        let nodes = file.nodes.clone().unwrap_or(unwritten(1));
        let count = *nodes.get_ref();
        self.check_ethernet_keys()?;
        let storage = file.storage.iter().map(Spanned::span);
        let others: Vec<_> =
            storage.chain(file.terminal_server.iter().map(Spanned::span)).collect();
        let most = MOST_NODES.saturating_sub(others.len());
        let (kinds, medium, places) = match file.ethernet {
            None => ("storage nodes", "CI", "ports"),
            Some(_) => ("storage nodes and terminal servers", "Ethernet", "stations"),
        };
        if let Some(span) = others.get(MOST_NODES - 1) {
            let cause =
                format!("the {medium} has {MOST_NODES} {places}, and a computing node needs one");
            return Err(self.error(span.clone(), cause));
        } else if !(1..=most).contains(&count) {
            let mut cause = format!("the number of nodes is {count}, but must be 1 to {most}");
            if let taken @ 1.. = others.len() {
                cause += &format!(
                    ", since {kinds} have {taken} of the {medium}'s {MOST_NODES} {places}"
                );
            }
            return Err(self.error(nodes.span(), cause));
        }
        let mut own = vec![None; count];
        for node in &file.node {
            let cause = match own.get_mut(*node.id.get_ref()).map(|slot| slot.replace(node)) {
                Some(None) => continue,
                Some(Some(_)) => "another `[[node]]` has the same `id`".into(),
                None => format!("`nodes` is {count}, so `id` must be 0 to {}", count - 1),
            };
            return Err(self.error(node.id.span(), cause));
        }
        let computing = own.iter().enumerate().map(|(number, &own)| self.resolve_node(number, own));
        let storage = file.storage.iter().map(|table| self.resolve_storage(table));
        let servers = file.terminal_server.iter().map(|table| self.resolve_terminal_server(table));
        let nodes: Vec<_> = computing.chain(storage).chain(servers).collect::<Result<_, _>>()?;
        let mut ci = file.ci.as_ref().map(|ci| ci.get_ref().clone());
        let ethernet = file.ethernet.as_ref().map(|ethernet| ethernet.get_ref().clone());
        if let Some(ci) = &ci {
            ci.check().map_err(|problem| self.locate("ci", problem))?;
        } else if let Some(ethernet) = &ethernet {
            ethernet
                .check_beside(nodes.len())
                .map_err(|problem| self.locate("ethernet", problem))?;
        } else if nodes.len() > 1 || !file.served.is_empty() {
            ci = Some(CiConfig::default());
        }
        let mut config = MachineConfig { nodes, ci, ethernet };
        self.join(&mut config, &own).map(|()| config)
    }

    fn locate(&self, table: &str, problem: ConfigProblem) -> String {
        let span = match problem.node {
            Some(at) => self.source.span(&[table, "node", &at.to_string(), problem.key]),
            None => self.source.span(&[table, problem.key]),
        };
        self.error(span, problem.message)
    }

    /// Checks the node after each key, so that an error can name the line.
    fn resolve_node(&self, number: usize, own: Option<&Node>) -> Result<NodeConfig, String> {
        let file = &self.contents;
        let check = |node: &NodeConfig, span| self.check(node, span);
        let mut node = NodeConfig::with_cpus(1);
        if let Some(cpus) = own.and_then(|own| own.cpus.as_ref()).or(file.cpus.as_ref()) {
            node = NodeConfig::with_cpus(*cpus.get_ref());
            check(&node, cpus.span())?;
        }
        if let Some(size) = own.and_then(|own| own.memory_kb.as_ref()).or(file.memory_kb.as_ref()) {
            node.memory_kb = *size.get_ref();
            check(&node, size.span())?;
        }
        if let Some(terminals) =
            own.and_then(|own| own.terminal.as_ref()).or(file.terminal.as_ref())
        {
            node.terminals.clear();
            for table in terminals {
                table.get_ref().add_to(&mut node);
                check(&node, table.span())?;
            }
        }
        let common = file.volume.as_ref().filter(|_| self.boot_node(number, own).is_none());
        let volumes = own.and_then(|own| own.volume.as_ref()).or(common);
        for table in volumes.into_iter().flatten() {
            node.volumes.push(table.get_ref().resolve(&node));
            check(&node, table.span())?;
        }
        let printers = own.and_then(|own| own.printer.as_ref()).or(file.printer.as_ref());
        for table in printers.into_iter().flatten() {
            table.get_ref().add_to(&mut node);
            check(&node, table.span())?;
        }
        Ok(node)
    }

    /// The file's text, with the defaults written out so that they can be edited.
    pub fn into_text(mut self, is_guardian: bool) -> Result<String, String> {
        let (config, usual) = (self.resolve()?, NodeConfig::with_cpus(1));
        if is_guardian && config.medium_for(0).is_some() {
            self.show_cluster_defaults();
            self.show_ethernet_defaults();
        }
        let (file, console) = (&mut self.contents, &usual.terminals[0]);
        file.nodes.get_or_insert(unwritten(1));
        file.cpus.get_or_insert(unwritten(usual.cpus));
        file.memory_kb.get_or_insert(unwritten(usual.memory_kb));
        file.terminal.get_or_insert(vec![unwritten(Terminal {
            controller: Some(console.controller),
            baud: Some(console.baud),
            ..Terminal::default()
        })]);
        file.ci = config.ci.map(unwritten);
        let keys = toml::to_string(file).map_err(|error| error.to_string())?;
        Ok(format!("version = {VERSION}\n{keys}"))
    }
}
