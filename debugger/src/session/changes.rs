//! The commands that change the machine. Each does so by inputs, which enter the history.

use std::path::Path;

use t16_emu::{CpuId, Machine};

use super::{Session, read_snapshot};
use crate::console::Console;
use crate::history::{Backlog, Input};
use crate::host::{Error, Host};
use crate::inspect::Store;
use crate::syntax::Expression;

impl Session {
    pub(super) fn give(&mut self, input: Input) -> Result<(), String> {
        input.apply(&mut self.machine).map(|()| self.log(input))
    }

    /// Lets `work` type keys and send records, and keeps those as inputs.
    pub(super) fn giving<T>(&mut self, work: impl FnOnce(&mut Machine) -> T) -> T {
        if self.history.is_none() && self.standby.is_none() {
            return work(&mut self.machine);
        }
        let backlog = Backlog::of(&mut self.machine);
        let result = work(&mut self.machine);
        backlog.additions(&mut self.machine).into_iter().for_each(|input| self.log(input));
        result
    }

    fn log(&mut self, input: Input) {
        let now = self.machine.now();
        if self.has_future() {
            let end = self.span().1;
            self.remarks +=
                &format!("a new future starts at {now}; the old one, to {end}, is gone\n");
            self.forget_future();
        }
        (self.standby, self.recording) = (None, None);
        self.history.iter_mut().for_each(|history| history.add(now, input.clone()));
        self.refresh_process();
    }

    /// Whether the machine stands before the end of what has been run or recorded.
    pub(super) fn has_future(&self) -> bool {
        self.machine.now() < self.span().1
    }

    fn forget_future(&mut self) {
        let now = self.machine.now();
        if now < self.reached {
            self.timed_done = self.timed.partition_point(|timed| timed.time <= now);
            self.console.cut();
        }
        self.verdict.take_if(|(time, _)| *time > now);
        self.trail.retain(|hop| hop.time <= now);
        (self.reached, self.recording) = (now, None);
        self.history.iter_mut().for_each(|history| history.cut(now));
    }

    pub(super) fn pass_on_remarks(&mut self, host: &mut dyn Host) {
        if !self.remarks.is_empty() {
            host.reply(&std::mem::take(&mut self.remarks));
        }
    }

    pub(super) fn set(&mut self, place: &Expression, value: &Expression) -> Result<(), String> {
        let (scope, cpu) = (self.scope(), self.selected);
        let input = |store| match store {
            Store::Register(..) if self.process.is_some() => {
                Err("that is a saved register of the process; `cpu` selects the CPU's own".into())
            }
            Store::Register(register, value) => {
                Ok(Input::Register { cpu, name: register.name(), value })
            }
            Store::Memory(at, value) => {
                scope.view.physical(at).map(|address| Input::Word { cpu, address, value })
            }
        };
        let stores = scope.place(place)?.write(scope.view, scope.number(value)?)?;
        let inputs: Vec<Input> = stores.into_iter().map(input).collect::<Result<_, String>>()?;
        inputs.into_iter().try_for_each(|input| self.give(input))
    }

    pub(super) fn flip(&mut self, address: &Expression, bit: u8) -> Result<(), String> {
        let scope = self.scope();
        let address = scope.view.physical(scope.address(address, scope.frame.l.space)?)?;
        self.give(Input::Flip { cpu: self.selected, address, bit })
    }

    /// A snapshot of this very run keeps its past. Any other starts a history of its own.
    pub(super) fn load(&mut self, path: &Path, host: &mut dyn Host) -> Result<(), Error> {
        let machine = read_snapshot(path).map_err(Error::BadFile)?;
        let (now, (first, _)) = (machine.now(), self.span());
        let is_same_system = machine.image() == self.machine.image();
        if !is_same_system || machine.config() != self.machine.config() {
            self.points.clear();
        }
        if machine.cpu(self.selected).is_none() {
            self.selected = CpuId::default();
        }
        let is_within = is_same_system && (first..=self.reached).contains(&now);
        let history = self.history.as_mut().filter(|_| is_within);
        if let Some(machine) = history.and_then(|it| it.find(&machine).map(|found| it.adopt(found)))
        {
            self.machine = machine;
            self.console.move_to(now);
            self.console.pass_over();
        } else {
            (self.machine, self.console, self.verdict) = (machine, Console::default(), None);
            self.trail.clear();
            self.listen();
            self.history.iter_mut().for_each(|history| history.start_anew(&mut self.machine));
        }
        self.forget_future();
        self.timed_done = self.timed.partition_point(|timed| timed.time <= now);
        self.settle_in(host)?;
        self.mourned.clear();
        host.reply(&self.position());
        Ok(())
    }
}
