//! The test controller: records of bytes between a guest program and the host.
//!
//! It is ours, and knows no meaning of what it carries. Each CPU has a port of its own, so that a
//! CPU can be heard whatever else has failed. WRITE gives the buffer to the host as one record.
//! READ waits for a record from the host, and keeps as much of it as fits.

use serde::{Deserialize, Serialize};

use super::{Inbox, Status, Transfer};
use crate::cpu::Cpu;
use crate::recorder::Recorder;
use crate::time::Time;

/// What a guest wrote.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Record {
    pub time: Time,
    pub cpu: u8,
    pub bytes: Vec<u8>,
}

impl Record {
    /// The record as words. An odd byte at the end is left out.
    pub fn words(&self) -> Vec<u16> {
        self.bytes.as_chunks().0.iter().map(|&pair| u16::from_be_bytes(pair)).collect()
    }
}

/// One CPU's port.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct TestController {
    #[serde(skip)]
    pub inbox: Inbox<Vec<u8>>,
    #[serde(skip)]
    pub records: Recorder<Record>,
}

impl TestController {
    pub(super) fn write(
        &mut self,
        now: Time,
        transfer: &mut Transfer,
        cpu: &mut Cpu,
    ) -> Option<Status> {
        let bytes = (0..transfer.buffer.bytes).map(|_| transfer.fetch(cpu)).collect();
        self.records.record(|| Record { time: now, cpu: cpu.number, bytes });
        Some(Status::empty())
    }

    pub(super) fn read(&mut self, transfer: &mut Transfer, cpu: &mut Cpu) -> Option<Status> {
        for byte in self.inbox.take()?.into_iter().take(usize::from(transfer.buffer.bytes)) {
            transfer.store(cpu, byte);
        }
        Some(Status::empty())
    }
}
