//! Keeps a client of `$SHARE` in every CPU of the computing nodes, until each has finished.

use t16_debugger::guardian::{self, Notice};
use t16_emu::{Activity, CpuId, Failure, Machine, Time};

use crate::locks::cluster::{self, has_system};

/// A client is told in these when to stop.
pub const TICK: Time = Time::from_ms(10);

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

pub struct Clients {
    all: Vec<Client>,
    pub lost: u64,
}

impl Clients {
    pub fn new(machine: &Machine) -> Clients {
        let hosts = cluster::computing_nodes(machine);
        let cpus = machine.cpus().map(|it| it.0).filter(|cpu| cpu.node < hosts);
        let client =
            |cpu: CpuId| Client { cpu, life: Life::Absent, loads: machine.nodes[cpu.node].loads };
        Clients { all: cpus.map(client).collect(), lost: 0 }
    }

    pub fn count(&self) -> usize {
        self.all.len()
    }

    pub fn cpu(&self, number: usize) -> CpuId {
        self.all[number].cpu
    }

    pub fn hear(&mut self, number: usize, has_finished: bool) -> Result<(), String> {
        let client = self.all.get_mut(number).ok_or("a record names no client")?;
        client.life = if has_finished { Life::Finished } else { Life::Running };
        Ok(())
    }

    /// Those that the caller is to start now.
    pub fn due(&mut self, machine: &Machine) -> Vec<usize> {
        let mut due = Vec::new();
        for (number, client) in self.all.iter_mut().enumerate() {
            let loads = machine.nodes[client.cpu.node].loads;
            let is_lost = std::mem::replace(&mut client.loads, loads) != loads
                || !has_system(machine, client.cpu);
            match (client.life, is_lost) {
                (Life::Starting, true) => client.life = Life::Doubtful,
                (Life::Running, true) => {
                    client.life = Life::Absent;
                    self.lost += 1;
                }
                (Life::Absent, false) => {
                    client.life = Life::Starting;
                    due.push(number);
                }
                _ => {}
            }
        }
        due
    }

    /// The first that has yet to finish.
    pub fn busy(&self) -> Option<usize> {
        self.all.iter().position(|it| matches!(it.life, Life::Starting | Life::Running))
    }

    /// The first that has finished.
    pub fn finished(&self) -> Option<usize> {
        self.all.iter().position(|it| it.life == Life::Finished)
    }
}

/// No process may fail, or fail to start.
pub fn check_notice(cpu: CpuId, notice: &Notice) -> Result<(), String> {
    match *notice {
        Notice::Ended { trap: Some(ref trap), .. } => {
            Err(format!("a process in CPU {cpu} failed: {trap}"))
        }
        Notice::Refused(error) => {
            Err(format!("a client did not start: {}", guardian::refusal(error)))
        }
        _ => Ok(()),
    }
}

pub fn check_cpus(machine: &Machine) -> Result<(), String> {
    let halted = machine
        .cpus()
        .find(|(_, cpu)| cpu.is_stopped() && cpu.activity() != Activity::Failed(Failure::Injected));
    halted.map_or(Ok(()), |(id, cpu)| {
        Err(format!("CPU {id} halted, with %{:o} in its switches", cpu.registers.switches))
    })
}

pub fn command(now: Time, text: &str) -> t16_debugger::syntax::TimedCommand {
    log::debug!("{now}: {text}");
    format!("{now} {text}").parse().expect("a trial has only commands that the debugger knows")
}

/// Why a trial has not ended in time.
pub fn complaint(busy: Option<usize>) -> String {
    busy.map_or("the members are still not both up and equal".into(), |client| {
        format!("client {client} is still waiting")
    })
}
