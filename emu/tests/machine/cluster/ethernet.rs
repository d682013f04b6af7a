//! The Ethernet controller. The test plays its driver.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use t16_emu::Part;
use t16_emu::ethernet::layout::{flag, mode, setup};
use t16_emu::ethernet::{Address, EthernetConfig, Noise};
use t16_emu::random::Stream;

use super::*;

const NODES: usize = 4;
const FILTER: u16 = 10;
const TRANSMIT: u16 = 700;
const RECEIVE: u16 = 800;
const MULTICASTS: u16 = 900;
const SLOTS: u16 = 16;
const BUFFER_WORDS: u16 = 760;
const GROUP: Address = Address([0xAB, 0, 4, 1, 1, 1]);

fn as_words(bytes: &[u8]) -> Vec<u16> {
    bytes.chunks(2).map(|it| u16::from_be_bytes([it[0], *it.get(1).unwrap_or(&0)])).collect()
}

fn station(node: usize) -> Address {
    Address::of_station(node as u8)
}

fn frame(to: Address, from: usize, data: &[u8]) -> Vec<u8> {
    [&to.0[..], &station(from).0, &[0x60, 0x06], data].concat()
}

/// Some of them cross a page.
fn buffer(ring: u16, slot: u16) -> u16 {
    FIRST_ENTRY + BUFFER_WORDS * (slot + if ring == RECEIVE { SLOTS } else { 0 })
}

impl Rig {
    /// With running controllers, which own all their receive descriptors.
    fn on_ethernet(seed: u64) -> Rig {
        let mut config = with_ports(NODES);
        (config.ci, config.ethernet) = (None, Some(EthernetConfig::default()));
        let ports = config.nodes.iter_mut().flat_map(|node| &mut node.port);
        ports.for_each(|port| port.medium = Medium::Ethernet);
        let mut rig = Rig::cold(config, seed);
        for node in 0..NODES {
            rig.poke(node, BLOCK, &[0, 0, 0, 0, 0, 0, 0, TRANSMIT, SLOTS, RECEIVE, SLOTS]);
            rig.poke(node, BLOCK + setup::MULTICASTS, &[MULTICASTS, 0, 0]);
            for slot in 0..SLOTS {
                rig.poke(node, RECEIVE + 4 * slot, &[flag::OWNED, buffer(RECEIVE, slot), 1514]);
            }
            assert_eq!(rig.eio(node, START, PORT, BLOCK), (Status::RUNNING, 0));
        }
        rig
    }

    /// Fills a transmit descriptor, with no doorbell. The source address is left to the controller.
    fn put_frame(&mut self, node: usize, slot: u16, to: Address, data: &[u8]) {
        let (bytes, at) = (frame(to, 99, data), buffer(TRANSMIT, slot));
        self.poke(node, at, &as_words(&bytes));
        self.poke(node, TRANSMIT + 4 * slot, &[flag::OWNED, at, bytes.len() as u16]);
    }

    fn send_frames(&mut self, node: usize, first_slot: u16, destinations: &[Address]) {
        for (slot, &to) in (first_slot..).zip(destinations) {
            self.put_frame(node, slot, to, &[slot as u8; 46]);
        }
        self.ring(node);
        self.run("3ms");
    }

    fn frames(&self, node: usize) -> Vec<Vec<u8>> {
        let descriptors = (0..SLOTS).map(|slot| self.peek_all(node, RECEIVE + 4 * slot, 4));
        let frame = |it: Vec<u16>| {
            let words = self.peek_all(node, it[1], it[3].div_ceil(2));
            words.into_iter().flat_map(u16::to_be_bytes).take(it[3].into()).collect()
        };
        descriptors.take_while(|it| it[0] & flag::OWNED == 0).map(frame).collect()
    }

    /// The transmit slot of each frame from `send_frames` that has come.
    fn heard(&self, node: usize) -> Vec<u8> {
        self.frames(node).iter().map(|frame| frame[14]).collect()
    }

    fn adapter_status(&self, node: usize) -> Status {
        self.machine.nodes[node].channel.adapter().unwrap().0.status()
    }
}

