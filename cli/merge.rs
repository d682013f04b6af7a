//! `t16 merge`: the result of a campaign or a sweep, from the journals of its shards.

use std::path::PathBuf;

use crate::batch::Report;
use crate::batch::journal::{self, Results};
use crate::failure::{Failure, Outcome};
use crate::{campaign, sweep};

#[derive(clap::Args)]
pub struct Args {
    /// What --journal wrote, in any order
    #[arg(required = true)]
    journals: Vec<PathBuf>,
    #[command(flatten)]
    outputs: sweep::Outputs,
}

pub fn execute(Args { journals, outputs }: Args) -> Outcome {
    let mut results = Results::new();
    let job = journal::read(&journals[0], None, &mut results)?;
    for path in &journals[1..] {
        journal::read(path, Some(&job), &mut results)?;
    }
    let runs = job.runs().map_err(Failure::BadInput)?;
    if let Some(first) = runs.clone().find(|run| !results.contains_key(run)) {
        let (missing, (point, seed)) = (runs.end - results.len() as u64, job.point_and_seed(first));
        let point = t16_lab::sweeps::Point::numbered(&job.axes, point);
        let place = if job.axes.is_empty() { String::new() } else { format!(" with {point}") };
        return Err(Failure::bad_input(format!(
            "{missing} of {} runs are in no journal, the first being seed {seed}{place}; run the shards again, and name every journal",
            runs.end
        )));
    }
    if !job.axes.is_empty() {
        show(&results, sweep::Summary::new(&job, outputs, &journals)?)
    } else if outputs.are_for_a_sweep() {
        Err(Failure::bad_input(
            "--figure, --csv and --plot are for a sweep, and this is a campaign",
        ))
    } else {
        show(&results, campaign::Tally::new(&job, outputs.json))
    }
}

fn show(results: &Results, mut report: impl Report) -> Outcome {
    results.values().try_for_each(|line| report.take(line))?;
    report.finish()
}
