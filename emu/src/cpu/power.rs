//! Power failure and restart.
//!
//! A real CPU was warned by an interrupt, saved its state in memory that had a battery, and went on
//! from there when power came back (Katzman 1978). The length of the warning is ours.

use serde::{Deserialize, Serialize};
use t16_isa::system::Interrupt;

use super::{Activity, Cpu, NEVER, Registers, Requests};
use crate::dynabus::Inq;

/// How long the CPU goes on after the warning: 1 ms.
const HOLD_UP_CYCLES: u64 = 10_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Power {
    On,
    /// However short the failure, the supply runs down before it comes back.
    Failing {
        off_at: u64,
        restored: bool,
    },
    Off {
        on_at: u64,
    },
}

impl Power {
    #[inline]
    pub(super) fn changes_at(self) -> u64 {
        match self {
            Power::On => NEVER,
            Power::Failing { off_at, .. } => off_at,
            Power::Off { on_at } => on_at,
        }
    }
}

impl Cpu {
    pub(crate) fn has_power(&self) -> bool {
        self.power == Power::On
    }

    pub(crate) fn cut_power(&mut self, cycle: u64) {
        match &mut self.power {
            Power::On => {
                self.power = Power::Failing { off_at: cycle + HOLD_UP_CYCLES, restored: false };
                self.request(Interrupt::PowerFail, 0);
            }
            Power::Failing { restored, .. } => *restored = false,
            Power::Off { on_at } => *on_at = NEVER,
        }
    }

    pub(crate) fn restore_power(&mut self, cycle: u64) {
        match &mut self.power {
            Power::On => {}
            Power::Failing { restored, .. } => *restored = true,
            Power::Off { on_at } => *on_at = cycle,
        }
    }

    /// The step in which the CPU goes dark, or comes back. It comes back with its registers
    /// cleared, in the power-on handler, and fails if there is none.
    pub(super) fn change_power(&mut self) {
        self.cycle += 1;
        if let Power::Failing { restored, .. } = self.power {
            self.power = Power::Off { on_at: if restored { self.cycle } else { NEVER } };
            self.stop(Activity::PoweredOff);
        } else {
            self.power = Power::On;
            self.registers = Registers::at_power_on(0);
            // The controllers have power of their own, and are still asking.
            let controllers = self.requests.controllers;
            self.requests = Requests::none_at(self.cycle);
            self.requests.controllers = controllers;
            self.inqs = [Inq::Empty { from: self.cycle }; 2];
            self.enter(Interrupt::PowerOn, 0);
        }
    }
}
