//! Judges a trial as a whole: the ledger's rules, the ports, and that no part of the system dies.

use t16_debugger::guardian::Notice;
use t16_emu::{Activity, Failure, Machine, Time};

use super::ledger::Ledger;
use crate::campaigns::{Checker, Violation};
use crate::experiments::TIMER_RECORD;

pub struct CircuitChecker {
    ledger: Ledger,
    may_break: bool,
    deadline: Time,
}

impl CircuitChecker {
    pub fn new(nodes: usize, may_break: bool, deadline: Time) -> CircuitChecker {
        CircuitChecker { ledger: Ledger::new(nodes, may_break), may_break, deadline }
    }

    fn hear(&mut self, node: usize, notice: Notice) -> Result<(), String> {
        match notice {
            Notice::Ended { trap: Some(trap), .. } => {
                Err(format!("a process of node {node} failed: {trap}"))
            }
            Notice::Refused(error) => {
                Err(format!("node {node} refused a program, with error {error}"))
            }
            Notice::Test { words, .. } => match words[..] {
                [TIMER_RECORD, error, ..] if error != 0 && !self.may_break => {
                    Err(format!("the exerciser of node {node} got error {error}"))
                }
                [a, b, c, d, e] => self.ledger.add(node, [a, b, c, d, e]),
                _ => Ok(()),
            },
            _ => Ok(()),
        }
    }

    fn judge(&mut self, machine: &mut Machine) -> Result<bool, String> {
        for node in 0..machine.nodes.len() {
            for notice in machine.take_records(node).iter().filter_map(Notice::parse) {
                self.hear(node, notice)?;
            }
            if machine.nodes[node].channel.port().is_some_and(|(port, _)| port.stats.starved > 0) {
                return Err(format!("the port of node {node} found its message free queue empty"));
            }
        }
        let has_died = |activity| activity != Activity::Failed(Failure::Injected);
        if let Some((id, _)) =
            machine.cpus().find(|(_, cpu)| cpu.is_stopped() && has_died(cpu.activity()))
        {
            return Err(format!("CPU {id} has stopped"));
        } else if self.ledger.is_complete() {
            return self.ledger.settle().map(|()| true);
        } else if machine.now() > self.deadline {
            return Err("a SYSAP has not finished".into());
        }
        Ok(false)
    }
}

impl Checker for CircuitChecker {
    fn observe(&mut self, machine: &mut Machine) -> Result<bool, Violation> {
        self.judge(machine).map_err(|cause| Violation { time: machine.now(), cause })
    }

    fn operations(&self) -> u64 {
        self.ledger.operations
    }
}
