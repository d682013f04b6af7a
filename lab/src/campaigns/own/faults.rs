//! The faults that a campaign file allows, and those of one seed.

use std::ops::Range;

use rand::Rng;
use rand::seq::SliceRandom;
use t16_debugger::Command;
use t16_debugger::syntax::TimedCommand;
use t16_emu::ci::PathId;
use t16_emu::dynabus::BusId;
use t16_emu::random::stream;
use t16_emu::{Machine, Part, Time};

use super::CampaignFile;
use crate::Error;
use crate::program::ProgramRun;

const KINDS: [&str; 11] = [
    "cpu",
    "bus",
    "channel",
    "controller",
    "disc",
    "power",
    "node",
    "port",
    "ci",
    "station",
    "ethernet",
];
/// Those that a process pair should outlive on any machine.
const USUAL_KINDS: [&str; 2] = ["cpu", "bus"];
/// Power always comes back.
const USUAL_OUTAGE: Time = Time::from_ms(1_000);

pub struct FaultPlan {
    parts: Vec<Part>,
    most: usize,
    /// When they begin, in microseconds.
    window: Range<u64>,
    repair_within: Option<Time>,
}

/// The parts of a kind that a machine has.
fn of_kind(kind: &str, machine: &Machine) -> Vec<Part> {
    let (cpus, nodes) =
        (machine.cpus().map(|(id, _)| id), machine.config().nodes.iter().enumerate());
    match kind {
        "cpu" => cpus.map(Part::Cpu).collect(),
        "channel" => cpus.map(Part::Channel).collect(),
        "bus" => nodes
            .flat_map(|(node, _)| [BusId::X, BusId::Y].map(|bus| Part::Bus { node, bus }))
            .collect(),
        "controller" => (nodes.flat_map(|(node, config)| {
            let served = config.served.iter().map(|unit| &unit.volume);
            let drives = config.volumes.iter().chain(served).flat_map(|volume| volume.drives());
            drives.map(move |(_, number)| Part::Controller { node, number })
        }))
        .collect(),
        "disc" => {
            machine.drives().map(|(node, drive)| Part::Disc { node, drive: drive.name }).collect()
        }
        "power" => nodes.map(|(node, _)| Part::NodePower(node)).collect(),
        "node" => nodes.map(|(node, _)| Part::Node(node)).collect(),
        "port" => {
            nodes.filter(|it| it.1.port.is_some()).map(|(node, _)| Part::CiPort(node)).collect()
        }
        "station" => {
            nodes.filter(|_| machine.ethernet.is_some()).map(|it| Part::Station(it.0)).collect()
        }
        "ethernet" => machine.ethernet.iter().map(|_| Part::Ethernet).collect(),
        _ => {
            let paths = machine.config().ci.as_ref().map_or(0, |ci| ci.paths as usize);
            PathId::BOTH.into_iter().take(paths).map(Part::CiPath).collect()
        }
    }
}

/// A kind of part, or one part as `fail` spells it.
fn named(name: &str, machine: &Machine) -> Result<Vec<Part>, String> {
    if let Some(kind) = KINDS.iter().find(|kind| kind.eq_ignore_ascii_case(name.trim())) {
        let parts = Some(of_kind(kind, machine)).filter(|parts| !parts.is_empty());
        return parts.ok_or(format!("the machine has no part of the kind `{kind}`"));
    }
    match Command::parse(&format!("fail {name}")) {
        Ok(Some(Command::Fail(part))) => machine.clone().fail(part).map(|()| vec![part]),
        Err(cause) if name.trim().contains(' ') => Err(cause),
        _ => {
            Err(t16_text::unknown("kind of part", name, KINDS) + ", or one part, such as `cpu 0.1`")
        }
    }
}

pub fn parts(file: &CampaignFile, machine: &Machine) -> Result<Vec<Part>, Error> {
    let (usual, mut parts) = (USUAL_KINDS.map(String::from), Vec::new());
    for (index, name) in file.contents.faults.parts.as_deref().unwrap_or(&usual).iter().enumerate()
    {
        let locate = |cause| file.error(&["faults", "parts", &index.to_string()], cause);
        for part in named(name, machine).map_err(locate)? {
            parts.extend((!parts.contains(&part)).then_some(part));
        }
    }
    let none = || file.error(&["faults", "parts"], "it names no part, so nothing could fail");
    if parts.is_empty() { Err(none()) } else { Ok(parts) }
}

impl FaultPlan {
    /// Faults come while the program runs, as it does in `calm`, which had none.
    pub fn new(
        file: &CampaignFile,
        parts: Vec<Part>,
        calm: &ProgramRun,
    ) -> Result<FaultPlan, Error> {
        let (faults, ended) = (&file.contents.faults, calm.machine().now());
        let most = faults.most.unwrap_or(1);
        if !(1..=parts.len()).contains(&most) {
            let cause = format!(
                "`most` is {most}; it must be from 1 to {}, the number of parts",
                parts.len()
            );
            return Err(file.error(&["faults", "most"], cause));
        }
        let mut from = faults.from.map_or(calm.began(), |time| time.0);
        if let Some(text) = &faults.after {
            let line = calm.lines().iter().find(|(_, line)| line.contains(text));
            let unseen =
                || file.error(&["faults", "after"], format!("the program does not print `{text}`"));
            from = from.max(line.ok_or_else(unseen)?.0);
        }
        let until = faults.until.map_or(ended, |time| time.0.min(ended));
        let window = from.as_ns().div_ceil(1_000)..until.as_ns() / 1_000;
        if window.is_empty() {
            let life = format!("the program runs from {} to {ended}", calm.began());
            return Err(file.error(
                &["faults"],
                format!("there is no time for a fault from {from} until {until}; {life}"),
            ));
        }
        Ok(FaultPlan {
            parts,
            most,
            window,
            repair_within: faults.repair_within.map(|time| time.0),
        })
    }

    /// In order of time.
    pub fn draw(&self, seed: u64) -> Vec<TimedCommand> {
        let (random, mut parts) = (&mut stream(seed, "campaign of a file", 0), self.parts.clone());
        parts.shuffle(random);
        let mut commands = Vec::new();
        for &part in &parts[..random.random_range(1..=self.most)] {
            let time = Time::from_us(random.random_range(self.window.clone()));
            commands.push(TimedCommand {
                time,
                command: Command::Fail(part),
                text: format!("{time} fail {part}"),
            });
            let is_power = matches!(part, Part::Power(_) | Part::NodePower(_));
            if let Some(longest) = self.repair_within.or(is_power.then_some(USUAL_OUTAGE)) {
                let time = time
                    + Time::from_us(1 + random.random_range(0..(longest.as_ns() / 1_000).max(1)));
                commands.push(TimedCommand {
                    time,
                    command: Command::Repair(part),
                    text: format!("{time} repair {part}"),
                });
            }
        }
        commands.sort_by_key(|command| command.time);
        commands
    }
}
