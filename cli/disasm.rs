//! `t16 disasm`: an image to assembly source.

use std::path::PathBuf;

use t16_isa::{Image, disassemble_image};

use crate::failure::Outcome;
use crate::output;

/// Print an image as source that assembles to the same words
#[derive(clap::Args)]
pub struct Args {
    /// A .rom, .bin or .hex file
    image: PathBuf,
}

pub fn execute(args: Args) -> Outcome {
    output::print(disassemble_image(&Image::load(&args.image)?))
}
