//! Random traffic, faults and damage. No way of running may give another state, or a panic.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use t16_emu::ci::{Noise, PathId};
use t16_emu::random::Stream;
use t16_emu::{Part, Stop};

use super::*;

const NODES: usize = 4;

/// Some nodes idle and some count, and all have many commands queued.
fn loaded(random: &mut Stream, config: MachineConfig) -> Rig {
    let mut rig = Rig::cold(config, random.random());
    for node in 0..NODES {
        rig.eio(node, START, PORT, BLOCK);
        rig.describe(node, 1, 11, 2 * u32::from(BUFFERS), 4000);
        rig.poke(node, BUFFERS, &Vec::from_iter((0..2000).map(|_| random.random())));
        (0..NODES).for_each(|to| _ = rig.set_circuit(node, to, Circuit::OPEN, true));
        for queue in [Queue::MessageFree, Queue::DatagramFree].repeat(40) {
            let entry = rig.new_entry(node);
            rig.insert(node, queue, entry);
        }
    }
    for node in 0..NODES {
        rig.poke(node, 6, &[random.random_range(0..2)]);
        for _ in 0..random.random_range(0..30) {
            let codes = [DATAGRAM, MESSAGE, SEND_DATA, REQUEST_DATA, [opcode::REQUEST_ID, 0]];
            let body = transfer(random.random_range(0..2000), [1, 11, 0], [1, 11, 2000]);
            let (priority, to) = (random.random_range(0..4), random.random_range(0..NODES));
            rig.queue(node, priority, to, *codes.choose(random).unwrap(), &body);
        }
        rig.ring(node);
    }
    rig
}

fn disturb(rig: &mut Rig, random: &mut Stream) {
    let node = random.random_range(0..NODES);
    let link = Part::CiLink { from: node, to: (node + 1) % NODES, both_ways: random.random() };
    let (cpu, path) = (CpuId { node, cpu: 0 }, Part::CiPath(PathId::A));
    let parts = [Part::Node(node), Part::CiPort(node), Part::Channel(cpu), link, path];
    let noise = Noise { lost: 100, corrupted: 100, lost_ack: 200 };
    match random.random_range(0..10) {
        0 => rig.machine.fail(*parts.choose(random).unwrap()).unwrap(),
        1 => parts.into_iter().for_each(|part| rig.machine.repair(part).unwrap()),
        2 => rig.machine.set_ci_noise(noise).unwrap(),
        3 => rig.order(
            node,
            *[START, TAKE, 12].choose(random).unwrap(),
            random.random_range(0..2) * PORT,
            BLOCK,
        ),
        4 | 5 => rig.order(node, *[TAKE, 6].choose(random).unwrap(), 3, 0),
        _ => {
            rig.poke(node, BLOCK + Queue::Response.offset(), &[BLOCK + Queue::Response.offset(); 2])
        }
    }
}

/// Runs to `limit` in short pieces, through a snapshot, and under a probe.
pub(super) fn in_pieces(mut machine: Machine, limit: Time, random: &mut Stream) -> Machine {
    machine = Machine::from_snapshot(&machine.to_snapshot()).unwrap();
    loop {
        let next = limit.min(machine.now() + Time(random.random_range(1..Time::from_us(90).0)));
        let stop = match random.random_bool(0.2) {
            true => machine.run_probed(next, Engine::Fast, &mut |_| false),
            false => machine.run(next, Engine::Fast),
        };
        if next == limit || stop == Stop::AllStopped {
            return machine;
        }
    }
}

pub(super) fn on_threads(mut machine: Machine, limit: Time, random: &mut Stream) -> Machine {
    machine.set_threads(random.random_range(2..=3));
    machine.run(limit, Engine::Fast);
    machine
}

#[test]
fn the_state_is_the_same_under_both_engines_however_a_run_is_cut_or_shared_out() {
    let mut packets = 0;
    for seed in 0..24 {
        let random = &mut Stream::seed_from_u64(seed);
        let config =
            if seed % 2 == 0 { with_ports(NODES) } else { drives::with_shared_drive(NODES) };
        let mut rig = loaded(random, config);
        for _ in 0..12 {
            let span = Time::from_us(random.random_range(1..1200));
            let cut = in_pieces(rig.machine.clone(), rig.machine.now() + span, random);
            let shared = on_threads(rig.machine.clone(), rig.machine.now() + span, random);
            rig.run(&span.to_string());
            assert_eq!(shared.digest(), rig.machine.digest(), "seed {seed} on threads");
            assert_eq!(cut.digest(), rig.machine.digest(), "seed {seed} at {}", cut.now());
            disturb(&mut rig, random);
        }
        packets += (0..NODES).map(|node| rig.stats(node).received).sum::<u64>();
    }
    assert!(packets > 1000, "{packets}");
}

#[test]
fn a_run_ends_when_the_last_cpu_of_the_last_node_halts_though_ports_are_at_work() {
    for seed in 0..60 {
        let random = &mut Stream::seed_from_u64(seed);
        let mut rig = loaded(random, with_ports(NODES));
        rig.run_fast("200us");
        for node in 0..NODES {
            rig.responses(node);
            rig.poke(node, 9, &[1]);
            rig.queue(node, 0, node, [opcode::DATAGRAM, flag::RESPONSE], &[0]);
            rig.ring(node);
        }
        let limit = rig.machine.now() + Time::from_ms(40);
        let cut = in_pieces(rig.machine.clone(), limit, random);
        let shared = on_threads(rig.machine.clone(), limit, random);
        rig.run("40ms");
        assert_eq!(shared.digest(), rig.machine.digest(), "seed {seed} on threads");
        assert_eq!(cut.digest(), rig.machine.digest(), "seed {seed}");
        assert!(rig.machine.all_stopped() && rig.machine.now() < limit, "seed {seed}");
    }
}

#[test]
fn random_damage_to_the_queues_stops_only_the_port() {
    let mut causes = Status::empty();
    let clean = loaded(&mut Stream::seed_from_u64(1), with_ports(NODES));
    for seed in 0..600 {
        let (random, mut rig) = (&mut Stream::seed_from_u64(seed), clean.clone());
        rig.run_fast("30us");
        for _ in 0..random.random_range(1..400) {
            let node = random.random_range(0..NODES);
            let tables = random.random_range(PAGE_TABLE..DESCRIPTORS + 16);
            let entries = random.random_range(FIRST_ENTRY..rig.next_entry[node]);
            let address = if random.random_bool(0.03) { tables } else { entries };
            let entry = FIRST_ENTRY + ENTRY_WORDS * random.random_range(0..100);
            let values =
                [random.random(), entry, BLOCK + 3 * random.random_range(0..7), 0, u16::MAX];
            rig.poke(node, address, &[*values.choose(random).unwrap()]);
        }
        let end = rig.machine.now() + Time::from_ms(10);
        rig.machine.run_on(end, Engine::Fast);
        assert_eq!(rig.machine.now(), end);
        causes |=
            rig.machine.nodes.iter().map(|it| it.channel.port().unwrap().0.status()).collect();
    }
    assert!(causes.contains(Status::RUNNING | Status::CORRUPT_QUEUE | Status::MEMORY_ERROR));
}
