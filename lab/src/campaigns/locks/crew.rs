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
/// Once power is back, the kernel finishes a record that it had begun within this time.
const RECORD_TIME: Time = Time::from_us(200);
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
    /// When each CPU was last seen without power.
    pub unpowered: BTreeMap<CpuId, Time>,
    /// Records that a power failure held up. They tell of the time before it, and count only if their
    /// worker runs again: one that has lost its locks must not.
    held_up: BTreeMap<WorkerId, (Time, Step)>,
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
            unpowered: BTreeMap::new(),
            held_up: BTreeMap::new(),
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
        let unpowered = self.unpowered.remove(&worker.cpu);
        log::debug!("{time}: {} {step}", self.ledger.name(id));
        if let Some((time, step)) = self.held_up.remove(&id) {
            self.ledger.enter(time, id, step)?;
        }
        if unpowered.is_some_and(|until| time < until + RECORD_TIME) {
            self.held_up.insert(id, (time, step));
            return Ok(());
        }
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

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;
    use crate::campaigns::locks::rules;
    use crate::locks::{Mode, Status};

    #[test]
    fn a_record_that_power_held_up_counts_only_if_its_worker_runs_again() {
        let mut crew = Crew {
            ledger: Ledger::default(),
            seats: Vec::new(),
            by_pid: BTreeMap::new(),
            unpowered: BTreeMap::new(),
            held_up: BTreeMap::new(),
            salt: 0,
            caution: 0,
            random: ChaCha8Rng::seed_from_u64(0),
        };
        let cpus = [0, 1].map(|node| CpuId { node, cpu: 0 });
        let workers = cpus.map(|cpu| crew.hire(cpu, Role::Worker).0);
        for (second, id) in (1..).zip(workers) {
            let asking = Step::Asking { resource: 0, mode: Mode::EX, no_queue: false, write: None };
            for step in [asking, Step::Completed { status: Status::NORMAL, read: None }] {
                crew.follow(Time::from_ms(1000 * second), 0, id, step).unwrap();
            }
        }
        let back = Time::from_ms(3000);
        crew.unpowered.insert(cpus[0], back);
        crew.follow(back + Time::from_us(70), 0, workers[0], Step::Alive).unwrap();
        assert!(rules::judge(&crew.ledger).is_empty());
        crew.follow(back + Time::from_us(150), 0, workers[0], Step::Alive).unwrap();
        assert!(rules::judge(&crew.ledger)[0].cause.contains("held EX"));
    }
}
