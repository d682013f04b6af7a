//! The words that pass between the host and guest-os/programs/lockuser.tal.

use t16_debugger::guardian::{self, ProcessId};
use t16_emu::{CpuId, Machine};

use super::{Mode, Status, VALUE_BYTES};

const PROGRAM: &str = "lockuser";
/// Enough of a name to be too long.
const NAME_BYTES: usize = 40;
const WORDS_A_MESSAGE: usize = 5;

// The first word of a record. Those of other programs differ.
const BORN: u16 = 20;
const CALLING: u16 = 21;
const RETURNED: u16 = 22;
const COMPLETED: u16 = 23;
const BLOCKING: u16 = 24;

pub type LockId = u32;
pub type Value = [u8; VALUE_BYTES];

#[derive(Clone, Copy, Debug, Default)]
pub enum Verb {
    Enq,
    Deq,
    #[default]
    Exit,
}

/// The flags of ENQ and DEQ.
pub mod flags {
    pub const VALUE_BLOCK: u16 = 1;
    pub const CONVERT: u16 = 2;
    pub const NO_QUEUE: u16 = 4;
    pub const CANCEL: u16 = 2;
}

/// The arguments of one call.
#[derive(Clone, Debug, Default)]
pub struct Order<'a> {
    pub verb: Verb,
    /// Comes back with the lock's ASTs.
    pub tag: u16,
    pub mode: Mode,
    pub flags: u16,
    pub blocking: bool,
    /// The lock, or a new one's parent.
    pub lock: LockId,
    pub value: Option<Value>,
    pub name: &'a str,
}

/// What an agent says.
#[derive(Clone, Copy, Debug)]
pub enum News {
    Born(ProcessId),
    Calling,
    Returned(Status, LockId),
    Completed { tag: u16, status: Status, block: Value },
    Blocking { tag: u16 },
}

pub fn start(machine: &mut Machine, cpu: CpuId, number: u16) {
    guardian::run(machine, cpu, PROGRAM, guardian::DEFAULT_PRIORITY, [number, 0, 0, 0, 0]);
}

/// Has another process stop an agent that cannot take orders.
pub fn stop(machine: &mut Machine, cpu: CpuId, ProcessId([a, b, c, d]): ProcessId) {
    guardian::run(machine, cpu, PROGRAM, guardian::DEFAULT_PRIORITY, [u16::MAX, a, b, c, d]);
}

impl Order<'_> {
    pub fn send(&self, machine: &mut Machine, cpu: CpuId, process: ProcessId, unwritten: Value) {
        let name = &self.name.as_bytes()[..self.name.len().min(NAME_BYTES)];
        let mut bytes = [&self.value.unwrap_or(unwritten)[..], name].concat();
        bytes.resize(VALUE_BYTES + NAME_BYTES, 0);
        let mut words = vec![self.verb as u16, self.tag, self.mode.0, self.flags];
        words.extend([self.blocking.into(), self.value.is_some().into(), name.len() as u16]);
        words.extend([(self.lock >> 16) as u16, self.lock as u16]);
        words.extend(bytes.as_chunks().0.iter().map(|&pair| u16::from_be_bytes(pair)));
        words.resize(words.len().next_multiple_of(WORDS_A_MESSAGE), 0);
        for &message in words.as_chunks().0 {
            guardian::tell(machine, cpu, process, message);
        }
    }
}

impl News {
    /// With the number of the agent. None for another program's record.
    pub fn parse(words: &[u16]) -> Option<(usize, News)> {
        let (&[kind, agent], rest) = words.split_first_chunk()?;
        let news = match (kind, rest) {
            (BORN, &[a, b, c, d]) => News::Born(ProcessId([a, b, c, d])),
            (CALLING, []) => News::Calling,
            (RETURNED, &[status, high, low]) => {
                News::Returned(Status(status), u32::from(high) << 16 | u32::from(low))
            }
            (COMPLETED, &[tag, status, ref block @ ..]) => {
                let bytes: Vec<u8> = block.iter().flat_map(|word| word.to_be_bytes()).collect();
                News::Completed { tag, status: Status(status), block: bytes.try_into().ok()? }
            }
            (BLOCKING, &[tag]) => News::Blocking { tag },
            _ => return None,
        };
        Some((agent.into(), news))
    }
}
