//! A node: its CPUs, its two buses and its controllers.

use serde::{Deserialize, Serialize};
use t16_isa::Image;

use crate::channel::{Channel, Device, Drive, Printer, Terminal, TestController};
use crate::config::NodeConfig;
use crate::cpu::Cpu;
use crate::dynabus::{Bus, BusId};
use crate::loading::fresh_cpu;
use crate::time::{Clock, Time};

/// Neighbours may be on different host threads, so no two share a cache line.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[repr(align(128))]
pub struct Node {
    pub cpus: Vec<Cpu>,
    /// X, then Y.
    pub buses: [Bus; 2],
    pub channel: Channel,
    /// Everything before this has happened.
    pub(crate) now: Time,
    /// How often its own programs have started it afresh.
    pub loads: u64,
}

impl Node {
    pub(crate) fn new(number: usize, config: &NodeConfig, image: &Image, seed: u64) -> Node {
        let first = fresh_cpu(config, image, 0);
        let cpu = |number| {
            let mut cpu = first.clone();
            cpu.number = number;
            cpu
        };
        let mut node = Node {
            cpus: (0..config.cpus as u8).map(cpu).collect(),
            buses: BusId::BOTH.map(|id| Bus::new(id, number, seed)),
            channel: Channel::new(number as u8, config),
            now: Time::ZERO,
            loads: 0,
        };
        node.load_if_dead(config, image);
        node
    }

    /// When the last step of its last CPU ends, if all have stopped.
    pub(crate) fn stopped_at(&self) -> Option<Time> {
        let end = |last: u64, cpu: &Cpu| cpu.is_stopped().then(|| last.max(cpu.busy_until()));
        let last =
            self.cpus.iter().try_fold(0, end).filter(|_| self.channel.load_at == Time::NEVER);
        last.map(|cycle| Clock::CPU.time(cycle))
    }

    /// Its terminals. The first is the console.
    pub fn terminals(&mut self) -> impl Iterator<Item = &mut Terminal> {
        self.channel.controllers.iter_mut().filter_map(|controller| match &mut controller.device {
            Device::Terminal(terminal) => Some(terminal),
            _ => None,
        })
    }

    /// The drives that it has now. A dual-ported one is at one of its two nodes.
    pub fn drives(&self) -> impl Iterator<Item = &Drive> {
        self.channel.controllers.iter().filter_map(|controller| match &controller.device {
            Device::Disc(drive) if !drive.is_away => Some(drive),
            _ => None,
        })
    }

    pub fn drives_mut(&mut self) -> impl Iterator<Item = &mut Drive> {
        self.channel.controllers.iter_mut().filter_map(|controller| match &mut controller.device {
            Device::Disc(drive) if !drive.is_away => Some(drive),
            _ => None,
        })
    }

    pub fn printers(&mut self) -> impl Iterator<Item = &mut Printer> {
        self.channel.controllers.iter_mut().filter_map(|controller| match &mut controller.device {
            Device::Printer(printer) => Some(printer),
            _ => None,
        })
    }

    /// The ports of the test controller, in order of CPU.
    pub fn test_ports(&mut self) -> impl Iterator<Item = &mut TestController> {
        self.channel.controllers.iter_mut().filter_map(|controller| match &mut controller.device {
            Device::Test(port) => Some(port),
            _ => None,
        })
    }
}
