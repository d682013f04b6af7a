//! The I/O channels of a node's CPUs, and the controllers on them.
//!
//! Each real CPU had a block-multiplexed channel for up to 32 controllers of 8 units. A controller
//! had two ports, of which one owned it at a time, and either CPU could take it over (Katzman
//! 1978). The commands and status bits are ours. A transfer steals no cycles from the CPU.
//!
//! A controller answers EIO at once, but touches a CPU only in events of its own, no sooner than
//! [`LATENCY`] later.

mod cable;
mod controller;
mod disc;
mod inbox;
mod printer;
mod reservation;
mod terminal;
mod test_controller;

use serde::{Deserialize, Serialize};

use crate::config::{Medium, NodeConfig};
use crate::cpu::{Cpu, Deed};
use crate::ethernet::Adapter;
use crate::port::Port;
use crate::time::{Clock, Time};

pub use cable::CROSSING;
pub(crate) use cable::{Cable, Handover, Inbound, Outbound};
pub use controller::{Controller, Device};
pub use disc::{Drive, DriveName, DriveStats, PageWrite};
pub use inbox::Inbox;
pub use printer::Printer;
pub use reservation::Reservation;
pub use terminal::Terminal;
pub use test_controller::{Record, TestController};

/// The least time from a command to anything that it causes.
pub const LATENCY: Time = Time::from_us(10);

/// The controller number of the test controller, on every CPU's channel.
pub const TEST_CONTROLLER: u8 = 0;

/// The commands of EIO.
mod command {
    pub const STATUS: u8 = 0;
    /// Makes this port the owner, and drops all that the other had begun.
    pub const TAKE: u8 = 1;
    pub const CANCEL: u8 = 2;
    pub const WRITE: u8 = 3;
    pub const READ: u8 = 4;
    /// Reads the size of a disc.
    pub const IDENTIFY: u8 = 5;
    /// Lets go of a drive that another node may want.
    pub const RELEASE: u8 = 6;
    /// Of a CI port or an Ethernet controller.
    pub const START: u8 = 8;
    pub const DOORBELL: u8 = 9;
    /// Of an Ethernet controller.
    pub const FILTER: u8 = 10;
    /// To device 0: starts the whole node afresh, as the LOAD button does.
    pub const LOAD: u8 = 12;
}

/// The units of a controller. Each has its own buffer, so both can be busy at once. A disc and a
/// printer have only the first.
const OUTPUT: usize = 0;
const INPUT: usize = 1;

/// Bit 0 of the parameter of WRITE or READ: end without an interrupt. A disc has no such bit.
const QUIET: u16 = 0o100000;

bitflags::bitflags! {
    /// The device status, from EIO and IIO.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
    pub struct Status: u16 {
        /// The unit has an operation under way.
        const BUSY = 1;
        /// The unit does not exist, has no such command, or was busy.
        const REFUSED = 2;
        /// The buffer lies outside memory, or its CPU stopped.
        const BAD_BUFFER = 4;
        /// The input has ended.
        const END_OF_FILE = 8;
        /// The drive has failed.
        const NOT_READY = 16;
        /// The transfer would run past the end of the disc.
        const BAD_PAGE = 32;
        /// The CI port or Ethernet controller runs. Each of the others says why it has stopped.
        const RUNNING = 0o100;
        /// A message came, and the message free queue was empty.
        const NO_MESSAGE_ENTRY = 0o200;
        const CORRUPT_QUEUE = 0o400;
        /// Or an absent page, or its CPU stopped.
        const MEMORY_ERROR = 0o1000;
        const SANITY_TIMER = 0o2000;
        const PORT_FAILED = 0o4000;
    }
}

impl Status {
    pub(crate) fn refused(self) -> bool {
        self.contains(Status::REFUSED)
    }
}

/// The channel status of an EIO that reached no device.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ChannelError {
    NoAnswer = 1,
    OtherPortOwns = 2,
}

/// Bytes from the start of a physical word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Buffer {
    pub address: u32,
    pub bytes: u16,
}

/// What EIO puts on the channel.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Order {
    pub command: u8,
    /// The controller times 8, plus the unit.
    pub device: u8,
    pub parameter: u16,
    pub buffer: Buffer,
}

/// What IIO gets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Completion {
    pub device: u8,
    pub status: Status,
    pub bytes: u16,
}

/// An operation under way.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Transfer {
    command: u8,
    buffer: Buffer,
    parameter: u16,
    /// Bytes moved.
    done: u16,
    /// The device does nothing for it before this.
    next: Time,
    /// A disc has set out for its first page.
    has_begun: bool,
}

impl Transfer {
    fn is_full(&self) -> bool {
        self.done == self.buffer.bytes
    }

