//! Block transfers between named buffers.

use t16_emu::Part;
use t16_emu::ci::Noise;

use super::*;

const START_BYTE: u32 = 2 * BUFFERS as u32;
const BYTES: u16 = 40_000;

fn bytes_of(rig: &Rig, node: usize) -> Vec<u8> {
    rig.peek_all(node, BUFFERS, BYTES / 2 + 8).into_iter().flat_map(u16::to_be_bytes).collect()
}

/// Node `source` has data in buffer 1, with key 11. The other has buffer 2, with key 22.
fn with_buffers(source: usize) -> Rig {
    let mut rig = Rig::open(2, 4, 0);
    rig.poke(source, BUFFERS, &Vec::from_iter((1..=BYTES / 2).map(|at| at.wrapping_mul(40_503))));
    rig.describe(source, 1, 11, START_BYTE, BYTES);
    rig.describe(1 - source, 2, 22, START_BYTE + 1, BYTES);
    rig
}

/// The command that node 0 gives, the node that has the data, and the response that ends it.
const DIRECTIONS: [([u8; 2], usize, u8); 2] = [(SEND_DATA, 0, CNFREC), (REQUEST_DATA, 1, DATREC)];

#[test]
fn any_bytes_move_in_both_directions_and_no_others() {
    for (code, source, ending) in DIRECTIONS {
        for (bytes, from, to, multiple) in
            [(0, 0, 0, 0), (1, 3, 0, 0), (512, 0, 1, 0), (5001, 2047, 6, 0), (9000, 2, 2040, 6)]
        {
            let mut rig = with_buffers(source);
            rig.machine.set_ci_noise(Noise { lost: 100, corrupted: 100, lost_ack: 200 }).unwrap();
            let body = transfer(bytes, [1, 11, from], [2, 22, to]);
            let entry = rig.command(0, 1, [code[0], multiple << 4], &body);
            rig.run("9ms");
            let [response] = &rig.responses(0)[..] else { panic!("one response") };
            assert_eq!((response.opcode, response.status), (ending, status::OK));
            assert_eq!(response.body[..4], [1, 2, 3, 4]);
            let mut expected = vec![0; usize::from(BYTES) + 16];
            expected[usize::from(to) + 1..][..bytes.into()]
                .copy_from_slice(&bytes_of(&rig, source)[from.into()..][..bytes.into()]);
            assert!(bytes_of(&rig, 1 - source) == expected, "{bytes} bytes from node {source}");
            assert!(rig.entries(0, Queue::MessageFree).contains(&entry));
            assert_eq!(rig.interrupts(1), 0, "the far host takes no part");
        }
    }
}

#[test]
fn a_transfer_moves_nearly_two_megabytes_a_second() {
    for (code, source, _) in DIRECTIONS {
        let mut rig = with_buffers(source);
        rig.command(0, 1, code, &transfer(BYTES, [1, 11, 0], [2, 22, 0]));
        rig.run_fast("19ms");
        assert_eq!(rig.interrupts(0), 0);
        rig.run_fast("3ms");
        assert_eq!(rig.interrupts(0), 1);
    }
}

#[test]
fn a_stale_key_a_wrong_index_and_an_overrun_are_refused() {
    let (name, length) = (status::BAD_BUFFER_NAME, status::BAD_BUFFER_LENGTH);
    for (code, source, ending) in DIRECTIONS {
        for (from, to, expected) in [
            ([1, 11, 0], [2, 23, 0], name),
            ([1, 11, 0], [3, 0, 0], name),
            ([1, 11, 0], [8, 22, 0], name),
            ([1, 11, 0], [2, 22, BYTES - 1999], length),
            ([1, 10, 0], [2, 22, 0], name),
            ([1, 11, BYTES - 1999], [2, 22, 0], length),
        ] {
            let mut rig = with_buffers(source);
            rig.command(0, 1, code, &transfer(2000, from, to));
            rig.run_fast("2ms");
            let is_own = source == 0 && from != [1, 11, 0];
            assert_eq!(rig.outcomes(0), [(if is_own { code[0] } else { ending }, expected)]);
            assert!(bytes_of(&rig, 1 - source).iter().all(|&byte| byte == 0));
            rig.command(0, 1, code, &transfer(2, [1, 11, 0], [2, 22, 0]));
            assert_eq!(rig.outcomes(0), [(ending, status::OK)], "the circuit is still in step");
        }
    }
}

