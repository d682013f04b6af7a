//! The nodes of a cluster on several host threads. The state is that of one thread.
//!
//! Each thread has some of the nodes, and moves them by the rule of [`crate::coupling`]. For that it
//! must know when the others next act, so each publishes a *promise*: none of its nodes acts before.
//! A promise rises freely. It falls only under the lock of the [`Exchange`], which has the hub and
//! its ends of the cables. A thread that must wait lets its CPUs run further on their guesses.

use std::cell::Cell;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::agenda::Agenda;
use crate::channel::{CROSSING, Cable, Outbound};
use crate::coupling::earliest_two;
use crate::hub::Hub;
use crate::node::Node;
use crate::scheduler::Run;
use crate::shares::Shares;
use crate::time::{Clock, Time};

/// A shorter run is not worth waking a thread for.
pub(crate) const SHORTEST_RUN: Time = Time::from_us(500);

/// How far a CPU runs at one go. The other threads see no progress meanwhile.
const STRIDE: Time = Time::from_us(600);

/// After so many looks in vain, a thread offers its core to the one that it waits for.
const PATIENCE: u32 = 2000;

thread_local! {
    /// They outlast a run, which may take less time than starting one. No other caller shares them,
    /// since a run needs all of its threads at once.
    static HELPERS: Cell<Option<(ThreadPool, Shares)>> = const { Cell::new(None) };
}

/// Alone in its cache line.
#[repr(align(128))]
struct Apart<T>(T);

struct Exchange<'a, 'hub> {
    hub: &'a mut Hub<'hub>,
    cables: Vec<Cable>,
}

struct Shared<'a, 'hub> {
    exchange: Apart<Mutex<Exchange<'a, 'hub>>>,
    /// Counts the changes to the exchange.
    version: Apart<AtomicU64>,
    promises: Vec<Apart<AtomicU64>>,
    /// One thread must do the rest of the run.
    is_given_up: Apart<AtomicBool>,
}

/// One thread's nodes, and what it last saw of the exchange.
struct Worker<'a, 'b, 'hub> {
    number: usize,
    shared: &'a Shared<'b, 'hub>,
    run: Run<'a>,
    until_stopped: bool,
    nodes: Vec<(usize, &'a mut Node, &'a mut Agenda)>,
    due: Vec<u64>,
    version: u64,
    hub_due: Time,
    /// The first arrival that another thread has yet to fetch.
    others_mail: Time,
}

/// Runs toward the goal, and leaves the parts at different times, for one thread to finish with.
pub(crate) fn run(
    nodes: &mut [Node],
    agendas: &mut [Agenda],
    hub: &mut Hub,
    run: Run,
    until_stopped: bool,
    threads: usize,
) {
    let kept = HELPERS.take().filter(|(_, shares)| shares.are_for(nodes.len(), threads));
    let made = || {
        let pool = ThreadPoolBuilder::new().num_threads(threads - 1).build().ok()?;
        Some((pool, Shares::even(nodes.len(), threads)))
    };
    let Some((helpers, mut shares)) = kept.or_else(made) else { return };
    let instructions = |node: &Node| node.cpus.iter().map(|cpu| cpu.instructions).sum::<u64>();
    let before: Vec<u64> = nodes.iter().map(instructions).collect();
    let cables = nodes.iter_mut().map(|node| std::mem::take(&mut node.channel.cable));
    let shared = Shared {
        exchange: Apart(Mutex::new(Exchange { hub, cables: cables.collect() })),
        version: Apart(AtomicU64::new(0)),
        promises: (0..threads).map(|_| Apart(AtomicU64::new(0))).collect(),
        is_given_up: Apart(AtomicBool::new(false)),
    };
    let mut hands: Vec<Vec<_>> = (0..threads).map(|_| Vec::new()).collect();
    for (number, (node, agenda)) in nodes.iter_mut().zip(agendas).enumerate() {
        hands[shares.owner(number)].push((number, node, agenda));
    }
    let mut busy = vec![Duration::ZERO; threads];
    helpers.in_place_scope(|scope| {
        for (number, (nodes, busy)) in hands.into_iter().zip(&mut busy).enumerate().rev() {
            let worker = Worker::new(number, &shared, run, until_stopped, nodes);
            if number == 0 { *busy = worker.work() } else { scope.spawn(|_| *busy = worker.work()) }
        }
    });
    // A node that has started afresh counts from zero again.
    let work = nodes.iter().zip(before).map(|(node, then)| instructions(node).saturating_sub(then));
    shares.note(work, &busy);
    HELPERS.set(Some((helpers, shares)));
    for (node, far) in nodes.iter_mut().zip(&mut shared.lock().cables) {
        let near = &mut node.channel.cable;
        near.inbound.append(&mut far.inbound);
        far.outbound.append(&mut near.outbound);
        std::mem::swap(&mut near.outbound, &mut far.outbound);
    }
}

/// Whether a cable carries word of a dual-ported drive. To move one takes both of its nodes.
pub(crate) fn speaks_of_drive(cable: &Cable) -> bool {
    cable.outbound.items().any(|word| matches!(word, Outbound::Drive { .. }))
}

