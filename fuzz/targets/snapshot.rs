//! The loader of snapshots, behind its checksum.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut bytes = bytes.to_vec();
    if let Some((header, body)) = bytes.split_at_mut_checked(16) {
        header[12..].copy_from_slice(&crc32fast::hash(body).to_be_bytes());
    }
    if let Ok(machine) = t16_emu::Machine::from_snapshot(&bytes) {
        _ = machine.digest();
    }
});
