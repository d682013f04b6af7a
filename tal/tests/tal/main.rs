//! Tests of the toolchain. What they build, they run on the emulator.

mod assembler;
mod cases;
mod manual;
mod support;
