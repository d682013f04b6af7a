//! `info locks`: each resource as its master has it, and the wait-for graph of the whole cluster.

mod database;
mod graph;

use std::fmt;

use t16_emu::Machine;

use super::sca;
use super::tables::{lines, pid};
use crate::inspect::{View, quoted};
use database::Database;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Mode(u8);

impl Mode {
    /// The name of each, and the modes that it excludes, a bit each with NL lowest.
    const ALL: [(&str, u8); 6] = [
        ("NL", 0b000000),
        ("CR", 0b100000),
        ("CW", 0b111000),
        ("PR", 0b110100),
        ("PW", 0b111100),
        ("EX", 0b111110),
    ];

    fn entry(self) -> (&'static str, u8) {
        Mode::ALL.get(usize::from(self.0)).copied().unwrap_or(("??", 0))
    }

    fn excludes(self, other: Mode) -> bool {
        self.entry().1.checked_shr(other.0.into()).is_some_and(|bits| bits & 1 != 0)
    }
}

impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.entry().0)
    }
}

/// Each has a node first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Owner {
    Process(u8, u16),
    System(u8),
    /// That node keeps the recovery lock of one that failed.
    Orphan(u8),
}

impl fmt::Display for Owner {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Owner::Process(node, process) => write!(f, "{node}.{}", pid(process)),
            Owner::System(node) => write!(f, "the system of node {node}"),
            Owner::Orphan(node) => write!(f, "an orphan kept by node {node}"),
        }
    }
}

struct Lock {
    owner: Owner,
    number: u16,
    granted: Mode,
    requested: Mode,
    /// For the search for deadlocks.
    counts_as_waiting: bool,
    counts_as_blocking: bool,
}

struct Resource {
    path: String,
    master: Option<u16>,
    directory: Option<u16>,
    value: Vec<u8>,
    is_valid: bool,
    granted: Vec<Lock>,
    converting: Vec<Lock>,
    waiting: Vec<Lock>,
}

impl Resource {
    fn has_locks(&self) -> bool {
        self.granted.len() + self.converting.len() + self.waiting.len() > 0
    }

    fn rows(&self) -> Vec<String> {
        let node = |node: Option<u16>| node.map_or("none".into(), |node| node.to_string());
        let (master, directory) = (node(self.master), node(self.directory));
        let (value, doubt) = (quoted(&self.value), if self.is_valid { "" } else { " (not valid)" });
        let mut rows = vec![format!(
            "{}: master {master}, directory {directory}, value {value}{doubt}",
            self.path
        )];
        let mut add = |queue: &str, locks: &[Lock], modes: fn(&Lock) -> String| {
            let row = |it: &Lock| {
                format!("  {queue:10} {:8}  lock {} of {}", modes(it), it.number, it.owner)
            };
            rows.extend(locks.iter().map(row));
        };
        add("granted", &self.granted, |it| it.granted.to_string());
        add("converting", &self.converting, |it| format!("{} to {}", it.granted, it.requested));
        add("waiting", &self.waiting, |it| it.requested.to_string());
        rows
    }
}

/// How many new locks and conversions a node's programs have asked its present lock manager for.
pub fn enq_count(machine: &Machine, node: usize) -> Result<u64, String> {
    let cpu = sca::primary(machine, node)?;
    let count = sca::global(View::of(&cpu, machine.image()), "lck^enq^count")?.value()?;
    Ok(u64::from(count as u32))
}

pub fn locks(machine: &Machine) -> Result<String, String> {
    sca::check_image(machine)?;
    let read = |node| {
        let cpu = sca::primary(machine, node)?;
        Database::of(View::of(&cpu, machine.image())).resources()
    };
    let databases: Vec<Result<_, String>> = (0..machine.nodes.len()).map(read).collect();
    let is_up: Vec<bool> = databases.iter().map(Result::is_ok).collect();
    let (mut rows, mut resources) = (Vec::new(), Vec::new());
    for (node, database) in databases.into_iter().enumerate() {
        // While a resource has no master that is up, each node has its own part of it.
        let is_elsewhere = |master: usize| master != node && is_up.get(master) == Some(&true);
        let is_shown =
            |it: &Resource| it.has_locks() && !it.master.map(usize::from).is_some_and(is_elsewhere);
        match database {
            Ok(known) => resources.extend(known.into_iter().filter(is_shown)),
            Err(cause) => rows.push(format!("node {node}: {cause}")),
        }
    }
    resources.sort_by(|one, other| one.path.cmp(&other.path));
    rows.extend(resources.iter().flat_map(Resource::rows));
    let edges = graph::rows(&resources);
    if resources.is_empty() {
        rows.push("no locks".into());
    } else if !edges.is_empty() {
        rows.push("wait-for graph:".into());
        rows.extend(edges);
    }
    Ok(lines(rows))
}
