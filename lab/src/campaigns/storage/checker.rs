//! Conducts a trial. It keeps a client in every CPU of the computing nodes until each has finished,
//! waits for the shadow set to mend itself, and then reads the drives.

use std::collections::{BTreeMap, VecDeque};

use rand::Rng;
use t16_debugger::guardian::{self, Notice};
use t16_debugger::syntax::TimedCommand;
use t16_emu::random::Stream;
use t16_emu::{Activity, CpuId, Failure, Machine, Time};

use super::discs::{self, Arrivals};
use super::faults::Fault;
use super::ledger::{Entry, FINISHED, Ledger};
use crate::campaigns::{Checker, SLICE, Violation};
use crate::locks::cluster::{self, has_system};

const TICK: Time = Time::from_ms(10);
/// After the last new work, for the cluster to be whole, the clients to finish and a copy to end.
const PATIENCE: Time = Time::from_ms(90_000);

/// An ambush looks this often, and strikes after so long whatever it has seen.
const GLANCE: Time = Time::from_ms(4);
const AMBUSH_LIMIT: Time = Time::from_ms(1_000);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Life {
    Absent,
    Starting,
    /// Its CPU went down before it was heard, and may or may not have lost the order to start it.
    Doubtful,
    Running,
    Finished,
}

struct Client {
    cpu: CpuId,
    life: Life,
    /// Of its node, when it was last looked at.
    loads: u64,
    /// When it is next started, it is to stop writing at this time.
    last_work: Time,
}

pub struct StorageChecker {
    clients: Vec<Client>,
    last_work: Time,
    faults: VecDeque<(Time, Fault)>,
    /// When it began, and the length of its outage.
    ambush: Option<(Time, Time)>,
    commands: Vec<TimedCommand>,
    ledger: Ledger,
    arrivals: Arrivals,
    clients_lost: u64,
    random: Stream,
}

impl StorageChecker {
    pub fn new(
        machine: &Machine,
        last_work: Time,
        faults: Vec<(Time, Fault)>,
        random: Stream,
    ) -> Self {
        let hosts = cluster::computing_nodes(machine);
        let cpus = machine.cpus().map(|it| it.0).filter(|cpu| cpu.node < hosts);
        let client = |cpu: CpuId| Client {
            cpu,
            life: Life::Absent,
            loads: machine.nodes[cpu.node].loads,
            last_work,
        };
        let (ambush, commands, ledger, arrivals, clients_lost) = Default::default();
        let (clients, faults) = (cpus.map(client).collect(), faults.into());
        StorageChecker {
            clients,
            last_work,
            faults,
            ambush,
            commands,
            ledger,
            arrivals,
            clients_lost,
            random,
        }
    }

    fn command(&mut self, now: Time, text: &str) {
        log::debug!("{now}: {text}");
        let text = format!("{now} {text}");
        self.commands
            .push(text.parse().expect("a trial has only commands that the debugger knows"));
    }

    fn hear(&mut self, time: Time, cpu: CpuId, notice: Notice) -> Result<(), String> {
        match notice {
            Notice::Test { words, .. } => {
                let Some(entry) = Entry::parse(&words) else { return Ok(()) };
                log::debug!("{time}: {entry:?}");
                let client =
                    self.clients.get_mut(entry.client).ok_or("a record names no client")?;
                client.life = if entry.kind == FINISHED { Life::Finished } else { Life::Running };
                self.ledger.enter(entry)
            }
            Notice::Ended { trap: Some(trap), .. } => {
                Err(format!("a process in CPU {cpu} failed: {trap}"))
            }
            Notice::Refused(error) => {
                Err(format!("blkload did not start: {}", guardian::refusal(error)))
            }
            _ => Ok(()),
        }
    }

    fn tend_clients(&mut self, machine: &Machine) {
        let count = self.clients.len();
        for number in 0..count {
            let client = &mut self.clients[number];
            let (cpu, loads) = (client.cpu, machine.nodes[client.cpu.node].loads);
            let is_lost =
                std::mem::replace(&mut client.loads, loads) != loads || !has_system(machine, cpu);
            match (client.life, is_lost) {
                (Life::Starting, true) => client.life = Life::Doubtful,
                (Life::Running, true) => {
                    client.life = Life::Absent;
                    self.clients_lost += 1;
                }
                (Life::Absent, false) => {
                    client.life = Life::Starting;
                    let last_tick = client.last_work.0 / TICK.0;
                    let (seed, serial) =
                        (self.random.random::<u16>(), self.ledger.last_serial(number));
                    let orders = format!("{number} {count} {seed} {last_tick} {serial}");
                    self.command(machine.now(), &format!("start blkload cpu {cpu} {orders}"));
                }
                _ => {}
            }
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
        self.clients[writer].last_work = now;
        self.ambush = None;
        for node in [discs::server(machine), self.clients[writer].cpu.node] {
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
        for (id, cpu) in machine.cpus() {
            if cpu.is_stopped() && cpu.activity() != Activity::Failed(Failure::Injected) {
                return Err(format!(
                    "CPU {id} halted, with %{:o} in its switches",
                    cpu.registers.switches
                ));
            }
        }
        self.tend_clients(machine);
        self.do_harm(machine);
        let is_busy = |it: &Client| matches!(it.life, Life::Starting | Life::Running);
        let busy = self.clients.iter().position(is_busy);
        let is_calm = now > self.last_work && self.faults.is_empty();
        if is_calm && busy.is_none() && discs::are_at_rest(machine) {
            return discs::audit(machine, &self.ledger).map(|()| true);
        } else if now < self.last_work + PATIENCE {
            return Ok(false);
        }
        Err(busy.map_or("the members are still not both up and equal".into(), |client| {
            format!("client {client} is still waiting")
        }))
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
        [("blocks copied", self.arrivals.copied_blocks), ("clients lost", self.clients_lost)].into()
    }
}
