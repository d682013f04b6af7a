//! The port's queues, datagrams, messages, circuits and paths.

use t16_emu::Part;
use t16_emu::ci::{Noise, PathId};

use super::*;

const SILENT_ON_BOTH: u8 = status::NO_PATH | 2 << 1 | 2 << 3;

/// The first word of each message that has come.
fn numbers(rig: &mut Rig, node: usize) -> Vec<u16> {
    rig.responses(node).iter().filter(|it| it.opcode == MSGREC).map(|it| it.body[1]).collect()
}

fn send_numbered(rig: &mut Rig, count: u16) {
    (0..count).for_each(|number| _ = rig.queue(0, 2, 1, MESSAGE, &[2, number]));
    rig.ring(0);
}

#[test]
fn text_arrives_and_its_entry_goes_to_the_free_queue_of_its_kind() {
    for (code, free, received) in
        [(DATAGRAM, Queue::DatagramFree, DGREC), (MESSAGE, Queue::MessageFree, MSGREC)]
    {
        for to in [0, 1] {
            let mut rig = Rig::open(2, 1, 0);
            let entry = rig.command(0, to, code, &[5, 0x0102, 0x0304, 0x05FF]);
            let [response] = &rig.responses(to)[..] else { panic!("one response") };
            assert_eq!((response.port, response.status, response.opcode), (0, 0, received));
            assert_eq!(response.body[..4], [5, 0x0102, 0x0304, 0x0500]);
            assert_eq!(rig.entries(0, free).last(), Some(&entry));
            assert_eq!(rig.interrupts(0), u16::from(to == 0));
            let ci = rig.machine.ci.as_ref().unwrap();
            assert_eq!(
                PathId::BOTH.map(|it| ci.path_stats(it).packets).iter().sum::<u64>(),
                to as u64
            );
        }
    }
}

#[test]
fn the_response_bit_brings_a_command_back() {
    let mut rig = Rig::open(2, 1, 0);
    rig.command(0, 1, [opcode::MESSAGE, flag::RESPONSE], &[0]);
    assert_eq!(rig.outcomes(0), [(opcode::MESSAGE, status::OK)]);
    assert_eq!((rig.interrupts(0), rig.entries(0, Queue::MessageFree).len()), (1, 1));
}

#[test]
fn only_an_empty_response_queue_brings_an_interrupt() {
    let mut rig = Rig::open(2, 4, 0);
    send_numbered(&mut rig, 3);
    rig.run("1ms");
    assert_eq!((rig.interrupts(1), rig.interrupt_status(1)), (1, Status::RUNNING));
    assert_eq!(numbers(&mut rig, 1), [0, 1, 2]);
    rig.command(0, 1, MESSAGE, &[0]);
    assert_eq!(rig.interrupts(1), 2);
}

#[test]
fn a_message_takes_tens_of_microseconds_on_each_side_of_the_wire() {
    let mut rig = Rig::open(2, 1, 0);
    send_numbered(&mut rig, 1);
    rig.run("85us");
    assert_eq!(numbers(&mut rig, 1), []);
    rig.run("25us");
    assert_eq!(numbers(&mut rig, 1), [0]);
}

#[test]
fn the_highest_command_queue_is_served_first_and_each_in_order() {
    let mut rig = Rig::open(2, 8, 0);
    for (number, priority) in [0, 1, 2, 3, 0, 3].into_iter().enumerate() {
        rig.queue(0, priority, 1, MESSAGE, &[2, number as u16]);
    }
    rig.run("1ms");
    assert_eq!(numbers(&mut rig, 1), [], "nothing moves before the doorbell");
    rig.ring(0);
    rig.run("2ms");
    assert_eq!(numbers(&mut rig, 1), [3, 5, 2, 1, 0, 4]);
}

#[test]
fn with_no_free_entry_a_datagram_is_dropped_and_a_message_stops_the_port() {
    let mut rig = Rig::open(2, 0, 0);
    rig.command(0, 1, DATAGRAM, &[0]);
    assert_eq!((rig.interrupts(1), rig.stats(1).discarded), (0, 1));
    rig.command(0, 1, MESSAGE, &[0]);
    assert_eq!((rig.interrupt_status(1), rig.stats(1).starved), (Status::NO_MESSAGE_ENTRY, 1));
    rig.command(0, 1, MESSAGE, &[0]);
    rig.run("6ms");
    assert_eq!(rig.outcomes(0), [(opcode::MESSAGE, SILENT_ON_BOTH)], "a stopped port is silent");
}

