//! How each part of the machine is faring.

use ratatui::style::Style;
use t16_debugger::views::hardware;
use t16_emu::channel::{Controller, Device, Status};
use t16_emu::ethernet::Ethernet;
use t16_emu::{Activity, Machine, Part, ci, dynabus};

use crate::theme;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Health {
    Busy,
    Idle,
    /// It works, but is of no use as things are.
    Impaired,
    Failed,
}

impl Health {
    pub fn style(self) -> Style {
        match self {
            Health::Busy => theme::GOOD.patch(theme::STRONG),
            Health::Idle => theme::PLAIN,
            Health::Impaired => theme::WAITING,
            Health::Failed => theme::BAD,
        }
    }

    pub fn sign(self) -> char {
        match self {
            Health::Busy => '●',
            Health::Idle => '○',
            Health::Impaired => '◌',
            Health::Failed => '✗',
        }
    }
}

const FAILED: (Health, &str) = (Health::Failed, "failed");
const IDLE: (Health, &str) = (Health::Idle, "idle");
const BUSY: (Health, &str) = (Health::Busy, "busy");

/// The controller of a device, and its node. A dual-ported drive is at one of two.
pub fn controller(machine: &Machine, part: Part) -> Option<(usize, &Controller)> {
    let of = |node: usize| machine.nodes[node].channel.controllers.iter().map(move |it| (node, it));
    match part {
        Part::Controller { node, number } => of(node).find(|(_, it)| it.number == number),
        Part::Disc { node, drive } => (0..machine.nodes.len()).flat_map(of).find(|(at, it)| {
            matches!(&it.device, Device::Disc(own)
                if (own.named_by(*at), own.name) == (node, drive) && !own.is_away())
        }),
        _ => None,
    }
}

/// The state of a part that is on the map, and a word for it.
pub fn state(machine: &Machine, part: Part) -> (Health, &'static str) {
    match (part, controller(machine, part), &machine.ci) {
        (Part::Cpu(id), ..) => {
            let node = &machine.nodes[id.node];
            let (cpu, word) = (&node.cpus[id.cpu], hardware::activity(&node.cpus[id.cpu]));
            match cpu.activity() {
                Activity::Failed(_) | Activity::PoweredOff => (Health::Failed, word),
                _ if node.channel.is_failed(cpu.number) => (Health::Impaired, "no I/O"),
                _ if cpu.is_stopped() || cpu.awaits_load() => (Health::Impaired, word),
                Activity::Idle => IDLE,
                _ => (Health::Busy, word),
            }
        }
        (Part::Node(node), ..) if machine.nodes[node].cpus.iter().any(|cpu| cpu.is_alive()) => {
            (Health::Idle, "up")
        }
        (Part::Node(_), ..) => (Health::Failed, "down"),
        (Part::Bus { node, bus }, ..) => match &machine.nodes[node].buses[bus as usize] {
            bus if bus.state() == dynabus::State::Failed => FAILED,
            bus if bus.noise != dynabus::Noise::default() => (Health::Impaired, "noisy"),
            bus if matches!(bus.state(), dynabus::State::Poll { .. }) => IDLE,
            _ => BUSY,
        },
        (_, Some((_, controller)), _) => match &controller.device {
            Device::Disc(drive) if drive.is_failed() => FAILED,
            Device::Disc(_) if controller.is_failed() => (Health::Impaired, "cut off"),
            _ if controller.is_failed() => FAILED,
            Device::Terminal(_) if controller.is_reading() => (Health::Idle, "reading"),
            _ if controller.is_busy() => BUSY,
            _ => IDLE,
        },
        (Part::Ethernet | Part::CiPort(_), _, None) => {
            machine.ethernet.as_ref().map_or(IDLE, |it| on_ethernet(machine, it, part))
        }
        (Part::CiPath(path), _, Some(ci)) => match ci.path_signals(path) {
            signals if signals.failed => FAILED,
            signals if signals.collision => (Health::Impaired, "collision"),
            signals if signals.carrier => BUSY,
            _ => IDLE,
        },
        (Part::CiPort(port), _, Some(ci)) => match ci.port_signals(port) {
            signals if signals.failed => FAILED,
            _ if machine.nodes[port].channel.port().is_some_and(|it| !it.0.is_running()) => {
                (Health::Impaired, "stopped")
            }
            signals if signals.state == ci::State::Idle => IDLE,
            _ => BUSY,
        },
        _ => IDLE,
    }
}

/// The state of the cable, or of a node's controller and station.
fn on_ethernet(machine: &Machine, wire: &Ethernet, part: Part) -> (Health, &'static str) {
    use t16_emu::ethernet::State::{Idle, Jamming, Sending};
    let any_is = |state| wire.stations().any(|it| wire.signals(it).state == state);
    let Part::CiPort(node) = part else {
        return match wire.is_failed() {
            true => FAILED,
            _ if any_is(Jamming) => (Health::Impaired, "collision"),
            _ if any_is(Sending) => BUSY,
            _ => IDLE,
        };
    };
    let status = machine.nodes[node].channel.adapter().map_or(Status::empty(), |it| it.0.status());
    match wire.signals(node as u8) {
        _ if status.contains(Status::PORT_FAILED) => FAILED,
        signals if signals.is_unplugged => (Health::Failed, "unplugged"),
        _ if !status.contains(Status::RUNNING) => (Health::Impaired, "stopped"),
        signals if signals.state == Idle => IDLE,
        _ => BUSY,
    }
}

/// What must be repaired for a part to work again: itself, unless its trouble lies elsewhere.
pub fn culprit(machine: &Machine, part: Part) -> Part {
    match (part, controller(machine, part)) {
        (Part::Cpu(id), _) => match &machine.nodes[id.node].cpus[id.cpu] {
            cpu if cpu.activity() == Activity::PoweredOff => Part::Power(id),
            cpu if cpu.is_stopped() => part,
            cpu if machine.nodes[id.node].channel.is_failed(cpu.number) => Part::Channel(id),
            _ => part,
        },
        (Part::CiPort(node), _) if state(machine, part).1 == "unplugged" => Part::Station(node),
        (Part::Disc { .. }, Some((node, controller))) if controller.is_failed() => {
            Part::Controller { node, number: controller.number }
        }
        _ => part,
    }
}
