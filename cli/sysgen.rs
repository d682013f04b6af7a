//! System generation: fits a Guardian image to the devices of a machine.

use t16_debugger::guardian::{is_guardian, omit_comint};
use t16_emu::config::{DeviceName, MachineConfig, Medium, NodeConfig, VolumeConfig};
use t16_isa::system::BOOTSTRAP_ADDRESS;
use t16_isa::{Image, Space};

/// The logical device table: `ldev^def` of FILEDEFS.
const DEVICE_TABLE: &str = "ldevs";
/// The cluster software and its buffers are resident.
const LEAST_CLUSTER_KB: u32 = 768;
const ENTRY_WORDS: usize = 12;
/// The node's place in its cluster: `node^def` of CLUSTERDEFS.
const NODE_SETTINGS: &str = "node^settings";
const UNIT_LIST_WORDS: usize = 4 * 7;
const TERMINAL_SERVER: u16 = 2;

#[derive(Clone, Copy)]
enum Kind {
    Operator = 1,
    Disc = 3,
    Printer = 5,
    Terminal = 6,
    Port = 7,
}

fn name_words(name: &str) -> Vec<u16> {
    format!("{name:8}").as_bytes().as_chunks().0.iter().map(|&it| u16::from_be_bytes(it)).collect()
}

fn controllers(volume: &VolumeConfig) -> [u8; 2] {
    [volume.controller, volume.mirror.unwrap_or(0)]
}

fn entry(name: DeviceName, kind: Kind, cpus: [u8; 2], controllers: [u8; 2]) -> Vec<u16> {
    let mut words = name_words(&name.to_string());
    words.push(kind as u16);
    words.extend(cpus.into_iter().chain(controllers).map(u16::from));
    words.resize(ENTRY_WORDS, 0);
    words
}

/// The console, the operator's process beside it, the volumes, the printers, the other terminals.
fn device_table(node: &NodeConfig) -> Result<Vec<Vec<u16>>, String> {
    let operator: DeviceName = "$0".parse()?;
    let mut terminals =
        node.terminals.iter().map(|it| entry(it.name, Kind::Terminal, it.cpus, [it.controller, 0]));
    let volumes =
        node.volumes.iter().map(|it| entry(it.name, Kind::Disc, it.cpus, controllers(it)));
    let printers =
        node.printers.iter().map(|it| entry(it.name, Kind::Printer, it.cpus, [it.controller, 0]));
    let operator =
        node.terminals.first().map(|it| entry(operator, Kind::Operator, it.cpus, [0; 2]));
    Ok(terminals
        .next()
        .into_iter()
        .chain(operator)
        .chain(volumes)
        .chain(printers)
        .chain(terminals)
        .collect())
}

pub fn is_system_volume(volume: &VolumeConfig) -> bool {
    volume.name.to_string() == "$SYSTEM"
}

fn has_bootstrap(image: &Image) -> bool {
    is_guardian(image) && image.word(Space::SystemCode, BOOTSTRAP_ADDRESS).is_some()
}

/// The volume to load from, if the node has one and the image has a bootstrap.
fn load_volume(image: &Image, node: &NodeConfig) -> Option<DeviceName> {
    node.volumes.iter().find(|it| is_system_volume(it) && has_bootstrap(image)).map(|it| it.name)
}

/// `$SCA` runs even on a node that has no port.
fn port_entry(node: &NodeConfig) -> Vec<u16> {
    let cpus = node.port.map_or(crate::devices::usual_cpus(node), |port| port.cpus);
    entry(DeviceName::SCA, Kind::Port, cpus, [node.port.map_or(0, |port| port.controller), 0])
}

/// A computing node has a disc process, with no controller, for each served disc. It runs beside `$SCA`.
fn shared_entries(config: &MachineConfig, node: &NodeConfig) -> Vec<Vec<u16>> {
    let Some(port) = node.port.filter(|_| node.settings.is_computing()) else { return Vec::new() };
    config.served().map(|unit| entry(unit.volume.name, Kind::Disc, port.cpus, [0; 2])).collect()
}

