//! Code that is changed or remapped never runs stale.

use super::*;

/// Maps page 1 of system data to the same memory as page 1 of system code.
const ALIAS: &str = "LDC 193\n RMAP\n LDC 65\n SMAP";

#[test]
fn an_instruction_that_changes_the_next_one_is_obeyed() {
    // Each turn adds one to the operand of an ADDI that lies in the same decoded sequence.
    let source = format!(
        "{ALIAS}\n LDXI 0,5\n LDXI 0,6\n LDC turn\n SETP\n .org 1024
        turn: LDC patch\n LWA\n ADDI 1\n LDC patch\n SWA\n LDRA 6
        patch: ADDI 0\n STAR 6\n ADXI 1,5\n LDRA 5\n CMPI 200\n BLSS turn\n LDRA 6\n SSW\n HALT"
    );
    assert_eq!(cpu(&halted(&source, 1), 0).registers.switches, 200 * 201 / 2);
}

#[test]
fn a_page_that_is_remapped_under_the_program_is_left_at_once() {
    let page = |answer| format!("LDI 194\n RMAP\n LDI 193\n SMAP\n LDI {answer}\n SSW\n HALT");
    let source =
        format!("LDC 1024\n SETP\n .pool\n .org 1024\n {}\n .org 2048\n {}", page(1), page(2));
    assert_eq!(cpu(&halted(&source, 1), 0).registers.switches, 2);
}

#[test]
fn the_host_can_change_code_that_has_run() {
    let mut machine = machine("spin: LDI 1\n SSW\n BUN spin", 1);
    for operand in 2..40 {
        machine.nodes[0].cpus[0].memory.poke(Space::SystemCode, 0, 0o100000 + operand);
        run(&mut machine, "5ms");
        assert_eq!(cpu(&machine, 0).registers.switches, operand);
    }
}
