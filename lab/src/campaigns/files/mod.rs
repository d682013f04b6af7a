//! The campaign `files`: all nodes use the files of `$SHARE`, while nodes, servers and paths fail.

mod audit;
mod checker;
mod ledger;
mod quorum;

use t16_emu::Time;
use t16_emu::random::stream;

use super::storage::{HOSTS, discs, faults};
use super::{Campaign, Trial};
use crate::locks::wire;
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

fn plan(systems: &Systems, seed: u64, validates: bool) -> Result<Trial, Error> {
    let mut random = stream(seed, "campaign files", 0);
    let machine = systems.formed("storage", HOSTS, &discs::shrink)?;
    if discs::members(&machine).len() != 2 {
        return Err(Error::Input(discs::NO_SHARE.into()));
    }
    let faults = faults::draw_for_files(&machine, &mut random);
    let last_work = faults.last().map_or(machine.now(), |fault| fault.0) + AFTERMATH;
    let checker = FilesChecker::new(&machine, last_work, faults, validates, random);
    Ok(Trial { faults: wire::first_faults(&machine), machine, checker: Box::new(checker) })
}
