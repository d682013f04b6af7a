//! The downtime of the paper's four configurations, and of N nodes out of M.

use super::{Chart, Context, Experiment, Findings, Row, Series};
use crate::Error;
use crate::availability::{self, Analysis, Assumptions, DEFAULT_YEARS, Kind, Model, PAPER_MODELS};

pub const EXPERIMENT: Experiment = Experiment {
    name: "availability",
    summary: "Downtime as nodes, storage nodes and discs are doubled, in closed form and by simulation",
    source: "Balkovich, Bhabhalia, Dunnington and Weyant, \"VAXcluster Availability Modeling\" (1987)",
    run,
};

/// Per cent of the first model's downtime.
const PUBLISHED_DOWNTIMES: [f64; 4] = [100.0, 16.0, 7.0, 1.0];
const PUBLISHED_NODES_SHARE: f64 = 82.0;
const PUBLISHED_ON_SITE_SAVING: f64 = 60.0;
const NEEDED: [usize; 4] = [1, 2, 3, 4];
const SPARES: [&str; 3] = ["no spare", "one spare", "two spares"];
const MINUTES: &str = "min a year";

fn run(context: &Context) -> Result<Findings, Error> {
    let assumed = Assumptions::default();
    let analyse = |name: &str, assumed: &Assumptions| {
        let model = Model::of_paper(name)?.expect("the paper has this model");
        availability::analyse(&model, assumed, &context.systems, DEFAULT_YEARS, context.seed)
    };
    let models = PAPER_MODELS.iter().map(|(name, _)| analyse(name, &assumed));
    let models: Vec<Analysis> = models.collect::<Result<_, _>>()?;
    let (first, full) = (&models[0], &models[3]);
    let share = |(model, published): (&Analysis, f64)| {
        let measured = 100.0 * model.total_min / first.total_min;
        Row { published: Some(published), ..row(model, "downtime, of model1's", "%", measured) }
    };
    let mut rows: Vec<Row> = models.iter().zip(PUBLISHED_DOWNTIMES).map(share).collect();
    let labelled: Vec<_> = PAPER_MODELS.iter().map(|it| it.0).zip(&rows).collect();
    let mut charts = vec![Chart::of_rows("Downtime as redundancy is added", "", &labelled)];

    let nodes = 100.0 * full.kinds[0].downtime_min / full.total_min;
    rows.push(Row {
        published: Some(PUBLISHED_NODES_SHARE),
        ..row(full, "downtime that nodes cause", "%", nodes)
    });
    let on_site = analyse(&full.model, &Assumptions { response_h: 0.0, ..assumed.clone() })?;
    let saving = 100.0 * (1.0 - on_site.hardware_min / full.hardware_min);
    let mut saving = row(full, "hardware downtime saved by an engineer on site", "%", saving);
    saving.command += " --response 0";
    rows.push(Row { published: Some(PUBLISHED_ON_SITE_SAVING), ..saving });
    rows.extend(
        full.pauses
            .iter()
            .map(|it| row(full, &format!("pause: {}", it.pause.title()), "s", it.seconds)),
    );
    rows.push(row(full, "downtime in those pauses", MINUTES, full.reconfiguration_min));
    rows.extend(models.iter().flat_map(comparison));

    let mut series = Vec::new();
    for (spares, name) in SPARES.into_iter().enumerate() {
        let models = NEEDED
            .iter()
            .map(|needed| analyse(&format!("{needed}-of-{}", needed + spares), &assumed));
        let models: Vec<Analysis> = models.collect::<Result<_, _>>()?;
        rows.extend(models.iter().flat_map(comparison));
        series.push(Series { name, values: models.iter().map(|it| Some(it.total_min)).collect() });
    }
    charts.push(Chart {
        title: "N of M nodes: hardware downtime".into(),
        x_title: "nodes needed".into(),
        y_title: "minutes a year".into(),
        labels: NEEDED.map(|needed| needed.to_string()).into(),
        series,
    });
    Ok(Findings { rows, charts, notes: notes(&assumed) })
}

fn row(analysis: &Analysis, figure: &str, unit: &'static str, measured: f64) -> Row {
    let Analysis { model, seed, .. } = analysis;
    let command = format!("t16 availability {model} --seed {seed}");
    Row { figure: format!("{model} {figure}"), unit, published: None, measured, command }
}

fn comparison(analysis: &Analysis) -> [Row; 3] {
    let simulated = analysis.simulated_min;
    [
        row(analysis, "downtime, closed form", MINUTES, analysis.total_min),
        row(analysis, "downtime, simulated", MINUTES, simulated.mean),
        row(
            analysis,
            "downtime, simulated, plus or minus",
            MINUTES,
            simulated.margin.unwrap_or(0.0),
        ),
    ]
}

fn notes(assumed: &Assumptions) -> Vec<String> {
    let [node, storage, disc] = [Kind::Node, Kind::Storage, Kind::Disc].map(|it| assumed.up_h(it));
    let (response, repair) = (assumed.response_h, assumed.repair_h[Kind::Node as usize]);
    vec![
        format!(
            "The paper gives no failure rates. We assume {node} hours between failures of a node, {storage} for \
             a storage node and {disc} for a disc, and {response} hours for an engineer to come and {repair} to \
             repair. They are not fitted to its results."
        ),
        "Every difference follows from those assumptions. Models 2 and 3 are down almost only for their \
         undoubled elements, so their figures are those elements' share of all failures. Model 4 is down \
         mostly while both nodes are, which goes with the square of a node's time down; that also sets the \
         saving on site. The paper says \"almost 7\", \"slightly under 1\" and \"almost 60\" per cent."
            .into(),
        format!(
            "Pauses are measured on `vaxcluster`, as the mean of four faults each. The simulation runs for \
             {DEFAULT_YEARS} years. Its intervals are of 99.9%, so that all sixteen should hold the closed form."
        ),
    ]
}
