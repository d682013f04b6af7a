//! The three image formats, and what reads an image's symbols.
#![no_main]

#[path = "../../tests/cli/deaf.rs"]
mod deaf;

use t16_debugger::{Command, Session};
use t16_emu::{Engine, Machine, MachineConfig, Time};
use t16_isa::Image;
use t16_isa::image::FileFormat;

/// A fuzzer would never guess the length and the checksum of a `.rom`.
fn sealed(mut bytes: Vec<u8>) -> Vec<u8> {
    if let Some((header, body)) = bytes.split_at_mut_checked(18).filter(|it| it.0[0] == b'T') {
        header[10..14].copy_from_slice(&(body.len() as u32).to_be_bytes());
        header[14..].copy_from_slice(&crc32fast::hash(body).to_be_bytes());
    }
    bytes
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let bytes = sealed(bytes.into());
    for format in [FileFormat::Rom, FileFormat::Bin, FileFormat::Hex] {
        let Ok(image) = Image::from_bytes(format, &bytes) else { continue };
        _ = (t16_isa::disassemble_image(&image), image.to_hex(), image.program_file());
        let Ok(machine) = Machine::new(MachineConfig::uniform(1, 1), image, 0) else { continue };
        let mut session = Session::without_history(machine, Engine::Fast);
        session.end_at(Time::from_us(50));
        for line in ["step 9", "bt", "list", "disasm", "info locals", "info processes"] {
            let command = Command::parse(line).unwrap().unwrap();
            _ = session.execute(&command, &mut deaf::Deaf);
        }
    }
});
