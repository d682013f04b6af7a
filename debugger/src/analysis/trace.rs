//! The history in the Trace Event Format, which Perfetto and Chrome read.
//!
//! A node is a "process" there, and each of its CPUs and buses a "thread". Arrows follow messages.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde_json::{Value, json};
use t16_emu::ci::{Change, Frame, PathId, PathSignals};
use t16_emu::config::{MOST_CPUS, MOST_NODES};
use t16_emu::cpu::{Deed, Observer};
use t16_emu::dynabus::{Event, Fate};
use t16_emu::memory::Touch;
use t16_emu::{Activity, Clock, Cpu, CpuId, Machine, Time, ethernet};
use t16_isa::{Image, Op, Space};

use super::messages::{self, Moment, Stage};
use crate::guardian::tables::pid;
use crate::guardian::{Landmark, Marks, Process, is_guardian};
use crate::history::Survey;
use crate::inspect::View;
use crate::probes::{Eye, Probes};

/// About 120 MB, which is as much as a viewer takes with ease.
const MOST_EVENTS: usize = 1_000_000;

/// A viewer's process and thread. Both count from 1, since 0 is special there.
#[derive(Clone, Copy)]
struct Track(usize, usize);

impl Track {
    const ETHERNET: Track = Track(MOST_NODES + 1, 1);

    fn of_cpu(id: CpuId) -> Track {
        Track(id.node + 1, id.cpu + 1)
    }

    fn of_bus(node: usize, bus: usize) -> Track {
        Track(node + 1, MOST_CPUS + 1 + bus)
    }

    fn of_path(path: PathId) -> Track {
        Track(MOST_NODES + 1, path as usize + 1)
    }

    fn event(self, phase: &str, kind: &str, name: &str, time: Time) -> Value {
        let ts = microseconds(time.as_ns());
        json!({"ph": phase, "cat": kind, "name": name, "pid": self.0, "tid": self.1, "ts": ts})
    }

    fn slice(self, kind: &str, name: &str, from: Time, to: Time) -> Value {
        with(self.event("X", kind, name, from), "dur", microseconds(to.as_ns() - from.as_ns()))
    }

    fn names(self, group: &str, name: &str) -> [Value; 2] {
        [("process_name", group), ("thread_name", name)].map(|(what, name)| {
            json!({"ph": "M", "name": what, "pid": self.0, "tid": self.1, "args": {"name": name}})
        })
    }
}

fn microseconds(ns: u64) -> f64 {
    ns as f64 / 1e3
}

fn with(mut event: Value, key: &str, value: impl Into<Value>) -> Value {
    event[key] = value.into();
    event
}

/// The observer of one CPU.
struct Tracer {
    id: CpuId,
    image: Arc<Image>,
    landmarks: Arc<(Marks, Vec<(Landmark, Stage)>)>,
    /// What has had the CPU, of which kind that is, and since when.
    open: Option<(String, &'static str, Time)>,
    /// The interrupts in progress, as far as they began within the trace.
    handlers: Vec<&'static str>,
    /// The next instruction may belong to something else.
    is_in_doubt: bool,
    events: Vec<Value>,
    moments: Vec<(Time, Moment)>,
}

impl Tracer {
    fn switch(&mut self, time: Time, to: Option<(String, &'static str)>) {
        if self.open.as_ref().map(|it| &it.0) == to.as_ref().map(|it| &it.0) {
            return;
        }
        let opened = to.map(|(name, kind)| (name, kind, time));
        if let Some((name, kind, since)) = std::mem::replace(&mut self.open, opened) {
            self.events.push(Track::of_cpu(self.id).slice(kind, &name, since, time.max(since)));
        }
    }

    fn occupant(&mut self, cpu: &Cpu) -> Option<(String, &'static str)> {
        let (view, has_processes) = (View::bare(cpu, &self.image), is_guardian(&self.image));
        if has_processes && view.l().space == Space::UserData {
            self.handlers.clear();
            return Process::running(view).map(|process| (process.to_string(), "process"));
        }
        Some(match self.handlers.last() {
            Some(name) => (format!("{name} interrupt"), "interrupt"),
            None => (if has_processes { "kernel" } else { "program" }.into(), "process"),
        })
    }
}

impl Observer for Tracer {
    fn starts(&mut self, cpu: &Cpu) {
        let time = Clock::CPU.time(cpu.busy_until());
        if std::mem::take(&mut self.is_in_doubt) {
            let occupant = self.occupant(cpu);
            self.switch(time, occupant);
        }
        let view = View::bare(cpu, &self.image);
        if view.l().space == Space::SystemData
            && view.operation(view.next_instruction()) == Some(Op::Ixit)
        {
            self.handlers.pop();
            self.is_in_doubt = true;
        }
        let (marks, stages) = &*self.landmarks;
        for (_, stage) in stages.iter().filter(|(it, _)| marks.has_next_of(cpu) && it.is_next(view))
        {
            self.moments.extend(Moment::at(*stage, self.id, view).map(|moment| (time, moment)));
        }
    }

