//! The cluster on an Ethernet: its lock times, its I/O as satellites are added, and the wire itself.

mod efficiency;
mod throughput;

use rayon::prelude::*;

use super::locks::{COLUMNS, PAIRS, times};
use super::{Chart, Context, Experiment, Findings, Row};
use crate::{Error, Systems};

pub const EXPERIMENT: Experiment = Experiment {
    name: "lavc",
    summary: "Lock times on the Ethernet and the CI, I/O as satellites are added, and the wire under overload",
    source: "Fox and Ywoskus, \"Local Area VAXcluster Systems\" (1987)",
    run,
};

const MACHINE: &str = "lavc";
/// For each of `PAIRS`, the milliseconds of a MicroVAX II in Snaman and Thiel's Table 5.
const PUBLISHED: [[f64; 4]; 2] = [[0.7, 6.0, 4.8, 8.1], [0.5, 5.6, 4.6, 7.8]];
const ELAPSED: usize = 3;

const NOTE: &str = "Lock times are measured as for `locks`, between a satellite and the boot node. The \
    published ones are from Snaman and Thiel, \"The VAX/VMS Distributed Lock Manager\" (1987): a MicroVAX II \
    on the Ethernet, and a VAX-11/780 on the CI. Ours is one CPU on both, and its lock manager is a process, \
    so that even a local call is a Guardian message. The Ethernet adds the CPU time of the port emulator at \
    each end; the frames themselves take about 0.1 ms each.";

fn run(context: &Context) -> Result<Findings, Error> {
    let parts = [lock_times, throughput::run, efficiency::run];
    let parts: Vec<Findings> =
        parts.par_iter().map(|part| part(context)).collect::<Result<_, _>>()?;
    let mut all = Findings::default();
    for Findings { rows, charts, notes } in parts {
        all.rows.extend(rows);
        all.charts.extend(charts);
        all.notes.extend(notes);
    }
    Ok(all)
}

fn lock_times(context: &Context) -> Result<Findings, Error> {
    let [on_ethernet, on_ci] =
        [MACHINE, Systems::CLUSTER].map(|name| context.systems.formed_as(name, "", 3, &|_| {}));
    let (on_ethernet, on_ci) = (on_ethernet?, on_ci?);
    let (mut rows, mut elapsed) = (Vec::new(), Vec::new());
    for ((pair, task, of_ci), of_ethernet) in PAIRS.into_iter().zip(PUBLISHED) {
        let row = |medium, published: [f64; 4], measured: [f64; 4], at: usize| Row {
            figure: format!("{pair}, {}, {medium}", COLUMNS[at]),
            unit: "ms",
            published: Some(published[at]),
            measured: measured[at],
            command: String::new(),
        };
        let measured = times(&on_ethernet, task)?;
        rows.extend((0..COLUMNS.len()).map(|at| row("Ethernet", of_ethernet, measured, at)));
        rows.push(row("CI", of_ci, times(&on_ci, task)?, ELAPSED));
        elapsed.extend(rows[rows.len() - 2..].iter().cloned());
    }
    let labels =
        ["ENQ + DEQ, Ethernet", "ENQ + DEQ, CI", "conversions, Ethernet", "conversions, CI"];
    let bars: Vec<_> = labels.into_iter().zip(&elapsed).collect();
    let chart = Chart::of_rows("Elapsed time of remote locking", "", &bars);
    Ok(Findings { rows, charts: vec![chart], notes: vec![NOTE.into()] })
}
