//! A drive between two nodes, and the LOAD that a program asks for.

use t16_emu::Part;
use t16_emu::config::{ServedConfig, VolumeConfig};

use super::*;

const DISC: u16 = 3;
const STATUS: u16 = 0;
const WRITE: u16 = 3;
const READ: u16 = 4;
const RELEASE: u16 = 6;
const LOAD: u16 = 12;
const OTHER_PORT_OWNS: u16 = 2;

pub(super) fn with_shared_drive(nodes: usize) -> MachineConfig {
    let mut config = with_ports(nodes);
    let name = "$SHARE".parse().unwrap();
    let volume = VolumeConfig { name, controller: 3, mirror: None, cpus: [0, 1], pages: 4000 };
    for node in [0, 1] {
        let peer = Some(1 - node as u8);
        config.nodes[node].served.push(ServedConfig { volume: volume.clone(), unit: 1, peer });
    }
    config
}

/// Each node's buffer is a page that begins with its number plus one.
fn shared() -> Rig {
    let mut rig = Rig::cold(with_shared_drive(2), 0);
    for node in [0, 1] {
        rig.poke(node, IO_CONTROL_TABLE + 4 * 8 * DISC, &[0, BUFFERS, 2048]);
        rig.poke(node, BUFFERS, &[node as u16 + 1]);
    }
    rig
}

/// The first TAKE may only ask.
fn takes(rig: &mut Rig, node: usize) -> bool {
    rig.eio(node, TAKE, DISC, 0);
    rig.run("100us");
    rig.eio(node, TAKE, DISC, 0).1 == 0
}

#[test]
fn a_drive_that_is_let_go_crosses_with_what_it_holds() {
    let mut rig = shared();
    assert_eq!(rig.eio(0, STATUS, DISC, 0).1, OTHER_PORT_OWNS, "at first it is nobody's");
    assert!(takes(&mut rig, 1) && !takes(&mut rig, 0));
    rig.eio(1, WRITE, DISC, 5);
    rig.run_fast("50ms");
    rig.eio(1, RELEASE, DISC, 0);
    assert!(takes(&mut rig, 0));
    rig.eio(0, READ, DISC, 5);
    rig.run_fast("50ms");
    assert_eq!((rig.peek(0, BUFFERS), rig.eio(1, READ, DISC, 5).1), (2, OTHER_PORT_OWNS));
}

/// No other word goes from node to node so quickly, so this tries the scheduler's bound.
#[test]
fn a_busy_node_does_not_run_past_a_request_for_its_drive() {
    let mut rig = shared();
    rig.poke(0, 6, &[1]);
    rig.order(0, STATUS, DISC, 0);
    rig.run("100us");
    rig.order(1, TAKE, DISC, 0);
    rig.run("200us");
    assert_eq!(rig.machine.nodes[1].drives().count(), 1);
}

#[test]
fn an_owner_keeps_the_drive_until_it_has_been_silent_for_a_second() {
    let mut rig = shared();
    assert!(takes(&mut rig, 0));
    for _ in 0..3 {
        rig.run_fast("990ms");
        assert!(!takes(&mut rig, 1));
        assert_eq!(rig.eio(0, STATUS, DISC, 0).1, 0);
    }
    rig.machine.fail(Part::Node(0)).unwrap();
    rig.run_fast("1s");
    assert!(takes(&mut rig, 1));
}

#[test]
fn a_write_of_the_loser_never_lands() {
    for wait_us in (0..120).step_by(8) {
        let mut rig = shared();
        assert!(takes(&mut rig, 0));
        rig.run_fast("2s");
        rig.order(1, TAKE, DISC, 0);
        rig.run(&format!("{wait_us}us"));
        let was_refused = rig.eio(0, WRITE, DISC, 5).1 == OTHER_PORT_OWNS;
        rig.run_fast("50ms");
        let landed = rig.machine.drives().any(|it| it.1.page(5)[0] == 1);
        assert_eq!((takes(&mut rig, 1), landed), (was_refused, !was_refused), "{wait_us}");
        assert_eq!(was_refused, wait_us >= 40);
    }
}

#[test]
fn a_drive_fails_wherever_it_is_and_a_snapshot_finds_it_on_its_way() {
    let mut rig = shared();
    assert!(takes(&mut rig, 0));
    rig.eio(0, WRITE, DISC, 5);
    rig.run_fast("2s");
    rig.order(1, TAKE, DISC, 0);
    for _ in 0..12 {
        rig.run("10us");
        rig.machine = Machine::from_snapshot(&rig.machine.to_snapshot()).unwrap();
        assert_eq!(rig.machine.drives().map(|it| it.1.page(5)[0]).collect::<Vec<_>>(), [1]);
    }
    rig.machine.fail(Part::Disc { node: 0, drive: "$SHARE-P".parse().unwrap() }).unwrap();
    assert_eq!(rig.eio(1, TAKE, DISC, 0).1, 0);
    assert_eq!(rig.eio(1, STATUS, DISC, 0).0, Status::NOT_READY);
}

#[test]
fn load_starts_a_node_afresh_but_mends_no_cpu() {
    let mut rig = Rig::open(2, 1, 0);
    let (broken, halted) = (CpuId { node: 0, cpu: 1 }, CpuId { node: 1, cpu: 1 });
    rig.machine.fail(Part::Cpu(broken)).unwrap();
    let before = rig.machine.cpu(halted).unwrap().instructions;
    (0..2).for_each(|node| rig.order(node, LOAD, 0, 0));
    rig.run("200us");
    for (node, parts) in rig.machine.nodes.iter().enumerate() {
        let is_running = parts.channel.port().unwrap().0.is_running();
        assert_eq!((parts.loads, rig.peek(node, BLOCK), is_running), (1, 0, false));
    }
    assert_eq!(rig.machine.cpu(halted).unwrap().instructions, 2 * before);
    assert!(matches!(rig.machine.cpu(broken).unwrap().activity(), Activity::Failed(_)));
}
