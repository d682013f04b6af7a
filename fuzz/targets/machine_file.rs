//! Machine files. Their reader is part of the `t16` binary, so its sources are named here.
#![no_main]
#![expect(dead_code, reason = "only the reader is called")]

#[path = "../../cli/devices.rs"]
mod devices;
#[path = "../../cli/machine_file/mod.rs"]
mod machine_file;
#[path = "../../cli/satellites.rs"]
mod satellites;
#[path = "../../cli/sysgen.rs"]
mod sysgen;

use machine_file::MachineFile;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(file) = MachineFile::parse("fuzz", text) else { return };
    let Ok(config) = file.resolve() else { return };
    _ = t16_emu::Machine::new(config, t16_isa::Image::from_code(vec![0]), 0);
    // What `t16 machine` prints must be a machine file in its turn.
    if let Ok(printed) = file.into_text(true) {
        MachineFile::parse("printed", &printed).and_then(|file| file.resolve()).unwrap();
    }
});