impl<'a, 'hub> Shared<'a, 'hub> {
    /// It is held for less time than a sleep would take.
    fn lock(&self) -> MutexGuard<'_, Exchange<'a, 'hub>> {
        for _ in 0..PATIENCE {
            match self.exchange.0.try_lock() {
                Ok(exchange) => return exchange,
                Err(_) => std::hint::spin_loop(),
            }
        }
        self.exchange.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<'a, 'b, 'hub> Worker<'a, 'b, 'hub> {
    fn new(
        number: usize,
        shared: &'a Shared<'b, 'hub>,
        run: Run<'a>,
        until_stopped: bool,
        nodes: Vec<(usize, &'a mut Node, &'a mut Agenda)>,
    ) -> Self {
        let due = nodes.iter().map(|(_, node, agenda)| agenda.next_action(node).0).collect();
        let (version, hub_due, others_mail) = (0, Time::ZERO, Time::ZERO);
        Worker { number, shared, run, until_stopped, nodes, due, version, hub_due, others_mail }
    }

    /// Gives the host time that it took, less its waits.
    fn work(mut self) -> Duration {
        let (shared, goal, mut looks) = (self.shared, self.run.goal, 0u32);
        let (began, mut waited, mut last_look) = (Instant::now(), Duration::ZERO, None);
        self.call_at(&mut shared.lock(), false);
        self.give_up_if_stopped();
        while !shared.is_given_up.0.load(Relaxed) {
            let looked_in_vain = last_look.take();
            // In this order, a promise that has risen is never seen without what was posted before.
            let others = self.others_promise().min(self.others_mail);
            if shared.version.0.load(Acquire) != self.version {
                self.call_at(&mut shared.lock(), false);
                continue;
            }
            let (first, first_due, second_due) = earliest_two(&self.due);
            let (first_due, hub_due) = (Time(first_due), self.hub_due);
            let hub_limit = goal.min(first_due + Time::INSTANT).min(others.min(hub_due) + CROSSING);
            let safe = goal.min(hub_due.min(others + CROSSING) + CROSSING);
            if hub_due < hub_limit {
                self.run_hub(hub_limit);
            } else if first_due < safe {
                self.run_node(first, first_due, safe.min(Time(second_due) + CROSSING + CROSSING));
                self.give_up_if_stopped();
            } else if safe == goal {
                break;
            } else if !self.guess_further(first, looks as usize) {
                let now = *last_look.insert(Instant::now());
                waited += looked_in_vain.map_or(Duration::ZERO, |then| now - then);
                looks = looks.wrapping_add(1);
                if looks % PATIENCE == 0 { thread::yield_now() } else { std::hint::spin_loop() }
            }
        }
        began.elapsed().saturating_sub(waited)
    }

    /// When the last CPU stops the run ends, and only one thread can tell at what instant.
    fn give_up_if_stopped(&self) {
        if self.until_stopped && self.nodes.iter().all(|(_, node, _)| node.stopped_at().is_some()) {
            self.shared.is_given_up.0.store(true, Relaxed);
        }
    }

    fn others_promise(&self) -> Time {
        let others = self.shared.promises.iter().enumerate().filter(|it| it.0 != self.number);
        others.map(|(_, promise)| Time(promise.0.load(Acquire))).fold(Time::NEVER, Time::min)
    }

    fn promise(&self) {
        let first = self.due.iter().fold(Time::NEVER.0, |first, &due| first.min(due));
        self.shared.promises[self.number].0.store(first, Release);
    }

    /// Fetches what has come for its nodes, and looks at the rest.
    fn call_at(&mut self, exchange: &mut Exchange, mut has_changed: bool) {
        for ((number, node, _), due) in self.nodes.iter_mut().zip(&mut self.due) {
            let mail = &mut exchange.cables[*number].inbound;
            if mail.next_arrival() != Time::NEVER {
                (*due, has_changed) = (mail.next_arrival().0.min(*due), true);
                node.channel.cable.inbound.append(mail);
            }
        }
        let arrivals = exchange.cables.iter().map(|cable| cable.inbound.next_arrival());
        self.others_mail = arrivals.fold(Time::NEVER, Time::min);
        self.hub_due = exchange.hub.due(&exchange.cables);
        // Another thread that sees the new promise must see the new version too.
        self.version = self.shared.version.0.load(Relaxed) + u64::from(has_changed);
        if has_changed {
            self.shared.version.0.store(self.version, Release);
        }
        self.promise();
    }

    fn run_hub(&mut self, limit: Time) {
        let exchange = &mut *self.shared.lock();
        let is_as_seen = self.shared.version.0.load(Relaxed) == self.version;
        if is_as_seen {
            exchange.hub.run(&mut exchange.cables, limit, self.run.engine);
        }
        self.call_at(exchange, is_as_seen);
    }

    fn run_node(&mut self, place: usize, due: Time, safe: Time) {
        let (number, node, agenda) = &mut self.nodes[place];
        let run = Run { goal: self.run.goal.min(due + STRIDE), ..self.run };
        run.first_node(*number, node, agenda, due, safe, self.until_stopped);
        self.due[place] = agenda.next_action(node).0;
        let near = &mut node.channel.cable;
        if near.outbound.next_arrival() == Time::NEVER {
            self.promise();
        } else if speaks_of_drive(near) {
            self.shared.is_given_up.0.store(true, Relaxed);
        } else {
            let exchange = &mut *self.shared.lock();
            exchange.cables[*number].outbound.append(&mut near.outbound);
            self.call_at(exchange, true);
        }
    }

    /// Lets one CPU run on: of the node that is first if it can, or else of the next in turn.
    fn guess_further(&mut self, first: usize, turn: usize) -> bool {
        let (goal, stride) =
            (Clock::CPU.next_edge(self.run.goal), Clock::CPU.next_edge(STRIDE) / 3);
        [first, turn % self.nodes.len()].into_iter().any(|place| {
            let (_, node, agenda) = &mut self.nodes[place];
            let has_run = node.guess_further(agenda, stride, goal);
            if has_run {
                self.due[place] = agenda.next_action(node).0;
                self.promise();
            }
            has_run
        })
    }
}

/// The others must not wait for ever for a thread that has panicked.
impl Drop for Worker<'_, '_, '_> {
    fn drop(&mut self) {
        if thread::panicking() {
            self.shared.is_given_up.0.store(true, Relaxed);
        }
    }
}
