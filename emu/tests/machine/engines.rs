//! Random programs under random faults. Nothing may panic, and every way of running must agree.

use rand::{Rng, seq::IndexedRandom};
use t16_emu::dynabus::{BusId, Noise};
use t16_emu::random::{Stream, stream};
use t16_emu::{Part, Stop};
use t16_isa::{INSTRUCTIONS, Op};

use super::*;

/// Every interrupt has a handler. A trap goes on at the next word, so random code keeps running.
const HARNESS: &str = "
        .repeat 17, n\n put %176000 + 4*(n+3), 20000 + 20*n\n put %176002 + 4*(n+3), resume\n .endr
        put %176016, skip\n put %176022, skip\n put %176102, 0 + start
        put %174042, 3\n put %174046, 5\n put %174045, 700
        put %174102, 4096\n put %174202, 9
        .repeat 4, n\n put %176201 + 4*n, 500\n put %176202 + 4*n, 40\n .endr
start:  unmask %377\n LDC 512\n SETP
skip:   LDI 1\n ADM L-2
resume: IIO\n LDC %3407\n STOR L-1\n LDC %377\n STOR L-4\n LOAD L-2\n ANRI 255\n LDC 512\n LOR\n STOR L-2\n IXIT
        .org 512";

fn random_send(random: &mut Stream) -> String {
    let route = random.random::<u16>() & 0o100403;
    let [sequence, timeout, count] = [2, 60, 30].map(|end| random.random_range(0..end));
    format!("LDC {route}\n LDI {sequence}\n LDI {timeout}\n ZERD\n LDI {count}\n SEND")
}

fn random_line(random: &mut Stream) -> String {
    let row = INSTRUCTIONS.choose(random).unwrap();
    match random.random_range(0..20) {
        0 | 1 => random_send(random),
        2 => {
            let (command, device) =
                (random.random_range(0..6), [0, 1, 8, 9, 16, 16, 32].choose(random).unwrap());
            format!("LDI {}\n LDC {command} << 8 | {device}\n EIO", random.random_range(0..50))
        }
        3 => format!(".word {}", random.random::<u16>()),
        _ if matches!(row.op, Op::Halt | Op::Sfrz) && random.random_bool(0.9) => "NOP".into(),
        _ => format!(".word {}", row.base | random.random::<u16>() & row.format.operand_mask()),
    }
}

/// Long stretches that concern no other part, so that CPUs run far ahead. They page, remap and
/// rewrite their own code, move blocks, and mask the buses for a while.
fn random_private_line(random: &mut Stream) -> String {
    const CODE_PAGE: u16 = 192;
    let (entry, word) = (64 + random.random_range(1..4), random.random_range(1024..4096));
    match random.random_range(0..40) {
        0 => random_line(random),
        1 => random_send(random),
        2 => format!("LDC {CODE_PAGE}\n RMAP\n LDC {entry}\n SMAP"),
        3 => format!("LDC {}\n LDC {entry}\n SMAP", random.random::<u16>() & 0o160037 | 0o200),
        4 => format!("LDC %100005\n LDC {}\n SWAS", random.random_range(512..1024) + 1024),
        5 => {
            format!("LDC {word}\n LDC {}\n LDI 40\n MOVW 7", word + random.random_range(0..80) - 40)
        }
        6 => format!("unmask {}", [0o377, 0o347, 0].choose(random).unwrap()),
        7..12 => format!("LDC {word}\n {}", ["LWA", "SWA", "LDA", "SDA"].choose(random).unwrap()),
        _ => {
            let row = INSTRUCTIONS[..Op::Bic as usize].choose(random).unwrap();
            format!(".word {}", row.base | random.random::<u16>() & row.format.operand_mask())
        }
    }
}

fn random_machine(random: &mut Stream) -> Machine {
    let line = if random.random_bool(0.5) { random_line } else { random_private_line };
    let lines: Vec<String> = (0..150).map(|_| line(random)).collect();
    let source = format!("{HARNESS}\n {}\n LDC 512\n SETP", lines.join("\n "));
    let config = discs::with_devices(*[1, 2, 3, 4, 7].choose(random).unwrap());
    let mut machine = Machine::new(config, assemble(&source), 0).unwrap();
    machine
        .set_noise(0, BusId::Y, Noise { lost_per_mille: 100, corrupted_per_mille: 200 })
        .unwrap();
    machine
}

