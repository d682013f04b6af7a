//! The campaign `membership`: the connection manager under faults that last until it has settled.

mod rules;
mod wiring;

use std::collections::{BTreeMap, VecDeque};

use rand::Rng;
use t16_debugger::syntax::TimedCommand;
use t16_emu::random::stream;
use t16_emu::{Activity, CpuId, Failure, Machine, Time};

use super::locks::quorum::Roll;
use super::{Campaign, Checker, SLICE, Trial, Violation};
use crate::locks::cluster::{self, Bulletin, Members, Stage, has_system};
use crate::{Error, Systems};
use rules::Rules;
use wiring::Wiring;

pub const CAMPAIGN: Campaign = Campaign {
    name: "membership",
    summary: "3 to 7 nodes through partitions, one-way links and deaths at each step of a transition",
    plan,
};

/// From the last fault, for the cluster to be as good as the links allow.
const PATIENCE: Time = Time::from_ms(60_000);
/// It must then stay so for longer than the reconnect interval.
const CALM: Time = Time::from_ms(11_000);
/// How often an ambush looks, once a transition is near.
const VIGIL: Time = Time::from_us(500);
const LAST_STEP: u16 = 5;

/// A second failure, as soon as any node has reached a stage of a transition.
#[derive(Clone, Copy, Debug)]
struct Ambush {
    stage: Stage,
    /// None for the node that got there, which is the coordinator.
    victim: Option<usize>,
    spares_partner: bool,
}

fn plan(systems: &Systems, seed: u64) -> Result<Trial, Error> {
    let random = &mut stream(seed, "campaign membership", 0);
    let nodes = random.random_range(3..=7);
    let wirings = (0..random.random_range(1..=2)).map(|_| Wiring::draw(nodes, random));
    let rounds: VecDeque<_> = wirings.chain([Wiring::whole(nodes)]).collect();
    let stages =
        [Stage::Agreed, Stage::Committed].into_iter().chain((1..=LAST_STEP).map(Stage::Step));
    // Successive seeds sweep the stages, and then have none.
    let ambush = stages.map(Some).chain([None]).cycle().nth(seed as u8 as usize).flatten();
    let ambush = ambush.map(|stage| Ambush {
        stage,
        victim: random.random_bool(0.5).then(|| random.random_range(0..nodes)),
        spares_partner: random.random_ratio(1, 3),
    });
    let machine = systems.formed("membership", nodes, &|_| {})?;
    let checker = MembershipChecker {
        roll: Roll::new(nodes),
        rules: Rules::new(nodes),
        wiring: Wiring::whole(nodes),
        rounds_before_ambush: random.random_range(0..rounds.len()),
        rounds,
        ambush,
        expects_largest: false,
        faulted: Time::ZERO,
        settled: Some(Time::ZERO),
        start: machine.now() + Time::from_us(random.random_range(0..2_000_000)),
        commands: Vec::new(),
        tally: BTreeMap::new(),
    };
    Ok(Trial { machine, faults: Vec::new(), checker: Box::new(checker) })
}

struct MembershipChecker {
    roll: Roll,
    rules: Rules,
    wiring: Wiring,
    rounds: VecDeque<Wiring>,
    ambush: Option<Ambush>,
    rounds_before_ambush: usize,
    /// A newcomer displaces no member, so this holds only after one blow to a whole cluster.
    expects_largest: bool,
    faulted: Time,
    settled: Option<Time>,
    /// Of the first round, or NEVER once that has begun.
    start: Time,
    commands: Vec<TimedCommand>,
    tally: BTreeMap<&'static str, u64>,
}

impl MembershipChecker {
    fn give(&mut self, now: Time, commands: Vec<String>) {
        for command in commands {
            log::debug!("{now}: {command}");
            self.commands.push(format!("{now} {command}").parse().expect("it is a known fault"));
        }
        (self.faulted, self.settled) = (now, None);
    }

    fn rewire(&mut self, now: Time, wiring: Wiring) {
        self.give(now, self.wiring.commands_to(&wiring));
        self.wiring = wiring;
    }

    fn armed(&self) -> Option<Ambush> {
        self.ambush.filter(|_| self.rounds_before_ambush == 0)
    }

    fn spring(&mut self, now: Time, node: usize, ambush: Ambush) {
        let node = ambush.victim.unwrap_or(node);
        (self.ambush, self.expects_largest) = (None, false);
        *self.tally.entry("ambushes").or_default() += 1;
        if let Some(cpu) = self.roll.nodes[node].manager.filter(|_| ambush.spares_partner) {
            return self.give(now, vec![format!("fail cpu {cpu}")]);
        }
        let mut wiring = self.wiring.clone();
        wiring.dead.insert(node);
        self.rewire(now, wiring);
        if self.rounds.is_empty() {
            self.rounds.push_back(Wiring::whole(self.wiring.nodes));
        }
    }

