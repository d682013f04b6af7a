use t16_emu::Failure;
use t16_isa::Env;
use t16_isa::system::{Interrupt, MapEntry};

use super::*;

#[test]
fn a_run_ends_with_the_last_cycle_of_halt() {
    let machine = halted("LOAD G+0\n LDI 1\n IADD\n HALT", 1);
    assert_eq!(machine.now(), Time::from_ns(100 * (11 + 6 + 6 + 6)));
    assert_eq!(cpu(&machine, 0).instructions, 4);
}

#[test]
fn the_timer_wakes_an_idle_cpu_every_10_ms() {
    let source =
        "handle 13, tick\n unmask %4\n idle: BIKE\n BUN idle\n tick: LDI 1\n ADM G+0\n IXIT";
    let mut machine = machine(source, 1);
    run(&mut machine, "55ms");
    assert_eq!(words(cpu(&machine, 0), 0), [5]);
    assert_eq!(cpu(&machine, 0).activity(), Activity::Idle);
}

#[test]
fn a_lower_number_is_served_first() {
    let source = "
        handle 13, tick\n handle 15, dispatch\n DISP\n SNDQ
        LDC 9000\n LDXI 0,7\n wait: NOP\n BOX wait,7
        unmask %5\n HALT
tick:   LOAD G+0\n LLS 4\n ADDI 1\n STOR G+0\n IXIT
dispatch: LOAD G+0\n LLS 4\n ADDI 2\n STOR G+0\n IXIT";
    let machine = halted(source, 1);
    assert_eq!(words(cpu(&machine, 0), 0), [0x12]);
    assert_eq!(words(cpu(&machine, 0), Interrupt::Dispatcher.vector() + 3), [3]);
}

#[test]
fn a_block_move_is_interrupted_and_goes_on() {
    let source = "
        handle 13, tick\n put 1000, 77\n unmask %4
        LDC 1001\n LDC 1000\n LDC 15000\n MOVW 7\n HALT
tick:   LOAD L+3\n STOR G+0\n IXIT";
    let machine = halted(source, 1);
    let [left_at_the_tick] = words(cpu(&machine, 0), 0);
    assert!((5000..5100).contains(&left_at_the_tick), "{left_at_the_tick}");
    assert_eq!(words(cpu(&machine, 0), 15999), [77, 77, 0]);
}

#[test]
fn an_instruction_restarts_after_a_page_fault() {
    // The doubleword lies across pages 1 and 2 of system data, and the second is absent.
    let source = "
        handle 4, fault\n LDC %100002\n LDI 66\n SMAP
        LDI 11\n LDI 22\n LDC 2047\n SDA\n HALT
fault:  LDC 2047\n LWA\n STOR G+0\n LDC %176023\n LWA\n STOR G+1
        LDI 2\n LDI 66\n SMAP\n IXIT";
    let machine = halted(source, 1);
    let cpu = cpu(&machine, 0);
    assert_eq!(words(cpu, 0), [0, 66], "nothing is written before the fault");
    assert_eq!(words(cpu, 2047), [11, 22]);
    assert_eq!(cpu.registers.e().bits() & 7, 7);
    assert_eq!(cpu.memory.map(66).bits(), (MapEntry::DIRTY | MapEntry::REFERENCED).bits() | 2);
    assert_eq!(cpu.memory.map(67).bits(), 3);
}

#[test]
fn a_read_marks_a_page_referenced_each_time_the_bit_is_cleared() {
    let source = "LDC 3072\n LWA\n LDI 3\n LDI 67\n SMAP\n LDC 3072\n LWA\n HALT";
    assert_eq!(cpu(&halted(source, 1), 0).memory.map(67).bits(), MapEntry::REFERENCED.bits() | 3);
}

fn failure(source: &str) -> Failure {
    let mut machine = machine(source, 1);
    run(&mut machine, "1ms");
    match cpu(&machine, 0).activity() {
        Activity::Failed(failure) => failure,
        other => panic!("{source}: {other:?}"),
    }
}

#[test]
fn a_trap_with_no_handler_fails_the_cpu() {
    let user = "LDC %407\n SETE\n";
    for (source, interrupt, parameter) in [
        (".word %270".to_string(), Interrupt::InstructionFailure, 0),
        (format!("{user} HALT"), Interrupt::InstructionFailure, 1),
        (format!("{user} LOAD SG+0"), Interrupt::InstructionFailure, 1),
        (format!("{user} LDI 1\n MOVW 7,TOSYS"), Interrupt::InstructionFailure, 1),
        (format!("{user} LDC %3407\n SETE\n RCPU"), Interrupt::InstructionFailure, 1),
        ("LDC %3607\n SETE\n LDC 32767\n ADDI 1".into(), Interrupt::Overflow, 0),
        ("LDC 32767\n SETS\n ADDS 1".into(), Interrupt::StackOverflow, 0),
        ("BPT".into(), Interrupt::Breakpoint, 0),
    ] {
        assert_eq!(failure(&source), Failure::Unhandled { interrupt, parameter }, "{source}");
    }
    let absent_frame = "handle 19, end\n LDC %100000\n LDI 64\n SMAP\n BPT\n end: HALT";
    assert_eq!(failure(absent_frame), Failure::TablesAbsent);
}

#[test]
fn only_a_callable_entry_gives_privilege() {
    let source = |callee: &str| {
        format!(
            ".entry start\n start: LDC %407\n SETE\n PCAL {callee}\n RDE\n SSW\n BPT
            .proc gate, callable\n RCPU\n STRP 7\n LDC %3407\n STOR L-1\n LDC %407\n SETE\n EXIT 3\n .endproc
            .proc inner, priv\n EXIT 3\n .endproc"
        )
    };
    let mut machine = machine(&source("gate"), 1);
    run(&mut machine, "1ms");
    let after = Env::from_bits_retain(cpu(&machine, 0).registers.switches);
    assert_eq!(after & (Env::PRIV | Env::DS | Env::CS), Env::CS, "a forged marker gives no rights");
    let refused = Failure::Unhandled { interrupt: Interrupt::InstructionFailure, parameter: 1 };
    assert_eq!(failure(&source("inner")), refused);
}
