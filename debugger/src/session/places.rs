//! Places in the code, which may lie in a program that no CPU is running yet.

use t16_emu::CpuId;
use t16_isa::Space;
use t16_isa::image::PackedProgram;

use super::Session;
use crate::breakpoints::Trigger;
use crate::guardian;
use crate::inspect::{Frame, Scope, Symbols};
use crate::syntax::{Expression, Where};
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
        cpu: Option<CpuId>,
        test: Option<&Expression>,
    ) -> Result<Trigger, String> {
        cpu.into_iter().try_for_each(|id| self.check_cpu(id))?;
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
        test.into_iter().try_for_each(|test| scope.check_names(test))?;
        let program = symbols.program.filter(|_| code.space == Space::UserCode);
        let program = program.map(|program| program.code_page);
        Ok(Trigger::Reached { at: code, cpu, program, description: symbols.describe(code) })
    }
}
