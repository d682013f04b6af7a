//! The commands that go back in time, or to any time.

use t16_emu::{Machine, Time};

use super::running::Aim;
use super::{Flow, Session, Stop};
use crate::history::{History, Interrupted, Survey, Windows};
use crate::host::{Error, Host};
use crate::retrace::{self, Retreat};
use crate::stops::{Direction, Hit, Vigil};
use crate::syntax::{Command, Stride};

/// Why a question about the past got no answer.
pub(super) enum Setback {
    Interrupted,
    Error(Error),
}

impl From<Interrupted> for Setback {
    fn from(_: Interrupted) -> Setback {
        Setback::Interrupted
    }
}

impl<E: Into<Error>> From<E> for Setback {
    fn from(error: E) -> Setback {
        Setback::Error(error.into())
    }
}

/// Borrows only the one field, so that the machine can be read meanwhile.
pub(super) fn kept(history: &mut Option<History>) -> Result<&mut History, String> {
    history.as_mut().ok_or_else(|| "this run keeps no history; --history gives it one".into())
}

impl Session {
    /// The earliest time that can be reached, and the end of what has been run or recorded.
    pub fn span(&self) -> (Time, Time) {
        let first = self.history.as_ref().map_or(self.machine.now(), |it| it.origin().now());
        (first, self.recording.map_or(self.reached, |it| it.time.max(self.reached)))
    }

    /// Runs a copy of the machine from `from`, or from the start of the history, to now. `tap` is
    /// called at the start, to enable recorders, and after each slice, to take what they hold.
    pub fn review(&mut self, from: Time, tap: &mut dyn FnMut(&mut Machine)) {
        struct Review<'a>(&'a mut dyn FnMut(&mut Machine), bool);
        impl Survey for Review<'_> {
            fn prepare(&mut self, machine: &mut Machine) {
                if !std::mem::replace(&mut self.1, true) {
                    self.0(machine);
                }
            }

