//! A journal: a line that describes a job, and then a line for each run that has finished, in any order.

use std::collections::BTreeMap;
use std::fs::{File, TryLockError};
use std::io::{Read, Seek, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::Job;
use crate::failure::{Failure, Outcome};

const FORMAT_VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Header<J> {
    version: u32,
    job: J,
}

/// Lines of JSON, by the number of their run.
pub type Results = BTreeMap<u64, String>;

pub struct Journal {
    path: PathBuf,
    file: File,
}

fn refusal(path: &Path, cause: impl std::fmt::Display) -> Failure {
    Failure::bad_input(format!("{}: {cause}", path.display()))
}

/// A last line with no end may be one that a kill cut short. Then it is left out, and run again.
fn parse(path: &Path, text: &str, results: &mut Results) -> Outcome<(Job, usize)> {
    let mut lines = (1..).zip(text.split_inclusive('\n'));
    let first = lines.next().map_or("", |it| it.1);
    let header: Header<serde_json::Value> = serde_json::from_str(first)
        .map_err(|_| refusal(path, "it is not a journal, which --journal writes"))?;
    if header.version != FORMAT_VERSION {
        return Err(refusal(
            path,
            format!(
                "it has format version {}, and this t16 reads version {FORMAT_VERSION}",
                header.version
            ),
        ));
    }
    let job: Job = serde_json::from_value(header.job).map_err(|error| refusal(path, error))?;
    job.runs().map_err(|cause| refusal(path, cause))?;
    for (number, line) in lines.filter(|(_, line)| !line.trim().is_empty()) {
        let wrong =
            |cause: &str| Failure::bad_input(format!("{}:{number}: {cause}", path.display()));
        match job.number_of(line) {
            Some(run)
                if *results.entry(run).or_insert_with(|| line.trim().into()) == line.trim() => {}
            Some(_) => return Err(wrong("this run has another result elsewhere")),
            None if line.ends_with('\n') => {
                return Err(wrong(
                    "this is no result of the journal's job; delete the line to run it again",
                ));
            }
            None => return Ok((job, text.len() - line.len())),
        }
    }
    Ok((job, text.len()))
}

/// Adds a journal's results to others.
pub fn read(path: &Path, job: Option<&Job>, results: &mut Results) -> Outcome<Job> {
    let text = t16_text::read_long_text(path, t16_text::MAX_FILE_BYTES)?;
    check(path, &parse(path, &text, &mut Results::new())?.0, job)?;
    parse(path, &text, results).map(|(job, _)| job)
}

fn check(path: &Path, found: &Job, wanted: Option<&Job>) -> Outcome {
    match wanted.and_then(|wanted| found.difference(wanted)) {
        Some(what) => {
            Err(refusal(path, format!("it is the journal of another job, which differs in {what}")))
        }
        None => Ok(()),
    }
}

impl Journal {
    /// Begins a journal, or takes up one of the same job and gives what it holds.
    pub fn open(path: &Path, job: &Job) -> Outcome<(Journal, Results)> {
        let failed = |error| refusal(path, error);
        let mut file = File::options()
            .read(true)
            .write(true)
            .create(true)
            .truncate(false)
            .open(path)
            .map_err(failed)?;
        // Some shared file systems have no locks, and that is no reason to refuse.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(refusal(
                path,
                "another t16 is writing it; give each shard a journal of its own",
            ));
        }
        let found = file.metadata().map_err(failed)?;
        if !found.is_file() || found.len() > t16_text::MAX_FILE_BYTES {
            return Err(refusal(path, "a journal must be an ordinary file of at most 1024 MiB"));
        }
        let (mut text, mut results) = (String::new(), Results::new());
        file.read_to_string(&mut text).map_err(failed)?;
        let header = serde_json::to_string(&Header { version: FORMAT_VERSION, job })?;
        let mut whole = 0;
        if !header.starts_with(&text) {
            let (found, length) = parse(path, text.trim_start_matches('\u{feff}'), &mut results)?;
            check(path, &found, Some(job))?;
            whole = length + text.len() - text.trim_start_matches('\u{feff}').len();
        }
        file.set_len(whole as u64)
            .and_then(|()| file.seek(std::io::SeekFrom::End(0)))
            .map_err(failed)?;
        let mut journal = Journal { path: path.into(), file };
        if !text[..whole].ends_with('\n') {
            journal.add(if whole == 0 { &header } else { "" })?;
        }
        Ok((journal, results))
    }

    pub fn add(&mut self, line: &str) -> Outcome {
        self.file
            .write_all(format!("{line}\n").as_bytes())
            .map_err(|error| refusal(&self.path, error))
    }
}
