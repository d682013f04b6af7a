//! The CI: the Star Coupler's two paths, and the link layer of each of its sixteen ports.
//!
//! The real bus moved 70 Mbit/s on each path. A port waited for its own number of quiet slots, sent
//! a packet, and had it acknowledged at once (Kronenberg, Levy, Strecker and Merewood, "The
//! VAXcluster Concept", 1987; Cao, Quaynor and Colon Osorio, "CI Bus Arbitration Performance in a
//! VAXcluster System", 1987). The model works in byte times, not in Manchester-coded bits.
//!
//! A link sends what its traffic generator asks for, or what a port gives it with [`Ci::submit`].

mod arbiter;
mod config;
mod describe;
mod events;
mod frame;
mod link;
mod path;
mod receive;
mod traffic;
mod transmit;

use serde::{Deserialize, Serialize};

pub use config::{CiConfig, ConfigProblem, MAX_SPAN_US, Traffic};
pub use events::{Capture, Change, PathSignals, PortSignals, Sent, Taps};
pub use frame::{Frame, MAX_BODY_BYTES};
pub use link::{Completion, Outcome, Packet, Received, Request, State};
pub use path::{Noise, PathId, PathStats};

pub(crate) use config::check_traffic;
pub(crate) use traffic::{Demand, Generator, Load, generators};

use crate::{Clock, Time};
use link::Link;
use path::Path;

/// The ports of a Star Coupler, which is also the N of the arbitration rule.
pub const PORTS: usize = 16;

/// The value of a timer that is not running.
const NEVER: u64 = u64::MAX;

/// The Star Coupler and all its links.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Ci {
    config: CiConfig,
    now: Time,
    paths: [Path; 2],
    links: Box<[Link; PORTS]>,
    pub(crate) noise: Noise,
    /// For each port, a bit for each that does not hear it.
    cuts: [u16; PORTS],
    /// A bit for each port whose link may hold a completion or a frame.
    #[serde(skip)]
    news: u16,
    #[serde(skip)]
    pub taps: Taps,
}

impl Ci {
    /// The CI at power-on. `config` must have passed [`CiConfig::validate`].
    pub fn new(config: &CiConfig, seed: u64) -> Ci {
        let mut links = Box::new(std::array::from_fn(|port| Link::new(port as u8, seed)));
        for generator in generators(&config.node, config.requests, seed) {
            links[usize::from(generator.port())].attach_generator(generator);
        }
        let paths = PathId::BOTH.map(|path| Path::new(path, seed));
        let (noise, cuts, news, taps) = Default::default();
        Ci { config: config.clone(), now: Time::ZERO, paths, links, noise, cuts, news, taps }
    }

    pub fn config(&self) -> &CiConfig {
        &self.config
    }

    pub fn now(&self) -> Time {
        self.now
    }

    /// Runs every tick before `until`.
    pub fn run_lockstep(&mut self, until: Time) {
        for tick in self.next_tick()..Clock::CI.next_edge(until) {
            self.tick(tick);
        }
        self.now = self.now.max(until);
    }

    /// Runs only the ticks before `until` on which a timer runs out. No other changes anything.
    pub fn run_fast(&mut self, until: Time) {
        let end = Clock::CI.next_edge(until);
        loop {
            let tick = self.earliest_timer();
            if tick >= end {
                break;
            }
            self.tick(tick);
        }
        self.now = self.now.max(until);
    }

    /// When something next happens, or [`Time::NEVER`] if every request has been dealt with.
    pub fn next_event(&self) -> Time {
        Clock::CI.time(self.earliest_timer())
    }

    /// Plugs in a port, whose owner will use [`submit`](Self::submit) and the `take` calls.
    pub fn attach(&mut self, port: usize) {
        self.links[port].attached = true;
    }

    /// Queues a packet behind the port's earlier ones. Its time may lie in the future.
    pub fn submit(&mut self, port: usize, request: Request) {
        let tick = self.next_tick();
        self.links[port].enqueue(request, tick);
    }

    /// The oldest frame in the port's receive buffers. Taking it frees the buffer.
    pub fn take_received(&mut self, port: usize) -> Option<Received> {
        self.links[port].received.pop_front()
    }

    /// The same, but the buffer stays full until [`free_lent_buffer`](Self::free_lent_buffer).
    pub(crate) fn lend_received(&mut self, port: usize) -> Option<Received> {
        self.take_received(port).inspect(|_| self.links[port].lent_buffers += 1)
    }

    pub(crate) fn free_lent_buffer(&mut self, port: usize) {
        self.links[port].lent_buffers = self.links[port].lent_buffers.saturating_sub(1);
    }

