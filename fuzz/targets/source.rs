//! The compiler, the assembler, the linker and manifests.
#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    for name in ["fuzz.tal", "fuzz.asm", "fuzz.toml"] {
        match t16_tal::build_text(name, text) {
            Ok(built) => {
                _ = built.warnings.to_string() + &built.listing();
                assert_eq!(t16_isa::Image::from_rom(&built.image.to_rom()), Ok(built.image));
            }
            Err(diagnostics) => assert!(!diagnostics.to_string().is_empty()),
        }
    }
});
