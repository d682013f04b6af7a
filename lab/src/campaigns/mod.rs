//! Fault campaigns: a guest workload under faults that are drawn from a seed, and a checker on the
//! host that judges what the guest recorded.
//!
//! A seed's whole input is a machine and a list of timed commands. That is what a debugger session
//! takes too, so any seed can be replayed there, to the same digest.

mod circuits;
mod files;
mod hotel;
mod locks;
mod membership;
mod messages;
mod own;
mod seeds;
mod selection;
mod storage;
mod subject;

use std::collections::BTreeMap;

use serde::Serialize;
use t16_debugger::syntax::TimedCommand;
use t16_debugger::{Command, guardian};
use t16_emu::{Engine, Machine, Time};

pub use own::{CampaignFile, OwnCampaign};
pub use seeds::{Seeds, Shard};
pub use selection::Selection;
use selection::Sieve;
pub use subject::{Attempt, Shrunk, Subject};

use crate::{Error, Systems};

pub const CAMPAIGNS: &[Campaign] = &[
    messages::CAMPAIGN,
    hotel::CAMPAIGN,
    hotel::SWEEP,
    hotel::UNSYNCED,
    hotel::CLUSTER,
    membership::CAMPAIGN,
    circuits::CAMPAIGN,
    locks::CAMPAIGN,
    locks::SWEEP,
    locks::NO_QUORUM,
    storage::CAMPAIGN,
    files::CAMPAIGN,
    files::NO_VALIDATION,
];

/// How often a checker is shown the machine.
const SLICE: Time = Time::from_ms(100);
/// Of a trial from which some faults are left out.
const LONGEST_SPARED_TRIAL: Time = Time::from_ms(600_000);

pub struct Campaign {
    pub name: &'static str,
    pub summary: &'static str,
    /// Draws the trial of a seed.
    pub plan: fn(&Systems, u64) -> Result<Trial, Error>,
}

/// What one seed does.
pub struct Trial {
    /// The system is up, and has been told to start the workload.
    pub machine: Machine,
    /// In order of time. A checker may add to them as the trial runs.
    pub faults: Vec<TimedCommand>,
    checker: Box<dyn Checker>,
}

/// A broken rule, and when it came to light.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Violation {
    time: Time,
    cause: String,
}

trait Checker {
    /// Takes in what has happened since the last call, and says whether the trial is over. It is
    /// also called just before and just after each fault.
    fn observe(&mut self, machine: &mut Machine) -> Result<bool, Violation>;

    /// When it is next to be shown the machine, unless a fault comes first.
    fn next_look(&self, now: Time) -> Time {
        now + SLICE
    }

    /// The commands that it has decided on since the last call, none earlier than any before.
    fn take_commands(&mut self) -> Vec<TimedCommand> {
        Vec::new()
    }

    /// The fault that is due is left out, to see whether the seed fails without it.
    fn forgo_fault(&mut self) {}

    /// The units of work that the guest has attempted.
    fn operations(&self) -> u64;

    /// The longest that service took to resume after a CPU failed, if that is measured.
    fn longest_outage(&self) -> Option<Time> {
        None
    }

    /// How often each thing of interest has happened.
    fn tally(&self) -> BTreeMap<&'static str, u64> {
        BTreeMap::new()
    }
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Verdict {
    pub version: u32,
    pub seed: u64,
    pub ok: bool,
    pub faults: usize,
    pub operations: u64,
    /// Of the machine at `time_s`.
    pub digest: String,
    pub time_s: f64,
    pub cpus: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub outage_s: Option<f64>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub tally: BTreeMap<&'static str, u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub violation: Option<String>,
}

const VERDICT_VERSION: u32 = 1;

impl Campaign {
    pub fn find(name: &str) -> Result<&'static Campaign, Error> {
        let names = CAMPAIGNS.iter().map(|campaign| campaign.name);
        let found = CAMPAIGNS.iter().find(|campaign| campaign.name.eq_ignore_ascii_case(name));
        found.ok_or_else(|| Error::Input(t16_text::unknown("campaign", name, names)))
    }

    pub fn takes_any_cluster(&self) -> bool {
        [
            circuits::CAMPAIGN,
            storage::CAMPAIGN,
            locks::CAMPAIGN,
            locks::SWEEP,
            locks::NO_QUORUM,
            files::CAMPAIGN,
            files::NO_VALIDATION,
        ]
        .iter()
        .any(|it| it.name == self.name)
    }
}