#[test]
fn frames_of_every_size_arrive_padded_and_in_order() {
    let mut rig = Rig::on_ethernet(0);
    assert_eq!(rig.peek_all(2, BLOCK + setup::HARDWARE_ADDRESS, 3), [0x0800, 0x2B16, 2]);
    let texts = [0, 1, 46, 47, 1499, 1500].map(|n| Vec::from_iter((1..=n).map(|it| it as u8)));
    (0..).zip(&texts).for_each(|(slot, text)| rig.put_frame(0, slot, station(2), text));
    rig.poke(0, TRANSMIT + 4 * 5, &[flag::OWNED | flag::INTERRUPT]);
    rig.ring(0);
    rig.run("5ms");
    let padded = |mut text: Vec<u8>| {
        text.resize(text.len().max(46), 0);
        frame(station(2), 0, &text)
    };
    assert_eq!(rig.frames(2), texts.map(padded));
    assert_eq!([0, 1, 2].map(|node| rig.interrupts(node)), [1, 0, 6]);
    assert_eq!([0, 5].map(|slot| rig.peek(0, TRANSMIT + 4 * slot)), [0, flag::INTERRUPT]);
}

#[test]
fn the_filter_takes_what_it_is_told_to() {
    let (mut rig, alias) = (Rig::on_ethernet(0), Address([0xAA, 0, 4, 0, 9, 0]));
    rig.poke(1, MULTICASTS, &as_words(&GROUP.0));
    rig.poke(1, BLOCK + setup::MULTICASTS + 1, &[1]);
    rig.poke(1, BLOCK + setup::STATION_ADDRESS, &as_words(&alias.0));
    rig.poke(2, BLOCK, &[mode::TAKES_ALL_MULTICASTS]);
    rig.poke(3, BLOCK, &[mode::TAKES_ALL | mode::POLLED]);
    (1..NODES).for_each(|node| _ = rig.eio(node, FILTER, PORT, 0));
    let other_group = Address([0xAB, 0, 4, 1, 2, 1]);
    rig.send_frames(0, 0, &[station(0), station(1), alias, GROUP, other_group, Address::BROADCAST]);
    let heard = [0, 1, 2, 3].map(|node| rig.heard(node));
    assert_eq!(heard, [&[][..], &[2, 3, 5], &[3, 4, 5], &[0, 1, 2, 3, 4, 5]]);
    assert_eq!(rig.interrupts(3), 0);
}

#[test]
fn a_wrong_length_or_a_full_ring_costs_only_that_frame() {
    let mut rig = Rig::on_ethernet(0);
    rig.poke(1, RECEIVE + 2, &[21]);
    rig.poke(1, RECEIVE + 4 * 2, &[0]);
    (0..5).for_each(|slot| rig.put_frame(0, slot, station(1), &[slot as u8; 46]));
    rig.poke(0, TRANSMIT + 4 + 2, &[1515]);
    rig.send_frames(0, 5, &[]);
    assert_eq!(rig.peek(0, TRANSMIT + 4), flag::ERROR | flag::BAD_LENGTH);
    assert_eq!(rig.peek(1, RECEIVE), flag::ERROR | flag::CUT_SHORT);
    let (first, second) = (frame(station(1), 0, &[0; 7]), frame(station(1), 0, &[2; 46]));
    assert_eq!(rig.frames(1)[..2], [first, second]);
    assert_eq!(rig.peek(1, BLOCK + setup::MISSED), 2);
}

#[test]
fn stations_that_collide_all_get_through_and_are_told_so() {
    let mut rig = Rig::on_ethernet(3);
    for node in 1..NODES {
        rig.put_frame(node, 0, station(0), &[node as u8; 46]);
        rig.ring(node);
    }
    rig.run("5ms");
    let mut heard = rig.heard(0);
    heard.sort_unstable();
    assert_eq!(heard, [1, 2, 3]);
    assert!((1..NODES).all(|node| rig.peek(node, TRANSMIT + 3) > 0));
}

