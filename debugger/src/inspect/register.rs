//! The registers by name.

use t16_emu::cpu::{Cpu, Registers};
use t16_isa::Env;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Register {
    Numbered(u8),
    /// A is 0, B is 1, and so on down the register stack.
    BelowTop(u8),
    P,
    L,
    S,
    E,
    Rp,
    Mask,
    Switches,
}

impl Register {
    pub const NAMES: &str = "r0 to r7, a to d, p, l, s, e, rp, mask and switches";

    pub fn named(name: &str) -> Option<Register> {
        Some(match name.to_ascii_lowercase().as_bytes() {
            [b'r', digit @ b'0'..=b'7'] => Register::Numbered(digit - b'0'),
            [letter @ b'a'..=b'd'] => Register::BelowTop(letter - b'a'),
            b"p" | b"pc" => Register::P,
            b"l" => Register::L,
            b"s" | b"sp" => Register::S,
            b"e" | b"env" => Register::E,
            b"rp" => Register::Rp,
            b"mask" => Register::Mask,
            b"switches" => Register::Switches,
            _ => return None,
        })
    }

    /// As [`Register::named`] reads it.
    pub fn name(self) -> String {
        match self {
            Register::Numbered(number) => format!("r{number}"),
            Register::BelowTop(depth) => char::from(b'a' + depth).into(),
            other => format!("{other:?}").to_lowercase(),
        }
    }

    pub fn read(self, registers: &Registers) -> u16 {
        match self {
            Register::Numbered(number) => registers.r[usize::from(number)],
            Register::BelowTop(depth) => registers.get(depth),
            Register::P => registers.p,
            Register::L => registers.l,
            Register::S => registers.s,
            Register::E => registers.e().bits(),
            Register::Rp => (registers.e() & Env::RP).bits(),
            Register::Mask => registers.mask,
            Register::Switches => registers.switches,
        }
    }

    pub fn write(self, cpu: &mut Cpu, word: u16) {
        let registers = &mut cpu.registers;
        match self {
            Register::Numbered(number) => registers.r[usize::from(number)] = word,
            Register::BelowTop(depth) => {
                let number = (Register::Rp.read(registers) + 8 - u16::from(depth)) % 8;
                registers.r[usize::from(number)] = word;
            }
            Register::P => cpu.jump(word),
            Register::L => registers.l = word,
            Register::S => registers.s = word,
            Register::E => registers.set_e(Env::from_bits_truncate(word)),
            Register::Rp => {
                registers.set_e((registers.e() - Env::RP) | (Env::from_bits_retain(word) & Env::RP))
            }
            Register::Mask => registers.mask = word,
            Register::Switches => registers.switches = word,
        }
    }
}
