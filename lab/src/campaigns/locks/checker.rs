//! Conducts a trial: faults while the workers work, then a cluster that must become whole again by
//! itself, then workers that must all finish, and last an audit. The history is judged at the end.

use std::collections::{BTreeMap, BTreeSet};

use t16_debugger::guardian::{Notice, Trap};
use t16_debugger::syntax::TimedCommand;
use t16_emu::{Activity, CpuId, Failure, Machine, Time};

use super::crew::{AFTERLIFE, Crew, Role};
use super::quorum::Roll;
use super::saboteur::Saboteur;
use super::{faults, history, rules};
use crate::campaigns::{Checker, SLICE, Violation};
use crate::locks::Status;
use crate::locks::cluster::{self, Bulletin, Reboots, Stage, has_system};

/// After the last repair, for every node to be a member again; and then for each later phase.
const PATIENCE: Time = Time::from_ms(120_000);
/// A node that has been cut off may take this long to find out.
const CALM: Time = Time::from_ms(1_000);
/// After a cold load, a node loads its other CPUs itself within this time.
const OPERATOR_DELAY: Time = Time::from_ms(4_000);
/// Workers are hired from this long before a fault or a repair, and for as long after a bulletin.
const EXCITEMENT: Time = Time::from_ms(600);
/// The halts of guest-os/kernel/halts.tal that follow when CPUs have not heard each other.
const DECLARED_DOWN: [u16; 2] = [0o101, 0o102];
/// The traps of a program that has gone wrong.
const CRASHES: std::ops::RangeInclusive<i16> = 0..=3;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Faults,
    Finishing,
    Audit,
}

pub struct LockChecker {
    crew: Crew,
    saboteur: Saboteur,
    roll: Roll,
    reboots: Reboots,
    phase: Phase,
    /// When the phase began, or the last fault or repair was.
    since: Time,
    /// When the cluster was last seen short of a member, or had a fault.
    troubled: Time,
    last_bulletin: Time,
    /// When each CPU that waits to be loaded is next to be.
    unloaded: BTreeMap<CpuId, Time>,
    commands: Vec<TimedCommand>,
    transitions: BTreeSet<(u16, u16)>,
    /// A fault may have parted the CPUs of a node, so that some must halt.
    may_halt: bool,
    tally: BTreeMap<&'static str, u64>,
}

impl LockChecker {
    pub fn new(now: Time, nodes: usize, crew: Crew, saboteur: Saboteur) -> LockChecker {
        LockChecker {
            crew,
            saboteur,
            roll: Roll::new(nodes),
            reboots: Reboots::default(),
            phase: Phase::Faults,
            since: now,
            troubled: Time::ZERO,
            last_bulletin: Time::ZERO,
            unloaded: BTreeMap::new(),
            commands: Vec::new(),
            transitions: BTreeSet::new(),
            may_halt: false,
            tally: BTreeMap::new(),
        }
    }

    fn command(&mut self, now: Time, text: &str) {
        log::debug!("{now}: {text}");
        let text = format!("{now} {text}");
        self.commands.push(text.parse().unwrap_or_else(|cause| panic!("`{text}`: {cause}")));
    }

    fn count(&mut self, key: &'static str) {
        *self.tally.entry(key).or_default() += 1;
    }

    fn hear(&mut self, now: Time, time: Time, cpu: CpuId, notice: Notice) -> Result<(), String> {
        if let Some(bulletin @ Bulletin { stage, transition, members }) = Bulletin::parse(&notice) {
            log::debug!("{time}: CPU {cpu}, transition {transition} of {members}: {stage}");
            if stage == Stage::Committed
                && self.transitions.insert((transition, members.0))
                && self.roll.is_rebuilding()
            {
                self.count("abandoned rebuilds");
            }
            self.roll.follow(time, cpu, bulletin);
            self.last_bulletin = time;
            self.saboteur.see(now, stage);
            self.crew.ledger.upsets.push(time..=time);
            return Ok(());
        }
        match notice {
            Notice::Test { pid, words } => history::parse(&words)
                .map_or(Ok(()), |(worker, step)| self.crew.follow(time, pid, worker, step)),
            Notice::Ended { trap: Some(trap @ Trap(number)), .. }
            | Notice::CopyEnded { trap: Some(trap @ Trap(number)) }
                if CRASHES.contains(&number) =>
            {
                Err(format!("a process in CPU {cpu} failed: {trap}"))
            }
            Notice::Ended { id, .. } => {
                self.crew.end(time, cpu, id.0[3]);
                Ok(())
            }
            Notice::Refused(error) => {
                Err(format!("CPU {cpu} refused a worker, with error {error}"))
            }
            Notice::CopyEnded { .. } => Ok(()),
        }
    }

    fn inspect_cpus(&mut self, machine: &Machine) -> Result<(), String> {
        let now = machine.now();
        for (id, cpu) in machine.cpus() {
            let manager = self.roll.nodes.get(id.node).and_then(|node| node.manager);
            if manager == Some(id) && !has_system(machine, id) {
                self.roll.lose(id.node);
            }
            if cpu.activity() == Activity::PoweredOff {
                self.crew.unpowered.insert(id, now);
            }
            let switches = cpu.registers.switches;
            if cpu.is_stopped() && cpu.activity() != Activity::Failed(Failure::Injected) {
                if !self.may_halt || !DECLARED_DOWN.contains(&switches) {
                    return Err(format!(
                        "CPU {id} stopped by itself, with %{switches:o} in its switches"
                    ));
                }
                self.command(now, &format!("repair cpu {id}"));
            }
            if !cpu.awaits_load() {
                self.unloaded.remove(&id);
            } else if now >= *self.unloaded.entry(id).or_insert(now + OPERATOR_DELAY)
                && let Some(from) = loader(machine, id.node, manager)
            {
                self.unloaded.insert(id, now + OPERATOR_DELAY);
                self.command(now, &Crew::reload(from, id.cpu));
            }
        }
        let rebooted = self.reboots.take(machine);
        self.crew.lose(now, |cpu| rebooted.contains(&cpu.node) || !has_system(machine, cpu));
        self.roll.check(now, |id| machine.cpu(id).is_none_or(|cpu| !cpu.is_alive()));
        Ok(())
    }

