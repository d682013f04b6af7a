//! `t16 machine`: a target as a machine file.

use crate::failure::{Failure, Outcome};
use crate::output;
use crate::target::{self, Target};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    target: Target,
}

pub fn execute(args: Args) -> Outcome {
    let file = args.target.describe()?;
    // A file that is printed must be one that runs.
    let is_guardian = t16_debugger::guardian::is_guardian(&target::image_of(&file)?);
    output::print(file.into_text(is_guardian).map_err(Failure::BadInput)?)
}
