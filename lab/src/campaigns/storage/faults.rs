//! The faults of one seed. Each is repaired in the end.

use std::ops::Range;

use rand::Rng;
use rand::seq::SliceRandom;
use t16_emu::config::Medium;
use t16_emu::random::Stream;
use t16_emu::{Machine, Time};

use crate::locks::{cluster, wire};

/// When a mishap begins, in milliseconds from the start.
const ONSET: Range<u64> = 500..5_000;
const FILES_ONSET: Range<u64> = 500..18_000;
/// Around the time in which a node that is cut off loses quorum, and is removed.
const LONG_OUTAGE: Range<u64> = 6_000..18_000;
const OUTAGE: Range<u64> = 1..5_000;
/// Long enough for the other CPU to have declared it down, so that it can be loaded again.
const CPU_OUTAGE: Range<u64> = 4_000..5_000;
const RELOAD_DELAY: Time = Time::from_ms(100);

pub enum Fault {
    Command(String),
    /// Waits for a write to have reached only one member. Then the server and the writer's node die
    /// for so long, and nobody is left to send it again.
    Ambush(Time),
}

struct Schedule<'a> {
    commands: Vec<(Time, Fault)>,
    computing: Range<usize>,
    /// The nodes that are cabled to the drives.
    servers: Vec<usize>,
    medium: Medium,
    random: &'a mut Stream,
}

/// The commands of one to three mishaps, in order of time. The first mishap is to a server or a member.
pub fn draw(machine: &Machine, random: &mut Stream) -> Vec<(Time, Fault)> {
    let to_discs = [
        Schedule::server,
        Schedule::member,
        Schedule::server_and_writer,
        Schedule::server_and_hosts,
        Schedule::both_members,
        Schedule::paused_server,
    ];
    let to_any = [&to_discs[..], &[Schedule::path, Schedule::link, Schedule::port_cpu]].concat();
    draw_among(machine, random, [&to_discs, &to_any, &to_any], ONSET)
}

/// The same for shared files, whose first mishap is to a computing node.
pub fn draw_for_files(machine: &Machine, random: &mut Stream) -> Vec<(Time, String)> {
    let to_hosts = [
        Schedule::host,
        Schedule::port_cpu,
        Schedule::port_cpu,
        Schedule::other_cpu,
        Schedule::outcast,
        Schedule::most_hosts,
        Schedule::server_and_hosts,
    ];
    let to_discs = [
        Schedule::server,
        Schedule::member,
        Schedule::both_members,
        Schedule::paused_server,
        Schedule::path,
        Schedule::link,
    ];
    let to_any = [&to_hosts[..], &to_discs].concat();
    let faults = draw_among(machine, random, [&to_hosts, &to_discs, &to_any], FILES_ONSET);
    let command = |(time, fault)| match fault {
        Fault::Command(text) => Some((time, text)),
        Fault::Ambush(_) => None,
    };
    faults.into_iter().filter_map(command).collect()
}

/// Adds its faults to a schedule, from an onset.
type Mishap<'a> = fn(&mut Schedule<'a>, Time);

