//! The campaign `files`: all nodes use the files of `$SHARE`, while nodes, servers and paths fail.

mod audit;
mod checker;
mod ledger;
mod quorum;

use t16_debugger::guardian::{self, Notice};
use t16_emu::random::stream;
use t16_emu::{CpuId, Engine, Machine, Time};

use super::storage::{HOSTS, clients, discs, faults};
use super::{Campaign, SLICE, Trial};
use crate::locks::{cluster, wire};
use crate::{Error, Systems};
use checker::FilesChecker;

pub const CAMPAIGN: Campaign = Campaign {
    name: "files",
    summary: "Shared files, through dead nodes, CPUs, storage nodes, members and paths, and lost quorum",
    plan: |systems, seed| plan(systems, seed, true),
};

pub const NO_VALIDATION: Campaign = Campaign {
    name: "files-novalidation",
    summary: "The same, with nodes that believe every page in their caches: seeds should fail",
    plan: |systems, seed| plan(systems, seed, false),
};

/// Work goes on for at least this long after the last fault or repair.
const AFTERMATH: Time = Time::from_ms(1_000);
/// One seed in so many starts with an empty volume that no node has mounted.
const COLD_PERIOD: u64 = 4;
const WARMING_LIMIT: Time = Time::from_ms(120_000);

/// Has every node mount the volume, make the files and set a quota.
fn warm_up(mut machine: Machine) -> Result<Machine, Error> {
    for node in 0..HOSTS {
        let (cpu, startup) = (CpuId { node, cpu: 0 }, [0, 1, node as u16 + 1, 0, 0]);
        guardian::run(&mut machine, cpu, "fileload", guardian::DEFAULT_PRIORITY, startup);
    }
    let (deadline, mut ended) = (machine.now() + WARMING_LIMIT, 0);
    while ended < HOSTS {
        machine.run_on(machine.now() + SLICE, Engine::Fast);
        for (_, cpu, notice) in cluster::take_notices(&mut machine) {
            clients::check_notice(cpu, &notice).map_err(Error::Guest)?;
            ended += usize::from(matches!(notice, Notice::Ended { .. }));
        }
        if machine.now() > deadline {
            return Err(Error::Guest("the files of the campaign could not be made".into()));
        }
    }
    Ok(machine.checkpoint())
}

fn plan(systems: &Systems, seed: u64, validates: bool) -> Result<Trial, Error> {
    let mut random = stream(seed, "campaign files", 0);
    let mut machine = systems.formed("storage", HOSTS, &discs::shrink)?;
    if discs::members(&machine).len() != 2 {
        return Err(Error::Input(discs::NO_SHARE.into()));
    }
    if !seed.is_multiple_of(COLD_PERIOD) {
        machine = systems.prepared("files".into(), || warm_up(machine))?;
    }
    let faults = faults::draw_for_files(&machine, &mut random);
    let last_work = faults.last().map_or(machine.now(), |fault| fault.0) + AFTERMATH;
    let checker = FilesChecker::new(&machine, last_work, faults, validates, random);
    Ok(Trial { faults: wire::first_faults(&machine), machine, checker: Box::new(checker) })
}
