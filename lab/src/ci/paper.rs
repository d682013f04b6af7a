//! The runs of Cao, Quaynor and Colon Osorio, "CI Bus Arbitration Performance in a VAXcluster
//! System" (1987). The lower half of the IDs are VAX systems, and the upper half HSC controllers.

use t16_emu::ci::{CiConfig, Traffic};

use super::Workload;

pub(super) const REQUESTS: u64 = 200_000;
const VAX_TRANSMIT_US: f64 = 6.4;
/// One disc block.
const HSC_TRANSMIT_US: f64 = 60.5;
const THREE_STREAMS_US: [f64; 4] = [2800.0, 7600.0, 470.0, 1270.0];

pub struct PaperRun {
    pub name: &'static str,
    nodes: u32,
    /// The mean time between requests in each quarter of the IDs.
    intervals_us: [f64; 4],
    vax_transmit_us: f64,
    hsc_transmit_us: f64,
}

const fn streams(name: &'static str, intervals_us: [f64; 4]) -> PaperRun {
    let (vax_transmit_us, hsc_transmit_us) = (VAX_TRANSMIT_US, HSC_TRANSMIT_US);
    PaperRun { name, nodes: 16, intervals_us, vax_transmit_us, hsc_transmit_us }
}

const fn cluster_size(name: &'static str, nodes: u32) -> PaperRun {
    PaperRun { nodes, ..streams(name, THREE_STREAMS_US) }
}

const fn packet_length(name: &'static str, hsc_transmit_us: f64) -> PaperRun {
    PaperRun { hsc_transmit_us, ..streams(name, THREE_STREAMS_US) }
}

const fn imbalance(name: &'static str, interval_us: f64) -> PaperRun {
    streams(name, [interval_us, 1000.0, interval_us, 1000.0])
}

/// The paper's fourth set runs from 1,000 down to 300 us, and run 4.6 has 500. The other steps
/// cannot be read in our copy, and are inferred. `alike` is ours: its nodes differ only in ID.
pub const RUNS: [PaperRun; 22] = [
    streams("1.1", [8300.0, 22900.0, 1400.0, 3800.0]),
    streams("1.2", [4150.0, 11450.0, 700.0, 1900.0]),
    streams("1.3", THREE_STREAMS_US),
    cluster_size("2.1", 16),
    cluster_size("2.2", 12),
    cluster_size("2.3", 8),
    cluster_size("2.4", 4),
    packet_length("3.1", HSC_TRANSMIT_US),
    packet_length("3.2", 30.25),
    packet_length("3.3", 20.17),
    packet_length("3.4", 15.12),
    imbalance("4.1", 1000.0),
    imbalance("4.2", 900.0),
    imbalance("4.3", 800.0),
    imbalance("4.4", 700.0),
    imbalance("4.5", 600.0),
    imbalance("4.6", 500.0),
    imbalance("4.7", 450.0),
    imbalance("4.8", 400.0),
    imbalance("4.9", 350.0),
    imbalance("4.10", 300.0),
    PaperRun { vax_transmit_us: HSC_TRANSMIT_US, ..streams("alike", [1500.0; 4]) },
];

impl PaperRun {
    pub fn summary(&self) -> String {
        let [a, b, c, d] = self.intervals_us;
        let PaperRun { nodes, vax_transmit_us, hsc_transmit_us, .. } = self;
        format!(
            "{nodes} nodes; {vax_transmit_us} or {hsc_transmit_us} us every {a}, {b}, {c} or {d} us"
        )
    }

    pub fn workload(&self) -> Workload {
        let traffic = |id: u32| Traffic {
            id,
            interval_us: self.intervals_us[(4 * id / self.nodes) as usize],
            transmit_us: Some(if id < self.nodes / 2 {
                self.vax_transmit_us
            } else {
                self.hsc_transmit_us
            }),
            ..Traffic::default()
        };
        let node = (0..self.nodes).map(traffic).collect();
        let config = CiConfig { paths: 1, requests: Some(REQUESTS), node, ..CiConfig::default() };
        Workload { name: self.name.into(), config, cable_delay_bits: None, trace: None }
    }
}
