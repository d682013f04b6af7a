//! The CI port: the controller that moves datagrams, messages and blocks between nodes.
//!
//! The real port was a microprogrammed processor. It took commands from four queues in its host's
//! memory, kept a virtual circuit with each other port, and copied named buffers by itself
//! (Kronenberg, Levy, Strecker and Merewood, "The VAXcluster Concept", 1987). This one has the same
//! architecture, on a Tandem channel. Its times are ours.
//!
//! Its microcode takes *steps*, by turns for sending and for receiving. A step takes effect whole
//! at its end. The link layer is [`crate::ci`], which the port reaches only through its node's
//! cable.

pub mod layout;

mod host;
mod receive;
mod send;
mod transfer;

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::channel::{LATENCY, Status};
use crate::ci::{Frame, Outcome, PORTS, PathId};
use crate::cpu::Cpu;
use crate::time::Time;
use layout::{Circuit, PRIORITIES};
use send::{Job, Sending, Stage};
use transfer::Transfer;

pub(crate) use host::{CORRUPT, Hitch, Host, Step};
pub use host::{Setup, Text};

/// To find the next command and decode it, or to check a packet that has come and queue it.
const DECODE_TIME: Time = Time::from_us(10);
/// To put a command back on a queue, or to try an interlock again.
const QUEUE_TIME: Time = Time::from_us(5);
/// The channel moved 4 MB/s (Katzman 1978).
pub(crate) const WORD_TIME: Time = Time::from_ns(500);
const SANITY_UNIT: Time = Time::from_ms(10);
const _: () = assert!(DECODE_TIME.0 >= LATENCY.0);

/// What a port asks of its link.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum ToLink {
    /// Drop everything, and then answer on the wire or not.
    Reset {
        listens: bool,
    },
    Send(Frame, Option<PathId>),
    FreeBuffer,
    MarkPaths {
        to: u8,
        good: [bool; 2],
    },
}

/// What a link tells its port.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum FromLink {
    WasReset,
    /// The last outcome on each path that was tried.
    Sent([Option<Outcome>; 2]),
    /// It holds a receive buffer until the port frees it.
    Arrived(Frame, PathId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Task {
    Start,
    Send,
    Receive,
}

/// Counts since power-on. A packet counts once, however often it was tried.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct PortStats {
    pub sent: u64,
    pub undelivered: u64,
    pub received: u64,
    pub duplicates: u64,
    /// Sequenced packets on a closed circuit, and datagrams that found no entry or were inhibited.
    pub discarded: u64,
    /// Messages that found the message free queue empty.
    pub starved: u64,
    pub interrupts: u64,
}

/// What a port has in hand for one other port.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Peer {
    circuit: Circuit,
    /// The status of the data that is arriving, sent and returned, at each priority.
    refusals: [[u8; PRIORITIES]; 2],
}

/// All that a port forgets when it stops.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Work {
    /// The step under way, and when it ends.
    step: Option<(Time, Task)>,
    sanity_deadline: Option<Time>,
    /// A command queue may hold something.
    doorbell: bool,
    stage: Stage,
    /// The SNDDAT at the head of each command queue.
    sendings: [Option<Sending>; PRIORITIES],
    /// The data that other ports have asked for, by priority.
    returns: [VecDeque<Transfer>; PRIORITIES],
    /// Whether returned data goes before commands of the same priority, next time.
    returns_first: bool,
    /// IDs and confirmations.
    replies: VecDeque<Job>,
    arrivals: VecDeque<(Frame, PathId)>,
    peers: [Peer; PORTS],
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Port {
    pub stats: PortStats,
    number: u8,
    status: Status,
    setup: Setup,
    work: Box<Work>,
    /// Until the link has answered every reset, what it says is about an earlier life.
    unanswered_resets: u32,
    /// It has stopped by a fault, and has yet to say so.
    complains_at: Option<Time>,
    /// The channel puts these on the cable at the instant when they are made.
    pub(crate) for_link: Vec<ToLink>,
}

impl Port {
    pub(crate) fn new(number: u8) -> Port {
        Port {
            stats: PortStats::default(),
            number,
            status: Status::empty(),
            setup: Setup::default(),
            work: Box::default(),
            unanswered_resets: 0,
            complains_at: None,
            for_link: Vec::new(),
        }
    }

    pub fn status(&self) -> Status {
        self.status
    }

    pub fn is_running(&self) -> bool {
        self.status.contains(Status::RUNNING)
    }

    /// Where its queues are, or were when it stopped. None until it has first been started.
    pub fn setup(&self) -> Option<Setup> {
        (self.setup.message_words > 0).then_some(self.setup)
    }

    pub fn circuits(&self) -> impl Iterator<Item = Circuit> {
        self.work.peers.iter().map(|peer| peer.circuit)
    }

    /// Whether nothing can come from its link before the port has next spoken to it.
    pub(crate) fn is_deaf(&self) -> bool {
        !self.is_running() && self.unanswered_resets == 0
    }

