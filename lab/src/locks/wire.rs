//! The interconnect: the lock messages that cross it, and the names of its parts that can fail.
//! Nothing else in scenarios or campaigns knows whether it is a CI or an Ethernet.

use t16_emu::config::Medium;
use t16_emu::port::layout::opcode;
use t16_emu::{Machine, Time, ci, ethernet};

use t16_debugger::syntax::TimedCommand;

use super::messages::LOCK_FACILITY;

/// A message of SCS for a SYSAP, as the PPD type and SCS's own type show it.
const APPLICATION_MESSAGE: [u8; 4] = [4, 0, 10, 0];
const SCS_HEADER_BYTES: usize = 14;

/// Places in a frame of NI-SCA, after its Ethernet header; guest-os/ether/nisca.tal has them all.
mod nisca {
    pub const PROTOCOL: u16 = 0x6007;
    pub const FLAGS_AT: usize = 16;
    pub const PAD_AT: usize = 22;
    pub const CHANNEL_CONTROL: u8 = 0x80;
    pub const SEQUENCED: u8 = 0x02;
    pub const RESENT: u8 = 0x20;
    pub const MESSAGE: u8 = 2;
}

/// So many frames in a thousand are lost, corrupted and doubled throughout a trial on an Ethernet.
const USUAL_ETHERNET_NOISE: u32 = 10;

/// A message that a SYSAP sent.
pub struct Packet {
    pub time: Time,
    pub from: usize,
    pub to: usize,
    pub text: Vec<u8>,
    /// Its sender says that it has sent it before.
    pub is_repeat: bool,
}

/// The byte of a message that is the opcode of MSCP, and the facility between connection managers.
const KIND_AT: usize = 8;
const MSCP_UNIT_AT: usize = 4;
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

    /// If it is one for `$SHARE`.
    pub fn disc_command(&self, machine: &Machine) -> Option<DiscCommand> {
        let share = machine.config().served().find(|it| it.volume.name.bytes() == *b"$SHARE  ")?;
        let is_for_share = self.text.get(MSCP_UNIT_AT..)?.starts_with(&share.unit.to_le_bytes());
        match *self.text.get(KIND_AT).filter(|_| is_for_share && self.joins(machine, true))? {
            MSCP_READ => Some(DiscCommand::Read),
            MSCP_WRITE => Some(DiscCommand::Write),
            _ => None,
        }
    }

    pub fn is_about_locks(&self, machine: &Machine) -> bool {
        self.joins(machine, false) && self.text.get(KIND_AT) == Some(&LOCK_FACILITY)
    }
}

impl Packet {
    /// `body` begins with the PPD type.
    fn new(time: Time, from: u8, to: u8, body: &[u8], is_repeat: bool) -> Option<Packet> {
        let text =
            body.get(SCS_HEADER_BYTES..).filter(|_| body.starts_with(&APPLICATION_MESSAGE))?;
        Some(Packet { time, from: from.into(), to: to.into(), text: text.into(), is_repeat })
    }

    fn on_ci(capture: ci::Capture) -> Option<Packet> {
        let frame = ci::Frame::decode(&capture.bytes).filter(|it| it.opcode == opcode::MESSAGE)?;
        Packet::new(capture.time, frame.from, frame.to, &frame.body, false)
    }

    fn on_ethernet(
        ethernet::Capture { time, from, to, frame }: ethernet::Capture,
    ) -> Option<Packet> {
        let data = Some(frame.data()).filter(|_| frame.protocol() == nisca::PROTOCOL)?;
        let &[flags, pad_bytes] = data[nisca::FLAGS_AT..].first_chunk()?;
        let (&[opcode, low, high], body) =
            data.get(nisca::PAD_AT + usize::from(pad_bytes)..)?.split_first_chunk()?;
        let is_sequenced = flags & (nisca::CHANNEL_CONTROL | nisca::SEQUENCED) == nisca::SEQUENCED;
        let body = body.get(..u16::from_le_bytes([low, high]).into())?;
        let packet = Packet::new(time, from, to?, body, flags & nisca::RESENT != 0);
        packet.filter(|_| is_sequenced && opcode == nisca::MESSAGE)
    }
}

/// None if nothing joins the nodes.
pub fn medium(machine: &Machine) -> Option<Medium> {
    machine.config().nodes[0].port.map(|port| port.medium)
}

/// The packets since the last call. The first call starts to keep them.
pub fn take_packets(machine: &mut Machine) -> Vec<Packet> {
    if let Some(ethernet) = &mut machine.ethernet {
        ethernet.taps.captures.enable();
        return ethernet.taps.captures.take().filter_map(Packet::on_ethernet).collect();
    }
    let Some(ci) = &mut machine.ci else { return Vec::new() };
    ci.taps.captures.enable();
    ci.taps.captures.take().filter_map(Packet::on_ci).collect()
}

/// By when a node's driver has closed its circuit to one that has gone silent, and a little more.
pub fn detection(medium: Medium) -> Time {
    Time::from_ms(if medium == Medium::Ci { 8_000 } else { 18_000 })
}

/// What joins a node to the interconnect.
pub fn adapter(node: usize) -> String {
    format!("port {node}")
}

/// What carries one node's packets to another.
pub fn link(from: usize, to: usize) -> String {
    format!("link {from}>{to}")
}

/// The ways in which the cables can fail. The last cuts every node off.
pub fn cables(medium: Medium) -> [&'static [&'static str]; 3] {
    match medium {
        Medium::Ci => [&["ci a"], &["ci b"], &["ci a", "ci b"]],
        Medium::Ethernet => [&["station 0"], &["station 1"], &["ethernet"]],
    }
}

/// The command that adds so many packets in a thousand to those that are damaged in each way.
pub fn noise(medium: Medium, per_mille: u32) -> String {
    match medium {
        Medium::Ci => format!("noise ci {0} {0} {0}", per_mille / 3),
        Medium::Ethernet => {
            format!("noise ethernet {0} {0} {0}", USUAL_ETHERNET_NOISE + per_mille / 3)
        }
    }
}

/// What a trial begins with. An Ethernet is never without noise.
pub fn first_faults(machine: &Machine) -> Vec<TimedCommand> {
    let noisy = medium(machine).filter(|&medium| medium == Medium::Ethernet);
    let command = noisy.map(|medium| format!("{} {}", machine.now(), noise(medium, 0)));
    command.into_iter().map(|text| text.parse().expect("it is a command")).collect()
}
