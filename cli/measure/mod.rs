//! `t16 measure`: run a workload on one bus, and report how its time was spent.

pub mod table;

use std::io::Write;
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use t16_debugger::guardian::is_guardian;
use t16_debugger::syntax::TimedCommand;
use t16_emu::ci::CiConfig;
use t16_emu::config::{MOST_CPUS, MOST_NODES, Medium};
use t16_emu::{Engine, MachineConfig, Time};
use t16_lab::ci::Load;
use t16_lab::measurement::{Measurement, Options};
use t16_lab::{Adjustment, Error, Size, ci, dynabus};

use crate::failure::{Failure, Outcome};
use crate::output::{self, OutputFile};
use crate::target::{self, Target};
use crate::{builtin, plot};

const DEFAULT_LIMIT: Time = Time::from_ms(10_000);
pub const DEFAULT_CLUSTER_TIME: Time = Time::from_ms(5_000);
const LOADS: [(&str, Load); 5] = [
    ("mixed", Load::Mixed),
    ("messages", Load::Messages),
    ("blocks", Load::Blocks),
    ("discs", Load::Discs),
    ("none", Load::None),
];

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    bus: Bus,
}

#[derive(clap::Subcommand)]
enum Bus {
    /// Quiet-slot arbitration on the CI, driven by traffic generators, a trace or a cluster
    Ci(CiArgs),
    /// Carrier sense, collisions and back-off on an Ethernet, driven by the same workloads
    Ethernet(EthernetArgs),
    /// Polling on the Dynabus, driven by CPUs that run a ROM
    Dynabus(DynabusArgs),
}

#[derive(clap::Args)]
struct Source {
    /// A run of the 1987 paper (see `t16 list`), a .toml file or a .csv trace; or a machine,
    /// such as vaxcluster or lavc
    #[arg(default_value = ci::DEFAULT_WORKLOAD)]
    workload: String,
    #[command(flatten)]
    common: Common,
    /// Make the same requests on the CI and on the Ethernet, and show both
    #[arg(long)]
    compare: bool,
}

#[derive(clap::Args)]
struct EthernetArgs {
    #[command(flatten)]
    source: Source,
    /// Set the delay from the first station to the last, in bit times of 100 ns [default: 22]
    #[arg(long, value_name = "BITS")]
    cable_delay_bits: Option<u32>,
    #[command(flatten)]
    machine: MachineArgs,
}

#[derive(clap::Args)]
struct CiArgs {
    #[command(flatten)]
    source: Source,
    /// Use path A alone (1) or both paths (2), whatever the workload says
    #[arg(long, value_name = "N")]
    paths: Option<u32>,
    /// Set the quiet slot, in ticks of 114.28 ns (7 to 64)
    #[arg(long, value_name = "TICKS")]
    quiet_slot_ticks: Option<u32>,
    /// Set the delay from port to port through the coupler, in ticks
    #[arg(long, value_name = "TICKS")]
    cable_delay_ticks: Option<u32>,
    /// Grant the path from one controller, as the 1987 paper suggests, in place of quiet slots
    #[arg(long)]
    central: bool,
    #[command(flatten)]
    machine: MachineArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "For a machine")]
struct MachineArgs {
    /// Computing nodes
    #[arg(long, value_name = "N", value_parser = |text: &str| target::count(text, MOST_NODES))]
    nodes: Option<usize>,
    /// What each computing node runs once the cluster has formed; with none, measure from power-on
    /// [default: mixed]
    #[arg(long, value_parser = load(), ignore_case = true)]
    load: Option<Load>,
    /// How long to measure [default: 5s]
    #[arg(long = "for", value_name = "DURATION")]
    duration: Option<Time>,
    /// Inject a fault or start a program at a guest time, as in '3s fail ci a'; repeatable
    #[arg(long, value_name = "TIME COMMAND")]
    at: Vec<TimedCommand>,
    /// Write every packet, for a packet analyser
    #[arg(long, value_name = "FILE")]
    pcap: Option<PathBuf>,
}

#[derive(clap::Args)]
struct DynabusArgs {
    /// A built-in workload (see `t16 list`) or a .toml file, for the traffic ROM; or any other ROM:
    /// a built-in machine, an image or a source
    #[arg(default_value = dynabus::DEFAULT_WORKLOAD)]
    workload: String,
    #[command(flatten)]
    common: Common,
    /// The CPUs in the node, whatever the workload says
    #[arg(long, value_name = "N", value_parser = |text: &str| target::count(text, MOST_CPUS))]
    cpus: Option<usize>,
    /// Stop a ROM that has not halted by this time [default: 10s]
    #[arg(long = "for", value_name = "DURATION")]
    limit: Option<Time>,
}

