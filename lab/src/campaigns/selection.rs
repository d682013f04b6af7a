//! Some of a seed's faults, and the search for the fewest that still fail.

use std::collections::BTreeSet;
use std::fmt;
use std::str::FromStr;

use rayon::prelude::*;
use t16_debugger::Command;
use t16_emu::Part;

use super::does_harm;
use crate::Error;

/// Every choice of some size is tried only while there have been no more than this in all.
const MOST_TRIES: usize = 128;

/// Faults by their place in a seed's schedule, from 1.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Selection(pub BTreeSet<usize>);

impl FromStr for Selection {
    type Err = String;
    fn from_str(text: &str) -> Result<Selection, String> {
        if text.eq_ignore_ascii_case("none") {
            return Ok(Selection::default());
        }
        let numbers = text.split(',').map(|it| it.trim().parse().ok().filter(|&number| number > 0));
        let form = "write the numbers of faults, from 1, such as 2,5; or none";
        numbers.collect::<Option<_>>().map(Selection).ok_or(form.into())
    }
}

impl fmt::Display for Selection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let numbers: Vec<String> = self.0.iter().map(usize::to_string).collect();
        f.write_str(&if numbers.is_empty() { "none".into() } else { numbers.join(",") })
    }
}

/// Is shown a trial's commands in order, and holds back the faults that are left out, with their repairs.
pub(super) struct Sieve<'a> {
    kept: Option<&'a Selection>,
    faults: usize,
    spared: Vec<Part>,
}

impl<'a> Sieve<'a> {
    pub fn new(kept: Option<&'a Selection>) -> Sieve<'a> {
        Sieve { kept, faults: 0, spared: Vec::new() }
    }

    pub fn admits(&mut self, command: &Command) -> bool {
        if let Command::Repair(part) = command {
            let place = self.spared.iter().position(|spared| spared == part);
            return place.map(|place| self.spared.remove(place)).is_none();
        } else if !does_harm(command) {
            return true;
        }
        self.faults += 1;
        let is_kept = self.kept.is_none_or(|kept| kept.0.contains(&self.faults));
        if let (Command::Fail(part), false) = (command, is_kept) {
            self.spared.push(*part);
        }
        is_kept
    }
}

/// Shrinks a set of faults that fails. It also says whether every smaller set was tried; if not, it is
/// only known that no single fault can go.
pub(super) fn shrink(
    faults: usize,
    fails: impl Fn(&Selection) -> Result<bool, Error> + Sync,
) -> Result<(Selection, bool), Error> {
    let first_to_fail = |sets: &[Selection]| {
        let judge =
            |set: &Selection| fails(set).map(|fails| fails.then(|| set.clone())).transpose();
        sets.par_iter().with_max_len(1).find_map_first(judge).transpose()
    };
    let (mut sets, mut tries, mut least) = (vec![Selection::default()], 1, 0);
    while least < faults && tries <= MOST_TRIES {
        if let Some(found) = first_to_fail(&sets)? {
            return Ok((found, true));
        }
        let larger = |set: &Selection| {
            let later = set.0.last().unwrap_or(&0) + 1..=faults;
            later.map(|fault| Selection(&set.0 | &[fault].into())).collect::<Vec<_>>()
        };
        sets = sets.iter().flat_map(larger).collect();
        (tries, least) = (tries + sets.len(), least + 1);
    }
    let mut best = Selection((1..=faults).collect());
    while best.0.len() > least {
        let without = |&fault: &usize| Selection(&best.0 - &[fault].into());
        let Some(smaller) = first_to_fail(&best.0.iter().rev().map(without).collect::<Vec<_>>())?
        else {
            break;
        };
        best = smaller;
    }
    let is_fewest = best.0.len() == least;
    Ok((best, is_fewest))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shrunk(faults: usize, causes: &[&str]) -> (String, bool) {
        let causes: Vec<Selection> = causes.iter().map(|cause| cause.parse().unwrap()).collect();
        let fails = |set: &Selection| Ok(causes.iter().any(|cause| cause.0.is_subset(&set.0)));
        shrink(faults, fails).map(|(set, is_fewest)| (set.to_string(), is_fewest)).unwrap()
    }

    #[test]
    fn the_smallest_cause_is_found_where_dropping_one_at_a_time_would_miss_it() {
        assert_eq!(shrunk(6, &["1,2,3", "4,6"]), ("4,6".into(), true));
        assert_eq!(shrunk(3, &["1,2,3"]), ("1,2,3".into(), true));
        assert_eq!(shrunk(3, &["none"]), ("none".into(), true));
    }

    #[test]
    fn a_long_schedule_shrinks_one_fault_at_a_time() {
        assert_eq!(shrunk(30, &["7,19"]), ("7,19".into(), true));
        assert_eq!(shrunk(30, &["2,7,19,30"]), ("2,7,19,30".into(), false));
    }
}
