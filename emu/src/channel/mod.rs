//! The I/O channels of a node's CPUs, and the controllers on them.
//!
//! Each real CPU had a block-multiplexed channel for up to 32 controllers of 8 units. A controller
//! had two ports, of which one owned it at a time, and either CPU could take it over (Katzman
//! 1978). The commands and status bits are ours. A transfer steals no cycles from the CPU.
//!
//! A controller answers EIO at once, but touches a CPU only in events of its own, no sooner than
//! [`LATENCY`] later.

mod disc;
mod inbox;
mod printer;
mod terminal;
mod test_controller;

use serde::{Deserialize, Serialize};

use crate::config::NodeConfig;
use crate::cpu::Cpu;
use crate::time::{Clock, Time};

pub use disc::{Drive, DriveName, DriveStats, PageWrite};
pub use inbox::Inbox;
pub use printer::Printer;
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

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Device {
    Terminal(Terminal),
    Test(TestController),
    Disc(Drive),
    Printer(Printer),
}

impl Device {
    fn units(&self) -> usize {
        match self {
            Device::Terminal(_) | Device::Test(_) => 2,
            Device::Disc(_) | Device::Printer(_) => 1,
        }
    }

    fn accepts(&self, order: Order, unit: usize) -> bool {
        match self {
            Device::Disc(_) => Drive::accepts(order.command, order.buffer.bytes),
            _ => matches!((order.command, unit), (command::WRITE, OUTPUT) | (command::READ, INPUT)),
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Controller {
    pub number: u8,
    /// The CPUs that it is cabled to.
    pub ports: [u8; 2],
    pub device: Device,
    high_priority: bool,
    owner: u8,
    failed: bool,
    transfers: [Option<Transfer>; 2],
    completions: [Option<Completion>; 2],
}

impl Controller {
    fn new(number: u8, ports: [u8; 2], high_priority: bool, device: Device) -> Controller {
        let (transfers, completions) = Default::default();
        let (owner, failed) = (ports[0], false);
        Controller { number, ports, device, high_priority, owner, failed, transfers, completions }
    }

    /// The CPU whose port owns it.
    pub fn owner(&self) -> u8 {
        self.owner
    }

    pub fn is_failed(&self) -> bool {
        self.failed
    }

    /// Whether a READ waits for input.
    pub fn is_reading(&self) -> bool {
        self.transfers[INPUT].is_some()
    }

    /// Whether any unit has an operation under way.
    pub fn is_busy(&self) -> bool {
        self.transfers.iter().any(Option::is_some)
    }

    pub(crate) fn set_failed(&mut self, failed: bool) {
        self.failed = failed;
        if failed {
            self.reset();
        }
    }

    fn reset(&mut self) {
        (self.transfers, self.completions) = Default::default();
    }

    fn execute(&mut self, order: Order, now: Time) -> Status {
        let unit = usize::from(order.device & 7);
        if unit >= self.device.units() {
            return Status::REFUSED;
        }
        let transfer = &mut self.transfers[unit];
        let busy = if transfer.is_some() { Status::BUSY } else { Status::empty() };
        match (order.command, &self.device) {
            (command::STATUS, Device::Disc(drive)) if drive.failed => {
                return busy | Status::NOT_READY;
            }
            (command::STATUS, _) => return busy,
            (command::TAKE, _) => {}
            (command::CANCEL, _) => (*transfer, self.completions[unit]) = (None, None),
            (command, device) if transfer.is_none() && device.accepts(order, unit) => {
                let (Order { buffer, parameter, .. }, next) = (order, now + LATENCY);
                *transfer =
                    Some(Transfer { command, buffer, parameter, done: 0, next, has_begun: false });
                self.completions[unit] = None;
            }
            _ => return busy | Status::REFUSED,
        }
        Status::empty()
    }

    fn unit_event(&self, unit: usize) -> Time {
        let Some(transfer) = &self.transfers[unit] else { return Time::NEVER };
        let input_from = match &self.device {
            Device::Terminal(terminal) if unit == INPUT => terminal.keyboard.ready_from(),
            Device::Test(test) if unit == INPUT => test.inbox.ready_from(),
            _ => Time::ZERO,
        };
        transfer.next.max(input_from)
    }

    fn next_event(&self) -> Time {
        self.unit_event(OUTPUT).min(self.unit_event(INPUT))
    }

    /// Does the work of each unit whose time has come.
    fn act(&mut self, now: Time, cpu: &mut Cpu) {
        for unit in [OUTPUT, INPUT] {
            let due = self.unit_event(unit) <= now;
            let Some(transfer) = self.transfers[unit].as_mut().filter(|_| due) else { continue };
            let words = u32::from(transfer.buffer.bytes).div_ceil(2);
            let ended = match (&mut self.device, unit) {
                _ if cpu.is_stopped() || !cpu.memory.holds(transfer.buffer.address, words) => {
                    Some(Status::BAD_BUFFER)
                }
                (Device::Terminal(terminal), OUTPUT) => terminal.write(now, transfer, cpu),
                (Device::Terminal(terminal), _) => terminal.read(now, transfer, cpu),
                (Device::Test(test), OUTPUT) => test.write(now, transfer, cpu),
                (Device::Test(test), _) => test.read(transfer, cpu),
                (Device::Disc(drive), _) => drive.act(now, transfer, cpu),
                (Device::Printer(printer), _) => printer.write(now, transfer, cpu),
            };
            let Some(status) = ended else { continue };
            if transfer.parameter & QUIET == 0 || matches!(self.device, Device::Disc(_)) {
                let device = self.number * 8 + unit as u8;
                self.completions[unit] = Some(Completion { device, status, bytes: transfer.done });
                cpu.request_io(self.number, self.high_priority);
            }
            self.transfers[unit] = None;
        }
    }
}

/// Every controller of a node.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Channel {
    pub controllers: Vec<Controller>,
    /// A bit for each CPU whose channel has failed.
    failed: u16,
}

impl Channel {
    pub(crate) fn new(config: &NodeConfig) -> Channel {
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
        let controllers = terminals.chain(discs).chain(printers).chain(tests).collect();
        Channel { controllers, failed: 0 }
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

    fn reached_from(&mut self, cpu: u8, number: u8) -> Option<&mut Controller> {
        if self.is_failed(cpu) && number != TEST_CONTROLLER {
            return None;
        }
        let cabled = |it: &&mut Controller| it.number == number && it.ports.contains(&cpu);
        self.controllers.iter_mut().find(cabled).filter(|controller| !controller.failed)
    }

    pub(crate) fn execute(
        &mut self,
        cpu: u8,
        order: Order,
        now: Time,
    ) -> Result<Status, ChannelError> {
        log::trace!("{now} CPU {cpu}: {order:?}");
        let controller = self.reached_from(cpu, order.device / 8).ok_or(ChannelError::NoAnswer)?;
        if order.command == command::TAKE {
            controller.owner = cpu;
            controller.reset();
        } else if controller.owner != cpu {
            return Err(ChannelError::OtherPortOwns);
        }
        Ok(controller.execute(order, now))
    }

    /// Takes a completion from a controller that `cpu` owns, and says whether it has more.
    pub(crate) fn interrogate(&mut self, cpu: u8, number: u8) -> (Option<Completion>, bool) {
        let Some(controller) = self.reached_from(cpu, number).filter(|it| it.owner == cpu) else {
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
        self.controllers.iter().map(Controller::next_event).min().unwrap_or(Time::NEVER)
    }

    /// Carries out the events that are due at `now`.
    pub(crate) fn act(&mut self, now: Time, cpus: &mut [Cpu]) {
        for controller in &mut self.controllers {
            let cpu = &mut cpus[usize::from(controller.owner)];
            let was_stopped = cpu.is_stopped();
            controller.act(now, cpu);
            if cpu.is_stopped() && !was_stopped {
                // A memory error in a transfer stops the CPU at the time of that transfer.
                cpu.occupy_until(Clock::CPU.next_edge(now + Time::INSTANT));
            }
        }
    }
}
