//! The paper's four sets of runs: its tables, and its Figures 4 to 7.

use super::Figure::{self, *};
use super::{Case, Change, Runs};
use crate::ci::RUNS;
use crate::experiments::{Chart, Findings, Series};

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
            (ResponseOf("470 us nodes", 0x0F00), 1050.0),
            (ResponseOf("7600 us nodes", 0x00F0), 240.0),
        ],
    ),
    ("2.2", &[(Total, 19.56), (Busy, 10.55), (Idle, 4.59), (Arbitration, 4.41)]),
    ("3.2", &[(Ratio, 0.95)]),
    ("3.3", &[(Ratio, 1.48)]),
    ("3.4", &[(Ratio, 2.00)]),
];

/// The set, the figure, what varies, and its values.
const RATE_CHARTS: [(char, &str, &str, &[&str]); 3] = [
    ('1', "Figure 4: the use of the path, by load", "streams", &["1", "2", "3"]),
    ('2', "Figure 5: the use of the path, by cluster size", "nodes", &["16", "12", "8", "4"]),
    (
        '3',
        "Figure 6: the use of the path, by packet length",
        "mean transmission time, in us",
        &["60.5", "30.25", "20.17", "15.12"],
    ),
];
const RATES: [(&str, Figure); 3] =
    [("busy", BusyRate), ("idle", IdleRate), ("arbitration", ArbitrationRate)];
/// In the fourth set.
const GROUPS: [(&str, u16); 2] = [("varied nodes", 0x0F0F), ("1,000 us nodes", 0xF0F0)];

const NOTES: [&str; 4] = [
    "Each run is 200,000 random requests, as in the paper, so each figure moves a little with the \
     seed. Idle time and response time in run 1.3 move most, because the path is almost saturated.",
    "The paper prints run 1.3 twice. Its Table 1 has 0.42 s idle and 3.70 s of arbitration; the \
     figures here are those of its Table 2. The two response times are given only roughly, in the text.",
    "The paper's model treats time as continuous, so it has no collisions. Here time moves in ticks, \
     and two counts that run out on one tick collide and are retried, which adds a little busy time.",
    "The results of runs 2.3 and 2.4, and of the fourth set, cannot be read in our copy of the paper. Its \
     text says that all nodes respond alike down to intervals of 700 us, and that the busier ones then \
     slow rapidly. Once the path is saturated their queues grow without end, so those response times \
     depend on the length of the run.",
];

/// The runs whose names begin with this digit.
fn set(digit: char) -> impl Iterator<Item = Case> {
    RUNS.iter().filter(move |run| run.name.starts_with(digit)).map(|run| (run.name, Change::None))
}

pub fn cases() -> impl Iterator<Item = Case> {
    ('1'..='4').flat_map(set)
}

pub fn findings(runs: &Runs) -> Findings {
    let mut rows = Vec::new();
    for (name, figures) in PUBLISHED {
        let run = runs.get((name, Change::None));
        rows.extend(figures.iter().map(|&(figure, published)| run.row(figure, Some(published))));
    }
    let of_set = |digit| set(digit).map(|case| runs.get(case));
    let series = |digit, name, figure| Series {
        name,
        values: of_set(digit).map(|run| Some(run.value(figure))).collect(),
    };
    let chart = |(digit, title, x_title, labels): (char, &str, &str, &[&str])| Chart {
        title: title.into(),
        x_title: x_title.into(),
        y_title: "per cent of the time".into(),
        labels: labels.iter().map(|&label| label.into()).collect(),
        series: RATES.map(|(name, figure)| series(digit, name, figure)).into(),
    };
    let mut charts: Vec<Chart> = RATE_CHARTS.map(chart).into();
    for name in ["2.3", "2.4"] {
        let run = runs.get((name, Change::None));
        rows.extend([BusyRate, ArbitrationRate].map(|figure| run.row(figure, None)));
    }

    let groups = GROUPS.map(|(name, ids)| (name, ResponseOf(name, ids)));
    rows.extend(of_set('4').flat_map(|run| groups.map(|(_, figure)| run.row(figure, None))));
    let fourth = RUNS.iter().filter(|run| run.name.starts_with('4'));
    charts.push(Chart {
        title: "Figure 7: mean response time, by balance of load".into(),
        x_title: "mean time between requests at the varied nodes, in us".into(),
        y_title: "us".into(),
        labels: fourth.map(|run| run.workload().config.node[0].interval_us.to_string()).collect(),
        series: groups.map(|(name, figure)| series('4', name, figure)).into(),
    });
    Findings { rows, charts, notes: NOTES.map(String::from).into() }
}
