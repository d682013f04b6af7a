//! The disc drive, the printer, and the failure of a channel.

use t16_emu::channel::Drive;
use t16_emu::config::{PrinterConfig, VolumeConfig};
use t16_emu::{MachineConfig, Part};

use super::*;

const PAGES: u16 = 400;
const BUFFER: u16 = 4096;
const NOT_READY: u16 = 16;

/// `io` does one operation on a device, and keeps the status and the bytes moved at word `at`.
const DRIVER: &str = "
        .macro io device, command, page, address, bytes, at
        put %174001 + 4*device, address\n put %174002 + 4*device, bytes
        LDC page\n LDC command << 8 | device\n EIO
        \n@poll: STRP 7\n IIO\n BLSS @poll\n STRP 1\n STOR G+at\n STOR G+at+1
        .endm
";

/// A mirrored volume on controllers 2 and 3, and a printer on 4.
pub fn with_devices(cpus: usize) -> MachineConfig {
    let mut config = MachineConfig::uniform(1, cpus);
    let node = &mut config.nodes[0];
    let cpus = node.terminals[0].cpus;
    let name = "$DATA".parse().unwrap();
    node.volumes.push(VolumeConfig { name, controller: 2, mirror: Some(3), cpus, pages: PAGES });
    node.printers.push(PrinterConfig { name: "$LP".parse().unwrap(), controller: 4, cpus });
    config
}

/// CPU 0 runs `first`, and CPU 1 `second`. Each word of the buffer holds its own address.
fn driven(first: &str, second: &str) -> Machine {
    let source = format!("{DRIVER} RCPU\n BAZ first\n {second}\n HALT\nfirst: {first}\n HALT");
    let mut machine = Machine::new(with_devices(2), assemble(&source), 0).unwrap();
    for address in BUFFER..4 * BUFFER {
        machine.nodes[0].cpus[0].memory.poke(Space::SystemData, address, address);
    }
    machine
}

fn primary(machine: &Machine) -> &Drive {
    machine.nodes[0].drives().next().unwrap()
}

fn written(machine: &Machine) -> Vec<u16> {
    primary(machine).used_pages().collect()
}

#[test]
fn pages_come_back_as_written_after_a_seek_and_a_turn() {
    let mut machine = driven(
        "io 16, 3, 85, 4096, 4096, 0\n io 16, 4, 85, 30000, 4096, 2\n io 16, 5, 0, 6, 4, 4",
        "",
    );
    // Two cylinders take 6.12 ms, and page 85 is the sixth of its track: 10.4 ms into the turn.
    run(&mut machine, "12.4ms");
    assert_eq!(written(&machine), []);
    run(&mut machine, "0.2ms");
    assert_eq!(written(&machine), [85]);
    let mut resumed = Machine::from_snapshot(&machine.to_snapshot()).unwrap();
    run(&mut machine, "40ms");
    run(&mut resumed, "40ms");
    assert_eq!(resumed.digest(), machine.digest());
    assert_eq!(words(cpu(&machine, 0), 0), [0, 4096, 0, 4096, 0, 4, PAGES, 40]);
    let expected: [u16; 2048] = std::array::from_fn(|at| BUFFER + at as u16);
    assert_eq!(words(cpu(&machine, 0), 30000), expected);
    assert_eq!(machine.now().0 / Time::from_us(2083).0, 15, "the read waits for the next turn");
}

#[test]
fn a_transfer_past_the_end_or_of_part_of_a_page_moves_nothing() {
    let part = "put %174102, 100\n LDI 0\n LDC 3 << 8 | 16\n EIO\n STRP 0\n STOR G+4";
    let past = "io 16, 3, 399, 4096, 4096, 0\n io 16, 3, 65535, 4096, 4096, 2";
    let mut machine = driven(&format!("{past}\n {part}"), "");
    run(&mut machine, "50ms");
    assert_eq!((words(cpu(&machine, 0), 0), written(&machine)), ([32, 0, 32, 0, 2], vec![]));
}

#[test]
fn each_fault_ends_a_long_write_between_pages() {
    let drive = "$DATA-P".parse().unwrap();
    // With the status that the driver gets, if it gets any.
    for (part, status) in [
        (Part::Cpu(CPU_0), None),
        (Part::Power(CPU_0), None),
        (Part::Channel(CPU_0), None),
        (Part::Controller { node: 0, number: 2 }, None),
        (Part::Disc { node: 0, drive }, Some(NOT_READY)),
    ] {
        let mut machine = driven("io 16, 3, 1, 4096, 12288, 0", "spin: BUN spin");
        run(&mut machine, "6.5ms");
        machine.fail(part).unwrap();
        run(&mut machine, "30ms");
        assert_eq!(written(&machine), [1, 2], "{part}");
        assert_eq!(primary(&machine).page(2)[1023], BUFFER + 2047, "{part}");
        assert_eq!(words(cpu(&machine, 0), 0), status.map_or([0, 0], |it| [it, 4096]), "{part}");
    }
}

#[test]
fn taking_the_controller_shuts_out_the_old_owner() {
    let take = "LDC 9000\n LDXI 0,7\n spin: BOX spin,7\n LDI 0\n LDC 1 << 8 | 16\n EIO";
    let write_and_ask = "put %174101, 4096\n put %174102, 24576\n LDI 1\n LDC 3 << 8 | 16\n EIO
ask:    STRP 7\n LDI 0\n LDI 16\n EIO\n BGEQ ask\n STOR G+0";
    let mut machine = driven(write_and_ask, &format!("{take}\n wait: BUN wait"));
    run(&mut machine, "50ms");
    assert_eq!(words(cpu(&machine, 0), 0), [2]);
    assert!((1..12).contains(&written(&machine).len()), "{:?}", written(&machine));
}

#[test]
fn the_printer_takes_a_tenth_of_a_second_for_each_line() {
    let mut machine =
        driven("put 100, 'a' << 8 | 10\n put 101, 'b' << 8 | 10\n io 32, 3, 0, 100, 4, 0", "");
    machine.nodes[0].printers().for_each(|printer| printer.paper.enable());
    run(&mut machine, "300ms");
    let paper: Vec<u8> = machine.nodes[0].printers().flat_map(|it| it.paper.take()).collect();
    assert_eq!(paper, b"a\nb\n");
    assert!((Time::from_ms(200)..Time::from_ms(201)).contains(&machine.now()));
}
