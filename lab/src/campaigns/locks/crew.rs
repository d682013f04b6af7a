//! The workers. Each lives for some dozens of calls, and the host fills its seat when it has gone.

use std::collections::BTreeMap;

use rand::Rng;
use rand_chacha::ChaCha8Rng;
use t16_emu::{CpuId, Time};

use super::faults::Shape;
use super::ledger::{Ledger, Step, WorkerId};

/// What guest-os/programs/lockload.tal can be told to be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Worker,
    /// Takes every resource in EX, and so finds any lock that has been left behind.
    Auditor,
    /// A slow worker.
    Idler,
}

/// How long locks may outlive their CPU: a node takes 3.5 s to notice that one is dead.
pub const AFTERLIFE: Time = Time::from_ms(5_000);
const RELOADER_ROLE: u16 = 3;
/// The first seats are theirs.
const IDLERS: usize = 3;
/// Of the requests that a worker could make while it holds other locks, it makes one in so many.
/// Only those can deadlock.
const CAUTIONS: [u16; 4] = [2, 5, 20, 1000];

pub struct Crew {
    pub ledger: Ledger,
    seats: Vec<(CpuId, Option<WorkerId>)>,
    by_pid: BTreeMap<(CpuId, u16), WorkerId>,
    /// Makes the resources' names, and so their directory nodes, differ among seeds.
    salt: u16,
    caution: u16,
    random: ChaCha8Rng,
}

impl Crew {
    pub fn new(shape: &Shape, mut random: ChaCha8Rng) -> Crew {
        let first = random.random_range(0..shape.nodes);
        let nodes = (0..shape.nodes).cycle().skip(first).take(IDLERS + random.random_range(4..=6));
        let seats =
            nodes.map(|node| (CpuId { node, cpu: random.random_range(0..shape.cpus) }, None));
        Crew {
            seats: seats.collect(),
            ledger: Ledger::default(),
            by_pid: BTreeMap::new(),
            salt: random.random(),
            caution: CAUTIONS[random.random_range(0..CAUTIONS.len())],
            random,
        }
    }

    /// The command that starts a new worker.
    pub fn hire(&mut self, cpu: CpuId, role: Role) -> (WorkerId, String) {
        let (id, seed) = (self.ledger.hire(cpu), self.random.random::<u16>());
        let (role, salt, caution) = (role as u16, self.salt, self.caution);
        (id, format!("start lockload cpu {cpu} {role} {id} {seed} {salt} {caution}"))
    }

    /// The command that has one CPU load another, as an operator would after its repair.
    pub fn reload(from: CpuId, cpu: usize) -> String {
        format!("start lockload cpu {from} {RELOADER_ROLE} {cpu}")
    }

    /// Calls cost host time, so all but the idlers are hired only when something is happening.
    pub fn fill_seats(&mut self, is_eventful: bool, is_up: impl Fn(CpuId) -> bool) -> Vec<String> {
        let mut commands = Vec::new();
        for at in 0..if is_eventful { self.seats.len() } else { IDLERS } {
            let (cpu, sitter) = self.seats[at];
            if sitter.is_none_or(|id| self.ledger.workers[&id].gone.is_some()) && is_up(cpu) {
                let (id, command) =
                    self.hire(cpu, if at < IDLERS { Role::Idler } else { Role::Worker });
                self.seats[at].1 = Some(id);
                commands.push(command);
            }
        }
        commands
    }

    pub fn follow(&mut self, time: Time, pid: u16, id: WorkerId, step: Step) -> Result<(), String> {
        let worker = self.ledger.workers.get_mut(&id).ok_or(format!("there is no worker {id}"))?;
        if worker.last_step.is_none() {
            // The order to start it may have outlasted a restart of its CPU.
            worker.gone = None;
            self.by_pid.insert((worker.cpu, pid), id);
        }
        log::debug!("{time}: {} {step}", self.ledger.name(id));
        self.ledger.enter(time, id, step)
    }

    pub fn end(&mut self, time: Time, cpu: CpuId, pid: u16) {
        if let Some(id) = self.by_pid.remove(&(cpu, pid)) {
            log::debug!("{time}: {} has ended", self.ledger.name(id));
            self.ledger.bury(id, time, Time::ZERO);
        }
    }

    pub fn lose(&mut self, time: Time, is_lost: impl Fn(CpuId) -> bool) {
        let lost: Vec<WorkerId> =
            self.living().filter(|id| is_lost(self.ledger.workers[id].cpu)).collect();
        lost.into_iter().for_each(|id| self.ledger.bury(id, time, AFTERLIFE));
        self.by_pid.retain(|&(cpu, _), _| !is_lost(cpu));
    }

    pub fn living(&self) -> impl Iterator<Item = WorkerId> {
        self.ledger.workers.iter().filter(|(_, it)| it.gone.is_none()).map(|(&id, _)| id)
    }

    pub fn is_at_rest(&self) -> bool {
        self.living().all(|id| self.ledger.workers[&id].last_step == Some(Step::Camping))
    }

    /// What those that have not finished are waiting for, the oldest request first.
    pub fn complaints(&self) -> String {
        let mut stuck: Vec<_> =
            self.living().map(|id| (self.ledger.workers[&id].request, id)).collect();
        stuck.sort_by_key(|&(request, _)| request.unwrap_or(usize::MAX));
        let complaint = |(request, id): (Option<usize>, WorkerId)| match request {
            Some(at) => {
                format!("{} has had no answer", self.ledger.describe(&self.ledger.requests[at]))
            }
            None => match self.ledger.workers[&id].last_step {
                Some(step) => {
                    format!("the last record of {} is that it {step}", self.ledger.name(id))
                }
                None => format!("{} has not started", self.ledger.name(id)),
            },
        };
        stuck.into_iter().take(3).map(complaint).collect::<Vec<_>>().join("; ")
    }
}
