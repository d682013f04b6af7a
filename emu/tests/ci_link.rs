//! Real frames, two paths and faults, and the agreement of the two schedulers.

use proptest::prelude::*;
use t16_emu::ci::{Ci, CiConfig, Frame, Outcome, Packet, PathId, Request, Sent, Traffic};
use t16_emu::{Clock, Time};

/// Sync bytes, header, CRC and trailer.
const FRAME_OVERHEAD: u64 = 18;
/// The turnaround, and the ACK itself.
const ANSWER: u64 = 3 + 15;

fn coupler(config: CiConfig) -> Ci {
    let mut ci = Ci::new(&config, 1);
    ci.taps.sent.enable();
    (0..4).for_each(|port| ci.attach(port));
    ci
}

fn send(ci: &mut Ci, tick: u64, (from, to): (u8, u8), bytes: usize, path: Option<PathId>) {
    let packet = Packet::Frame(Frame { to, from, opcode: 2, flags: 0, body: vec![from; bytes] });
    ci.submit(from.into(), Request { time: Clock::CI.time(tick), packet, path, tag: Some(7) });
}

fn settle(ci: &mut Ci) -> Vec<Sent> {
    ci.run_fast(ci.now() + Time::from_ms(100));
    assert_eq!(ci.next_event(), Time::NEVER);
    ci.taps.sent.take().collect()
}

#[test]
fn a_frame_is_stored_and_acknowledged_after_two_cable_delays() {
    let mut ci = coupler(CiConfig { cable_delay_ticks: 4, ..CiConfig::default() });
    send(&mut ci, 0, (1, 2), 100, Some(PathId::B));
    let sent = settle(&mut ci)[0];
    let length = Clock::CI.time(100 + FRAME_OVERHEAD + ANSWER + 2 * 4);
    assert_eq!((sent.started, sent.ended - sent.started), (Clock::CI.time(180), length));
    assert_eq!(ci.path_stats(PathId::B).busy, length);
    assert_eq!(ci.take_received(2).unwrap().frame.body, [1; 100]);
    let completion = ci.take_completion(1).unwrap();
    assert_eq!((completion.tag, completion.by_path), (7, [None, Some(Outcome::Ack)]));
}

#[test]
fn an_acknowledgment_does_not_cost_a_waiting_port_its_short_count() {
    let mut ci = coupler(CiConfig { paths: 1, ..CiConfig::default() });
    for (from, to) in [(0, 3), (1, 3), (2, 0)] {
        send(&mut ci, 0, (from, to), 10, None);
    }
    let sent = settle(&mut ci);
    assert_eq!(sent[2].started - sent[1].ended, Clock::CI.time(3 * 10));
}

#[test]
fn full_buffers_give_naks_until_one_is_emptied() {
    let mut ci = coupler(CiConfig::default());
    (0..3).for_each(|_| send(&mut ci, 0, (0, 1), 10, None));
    ci.run_fast(Time::from_us(500));
    assert_eq!(ci.taps.sent.take().count(), 2);
    assert!(ci.take_received(1).is_some());
    let third = settle(&mut ci)[0];
    assert!(third.outcome == Outcome::Ack && third.attempts > 5, "{third:?}");

    send(&mut ci, 0, (0, 1), 10, None);
    let fourth = settle(&mut ci)[0];
    assert_eq!((fourth.outcome, fourth.attempts), (Outcome::Nak, 2 * 128));
    assert!(PathId::BOTH.iter().all(|&path| ci.path_is_good(0, 1, path)));
}

#[test]
fn a_failed_path_is_marked_bad_and_good_again_by_a_probe() {
    let mut ci = coupler(CiConfig::default());
    ci.set_path_failed(PathId::A, true);
    let mut attempts = Vec::new();
    for _ in 0..20 {
        send(&mut ci, 0, (0, 1), 10, None);
        let sent = settle(&mut ci)[0];
        assert_eq!((sent.outcome, sent.path), (Outcome::Ack, PathId::B));
        assert!(ci.take_received(1).is_some());
        attempts.push(sent.attempts);
    }
    assert_eq!(attempts.iter().sum::<u32>(), 20 + 64, "only one packet pays: {attempts:?}");
    assert!(ci.describe().contains("port 0: idle; path a bad to 1"), "{}", ci.describe());

    ci.set_path_failed(PathId::A, false);
    send(&mut ci, 0, (0, 1), 10, Some(PathId::A));
    settle(&mut ci);
    assert!(ci.path_is_good(0, 1, PathId::A));
}

#[test]
fn a_failed_or_absent_port_gives_no_response_on_either_path() {
    let mut ci = coupler(CiConfig::default());
    ci.set_port_failed(1, true);
    for to in [1, 9, 200] {
        send(&mut ci, 0, (0, to), 10, None);
        settle(&mut ci);
        assert_eq!(ci.take_completion(0).unwrap().by_path, [Some(Outcome::NoResponse); 2]);
    }
}

#[test]
fn a_port_that_stops_in_mid_frame_delivers_nothing_and_frees_the_path() {
    let mut ci = coupler(CiConfig { paths: 1, ..CiConfig::default() });
    send(&mut ci, 0, (0, 1), 4000, None);
    send(&mut ci, 200, (2, 3), 10, None);
    ci.run_fast(Clock::CI.time(300));
    ci.set_port_failed(0, true);
    let sent = settle(&mut ci);
    assert_eq!((sent[0].outcome, ci.take_received(1)), (Outcome::PortFailed, None));
    assert_eq!(sent[1].started, Clock::CI.time(300 + 19 * 10));
}

