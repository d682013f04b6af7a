//! Input that the host has given a device, and the guest has yet to read.

use std::collections::VecDeque;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::time::Time;

const BATCH: usize = 1024;

type Batch<T> = Arc<Vec<(Time, T)>>;

/// It is the future, not the machine's state, so a digest leaves it out. A snapshot keeps it.
///
/// Copies share the items in batches, so a long backlog does not grow every checkpoint.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(from = "Vec<(Time, T)>", into = "Vec<(Time, T)>")]
pub struct Inbox<T: Clone> {
    /// All but the last are full.
    batches: VecDeque<Batch<T>>,
    /// How many items have been taken from the first batch.
    taken: usize,
}

impl<T: Clone> Default for Inbox<T> {
    fn default() -> Self {
        Inbox { batches: VecDeque::new(), taken: 0 }
    }
}

impl<T: Clone> Inbox<T> {
    pub fn len(&self) -> usize {
        let held = |last: &Batch<T>| (self.batches.len() - 1) * BATCH + last.len();
        self.batches.back().map_or(0, held) - self.taken
    }

    pub fn is_empty(&self) -> bool {
        self.batches.is_empty()
    }

    /// What waits, oldest first, after so many items.
    pub fn after(&self, skipped: usize) -> impl Iterator<Item = &T> {
        self.timed_after(skipped).map(|(_, item)| item)
    }

    pub fn put(&mut self, now: Time, item: T) {
        match self.batches.back_mut().filter(|last| last.len() < BATCH) {
            Some(last) => Arc::make_mut(last).push((now, item)),
            None => self.batches.push_back(Arc::new(vec![(now, item)])),
        }
    }

    /// The host memory that it does not share with a later copy. `owned` is what an item points to.
    pub fn bytes_apart_from(&self, later: Option<&Self>, owned: impl Fn(&T) -> usize) -> usize {
        let is_shared = |batch| {
            later.is_some_and(|later| later.batches.iter().any(|it| Arc::ptr_eq(it, batch)))
        };
        let bytes = |batch: &Batch<T>| {
            batch.capacity() * size_of::<(Time, T)>()
                + batch.iter().map(|it| owned(&it.1)).sum::<usize>()
        };
        self.batches.iter().filter(|batch| !is_shared(batch)).map(bytes).sum::<usize>()
            + self.batches.len() * size_of::<usize>()
    }

    pub(super) fn ready_from(&self) -> Time {
        self.oldest().map_or(Time::NEVER, |(given, _)| *given)
    }

    pub(super) fn peek(&self) -> Option<&T> {
        self.oldest().map(|(_, item)| item)
    }

    pub(super) fn take(&mut self) -> Option<T> {
        let item = self.peek()?.clone();
        self.taken += 1;
        if self.taken == self.batches[0].len() {
            self.batches.pop_front();
            self.taken = 0;
        }
        Some(item)
    }

    fn oldest(&self) -> Option<&(Time, T)> {
        self.batches.front()?.get(self.taken)
    }

    fn timed_after(&self, skipped: usize) -> impl Iterator<Item = &(Time, T)> {
        let first = self.taken + skipped;
        self.batches.iter().skip(first / BATCH).flat_map(|batch| batch.iter()).skip(first % BATCH)
    }
}

impl<T: Clone> From<Vec<(Time, T)>> for Inbox<T> {
    fn from(items: Vec<(Time, T)>) -> Self {
        Inbox { batches: items.chunks(BATCH).map(|it| Arc::new(it.to_vec())).collect(), taken: 0 }
    }
}

impl<T: Clone> From<Inbox<T>> for Vec<(Time, T)> {
    fn from(inbox: Inbox<T>) -> Self {
        inbox.timed_after(0).cloned().collect()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 32,
            rng_seed: prop::test_runner::RngSeed::Fixed(1),
            ..ProptestConfig::default()
        })]

        #[test]
        fn it_is_a_queue(bursts in prop::collection::vec((0..3 * BATCH, 0..3 * BATCH), 1..6)) {
            let (mut inbox, mut model, mut next) = (Inbox::default(), VecDeque::new(), 0..);
            for (given, read) in bursts {
                for item in next.by_ref().take(given) {
                    inbox.put(Time(item), item);
                    model.push_back(item);
                }
                for _ in 0..read {
                    let ready = model.front().map_or(Time::NEVER, |&it| Time(it));
                    prop_assert_eq!(inbox.ready_from(), ready);
                    prop_assert_eq!(inbox.take(), model.pop_front());
                }
                for inbox in [&inbox, &Inbox::from(Vec::from(inbox.clone()))] {
                    prop_assert_eq!(inbox.len(), model.len());
                    prop_assert_eq!(inbox.is_empty(), model.is_empty());
                    prop_assert!(inbox.after(given / 2).eq(model.iter().skip(given / 2)));
                }
            }
        }
    }

    #[test]
    fn a_copy_shares_a_long_backlog() {
        let mut inbox = Inbox::from(vec![(Time(0), b'a'); 100 * BATCH + 1]);
        let copy = inbox.clone();
        inbox.take();
        inbox.put(Time(1), b'b');
        assert_eq!(copy.after(0).filter(|&&key| key == b'a').count(), 100 * BATCH + 1);
        assert!(copy.bytes_apart_from(None, |_| 0) > 1600 * BATCH);
        assert!(copy.bytes_apart_from(Some(&inbox), |_| 0) < BATCH);
    }
}
