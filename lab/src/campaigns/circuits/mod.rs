//! The campaign `circuits`: SCS's connections under faults of the interconnect.

mod checker;
mod faults;
mod ledger;

use rand::Rng;
use t16_debugger::guardian::{self, DEFAULT_PRIORITY};
use t16_emu::random::stream;
use t16_emu::{CpuId, Time};

use super::{Campaign, Trial};
use crate::locks::wire;
use crate::{Error, Systems};
use checker::CircuitChecker;
use faults::Schedule;

pub const CAMPAIGN: Campaign = Campaign {
    name: "circuits",
    summary: "Messages and blocks among five nodes, through noise, dead paths, cut links and dead ports",
    plan,
};

const COMPUTING_NODES: usize = 3;
const TICK: Time = Time::from_ms(10);
/// Sending goes on for this long after the last fault or repair: time to notice a dead CPU, and for
/// a poll to open its circuits again.
const AFTERMATH: Time = Time::from_ms(6_000);
/// Everything that was sent must have arrived this long after that.
const GRACE: Time = Time::from_ms(1_500);

fn plan(systems: &Systems, seed: u64) -> Result<Trial, Error> {
    let random = &mut stream(seed, "campaign circuits", 0);
    let mut machine = systems.formed("as it is", COMPUTING_NODES, &|_| {})?;
    let cpus: Vec<usize> = machine.nodes.iter().map(|node| node.cpus.len()).collect();
    let medium =
        wire::medium(&machine).ok_or(Error::Input("the campaign needs a cluster".into()))?;
    let schedule = Schedule::draw(&cpus, medium, machine.now(), random);
    let last_work = schedule.end() + AFTERMATH;
    let [last_tick, closing_tick] = [last_work, last_work + GRACE].map(|it| (it.0 / TICK.0) as u16);
    for (node, cpus) in cpus.iter().enumerate() {
        // Where it can be, it is not in the port's CPU, so that it outlives it.
        let orders = [node as u16, random.random(), last_tick, closing_tick, 0];
        guardian::run(
            &mut machine,
            CpuId { node, cpu: cpus - 1 },
            "scaload",
            DEFAULT_PRIORITY,
            orders,
        );
    }
    let checker = CircuitChecker::new(cpus.len(), schedule.may_break, last_work + GRACE + GRACE);
    Ok(Trial { machine, faults: schedule.commands, checker: Box::new(checker) })
}
