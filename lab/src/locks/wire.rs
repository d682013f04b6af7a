//! The interconnect: the lock messages that cross it, and the names of its parts that can fail.
//! Nothing else in scenarios or campaigns knows that it is a CI.

use t16_emu::ci::Frame;
use t16_emu::port::layout::opcode;
use t16_emu::{Machine, Time};

use super::messages::LOCK_FACILITY;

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

/// The byte of a message that is the opcode of MSCP, and the facility between connection managers.
const KIND_AT: usize = 8;
const MSCP_READ: u8 = 33;
const MSCP_WRITE: u8 = 34;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DiscCommand {
    Read,
    Write,
}

impl Packet {
    fn joins(&self, machine: &Machine, to_server: bool) -> bool {
        let [from, to] = [self.from, self.to].map(|node| &machine.config().nodes[node]);
        let is_due = if to_server { !to.served.is_empty() } else { to.settings.is_computing() };
        from.settings.is_computing() && is_due
    }

    pub fn disc_command(&self, machine: &Machine) -> Option<DiscCommand> {
        match *self.text.get(KIND_AT).filter(|_| self.joins(machine, true))? {
            MSCP_READ => Some(DiscCommand::Read),
            MSCP_WRITE => Some(DiscCommand::Write),
            _ => None,
        }
    }

    pub fn is_about_locks(&self, machine: &Machine) -> bool {
        self.joins(machine, false) && self.text.get(KIND_AT) == Some(&LOCK_FACILITY)
    }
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
