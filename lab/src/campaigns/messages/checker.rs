//! Judges a trial as a whole: the ledger's rules, which CPUs may stop, how soon a dead CPU is
//! noticed, that all work ends, and that the kernel gets back all that it lent.

use t16_debugger::guardian::{self, Notice};
use t16_emu::{Activity, Cpu, Failure, Machine, Time};
use t16_isa::debug_info::Location;
use t16_isa::{Image, Space};

use super::faults::Schedule;
use super::history::{Entry, Member, WATCHER};
use super::ledger::{Doubt, Ledger};
use crate::Error;
use crate::campaigns::{Checker, Violation};

const NOTICE_LIMIT: Time = Time::from_ms(4_000);
/// System globals that must come back to what they were before the workload.
const COUNTERS: [&str; 2] = ["lcbs^in^use", "pool^words^in^use"];
/// Why a CPU may halt, if the faults could make others take it for dead.
const HALTS_OF_THE_UNHEARD: [&str; 2] = ["halt^declared^down", "halt^lost^partition"];

struct Counter {
    name: &'static str,
    address: u16,
    /// In each CPU.
    at_rest: Vec<Option<u16>>,
}

/// A watcher that has yet to hear of a death.
struct Awaited {
    watcher: usize,
    dead: usize,
    since: Time,
}

pub struct MessageChecker {
    ledger: Ledger,
    may_silence_a_cpu: bool,
    outage: Option<(Time, Time)>,
    deadline: Time,
    counters: Vec<Counter>,
    stopped: Vec<bool>,
    doubts: Vec<(Time, Doubt)>,
    awaited: Vec<Awaited>,
}

impl MessageChecker {
    /// `machine` is at rest. All work must be done by `deadline`.
    pub fn new(
        machine: &Machine,
        schedule: &Schedule,
        deadline: Time,
    ) -> Result<MessageChecker, Error> {
        let counter = |name| {
            let Some(Location::Fixed(Space::SystemData, address)) =
                machine.image().debug.global(name).map(|it| it.location)
            else {
                return Err(Error::Guest(format!("the system has no global `{name}`")));
            };
            let at_rest =
                machine.cpus().map(|(_, cpu)| cpu.memory.peek(Space::SystemData, address));
            Ok(Counter { name, address, at_rest: at_rest.collect() })
        };
        Ok(MessageChecker {
            ledger: Ledger::default(),
            may_silence_a_cpu: schedule.may_silence_a_cpu,
            outage: schedule.outage,
            deadline,
            counters: COUNTERS.into_iter().map(counter).collect::<Result<_, _>>()?,
            stopped: vec![false; machine.cpus().count()],
            doubts: Vec::new(),
            awaited: Vec::new(),
        })
    }

    fn take_notice(
        &mut self,
        time: Time,
        cpu: usize,
        notice: Option<Notice>,
    ) -> Result<(), String> {
        let entry = match notice {
            Some(Notice::Ended { trap: None, .. } | Notice::CopyEnded { .. }) => return Ok(()),
            Some(Notice::Ended { trap: Some(trap), .. }) => {
                return Err(format!("a process in CPU {cpu} failed: {trap}"));
            }
            Some(Notice::Refused(error)) => {
                return Err(format!("msgload did not start: {}", guardian::refusal(error)));
            }
            Some(Notice::Test { words, .. }) => Entry::parse(&words),
            None => None,
        };
        let entry = entry.ok_or_else(|| format!("CPU {cpu} wrote a record that makes no sense"))?;
        log::debug!("{time} CPU {cpu}: {entry:?}");
        if let Entry::SawCpuDown(dead) = entry {
            let answered = |it: &Awaited| {
                (it.watcher, it.dead) == (cpu, dead.into()) && time <= it.since + NOTICE_LIMIT
            };
            self.awaited.retain(|awaited| !answered(awaited));
        }
        match self.ledger.add(cpu, entry)? {
            Some(doubt) if !self.may_silence_a_cpu => return Err(doubt.cause),
            doubt => self.doubts.extend(doubt.map(|doubt| (time, doubt))),
        }
        Ok(())
    }

