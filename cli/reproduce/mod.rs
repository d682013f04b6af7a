//! `t16 reproduce`: run experiments, and set each measured figure beside the published one.

pub mod html;

use std::path::{Path, PathBuf};
use std::sync::Mutex;

use rayon::prelude::*;
use serde::Serialize;
use t16_lab::experiments::{Context, EXPERIMENTS, Experiment, Findings, Row};

use crate::failure::Outcome;
use crate::measure::{self, table};
use crate::{batch, output, plot, target};

const FORMAT_VERSION: u32 = 1;
const TITLES: [&str; 5] = ["figure", "unit", "published", "measured", "difference"];

#[derive(clap::Args)]
pub struct Args {
    /// One experiment (see `t16 list`); without it, all of them
    experiment: Option<String>,
    /// The seed of the random streams
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = measure::unsigned)]
    seed: u64,
    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,
    /// Write one self-contained page, with plots
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Write each plot to this folder, as EXPERIMENT-N.svg
    #[arg(long, value_name = "DIR")]
    plots: Option<PathBuf>,
    #[command(flatten)]
    threads: batch::Threads,
}

type Report = (&'static Experiment, Findings);

pub fn execute(args: Args) -> Outcome {
    let experiments = match &args.experiment {
        Some(name) => std::slice::from_ref(Experiment::find(name)?),
        None => EXPERIMENTS,
    };
    output::check_writable(&args.html)?;
    args.plots.as_deref().map(output::make_folder).transpose()?;
    let context = Context { seed: args.seed, systems: target::systems(None) };
    let reports = args.threads.pool()?.install(|| run(experiments, &context))?;
    if let Some(folder) = &args.plots {
        write_plots(&reports, folder)?;
    }
    if let Some(path) = &args.html {
        output::write_file(path, html::page(&reports, args.seed)?)?;
    }
    if args.json {
        output::print(json(&reports, args.seed)? + "\n")
    } else {
        output::print(reports.iter().map(text).collect::<Vec<_>>().join("\n"))
    }
}

/// All at once, so that one which cannot use every core does not hold up the rest.
fn run(experiments: &'static [Experiment], context: &Context) -> Outcome<Vec<Report>> {
    let template = "{elapsed:>4} {bar:30} {pos}/{len} experiments; running {wide_msg}";
    let (progress, running) =
        (batch::progress_bar(experiments.len() as u64, template)?, Mutex::new(Vec::new()));
    let announce = |change: &dyn Fn(&mut Vec<&'static str>)| {
        let mut names = running.lock().expect("nothing panics with it");
        change(&mut names);
        progress.set_message(names.join(", "));
    };
    let reports = experiments.par_iter().with_max_len(1).map(|experiment| {
        announce(&|names| names.push(experiment.name));
        let findings = experiment.perform(context).map_err(measure::failure);
        announce(&|names| names.retain(|&name| name != experiment.name));
        progress.inc(1);
        findings.map(|findings| (experiment, findings))
    });
    // Collected in order first, so that which error is shown does not depend on timing.
    let reports: Vec<Outcome<Report>> = reports.collect();
    progress.finish_and_clear();
    reports.into_iter().collect()
}

fn write_plots(reports: &[Report], folder: &Path) -> Outcome {
    for (experiment, findings) in reports {
        for (number, chart) in (1..).zip(&findings.charts) {
            output::write_file(
                &folder.join(format!("{}-{number}.svg", experiment.name)),
                plot::chart(chart)?,
            )?;
        }
    }
    Ok(())
}

fn json(reports: &[Report], seed: u64) -> serde_json::Result<String> {
    #[derive(Serialize)]
    struct NamedRow<'a> {
        experiment: &'a str,
        #[serde(flatten)]
        row: &'a Row,
    }
    let rows = reports.iter().flat_map(|(experiment, findings)| {
        findings.rows.iter().map(|row| NamedRow { experiment: experiment.name, row })
    });
    let rows: Vec<NamedRow> = rows.collect();
    serde_json::to_string_pretty(
        &serde_json::json!({"version": FORMAT_VERSION, "seed": seed, "rows": rows}),
    )
}

fn text((experiment, findings): &Report) -> String {
    let mut rows = vec![TITLES.map(String::from).into()];
    rows.extend(findings.rows.iter().map(|row| cells(row).into()));
    let Experiment { name, summary, source, .. } = experiment;
    let notes: String = findings.notes.iter().map(|note| format!("\n{}\n", wrap(note))).collect();
    format!("{name}: {summary}\n{source}\n\n{}{notes}", table::columns(&rows))
}

fn wrap(paragraph: &str) -> String {
    const COLUMNS: usize = 80;
    let mut lines: Vec<String> = Vec::new();
    for word in paragraph.split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.len() + word.len() < COLUMNS => *line += &format!(" {word}"),
            _ => lines.push(word.into()),
        }
    }
    lines.join("\n")
}

/// The row under [`TITLES`].
fn cells(row: &Row) -> [String; 5] {
    let decimals = match row.published.unwrap_or(row.measured).abs() {
        _ if row.measured.fract() == 0.0 => 0,
        100.0.. => 0,
        10.0.. => 2,
        size if size > 0.0 && size < 0.1 => 5,
        _ => 3,
    };
    [
        row.figure.clone(),
        row.unit.into(),
        row.published.map_or("-".into(), |published| published.to_string()),
        format!("{:.decimals$}", row.measured),
        row.difference().map_or("-".into(), |per_cent| format!("{per_cent:+.1}%")),
    ]
}
