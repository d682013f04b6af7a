//! All that passes between a node and the rest of the machine, in two queues stamped with times.
//!
//! Nothing else of a node is touched from outside while it runs, so nodes can run apart.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::DriveName;
use crate::ethernet::{FromStation, ToStation};
use crate::port::{FromLink, ToLink};
use crate::time::Time;

/// From a node to the middle of the machine, or back. For a CI port it is the microcode's time to
/// set up the link for a packet, or to notice what the link has done.
pub const CROSSING: Time = Time::from_us(20);

/// What the two controllers of a dual-ported drive say to each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Handover {
    Ask,
    Give,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Outbound {
    Link(ToLink),
    Drive { to: u8, drive: DriveName, handover: Handover },
    Station(ToStation),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Inbound {
    Link(FromLink),
    Drive(DriveName, Handover),
    Station(FromStation),
}

/// Things in transit, each with the time of its arrival.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Lane<T>(VecDeque<(Time, T)>);

impl<T> Default for Lane<T> {
    fn default() -> Lane<T> {
        Lane(VecDeque::new())
    }
}

impl<T> Lane<T> {
    pub fn send(&mut self, now: Time, item: T) {
        self.0.push_back((now + CROSSING, item));
    }

    #[inline]
    pub fn next_arrival(&self) -> Time {
        self.0.front().map_or(Time::NEVER, |first| first.0)
    }

    pub fn take_arrived(&mut self, now: Time) -> Option<T> {
        self.0.pop_front_if(|first| first.0 <= now).map(|first| first.1)
    }

    pub fn items(&self) -> impl Iterator<Item = &T> {
        self.0.iter().map(|(_, item)| item)
    }

    /// Takes over all that is in a lane that was sent later.
    pub fn append(&mut self, later: &mut Lane<T>) {
        self.0.append(&mut later.0);
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Cable {
    pub outbound: Lane<Outbound>,
    pub inbound: Lane<Inbound>,
}
