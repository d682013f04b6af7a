//! The names of CPUs, buses and the other parts that can fail.

use t16_emu::ci::PathId;
use t16_emu::dynabus::BusId;
use t16_emu::{CpuId, Part};

use super::words::Words;

pub const KINDS: &str = "cpu N.C, node N, power N.C, power node N, bus N.x, bus N.y, \
    controller N.K, channel N.C, disc $VOLUME-P, disc $VOLUME-M, ci a, ci b, ethernet, \
    station N, port N, link N-M or link N>M";

fn number<T: TryFrom<i64>>(text: &str) -> Option<T> {
    t16_text::parse_integer(text).ok()?.try_into().ok()
}

/// `N.REST`, or `REST` alone for node 0.
fn in_node(text: &str) -> Option<(usize, &str)> {
    text.split_once('.').map_or(Some((0, text)), |(node, rest)| Some((number(node)?, rest)))
}

pub fn cpu(words: &mut Words) -> Result<CpuId, String> {
    let text = words.word();
    let id = in_node(text).and_then(|(node, cpu)| Some(CpuId { node, cpu: number(cpu)? }));
    id.ok_or_else(|| format!("`{text}` names no CPU; write 1.3 for CPU 3 of node 1"))
}

pub fn bus(words: &mut Words) -> Result<(usize, BusId), String> {
    let text = words.word();
    match in_node(text) {
        Some((node, "x" | "X")) => Ok((node, BusId::X)),
        Some((node, "y" | "Y")) => Ok((node, BusId::Y)),
        _ => Err(format!("`{text}` names no bus; write 1.x or 1.y for a bus of node 1")),
    }
}

fn node(words: &mut Words) -> Result<usize, String> {
    let text = words.word();
    number(text).ok_or_else(|| format!("`{text}` is not the number of a node"))
}

/// `0-1` is both ways, and `0>1` only from 0 to 1.
fn link(text: &str) -> Result<Part, String> {
    let ends = text.split_once("->").or(text.split_once(['-', '>']));
    let (from, to) = ends.and_then(|(from, to)| number(from).zip(number(to))).ok_or_else(|| {
        format!("`{text}` names no link; write 0-1 for both ways, or 0>1 for what 0 sends to 1")
    })?;
    Ok(Part::CiLink { from, to, both_ways: !text.contains('>') })
}

pub fn part(words: &mut Words) -> Result<Part, String> {
    Ok(match words.word().to_lowercase().as_str() {
        "cpu" => Part::Cpu(cpu(words)?),
        "node" => Part::Node(node(words)?),
        "power" if words.keyword("node") => Part::NodePower(node(words)?),
        "power" => {
            words.keyword("cpu");
            Part::Power(cpu(words)?)
        }
        "bus" => bus(words).map(|(node, bus)| Part::Bus { node, bus })?,
        "controller" => {
            let text = words.word();
            let named = in_node(text).and_then(|(node, rest)| Some((node, number(rest)?)));
            let (node, number) = named.ok_or(format!("`{text}` names no controller; write N.K"))?;
            Part::Controller { node, number }
        }
        "channel" => Part::Channel(cpu(words)?),
        "disc" | "disk" => {
            let text = words.word();
            let (node, name) = in_node(text).unwrap_or((0, text));
            Part::Disc { node, drive: name.parse()? }
        }
        "ci" if words.keyword("a") => Part::CiPath(PathId::A),
        "ci" if words.keyword("b") => Part::CiPath(PathId::B),
        "ethernet" => Part::Ethernet,
        "station" => Part::Station(node(words)?),
        "port" => Part::CiPort(node(words)?),
        "link" => link(words.word())?,
        _ => return Err(format!("a part is {KINDS}")),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_part_is_read_as_the_machine_spells_it() {
        for text in [
            "cpu 1.3",
            "node 2",
            "power 0.1",
            "power node 1",
            "bus 1.y",
            "controller 0.1",
            "channel 0.2",
            "disc $DATA-M",
            "disc 1.$SYSTEM-P",
            "ci b",
            "ethernet",
            "station 2",
            "port 3",
            "link 0-1",
            "link 2>0",
        ] {
            assert_eq!(part(&mut Words::new(&text.to_uppercase())).unwrap().to_string(), text);
        }
    }
}
