//! The campaigns of the connection manager and the lock manager.

mod checker;
mod crew;
mod deadlocks;
mod faults;
mod history;
mod ledger;
pub(super) mod quorum;
mod rules;
mod saboteur;
mod sweep;

use rand::Rng;
use t16_emu::random::stream;
use t16_emu::{MachineConfig, Time};

use super::{Campaign, Trial};
use crate::locks::{cluster, wire};
use crate::{Error, Systems};
use checker::LockChecker;
use crew::Crew;
use faults::{Episode, Shape};
use saboteur::Saboteur;

pub const CAMPAIGN: Campaign = Campaign {
    name: "locks",
    summary: "Locks on 3 to 8 nodes, through dead nodes and CPUs, partitions, rejoins and failures in a rebuild",
    plan: |systems, seed| plan(systems, seed, false),
};

pub const NO_QUORUM: Campaign = Campaign {
    name: "locks-noquorum",
    summary: "The same without the quorum check, which shows what it is for: some seeds fail",
    plan: |systems, seed| plan(systems, seed, true),
};

pub const SWEEP: Campaign = Campaign {
    name: "locks-steps",
    summary: "A second node fails, joins or is cut off at each step of a rebuild in turn",
    plan: |systems, seed| {
        trial(systems, seed, sweep::NODES, false, |shape| sweep::episodes(shape, seed))
    },
};

/// Shorter than a built-in cluster's, so that more happens in a trial.
const RECONNECT_SECONDS: u16 = 4;
const DEADLOCK_SECONDS: u16 = 1;

fn plan(systems: &Systems, seed: u64, ignores_quorum: bool) -> Result<Trial, Error> {
    let random = &mut stream(seed, "campaign locks", 0);
    // Small clusters lose quorum most easily and cost the least, so they come up more often.
    let most = [4, 8][random.random_range(0..2)];
    let nodes = random.random_range(3..=most);
    trial(systems, seed, nodes, ignores_quorum, |shape| faults::draw(shape, random))
}

fn trial(
    systems: &Systems,
    seed: u64,
    nodes: usize,
    ignores_quorum: bool,
    episodes: impl FnOnce(&Shape) -> Vec<Episode>,
) -> Result<Trial, Error> {
    let hasten = |config: &mut MachineConfig| {
        for settings in config.nodes.iter_mut().map(|node| &mut node.settings) {
            settings.reconnect_s = RECONNECT_SECONDS;
            settings.deadlock_wait_s = DEADLOCK_SECONDS;
            settings.ignores_quorum = ignores_quorum;
        }
    };
    let machine =
        systems.formed(if ignores_quorum { "noquorum" } else { "locks" }, nodes, &hasten)?;
    let medium = wire::medium(&machine).filter(|_| cluster::computing_nodes(&machine) == nodes);
    let medium = medium.ok_or_else(|| {
        Error::Input(format!("the campaign needs a cluster of {nodes} computing nodes"))
    })?;
    let cpus = machine.nodes[..nodes].iter().map(|node| node.cpus.len()).min().unwrap_or(1);
    let removal = Time::from_ms(1000 * u64::from(RECONNECT_SECONDS)) + wire::detection(medium);
    let shape = Shape { nodes, cpus, medium, removal };
    let crew = Crew::new(&shape, stream(seed, "campaign locks", 1));
    let checker = LockChecker::new(machine.now(), nodes, crew, Saboteur::new(episodes(&shape)));
    Ok(Trial { faults: wire::first_faults(&machine), machine, checker: Box::new(checker) })
}
