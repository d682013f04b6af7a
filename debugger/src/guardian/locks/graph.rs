//! Which processes wait for which.

use std::collections::{BTreeMap, BTreeSet};

use super::{Lock, Owner, Resource};

/// The owners that hold up a request. `at` is its place among the conversions and then the waiters.
///
/// Requests are granted in order, so it is held up by whatever excludes it or any ahead of it.
fn blockers(resource: &Resource, at: usize) -> BTreeSet<Owner> {
    let queue: Vec<&Lock> = resource.converting.iter().chain(&resource.waiting).collect();
    let mut wanted = BTreeSet::from([queue[at].requested]);
    let mut blockers = Vec::new();
    for &ahead in queue[..at].iter().rev() {
        if wanted.iter().any(|mode| mode.excludes(ahead.requested)) {
            blockers.push(ahead);
        }
        wanted.insert(ahead.requested);
    }
    let holders = resource.granted.iter().chain(resource.converting.iter().skip(at + 1));
    blockers.extend(holders.filter(|it| wanted.iter().any(|mode| mode.excludes(it.granted))));
    blockers.into_iter().filter(|it| it.counts_as_blocking).map(|it| it.owner).collect()
}

fn reachable(next: &BTreeMap<Owner, BTreeSet<Owner>>, from: Owner) -> BTreeSet<Owner> {
    let (mut seen, mut to_visit) = (BTreeSet::from([from]), vec![from]);
    while let Some(owner) = to_visit.pop() {
        to_visit.extend(next.get(&owner).into_iter().flatten().filter(|&&it| seen.insert(it)));
    }
    seen
}

/// A row for each edge. One that lies on a cycle is marked.
pub fn rows(resources: &[Resource]) -> Vec<String> {
    let mut edges = BTreeSet::new();
    let mut next: BTreeMap<Owner, BTreeSet<Owner>> = BTreeMap::new();
    for resource in resources {
        let requests = resource.converting.iter().chain(&resource.waiting).enumerate();
        for (at, request) in requests.filter(|(_, it)| it.counts_as_waiting) {
            for blocker in blockers(resource, at) {
                edges.insert((request.owner, blocker, &resource.path, request.requested));
                next.entry(request.owner).or_default().insert(blocker);
            }
        }
    }
    let reach: BTreeMap<_, _> = next.keys().map(|&from| (from, reachable(&next, from))).collect();
    let row = |(waiter, blocker, path, mode): (Owner, Owner, &String, _)| {
        let is_on_cycle = reach.get(&blocker).is_some_and(|it| it.contains(&waiter));
        let mark = if is_on_cycle { "  DEADLOCK" } else { "" };
        format!("  {waiter} -> {blocker}: for {mode} on {path}{mark}")
    };
    edges.into_iter().map(row).collect()
}
