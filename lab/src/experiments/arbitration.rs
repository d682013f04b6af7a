//! The simulations of the CI arbitration paper, run on the emulated link layer.

use std::ops::Range;

use rayon::prelude::*;

use super::{Chart, Context, Experiment, Findings, Row};
use crate::Error;
use crate::ci::{self, Workload};
use crate::measurement::{Measurement, Options};

pub const EXPERIMENT: Experiment = Experiment {
    name: "arbitration",
    summary: "The cost of quiet-slot arbitration on the CI, by load, cluster size and packet length",
    source: "Cao, Quaynor and Colon Osorio, \"CI Bus Arbitration Performance in a VAXcluster System\" (1987)",
    run,
};

#[derive(Clone, Copy, PartialEq)]
enum Figure {
    Total,
    Busy,
    Idle,
    Arbitration,
    Ratio,
    BusiestResponse,
    QuietestResponse,
}

use Figure::*;

/// Every figure that can be read in Tables 1 to 3 and in the text.
const PUBLISHED: [(&str, &[(Figure, f64)]); 7] = [
    ("1.1", &[(Total, 43.79), (Busy, 10.56), (Arbitration, 5.86)]),
    ("1.2", &[(Total, 21.90), (Busy, 10.56), (Arbitration, 5.11)]),
    (
        "1.3",
        &[
            (Total, 14.69),
            (Busy, 10.57),
            (Idle, 0.56),
            (Arbitration, 3.56),
            (Ratio, 0.33),
            (BusiestResponse, 1050.0),
            (QuietestResponse, 240.0),
        ],
    ),
    ("2.2", &[(Total, 19.56), (Busy, 10.55), (Idle, 4.59), (Arbitration, 4.41)]),
    ("3.2", &[(Ratio, 0.95)]),
    ("3.3", &[(Ratio, 1.48)]),
    ("3.4", &[(Ratio, 2.00)]),
];

const NOTES: [&str; 3] = [
    "Each run is 200,000 random requests, as in the paper, so each figure moves a little with the \
     seed. Idle time and response time in run 1.3 move most, because the path is almost saturated.",
    "The paper prints run 1.3 twice. Its Table 1 has 0.42 s idle and 3.70 s of arbitration; the \
     figures here are those of its Table 2. The two response times are given only roughly, in the text.",
    "The paper's model treats time as continuous, so it has no collisions. Here time moves in ticks, \
     and two counts that run out on one tick collide and are retried, which adds a little busy time.",
];

impl Figure {
    /// Its name, its unit and its value.
    fn read(self, run: &Measurement) -> (&'static str, &'static str, f64) {
        let usage = run.usage;
        match self {
            Total => ("total time", "s", run.total_s),
            Busy => ("busy time", "s", usage.busy_s),
            Idle => ("idle time", "s", usage.idle_s),
            Arbitration => ("arbitration time", "s", usage.arbitration_s),
            Ratio => ("arbitration / busy", "ratio", usage.arbitration_s / usage.busy_s),
            BusiestResponse => ("mean response, 470 us nodes", "us", mean_response(run, 8..12)),
            QuietestResponse => ("mean response, 7600 us nodes", "us", mean_response(run, 4..8)),
        }
    }
}

fn mean_response(run: &Measurement, ids: Range<u8>) -> f64 {
    let nodes = || run.nodes.iter().filter(|node| ids.contains(&node.id));
    let total: f64 = nodes().map(|node| node.packets as f64 * node.response_us.mean).sum();
    total / nodes().map(|node| node.packets as f64).sum::<f64>()
}

fn run(context: &Context) -> Result<Findings, Error> {
    let seed = context.seed;
    let measure =
        |name| ci::measure(&Workload::load(name)?, Options { seed, ..Options::default() });
    let runs: Vec<Measurement> =
        PUBLISHED.par_iter().map(|(name, _)| measure(name)).collect::<Result<_, _>>()?;
    let mut rows = Vec::new();
    for ((name, figures), run) in PUBLISHED.into_iter().zip(&runs) {
        for &(figure, published) in figures {
            let (title, unit, measured) = figure.read(run);
            let row = Row {
                figure: format!("run {name} {title}"),
                unit,
                published: Some(published),
                measured,
                command: format!("t16 measure ci {name} --seed {seed}"),
            };
            rows.push((name, figure, row));
        }
    }
    let chart = |title: &str, wanted: Figure| {
        let rows = rows.iter().filter(|(_, figure, _)| *figure == wanted);
        Chart::of_rows(title, "run", &rows.map(|(name, _, row)| (*name, row)).collect::<Vec<_>>())
    };
    let charts = vec![
        chart("Arbitration time for 200,000 requests", Arbitration),
        chart("Arbitration over busy time, as packets get shorter", Ratio),
    ];
    let rows = rows.into_iter().map(|(.., row)| row).collect();
    Ok(Findings { rows, charts, notes: NOTES.map(String::from).into() })
}