    fn cpu_stopped(&mut self, cpu: &Cpu, image: &Image, now: Time) -> Result<(), String> {
        let number = usize::from(cpu.number);
        match cpu.activity() {
            Activity::Failed(Failure::Injected) => self.await_news_of(number, now),
            Activity::Failed(Failure::Frozen) => {
                let code = i64::from(cpu.registers.switches);
                let mut halts =
                    image.debug.constants.iter().filter(|it| it.name.starts_with("halt^"));
                let name =
                    halts.find(|it| it.value == code).map_or("an unknown code", |it| &it.name);
                if !(self.may_silence_a_cpu && HALTS_OF_THE_UNHEARD.contains(&name)) {
                    return Err(format!("CPU {number} halted with {name}"));
                }
            }
            Activity::Failed(failure) => return Err(format!("CPU {number} failed: {failure}")),
            _ => return Err(format!("CPU {number} halted")),
        }
        self.ledger.cpu_stopped(number);
        self.doubts.retain(|(_, doubt)| !doubt.cpus.contains(&number));
        self.awaited.retain(|awaited| awaited.watcher != number);
        Ok(())
    }

    fn await_news_of(&mut self, dead: usize, since: Time) {
        let in_the_dark =
            self.outage.is_some_and(|(from, to)| from <= since + NOTICE_LIMIT && since <= to);
        // A CPU that was unheard may have been declared down before it died.
        if !in_the_dark && !self.may_silence_a_cpu {
            let watching = |&cpu: &usize| {
                self.ledger.is_running(Member { team: (cpu as u16) << 8, number: WATCHER })
            };
            let watchers = (0..self.stopped.len()).filter(watching);
            self.awaited.extend(watchers.map(|watcher| Awaited { watcher, dead, since }));
        }
    }

    fn leak(&self, machine: &Machine) -> Option<String> {
        let mut live = machine.cpus().filter(|(_, cpu)| !cpu.is_stopped());
        live.find_map(|(id, cpu)| {
            self.counters.iter().find_map(|Counter { name, address, at_rest }| {
                let (now, before) =
                    (cpu.memory.peek(Space::SystemData, *address)?, at_rest[id.cpu]?);
                (now != before)
                    .then(|| format!("{name} in CPU {} is {now}, and was {before} at rest", id.cpu))
            })
        })
    }

    /// Whether the trial is over.
    fn take_stock(&mut self, machine: &Machine) -> Result<bool, String> {
        let now = machine.now();
        for (id, cpu) in machine.cpus() {
            if !std::mem::replace(&mut self.stopped[id.cpu], cpu.is_stopped()) && cpu.is_stopped() {
                self.cpu_stopped(cpu, machine.image(), now)?;
            }
        }
        if let Some(Awaited { watcher, dead, since }) =
            self.awaited.iter().find(|it| now > it.since + NOTICE_LIMIT)
        {
            return Err(format!(
                "CPU {watcher} did not notice within {NOTICE_LIMIT} that CPU {dead} died at {since}"
            ));
        }
        if now < self.deadline {
            return Ok(self.ledger.is_finished()
                && self.doubts.is_empty()
                && self.leak(machine).is_none());
        }
        let idle = (self.ledger.requests() == 0).then(|| "no request was made".into());
        idle.or_else(|| self.ledger.unfinished())
            .or_else(|| self.leak(machine))
            .map_or(Ok(true), Err)
    }
}

impl Checker for MessageChecker {
    fn observe(&mut self, machine: &mut Machine) -> Result<bool, Violation> {
        machine.take_printed();
        for record in machine.take_records(0) {
            let time = record.time;
            self.take_notice(time, record.cpu.into(), Notice::parse(&record))
                .map_err(|cause| Violation { time, cause })?;
        }
        let over =
            self.take_stock(machine).map_err(|cause| Violation { time: machine.now(), cause })?;
        match self.doubts.first() {
            Some((time, doubt)) if over => {
                Err(Violation { time: *time, cause: doubt.cause.clone() })
            }
            _ => Ok(over),
        }
    }

    fn operations(&self) -> u64 {
        self.ledger.requests()
    }
}
