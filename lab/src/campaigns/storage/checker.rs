//! Conducts a trial. It keeps a client in every CPU of the computing nodes until each has finished,
//! waits for the shadow set to mend itself, and then reads the drives.

use std::collections::{BTreeMap, VecDeque};

use rand::Rng;
use t16_debugger::guardian::Notice;
use t16_debugger::syntax::TimedCommand;
use t16_emu::random::Stream;
use t16_emu::{CpuId, Machine, Time};

use super::clients::{self, Clients, TICK};
use super::discs::{self, Arrivals};
use super::faults::Fault;
use super::ledger::{Entry, FINISHED, Ledger};
use crate::campaigns::{Checker, SLICE, Violation};
use crate::locks::cluster;

/// After the last new work, for the cluster to be whole, the clients to finish and a copy to end.
const PATIENCE: Time = Time::from_ms(90_000);

/// An ambush looks this often, and strikes after so long whatever it has seen.
const GLANCE: Time = Time::from_ms(4);
const AMBUSH_LIMIT: Time = Time::from_ms(1_000);

pub struct StorageChecker {
    clients: Clients,
    /// When each is next started, it is to stop writing at this time.
    last_works: Vec<Time>,
    last_work: Time,
    faults: VecDeque<(Time, Fault)>,
    /// When it began, and the length of its outage.
    ambush: Option<(Time, Time)>,
    commands: Vec<TimedCommand>,
    ledger: Ledger,
    arrivals: Arrivals,
    random: Stream,
}

impl StorageChecker {
    pub fn new(
        machine: &Machine,
        last_work: Time,
        faults: Vec<(Time, Fault)>,
        random: Stream,
    ) -> Self {
        let (ambush, commands, ledger, arrivals) = Default::default();
        let (clients, faults) = (Clients::new(machine), faults.into());
        StorageChecker {
            last_works: vec![last_work; clients.count()],
            clients,
            last_work,
            faults,
            ambush,
            commands,
            ledger,
            arrivals,
            random,
        }
    }

    fn command(&mut self, now: Time, text: &str) {
        self.commands.push(clients::command(now, text));
    }

    fn hear(&mut self, time: Time, cpu: CpuId, notice: Notice) -> Result<(), String> {
        let Notice::Test { words, .. } = &notice else {
            return clients::check_notice(cpu, &notice);
        };
        let Some(entry) = Entry::parse(words) else { return Ok(()) };
        log::debug!("{time}: {entry:?}");
        self.clients.hear(entry.client, entry.kind == FINISHED)?;
        self.ledger.enter(entry)
    }

    fn tend_clients(&mut self, machine: &Machine) {
        for number in self.clients.due(machine) {
            let (cpu, count) = (self.clients.cpu(number), self.clients.count());
            let last_tick = self.last_works[number].0 / TICK.0;
            let (seed, serial) = (self.random.random::<u16>(), self.ledger.last_serial(number));
            let orders = format!("{number} {count} {seed} {last_tick} {serial}");
            self.command(machine.now(), &format!("start blkload cpu {cpu} {orders}"));
        }
    }

    fn do_harm(&mut self, machine: &Machine) {
        let now = machine.now();
        while let Some((_, fault)) = self.faults.pop_front_if(|it| it.0 <= now) {
            match fault {
                Fault::Command(text) => self.command(now, &text),
                Fault::Ambush(outage) => self.ambush = Some((now, outage)),
            }
        }
        let Some((since, outage)) = self.ambush else { return };
        let writer = discs::difference(machine).and_then(|block| self.ledger.writer_of(block));
        let Some(writer) = writer.or((now > since + AMBUSH_LIMIT).then_some(0)) else { return };
        // It writes no more, or it would soon cover what it left half done.
        self.last_works[writer] = now;
        self.ambush = None;
        for node in [discs::server(machine), self.clients.cpu(writer).node] {
            self.command(now, &format!("fail node {node}"));
            let place = self.faults.partition_point(|it| it.0 <= now + outage);
            self.faults
                .insert(place, (now + outage, Fault::Command(format!("repair node {node}"))));
        }
    }

    /// Whether the trial is over.
    fn take_stock(&mut self, machine: &mut Machine) -> Result<bool, String> {
        let now = machine.now();
        self.arrivals.follow(machine, &self.ledger)?;
        clients::check_cpus(machine)?;
        self.tend_clients(machine);
        self.do_harm(machine);
        let busy = self.clients.busy();
        let is_calm = now > self.last_work && self.faults.is_empty();
        if is_calm && busy.is_none() && discs::are_at_rest(machine) {
            return discs::audit(machine, &self.ledger).map(|()| true);
        } else if now < self.last_work + PATIENCE {
            return Ok(false);
        }
        Err(clients::complaint(busy))
    }
}

impl Checker for StorageChecker {
    fn observe(&mut self, machine: &mut Machine) -> Result<bool, Violation> {
        machine.take_printed();
        for (time, cpu, notice) in cluster::take_notices(machine) {
            self.hear(time, cpu, notice).map_err(|cause| Violation { time, cause })?;
        }
        self.take_stock(machine).map_err(|cause| Violation { time: machine.now(), cause })
    }

    fn next_look(&self, now: Time) -> Time {
        let step = if self.ambush.is_some() { GLANCE } else { SLICE };
        self.faults.front().map_or(Time::NEVER, |it| it.0).min(now + step)
    }

    fn take_commands(&mut self) -> Vec<TimedCommand> {
        std::mem::take(&mut self.commands)
    }

    fn operations(&self) -> u64 {
        self.ledger.operations
    }

    fn tally(&self) -> BTreeMap<&'static str, u64> {
        [("blocks copied", self.arrivals.copied_blocks), ("clients lost", self.clients.lost)].into()
    }
}
