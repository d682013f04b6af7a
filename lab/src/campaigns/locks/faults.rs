//! The faults of a seed. Each is repaired in the end.

use std::ops::Range;

use rand::Rng;
use rand::seq::{IndexedRandom, SliceRandom};
use t16_emu::Time;
use t16_emu::config::Medium;

use crate::locks::cluster::Stage;
use crate::locks::wire;

/// The steps of a rebuild: the wait for leases, three of the lock manager, and the end.
pub const STEPS: Range<u16> = 1..6;

/// The kinds of outage in which a live CPU may be declared down by its partner.
pub const PARTING: [&str; 2] = ["buses", "power of a cpu"];

/// Some parts that fail at one instant.
#[derive(Clone, Debug)]
pub struct Outage {
    pub kind: &'static str,
    /// Each with the one that undoes it.
    pub commands: Vec<[String; 2]>,
    pub length: Time,
}

impl Outage {
    pub fn of(kind: &'static str, parts: &[String], length: Time) -> Outage {
        let commands = parts.iter().map(|part| [format!("fail {part}"), format!("repair {part}")]);
        Outage { kind, commands: commands.collect(), length }
    }
}

/// An outage, and perhaps a second that waits for a transition to reach some stage.
#[derive(Clone, Debug)]
pub struct Episode {
    /// From the end of the one before.
    pub pause: Time,
    /// Whether the pause begins only when the cluster is whole again.
    pub awaits_recovery: bool,
    pub outage: Outage,
    pub ambush: Option<Ambush>,
}

#[derive(Clone, Debug)]
pub struct Ambush {
    pub stage: Stage,
    /// Whether it waits for a transition that follows the first outage's repair.
    pub after_repair: bool,
    pub delay: Time,
    pub outage: Outage,
    /// A part that it repairs at the same time.
    pub repairs: Option<String>,
}

pub struct Shape {
    pub nodes: usize,
    pub cpus: usize,
    pub medium: Medium,
    /// By when a node that has gone is sure to have been removed.
    pub removal: Time,
}

pub fn draw(shape: &Shape, random: &mut impl Rng) -> Vec<Episode> {
    (0..random.random_range(1..=2)).map(|_| episode(shape, random)).collect()
}

fn span(ms: Range<u64>, random: &mut impl Rng) -> Time {
    Time::from_us(random.random_range(1000 * ms.start..1000 * ms.end))
}

fn episode(shape: &Shape, random: &mut impl Rng) -> Episode {
    let ambush = random.random_ratio(1, 2).then(|| Ambush {
        stage: match random.random_range(0..8) {
            0 => Stage::Agreed,
            1 => Stage::Committed,
            _ => Stage::Step(random.random_range(STEPS)),
        },
        after_repair: random.random_ratio(1, 3),
        delay: span(0..3, random),
        outage: outage(shape, random),
        repairs: None,
    });
    Episode {
        pause: span(400..2_000, random),
        awaits_recovery: random.random_ratio(2, 3),
        outage: outage(shape, random),
        ambush,
    }
}

fn outage(shape: &Shape, random: &mut impl Rng) -> Outage {
    let mut nodes: Vec<usize> = (0..shape.nodes).collect();
    nodes.shuffle(random);
    let (one, two) = (nodes[0], nodes[1]);
    let (some, others) = nodes.split_at(random.random_range(1..shape.nodes));
    let across = || some.iter().flat_map(|&a| others.iter().map(move |&b| (a, b)));
    // Too short to notice, about as long as the others will wait, and long enough to be removed.
    let removal = shape.removal.as_ns() / 1_000_000;
    let lengths = [1..1_500, 1_500..removal, removal..removal + 3_000, removal..removal + 3_000];
    let length = lengths.choose(random).cloned().map_or(Time::ZERO, |ms| span(ms, random));
    let cpu = format!("{one}.{}", random.random_range(0..shape.cpus));
    let (kind, parts) = match random.random_range(0..20) {
        0..3 => ("node", vec![format!("node {one}")]),
        3 => ("nodes", some.iter().map(|node| format!("node {node}")).collect()),
        4..7 => ("cpu", vec![format!("cpu {cpu}")]),
        7 => ("power", vec![format!("power node {one}")]),
        8 => ("port", vec![wire::adapter(one)]),
        9 => ("paths", {
            let [one, _, all] = wire::cables(shape.medium);
            if random.random() { all } else { one }.iter().map(|&it| it.into()).collect()
        }),
        10..13 => (
            "partition",
            across().flat_map(|(a, b)| [wire::link(a, b), wire::link(b, a)]).collect(),
        ),
        13 => ("link", vec![wire::link(one, two), wire::link(two, one)]),
        14 => ("one way", vec![wire::link(one, two)]),
        15 => ("one way", across().map(|(a, b)| wire::link(a, b)).collect()),
        16 => (PARTING[0], vec![format!("bus {one}.x"), format!("bus {one}.y")]),
        17 => (PARTING[1], vec![format!("power {cpu}")]),
        _ => {
            let commands =
                vec![[random.random_range(20..300), 0].map(|it| wire::noise(shape.medium, it))];
            return Outage { kind: "noise", commands, length };
        }
    };
    Outage::of(kind, &parts, length)
}
