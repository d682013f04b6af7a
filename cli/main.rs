//! The `t16` command. Each subcommand has a module with its `Args` and an `execute` function.

mod aids;
mod availability;
mod batch;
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
mod merge;
mod output;
mod pacing;
mod plot;
mod prompt;
mod recording;
mod reproduce;
mod run;
mod satellites;
mod sweep;
mod sysgen;
mod taps;
mod target;
mod terminal;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use failure::Outcome;

const EPILOGUE: &str = "\
The exit status is 0 for success, 1 if the guest or a check failed, and 2 for bad usage or bad input.

NO_COLOR turns colours off. RUST_LOG traces a part, as in RUST_LOG=t16_emu::dynabus=trace.";

/// A cycle-level emulator of the Tandem/16, joined to the VAXcluster interconnect.
#[derive(Parser)]
#[command(name = "t16", version, max_term_width = 100, after_long_help = EPILOGUE)]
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
    /// Measure a workload or a machine over ranges of its parameters, with confidence intervals
    Sweep(sweep::Args),
    /// Reckon a machine's downtime, and name its single points of failure
    Availability(availability::Args),
    /// Run a guest workload under random faults, and check what it recorded
    Campaign(campaign::Args),
    /// Give the result of a campaign or a sweep from the journals of its shards
    Merge(merge::Args),
    /// Have guest processes call the lock manager as a file says, and show what follows
    Locks(locks::Args),
    /// Print the script that completes t16's commands and options in a shell
    Completions(aids::Completions),
    /// Print the man page, or write one for each command
    Man(aids::Man),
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
        Command::Sweep(args) => sweep::execute(args),
        Command::Availability(args) => availability::execute(args),
        Command::Merge(args) => merge::execute(args),
        Command::Locks(args) => locks::execute(args),
        Command::Completions(args) => args.execute(Cli::command()),
        Command::Man(args) => args.execute(Cli::command()),
    }
}

fn main() -> ExitCode {
    env_logger::Builder::from_default_env().format_timestamp(None).init();
    match execute(Cli::parse().command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}
