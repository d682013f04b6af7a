//! What the workers did, as spans of time.
//!
//! A worker records a grant after it has happened, and a release before it does. So a [`Hold`] is a
//! span in which it certainly believed that it held the lock, and a [`Request`] covers the whole of
//! the time for which it may have waited.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::RangeInclusive;

use t16_emu::{CpuId, Time};

use crate::locks::{Mode, Status};

pub type WorkerId = u16;
pub type Resource = u16;

/// What a worker writes in a value block. No two writes are alike, and a new resource has zeros.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stamp {
    pub worker: WorkerId,
    pub count: u16,
}

/// A record of guest-os/programs/lockload.tal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    Alive,
    /// It is about to ask for a lock or a conversion.
    Asking {
        resource: Resource,
        mode: Mode,
        no_queue: bool,
        write: Option<Stamp>,
    },
    Returned(Status),
    Cancelling,
    Completed {
        status: Status,
        read: Option<Stamp>,
    },
    Releasing {
        resource: Resource,
        write: Option<Stamp>,
    },
    Blocking(Resource),
    /// It keeps its locks until it is told that one is in another's way.
    Camping,
    /// It is about to stop, with whatever it holds.
    Leaving,
}

#[derive(Clone, Debug)]
pub struct Hold {
    pub worker: WorkerId,
    pub resource: Resource,
    pub mode: Mode,
    pub from: Time,
    pub to: Time,
}

#[derive(Clone, Debug)]
pub struct Request {
    pub worker: WorkerId,
    pub resource: Resource,
    pub mode: Mode,
    pub no_queue: bool,
    pub cancelled: bool,
    /// All that its worker held meanwhile.
    pub holding: BTreeMap<Resource, Mode>,
    pub asked: Time,
    /// By then it had its place in a queue.
    pub accepted: Option<Time>,
    pub ended: Option<(Time, Status)>,
    pub read: Option<Stamp>,
}

#[derive(Clone, Debug)]
pub struct Write {
    pub resource: Resource,
    pub stamp: Stamp,
    pub began: Time,
}

#[derive(Clone, Debug, Default)]
pub struct Worker {
    pub cpu: CpuId,
    pub last_step: Option<Step>,
    last_heard: Time,
    /// By when the lock manager knew that it had gone.
    pub gone: Option<Time>,
    modes: BTreeMap<Resource, Mode>,
    /// Places in [`Ledger::holds`] and [`Ledger::requests`].
    holds: BTreeMap<Resource, usize>,
    pub request: Option<usize>,
}

#[derive(Default)]
pub struct Ledger {
    pub workers: BTreeMap<WorkerId, Worker>,
    /// Each list is in order of beginning.
    pub holds: Vec<Hold>,
    pub requests: Vec<Request>,
    pub writes: Vec<Write>,
    /// When a lock database may have been rebuilt, or a worker's locks taken from it.
    pub upsets: Vec<RangeInclusive<Time>>,
}

impl Request {
    pub fn converts_from(&self) -> Option<Mode> {
        self.holding.get(&self.resource).copied()
    }

    pub fn granted(&self) -> Option<Time> {
        self.ended.filter(|(_, status)| status.is_grant()).map(|(time, _)| time)
    }
}

impl Ledger {
    pub fn hire(&mut self, cpu: CpuId) -> WorkerId {
        let id = self.workers.len() as WorkerId + 1;
        self.workers.insert(id, Worker { cpu, ..Worker::default() });
        id
    }

    /// Its locks may outlive it for a while.
    pub fn bury(&mut self, id: WorkerId, time: Time, afterlife: Time) {
        let worker = self.workers.entry(id).or_default();
        worker.gone = Some(time + afterlife);
        self.upsets.extend(worker.last_step.map(|_| worker.last_heard..=time + afterlife));
    }

    pub fn name(&self, id: WorkerId) -> String {
        format!("worker {id} in CPU {}", self.workers[&id].cpu)
    }

    pub fn describe(&self, request: &Request) -> String {
        let Request { resource, mode, asked, worker, .. } = request;
        let what = match request.converts_from() {
            Some(held) => format!("conversion from {held} to {mode}"),
            None => format!("request for {mode}"),
        };
        format!("the {what} on resource {resource} that {} made at {asked}", self.name(*worker))
    }

