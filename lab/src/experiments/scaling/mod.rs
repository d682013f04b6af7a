//! How throughput grows with the nodes of a cluster, with nothing shared and with everything shared.

mod loads;
mod meter;
mod model;

use rayon::prelude::*;

use super::{Chart, Context, Experiment, Findings, Row, Series};
use crate::Error;
use loads::{DISCS, PROGRAMS, STREAMS_A_NODE, THINK_S, USERS_A_NODE};
use meter::Reading;
use model::Network;

pub const EXPERIMENT: Experiment = Experiment {
    name: "scaling",
    summary: "Batch jobs and order entry on 1, 4 and 8 nodes, the disc bottleneck, and a queueing model",
    source: "Park, Von Ehren, Wang and Quaynor, \"System Level Performance of VAX 8974 and 8978 Systems\" (1987)",
    run,
};

/// The last is the size that the models predict.
const BATCH_NODES: [usize; 4] = [1, 4, 8, 6];
/// Nodes and discs. The paper's 8 nodes had their database on 12 spindles, and then on twice as many.
const ORDER_ENTRY: [(usize, usize); 6] =
    [(1, DISCS), (4, DISCS), (8, DISCS), (8, DISCS / 2), (8, DISCS / 4), (6, DISCS)];

const PUBLISHED_BATCH: [f64; 2] = [3.88, 7.40];
/// For the second to the fourth of [`ORDER_ENTRY`].
const PUBLISHED_ORDER_ENTRY: [f64; 3] = [3.3, 6.3, 4.5];

fn row(figure: String, unit: &'static str, published: Option<f64>, measured: f64) -> Row {
    Row { figure, unit, published, measured, command: String::new() }
}

fn size(nodes: usize) -> String {
    format!("{nodes} node{}", if nodes == 1 { "" } else { "s" })
}

/// What is reported of each run. `per` is the unit of its throughput.
fn details(title: &str, per: &'static str, reading: &Reading) -> [Row; 9] {
    [
        ("throughput", per, reading.throughput),
        ("response time", "s", reading.response_s),
        ("CPU use", "%", 100.0 * reading.cpu_use),
        ("storage nodes' CPU use", "%", 100.0 * reading.storage_cpu_use),
        ("ENQs", "/s", reading.enqs),
        ("lock messages", "/s", reading.lock_messages),
        ("disc transfers", "/s", reading.transfers),
        ("CI traffic", "KB/s", reading.ci_bytes / 1e3),
        ("CI use", "%", 100.0 * reading.ci_use),
    ]
    .map(|(figure, unit, measured)| row(format!("{title}: {figure}"), unit, None, measured))
}

fn predicted(title: &str, per: &'static str, model: Network, measured: &Reading) -> [Row; 2] {
    let throughput = model.throughput();
    let error = 100.0 * (throughput / measured.throughput - 1.0);
    [
        row(format!("{title}: predicted throughput"), per, None, throughput),
        row(format!("{title}: error of the prediction"), "%", None, error),
    ]
}

/// `sizes` follows [`BATCH_NODES`], and each has a reading for each program.
fn report_batch(sizes: &[Vec<Reading>], findings: &mut Findings) {
    let gain =
        |at: usize, program: usize| sizes[at][program].throughput / sizes[0][program].throughput;
    let mut means = Vec::new();
    for (at, published) in (1..).zip(PUBLISHED_BATCH) {
        let gains: Vec<f64> = (0..PROGRAMS.len()).map(|program| gain(at, program)).collect();
        let mean = gains.iter().product::<f64>().powf(1.0 / gains.len() as f64);
        let title = format!("batch, {}", size(BATCH_NODES[at]));
        means.push(row(format!("{title} over 1"), "ratio", Some(published), mean));
        findings.rows.extend(means.last().cloned());
        let rows = PROGRAMS.iter().zip(gains);
        findings.rows.extend(
            rows.map(|(name, it)| row(format!("{title} over 1: {name}"), "ratio", None, it)),
        );
    }
    let bars = [("4", &means[0]), ("8", &means[1])];
    findings.charts.push(Chart::of_rows(
        "Nothing shared: throughput over one node's",
        "nodes",
        &bars,
    ));

    findings.notes.push(format!(
        "Each node is one CPU of `vax8978`. In the batch load it runs {STREAMS_A_NODE} streams of jobs on a \
         disc of its own, and the ratio is the geometric mean of three programs. They are ours, since the \
         paper's are not published. A node masters all the locks that it uses, so no lock message crosses \
         the CI, and the nodes share only the storage nodes' CPUs."
    ));

    // As in the paper, the program with the most I/O is looked at closely, and its I/O is a delay.
    let [one, four, _, six] = [0, 1, 2, 3].map(|at| sizes[at][PROGRAMS.len() - 1]);
    let title = |it: &Reading| format!("{}, {}", PROGRAMS[PROGRAMS.len() - 1], size(it.nodes));
    for reading in sizes.iter().filter_map(|it| it.last()) {
        findings.rows.extend(details(&title(reading), "jobs/s", reading));
    }
    let users_a_node = STREAMS_A_NODE;
    let alone =
        Network { nodes: 1, users_a_node, delay: 0.0, cpu: one.cpu_s(), discs: 1, disc: 0.0 };
    let alone = alone.fitted(|it| &mut it.delay, one.throughput);
    let cpu = model::cpu_time(six.nodes, one.cpu_s(), (four.nodes, four.cpu_s()));
    findings.rows.extend(predicted(
        &title(&six),
        "jobs/s",
        Network { nodes: six.nodes, cpu, ..alone },
        &six,
    ));
}

