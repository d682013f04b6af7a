//! Where a word came from: its last writer and, if that only moved it, the one before.

use std::ops::Range;

use t16_emu::channel::{Controller, Device};
use t16_emu::cpu::{Deed, Observer};
use t16_emu::dynabus::{BusId, DATA_WORDS, Event, Fate, PACKET_WORDS, Packet};
use t16_emu::memory::{Touch, Watched};
use t16_emu::port::Text;
use t16_emu::{Clock, Cpu, CpuId, Machine, Time};
use t16_isa::system::{BUS_RECEIVE_TABLE, PACKET_BUFFERS};
use t16_isa::{Op, Space};

use crate::guardian::Process;
use crate::history::{Entry, History, Impatience, Input, Interrupted, Survey, Windows};
use crate::inspect::{Address, View};
use crate::probes::{Eye, Probes};
use crate::stops::cycle_before;
use crate::views::hardware::{agent, ci_packet};
use crate::views::{code, data};

/// A value that goes round and round would otherwise be followed for as long as the run is.
const MOST_HOPS: usize = 24;
/// The route and the sequence number come before a packet's data.
const PACKET_HEADER_WORDS: u32 = 2;

/// One thing that happened to the word on its way.
pub struct Hop {
    /// The last cycle before it.
    pub time: Time,
    pub cpu: CpuId,
    pub text: String,
}

/// Some physical words of a CPU, as they were at an instant.
#[derive(Clone)]
pub struct Quarry {
    pub cpu: CpuId,
    pub words: Vec<Range<u32>>,
    pub at: Time,
}

impl Quarry {
    fn word(cpu: CpuId, address: u32, at: Time) -> Quarry {
        Quarry { cpu, words: vec![address..address + 1; 1], at }
    }
}

#[derive(Clone)]
struct Sighting {
    cpu: CpuId,
    time: Time,
    deed: Deed,
    touches: Vec<Touch>,
}

/// Keeps the last deed of some kind, and the last time that its CPU was started afresh.
struct Witness<F> {
    cpu: CpuId,
    watched: Watched,
    is_wanted: F,
    last: Option<Sighting>,
    was_stopped: bool,
    restarted: Option<Time>,
}

trait Filter: Fn(Time, Deed, &[Touch]) -> bool + Copy + Send + Sync + 'static {}
impl<F: Fn(Time, Deed, &[Touch]) -> bool + Copy + Send + Sync + 'static> Filter for F {}

impl<F: Filter> Observer for Witness<F> {
    fn acted(&mut self, cpu: &Cpu, time: Time, deed: Deed, touches: &[Touch]) {
        self.was_stopped = cpu.is_stopped();
        self.restarted = self.restarted.max((deed == Deed::Restart).then_some(time));
        if (self.is_wanted)(time, deed, touches) {
            self.last = Some(Sighting { cpu: self.cpu, time, deed, touches: touches.to_vec() });
        }
    }
}

impl<F: Filter> Eye for Witness<F> {
    fn watched(&self) -> Watched {
        self.watched.clone()
    }

    fn opens(&mut self, cpu: &Cpu, now: Time) {
        if std::mem::replace(&mut self.was_stopped, cpu.is_stopped()) && !cpu.is_stopped() {
            self.restarted = Some(now);
        }
    }
}

fn witnesses<F: Filter>(cpus: &[CpuId], watched: &Watched, is_wanted: F) -> Probes<Witness<F>> {
    let witness = |&cpu| {
        let watched = watched.clone();
        (cpu, Witness { cpu, watched, is_wanted, last: None, was_stopped: false, restarted: None })
    };
    cpus.iter().map(witness).collect()
}

/// Keeps the last packet that a bus gave to one CPU.
struct Deliveries {
    to: CpuId,
    bus: BusId,
    last: Option<Event>,
}

impl Survey for Deliveries {
    fn prepare(&mut self, machine: &mut Machine) {
        machine.nodes[self.to.node].buses[self.bus as usize].events.enable();
    }

    fn gather(&mut self, machine: &mut Machine) -> bool {
        let is_wanted = |event: &Event| {
            matches!(*event, Event::Sent { receiver, fate, .. }
                if usize::from(receiver) == self.to.cpu && fate != Fate::Lost)
        };
        let events = machine.nodes[self.to.node].buses[self.bus as usize].events.take();
        self.last = events.rev().find(is_wanted).or(self.last);
        false
    }
}

