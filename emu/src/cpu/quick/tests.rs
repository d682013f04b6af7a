//! Each handler against the long way, from random states and with random time left.

use rand::Rng;
use t16_isa::{Env, Image, Space, decode};

use super::sequences::{Form, SEQUENCES, Sequence};
use crate::cpu::Cpu;
use crate::memory::Memory;
use crate::random::{Stream, stream};

const START: u16 = 100;

/// Its data are small numbers, so that most pointers lead to more of them.
fn random_cpu(random: &mut Stream) -> Cpu {
    let mut cpu = Cpu::new(0, Memory::new(256, &Image::default()), &Image::default(), 0);
    for space in [Space::UserData, Space::SystemData] {
        for address in 0..2048 {
            cpu.memory.write(space, address, random.random_range(0..1500)).ok();
        }
    }
    cpu.memory.settle();
    cpu
}

fn random_word(form: Form, random: &mut Stream) -> u16 {
    let row = form.op.instruction();
    loop {
        let word = form.known(row.base | random.random::<u16>() & row.format.operand_mask());
        if decode(word) == Some(form.op) {
            return word;
        }
    }
}

#[test]
fn every_handler_does_what_its_instructions_do_one_by_one() {
    let random = &mut stream(0, "sequences", 0);
    let fresh = random_cpu(random);
    let mut pair = [fresh.clone(), fresh.clone()];
    for number in (0..SEQUENCES).flat_map(|number| [number; 24]) {
        let sequence = Sequence::numbered(number);
        let forms = &sequence.forms[..sequence.length];
        let words: Vec<u16> = forms.iter().map(|&form| random_word(form, random)).collect();
        let mut registers = fresh.registers.clone();
        registers.r = [0; 8].map(|_| [0, 1, 40, 900, random.random()][random.random_range(0..5)]);
        (registers.p, registers.l, registers.s) = (START, 500, random.random_range(1015..1030));
        registers.set_e(Env::from_bits_truncate(random.random()) | Env::CS);
        let horizon = random.random_range(1..sequence.cycles_before_last() + 30);
        for (cpu, is_quick) in pair.iter_mut().zip([false, true]) {
            *cpu = Cpu { registers: registers.clone(), ..fresh.clone() };
            // The first use of a page would go the long way.
            for (space, address) in Space::ALL.into_iter().flat_map(|it| [(it, 0), (it, 1024)]) {
                let word = cpu.memory.read(space, address).unwrap();
                cpu.memory.write(space, address, word).unwrap();
            }
            for (address, &word) in (START..).zip(&words) {
                cpu.memory.poke(Space::SystemCode, address, word);
            }
            while cpu.cycle < horizon && cpu.just_goes_on(cpu.cycle) {
                if is_quick { _ = cpu.run_instructions(horizon) } else { cpu.run_one() }
            }
        }
        let [slow, quick] = pair.each_ref().map(|cpu| postcard::to_stdvec(cpu).unwrap());
        assert!(slow == quick, "{words:?}: {:?}", pair.each_ref().map(|it| &it.registers));
    }
}
