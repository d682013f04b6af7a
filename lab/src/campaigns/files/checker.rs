//! Conducts a trial. When every client has finished it has the volume rebuilt, waits for the shadow
//! set to be at rest, and reads the drives. A client whose CPU comes back later still has its turn,
//! and another rebuild follows.

use std::collections::{BTreeMap, VecDeque};

use rand::Rng;
use t16_debugger::guardian::Notice;
use t16_debugger::syntax::TimedCommand;
use t16_emu::random::Stream;
use t16_emu::{CpuId, Machine, Time};

use super::audit;
use super::ledger::{Entry, Kind, Ledger};
use super::quorum::QuorumWatch;
use crate::campaigns::storage::clients::{self, Clients, TICK};
use crate::campaigns::storage::discs;
use crate::campaigns::{Checker, SLICE, Violation};
use crate::locks::cluster::{self, Bulletin};

/// After the last new work, for the cluster to be whole, the clients to finish and a copy to end.
const PATIENCE: Time = Time::from_ms(180_000);
const INSPECTION_PERIOD: Time = Time::from_ms(500);
/// Added to a client's number, this has its node believe its cache.
const TRUSTING: usize = 256;

pub struct FilesChecker {
    clients: Clients,
    last_work: Time,
    faults: VecDeque<(Time, String)>,
    validates: bool,
    commands: Vec<TimedCommand>,
    ledger: Ledger,
    quorum: QuorumWatch,
    next_inspection: Time,
    /// The client that was asked for a rebuild, unless another has been at work since.
    rebuilder: Option<usize>,
    /// What the last rebuild had to get back.
    stray_pages: u64,
    random: Stream,
}

impl FilesChecker {
    pub fn new(
        machine: &Machine,
        last_work: Time,
        faults: Vec<(Time, String)>,
        validates: bool,
        random: Stream,
    ) -> Self {
        FilesChecker {
            clients: Clients::new(machine),
            last_work,
            faults: faults.into(),
            validates,
            commands: Vec::new(),
            ledger: Ledger::default(),
            quorum: QuorumWatch::new(machine),
            next_inspection: machine.now(),
            rebuilder: None,
            stray_pages: 0,
            random,
        }
    }

    fn hear(&mut self, time: Time, cpu: CpuId, notice: &Notice) -> Result<(), String> {
        if let Some(bulletin) = Bulletin::parse(notice) {
            log::debug!("{time}: node {} {}", cpu.node, bulletin.stage);
            return self.quorum.hear(time, cpu.node, bulletin);
        }
        let Notice::Test { words, .. } = notice else { return clients::check_notice(cpu, notice) };
        let Some(entry) = Entry::parse(words) else { return Ok(()) };
        log::debug!("{time}: {entry:?}");
        // Any other client may fill its node's caches again.
        self.rebuilder = self.rebuilder.filter(|&it| it == entry.client);
        self.clients.hear(entry.client, entry.kind == Kind::Finished)?;
        self.ledger.enter(entry)
    }

    fn give_commands(&mut self, machine: &Machine) {
        let (now, count, last_tick) =
            (machine.now(), self.clients.count(), self.last_work.0 / TICK.0);
        // The rebuilder compares the quotas' counts before and after, so nobody may change them.
        let is_rebuilding = self.rebuilder.is_some() && self.rebuilder == self.clients.busy();
        let due = if is_rebuilding { Vec::new() } else { self.clients.due(machine) };
        for number in due {
            let (cpu, seed) = (self.clients.cpu(number), self.random.random::<u16>());
            let client = if self.validates { number } else { number + TRUSTING };
            let serial = self.ledger.last_serial(number);
            let text =
                format!("start fileload cpu {cpu} {client} {count} {seed} {last_tick} {serial}");
            self.commands.push(clients::command(now, &text));
        }
        while let Some((_, text)) = self.faults.pop_front_if(|it| it.0 <= now) {
            self.commands.push(clients::command(now, &text));
        }
    }

    /// Of a client that has finished, since the CPU of any other may still wait to be loaded.
    fn ask_for_rebuild(&mut self, machine: &Machine) -> Result<(), String> {
        let Some(number) = self.clients.finished() else { return Ok(()) };
        self.rebuilder = Some(number);
        self.stray_pages = audit::stray_pages(machine);
        let text = format!("start fileload cpu {} {number} 0", self.clients.cpu(number));
        self.commands.push(clients::command(machine.now(), &text));
        self.clients.hear(number, false)
    }

    /// Whether the trial is over.
    fn take_stock(&mut self, machine: &Machine) -> Result<bool, String> {
        let now = machine.now();
        self.quorum.catch_up(now)?;
        clients::check_cpus(machine)?;
        if now >= self.next_inspection {
            self.next_inspection = now + INSPECTION_PERIOD;
            audit::check_in_use(machine)?;
        }
        self.give_commands(machine);
        let busy = self.clients.busy();
        if now > self.last_work && busy.is_none() {
            if self.rebuilder.is_none() {
                self.ask_for_rebuild(machine)?;
            } else if discs::are_at_rest(machine) {
                return audit::check_at_rest(machine, &self.ledger).map(|()| true);
            }
        }
        if now < self.last_work + PATIENCE { Ok(false) } else { Err(clients::complaint(busy)) }
    }
}

impl Checker for FilesChecker {
    fn observe(&mut self, machine: &mut Machine) -> Result<bool, Violation> {
        machine.take_printed();
        self.quorum.tap(machine);
        for (time, cpu, notice) in cluster::take_notices(machine) {
            self.hear(time, cpu, &notice).map_err(|cause| Violation { time, cause })?;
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
        let mut tally = self.ledger.refusals.clone();
        tally.insert("clients lost", self.clients.lost);
        tally.insert("losses of quorum", self.quorum.losses);
        tally.insert("pages got back", self.stray_pages);
        tally
    }
}
