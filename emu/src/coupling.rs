//! The two ways to move nodes that are joined through time. They give the same state.
//!
//! The *hub* is what lies between the nodes: the CI, and the cables of dual-ported drives. A thing
//! takes [`CROSSING`] to get from a node to the hub, and as long again to get to a node.

use crate::channel::{CROSSING, Handover, Inbound, Outbound};
use crate::ci::{Ci, Outcome, Packet, PathId, Request};
use crate::config::{MOST_NODES, NodeConfig};
use crate::node::Node;
use crate::port::{FromLink, ToLink};
use crate::scheduler::{Engine, earliest_two};
use crate::time::Time;
use t16_isa::Image;

/// The parts of a machine that has a CI, all at the instant `now`.
pub(crate) struct Cluster<'a> {
    pub nodes: &'a mut [Node],
    pub configs: &'a [NodeConfig],
    pub image: &'a Image,
    pub ci: &'a mut Ci,
    pub now: Time,
    pub engine: Engine,
}

impl Cluster<'_> {
    /// Runs to `limit`, or with `until_stopped` until every CPU has stopped. Says where it ended.
    pub fn run(mut self, limit: Time, until_stopped: bool) -> Time {
        match self.engine {
            Engine::Fast => self.run_fast(limit, until_stopped),
            Engine::Lockstep => self.run_lockstep(limit, until_stopped),
        }
        self.now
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
        for (due, node) in due.iter_mut().zip(&*self.nodes) {
            *due = node.next_action().0;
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
            let node = &self.nodes[first];
            if until_stopped && node.stopped_at().is_some() {
                self.run_node(first, first_due + Time::INSTANT, false);
            } else if node.channel.is_deaf() {
                self.run_node(first, end, until_stopped);
            } else {
                let reached = hub_due.min(others_due + CROSSING) + CROSSING;
                self.run_node(first, end.min(reached), until_stopped);
            }
            let node = &self.nodes[first];
            due[first] = node.next_action().0;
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
        let (config, engine) = (&self.configs[node], self.engine);
        let parts = &mut self.nodes[node];
        debug_assert!(
            parts.now <= parts.channel.cable.inbound.next_arrival(),
            "a node ran too far"
        );
        parts.run(limit, engine, until_stopped, config, self.image);
    }

    fn bring_all_to(&mut self, time: Time) {
        (0..self.nodes.len()).for_each(|node| self.run_node(node, time, false));
        self.run_hub(time);
        self.now = time;
    }

    fn hub_due(&self) -> Time {
        hub_due(self.nodes, self.ci)
    }

    /// Within an instant the nodes' words come first, by number, and then the CI's tick.
    fn run_hub(&mut self, limit: Time) {
        loop {
            let now = first_arrival(self.nodes).min(limit);
            debug_assert!(self.ci.now() <= now, "the hub ran too far");
            match self.engine {
                Engine::Fast => self.ci.run_fast(now),
                Engine::Lockstep => self.ci.run_lockstep(now),
            }
            self.pass_on_news();
            if now == limit {
                return;
            }
            for node in 0..self.nodes.len() {
                while let Some(word) = self.nodes[node].channel.cable.outbound.take_arrived(now) {
                    self.obey(node, word, now);
                }
            }
        }
    }

    /// Tells each port what its link has done.
    fn pass_on_news(&mut self) {
        while let Some(port) = self.ci.take_port_with_news() {
            let Some(node) = self.nodes.get_mut(port).filter(|_| self.configs[port].port.is_some())
            else {
                continue;
            };
            let mut news = Vec::new();
            while let Some(done) = self.ci.take_completion(port) {
                news.push((done.time, FromLink::Sent(done.by_path)));
            }
            while let Some(it) = self.ci.lend_received(port) {
                news.push((it.time, FromLink::Arrived(it.frame, it.path)));
            }
            news.sort_by_key(|it| it.0);
            for (time, news) in news {
                node.channel.cable.inbound.send(time, Inbound::Link(news));
            }
        }
    }

    fn obey(&mut self, from: usize, word: Outbound, now: Time) {
        let (to, answer) = match word {
            Outbound::Link(order) => (from, self.obey_port(from, order, now).map(Inbound::Link)),
            Outbound::Drive { to, drive, handover } => {
                let pair = self.nodes.get_disjoint_mut([from, usize::from(to)]);
                if let (Handover::Give, Ok(pair)) = (handover, pair)
                    && let [Some(from), Some(to)] = pair.map(|node| node.channel.place_of(drive))
                {
                    // Neither node looks at its place while the drive is on its way.
                    std::mem::swap(from, to);
                }
                (usize::from(to), Some(Inbound::Drive(drive, handover)))
            }
        };
        if let Some(answer) = answer {
            self.nodes[to].channel.cable.inbound.send(now, answer);
        }
    }

    fn obey_port(&mut self, port: usize, order: ToLink, now: Time) -> Option<FromLink> {
        match order {
            ToLink::Reset { listens } => {
                self.ci.reset_link(port, listens);
                return Some(FromLink::WasReset);
            }
            ToLink::Send(_, Some(PathId::B)) if self.ci.config().paths == 1 => {
                return Some(FromLink::Sent([None, Some(Outcome::NoResponse)]));
            }
            ToLink::Send(frame, path) => {
                let request =
                    Request { time: now, packet: Packet::Frame(frame), path, tag: Some(0) };
                self.ci.submit(port, request);
            }
            ToLink::FreeBuffer => self.ci.free_lent_buffer(port),
            ToLink::MarkPaths { to, good } => self.ci.mark_paths(port, to, good),
        }
        None
    }
}

fn first_arrival(nodes: &[Node]) -> Time {
    nodes.iter().map(|node| node.channel.cable.outbound.next_arrival()).fold(Time::NEVER, Time::min)
}

/// When the hub next acts, unless a node speaks first.
fn hub_due(nodes: &[Node], ci: &Ci) -> Time {
    first_arrival(nodes).min(ci.next_event())
}

/// No node acts before this, unless the host steps in.
pub(crate) fn next_action(nodes: &[Node], ci: Option<&Ci>) -> Time {
    let has_ports = nodes.iter().any(|node| !node.channel.is_deaf());
    let news = ci.filter(|_| has_ports).map_or(Time::NEVER, |ci| hub_due(nodes, ci) + CROSSING);
    nodes.iter().map(Node::next_action).fold(news, Time::min)
}