enum Writer {
    Deed(Sighting),
    Host(Time),
    Restart(Time),
}

impl Writer {
    /// At one instant, the host's inputs come before the machine's deeds.
    fn rank(&self) -> (Time, u8) {
        match self {
            Writer::Restart(time) => (*time, 0),
            Writer::Host(time) => (*time, 1),
            Writer::Deed(sighting) => (sighting.time, 2),
        }
    }
}

/// Follows a word back through the history.
pub struct Inquiry<'a> {
    history: &'a mut History,
    impatient: Impatience<'a>,
    pub hops: Vec<Hop>,
    /// Why the trail ends where it does, unless the last hop says so.
    pub ending: Option<String>,
}

type Lead = Result<Option<Quarry>, Interrupted>;

impl<'a> Inquiry<'a> {
    pub fn into(
        quarry: Quarry,
        history: &'a mut History,
        impatient: Impatience<'a>,
    ) -> Result<Inquiry<'a>, Interrupted> {
        let mut inquiry = Inquiry { history, impatient, hops: Vec::new(), ending: None };
        let mut lead = Some(quarry);
        while let Some(quarry) = lead.take_if(|_| inquiry.hops.len() < MOST_HOPS) {
            lead = inquiry.follow(&quarry)?;
        }
        if lead.is_some() {
            inquiry.ending = Some("the trail goes on; `visit` its end, and ask again there".into());
        }
        Ok(inquiry)
    }

    fn note(&mut self, time: Time, cpu: CpuId, text: String) {
        self.hops.push(Hop {
            time: cycle_before(time).max(self.history.origin().now()),
            cpu,
            text,
        });
    }

    fn lose(&mut self, what: &str) -> Lead {
        self.ending =
            Some(format!("{what} since the history begins, at {}", self.history.origin().now()));
        Ok(None)
    }

    /// The machine just before something at `time`.
    fn machine_before(&mut self, time: Time) -> Result<Machine, Interrupted> {
        self.history.replay_to(time, self.impatient).map(|replay| replay.machine)
    }

    fn last_deed(
        &mut self,
        cpus: &[CpuId],
        before: Time,
        is_wanted: impl Filter,
    ) -> Result<Option<Sighting>, Interrupted> {
        let probes = || witnesses(cpus, &Watched::default(), is_wanted);
        let last = |probes: Probes<Witness<_>>| {
            probes.into_eyes().filter_map(|it| it.last).max_by_key(|it| it.time)
        };
        self.history.search_back(Windows::before(before), probes, last, self.impatient)
    }

    fn last_writer(&mut self, quarry: &Quarry) -> Result<Option<Writer>, Interrupted> {
        let is_set = |entry: &&Entry| {
            entry.time <= quarry.at
                && matches!(entry.input, Input::Word { cpu, address, .. }
                    if cpu == quarry.cpu && quarry.words.iter().any(|it| it.contains(&address)))
        };
        let set = self.history.inputs().iter().rfind(is_set).map(|entry| entry.time);
        let watched = Watched { reads: Vec::new(), writes: quarry.words.clone() };
        let probes = || witnesses(&[quarry.cpu], &watched, |_, _, touches| !touches.is_empty());
        let last = |probes: Probes<Witness<_>>| {
            let Witness { last, restarted, .. } = probes.into_eyes().next()?;
            last.map(Writer::Deed)
                .into_iter()
                .chain(restarted.map(Writer::Restart))
                .max_by_key(Writer::rank)
        };
        let windows = Windows::before(quarry.at).back_to(set.unwrap_or(Time::ZERO));
        let found = self.history.search_back(windows, probes, last, self.impatient)?;
        Ok(found.into_iter().chain(set.map(Writer::Host)).max_by_key(Writer::rank))
    }

    /// Notes the last writer, and gives the word that it copied, if it copied one.
    fn follow(&mut self, quarry: &Quarry) -> Lead {
        let id = quarry.cpu;
        match self.last_writer(quarry)? {
            Some(Writer::Deed(sighting)) => return self.explain(&sighting),
            Some(Writer::Host(time)) => {
                self.note(time, id, format!("`set` wrote it, in cpu {id}\n"))
            }
            Some(Writer::Restart(time)) => {
                self.note(time, id, format!("cpu {id} started afresh, with all its memory\n"));
            }
            None if self.hops.is_empty() => return self.lose("nothing has written it"),
            None => return self.lose("nothing had written that word"),
        }
        Ok(None)
    }

    fn explain(&mut self, sighting: &Sighting) -> Lead {
        let Sighting { cpu: id, time, deed, ref touches } = *sighting;
        let Some(&Touch { address, old, written: Some(new) }) = touches.last() else {
            return Ok(None);
        };
        let machine = self.machine_before(time)?;
        let cpu = &machine.nodes[id.node].cpus[id.cpu];
        let view = View::of(cpu, machine.image());
        let change = format!("{new} over {old} in {}", data::physical_word(view, address));
        let by_agent = format!("{} wrote {change} of cpu {id}", agent(id, deed));
        match deed {
            Deed::Instruction(space, word) => {
                let is_move =
                    matches!(view.operation(Address { space, word }), Some(Op::Movw | Op::Movb));
                let verb = if is_move { "copied" } else { "wrote" };
                self.note(time, id, format!("cpu {id} {verb} {change}{}", whereabouts(view)));
                if is_move { self.source_of_move(id, time) } else { Ok(None) }
            }
            Deed::Drain(bus, packet) => {
                let index = index_in_packet(view, bus, packet, address);
                let part =
                    index.map_or("on taking".into(), |index| format!("from word {index} of"));
                self.note(time, id, format!("{by_agent}, {part} {}\n", describe(packet)));
                self.sender(id, bus, time, index)
            }
            Deed::Disc { drive, page, address: first, .. } => {
                self.note(
                    time,
                    id,
                    format!("{by_agent}, from word {} of page {page}\n", address - first),
                );
                let is_own = |it: &Controller| {
                    it.reservation.is_none()
                        && matches!(&it.device, Device::Disc(own) if own.name == drive)
                };
                let is_shared = !machine.nodes[id.node].channel.controllers.iter().any(is_own);
                let cpus = machine.cpus().map(|(id, _)| id);
                let cpus: Vec<_> = cpus.filter(|it| is_shared || it.node == id.node).collect();
                let wrote = move |_, deed, _: &[Touch]| matches!(deed, Deed::Disc { drive: d, page: p, to_disc: true, .. } if (d, p) == (drive, page));
                match self.last_deed(&cpus, time, wrote)? {
                    Some(Sighting {
                        cpu, time, deed: Deed::Disc { address: from, .. }, ..
                    }) => self.taken(
                        cpu,
                        time,
                        from + (address - first),
                        &format!("disc {drive} took"),
                    ),
                    _ => self.lose("that page had not been written"),
                }
            }
            Deed::TextStored(text) => {
                let holds = |&byte: &usize| text.word_of(byte, cpu) == Some(address);
                let byte = (0..text.bytes).find(holds);
                let part = byte.map_or("on taking".into(), |byte| format!("from byte {byte} of"));
                let packet = format!("{} from port {}", ci_packet(text.opcode), text.from);
                self.note(time, id, format!("{by_agent}, {part} {packet}\n"));
                byte.map_or(Ok(None), |byte| self.far_port(&machine, text, byte, time))
            }
            Deed::Controller(number) => {
                let mut controllers = machine.nodes[id.node].channel.controllers.iter();
                let source = match controllers.find(|it| it.number == number).map(|it| &it.device) {
                    Some(Device::Terminal(_)) => ", from a key that was typed",
                    Some(Device::Test(_)) => ", from a record of the host",
                    Some(Device::Port(_)) => ", as the CI port's own work on its queues",
                    Some(Device::Ethernet(_)) => ", from the Ethernet",
                    _ => "",
                };
                self.note(time, id, format!("{by_agent}{source}\n"));
                Ok(None)
            }
            Deed::Interrupt(_) | Deed::Send(_) | Deed::TextSent(_) | Deed::Restart => {
                self.note(time, id, by_agent + &whereabouts(view));
                Ok(None)
            }
        }
    }

    /// Notes that a device took a word from a CPU, and goes on with that word.
    fn taken(&mut self, id: CpuId, time: Time, address: u32, how: &str) -> Lead {
        let machine = self.machine_before(time)?;
        let view = View::of(&machine.nodes[id.node].cpus[id.cpu], machine.image());
        self.note(
            time,
            id,
            format!("{how} it from {} of cpu {id}\n", data::physical_word(view, address)),
        );
        Ok(Some(Quarry::word(id, address, time)))
    }

    /// Notes where the sending port found a byte of a text that was stored at `time`.
    fn far_port(&mut self, machine: &Machine, text: Text, byte: usize, time: Time) -> Lead {
        let cpus = machine.cpus().map(|(id, _)| id).filter(|id| id.node == usize::from(text.from));
        let label = |it: Text| (it.from, it.to, it.opcode, it.check);
        let sent = move |_, deed, _: &[Touch]| matches!(deed, Deed::TextSent(it) if label(it) == label(text));
        let Some(Sighting { cpu: id, time, deed: Deed::TextSent(sent), .. }) =
            self.last_deed(&cpus.collect::<Vec<_>>(), time, sent)?
        else {
            return self.lose("that packet had not been sent");
        };
        let address = sent.word_of(byte, &self.machine_before(time)?.nodes[id.node].cpus[id.cpu]);
        address.map_or(Ok(None), |address| {
            self.taken(id, time, address, &format!("port {} took", id.node))
        })
    }

    /// A step of a move reads its instruction, and then its source.
    fn source_of_move(&mut self, id: CpuId, time: Time) -> Lead {
        let watched = Watched { reads: vec![0..u32::MAX; 1], writes: Vec::new() };
        let is_the_step =
            move |at, deed, _: &[Touch]| at == time && matches!(deed, Deed::Instruction(..));
        let mut probes = witnesses(&[id], &watched, is_the_step);
        self.history.survey((time, time + Clock::CPU.time(1)), &mut probes, self.impatient)?;
        let source = probes.into_eyes().find_map(|it| it.last?.touches.get(1).copied());
        Ok(source.map(|touch| Quarry::word(id, touch.address, time)))
    }

    /// Notes the SEND of the packet that a CPU drained at `time`.
    fn sender(&mut self, to: CpuId, bus: BusId, time: Time, index: Option<u32>) -> Lead {
        let (survey, last) = (|| Deliveries { to, bus, last: None }, |it: Deliveries| it.last);
        let windows = Windows::before(time + Time::INSTANT);
        let Some(Event::Sent { sender, started, fate, .. }) =
            self.history.search_back(windows, survey, last, self.impatient)?
        else {
            return self.lose("that packet had not crossed the bus");
        };
        let id = CpuId { cpu: sender.into(), ..to };
        let Some(Sighting { time, deed: Deed::Send(first), .. }) =
            self.last_deed(&[id], started, |_, deed, _| matches!(deed, Deed::Send(_)))?
        else {
            return self.lose("that packet had not been sent");
        };
        let machine = self.machine_before(time)?;
        let view = View::of(&machine.nodes[id.node].cpus[id.cpu], machine.image());
        // SEND's count is in A. It fills the rest of a short packet with zeros.
        let source =
            index.filter(|&index| index < view.registers.get(0).into()).map(|it| first + it);
        let what = source.map_or("that packet".into(), |it| {
            format!("it from {}", data::physical_word(view, it))
        });
        let damage =
            if fate == Fate::Corrupted { ", and the bus corrupted the packet" } else { "" };
        self.note(time, id, format!("cpu {id} sent {what}{damage}{}", whereabouts(view)));
        Ok(source.map(|address| Quarry::word(id, address, time)))
    }
}

