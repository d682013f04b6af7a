//! Downtime, after Balkovich, Bhabhalia, Dunnington and Weyant, "VAXcluster Availability Modeling" (1987).
//!
//! As there, elements fail and are repaired independently, and downtime has two parts: the time in which
//! too few work, and the pauses in which the rest reconfigure.

mod assumptions;
mod model;
mod pauses;
mod simulation;
mod structure;

use std::collections::BTreeSet;

use rayon::prelude::*;
use serde::Serialize;
use t16_emu::random::stream;

pub use assumptions::{Assumptions, Kind};
pub use model::{Model, PAPER_MODELS};
pub use pauses::Pause;

use crate::{Error, Estimate, Systems};

pub const DEFAULT_YEARS: u64 = 100_000;
/// High, since the experiment makes sixteen comparisons, and all should hold together.
pub const CONFIDENCE: f64 = 0.999;
/// The simulated years are shared among so many histories, which are the samples.
pub const HISTORIES: u64 = 40;
pub const MINUTES_A_YEAR: f64 = 60.0 * HOURS_A_YEAR;
const HOURS_A_YEAR: f64 = 8_760.0;
const FORMAT_VERSION: u32 = 1;

/// Downtimes are in minutes a year.
#[derive(Clone, Debug, Serialize)]
pub struct Analysis {
    pub version: u32,
    pub model: String,
    pub seed: u64,
    pub years: u64,
    pub availability: f64,
    pub hardware_min: f64,
    pub reconfiguration_min: f64,
    pub total_min: f64,
    pub simulated_min: Estimate,
    pub simulated_outages: u64,
    /// Whether the closed form lies within the simulation's interval.
    pub agrees: bool,
    pub single_points_of_failure: Vec<String>,
    pub kinds: Vec<Share>,
    pub pauses: Vec<MeasuredPause>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Share {
    pub kind: Kind,
    pub count: usize,
    pub mtbf_h: f64,
    pub down_h: f64,
    /// The downtime that would go if this kind never failed.
    pub downtime_min: f64,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct MeasuredPause {
    pub pause: Pause,
    pub seconds: f64,
}

pub fn analyse(
    model: &Model,
    assumed: &Assumptions,
    systems: &Systems,
    years: u64,
    seed: u64,
) -> Result<Analysis, Error> {
    let (elements, pauses) = (&model.elements, measure_pauses(model, systems)?);
    let hours = |pause| {
        pauses.iter().find(|it| Some(it.pause) == pause).map_or(0.0, |it| it.seconds / 3600.0)
    };
    let pauses_h: Vec<[f64; 2]> =
        elements.iter().map(|it| [it.on_failure, it.on_repair()].map(hours)).collect();

    let formula = model.structure.formula(model.service);
    let closed_form = |perfect: Option<Kind>| {
        let can_fail = |at: &usize| Some(elements[*at].kind) != perfect;
        let chance =
            |at| if can_fail(&at) { assumed.unavailability(elements[at].kind) } else { 0.0 };
        // A failure or a repair costs a pause only if there is service without that element.
        let paused = |at: usize| {
            let survival =
                1.0 - formula.unavailability(|other| if other == at { 1.0 } else { chance(other) });
            assumed.failures_an_hour(elements[at].kind)
                * survival
                * (pauses_h[at][0] + pauses_h[at][1])
        };
        let reconfiguration: f64 =
            (0..elements.len()).filter(can_fail).map(paused).fold(0.0, |sum, it| sum + it);
        [formula.unavailability(chance), reconfiguration].map(|share| share * MINUTES_A_YEAR)
    };
    let [hardware_min, reconfiguration_min] = closed_form(None);
    let total_min = hardware_min + reconfiguration_min;
    let share = |kind| Share {
        kind,
        count: elements.iter().filter(|element| element.kind == kind).count(),
        mtbf_h: assumed.up_h(kind),
        down_h: assumed.down_h(kind),
        downtime_min: total_min - closed_form(Some(kind)).iter().sum::<f64>(),
    };

    let span_h = years as f64 * HOURS_A_YEAR / HISTORIES as f64;
    let simulate = |index| {
        simulation::simulate(model, assumed, &pauses_h, span_h, stream(seed, "availability", index))
    };
    let histories: Vec<_> = (0..HISTORIES).into_par_iter().map(simulate).collect();
    let samples: Vec<f64> =
        histories.iter().map(|it| it.down_h / span_h * MINUTES_A_YEAR).collect();
    let simulated_min = Estimate::of(&samples, CONFIDENCE);
    let single_points = (0..elements.len()).filter(|&at| !model.survives(at));
    Ok(Analysis {
        version: FORMAT_VERSION,
        model: model.name.clone(),
        seed,
        years,
        availability: 1.0 - total_min / MINUTES_A_YEAR,
        hardware_min,
        reconfiguration_min,
        total_min,
        simulated_min,
        simulated_outages: histories.iter().map(|history| history.outages).sum(),
        agrees: simulated_min.covers(total_min),
        single_points_of_failure: single_points.map(|at| elements[at].name.clone()).collect(),
        kinds: Kind::all().map(share).filter(|share| share.count > 0).collect(),
        pauses,
    })
}

/// Only those that this model can have.
fn measure_pauses(model: &Model, systems: &Systems) -> Result<Vec<MeasuredPause>, Error> {
    let spared = model.elements.iter().enumerate().filter(|&(at, _)| model.survives(at));
    let pauses: BTreeSet<Pause> =
        spared.flat_map(|(_, it)| [it.on_failure, it.on_repair()]).flatten().collect();
    let measure = |pause: Pause| {
        Ok(MeasuredPause { pause, seconds: pause.measure(systems, model.reconnect_s)? })
    };
    pauses.into_par_iter().map(measure).collect()
}