#[test]
fn a_buffer_that_is_released_in_mid_transfer_gets_no_more() {
    for (code, source, ending) in DIRECTIONS {
        let mut rig = with_buffers(source);
        rig.command(0, 1, code, &transfer(8000, [1, 11, 0], [2, 22, 0]));
        rig.poke(1 - source, DESCRIPTORS + 8 * 2 + 1, &[23]);
        let so_far = bytes_of(&rig, 1 - source);
        assert!(so_far.iter().any(|&byte| byte != 0));
        rig.run("1ms");
        rig.poke(1 - source, DESCRIPTORS + 8 * 2 + 1, &[22]);
        rig.run("4ms");
        assert_eq!(rig.outcomes(0), [(ending, status::BAD_BUFFER_NAME)]);
        assert!(bytes_of(&rig, 1 - source) == so_far);
    }
}

#[test]
fn a_higher_queue_is_served_between_the_packets_of_a_transfer() {
    let mut rig = with_buffers(0);
    rig.queue(0, 1, 1, SEND_DATA, &transfer(8000, [1, 11, 0], [2, 22, 0]));
    rig.queue(0, 1, 1, DATAGRAM, &[0]);
    rig.ring(0);
    rig.run("500us");
    rig.command(0, 1, MESSAGE, &[0]);
    assert_eq!((rig.outcomes(0), rig.outcomes(1)), (vec![], vec![(MSGREC, status::OK)]));
    rig.run("4ms");
    assert_eq!((rig.outcomes(0), rig.outcomes(1)), (vec![(CNFREC, 0)], vec![(DGREC, 0)]));
}

#[test]
fn closing_a_circuit_drops_its_transfer_even_if_it_opens_again_at_once() {
    let mut rig = with_buffers(0);
    rig.command(0, 1, SEND_DATA, &transfer(8000, [1, 11, 0], [2, 22, 0]));
    for value in [0, Circuit::OPEN.bits()] {
        rig.queue(0, 3, 1, [opcode::SET_CIRCUIT, 0], &[Circuit::OPEN.bits(), value]);
    }
    rig.ring(0);
    rig.run("5ms");
    assert_eq!(rig.outcomes(0), [(opcode::SEND_DATA, status::CIRCUIT_CLOSED)]);
}

#[test]
fn a_host_hears_of_a_circuit_that_its_port_lost_while_returning_data() {
    let mut rig = with_buffers(1);
    rig.command(0, 1, REQUEST_DATA, &transfer(8000, [1, 11, 0], [2, 22, 0]));
    rig.machine.fail(Part::Node(0)).unwrap();
    rig.run_fast("20ms");
    let [response] = &rig.responses(1)[..] else { panic!("one response") };
    assert_eq!((response.opcode, status::type_of(response.status)), (opcode::RETURN_DATA, 5));
    assert_eq!((rig.circuit(1, 0).contains(Circuit::OPEN), rig.stats(1).undelivered), (false, 1));
}

#[test]
fn fifteen_ports_can_send_to_one_at_once() {
    let mut rig = Rig::open(16, 2, 0);
    rig.describe(0, 2, 22, START_BYTE, BYTES);
    for node in 1..16 {
        rig.describe(node, 1, 11, START_BYTE, BYTES);
        rig.queue(node, 1, 0, SEND_DATA, &transfer(BYTES, [1, 11, 0], [2, 22, 0]));
        rig.ring(node);
    }
    rig.run_fast("400ms");
    (1..16).for_each(|node| assert_eq!(rig.outcomes(node), [(CNFREC, status::OK)], "{node}"));
}
