//! The Ethernet controller, which moves frames between two rings in memory and its station.
//!
//! It is of the kind of DEC's DEUNA and of the LANCE, on a Tandem channel. Its layouts and times are
//! ours. Like the CI port it takes *steps*, each of which takes effect whole at its end, and it
//! trusts nothing in memory.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::layout::{descriptor, flag, mode, setup};
use super::{Address, Filter, Frame, FromStation, Outcome, ToStation};
use crate::channel::{LATENCY, Status};
use crate::cpu::Cpu;
use crate::port::{CORRUPT, Hitch, Host, Setup, Step, WORD_TIME};
use crate::time::Time;

/// To read a descriptor or the setup block.
const DECODE_TIME: Time = LATENCY;
const GIVE_BACK_TIME: Time = Time::from_us(5);
/// The frames that it has room for, on their way out and on their way in.
const TRANSMIT_BUFFERS: usize = 2;
const RECEIVE_BUFFERS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Task {
    Start,
    Filter,
    /// Reads the next transmit descriptor.
    Look,
    Fetch {
        buffer: u16,
        bytes: u16,
    },
    GiveBack,
    Store,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Ring {
    pub address: u16,
    pub descriptors: u16,
    /// The descriptor that the controller will give back next.
    pub next: u16,
}

impl Ring {
    /// The address of the descriptor that lies so far beyond the next.
    pub fn descriptor(self, ahead: u16) -> u16 {
        self.address + (self.next + ahead) % self.descriptors * descriptor::WORDS
    }

    fn read(host: &mut Host, at: u16) -> Step<Ring> {
        let [address, descriptors] = host.read_words(host.setup.block, at)?;
        if !(1..=setup::MOST_DESCRIPTORS).contains(&descriptors) {
            return Err(CORRUPT);
        }
        host.own(address, 0, usize::from(descriptors * descriptor::WORDS))?;
        Ok(Ring { address, descriptors, next: 0 })
    }

    fn give_back(&mut self, host: &mut Host, flags: u16, result: u16) -> Step {
        let at = self.descriptor(0);
        self.next = (self.next + 1) % self.descriptors;
        host.write(at, descriptor::RESULT, &[result])?;
        host.write(at, descriptor::FLAGS, &[flags])
    }
}

/// Counts since power-on.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct AdapterStats {
    pub fetched: u64,
    pub stored: u64,
    /// Frames for which it had no descriptor.
    pub missed: u64,
    pub interrupts: u64,
}

/// All that the controller forgets when it stops.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Work {
    /// The step under way, and when it ends.
    step: Option<(Time, Task)>,
    transmit: Ring,
    receive: Ring,
    filter: Filter,
    is_polled: bool,
    must_filter: bool,
    /// The transmit ring may hold something.
    doorbell: bool,
    /// For each transmit descriptor in hand, its errors and collisions once they are known.
    sendings: VecDeque<Option<(u16, u8)>>,
    arrivals: VecDeque<Frame>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Adapter {
    pub stats: AdapterStats,
    number: u8,
    status: Status,
    /// Only its page table and its block have a meaning here.
    setup: Setup,
    work: Box<Work>,
    /// Until the station has answered every reset, what it says is about an earlier life.
    unanswered_resets: u32,
    /// It has stopped by a fault, and has yet to say so.
    complains_at: Option<Time>,
    /// The channel puts these on the cable at the instant when they are made.
    pub(crate) for_station: Vec<ToStation>,
}

impl Adapter {
    pub(crate) fn new(number: u8) -> Adapter {
        let (stats, setup, work, for_station) = Default::default();
        let (status, unanswered_resets, complains_at) = (Status::empty(), 0, None);
        Adapter { stats, number, status, setup, work, unanswered_resets, complains_at, for_station }
    }

    pub fn status(&self) -> Status {
        self.status
    }

    pub fn is_running(&self) -> bool {
        self.status.contains(Status::RUNNING)
    }

    /// Its address space, its filter, and its transmit and receive rings, once it has read them.
    pub fn setup(&self) -> Option<(Setup, &Filter, [Ring; 2])> {
        let Work { transmit, receive, filter, .. } = &*self.work;
        (receive.descriptors > 0).then_some((self.setup, filter, [*transmit, *receive]))
    }

    /// Whether nothing can come from its station before it has next spoken to that.
    pub(crate) fn is_deaf(&self) -> bool {
        !self.is_running() && self.unanswered_resets == 0
    }

