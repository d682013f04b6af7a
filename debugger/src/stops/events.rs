//! What `catch` stops for. Events of the buses come from their recorders, and those of the guest
//! from landmarks in its code.

use t16_emu::ci::{Capture, Change, Frame, PathId, State as PortState};
use t16_emu::dynabus::{BusId, Event as Signal, Fate, State};
use t16_emu::ethernet::{self, State as StationState};
use t16_emu::{Clock, CpuId, Machine, Part, Time};

use super::lookout::{Nearest, cycle_after};
use super::{Hit, Points, Trigger};
use crate::guardian::Landmark;
use crate::history::recorders;
use crate::syntax::{Event, Expression};
use crate::views::hardware::ci_packet;

#[derive(Clone, Copy)]
pub struct BusEvent {
    event: Event,
    /// It counts only if this part is in it.
    part: Option<Part>,
}

/// What stops a run at an event, and that event in words.
pub fn trigger_for(
    event: Event,
    part: Option<Part>,
    machine: &Machine,
) -> Result<(Trigger, String), String> {
    let image = machine.image();
    let always = |places: Vec<Landmark>| places.into_iter().map(|place| (place, None));
    let (places, subject): (Vec<_>, _) = match event {
        Event::Interrupt(Some(it)) => {
            return Ok((Trigger::Interrupt(Some(it)), format!("the {} interrupt", it.name())));
        }
        Event::Interrupt(None) => return Ok((Trigger::Interrupt(None), "any interrupt".into())),
        Event::Collision if machine.ci.is_none() && machine.ethernet.is_none() => {
            return Err(
                "this machine has no Star Coupler and no Ethernet, and so no collisions".into()
            );
        }
        Event::Packet | Event::Arbitration | Event::Collision => {
            let subject = match event {
                Event::Packet => "a packet's arrival",
                Event::Arbitration => "an arbitration won",
                _ => "a collision",
            };
            return Ok((Trigger::Bus(BusEvent { event, part }), subject.into()));
        }
        Event::Takeover => {
            // An I/O process that is the first to start takes over too, with a reason of 0.
            let reason = |place| (place, Some(Expression::Name("why".into())));
            let drivers = Landmark::bodies(image, "take^over").into_iter().map(reason);
            (
                always(Landmark::exits(image, "serve^as^backup")).chain(drivers).collect(),
                "a takeover",
            )
        }
        Event::Transition => {
            (always(Landmark::bodies(image, "cnx^commit")).collect(), "a cluster transition")
        }
    };
    if places.is_empty() {
        return Err(format!("the image has no code that marks {subject}"));
    }
    Ok((Trigger::Reached(places), subject.into()))
}

/// Something that happened on a bus.
struct Happening {
    event: Event,
    time: Time,
    /// The bus, and who sent and received.
    parts: [Part; 3],
    /// The CPU to select.
    cpu: Option<CpuId>,
}

impl Happening {
    fn involves(&self, wanted: Part) -> bool {
        self.parts.iter().any(|&part| match (wanted, part) {
            (Part::Node(wanted), Part::Bus { node, .. } | Part::CiPort(node)) => wanted == node,
            _ => wanted == part,
        })
    }
}

fn has_bus_events(points: &Points) -> bool {
    points.all.iter().any(|it| matches!(it.point.trigger, Trigger::Bus(_)))
}

pub(super) fn listen(points: &Points, machine: &mut Machine) {
    if has_bus_events(points) {
        recorders::enable_packets(machine);
    }
}

/// Offers the hits among the events that wait in the recorders.
pub(super) fn hear(points: &Points, machine: &Machine, nearest: &mut Nearest) {
    if !has_bus_events(points) {
        return;
    }
    let mut tell = |happening: Happening, describe: &dyn Fn() -> String| {
        let time = cycle_after(happening.time);
        for point in points.all.iter() {
            if let Trigger::Bus(BusEvent { event, part }) = point.point.trigger
                && event == happening.event
                && part.is_none_or(|part| happening.involves(part))
                && nearest.could_take(time)
            {
                let message =
                    format!("{} on {}: {}\n", point.title(), happening.parts[0], describe());
                nearest.offer(Hit { time, number: point.number, cpu: happening.cpu, message });
            }
        }
    };
    for (node, parts) in machine.nodes.iter().enumerate() {
        for bus in &parts.buses {
            bus.events.waiting().iter().for_each(|it| of_dynabus(node, bus.id, it, &mut tell));
        }
    }
    if let Some(ci) = &machine.ci {
        ci.taps.changes.waiting().iter().for_each(|&(time, it)| of_signals(time, it, &mut tell));
        ci.taps.captures.waiting().iter().for_each(|capture| of_frame(capture, &mut tell));
    }
    machine.ethernet.iter().for_each(|ethernet| of_ethernet(&ethernet.taps, &mut tell));
}

