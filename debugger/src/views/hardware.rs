//! The state of the CPUs, the buses and the controllers.

use t16_emu::channel::{Device, DriveStats};
use t16_emu::cpu::Deed;
use t16_emu::dynabus::{Bus, Inq, Outq, PACKET_WORDS, Packet, State};
use t16_emu::{Activity, Clock, Cpu, CpuId, Failure, Machine, Node};
use t16_isa::Image;

use crate::guardian::tables::explain_halt;
use crate::inspect::{Frame, View};

const CALLS_IN_AN_OBITUARY: usize = 4;

pub fn activity(cpu: &Cpu) -> &'static str {
    match cpu.activity() {
        Activity::Idle if cpu.awaits_load() => "unloaded",
        Activity::Running => "running",
        Activity::Idle => "idle",
        Activity::Sending { .. } => "sending",
        Activity::PoweredOff => "off",
        Activity::Halted => "halted",
        Activity::Failed(_) => "failed",
    }
}

/// What carries out a deed in a CPU's memory.
pub fn agent(id: CpuId, deed: Deed) -> String {
    match deed {
        Deed::Instruction(..) => "an instruction".into(),
        Deed::Send(_) => "SEND".into(),
        Deed::Drain(bus, _) => format!("bus {}.{bus}", id.node),
        Deed::Interrupt(interrupt) => format!("the {} interrupt", interrupt.name()),
        Deed::Disc { drive, .. } => format!("disc {drive}"),
        Deed::TextSent(_) | Deed::TextStored(_) => format!("port {}", id.node),
        Deed::Restart => "a restart".into(),
        Deed::Controller(number) => format!("controller {}.{number}", id.node),
    }
}

/// A CI packet, by its opcode.
pub fn ci_packet(code: u8) -> &'static str {
    use t16_emu::port::layout::opcode;
    match code {
        opcode::DATAGRAM => "a datagram",
        opcode::MESSAGE => "a message",
        opcode::SEND_DATA => "sent data",
        opcode::RETURN_DATA => "returned data",
        opcode::CONFIRM => "a confirmation",
        opcode::REQUEST_ID => "a request for an ID",
        opcode::ID => "an ID",
        opcode::REQUEST_DATA_0..=opcode::REQUEST_DATA_2 => "a request for data",
        _ => "a packet",
    }
}

/// When and why a CPU stopped, if it has.
pub fn obituary(id: CpuId, cpu: &Cpu, image: &Image) -> Option<String> {
    let (time, switches) = (Clock::CPU.time(cpu.busy_until()), cpu.registers.switches);
    let shown = format!("switches %{switches:06o} ({switches})");
    let cause = match cpu.activity() {
        Activity::Halted => return Some(format!("cpu {id} halted at {time}; {shown}\n")),
        Activity::Failed(Failure::Injected) => {
            return Some(format!("cpu {id} was failed by command\n"));
        }
        Activity::Failed(failure @ Failure::Frozen) => {
            let cause = explain_halt(&image.debug, switches).unwrap_or(failure.to_string());
            format!("{cause}; {shown}")
        }
        Activity::Failed(failure) => failure.to_string(),
        _ => return None,
    };
    let view = View::of(cpu, image);
    let place = |frame: Frame| format!("  at {}\n", view.symbols.describe(frame.code));
    let places: String = view.frames().take(CALLS_IN_AN_OBITUARY).map(place).collect();
    Some(format!("cpu {id} failed at {time}: {cause}\n{places}"))
}

pub fn cpus(machine: &Machine, selected: CpuId) -> String {
    let row = |(id, cpu): (CpuId, &Cpu)| {
        let mark = if id == selected { "*" } else { " " };
        let view = View::of(cpu, machine.image());
        let at = view.symbols.describe(view.whereabouts());
        format!("{mark} {id:5} {:8} {:12}  {at}\n", activity(cpu), cpu.instructions)
    };
    "  cpu   state    instructions  at\n".to_string() + &machine.cpus().map(row).collect::<String>()
}

