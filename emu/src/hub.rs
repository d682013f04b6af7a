//! What lies between the nodes: the CI or the Ethernet, and the cables of dual-ported drives.
//!
//! The hub touches a node only through the two queues of its cable, except to move a drive.

use crate::channel::{Cable, Device, DriveName, Handover, Inbound, Outbound};
use crate::ci::{Ci, Outcome, Packet, PathId, Request};
use crate::ethernet::Ethernet;
use crate::node::Node;
use crate::port::{FromLink, ToLink};
use crate::scheduler::Engine;
use crate::time::Time;

pub(crate) enum Hub<'a> {
    Ci(&'a mut Ci),
    Ethernet(&'a mut Ethernet),
}

/// What the hub has of a node: all of it, or only its cable while another thread has the rest.
pub(crate) trait End {
    fn cable(&mut self) -> &mut Cable;
    fn next_word(&self) -> Time;
    fn place_of(&mut self, drive: DriveName) -> Option<&mut Device>;
}

impl End for Node {
    fn cable(&mut self) -> &mut Cable {
        &mut self.channel.cable
    }

    fn next_word(&self) -> Time {
        self.channel.cable.next_word()
    }

    fn place_of(&mut self, drive: DriveName) -> Option<&mut Device> {
        self.channel.place_of(drive)
    }
}

impl End for Cable {
    fn cable(&mut self) -> &mut Cable {
        self
    }

    fn next_word(&self) -> Time {
        self.outbound.next_arrival()
    }

    fn place_of(&mut self, _: DriveName) -> Option<&mut Device> {
        unreachable!("threads keep word of a drive off the cables that they share")
    }
}

impl<'a> Hub<'a> {
    /// None if nothing joins the machine's nodes. A machine does not have both.
    pub fn of(ci: &'a mut Option<Ci>, ethernet: &'a mut Option<Ethernet>) -> Option<Hub<'a>> {
        ci.as_mut().map(Hub::Ci).or(ethernet.as_mut().map(Hub::Ethernet))
    }

    /// When it next acts by itself.
    pub fn next_event(&self) -> Time {
        match self {
            Hub::Ci(ci) => ci.next_event(),
            Hub::Ethernet(ethernet) => ethernet.next_event(),
        }
    }

    /// When it next acts, unless a node speaks first.
    pub fn due(&self, nodes: &[impl End]) -> Time {
        first_arrival(nodes).min(self.next_event())
    }

    /// Within an instant the nodes' words come first, by number, and then the medium's tick.
    pub fn run(&mut self, nodes: &mut [impl End], limit: Time, engine: Engine) {
        loop {
            let now = first_arrival(nodes).min(limit);
            match self {
                Hub::Ci(ci) => run_ci(ci, nodes, now, engine),
                Hub::Ethernet(ethernet) => run_ethernet(ethernet, nodes, now, engine),
            }
            if now == limit {
                return;
            }
            for node in 0..nodes.len() {
                while let Some(word) = nodes[node].cable().outbound.take_arrived(now) {
                    self.obey(nodes, node, word, now);
                }
            }
        }
    }

    fn obey(&mut self, nodes: &mut [impl End], from: usize, word: Outbound, now: Time) {
        let (to, answer) = match (word, self) {
            (Outbound::Link(order), Hub::Ci(ci)) => {
                (from, obey_port(ci, from, order, now).map(Inbound::Link))
            }
            (Outbound::Station(order), Hub::Ethernet(ethernet)) => {
                (from, ethernet.obey(from, order).map(Inbound::Station))
            }
            (Outbound::Link(_) | Outbound::Station(_), _) => return,
            (Outbound::Drive { to, drive, handover }, _) => {
                let pair = nodes.get_disjoint_mut([from, usize::from(to)]);
                if let (Handover::Give, Ok(pair)) = (handover, pair)
                    && let [Some(from), Some(to)] = pair.map(|node| node.place_of(drive))
                {
                    // Neither node looks at its place while the drive is on its way.
                    std::mem::swap(from, to);
                }
                (usize::from(to), Some(Inbound::Drive(drive, handover)))
            }
        };
        if let Some(answer) = answer {
            nodes[to].cable().inbound.send(now, answer);
        }
    }
}

/// Runs the CI, and tells each port what its link has done.
fn run_ci(ci: &mut Ci, nodes: &mut [impl End], until: Time, engine: Engine) {
    debug_assert!(ci.now() <= until, "the hub ran too far");
    match engine {
        Engine::Fast => ci.run_fast(until),
        Engine::Lockstep => ci.run_lockstep(until),
    }
    while let Some(port) = ci.take_port_with_news() {
        let Some(node) = nodes.get_mut(port).filter(|_| !ci.has_generator(port)) else { continue };
        let mut news = Vec::new();
        while let Some(done) = ci.take_completion(port) {
            news.push((done.time, FromLink::Sent(done.by_path)));
        }
        while let Some(it) = ci.lend_received(port) {
            news.push((it.time, FromLink::Arrived(it.frame, it.path)));
        }
        news.sort_by_key(|it| it.0);
        for (time, news) in news {
            node.cable().inbound.send(time, Inbound::Link(news));
        }
    }
}

/// Runs the Ethernet, and tells each controller what its station has done.
fn run_ethernet(ethernet: &mut Ethernet, nodes: &mut [impl End], until: Time, engine: Engine) {
    debug_assert!(ethernet.now() <= until, "the hub ran too far");
    match engine {
        Engine::Fast => ethernet.run_fast(until),
        Engine::Lockstep => ethernet.run_lockstep(until),
    }
    for (time, node, news) in ethernet.news.drain(..) {
        nodes[node].cable().inbound.send(time, Inbound::Station(news));
    }
}

fn obey_port(ci: &mut Ci, port: usize, order: ToLink, now: Time) -> Option<FromLink> {
    match order {
        ToLink::Reset { listens } => {
            ci.reset_link(port, listens);
            return Some(FromLink::WasReset);
        }
        ToLink::Send(_, Some(PathId::B)) if ci.config().paths == 1 => {
            return Some(FromLink::Sent([None, Some(Outcome::NoResponse)]));
        }
        ToLink::Send(frame, path) => {
            let request = Request { time: now, packet: Packet::Frame(frame), path, tag: Some(0) };
            ci.submit(port, request);
        }
        ToLink::FreeBuffer => ci.free_lent_buffer(port),
        ToLink::MarkPaths { to, good } => ci.mark_paths(port, to, good),
    }
    None
}

fn first_arrival(nodes: &[impl End]) -> Time {
    nodes.iter().map(End::next_word).fold(Time::NEVER, Time::min)
}
