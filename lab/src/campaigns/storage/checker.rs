//! Conducts a trial. It keeps a client in every CPU of the computing nodes until each has finished,
//! waits for the shadow set to mend itself, and then reads the drives.

use std::collections::{BTreeMap, VecDeque};

use rand::Rng;
use t16_debugger::guardian::{self, Notice};
use t16_debugger::syntax::TimedCommand;
use t16_emu::random::Stream;
use t16_emu::{Activity, CpuId, Failure, Machine, Time};

use super::discs::{self, Arrivals};
use super::ledger::{Entry, FINISHED, Ledger};
use crate::campaigns::{Checker, SLICE, Violation};
use crate::locks::cluster::{self, has_system};

const TICK: Time = Time::from_ms(10);
/// After the last new work, for the cluster to be whole, the clients to finish and a copy to end.
const PATIENCE: Time = Time::from_ms(90_000);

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
}

pub struct StorageChecker {
    clients: Vec<Client>,
    last_work: Time,
    faults: VecDeque<(Time, String)>,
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
        faults: Vec<(Time, String)>,
        random: Stream,
    ) -> Self {
        let hosts = cluster::computing_nodes(machine);
        let cpus = machine.cpus().map(|it| it.0).filter(|cpu| cpu.node < hosts);
        let client =
            |cpu: CpuId| Client { cpu, life: Life::Absent, loads: machine.nodes[cpu.node].loads };
        let (commands, ledger, arrivals, clients_lost) = Default::default();
        let (clients, faults) = (cpus.map(client).collect(), faults.into());
        StorageChecker {
            clients,
            last_work,
            faults,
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
        let (count, last_tick) = (self.clients.len(), self.last_work.0 / TICK.0);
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
                    let (seed, serial) =
                        (self.random.random::<u16>(), self.ledger.last_serial(number));
                    let orders = format!("{number} {count} {seed} {last_tick} {serial}");
                    self.command(machine.now(), &format!("start blkload cpu {cpu} {orders}"));
                }
                _ => {}
            }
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
        while let Some((_, fault)) = self.faults.pop_front_if(|it| it.0 <= now) {
            self.command(now, &fault);
        }
        let is_busy = |it: &Client| matches!(it.life, Life::Starting | Life::Running);
        let busy = self.clients.iter().position(is_busy);
        if now > self.last_work && busy.is_none() && discs::are_at_rest(machine) {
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
        self.faults.front().map_or(Time::NEVER, |it| it.0).min(now + SLICE)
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