fn order_entry_notes(runs: &[Reading]) -> [String; 3] {
    let [one, four, eight] = [0, 1, 2].map(|at| 1e3 * runs[at].cpu_s());
    [
        format!(
            "In order entry each node has {USERS_A_NODE} users, who think for {THINK_S} s and share every \
             file. The ratios are below the paper's for two reasons. A lock that another node masters \
             costs messages between processes, and a page that another node has changed is read again, so \
             a transaction takes {one:.0} ms of CPU time on 1 node, {four:.0} on 4 and {eight:.0} on 8. That \
             alone allows only {:.1} and {:.1} times one node's throughput.",
            4.0 * one / four,
            8.0 * one / eight,
        ),
        format!(
            "And a request holds its file's lock until its pages are on the disc, where the paper's RMS \
             locked only a bucket. So 8 nodes queue for the busiest files, and their CPUs are {:.0}% busy \
             with 8 discs, {:.0}% with 4 and {:.0}% with 2. More discs are the cure, as in the paper.",
            100.0 * runs[2].cpu_use,
            100.0 * runs[3].cpu_use,
            100.0 * runs[4].cpu_use,
        ),
        "The queueing model takes its CPU times from the runs on 1 and 4 nodes, and its disc time from the \
         run on 2 discs. It has no queue for a file's lock, so it is too hopeful where that is the limit."
            .into(),
    ]
}

/// `runs` follows [`ORDER_ENTRY`].
fn report_order_entry(runs: &[Reading], findings: &mut Findings) {
    let title = |at: usize| {
        format!("order entry, {}, {} discs", size(ORDER_ENTRY[at].0), ORDER_ENTRY[at].1)
    };
    let (one, four, fewest) = (runs[0], runs[1], 4);
    let gains: Vec<Row> = (1..=fewest)
        .map(|at| {
            let published = PUBLISHED_ORDER_ENTRY.get(at - 1).copied();
            row(
                format!("{} over 1", title(at)),
                "ratio",
                published,
                runs[at].throughput / one.throughput,
            )
        })
        .collect();
    let labels = (1..=fewest).map(|at| format!("{} on {}", ORDER_ENTRY[at].0, ORDER_ENTRY[at].1));
    let labels: Vec<String> = labels.collect();
    let bars: Vec<_> = labels.iter().map(String::as_str).zip(&gains).collect();
    let heading = "Everything shared: throughput over one node's";
    findings.charts.push(Chart::of_rows(heading, "nodes on discs", &bars));
    findings.rows.extend(gains);
    for (at, reading) in runs.iter().enumerate() {
        findings.rows.extend(details(&title(at), "TPS", reading));
        findings.rows.push(row(
            format!("{}: CPU a transaction", title(at)),
            "ms",
            None,
            1e3 * reading.cpu_s(),
        ));
    }

    let network = |at: usize, disc| {
        let (nodes, discs) = ORDER_ENTRY[at];
        let cpu = model::cpu_time(nodes, one.cpu_s(), (four.nodes, four.cpu_s()));
        Network { nodes, users_a_node: USERS_A_NODE, delay: THINK_S, cpu, discs, disc }
    };
    let disc = network(fewest, 0.0).fitted(|it| &mut it.disc, runs[fewest].throughput).disc;
    for at in [2, 3, 5] {
        findings.rows.extend(predicted(&title(at), "TPS", network(at, disc), &runs[at]));
    }
    findings.notes.extend(order_entry_notes(runs));
    let order = [0, 1, 5, 2, 3, 4];
    let series = |name, value: &dyn Fn(usize) -> f64| Series {
        name,
        values: order.map(|at| Some(value(at))).into(),
    };
    findings.charts.push(Chart {
        title: "Order entry: the queueing model".into(),
        x_title: "nodes on discs".into(),
        y_title: "transactions a second".into(),
        labels: order.map(|at| format!("{} on {}", ORDER_ENTRY[at].0, ORDER_ENTRY[at].1)).into(),
        series: vec![
            series("model", &|at| network(at, disc).throughput()),
            series("measured", &|at| runs[at].throughput),
        ],
    });
}

fn run(context: &Context) -> Result<Findings, Error> {
    let (batch, order_entry): (Result<Vec<_>, _>, Result<Vec<_>, _>) = rayon::join(
        || BATCH_NODES.par_iter().map(|&nodes| loads::batch(context, nodes)).collect(),
        || {
            ORDER_ENTRY
                .par_iter()
                .map(|&(nodes, discs)| loads::order_entry(context, nodes, discs))
                .collect()
        },
    );
    let mut findings = Findings::default();
    report_batch(&batch?, &mut findings);
    report_order_entry(&order_entry?, &mut findings);
    Ok(findings)
}