impl Verdict {
    fn of(
        seed: u64,
        machine: &Machine,
        given: &[TimedCommand],
        violation: Option<Violation>,
    ) -> Verdict {
        Verdict {
            version: VERDICT_VERSION,
            seed,
            ok: violation.is_none(),
            faults: given.iter().filter(|timed| does_harm(&timed.command)).count(),
            operations: 0,
            digest: format!("{:032x}", machine.digest()),
            time_s: machine.now().as_secs_f64(),
            cpus: machine.cpus().count(),
            outage_s: None,
            tally: BTreeMap::new(),
            violation: violation.map(|Violation { time, cause }| format!("at {time}, {cause}")),
        }
    }
}

impl Trial {
    fn attempt(mut self, seed: u64, kept: Option<&Selection>, engine: Engine) -> Attempt {
        let (start, mut commands) = (self.machine.clone(), Vec::new());
        let violation = self.run(kept, engine, &mut commands).err();
        let verdict = Verdict {
            operations: self.checker.operations(),
            outage_s: self.checker.longest_outage().map(Time::as_secs_f64),
            tally: self.checker.tally(),
            ..Verdict::of(seed, &self.machine, &commands, violation)
        };
        Attempt { start, commands, verdict }
    }

    fn run(
        &mut self,
        kept: Option<&Selection>,
        engine: Engine,
        given: &mut Vec<TimedCommand>,
    ) -> Result<(), Violation> {
        let (mut sieve, mut next) = (Sieve::new(kept), 0);
        let limit = kept.map_or(Time::NEVER, |_| self.machine.now() + LONGEST_SPARED_TRIAL);
        while self.machine.now() < limit {
            let next_fault = self.faults.get(next).map_or(Time::NEVER, |fault| fault.time);
            self.machine.run_on(next_fault.min(self.checker.next_look(self.machine.now())), engine);
            if self.observe()? && next == self.faults.len() {
                return Ok(());
            }
            while let Some(fault) = self.faults.get(next).filter(|it| it.time <= self.machine.now())
            {
                if sieve.admits(&fault.command) {
                    given.push(fault.clone());
                    inject(&mut self.machine, &fault.command)
                        .map_err(|cause| Violation { time: fault.time, cause })?;
                } else if does_harm(&fault.command) {
                    self.checker.forgo_fault();
                }
                next += 1;
                self.observe()?;
            }
        }
        Err(Violation {
            time: limit,
            cause: "the checker still waited for a fault that was left out".into(),
        })
    }

    fn observe(&mut self) -> Result<bool, Violation> {
        let over = self.checker.observe(&mut self.machine);
        self.faults.extend(self.checker.take_commands());
        over
    }
}

pub(crate) fn can_inject(command: &Command) -> bool {
    use Command::{CiNoise, EthernetNoise, Fail, Noise, Repair, Start, Type};
    matches!(
        command,
        Fail(_) | Repair(_) | Type(_) | Noise { .. } | CiNoise(_) | EthernetNoise(_) | Start { .. }
    )
}

pub(crate) fn inject(machine: &mut Machine, command: &Command) -> Result<(), String> {
    match *command {
        Command::Fail(part) => machine.fail(part),
        Command::Repair(part) => machine.repair(part),
        Command::Type(ref line) => {
            machine.type_keys(&[line, &b"\r"[..]].concat());
            Ok(())
        }
        Command::Noise { node, bus, noise } => machine.set_noise(node, bus, noise),
        Command::CiNoise(noise) => machine.set_ci_noise(noise),
        Command::EthernetNoise(noise) => machine.set_ethernet_noise(noise),
        Command::Start { ref program, cpu, priority, startup } => {
            let priority = priority.unwrap_or(guardian::DEFAULT_PRIORITY);
            guardian::run(machine, cpu.unwrap_or(guardian::HOME), program, priority, startup);
            Ok(())
        }
        _ => Err(format!("{command:?} is not a fault")),
    }
}

fn does_harm(command: &Command) -> bool {
    match command {
        Command::Noise { noise, .. } => *noise != Default::default(),
        Command::CiNoise(noise) => *noise != Default::default(),
        Command::EthernetNoise(noise) => *noise != Default::default(),
        other => matches!(other, Command::Fail(_)),
    }
}
