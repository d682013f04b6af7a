//! The faults of one seed, and the bursts of the exerciser that fall among them.

use rand::Rng;
use rand::seq::index::sample;
use t16_debugger::syntax::TimedCommand;
use t16_emu::Time;
use t16_emu::config::Medium;
use t16_emu::random::Stream;

use crate::locks::wire;

/// Faults begin within this time of the start.
const SPREAD_US: u64 = 2_000_000;
/// No outage outlasts the reconnect interval, or the cluster would reboot a node.
const LONGEST_US: u64 = 2_000_000;
/// Per mille. With less, the port's 64 tries on each path never all fail, nor the emulator's 30.
const LIGHT_NOISE: u32 = 150;

pub struct Schedule {
    pub commands: Vec<TimedCommand>,
    /// Whether a circuit has an excuse for breaking.
    pub may_break: bool,
    start: Time,
    medium: Medium,
    /// Of each node.
    cpus: Vec<usize>,
}

impl Schedule {
    /// Half of the seeds have only faults that no circuit may notice.
    pub fn draw(cpus: &[usize], medium: Medium, start: Time, random: &mut Stream) -> Schedule {
        let mut schedule = Schedule {
            commands: Vec::new(),
            may_break: random.random(),
            start,
            medium,
            cpus: cpus.into(),
        };
        let mild = random.random_range(1..4);
        if mild & 1 == 1 {
            schedule.noise(random);
        }
        if mild & 2 == 2 {
            schedule.outage(wire::cables(medium)[random.random_range(0..2)][0], random);
        }
        for _ in 0..if schedule.may_break { random.random_range(1..=2) } else { 0 } {
            schedule.severe(random);
        }
        for _ in 0..2 {
            schedule.exercise(random);
        }
        schedule.commands.sort_by_key(|command| command.time);
        schedule
    }

    /// The time of the last fault or repair.
    pub fn end(&self) -> Time {
        self.commands.last().map_or(self.start, |command| command.time)
    }

    fn add(&mut self, us: u64, command: String) {
        let line = format!("{} {command}", self.start + Time::from_us(us));
        self.commands
            .push(line.parse().expect("a schedule has only commands that the debugger knows"));
    }

    fn during(&mut self, first: String, last: String, random: &mut Stream) {
        let start = random.random_range(100_000..SPREAD_US);
        self.add(start, first);
        self.add(start + random.random_range(1_000..LONGEST_US), last);
    }

    fn outage(&mut self, part: &str, random: &mut Stream) {
        self.during(format!("fail {part}"), format!("repair {part}"), random);
    }

    fn noise(&mut self, random: &mut Stream) {
        let most = if self.may_break { 4 * LIGHT_NOISE } else { LIGHT_NOISE };
        // The third is of lost acknowledgments on the CI, and of doubled frames on an Ethernet.
        let (bus, most) =
            if self.medium == Medium::Ci { ("ci", most) } else { ("ethernet", most / 2) };
        let [lost, corrupted, third] = [(); 3].map(|()| random.random_range(1..=most));
        let (lost, corrupted) = (lost, corrupted.min(999 - lost));
        self.during(
            format!("noise {bus} {lost} {corrupted} {third}"),
            format!("noise {bus} 0 0 0"),
            random,
        );
    }

    fn two_nodes(&self, random: &mut Stream) -> (usize, usize) {
        let nodes = sample(random, self.cpus.len(), 2);
        (nodes.index(0), nodes.index(1))
    }

    fn severe(&mut self, random: &mut Stream) {
        let (node, other) = self.two_nodes(random);
        match random.random_range(0..5) {
            0 => wire::cables(self.medium)[2].iter().for_each(|path| self.outage(path, random)),
            1 => self.outage(&format!("link {node}-{other}"), random),
            2 => self.outage(&format!("link {node}>{other}"), random),
            3 if self.cpus[node] > 1 => {
                self.add(random.random_range(100_000..SPREAD_US), format!("fail cpu {node}.0"));
            }
            _ => self.outage(&format!("port {node}"), random),
        }
    }

    /// Half a second of as many messages or blocks as credits allow.
    fn exercise(&mut self, random: &mut Stream) {
        let (node, other) = self.two_nodes(random);
        let (mode, bytes) = [(0, 112), (0, 2), (1, 4096), (2, 4096)][random.random_range(0..4)];
        let cpu = self.cpus[node] - 1;
        let command = format!("start scatimer cpu {node}.{cpu} {other} {mode} {bytes} 8 50");
        self.add(random.random_range(0..SPREAD_US), command);
    }
}
