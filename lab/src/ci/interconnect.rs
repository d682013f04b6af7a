//! What a measurement needs of the bus between nodes, so that one workload runs on either.

use std::io;

use t16_emu::ci::{self, Ci, PathId};
use t16_emu::ethernet::{self, Ethernet, EthernetConfig};
use t16_emu::{Engine, Machine, Time};

use super::Workload;
use super::trace::Row;
use crate::Error;
use crate::events::Event;
use crate::measurement::{Bus, PathCounters};
use crate::waveform::{Changes, CiSignals, EthernetSignals, Header};

pub(super) trait Interconnect: Sized {
    const BUS: Bus;
    /// What a user is told of a machine that has none.
    const ABSENCE: &str;
    type Signals;

    fn for_workload(workload: &Workload, seed: u64) -> Result<Self, Error>;
    fn of(machine: &mut Machine) -> Option<&mut Self>;
    fn has_generators(&self) -> bool;
    fn next_event(&self) -> Time;
    fn play(&mut self, row: Row);
    fn run(&mut self, until: Time, engine: Engine);
    /// The packets that have ended since the last call. The first call starts to keep them.
    fn take_events(&mut self) -> impl Iterator<Item = Event>;
    /// Since power-on.
    fn counters(&self) -> Vec<PathCounters>;
    fn declare(&mut self, header: &mut Header, nodes: &[u8]) -> io::Result<Self::Signals>;
    fn collect(&mut self, signals: &mut Self::Signals, changes: &mut Changes);
}

impl Interconnect for Ci {
    const BUS: Bus = Bus::Ci;
    const ABSENCE: &str =
        "has no Star Coupler; try vaxcluster, --nodes 2, or `t16 measure ethernet`";
    type Signals = CiSignals;

    fn for_workload(workload: &Workload, seed: u64) -> Result<Ci, Error> {
        workload.config.validate().map_err(Error::Input)?;
        let mut ci = Ci::new(&workload.config, seed);
        workload.traced_nodes().for_each(|port| ci.attach(port.into()));
        Ok(ci)
    }

    fn of(machine: &mut Machine) -> Option<&mut Ci> {
        machine.ci.as_mut()
    }

    fn has_generators(&self) -> bool {
        !self.config().node.is_empty()
    }

    fn next_event(&self) -> Time {
        Ci::next_event(self)
    }

    fn play(&mut self, Row { time, node, to, length }: Row) {
        self.submit(node.into(), ci::Request::new(time, ci::Packet::timed(to, length)));
    }

    fn run(&mut self, until: Time, engine: Engine) {
        match engine {
            Engine::Fast => self.run_fast(until),
            Engine::Lockstep => self.run_lockstep(until),
        }
    }

    fn take_events(&mut self) -> impl Iterator<Item = Event> {
        self.taps.sent.enable();
        self.taps.sent.take().map(|sent| Event {
            node: sent.from,
            to: Some(sent.to),
            path: sent.path.name(),
            requested: sent.requested,
            started: sent.started,
            ended: sent.ended,
            attempts: sent.attempts,
            delivered: sent.outcome == ci::Outcome::Ack,
            outcome: sent.outcome.name(),
        })
    }

    fn counters(&self) -> Vec<PathCounters> {
        let counters = |&path: &PathId| {
            let ci::PathStats { busy, arbitration, packets, collisions, .. } =
                self.path_stats(path);
            PathCounters {
                path: path.name(),
                busy,
                arbitration,
                packets,
                collisions,
                refusals: None,
            }
        };
        PathId::BOTH[..self.config().paths as usize].iter().map(counters).collect()
    }

    fn declare(&mut self, header: &mut Header, nodes: &[u8]) -> io::Result<CiSignals> {
        CiSignals::declare(header, self, nodes)
    }

    fn collect(&mut self, signals: &mut CiSignals, changes: &mut Changes) {
        signals.collect(self, changes);
    }
}

const CABLE: &str = "cable";

impl Interconnect for Ethernet {
    const BUS: Bus = Bus::Ethernet;
    const ABSENCE: &str = "has no Ethernet; try lavc, or `t16 measure ci`";
    type Signals = EthernetSignals;

    fn for_workload(workload: &Workload, seed: u64) -> Result<Ethernet, Error> {
        let ci::CiConfig { error_rate, requests, ref node, .. } = workload.config;
        let cable_delay_bits =
            workload.cable_delay_bits.unwrap_or(EthernetConfig::default().cable_delay_bits);
        let config = EthernetConfig { cable_delay_bits, error_rate, requests, node: node.clone() };
        config.check().map_err(|problem| Error::Input(problem.message))?;
        Ok(Ethernet::new(&config, workload.traced_nodes(), seed))
    }

    fn of(machine: &mut Machine) -> Option<&mut Ethernet> {
        machine.ethernet.as_mut()
    }

    fn has_generators(&self) -> bool {
        !self.config().node.is_empty()
    }

    fn next_event(&self) -> Time {
        Ethernet::next_event(self)
    }

    fn play(&mut self, Row { time, node, to, length }: Row) {
        self.submit(node, ethernet::Request::new(time, ethernet::Packet::timed(to, length)));
    }

    fn run(&mut self, until: Time, engine: Engine) {
        match engine {
            Engine::Fast => self.run_fast(until),
            Engine::Lockstep => self.run_lockstep(until),
        }
    }

    fn take_events(&mut self) -> impl Iterator<Item = Event> {
        self.taps.sent.enable();
        self.taps.sent.take().map(|sent| Event {
            node: sent.from,
            to: sent.to,
            path: CABLE,
            requested: sent.requested,
            started: sent.started,
            ended: sent.ended,
            attempts: sent.attempts,
            delivered: sent.outcome == ethernet::Outcome::Sent && !sent.is_damaged,
            outcome: if sent.is_damaged { "damaged" } else { sent.outcome.name() },
        })
    }

    fn counters(&self) -> Vec<PathCounters> {
        let ethernet::Stats { busy, arbitration, packets, collisions } = self.stats();
        vec![PathCounters { path: CABLE, busy, arbitration, packets, collisions, refusals: None }]
    }

    fn declare(&mut self, header: &mut Header, _: &[u8]) -> io::Result<EthernetSignals> {
        EthernetSignals::declare(header, self)
    }

    fn collect(&mut self, signals: &mut EthernetSignals, changes: &mut Changes) {
        signals.collect(self, changes);
    }
}
