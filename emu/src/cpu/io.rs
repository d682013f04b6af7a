//! The microcode's side of the I/O channel: EIO, IIO and HIIO.

use std::cmp::Ordering;

use t16_isa::Space;
use t16_isa::system::IO_CONTROL_TABLE;

use super::{Cpu, Outcome};
use crate::channel::{Buffer, Channel, Order};
use crate::time::Clock;

impl Cpu {
    /// EIO, which began at the cycle `start`. The condition code is "less" if the channel reached
    /// no controller, and "greater" if the device refused the command.
    pub(super) fn execute_io(&mut self, channel: &mut Channel, start: u64) -> Outcome {
        let [command, device] = self.registers.get(0).to_be_bytes();
        let entry = IO_CONTROL_TABLE + 4 * u16::from(device);
        let [high, low, bytes] =
            self.with_core(|core| core.read_words(Space::SystemData, entry))?;
        let buffer = Buffer { address: u32::from(high) << 16 | u32::from(low), bytes };
        let order = Order { command, device, parameter: self.registers.get(1), buffer };
        let (device_status, channel_status, condition) =
            match channel.execute(self.number, order, Clock::CPU.time(start)) {
                Ok(status) if status.refused() => (status.bits(), 0, Ordering::Greater),
                Ok(status) => (status.bits(), 0, Ordering::Equal),
                Err(error) => (0, error as u16, Ordering::Less),
            };
        self.registers.change(|r| {
            r.set(1, device_status);
            r.set(0, channel_status);
            r.set_condition(condition);
        });
        self.complete();
        Ok(())
    }

    /// IIO or HIIO. The lowest controller that asks is served first. If none asks, it pushes zeros
    /// and the condition code is "less".
    pub(super) fn interrogate_io(&mut self, channel: &mut Channel, high_priority: bool) -> Outcome {
        let asking = &mut self.requests.controllers[usize::from(high_priority)];
        let mut completion = None;
        while *asking != 0 && completion.is_none() {
            let controller = asking.trailing_zeros() as u8;
            let more;
            (completion, more) = channel.interrogate(self.number, controller);
            if !more {
                *asking &= !(1 << controller);
            }
        }
        let words = completion.map(|done| [done.bytes, done.status.bits(), u16::from(done.device)]);
        self.registers.change(|r| {
            words.unwrap_or_default().into_iter().for_each(|word| r.push(word));
            r.set_condition(if words.is_some() { Ordering::Equal } else { Ordering::Less });
        });
        self.complete();
        Ok(())
    }

    pub(crate) fn request_io(&mut self, controller: u8, high_priority: bool) {
        self.requests.controllers[usize::from(high_priority)] |= 1 << controller;
    }
}
