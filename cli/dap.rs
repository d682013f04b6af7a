//! `t16 dap`: a launch by an editor is `t16 debug`, with the adapter in place of the prompt.

use std::io::{self, Write};

use clap::Parser;
use t16_dap::{Adapter, Launch};
use t16_debugger::front::FrontEnd;

use crate::failure::{Failure, Outcome};
use crate::output::Diversion;
use crate::run::{self, Mode};

#[derive(Parser)]
#[command(no_binary_name = true, disable_help_flag = true)]
struct Settings {
    #[command(flatten)]
    args: run::Args,
}

pub fn execute() -> Outcome {
    let mut adapter = Adapter::new(io::stdin(), seize_output()?);
    while let Some(launch) = adapter.await_launch() {
        let outcome = start(&launch, &mut adapter);
        adapter
            .conclude(outcome.or_else(|failure| failure.status_and_message().map_or(Ok(()), Err)));
    }
    Ok(())
}

fn start(launch: &Launch, adapter: &mut Adapter) -> Outcome {
    let _diversion = Diversion::to(adapter.audience());
    if let Some(folder) = &launch.cwd {
        let unusable =
            |error| Failure::bad_input(format!("cannot go to {}: {error}", folder.display()));
        std::env::set_current_dir(folder).map_err(unusable)?;
    }
    let settings = Settings::try_parse_from(launch.arguments()).map_err(|error| {
        let text = error.to_string();
        Failure::bad_input(text.trim_start_matches("error: ").lines().next().unwrap_or_default())
    })?;
    run::execute(settings.args, Mode::Front(adapter))
}

/// Standard output, which from now on nothing else can reach, not even `--report /dev/stdout`.
#[cfg(unix)]
fn seize_output() -> io::Result<Box<dyn Write>> {
    use std::os::fd::AsFd;
    let protocol = io::stdout().as_fd().try_clone_to_owned()?;
    rustix::stdio::dup2_stdout(io::stderr())?;
    Ok(Box::new(std::fs::File::from(protocol)))
}

#[cfg(not(unix))]
fn seize_output() -> io::Result<Box<dyn Write>> {
    Ok(Box::new(io::stdout()))
}
