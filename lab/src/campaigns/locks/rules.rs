//! The rules of exclusion, order and values, which are applied to a whole history.

use t16_emu::Time;

use super::deadlocks;
use super::ledger::{Hold, Ledger, Request, Stamp, Write};
use crate::campaigns::Violation;
use crate::locks::{Mode, Status};

/// The first violation of each rule.
pub fn judge(ledger: &Ledger) -> Vec<Violation> {
    let first = |rule: fn(&Ledger, &Request) -> Option<Violation>| {
        let grants = ledger.requests.iter().filter(|request| request.granted().is_some());
        grants.filter_map(|request| rule(ledger, request)).min_by_key(|violation| violation.time)
    };
    let found = [exclusion(ledger), first(order), first(value), deadlocks::false_victim(ledger)];
    found.into_iter().flatten().collect()
}

/// A worker in a node that has been cut off holds its locks until its last record. So this also
/// finds one that goes on believing in a lock that it has lost.
fn exclusion(ledger: &Ledger) -> Option<Violation> {
    let mut open: Vec<&Hold> = Vec::new();
    for new in &ledger.holds {
        open.retain(|old| old.to > new.from);
        let clashes =
            |old: &&&Hold| old.resource == new.resource && old.mode.conflicts_with(new.mode);
        if let Some(old) = open.iter().find(clashes) {
            let cause = format!(
                "{} had {} on resource {}, though {} held {} from {} to {}",
                ledger.name(new.worker),
                new.mode,
                new.resource,
                ledger.name(old.worker),
                old.mode,
                old.from,
                old.to
            );
            return Some(Violation { time: new.from, cause });
        }
        open.push(new);
    }
    None
}

/// A new request never passes one that was queued before it was made. Only if the two conflict do
/// the records show which was granted first.
fn order(ledger: &Ledger, first: &Request) -> Option<Violation> {
    let (queued, granted) = (first.accepted?, first.granted()?);
    let later = &ledger.requests[ledger.requests.partition_point(|other| other.asked <= queued)..];
    let second = later.iter().take_while(|other| other.asked < granted).find(|other| {
        other.resource == first.resource
            && other.converts_from().is_none()
            && other.mode.conflicts_with(first.mode)
            && other.granted().is_some_and(|time| time < granted)
    })?;
    let cause =
        format!("{} was granted before {}", ledger.describe(second), ledger.describe(first));
    Some(Violation { time: second.granted()?, cause })
}

/// A value that is marked valid is the last one written, and one is marked invalid only for a cause.
fn value(ledger: &Ledger, reader: &Request) -> Option<Violation> {
    let (read, (time, status)) = (reader.read?, reader.ended?);
    let begun = |write: &&Write| write.resource == reader.resource && write.began < time;
    let writes: Vec<&Write> = ledger.writes.iter().filter(begun).collect();
    let last_done = writes.iter().rposition(|write| is_done(ledger, write, reader));
    let since = last_done.map_or(Time::ZERO, |at| writes[at].began);
    let complaint = if status == Status::VALNOTVALID {
        let has_cause = ledger.upsets.iter().any(|it| *it.start() <= time && since <= *it.end());
        (!has_cause).then(|| "a value marked invalid, though nothing had failed since".into())
    } else {
        let is_recent = writes[last_done.unwrap_or(0)..].iter().any(|write| write.stamp == read);
        let may_be_new = || last_done.is_none() || !has_lasted(ledger, reader, since);
        (!(is_recent || read == Stamp::default() && may_be_new()))
            .then(|| format!("{read}, marked valid, after"))
    }?;
    let last = last_done
        .map_or("the start".into(), |at| format!("the write of {} at {since}", writes[at].stamp));
    Some(Violation { time, cause: format!("{} read {complaint} {last}", ledger.describe(reader)) })
}

/// Whether a write had certainly reached the resource before a reader's grant. A reader in NL or CR
/// does not wait for writers, so it needs a witness that did.
fn is_done(ledger: &Ledger, write: &Write, reader: &Request) -> bool {
    let is_witness = |other: &Request| {
        other.resource == write.resource
            && other.worker != write.stamp.worker
            && (other.mode.conflicts_with(Mode::PW) || other.read == Some(write.stamp))
            && other.granted().is_some_and(|time| write.began < time && time < reader.asked)
    };
    reader.mode.conflicts_with(Mode::PW) || ledger.requests.iter().rev().any(is_witness)
}

/// Whether the resource has certainly had some lock on it, from a time until a reader's grant.
fn has_lasted(ledger: &Ledger, reader: &Request, since: Time) -> bool {
    let holds = ledger.holds.iter().filter(|hold| hold.resource == reader.resource);
    let waits = ledger.requests.iter().filter(|request| request.resource == reader.resource);
    let waits = waits.filter_map(|request| request.accepted.zip(request.granted()));
    let mut spans: Vec<(Time, Time)> = holds.map(|it| (it.from, it.to)).chain(waits).collect();
    spans.sort();
    let extend = |until: Time, (from, to)| if from <= until { until.max(to) } else { until };
    let until = spans.into_iter().fold(since, extend);
    until >= reader.accepted.unwrap_or(Time::NEVER)
}

