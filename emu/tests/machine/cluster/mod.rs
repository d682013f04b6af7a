//! Nodes that are joined. The test plays the port's driver, and a small guest does its EIOs.

mod blocks;
mod drives;
mod ethernet;
mod messages;
mod stress;

use t16_emu::MachineConfig;
use t16_emu::channel::Status;
use t16_emu::config::{Medium, PortConfig};
use t16_emu::port::PortStats;
use t16_emu::port::layout::{Circuit, Queue, flag, opcode, status};
use t16_isa::system::IO_CONTROL_TABLE;

use super::*;

/// From word 0, CPU 0 does the EIO of G+0 and G+1, and keeps the two statuses in G+2 and G+3. Then
/// it idles, or counts in G+7 if G+6 says so. G+4 counts interrupts, and G+5 has the last status.
/// If G+9 says so, an interrupt halts it.
const GUEST: &str = "
        RCPU\n BAZ first\n HALT
first:  LOAD G+1\n LOAD G+0\n EIO\n STOR G+3\n STOR G+2
        handle 14, io\n unmask %2
wait:   LOAD G+6\n BAZ idle\n LDI 1\n ADM G+7\n BUN wait
idle:   BIKE\n BUN wait
io:     STRP 7\n IIO\n STRP 1\n STOR G+5\n LDI 1\n ADM G+4\n LOAD G+7\n ADM G+8
        LOAD G+9\n BAZ back\n HALT
back:   IXIT";

const PORT: u16 = 2;
const TAKE: u16 = 1;
const START: u16 = 8;
const DOORBELL: u16 = 9;

/// System data, the port's space and physical memory all have the same addresses.
const PAGE_TABLE: u16 = 512;
const BLOCK: u16 = 600;
const DESCRIPTORS: u16 = 640;
const FIRST_ENTRY: u16 = 1024;
const ENTRY_WORDS: u16 = 40;
const BUFFERS: u16 = 32 * 1024;

/// What an entry of the response queue says.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Response {
    port: u8,
    status: u8,
    opcode: u8,
    flags: u8,
    body: Vec<u16>,
}

#[derive(Clone)]
struct Rig {
    machine: Machine,
    next_entry: Vec<u16>,
}

fn with_ports(nodes: usize) -> MachineConfig {
    let mut config = MachineConfig::uniform(nodes, 2);
    for node in &mut config.nodes {
        node.port = Some(PortConfig { medium: Medium::Ci, controller: PORT as u8, cpus: [0, 1] });
    }
    config
}

impl Rig {
    /// With empty queues, and ports that have not been started.
    fn cold(config: MachineConfig, seed: u64) -> Rig {
        let nodes = config.nodes.len();
        let machine = Machine::new(config, assemble(GUEST), seed).unwrap();
        let mut rig = Rig { machine, next_entry: vec![FIRST_ENTRY; nodes] };
        for node in 0..nodes {
            rig.poke(node, PAGE_TABLE, &Vec::from_iter(0..64));
            rig.poke(node, IO_CONTROL_TABLE + 4 * 8 * PORT, &[0, PAGE_TABLE]);
            for header in (BLOCK..BLOCK + 21).step_by(3) {
                rig.poke(node, header, &[header, header, 0]);
            }
            rig.poke(node, BLOCK + 21, &[ENTRY_WORDS, ENTRY_WORDS, DESCRIPTORS, 8, 0]);
        }
        rig.run("100us");
        rig
    }

    /// With every circuit open, and so many entries on each free queue.
    fn open(nodes: usize, free: usize, seed: u64) -> Rig {
        let mut rig = Rig::cold(with_ports(nodes), seed);
        for node in 0..nodes {
            assert_eq!(rig.eio(node, START, PORT, BLOCK), (Status::RUNNING, 0));
            for remote in 0..nodes {
                assert_eq!(rig.set_circuit(node, remote, Circuit::OPEN, true), Circuit::default());
            }
            for queue in [Queue::DatagramFree, Queue::MessageFree] {
                for _ in 0..free {
                    let entry = rig.new_entry(node);
                    rig.insert(node, queue, entry);
                }
            }
            rig.poke(node, 4, &[0]);
        }
        rig
    }

    fn run(&mut self, duration: &str) {
        run(&mut self.machine, duration);
    }

    fn run_fast(&mut self, duration: &str) {
        let limit = self.machine.now() + duration.parse().unwrap();
        self.machine.run(limit, Engine::Fast);
    }

    fn peek(&self, node: usize, address: u16) -> u16 {
        words::<1>(&self.machine.nodes[node].cpus[0], address)[0]
    }

    fn peek_all(&self, node: usize, address: u16, count: u16) -> Vec<u16> {
        (address..address + count).map(|at| self.peek(node, at)).collect()
    }

    fn poke(&mut self, node: usize, address: u16, words: &[u16]) {
        for (&word, at) in words.iter().zip(address..=u16::MAX) {
            self.machine.nodes[node].cpus[0].memory.poke(Space::SystemData, at, word);
        }
    }

    /// The EIO comes within the next 15 us.
    fn order(&mut self, node: usize, command: u16, controller: u16, parameter: u16) {
        self.poke(node, 0, &[command << 8 | controller << 3, parameter]);
        self.machine.nodes[node].cpus[0].jump(0);
    }

