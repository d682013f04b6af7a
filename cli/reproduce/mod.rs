//! `t16 reproduce`: run experiments, and set each measured figure beside the published one.

pub mod html;

use std::io::Write;
use std::path::PathBuf;

use serde::Serialize;
use t16_lab::experiments::{Context, EXPERIMENTS, Experiment, Findings, Row};

use crate::failure::Outcome;
use crate::measure::{self, table};
use crate::output::{self, OutputFile};
use crate::target;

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
}

type Report = (&'static Experiment, Findings);

pub fn execute(args: Args) -> Outcome {
    let experiments = match &args.experiment {
        Some(name) => std::slice::from_ref(Experiment::find(name)?),
        None => EXPERIMENTS,
    };
    let page = args.html.as_deref().map(OutputFile::create).transpose()?;
    let context = Context { seed: args.seed, systems: target::systems(None) };
    let mut reports: Vec<Report> = Vec::new();
    for experiment in experiments {
        reports.push((experiment, (experiment.run)(&context).map_err(measure::failure)?));
    }
    if let Some(mut page) = page {
        page.write_all(html::page(&reports, args.seed)?.as_bytes())?;
        page.finish()?;
    }
    if args.json {
        output::print(json(&reports, args.seed)? + "\n")
    } else {
        output::print(reports.iter().map(text).collect::<Vec<_>>().join("\n"))
    }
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
        100.0.. => 0,
        10.0.. => 2,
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