fn disturb(machine: &mut Machine, random: &mut Stream) {
    let cpu = CpuId { node: 0, cpu: random.random_range(0..machine.nodes[0].cpus.len()) };
    let bus = Part::Bus { node: 0, bus: *BusId::BOTH.choose(random).unwrap() };
    let disc = Part::Disc { node: 0, drive: "$DATA-P".parse().unwrap() };
    let part =
        *[Part::Cpu(cpu), Part::Power(cpu), bus, Part::Channel(cpu), disc].choose(random).unwrap();
    match random.random_range(0..8) {
        0 => machine.fail(part).unwrap(),
        1 => machine.type_keys(b"ab\n"),
        2 => machine.flip_bit(cpu, 65536 + 512 + random.random_range(0..200), 1).unwrap(),
        3 => machine.flip_bit(cpu, random.random_range(0..8), random.random_range(0..2)).unwrap(),
        _ => machine.repair(part).unwrap(),
    }
}

#[test]
fn every_way_of_running_gives_the_same_state() {
    let (mut packets, mut instructions, mut pages) = (0, 0, 0);
    for seed in 0..250 {
        let random = &mut stream(seed, "engines", 0);
        let mut machine = random_machine(random);
        // A disc needs tens of milliseconds.
        let longest_ns = if seed % 10 == 0 { 12_000_000 } else { 1_500_000 };
        for _ in 0..16 {
            let span = Time::from_ns(random.random_range(1..longest_ns));
            let mut resumed = Machine::from_snapshot(&machine.to_snapshot()).unwrap();
            let mut probed = machine.checkpoint();
            let limit = machine.now() + span;
            run(&mut machine, &span.to_string());
            resumed.run(limit - Time(span.0 / 3), Engine::Fast);
            resumed.run(limit, Engine::Fast);
            probed.run_probed(limit, Engine::Fast, &mut |_| false);
            assert_eq!([resumed.digest(), probed.digest()], [machine.digest(); 2], "seed {seed}");
            disturb(&mut machine, random);
        }
        packets += machine.nodes[0].buses.iter().map(|bus| bus.stats().packets).sum::<u64>();
        pages += machine.nodes[0].drives().map(|it| it.stats.pages_written).sum::<u64>();
        instructions += machine.cpus().map(|(_, cpu)| cpu.instructions).sum::<u64>();
    }
    assert!(
        packets > 2_000 && instructions > 200_000 && pages > 0,
        "{packets} packets, {instructions} instructions, {pages} pages"
    );
}

#[test]
fn random_words_never_panic_or_hang() {
    for seed in 0..300 {
        let random = &mut stream(seed, "words", 0);
        let mut machine = machine(HARNESS, 2);
        for cpu in &mut machine.nodes[0].cpus {
            for address in 512..1024 {
                cpu.memory.poke(Space::SystemCode, address, random.random());
                cpu.memory.poke(Space::SystemData, address - 512, random.random());
            }
        }
        let limit = Time::from_ms(100);
        let stop = machine.run(limit, Engine::Fast);
        assert!(stop == Stop::AllStopped || machine.now() == limit);
    }
}

#[test]
fn a_probe_stops_the_whole_machine_before_an_instruction() {
    let mut machine = machine("RCPU\n BAZ spin\n LDI 5\n SSW\n spin: BUN spin", 2);
    let at_ssw = |it: &Machine| it.starts_instruction(CPU_1) && cpu(it, 1).registers.p == 3;
    assert_eq!(
        machine.run_probed(Time::from_ms(1), Engine::Fast, &mut |it| at_ssw(it)),
        Stop::Probe
    );
    assert_eq!((machine.now(), cpu(&machine, 1).registers.switches), (Time::from_ns(1800), 0));
}

#[test]
fn a_damaged_snapshot_is_refused() {
    let whole = machine("HALT", 2).to_snapshot();
    for at in 0..whole.len() {
        let mut flipped = whole.clone();
        flipped[at] ^= 0x10;
        assert!(
            Machine::from_snapshot(&flipped).is_err()
                && Machine::from_snapshot(&whole[..at]).is_err()
        );
    }
}
