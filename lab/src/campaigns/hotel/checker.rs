//! Takes a trial through its steps, while it listens to the desks; and then audits the files.

use std::collections::VecDeque;

use t16_debugger::Command;
use t16_debugger::syntax::TimedCommand;
use t16_emu::{CpuId, Machine, Part, Time};

use super::ledger::Desk;
use super::screen::Screen;
use super::{PATIENCE, audit};
use crate::campaigns::{Checker, Violation};

/// Every desk must answer again this soon after a CPU fails.
const LONGEST_OUTAGE: Time = Time::from_ms(5_000);
/// A shorter silence is only a desk's wait for its turn.
const SHORTEST_OUTAGE: Time = Time::from_ms(1_000);
/// No fault or repair may keep a desk silent for longer. Power can be off for three seconds of it.
const LONGEST_SILENCE: Time = Time::from_ms(6_000);
/// For the server to finish what a stopped desk had asked of it.
const QUIET: Time = Time::from_ms(1_000);
/// The console never prints these while all is well.
const ALARMS: [&str; 4] = ["ERROR", "TRAPPED", "ABENDED", "EXPECTED"];
/// COMINT echoes it once the command before is done.
const NEXT_COMMAND: &str = "COMMENT DONE";

#[derive(Clone, Debug)]
pub enum Step {
    /// A command of the debugger, after a pause.
    After(Time, String),
    /// Waits for a line of the console that holds this text.
    Expect(String),
    /// Waits until each desk has answered this many more orders.
    Serve(usize),
    /// Waits until each desk has answered all its orders.
    Finish,
    /// Judges how long the desks were silent after the last failure.
    Resumed,
    /// Ends the steps of one fault.
    Repaired,
}

impl Step {
    pub fn type_line(line: &str) -> Step {
        Step::After(Time::ZERO, format!("type \"{line}\""))
    }

    /// Has the operator give a command, and wait for its end.
    pub fn operate(command: &str) -> [Step; 3] {
        [Step::type_line(command), Step::type_line(NEXT_COMMAND), Step::Expect(NEXT_COMMAND.into())]
    }
}

pub struct HotelChecker {
    desks: Vec<Desk>,
    console: Screen,
    /// What the console has printed since the last line that was expected.
    unmatched: VecDeque<String>,
    steps: VecDeque<Step>,
    /// When the first of `steps` begins. It is later than now while a command waits for its time.
    step_began: Time,
    commands: Vec<TimedCommand>,
    failures: Vec<Time>,
    /// Those that have been failed at some time.
    dead_cpus: Vec<CpuId>,
    longest_outage: Option<Time>,
}

impl HotelChecker {
    pub fn new(desks: Vec<Desk>, steps: Vec<Step>) -> HotelChecker {
        HotelChecker {
            desks,
            console: Screen::new(0),
            unmatched: VecDeque::new(),
            steps: steps.into(),
            step_began: Time::ZERO,
            commands: Vec::new(),
            failures: Vec::new(),
            dead_cpus: Vec::new(),
            longest_outage: None,
        }
    }

    /// These CPUs are failed by the trial, and not by a step.
    pub fn expecting_dead(mut self, cpus: &[usize]) -> HotelChecker {
        self.dead_cpus.extend(cpus.iter().map(|&cpu| CpuId { node: 0, cpu }));
        self
    }

    fn listen(&mut self, machine: &mut Machine) -> Result<(), String> {
        for (time, line) in self.console.new_lines(machine) {
            log::debug!("{time} console: {line}");
            if ALARMS.iter().any(|alarm| line.contains(alarm)) {
                return Err(format!("the console said `{line}`"));
            }
            self.unmatched.push_back(line);
        }
        let was_failed = |id| self.dead_cpus.contains(&id);
        if let Some((id, _)) = machine.cpus().find(|(id, cpu)| cpu.is_stopped() && !was_failed(*id))
        {
            return Err(format!("CPU {id} stopped by itself"));
        }
        self.desks.iter_mut().try_for_each(|desk| desk.listen(machine))
    }

