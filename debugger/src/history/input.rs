//! What the host does to a machine. A run is a pure function of its start and of these.

use serde::{Deserialize, Serialize};
use t16_emu::{CpuId, Machine, Time};

use crate::inspect::Register;
use crate::syntax::Command;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Input {
    /// On one of the host's terminals. Each character stands for one byte.
    Keys {
        terminal: usize,
        text: String,
    },
    /// For a port of the test controller.
    Record {
        cpu: CpuId,
        bytes: Vec<u8>,
    },
    /// A command that breaks, mends or disturbs a part. It names all that it needs.
    Fault(String),
    /// The address is physical, here and below.
    Flip {
        cpu: CpuId,
        address: u32,
        bit: u8,
    },
    Word {
        cpu: CpuId,
        address: u32,
        value: u16,
    },
    Register {
        cpu: CpuId,
        name: String,
        value: u16,
    },
}

/// An input, and the instant at which it was given.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Entry {
    pub time: Time,
    #[serde(flatten)]
    pub input: Input,
}

impl Input {
    pub fn keys<'a>(terminal: usize, keys: impl IntoIterator<Item = &'a u8>) -> Input {
        Input::Keys { terminal, text: keys.into_iter().map(|&key| char::from(key)).collect() }
    }

    /// An error leaves the machine as it was.
    pub fn apply(&self, machine: &mut Machine) -> Result<(), String> {
        match self {
            Input::Keys { terminal, text } => {
                machine.terminal(*terminal).ok_or(match terminal {
                    0 => "node 0 has no terminal".into(),
                    _ => format!("node 0 has no terminal {terminal}"),
                })?;
                let keys: Result<Vec<u8>, _> = text.chars().map(u8::try_from).collect();
                machine.type_on(*terminal, &keys.map_err(|_| "a key is not Latin-1")?);
            }
            Input::Record { cpu, bytes } => {
                find(machine, *cpu)?;
                machine.send_record(*cpu, bytes.clone());
            }
            Input::Fault(text) => match Command::parse(text)? {
                Some(Command::Fail(part)) => machine.fail(part)?,
                Some(Command::Repair(part)) => machine.repair(part)?,
                Some(Command::Noise { node, bus, noise }) => machine.set_noise(node, bus, noise)?,
                Some(Command::CiNoise(noise)) => machine.set_ci_noise(noise)?,
                Some(Command::EthernetNoise(noise)) => machine.set_ethernet_noise(noise)?,
                _ => return Err(format!("`{text}` is not a fault")),
            },
            Input::Flip { cpu, address, bit } => machine.flip_bit(*cpu, *address, *bit)?,
            Input::Word { cpu, address, value } => {
                let memory = &mut find(machine, *cpu)?.memory;
                memory.peek_physical(*address).ok_or(format!("CPU {cpu} has no word {address}"))?;
                memory.poke_physical(*address, *value);
            }
            Input::Register { cpu, name, value } => Register::named(name)
                .ok_or(format!("there is no register `{name}`"))?
                .write(find(machine, *cpu)?, *value),
        }
        Ok(())
    }

    /// The host memory that it takes up in a history.
    pub(super) fn bytes(&self) -> usize {
        const ALLOCATION: usize = 32;
        let held = match self {
            Input::Keys { text, .. } | Input::Fault(text) => text.len(),
            Input::Record { bytes, .. } => bytes.len(),
            _ => 0,
        };
        2 * size_of::<Entry>() + ALLOCATION + held
    }
}

fn find(machine: &mut Machine, id: CpuId) -> Result<&mut t16_emu::Cpu, String> {
    let cpu = machine.nodes.get_mut(id.node).and_then(|node| node.cpus.get_mut(id.cpu));
    cpu.ok_or(format!("there is no CPU {id}"))
}

/// How much waits for the guest to read it, at each of the host's keyboards and each test port.
pub struct Backlog(Vec<usize>);

impl Backlog {
    pub fn of(machine: &mut Machine) -> Backlog {
        let mut waiting: Vec<_> =
            (0..).map_while(|number| Some(machine.terminal(number)?.keyboard.len())).collect();
        for node in &mut machine.nodes {
            waiting.extend(node.test_ports().map(|port| port.inbox.len()));
        }
        Backlog(waiting)
    }

    /// What has been typed and sent since, at the same instant.
    pub fn additions(self, machine: &mut Machine) -> Vec<Input> {
        let (mut waited, mut inputs) = (self.0.into_iter(), Vec::new());
        for (number, before) in (0..machine.config().host_terminals().count()).zip(&mut waited) {
            if let Some(terminal) = machine.terminal(number).filter(|it| it.keyboard.len() > before)
            {
                inputs.push(Input::keys(number, terminal.keyboard.after(before)));
            }
        }
        for (node, parts) in machine.nodes.iter_mut().enumerate() {
            for ((cpu, port), before) in parts.test_ports().enumerate().zip(&mut waited) {
                let record = |bytes: &Vec<u8>| Input::Record {
                    cpu: CpuId { node, cpu },
                    bytes: bytes.clone(),
                };
                inputs.extend(port.inbox.after(before).map(record));
            }
        }
        inputs
    }
}
