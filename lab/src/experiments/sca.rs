//! The speed of SCS, as the guest's exerciser finds it.

use rayon::prelude::*;
use t16_debugger::guardian::{self, DEFAULT_PRIORITY, Notice};
use t16_emu::{Activity, CpuId, Engine, Machine, Time};

use super::{Chart, Context, Experiment, Findings, Row, Series};
use crate::Error;

pub const EXPERIMENT: Experiment = Experiment {
    name: "sca",
    summary: "Message round trips and block transfers between nodes, and their total as nodes are added",
    source: "Duffy, \"The System Communication Architecture\" (1987)",
    run,
};

/// The first word of the record of guest-os/programs/scatimer.tal.
pub const TIMER_RECORD: u16 = 99;

const PUBLISHED_ROUND_TRIPS: f64 = 3000.0;
const PUBLISHED_CPU_US: f64 = 300.0;
const PUBLISHED_MB_A_SECOND: f64 = 2.0;

/// With the two storage nodes, that fills the Star Coupler.
const COMPUTING_NODES: usize = 14;
const PAIRS: [usize; 5] = [1, 2, 4, 6, 8];
/// The cluster has formed by now, and is quiet.
const START: Time = Time::from_ms(5_000);
const TICKS: u16 = 100;
const PATIENCE: Time = Time::from_ms(10_000);
/// How often to look whether a CPU is busy. It shares no factor with the guest's timers.
const SAMPLE: Time = Time::from_us(97);

#[derive(Clone, Copy)]
struct Load {
    mode: u16,
    bytes: u16,
    /// How many are under way at once.
    window: u16,
}

const MESSAGES: Load = Load { mode: 0, bytes: 32, window: 4 };
const ONE_MESSAGE: Load = Load { window: 1, ..MESSAGES };
const WRITES: Load = Load { mode: 1, bytes: 16_384, window: 2 };
const READS: Load = Load { mode: 2, ..WRITES };

const NOTES: [&str; 2] = [
    "Each figure is one second of the exerciser, a SYSAP inside $SCA, on a cluster of 16 ports. Messages \
     have 32 bytes, and blocks 16 KB. CPU time is that of the node which begins the round trips, from \
     samples of whether it is idle; it includes the exerciser's own work. For the totals, the nodes work \
     in pairs.",
    "The paper's figures are for a VAX-11/780, with 32-bit instructions that insert in a queue or move a \
     string, and a driver that runs at the interrupt. Ours is a process of a 16-bit machine, and the CPU \
     is its limit. The block rate depends on the port alone. The papers give no totals, but say that they \
     grow almost linearly up to twelve nodes.",
];

struct Outcome {
    /// Of all pairs together.
    a_second: f64,
    /// Of the first node's port CPU.
    busy: f64,
}

/// Where a node's exercise is asked for: not in the port's CPU, unless it has no other.
fn caller(node: usize) -> CpuId {
    CpuId { node, cpu: usize::from(node < COMPUTING_NODES) }
}