type Tell<'a> = &'a mut dyn FnMut(Happening, &dyn Fn() -> String);

fn of_dynabus(node: usize, bus: BusId, signal: &Signal, tell: Tell) {
    let id = |cpu: u8| CpuId { node, cpu: cpu.into() };
    let parts = |from, to| [Part::Bus { node, bus }, Part::Cpu(from), Part::Cpu(to)];
    match *signal {
        Signal::Sent { sender, receiver, ended: time, packet, fate, .. } => {
            let (from, to) = (id(sender), id(receiver));
            let kind = match (fate, packet.is_unsequenced()) {
                (Fate::Lost, _) => "a lost packet".into(),
                (Fate::Corrupted, _) => "a corrupted packet".into(),
                (_, true) => "an unsequenced packet".into(),
                (_, false) => format!("packet {}", packet.sequence()),
            };
            let parts = parts(from, to);
            tell(Happening { event: Event::Packet, time, parts, cpu: Some(to) }, &|| {
                format!("{kind} from cpu {from} to cpu {to}")
            });
        }
        // The controller decides on one edge, and enters the state for the next.
        Signal::Entered(start, State::Transfer { sender, packet, .. }) => {
            let (from, time) = (id(sender), start - Clock::DYNABUS.time(1));
            let parts = parts(from, from);
            tell(Happening { event: Event::Arbitration, time, parts, cpu: Some(from) }, &|| {
                format!("cpu {from} has won it, to send to cpu {}", id(packet.receiver()))
            });
        }
        Signal::Entered(..) => {}
    }
}

fn of_ethernet(taps: &ethernet::Taps, tell: Tell) {
    let happening = |event, time, from: u8, to: u8| {
        let parts = [Part::Ethernet, Part::CiPort(from.into()), Part::CiPort(to.into())];
        Happening { event, time, parts, cpu: None }
    };
    for &(time, station, signals) in taps.changes.waiting() {
        let (event, deed) = match signals.state {
            StationState::Sending => (Event::Arbitration, "begins to send"),
            StationState::Jamming => (Event::Collision, "has heard another, and jams"),
            _ => continue,
        };
        tell(happening(event, time, station, station), &|| format!("station {station} {deed}"));
    }
    for ethernet::Capture { time, from, to, frame } in taps.captures.waiting() {
        tell(happening(Event::Packet, *time, *from, to.unwrap_or(*from)), &|| {
            let ([high, low], bytes) = (frame.protocol().to_be_bytes(), frame.bytes().len());
            let to = frame.to();
            format!(
                "a frame of type {high:02X}-{low:02X} from station {from} to {to}, of {bytes} bytes"
            )
        });
    }
}

fn on_ci(event: Event, time: Time, path: PathId, from: u8, to: u8) -> Happening {
    let parts = [Part::CiPath(path), Part::CiPort(from.into()), Part::CiPort(to.into())];
    Happening { event, time, parts, cpu: None }
}

fn of_signals(time: Time, change: Change, tell: Tell) {
    match change {
        Change::Port(port, signals) if signals.state == PortState::Sending && !signals.failed => {
            let happening = on_ci(Event::Arbitration, time, signals.path, port, port);
            tell(happening, &|| format!("port {port} has won it"));
        }
        Change::Path(path, signals) if signals.collision => {
            let happening = on_ci(Event::Collision, time, path, signals.sender, signals.sender);
            tell(happening, &|| format!("another port has run into port {}", signals.sender));
        }
        _ => {}
    }
}

fn of_frame(capture: &Capture, tell: Tell) {
    if let Some(Frame { to, from, opcode, body, .. }) = Frame::decode(&capture.bytes) {
        tell(on_ci(Event::Packet, capture.time, capture.path, from, to), &|| {
            format!("{} from port {from} to port {to}, of {} bytes", ci_packet(opcode), body.len())
        });
    }
}
