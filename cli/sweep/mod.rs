//! `t16 sweep`: run a workload or a machine at many values of its parameters, and over seeds.

mod summary;

use std::path::PathBuf;

use serde_json::{Map, Value, json};
use t16_debugger::guardian::is_guardian;
use t16_debugger::syntax::TimedCommand;
use t16_emu::config::{MOST_CPUS, MOST_NODES, Medium};
use t16_emu::{Machine, Time};
use t16_lab::campaigns::Seeds;
use t16_lab::ci::Load;
use t16_lab::measurement::Options;
use t16_lab::sweeps::figures::{self, Figures};
use t16_lab::sweeps::{self, Axis, Point, without_place};
use t16_lab::{Size, ci, dynabus};

use crate::batch::{self, Job, quoted};
use crate::failure::{Failure, Outcome};
use crate::machine_file::MachineFile;
use crate::target::{self, Target};
use crate::{builtin, discs, measure, run};
pub use summary::{Outputs, Summary};

const FORMAT_VERSION: u32 = 1;

#[derive(clap::Args)]
pub struct Args {
    /// What each run does
    #[arg(value_enum, ignore_case = true)]
    kind: Kind,
    /// A workload, as for `t16 measure`; or a machine
    target: String,
    /// A key of its file, and values: 'paths=1,2', 'nodes=2..=8:2', or factors as in
    /// 'node.interval_us*=0.5,1,2'; repeatable
    #[arg(long, value_name = "KEY=VALUES", required = true)]
    vary: Vec<Axis>,
    /// The seeds from A up to B, which is left out; or one seed
    #[arg(long, value_name = "A..B", default_value = "0..5")]
    seeds: Seeds,
    /// Let each run go on for this long before anything is counted
    #[arg(long, value_name = "DURATION", default_value = "0s")]
    warm_up: Time,
    /// For a CI workload: central control in place of quiet slots
    #[arg(long)]
    central: bool,
    /// For a machine: how long to measure
    #[arg(long = "for", value_name = "DURATION")]
    duration: Option<Time>,
    /// For a machine: a fault or a program to start, as in '3s fail ci a'; repeatable
    #[arg(long, value_name = "TIME COMMAND")]
    at: Vec<TimedCommand>,
    /// For a machine's CI or Ethernet: what each computing node runs [default: mixed]
    #[arg(long, value_parser = measure::load(), ignore_case = true)]
    load: Option<Load>,
    /// For `run`: the program, whose lines such as `ORDERS = 120` are figures too
    #[arg(long, value_name = "PROGRAM")]
    exec: Option<PathBuf>,
    /// Let that program become privileged
    #[arg(long, requires = "exec")]
    licensed: bool,
    #[command(flatten)]
    outputs: Outputs,
    #[command(flatten)]
    batch: batch::Args,
}

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
enum Kind {
    /// As `t16 measure ci`
    Ci,
    /// As `t16 measure ethernet`
    Ethernet,
    /// As `t16 measure dynabus`, for a workload
    Dynabus,
    /// As `t16 run`
    Run,
}

/// What one point runs.
enum Subject {
    Ci(ci::Workload),
    Dynabus(dynabus::Workload),
    Machine(Box<Machine>),
}

pub fn execute(args: Args) -> Outcome {
    args.check_options()?;
    // A mistake in the file itself is named with its line, before any value is blamed for it.
    let plain = args.subject(Point(Vec::new()), 0)?;
    let job = args.job(&plain)?;
    for point in 0..sweeps::count_points(&args.vary).map_err(Failure::BadInput)? {
        args.at_point(point, None, |point| args.subject(point, 0).map(drop))?;
    }
    let work = |point, seed| {
        let figures = args
            .at_point(point, Some(seed), |point| args.measure(args.subject(point, seed)?, seed))?;
        let values = Point::numbered(&args.vary, point)
            .0
            .into_iter()
            .map(|(axis, value)| (axis.title(), json!(value)));
        let figures = figures
            .into_iter()
            .filter(|it| it.1.is_finite())
            .map(|(name, value)| (name, json!(value)));
        let (values, figures): (Map<_, Value>, Map<_, Value>) =
            (values.collect(), figures.collect());
        Ok(json!({"version": FORMAT_VERSION, "point": point, "seed": seed, "values": values, "figures": figures}).to_string())
    };
    let inputs = [Some(args.target.as_str().into()), args.exec.clone(), args.batch.journal.clone()];
    let inputs: Vec<PathBuf> = inputs.into_iter().flatten().collect();
    let mut summary = Summary::new(&job, args.outputs.clone(), &inputs)?;
    summary.is_of_a_shard = !args.batch.shard.is_whole();
    args.batch.run(&job, work, summary)
}