#[cfg(test)]
pub(super) mod tests {
    use super::super::ledger::Step;
    use super::*;

    /// Judges steps such as `1 ask 0 EX`, which follow each other by a second.
    pub fn verdict(history: &str) -> String {
        let mut ledger = Ledger::default();
        for (second, line) in (1..).zip(history.split(';')) {
            let (time, words) = (Time::from_ms(1000 * second), line.split_whitespace());
            let words: Vec<&str> = words.collect();
            let number = |at: usize| words[at].parse::<u16>().unwrap();
            let stamp = |at| Stamp { worker: number(at), count: number(at) };
            let completed = |status, read| Step::Completed { status, read };
            let steps = match words[1] {
                verb @ ("ask" | "get") => {
                    let mode = Mode::NAMES.iter().position(|name| *name == words[3]).unwrap();
                    let (resource, mode) = (number(2), Mode(mode as u16));
                    let mut steps = vec![
                        Step::Asking { resource, mode, no_queue: false, write: None },
                        Step::Returned(Status::NORMAL),
                    ];
                    steps.extend((verb == "get").then_some(completed(Status::NORMAL, None)));
                    steps
                }
                "granted" => vec![completed(Status::NORMAL, None)],
                "reads" => vec![completed(Status::NORMAL, Some(stamp(2)))],
                "invalid" => vec![completed(Status::VALNOTVALID, Some(Stamp::default()))],
                "victim" => vec![completed(Status::DEADLOCK, None)],
                "refused" => vec![completed(Status::NOTQUEUED, None)],
                "free" => vec![Step::Releasing { resource: number(2), write: None }],
                "write" => vec![Step::Releasing { resource: number(2), write: Some(stamp(0)) }],
                "leave" => {
                    ledger.enter(time, number(0), Step::Leaving).unwrap();
                    ledger.bury(number(0), time, Time::ZERO);
                    vec![]
                }
                _ => vec![Step::Alive],
            };
            for step in steps {
                if let Err(cause) = ledger.enter(time, number(0), step) {
                    return cause;
                }
            }
        }
        judge(&ledger).pop().map_or("ok".into(), |violation| violation.cause)
    }

    #[track_caller]
    pub fn check(history: &str, expected: &str) {
        let verdict = verdict(history);
        assert!(verdict == expected || expected != "ok" && verdict.contains(expected), "{verdict}");
    }

    #[test]
    fn a_lock_is_held_until_its_owner_is_last_heard() {
        check("1 get 0 PR; 2 get 0 PR; 1 free 0; 2 get 0 EX", "ok");
        check("1 get 0 EX; 2 get 0 EX; 2 free 0", "ok");
        check("1 get 0 EX; 2 get 0 CR; 1 alive", "though worker 1 in CPU 0.0 held EX");
        check("1 get 0 PR; 1 ask 0 EX; 2 get 0 CW; 1 alive", "held PR");
        check("1 get 0 EX; 1 ask 0 NL; 2 get 0 EX; 1 granted", "ok");
    }

    #[test]
    fn waiters_keep_their_order_and_get_possible_answers() {
        check("1 ask 0 EX; 2 ask 0 EX; 1 granted; 1 free 0; 2 granted", "ok");
        check("1 ask 0 EX; 2 ask 0 EX; 2 granted; 2 free 0; 1 granted", "was granted before");
        check("1 ask 0 EX; 1 refused", "ended with NOTQUEUED");
        check("1 get 0 EX; 1 granted", "no request outstanding");
    }

    #[test]
    fn a_valid_value_is_the_last_one_written() {
        let written = "9 get 0 NL; 1 get 0 EX; 1 write 0; 2 get 0 PW; 2 write 0";
        for (end, expected) in [
            ("3 ask 0 PR; 3 reads 2", "ok"),
            ("3 ask 0 PR; 3 reads 1", "read value 1/1, marked valid, after the write of value 2/2"),
            ("3 ask 0 CR; 3 reads 1", "ok"),
            ("4 get 0 PR; 3 ask 0 CR; 3 reads 1", "marked valid"),
            ("3 ask 0 PR; 3 reads 0; 9 alive", "read zeros"),
            ("9 free 0; 3 ask 0 PR; 3 reads 0", "ok"),
            ("3 ask 0 PR; 3 invalid", "nothing had failed"),
            ("4 leave; 3 ask 0 PR; 3 invalid", "ok"),
        ] {
            check(&format!("{written}; {end}"), expected);
        }
    }
}
