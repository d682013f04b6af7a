use t16_emu::Part;

use super::*;

/// Reads lines of up to six bytes into word 100, and writes each to the test controller.
const LINE_READER: &str = "
        handle 14, done\n put %174045, 100\n put %174046, 6\n put %174001, 100
again:  LDI 0\n LDC 4 << 8 | 9\n EIO\n unmask %2\n BIKE
done:   IIO\n STRP 0\n LDC %174002\n SWA\n LDC %100000\n LDC 3 << 8\n EIO\n BUN again";

#[test]
fn typed_lines_wait_for_the_guest_and_are_echoed() {
    let mut machine = machine(LINE_READER, 1);
    machine.keep_records();
    machine.type_keys(b"ax\x7fb\nsixsix\nsevens!\n\n");
    run(&mut machine, "3ms");
    let mut resumed = Machine::from_snapshot(&machine.to_snapshot()).unwrap();
    run(&mut machine, "30ms");
    let lines: Vec<Vec<u8>> =
        machine.take_records(0).into_iter().map(|record| record.bytes).collect();
    assert_eq!(lines, ["ab", "sixsix", "sevens", "!", ""].map(str::as_bytes));
    let echo: Vec<u8> = machine.take_printed().into_iter().map(|(_, byte)| byte).collect();
    assert_eq!(echo, b"ax\x08 \x08b\r\nsixsix\r\nsevens!\r\n\r\n");
    run(&mut resumed, "30ms");
    assert_eq!(resumed.digest(), machine.digest(), "a snapshot keeps what was typed ahead");
}

#[test]
fn either_port_can_take_a_controller_and_no_other_cpu_reaches_it() {
    // Each CPU asks for the status, takes the console if it is CPU 1, and asks again.
    let source = "LDI 0\n LDI 8\n EIO\n STOR G+0\n STRP 7\n RCPU\n CMPI 1\n BNEQ wait\n LDI 0\n LDC 1 << 8 | 8\n EIO
wait:   STRP 7\n LDI 20\n LDXI 0,7\n spin: BOX spin,7\n LDI 0\n LDI 8\n EIO\n STOR G+1\n HALT";
    let taken = halted(source, 3);
    assert_eq!([0, 1, 2].map(|number| words(cpu(&taken, number), 0)), [[0, 2], [2, 0], [1, 1]]);
    let mut broken = machine(source, 1);
    broken.fail(Part::Controller { node: 0, number: 1 }).unwrap();
    run(&mut broken, "1ms");
    assert_eq!(words(cpu(&broken, 0), 0), [1, 1]);
}

#[test]
fn a_buffer_outside_memory_ends_the_operation_with_a_status() {
    let source = "put %174040, 99\n put %174042, 2\n LDI 0\n LDC 3 << 8 | 8\n EIO
poll:   STRP 7\n IIO\n BLSS poll\n HALT";
    assert_eq!(cpu(&halted(source, 1), 0).registers.r[..3], [0, 4, 8]);
}