#[test]
fn a_port_that_is_receiving_on_the_other_path_counts_sixteen_more_slots() {
    let mut ci = coupler(CiConfig::default());
    send(&mut ci, 0, (0, 1), 200, Some(PathId::A));
    send(&mut ci, 0, (1, 2), 10, Some(PathId::B));
    // Port 1 receives and answers from tick 170 to 406; its count runs out at 180, 340 and 500.
    assert_eq!(settle(&mut ci)[1].started, Clock::CI.time(500));
}

#[test]
fn a_port_that_is_sending_on_the_other_path_does_not_hear() {
    let mut ci = coupler(CiConfig::default());
    send(&mut ci, 0, (0, 1), 1000, Some(PathId::A));
    send(&mut ci, 0, (2, 0), 10, Some(PathId::B));
    let sent = settle(&mut ci);
    assert!(sent[1].attempts > 1 && sent[1].started >= sent[0].ended, "{sent:?}");
}

#[test]
fn cable_delay_widens_the_window_for_a_collision() {
    for (late, collisions) in [(4, 1), (5, 0)] {
        let config = CiConfig { paths: 1, cable_delay_ticks: 4, ..CiConfig::default() };
        let mut ci = coupler(config);
        send(&mut ci, 0, (1, 2), 50, None);
        send(&mut ci, 10 + late, (0, 3), 50, None);
        assert!(settle(&mut ci).iter().all(|sent| sent.outcome == Outcome::Ack));
        assert_eq!(ci.path_stats(PathId::A).collisions, collisions);
    }
}

#[test]
fn noise_causes_retries_and_duplicates_but_never_a_wrong_frame() {
    let mut ci = coupler(CiConfig { error_rate: 0.3, ..CiConfig::default() });
    let mut copies = 0;
    (0..100).for_each(|_| send(&mut ci, 0, (3, 1), 20, None));
    while ci.next_event() != Time::NEVER {
        ci.run_fast(ci.next_event() + Time::INSTANT);
        if let Some(received) = ci.take_received(1) {
            assert_eq!(received.frame.body, [3; 20]);
            copies += 1;
        }
    }
    assert_eq!(ci.taps.sent.take().filter(|sent| sent.outcome == Outcome::Ack).count(), 100);
    assert!(copies > 100, "a lost ACK makes a duplicate");
}

fn any_config() -> impl Strategy<Value = CiConfig> {
    let node = (20.0..400.0, any::<bool>(), 1..200u32, 0.0..100.0f64);
    let nodes = prop::collection::btree_map(0..16u32, node, 1..8);
    (1..=2u32, 7..20u32, 0..=4u32, prop_oneof![Just(0.0), Just(0.1)], nodes).prop_map(
        |(paths, quiet_slot_ticks, cable_delay_ticks, error_rate, nodes)| {
            let node =
                nodes.into_iter().map(|(id, (interval_us, real, size, unload_us))| Traffic {
                    id,
                    interval_us,
                    transmit_us: (!real).then_some(f64::from(size) / 10.0),
                    frame_bytes: real.then_some(size),
                    unload_us,
                    ..Traffic::default()
                });
            let (requests, node) = (Some(60), node.collect());
            CiConfig { paths, quiet_slot_ticks, cable_delay_ticks, error_rate, requests, node }
        },
    )
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(16),
        ..ProptestConfig::default()
    })]

    /// The fast side is also saved and restored at every stop.
    #[test]
    fn both_schedulers_agree_at_any_instant_through_any_faults(
        config in any_config(),
        seed in any::<u64>(),
        stops in prop::collection::vec((0..40_000_000u64, 0..24usize, any::<bool>()), 1..30),
    ) {
        let mut pair = [Ci::new(&config, seed), Ci::new(&config, seed)];
        let mut finished = 0;
        for (span, part, failed) in stops {
            let until = pair[0].now() + Time(span);
            let engines = [Ci::run_lockstep, Ci::run_fast];
            let [slow, fast] = [0, 1].map(|side| {
                let ci = &mut pair[side];
                ci.taps.sent.enable();
                ci.taps.changes.enable();
                ci.taps.captures.enable();
                engines[side](ci, until);
                match part {
                    0..16 => ci.set_port_failed(part, failed),
                    _ => ci.set_path_failed(PathId::BOTH[part % 2], failed),
                }
                let sent: Vec<_> = ci.taps.sent.take().collect();
                let changes: Vec<_> = ci.taps.changes.take().collect();
                let captures: Vec<_> = ci.taps.captures.take().collect();
                (postcard::to_stdvec(ci).unwrap(), sent, changes, captures)
            });
            prop_assert!(slow == fast, "the schedulers differ at {until}");
            pair[1] = postcard::from_bytes(&fast.0).unwrap();
            finished += fast.1.len();
        }
        pair[0].run_fast(Time::LIMIT);
        prop_assert_eq!(finished + pair[0].taps.sent.take().count(), 60, "each request ends once");
    }
}
