//! A line printer of 600 lines a minute. WRITE gives it bytes, and a line feed or a form feed
//! prints the line. The design is ours.

use serde::{Deserialize, Serialize};

use super::{Status, Transfer};
use crate::cpu::Cpu;
use crate::recorder::Recorder;
use crate::time::Time;

const LINE_TIME: Time = Time::from_ms(100);
const FORM_FEED: u8 = 12;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Printer {
    pub lines: u64,
    #[serde(skip)]
    pub paper: Recorder<u8>,
}

impl Printer {
    /// Takes bytes up to the end of a line, or ends once the last line is printed.
    pub(super) fn write(
        &mut self,
        now: Time,
        transfer: &mut Transfer,
        cpu: &mut Cpu,
    ) -> Option<Status> {
        while !transfer.is_full() {
            let byte = transfer.fetch(cpu);
            self.paper.record(|| byte);
            if matches!(byte, b'\n' | FORM_FEED) {
                self.lines += 1;
                transfer.next = now + LINE_TIME;
                return None;
            }
        }
        Some(Status::empty())
    }
}