impl Args {
    fn is_machine(&self) -> bool {
        self.kind == Kind::Run || self.medium().is_some() && target::is_machine(&self.target)
    }

    fn medium(&self) -> Option<Medium> {
        match self.kind {
            Kind::Ci => Some(Medium::Ci),
            Kind::Ethernet => Some(Medium::Ethernet),
            Kind::Dynabus | Kind::Run => None,
        }
    }

    fn check_options(&self) -> Outcome {
        let (is_machine, is_ci) = (self.is_machine(), self.kind == Kind::Ci);
        let is_shard = !self.batch.shard.is_whole();
        let rules = [
            (
                !is_machine && (self.duration.is_some() || !self.at.is_empty()),
                "--for and --at are for a machine; a workload has the key `requests`",
            ),
            (
                self.load.is_some() && !(is_machine && self.medium().is_some()),
                "--load is for the CI or the Ethernet of a machine",
            ),
            (self.central && (is_machine || !is_ci), "--central is for a CI workload"),
            (self.exec.is_some() && self.kind != Kind::Run, "--exec is for `t16 sweep run`"),
            (self.duration == Some(Time::ZERO), "--for is 0, which leaves nothing to measure"),
            (
                is_shard && self.batch.journal.is_none() && !self.outputs.json,
                "a shard needs a --journal, for `t16 merge`",
            ),
            (
                is_shard && self.outputs.are_for_a_sweep(),
                "a shard has only some of the runs; give --figure, --csv and --plot to `t16 merge`",
            ),
        ];
        rules.iter().find(|rule| rule.0).map_or(Ok(()), |rule| Err(Failure::bad_input(rule.1)))
    }

    fn job(&self, plain: &Subject) -> Outcome<Job> {
        let inputs = match plain {
            Subject::Machine(machine) => batch::fingerprint(Some(machine), &[])?,
            // A pipe could not be read for each run.
            _ if self.target.as_str().starts_with("/dev/") => {
                return Err(Failure::bad_input(
                    "a sweep reads its workload many times, so it must be a file",
                ));
            }
            _ => batch::fingerprint(None, &std::fs::read(&self.target).unwrap_or_default())?,
        };
        let options = [
            (self.warm_up > Time::ZERO).then(|| format!(" --warm-up {}", self.warm_up)),
            self.central.then(|| " --central".into()),
            self.duration.map(|duration| format!(" --for {duration}")),
            self.load.map(|load| format!(" --load {load:?}").to_lowercase()),
            self.exec.as_ref().map(|path| format!(" --exec {}", quoted(&path.to_string_lossy()))),
            self.licensed.then(|| " --licensed".into()),
        ];
        let timed = self.at.iter().map(|timed| format!(" --at {}", quoted(&timed.text)));
        Ok(Job {
            name: format!("{} {}", format!("{:?}", self.kind).to_lowercase(), self.target),
            options: options.into_iter().flatten().chain(timed).collect(),
            seeds: self.seeds.range(),
            axes: self.vary.clone(),
            inputs,
        })
    }

    /// Has any error say where in the sweep it arose.
    fn at_point<T>(
        &self,
        number: usize,
        seed: Option<u64>,
        work: impl FnOnce(Point) -> Outcome<T>,
    ) -> Outcome<T> {
        let point = Point::numbered(&self.vary, number);
        let place =
            format!("with {point}{}", seed.map_or(String::new(), |seed| format!(", seed {seed}")));
        work(point).map_err(|failure| match failure {
            Failure::Failed(cause) => Failure::Failed(format!("{place}: {cause}")),
            Failure::BadInput(cause) => Failure::BadInput(format!("{place}: {cause}")),
            closed => closed,
        })
    }

