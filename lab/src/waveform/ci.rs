//! The wires of the CI: `ci.path_a.carrier`, `ci.port3.state` and the rest.

use std::io;

use t16_emu::ci::{Change, Ci, PORTS, PathId, State};

use super::{Changes, Header, Scope};

const PATH_WIRES: [(&str, u32); 5] =
    [("carrier", 1), ("acknowledge", 1), ("collision", 1), ("failed", 1), ("sender", 4)];
const PORT_WIRES: [(&str, u32); 6] =
    [("request", 1), ("transmit", 1), ("state", 3), ("path", 1), ("slots", 6), ("failed", 1)];

pub(crate) struct CiSignals {
    paths: [Option<Scope>; 2],
    ports: [Option<Scope>; PORTS],
}

impl CiSignals {
    /// Declares the wires of the paths and of these ports, and starts to record them.
    pub fn declare(header: &mut Header, ci: &mut Ci, ports: &[u8]) -> io::Result<CiSignals> {
        ci.taps.changes.enable();
        header.group("ci", |header| {
            let mut signals = CiSignals { paths: [None; 2], ports: [None; PORTS] };
            for path in &PathId::BOTH[..ci.config().paths as usize] {
                signals.paths[path.index()] =
                    Some(header.scope(&format!("path_{path}"), &PATH_WIRES)?);
            }
            for &port in ports {
                signals.ports[usize::from(port)] =
                    Some(header.scope(&format!("port{port}"), &PORT_WIRES)?);
            }
            Ok(signals)
        })
    }

    /// Moves the changes since the last call into `changes`.
    pub fn collect(&self, ci: &mut Ci, changes: &mut Changes) {
        for (time, change) in ci.taps.changes.take() {
            match change {
                Change::Path(path, now) => {
                    let Some(scope) = self.paths[path.index()] else { continue };
                    let [a, b, c, d] =
                        [now.carrier, now.acknowledge, now.collision, now.failed].map(u32::from);
                    changes.set(time, scope, &[a, b, c, d, now.sender.into()]);
                }
                Change::Port(port, now) => {
                    let Some(scope) = self.ports[usize::from(port)] else { continue };
                    let levels = [
                        matches!(now.state, State::Deferring | State::Counting).into(),
                        (now.state == State::Sending).into(),
                        now.state as u32,
                        now.path.index() as u32,
                        now.slots.into(),
                        now.failed.into(),
                    ];
                    changes.set(time, scope, &levels);
                }
            }
        }
    }
}