            fn gather(&mut self, machine: &mut Machine) -> bool {
                self.0(machine);
                false
            }
        }
        let now = self.machine.now();
        if let Some(history) = &mut self.history {
            let _ = history.survey((from.min(now), now), &mut Review(tap, false), &mut || false);
        }
    }

    /// Carries out a command that replays the past, if this is one.
    pub(super) fn revisit(
        &mut self,
        command: &Command,
        host: &mut dyn Host,
    ) -> Result<Option<Flow>, Error> {
        let done = match *command {
            Command::Goto(time) => match self.leap(time, host) {
                Ok(()) => return self.pursue(Aim::Goto(time), host).map(Some),
                setback => setback,
            },
            Command::Back { stride: Stride::Instruction, over_calls: false, count } => {
                self.undo(count, host)
            }
            Command::Back { stride, over_calls, count } => {
                self.retreat(Retreat::Step { stride, over_calls }, count, host)
            }
            Command::ReverseFinish => self.retreat(Retreat::ToCall, 1, host),
            Command::ReverseContinue => self.reverse_continue(host),
            Command::History(count) => self.recount(count, host),
            Command::Who { ref place, ref text } => self.who(place, text, host),
            Command::Visit(number) => self.visit(number, host),
            Command::Profile { span, ref file } => self.profile(span, file.as_deref(), host),
            Command::Trace { span, ref file } => self.trace(span, file, host),
            _ => return Ok(None),
        };
        match done {
            Ok(()) => Ok(Some(Flow::Ready)),
            Err(Setback::Error(error)) => Err(error),
            Err(Setback::Interrupted) => {
                self.stop = Stop::Interrupted;
                host.reply(&format!("interrupted\n{}", self.position()));
                Ok(Some(Flow::Interrupted))
            }
        }
    }

    /// Moves as near to a time as the history reaches, with no run that the user sees.
    pub(super) fn leap(&mut self, time: Time, host: &mut dyn Host) -> Result<(), Setback> {
        let (time, first) = (time.min(self.reached), self.span().0);
        if time != self.machine.now() {
            let history = kept(&mut self.history)?;
            if time < first {
                return Err(format!("the history begins at {first}").into());
            }
            let replay = history.replay_to(time, &mut || host.is_interrupted())?;
            self.machine = history.adopt(replay);
            self.console.move_to(time);
            self.settle_in(host)?;
        }
        (self.frame, self.process, self.stop) = (0, None, Stop::Arrived);
        Ok(())
    }

    /// Brings the session and its host into line with a machine that has jumped.
    pub(super) fn settle_in(&mut self, host: &mut dyn Host) -> Result<(), Error> {
        (self.frame, self.process, self.standby) = (0, None, None);
        self.examined = Some(self.machine.now());
        let stopped = self.machine.cpus().filter(|(_, cpu)| cpu.is_stopped());
        self.mourned = stopped.map(|(id, _)| id).collect();
        host.detach_discs();
        host.record(&mut self.machine)
    }

    /// Ends a move backwards at what it found, or else where the history begins.
    fn arrive(
        &mut self,
        found: Option<Time>,
        hits: &[Hit],
        host: &mut dyn Host,
    ) -> Result<(), Setback> {
        self.leap(found.unwrap_or(self.span().0), host)?;
        if found.is_none() {
            self.stop = Stop::HistoryBegins;
            host.reply("the history begins here\n");
        } else if !hits.is_empty() {
            self.stop = self.announce(hits, host);
        }
        host.reply(&self.position());
        Ok(())
    }

    fn undo(&mut self, count: u64, host: &mut dyn Host) -> Result<(), Setback> {
        let (history, impatient) = (kept(&mut self.history)?, &mut || host.is_interrupted());
        let found = retrace::start_of(history, &self.machine, self.selected, count, impatient)?;
        self.arrive(found, &[], host)
    }

    fn retreat(
        &mut self,
        retreat: Retreat,
        count: u64,
        host: &mut dyn Host,
    ) -> Result<(), Setback> {
        if matches!(retreat, Retreat::Step { stride: Stride::Line, .. }) {
            self.own_view().symbols.require_lines()?;
        }
        let mut left = count;
        loop {
            let (history, impatient) = (kept(&mut self.history)?, &mut || host.is_interrupted());
            let found = retreat.find(history, &self.machine, self.selected, impatient)?;
            left -= 1;
            match found.filter(|_| left > 0) {
                None => return self.arrive(found, &[], host),
                Some(_) if host.is_interrupted() => return Err(Setback::Interrupted),
                Some(time) => self.leap(time, host)?,
            }
        }
    }

    fn reverse_continue(&mut self, host: &mut dyn Host) -> Result<(), Setback> {
        let (history, before) = (kept(&mut self.history)?, self.machine.now());
        let vigil =
            || Vigil::new(&self.machine, &self.points, Direction::Backward { before }, None);
        let hits = |vigil: Vigil| Some(vigil.findings().hits).filter(|hits| !hits.is_empty());
        let windows = Windows::before(if self.points.is_empty() { Time::ZERO } else { before });
        let found = history.search_back(windows, vigil, hits, &mut || host.is_interrupted())?;
        let (hits, first) = (found.unwrap_or_default(), self.span().0);
        self.arrive(hits.first().map(|hit| hit.time.max(first)), &hits, host)
    }

    fn recount(&mut self, count: u64, host: &mut dyn Host) -> Result<(), Setback> {
        let (history, impatient) = (kept(&mut self.history)?, &mut || host.is_interrupted());
        let lines = retrace::recent(history, &self.machine, self.selected, count, impatient)?;
        host.reply(&lines);
        Ok(())
    }

    /// For `info history`.
    pub(super) fn describe_history(&self) -> String {
        let Some(history) = &self.history else { return "this run keeps no history\n".into() };
        let ((first, last), (checkpoints, bytes, budget)) = (self.span(), history.size());
        let (past, future) = history.past_and_future();
        let megabytes = |bytes: usize| bytes as f64 / f64::from(1 << 20);
        format!(
            "the history runs from {first} to {last}, and it is now {}\n\
             inputs: {} past, {} to come; checkpoints: {checkpoints}; memory: {:.1} of {} MB\n",
            self.machine.now(),
            past.len(),
            future.len(),
            megabytes(bytes),
            megabytes(budget),
        )
    }
}