    /// Gives the device status and the channel status.
    fn eio(&mut self, node: usize, command: u16, controller: u16, parameter: u16) -> (Status, u16) {
        self.order(node, command, controller, parameter);
        self.run_fast("50us");
        (Status::from_bits_retain(self.peek(node, 2)), self.peek(node, 3))
    }

    fn ring(&mut self, node: usize) {
        self.order(node, DOORBELL, PORT, 0);
    }

    fn new_entry(&mut self, node: usize) -> u16 {
        self.next_entry[node] += ENTRY_WORDS;
        self.next_entry[node] - ENTRY_WORDS
    }

    fn insert(&mut self, node: usize, queue: Queue, entry: u16) {
        let header = BLOCK + queue.offset();
        let last = self.peek(node, header + 1);
        self.poke(node, entry, &[header, last]);
        self.poke(node, last, &[entry]);
        self.poke(node, header + 1, &[entry]);
    }

    fn entries(&self, node: usize, queue: Queue) -> Vec<u16> {
        let header = BLOCK + queue.offset();
        let next = |&at: &u16| Some(self.peek(node, at)).filter(|&next| next != header);
        std::iter::successors(next(&header), next).collect()
    }

    /// Queues a command for port `to`, with no doorbell.
    fn queue(
        &mut self,
        node: usize,
        priority: usize,
        to: usize,
        code: [u8; 2],
        body: &[u16],
    ) -> u16 {
        let entry = self.new_entry(node);
        self.poke(node, entry + 4, &[&[(to as u16) << 8, u16::from_be_bytes(code)], body].concat());
        self.insert(node, Queue::COMMANDS[priority], entry);
        entry
    }

    /// Gives a command, and time for it to end unless its port is silent.
    fn command(&mut self, node: usize, to: usize, code: [u8; 2], body: &[u16]) -> u16 {
        let entry = self.queue(node, 2, to, code, body);
        self.ring(node);
        self.run("1ms");
        entry
    }

    /// Gives the old value.
    fn set_circuit(&mut self, node: usize, to: usize, bits: Circuit, on: bool) -> Circuit {
        let body = [bits.bits(), if on { bits.bits() } else { 0 }];
        self.queue(node, 3, to, [opcode::SET_CIRCUIT, flag::RESPONSE], &body);
        self.ring(node);
        self.run_fast("400us");
        Circuit::from_bits_retain(self.responses(node).last().unwrap().body[2])
    }

    /// Empties the response queue.
    fn responses(&mut self, node: usize) -> Vec<Response> {
        let response = |entry: u16| {
            let [[port, status], [opcode, flags]] =
                [4, 5].map(|at| self.peek(node, entry + at).to_be_bytes());
            Response {
                port,
                status,
                opcode,
                flags,
                body: self.peek_all(node, entry + 6, ENTRY_WORDS - 6),
            }
        };
        let responses = self.entries(node, Queue::Response).into_iter().map(response).collect();
        let header = BLOCK + Queue::Response.offset();
        self.poke(node, header, &[header, header]);
        responses
    }

    /// The opcode and the status of each response.
    fn outcomes(&mut self, node: usize) -> Vec<(u8, u8)> {
        self.responses(node).iter().map(|it| (it.opcode, it.status)).collect()
    }

    fn interrupts(&self, node: usize) -> u16 {
        self.peek(node, 4)
    }

    fn interrupt_status(&self, node: usize) -> Status {
        Status::from_bits_retain(self.peek(node, 5))
    }

    fn stats(&self, node: usize) -> PortStats {
        self.machine.nodes[node].channel.port().unwrap().0.stats
    }

    fn circuit(&self, node: usize, to: usize) -> Circuit {
        self.machine.nodes[node].channel.port().unwrap().0.circuits().nth(to).unwrap()
    }

    /// Names `bytes` bytes that begin at byte `start` of the space.
    fn describe(&mut self, node: usize, index: u16, key: u16, start: u32, bytes: u16) {
        let (first, map) = (0x8000 | (start % 2048) as u16, PAGE_TABLE + (start / 2048) as u16);
        self.poke(node, DESCRIPTORS + 8 * index, &[first, key, 0, bytes, 0, map]);
    }
}

const DATAGRAM: [u8; 2] = [opcode::DATAGRAM, 0];
const MESSAGE: [u8; 2] = [opcode::MESSAGE, 0];
const SEND_DATA: [u8; 2] = [opcode::SEND_DATA, 0];
const REQUEST_DATA: [u8; 2] = [opcode::REQUEST_DATA_0 + 1, 0];
const DGREC: u8 = 33;
const MSGREC: u8 = 34;
const CNFREC: u8 = 35;
const IDREC: u8 = 43;
const DATREC: u8 = 49;

/// The body of a block transfer. Each buffer is an index, a key and an offset.
fn transfer(bytes: u16, source: [u16; 3], destination: [u16; 3]) -> Vec<u16> {
    let place = |[index, key, offset]: [u16; 3]| [index, key, 0, offset];
    [&[1, 2, 3, 4, 0, bytes][..], &place(source), &place(destination)].concat()
}
