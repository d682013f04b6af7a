//! The host's end of the records that pass through the test controller.
//!
//! Each CPU's monitor reads its port once the system is up, so requests may be sent at power-on. Call
//! [`Machine::keep_records`] to hear the answers.

use std::fmt;

use t16_emu::channel::Record;
use t16_emu::{CpuId, Machine};
use t16_isa::image::NAME_BYTES;
use t16_isa::{Image, PAGE_WORDS};

const PROCESS_NAME_BYTES: usize = 6;

// The first word of a request.
const LOAD: u16 = 1;
const RUN: u16 = 2;
const TELL: u16 = 3;

// The first word of a notice.
const REFUSED: u16 = 1;
const ENDED: u16 = 2;
const TEST_RECORD: u16 = 3;
const COPY_ENDED: u16 = 4;

/// The system message of a process that stopped without failing.
const STOPPED: u16 = -5i16 as u16;

/// Whether an image is a system that runs programs.
pub fn is_guardian(image: &Image) -> bool {
    image.system_entries.iter().any(|entry| entry.name.eq_ignore_ascii_case("newprocess"))
}

fn bytes(words: &[u16]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_be_bytes()).collect()
}

/// The records that add a program to a CPU's directory. A name has up to 8 characters.
pub fn load_records(name: &str, program: &Image, licensed: bool) -> Result<Vec<Vec<u8>>, String> {
    let pages = program.program_pages().ok_or("it is an image for a bare CPU, not a program")?;
    let header = [&[LOAD], &pages.descriptor(name, licensed, 0)[..]].concat();
    let contents = pages.code.chunks(PAGE_WORDS).chain(pages.data.chunks(PAGE_WORDS));
    Ok([&header[..]].into_iter().chain(contents).map(bytes).collect())
}

/// Starts a program of a CPU's directory. `startup` is the rest of its first system message.
pub fn run(machine: &mut Machine, cpu: CpuId, name: &str, priority: u16, startup: [u16; 5]) {
    super::exec::offer_abroad(machine, cpu, name);
    machine.send_record(cpu, run_record(name, priority, startup));
}

/// The same, with a name for the process such as `$HOTEL`.
pub fn run_named(machine: &mut Machine, cpu: CpuId, name: &str, priority: u16, process: &str) {
    let record = [run_record(name, priority, [0; 5]), padded(process, PROCESS_NAME_BYTES)];
    machine.send_record(cpu, record.concat());
}

/// Sends a process of a CPU a further start-up message.
pub fn tell(machine: &mut Machine, cpu: CpuId, process: ProcessId, words: [u16; 5]) {
    machine.send_record(cpu, bytes(&[&[TELL], &process.0[..], &words].concat()));
}

fn padded(name: &str, length: usize) -> Vec<u8> {
    let name = name.bytes().map(|letter| letter.to_ascii_uppercase());
    name.chain(std::iter::repeat(b' ')).take(length).collect()
}

fn run_record(name: &str, priority: u16, startup: [u16; 5]) -> Vec<u8> {
    [bytes(&[RUN]), padded(name, NAME_BYTES), bytes(&[priority]), bytes(&startup)].concat()
}

/// What a CPU has told the host.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Notice {
    /// A LOAD or a RUN was refused, with the error word of NEWPROCESS. See [`refusal`].
    Refused(u16),
    /// A process that the host started has stopped or, with a trap, failed.
    Ended { id: ProcessId, trap: Option<Trap> },
    /// The same for another process of the program that the host loaded, or one with a backup.
    CopyEnded { trap: Option<Trap> },
    /// A process has called TESTRECORD. `pid` is its CPU and number.
    Test { pid: u16, words: Vec<u16> },
}

impl Notice {
    /// One of the records that docs/cluster.md lists, which are for checkers and not for people.
    pub fn is_from_connection_manager(&self) -> bool {
        matches!(self, Notice::Test { words, .. } if matches!(words[..], [100..=107, _, _, _, _, _, _]))
    }

    /// None for a record that is not Guardian's.
    pub fn parse(record: &Record) -> Option<Notice> {
        Some(match record.words()[..] {
            [REFUSED, error] => Notice::Refused(error),
            [ENDED, how, a, b, c, d, trap] => Notice::Ended {
                id: ProcessId([a, b, c, d]),
                trap: (how != STOPPED).then_some(Trap(trap as i16)),
            },
            [COPY_ENDED, how, .., trap] => {
                Notice::CopyEnded { trap: (how != STOPPED).then_some(Trap(trap as i16)) }
            }
            [TEST_RECORD, pid, ref words @ ..] => Notice::Test { pid, words: words.to_vec() },
            _ => return None,
        })
    }
}

/// The meaning of NEWPROCESS's error word.
pub fn refusal(error: u16) -> String {
    match error.to_be_bytes() {
        [1, _] => "a parameter is bad".into(),
        [2, _] => "the CPU has no room for another process".into(),
        [3, 10] => "the system already has a program of that name".into(),
        [3, 11] => "there is no such program".into(),
        [3, file_error] => format!("file error {file_error}"),
        [4, _] => "there is not enough memory".into(),
        [7, _] => "it has privileged procedures, and is not licensed".into(),
        [8, reason] => format!("its process name is refused, with error {reason}"),
        [10, _] => "the CPU is down".into(),
        _ => format!("error %{error:06o}"),
    }
}

/// A timestamp or a name, and then the CPU and the process number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ProcessId(pub [u16; 4]);

impl ProcessId {
    /// Such as `$SPOOL`.
    pub fn name(&self) -> Option<String> {
        let letters = bytes(&self.0[..3]);
        letters.starts_with(b"$").then(|| letters.trim_ascii_end().escape_ascii().to_string())
    }
}

/// Why a process failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Trap(pub i16);

impl fmt::Display for Trap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.0 {
            -1 => "it called ABEND",
            0 => "illegal address",
            1 => "instruction failure",
            2 => "arithmetic overflow",
            3 => "stack overflow",
            12 => "no memory",
            13 => "breakpoint",
            14 => "its locks are lost",
            other => return write!(f, "trap {other}"),
        })
    }
}
