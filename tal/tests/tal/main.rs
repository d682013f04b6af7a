//! Tests of the toolchain. What they build, they run on the emulator.

mod assembler;
mod cases;
mod code_quality;
mod debug_info;
mod linking;
mod manual;
mod random;
mod robustness;
mod support;
