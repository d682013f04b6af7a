//! The TAL compiler, and the build that drives it, the assembler and the linker.
//!
//! A file goes through four stages, each a folder: `scan` makes tokens, `syntax` a tree, `check`
//! the intermediate form in `ir`, and `generate` an object like those that the assembler makes.

mod build;
mod check;
mod compile;
mod generate;
mod globals;
mod ir;
mod scan;
mod syntax;

pub use build::{Built, Kind, Library, Options, build, build_text, build_with};
pub use t16_asm::{Diagnostic, Diagnostics, Headroom, Severity};

type Outcome<T = ()> = Result<T, Diagnostic>;
