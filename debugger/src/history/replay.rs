//! Running the past again, on a copy.

use std::time::{Duration, Instant};

use t16_emu::{Machine, Time};

use super::{History, recorders};
use crate::session::slice_end;

/// The user has broken into a replay.
#[derive(Clone, Copy, Debug)]
pub struct Interrupted;

/// Says whether the user wants to break in.
pub type Impatience<'a> = &'a mut dyn FnMut() -> bool;

/// A copy of the machine, somewhere in its history.
pub struct Replay {
    pub machine: Machine,
    given: usize,
    /// Since the last checkpoint.
    work: Duration,
}

/// Looks on at a replay. Between two slices, which may be empty, the machine gets at most one input.
pub trait Survey {
    /// Before a slice: the time to attach probes and enable recorders.
    fn prepare(&mut self, machine: &mut Machine);

    /// After it. True ends the replay.
    fn gather(&mut self, machine: &mut Machine) -> bool;
}

struct Blind;

impl Survey for Blind {
    fn prepare(&mut self, _: &mut Machine) {}

    fn gather(&mut self, _: &mut Machine) -> bool {
        false
    }
}

impl History {
    /// The machine at a time, with the inputs of that instant.
    pub fn replay_to(&mut self, time: Time, impatient: Impatience) -> Result<Replay, Interrupted> {
        let from = self.checkpoints.before(time);
        let (machine, given) = (from.machine.clone(), from.inputs);
        let mut replay = Replay { machine, given, work: Duration::ZERO };
        self.walk(&mut replay, time, &mut Blind, impatient).map(|()| replay)
    }

    /// Shows a survey what happened from one time until another.
    pub fn survey(
        &mut self,
        (from, to): (Time, Time),
        survey: &mut dyn Survey,
        impatient: Impatience,
    ) -> Result<(), Interrupted> {
        let mut replay = self.replay_to(from, impatient)?;
        self.walk(&mut replay, to, survey, impatient)
    }

    /// Puts a new survey on each window in turn, until one has found something.
    pub fn search_back<S: Survey, T>(
        &mut self,
        mut windows: Windows,
        new_survey: impl Fn() -> S,
        mut found: impl FnMut(S) -> Option<T>,
        impatient: Impatience,
    ) -> Result<Option<T>, Interrupted> {
        while let Some(window) = windows.next(self) {
            let mut survey = new_survey();
            self.survey(window, &mut survey, impatient)?;
            if let Some(found) = found(survey) {
                return Ok(Some(found));
            } else if impatient() {
                return Err(Interrupted);
            }
        }
        Ok(None)
    }

    fn walk(
        &mut self,
        replay: &mut Replay,
        to: Time,
        survey: &mut dyn Survey,
        impatient: Impatience,
    ) -> Result<(), Interrupted> {
        let Replay { machine, given, work } = replay;
        loop {
            let next_input = self.inputs.get(*given).map_or(Time::NEVER, |entry| entry.time);
            let began = Instant::now();
            survey.prepare(machine);
            machine.run_on(slice_end(machine.now()).min(next_input).min(to), self.engine);
            let is_done = survey.gather(machine);
            recorders::drop_all(machine);
            *work += began.elapsed();
            if is_done || !self.give_next(machine, given) && machine.now() >= to {
                return Ok(());
            } else if *work >= self.spacing {
                *work = Duration::ZERO;
                self.lay_checkpoint(machine, *given);
                if impatient() {
                    return Err(Interrupted);
                }
            }
        }
    }

    /// Makes a replay's machine the session's.
    pub fn adopt(&mut self, replay: Replay) -> Machine {
        (self.given, self.work) = (replay.given, replay.work);
        replay.machine
    }

    /// The replay whose machine is just like this one, if the run has passed through that state.
    pub fn find(&mut self, wanted: &Machine) -> Option<Replay> {
        let time = wanted.now();
        let mut replay = if time > self.origin().now() {
            self.replay_to(time - Time::INSTANT, &mut || false).ok()?
        } else {
            Replay { machine: self.origin().clone(), given: 0, work: Duration::ZERO }
        };
        replay.machine.run_on(time, self.engine);
        recorders::drop_all(&mut replay.machine);
        // The digest leaves out the image and unread input, which a snapshot has.
        let (digest, snapshot) = (wanted.digest(), wanted.to_snapshot());
        while replay.machine.digest() != digest || replay.machine.to_snapshot() != snapshot {
            self.give_next(&mut replay.machine, &mut replay.given).then_some(())?;
        }
        Some(replay)
    }
}

/// Spans of time that lead back from an instant. They start short, since most searches end soon,
/// and none reaches past a checkpoint, which would be to run some of it for nothing.
pub struct Windows {
    end: Time,
    floor: Time,
    length: Time,
    longest: Time,
}

impl Windows {
    const FIRST: Time = Time::from_ms(1);
    const GROWTH: u64 = 8;

    pub fn before(end: Time) -> Windows {
        Windows { end, floor: Time::ZERO, length: Windows::FIRST, longest: Time::LIMIT }
    }

    pub fn no_longer_than(self, longest: Time) -> Windows {
        Windows { longest, ..self }
    }

    pub fn back_to(self, floor: Time) -> Windows {
        Windows { floor, ..self }
    }

    fn next(&mut self, history: &History) -> Option<(Time, Time)> {
        let checkpoint = history.checkpoints.before(self.end - Time::INSTANT).machine.now();
        let window = (checkpoint.max(self.floor).max(self.end - self.length), self.end);
        self.end = window.0;
        self.length = Time(self.length.0.saturating_mul(Windows::GROWTH)).min(self.longest);
        (window.0 < window.1).then_some(window)
    }
}
