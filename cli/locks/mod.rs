//! `t16 locks`: have guest processes call the lock manager as a file says, and show what follows.

mod diagram;
mod lines;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Instant;

use t16_debugger::{Error, guardian};
use t16_emu::config::MOST_NODES;
use t16_emu::{Engine, Machine};
use t16_lab::locks::report::Report;
use t16_lab::locks::scenario::Action;
use t16_lab::locks::{self, Audience, Scenario, cluster};
use t16_lab::{Size, Systems};

use crate::failure::{Failure, Outcome};
use crate::measure::{self, engine};
use crate::output::{self, OutputFile};
use crate::{desk, target};

#[derive(clap::Args)]
pub struct Args {
    /// A file of lock calls and commands, or the name of a built-in one (see `t16 list`)
    scenario: String,
    /// A built-in machine, or a machine file
    #[arg(long, value_name = "TARGET", default_value = Systems::CLUSTER)]
    machine: String,
    /// Computing nodes
    #[arg(long, value_name = "N", value_parser = |text: &str| target::count(text, MOST_NODES))]
    nodes: Option<usize>,
    /// Print a line of JSON for each line of the scenario
    #[arg(long)]
    json: bool,
    /// Draw the messages as a sequence diagram, in SVG
    #[arg(long, value_name = "FILE", value_parser = output::svg_name)]
    plot: Option<PathBuf>,
    /// The scheduler; both give the same result
    #[arg(long, default_value = "fast", value_parser = engine(), ignore_case = true)]
    engine: Engine,
    /// Use this system, a .rom or a manifest, in place of the machine's own
    #[arg(long, value_name = "FILE")]
    image: Option<String>,
}

struct Printer<'a> {
    args: &'a Args,
    scenario: &'a Scenario,
    /// For the diagram.
    kept: Vec<Report>,
    began: Instant,
}

pub fn execute(args: Args) -> Outcome {
    let scenario = read(&args.scenario)?;
    let inputs = [&args.scenario].into_iter().chain(&args.image).map(PathBuf::from);
    output::refuse_to_overwrite(&inputs.collect::<Vec<_>>(), args.plot.iter())?;
    let image = args.image.as_deref().map(target::system_image).transpose()?;
    let size = Size { nodes: args.nodes, cpus: None };
    let mut machine =
        target::fresh(&args.machine, size, &|_| {}, image.as_ref()).map_err(Failure::BadInput)?;
    check_places(&scenario, &machine).map_err(Failure::BadInput)?;
    let plot = args.plot.as_deref().map(OutputFile::create).transpose()?;
    let mut printer =
        Printer { args: &args, scenario: &scenario, kept: Vec::new(), began: Instant::now() };
    cluster::form(&mut machine, args.engine).map_err(measure::failure)?;
    let played = locks::play(&scenario, machine, args.engine, &mut printer);
    if let Some(mut file) = plot {
        file.write_all(diagram::draw(&scenario, &printer.kept).as_bytes())?;
        file.finish()?;
    }
    played.map_err(desk::failure)
}

fn read(name: &str) -> Outcome<Scenario> {
    let path = Path::new(name);
    let text = match locks::BUILT_IN.iter().find(|it| it.name.eq_ignore_ascii_case(name)) {
        Some(built_in) if !path.is_file() => built_in.text.into(),
        _ => t16_text::read_text(path).map_err(|error| {
            let guess = t16_text::closest(name, locks::BUILT_IN.iter().map(|it| it.name));
            let guess = guess.map_or(String::new(), |it| format!(" (did you mean `{it}`?)"));
            Failure::BadInput(format!("{error}{guess}"))
        })?,
    };
    Scenario::parse(name, &text).map_err(Failure::BadInput)
}

/// Finds what the machine lacks before any time is spent on it.
fn check_places(scenario: &Scenario, machine: &Machine) -> Result<(), String> {
    if !guardian::is_guardian(machine.image()) {
        return Err("--machine must have an operating system, as vaxcluster and nonstop do".into());
    }
    let nodes = cluster::computing_nodes(machine);
    for line in &scenario.lines {
        let Action::Call(process, _) = &line.action else { continue };
        let cpus = machine.nodes.get(process.node).map_or(0, |node| node.cpus.len());
        let cause = if process.node >= nodes {
            format!("the computing nodes are 0 to {}; --nodes sets their number", nodes - 1)
        } else if process.cpu >= Some(cpus) {
            format!("the node's CPUs are 0 to {}", cpus - 1)
        } else {
            continue;
        };
        return Err(format!("{}:{}: {process} has no place: {cause}", scenario.name, line.number));
    }
    Ok(())
}

impl Audience for Printer<'_> {
    fn show(&mut self, report: Report) -> Result<(), Error> {
        let write = if self.args.json { lines::json } else { lines::text };
        output::print(write(self.scenario, &report))?;
        self.kept.extend(self.args.plot.is_some().then_some(report));
        Ok(())
    }

    fn write_file(&mut self, path: &Path, bytes: &[u8]) -> Result<(), Error> {
        output::write_file(path, bytes).map_err(|error| Error::BadFile(error.to_string()))
    }

    fn seconds(&self) -> f64 {
        self.began.elapsed().as_secs_f64()
    }
}
