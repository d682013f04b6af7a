//! The state of the CI in words, for a debugger.

use super::link::Link;
use super::{Ci, Noise, PORTS, PathId, State};
use crate::Clock;

impl Ci {
    /// A line for the coupler, one for each path, and one for each port that is plugged in.
    pub fn describe(&self) -> String {
        let mut lines = vec![format!(
            "quiet slot {} ticks ({}), cable delay {} ticks",
            self.config.quiet_slot_ticks,
            Clock::CI.time(self.config.quiet_slot()),
            self.config.cable_delay_ticks
        )];
        let paths = &PathId::BOTH[..self.config.paths as usize];
        lines.extend(paths.iter().map(|&path| self.describe_path(path)));
        let ports = self.links.iter().enumerate().filter(|(_, link)| link.attached || link.failed);
        lines
            .extend(ports.map(|(port, link)| format!("port {port}: {}", self.describe_link(link))));
        for from in 0..PORTS {
            let deaf = (0..PORTS).filter(|&to| self.is_cut(from, to));
            lines.extend(deaf.map(|to| format!("link {from}>{to}: failed")));
        }
        if self.noise != Noise::default() {
            let Noise { lost, corrupted, lost_ack } = self.noise;
            lines.push(format!(
                "noise in 1000: {lost} lost, {corrupted} corrupted, {lost_ack} acknowledgments lost"
            ));
        }
        lines.join("\n") + "\n"
    }

    fn describe_path(&self, id: PathId) -> String {
        let path = &self.paths[id.index()];
        let sender = path.signals.sender;
        let state = match path.signals {
            _ if path.failed => "failed".into(),
            signals if signals.collision => "collision".into(),
            signals if signals.acknowledge => format!("acknowledgment from port {sender}"),
            signals if signals.carrier => format!("carrier from port {sender}"),
            _ => "quiet".to_string(),
        };
        let stats = self.path_stats(id);
        format!(
            "path {id}: {state}; {} packets, {} collisions, busy {}, arbitration {}",
            stats.packets, stats.collisions, stats.busy, stats.arbitration
        )
    }

    fn describe_link(&self, link: &Link) -> String {
        let (path, slots) = (link.path, link.arbiter.slots);
        let mut text = match link.state {
            _ if link.failed => "failed".into(),
            State::Idle => "idle".into(),
            State::Deferring => format!("deferring on path {path} with a count of {slots}"),
            State::Counting => {
                let left = link.arbiter.slots_left(self.next_tick(), self.config.quiet_slot());
                format!("counting on path {path}, {left} of {slots} slots left")
            }
            State::Sending => format!("sending on path {path}"),
            State::AwaitingAck => format!("awaiting an acknowledgment on path {path}"),
            State::Pausing => format!("pausing before a retry on path {path}"),
        };
        if let Some(job) = &link.job {
            let (to, time) = (job.request.packet.to(), job.request.time);
            text += &format!("; packet for port {to} requested at {time}");
        }
        if !link.queue.is_empty() {
            text += &format!("; {} queued", link.queue.len());
        }
        for path in PathId::BOTH {
            let bad = (0..PORTS as u8).filter(|&to| !link.path_is_good(to, path));
            let bad: Vec<String> = bad.map(|to| to.to_string()).collect();
            if !bad.is_empty() {
                text += &format!("; path {path} bad to {}", bad.join(", "));
            }
        }
        text
    }
}
