//! The hotel on every node of a cluster, with one database on `$SHARE`, while a node or a CPU dies.

use rand::Rng;
use t16_emu::random::stream;
use t16_emu::{Machine, Time};

use super::ledger::Desk;
use super::screen::Screen;
use super::{ORDERS_A_DESK, PATIENCE, audit, converse, orders};
use crate::campaigns::storage::{HOSTS, clients, discs};
use crate::campaigns::{Campaign, Checker, Trial, Violation};
use crate::{Error, Systems};

pub const CAMPAIGN: Campaign = Campaign {
    name: "hotel-cluster",
    summary: "A desk and a server on each node with one shared database, while a node or a CPU dies",
    plan,
};

/// When the part dies, in milliseconds from the first order.
const ONSET: std::ops::Range<u64> = 1_000..10_000;
/// That each desk which is left must then answer.
const ORDERS_AFTERWARDS: usize = 6;
/// By then a dead node has been removed, and one that has only lost a CPU is back.
const SETTLING: Time = Time::from_ms(16_000);

fn plan(systems: &Systems, seed: u64) -> Result<Trial, Error> {
    let random = &mut stream(seed, "campaign hotel-cluster", 0);
    let formed = systems.formed("", HOSTS, &|_| {})?;
    let mut machine = systems.prepared("hotel-cluster".into(), || open_desks(formed))?;
    let open = |node| {
        let (orders, screen) = (orders::draw(node, ORDERS_A_DESK, random), Screen::console(node));
        orders.iter().for_each(|order| screen.type_keys(&mut machine, &order.line()));
        Desk::at(node, screen, orders)
    };
    let desks = (0..HOSTS).map(open).collect();
    let node = random.random_range(0..HOSTS);
    let cpu = (seed % 2 == 1).then(|| random.random_range(0..2));
    let part = cpu.map_or(format!("node {node}"), |cpu| format!("cpu {node}.{cpu}"));
    let failed = machine.now() + Time::from_ms(random.random_range(ONSET));
    let faults = vec![clients::command(failed, &format!("fail {part}"))];
    let checker = ClusterChecker { desks, failed, dead_node: cpu.is_none().then_some(node) };
    Ok(Trial { machine, faults, checker: Box::new(checker) })
}

fn open_desks(mut machine: Machine) -> Result<Machine, Error> {
    for node in 0..HOSTS {
        machine.nodes[node].terminals().for_each(|terminal| terminal.screen.enable());
        let keys = "LOGON SUPER.SUPER\rHOTEL /NAME $DESK/\rWHERE\r";
        converse(&mut machine, Screen::console(node), keys, "$ROOMS IS IN")?;
    }
    Ok(machine.checkpoint())
}

struct ClusterChecker {
    /// One for each node.
    desks: Vec<Desk>,
    failed: Time,
    dead_node: Option<usize>,
}

impl ClusterChecker {
    /// For each desk that is left, when it has answered since the failure.
    fn answers_since(&self) -> impl Iterator<Item = &[Time]> {
        let living = self.desks.iter().filter(|desk| Some(desk.terminal) != self.dead_node);
        living.map(|desk| {
            &desk.answer_times[desk.answer_times.partition_point(|&time| time <= self.failed)..]
        })
    }

    /// The desks are still at work, so each may have one order in doubt.
    fn audit(&self, machine: &mut Machine) -> Result<(), String> {
        let volume = discs::read(machine)?;
        if let Some(flaw) = volume.check_files().first() {
            return Err(format!("$SHARE: {flaw}"));
        }
        let mut bookings = audit::bookings_on(&volume)?;
        for desk in &self.desks {
            desk.reconcile(&mut bookings, desk.screen.unread_keys(machine), 1)?;
        }
        audit::check_none_left(&bookings)
    }

    fn advance(&mut self, machine: &mut Machine) -> Result<bool, String> {
        clients::check_cpus(machine)?;
        self.desks.iter_mut().try_for_each(|desk| desk.listen(machine))?;
        let is_settled = |times: &[Time]| times.last() > Some(&(self.failed + SETTLING));
        if self.answers_since().all(|times| times.len() >= ORDERS_AFTERWARDS && is_settled(times)) {
            self.audit(machine).map(|()| true)
        } else if machine.now() > self.failed + PATIENCE {
            Err(format!("a desk has not resumed after {PATIENCE}"))
        } else {
            Ok(false)
        }
    }
}

impl Checker for ClusterChecker {
    fn observe(&mut self, machine: &mut Machine) -> Result<bool, Violation> {
        self.advance(machine).map_err(|cause| Violation { time: machine.now(), cause })
    }

    fn operations(&self) -> u64 {
        self.desks.iter().map(|desk| desk.answer_times.len() as u64).sum()
    }

    /// A desk's longest silence.
    fn longest_outage(&self) -> Option<Time> {
        let silences = |times: &[Time]| {
            let starts = [&self.failed].into_iter().chain(times);
            times.iter().zip(starts).map(|(&end, &start)| end - start).max()
        };
        self.answers_since().filter_map(silences).max()
    }
}
