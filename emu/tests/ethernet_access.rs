//! CSMA/CD, held against a model that keeps every bit of carrier and asks every station at every bit.

use rand::{Rng, SeedableRng};
use t16_emu::ethernet::{Ethernet, EthernetConfig, Outcome, Packet, Request, Sent, State};
use t16_emu::random::{Stream, stream};
use t16_emu::{Clock, Time};

/// The bit time of a request, and its length in bits.
type Demand = (u64, u64);
/// A station, the start and the end of its last attempt, and its attempts.
type Ending = (u8, u64, u64, u32);

fn bits(count: u64) -> Time {
    Clock::ETHERNET.time(count)
}

fn loaded(delay: u32, demands: &[Vec<Demand>], seed: u64) -> Ethernet {
    let config = EthernetConfig { cable_delay_bits: delay, ..EthernetConfig::default() };
    let mut ethernet = Ethernet::new(&config, 0..demands.len() as u8, seed);
    ethernet.taps.sent.enable();
    for (station, own) in (0..).zip(demands) {
        for &(at, length) in own {
            ethernet.submit(station, Request::new(bits(at), Packet::Timed { to: 0, bits: length }));
        }
    }
    ethernet
}

fn endings(ethernet: &mut Ethernet) -> Vec<Ending> {
    let bit = |time| Clock::ETHERNET.next_edge(time);
    let ending = |it: Sent| (it.from, bit(it.started), bit(it.ended), it.attempts);
    let mut endings: Vec<Ending> = ethernet.taps.sent.take().map(ending).collect();
    endings.sort_unstable();
    endings
}

fn played(delay: u32, demands: &[Vec<Demand>], seed: u64) -> (Vec<Ending>, Ethernet) {
    let mut ethernet = loaded(delay, demands, seed);
    ethernet.run_fast(Time::from_ms(60_000));
    (endings(&mut ethernet), ethernet)
}

#[derive(Clone, Default)]
struct Plain {
    next: usize,
    collisions: u32,
    not_before: u64,
    silence: u64,
    /// Its start, its end, and whether it has collided.
    attempt: Option<(u64, u64, bool)>,
}

fn reference(delay: u32, demands: &[Vec<Demand>], seed: u64, end: u64) -> Vec<Ending> {
    let count = demands.len();
    let place = |station: usize| station * delay as usize / (count - 1);
    let mut streams: Vec<Stream> =
        (0..count).map(|it| stream(seed, "ethernet back-off", it as u64)).collect();
    let mut stations = vec![Plain { silence: 96, ..Plain::default() }; count];
    let (mut carrier, mut endings) = (vec![Vec::new(); count], Vec::new());
    for now in 0..end {
        for (number, it) in stations.iter_mut().enumerate() {
            if let Some((start, _, has_collided)) = it.attempt.take_if(|it| it.1 == now) {
                it.collisions += u32::from(has_collided);
                if has_collided && it.collisions < 16 {
                    let slots = streams[number].random_range(0..1u64 << it.collisions.min(10));
                    it.not_before = now + 512 * slots;
                } else {
                    endings.push((number as u8, start, now, (it.collisions + 1).min(16)));
                    (it.next, it.collisions) = (it.next + 1, 0);
                }
            }
            let is_free = it.attempt.is_none() && it.silence >= 96 && it.not_before <= now;
            if let Some(demand) = demands[number].get(it.next).filter(|it| is_free && it.0 <= now) {
                it.attempt = Some((now, now + demand.1, false));
            }
            carrier[number].push(it.attempt.is_some());
        }
        for (number, it) in stations.iter_mut().enumerate() {
            let hears = |other: usize| {
                let sent_at = (now as usize).checked_sub(place(other).abs_diff(place(number)));
                sent_at.is_some_and(|at| carrier[other][at])
            };
            it.silence = if (0..count).any(hears) { 0 } else { it.silence + 1 };
            if let Some((start, _, false)) = it.attempt
                && (0..count).any(|other| other != number && hears(other))
            {
                it.attempt = Some((start, now.max(start + 64) + 32, true));
            }
        }
    }
    endings.sort_unstable();
    endings
}

