use t16_emu::dynabus::{BusId, Event, Noise};
use t16_emu::{Clock, Part};
use t16_isa::system::{BUS_RECEIVE_TABLE, Interrupt, PACKET_BUFFERS};

use super::*;

/// CPU 0 expects `expected` words from each other CPU, numbered from 7, and halts on its first bus
/// interrupt. The others send `count` words, and show the condition code in their switches.
fn exchange(cpus: usize, route: u16, sequence: u16, count: u16, expected: u16) -> Machine {
    let source = format!(
        "RCPU\n BAZ receive
        put 1000, 11\n put 1029, 22
        LDC {route}\n LDC {sequence}\n LDC 500\n LDI 0\n LDC 1000\n LDC {count}\n SEND
        RDE\n ANRI %30\n SSW\n HALT
receive: handle 11, end\n handle 12, end
        put %176205, 2000\n put %176206, {expected}\n put %176207, 7
        unmask %30\n idle: BIKE\n BUN idle
end:    HALT"
    );
    machine(&source, cpus)
}

const SENT: u16 = 0o10;
const TIMED_OUT: u16 = 0o20;

/// The cause and the sender of CPU 0's interrupt from bus X.
fn arrival(mut machine: Machine) -> [u8; 2] {
    run(&mut machine, "2ms");
    words::<1>(cpu(&machine, 0), Interrupt::BusX.vector() + 3)[0].to_be_bytes()
}

#[test]
fn a_transfer_of_three_packets_interrupts_once() {
    let mut machine = exchange(2, 0o400, 7, 30, 30);
    run(&mut machine, "2ms");
    let receiver = cpu(&machine, 0);
    assert_eq!(words(receiver, Interrupt::BusY.vector() + 3), [1]);
    assert_eq!((words(receiver, 2000), words(receiver, 2029)), ([11], [22, 0]));
    assert_eq!(words(receiver, BUS_RECEIVE_TABLE + 4), [0, 2030, 0, 10]);
    assert_eq!(cpu(&machine, 1).registers.switches, SENT);
    let [x, y] = machine.nodes[0].buses.each_ref().map(|bus| bus.stats());
    assert_eq!((x.packets, y.packets), (0, 3));
    assert_eq!(y.busy, Clock::DYNABUS.time(48));
    assert_eq!((96.0 / y.busy.as_us_f64() * 10.0).round(), 135.0, "13.5 MB/s");
}

#[test]
fn a_refused_packet_is_left_for_software_with_its_cause() {
    assert_eq!(arrival(exchange(2, 0o100000, 7, 1, 1)), [1, 1], "unsequenced");
    assert_eq!(arrival(exchange(2, 0, 8, 1, 1)), [4, 1], "out of sequence");
    assert_eq!(arrival(exchange(2, 0, 7, 1, 0)), [5, 1], "unexpected");
    let mut machine = exchange(2, 0, 8, 1, 1);
    run(&mut machine, "2ms");
    assert_eq!(words(cpu(&machine, 0), PACKET_BUFFERS), [0x100, 8, 11, 0]);
    assert_eq!(words(cpu(&machine, 0), 2000), [0]);
}

#[test]
fn every_flipped_bit_is_caught_by_the_route_or_the_checksum() {
    let (config, image) =
        (t16_emu::MachineConfig::uniform(1, 2), exchange(2, 0, 7, 1, 1).image().clone());
    let mut causes = std::collections::BTreeSet::new();
    for seed in 0..300 {
        let mut machine = Machine::new(config.clone(), image.clone(), seed).unwrap();
        machine
            .set_noise(0, BusId::X, Noise { lost_per_mille: 0, corrupted_per_mille: 1000 })
            .unwrap();
        causes.insert(arrival(machine)[0]);
    }
    assert_eq!(Vec::from_iter(causes), [2, 3]);
}

#[test]
fn send_times_out_on_a_dead_bus_and_to_a_missing_cpu() {
    let mut dead_bus = exchange(2, 0, 7, 1, 1);
    dead_bus.fail(Part::Bus { node: 0, bus: BusId::X }).unwrap();
    for mut machine in [dead_bus, exchange(2, 9, 7, 1, 1)] {
        run(&mut machine, "500us");
        assert!(matches!(cpu(&machine, 1).activity(), Activity::Sending { .. }));
        run(&mut machine, "50us");
        assert_eq!(cpu(&machine, 1).registers.switches, TIMED_OUT);
    }
}

#[test]
fn a_full_inq_holds_off_its_senders() {
    let source = "RCPU\n BANZ send\n BIKE
send:   LDI 0\n LDI 0\n LDC 300\n ZERD\n LDI 1\n SEND\n RDE\n ANRI %30\n SSW\n HALT";
    let mut machine = machine(source, 4);
    run(&mut machine, "1ms");
    let mut results = [1, 2, 3].map(|number| cpu(&machine, number).registers.switches);
    results.sort_unstable();
    assert_eq!(results, [SENT, TIMED_OUT, TIMED_OUT]);
}

#[test]
fn the_controller_serves_waiting_senders_in_turn() {
    let source = "RCPU\n LDI 8\n LAND\n BANZ end\n RCPU\n ADDI 8\n LDI 0\n LDC 300\n ZERD\n LDI 1\n SEND\n end: BIKE";
    let mut machine = machine(source, 16);
    machine.nodes[0].buses[0].events.enable();
    run(&mut machine, "1ms");
    let sent = |event| match event {
        Event::Sent { sender, started, .. } => Some((sender, Clock::DYNABUS.next_edge(started))),
        _ => None,
    };
    let order: Vec<(u8, u64)> = machine.nodes[0].buses[0].events.take().filter_map(sent).collect();
    assert_eq!(order.len(), 8);
    for pair in order.windows(2) {
        let passed_over = if pair[0].0 == 7 { 8 } else { 0 };
        assert_eq!(pair[1].0, (pair[0].0 + 1) % 8);
        assert_eq!(pair[1].1 - pair[0].1, 16 + passed_over + 2, "words, polls, and the question");
    }
}
