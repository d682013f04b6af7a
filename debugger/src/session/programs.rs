//! The programs that the host has started under Guardian, and what it hears of them.

use t16_emu::channel::Record;
use t16_emu::{Cpu, CpuId, Machine, Part, Time};

use super::Session;
use crate::guardian::tables::{Ending, pid, runs_loaded_program};
use crate::guardian::{self, HOME, Notice};
use crate::history::Input;
use crate::host::Host;
use crate::inspect::View;

impl Session {
    pub(super) fn start_program(
        &mut self,
        name: &str,
        cpu: CpuId,
        priority: Option<u16>,
        startup: [u16; 5],
    ) -> Result<(), String> {
        self.check_cpu(cpu)?;
        let image = self.machine.image();
        let names = || image.programs.iter().map(|program| program.name.as_str());
        if !guardian::is_guardian(image) {
            return Err("the machine has no operating system".into());
        } else if !names().any(|known| known.eq_ignore_ascii_case(name)) {
            return Err(t16_text::unknown("program", name, names()));
        } else if cpu == HOME && guardian::executed(image).is_some() {
            return Err(format!("the run ends with its program in CPU {HOME}; name another CPU"));
        }
        let priority = priority.unwrap_or(guardian::DEFAULT_PRIORITY);
        self.giving(|machine| guardian::run(machine, cpu, name, priority, startup));
        Ok(())
    }

    /// A CPU that starts afresh needs the run's program again.
    pub(super) fn repair(&mut self, part: Part) -> Result<(), String> {
        let stopped =
            |machine: &Machine, cpu: usize| machine.nodes[HOME.node].cpus[cpu].is_stopped();
        let cpus = 0..self.machine.nodes[HOME.node].cpus.len();
        let were_stopped: Vec<usize> = cpus.filter(|&cpu| stopped(&self.machine, cpu)).collect();
        self.give(Input::Fault(format!("repair {part}")))?;
        for cpu in were_stopped {
            if !stopped(&self.machine, cpu) {
                self.giving(|machine| guardian::offer_program(machine, cpu));
            }
        }
        Ok(())
    }

    /// Starts to keep the monitors' records, if the machine has monitors.
    pub(super) fn listen(&mut self) {
        if guardian::is_guardian(self.machine.image()) {
            self.machine.keep_records();
        }
    }

    pub(super) fn take_notices(&mut self) -> Vec<(Time, CpuId, Notice)> {
        let mut notices = Vec::new();
        for node in 0..self.machine.nodes.len() {
            let notice = |record: Record| {
                Some((record.time, CpuId { node, cpu: record.cpu.into() }, Notice::parse(&record)?))
            };
            notices.extend(self.machine.take_records(node).into_iter().filter_map(notice));
        }
        notices.sort_by_key(|(time, ..)| *time);
        notices
    }

    /// How the program that the run is for has ended, if it has by now.
    pub(super) fn ending(&self) -> Option<&Result<(), String>> {
        self.verdict.as_ref().filter(|(time, _)| *time <= self.machine.now()).map(|(_, how)| how)
    }

    /// Whether the run is for a program that has yet to end.
    pub(super) fn awaits_program(&self) -> bool {
        self.ending().is_none() && guardian::executed(self.machine.image()).is_some()
    }

    pub(super) fn is_last_word(&self, cpu: CpuId, notice: &Notice) -> bool {
        self.awaits_program()
            && match notice {
                Notice::Test { .. } => false,
                Notice::CopyEnded { .. } => !self.program_survives(Ending::IsGone),
                _ => cpu == HOME,
            }
    }

    fn runs_program(&self, cpu: &Cpu, ending: Ending) -> bool {
        !cpu.awaits_load() && runs_loaded_program(View::of(cpu, self.machine.image()), ending)
    }

    fn program_survives(&self, ending: Ending) -> bool {
        let cpus = &self.machine.nodes[HOME.node].cpus;
        cpus.iter().any(|cpu| !cpu.is_stopped() && self.runs_program(cpu, ending))
    }

    /// Names the CPU that has taken the last of the awaited program's processes with it, if one has.
    pub(super) fn fatal_cpu(&self) -> Option<String> {
        self.awaits_program().then_some(())?;
        let mut stopped = self.machine.cpus().filter(|(_, cpu)| cpu.is_stopped());
        let (id, _) =
            stopped.find(|&(id, cpu)| id == HOME || self.runs_program(cpu, Ending::Counts))?;
        (!self.program_survives(Ending::Counts))
            .then(|| format!("CPU {id} stopped before the program had ended"))
    }

    /// Passes notices on to the user, and sets the verdict when the awaited program has ended.
    pub(super) fn hear(&mut self, notices: Vec<(Time, CpuId, Notice)>, host: &mut dyn Host) {
        for (time, cpu, notice) in notices {
            if host.overhear(time, cpu, &notice) || notice.is_from_connection_manager() {
                continue;
            }
            let news = match &notice {
                Notice::Refused(error) => {
                    Err(format!("was refused: {}", guardian::refusal(*error)))
                }
                Notice::Ended { trap: Some(trap), .. } | Notice::CopyEnded { trap: Some(trap) } => {
                    Err(format!("failed at {time}: {trap}"))
                }
                Notice::Ended { .. } | Notice::CopyEnded { .. } => Ok(format!("stopped at {time}")),
                Notice::Test { words, .. } => Ok(format!("recorded {words:?} at {time}")),
            };
            let subject = match &notice {
                Notice::Ended { id, .. } => format!("process {}", pid(id.0[3])),
                Notice::Test { pid: word, .. } => format!("process {}", pid(*word)),
                _ => format!("a program for cpu {cpu}"),
            };
            if self.is_last_word(cpu, &notice) {
                let verdict = news.map(drop).map_err(|news| format!("the program {news}"));
                self.verdict = Some((self.machine.now(), verdict));
            } else if !matches!(notice, Notice::CopyEnded { .. }) {
                host.reply(&format!("{subject} {}\n", news.unwrap_or_else(|news| news)));
            }
        }
        if let Some(cause) = self.fatal_cpu() {
            self.verdict = Some((self.machine.now(), Err(cause)));
        }
    }
}
