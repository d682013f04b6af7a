//! The whole machine, and how the host runs it.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use t16_isa::Image;

use crate::agenda::Agenda;
use crate::channel::{Drive, Record, Terminal};
use crate::ci::Ci;
use crate::config::MachineConfig;
use crate::coupling::{self, Cluster};
use crate::cpu::Cpu;
use crate::ethernet::Ethernet;
use crate::hub::Hub;
use crate::node::Node;
use crate::scheduler::{Engine, Run};
use crate::time::{Clock, Time};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct CpuId {
    pub node: usize,
    pub cpu: usize,
}

impl fmt::Display for CpuId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{}.{}", self.node, self.cpu))
    }
}

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// Its time was up.
    Limit,
    /// Every CPU has halted or failed.
    AllStopped,
    /// The probe asked for it.
    Probe,
}

/// A copy costs little: see [`Machine::checkpoint`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Machine {
    pub nodes: Vec<Node>,
    pub ci: Option<Ci>,
    pub ethernet: Option<Ethernet>,
    now: Time,
    config: MachineConfig,
    seed: u64,
    /// What every CPU holds at power-on, and again when it is repaired.
    #[serde(skip)]
    pub(crate) image: Arc<Image>,
    #[serde(skip)]
    threads: usize,
}

impl Machine {
    /// A machine at power-on. An error says what is wrong with the description or the image.
    pub fn new(
        config: MachineConfig,
        image: impl Into<Arc<Image>>,
        seed: u64,
    ) -> Result<Machine, String> {
        let image = image.into();
        config.validate()?;
        if image.program.is_some() {
            return Err("this image is a Guardian program, which cannot run on a bare CPU".into());
        }
        let node = |(number, config)| Node::new(number, config, &image, seed);
        let nodes = config.nodes.iter().enumerate().map(node).collect();
        let ci = config.ci.as_ref().map(|ci| Ci::new(ci, seed));
        let stations = 0..config.nodes.len() as u8;
        let ethernet = config.ethernet.as_ref().map(|it| Ethernet::new(it, stations, seed));
        let (now, threads) = (Time::ZERO, 1);
        let mut machine = Machine { nodes, ci, ethernet, now, config, seed, image, threads };
        machine.listen();
        Ok(machine)
    }

    /// One node with a console, and seed 0.
    ///
    /// # Panics
    /// If `cpus` is not 1 to 16, or the image is a Guardian program.
    pub fn bare(image: impl Into<Arc<Image>>, cpus: usize) -> Machine {
        Machine::new(MachineConfig::uniform(1, cpus), image, 0).expect("a bare machine")
    }

    /// Starts to keep what the console prints. Other recorders wait to be enabled.
    pub(crate) fn listen(&mut self) {
        self.console().into_iter().for_each(|console| console.screen.enable());
    }

    /// Lets the fast engine share joined nodes out among so many host threads. No state depends on
    /// it. The threads wait by spinning, so each should have a core.
    pub fn set_threads(&mut self, threads: usize) {
        self.threads = threads;
    }

    pub fn now(&self) -> Time {
        self.now
    }

    pub fn config(&self) -> &MachineConfig {
        &self.config
    }

    pub fn seed(&self) -> u64 {
        self.seed
    }

    pub fn image(&self) -> &Arc<Image> {
        &self.image
    }

    pub fn cpu(&self, id: CpuId) -> Option<&Cpu> {
        self.nodes.get(id.node)?.cpus.get(id.cpu)
    }

    pub fn cpus(&self) -> impl Iterator<Item = (CpuId, &Cpu)> {
        self.nodes.iter().enumerate().flat_map(|(node, parts)| {
            parts.cpus.iter().enumerate().map(move |(cpu, state)| (CpuId { node, cpu }, state))
        })
    }

    /// Every drive, with the node by which the host names it.
    pub fn drives(&self) -> impl Iterator<Item = (usize, &Drive)> {
        let nodes = self.nodes.iter().enumerate();
        nodes.flat_map(|(node, parts)| parts.drives().map(move |it| (it.named_by(node), it)))
    }

    pub fn drives_mut(&mut self) -> impl Iterator<Item = (usize, &mut Drive)> {
        let nodes = self.nodes.iter_mut().enumerate();
        nodes.flat_map(|(node, parts)| parts.drives_mut().map(move |it| (it.named_by(node), it)))
    }

    /// The cycles from power-on to the end of a CPU's last step, or to now if it waits.
    pub fn cycles(&self, cpu: &Cpu) -> u64 {
        cpu.busy_until().max(if cpu.is_stopped() { 0 } else { Clock::CPU.next_edge(self.now) })
    }

    /// The user's console: the first terminal of node 0, unless a terminal server has it.
    pub fn console(&mut self) -> Option<&mut Terminal> {
        self.terminal(0)
    }

    /// A terminal by its place among [`MachineConfig::host_terminals`].
    pub fn terminal(&mut self, index: usize) -> Option<&mut Terminal> {
        let (node, place) = self.config.host_terminals().nth(index)?;
        self.nodes[node].terminals().nth(place)
    }

