//! A machine run as `t16 run` would run it, with nobody watching, and what it printed.

use std::path::Path;

use t16_debugger::guardian::HOME;
use t16_debugger::guardian::tables::{Ending, runs_loaded_program};
use t16_debugger::inspect::View;
use t16_debugger::syntax::TimedCommand;
use t16_debugger::{Error, Flow, Host, Pace, Session};
use t16_emu::{Engine, Machine, Time};

pub(crate) struct ProgramRun {
    session: Session,
    listener: Listener,
}

#[derive(Default)]
struct Listener {
    now: Time,
    began: Option<Time>,
    lines: Vec<(Time, String)>,
    is_in_mid_line: bool,
}

impl ProgramRun {
    pub fn new(machine: Machine, timed: Vec<TimedCommand>, engine: Engine) -> ProgramRun {
        let mut session = Session::without_history(machine, engine);
        session.schedule(timed);
        ProgramRun { session, listener: Listener::default() }
    }

    /// Says whether the program has ended, or every CPU has stopped. An error says how it failed.
    pub fn run_until(&mut self, limit: Time) -> Result<bool, String> {
        self.session.end_at(limit);
        let flow = self.session.run_out(&mut self.listener).map_err(|error| error.to_string())?;
        if flow == Flow::Ready { self.session.verdict().map(|()| true) } else { Ok(false) }
    }

    pub fn machine(&self) -> &Machine {
        self.session.machine()
    }

    /// When the program was first seen to run. It is looked for once in each slice of the run.
    pub fn began(&self) -> Time {
        self.listener.began.unwrap_or(self.listener.now)
    }

    /// The console's lines, each with the end of the slice in which it began.
    pub fn lines(&self) -> &[(Time, String)] {
        &self.listener.lines
    }
}

impl Host for Listener {
    fn console(&mut self, bytes: &[u8]) -> Result<(), Error> {
        for &byte in bytes {
            if !std::mem::replace(&mut self.is_in_mid_line, byte != b'\n') {
                self.lines.push((self.now, String::new()));
            }
            if let Some((_, line)) = self.lines.last_mut().filter(|_| byte != b'\n') {
                line.push(byte.into());
            }
        }
        Ok(())
    }

    fn record(&mut self, machine: &mut Machine) -> Result<(), Error> {
        self.now = machine.now();
        let cpu = machine.cpu(HOME).filter(|cpu| self.began.is_none() && !cpu.awaits_load());
        if cpu
            .is_some_and(|cpu| runs_loaded_program(View::of(cpu, machine.image()), Ending::Counts))
        {
            self.began = Some(self.now);
        }
        Ok(())
    }

    fn reply(&mut self, lines: &str) {
        log::debug!("{}", lines.trim_end());
    }

    fn write_file(&mut self, path: &Path, _: &[u8]) -> Result<(), Error> {
        Err(format!("one of many runs cannot write {}", path.display()).into())
    }

    fn attend(&mut self, _: &mut Machine, _: Pace) -> Result<bool, Error> {
        Ok(true)
    }

    fn detach_discs(&mut self) {}

    fn commit_discs(&mut self, _: &mut Machine) -> Result<(), Error> {
        Ok(())
    }

    fn seconds(&self) -> f64 {
        0.0
    }
}
