//! `t16 availability`: the downtime of a machine or of one of the paper's models.

use t16_debugger::guardian::is_guardian;
use t16_emu::config::{MOST_CPUS, MOST_NODES};
use t16_lab::Size;
use t16_lab::availability::{self, Analysis, Assumptions, CONFIDENCE, DEFAULT_YEARS, Kind, Model};

use crate::failure::{Failure, Outcome};
use crate::measure::table::{columns, rounded};
use crate::measure::{self, unsigned};
use crate::output;
use crate::target::{self, Target};

const MOST_YEARS: usize = 100_000_000;
/// With fewer, the histories are too unlike for their interval to be trusted.
const FEW_OUTAGES: u64 = 20;

#[derive(clap::Args)]
pub struct Args {
    /// A built-in machine or a machine file; or the paper's model1 to model4, or N-of-M, as in 2-of-3
    #[arg(default_value = target::DEFAULT_MACHINE)]
    target: String,
    /// CPUs in each node
    #[arg(long, value_name = "N", value_parser = |text: &str| target::count(text, MOST_CPUS))]
    cpus: Option<usize>,
    /// Computing nodes
    #[arg(long, value_name = "N", value_parser = |text: &str| target::count(text, MOST_NODES))]
    nodes: Option<usize>,
    /// The computing nodes that must work [default: 1]
    #[arg(long, value_name = "N", value_parser = |text: &str| target::count(text, MOST_NODES))]
    need: Option<usize>,
    /// The mean time between failures of a kind of element, as in disc=8000; repeatable
    #[arg(long, value_name = "KIND=HOURS", value_parser = |text: &str| kind_and_hours(text, 1.0))]
    mtbf: Vec<(Kind, f64)>,
    /// Its mean time to repair, once an engineer has come; repeatable
    #[arg(long, value_name = "KIND=HOURS", value_parser = |text: &str| kind_and_hours(text, 0.01))]
    repair: Vec<(Kind, f64)>,
    /// The mean time for an engineer to come [default: 4]
    #[arg(long, value_name = "HOURS", value_parser = |text: &str| hours(text, 0.0))]
    response: Option<f64>,
    /// How long to simulate
    #[arg(long, value_name = "N", default_value_t = DEFAULT_YEARS as usize, value_parser = |text: &str| target::count(text, MOST_YEARS))]
    years: usize,
    /// The seed of the simulation
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = unsigned)]
    seed: u64,
    /// Print JSON instead of tables
    #[arg(long)]
    json: bool,
}

fn hours(text: &str, least: f64) -> Result<f64, String> {
    let hours = text
        .trim()
        .trim_end_matches(['h', 'H'])
        .parse()
        .ok()
        .filter(|it| (least..=1e12).contains(it));
    hours.ok_or(format!("`{text}` is not a plain number of hours, from {least} to 1e12"))
}

fn kind_and_hours(text: &str, least: f64) -> Result<(Kind, f64), String> {
    let (kind, time) = text.split_once('=').ok_or("write a kind and hours, as in disc=8000")?;
    Ok((kind.parse()?, hours(time, least)?))
}

pub fn execute(args: Args) -> Outcome {
    let (model, mut assumed) = (model(&args)?, Assumptions::default());
    if let Some((kind, _)) = args.mtbf.iter().chain(&args.repair).find(|it| !model.has(it.0)) {
        let kinds: Vec<&str> =
            Kind::all().filter(|&kind| model.has(kind)).map(Kind::name).collect();
        let (name, kind, kinds) = (&model.name, kind.name(), kinds.join(", "));
        return Err(Failure::bad_input(format!(
            "{name} has no element of the kind `{kind}`; it has {kinds}"
        )));
    }
    args.mtbf.iter().for_each(|&(kind, hours)| assumed.mtbf_h[kind as usize] = hours);
    args.repair.iter().for_each(|&(kind, hours)| assumed.repair_h[kind as usize] = hours);
    assumed.response_h = args.response.unwrap_or(assumed.response_h);
    let analysis = availability::analyse(
        &model,
        &assumed,
        &target::systems(None),
        args.years as u64,
        args.seed,
    );
    let analysis = analysis.map_err(measure::failure)?;
    output::print(if args.json {
        serde_json::to_string_pretty(&analysis)? + "\n"
    } else {
        text(&analysis)
    })
}

fn model(args: &Args) -> Outcome<Model> {
    let name = &args.target;
    if let Some(model) = Model::of_paper(name)? {
        let is_plain = args.cpus.or(args.nodes).or(args.need).is_none();
        return is_plain
            .then_some(model)
            .ok_or(Failure::bad_input("--cpus, --nodes and --need are for a machine"));
    }
    let file = Target::sized(name, Size { nodes: args.nodes, cpus: args.cpus })
        .describe()
        .map_err(|failure| match failure {
            Failure::BadInput(cause) if !name.contains('.') => {
                Failure::BadInput(cause + "; or model1 to model4, or N-of-M")
            }
            other => other,
        })?;
    if !is_guardian(&target::image_of(&file)?) {
        return Err(Failure::bad_input(format!(
            "{name} does not run Guardian, so nothing in it takes over"
        )));
    }
    Ok(Model::of_machine(
        name,
        &file.resolve().map_err(Failure::BadInput)?,
        args.need.unwrap_or(1),
    )?)
}

fn text(it: &Analysis) -> String {
    let short = |value| rounded(value, 4);
    let points = if it.single_points_of_failure.is_empty() {
        "none".into()
    } else {
        it.single_points_of_failure.join(", ")
    };
    let kinds = it.kinds.iter().map(|it| {
        vec![
            it.kind.name().into(),
            it.count.to_string(),
            it.mtbf_h.to_string(),
            it.down_h.to_string(),
            short(it.downtime_min),
        ]
    });
    let titles =
        ["element", "count", "assumed hours up", "hours down", "minutes a year that it costs"];
    let mut tables = vec![columns(
        &[titles.map(String::from).into()].into_iter().chain(kinds).collect::<Vec<_>>(),
    )];
    if !it.pauses.is_empty() {
        let pauses =
            it.pauses.iter().map(|it| vec![it.pause.title().into(), format!("{:.3}", it.seconds)]);
        let titles = vec!["pause".into(), "measured seconds".into()];
        tables.push(columns(&[titles].into_iter().chain(pauses).collect::<Vec<_>>()));
    }
    let simulated = format!(
        "{} ± {}",
        short(it.simulated_min.mean),
        rounded(it.simulated_min.margin.unwrap_or(0.0), 2)
    );
    let downtimes = [
        ["downtime".into(), "minutes a year".into()],
        ["until a repair".into(), short(it.hardware_min)],
        ["in pauses".into(), short(it.reconfiguration_min)],
        ["in all, closed form".into(), short(it.total_min)],
        [format!("in all, over {} simulated years", it.years), simulated],
    ];
    tables.push(columns(&downtimes.map(Vec::from)));
    let (place, level) =
        (if it.agrees { "within" } else { "outside" }, rounded(100.0 * CONFIDENCE, 3));
    let caution = match it.simulated_outages {
        outages @ ..FEW_OUTAGES => format!(" It saw only {outages} outages; give more --years."),
        _ => String::new(),
    };
    format!(
        "{}: available {:.6}% of the time\nSingle points of failure: {points}\n\n{}\nThe closed form is {place} the simulation's {level}% interval.{caution}\n",
        it.model,
        100.0 * it.availability,
        tables.join("\n")
    )
}