    pub(crate) fn start(&mut self, now: Time, page_table: u32, block: u16) {
        self.reset();
        if !self.status.contains(Status::PORT_FAILED) {
            self.setup = Setup { page_table, block, ..Setup::default() };
            self.status = Status::RUNNING;
            self.work.step = Some((now + DECODE_TIME, Task::Start));
        }
    }

    pub(crate) fn reset(&mut self) {
        self.stop(self.status & Status::PORT_FAILED);
    }

    fn stop(&mut self, status: Status) {
        if self.is_running() {
            *self.work = Work::default();
            self.for_station.push(ToStation::Reset);
            self.unanswered_resets += 1;
        }
        (self.status, self.complains_at) = (status, None);
    }

    /// One that has failed cannot be started until it is repaired.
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
        self.work.doorbell |= self.is_running();
        self.begin_step(now);
    }

    pub(crate) fn refilter(&mut self, now: Time) {
        self.work.must_filter |= self.is_running();
        self.begin_step(now);
    }

    pub(crate) fn hear(&mut self, now: Time, news: FromStation) {
        let is_stale = self.unanswered_resets > 0 || !self.is_running();
        let Work { sendings, arrivals, .. } = &mut *self.work;
        match news {
            FromStation::WasReset => self.unanswered_resets -= 1,
            _ if is_stale => {}
            FromStation::Sent { outcome, collisions } => {
                let errors = match outcome {
                    Outcome::Sent => 0,
                    Outcome::TooManyCollisions => flag::ERROR | flag::TOO_MANY_COLLISIONS,
                    Outcome::NoCarrier => flag::ERROR | flag::NO_CARRIER,
                };
                if let Some(first) = sendings.iter_mut().find(|it| it.is_none()) {
                    *first = Some((errors, collisions));
                }
            }
            FromStation::Arrived(_) if arrivals.len() == RECEIVE_BUFFERS => self.stats.missed += 1,
            FromStation::Arrived(frame) => arrivals.push_back(frame),
        }
        self.begin_step(now);
    }

    /// If it is free, begins the most urgent step. The wire is slower than the channel, so
    /// receiving cannot starve sending.
    fn begin_step(&mut self, now: Time) {
        let work = &mut *self.work;
        let room = TRANSMIT_BUFFERS.min(work.transmit.descriptors.into());
        let (time, task) = if work.step.is_some() {
            return;
        } else if work.must_filter {
            (DECODE_TIME, Task::Filter)
        } else if let Some(frame) = work.arrivals.front() {
            (DECODE_TIME + channel_time(frame.bytes().len()), Task::Store)
        } else if let Some(Some(_)) = work.sendings.front() {
            (GIVE_BACK_TIME, Task::GiveBack)
        } else if work.doorbell && work.sendings.len() < room {
            (DECODE_TIME, Task::Look)
        } else {
            return;
        };
        work.step = Some((now + time, task));
    }

    #[inline]
    pub(crate) fn next_event(&self) -> Time {
        let step = self.work.step.map_or(Time::NEVER, |step| step.0);
        step.min(self.complains_at.unwrap_or(Time::NEVER))
    }

    /// Does what is due at `now`, and says whether the controller interrupts.
    pub(crate) fn act(&mut self, now: Time, cpu: &mut Cpu) -> bool {
        let mut interrupts = self.complains_at.take_if(|time| *time <= now).is_some();
        if let Some((_, task)) = self.work.step.take_if(|step| step.0 <= now) {
            let mut host = Host { cpu, now, setup: self.setup, must_interrupt: false };
            if let Err(Hitch::Fatal(status)) = self.end_step(task, &mut host) {
                log::debug!("{now}: Ethernet controller {} stops: {status:?}", self.number);
                self.stop(status);
                interrupts = true;
            }
            interrupts |= host.must_interrupt && !self.work.is_polled;
            self.begin_step(now);
        }
        self.stats.interrupts += u64::from(interrupts);
        interrupts
    }

    fn end_step(&mut self, task: Task, host: &mut Host) -> Step {
        match task {
            _ if !host.cpu.is_alive() => Err(Hitch::Fatal(Status::MEMORY_ERROR)),
            Task::Start => self.read_setup(host),
            Task::Filter => self.read_filter(host),
            Task::Look => self.look(host),
            Task::Fetch { buffer, bytes } => self.fetch(host, buffer, bytes.into()),
            Task::GiveBack => self.give_back(host),
            Task::Store => self.store(host),
        }
    }

    fn read_setup(&mut self, host: &mut Host) -> Step {
        let at = host.own(self.setup.block, setup::HARDWARE_ADDRESS, 3)?;
        host.write_bytes(at, &Address::of_station(self.number).0)?;
        self.work.transmit = Ring::read(host, setup::TRANSMIT_RING)?;
        self.work.receive = Ring::read(host, setup::RECEIVE_RING)?;
        self.read_filter(host)
    }

    fn read_filter(&mut self, host: &mut Host) -> Step {
        let block = self.setup.block;
        let (mode_bits, [list, count]) =
            (host.read(block, setup::MODE)?, host.read_words(block, setup::MULTICASTS)?);
        if count > setup::MOST_MULTICASTS {
            return Err(CORRUPT);
        }
        let own = read_address(host, block, setup::STATION_ADDRESS)?;
        let multicasts = (0..count).map(|index| read_address(host, list, 3 * index));
        let filter = Filter {
            own: if own == Address::default() { Address::of_station(self.number) } else { own },
            multicasts: multicasts.collect::<Step<_>>()?,
            takes_all_multicasts: mode_bits & mode::TAKES_ALL_MULTICASTS != 0,
            takes_all: mode_bits & mode::TAKES_ALL != 0,
        };
        self.for_station.push(ToStation::Listen(filter.clone()));
        let work = &mut *self.work;
        (work.filter, work.must_filter) = (filter, false);
        work.is_polled = mode_bits & mode::POLLED != 0;
        Ok(())
    }

    fn look(&mut self, host: &mut Host) -> Step {
        let work = &mut *self.work;
        let at = work.transmit.descriptor(work.sendings.len() as u16);
        let [flags, buffer, bytes] = host.read_words(at, descriptor::FLAGS)?;
        if flags & flag::OWNED == 0 {
            work.doorbell = false;
        } else if (Frame::HEADER_BYTES..=Frame::MOST_BYTES).contains(&bytes.into()) {
            work.step =
                Some((host.now + channel_time(bytes.into()), Task::Fetch { buffer, bytes }));
        } else {
            work.sendings.push_back(Some((flag::ERROR | flag::BAD_LENGTH, 0)));
        }
        Ok(())
    }

    fn fetch(&mut self, host: &mut Host, buffer: u16, bytes: usize) -> Step {
        let bytes = host.read_bytes(host.own(buffer, 0, bytes.div_ceil(2))?, bytes)?;
        self.for_station.push(ToStation::Send(Frame::seal(bytes, self.work.filter.own)));
        self.work.sendings.push_back(None);
        self.stats.fetched += 1;
        Ok(())
    }

    fn give_back(&mut self, host: &mut Host) -> Step {
        let work = &mut *self.work;
        let Some((errors, collisions)) = work.sendings.pop_front().flatten() else { return Ok(()) };
        let kept = host.read(work.transmit.descriptor(0), descriptor::FLAGS)? & flag::INTERRUPT;
        host.must_interrupt = kept != 0;
        work.transmit.give_back(host, kept | errors, collisions.into())
    }

    fn store(&mut self, host: &mut Host) -> Step {
        let Some(frame) = self.work.arrivals.pop_front() else { return Ok(()) };
        let ring = &mut self.work.receive;
        let [flags, buffer, room] = host.read_words(ring.descriptor(0), descriptor::FLAGS)?;
        if flags & flag::OWNED == 0 {
            self.stats.missed += 1;
            let missed = host.read(self.setup.block, setup::MISSED)?;
            return host.write(self.setup.block, setup::MISSED, &[missed.wrapping_add(1)]);
        }
        let (bytes, rest) = frame.bytes().split_at(frame.bytes().len().min(room.into()));
        host.write_bytes(host.own(buffer, 0, bytes.len().div_ceil(2))?, bytes)?;
        self.stats.stored += 1;
        host.must_interrupt = true;
        let errors = if rest.is_empty() { 0 } else { flag::ERROR | flag::CUT_SHORT };
        ring.give_back(host, errors, bytes.len() as u16)
    }
}

fn read_address(host: &mut Host, base: u16, offset: u16) -> Step<Address> {
    let words: [u16; 3] = host.read_words(base, offset)?;
    Ok(Address(std::array::from_fn(|at| words[at / 2].to_be_bytes()[at % 2])))
}

fn channel_time(bytes: usize) -> Time {
    Time(WORD_TIME.0 * bytes.div_ceil(2) as u64)
}
