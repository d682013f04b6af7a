//! The interconnect: the lock messages that cross it, and the names of its parts that can fail.
//! Nothing else in scenarios or campaigns knows that it is a CI.

use t16_emu::ci::Frame;
use t16_emu::port::layout::opcode;
use t16_emu::{Machine, Time};

/// A message of SCS for a SYSAP, as the PPD type and SCS's own type show it.
const APPLICATION_MESSAGE: [u8; 4] = [4, 0, 10, 0];
const SCS_HEADER_BYTES: usize = 14;

/// A message that a SYSAP sent.
pub struct Packet {
    pub time: Time,
    pub from: usize,
    pub to: usize,
    pub text: Vec<u8>,
}

pub fn is_present(machine: &Machine) -> bool {
    machine.ci.is_some()
}

/// The packets since the last call. The first call starts to keep them.
pub fn take_packets(machine: &mut Machine) -> Vec<Packet> {
    let Some(ci) = &mut machine.ci else { return Vec::new() };
    ci.taps.captures.enable();
    let packet = |capture: t16_emu::ci::Capture| {
        let frame = Frame::decode(&capture.bytes).filter(|it| {
            it.opcode == opcode::MESSAGE && it.body.starts_with(&APPLICATION_MESSAGE)
        })?;
        let text = frame.body.get(SCS_HEADER_BYTES..)?.to_vec();
        Some(Packet { time: capture.time, from: frame.from.into(), to: frame.to.into(), text })
    };
    ci.taps.captures.take().filter_map(packet).collect()
}

/// What joins a node to the interconnect.
pub fn adapter(node: usize) -> String {
    format!("port {node}")
}

/// What carries one node's packets to another.
pub fn link(from: usize, to: usize) -> String {
    format!("link {from}>{to}")
}

/// All of the medium, or as much as can fail with no node cut off.
pub fn cables(all: bool) -> Vec<String> {
    ["ci a", "ci b"].into_iter().take(if all { 2 } else { 1 }).map(String::from).collect()
}

/// The command that has so many packets in a thousand lost, corrupted or left unacknowledged.
pub fn noise(per_mille: u32) -> String {
    format!("noise ci {0} {0} {0}", per_mille / 3)
}