#[test]
fn the_port_waits_for_an_interlock() {
    for (node, queue) in [(0, Queue::Command3), (1, Queue::MessageFree), (1, Queue::Response)] {
        let mut rig = Rig::open(2, 1, 0);
        let interlock = BLOCK + queue.offset() + 2;
        rig.poke(node, interlock, &[1]);
        rig.command(0, 1, MESSAGE, &[2, 7]);
        assert_eq!((numbers(&mut rig, 1), rig.entries(1, Queue::MessageFree).len()), (vec![], 1));
        rig.poke(node, interlock, &[0]);
        rig.run("200us");
        assert_eq!(numbers(&mut rig, 1), [7]);
    }
}

#[test]
fn a_command_that_cannot_be_obeyed_comes_back_with_the_reason() {
    let mut rig = Rig::open(2, 1, 0);
    let too_long = 2 * (ENTRY_WORDS - 7) + 1;
    for (to, code, length, expected) in [
        (16, MESSAGE, 0, status::BAD_DESTINATION),
        (5, MESSAGE, 0, status::CIRCUIT_CLOSED),
        (1, MESSAGE, too_long, status::BAD_PACKET_SIZE),
        (1, [opcode::SEND_DATA, 0x70], 0, status::BAD_PACKET_SIZE),
        (1, [opcode::CONFIRM, 0], 0, status::UNKNOWN_COMMAND),
        (1, [MSGREC, 0], 0, status::UNKNOWN_COMMAND),
    ] {
        rig.command(0, to, code, &[length]);
        assert_eq!(rig.outcomes(0), [(code[0], expected)]);
    }
    assert_eq!(rig.stats(1).received, 0);
}

#[test]
fn a_closed_circuit_drops_messages_and_the_inhibit_bit_datagrams() {
    let mut rig = Rig::open(2, 2, 0);
    rig.set_circuit(1, 0, Circuit::OPEN, false);
    rig.command(0, 1, MESSAGE, &[0]);
    rig.command(0, 1, DATAGRAM, &[0]);
    assert_eq!(rig.outcomes(1), [(DGREC, status::OK)]);
    rig.set_circuit(1, 0, Circuit::DATAGRAM_INHIBIT, true);
    rig.command(0, 1, DATAGRAM, &[0]);
    assert_eq!((rig.outcomes(1), rig.stats(1).discarded), (vec![], 2));
}

#[test]
fn an_id_comes_back_on_the_path_of_its_request() {
    let mut rig = Rig::open(2, 4, 0);
    for path in [2, 4] {
        rig.command(0, 1, [opcode::REQUEST_ID, path], &[9, 8, 7, 6]);
        let [id] = &rig.responses(0)[..] else { panic!("one response") };
        assert_eq!((id.port, id.opcode, id.flags), (1, IDREC, path));
        assert_eq!(id.body[..11], [9, 8, 7, 6, 0x8000, 2, 0, 1, 0, 0, 2]);
    }
    assert_eq!(rig.interrupts(1), 0, "the port answers by itself");
    rig.command(0, 9, [opcode::REQUEST_ID, 4], &[0; 4]);
    rig.run("3ms");
    assert_eq!(rig.outcomes(0), [(opcode::REQUEST_ID, status::NO_PATH | 2 << 3)]);
}

#[test]
fn messages_arrive_once_and_in_order_through_noise() {
    for seed in 0..4 {
        let mut rig = Rig::open(2, 100, seed);
        rig.machine.set_ci_noise(Noise { lost: 150, corrupted: 150, lost_ack: 300 }).unwrap();
        send_numbered(&mut rig, 100);
        rig.run_fast("50ms");
        assert_eq!(numbers(&mut rig, 1), Vec::from_iter(0..100));
        assert!(rig.stats(1).duplicates > 10, "{:?}", rig.stats(1));
    }
}

#[test]
fn both_paths_are_used_until_the_table_marks_one_bad() {
    let mut rig = Rig::open(2, 120, 0);
    let on_a = |rig: &Rig| rig.machine.ci.as_ref().unwrap().path_stats(PathId::A).packets;
    let burst = |rig: &mut Rig| {
        let before = on_a(rig);
        send_numbered(rig, 30);
        rig.run_fast("10ms");
        assert_eq!(numbers(rig, 1), Vec::from_iter(0..30));
        on_a(rig) - before
    };
    assert!((7..24).contains(&burst(&mut rig)));
    rig.machine.fail(Part::CiPath(PathId::A)).unwrap();
    assert_eq!(burst(&mut rig), 0);
    rig.machine.repair(Part::CiPath(PathId::A)).unwrap();
    assert_eq!(burst(&mut rig), 0, "the table still calls it bad");
    let old = rig.set_circuit(0, 1, Circuit::PATH_A_GOOD, true);
    assert_eq!(old, Circuit::OPEN | Circuit::PATH_B_GOOD);
    assert!((7..24).contains(&burst(&mut rig)));
}

