//! Looking at a process of Guardian, whether or not it has its CPU.

use t16_emu::{Cpu, CpuId};

use super::Session;
use crate::guardian::Process;
use crate::inspect::View;
use crate::syntax::{ProcessName, Whose};
use crate::views::code;

impl Session {
    /// The processes of one node. Those of the given CPU come first.
    pub(super) fn processes_near(&self, near: CpuId) -> Vec<(CpuId, Process)> {
        let mut found = Vec::new();
        for (id, cpu) in self.machine.cpus().filter(|(id, _)| id.node == near.node) {
            let all = Process::all(View::of(cpu, self.machine.image())).unwrap_or_default();
            found.extend(all.into_iter().filter(|_| !cpu.awaits_load()).map(|it| (id, it)));
        }
        found.sort_by_key(|(id, _)| (*id != near, self.machine.cpu(*id).map(Cpu::is_stopped)));
        found
    }

    pub(super) fn processes_named(&self, name: &ProcessName, near: CpuId) -> Vec<(CpuId, Process)> {
        self.processes_near(near).into_iter().filter(|(_, process)| process.is(name)).collect()
    }

    fn find_processes(&self, name: &ProcessName) -> Result<Vec<(CpuId, Process)>, String> {
        Process::all(self.own_view())?;
        let (found, node) = (self.processes_named(name, self.selected), self.selected.node);
        if found.is_empty() {
            return Err(format!(
                "node {node} has no process {name}; `info processes` lists a CPU's"
            ));
        }
        Ok(found)
    }

    pub(super) fn inhabit(&self, id: CpuId, process: &Process) -> Result<Cpu, String> {
        process.inhabit(&self.machine.nodes[id.node].cpus[id.cpu], self.machine.image())
    }

    pub(super) fn select_process(&mut self, name: Option<&ProcessName>) -> Result<String, String> {
        let (id, process) = match name {
            Some(name) => self.find_processes(name)?.swap_remove(0),
            None => {
                Process::all(self.view())?;
                let idle = format!("cpu {} is running no process", self.selected);
                (self.selected, Process::current(self.view()).ok_or(idle)?)
            }
        };
        let (state, title) = (self.inhabit(id, &process)?, format!("process {process}\n"));
        (self.selected, self.frame, self.process) = (id, 0, Some((process, state)));
        Ok(title + &code::call(self.view(), 0, self.view().innermost()))
    }

    /// Makes the selected process's copy of its CPU afresh, after that has been changed.
    pub(super) fn refresh_process(&mut self) {
        self.process = self.process.take().and_then(|(process, _)| {
            self.inhabit(self.selected, &process).ok().map(|state| (process, state))
        });
    }

    pub(super) fn backtraces(&self, whose: &Whose) -> Result<String, String> {
        let processes = match whose {
            Whose::Selected => return Ok(code::backtrace(self.view(), self.view().frames())),
            Whose::Process(name) => self.find_processes(name)?,
            Whose::All => {
                Process::all(self.own_view())?.into_iter().map(|it| (self.selected, it)).collect()
            }
        };
        let of_process = |(id, process): &(CpuId, Process)| {
            let state = self.inhabit(*id, process)?;
            let view = View::of(&state, self.machine.image());
            Ok(format!("process {process}\n{}", code::backtrace(view, view.frames())))
        };
        processes.iter().map(of_process).collect()
    }
}
