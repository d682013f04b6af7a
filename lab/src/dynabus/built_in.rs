//! The built-in Dynabus workloads. No paper gives any, so these are ours.

use t16_emu::random::Distribution;

use super::workload::{Bus, DEFAULT_REQUESTS, Sender, Workload};

pub struct BuiltIn {
    pub name: &'static str,
    pub summary: &'static str,
    /// What the CPU of this number sends, in a node of that many.
    sender: fn(u32, u32) -> Option<Sender>,
}

/// The packets that hold a 208-byte message.
const MESSAGE_PACKETS: u32 = 8;

pub const BUILT_IN: [BuiltIn; 5] = [
    BuiltIn {
        name: "uniform",
        summary: "Each CPU sends 8 packets to a random other every 1,000 us; even CPUs use X, odd ones Y",
        sender: |id, _| {
            Some(Sender { interval_us: 1000.0, bus: by_parity(id), ..flat_out(id, None) })
        },
    },
    BuiltIn {
        name: "stream",
        summary: "CPU 0 sends to CPU 1 as fast as it can, on X",
        sender: |id, _| (id == 0).then(|| flat_out(id, Some(1))),
    },
    BuiltIn {
        name: "saturate",
        summary: "Half of the CPUs each send to one of the other half as fast as they can, all on X",
        sender: |id, cpus| (id < cpus / 2).then(|| flat_out(id, Some(id + cpus / 2))),
    },
    BuiltIn {
        name: "dual",
        summary: "As saturate, but even senders use X and odd ones Y",
        sender: |id, cpus| {
            (id < cpus / 2)
                .then(|| Sender { bus: by_parity(id), ..flat_out(id, Some(id + cpus / 2)) })
        },
    },
    BuiltIn {
        name: "hotspot",
        summary: "All send to CPU 0 as fast as they can, on X, so that its full INQ holds them off",
        sender: |id, _| (id != 0).then(|| flat_out(id, Some(0))),
    },
];

fn flat_out(id: u32, to: Option<u32>) -> Sender {
    let interval_distribution = Distribution::Exponential;
    Sender {
        id,
        interval_us: 0.0,
        interval_distribution,
        packets: MESSAGE_PACKETS,
        to,
        bus: Bus::X,
    }
}

fn by_parity(id: u32) -> Bus {
    if id.is_multiple_of(2) { Bus::X } else { Bus::Y }
}

impl BuiltIn {
    pub(super) fn workload(&self, cpus: u32) -> Workload {
        let senders = (0..cpus).filter_map(|id| (self.sender)(id, cpus)).collect();
        Workload { name: self.name.into(), requests: DEFAULT_REQUESTS, cpus: Some(cpus), senders }
    }
}