    fn hear(
        &mut self,
        now: Time,
        time: Time,
        cpu: CpuId,
        bulletin: Bulletin,
    ) -> Result<(), String> {
        let Bulletin { stage, transition, members } = bulletin;
        log::debug!("{time}: CPU {cpu}, transition {transition} of {members}: {stage}");
        self.roll.follow(time, cpu, bulletin);
        if stage == Stage::Rebooting {
            *self.tally.entry("reboots").or_default() += 1;
        }
        if let Some(ambush) = self.armed().filter(|it| it.stage == stage) {
            self.spring(now, cpu.node, ambush);
        }
        self.rules.follow(time, cpu.node, bulletin)
    }

    fn inspect_cpus(&mut self, machine: &Machine) -> Result<(), String> {
        for (id, cpu) in machine.cpus() {
            let is_manager = self.roll.nodes.get(id.node).is_some_and(|it| it.manager == Some(id));
            if cpu.is_stopped() && cpu.activity() != Activity::Failed(Failure::Injected) {
                return Err(format!("CPU {id} has stopped by itself"));
            } else if is_manager && !has_system(machine, id) {
                self.roll.lose(id.node);
            }
        }
        self.roll.check(machine.now(), |id| !has_system(machine, id));
        Ok(())
    }

    /// Whether just the nodes of a best set are at work, or none if there is no such set.
    fn is_settled(&self) -> bool {
        let standings = || self.roll.nodes.iter().map(|node| node.standing).enumerate();
        let working = standings().filter(|(_, it)| it.has_quorum).map(|(node, _)| 1 << node).sum();
        let possible = self.wiring.possible_clusters();
        let is_better = |other: &Members| {
            other.0.count_ones() > u16::count_ones(working)
                && (self.expects_largest || other.0 & working == working)
        };
        (working == 0 || possible.contains(&Members(working)))
            && !possible.iter().any(is_better)
            && standings().all(|(_, it)| !it.has_quorum || it.is_rebuilt && it.members.0 == working)
    }

    /// Whether the trial is over.
    fn advance(&mut self, now: Time) -> Result<bool, String> {
        self.settled = self.is_settled().then(|| self.settled.unwrap_or(now));
        let is_first = now >= self.start;
        let calm = if self.rounds.is_empty() { Time::ZERO } else { CALM };
        let is_calm = self.start == Time::NEVER && self.settled.is_some_and(|it| now > it + calm);
        if is_first || is_calm {
            let Some(wiring) = self.rounds.pop_front() else { return Ok(true) };
            self.rounds_before_ambush =
                self.rounds_before_ambush.saturating_sub(usize::from(!is_first));
            (self.start, self.expects_largest) = (Time::NEVER, is_first);
            self.rewire(now, wiring);
        } else if self.settled.is_none() && now > self.faulted + PATIENCE {
            let nodes = self.roll.nodes.iter().enumerate();
            let all: Vec<String> =
                nodes.map(|(at, it)| format!("node {at} {}", it.standing)).collect();
            return Err(format!("the cluster has not settled in {PATIENCE}: {}", all.join("; ")));
        }
        Ok(false)
    }
}

impl Checker for MembershipChecker {
    fn observe(&mut self, machine: &mut Machine) -> Result<bool, Violation> {
        let now = machine.now();
        for (time, cpu, notice) in cluster::take_notices(machine) {
            if let Some(bulletin) = Bulletin::parse(&notice) {
                self.hear(now, time, cpu, bulletin).map_err(|cause| Violation { time, cause })?;
            }
        }
        let over = self.inspect_cpus(machine).and_then(|()| self.advance(now));
        let over = over.map_err(|cause| Violation { time: now, cause });
        self.roll.violation.take().map_or(over, Err)
    }

    fn next_look(&self, now: Time) -> Time {
        let is_waiting = self.armed().is_some() && self.settled.is_none();
        (now + if is_waiting { VIGIL } else { SLICE }).min(self.start)
    }

    fn take_commands(&mut self) -> Vec<TimedCommand> {
        std::mem::take(&mut self.commands)
    }

    fn operations(&self) -> u64 {
        self.rules.transitions() as u64
    }

    fn tally(&self) -> BTreeMap<&'static str, u64> {
        self.tally.clone()
    }
}
