//! Many runs that do not depend on each other: on all cores, in shards, and with a journal from which
//! they resume.
//!
//! Each run gives one line of JSON, and a [`Report`] is made from those lines alone. So it is the same
//! whether they come from one process, or from the journals of many.

pub mod journal;

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Mutex;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use serde::{Deserialize, Serialize};
use t16_emu::Machine;
use t16_lab::campaigns::Shard;
use t16_lab::sweeps::{self, Axis};

use crate::failure::{Failure, Outcome};
use crate::{run, target};
use journal::{Journal, Results};

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// Run only the Ith of N equal shares, counting from 1
    #[arg(long, value_name = "I/N", default_value = "1/1")]
    pub shard: Shard,
    /// Add each result to this file as it comes, and skip those that it has; see `t16 merge`
    #[arg(long, value_name = "FILE")]
    pub journal: Option<PathBuf>,
    #[command(flatten)]
    pub threads: Threads,
}

#[derive(clap::Args)]
pub struct Threads {
    /// The most host threads to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = |text: &str| target::count(text, run::MOST_THREADS))]
    threads: Option<usize>,
}

impl Threads {
    pub fn pool(&self) -> Outcome<rayon::ThreadPool> {
        Ok(rayon::ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(0)).build()?)
    }
}

/// All that a set of runs depends on. A campaign has no axes.
#[derive(Clone, Serialize, Deserialize)]
pub struct Job {
    /// The campaign, or what is swept.
    pub name: String,
    /// The options that change results, as a shell would take them.
    pub options: String,
    pub seeds: Range<u64>,
    pub axes: Vec<Axis>,
    /// A [`fingerprint`] of the files and images.
    pub inputs: String,
}

pub trait Report {
    /// The results come in the order of their runs.
    fn take(&mut self, line: &str) -> Outcome;
    fn finish(self) -> Outcome;
}

impl Job {
    /// Runs are numbered by point, and then by seed.
    pub fn runs(&self) -> Result<Range<u64>, String> {
        let points = sweeps::count_points(&self.axes)? as u64;
        let count = points.checked_mul(self.seeds.end.saturating_sub(self.seeds.start));
        count
            .filter(|&count| count > 0)
            .map(|count| 0..count)
            .ok_or("it has too many seeds, or none".into())
    }

    pub fn point_and_seed(&self, run: u64) -> (usize, u64) {
        let seeds = self.seeds.end - self.seeds.start;
        ((run / seeds) as usize, self.seeds.start + run % seeds)
    }

    fn number_of(&self, line: &str) -> Option<u64> {
        #[derive(Deserialize)]
        struct Place {
            #[serde(default)]
            point: u64,
            seed: u64,
        }
        let Place { point, seed } =
            serde_json::from_str(line).ok().filter(|it: &Place| self.seeds.contains(&it.seed))?;
        let run = point
            .checked_mul(self.seeds.end - self.seeds.start)?
            .checked_add(seed - self.seeds.start)?;
        self.runs().ok()?.contains(&run).then_some(run)
    }

    fn difference(&self, other: &Job) -> Option<&'static str> {
        let differences = [
            (self.name != other.name, "what is run"),
            (self.options != other.options, "its options"),
            (self.seeds != other.seeds, "its seeds"),
            (self.axes != other.axes, "what is varied"),
            (self.inputs != other.inputs, "a file that it reads, or the version of t16"),
        ];
        differences.into_iter().find(|it| it.0).map(|it| it.1)
    }
}

/// A check against mixing the results of different inputs by mistake.
pub fn fingerprint(machine: Option<&Machine>, more: &[u8]) -> Outcome<String> {
    let mut hasher = crc32fast::Hasher::new();
    if let Some(machine) = machine {
        hasher.update(&serde_json::to_vec(machine.config())?);
        hasher.update(&machine.image().to_rom());
        hasher.update(&machine.image().host_records.concat());
    }
    hasher.update(more);
    Ok(format!("{} {:08x}", env!("CARGO_PKG_VERSION"), hasher.finalize()))
}

/// A word as a shell must be given it.
pub fn quoted(word: &str) -> String {
    let is_plain = |it: char| it.is_ascii_alphanumeric() || "-_./,".contains(it);
    if word.chars().all(is_plain) {
        word.into()
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}

/// It shows only on a terminal.
pub fn progress_bar(length: u64, template: &str) -> Outcome<ProgressBar> {
    let bar = ProgressBar::new(length).with_style(ProgressStyle::with_template(template)?);
    bar.enable_steady_tick(Duration::from_millis(500));
    Ok(bar)
}

impl Args {
    /// `work` is given a point and a seed. The first error, in the order of the runs, ends them all.
    pub fn run(
        &self,
        job: &Job,
        work: impl Fn(usize, u64) -> Outcome<String> + Sync,
        mut report: impl Report,
    ) -> Outcome {
        let runs = self.shard.of(job.runs().map_err(Failure::BadInput)?);
        let opened = self.journal.as_deref().map(|path| Journal::open(path, job)).transpose()?;
        let (mut journal, known): (_, Results) =
            opened.map_or_else(Default::default, |it| (Some(it.0), it.1));
        let progress =
            progress_bar(runs.size_hint().0 as u64, "{wide_bar} {pos}/{len}, {eta} to go")?;
        let (pool, to_do) =
            (self.threads.pool()?, Mutex::new(runs.clone().filter(|run| !known.contains_key(run))));
        let next = || to_do.lock().ok()?.next();
        pool.in_place_scope(|scope| {
            // When this is left, the receiver is dropped, and each worker stops after its run.
            let (sender, receiver) = crossbeam_channel::bounded(0);
            for sender in vec![sender; pool.current_num_threads()] {
                let (next, work) = (&next, &work);
                scope.spawn(move |_| {
                    while let Some(run) = next() {
                        let (point, seed) = job.point_and_seed(run);
                        if sender.send((run, work(point, seed))).is_err() {
                            break;
                        }
                    }
                });
            }
            let mut early = std::collections::BTreeMap::new();
            for run in runs {
                let line = loop {
                    if let Some(line) =
                        known.get(&run).cloned().map(Ok).or_else(|| early.remove(&run))
                    {
                        break line?;
                    }
                    let (finished, result): (u64, Outcome<String>) = receiver.recv()?;
                    if let (Some(journal), Ok(line)) = (&mut journal, &result) {
                        journal.add(line)?;
                    }
                    early.insert(finished, result);
                };
                progress.inc(1);
                progress.suspend(|| report.take(&line))?;
            }
            Outcome::Ok(())
        })?;
        progress.finish_and_clear();
        report.finish()
    }
}