/// The rest of a line that names the process, and further lines for the code.
fn whereabouts(view: View) -> String {
    let process = Process::running(view).map_or(String::new(), |it| format!(", in process {it}"));
    let place: String =
        code::position(view).lines().map(|line| format!("      {line}\n")).collect();
    format!("{process}\n{place}")
}

fn describe(packet: Packet) -> String {
    if packet.is_unsequenced() {
        "an unsequenced packet".into()
    } else {
        format!("packet {}", packet.sequence())
    }
}

/// Which data word of a packet the microcode is about to put at an address, if any.
fn index_in_packet(view: View, bus: BusId, packet: Packet, address: u32) -> Option<u32> {
    let system = |word| Address { space: Space::SystemData, word };
    let entry = system(BUS_RECEIVE_TABLE + 4 * u16::from(packet.sender()));
    let buffer = system(PACKET_BUFFERS + bus as u16 * PACKET_WORDS as u16);
    let in_table =
        u32::from(view.peek(entry).ok()?) << 16 | u32::from(view.peek(entry.plus(1)).ok()?);
    let in_buffer = view.physical(buffer).ok()? + PACKET_HEADER_WORDS;
    let index = |first| address.checked_sub(first).filter(|&index| index < DATA_WORDS as u32);
    index(in_buffer).or(index(in_table))
}
