//! What a boot node keeps for its satellites: a `$SYSTEM` for each, on a disc that it serves.

use t16_emu::config::{DeviceName, MachineConfig, ServedConfig};
use t16_volume::roots;

use crate::devices;
use crate::machine_file::{MOST_UNITS, MOST_UNITS_A_NODE};

pub fn of(config: &MachineConfig, boot_node: usize) -> impl Iterator<Item = usize> {
    let loads =
        move |&number: &usize| config.nodes[number].settings.boot_node == Some(boot_node as u8);
    (0..config.nodes.len()).filter(loads)
}

fn disc_name(boot_node: usize) -> String {
    format!("$ROOTS{boot_node}")
}

/// The boot node whose disc of roots has this name.
pub fn boot_node_of(config: &MachineConfig, disc: DeviceName) -> Option<usize> {
    let has_it =
        |&node: &usize| disc.to_string() == disc_name(node) && of(config, node).next().is_some();
    (0..config.nodes.len()).find(has_it)
}

/// Gives each boot node its disc of roots.
pub fn add_discs(config: &mut MachineConfig) -> Result<(), String> {
    for number in 0..config.nodes.len() {
        let (is_boot_node, served) = (of(config, number).next().is_some(), config.served().count());
        let Some(port) = config.nodes[number].port.filter(|_| is_boot_node) else { continue };
        let name: DeviceName = disc_name(number).parse()?;
        let is_taken = config.served().any(|it| it.volume.name == name);
        let unit = config.served().map(|it| it.unit).max().unwrap_or(0) + 1;
        let node = &mut config.nodes[number];
        if is_taken || served == MOST_UNITS || node.served.len() == MOST_UNITS_A_NODE {
            return Err(format!(
                "node {number} must serve {name} to its satellites, so no other disc may have that \
                 name, and it counts among a node's {MOST_UNITS_A_NODE} and a cluster's {MOST_UNITS}"
            ));
        }
        let (cpus, pages) = (Some(port.cpus), Some(roots::DISC_PAGES));
        let volume = devices::Volume { name, controller: None, mirrored: Some(false), cpus, pages };
        node.served.push(ServedConfig { volume: volume.resolve(node), unit, peer: None });
    }
    Ok(())
}

/// The disc that holds a satellite's `$SYSTEM`, and its first page there. None for any other node.
pub fn root(config: &MachineConfig, number: usize) -> Result<Option<(DeviceName, u16)>, String> {
    let Some(boot_node) = config.nodes[number].settings.boot_node else { return Ok(None) };
    let name = disc_name(boot_node.into()).parse()?;
    Ok(Some((name, roots::first_page(name, root_number(boot_node.into(), number))?)))
}

/// Each other node has its place on a boot node's disc, whether or not it is a satellite.
pub fn root_number(boot_node: usize, satellite: usize) -> usize {
    satellite - usize::from(satellite > boot_node)
}
