//! The campaign `messages`: Guardian's message system under bus, CPU and power faults.

mod checker;
mod faults;
mod history;
mod ledger;

use rand::Rng;
use rand::seq::SliceRandom;
use t16_debugger::guardian;
use t16_emu::random::stream;
use t16_emu::{CpuId, Time};

use super::{Campaign, Trial};
use crate::{Error, Systems};
use checker::MessageChecker;
use faults::Schedule;

pub const CAMPAIGN: Campaign = Campaign {
    name: "messages",
    summary: "Requests among 2 to 16 CPUs, through bad packets, dead buses, dead CPUs and power failures",
    plan,
};

// What guest-os/programs/msgload.tal is told.
const LEADER_ROLE: u16 = 0;
const WATCHER_ROLE: u16 = 1;
const HOARDER_ROLE: u16 = 2;
const PRIORITY: u16 = 150;
const TICK: Time = Time::from_ms(10);

const MOST_LEADERS: usize = 5;
/// New work goes on for this long after the last fault or repair.
const AFTERMATH: Time = Time::from_ms(1_500);
/// All work must be done this long after that: twice what LINK may wait for an LCB.
const GRACE: Time = Time::from_ms(20_000);
/// Servers stay beyond the grace, since by leaving they would end a request that was stuck.
const LINGER: Time = Time::from_ms(1_000);

fn plan(systems: &Systems, seed: u64) -> Result<Trial, Error> {
    let random = &mut stream(seed, "campaign messages", 0);
    // Few CPUs share the most traffic and cost the least, so they come up more often.
    let most = [4, 16][random.random_range(0..2)];
    let cpus = random.random_range(2..=most);
    let schedule = Schedule::draw(cpus, random);
    let mut machine = systems.booted("discless", cpus)?;

    let last_work = schedule.end() + AFTERMATH;
    let [last_tick, closing_tick] =
        [last_work, last_work + GRACE + LINGER].map(|time| (time.0 / TICK.0) as u16);
    let checker = MessageChecker::new(&machine, &schedule, last_work + GRACE)?;
    let mut leaders: Vec<usize> = (0..cpus).collect();
    leaders.shuffle(random);
    leaders.truncate(MOST_LEADERS);
    let watchers = (0..cpus).map(|cpu| (cpu, WATCHER_ROLE));
    let leaders = leaders.into_iter().map(|cpu| (cpu, LEADER_ROLE));
    let hoarder = random.random_ratio(1, 4).then(|| (random.random_range(0..cpus), HOARDER_ROLE));
    for (cpu, role) in watchers.chain(leaders).chain(hoarder) {
        let orders = [role, random.random(), last_tick, closing_tick, 0];
        guardian::run(&mut machine, CpuId { node: 0, cpu }, "msgload", PRIORITY, orders);
    }
    Ok(Trial { machine, faults: schedule.commands, checker: Box::new(checker) })
}