    /// A port that may have something to take, since this last gave it.
    pub(crate) fn take_port_with_news(&mut self) -> Option<usize> {
        let port = (self.news != 0).then(|| self.news.trailing_zeros() as usize)?;
        self.news &= self.news - 1;
        Some(port)
    }

    /// Makes a link drop all that it holds, and then answer on the wire or not.
    pub(crate) fn reset_link(&mut self, port: usize, listens: bool) {
        let tick = self.next_tick();
        self.links[port].queue.clear();
        self.interrupt_link(port, tick);
        let link = &mut self.links[port];
        link.completions.clear();
        link.await_request(tick);
        link.attached = listens;
    }

    fn interrupt_link(&mut self, port: usize, tick: u64) {
        for path in &mut self.paths {
            path.disconnect(port as u8, tick, self.config.cable_delay());
        }
        self.links[port].reset_receiver();
        self.finish(port, Outcome::PortFailed, tick);
    }

    pub(crate) fn mark_paths(&mut self, port: usize, to: u8, good: [bool; 2]) {
        for path in PathId::BOTH {
            self.links[port].mark_path(to, path, good[path.index()]);
        }
    }

    /// Whether `to` is deaf to all that `from` begins to send from now on.
    pub(crate) fn set_cut(&mut self, from: usize, to: usize, is_cut: bool) {
        self.cuts[from] = self.cuts[from] & !(1 << to) | u16::from(is_cut) << to;
    }

    pub fn is_cut(&self, from: usize, to: usize) -> bool {
        self.cuts[from] >> to & 1 != 0
    }

    pub(crate) fn has_generator(&self, port: usize) -> bool {
        self.config.node.iter().any(|traffic| traffic.id as usize == port)
    }

    pub fn is_attached(&self, port: usize) -> bool {
        self.links[port].attached
    }

    pub fn port_signals(&self, port: usize) -> PortSignals {
        self.links[port].signals()
    }

    pub fn path_signals(&self, path: PathId) -> PathSignals {
        self.paths[path.index()].signals
    }

    /// The quiet slots that a port must still hear: 0 unless it is arbitrating.
    pub fn slots_left(&self, port: usize) -> u64 {
        let link = &self.links[port];
        match link.state {
            State::Counting => link.arbiter.slots_left(self.next_tick(), self.config.quiet_slot()),
            _ => link.signals().slots.into(),
        }
    }

    /// The oldest result of a request that had a tag.
    pub fn take_completion(&mut self, port: usize) -> Option<Completion> {
        self.links[port].completions.pop_front()
    }

    /// What the path status table of `port` says about reaching `to`.
    pub fn path_is_good(&self, port: usize, to: u8, path: PathId) -> bool {
        self.links[port].path_is_good(to, path)
    }

    /// Cuts or mends a path. A cut path carries nothing, so it sounds quiet to every port.
    pub fn set_path_failed(&mut self, path: PathId, failed: bool) {
        let tick = self.next_tick();
        self.paths[path.index()].set_failed(failed, tick);
    }

    /// Stops or restarts a port. A stopped port answers nothing and loses what it is asked to send.
    pub fn set_port_failed(&mut self, port: usize, failed: bool) {
        if self.links[port].failed == failed {
            return;
        }
        let tick = self.next_tick();
        self.links[port].failed = failed;
        if failed {
            self.interrupt_link(port, tick);
        }
        self.record_port(port, tick);
    }

    /// The use of a path from power-on until now.
    pub fn path_stats(&self, path: PathId) -> PathStats {
        self.paths[path.index()].stats(self.now)
    }

    /// The first tick that has not been run.
    fn next_tick(&self) -> u64 {
        Clock::CI.next_edge(self.now)
    }

    fn earliest_timer(&self) -> u64 {
        let paths = self.paths[0].timer.min(self.paths[1].timer);
        self.links.iter().fold(paths, |earliest, link| earliest.min(link.timer))
    }

    /// One tick. The links decide before they hear what starts on this tick, so two counts that
    /// run out together collide even on cables of no length.
    fn tick(&mut self, tick: u64) {
        for path in PathId::BOTH {
            if self.paths[path.index()].timer == tick {
                self.end_bursts(path, tick);
            }
        }
        for port in 0..PORTS {
            while self.links[port].timer == tick {
                self.timer_ran_out(port, tick);
            }
        }
        for path in PathId::BOTH {
            if self.paths[path.index()].timer == tick {
                self.begin_bursts(path, tick);
            }
            self.paths[path.index()].meter(tick);
        }
    }
}
