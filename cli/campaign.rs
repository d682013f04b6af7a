//! `t16 campaign`: judge many seeds on all cores, or replay one in the debugger.

use std::path::PathBuf;

use indicatif::{ProgressBar, ProgressStyle};
use rayon::prelude::*;
use t16_emu::Engine;
use t16_lab::Systems;
use t16_lab::campaigns::{Campaign, Seeds, Shard, Verdict};

use crate::failure::{Failure, Outcome};
use crate::measure::{self, engine, unsigned};
use crate::{output, run, target};

/// Seeds for each thread between two writes of results, which come out in order.
const BATCH: usize = 16;

#[derive(clap::Args)]
pub struct Args {
    /// The campaign (see `t16 list`)
    name: String,
    /// The seeds from A up to B, which is left out; or one seed
    #[arg(long, value_name = "A..B", default_value = "0..100")]
    seeds: Seeds,
    /// Run only the Ith of N equal shares of the seeds, counting from 1
    #[arg(long, value_name = "I/N", default_value = "1/1")]
    shard: Shard,
    /// Print a line of JSON for each seed
    #[arg(long)]
    json: bool,
    /// The most host threads to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = |text: &str| target::count(text, run::MOST_THREADS))]
    threads: Option<usize>,
    /// The scheduler; both give the same result
    #[arg(long, default_value = "fast", value_parser = engine(), ignore_case = true)]
    engine: Engine,
    /// Use this system, a .rom or a manifest, in place of the built-in Guardian
    #[arg(long, value_name = "FILE")]
    image: Option<String>,
    /// For a campaign of locks, this built-in cluster or machine file [default: vaxcluster]
    #[arg(long, value_name = "TARGET")]
    machine: Option<String>,
    /// Open this seed in the debugger, with its faults as timed commands
    #[arg(long, value_name = "SEED", value_parser = unsigned, conflicts_with_all = ["seeds", "shard", "json"])]
    replay: Option<u64>,
    /// With --replay, carry out the commands of a file, and exit
    #[arg(long, value_name = "FILE", requires = "replay", conflicts_with_all = ["seeds", "shard", "json"])]
    script: Option<PathBuf>,
}

pub fn execute(args: Args) -> Outcome {
    let campaign = Campaign::find(&args.name)?;
    if args.machine.is_some() && !campaign.takes_any_cluster() {
        return Err(Failure::bad_input(format!(
            "{} has a machine of its own; --machine is for the campaigns of locks",
            campaign.name
        )));
    }
    let image = args.image.as_deref().map(target::system_image).transpose()?;
    let cluster = args.machine.as_deref().unwrap_or(Systems::CLUSTER);
    let systems = target::systems(image).with_cluster(cluster);
    let Some(seed) = args.replay else { return judge_all(campaign, &systems, &args) };
    let (machine, faults) = campaign.replay(&systems, seed).map_err(measure::failure)?;
    faults.iter().for_each(|fault| output::note(format_args!("at {}", fault.text)));
    let plan = run::Plan { at: faults, script: args.script, ..run::Plan::default() };
    run::conduct(machine, false, plan, args.engine, run::Mode::Debug)
}

fn judge_all(campaign: &Campaign, systems: &Systems, args: &Args) -> Outcome {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(args.threads.unwrap_or(0)).build()?;
    let mut seeds = args.seeds.of(args.shard);
    let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} seeds, {eta} to go")?;
    let progress = ProgressBar::new(seeds.size_hint().0 as u64).with_style(style);
    let (mut judged, mut failed, mut faults, mut operations) = (0, 0, 0, 0);
    loop {
        let batch: Vec<u64> = seeds.by_ref().take(BATCH * pool.current_num_threads()).collect();
        if batch.is_empty() {
            break;
        }
        let judge = |seed| campaign.judge(systems, seed, args.engine).inspect(|_| progress.inc(1));
        let verdicts: Vec<_> =
            pool.install(|| batch.into_par_iter().with_max_len(1).map(judge).collect());
        for verdict in verdicts {
            let verdict = verdict.map_err(measure::failure)?;
            progress.suspend(|| show(campaign, &verdict, args))?;
            judged += 1;
            failed += u64::from(!verdict.ok);
            faults += verdict.faults;
            operations += verdict.operations;
        }
    }
    progress.finish_and_clear();
    if !args.json {
        let (name, passed) = (campaign.name, judged - failed);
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

fn show(campaign: &Campaign, verdict: &Verdict, args: &Args) -> Outcome {
    let Verdict { seed, violation, .. } = verdict;
    let complaint = violation.as_ref().map(|violation| {
        let options =
            [("machine", &args.machine), ("image", &args.image)].map(|(option, value)| {
                let quoted =
                    |value: &String| format!(" --{option} '{}'", value.replace('\'', r"'\''"));
                value.as_ref().map_or(String::new(), quoted)
            });
        let (name, options) = (campaign.name, options.concat());
        format!("seed {seed} failed: {violation}\n  t16 campaign {name}{options} --replay {seed}")
    });
    if args.json {
        complaint.into_iter().for_each(output::note);
        output::print(serde_json::to_string(verdict)? + "\n")
    } else {
        complaint.map_or(Ok(()), |complaint| output::print(complaint + "\n"))
    }
}
