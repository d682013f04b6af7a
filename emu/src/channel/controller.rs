//! A controller: its two ports, its owner, and the operations of its units.

use serde::{Deserialize, Serialize};

use super::cable::{Cable, Outbound};
use super::{
    ChannelError, Completion, Drive, INPUT, LATENCY, OUTPUT, Order, Printer, QUIET, Reservation,
    Status, Terminal, TestController, Transfer, command,
};
use crate::cpu::Cpu;
use crate::ethernet::Adapter;
use crate::port::Port;
use crate::time::Time;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Device {
    Terminal(Terminal),
    Test(TestController),
    Disc(Drive),
    Printer(Printer),
    Port(Port),
    Ethernet(Adapter),
}

impl Device {
    fn units(&self) -> usize {
        match self {
            Device::Terminal(_) | Device::Test(_) => 2,
            Device::Disc(_) | Device::Printer(_) | Device::Port(_) | Device::Ethernet(_) => 1,
        }
    }

    /// Carries out an order, if it is a CI port or an Ethernet controller.
    fn obey_as_port(&mut self, order: Order, now: Time) -> Option<Status> {
        let (page_table, block) = (order.buffer.address, order.parameter);
        match (&mut *self, order.command) {
            (_, command::STATUS | command::TAKE) => {}
            (Device::Port(port), command::CANCEL) => port.reset(),
            (Device::Port(port), command::START) => port.start(now, page_table, block),
            (Device::Port(port), command::DOORBELL) => port.ring(now),
            (Device::Ethernet(adapter), command::CANCEL) => adapter.reset(),
            (Device::Ethernet(adapter), command::START) => adapter.start(now, page_table, block),
            (Device::Ethernet(adapter), command::DOORBELL) => adapter.ring(now),
            (Device::Ethernet(adapter), command::FILTER) => adapter.refilter(now),
            _ => return self.port_status().map(|status| status | Status::REFUSED),
        }
        self.port_status()
    }

    /// None unless it is a CI port or an Ethernet controller.
    pub fn port_status(&self) -> Option<Status> {
        match self {
            Device::Port(port) => Some(port.status()),
            Device::Ethernet(adapter) => Some(adapter.status()),
            _ => None,
        }
    }

    fn accepts(&self, order: Order, unit: usize) -> bool {
        match self {
            Device::Disc(_) => Drive::accepts(order.command, order.buffer.bytes),
            Device::Port(_) | Device::Ethernet(_) => false,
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
    /// If its drive is cabled to another node too.
    pub reservation: Option<Reservation>,
    high_priority: bool,
    pub(super) owner: u8,
    failed: bool,
    transfers: [Option<Transfer>; 2],
    pub(super) completions: [Option<Completion>; 2],
}

impl Controller {
    pub(super) fn new(
        number: u8,
        ports: [u8; 2],
        high_priority: bool,
        device: Device,
    ) -> Controller {
        Controller {
            number,
            ports,
            device,
            reservation: None,
            high_priority,
            owner: ports[0],
            failed: false,
            transfers: Default::default(),
            completions: Default::default(),
        }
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

    pub(super) fn reset(&mut self) {
        (self.transfers, self.completions) = Default::default();
        match &mut self.device {
            Device::Port(port) => port.reset(),
            Device::Ethernet(adapter) => adapter.reset(),
            _ => {}
        }
    }

    /// Puts on the cable what the device has just said to the world outside the node.
    #[inline]
    pub(super) fn post(&mut self, now: Time, cable: &mut Cable) {
        match (&mut self.device, &mut self.reservation) {
            (Device::Port(port), _) => {
                port.for_link.drain(..).for_each(|it| cable.outbound.send(now, Outbound::Link(it)));
            }
            (Device::Ethernet(adapter), _) => {
                let orders = adapter.for_station.drain(..).map(Outbound::Station);
                orders.for_each(|order| cable.outbound.send(now, order));
            }
            (Device::Disc(drive), Some(reservation)) => {
                if let Some(handover) = reservation.for_peer.take() {
                    let (to, drive) = (reservation.peer, drive.name);
                    cable.outbound.send(now, Outbound::Drive { to, drive, handover });
                }
            }
            _ => {}
        }
    }

    /// An EIO from one of its two CPUs.
    pub(super) fn execute(
        &mut self,
        cpu: u8,
        order: Order,
        now: Time,
    ) -> Result<Status, ChannelError> {
        let is_take = order.command == command::TAKE;
        if self.owner != cpu && !is_take
            || self.reservation.as_mut().is_some_and(|it| !it.admits(now, is_take))
        {
            return Err(ChannelError::OtherPortOwns);
        } else if is_take {
            self.owner = cpu;
            self.reset();
        }
        Ok(self.obey(order, now))
    }

    fn obey(&mut self, order: Order, now: Time) -> Status {
        let unit = usize::from(order.device & 7);
        if unit >= self.device.units() {
            return Status::REFUSED;
        } else if let Some(status) = self.device.obey_as_port(order, now) {
            if matches!(order.command, command::CANCEL | command::START) {
                self.completions = Default::default();
            }
            return status;
        }
        let transfer = &mut self.transfers[unit];
        let busy = if transfer.is_some() { Status::BUSY } else { Status::empty() };
        match (order.command, &self.device) {
            (command::STATUS, Device::Disc(drive)) if drive.failed => {
                return busy | Status::NOT_READY;
            }
            (command::STATUS, _) => return busy,
            (command::TAKE, _) => {}
            (command::RELEASE, Device::Disc(_)) => {
                self.reset();
                self.reservation.iter_mut().for_each(Reservation::release);
            }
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

    #[inline]
    pub(crate) fn next_event(&self) -> Time {
        match &self.device {
            Device::Port(port) => port.next_event(),
            Device::Ethernet(adapter) => adapter.next_event(),
            _ => self.unit_event(OUTPUT).min(self.unit_event(INPUT)),
        }
    }

    /// Does the work of each unit whose time has come.
    pub(super) fn act(&mut self, now: Time, cpu: &mut Cpu) {
        let interrupts = match &mut self.device {
            Device::Port(port) => port.act(now, cpu),
            Device::Ethernet(adapter) => adapter.act(now, cpu),
            _ => false,
        };
        if interrupts && let Some(status) = self.device.port_status() {
            let device = self.number * 8;
            self.completions[OUTPUT] = Some(Completion { device, status, bytes: 0 });
            cpu.request_io(self.number, self.high_priority);
        }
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
                (Device::Port(_) | Device::Ethernet(_), _) => None,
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
