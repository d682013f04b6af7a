//! A sweep's runs as means with intervals: a table, a CSV file and a plot.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::Deserialize;
use serde_json::{Map, Value};
use t16_lab::Estimate;
use t16_lab::sweeps::{Point, count_points};

use crate::batch::{Job, Report};
use crate::failure::{Failure, Outcome};
use crate::measure::table::{columns, rounded};
use crate::output;
use crate::plot::{self, Curve, Curves};

const CONFIDENCE: f64 = 0.95;
/// Of the figures, if none is named.
const SHOWN: usize = 4;

#[derive(Clone, clap::Args)]
pub struct Outputs {
    /// Print a line of JSON for each run
    #[arg(long)]
    pub json: bool,
    /// Show and plot this figure; repeatable [default: the first four]
    #[arg(long, value_name = "NAME")]
    figure: Vec<String>,
    /// Write a row for each combination of values, with every figure and its interval
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Draw the figures against the first key that varies
    #[arg(long, value_name = "FILE.svg", value_parser = output::svg_name)]
    plot: Option<PathBuf>,
}

impl Outputs {
    pub fn are_for_a_sweep(&self) -> bool {
        !self.figure.is_empty() || self.csv.is_some() || self.plot.is_some()
    }
}

pub struct Summary<'a> {
    job: &'a Job,
    outputs: Outputs,
    pub is_of_a_shard: bool,
    runs: usize,
    /// Each figure's samples, by point.
    figures: Vec<(String, BTreeMap<usize, Vec<f64>>)>,
}

type Samples = BTreeMap<usize, Vec<f64>>;

fn estimate(samples: &Samples, point: usize) -> Option<Estimate> {
    samples.get(&point).map(|samples| Estimate::of(samples, CONFIDENCE))
}