#[test]
fn both_engines_agree_with_the_plain_model() {
    const END: u64 = 60_000;
    let mut collisions = 0;
    for seed in 0..60 {
        let random = &mut Stream::seed_from_u64(seed);
        let delay = [0, 22, 232, random.random_range(0..=232)][seed as usize % 4];
        let own = |random: &mut Stream| {
            let draw = |_| (8 * random.random_range(0..2_000), random.random_range(576..1500));
            let mut own: Vec<Demand> = (0..6).map(draw).collect();
            own.sort_unstable();
            own
        };
        let demands: Vec<_> = (0..random.random_range(2..7)).map(|_| own(random)).collect();
        let [mut fast, mut lockstep] = [(); 2].map(|()| loaded(delay, &demands, seed));
        fast.run_fast(bits(END));
        lockstep.run_lockstep(bits(END));
        let expected = reference(delay, &demands, seed, END);
        assert_eq!(endings(&mut fast), expected, "seed {seed}");
        assert_eq!(endings(&mut lockstep), expected, "seed {seed}");
        assert_eq!(fast.stats(), lockstep.stats());
        collisions += fast.stats().collisions;
    }
    assert!(collisions > 500, "{collisions}");
}

#[test]
fn a_station_defers_to_carrier_that_has_reached_it_and_collides_with_that_which_has_not() {
    let (endings, ethernet) = played(22, &[vec![(0, 1000)], vec![(23, 600)]], 0);
    assert_eq!(endings, [(0, 0, 1000, 1), (1, 1118, 1718, 1)]);
    let stats = ethernet.stats();
    assert_eq!((stats.busy, stats.arbitration, stats.collisions), (bits(1600), bits(118), 0));

    let mut ethernet = loaded(200, &[vec![(0, 1000)], vec![(200, 600)]], 0);
    ethernet.taps.changes.enable();
    ethernet.run_fast(bits(433));
    let changes: Vec<_> = ethernet.taps.changes.take().map(|it| (it.0, it.1, it.2.state)).collect();
    // One is past its preamble when it hears the other, and the other is not.
    for (at, station, state) in [
        (200, 1, State::Jamming),
        (296, 1, State::BackingOff),
        (400, 0, State::Jamming),
        (432, 0, State::BackingOff),
    ] {
        assert!(changes.contains(&(bits(at), station, state)), "{at}: {changes:?}");
    }
    assert_eq!(ethernet.stats().collisions, 1);
}

#[test]
fn two_stations_that_collide_do_so_again_as_often_as_the_back_off_foretells() {
    const TRIALS: u64 = 4000;
    let demands = vec![Vec::from_iter((0..TRIALS).map(|trial| (trial * 100_000, 576))); 2];
    let mean = played(22, &demands, 1).1.stats().collisions as f64 / TRIALS as f64;
    // 1 + 1/2 + 1/(2 × 4) + 1/(2 × 4 × 8) + ...
    assert!((mean - 1.6416).abs() < 0.04, "{mean}");
}

#[test]
fn a_frame_is_given_up_at_its_sixteenth_collision() {
    let mut ethernet = loaded(22, &vec![vec![(0, 576); 2000]; 16], 0);
    ethernet.run_fast(Time::from_ms(60_000));
    let sent: Vec<Sent> = ethernet.taps.sent.take().collect();
    let given_up = || sent.iter().filter(|it| it.outcome == Outcome::TooManyCollisions);
    assert!(given_up().count() > 0 && given_up().all(|it| it.attempts == 16));
    assert_eq!(sent.len(), 32_000);
    assert_eq!(ethernet.stats().packets as usize, sent.len() - given_up().count());
}