    pub(crate) fn start(&mut self, now: Time, page_table: u32, block: u16) {
        self.reset();
        if !self.status.contains(Status::PORT_FAILED) {
            self.setup = Setup { page_table, block, ..Setup::default() };
            self.status = Status::RUNNING;
            self.work.step = Some((now + DECODE_TIME, Task::Start));
            self.reset_link(true);
        }
    }

    pub(crate) fn reset(&mut self) {
        self.stop(self.status & Status::PORT_FAILED);
    }

    fn stop(&mut self, status: Status) {
        if self.is_running() {
            *self.work = Work::default();
            self.reset_link(false);
        }
        (self.status, self.complains_at) = (status, None);
    }

    fn reset_link(&mut self, listens: bool) {
        self.for_link.push(ToLink::Reset { listens });
        self.unanswered_resets += 1;
    }

    /// A port that has failed cannot be started until it is repaired.
    pub(crate) fn set_failed(&mut self, now: Time, failed: bool) {
        if !failed {
            self.status -= Status::PORT_FAILED;
        } else if !self.status.contains(Status::PORT_FAILED) {
            let was_running = self.is_running();
            self.stop(Status::PORT_FAILED);
            self.complains_at = was_running.then_some(now + LATENCY);
        }
    }

    pub(crate) fn ring(&mut self, now: Time) {
        if self.is_running() {
            self.work.doorbell = true;
            self.feed_sanity_timer(now);
            self.begin_step(now, Task::Send);
        }
    }

    fn feed_sanity_timer(&mut self, now: Time) {
        let span = Time(SANITY_UNIT.0 * u64::from(self.setup.sanity_time));
        self.work.sanity_deadline = (span > Time::ZERO).then_some(now + span);
    }

    pub(crate) fn hear(&mut self, now: Time, news: FromLink) {
        match news {
            FromLink::WasReset => self.unanswered_resets -= 1,
            _ if self.unanswered_resets > 0 || !self.is_running() => {}
            FromLink::Sent(by_path) => self.link_has_sent(by_path),
            FromLink::Arrived(frame, path) => self.work.arrivals.push_back((frame, path)),
        }
        self.begin_step(now, Task::Send);
    }

    /// If the microcode is free, begins a step: of the favoured task, if that has one to take.
    fn begin_step(&mut self, now: Time, favoured: Task) {
        if self.work.step.is_none() {
            let send = self.sending_time().map(|time| (now + time, Task::Send));
            let receive = self.receiving_time().map(|time| (now + time, Task::Receive));
            self.work.step =
                if favoured == Task::Send { send.or(receive) } else { receive.or(send) };
        }
    }

    #[inline]
    pub(crate) fn next_event(&self) -> Time {
        let or_never = |time: Option<Time>| time.unwrap_or(Time::NEVER);
        let step = or_never(self.work.step.map(|step| step.0));
        step.min(or_never(self.work.sanity_deadline)).min(or_never(self.complains_at))
    }

    /// Does what is due at `now`, and says whether the port interrupts.
    pub(crate) fn act(&mut self, now: Time, cpu: &mut Cpu) -> bool {
        let mut host = Host { cpu, now, setup: self.setup, must_interrupt: false };
        host.must_interrupt = self.complains_at.take_if(|time| *time <= now).is_some();
        if let Err(Hitch::Fatal(status)) = self.end_step(now, &mut host) {
            log::debug!("{now}: port {} stops: {status:?}", self.number);
            self.stats.starved += u64::from(status == Status::NO_MESSAGE_ENTRY);
            self.stop(status);
            host.must_interrupt = true;
        }
        self.stats.interrupts += u64::from(host.must_interrupt);
        host.must_interrupt
    }

    fn end_step(&mut self, now: Time, host: &mut Host) -> Step {
        if self.work.sanity_deadline.is_some_and(|deadline| deadline <= now) {
            return Err(Hitch::Fatal(Status::SANITY_TIMER));
        }
        let Some((_, task)) = self.work.step.take_if(|step| step.0 <= now) else { return Ok(()) };
        let outcome = match task {
            _ if !host.cpu.is_alive() => Err(Hitch::Fatal(Status::MEMORY_ERROR)),
            Task::Start => host.read_parameters().map(|setup| {
                self.setup = setup;
                self.feed_sanity_timer(now);
            }),
            Task::Send => self.send_step(host),
            Task::Receive => self.receive_step(host),
        };
        match outcome {
            Err(Hitch::Interlocked) => self.work.step = Some((now + QUEUE_TIME, task)),
            _ => self.begin_step(now, if task == Task::Send { Task::Receive } else { Task::Send }),
        }
        outcome
    }

    fn circuit(&mut self, port: u8) -> &mut Circuit {
        &mut self.work.peers[usize::from(port)].circuit
    }
}

/// The time to move a packet's text or data over the channel.
fn channel_time(frame: &Frame) -> Time {
    use layout::opcode::{RETURN_DATA, SEND_DATA};
    let is_data = matches!(frame.opcode, SEND_DATA | RETURN_DATA);
    let bytes = frame.body.len().saturating_sub(if is_data { transfer::ORDER_BYTES } else { 0 });
    Time(WORD_TIME.0 * bytes.div_ceil(2) as u64)
}