    fn word_address(&self) -> u32 {
        self.buffer.address + u32::from(self.done / 2)
    }

    /// Takes the next byte from memory.
    fn fetch(&mut self, cpu: &mut Cpu) -> u8 {
        let word = cpu.read_physical(self.word_address()).unwrap_or(0);
        self.done += 1;
        word.to_be_bytes()[usize::from((self.done - 1) & 1)]
    }

    /// Puts the next byte in memory.
    fn store(&mut self, cpu: &mut Cpu, byte: u8) {
        let mut bytes = cpu.read_physical(self.word_address()).unwrap_or(0).to_be_bytes();
        bytes[usize::from(self.done & 1)] = byte;
        cpu.memory.write_physical(self.word_address(), u16::from_be_bytes(bytes));
        self.done += 1;
    }
}

/// Every controller of a node.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Channel {
    pub controllers: Vec<Controller>,
    /// A bit for each CPU whose channel has failed.
    failed: u16,
    pub(crate) cable: cable::Cable,
    /// When the node starts afresh, if a program has asked for that.
    pub(crate) load_at: Time,
}

impl Channel {
    pub(crate) fn new(node: u8, config: &NodeConfig) -> Channel {
        let terminals = config.terminals.iter().map(|terminal| {
            let device = Device::Terminal(Terminal::new(terminal.baud));
            Controller::new(terminal.controller, terminal.cpus, terminal.high_priority, device)
        });
        let tests = (0..config.cpus as u8).map(|cpu| {
            Controller::new(
                TEST_CONTROLLER,
                [cpu; 2],
                false,
                Device::Test(TestController::default()),
            )
        });
        let printers = config.printers.iter().map(|printer| {
            let device = Device::Printer(Printer::default());
            Controller::new(printer.controller, printer.cpus, false, device)
        });
        let discs = config.volumes.iter().flat_map(|volume| {
            volume.drives().map(|(name, controller)| {
                let device = Device::Disc(Drive::new(name, volume.pages));
                Controller::new(controller, volume.cpus, false, device)
            })
        });
        let served = config.served.iter().flat_map(|unit| {
            unit.volume.drives().map(move |(name, number)| {
                let is_away = unit.peer.is_some_and(|peer| peer < node);
                let device = Device::Disc(Drive::served(name, unit.volume.pages, is_away));
                let mut controller = Controller::new(number, unit.volume.cpus, false, device);
                controller.reservation = unit.peer.map(|peer| Reservation::new(node, peer));
                controller
            })
        });
        let port = config.port.iter().map(|port| {
            let device = match port.medium {
                Medium::Ci => Device::Port(Port::new(node)),
                Medium::Ethernet => Device::Ethernet(Adapter::new(node)),
            };
            Controller::new(port.controller, port.cpus, false, device)
        });
        let controllers =
            terminals.chain(discs).chain(printers).chain(served).chain(port).chain(tests).collect();
        Channel { controllers, failed: 0, cable: cable::Cable::default(), load_at: Time::NEVER }
    }

    /// The CI port, and its controller.
    pub fn port(&self) -> Option<(&Port, &Controller)> {
        self.controllers.iter().find_map(|controller| match &controller.device {
            Device::Port(port) => Some((port, controller)),
            _ => None,
        })
    }

    pub(crate) fn port_mut(&mut self) -> Option<&mut Port> {
        self.controllers.iter_mut().find_map(|controller| match &mut controller.device {
            Device::Port(port) => Some(port),
            _ => None,
        })
    }

    /// The Ethernet controller, as a device and as a controller.
    pub fn adapter(&self) -> Option<(&Adapter, &Controller)> {
        self.controllers.iter().find_map(|controller| match &controller.device {
            Device::Ethernet(adapter) => Some((adapter, controller)),
            _ => None,
        })
    }

    pub(crate) fn adapter_mut(&mut self) -> Option<&mut Adapter> {
        self.controllers.iter_mut().find_map(|controller| match &mut controller.device {
            Device::Ethernet(adapter) => Some(adapter),
            _ => None,
        })
    }

    fn controller_of(&mut self, name: DriveName) -> Option<&mut Controller> {
        let has_it =
            |it: &&mut Controller| matches!(&it.device, Device::Disc(it) if it.name == name);
        self.controllers.iter_mut().find(has_it)
    }

    /// Where a drive is while this node has it.
    pub(crate) fn place_of(&mut self, name: DriveName) -> Option<&mut Device> {
        self.controller_of(name).map(|controller| &mut controller.device)
    }

