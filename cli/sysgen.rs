//! System generation: fits a Guardian image to the devices of a machine.

use t16_debugger::guardian::{is_guardian, omit_comint};
use t16_emu::config::{DeviceName, MachineConfig, Medium, NodeConfig, VolumeConfig};
use t16_isa::system::BOOTSTRAP_ADDRESS;
use t16_isa::{Image, Space};

use crate::satellites;

pub const SYSTEM_VOLUME: &str = "$SYSTEM";
/// The logical device table: `ldev^def` of FILEDEFS.
const DEVICE_TABLE: &str = "ldevs";
/// With less, the disc processes leave COMINT no room.
const LEAST_DISC_KB: u32 = 590;
/// The cluster software and its buffers are resident.
const LEAST_CLUSTER_KB: u32 = 800;
/// So are the port emulator and LAT, which leave too little for MOP or a shared volume.
const LEAST_ETHERNET_KB: u32 = 1024;
/// The system gives these names to processes that it starts later.
const RESERVED_NAMES: [&str; 2] = ["$JOBS", "$NET"];
const ENTRY_WORDS: usize = 12;
/// The word of an entry at which its two processes start.
const PIDS_AT: usize = 9;
const MOST_LAT_SESSIONS: usize = 8;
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
    Mop = 20,
    LatHost = 21,
    LatServer = 22,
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

/// A terminal that the `$LAT` before it serves.
fn lat_terminal(name: DeviceName, cpus: [u8; 2], controller: u8) -> Vec<u16> {
    let mut words = entry(name, Kind::Terminal, cpus, [controller, 0]);
    words[PIDS_AT] = u16::MAX;
    words
}

fn terminal_server_table(node: &NodeConfig) -> Result<Vec<Vec<u16>>, String> {
    let lines = node.terminals.iter().map(|it| lat_terminal(it.name, it.cpus, it.controller));
    Ok([entry("$LAT".parse()?, Kind::LatServer, [0; 2], [0; 2])].into_iter().chain(lines).collect())
}

/// A satellite's `$SYSTEM`, a boot node's `$MOP`, and `$LAT`, with a terminal for each that may call.
/// They all run beside `$SCA`.
fn ethernet_entries(config: &MachineConfig, number: usize) -> Result<Vec<Vec<u16>>, String> {
    let (node, mut table) = (&config.nodes[number], Vec::new());
    let Some(port) =
        node.port.filter(|it| it.medium == Medium::Ethernet && node.settings.is_computing())
    else {
        return Ok(table);
    };
    let callers = config.nodes.iter().filter(|other| {
        other.settings.is_terminal_server && other.settings.group == node.settings.group
    });
    let sessions =
        callers.map(|server| server.terminals.len()).sum::<usize>().clamp(1, MOST_LAT_SESSIONS);
    for (is_wanted, name, kind) in [
        (node.settings.boot_node.is_some(), SYSTEM_VOLUME, Kind::Disc),
        (satellites::of(config, number).next().is_some(), "$MOP", Kind::Mop),
        (true, "$LAT", Kind::LatHost),
    ] {
        table.extend(is_wanted.then_some(entry(name.parse()?, kind, port.cpus, [0; 2])));
    }
    for session in 1..=sessions {
        table.push(lat_terminal(format!("$LTA{session}").parse()?, port.cpus, 0));
    }
    Ok(table)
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
    volume.name.to_string() == SYSTEM_VOLUME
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

/// A computing node has a disc process, with no controller, for each disc that its cluster shares. It
/// runs beside `$SCA`.
fn shared_entries(config: &MachineConfig, node: &NodeConfig) -> Vec<Vec<u16>> {
    let Some(port) = node.port.filter(|_| node.settings.is_computing()) else { return Vec::new() };
    let is_shared = |&name: &DeviceName| {
        let mut group = config.nodes.iter().filter(|it| it.settings.group == node.settings.group);
        group.any(|server| server.served.iter().any(|unit| unit.volume.name == name))
            && satellites::boot_node_of(config, name).is_none()
    };
    let names = config.served().map(|unit| unit.volume.name).filter(is_shared);
    names.map(|name| entry(name, Kind::Disc, port.cpus, [0; 2])).collect()
}

/// A node holds only a hash of the password, as VMS did. The hash is 64-bit FNV-1a.
fn password_words(password: &str) -> [u16; 4] {
    let mix = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01B3);
    let hash = password.bytes().fold(0xCBF2_9CE4_8422_2325, mix);
    [48, 32, 16, 0].map(|shift| (hash >> shift) as u16)
}

fn node_settings(config: &MachineConfig, number: usize) -> Result<Vec<u16>, String> {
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
    let root = satellites::root(config, number)?;
    Ok([
        vec![number as u16],
        name_words(&it.name),
        vec![kind, it.votes, it.expected_votes, it.directory_weight],
        vec![it.reconnect_s, it.deadlock_wait_s],
        units,
        vec![computing as u16, it.ignores_quorum.into()],
        vec![is_on_ethernet.into(), it.group],
        password_words(&it.password).into(),
        vec![it.boot_node.map_or(u16::MAX, u16::from)],
        root.map_or(vec![0; 5], |(disc, page)| {
            [name_words(&disc.to_string()), vec![page]].concat()
        }),
    ]
    .concat())
}

fn check_memory(config: &MachineConfig, number: usize) -> Result<(), String> {
    let node = &config.nodes[number];
    let has_duties =
        satellites::of(config, number).next().is_some() || !shared_entries(config, node).is_empty();
    let (place, least) = match node.port.map(|port| port.medium) {
        None if node.volumes.is_empty() => return Ok(()),
        None => ("with a volume", LEAST_DISC_KB),
        Some(Medium::Ethernet) if has_duties => {
            ("with satellites or shared volumes on an Ethernet", LEAST_ETHERNET_KB)
        }
        Some(_) => ("in a cluster", LEAST_CLUSTER_KB),
    };
    let memory_kb = node.memory_kb;
    if memory_kb < least {
        return Err(format!(
            "node {number} has memory_kb = {memory_kb}, but one {place} needs {least} or more"
        ));
    }
    Ok(())
}

/// The image as one node has it: with that node's devices and settings, if it has tables for them.
pub fn for_node(image: &Image, config: &MachineConfig, number: usize) -> Result<Image, String> {
    let (mut image, node) = (image.clone(), &config.nodes[number]);
    let Some(room) = image.global_words(DEVICE_TABLE) else { return Ok(image) };
    check_memory(config, number)?;
    let is_server = node.settings.is_terminal_server;
    let mut table = if is_server { terminal_server_table(node) } else { device_table(node) }?;
    table.extend(image.global_words(NODE_SETTINGS).map(|_| port_entry(node)));
    table.extend(shared_entries(config, node));
    table.extend(ethernet_entries(config, number)?);
    let reserved = RESERVED_NAMES.map(name_words);
    let names: Vec<&[u16]> = table.iter().chain(&reserved).map(|entry| &entry[..4]).collect();
    if (1..names.len()).any(|at| names[..at].contains(&names[at])) {
        return Err("$0 and $SCA are the system's own processes, and cannot name a device; nor can $JOBS or $NET, nor $MOP, $LAT or $LTA1 to $LTA8 where it has them".into());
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
    image.set_global(NODE_SETTINGS, &node_settings(config, number)?);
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
    if is_guardian(image) {
        satellites::add_discs(config)?;
    }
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
