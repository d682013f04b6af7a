//! The `t16` command. Each subcommand has a module with its `Args` and an `execute` function.

mod build;
mod builtin;
mod campaign;
mod dap;
mod desk;
mod devices;
mod disasm;
mod disc;
mod discs;
mod failure;
mod keyboard;
mod lines;
mod list;
mod locks;
mod machine;
mod machine_file;
mod measure;
mod output;
mod pacing;
mod plot;
mod prompt;
mod recording;
mod reproduce;
mod run;
mod satellites;
mod sysgen;
mod taps;
mod target;
mod terminal;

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
    /// List the built-in machines, workloads, experiments and campaigns
    List,
    /// Run a machine, with its console on standard input and output
    Run(run::Args),
    /// Start a machine in the debugger, stopped at power-on
    Debug(run::DebugArgs),
    /// Serve an editor by the Debug Adapter Protocol, on standard input and output
    Dap,
    /// Print a machine file, as a start for one's own
    Machine(machine::Args),
    Build(build::Args),
    Disasm(disasm::Args),
    /// List and check the volumes that --data keeps, and copy files in and out
    Disc(disc::Args),
    /// Run a workload on the CI or the Dynabus, and report how the bus's time was spent
    Measure(measure::Args),
    /// Set measured figures beside those that the papers published
    Reproduce(reproduce::Args),
    /// Run a guest workload under random faults, and check what it recorded
    Campaign(campaign::Args),
    /// Have guest processes call the lock manager as a file says, and show what follows
    Locks(locks::Args),
}

fn execute(command: Command) -> Outcome {
    match command {
        Command::List => list::execute(),
        Command::Run(args) => run::execute(args, run::Mode::Run),
        Command::Debug(args) => run::debug(args),
        Command::Dap => dap::execute(),
        Command::Machine(args) => machine::execute(args),
        Command::Build(args) => build::execute(args),
        Command::Disasm(args) => disasm::execute(args),
        Command::Disc(args) => disc::execute(args),
        Command::Measure(args) => measure::execute(args),
        Command::Reproduce(args) => reproduce::execute(args),
        Command::Campaign(args) => campaign::execute(args),
        Command::Locks(args) => locks::execute(args),
    }
}

fn main() -> ExitCode {
    env_logger::Builder::from_default_env().format_timestamp(None).init();
    match execute(Cli::parse().command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}