fn draw_among<'a>(
    machine: &Machine,
    random: &'a mut Stream,
    choices: [&[Mishap<'a>]; 3],
    onsets: Range<u64>,
) -> Vec<(Time, Fault)> {
    let nodes = machine.config().nodes.iter().enumerate();
    let servers = nodes.filter(|it| !it.1.served.is_empty()).map(|it| it.0).collect();
    let computing = 0..cluster::computing_nodes(machine);
    let medium = wire::medium(machine).unwrap_or(Medium::Ci);
    let mut schedule = Schedule { commands: Vec::new(), computing, servers, medium, random };
    let count = schedule.random.random_range(1..=3);
    for kinds in choices.into_iter().take(count) {
        let onset = machine.now() + schedule.span(onsets.clone());
        kinds[schedule.random.random_range(0..kinds.len())](&mut schedule, onset);
    }
    schedule.commands.sort_by_key(|&(time, _)| time);
    schedule.commands
}

impl Schedule<'_> {
    fn span(&mut self, ms: Range<u64>) -> Time {
        Time::from_us(self.random.random_range(1_000 * ms.start..1_000 * ms.end))
    }

    fn add(&mut self, time: Time, command: String) {
        self.commands.push((time, Fault::Command(command)));
    }

    /// Gives the time of the repair.
    fn outage(&mut self, part: &str, onset: Time, ms: Range<u64>) -> Time {
        let repair = onset + self.span(ms);
        self.add(onset, format!("fail {part}"));
        self.add(repair, format!("repair {part}"));
        repair
    }

    fn some_host(&mut self) -> usize {
        self.random.random_range(self.computing.clone())
    }

    /// The first has the set at the start, and so comes up more often.
    fn some_server(&mut self) -> usize {
        let [one, other] = [(); 2].map(|()| self.random.random_range(0..self.servers.len()));
        self.servers[one.min(other)]
    }

    fn members(&mut self) -> [&'static str; 2] {
        let mut members = ["disc $SHARE-P", "disc $SHARE-M"];
        members.shuffle(self.random);
        members
    }

    fn server(&mut self, onset: Time) {
        let part = ["node", "node", "port"][self.random.random_range(0..3)];
        let server = self.some_server();
        self.outage(&format!("{part} {server}"), onset, OUTAGE);
    }

    /// It comes back to find that the other has its drives.
    fn paused_server(&mut self, onset: Time) {
        let server = self.some_server();
        self.outage(&format!("power node {server}"), onset, OUTAGE);
    }

    fn member(&mut self, onset: Time) {
        let [member, _] = self.members();
        self.outage(member, onset, OUTAGE);
    }

    fn server_and_writer(&mut self, onset: Time) {
        let outage = self.span(OUTAGE);
        self.commands.push((onset, Fault::Ambush(outage)));
    }

    fn server_and_hosts(&mut self, onset: Time) {
        for node in [self.some_server(), self.some_host(), self.some_host()] {
            self.outage(&format!("node {node}"), onset, OUTAGE);
        }
    }

    /// The member that was left behind comes back while the other is away.
    fn both_members(&mut self, onset: Time) {
        let [first, second] = self.members();
        let lead = self.span(0..1_500);
        self.outage(first, onset, 1_500..2_500);
        self.outage(second, onset + lead, 2_500..4_000);
    }

    fn path(&mut self, onset: Time) {
        for path in wire::cables(self.medium)[self.random.random_range(0..3)] {
            self.outage(path, onset, OUTAGE);
        }
    }

    fn link(&mut self, onset: Time) {
        let (host, server) = (self.some_host(), self.some_server());
        if host == server {
            return;
        }
        let links =
            [format!("{host}-{server}"), format!("{host}>{server}"), format!("{server}>{host}")];
        let link = &links[self.random.random_range(0..links.len())];
        self.outage(&format!("link {link}"), onset, OUTAGE);
    }

    fn port_cpu(&mut self, onset: Time) {
        self.cpu(0, onset);
    }

    fn other_cpu(&mut self, onset: Time) {
        self.cpu(1, onset);
    }

    fn cpu(&mut self, cpu: usize, onset: Time) {
        let (host, other) = (self.some_host(), 1 - cpu);
        let repair = self.outage(&format!("cpu {host}.{cpu}"), onset, CPU_OUTAGE);
        self.add(repair + RELOAD_DELAY, format!("start blkload cpu {host}.{other} {cpu} 0"));
    }

    fn host(&mut self, onset: Time) {
        let host = self.some_host();
        self.outage(&format!("node {host}"), onset, OUTAGE.start..LONG_OUTAGE.end);
    }

    /// It loses the other computing nodes, and can still reach the discs.
    fn outcast(&mut self, onset: Time) {
        let host = self.some_host();
        for other in self.computing.clone().filter(|&other| other != host) {
            self.outage(&format!("link {host}-{other}"), onset, LONG_OUTAGE);
        }
    }

    fn most_hosts(&mut self, onset: Time) {
        let survivor = self.some_host();
        for host in self.computing.clone().filter(|&host| host != survivor) {
            self.outage(&format!("node {host}"), onset, LONG_OUTAGE);
        }
    }
}
