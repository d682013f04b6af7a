//! Judging, replaying and shrinking a seed, of a built-in campaign or of a user's.

use t16_debugger::Command;
use t16_debugger::syntax::TimedCommand;
use t16_emu::{Engine, Machine};

use super::{Campaign, OwnCampaign, Selection, Verdict, selection};
use crate::{Error, Systems};

pub enum Subject {
    BuiltIn(&'static Campaign, Systems),
    Own(Box<OwnCampaign>),
}

/// One run of a seed. Its start and its commands replay it in the debugger.
pub struct Attempt {
    pub start: Machine,
    pub commands: Vec<TimedCommand>,
    pub verdict: Verdict,
}

pub struct Shrunk {
    /// The faults that the seed had been given when it failed.
    pub faults: usize,
    pub kept: Selection,
    /// Whether every smaller set was tried.
    pub is_fewest: bool,
    pub attempt: Attempt,
}

impl Attempt {
    /// Its faults and their repairs, without the commands that drive the workload.
    pub fn harms(&self) -> impl Iterator<Item = &TimedCommand> {
        let is_work = |it: &Command| matches!(it, Command::Start { .. } | Command::Type(_));
        self.commands.iter().filter(move |timed| !is_work(&timed.command))
    }
}

impl Subject {
    /// With all the seed's faults, or only those that are kept.
    pub fn attempt(
        &self,
        seed: u64,
        kept: Option<&Selection>,
        engine: Engine,
    ) -> Result<Attempt, Error> {
        match self {
            Subject::BuiltIn(campaign, systems) => {
                Ok((campaign.plan)(systems, seed)?.attempt(seed, kept, engine))
            }
            Subject::Own(campaign) => Ok(campaign.attempt(seed, kept, engine)),
        }
    }

    /// As [`Subject::attempt`], for faults that a user chose. None may be missing from a seed that passes.
    pub fn attempt_chosen(
        &self,
        seed: u64,
        kept: Option<&Selection>,
        engine: Engine,
    ) -> Result<Attempt, Error> {
        let attempt = self.attempt(seed, kept, engine)?;
        let Verdict { violation, faults, .. } = &attempt.verdict;
        match kept.and_then(|kept| kept.0.iter().nth(*faults)).filter(|_| violation.is_none()) {
            Some(missing) => Err(Error::Input(format!("seed {seed} has no fault {missing}"))),
            None => Ok(attempt),
        }
    }

    /// Finds the fewest of a seed's faults with which it breaks the same rule. `None` if it passes.
    pub fn shrink(&self, seed: u64, engine: Engine) -> Result<Option<Shrunk>, Error> {
        let whole = self.attempt(seed, None, engine)?.verdict;
        let Some(rule) = whole.violation.as_deref().map(broken_rule) else { return Ok(None) };
        let fails = |kept: &Selection| {
            let violation = self.attempt(seed, Some(kept), engine)?.verdict.violation;
            Ok(violation.is_some_and(|violation| broken_rule(&violation) == rule))
        };
        let (kept, is_fewest) = selection::shrink(whole.faults, fails)?;
        let attempt = self.attempt(seed, Some(&kept), engine)?;
        Ok(Some(Shrunk { faults: whole.faults, kept, is_fewest, attempt }))
    }
}

/// A violation's words without its times and numbers. A checker that waits in vain for a fault which was
/// left out complains in other words, and that must not count as the same failure.
fn broken_rule(violation: &str) -> Vec<String> {
    let words =
        violation.split_whitespace().filter(|word| !word.contains(|it: char| it.is_ascii_digit()));
    words.map(String::from).collect()
}
