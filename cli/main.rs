//! The `t16` command. Each subcommand has a module with its `Args` and an `execute` function.

mod build;
mod disasm;
mod failure;
mod measure;
mod output;
mod plot;
mod reproduce;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use failure::Outcome;

/// A cycle-level emulator of the Tandem/16, joined to the VAXcluster interconnect.
#[derive(Parser)]
#[command(name = "t16", version, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Build(build::Args),
    Disasm(disasm::Args),
    /// Run a workload on the CI or the Dynabus, and report how the bus's time was spent
    Measure(measure::Args),
    /// Set measured figures beside those that the papers published
    Reproduce(reproduce::Args),
}

fn execute(command: Command) -> Outcome {
    match command {
        Command::Build(args) => build::execute(args),
        Command::Disasm(args) => disasm::execute(args),
        Command::Measure(args) => measure::execute(args),
        Command::Reproduce(args) => reproduce::execute(args),
    }
}

fn main() -> ExitCode {
    env_logger::Builder::from_default_env().format_timestamp(None).init();
    match execute(Cli::parse().command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}
