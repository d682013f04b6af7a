//! System generation: fits a Guardian image to the devices of a machine.

use t16_debugger::guardian::is_guardian;
use t16_emu::config::{DeviceName, NodeConfig, VolumeConfig};
use t16_isa::system::BOOTSTRAP_ADDRESS;
use t16_isa::{Image, Space};

/// The logical device table: `ldev^def` of FILEDEFS.
const DEVICE_TABLE: &str = "ldevs";
const ENTRY_WORDS: usize = 12;

#[derive(Clone, Copy)]
enum Kind {
    Operator = 1,
    Disc = 3,
    Printer = 5,
    Terminal = 6,
}

fn entry(name: DeviceName, kind: Kind, cpus: [u8; 2], controllers: [u8; 2]) -> Vec<u16> {
    let mut words: Vec<u16> =
        name.bytes().as_chunks().0.iter().map(|&it| u16::from_be_bytes(it)).collect();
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
    let volumes = node
        .volumes
        .iter()
        .map(|it| entry(it.name, Kind::Disc, it.cpus, [it.controller, it.mirror.unwrap_or(0)]));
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

/// The volume to load from, if the node has one and the image has a bootstrap.
pub fn load_volume(image: &Image, node: &NodeConfig) -> Option<DeviceName> {
    image.word(Space::SystemCode, BOOTSTRAP_ADDRESS).filter(|_| is_guardian(image))?;
    node.volumes.iter().find(|volume| is_system_volume(volume)).map(|volume| volume.name)
}

/// Fills the image's table of devices, if it has one.
pub fn describe_devices(image: &mut Image, node: &NodeConfig) -> Result<(), String> {
    let Some(room) = image.global_words(DEVICE_TABLE) else { return Ok(()) };
    let mut table = device_table(node)?;
    let names: Vec<&[u16]> = table.iter().map(|entry| &entry[..4]).collect();
    if (1..names.len()).any(|at| names[..at].contains(&names[at])) {
        return Err("$0 is the operator's process, and cannot name a device".into());
    }
    // An entry of zeros ends the table.
    let most = (room / ENTRY_WORDS).saturating_sub(1);
    if table.len() > most {
        let count = table.len();
        return Err(format!(
            "with $0 there are {count} devices, and the system has room for {most}"
        ));
    }
    image.set_global("configured^cpus", &[node.cpus as u16]);
    table.push(vec![0; ENTRY_WORDS]);
    image.set_global(DEVICE_TABLE, &table.concat());
    Ok(())
}