#[test]
fn each_fault_does_what_the_manual_says() {
    let link = Part::CiLink { from: 0, to: 1, both_ways: false };
    let no_carrier = flag::ERROR | flag::NO_CARRIER;
    for (part, flags, heard) in [
        (Part::Ethernet, no_carrier, [0, 0]),
        (Part::Station(0), no_carrier, [0, 0]),
        (Part::Station(1), 0, [0, 1]),
        (link, 0, [0, 1]),
    ] {
        let mut rig = Rig::on_ethernet(0);
        rig.machine.fail(part).unwrap();
        rig.send_frames(0, 0, &[Address::BROADCAST]);
        assert_eq!(rig.peek(0, TRANSMIT), flags, "{part}");
        assert_eq!([1, 2].map(|node| rig.heard(node).len()), heard, "{part}");
        rig.machine.repair(part).unwrap();
        rig.send_frames(0, 1, &[Address::BROADCAST]);
        assert_eq!(rig.heard(1), [1], "{part}");
    }
    for (lost, corrupted, doubled, heard) in [(1000, 0, 0, 0), (0, 1000, 0, 0), (0, 0, 1000, 8)] {
        let mut rig = Rig::on_ethernet(0);
        rig.machine.set_ethernet_noise(Noise { lost, corrupted, doubled }).unwrap();
        rig.send_frames(0, 0, &[station(1); 4]);
        let errors = rig.machine.ethernet.as_ref().unwrap().station_stats(1).crc_errors;
        assert_eq!((rig.heard(1).len(), errors > 0), (heard, corrupted > 0));
    }
    let mut rig = Rig::on_ethernet(0);
    rig.machine.fail(Part::CiPort(1)).unwrap();
    rig.send_frames(0, 0, &[station(1)]);
    assert_eq!((rig.interrupt_status(1), rig.heard(1)), (Status::PORT_FAILED, vec![]));
    assert_eq!(rig.eio(1, START, PORT, BLOCK).0, Status::PORT_FAILED);
}

fn loaded(random: &mut Stream) -> Rig {
    let mut rig = Rig::on_ethernet(random.random());
    for node in 0..NODES {
        rig.poke(node, 6, &[random.random_range(0..2)]);
        for slot in 0..SLOTS {
            let to = [Address::BROADCAST, station(random.random_range(0..NODES))];
            let data = Vec::from_iter((0..random.random_range(0..300)).map(|_| random.random()));
            rig.put_frame(node, slot, *to.choose(random).unwrap(), &data);
        }
        rig.ring(node);
    }
    rig
}

#[test]
fn the_state_is_the_same_under_both_engines_however_a_run_is_cut() {
    let mut collisions = 0;
    for seed in 0..16 {
        let random = &mut Stream::seed_from_u64(seed);
        let mut rig = loaded(random);
        for _ in 0..12 {
            let span = Time::from_us(random.random_range(1..900));
            let cut = stress::in_pieces(rig.machine.clone(), rig.machine.now() + span, random);
            rig.run(&span.to_string());
            assert_eq!(cut.digest(), rig.machine.digest(), "seed {seed} at {}", cut.now());
            let node = random.random_range(0..NODES);
            let parts = [Part::Node(node), Part::CiPort(node), Part::Station(node), Part::Ethernet];
            let noise = Noise { lost: 100, corrupted: 100, doubled: 300 };
            match random.random_range(0..6) {
                0 => rig.machine.fail(*parts.choose(random).unwrap()).unwrap(),
                1 | 2 => parts.into_iter().for_each(|part| rig.machine.repair(part).unwrap()),
                3 => rig.machine.set_ethernet_noise(noise).unwrap(),
                4 => rig.order(node, *[START, TAKE, FILTER].choose(random).unwrap(), PORT, BLOCK),
                _ => rig.ring(node),
            }
        }
        collisions += rig.machine.ethernet.as_ref().unwrap().stats().collisions;
    }
    assert!(collisions > 100, "{collisions}");
}

#[test]
fn random_damage_to_the_rings_stops_only_the_controller() {
    let (mut causes, clean) = (Status::empty(), loaded(&mut Stream::seed_from_u64(1)));
    for seed in 0..300 {
        let (random, mut rig) = (&mut Stream::seed_from_u64(seed), clean.clone());
        rig.run_fast("30us");
        for _ in 0..random.random_range(1..60) {
            let start = *[PAGE_TABLE, BLOCK, TRANSMIT, RECEIVE].choose(random).unwrap();
            let (node, address) = (random.random_range(0..NODES), random.random_range(0..32));
            let values = [random.random(), random.random_range(0..300), 0, u16::MAX];
            rig.poke(node, start + address, &[*values.choose(random).unwrap()]);
        }
        rig.eio(0, START, PORT, *[BLOCK, BLOCK, u16::MAX - 8].choose(random).unwrap());
        rig.ring(0);
        let end = rig.machine.now() + Time::from_ms(5);
        rig.machine.run_on(end, Engine::Fast);
        assert_eq!(rig.machine.now(), end);
        causes |= (0..NODES).map(|node| rig.adapter_status(node)).collect();
    }
    assert_eq!(causes, Status::RUNNING | Status::CORRUPT_QUEUE | Status::MEMORY_ERROR);
}