    fn give(&mut self, time: Time, command: &str) -> Result<(), String> {
        let timed: TimedCommand = format!("{time} {command}").parse()?;
        if let Command::Fail(part) = timed.command {
            self.failures.push(time);
            self.dead_cpus.extend(if let Part::Cpu(id) = part { Some(id) } else { None });
        }
        log::debug!("{}", timed.text);
        self.step_began = timed.time;
        self.commands.push(timed);
        Ok(())
    }

    /// An outage lasts from the failure to the end of a desk's longest silence since.
    fn judge_outage(&mut self) -> Result<(), String> {
        let failed = self.failures.last().copied().unwrap_or_default();
        for desk in &self.desks {
            let answers = desk.answer_times.iter().copied().filter(|&time| time > failed);
            let times: Vec<Time> = [failed].into_iter().chain(answers).collect();
            let silence = times.windows(2).max_by_key(|pair| pair[1] - pair[0]);
            let silence = silence.filter(|pair| pair[1] - pair[0] >= SHORTEST_OUTAGE);
            let outage = silence.map(|pair| pair[1] - failed);
            self.longest_outage = self.longest_outage.max(outage);
            if let Some(outage) = outage.filter(|&outage| outage > LONGEST_OUTAGE) {
                return Err(format!("desk {} resumed {outage} after the failure", desk.terminal));
            }
        }
        Ok(())
    }

    /// Whether the step is over.
    fn attempt(&mut self, step: &Step, now: Time) -> Result<bool, String> {
        let began = std::mem::replace(&mut self.step_began, now);
        let answered = |desk: &Desk| desk.answer_times.iter().filter(|&&time| time > began).count();
        let is_over = match step {
            Step::After(pause, command) => self.give(now + *pause, command).map(|()| true)?,
            Step::Expect(text) => {
                std::iter::from_fn(|| self.unmatched.pop_front()).any(|line| line.contains(text))
            }
            Step::Serve(orders) => self.desks.iter().all(|desk| answered(desk) >= *orders),
            Step::Finish => self.desks.iter().all(Desk::has_answered_all),
            Step::Repaired => true,
            Step::Resumed => self.judge_outage().map(|()| true)?,
        };
        if !is_over {
            self.step_began = began;
            if now > began + PATIENCE {
                return Err(format!("the step {step:?} has waited for {PATIENCE}"));
            }
        }
        Ok(is_over)
    }

    fn audit(&self, machine: &mut Machine) -> Result<(), String> {
        audit::check_volumes(machine)?;
        let mut bookings = audit::bookings(machine)?;
        for desk in &self.desks {
            if let Some(pair) =
                desk.answer_times.windows(2).find(|it| it[1] - it[0] > LONGEST_SILENCE)
            {
                return Err(format!(
                    "desk {} was silent from {} to {}",
                    desk.terminal, pair[0], pair[1]
                ));
            }
            desk.reconcile(&mut bookings, desk.screen.unread_keys(machine), self.failures.len())?;
        }
        audit::check_none_left(&bookings)
    }

    fn advance(&mut self, machine: &mut Machine) -> Result<bool, String> {
        let now = machine.now();
        self.listen(machine)?;
        if self.step_began == Time::ZERO {
            self.step_began = now;
        }
        while let Some(step) = self.steps.front().filter(|_| self.step_began <= now).cloned() {
            if !self.attempt(&step, now)? {
                return Ok(false);
            }
            self.steps.pop_front();
        }
        let is_over = self.steps.is_empty() && now >= self.step_began + QUIET;
        if is_over { self.audit(machine).map(|()| true) } else { Ok(false) }
    }
}

impl Checker for HotelChecker {
    fn observe(&mut self, machine: &mut Machine) -> Result<bool, Violation> {
        self.advance(machine).map_err(|cause| Violation { time: machine.now(), cause })
    }

    fn take_commands(&mut self) -> Vec<TimedCommand> {
        std::mem::take(&mut self.commands)
    }

    fn forgo_fault(&mut self) {
        let end = self.steps.iter().position(|step| matches!(step, Step::Repaired));
        self.steps.drain(..end.unwrap_or(0));
    }

    fn operations(&self) -> u64 {
        self.desks.iter().map(|desk| desk.answer_times.len() as u64).sum()
    }

    fn longest_outage(&self) -> Option<Time> {
        self.longest_outage
    }
}