    /// Types on the console. The keys wait until the guest reads them.
    pub fn type_keys(&mut self, keys: &[u8]) {
        self.type_on(0, keys);
    }

    /// The same for any of the host's terminals.
    pub fn type_on(&mut self, index: usize, keys: &[u8]) {
        let now = self.now;
        if let Some(terminal) = self.terminal(index) {
            keys.iter().for_each(|&key| terminal.keyboard.put(now, key));
        }
    }

    /// What the console has printed since the last call, with the time of each byte.
    pub fn take_printed(&mut self) -> Vec<(Time, u8)> {
        self.console().map(|console| console.screen.take().collect()).unwrap_or_default()
    }

    /// Gives a record to a CPU's port of the test controller, if there is such a CPU.
    pub fn send_record(&mut self, to: CpuId, bytes: Vec<u8>) {
        if let Some(port) =
            self.nodes.get_mut(to.node).and_then(|node| node.test_ports().nth(to.cpu))
        {
            port.inbox.put(self.now, bytes);
        }
    }

    /// Starts to keep what guests write to the test controllers.
    pub fn keep_records(&mut self) {
        self.nodes.iter_mut().flat_map(Node::test_ports).for_each(|port| port.records.enable());
    }

    /// What a node's CPUs have written to its test controller since the last call, in order.
    pub fn take_records(&mut self, node: usize) -> Vec<Record> {
        let ports = self.nodes[node].test_ports();
        let mut records: Vec<Record> = ports.flat_map(|port| port.records.take()).collect();
        records.sort_by_key(|record| record.time);
        records
    }

    /// A copy that shares all its memory with this machine, until either writes to it.
    pub fn checkpoint(&mut self) -> Machine {
        self.nodes.iter_mut().flat_map(|node| &mut node.cpus).for_each(|cpu| cpu.memory.settle());
        self.clone()
    }

    /// Whether every CPU has stopped, and the last step of each has ended.
    pub fn all_stopped(&self) -> bool {
        self.nodes.iter().all(|node| node.stopped_at().is_some_and(|end| end <= self.now))
    }

    /// Runs until the instant `limit`, or until every CPU has stopped.
    pub fn run(&mut self, limit: Time, engine: Engine) -> Stop {
        self.advance(limit, engine, true);
        if self.all_stopped() { Stop::AllStopped } else { Stop::Limit }
    }

    /// Runs until the instant `limit`, even if every CPU has stopped.
    pub fn run_on(&mut self, limit: Time, engine: Engine) {
        self.advance(limit, engine, false);
    }

    fn advance(&mut self, limit: Time, engine: Engine, until_stopped: bool) {
        let goal = self.reachable(limit);
        let run = Run { engine, goal, configs: &self.config.nodes, image: &self.image };
        let nodes = &mut self.nodes[..];
        let agendas = &mut nodes.iter().map(Agenda::of).collect::<Vec<_>>()[..];
        if let Some(hub) = Hub::of(&mut self.ci, &mut self.ethernet) {
            let (now, threads) = (self.now, self.threads);
            self.now = Cluster { nodes, agendas, hub, now, run, threads }.run(until_stopped);
        } else {
            // Nothing passes between the nodes, so each can go the whole way by itself.
            for (number, (node, agenda)) in nodes.iter_mut().zip(&mut *agendas).enumerate() {
                run.node(number, node, agenda, goal, until_stopped);
                self.now = self.now.max(node.now);
            }
        }
        for (number, (node, agenda)) in nodes.iter_mut().zip(agendas).enumerate() {
            run.node(number, node, agenda, self.now, false);
            node.catch_up_buses(agenda, self.now);
        }
    }

    fn reachable(&self, limit: Time) -> Time {
        limit.min(Time::LIMIT).max(self.now)
    }

    /// As [`Machine::run`], but shows the machine to `probe` at each instant at which a CPU, a bus
    /// or a controller is about to act, and stops there if it returns true.
    pub fn run_probed(
        &mut self,
        limit: Time,
        engine: Engine,
        probe: &mut dyn FnMut(&Machine) -> bool,
    ) -> Stop {
        let limit = self.reachable(limit);
        loop {
            let next =
                coupling::next_action(&self.nodes, Hub::of(&mut self.ci, &mut self.ethernet))
                    .min(limit);
            let stop = self.run(next, engine);
            if stop == Stop::AllStopped || next == limit {
                return stop;
            } else if probe(self) {
                return Stop::Probe;
            }
            self.run(next + Time::INSTANT, engine);
        }
    }

    /// Whether a CPU begins an instruction at this very instant.
    pub fn starts_instruction(&self, id: CpuId) -> bool {
        let cycle = Clock::CPU.next_edge(self.now);
        Clock::CPU.time(cycle) == self.now
            && self.cpu(id).is_some_and(|cpu| cpu.starts_instruction(cycle))
    }

    /// A hash of the state of all the hardware.
    pub fn digest(&self) -> u128 {
        let state = postcard::to_stdvec(&(self.now, &self.nodes, &self.ci, &self.ethernet));
        xxhash_rust::xxh3::xxh3_128(&state.expect("the state is plain data"))
    }
}