impl<'a> Summary<'a> {
    pub fn new(job: &'a Job, outputs: Outputs, inputs: &[PathBuf]) -> Outcome<Summary<'a>> {
        let files = || outputs.csv.iter().chain(&outputs.plot);
        output::refuse_to_overwrite(inputs, files())?;
        output::check_writable(files())?;
        Ok(Summary { job, outputs, is_of_a_shard: false, runs: 0, figures: Vec::new() })
    }

    fn shown(&self) -> Outcome<Vec<&(String, Samples)>> {
        let find = |name: &String| {
            let unknown =
                || t16_text::unknown("figure", name, self.figures.iter().map(|it| it.0.as_str()));
            self.figures
                .iter()
                .find(|it| it.0.eq_ignore_ascii_case(name))
                .ok_or_else(|| Failure::BadInput(unknown()))
        };
        match &self.outputs.figure[..] {
            [] => Ok(self.figures.iter().take(SHOWN).collect()),
            names => names.iter().map(find).collect(),
        }
    }

    /// A header, and then a row for each point. Each begins with the axes.
    fn rows(&self, titles: Vec<String>, cells: impl Fn(usize) -> Vec<String>) -> Vec<Vec<String>> {
        let axes = &self.job.axes;
        let row = |point| {
            Point::numbered(axes, point)
                .0
                .iter()
                .map(|it| it.1.into())
                .chain(cells(point))
                .collect()
        };
        let header = axes.iter().map(|axis| axis.title()).chain(titles).collect();
        [header].into_iter().chain((0..count_points(axes).unwrap_or(0)).map(row)).collect()
    }

    fn headline(&self) -> String {
        let Job { name, options, seeds, .. } = self.job;
        let seeds = match seeds.end - seeds.start {
            1 => format!("seed {}", seeds.start),
            count => format!("means of {count} seeds, with 95% intervals"),
        };
        format!("{name}{options}: {seeds}")
    }

    fn table(&self, shown: &[&(String, Samples)]) -> String {
        let cell = |estimate: Estimate| match estimate.margin {
            Some(margin) => format!("{} ± {}", rounded(estimate.mean, 4), rounded(margin, 2)),
            None => rounded(estimate.mean, 4),
        };
        let cells = |point| {
            shown.iter().map(|it| estimate(&it.1, point).map_or("-".into(), cell)).collect()
        };
        format!(
            "{}\n\n{}",
            self.headline(),
            columns(&self.rows(shown.iter().map(|it| it.0.clone()).collect(), cells))
        )
    }

    fn csv(&self) -> String {
        let titles =
            self.figures.iter().flat_map(|(name, _)| [name.clone(), format!("{name}_ci95")]);
        let cells = |point| {
            let estimates = self.figures.iter().map(|it| estimate(&it.1, point));
            let numbers =
                estimates.flat_map(|it| [it.map(|it| it.mean), it.and_then(|it| it.margin)]);
            let numbers = numbers.map(|number| number.map_or(String::new(), |it| rounded(it, 9)));
            [(self.job.seeds.end - self.job.seeds.start).to_string()]
                .into_iter()
                .chain(numbers)
                .collect()
        };
        let rows = self.rows(["seeds".into()].into_iter().chain(titles).collect(), cells);
        rows.iter()
            .map(|row| row.iter().map(|it| csv_field(it)).collect::<Vec<_>>().join(",") + "\n")
            .collect()
    }

    /// The first axis that varies runs across, and there is a curve for each combination of the others.
    fn plot(&self, shown: &[&(String, Samples)]) -> Outcome<String> {
        let axes = &self.job.axes;
        let across = axes.iter().position(|axis| axis.values.len() > 1).unwrap_or(0);
        let (axis, others) = (&axes[across], &axes[across + 1..]);
        let count = count_points(others).map_err(Failure::BadInput)?;
        let curve = |samples: &Samples, number: usize| {
            let mut point = Point::numbered(others, number);
            point.0.retain(|(axis, _)| axis.values.len() > 1);
            let values = (0..axis.values.len()).map(|at| estimate(samples, at * count + number));
            Curve { name: point.to_string(), values: values.collect() }
        };
        let panel = |(name, samples): &&(String, Samples)| {
            (name.clone(), (0..count).map(|it| curve(samples, it)).collect())
        };
        Ok(plot::curves(&Curves {
            title: self.headline(),
            x_title: if axis.scales { format!("factor of {}", axis.key) } else { axis.key.clone() },
            labels: axis.values.clone(),
            places: axis.numbers(),
            panels: shown.iter().map(panel).collect(),
        })?)
    }
}

/// A spreadsheet must not take a user's text for a formula.
fn csv_field(text: &str) -> String {
    let is_formula =
        text.starts_with(['=', '+', '-', '@', '\t', '\r']) && text.parse::<f64>().is_err();
    let text = format!("{}{text}", if is_formula { "'" } else { "" });
    if text.contains([',', '"', '\n', '\r']) {
        format!("\"{}\"", text.replace('"', "\"\""))
    } else {
        text
    }
}

impl Report for Summary<'_> {
    fn take(&mut self, line: &str) -> Outcome {
        #[derive(Deserialize)]
        struct Run {
            point: usize,
            figures: Map<String, Value>,
        }
        let Run { point, figures } = serde_json::from_str(line)?;
        for (name, value) in figures {
            let known = self.figures.iter().position(|it| it.0 == name);
            let at = known.unwrap_or(self.figures.len());
            self.figures.extend(known.is_none().then(|| (name, Samples::new())));
            let value = value
                .as_f64()
                .ok_or(Failure::bad_input(format!("a figure is `{value}`, and no number")))?;
            self.figures[at].1.entry(point).or_default().push(value);
        }
        self.runs += 1;
        if self.outputs.json { output::print(format!("{line}\n")) } else { Ok(()) }
    }

    fn finish(self) -> Outcome {
        // It has every figure, so it is worth having even if one that is to be shown is misspelt.
        if let Some(path) = &self.outputs.csv {
            output::write_file(path, self.csv())?;
        }
        let shown = self.shown()?;
        if let Some(path) = &self.outputs.plot {
            output::write_file(path, self.plot(&shown)?)?;
        }
        match (self.outputs.json, self.is_of_a_shard) {
            (true, _) => Ok(()),
            (false, true) => output::print(format!(
                "{}: this shard's {} runs are in its journal\n",
                self.job.name, self.runs
            )),
            (false, false) => output::print(self.table(&shown)),
        }
    }
}
