//! The campaign `storage`: blocks of `$SHARE`, while its servers, members and clients fail.

mod checker;
pub(super) mod clients;
pub(super) mod discs;
pub(super) mod faults;
mod ledger;

use t16_emu::Time;
use t16_emu::random::stream;

use super::{Campaign, Trial};
use crate::locks::wire;
use crate::{Error, Systems};
use checker::StorageChecker;

pub const CAMPAIGN: Campaign = Campaign {
    name: "storage",
    summary: "Blocks of a shadow set, through dead storage nodes, members, paths, links and CPUs",
    plan,
};

pub(super) const HOSTS: usize = 3;
/// Writing goes on for this long after the last fault or repair.
const AFTERMATH: Time = Time::from_ms(2_000);

fn plan(systems: &Systems, seed: u64) -> Result<Trial, Error> {
    let mut random = stream(seed, "campaign storage", 0);
    let mut machine = systems.formed("storage", HOSTS, &discs::shrink)?;
    discs::watch(&mut machine).map_err(Error::Input)?;
    let faults = faults::draw(&machine, &mut random);
    let last_work = faults.last().map_or(machine.now(), |fault| fault.0) + AFTERMATH;
    let checker = StorageChecker::new(&machine, last_work, faults, random);
    Ok(Trial { faults: wire::first_faults(&machine), machine, checker: Box::new(checker) })
}