fn run(context: &Context) -> Result<Findings, Error> {
    let mut cluster = context.systems.formed("as it is", COMPUTING_NODES, &|_| {})?;
    cluster.run_on(START, Engine::Fast);
    let cluster = cluster.checkpoint();
    let singles = [ONE_MESSAGE, WRITES, READS].map(|load| (load, 1));
    let cases: Vec<_> = singles.into_iter().chain(PAIRS.map(|pairs| (MESSAGES, pairs))).collect();
    let copies: Vec<_> = cases.iter().map(|&case| (cluster.clone(), case)).collect();
    let outcomes =
        copies.into_par_iter().map(|(machine, (load, pairs))| exercise(machine, load, pairs));
    let outcomes: Vec<Outcome> = outcomes.collect::<Result<_, Error>>()?;
    let row = |figure: &str, unit, published, measured| Row {
        figure: figure.into(),
        unit,
        published,
        measured,
        command: String::new(),
    };
    let megabytes = |case: usize| outcomes[case].a_second * f64::from(WRITES.bytes) / 1e6;
    let pair = singles.len();
    let cpu_us = 1e6 * outcomes[pair].busy / outcomes[pair].a_second;
    let mut rows = vec![
        row(
            "round trips between two nodes",
            "per s",
            Some(PUBLISHED_ROUND_TRIPS),
            outcomes[pair].a_second,
        ),
        row("CPU time of a round trip", "us", Some(PUBLISHED_CPU_US), cpu_us),
        row("time of a round trip by itself", "us", None, 1e6 / outcomes[0].a_second),
        row("block transfer, SEND DATA", "MB/s", Some(PUBLISHED_MB_A_SECOND), megabytes(1)),
        row("block transfer, REQUEST DATA", "MB/s", Some(PUBLISHED_MB_A_SECOND), megabytes(2)),
    ];
    let totals: Vec<f64> = outcomes[pair..].iter().map(|it| it.a_second).collect();
    for (pairs, &total) in PAIRS.into_iter().zip(&totals) {
        rows.push(row(&format!("round trips in all, {} nodes", 2 * pairs), "per s", None, total));
    }
    Ok(Findings { rows, charts: vec![chart(&totals)], notes: NOTES.map(String::from).into() })
}

fn chart(totals: &[f64]) -> Chart {
    let linear = PAIRS.map(|pairs| Some(totals[0] * pairs as f64));
    Chart {
        title: "Round trips as nodes are added".into(),
        x_title: "nodes".into(),
        y_title: "per s".into(),
        labels: PAIRS.map(|pairs| (2 * pairs).to_string()).into(),
        series: vec![
            Series { name: "linear", values: linear.into() },
            Series { name: "measured", values: totals.iter().copied().map(Some).collect() },
        ],
    }
}

/// Has each even node of the first `pairs` load the node after it.
fn exercise(mut machine: Machine, load: Load, pairs: usize) -> Result<Outcome, Error> {
    let callers = || (0..pairs).map(|pair| 2 * pair);
    for node in callers() {
        let orders = [node as u16 + 1, load.mode, load.bytes, load.window, TICKS];
        guardian::run(&mut machine, caller(node), "scatimer", DEFAULT_PRIORITY, orders);
    }
    let middle = START + Time::from_ms(200)..START + Time::from_ms(800);
    let (mut rates, mut samples, mut busy) = (Vec::new(), 0u32, 0u32);
    while rates.len() < pairs {
        if machine.now() > PATIENCE {
            return Err(Error::Guest(format!("the exerciser did not finish by {PATIENCE}")));
        }
        let is_sampling = pairs == 1 && middle.contains(&machine.now());
        machine.run_on(
            machine.now() + if is_sampling { SAMPLE } else { Time::from_ms(100) },
            Engine::Fast,
        );
        samples += u32::from(is_sampling);
        busy += u32::from(is_sampling && machine.nodes[0].cpus[0].activity() != Activity::Idle);
        for node in callers() {
            for notice in machine.take_records(node).iter().filter_map(Notice::parse) {
                rates.extend(rate(&notice)?);
            }
        }
    }
    Ok(Outcome { a_second: rates.iter().sum(), busy: f64::from(busy) / f64::from(samples.max(1)) })
}

pub(super) fn rate(notice: &Notice) -> Result<Option<f64>, Error> {
    let double = |high, low| f64::from(high) * 65_536.0 + f64::from(low);
    let Notice::Test { words, .. } = notice else { return Ok(None) };
    match words[..] {
        [TIMER_RECORD, 0, a, b, c, d] => Ok(Some(1e6 * double(a, b) / double(c, d))),
        [TIMER_RECORD, error, ..] => Err(Error::Guest(format!("the exerciser got error {error}"))),
        _ => Ok(None),
    }
}
