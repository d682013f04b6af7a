//! The central control that the arbitration paper suggests, and that was never built.
//!
//! Each port has a request line and a grant line to one controller, which serves requests in the
//! order in which they were made. A grant takes one quiet slot: that is the time in which a signal
//! goes round the longest cable, and it leaves the path to an acknowledgment as the real scheme does.

use t16_emu::ci::{Ci, PathId};
use t16_emu::{Clock, Time};

use super::Workload;
use super::run::play;
use crate::Error;
use crate::events::Event;
use crate::measurement::{Bus, Measurement, Options, PathCounters, Tally};

/// They are all held, to be put in order.
const MOST_REQUESTS: u64 = 10_000_000;

/// Serves the very requests that the real scheme gets from this workload and seed.
pub fn measure_central(workload: &Workload, options: Options) -> Result<Measurement, Error> {
    let config = &workload.config;
    let is_ideal = config.paths == 1
        && config.error_rate == 0.0
        && config.node.iter().all(|node| node.frame_bytes.is_none());
    if !is_ideal || options.vcd.is_some() {
        let limits = "one path and `transmit_us`, with no errors and no signals for --vcd";
        return Err(Error::Input(format!("central control is modelled for {limits}")));
    }
    let within_limit = |count: u64| {
        let excess = || format!("central control takes at most {MOST_REQUESTS} requests");
        if count > MOST_REQUESTS { Err(Error::Input(excess())) } else { Ok(()) }
    };
    within_limit(config.requests.unwrap_or(0))?;
    let mut requests = Vec::new();
    play::<Ci>(workload, Options { seed: options.seed, ..Options::default() }, |event| {
        requests.push(event);
        within_limit(requests.len() as u64)
    })?;
    requests.sort_by_key(|event| (event.requested, event.node));

    let mut tally = Tally::new(&workload.nodes(), options.events)?;
    tally.start_at(options.warm_up);
    let mut path = PathCounters { path: PathId::A.name(), ..PathCounters::default() };
    let (slot, mut free) = (Clock::CI.time(config.quiet_slot_ticks.into()), Time::ZERO);
    let counted = |from: Time, to: Time| to - from.max(options.warm_up);
    for request in requests {
        let heard = Clock::CI.time(Clock::CI.next_edge(request.requested)).max(free);
        let started = heard + slot;
        free = started + (request.ended - request.started);
        path.arbitration += counted(heard, started);
        path.busy += counted(started, free);
        path.packets += u64::from(free > options.warm_up);
        tally.add(Event { started, ended: free, attempts: 1, ..request })?;
    }
    tally.check_warm_up()?;
    Ok(tally.finish(Bus::Ci, &workload.name, options.seed, &[path]))
}
