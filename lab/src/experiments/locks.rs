//! The lock manager's messages, counted on the wire, and its times.

use std::path::Path;

use rayon::prelude::*;
use t16_debugger::guardian::{self, Notice};
use t16_emu::{Activity, CpuId, Engine, Machine, Time};

use super::{Chart, Context, Experiment, Findings, Row};
use crate::Error;
use crate::locks::report::Report;
use crate::locks::scenario::Action;
use crate::locks::{self, Audience, Scenario, cluster};

pub const EXPERIMENT: Experiment = Experiment {
    name: "locks",
    summary: "The messages that each kind of lock request takes, and the times of local and remote locking",
    source: "Snaman and Thiel, \"The VAX/VMS Distributed Lock Manager\" (1987)",
    run,
};

const SIZES: [usize; 3] = [3, 8, 14];
const TABLE_4: &str = include_str!("../../scenarios/table4.txt");
/// The directory node, as that scenario numbers its three.
const DIRECTORY: usize = 1;

/// A row of Table 4, its messages, and how the lines begin whose messages are added up.
const REQUESTS: [(&str, u8, &[&str]); 15] = [
    ("first root lock, unknown resource", 2, &["enq first"]),
    ("first root lock, unknown resource, on the directory node", 0, &["enq home"]),
    ("further root lock on the manager", 0, &["enq again"]),
    ("sublock on the manager", 0, &["enq sub"]),
    ("unlock on the manager, locks remaining", 0, &["deq again"]),
    ("last unlock on the manager", 1, &["deq lone"]),
    ("last unlock on the manager, which is the directory node", 0, &["deq home"]),
    ("first root lock, known resource, on the directory node", 2, &["enq near"]),
    ("first root lock, known resource", 4, &["enq far"]),
    ("further root lock off the manager", 2, &["enq second"]),
    ("sublock off the manager", 2, &["enq leaf"]),
    ("unlock off the manager, locks remaining", 1, &["deq second"]),
    ("last unlock off the manager", 2, &["deq far"]),
    ("sublock off the manager, granted later", 3, &["enq slow", "deq bar"]),
    ("blocking AST off the manager", 1, &["enq pushy"]),
];

/// A task of guest-os/programs/locktime.tal, and Table 5's milliseconds for the CI: of local
/// locking, and the local CPU, remote CPU and elapsed time of remote locking.
pub(super) const PAIRS: [(&str, u16, [f64; 4]); 2] =
    [("ENQ + DEQ", 1, [0.6, 2.7, 1.5, 3.9]), ("conversion up + down", 2, [0.4, 2.4, 1.3, 3.3])];
pub(super) const COLUMNS: [&str; 4] =
    ["local", "remote, local CPU", "remote, remote CPU", "remote, elapsed"];
const KEEP_ROOT: u16 = 0;
const TIMING_RECORD: u16 = 40;
const ROUNDS: u16 = 200;
/// How often the CPUs are looked at to see if they are busy. It divides no period of the guest's.
const SAMPLE: Time = Time::from_ns(36_700);
const PATIENCE: Time = Time::from_ms(60_000);

const NOTES: [&str; 2] = [
    "Messages are the lock manager's, counted on the Star Coupler. The manager, the directory node and \
     the requester are three nodes, unless a row says otherwise. With 8 and 14 nodes the scenario is \
     renumbered so that its node 1 is the one to which the resource's name hashes.",
    "Times are the mean of 200 pairs of calls on a sublock, from the CPU that has the node's port. CPU \
     time is that for which the node's CPUs were not idle. The paper's are of a VAX-11/780, whose lock \
     manager is in the kernel. Ours is a process, so that even a local call is a Guardian message.",
];

impl Audience for Vec<Report> {
    fn show(&mut self, report: Report) -> Result<(), t16_debugger::Error> {
        self.push(report);
        Ok(())
    }

    fn write_file(&mut self, path: &Path, _: &[u8]) -> Result<(), t16_debugger::Error> {
        Err(format!("an experiment cannot write {}", path.display()).into())
    }

    fn seconds(&self) -> f64 {
        0.0
    }
}

