//! `t16 campaign`: judge many seeds on all cores, shrink one that fails, or replay it in the debugger.

use std::path::{Path, PathBuf};

use serde::Deserialize;
use t16_emu::config::{MOST_CPUS, MOST_NODES};
use t16_emu::{Engine, Machine};
use t16_lab::campaigns::{
    Attempt, Campaign, CampaignFile, OwnCampaign, Seeds, Selection, Shrunk, Subject,
};
use t16_lab::{Size, Systems};

use crate::batch::{self, Job, Report, quoted};
use crate::failure::{Failure, Outcome};
use crate::measure::{self, engine, unsigned};
use crate::{output, run, target};

/// The options of a run of many seeds.
const MANY: [&str; 4] = ["seeds", "shard", "journal", "json"];

#[derive(clap::Args)]
pub struct Args {
    /// A built-in campaign (see `t16 list`), a campaign file (.toml), or a program (.tal, .asm, .rom)
    name: String,
    /// The seeds from A up to B, which is left out; or one seed
    #[arg(long, value_name = "A..B", default_value = "0..100")]
    seeds: Seeds,
    #[command(flatten)]
    batch: batch::Args,
    /// Print a line of JSON for each seed
    #[arg(long)]
    json: bool,
    /// The scheduler; both give the same result
    #[arg(long, default_value = "fast", value_parser = engine(), ignore_case = true)]
    engine: Engine,
    /// Use this system, a .rom or a manifest, in place of the built-in Guardian
    #[arg(long, value_name = "FILE")]
    image: Option<String>,
    /// This built-in machine or machine file, for a campaign that can take another
    #[arg(long, value_name = "TARGET")]
    machine: Option<String>,
    /// Find the fewest of this seed's faults with which it still fails
    #[arg(long, value_name = "SEED", value_parser = unsigned, conflicts_with_all = MANY, conflicts_with_all = ["replay", "keep", "script"])]
    shrink: Option<u64>,
    /// Give only these of a seed's faults, such as 2,5 or none
    #[arg(long, value_name = "FAULTS")]
    keep: Option<Selection>,
    /// Open this seed in the debugger, with its faults as timed commands
    #[arg(long, value_name = "SEED", value_parser = unsigned, conflicts_with_all = MANY)]
    replay: Option<u64>,
    /// With --replay, carry out the commands of a file, and exit
    #[arg(long, value_name = "FILE", requires = "replay", conflicts_with_all = MANY)]
    script: Option<PathBuf>,
}

pub fn execute(args: Args) -> Outcome {
    let (subject, job) = if args.name.contains('.') { own(&args)? } else { built_in(&args)? };
    let attempt = |seed| {
        subject.attempt_chosen(seed, args.keep.as_ref(), args.engine).map_err(measure::failure)
    };
    if let Some(seed) = args.shrink {
        let shrunk = args.batch.threads.pool()?.install(|| subject.shrink(seed, args.engine));
        let passes =
            || Failure::bad_input(format!("seed {seed} passes, so there is nothing to shrink"));
        output::print(describe(&job, &shrunk.map_err(measure::failure)?.ok_or_else(passes)?))
    } else if let Some(seed) = args.replay {
        let Attempt { start, commands, .. } = attempt(seed)?;
        commands.iter().for_each(|timed| output::note(format_args!("at {}", timed.text)));
        let plan = run::Plan { at: commands, script: args.script, ..run::Plan::default() };
        run::conduct(start, false, plan, args.engine, run::Mode::Debug)
    } else {
        let judge = |_, seed| Ok(serde_json::to_string(&attempt(seed)?.verdict)?);
        args.batch.run(&job, judge, Tally::new(&job, args.json))
    }
}

impl Args {
    fn job(&self, name: &str, inputs: String) -> Job {
        let keep = self.keep.as_ref().map(Selection::to_string);
        let options = [("machine", &self.machine), ("image", &self.image), ("keep", &keep)].map(
            |(option, value)| {
                value.as_ref().map_or(String::new(), |it| format!(" --{option} {}", quoted(it)))
            },
        );
        Job {
            name: name.into(),
            options: options.concat(),
            seeds: self.seeds.range(),
            axes: Vec::new(),
            inputs,
        }
    }

    fn image(&self) -> Outcome<Option<t16_isa::Image>> {
        self.image.as_deref().map(target::system_image).transpose()
    }
}

