//! Running a workload, in slices short enough that its events never pile up.

use t16_emu::Time;
use t16_emu::ci::Ci;
use t16_emu::ethernet::Ethernet;

use super::Workload;
use super::interconnect::Interconnect;
use super::trace::Trace;
use crate::Error;
use crate::events::Event;
use crate::measurement::{Measurement, Options, PathCounters, Tally, slice_end};
use crate::waveform::Header;

pub(super) const SLICE: Time = Time::from_ms(2);

pub fn measure(workload: &Workload, options: Options) -> Result<Measurement, Error> {
    measure_on::<Ci>(workload, options)
}

pub fn measure_on_ethernet(workload: &Workload, options: Options) -> Result<Measurement, Error> {
    measure_on::<Ethernet>(workload, options)
}

fn measure_on<B: Interconnect>(
    workload: &Workload,
    mut options: Options,
) -> Result<Measurement, Error> {
    let (seed, mut tally) = (options.seed, Tally::new(&workload.nodes(), options.events.take())?);
    tally.start_at(options.warm_up);
    let paths = play::<B>(workload, options, |event| Ok(tally.add(event)?))?;
    tally.check_warm_up()?;
    Ok(tally.finish(B::BUS, &workload.name, seed, &paths))
}

/// Shows each packet to `watch` as it ends, and gives the use of the paths since the warm-up.
pub(super) fn play<B: Interconnect>(
    workload: &Workload,
    options: Options,
    mut watch: impl FnMut(Event) -> Result<(), Error>,
) -> Result<Vec<PathCounters>, Error> {
    let mut bus = B::for_workload(workload, options.seed)?;
    let nodes = workload.nodes();
    let (mut before, mut reached, mut end) = (bus.counters(), Time::ZERO, Time::ZERO);
    bus.take_events().for_each(drop);
    let mut waveform = match options.vcd {
        Some(file) => {
            let mut header = Header::new()?;
            let signals = bus.declare(&mut header, &nodes)?;
            Some((header.finish(file)?, signals))
        }
        None => None,
    };
    let mut trace = workload.trace.as_ref().map(Trace::play).transpose()?;
    let limit = trace.as_ref().and(workload.config.requests).unwrap_or(u64::MAX);
    let mut rows = trace.iter_mut().flatten().take(limit as usize);
    let mut row = rows.next().transpose()?;

    loop {
        let next = bus.next_event().min(row.as_ref().map_or(Time::NEVER, |row| row.time));
        if next == Time::NEVER {
            break;
        }
        if next > Time::LIMIT {
            let cause = "runs for more than a year of guest time; ask for fewer requests";
            return Err(Error::Input(format!("{} {cause}", workload.name)));
        }
        let until = slice_end(reached, next + SLICE, options.warm_up);
        while let Some(due) = row.take_if(|row| row.time < until) {
            bus.play(due);
            row = rows.next().transpose()?;
        }
        bus.run(until, options.engine);
        reached = until;
        for event in bus.take_events() {
            end = end.max(event.ended);
            watch(event)?;
        }
        if until == options.warm_up {
            before = bus.counters();
        }
        if let Some((waveform, signals)) = &mut waveform {
            bus.collect(signals, &mut waveform.changes);
            waveform.write_until(until)?;
        }
    }

    if let Some((waveform, _)) = waveform {
        waveform.finish(end)?;
    }
    Ok(bus.counters().into_iter().zip(before).map(|(after, before)| after.since(before)).collect())
}
