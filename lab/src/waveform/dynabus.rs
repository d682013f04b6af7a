//! The wires of a node's two buses: `node0.bus_x.data`, `node0.bus_y.request3` and the rest.

use std::io;

use t16_emu::dynabus::{BusId, Event, PACKET_WORDS, State};
use t16_emu::{Clock, Time};

use super::{Changes, Header, Scope};

const WIRES: [(&str, u32); 6] =
    [("state", 2), ("busy", 1), ("failed", 1), ("sender", 4), ("receiver", 4), ("data", 16)];
const DATA: usize = WIRES.len() - 1;
/// A request line for each CPU follows the other wires.
const REQUESTS: usize = WIRES.len();

pub(crate) struct NodeSignals {
    buses: [Scope; 2],
    cpus: usize,
}

impl NodeSignals {
    pub fn declare(header: &mut Header, node: usize, cpus: usize) -> io::Result<NodeSignals> {
        let requests = (0..cpus).map(|cpu| (format!("request{cpu}"), 1));
        let wires: Vec<_> =
            WIRES.iter().map(|&(name, bits)| (name.to_owned(), bits)).chain(requests).collect();
        header.group(&format!("node{node}"), |header| {
            Ok(NodeSignals {
                buses: [header.scope("bus_x", &wires)?, header.scope("bus_y", &wires)?],
                cpus,
            })
        })
    }

    /// A CPU raises its request line on one bus, or drops both.
    pub fn request(&self, time: Time, cpu: usize, wanted: Option<BusId>, changes: &mut Changes) {
        if cpu < self.cpus {
            for (bus, scope) in BusId::BOTH.into_iter().zip(self.buses) {
                changes.set(time, scope.from(REQUESTS + cpu), &[(wanted == Some(bus)).into()]);
            }
        }
    }

    pub fn event(&self, bus: BusId, event: &Event, changes: &mut Changes) {
        let &Event::Entered(time, state) = event else { return };
        let scope = self.buses[bus as usize];
        match state {
            State::Poll { .. } => changes.set(time, scope, &[0, 0, 0, 0, 0, 0]),
            State::Ask { sender, .. } => changes.set(time, scope, &[1, 0, 0, sender.into(), 0, 0]),
            State::Transfer { start, sender, packet, .. } => {
                changes.set(time, scope, &[2, 1, 0, sender.into(), packet.receiver().into()]);
                self.request(time, sender.into(), None, changes);
                for (edge, word) in (start..start + PACKET_WORDS as u64).zip(packet.0) {
                    changes.set(Clock::DYNABUS.time(edge), scope.from(DATA), &[word.into()]);
                }
            }
            State::Failed => {
                changes.cancel(time, scope.from(DATA));
                changes.set(time, scope, &[3, 0, 1, 0, 0, 0]);
            }
        }
    }
}
