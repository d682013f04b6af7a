//! A node that has lost quorum writes nothing: the wire is held against what each node says of itself.

use t16_emu::{Machine, Time};

use crate::locks::cluster::{self, Bulletin, Stage};
use crate::locks::wire::{self, DiscCommand};

/// A command that was given to the port in time may take this long to get onto the wire.
const PORT_DELAY: Time = Time::from_ms(50);

#[derive(Clone, Copy, Default)]
struct Host {
    lost_at: Option<Time>,
    last_write: Time,
}

pub struct QuorumWatch {
    hosts: Vec<Host>,
    /// Time, node; those that have yet to be set among the bulletins.
    writes: std::collections::VecDeque<(Time, usize)>,
    pub losses: u64,
}

impl QuorumWatch {
    pub fn new(machine: &Machine) -> QuorumWatch {
        let hosts = vec![Host::default(); cluster::computing_nodes(machine)];
        QuorumWatch { hosts, writes: Default::default(), losses: 0 }
    }

    pub fn tap(&mut self, machine: &mut Machine) {
        let packets = wire::take_packets(machine).into_iter().filter(|it| !it.is_repeat);
        let writes = packets.filter(|it| it.disc_command(machine) == Some(DiscCommand::Write));
        self.writes.extend(writes.map(|it| (it.time, it.from)));
    }

    /// Judges the writes up to this time.
    pub fn catch_up(&mut self, now: Time) -> Result<(), String> {
        while let Some((time, node)) = self.writes.pop_front_if(|it| it.0 <= now) {
            self.hosts[node].last_write = time;
            self.check(node)?;
        }
        Ok(())
    }

    pub fn hear(&mut self, time: Time, node: usize, bulletin: Bulletin) -> Result<(), String> {
        self.catch_up(time)?;
        let Some(host) = self.hosts.get_mut(node) else { return Ok(()) };
        match bulletin.stage {
            Stage::QuorumGained => host.lost_at = None,
            Stage::Started => host.lost_at = host.lost_at.or(Some(time)),
            Stage::QuorumLost(ago) => {
                host.lost_at = Some(time - ago.min(time));
                self.losses += 1;
            }
            _ => {}
        }
        self.check(node)
    }

    fn check(&self, node: usize) -> Result<(), String> {
        match self.hosts[node] {
            Host { lost_at: Some(lost_at), last_write } if last_write > lost_at + PORT_DELAY => {
                Err(format!(
                    "node {node} wrote at {last_write}, and has had no quorum since {lost_at}"
                ))
            }
            _ => Ok(()),
        }
    }
}