    /// Whether nothing can come from outside the node until the node has spoken.
    pub(crate) fn is_deaf(&self) -> bool {
        self.controllers.iter().all(|controller| match &controller.device {
            Device::Port(port) => port.is_deaf(),
            Device::Ethernet(adapter) => adapter.is_deaf(),
            _ => controller.reservation.is_none(),
        })
    }

    /// Puts on the cable what a fault or a restart has made the devices say.
    pub(crate) fn post(&mut self, now: Time) {
        self.controllers.iter_mut().for_each(|controller| controller.post(now, &mut self.cable));
    }

    /// Whether a CPU's channel has failed.
    pub fn is_failed(&self, cpu: u8) -> bool {
        self.failed & 1 << cpu != 0
    }

    /// A failed channel loses its transfers, and reaches only the test controller, which stands
    /// for the host's view of the CPU.
    pub(crate) fn set_failed(&mut self, cpu: u8, failed: bool) {
        self.failed = self.failed & !(1 << cpu) | u16::from(failed) << cpu;
        let cut_off = |it: &&mut Controller| it.owner == cpu && it.number != TEST_CONTROLLER;
        if failed {
            self.controllers.iter_mut().filter(cut_off).for_each(Controller::reset);
        }
    }

    /// The place of the controller that answers a CPU by this number.
    fn reached_from(&self, cpu: u8, number: u8) -> Option<usize> {
        if self.is_failed(cpu) && number != TEST_CONTROLLER {
            return None;
        }
        let answers =
            |it: &Controller| it.number == number && it.ports.contains(&cpu) && !it.is_failed();
        self.controllers.iter().position(answers)
    }

    pub(crate) fn execute(
        &mut self,
        cpu: u8,
        order: Order,
        now: Time,
    ) -> Result<Status, ChannelError> {
        log::trace!("{now} CPU {cpu}: {order:?}");
        if (order.command, order.device) == (command::LOAD, 0) {
            self.load_at = self.load_at.min(now + LATENCY);
            return Ok(Status::empty());
        }
        let place = self.reached_from(cpu, order.device / 8).ok_or(ChannelError::NoAnswer)?;
        let answer = self.controllers[place].execute(cpu, order, now);
        self.controllers[place].post(now, &mut self.cable);
        answer
    }

    /// Takes a completion from a controller that `cpu` owns, and says whether it has more.
    pub(crate) fn interrogate(&mut self, cpu: u8, number: u8) -> (Option<Completion>, bool) {
        let reached = self.reached_from(cpu, number).map(|place| &mut self.controllers[place]);
        let Some(controller) = reached.filter(|it| it.owner == cpu) else {
            return (None, false);
        };
        let first = controller.completions.iter_mut().find_map(Option::take);
        (first, controller.completions.iter().any(Option::is_some))
    }

    /// Drops the work of a CPU that starts afresh, so that none of it lands in its new memory.
    pub(crate) fn forget(&mut self, cpu: u8) {
        self.controllers.iter_mut().filter(|it| it.owner == cpu).for_each(Controller::reset);
    }

    pub(crate) fn next_event(&self) -> Time {
        let arrival = self.cable.inbound.next_arrival();
        self.controllers.iter().map(Controller::next_event).fold(arrival, Time::min)
    }

    fn hear(&mut self, now: Time, word: Inbound) {
        match word {
            Inbound::Link(news) => {
                if let Some(port) = self.port_mut() {
                    port.hear(now, news);
                }
            }
            Inbound::Station(news) => {
                if let Some(adapter) = self.adapter_mut() {
                    adapter.hear(now, news);
                }
            }
            Inbound::Drive(name, handover) => {
                if let Some(controller) = self.controller_of(name)
                    && controller.reservation.as_mut().is_some_and(|it| it.hear(now, handover))
                {
                    controller.reset();
                }
            }
        }
    }

    /// Carries out the events that are due at `now`. Gives a bit for each CPU that they touch.
    pub(crate) fn act(&mut self, now: Time, cpus: &mut [Cpu]) -> u16 {
        while let Some(word) = self.cable.inbound.take_arrived(now) {
            self.hear(now, word);
        }
        let mut touched = 0;
        for controller in &mut self.controllers {
            if controller.next_event() <= now {
                let cpu = &mut cpus[usize::from(controller.owner)];
                cpu.retreat_to(Clock::CPU.next_edge(now));
                let was_stopped = cpu.is_stopped();
                controller.act(now, cpu);
                cpu.tell_of_transfer(now, Deed::Controller(controller.number));
                if cpu.is_stopped() && !was_stopped {
                    // A memory error in a transfer stops the CPU at the time of that transfer.
                    cpu.occupy_until(Clock::CPU.next_edge(now + Time::INSTANT));
                }
                touched |= 1 << controller.owner;
            }
            controller.post(now, &mut self.cable);
        }
        touched
    }
}
