//! What can be read from a run.

use crate::measurement::Measurement;

#[derive(Clone, Copy, PartialEq)]
pub enum Figure {
    Total,
    Busy,
    Idle,
    Arbitration,
    Ratio,
    BusyRate,
    IdleRate,
    ArbitrationRate,
    Collisions,
    Throughput,
    Response,
    /// The mean response of some nodes: their name, and a bit for each.
    ResponseOf(&'static str, u16),
}

impl Figure {
    /// Its name, its unit and its value.
    pub fn read(self, run: &Measurement) -> (String, &'static str, f64) {
        let (usage, rate) = (run.usage, |seconds: f64| 100.0 * seconds / run.total_s);
        let (title, unit, value) = match self {
            Figure::Total => ("total time", "s", run.total_s),
            Figure::Busy => ("busy time", "s", usage.busy_s),
            Figure::Idle => ("idle time", "s", usage.idle_s),
            Figure::Arbitration => ("arbitration time", "s", usage.arbitration_s),
            Figure::Ratio => ("arbitration / busy", "ratio", usage.arbitration_s / usage.busy_s),
            Figure::BusyRate => ("busy rate", "%", rate(usage.busy_s)),
            Figure::IdleRate => ("idle rate", "%", rate(usage.idle_s)),
            Figure::ArbitrationRate => ("arbitration rate", "%", rate(usage.arbitration_s)),
            Figure::Collisions => ("collisions", "count", usage.collisions as f64),
            Figure::Throughput => ("packets", "per s", usage.packets as f64 / run.total_s),
            Figure::Response => ("mean response", "us", run.response_us.mean),
            Figure::ResponseOf(name, ids) => {
                return (format!("mean response, {name}"), "us", mean_response(run, ids));
            }
        };
        (title.into(), unit, value)
    }
}

fn mean_response(run: &Measurement, ids: u16) -> f64 {
    let nodes = || run.nodes.iter().filter(|node| ids >> node.id & 1 != 0);
    let total: f64 = nodes().map(|node| node.packets as f64 * node.response_us.mean).sum();
    total / nodes().map(|node| node.packets as f64).sum::<f64>()
}
