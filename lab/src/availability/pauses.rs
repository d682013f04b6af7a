//! Reconfiguration times, measured by failing parts of the built-in machines.

use serde::Serialize;
use t16_debugger::guardian::{self, DEFAULT_PRIORITY, Notice};
use t16_debugger::syntax::TimedCommand;
use t16_emu::{CpuId, Engine, Machine, MachineConfig, Time};

use crate::campaigns::inject;
use crate::locks::cluster::{Bulletin, Members, Stage, take_notices};
use crate::{Error, Systems};

/// An interruption that service survives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Pause {
    NodeLoss,
    NodeReturn,
    PortTakeover,
    StorageLoss,
    MemberLoss,
    PathLoss,
    PairTakeover,
    MirrorLoss,
    BusLoss,
}

const NODES: usize = 3;
const NONSTOP_CPUS: usize = 4;
/// CPUs and nodes check on each other every two seconds, and faults are spread over that cycle.
const PHASES_MS: [u64; 4] = [130, 630, 1_130, 1_630];
const SLICE: Time = Time::from_ms(100);
/// Three times the longest reconnect interval.
const PATIENCE: Time = Time::from_ms(900_000);

// guest-os/programs/probe.tal
const WRITE_FILE: u16 = 0;
const WRITE_BLOCK: u16 = 1;
const WRITTEN: u16 = 41;
/// The probe's writes before a fault, which show what gaps are usual.
const USUAL_WRITES: usize = 40;
/// Every failure has been noticed by then.
const AFTERMATH: Time = Time::from_ms(6_000);

impl Pause {
    pub fn title(self) -> &'static str {
        match self {
            Pause::NodeLoss => "a node is missed and removed",
            Pause::NodeReturn => "a node joins again",
            Pause::PortTakeover => "a CPU takes over its node's port",
            Pause::StorageLoss => "a served disc fails over",
            Pause::MemberLoss => "a shadow set loses a member",
            Pause::PathLoss => "the CI loses a path",
            Pause::PairTakeover => "a process pair's backup takes over",
            Pause::MirrorLoss => "a volume loses its mirror",
            Pause::BusLoss => "a node loses a Dynabus",
        }
    }

    /// The mean, in seconds.
    pub(super) fn measure(self, systems: &Systems, reconnect_s: Option<u16>) -> Result<f64, Error> {
        let key = format!("pause {self:?} {reconnect_s:?}");
        systems.prepared(key, || {
            let once = |ms| self.measure_once(systems, reconnect_s, Time::from_ms(ms));
            let times: Vec<Time> = PHASES_MS.into_iter().map(once).collect::<Result<_, _>>()?;
            Ok(times.iter().map(|time| time.as_secs_f64()).sum::<f64>() / times.len() as f64)
        })
    }

    fn measure_once(
        self,
        systems: &Systems,
        reconnect_s: Option<u16>,
        phase: Time,
    ) -> Result<Time, Error> {
        let cluster = || {
            let adjust = |config: &mut MachineConfig| {
                for settings in config.nodes.iter_mut().map(|node| &mut node.settings) {
                    settings.reconnect_s = reconnect_s.unwrap_or(settings.reconnect_s);
                }
            };
            systems.formed(&format!("reconnect {reconnect_s:?}"), NODES, &adjust)
        };
        let on_node =
            |fault| stall(systems.booted("nonstop", NONSTOP_CPUS)?, WRITE_FILE, phase, fault);
        match self {
            Pause::NodeLoss => Ok(transition(&mut cluster()?, phase, "fail node 2", NODES - 1)?.0),
            Pause::NodeReturn => {
                let mut machine = cluster()?;
                transition(&mut machine, Time::ZERO, "fail node 2", NODES - 1)?;
                Ok(transition(&mut machine, phase, "repair node 2", NODES)?.1)
            }
            Pause::PortTakeover => Ok(transition(&mut cluster()?, phase, "fail cpu 2.0", NODES)?.0),
            Pause::StorageLoss => stall(cluster()?, WRITE_BLOCK, phase, "fail node 3"),
            Pause::MemberLoss => stall(cluster()?, WRITE_BLOCK, phase, "fail disc $SHARE-P"),
            Pause::PathLoss => stall(cluster()?, WRITE_BLOCK, phase, "fail ci a"),
            Pause::PairTakeover => on_node("fail cpu 0.2"),
            Pause::MirrorLoss => on_node("fail disc $DATA-P"),
            Pause::BusLoss => on_node("fail bus 0.x"),
        }
    }
}

/// Gives a command after a delay, and says when.
fn give(machine: &mut Machine, delay: Time, command: &str) -> Result<Time, Error> {
    let timed: TimedCommand =
        format!("{} {command}", machine.now() + delay).parse().map_err(Error::Guest)?;
    machine.run_on(timed.time, Engine::Fast);
    inject(machine, &timed.command).map_err(Error::Guest).map(|()| timed.time)
}

/// How long node 0 takes to work again among the first so many nodes: from the command, and from the
/// commit, before which its locks were still served.
fn transition(
    machine: &mut Machine,
    delay: Time,
    command: &str,
    nodes: usize,
) -> Result<(Time, Time), Error> {
    let given = give(machine, delay, command)?;
    let mut committed = None;
    while machine.now() < given + PATIENCE {
        machine.run_on(machine.now() + SLICE, Engine::Fast);
        for (time, _, notice) in take_notices(machine).into_iter().filter(|it| it.1.node == 0) {
            match Bulletin::parse(&notice)
                .filter(|it| it.members == Members::first(nodes))
                .map(|it| it.stage)
            {
                Some(Stage::Committed) => committed = committed.or(Some(time)),
                Some(Stage::Rebuilt) if let Some(committed) = committed => {
                    return Ok((time - given, time - committed));
                }
                _ => {}
            }
        }
    }
    Err(Error::Guest(format!("after `{command}` the cluster did not work again")))
}

/// By how much a fault lengthens the longest wait of a program that writes without rest.
fn stall(mut machine: Machine, task: u16, delay: Time, fault: &str) -> Result<Time, Error> {
    guardian::run(&mut machine, CpuId::default(), "probe", DEFAULT_PRIORITY, [task, 0, 0, 0, 0]);
    let mut writes = Vec::new();
    watch(&mut machine, &mut writes, |writes| writes.len() >= USUAL_WRITES)?;
    let failed = give(&mut machine, delay, fault)?;
    watch(&mut machine, &mut writes, |writes| writes.last() > Some(&(failed + AFTERMATH)))?;
    let longest =
        |writes: &[Time]| writes.windows(2).map(|it| it[1] - it[0]).max().unwrap_or_default();
    let before = writes.partition_point(|&time| time <= failed);
    // The first few writes also make the file, or mount the disc.
    Ok(longest(&writes[before - 1..]) - longest(&writes[USUAL_WRITES / 2..before]))
}

fn watch(
    machine: &mut Machine,
    writes: &mut Vec<Time>,
    suffice: impl Fn(&[Time]) -> bool,
) -> Result<(), Error> {
    let deadline = machine.now() + PATIENCE;
    while !suffice(writes) {
        machine.run_on(machine.now() + SLICE, Engine::Fast);
        for (time, _, notice) in take_notices(machine) {
            match notice {
                Notice::Test { words, .. } => writes.extend((words == [WRITTEN]).then_some(time)),
                other => {
                    return Err(Error::Guest(format!("the probe failed at {time}: {other:?}")));
                }
            }
        }
        if machine.now() > deadline {
            return Err(Error::Guest(format!("the probe's writes had stopped by {deadline}")));
        }
    }
    Ok(())
}
