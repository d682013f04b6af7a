//! Setting points. A place in the code may lie in a program that no CPU is running yet.

use t16_emu::{CpuId, Part};
use t16_isa::Space;
use t16_isa::image::PackedProgram;

use super::Session;
use crate::guardian::{self, Landmark, Process};
use crate::inspect::{Frame, Scope, Symbols, View};
use crate::stops::{Point, Trigger, Watch, trigger_for};
use crate::syntax::{Access, Event, Expression, Guard, ProcessName, Where};
use crate::views::code;

impl Session {
    /// Tries a look-up in the code that is running, then in the program that the run is for, then in
    /// the system, and then in the system's programs. The error is that of the first.
    pub(super) fn search<'a, T>(
        &'a self,
        look_up: impl Fn(Scope<'a>) -> Result<T, String>,
    ) -> Result<T, String> {
        let (here, image) = (self.scope(), self.machine.image());
        let within = |program: &'a PackedProgram| {
            let mut scope = here;
            scope.view.symbols = Symbols { system: &program.debug, program: Some(program) };
            scope.frame.procedure = None;
            look_up(scope).ok()
        };
        let in_system = here.frame.code.space == Space::SystemCode;
        match guardian::executed(image).filter(|_| in_system).and_then(within) {
            Some(found) => Ok(found),
            None => look_up(here)
                .or_else(|cause| image.programs.iter().rev().find_map(within).ok_or(cause)),
        }
    }

    pub(super) fn breakpoint(
        &self,
        place: Option<&Where>,
        guard: &Guard,
        text: &str,
    ) -> Result<Point, String> {
        let (mut code, mut scope) =
            self.search(|scope| Ok((code::resolve(scope, place)?, scope)))?;
        if !code.space.is_code() {
            return Err(format!("{code} is data, not code; `watch` stops when it changes"));
        }
        scope.view.symbols.system = &self.machine.image().debug;
        let symbols = scope.view.symbols;
        let procedure = symbols.of(code.space).procedure_at(code.space, code.word);
        // A stop in a procedure should find its variables set up, unless an exact address is asked for.
        let by_name =
            matches!(place, Some(Where::Address(Expression::Name(_)) | Where::Line { .. }));
        if let Some(procedure) = procedure.filter(|it| by_name && it.start == code.word) {
            code.word = procedure.body;
        }
        scope.frame = Frame { code, procedure, ..scope.frame };
        guard.test.iter().try_for_each(|test| scope.check_names(test))?;
        let program = symbols.program.filter(|_| code.space == Space::UserCode);
        let landmark = Landmark { at: code, program: program.map(|program| program.code_page) };
        let trigger = Trigger::Reached(vec![(landmark, None)]);
        self.point("break", text, (trigger, symbols.describe(code)), guard)
    }

    /// The place is read as the guard's process or CPU sees it.
    pub(super) fn watchpoint(
        &self,
        place: &Expression,
        access: Access,
        guard: &Guard,
        text: &str,
    ) -> Result<Point, String> {
        let mut cpu = guard.cpu.unwrap_or(self.selected);
        self.check_cpu(cpu)?;
        let mut found = guard.process.iter().flat_map(|name| self.processes_named(name, cpu));
        let found = found.find(|(id, _)| guard.cpu.is_none_or(|only| only == *id));
        let inhabited = found.as_ref().map(|(id, it)| self.inhabit(*id, it)).transpose()?;
        cpu = found.as_ref().map_or(cpu, |(id, _)| *id);
        let in_view = Process::running(self.view()).map(|process| (self.selected, process));
        let scope = if cpu == self.selected && (found.is_none() || found == in_view) {
            self.scope()
        } else {
            let state = inhabited.as_ref().unwrap_or(&self.machine.nodes[cpu.node].cpus[cpu.cpu]);
            Scope::innermost(View::of(state, self.machine.image()))
        };
        guard.test.iter().try_for_each(|test| scope.check_names(test))?;
        let place = scope.place(place)?;
        let trigger = Trigger::Touched(Watch::new(scope.view, place, access)?);
        let guard = Guard { cpu: Some(cpu), ..guard.clone() };
        self.point("watch", text, (trigger, place.show(scope.view, None)?), &guard)
    }

    pub(super) fn catchpoint(
        &self,
        event: Event,
        part: Option<Part>,
        guard: &Guard,
        text: &str,
    ) -> Result<Point, String> {
        // Only the machine knows all its parts, and it names them when it cannot fail one.
        part.into_iter().try_for_each(|part| self.machine.clone().fail(part))?;
        guard.test.iter().try_for_each(|test| self.search(|scope| scope.check_names(test)))?;
        let point = self.point("catch", text, trigger_for(event, part, &self.machine)?, guard)?;
        Ok(match part {
            Some(Part::Node(node)) if !event.is_on_a_bus() => Point { node: Some(node), ..point },
            _ => point,
        })
    }

    fn point(
        &self,
        kind: &'static str,
        text: &str,
        (trigger, subject): (Trigger, String),
        guard: &Guard,
    ) -> Result<Point, String> {
        let mut guard = guard.clone();
        if guard.process.is_some() && !guardian::is_guardian(self.machine.image()) {
            return Err("the machine has no operating system, and so no processes".into());
        } else if let Some(name @ ProcessName::Pid(pid)) = &guard.process {
            let home = CpuId { cpu: usize::from(pid >> 8), ..guard.cpu.unwrap_or(self.selected) };
            if *guard.cpu.get_or_insert(home) != home {
                return Err(format!("process {name} can be only in cpu {home}"));
            }
        }
        guard.cpu.into_iter().try_for_each(|id| self.check_cpu(id))?;
        Ok(Point { kind, text: text.into(), subject, trigger, guard, node: None })
    }
}
