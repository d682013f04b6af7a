//! What the connection managers tell the host, and the wait for a cluster to form.

use std::fmt;

use t16_debugger::guardian::Notice;
use t16_emu::{CpuId, Engine, Machine, Time};

use crate::Error;

const SLICE: Time = Time::from_ms(100);
const FORMING_LIMIT: Time = Time::from_ms(120_000);
/// For the system's own programs to start, so that they do not slow the first calls.
const SETTLING_TIME: Time = Time::from_ms(1_500);

/// A set of nodes: bit N is node N.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Members(pub u16);

/// A record of guest-os/cluster/.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bulletin {
    pub stage: Stage,
    pub transition: u16,
    pub members: Members,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Started,
    Agreed,
    Committed,
    Step(u16),
    Rebuilt,
    QuorumGained,
    /// So long ago.
    QuorumLost(Time),
    Rebooting,
}

impl Members {
    pub fn first(nodes: usize) -> Members {
        Members(((1u32 << nodes) - 1) as u16)
    }

    pub fn has(self, node: usize) -> bool {
        self.0 >> node & 1 != 0
    }
}

impl fmt::Display for Members {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let nodes = (0..u16::BITS as usize).filter(|&node| self.has(node));
        write!(f, "{{{}}}", nodes.map(|node| node.to_string()).collect::<Vec<_>>().join(", "))
    }
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Stage::Step(step) => write!(f, "Step {step}"),
            Stage::QuorumLost(ago) => write!(f, "QuorumLost {ago} ago"),
            other => write!(f, "{other:?}"),
        }
    }
}

impl fmt::Display for Standing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let state = match (self.has_quorum, self.is_rebuilt) {
            (false, _) => "has no quorum",
            (true, false) => "is rebuilding",
            (true, true) => "works",
        };
        write!(f, "{state} among {}", self.members)
    }
}

impl Bulletin {
    pub fn parse(notice: &Notice) -> Option<Bulletin> {
        let Notice::Test { words, .. } = notice else { return None };
        let &[kind, _node, transition, members, _votes, _quorum, detail] = &words[..] else {
            return None;
        };
        let stage = match kind {
            100 => Stage::Started,
            101 => Stage::Agreed,
            102 => Stage::Committed,
            103 => Stage::Step(detail),
            104 => Stage::Rebuilt,
            105 => Stage::QuorumGained,
            106 => Stage::QuorumLost(Time::from_ms(10 * u64::from(detail))),
            107 => Stage::Rebooting,
            _ => return None,
        };
        Some(Bulletin { stage, transition, members: Members(members) })
    }
}

/// What one node has last said of itself.
#[derive(Clone, Copy, Debug, Default)]
pub struct Standing {
    pub members: Members,
    pub has_quorum: bool,
    pub is_rebuilt: bool,
}

impl Standing {
    pub fn follow(&mut self, bulletin: Bulletin) {
        match bulletin.stage {
            Stage::Started | Stage::Rebooting => *self = Standing::default(),
            Stage::Committed => (self.members, self.is_rebuilt) = (bulletin.members, false),
            Stage::Rebuilt => self.is_rebuilt = true,
            Stage::QuorumGained => self.has_quorum = true,
            Stage::QuorumLost(_) => self.has_quorum = false,
            Stage::Agreed | Stage::Step(_) => {}
        }
    }

    /// Whether it is at work in a cluster of all of so many nodes.
    pub fn is_whole(&self, nodes: usize) -> bool {
        self.has_quorum && self.is_rebuilt && self.members == Members::first(nodes)
    }
}

/// The nodes that run programs, which come before the others.
pub fn computing_nodes(machine: &Machine) -> usize {
    machine.config().nodes.iter().filter(|node| node.settings.is_computing()).count()
}

/// Notices the nodes that start themselves afresh.
#[derive(Default)]
pub struct Reboots(Vec<u64>);

impl Reboots {
    /// Those that have since the last call.
    pub fn take(&mut self, machine: &Machine) -> Vec<usize> {
        let before =
            std::mem::replace(&mut self.0, machine.nodes.iter().map(|it| it.loads).collect());
        (0..before.len()).filter(|&node| before[node] != self.0[node]).collect()
    }
}

/// Whether a CPU runs its system, or is loading it from a disc.
pub fn has_system(machine: &Machine, id: CpuId) -> bool {
    machine.cpu(id).is_some_and(|cpu| !cpu.is_stopped() && !cpu.awaits_load())
}

/// What all CPUs have told the host since the last call, in order.
pub fn take_notices(machine: &mut Machine) -> Vec<(Time, CpuId, Notice)> {
    let mut notices = Vec::new();
    for node in 0..machine.nodes.len() {
        for record in machine.take_records(node) {
            let cpu = CpuId { node, cpu: record.cpu.into() };
            notices.extend(Notice::parse(&record).map(|notice| (record.time, cpu, notice)));
        }
    }
    notices.sort_by_key(|&(time, ..)| time);
    notices
}

/// Runs a machine from power-on until its CPUs are up and its computing nodes are one cluster.
pub fn form(machine: &mut Machine, engine: Engine) -> Result<(), Error> {
    let nodes = computing_nodes(machine);
    let mut standings = vec![Standing::default(); nodes];
    let mut formed = None;
    machine.keep_records();
    while formed.is_none_or(|time| machine.now() < time + SETTLING_TIME) {
        machine.run_on(machine.now() + SLICE, engine);
        for (_, cpu, notice) in take_notices(machine) {
            if let Some((standing, news)) =
                standings.get_mut(cpu.node).zip(Bulletin::parse(&notice))
            {
                standing.follow(news);
            }
        }
        let is_alone = machine.config().nodes[0].port.is_none();
        let is_late = |&(id, _): &(CpuId, _)| {
            let is_outside = standings.get(id.node).is_some_and(|it| !it.is_whole(nodes));
            !has_system(machine, id) || is_outside && !is_alone
        };
        match machine.cpus().find(is_late) {
            None => formed = formed.or(Some(machine.now())),
            Some((id, cpu)) if cpu.is_stopped() || machine.now() > FORMING_LIMIT => {
                let state = if cpu.is_stopped() { "has stopped" } else { "is not in it" };
                let now = machine.now();
                return Err(Error::Guest(format!(
                    "the cluster did not form: at {now}, CPU {id} {state}"
                )));
            }
            Some(_) => formed = None,
        }
    }
    machine.take_printed();
    Ok(())
}
