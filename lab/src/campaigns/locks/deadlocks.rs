//! The rule that each victim lay on a cycle of the wait-for graph that no other victim had broken.
//!
//! A worker has one request at a time, and its locks do not change while it waits, so the graph's
//! vertices are requests. It has every arc that the records allow. A deadlock that gets no victim
//! shows as workers that never finish.

use t16_emu::Time;

use super::ledger::{Ledger, Request};
use crate::campaigns::Violation;
use crate::locks::Status;

/// Victims may be told in another order than they were chosen in. So this looks for any order that
/// would do, from its end: the last to be chosen has a cycle with no other victim on it.
pub fn false_victim(ledger: &Ledger) -> Option<Violation> {
    let is_victim = |it: &&Request| it.ended.is_some_and(|(_, status)| status == Status::DEADLOCK);
    let mut victims: Vec<&Request> = ledger.requests.iter().filter(is_victim).collect();
    while let Some(last) = victims.iter().rposition(|victim| has_cycle(ledger, victim, &victims)) {
        victims.remove(last);
    }
    victims.sort_by_key(|victim| end(ledger, victim));
    let (victim, complaint) = match victims.iter().find(|victim| !has_cycle(ledger, victim, &[])) {
        Some(victim) => (victim, "was made a victim, but was in no deadlock"),
        None => (victims.get(1)?, "was a second victim of one deadlock"),
    };
    let cause = format!("{} {complaint}", ledger.describe(victim));
    Some(Violation { time: end(ledger, victim), cause })
}

fn end(ledger: &Ledger, request: &Request) -> Time {
    let gone = ledger.workers[&request.worker].gone.unwrap_or(Time::NEVER);
    request.ended.map_or(gone, |(time, _)| time)
}

/// Whether at some instant of its wait a request waited for itself, by way of none of `avoided`.
fn has_cycle(ledger: &Ledger, start: &Request, avoided: &[&Request]) -> bool {
    let overlaps = |other: &&Request| {
        other.asked <= end(ledger, start)
            && end(ledger, other) >= start.asked
            && (other.worker == start.worker || !avoided.iter().any(|it| std::ptr::eq(*it, *other)))
    };
    let others: Vec<&Request> = ledger.requests.iter().filter(overlaps).collect();
    // A cycle is closed by a request.
    others.iter().filter(|closer| closer.asked >= start.asked).any(|closer| {
        let is_waiting = |it: &&Request| (it.asked..=end(ledger, it)).contains(&closer.asked);
        let mut unseen: Vec<&Request> = others.iter().copied().filter(is_waiting).collect();
        let mut frontier = vec![start];
        while let Some(from) = frontier.pop() {
            for to in unseen.extract_if(.., |to| may_wait_for(from, to)) {
                if std::ptr::eq(to, start) {
                    return true;
                }
                frontier.push(to);
            }
        }
        false
    })
}

fn may_wait_for(request: &Request, other: &Request) -> bool {
    let held = other.holding.get(&request.resource);
    let may_be_ahead = match (other.converts_from(), request.converts_from()) {
        (Some(_), None) => true,
        (None, Some(_)) => false,
        _ => other.asked < request.accepted.unwrap_or(Time::NEVER),
    };
    other.worker != request.worker
        && (held.is_some_and(|held| held.conflicts_with(request.mode))
            || other.resource == request.resource && may_be_ahead)
}

#[cfg(test)]
mod tests {
    use super::super::rules::tests::check;

    #[test]
    fn a_cycle_has_one_victim_and_a_chain_has_none() {
        let chain = "1 get 0 EX; 2 get 1 EX; 1 ask 1 EX";
        check(&format!("{chain}; 1 victim"), "was in no deadlock");
        check(&format!("{chain}; 2 ask 0 PR; 1 victim"), "ok");
        check(&format!("{chain}; 2 ask 0 PR; 1 victim; 2 victim"), "second victim");
        check(&format!("{chain}; 2 ask 0 PR; 3 ask 0 PR; 3 victim"), "was in no deadlock");
    }

    #[test]
    fn conversions_deadlock_by_mode_and_by_order() {
        let three = "1 get 0 PR; 2 get 0 PR; 3 get 0 PR; 1 ask 0 EX; 2 ask 0 EX; 3 ask 0 EX";
        check(&format!("{three}; 3 victim; 2 victim"), "ok");
        check(&format!("{three}; 3 victim; 2 victim; 1 victim"), "victim");
        check("1 get 0 NL; 2 get 0 PR; 3 get 0 CR; 1 ask 0 EX; 2 ask 0 EX; 2 victim", "ok");
    }
}