    /// An error is an answer that the lock manager should never give.
    pub fn enter(&mut self, time: Time, id: WorkerId, step: Step) -> Result<(), String> {
        let worker = self.workers.entry(id).or_default();
        worker.last_heard = time;
        worker.holds.values().for_each(|&hold| self.holds[hold].to = time);
        if !matches!(step, Step::Alive | Step::Blocking(_)) || worker.last_step.is_none() {
            worker.last_step = Some(step);
        }
        match (step, worker.request) {
            (Step::Asking { resource, mode, no_queue, write }, _) => {
                self.ask(time, id, resource, mode, no_queue);
                self.writes.extend(write.map(|stamp| Write { resource, stamp, began: time }));
            }
            (Step::Releasing { resource, write }, _) => {
                worker.modes.remove(&resource);
                worker.holds.remove(&resource);
                self.writes.extend(write.map(|stamp| Write { resource, stamp, began: time }));
            }
            (Step::Returned(Status::NORMAL), Some(at)) => self.requests[at].accepted = Some(time),
            (Step::Returned(Status::NORMAL), None) => {}
            (Step::Returned(status), Some(at)) => return self.end(time, at, status, None),
            (Step::Completed { status, read }, Some(at)) => {
                return self.end(time, at, status, read);
            }
            (Step::Returned(status) | Step::Completed { status, .. }, None) => {
                return Err(format!("{} got {status}, with no request outstanding", self.name(id)));
            }
            (Step::Cancelling, Some(at)) => self.requests[at].cancelled = true,
            _ => {}
        }
        Ok(())
    }

    fn ask(&mut self, time: Time, id: WorkerId, resource: Resource, mode: Mode, no_queue: bool) {
        let worker = self.workers.entry(id).or_default();
        worker.request = Some(self.requests.len());
        let request = Request {
            worker: id,
            resource,
            mode,
            no_queue,
            cancelled: false,
            holding: worker.modes.clone(),
            asked: time,
            accepted: None,
            ended: None,
            read: None,
        };
        // Until it hears, it is sure only of what the two modes have in common.
        match request.converts_from().map(|held| (held.min(mode), held.max(mode))) {
            Some((Mode::CW, Mode::PR)) => self.hold(time, id, resource, Mode::CR),
            Some((weaker, _)) => self.hold(time, id, resource, weaker),
            None => {}
        }
        self.requests.push(request);
    }

    fn end(
        &mut self,
        time: Time,
        at: usize,
        status: Status,
        read: Option<Stamp>,
    ) -> Result<(), String> {
        let request = &mut self.requests[at];
        (request.ended, request.read) = (Some((time, status)), read);
        let (id, resource, held) = (request.worker, request.resource, request.converts_from());
        let mode = if status.is_grant() { Some(request.mode) } else { held };
        let is_possible = match status {
            Status::NOTQUEUED => request.no_queue,
            Status::CANCEL => request.cancelled && held.is_some(),
            Status::ABORT => request.cancelled && held.is_none(),
            _ => status.is_grant() || status == Status::DEADLOCK,
        };
        let worker = self.workers.entry(id).or_default();
        worker.request = None;
        if let Some(mode) = mode {
            worker.modes.insert(resource, mode);
            self.hold(time, id, resource, mode);
        }
        let impossible = || format!("{} ended with {status}", self.describe(&self.requests[at]));
        is_possible.then_some(()).ok_or_else(impossible)
    }

    fn hold(&mut self, time: Time, worker: WorkerId, resource: Resource, mode: Mode) {
        self.workers.entry(worker).or_default().holds.insert(resource, self.holds.len());
        self.holds.push(Hold { worker, resource, mode, from: time, to: time });
    }
}

impl fmt::Display for Stamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Stamp { worker: 0, count: 0 } => f.write_str("zeros"),
            Stamp { worker, count } => write!(f, "value {worker}/{count}"),
        }
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let with = |verb, stamp: Option<Stamp>| {
            stamp.map_or(String::new(), |stamp| format!(", {verb} {stamp}"))
        };
        match *self {
            Step::Alive => f.write_str("is alive"),
            Step::Asking { resource, mode, no_queue, write } => {
                let at_once = if no_queue { " at once" } else { "" };
                write!(
                    f,
                    "asks for {mode} on resource {resource}{at_once}{}",
                    with("writing", write)
                )
            }
            Step::Returned(status) => write!(f, "returns with {status}"),
            Step::Cancelling => f.write_str("cancels"),
            Step::Completed { status, read } => {
                write!(f, "completes with {status}{}", with("reading", read))
            }
            Step::Releasing { resource, write } => {
                write!(f, "releases resource {resource}{}", with("writing", write))
            }
            Step::Blocking(resource) => write!(f, "hears that it blocks resource {resource}"),
            Step::Camping => f.write_str("waits for a blocking AST"),
            Step::Leaving => f.write_str("stops"),
        }
    }
}
