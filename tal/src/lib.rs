//! The TAL compiler, and the build that drives it, the assembler and the linker.

mod build;

pub use build::{Built, Kind, Library, Options, build, build_text, build_with};
pub use t16_asm::{Diagnostic, Diagnostics, Headroom, Severity};
