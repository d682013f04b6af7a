//! The state of the Ethernet in words, for a debugger.

use super::station::Station;
use super::{Ethernet, Noise, State, StationStats, Stats};
use crate::Clock;

impl Ethernet {
    /// A line for the cable, and one for each station.
    pub fn describe(&self) -> String {
        let Stats { packets, busy, arbitration, collisions } = self.stats();
        let mut lines = vec![format!(
            "cable of {} bit times: {}; {packets} frames, {collisions} collisions, busy {busy}, \
             arbitration {arbitration}",
            self.config.cable_delay_bits,
            self.describe_cable(),
        )];
        lines.push("station      sent  collisions  abandoned  received  bad CRC  state".into());
        for station in &self.stations {
            let StationStats { sent, collisions, abandoned, received, crc_errors } = station.stats;
            lines.push(format!(
                "{:7}  {sent:8}  {collisions:10}  {abandoned:9}  {received:8}  {crc_errors:7}  {}",
                station.number,
                describe_station(station)
            ));
        }
        for station in &self.stations {
            let unheard = self.stations().filter(|from| station.deaf_to >> from & 1 != 0);
            lines.extend(unheard.map(|from| format!("link {from}>{}: failed", station.number)));
        }
        if self.noise != Noise::default() {
            let Noise { lost, corrupted, doubled } = self.noise;
            lines.push(format!(
                "noise in 1000: {lost} lost, {corrupted} corrupted, {doubled} doubled"
            ));
        }
        lines.join("\n") + "\n"
    }

    pub fn describe_cable(&self) -> String {
        let on_cable = |it: &&Station| matches!(it.state, State::Sending | State::Jamming);
        match self.stations.iter().filter(on_cable).collect::<Vec<_>>()[..] {
            _ if self.cable.is_failed => "failed".into(),
            [] => "quiet".into(),
            [only] if only.state == State::Sending => {
                format!("carrier from station {}", only.number)
            }
            _ => "collision".into(),
        }
    }
}

fn describe_station(station: &Station) -> String {
    let until = Clock::ETHERNET.time(station.timer);
    let state = match station.state {
        State::Idle => "idle".into(),
        State::Deferring => format!("deferring until {until}"),
        State::Sending => "sending".into(),
        State::Jamming => "jamming".into(),
        State::BackingOff => format!("backing off until {until}"),
        State::Unheard => "sending with no carrier".into(),
    };
    let (collisions, queued) = (station.signals().collisions, station.queue.len());
    let notes = [
        station.is_unplugged.then(|| "unplugged".into()),
        Some(state),
        (collisions > 0).then(|| format!("after collision {collisions}")),
        (queued > 0).then(|| format!("{queued} queued")),
    ];
    notes.into_iter().flatten().collect::<Vec<String>>().join("; ")
}
