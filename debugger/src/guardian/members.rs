//! `info cluster`: what each node's connection manager holds to be so.

use t16_emu::Machine;

use super::sca;
use super::tables::{Item, lines};
use crate::inspect::View;

const TICKS_A_SECOND: f64 = 100.0;

pub fn cluster(machine: &Machine) -> Result<String, String> {
    sca::check_image(machine)?;
    let mut rows = Vec::new();
    for node in 0..machine.nodes.len() {
        let manager = sca::primary(machine, node);
        match manager.and_then(|cpu| describe(View::of(&cpu, machine.image()))) {
            Ok(mut more) => {
                more[0].insert_str(0, &format!("node {node}: "));
                rows.extend(more);
            }
            Err(cause) => rows.push(format!("node {node}: {cause}")),
        }
    }
    Ok(lines(rows))
}

fn nodes_in(mask: i64) -> impl Iterator<Item = i64> {
    (0..u16::BITS.into()).filter(move |node| mask >> node & 1 != 0)
}

fn list(numbers: impl Iterator<Item = i64>) -> String {
    numbers.map(|number| number.to_string()).collect::<Vec<_>>().join(" ")
}

fn state(view: View) -> Result<String, String> {
    let get = |name| sca::global(view, name)?.value();
    let own = sca::global(view, "cnx^own")?;
    Ok(if get("cnx^is^out")? != 0 {
        "removed".into()
    } else if get("cnx^members")? == 0 {
        "waiting to join".into()
    } else if get("cnx^working")? != 0 {
        "working".into()
    } else if get("cnx^is^rebuilt")? != 0 || own.get("served")? != own.get("epoch")? {
        "suspended for lack of quorum".into()
    } else {
        format!("at step {} of a rebuild", get("cnx^step")?)
    })
}

fn describe(view: View) -> Result<Vec<String>, String> {
    let global = |name| sca::global(view, name);
    let get = |name| global(name)?.value();
    let own = global("cnx^own")?;
    if own.address()? == 0 {
        return Err("no connection manager".into());
    }
    let (members, mut rows) = (get("cnx^members")?, vec![state(view)?]);
    if members == 0 {
        return Ok(rows);
    }
    let (votes, quorum) = (get("cnx^votes")?, own.get("quorum")?);
    rows[0] += &format!("; members {}; votes {votes}, quorum {quorum}", list(nodes_in(members)));
    let vector = global("cnx^vector")?.elements().take(get("cnx^vector^length")? as usize);
    rows.push(format!(
        "  transition {}, coordinator {}, CSID {}, directory {}{}",
        get("cnx^transitions")? as u16,
        get("cnx^coordinator")?,
        own.get("csid")? as u16,
        list(vector.filter_map(|entry| entry.value().ok())),
        lease(view)?,
    ));
    let (me, connected) = (global("settings")?.get("number")?, get("cnx^connected")?);
    for (node, peer) in (0..).zip(global("cnx^peers")?.elements()) {
        let waiting = (peer.get("queued")? - peer.get("acknowledged")?) as u16;
        if node != me && members >> node & 1 != 0 && connected >> node & 1 == 0 {
            let silence = seconds(ticks(view)? - peer.get("heard")?);
            rows.push(format!(
                "  node {node} was last heard {silence} ago; {waiting} messages wait"
            ));
        }
    }
    Ok(rows)
}

fn ticks(view: View) -> Result<i64, String> {
    Item::global(view, "ticks")?.value()
}

fn seconds(ticks: i64) -> String {
    format!("{:.2}s", ticks as f64 / TICKS_A_SECOND)
}

/// As the kernel has it, which is what holders of locks obey.
fn lease(view: View) -> Result<String, String> {
    let end = Item::global(view, "lease^end")?.value()?;
    Ok(match end - ticks(view)? {
        _ if end == 0 => String::new(),
        left @ 1.. => format!(", lease {}", seconds(left)),
        _ => ", no lease".into(),
    })
}