    fn acted(&mut self, cpu: &Cpu, time: Time, deed: Deed, _: &[Touch]) {
        if let Deed::Interrupt(interrupt) = deed {
            self.handlers.push(interrupt.name());
            let occupant = self.occupant(cpu);
            self.switch(time, occupant);
        }
        if !matches!(cpu.activity(), Activity::Running | Activity::Sending { .. }) {
            self.switch(Clock::CPU.time(cpu.busy_until()), None);
            self.is_in_doubt = true;
        }
    }
}

impl Eye for Tracer {
    fn opens(&mut self, cpu: &Cpu, now: Time) {
        if !cpu.is_alive() {
            self.switch(now.max(Clock::CPU.time(cpu.busy_until())), None);
            self.handlers.clear();
            self.is_in_doubt = true;
        }
    }
}

pub struct Trace {
    tracers: Probes<Tracer>,
    text: String,
    events: usize,
    end: Time,
    /// The number of each message in progress, and its name.
    messages: BTreeMap<(CpuId, u16), (usize, String)>,
    /// What each path of the CI has carried, and since when.
    carriers: [Option<(PathSignals, Time)>; 2],
}

impl Trace {
    pub fn new(machine: &Machine) -> Trace {
        let stages = messages::landmarks(machine.image());
        let landmarks = Arc::new((Marks::of(stages.iter().map(|(it, _)| it)), stages));
        let tracer = |id| Tracer {
            id,
            image: machine.image().clone(),
            landmarks: landmarks.clone(),
            open: None,
            handlers: Vec::new(),
            is_in_doubt: true,
            events: Vec::new(),
            moments: Vec::new(),
        };
        let mut trace = Trace {
            tracers: machine.cpus().map(|(id, _)| (id, tracer(id))).collect(),
            text: r#"{"displayTimeUnit":"ns","otherData":{"version":1},"traceEvents":["#.into(),
            events: 0,
            end: Time::ZERO,
            messages: BTreeMap::new(),
            carriers: [None; 2],
        };
        for (node, parts) in machine.nodes.iter().enumerate() {
            let group = format!("node {node}");
            for id in (0..parts.cpus.len()).map(|cpu| CpuId { node, cpu }) {
                trace.add(Track::of_cpu(id).names(&group, &format!("cpu {id}")));
            }
            for bus in parts.buses.iter().map(|bus| bus.id) {
                trace.add(
                    Track::of_bus(node, bus as usize).names(&group, &format!("bus {node}.{bus}")),
                );
            }
        }
        for path in PathId::BOTH.into_iter().filter(|_| machine.ci.is_some()) {
            trace.add(Track::of_path(path).names("CI", &format!("path {path}")));
        }
        if machine.ethernet.is_some() {
            trace.add(Track::ETHERNET.names("Ethernet", "cable"));
        }
        trace
    }

    fn add(&mut self, events: impl IntoIterator<Item = Value>) {
        for event in events {
            self.text += if self.events == 0 { "\n" } else { ",\n" };
            self.text += &event.to_string();
            self.events += 1;
        }
    }

    /// The file, its count of events, and the time at which it ends.
    pub fn finish(mut self) -> (String, usize, Time) {
        let mut events = Vec::new();
        for tracer in self.tracers.eyes() {
            tracer.switch(self.end, None);
            events.append(&mut tracer.events);
        }
        self.add(events);
        (self.text + "\n]}\n", self.events, self.end)
    }