#[test]
fn a_message_that_fails_on_both_paths_closes_its_circuit() {
    // Cut the other way, the message arrives again and again, and only its ACKs are lost.
    for (from, to, arrived) in [(0, 1, vec![]), (1, 0, vec![0])] {
        let mut rig = Rig::open(3, 4, 0);
        rig.machine.fail(Part::CiLink { from, to, both_ways: false }).unwrap();
        send_numbered(&mut rig, 2);
        rig.queue(0, 2, 2, MESSAGE, &[2, 5]);
        rig.run("8ms");
        let failures = [SILENT_ON_BOTH, status::CIRCUIT_CLOSED].map(|it| (opcode::MESSAGE, it));
        assert_eq!((rig.outcomes(0), rig.circuit(0, 1)), (failures.to_vec(), Circuit::empty()));
        assert_eq!((numbers(&mut rig, 1), numbers(&mut rig, 2)), (arrived, vec![5]));
    }
}

#[test]
fn the_sanity_timer_stops_a_port_whose_driver_is_silent() {
    let mut rig = Rig::cold(with_ports(2), 0);
    rig.poke(0, BLOCK + 25, &[1]);
    rig.eio(0, START, PORT, BLOCK);
    rig.run("9ms");
    rig.ring(0);
    rig.run("9ms");
    assert_eq!(rig.interrupts(0), 0);
    rig.run("2ms");
    assert_eq!((rig.interrupts(0), rig.interrupt_status(0)), (1, Status::SANITY_TIMER));
}

#[test]
fn each_kind_of_damage_stops_the_port_with_its_status() {
    let free = BLOCK + Queue::MessageFree.offset();
    for (address, word, expected) in [
        (free, 5000, Status::CORRUPT_QUEUE),
        (free, u16::MAX, Status::CORRUPT_QUEUE),
        (free, BLOCK, Status::CORRUPT_QUEUE),
        (BLOCK + Queue::Response.offset() + 1, 5000, Status::CORRUPT_QUEUE),
        (PAGE_TABLE, 0x8000, Status::MEMORY_ERROR),
    ] {
        let mut rig = Rig::open(2, 2, 0);
        rig.poke(1, address, &[word]);
        rig.command(0, 1, MESSAGE, &[0]);
        assert_eq!((rig.interrupts(1), rig.interrupt_status(1)), (1, expected), "{address}");
    }
    let mut rig = Rig::cold(with_ports(2), 0);
    rig.eio(0, START, PORT, 3000);
    assert_eq!(rig.eio(0, 0, PORT, 0).0, Status::CORRUPT_QUEUE, "entries of no words");
}

#[test]
fn a_failed_port_says_so_and_starts_only_after_its_repair() {
    let mut rig = Rig::open(2, 2, 0);
    rig.machine.fail(Part::CiPort(1)).unwrap();
    rig.run("100us");
    assert_eq!(rig.interrupt_status(1), Status::PORT_FAILED);
    assert_eq!(rig.eio(1, START, PORT, BLOCK).0, Status::PORT_FAILED);
    rig.machine.repair(Part::CiPort(1)).unwrap();
    assert_eq!(rig.eio(1, START, PORT, BLOCK).0, Status::RUNNING);
    assert_eq!(rig.circuit(1, 0), Circuit::default());
    rig.command(0, 1, DATAGRAM, &[0]);
    assert_eq!(rig.outcomes(1), [(DGREC, status::OK)]);
}

#[test]
fn a_port_that_starts_afresh_takes_in_nothing_from_its_earlier_life() {
    let mut rig = Rig::open(2, 2, 0);
    rig.queue(0, 2, 1, DATAGRAM, &[0]);
    rig.ring(0);
    rig.run("60us");
    rig.order(1, START, PORT, BLOCK);
    rig.run("1ms");
    assert_eq!((rig.stats(0).sent, rig.outcomes(1)), (1, vec![]));
}

#[test]
fn take_stops_the_port_and_so_does_the_loss_of_its_cpu() {
    let mut rig = Rig::open(3, 2, 0);
    assert_eq!(rig.eio(1, TAKE, PORT, 0), (Status::empty(), 0));
    rig.machine.fail(Part::Cpu(CpuId { node: 2, cpu: 0 })).unwrap();
    for to in [2, 2, 1] {
        rig.command(0, to, DATAGRAM, &[0]);
        rig.run_fast("6ms");
    }
    // The link took the first in before the port found its memory gone.
    assert_eq!(rig.outcomes(0), [(opcode::DATAGRAM, SILENT_ON_BOTH); 2]);
    assert_eq!(rig.machine.nodes[2].channel.port().unwrap().0.status(), Status::MEMORY_ERROR);
}
