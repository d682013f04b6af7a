//! What the paper only touches on: fairness, the second path, cables, slots and central control.

use t16_emu::ci::CiConfig;

use super::Figure::{self, *};
use super::{Case, Change, Runs};
use crate::experiments::{Chart, Findings, Series};

const ALIKE: Case = ("alike", Change::None);
/// From a light load to more than one path can carry.
const LOADS: [&str; 4] = ["1.1", "1.3", "3.4", OVERLOAD];
const OVERLOAD: &str = "4.10";
/// It leaves room for longer slots, where 1.3 would saturate at once.
const HALF_LOAD: &str = "1.2";
const CABLES: [Change; 4] = [Change::None, Change::Cable(2), Change::Cable(4), Change::Cable(7)];
const SLOTS: [Change; 5] =
    [Change::Slot(7), Change::None, Change::Slot(16), Change::Slot(24), Change::Slot(32)];
const SCHEMES: [(&str, Change); 3] = [
    ("one path", Change::None),
    ("two paths", Change::TwoPaths),
    ("one path, central control", Change::Central),
];

const NOTES: [&str; 4] = [
    "Fairness: in the run `alike` all sixteen nodes offer the same load. Each step of ID adds a quiet \
     slot to every count, and a lower ID wins when two begin to count together, so response time rises \
     with the ID. No node is starved.",
    "Two paths: each packet takes one of them at random, so each path has half of the load. A node still \
     sends one packet at a time, and counts again if it is receiving on the other path.",
    "Cables and slots: two counts that run out within one cable delay collide, so collisions grow with \
     the cable; a tick is about 23 m of it, from port to port. A slot must outlast that delay, and every \
     count is made of slots, so the longer slot that a longer cable needs is its larger cost.",
    "Central control is only suggested in the paper, so its design is ours: one controller grants the \
     path in order of request, and a grant takes one quiet slot. It is given the same requests as the \
     real scheme. It would need two more wires to each port, and would be a single point of failure.",
];

pub fn cases() -> impl Iterator<Item = Case> {
    let schemes = LOADS.into_iter().flat_map(|load| SCHEMES.map(|(_, change)| (load, change)));
    let changes = CABLES.into_iter().chain(SLOTS).map(|change| (HALF_LOAD, change));
    schemes.chain(changes).chain([ALIKE])
}

pub fn add_to(findings: &mut Findings, runs: &Runs) {
    fairness(findings, runs);
    schemes(findings, runs);
    let mut by_ticks =
        |title: &str, x_title: &str, usual: u32, changes: &[Change], figures: [Figure; 2]| {
            let runs = || changes.iter().map(|&change| runs.get((HALF_LOAD, change)));
            let rows =
                figures.iter().flat_map(|&figure| runs().map(move |run| run.row(figure, None)));
            let rows: Vec<_> = rows.collect();
            let label = |change: &Change| match change {
                Change::Cable(ticks) | Change::Slot(ticks) => ticks.to_string(),
                _ => format!("{usual}, as in the paper"),
            };
            let values = runs().map(|run| Some(run.value(figures[0]))).collect();
            findings.charts.push(Chart {
                title: format!("{title}, in run {HALF_LOAD}"),
                x_title: x_title.into(),
                y_title: rows[0].unit.into(),
                labels: changes.iter().map(label).collect(),
                series: vec![Series { name: "measured", values }],
            });
            for row in rows {
                if findings.rows.iter().all(|known| known.figure != row.figure) {
                    findings.rows.push(row);
                }
            }
        };
    let usual = CiConfig::default();
    by_ticks(
        "Collisions",
        "cable delay, in ticks",
        usual.cable_delay_ticks,
        &CABLES,
        [Collisions, Response],
    );
    by_ticks(
        "Mean response time",
        "quiet slot, in ticks",
        usual.quiet_slot_ticks,
        &SLOTS,
        [Response, ArbitrationRate],
    );
    findings.notes.extend(NOTES.map(String::from));
}

fn fairness(findings: &mut Findings, runs: &Runs) {
    let run = runs.get(ALIKE);
    let ends = [ResponseOf("node 0", 1), ResponseOf("node 15", 1 << 15)];
    findings.rows.extend(ends.map(|figure| run.row(figure, None)));
    let nodes = &run.measurement.nodes;
    let values = nodes.iter().map(|node| Some(node.response_us.mean)).collect();
    findings.charts.push(Chart {
        title: "Fairness: mean response time under equal loads".into(),
        x_title: "node ID".into(),
        y_title: "us".into(),
        labels: nodes.iter().map(|node| node.id.to_string()).collect(),
        series: vec![Series { name: "measured", values }],
    });
}

fn schemes(findings: &mut Findings, runs: &Runs) {
    for load in LOADS {
        let figure = if load == OVERLOAD { Throughput } else { Response };
        findings.rows.extend(SCHEMES.map(|(_, change)| runs.get((load, change)).row(figure, None)));
    }
    let loads = || LOADS.into_iter().filter(|&load| load != OVERLOAD);
    let series = |(name, change)| Series {
        name,
        values: loads().map(|load| Some(runs.get((load, change)).value(Response))).collect(),
    };
    findings.charts.push(Chart {
        title: "Mean response time, by scheme".into(),
        x_title: "run".into(),
        y_title: "us".into(),
        labels: loads().map(String::from).collect(),
        series: SCHEMES.map(series).into(),
    });
}