/// Both buses of a node, and each CPU's queues.
pub fn dynabus(machine: &Machine, number: usize) -> String {
    let node = &machine.nodes[number];
    let edge = Clock::DYNABUS.next_edge(machine.now());
    let mut text = String::new();
    for bus in &node.buses {
        let stats = bus.stats();
        text += &format!("bus {number}.{}: {}\n", bus.id, controller(bus, edge, node.cpus.len()));
        text += &format!(
            "  {} packets, {} refusals, busy {}, arbitration {}\n",
            stats.packets, stats.refusals, stats.busy, stats.arbitration
        );
    }
    for cpu in &node.cpus {
        let outq = match cpu.outq() {
            Outq::Empty => "empty".into(),
            Outq::Full { bus, packet, .. } => format!("wants bus {bus} for {}", header(packet)),
            Outq::Transferring => "on the bus".into(),
            Outq::Sent => "sent".into(),
        };
        let [x, y] = cpu.inqs().map(|inq| match inq {
            Inq::Full(packet) => format!("holds {}", header(&packet)),
            Inq::Empty { from } if Clock::CPU.time(from) > machine.now() => "emptying".into(),
            Inq::Empty { .. } => "empty".into(),
        });
        text += &format!("cpu {number}.{}: OUTQ {outq}; INQ x {x}; INQ y {y}\n", cpu.number);
    }
    text
}

fn controller(bus: &Bus, edge: u64, cpus: usize) -> String {
    match bus.state() {
        State::Poll { from, first } => {
            let polled = (u64::from(first) + edge.saturating_sub(from)) % cpus as u64;
            format!("polling; CPU {polled} is next")
        }
        State::Ask { sender, .. } => {
            format!("asking whether the receiver of CPU {sender} is ready")
        }
        State::Transfer { start, packet, .. } => {
            let begun = edge.saturating_sub(start);
            format!("carrying {}, word {begun} of {PACKET_WORDS}", header(&packet))
        }
        State::Failed => "failed".into(),
    }
}

fn header(packet: &Packet) -> String {
    let route = format!("from {} to {}", packet.sender(), packet.receiver());
    match packet.is_unsequenced() {
        true => format!("an unsequenced packet {route}"),
        false => format!("packet {} {route}", packet.sequence()),
    }
}

pub fn controllers(node: &Node, number: usize) -> String {
    let mut text = String::new();
    for controller in &node.channel.controllers {
        let kind = match &controller.device {
            Device::Terminal(terminal) => {
                format!("terminal, {} keys waiting", terminal.keyboard.len())
            }
            Device::Port(_) => "CI port".into(),
            Device::Ethernet(_) => "Ethernet".into(),
            Device::Test(_) => "test port".into(),
            Device::Disc(drive) => format!("disc {}", drive.name),
            Device::Printer(printer) => format!("printer, {} lines printed", printer.lines),
        };
        let state = match (controller.is_failed(), controller.is_reading()) {
            (true, _) => "; failed",
            (false, true) => "; reading",
            (false, false) => "",
        };
        let ([one, other], owner) = (controller.ports, controller.owner());
        let ports = if one == other {
            format!("CPU {one}")
        } else {
            format!("CPUs {one} and {other}, owned by {owner}")
        };
        text += &format!("controller {number}.{}: {kind}; on {ports}{state}\n", controller.number);
    }
    for cpu in node.cpus.iter().filter(|cpu| node.channel.is_failed(cpu.number)) {
        text += &format!("channel {number}.{}: failed\n", cpu.number);
    }
    text
}

pub fn discs(node: &Node) -> String {
    if !node.channel.controllers.iter().any(|it| matches!(it.device, Device::Disc(_))) {
        return "the node has no discs\n".into();
    }
    let mut text = String::from(
        "disc        controller  owner  state   pages  cylinder      read   written     seeks\n",
    );
    for controller in &node.channel.controllers {
        let Device::Disc(drive) = &controller.device else { continue };
        if let Some(reservation) = controller.reservation.as_ref().filter(|_| drive.is_away()) {
            let (name, number, peer) = (drive.name, controller.number, reservation.peer);
            text += &format!("{name:10}  {number:10}  at node {peer}\n");
            continue;
        }
        let state = match (drive.is_failed(), controller.is_failed(), controller.is_busy()) {
            (true, ..) => "failed",
            (_, true, _) => "cut off",
            (.., true) => "busy",
            _ => "idle",
        };
        let DriveStats { pages_read, pages_written, seeks } = drive.stats;
        text += &format!(
            "{:10}  {:10}  {:5}  {state:7} {:5}  {:8}  {pages_read:8}  {pages_written:8}  {seeks:8}\n",
            drive.name,
            controller.number,
            controller.owner(),
            drive.page_count(),
            drive.cylinder()
        );
    }
    text
}
