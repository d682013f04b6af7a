use t16_emu::{Failure, Part};

use super::*;

const READS_WORD_5: &str = "
        handle 9, corrected\n put 5, 1234\n unmask %100
        LDC 100\n LDXI 0,7\n wait: BOX wait,7
        LOAD G+5\n SSW\n LOAD G+5\n HALT
corrected: LDI 1\n ADM G+0\n IXIT";

fn after_flipping(bits: &[u8]) -> Machine {
    let mut machine = machine(READS_WORD_5, 1);
    run(&mut machine, "50us");
    bits.iter().for_each(|&bit| machine.flip_bit(CPU_0, 5, bit).unwrap());
    run(&mut machine, "1ms");
    machine
}

#[test]
fn one_wrong_bit_is_corrected_and_reported_once() {
    let machine = after_flipping(&[3]);
    assert_eq!(cpu(&machine, 0).registers.switches, 1234);
    assert_eq!(words(cpu(&machine, 0), 0), [1]);
    assert_eq!(words(cpu(&after_flipping(&[3, 3]), 0), 0), [0]);
}

#[test]
fn two_wrong_bits_stop_the_cpu() {
    let failed = Activity::Failed(Failure::Memory { address: 5 });
    assert_eq!(cpu(&after_flipping(&[3, 9]), 0).activity(), failed);
}

/// Counts in R0. Its frame outlives the power, so the power-on handler returns through it.
const SURVIVES_POWER: &str = "
        handle 8, warned\n handle 16, back\n put %176100, 300\n unmask %200
        LDI 0\n count: LADI 1\n BUN count
warned: LOAD L+1\n STOR G+0\n BIKE
back:   LDI 1\n ADM G+1\n LDC frame\n SETL\n IXIT";

#[test]
fn a_program_goes_on_after_a_power_failure_of_any_length() {
    for outage in ["1us", "999us", "5ms"] {
        let mut machine = machine(SURVIVES_POWER, 1);
        run(&mut machine, "1ms");
        machine.fail(Part::Power(CPU_0)).unwrap();
        run(&mut machine, outage);
        assert_eq!(cpu(&machine, 0).is_alive(), outage != "5ms");
        machine.repair(Part::NodePower(0)).unwrap();
        run(&mut machine, "2ms");
        let [count_at_the_warning, restarts] = words(cpu(&machine, 0), 0);
        assert_eq!(restarts, 1);
        assert!(count_at_the_warning > 500);
        assert!(cpu(&machine, 0).registers.r[0] > count_at_the_warning + 500);
    }
}

#[test]
fn a_repaired_cpu_starts_afresh_and_a_working_one_is_left_alone() {
    let mut machine = machine("LDI 1\n ADM G+0\n BIKE", 2);
    run(&mut machine, "1ms");
    machine.nodes[0].cpus.iter_mut().for_each(|cpu| cpu.registers.switches = 9);
    machine.fail(Part::Cpu(CPU_1)).unwrap();
    machine.repair(Part::Node(0)).unwrap();
    run(&mut machine, "1ms");
    assert_eq!([0, 1].map(|number| cpu(&machine, number).registers.switches), [9, 0]);
    assert_eq!(words(cpu(&machine, 1), 0), [1]);
    let missing = machine.fail(Part::Cpu(CpuId { node: 0, cpu: 2 })).unwrap_err();
    assert_eq!(missing, "there is no CPU 0.2: the node's CPUs are 0 to 1");
}