#[derive(clap::Args)]
struct Common {
    /// The seed of the random streams
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = unsigned)]
    seed: u64,
    /// Stop after this many requests, whatever the workload says
    #[arg(long, value_name = "N", value_parser = unsigned)]
    requests: Option<u64>,
    /// Let the load run for this long before anything is counted
    #[arg(long, value_name = "DURATION")]
    warm_up: Option<Time>,
    /// The scheduler; both give the same result
    #[arg(long, default_value = "fast", value_parser = engine(), ignore_case = true)]
    engine: Engine,
    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,
    /// Write a row for each packet
    #[arg(long, value_name = "FILE.csv")]
    events: Option<PathBuf>,
    /// Draw the use of the bus, the response times and the first packets
    #[arg(long, value_name = "FILE.svg", value_parser = output::svg_name)]
    plot: Option<PathBuf>,
    /// Write the bus signals, for a waveform viewer
    #[arg(long, value_name = "FILE")]
    vcd: Option<PathBuf>,
}

pub fn unsigned(text: &str) -> Result<u64, String> {
    let in_any_radix = |_| {
        let number = t16_text::parse_integer(text)?;
        u64::try_from(number).map_err(|_| "it must not be negative".to_string())
    };
    text.parse().or_else(in_any_radix)
}

pub fn engine() -> impl TypedValueParser<Value = Engine> {
    let named = |name: String| {
        if name.eq_ignore_ascii_case("fast") { Engine::Fast } else { Engine::Lockstep }
    };
    PossibleValuesParser::new(["fast", "lockstep"]).map(named)
}

pub fn load() -> impl TypedValueParser<Value = Load> {
    let named = |name: String| LOADS.iter().find(|it| it.0.eq_ignore_ascii_case(&name));
    PossibleValuesParser::new(LOADS.map(|it| it.0))
        .map(move |name| named(name).map_or(Load::None, |it| it.1))
}

/// A guest that misbehaves is a failure, and anything else is bad input.
pub fn failure(error: Error) -> Failure {
    match error {
        Error::Guest(message) => Failure::failed(message),
        other => Failure::bad_input(other),
    }
}

pub fn execute(args: Args) -> Outcome {
    match args.bus {
        Bus::Ci(args) => measure_ci(&args),
        Bus::Ethernet(args) => measure_ethernet(&args),
        Bus::Dynabus(args) => match Target::of_rom(&args.workload, args.cpus) {
            Some(target) => measure_rom(args, &target),
            None => measure_traffic(args),
        },
    }
}

impl CiArgs {
    fn overrule(&self, config: &mut CiConfig) {
        config.paths = self.paths.unwrap_or(config.paths);
        config.quiet_slot_ticks = self.quiet_slot_ticks.unwrap_or(config.quiet_slot_ticks);
        config.cable_delay_ticks = self.cable_delay_ticks.unwrap_or(config.cable_delay_ticks);
    }
}

fn measure_ci(args: &CiArgs) -> Outcome {
    if target::is_machine(&args.source.workload) {
        if args.central {
            return Err(Failure::bad_input(
                "--central is for a workload; a machine's ports arbitrate",
            ));
        }
        let adjust =
            |config: &mut MachineConfig| config.ci.iter_mut().for_each(|ci| args.overrule(ci));
        return measure_cluster(Medium::Ci, &args.source, &args.machine, &adjust);
    }
    let mut workload = args.source.load(&args.machine)?;
    args.overrule(&mut workload.config);
    let on_ci = if args.central { ci::measure_central } else { ci::measure };
    args.source.report(&workload, [on_ci, ci::measure_on_ethernet])
}

fn measure_ethernet(args: &EthernetArgs) -> Outcome {
    let EthernetArgs { source, cable_delay_bits, machine } = args;
    if target::is_machine(&source.workload) {
        let adjust = |config: &mut MachineConfig| {
            if let Some((ethernet, bits)) = config.ethernet.as_mut().zip(*cable_delay_bits) {
                ethernet.cable_delay_bits = bits;
            }
        };
        return measure_cluster(Medium::Ethernet, source, machine, &adjust);
    }
    let mut workload = source.load(machine)?;
    workload.cable_delay_bits = *cable_delay_bits;
    source.report(&workload, [ci::measure_on_ethernet, ci::measure])
}

type Measure = fn(&ci::Workload, Options) -> Result<Measurement, Error>;

impl Source {
    fn load(&self, machine: &MachineArgs) -> Outcome<ci::Workload> {
        let MachineArgs { nodes, load, duration, at, pcap } = machine;
        if nodes.is_some()
            || load.is_some()
            || duration.is_some()
            || !at.is_empty()
            || pcap.is_some()
        {
            let options = "--nodes, --load, --for, --at and --pcap";
            return Err(Failure::bad_input(format!(
                "{options} are for a machine, such as vaxcluster or lavc"
            )));
        }
        let mut workload = ci::Workload::load(&self.workload)?;
        workload.config.requests = self.common.requests.or(workload.config.requests);
        Ok(workload)
    }

