//! Input that the host has given a device, and the guest has yet to read.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::time::Time;

/// It is the future, not the machine's state, so a digest leaves it out. A snapshot keeps it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Inbox<T> {
    items: VecDeque<(Time, T)>,
}

impl<T> Default for Inbox<T> {
    fn default() -> Self {
        Inbox { items: VecDeque::new() }
    }
}

impl<T> Inbox<T> {
    pub fn len(&self) -> usize {
        self.items.len()
    }

    pub fn is_empty(&self) -> bool {
        self.items.is_empty()
    }

    /// What waits, oldest first, after so many items.
    pub fn after(&self, skipped: usize) -> impl Iterator<Item = &T> {
        self.items.iter().skip(skipped).map(|(_, item)| item)
    }

    pub fn put(&mut self, now: Time, item: T) {
        self.items.push_back((now, item));
    }

    pub(super) fn ready_from(&self) -> Time {
        self.items.front().map_or(Time::NEVER, |(given, _)| *given)
    }

    pub(super) fn peek(&self) -> Option<&T> {
        self.items.front().map(|(_, item)| item)
    }

    pub(super) fn take(&mut self) -> Option<T> {
        self.items.pop_front().map(|(_, item)| item)
    }
}
