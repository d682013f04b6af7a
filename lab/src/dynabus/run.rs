//! Running CPUs and watching their two buses.

use std::io::Write;

use t16_emu::dynabus::{self, BusId, Fate};
use t16_emu::{Activity, Engine, Machine, Stop, Time};
use t16_isa::system::BUS_RECEIVE_TABLE;
use t16_isa::{Image, Space};

use super::{Workload, parameters};
use crate::Error;
use crate::events::Event;
use crate::measurement::{Bus, Measurement, Options, PathCounters, Tally, slice_end};
use crate::taps::Taps;

const SLICE: Time = Time::from_ms(2);
/// Longer than any interval that a workload can draw.
const LONGEST_SILENCE: Time = Time::from_ms(100_000);

/// A machine of one node, under observation.
struct Bench<'a> {
    machine: Machine,
    engine: Engine,
    taps: Taps<&'a mut dyn Write>,
    tally: Tally<'a>,
    warm_up: Time,
    /// The counters of each bus when that ended.
    before: [dynabus::Stats; 2],
    /// Packets, by sender and receiver.
    sent: [[u64; 16]; 16],
}

/// Runs the traffic ROM until it has sent all of `workload`.
pub fn measure(
    workload: &Workload,
    traffic_rom: &Image,
    options: Options,
) -> Result<Measurement, Error> {
    workload.check().map_err(|problem| Error::Input(problem.message))?;
    let (cpus, seed) = (workload.cpu_count(), options.seed);
    let mut machine = Machine::bare(traffic_rom.clone(), cpus as usize);
    let mut packets = 0;
    for (sender, messages) in workload.senders.iter().zip(workload.shares()) {
        let cpu = &mut machine.nodes[0].cpus[sender.id as usize];
        parameters::load(cpu, traffic_rom, sender, messages, cpus, seed)?;
        packets += u64::from(messages) * u64::from(sender.packets);
    }
    let senders: Vec<u8> = workload.senders.iter().map(|sender| sender.id as u8).collect();
    let mut bench = Bench::new(machine, &senders, options)?;
    while bench.sent.as_flattened().iter().sum::<u64>() < packets {
        bench.run_slice(Time::LIMIT)?;
        if bench.machine.now() == Time::LIMIT {
            let cause = "runs for more than a year of guest time; ask for fewer requests";
            return Err(Error::Input(format!("{} {cause}", workload.name)));
        } else if bench.machine.now() > bench.tally.end() + LONGEST_SILENCE {
            return Err(Error::Guest("the traffic ROM stopped sending before it was done".into()));
        }
    }
    // The last packets are still in their INQs.
    bench.run_slice(Time::LIMIT)?;
    bench.check_receivers()?;
    let in_use = |bus: &dynabus::Bus| bus.stats().packets > 0;
    bench.finish(&workload.name, seed, in_use)
}

/// Runs any machine until its CPUs have halted, or until `limit`.
pub fn measure_machine(
    name: &str,
    machine: Machine,
    limit: Time,
    options: Options,
) -> Result<Measurement, Error> {
    if machine.nodes.len() > 1 {
        return Err(Error::Input(format!("{name} has several nodes; measure a machine of one")));
    }
    let cpus: Vec<u8> = machine.nodes[0].cpus.iter().map(|cpu| cpu.number).collect();
    let seed = options.seed;
    let mut bench = Bench::new(machine, &cpus, options)?;
    while bench.run_slice(limit)? == Stop::Limit && bench.machine.now() < limit {}
    bench.tally.extend_to(bench.machine.now());
    bench.finish(name, seed, |_| true)
}

impl<'a> Bench<'a> {
    fn new(mut machine: Machine, senders: &[u8], options: Options<'a>) -> Result<Bench<'a>, Error> {
        let taps = Taps::open(&mut machine, options.vcd, None)?;
        let mut tally = Tally::new(senders, options.events)?;
        let Options { engine, warm_up, .. } = options;
        tally.start_at(warm_up);
        let (before, sent) = Default::default();
        Ok(Bench { machine, engine, taps, tally, warm_up, before, sent })
    }

    fn run_slice(&mut self, limit: Time) -> Result<Stop, Error> {
        let now = self.machine.now();
        let stop =
            self.machine.run(slice_end(now, limit.min(now + SLICE), self.warm_up), self.engine);
        if self.machine.now() == self.warm_up {
            self.before = self.machine.nodes[0].buses.each_ref().map(dynabus::Bus::stats);
        }
        self.machine.take_printed();
        let mut events = Vec::new();
        self.taps.drain(&mut self.machine, |bus, happened| events.extend(event(bus, happened)))?;
        events.sort_by_key(|event| event.ended);
        for event in events {
            let to = event.to.expect("the Dynabus has no multicast");
            self.sent[usize::from(event.node)][usize::from(to)] += 1;
            self.tally.add(event)?;
        }
        for (id, cpu) in self.machine.cpus() {
            if let Activity::Failed(failure) = cpu.activity() {
                return Err(Error::Guest(format!("CPU {id} failed: {failure}")));
            }
        }
        Ok(stop)
    }

    /// Each receiver's microcode must have accepted as many packets as the buses say they carried.
    fn check_receivers(&self) -> Result<(), Error> {
        for (id, cpu) in self.machine.cpus() {
            for (sender, sent) in (0..).zip(&self.sent) {
                let sequence =
                    cpu.memory.peek(Space::SystemData, BUS_RECEIVE_TABLE + 4 * sender + 3);
                if sequence != Some(sent[id.cpu] as u16) {
                    return Err(Error::Guest(format!("CPU {id} missed packets from CPU {sender}")));
                }
            }
        }
        Ok(())
    }

    fn finish(
        self,
        name: &str,
        seed: u64,
        shown: fn(&dynabus::Bus) -> bool,
    ) -> Result<Measurement, Error> {
        self.taps.finish()?;
        self.tally.check_warm_up()?;
        let counters = |bus: &dynabus::Bus| {
            let (now, before) = (bus.stats(), &self.before[bus.id as usize]);
            PathCounters {
                path: bus_name(bus.id),
                busy: now.busy - before.busy,
                arbitration: now.arbitration - before.arbitration,
                packets: now.packets - before.packets,
                collisions: 0,
                refusals: Some(now.refusals - before.refusals),
            }
        };
        let buses = self.machine.nodes[0].buses.iter().filter(|bus| shown(bus));
        Ok(self.tally.finish(Bus::Dynabus, name, seed, &buses.map(counters).collect::<Vec<_>>()))
    }
}

fn bus_name(bus: BusId) -> &'static str {
    ["x", "y"][bus as usize]
}

fn event(bus: BusId, event: dynabus::Event) -> Option<Event> {
    let dynabus::Event::Sent { sender, receiver, requested, started, ended, fate, .. } = event
    else {
        return None;
    };
    let outcome = match fate {
        Fate::Delivered => "delivered",
        Fate::Corrupted => "corrupted",
        Fate::Lost => "lost",
    };
    let (path, delivered) = (bus_name(bus), fate == Fate::Delivered);
    Some(Event {
        node: sender,
        to: Some(receiver),
        path,
        requested,
        started,
        ended,
        attempts: 1,
        delivered,
        outcome,
    })
}
