//! What the buses did in a stretch of the past.
//!
//! It is never recorded as the machine runs, but found by running a copy again. So it belongs to
//! the present state, however the user came there.

use std::collections::BTreeMap;

use t16_debugger::Session;
use t16_emu::ci::{Change, Ci, PORTS, PathId, PathSignals, PortSignals, State};
use t16_emu::dynabus::{self, BusId, Event, Fate};
use t16_emu::{Clock, Machine, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Lane {
    Bus(usize),
    Path(usize),
    Port(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// The receiver of a CI packet is known once it has answered.
    Packet {
        from: u8,
        to: Option<u8>,
    },
    Answer {
        from: u8,
    },
    /// Lost, corrupted, cut off or in a collision.
    Damaged,
    /// For a Dynabus, or for the answer or the retry of a CI packet.
    Waiting,
    /// A port counts quiet slots, from this number.
    Counting(u8),
    /// It holds its count while another port sends.
    Deferring(u8),
    Sending(PathId),
    Failed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mark {
    pub from: Time,
    pub to: Time,
    pub kind: Kind,
}

#[derive(Default)]
pub struct Trace {
    pub from: Time,
    pub to: Time,
    /// Where marks overlap, the later covers the earlier.
    pub lanes: BTreeMap<Lane, Vec<Mark>>,
    /// How many instructions it took to make.
    pub instructions: u64,
    open: BTreeMap<Lane, (Time, Kind)>,
}

fn instructions(machine: &Machine) -> u64 {
    machine.cpus().map(|(_, cpu)| cpu.instructions).sum()
}

impl Trace {
    /// The Dynabuses of one node, and the CI, from a time until now.
    pub fn of(session: &mut Session, node: usize, from: Time) -> Trace {
        let now = session.machine().now();
        let mut trace = Trace { from: now, to: now, ..Trace::default() };
        let mut counted = None;
        session.review(from, &mut |machine: &mut Machine| match counted
            .replace(instructions(machine))
        {
            None => trace.listen(machine, node),
            Some(before) => {
                trace.instructions += instructions(machine).saturating_sub(before);
                trace.take(machine, node);
            }
        });
        session.machine().ci.iter().for_each(|ci| trace.show_leaders(ci));
        for lane in trace.open.keys().copied().collect::<Vec<_>>() {
            trace.change(lane, trace.to, None);
        }
        trace
    }

    /// Where a count is still running, a path shows the port that is nearest to winning it.
    fn show_leaders(&mut self, ci: &Ci) {
        for path in PathId::BOTH {
            let counts = |port: &usize| {
                let signals = ci.port_signals(*port);
                (signals.state, signals.path) == (State::Counting, path)
            };
            let leader = (0..PORTS).filter(counts).min_by_key(|&port| ci.slots_left(port));
            if let Some(&(from, count)) = leader.and_then(|port| self.open.get(&Lane::Port(port))) {
                self.add(Lane::Path(path as usize), from, self.to, count);
            }
        }
    }

    fn listen(&mut self, machine: &mut Machine, node: usize) {
        self.from = machine.now();
        for bus in &mut machine.nodes[node].buses {
            bus.events.enable();
            drop(bus.events.take());
            self.bus_event(bus.id, Event::Entered(self.from, bus.state()));
        }
        let Some(ci) = &mut machine.ci else { return };
        ci.taps.changes.enable();
        drop(ci.taps.changes.take());
        PathId::BOTH.into_iter().for_each(|path| self.path(self.from, path, ci.path_signals(path)));
        (0..PORTS).for_each(|port| self.port(self.from, port, ci.port_signals(port)));
    }

    fn take(&mut self, machine: &mut Machine, node: usize) {
        for bus in &mut machine.nodes[node].buses {
            bus.events.take().for_each(|event| self.bus_event(bus.id, event));
        }
        for (time, change) in machine.ci.iter_mut().flat_map(|ci| ci.taps.changes.take()) {
            match change {
                Change::Path(path, signals) => self.path(time, path, signals),
                Change::Port(port, signals) => self.port(time, port.into(), signals),
            }
        }
    }

    fn add(&mut self, lane: Lane, from: Time, to: Time, kind: Kind) {
        let (from, to) = (from.max(self.from), to.min(self.to));
        if from < to || (kind == Kind::Failed && from == self.to) {
            self.lanes.entry(lane).or_default().push(Mark { from, to, kind });
        }
    }

    /// Ends what a lane was doing, unless it goes on with the same.
    fn change(&mut self, lane: Lane, time: Time, kind: Option<Kind>) {
        if self.open.get(&lane).map(|(_, open)| *open) != kind {
            if let Some((from, open)) = self.open.remove(&lane) {
                self.add(lane, from, time, open);
            }
            self.open.extend(kind.map(|kind| (lane, (time, kind))));
        }
    }

    fn bus_event(&mut self, bus: BusId, event: Event) {
        let lane = Lane::Bus(bus as usize);
        match event {
            Event::Entered(time, dynabus::State::Transfer { start, sender, requested, packet }) => {
                self.change(lane, time, None);
                let start = Clock::DYNABUS.time(start);
                self.add(lane, requested, start, Kind::Waiting);
                self.change(
                    lane,
                    start,
                    Some(Kind::Packet { from: sender, to: Some(packet.receiver()) }),
                );
            }
            Event::Entered(time, dynabus::State::Failed) => {
                if let Some((_, cut_off @ Kind::Packet { .. })) = self.open.get_mut(&lane) {
                    *cut_off = Kind::Damaged;
                }
                self.change(lane, time.min(self.to), Some(Kind::Failed))
            }
            Event::Entered(time, _) => self.change(lane, time, None),
            Event::Sent { fate: Fate::Delivered, .. } => {}
            Event::Sent { started, .. } => _ = self.open.insert(lane, (started, Kind::Damaged)),
        }
    }

    fn path(&mut self, time: Time, path: PathId, signals: PathSignals) {
        let (lane, from) = (Lane::Path(path as usize), signals.sender);
        let kind = match signals {
            PathSignals { failed: true, .. } => Some(Kind::Failed),
            PathSignals { collision: true, .. } => Some(Kind::Damaged),
            PathSignals { acknowledge: true, .. } => Some(Kind::Answer { from }),
            PathSignals { carrier: true, .. } => Some(Kind::Packet { from, to: None }),
            _ => None,
        };
        self.change(lane, time.min(self.to), kind);
        let mut marks = self.lanes.get_mut(&lane).into_iter().flatten().rev();
        if signals.acknowledge
            && let Some(Kind::Packet { to, .. }) = marks.next().map(|mark| &mut mark.kind)
        {
            *to = Some(from);
        }
    }

    fn port(&mut self, time: Time, port: usize, signals: PortSignals) {
        let kind = match signals.state {
            _ if signals.failed => Some(Kind::Failed),
            State::Idle => None,
            State::Deferring => Some(Kind::Deferring(signals.slots)),
            State::Counting => Some(Kind::Counting(signals.slots)),
            State::Sending => Some(Kind::Sending(signals.path)),
            State::AwaitingAck | State::Pausing => Some(Kind::Waiting),
        };
        // A path shows the count of the port that won it.
        if let Some(&(from, count @ Kind::Counting(_))) = self.open.get(&Lane::Port(port))
            && let Some(Kind::Sending(path)) = kind
        {
            self.add(Lane::Path(path as usize), from, time, count);
        }
        self.change(Lane::Port(port), time.min(self.to), kind);
    }
}
