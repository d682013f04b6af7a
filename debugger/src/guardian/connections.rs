//! `info sca`: a node's circuits and connections, as its `$SCA` has them.

use t16_emu::Machine;

use super::sca;
use super::tables::{Item, lines};
use crate::inspect::View;

const CIRCUIT_STATES: &[&str] = &[
    "circuit^closed",
    "circuit^start^sent",
    "circuit^stack^sent",
    "circuit^open",
    "circuit^closing",
];
const CONNECTION_STATES: &[&str] = &[
    "connection^open",
    "connect^sent",
    "connect^acknowledged",
    "connect^received",
    "accept^sent",
    "reject^sent",
    "disconnect^sent",
    "disconnect^acknowledged",
    "disconnect^matched",
];

pub fn connections(machine: &Machine, node: usize) -> Result<String, String> {
    sca::check_image(machine)?;
    let cpu = sca::primary(machine, node)?;
    let view = View::of(&cpu, machine.image());
    let mut rows = vec![format!("node {node}: $SCA is in CPU {}", cpu.number)];
    if sca::global(view, "port^device")?.value()? == 0 {
        rows[0] += ", and has no port";
        return Ok(lines(rows));
    }
    rows[0] += &format!(
        "; {} message buffers are not promised",
        sca::global(view, "spare^buffers")?.value()?
    );
    if sca::global(view, "on^ethernet")?.value()? != 0 {
        rows[0] +=
            &format!("; {} frames were sent again", sca::global(view, "frames^resent")?.value()?);
    }
    for path in sca::global(view, "paths")?.elements() {
        rows.extend(circuit(path)?);
    }
    rows.push("node  local SYSAP       remote SYSAP      state   send receive owed held".into());
    let used = sca::global(view, "connections^touched")?.value()? as usize;
    for it in sca::global(view, "connections")?.elements().take(used) {
        rows.extend(connection(it)?);
    }
    Ok(lines(rows))
}

fn state(item: Item, names: &[&str]) -> Result<Option<String>, String> {
    let value = item.get("state")?;
    let name = names.iter().find(|name| item.view.symbols.system.constant(name) == Some(value));
    let plain =
        |name: &&str| name.replace("circuit^", "").replace("connection^", "").replace('^', " ");
    Ok(name.map(plain))
}

fn text(item: Item, field: &str) -> Result<String, String> {
    let bytes: Vec<u8> = item.words(field)?.into_iter().flat_map(u16::to_be_bytes).collect();
    Ok(bytes.trim_ascii_end().escape_ascii().to_string())
}

fn circuit(path: Item) -> Result<Option<String>, String> {
    let system = path.field("system")?;
    if system.address()? == 0 {
        return Ok(None);
    }
    Ok(Some(format!(
        "circuit to node {} ({}): {}; opened {} times; {} messages sent, {} received",
        path.get("node")?,
        text(system, "name")?,
        state(path, CIRCUIT_STATES)?.unwrap_or_default(),
        path.get("openings")?,
        path.get("sent")?,
        path.get("received")?,
    )))
}

fn connection(it: Item) -> Result<Option<String>, String> {
    let Some(state) = state(it, CONNECTION_STATES)? else { return Ok(None) };
    Ok(Some(format!(
        "{:4}  {:17} {:17} {state:7} {:4} {:7} {:4} {:4}",
        it.get("node")?,
        text(it, "local^name")?,
        text(it, "remote^name")?,
        it.get("send^credits")?,
        it.get("receive^credits")?,
        it.get("owed^credits")?,
        it.get("held^credits")?,
    )))
}