    fn sabotage(&mut self, machine: &Machine) {
        let now = machine.now();
        if !self.roll.is_whole() {
            self.troubled = now;
        }
        for (command, kind) in self.saboteur.take_due(now, now >= self.troubled + CALM) {
            let during = kind.filter(|_| self.roll.is_rebuilding()).map(|_| "during a rebuild");
            kind.into_iter().chain(during).for_each(|key| self.count(key));
            if kind.is_some_and(|kind| faults::PARTING.contains(&kind)) {
                self.may_halt = true;
                // A worker's locks go when its CPU is declared down, which the host does not see.
                self.crew.ledger.upsets.push(now..=now + AFTERLIFE);
            }
            (self.since, self.troubled) = (now, now);
            self.command(now, &command);
        }
    }

    /// Whether the trial is over.
    fn advance(&mut self, machine: &Machine) -> Result<bool, String> {
        let now = machine.now();
        let is_whole = now >= self.troubled + CALM;
        match self.phase {
            Phase::Faults if self.saboteur.is_done() && is_whole => {
                (self.phase, self.since) = (Phase::Finishing, now);
            }
            Phase::Faults if self.commands.is_empty() => {
                let nodes = &self.roll.nodes;
                let is_up =
                    |cpu: CpuId| nodes[cpu.node].manager.is_some() && has_system(machine, cpu);
                let is_eventful = now < self.last_bulletin + EXCITEMENT
                    || now + EXCITEMENT > self.saboteur.next_command();
                self.crew
                    .fill_seats(is_eventful, is_up)
                    .iter()
                    .for_each(|command| self.command(now, command));
            }
            Phase::Finishing if self.crew.is_at_rest() && is_whole => {
                (self.phase, self.since) = (Phase::Audit, now);
                let cpu = self.roll.nodes[0].manager.unwrap_or_default();
                let (_, command) = self.crew.hire(cpu, Role::Auditor);
                self.command(now, &command);
            }
            Phase::Audit if self.crew.living().next().is_none() && is_whole => return Ok(true),
            _ => {}
        }
        if now < self.since + PATIENCE || !self.saboteur.is_idle() {
            return Ok(false);
        } else if is_whole {
            return Err(self.crew.complaints());
        }
        let nodes = self.roll.nodes.iter().enumerate();
        let standings: Vec<String> =
            nodes.map(|(at, it)| format!("node {at} {}", it.standing)).collect();
        Err(format!(
            "the cluster is not whole {PATIENCE} after the last repair: {}",
            standings.join("; ")
        ))
    }

    fn look(&mut self, machine: &mut Machine) -> Result<bool, Violation> {
        let now = machine.now();
        for (time, cpu, notice) in cluster::take_notices(machine) {
            self.hear(now, time, cpu, notice).map_err(|cause| Violation { time, cause })?;
        }
        let over = self.inspect_cpus(machine).and_then(|()| {
            self.sabotage(machine);
            self.advance(machine)
        });
        over.map_err(|cause| Violation { time: now, cause })
    }
}

impl Checker for LockChecker {
    fn observe(&mut self, machine: &mut Machine) -> Result<bool, Violation> {
        let over = self.look(machine);
        if over == Ok(false) {
            return over;
        }
        let mut found = rules::judge(&self.crew.ledger);
        found.extend(over.err().into_iter().chain(self.roll.violation.take()));
        found.sort_by_key(|violation| violation.time);
        let both = |first: Violation, Violation { time, cause }| Violation {
            cause: format!("{}; and at {time}, {cause}", first.cause),
            ..first
        };
        found.into_iter().reduce(both).map_or(Ok(true), Err)
    }

    fn next_look(&self, now: Time) -> Time {
        self.saboteur.next_look(now).min(now + SLICE)
    }

    fn take_commands(&mut self) -> Vec<TimedCommand> {
        std::mem::take(&mut self.commands)
    }

    fn operations(&self) -> u64 {
        self.crew.ledger.requests.len() as u64
    }

    fn tally(&self) -> BTreeMap<&'static str, u64> {
        let ended = |status| {
            let requests = self.crew.ledger.requests.iter();
            requests.filter(|it| it.ended.is_some_and(|(_, it)| it == status)).count() as u64
        };
        let mut tally = self.tally.clone();
        tally.extend([
            ("transitions", self.transitions.len() as u64),
            ("victims", ended(Status::DEADLOCK)),
            ("invalid values", ended(Status::VALNOTVALID)),
        ]);
        tally
    }
}

/// The CPU in which the operator gives a RELOAD. A node may have no manager until that is done.
fn loader(machine: &Machine, node: usize, manager: Option<CpuId>) -> Option<CpuId> {
    let others = (0..machine.nodes[node].cpus.len()).map(|cpu| CpuId { node, cpu });
    manager.into_iter().chain(others).find(|&cpu| has_system(machine, cpu))
}
