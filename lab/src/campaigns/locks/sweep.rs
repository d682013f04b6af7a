//! The faults of `locks-steps`. A seed's remainders choose the second event, the stage of the
//! transition at which it comes, and the nodes.

use t16_emu::Time;

use super::faults::{Ambush, Episode, Outage, STEPS, Shape};
use crate::locks::cluster::Stage;
use crate::locks::wire;

/// So that three are left with quorum when two have gone.
pub const NODES: usize = 5;
const EVENTS: u64 = 4;
/// Within the reconnect interval, and long enough for a node that is waiting to join.
const HOLD_UP: Time = Time::from_ms(3_000);

pub fn episodes(shape: &Shape, seed: u64) -> Vec<Episode> {
    let stages: Vec<Stage> =
        [Stage::Agreed, Stage::Committed].into_iter().chain(STEPS.map(Stage::Step)).collect();
    let (round, stage) = (seed / EVENTS / stages.len() as u64, seed / EVENTS % stages.len() as u64);
    let first = round as usize % NODES;
    let [second, third, fourth] =
        [0, 1, 2].map(|at| (first + 1 + (seed as usize / 3 + at) % (NODES - 1)) % NODES);
    // Beyond the wait for the lost node's lease, so that its repair does not overtake the rebuild.
    let long = shape.removal + shape.removal;
    let death = |node: usize| Outage::of("node", &[format!("node {node}")], long);
    let hold_up =
        Outage::of("link", &[wire::link(third, fourth), wire::link(fourth, third)], HOLD_UP);
    let (outage, after_repair, second_outage, repairs) = match seed % EVENTS {
        // A second failure in the rebuild after a failure, and in that after a join.
        0 => (death(first), false, death(second), None),
        1 => (death(first), true, death(second), None),
        // A join while a broken link holds up the rebuild. What waited for the link then comes late.
        2 => (death(first), false, hold_up, Some(format!("node {first}"))),
        _ => (death(first), false, Outage::of("cpu", &[format!("cpu {second}.0")], long), None),
    };
    let stage = stages[stage as usize];
    let ambush = Ambush { stage, after_repair, delay: Time::ZERO, outage: second_outage, repairs };
    vec![Episode {
        pause: Time::from_ms(1_000),
        awaits_recovery: false,
        outage,
        ambush: Some(ambush),
    }]
}