fn run(context: &Context) -> Result<Findings, Error> {
    let counts: Result<Vec<Vec<Row>>, Error> =
        SIZES.par_iter().map(|&nodes| count_messages(context, nodes)).collect();
    let (mut rows, mut charts) = (counts?.concat(), Vec::new());
    let cluster = context.systems.formed("", SIZES[0], &|_| {})?;
    for (pair, task, published) in PAIRS {
        let row = |(at, measured): (usize, f64)| Row {
            figure: format!("{pair}, {}", COLUMNS[at]),
            unit: "ms",
            published: Some(published[at]),
            measured,
            command: String::new(),
        };
        let times: Vec<Row> = times(&cluster, task)?.into_iter().enumerate().map(row).collect();
        charts.push(Chart::of_rows(pair, "", &COLUMNS.into_iter().zip(&times).collect::<Vec<_>>()));
        rows.extend(times);
    }
    Ok(Findings { rows, charts, notes: NOTES.map(String::from).into() })
}

fn play(scenario: &Scenario, machine: Machine) -> Result<Vec<Report>, Error> {
    let mut reports = Vec::new();
    locks::play(scenario, machine, Engine::Fast, &mut reports)
        .map_err(|error| Error::Guest(error.to_string()))?;
    Ok(reports)
}

fn count_messages(context: &Context, nodes: usize) -> Result<Vec<Row>, Error> {
    let machine = context.systems.formed("", nodes, &|_| {})?;
    let mut scenario = Scenario::parse("table4", TABLE_4).map_err(Error::Input)?;
    let probe = Scenario { lines: scenario.lines[..1].into(), ..scenario.clone() };
    let directory = play(&probe, machine.clone())?[0].messages.first().map_or(0, |first| first.to);
    for line in &mut scenario.lines {
        if let Action::Call(process, _) = &mut line.action {
            process.node = (process.node + nodes + directory - DIRECTORY) % nodes;
        }
    }
    let reports = play(&scenario, machine)?;
    let messages = |start: &&str| {
        let line = scenario.lines.iter().position(|line| line.text.starts_with(start));
        reports[line.expect("the scenario has the line")].messages.len()
    };
    let row = |(figure, published, lines): (&str, u8, &[&str])| Row {
        figure: format!("{figure}, {nodes} nodes"),
        unit: "messages",
        published: Some(published.into()),
        measured: lines.iter().map(messages).sum::<usize>() as f64,
        command: if nodes == SIZES[0] { "t16 locks table4" } else { "" }.into(),
    };
    Ok(REQUESTS.map(row).into())
}

/// The milliseconds of each of `COLUMNS`.
pub(super) fn times(cluster: &Machine, task: u16) -> Result<[f64; 4], Error> {
    let ([.., local], [here, there, remote]) =
        (time(cluster.clone(), 0, task)?, time(cluster.clone(), 1, task)?);
    Ok([local, here, there, remote])
}

/// The milliseconds of a round when node 0 is the master: of the caller's CPUs, of node 0's, and in all.
fn time(mut machine: Machine, node: usize, task: u16) -> Result<[f64; 3], Error> {
    for (node, task) in [(0, KEEP_ROOT), (node, task)] {
        machine.run_on(machine.now() + Time::from_ms(200), Engine::Fast);
        let (cpu, priority) = (CpuId { node, cpu: 0 }, guardian::DEFAULT_PRIORITY);
        guardian::run(&mut machine, cpu, "locktime", priority, [task, ROUNDS, 0, 0, 0]);
    }
    let (deadline, mut marks, mut busy) = (machine.now() + PATIENCE, Vec::new(), [0, 0]);
    while marks.len() < 2 && machine.now() < deadline {
        machine.run_on(machine.now() + SAMPLE, Engine::Fast);
        for (count, node) in busy.iter_mut().zip([node, 0]).filter(|_| !marks.is_empty()) {
            *count += machine.nodes[node]
                .cpus
                .iter()
                .filter(|it| it.activity() != Activity::Idle)
                .count();
        }
        for (time, _, notice) in cluster::take_notices(&mut machine) {
            if matches!(notice, Notice::Test { words, .. } if words == [TIMING_RECORD]) {
                marks.push(time);
            }
        }
    }
    let [began, ended] = marks[..] else {
        return Err(Error::Guest("locktime did not finish".into()));
    };
    let [here, there] = busy.map(|samples| Time(SAMPLE.0 * samples as u64));
    Ok([here, there, ended - began].map(|time| time.as_us_f64() / 1e3 / f64::from(ROUNDS)))
}
