//! The simulations of the CI arbitration paper, run on the emulated link layer, and the questions
//! that it leaves open.

mod figure;
mod published;
mod studies;

use rayon::prelude::*;

use super::{Context, Experiment, Findings, Row};
use crate::Error;
use crate::ci::{self, Workload};
use crate::measurement::{Measurement, Options};
use figure::Figure;

pub const EXPERIMENT: Experiment = Experiment {
    name: "arbitration",
    summary: "The cost of quiet-slot arbitration on the CI, its fairness, and its alternatives",
    source: "Cao, Quaynor and Colon Osorio, \"CI Bus Arbitration Performance in a VAXcluster System\" (1987)",
    run,
};

/// How a run differs from the paper's.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Change {
    None,
    TwoPaths,
    Cable(u32),
    Slot(u32),
    Central,
}

/// A built-in workload, and a change to it.
type Case = (&'static str, Change);

struct Run {
    case: Case,
    measurement: Measurement,
}

struct Runs(Vec<Run>);

fn run(context: &Context) -> Result<Findings, Error> {
    let mut cases: Vec<Case> = published::cases().chain(studies::cases()).collect();
    cases.sort_unstable();
    cases.dedup();
    let runs = cases.into_par_iter().map(|case| Run::measure(case, context.seed));
    let runs = Runs(runs.collect::<Result<_, _>>()?);
    let mut findings = published::findings(&runs);
    studies::add_to(&mut findings, &runs);
    Ok(findings)
}

impl Run {
    fn measure(case: Case, seed: u64) -> Result<Run, Error> {
        let mut workload = Workload::load(case.0)?;
        match case.1 {
            Change::TwoPaths => workload.config.paths = 2,
            Change::Cable(ticks) => workload.config.cable_delay_ticks = ticks,
            Change::Slot(ticks) => workload.config.quiet_slot_ticks = ticks,
            Change::None | Change::Central => {}
        }
        let measure = if case.1 == Change::Central { ci::measure_central } else { ci::measure };
        Ok(Run { case, measurement: measure(&workload, Options { seed, ..Options::default() })? })
    }

    fn value(&self, figure: Figure) -> f64 {
        figure.read(&self.measurement).2
    }

    fn row(&self, figure: Figure, published: Option<f64>) -> Row {
        let (name, change) = self.case;
        let (words, option) = match change {
            Change::None => Default::default(),
            Change::TwoPaths => (", two paths".into(), " --paths 2".into()),
            Change::Cable(ticks) => {
                (format!(", cable of {ticks} ticks"), format!(" --cable-delay-ticks {ticks}"))
            }
            Change::Slot(ticks) => {
                (format!(", slot of {ticks} ticks"), format!(" --quiet-slot-ticks {ticks}"))
            }
            Change::Central => (", central control".into(), " --central".into()),
        };
        let (title, unit, measured) = figure.read(&self.measurement);
        Row {
            figure: format!("run {name} {title}{words}"),
            unit,
            published,
            measured,
            command: format!("t16 measure ci {name}{option} --seed {}", self.measurement.seed),
        }
    }
}

impl Runs {
    fn get(&self, case: Case) -> &Run {
        self.0.iter().find(|run| run.case == case).expect("every case was run")
    }
}
