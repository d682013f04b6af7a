//! A campaign on a user's own program, which runs as under `t16 run --exec`.

mod faults;
mod file;

use t16_emu::{Engine, Machine, Time};

use super::selection::Sieve;
use super::{Attempt, Selection, Verdict, Violation};
use crate::Error;
use crate::program::ProgramRun;
use faults::FaultPlan;
pub use file::CampaignFile;
use file::Conditions;

/// For the run without faults, if the file sets no limit.
const LONGEST_RUN: Time = Time::from_ms(600_000);
/// How much longer than that a run with faults may then take.
const USUAL_GRACE: Time = Time::from_ms(60_000);

pub struct OwnCampaign {
    start: Machine,
    plan: FaultPlan,
    must: Conditions,
    deadline: Time,
    /// What the run without faults printed.
    calm: Vec<(Time, String)>,
}

impl OwnCampaign {
    /// `start` is the file's machine at power-on, with its program. It is first run with no fault.
    pub fn new(file: CampaignFile, start: Machine) -> Result<OwnCampaign, Error> {
        let (parts, must) = (faults::parts(&file, &start)?, &file.contents.must);
        let mut run = ProgramRun::new(start.clone(), Vec::new(), Engine::Fast);
        let limit = must.end_by.map(|time| time.0);
        let failed = |cause| Error::Guest(format!("even with no fault, {cause}"));
        finish(&mut run, limit.unwrap_or(LONGEST_RUN)).map_err(failed)?;
        let calm = run.lines().to_vec();
        must.check(&calm, &calm).map_err(failed)?;
        if let Some(text) =
            must.print_as_without_faults.iter().find(|text| holding(&calm, text).is_empty())
        {
            let cause =
                format!("the program does not print `{text}`, so there is nothing to compare");
            return Err(file.error(&["must", "print_as_without_faults"], cause));
        }
        let plan = FaultPlan::new(&file, parts, &run)?;
        let deadline = limit.unwrap_or(run.machine().now() + USUAL_GRACE);
        Ok(OwnCampaign { start, plan, must: file.contents.must, deadline, calm })
    }

    pub(super) fn attempt(&self, seed: u64, kept: Option<&Selection>, engine: Engine) -> Attempt {
        let (mut sieve, mut commands) = (Sieve::new(kept), self.plan.draw(seed));
        commands.retain(|timed| sieve.admits(&timed.command));
        let mut run = ProgramRun::new(self.start.clone(), commands.clone(), engine);
        let judged =
            finish(&mut run, self.deadline).and_then(|()| self.must.check(run.lines(), &self.calm));
        run.lines().iter().for_each(|(time, line)| log::debug!("{time} console: {line}"));
        let time = run.machine().now();
        commands.retain(|timed| timed.time <= time);
        let violation = judged.err().map(|cause| Violation { time, cause });
        let operations = run.lines().len() as u64;
        let verdict =
            Verdict { operations, ..Verdict::of(seed, run.machine(), &commands, violation) };
        Attempt { start: self.start.clone(), commands, verdict }
    }
}

fn finish(run: &mut ProgramRun, limit: Time) -> Result<(), String> {
    run.run_until(limit)?.then_some(()).ok_or(format!("the program had not ended by {limit}"))
}

fn holding<'a>(lines: &'a [(Time, String)], text: &str) -> Vec<&'a str> {
    lines.iter().map(|(_, line)| line.as_str()).filter(|line| line.contains(text)).collect()
}

impl Conditions {
    fn check(&self, lines: &[(Time, String)], calm: &[(Time, String)]) -> Result<(), String> {
        if let Some(line) = self.never_print.iter().flat_map(|text| holding(lines, text)).next() {
            return Err(format!("the console said `{line}`"));
        }
        let mut rest = lines.iter();
        if let Some(text) =
            self.print.iter().find(|text| !rest.any(|(_, line)| line.contains(*text)))
        {
            return Err(format!("the console did not say `{text}` in its turn"));
        }
        for text in &self.print_once {
            let times = holding(lines, text).len();
            if times != 1 {
                return Err(format!("the console said `{text}` {times} times"));
            }
        }
        for text in &self.print_as_without_faults {
            let [found, wanted] = [lines, calm].map(|lines| holding(lines, text));
            if let Some(at) =
                (0..found.len().max(wanted.len())).find(|&at| found.get(at) != wanted.get(at))
            {
                let [found, wanted] = [found, wanted]
                    .map(|it| it.get(at).map_or("nothing".into(), |it| format!("`{it}`")));
                return Err(format!(
                    "the console said {found} where with no fault it says {wanted}"
                ));
            }
        }
        Ok(())
    }
}
