//! What each kind of operation on a shared file costs, counted on the wire.

use t16_debugger::guardian::{self, Notice};
use t16_emu::{CpuId, Engine, Machine, Time};

use super::{Chart, Context, Experiment, Findings, Row, Series};
use crate::Error;
use crate::locks::cluster;
use crate::locks::wire::{self, DiscCommand};

pub const EXPERIMENT: Experiment = Experiment {
    name: "files",
    summary: "The disc transfers and lock messages of each operation on a shared file, cold and cached",
    source: "Goldstein, \"The Design and Implementation of a Distributed File System\" (1987)",
    run,
};

/// Those of guest-os/programs/filetime.tal.
#[derive(Clone, Copy)]
enum Task {
    Mount,
    Prepare,
    Open,
    Close,
    Read,
    Update,
    Insert,
    Lock,
    Create,
    Extend,
    Purge,
}

/// The first mounts the volume first, and so is the master of its locks. The second is measured.
const OTHER: usize = 0;
const MEASURED: usize = 1;

/// A task and the number of its record or file. One with no name is the other node's.
const STEPS: [(&str, Task, u16); 23] = [
    ("", Task::Mount, 0),
    ("mount", Task::Mount, 0),
    ("", Task::Prepare, 0),
    ("open, cold", Task::Open, 0),
    (REOPEN, Task::Open, 0),
    ("close", Task::Close, 0),
    ("read, cold", Task::Read, 5),
    ("read, cached", Task::Read, 5),
    ("update, cold", Task::Update, 25),
    ("update, cached", Task::Update, 25),
    ("", Task::Update, 5),
    ("read, changed elsewhere", Task::Read, 5),
    ("insert, cold", Task::Insert, 100),
    ("insert, cached", Task::Insert, 101),
    ("lock and unlock a record", Task::Lock, 101),
    ("create, cold", Task::Create, 1),
    ("create, cached", Task::Create, 2),
    ("extend, cold", Task::Extend, 1),
    ("extend, cached", Task::Extend, 2),
    ("purge, cached", Task::Purge, 1),
    ("", Task::Create, 3),
    ("", Task::Extend, 3),
    ("purge, cold", Task::Purge, 3),
];
const REOPEN: &str = "open, cached";
const UNITS: [&str; 4] = ["reads", "writes", "lock messages", "ms"];

const TIMING_RECORD: u16 = 41;
const SLICE: Time = Time::from_ms(100);
const PATIENCE: Time = Time::from_ms(60_000);
/// A message that needs no answer may leave after its call has returned.
const TAIL: Time = Time::from_ms(50);

const NOTES: [&str; 2] = [
    "Reads and writes are MSCP commands, and lock messages are the lock manager's, all counted on the \
     Star Coupler. Another node is the master of the volume's locks. The file is key-sequenced, with \
     two levels. Cold means that this node's caches lack what the operation needs: blocks, free \
     extents or free file numbers.",
    "The paper has no table of these. It says that a cached block is used again while the sequence \
     number in its lock's value block is unchanged, which is the published 0. A change to n pages \
     takes 2n + 1 writes here, since it goes through the intent log; VMS ordered its writes instead.",
];

fn run(context: &Context) -> Result<Findings, Error> {
    let mut machine = context.systems.formed("", 3, &|_| {})?;
    let mut costs = Vec::new();
    for (name, task, number) in STEPS {
        let node = if name.is_empty() { OTHER } else { MEASURED };
        let cost = measure(&mut machine, node, task, number)?;
        costs.extend((node == MEASURED).then_some((name, cost)));
    }
    let rows = costs.iter().flat_map(|&(name, cost)| {
        UNITS.into_iter().zip(cost).map(move |(unit, measured)| Row {
            figure: format!("{name}: {}", if unit == UNITS[3] { "time" } else { unit }),
            unit,
            published: (name == REOPEN && unit == UNITS[0]).then_some(0.0),
            measured,
            command: String::new(),
        })
    });
    let series = |at: usize| Series {
        name: UNITS[at],
        values: costs.iter().map(|it| Some(it.1[at])).collect(),
    };
    let chart = Chart {
        title: "Operations on a shared file".into(),
        x_title: String::new(),
        y_title: "count".into(),
        labels: costs.iter().map(|it| it.0.into()).collect(),
        series: (0..3).map(series).collect(),
    };
    Ok(Findings {
        rows: rows.collect(),
        charts: vec![chart],
        notes: NOTES.map(String::from).into(),
    })
}

/// In the order of `UNITS`.
fn measure(machine: &mut Machine, node: usize, task: Task, number: u16) -> Result<[f64; 4], Error> {
    let (cpu, startup) = (CpuId { node, cpu: 0 }, [task as u16, number, 0, 0, 0]);
    guardian::run(machine, cpu, "filetime", guardian::DEFAULT_PRIORITY, startup);
    let (deadline, mut marks, mut has_ended) = (machine.now() + PATIENCE, Vec::new(), false);
    let mut packets = wire::take_packets(machine);
    while !has_ended && machine.now() < deadline {
        machine.run_on(machine.now() + SLICE, Engine::Fast);
        packets.extend(wire::take_packets(machine));
        for (time, _, notice) in cluster::take_notices(machine) {
            match notice {
                Notice::Test { words, .. } if words == [TIMING_RECORD] => marks.push(time),
                Notice::Ended { .. } => has_ended = true,
                _ => {}
            }
        }
    }
    let [began, ended] = marks[..] else {
        return Err(Error::Guest("filetime did not finish".into()));
    };
    packets.retain(|it| (began..ended + TAIL).contains(&it.time));
    let commands =
        |kind| packets.iter().filter(|it| it.disc_command(machine) == Some(kind)).count();
    let locks = packets.iter().filter(|it| it.is_about_locks(machine)).count();
    let [reads, writes, locks] =
        [commands(DiscCommand::Read), commands(DiscCommand::Write), locks].map(|it| it as f64);
    Ok([reads, writes, locks, (ended - began).as_us_f64() / 1e3])
}
