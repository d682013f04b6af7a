//! The wires of the Ethernet: `ethernet.cable.carrier`, `ethernet.station3.state` and the rest.

use std::collections::BTreeMap;
use std::io;

use t16_emu::ethernet::{Ethernet, State};

use super::{Changes, Header, Scope};

const CABLE_WIRES: [(&str, u32); 2] = [("carrier", 1), ("collision", 1)];
const STATION_WIRES: [(&str, u32); 5] =
    [("request", 1), ("transmit", 1), ("state", 3), ("collisions", 5), ("unplugged", 1)];

pub(crate) struct EthernetSignals {
    cable: Scope,
    stations: BTreeMap<u8, (Scope, State)>,
}

fn is_on_cable(state: State) -> bool {
    matches!(state, State::Sending | State::Jamming)
}

impl EthernetSignals {
    /// Declares the wires of the cable and of each station, and starts to record them.
    pub fn declare(header: &mut Header, ethernet: &mut Ethernet) -> io::Result<EthernetSignals> {
        ethernet.taps.changes.enable();
        header.group("ethernet", |header| {
            let cable = header.scope("cable", &CABLE_WIRES)?;
            let station = |number| {
                let scope = header.scope(&format!("station{number}"), &STATION_WIRES)?;
                Ok((number, (scope, State::Idle)))
            };
            let stations = ethernet.stations().map(station).collect::<io::Result<_>>()?;
            Ok(EthernetSignals { cable, stations })
        })
    }

    /// Moves the changes since the last call into `changes`.
    pub fn collect(&mut self, ethernet: &mut Ethernet, changes: &mut Changes) {
        for (time, number, now) in ethernet.taps.changes.take() {
            let Some((scope, state)) = self.stations.get_mut(&number) else { continue };
            *state = now.state;
            let levels = [
                matches!(now.state, State::Deferring | State::BackingOff).into(),
                is_on_cable(now.state).into(),
                now.state as u32,
                now.collisions.into(),
                now.is_unplugged.into(),
            ];
            changes.set(time, *scope, &levels);
            let states = || self.stations.values().map(|station| station.1);
            let is_jammed = states().any(|state| state == State::Jamming);
            changes.set(time, self.cable, &[states().any(is_on_cable).into(), is_jammed.into()]);
        }
    }
}