    fn subject(&self, mut point: Point, seed: u64) -> Outcome<Subject> {
        let refused = Failure::BadInput;
        if self.is_machine() {
            self.machine(point, seed).map(|machine| Subject::Machine(machine.into()))
        } else if self.medium().is_some() {
            let mut workload = ci::Workload::load(&self.target)?;
            if self.kind == Kind::Ethernet {
                let bits = point.take_count("cable_delay_bits", 0..=u16::MAX.into());
                workload.cable_delay_bits = bits.map_err(refused)?.map(|bits| bits as u32);
            }
            workload.config = point.edit(&workload.config).map_err(refused)?;
            workload.config.validate().map_err(refused).map(|()| Subject::Ci(workload))
        } else {
            let cpus = point.take_count("cpus", 1..=MOST_CPUS).map_err(refused)?;
            let workload = dynabus::Workload::load(&self.target, cpus.map(|cpus| cpus as u32))?;
            let workload = point.edit(&workload).map_err(refused)?;
            workload
                .check()
                .map_err(|problem| refused(problem.message))
                .map(|()| Subject::Dynabus(workload))
        }
    }

    fn machine(&self, mut point: Point, seed: u64) -> Outcome<Machine> {
        let refused = |cause| Failure::BadInput(without_place(cause));
        let nodes = point.take_count("nodes", 1..=MOST_NODES).map_err(refused)?;
        let size = Size { nodes, cpus: point.take_count("cpus", 1..=MOST_CPUS).map_err(refused)? };
        let file = Target::sized(&self.target, size).describe()?;
        let image = target::image_of(&file)?;
        let text = file.into_text(is_guardian(&image)).map_err(Failure::BadInput)?;
        let file =
            MachineFile::parse("", &point.edit_text(&text).map_err(refused)?).map_err(refused)?;
        let image = if point.0.iter().any(|it| it.0.key == "image" || it.0.key == "entry") {
            target::image_of(&file)?
        } else {
            image
        };
        let mut machine = target::power_on(&file, file.resolve().map_err(refused)?, image, seed)
            .map_err(Failure::BadInput)?;
        match &self.exec {
            Some(path) => run::executing(&machine, path, self.licensed, run::USUAL_PROCESS),
            None if self.kind == Kind::Run
                && self.duration.is_none()
                && is_guardian(machine.image()) =>
            {
                Err(Failure::bad_input("this machine would run for ever; give --exec or --for"))
            }
            None => discs::mount(&mut machine, None).map_err(Failure::BadInput).map(|()| machine),
        }
    }

    fn measure(&self, subject: Subject, seed: u64) -> Outcome<Figures> {
        let options = Options { seed, warm_up: self.warm_up, ..Options::default() };
        let measurement = match subject {
            Subject::Ci(workload) if self.central => ci::measure_central(&workload, options),
            Subject::Ci(workload) if self.kind == Kind::Ethernet => {
                ci::measure_on_ethernet(&workload, options)
            }
            Subject::Ci(workload) => ci::measure(&workload, options),
            Subject::Dynabus(workload) => dynabus::measure(
                &workload,
                &builtin::image("traffic").map_err(Failure::BadInput)?,
                options,
            ),
            Subject::Machine(machine) if self.kind == Kind::Run => {
                return figures::of_machine(*machine, &self.at, self.warm_up, self.duration)
                    .map_err(measure::failure);
            }
            Subject::Machine(machine) => {
                let usual = if is_guardian(machine.image()) { Load::Mixed } else { Load::None };
                let plan = ci::Plan {
                    medium: self.medium().unwrap_or(Medium::Ci),
                    load: self.load.unwrap_or(usual),
                    duration: self.duration.unwrap_or(measure::DEFAULT_CLUSTER_TIME),
                    requests: None,
                    timed: self.at.clone(),
                    pcap: None,
                };
                ci::measure_machine(&self.target, *machine, plan, options)
            }
        };
        Ok(figures::of_measurement(&measurement.map_err(measure::failure)?))
    }
}
