//! One slice of a run.
//!
//! A slice always runs to its end, with observers looking on. If they or the console show that the
//! run should have stopped sooner, a copy from before it is run to that instant, and takes over.

use std::time::{Duration, Instant};

use t16_emu::{Machine, Time};

use super::Session;
use super::running::{Aim, Pause};
use crate::history::{Survey, recorders};
use crate::host::{Error, Host};
use crate::stops::{Direction, Vigil, cycle_after};

/// The longest that a machine runs between two calls of [`Host::attend`].
pub const SLICE: Time = Time::from_ms(10);
/// A standby serves for this much work, which it may have to do again. An idle machine gets many
/// slices from one.
const STANDBY_WORK: Duration = Duration::from_millis(2);
/// That of a large machine serves longer: for so many times the work of making it.
const STANDBY_YIELD: u32 = 100;

pub fn slice_end(now: Time) -> Time {
    Time((now.0 / SLICE.0 + 1) * SLICE.0)
}

/// A copy of the machine from before the slice. No input has come since.
pub(super) struct Standby {
    machine: Machine,
    work_left: Duration,
}

impl Standby {
    fn of(machine: &mut Machine) -> Standby {
        let began = Instant::now();
        let machine = machine.checkpoint();
        Standby { machine, work_left: STANDBY_WORK.max(STANDBY_YIELD * began.elapsed()) }
    }
}

impl Session {
    pub(super) fn run_slice(
        &mut self,
        aim: &mut Aim,
        host: &mut dyn Host,
    ) -> Result<Option<Pause>, Error> {
        let (start, limit) = (self.machine.now(), self.slice_limit(aim));
        let (is_replay, was_awaited) = (start < self.reached, self.awaits_program());
        let text = if let Aim::Text { text, .. } = aim { Some(text.clone()) } else { None };
        if (self.is_watchful(aim) || text.is_some() || was_awaited) && self.standby.is_none() {
            self.standby = Some(Standby::of(&mut self.machine));
        }
        let began = (self.history.is_some() || self.standby.is_some()).then(Instant::now);
        let stop = self.run_to(limit, aim);
        let work = began.map_or(Duration::ZERO, |began| began.elapsed());

        let (mut printed, mut notices) = (self.machine.take_printed(), self.take_notices());
        let completed = text.as_ref().and_then(|text| self.console.completes(text, &printed));
        let ended = notices.iter().find(|(_, cpu, notice)| self.is_last_word(*cpu, notice));
        let awaited = completed.into_iter().chain(ended.map(|(time, ..)| *time)).map(cycle_after);
        let end = awaited.chain(stop.as_ref().map(|(time, _)| *time)).min();
        if let Some(end) = end.filter(|&end| end < self.machine.now()) {
            self.run_again(start, end);
            (printed, notices) = (self.machine.take_printed(), self.take_notices());
        }
        let now = self.machine.now();
        let mut pause = stop.filter(|(time, _)| Some(*time) == end).map(|(_, pause)| pause);
        if pause.is_some() && now < limit {
            self.examined = Some(now);
        }

        if is_replay {
            recorders::drop_output(&mut self.machine);
            self.console.move_to(now);
        }
        host.record(&mut self.machine)?;
        if !is_replay {
            self.reached = now;
            host.console(&self.console.accept(&printed))?;
            self.hear(notices, host);
        }
        self.note_work(work);

        if was_awaited && !self.awaits_program() && !matches!(aim, Aim::Goto(_)) {
            pause = pause.or(Some(Pause::ProgramEnded));
        }
        if self.recording.is_some_and(|it| it.time == now) && matches!(aim, Aim::Anything) {
            pause = pause.or(Some(Pause::RecordingEnded));
        }
        if let Some(text) = text.filter(|_| completed.is_some_and(|time| time < now)) {
            self.console.consume(&text);
            pause = Some(Pause::Arrived);
        }
        Ok(pause)
    }

    /// A slice ends wherever the session has something to do, or to begin doing.
    fn slice_limit(&self, aim: &Aim) -> Time {
        let now = self.machine.now();
        let timed = self.timed.get(self.timed_done).map(|timed| timed.time);
        let input = self.history.as_ref().and_then(|it| Some(it.past_and_future().1.first()?.time));
        let verdict = self.verdict.as_ref().map(|(time, _)| *time);
        let marks = [timed, input, verdict, self.recording.map(|it| it.time), Some(self.reached)];
        let limit = slice_end(now).min(aim.deadline()).min(self.end);
        marks.into_iter().flatten().filter(|&time| time > now).fold(limit, Time::min)
    }

    fn is_watchful(&self, aim: &Aim) -> bool {
        aim.is_step() || !self.points.is_empty() && !matches!(aim, Aim::Goto(_))
    }

    /// Gives the first instant at which the run should have stopped, and why.
    fn run_to(&mut self, limit: Time, aim: &mut Aim) -> Option<(Time, Pause)> {
        let mut vigil = self.is_watchful(aim).then(|| {
            let stepping =
                if let Aim::Step(it) = aim { Some((self.selected, it.clone())) } else { None };
            let direction = Direction::Forward { examined: self.examined };
            Vigil::new(&self.machine, &self.points, direction, stepping)
        });
        vigil.iter_mut().for_each(|vigil| vigil.prepare(&mut self.machine));
        self.machine.set_threads(self.threads);
        if self.machine.all_stopped() {
            self.machine.run_on(limit, self.engine);
        } else {
            self.machine.run(limit, self.engine);
        }
        vigil.as_mut()?.gather(&mut self.machine);
        let findings = vigil?.findings();
        if let Some(stepping) = findings.stepping {
            *aim = Aim::Step(stepping);
        }
        let hits = findings.hits.first().map(|hit| hit.time).zip(Some(Pause::Hits(findings.hits)));
        let arrival = findings.arrival.map(|time| (time, Pause::Arrived));
        hits.into_iter().chain(arrival).min_by_key(|(time, _)| *time)
    }

    /// Leaves the machine at `end`, with only what it has recorded since `start`.
    fn run_again(&mut self, start: Time, end: Time) {
        let Standby { machine, .. } = self.standby.take().expect("a slice that may stop has one");
        self.machine = machine;
        self.machine.run_on(start, self.engine);
        recorders::drop_all(&mut self.machine);
        self.machine.run_on(end, self.engine);
    }

    fn note_work(&mut self, work: Duration) {
        self.standby.iter_mut().for_each(|it| it.work_left = it.work_left.saturating_sub(work));
        self.standby.take_if(|standby| standby.work_left.is_zero());
        // A catchpoint or an earlier replay may have enabled recorders that the host does not read.
        if self.history.is_some() || self.points.last_number() > 0 {
            recorders::drop_all(&mut self.machine);
        }
        self.history.iter_mut().for_each(|history| history.note_work(&mut self.machine, work));
    }
}
