//! The arbitration rule, against the paper's example and against a model with real down-counters.

use std::collections::VecDeque;

use proptest::prelude::*;
use t16_emu::ci::{Change, Ci, CiConfig, Packet, PathId, Request, Sent, State};
use t16_emu::{Clock, Time};

const SLOT: u64 = 10;

/// The tick of a request, its port, and the ticks that it sends for.
type Wish = (u64, u8, u64);

fn ticks(time: Time) -> u64 {
    Clock::CI.next_edge(time)
}

fn run(slot: u64, wishes: &[Wish]) -> Ci {
    let config = CiConfig { paths: 1, quiet_slot_ticks: slot as u32, ..CiConfig::default() };
    let mut ci = Ci::new(&config, 0);
    ci.taps.sent.enable();
    ci.taps.changes.enable();
    for &(tick, to, ticks) in wishes {
        ci.attach(to.into());
        ci.submit(to.into(), Request::new(Clock::CI.time(tick), Packet::Timed { to, ticks }));
    }
    ci.run_fast(Time::LIMIT);
    ci
}

fn starts(ci: &mut Ci) -> Vec<(u8, u64)> {
    ci.taps.sent.take().map(|sent: Sent| (sent.from, ticks(sent.started))).collect()
}

/// Figure 2 of Cao, Quaynor and Colon Osorio (1987). Node 9 is the "other node" that holds the path
/// until t1, and node 6 has lost to it, so that it is past its first attempt as the paper assumes.
#[test]
fn figure_2_holds_slot_for_slot() {
    let t0 = 26 * SLOT;
    let t1 = t0 + 100;
    let t2 = t1 + 19 * SLOT;
    let (t3, t4) = (t2 + 50, t2 + 100);
    let (t5, t6) = (t4 + 3 * SLOT, t4 + 7 * SLOT);
    let wishes = [(0, 9, 100), (10 * SLOT, 6, 100), (t0 + 50, 2, 100), (t3, 2, 100), (t5, 8, 100)];
    let mut ci = run(SLOT, &wishes);
    assert_eq!(starts(&mut ci)[..3], [(9, t0), (2, t2), (6, t6)]);

    let changes: Vec<_> = ci.taps.changes.take().collect();
    let counter = |port: u8, tick: u64| {
        changes.iter().rev().find_map(|&(time, change)| match change {
            Change::Port(id, now) if id == port && ticks(time) <= tick => {
                Some((now.state, now.slots))
            }
            _ => None,
        })
    };
    assert_eq!(counter(2, t1), Some((State::Counting, 19)));
    assert_eq!(counter(6, t1), Some((State::Counting, 23)));
    assert_eq!(counter(6, t2), Some((State::Deferring, 7)));
    assert_eq!(counter(6, t4), Some((State::Counting, 7)));
    assert_eq!(counter(8, t5), Some((State::Counting, 25)));
    assert_eq!(counter(2, t6), Some((State::Deferring, 19)));
    assert_eq!(counter(8, t6), Some((State::Deferring, 25)));
}

#[test]
fn a_saturated_path_goes_round_the_ports_in_order() {
    let wishes: Vec<Wish> = (0..8).flat_map(|port| [(0, port, 50); 4]).collect();
    let order: Vec<u8> = starts(&mut run(SLOT, &wishes)).iter().map(|&(port, _)| port).collect();
    assert!(order.windows(7).any(|round| round == [1, 2, 3, 4, 5, 6, 7]), "{order:?}");
}

#[test]
fn counts_that_run_out_together_collide_and_are_retried() {
    let mut ci = run(SLOT, &[(0, 1, 30), (SLOT, 0, 50)]);
    let stats = ci.path_stats(PathId::A);
    assert_eq!((stats.collisions, stats.packets, ticks(stats.busy)), (1, 2, 50 + 30 + 50));
    let silent_again = 18 * SLOT + 50;
    assert_eq!(starts(&mut ci)[0], (0, silent_again + 17 * SLOT));
}

/// A port of the literal model, whose counter goes down on every quiet tick.
#[derive(Default)]
struct Node {
    queue: VecDeque<Wish>,
    countdown: Option<u64>,
    counted: bool,
    has_lost: bool,
    /// The start of its transmission, and whether another has overlapped it.
    sending: Option<(u64, bool)>,
}

/// Returns the successful starts in order of their ends, and the busy and arbitration ticks.
fn literal_model(slot: u64, wishes: &[Wish]) -> (Vec<(u8, u64)>, u64, u64) {
    let mut nodes: [Node; 16] = Default::default();
    wishes.iter().for_each(|&wish| nodes[usize::from(wish.1)].queue.push_back(wish));
    let (mut sent, mut busy, mut arbitration, mut tick) = (Vec::new(), 0, 0, 0);
    while sent.len() < wishes.len() {
        let mut winners = Vec::new();
        for (id, node) in (0..).zip(&mut nodes) {
            if let Some((start, collided)) = node.sending
                && start + node.queue[0].2 == tick
            {
                node.sending = None;
                if !collided {
                    sent.push((id as u8, start));
                    node.queue.pop_front();
                }
            }
            let waiting = node.queue.front().is_some_and(|wish| wish.0 <= tick);
            if waiting && node.sending.is_none() && node.countdown.is_none() {
                (node.countdown, node.counted) = (Some((17 + id) * slot), false);
                node.has_lost = false;
            }
            if node.countdown == Some(0) {
                winners.push(id);
            }
        }
        for &id in &winners {
            nodes[id as usize].countdown = None;
            nodes[id as usize].sending = Some((tick, winners.len() > 1));
        }
        let carrier = nodes.iter().any(|node| node.sending.is_some());
        busy += u64::from(carrier);
        arbitration += u64::from(!carrier && nodes.iter().any(|node| node.countdown.is_some()));
        for (id, node) in (0..).zip(&mut nodes) {
            let Some(countdown) = &mut node.countdown else { continue };
            if !carrier {
                *countdown -= 1;
            } else if node.counted {
                let slots = if node.has_lost && winners[0] < id { id + 1 } else { 17 + id };
                (*countdown, node.has_lost) = (slots * slot, true);
            }
            node.counted = !carrier;
        }
        tick += 1;
    }
    (sent, busy, arbitration)
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(16),
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_trace_agrees_with_the_literal_model(
        slot in prop_oneof![Just(10u64), 7..=64u64],
        grid in prop_oneof![Just(1u64), Just(10)],
        mut wishes in prop::collection::vec((0..400u64, 0..16u8, 1..30u64), 1..30),
    ) {
        // Times on a grid of whole slots make collisions and ties common.
        wishes.iter_mut().for_each(|wish| *wish = (wish.0 * grid, wish.1, wish.2 * grid));
        wishes.sort_unstable();
        let mut ci = run(slot, &wishes);
        let stats = ci.path_stats(PathId::A);
        let measured = (starts(&mut ci), ticks(stats.busy), ticks(stats.arbitration));
        prop_assert_eq!(measured, literal_model(slot, &wishes));
    }
}
