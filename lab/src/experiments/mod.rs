//! The experiments: each measures what a paper measured, and sets the two side by side.

mod arbitration;
mod availability;
mod files;
mod lavc;
mod locks;
mod messages;
mod sca;
mod scaling;

use serde::Serialize;

pub(crate) use sca::TIMER_RECORD;

use crate::{Error, Systems};

/// Every experiment, in the order in which `t16 reproduce` runs them.
pub const EXPERIMENTS: &[Experiment] = &[
    arbitration::EXPERIMENT,
    messages::EXPERIMENT,
    sca::EXPERIMENT,
    locks::EXPERIMENT,
    files::EXPERIMENT,
    lavc::EXPERIMENT,
    scaling::EXPERIMENT,
    availability::EXPERIMENT,
];

pub struct Experiment {
    pub name: &'static str,
    pub summary: &'static str,
    /// The paper, by author, title and year.
    pub source: &'static str,
    run: fn(&Context) -> Result<Findings, Error>,
}

/// What an experiment is given.
pub struct Context {
    pub seed: u64,
    pub systems: Systems,
}

#[derive(Clone, Debug, Default)]
pub struct Findings {
    pub rows: Vec<Row>,
    pub charts: Vec<Chart>,
    /// Why figures differ, and what else a reader needs to know. One paragraph each.
    pub notes: Vec<String>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Row {
    pub figure: String,
    pub unit: &'static str,
    pub published: Option<f64>,
    pub measured: f64,
    /// A command that prints this figure. If an experiment leaves it empty, it is the experiment's own.
    pub command: String,
}

/// A bar chart: a group of bars for each label, with a bar from each series.
#[derive(Clone, Debug)]
pub struct Chart {
    pub title: String,
    pub x_title: String,
    pub y_title: String,
    pub labels: Vec<String>,
    pub series: Vec<Series>,
}

#[derive(Clone, Debug)]
pub struct Series {
    pub name: &'static str,
    /// One for each label.
    pub values: Vec<Option<f64>>,
}

impl Experiment {
    pub fn perform(&self, context: &Context) -> Result<Findings, Error> {
        let mut findings = (self.run)(context)?;
        for row in findings.rows.iter_mut().filter(|row| row.command.is_empty()) {
            row.command = format!("t16 reproduce {} --seed {}", self.name, context.seed);
        }
        Ok(findings)
    }

    pub fn find(name: &str) -> Result<&'static Experiment, Error> {
        let names = EXPERIMENTS.iter().map(|experiment| experiment.name);
        let found =
            EXPERIMENTS.iter().find(|experiment| experiment.name.eq_ignore_ascii_case(name));
        found.ok_or_else(|| Error::Input(t16_text::unknown("experiment", name, names)))
    }
}

impl Row {
    /// How far the measured figure is from the published one, in per cent.
    pub fn difference(&self) -> Option<f64> {
        let published = self.published.filter(|&published| published != 0.0)?;
        Some(100.0 * (self.measured / published - 1.0))
    }
}

impl Chart {
    /// Published beside measured, for labelled rows that share a unit.
    pub fn of_rows(title: &str, x_title: &str, rows: &[(&str, &Row)]) -> Chart {
        let series = |name, value: fn(&Row) -> Option<f64>| Series {
            name,
            values: rows.iter().map(|(_, row)| value(row)).collect(),
        };
        Chart {
            title: title.into(),
            x_title: x_title.into(),
            y_title: rows.first().map_or("", |(_, row)| row.unit).into(),
            labels: rows.iter().map(|&(label, _)| label.into()).collect(),
            series: vec![
                series("published", |row| row.published),
                series("measured", |row| Some(row.measured)),
            ],
        }
    }
}