    /// A mark on its CPU's track, the arrow that passes through it, and a bar for the whole message.
    fn add_moment(
        &mut self,
        time: Time,
        id: CpuId,
        Moment { stage, message, other, bytes }: Moment,
    ) {
        if stage == Stage::Requested {
            self.messages.insert(message, (self.events, format!("message to {}", pid(other))));
        }
        let Some((number, title)) = self.messages.get(&message).cloned() else { return };
        let (name, arrow, bar) = match stage {
            Stage::Requested => ("request to", "s", Some("b")),
            Stage::Queued => ("request from", "t", None),
            Stage::Answered => ("reply to", "t", None),
            Stage::Completed => ("reply from", "f", Some("e")),
        };
        let (track, name) = (Track::of_cpu(id), format!("{name} {}", pid(other)));
        let mark = track.slice("message", &name, time, time + Clock::CPU.time(1));
        let arrow =
            with(with(track.event(arrow, "arrow", "message", time), "id", number), "bp", "e");
        self.add([with(mark, "args", json!({"bytes": bytes})), arrow]);
        self.add(bar.map(|phase| with(track.event(phase, "message", &title, time), "id", number)));
        if stage == Stage::Completed {
            self.messages.remove(&message);
        }
    }

    fn add_packets(&mut self, machine: &Machine) {
        for (node, parts) in machine.nodes.iter().enumerate() {
            for (bus, event) in parts
                .buses
                .iter()
                .flat_map(|it| it.events.waiting().iter().map(|event| (it.id, event)))
            {
                let Event::Sent { sender, receiver, started, ended, packet, fate, .. } = *event
                else {
                    continue;
                };
                let damage = match fate {
                    Fate::Delivered => "",
                    Fate::Corrupted => ", corrupted",
                    Fate::Lost => ", lost",
                };
                let name = format!("{sender} to {receiver}{damage}");
                let slice =
                    Track::of_bus(node, bus as usize).slice("packet", &name, started, ended);
                let sequence = (!packet.is_unsequenced()).then(|| packet.sequence());
                self.add([with(slice, "args", json!({"sequence": sequence}))]);
            }
        }
    }

    fn add_frames(&mut self, machine: &Machine) {
        let frames = machine.ethernet.iter().flat_map(|it| it.taps.sent.waiting());
        for sent in frames.filter(|it| it.outcome == ethernet::Outcome::Sent) {
            let to = sent.to.map_or("many".into(), |to| to.to_string());
            let name =
                format!("{} to {to}{}", sent.from, if sent.is_damaged { ", damaged" } else { "" });
            let slice = Track::ETHERNET.slice("packet", &name, sent.started, sent.ended);
            self.add([with(slice, "args", json!({"attempts": sent.attempts}))]);
        }
    }

    fn add_carriers(&mut self, machine: &Machine) {
        let Some(ci) = &machine.ci else { return };
        let captures = ci.taps.captures.waiting();
        for &(time, change) in ci.taps.changes.waiting() {
            let Change::Path(path, signals) = change else { continue };
            let heard = signals.carrier.then_some((signals, time));
            let Some((was, since)) = std::mem::replace(&mut self.carriers[path as usize], heard)
            else {
                continue;
            };
            let ended = &captures[captures.partition_point(|it| it.time < time)..];
            let capture = ended.iter().take_while(|it| it.time == time).find(|it| it.path == path);
            let name = match capture.and_then(|it| Frame::decode(&it.bytes)) {
                _ if was.collision => "collision".into(),
                _ if was.acknowledge => format!("{} answers", was.sender),
                Some(Frame { from, to, .. }) => format!("{from} to {to}"),
                None => format!("from {}", was.sender),
            };
            self.add([Track::of_path(path).slice("packet", &name, since, time)]);
        }
    }
}

impl Survey for Trace {
    fn prepare(&mut self, machine: &mut Machine) {
        crate::history::recorders::enable_packets(machine);
        self.tracers.prepare(machine);
    }

    fn gather(&mut self, machine: &mut Machine) -> bool {
        self.tracers.gather(machine);
        let (mut events, mut moments) = (Vec::new(), Vec::new());
        for tracer in self.tracers.eyes() {
            events.append(&mut tracer.events);
            moments
                .extend(tracer.moments.drain(..).map(|(time, moment)| (time, tracer.id, moment)));
        }
        self.add(events);
        moments.sort_by_key(|(time, ..)| *time);
        moments.into_iter().for_each(|(time, id, moment)| self.add_moment(time, id, moment));
        self.add_packets(machine);
        self.add_carriers(machine);
        self.add_frames(machine);
        self.end = machine.now();
        self.events >= MOST_EVENTS
    }
}