fn built_in(args: &Args) -> Outcome<(Subject, Job)> {
    let campaign = Campaign::find(&args.name)?;
    if args.machine.is_some() && !campaign.takes_any_cluster() {
        let name = campaign.name;
        return Err(Failure::bad_input(format!(
            "{name} has a machine of its own, and takes no --machine"
        )));
    }
    let (image, cluster) = (args.image()?, args.machine.as_deref().unwrap_or(Systems::CLUSTER));
    let sample = || target::fresh(cluster, Size::default(), &|_| {}, image.as_ref());
    let sample =
        args.batch.journal.is_some().then(sample).transpose().map_err(Failure::BadInput)?;
    let job = args.job(campaign.name, batch::fingerprint(sample.as_ref(), &[])?);
    Ok((Subject::BuiltIn(campaign, target::systems(image).with_cluster(cluster)), job))
}

fn own(args: &Args) -> Outcome<(Subject, Job)> {
    let file = CampaignFile::read(Path::new(&args.name))?;
    let start = own_machine(args, &file)?;
    let job = args.job(
        &args.name,
        batch::fingerprint(Some(&start), format!("{:?}", file.contents).as_bytes())?,
    );
    Ok((Subject::Own(OwnCampaign::new(file, start).map_err(measure::failure)?.into()), job))
}

fn own_machine(args: &Args, file: &CampaignFile) -> Outcome<Machine> {
    let wanted = &file.contents;
    let count = |key, count: Option<usize>, most| {
        let checked = count.map(|count| target::count(&count.to_string(), most)).transpose();
        checked.map_err(|cause| file.error(&[key], cause))
    };
    let size = Size {
        nodes: count("nodes", wanted.nodes, MOST_NODES)?,
        cpus: count("cpus", wanted.cpus, MOST_CPUS)?,
    };
    let name =
        args.machine.as_deref().or(wanted.machine.as_deref()).unwrap_or(target::DEFAULT_MACHINE);
    let machine = target::fresh(name, size, &|_| {}, args.image()?.as_ref()).map_err(|cause| {
        match args.machine {
            Some(_) => t16_lab::Error::Input(cause),
            None => file.error(&["machine"], cause),
        }
    })?;
    let process = run::process_name(wanted.name.as_deref().unwrap_or(run::USUAL_PROCESS));
    run::executing(
        &machine,
        &wanted.program,
        wanted.licensed,
        &process.map_err(|cause| file.error(&["name"], cause))?,
    )
}

fn describe(job: &Job, Shrunk { faults, kept, is_fewest, attempt }: &Shrunk) -> String {
    let (seed, count) = (attempt.verdict.seed, kept.0.len());
    let proof = if *is_fewest { "no fewer will do" } else { "none of them can go" };
    let schedule: String = attempt.harms().map(|timed| format!("  {}\n", timed.text)).collect();
    let violation = attempt.verdict.violation.as_deref().unwrap_or_default();
    format!(
        "seed {seed} fails with {count} of its {faults} faults, and {proof}:\n{schedule}{violation}\n  {} --replay {seed} --keep {kept}\n",
        command(job)
    )
}

fn command(job: &Job) -> String {
    format!("t16 campaign {}{}", quoted(&job.name), job.options)
}

/// Shows each verdict, and their sum.
pub struct Tally<'a> {
    job: &'a Job,
    json: bool,
    judged: u64,
    failed: u64,
    faults: u64,
    operations: u64,
}

impl Tally<'_> {
    pub fn new(job: &Job, json: bool) -> Tally<'_> {
        Tally { job, json, judged: 0, failed: 0, faults: 0, operations: 0 }
    }
}

impl Report for Tally<'_> {
    fn take(&mut self, line: &str) -> Outcome {
        #[derive(Deserialize)]
        struct Verdict {
            seed: u64,
            faults: u32,
            operations: u32,
            violation: Option<String>,
        }
        let Verdict { seed, faults, operations, violation } = serde_json::from_str(line)?;
        self.judged += 1;
        self.failed += u64::from(violation.is_some());
        self.faults += u64::from(faults);
        self.operations += u64::from(operations);
        let complaint = violation.map(|violation| {
            format!("seed {seed} failed: {violation}\n  {} --replay {seed}", command(self.job))
        });
        if self.json {
            complaint.into_iter().for_each(output::note);
            output::print(format!("{line}\n"))
        } else {
            complaint.map_or(Ok(()), |complaint| output::print(complaint + "\n"))
        }
    }

    fn finish(self) -> Outcome {
        let Tally { job, json, judged, failed, faults, operations } = self;
        if !json {
            let (name, passed) = (&job.name, judged - failed);
            output::print(format!(
                "{name}: {passed} of {judged} seeds passed, with {faults} faults and {operations} operations\n"
            ))?;
        }
        if failed == 0 {
            Ok(())
        } else {
            Err(Failure::failed(format!("{failed} of {judged} seeds failed")))
        }
    }
}
