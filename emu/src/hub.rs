//! What lies between the nodes: the CI, and the cables of dual-ported drives.
//!
//! The hub touches a node only through the two queues of its cable, except to move a drive.

use crate::channel::{Handover, Inbound, Outbound};
use crate::ci::{Ci, Outcome, Packet, PathId, Request};
use crate::node::Node;
use crate::port::{FromLink, ToLink};
use crate::scheduler::Engine;
use crate::time::Time;

pub(crate) struct Hub<'a> {
    ci: &'a mut Ci,
}

impl<'a> Hub<'a> {
    /// None if nothing joins the machine's nodes.
    pub fn of(ci: &'a mut Option<Ci>) -> Option<Hub<'a>> {
        ci.as_mut().map(|ci| Hub { ci })
    }

    /// When it next acts by itself.
    pub fn next_event(&self) -> Time {
        self.ci.next_event()
    }

    /// When it next acts, unless a node speaks first.
    pub fn due(&self, nodes: &[Node]) -> Time {
        first_arrival(nodes).min(self.next_event())
    }

    /// Within an instant the nodes' words come first, by number, and then the CI's tick.
    pub fn run(&mut self, nodes: &mut [Node], limit: Time, engine: Engine) {
        loop {
            let now = first_arrival(nodes).min(limit);
            debug_assert!(self.ci.now() <= now, "the hub ran too far");
            match engine {
                Engine::Fast => self.ci.run_fast(now),
                Engine::Lockstep => self.ci.run_lockstep(now),
            }
            self.pass_on_news(nodes);
            if now == limit {
                return;
            }
            for node in 0..nodes.len() {
                while let Some(word) = nodes[node].channel.cable.outbound.take_arrived(now) {
                    self.obey(nodes, node, word, now);
                }
            }
        }
    }

    /// Tells each port what its link has done.
    fn pass_on_news(&mut self, nodes: &mut [Node]) {
        while let Some(port) = self.ci.take_port_with_news() {
            let Some(node) = nodes.get_mut(port).filter(|_| !self.ci.has_generator(port)) else {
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

    fn obey(&mut self, nodes: &mut [Node], from: usize, word: Outbound, now: Time) {
        let (to, answer) = match word {
            Outbound::Link(order) => (from, self.obey_port(from, order, now).map(Inbound::Link)),
            Outbound::Drive { to, drive, handover } => {
                let pair = nodes.get_disjoint_mut([from, usize::from(to)]);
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
            nodes[to].channel.cable.inbound.send(now, answer);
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