    /// Events and signals are those of the bus that the command names.
    fn report(&self, workload: &ci::Workload, [named, other]: [Measure; 2]) -> Outcome {
        self.common.report(&self.workload, |options| {
            let quiet = Options { events: None, vcd: None, ..options };
            let mut measurement = named(workload, options)?;
            measurement.compared =
                self.compare.then(|| other(workload, quiet)).transpose()?.map(Box::new);
            Ok(measurement)
        })
    }
}

fn measure_cluster(
    medium: Medium,
    source: &Source,
    own: &MachineArgs,
    adjust: Adjustment,
) -> Outcome {
    let Source { workload: name, common, compare } = source;
    if *compare {
        return Err(Failure::bad_input(
            "--compare is for a workload or a trace; a machine has one bus",
        ));
    }
    let size = Size { nodes: own.nodes, cpus: None };
    let machine =
        target::seeded(name, size, adjust, None, common.seed).map_err(Failure::BadInput)?;
    let usual = if is_guardian(machine.image()) { Load::Mixed } else { Load::None };
    common.refuse_to_overwrite(name, &own.pcap)?;
    let mut pcap = own.pcap.as_deref().map(OutputFile::create).transpose()?;
    let plan = ci::Plan {
        medium,
        load: own.load.unwrap_or(usual),
        duration: own.duration.unwrap_or(DEFAULT_CLUSTER_TIME),
        requests: common.requests,
        timed: own.at.clone(),
        pcap: pcap.as_mut().map(|file| file as &mut dyn Write),
    };
    common.report(name, |options| ci::measure_machine(name, machine, plan, options))?;
    Ok(pcap.map_or(Ok(()), OutputFile::finish)?)
}

fn measure_traffic(args: DynabusArgs) -> Outcome {
    if args.limit.is_some() {
        return Err(Failure::bad_input("--for is for a ROM; limit a workload with --requests"));
    }
    let mut workload = dynabus::Workload::load(&args.workload, args.cpus.map(|cpus| cpus as u32))?;
    workload.requests = args.common.requests.unwrap_or(workload.requests);
    let rom = builtin::image("traffic").map_err(Failure::BadInput)?;
    args.common.report(&args.workload, |options| dynabus::measure(&workload, &rom, options))
}

fn measure_rom(args: DynabusArgs, target: &Target) -> Outcome {
    if args.common.requests.is_some() {
        return Err(Failure::bad_input("--requests is for a workload; limit a ROM with --for"));
    } else if args.limit == Some(Time::ZERO) {
        return Err(Failure::bad_input("--for is 0, which leaves nothing to measure"));
    }
    let machine = target.machine(Some(args.common.seed), 0)?;
    let (name, limit) = (&args.workload, args.limit.unwrap_or(DEFAULT_LIMIT));
    args.common.report(name, |options| dynabus::measure_machine(name, machine, limit, options))
}

impl Common {
    /// Opens the files first, so that a bad name is found before a long run and not after it.
    fn report(
        &self,
        workload: &str,
        measure: impl FnOnce(Options) -> Result<Measurement, Error>,
    ) -> Outcome {
        self.refuse_to_overwrite(workload, &None)?;
        let create = |path: &Option<PathBuf>| path.as_deref().map(OutputFile::create).transpose();
        let (mut events, mut vcd) = (create(&self.events)?, create(&self.vcd)?);
        let mut svg = create(&self.plot)?;
        let measurement = measure(Options {
            seed: self.seed,
            engine: self.engine,
            warm_up: self.warm_up.unwrap_or_default(),
            events: events.as_mut().map(|file| file as &mut dyn Write),
            vcd: vcd.as_mut().map(|file| file as &mut dyn Write),
        })
        .map_err(failure)?;
        if let Some(svg) = &mut svg {
            svg.write_all(plot::measurement(&measurement)?.as_bytes())?;
        }
        [events, vcd, svg].into_iter().flatten().try_for_each(OutputFile::finish)?;
        if self.json {
            output::print(serde_json::to_string_pretty(&measurement)? + "\n")
        } else {
            output::print(table::measurement(&measurement))
        }
    }

    /// An event file looks much like a trace, so it is easy to give both the same name.
    fn refuse_to_overwrite(&self, workload: &str, pcap: &Option<PathBuf>) -> Outcome {
        let outputs = [&self.events, &self.plot, &self.vcd, pcap].into_iter().flatten();
        output::refuse_to_overwrite(&[workload.into()], outputs)
    }
}
