//! What a CPU holds when it starts, and the operator who presses LOAD.
//!
//! A node with nothing to load from starts with the whole image in every CPU. Otherwise a CPU holds
//! only the image's last page of system code, which stands for its PROM, and the switch register
//! tells that program whether to read a disc, to ask on the Ethernet, or to wait for a bus.

use t16_isa::image::Segment;
use t16_isa::system::BOOTSTRAP_ADDRESS;
use t16_isa::{Env, Image, Space};

use crate::config::NodeConfig;
use crate::cpu::{Activity, Cpu, Failure};
use crate::memory::Memory;
use crate::node::Node;
use crate::time::{Clock, Time};

/// In the switches, beside the number of the Ethernet controller.
const BY_WIRE: u16 = 0o100000;

/// The CPUs that reach the device to load from, and the switches that name it.
fn load_device(config: &NodeConfig) -> Option<([u8; 2], u16)> {
    let by_wire = config.port.filter(|_| config.loads_by_wire);
    by_wire.map(|port| (port.cpus, BY_WIRE + u16::from(port.controller))).or_else(|| {
        let volume = config.load_volume()?;
        let controllers = [volume.controller, volume.mirror.unwrap_or(volume.controller)];
        Some((volume.cpus, u16::from_be_bytes(controllers)))
    })
}

/// CPU 0 as it starts at `cycle`. The others differ only in number.
pub(crate) fn fresh_cpu(config: &NodeConfig, image: &Image, cycle: u64) -> Cpu {
    let is_prom = |it: &&Segment| it.space == Space::SystemCode && it.address >= BOOTSTRAP_ADDRESS;
    let segments = image.segments.iter().filter(is_prom).cloned().collect();
    let prom = Image { entry: BOOTSTRAP_ADDRESS, segments, ..Image::default() };
    let image = if config.must_load() { &prom } else { image };
    let mut memory = Memory::new((config.memory_kb / 2) as u16, image);
    for &(address, word) in config.presets.iter().filter(|_| !config.must_load()) {
        memory.poke(Space::SystemData, address, word);
    }
    memory.settle();
    Cpu::new(0, memory, image, cycle)
}

impl Cpu {
    /// Whether it is in its PROM, and waits for another CPU to load it.
    pub fn awaits_load(&self) -> bool {
        let r = &self.registers;
        !self.is_stopped() && r.e().contains(Env::CS) && r.p >= BOOTSTRAP_ADDRESS && r.switches == 0
    }
}

impl Node {
    /// Starts a CPU afresh, as at power-on.
    pub(crate) fn restart(&mut self, number: usize, config: &NodeConfig, image: &Image) {
        let mut cpu = fresh_cpu(config, image, Clock::CPU.next_edge(self.now));
        (cpu.number, cpu.instructions) = (number as u8, self.cpus[number].instructions);
        cpu.succeed(&mut self.cpus[number], self.now);
        self.cpus[number] = cpu;
        self.channel.forget(number as u8);
    }

    /// The LOAD that a program asks for. It mends no CPU that is broken, or has no power.
    pub(crate) fn load(&mut self, config: &NodeConfig, image: &Image) {
        (self.channel.load_at, self.loads) = (Time::NEVER, self.loads + 1);
        for number in 0..self.cpus.len() {
            let cpu = &mut self.cpus[number];
            cpu.retreat_to(Clock::CPU.next_edge(self.now));
            if cpu.has_power() && cpu.activity() != Activity::Failed(Failure::Injected) {
                cpu.kill(Clock::CPU.next_edge(self.now));
                self.restart(number, config, image);
            }
        }
        self.load_if_dead(config, image);
        self.channel.post(self.now);
    }

    /// If no CPU has the system or is loading it, has one that reaches the load device do so.
    pub(crate) fn load_if_dead(&mut self, config: &NodeConfig, image: &Image) {
        let Some((cpus, switches)) = load_device(config) else { return };
        let is_ready = |cpu: &Cpu| cpu.awaits_load() && cpu.is_alive();
        let loader = cpus.map(usize::from).into_iter().find(|&it| is_ready(&self.cpus[it]));
        let is_dead = self.cpus.iter().all(|cpu| cpu.is_stopped() || cpu.awaits_load());
        if let Some(loader) = loader.filter(|_| is_dead) {
            self.restart(loader, config, image);
            self.cpus[loader].registers.switches = switches;
        }
    }
}