/// A node holds only a hash of the password, as VMS did. The hash is 64-bit FNV-1a.
fn password_words(password: &str) -> [u16; 4] {
    let mix = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01B3);
    let hash = password.bytes().fold(0xCBF2_9CE4_8422_2325, mix);
    [48, 32, 16, 0].map(|shift| (hash >> shift) as u16)
}

fn node_settings(config: &MachineConfig, number: usize) -> Vec<u16> {
    let (node, mut units) = (&config.nodes[number], Vec::new());
    for served in &node.served {
        units.extend(name_words(&served.volume.name.to_string()));
        units.push(served.unit);
        units.extend(controllers(&served.volume).map(u16::from));
    }
    units.resize(UNIT_LIST_WORDS, 0);
    let it = &node.settings;
    let settings = config.nodes.iter().map(|node| &node.settings);
    let computing =
        settings.filter(|other| other.is_computing() && other.group == it.group).count();
    let kind = if it.is_terminal_server { TERMINAL_SERVER } else { it.is_storage.into() };
    let is_on_ethernet = node.port.is_some_and(|port| port.medium == Medium::Ethernet);
    [
        vec![number as u16],
        name_words(&it.name),
        vec![kind, it.votes, it.expected_votes, it.directory_weight],
        vec![it.reconnect_s, it.deadlock_wait_s],
        units,
        vec![computing as u16, it.ignores_quorum.into()],
        vec![is_on_ethernet.into(), it.group],
        password_words(&it.password).into(),
        vec![it.boot_node.map_or(u16::MAX, u16::from)],
    ]
    .concat()
}

/// The image as one node has it: with that node's devices and settings, if it has tables for them.
pub fn for_node(image: &Image, config: &MachineConfig, number: usize) -> Result<Image, String> {
    let (mut image, node) = (image.clone(), &config.nodes[number]);
    let Some(room) = image.global_words(DEVICE_TABLE) else { return Ok(image) };
    if node.port.is_some() && node.memory_kb < LEAST_CLUSTER_KB {
        let memory_kb = node.memory_kb;
        return Err(format!(
            "node {number} has memory_kb = {memory_kb}, but one in a cluster needs {LEAST_CLUSTER_KB} or more"
        ));
    }
    let mut table = device_table(node)?;
    table.extend(image.global_words(NODE_SETTINGS).map(|_| port_entry(node)));
    table.extend(shared_entries(config, node));
    let names: Vec<&[u16]> = table.iter().map(|entry| &entry[..4]).collect();
    if (1..names.len()).any(|at| names[..at].contains(&names[at])) {
        return Err("$0 and $SCA are the system's own processes, and cannot name a device".into());
    }
    // An entry of zeros ends the table.
    let most = (room / ENTRY_WORDS).saturating_sub(1);
    if table.len() > most {
        let count = table.len();
        return Err(format!(
            "with $0 and $SCA there are {count} devices, and the system has room for {most}"
        ));
    }
    let mut table = table.concat();
    table.resize(room, 0);
    image.set_global(DEVICE_TABLE, &table);
    image.set_global("configured^cpus", &[node.cpus as u16]);
    image.set_global(NODE_SETTINGS, &node_settings(config, number));
    if !node.settings.is_computing() {
        omit_comint(&mut image);
    }
    Ok(image)
}

/// Gives the image of node 0, and tells each node how it gets its own.
pub fn generate(
    image: &Image,
    config: &mut MachineConfig,
    preloaded: bool,
) -> Result<Image, String> {
    let first = for_node(image, config, 0)?;
    let common = first.flatten(Space::SystemData);
    for number in 0..config.nodes.len() {
        let own = for_node(&first, config, number)?.flatten(Space::SystemData);
        let node = &mut config.nodes[number];
        node.load_from = load_volume(image, node).filter(|_| !preloaded);
        node.loads_by_wire =
            node.settings.boot_node.is_some() && has_bootstrap(image) && !preloaded;
        let must_load = node.must_load();
        let words = (0..=u16::MAX).zip(own).filter(|_| !must_load);
        node.presets =
            words.filter(|&(at, word)| common.get(usize::from(at)) != Some(&word)).collect();
    }
    Ok(first)
}
