//! The two ways to move nodes that are joined through time. They give the same state.
//!
//! A thing takes [`CROSSING`] to get from a node to the [`Hub`], and as long again to get to a node.

use crate::agenda::Agenda;
use crate::channel::CROSSING;
use crate::config::MOST_NODES;
use crate::hub::Hub;
use crate::node::Node;
use crate::scheduler::{Engine, Run};
use crate::threads;
use crate::time::Time;

/// The parts of a machine that has a hub, all at the instant `now`.
pub(crate) struct Cluster<'a> {
    pub nodes: &'a mut [Node],
    pub agendas: &'a mut [Agenda],
    pub hub: Hub<'a>,
    pub now: Time,
    pub run: Run<'a>,
    pub threads: usize,
}

impl Cluster<'_> {
    /// Runs to the goal, or with `until_stopped` until every CPU has stopped. Says where it ended.
    pub fn run(mut self, until_stopped: bool) -> Time {
        let limit = self.run.goal;
        match self.run.engine {
            Engine::Fast => {
                self.run_on_threads(until_stopped);
                self.run_fast(limit, until_stopped);
            }
            Engine::Lockstep => self.run_lockstep(limit, until_stopped),
        }
        self.now
    }

    /// Does most of the run, if it can be shared out.
    fn run_on_threads(&mut self, until_stopped: bool) {
        let count = self.threads.min(self.nodes.len());
        if count > 1
            && self.run.goal >= self.now + threads::SHORTEST_RUN
            && !self.nodes.iter().any(|node| threads::speaks_of_drive(&node.channel.cable))
        {
            threads::run(self.nodes, self.agendas, &mut self.hub, self.run, until_stopped, count);
        }
    }

    /// Moves every part by one crossing at a time.
    fn run_lockstep(&mut self, limit: Time, until_stopped: bool) {
        while self.now < self.end(limit, until_stopped) {
            let next = limit.min(self.now + CROSSING);
            (0..self.nodes.len()).for_each(|node| self.run_node(node, next, until_stopped));
            self.bring_all_to(self.end(next, until_stopped));
        }
    }

    /// Always moves the part that acts first, as far as nothing could reach it. A part with nothing
    /// to do is not moved at all until the end.
    fn run_fast(&mut self, limit: Time, until_stopped: bool) {
        let mut due = [Time::NEVER.0; MOST_NODES];
        let due = &mut due[..self.nodes.len()];
        for (node, due) in due.iter_mut().enumerate() {
            *due = self.agendas[node].next_action(&self.nodes[node]).0;
        }
        let (mut hub_due, mut end) = (self.hub_due(), self.end(limit, until_stopped));
        loop {
            let (first, first_due, others_due) = earliest_two(due);
            let (first_due, others_due) = (Time(first_due), Time(others_due));
            if hub_due.min(first_due) >= end {
                return self.bring_all_to(end);
            } else if hub_due <= first_due {
                // It stays behind every node's next action, which may be the one that ends the run.
                self.run_hub(end.min(first_due + Time::INSTANT).min(hub_due + CROSSING));
                hub_due = self.hub_due();
                for (due, node) in due.iter_mut().zip(&*self.nodes) {
                    *due = node.channel.cable.inbound.next_arrival().0.min(*due);
                }
                continue;
            }
            let (node, agenda) = (&mut self.nodes[first], &mut self.agendas[first]);
            let safe = end.min(hub_due.min(others_due + CROSSING) + CROSSING);
            self.run.first_node(first, node, agenda, first_due, safe, until_stopped);
            due[first] = agenda.next_action(node).0;
            hub_due = hub_due.min(node.channel.cable.outbound.next_arrival());
            if node.stopped_at().is_some() {
                end = self.end(limit, until_stopped);
            }
        }
    }

    fn end(&self, limit: Time, until_stopped: bool) -> Time {
        let last = |last: Time, node: &Node| Some(last.max(node.stopped_at()?).max(node.now));
        let stopped = until_stopped.then(|| self.nodes.iter().try_fold(self.now, last)).flatten();
        stopped.map_or(limit, |stopped| stopped.min(limit))
    }

    fn run_node(&mut self, node: usize, limit: Time, until_stopped: bool) {
        self.run.node(node, &mut self.nodes[node], &mut self.agendas[node], limit, until_stopped);
    }

    fn bring_all_to(&mut self, time: Time) {
        (0..self.nodes.len()).for_each(|node| self.run_node(node, time, false));
        self.run_hub(time);
        self.now = time;
    }

    fn hub_due(&self) -> Time {
        self.hub.due(self.nodes)
    }

    fn run_hub(&mut self, limit: Time) {
        self.hub.run(self.nodes, limit, self.run.engine);
    }
}

/// No node acts before this, unless the host steps in.
pub(crate) fn next_action(nodes: &[Node], hub: Option<Hub>) -> Time {
    let has_ports = nodes.iter().any(|node| !node.channel.is_deaf());
    let news = hub.filter(|_| has_ports).map_or(Time::NEVER, |hub| hub.due(nodes) + CROSSING);
    nodes.iter().map(Node::next_action).fold(news, Time::min)
}

/// The index and value of the first least time, and the least of the others.
#[inline]
pub(crate) fn earliest_two(due: &[u64]) -> (usize, u64, u64) {
    let (mut first, mut least, mut second) = (0, u64::MAX, u64::MAX);
    for (index, &cycle) in due.iter().enumerate() {
        second = second.min(cycle.max(least));
        if cycle < least {
            (first, least) = (index, cycle);
        }
    }
    (first, least, second)
}
