//! Running a CI workload, in slices short enough that its events never pile up.

use t16_emu::ci::{Ci, Outcome, PathId, PathStats, Request, Sent};
use t16_emu::{Engine, Time};

use super::Workload;
use crate::Error;
use crate::events::Event;
use crate::measurement::{Bus, Measurement, Options, PathCounters, Tally};
use crate::waveform::{CiSignals, Header};

pub(super) const SLICE: Time = Time::from_ms(2);

pub fn measure(workload: &Workload, options: Options) -> Result<Measurement, Error> {
    workload.config.validate().map_err(Error::Input)?;
    let nodes = workload.nodes();
    let paths = &PathId::BOTH[..workload.config.paths as usize];
    let mut tally = Tally::new(&nodes, options.events)?;
    let mut ci = Ci::new(&workload.config, options.seed);
    ci.taps.sent.enable();
    let mut waveform = match options.vcd {
        Some(file) => {
            let mut header = Header::new()?;
            let signals = CiSignals::declare(&mut header, &mut ci, &nodes)?;
            Some((header.finish(file)?, signals))
        }
        None => None,
    };
    let mut trace = workload.trace.as_ref().map(|trace| trace.play(&mut ci)).transpose()?;
    let limit = trace.as_ref().and(workload.config.requests).unwrap_or(u64::MAX);
    let mut rows = trace.iter_mut().flatten().take(limit as usize);
    let mut row = rows.next().transpose()?;

    loop {
        let next = ci.next_event().min(row.as_ref().map_or(Time::NEVER, |row| row.time));
        if next == Time::NEVER {
            break;
        }
        if next > Time::LIMIT {
            let cause = "runs for more than a year of guest time; ask for fewer requests";
            return Err(Error::Input(format!("{} {cause}", workload.name)));
        }
        let until = next + SLICE;
        while let Some(due) = row.take_if(|row| row.time < until) {
            ci.submit(due.node.into(), Request::new(due.time, due.packet));
            row = rows.next().transpose()?;
        }
        match options.engine {
            Engine::Fast => ci.run_fast(until),
            Engine::Lockstep => ci.run_lockstep(until),
        }
        for sent in ci.taps.sent.take() {
            tally.add(event(sent))?;
        }
        if let Some((waveform, signals)) = &mut waveform {
            signals.collect(&mut ci, &mut waveform.changes);
            waveform.write_until(until)?;
        }
    }

    if let Some((waveform, _)) = waveform {
        waveform.finish(tally.end())?;
    }
    let paths: Vec<_> = paths.iter().map(|&it| counters(&ci, it, PathStats::default())).collect();
    Ok(tally.finish(Bus::Ci, &workload.name, options.seed, &paths))
}

/// The use of a path since its counters were `before`.
pub(super) fn counters(ci: &Ci, path: PathId, before: PathStats) -> PathCounters {
    let now = ci.path_stats(path);
    PathCounters {
        path: path.name(),
        busy: now.busy - before.busy,
        arbitration: now.arbitration - before.arbitration,
        packets: now.packets - before.packets,
        collisions: now.collisions - before.collisions,
        refusals: None,
    }
}

pub(super) fn event(sent: Sent) -> Event {
    let Sent { from, to, path, requested, started, ended, attempts, outcome } = sent;
    let (delivered, outcome) = (outcome == Outcome::Ack, outcome.name());
    Event {
        node: from,
        to,
        path: path.name(),
        requested,
        started,
        ended,
        attempts,
        delivered,
        outcome,
    }
}
