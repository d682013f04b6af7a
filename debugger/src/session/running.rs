//! The commands that let guest time pass.
//!
//! A run goes in slices, so that the host can show output and notice Ctrl-C. Where a slice ends has
//! no effect on the machine. With no breakpoint and no step to count, a slice runs at full speed.

use t16_emu::{Activity, Clock, CpuId, Failure, Machine, Stop, Time};

use super::{Flow, Session};
use crate::breakpoints::Hit;
use crate::host::{Error, Host, Pace};
use crate::inspect::{View, quoted};
use crate::stepping::{Course, Goal};
use crate::syntax::{Command, Stride};
use crate::views::hardware;

/// The longest that a machine runs between two calls of [`Host::attend`].
pub const SLICE: Time = Time::from_ms(10);
/// A CPU that runs no instruction for this long is taken to wait for the user.
const DORMANT_AFTER: Time = Time::from_ms(60_000);
/// How much of the console a failed `expect` quotes.
const QUOTED_BYTES: usize = 60;

/// What a run is for.
#[derive(Clone)]
pub(super) enum Aim {
    /// To go on until something stops it.
    Anything,
    Until(Time),
    Text {
        text: Vec<u8>,
        deadline: Time,
    },
    /// The selected CPU's count of instructions.
    Instructions(u64),
    Courses {
        course: Course,
        goal: Goal,
        left: u64,
    },
}

/// Why a run ended.
enum Pause {
    Arrived,
    Deadline,
    Hits(Vec<Hit>),
    AllStopped,
    ProgramEnded,
    /// The CPU that is being stepped has been dormant too long.
    Stalled,
    Interrupted,
    Over,
}

impl Aim {
    fn deadline(&self) -> Time {
        match *self {
            Aim::Until(deadline) | Aim::Text { deadline, .. } => deadline,
            _ => Time::NEVER,
        }
    }

    fn is_step(&self) -> bool {
        matches!(self, Aim::Instructions(_) | Aim::Courses { .. })
    }

    /// Whether a step has arrived, at an instant at which some part is about to act.
    fn has_arrived(&mut self, machine: &Machine, id: CpuId) -> bool {
        let Some(cpu) = machine.cpu(id).filter(|_| self.is_step()) else { return false };
        if !machine.starts_instruction(id) {
            return cpu.is_stopped();
        }
        match self {
            Aim::Instructions(count) => cpu.instructions >= *count,
            Aim::Courses { course, goal, left } => {
                let view = View::of(cpu, machine.image());
                if course.has_arrived(view) {
                    *left -= 1;
                    *course = Course::new(*goal, view);
                    course.has_arrived(view);
                }
                *left == 0
            }
            _ => false,
        }
    }
}

/// How long some CPUs have run no instruction.
struct Lull {
    instructions: u64,
    since: Time,
}

impl Lull {
    fn is_dormant(&mut self, machine: &Machine, only: Option<CpuId>) -> bool {
        let cpus = machine.cpus().filter(|(id, _)| only.is_none_or(|only| only == *id));
        let instructions = cpus.map(|(_, cpu)| cpu.instructions).sum();
        if std::mem::replace(&mut self.instructions, instructions) != instructions {
            self.since = machine.now();
        }
        machine.now() - self.since >= DORMANT_AFTER
    }
}

impl Session {
    /// Carries out the timed commands that are due. Call it once before any other command.
    pub fn start(&mut self, host: &mut dyn Host) -> Result<Flow, Error> {
        while let Some(timed) = self.timed.get(self.timed_done).cloned() {
            if timed.time > self.machine.now() {
                break;
            }
            self.timed_done += 1;
            let flow = self.execute(&timed.command, host);
            if flow.map_err(|error| error.within(&format!("at {}", timed.text)))? == Flow::Over {
                return Ok(Flow::Over);
            }
        }
        Ok(Flow::Ready)
    }

    /// Runs on with no breakpoints, until the CPUs stop or the session is over.
    pub fn run_out(&mut self, host: &mut dyn Host) -> Result<Flow, Error> {
        loop {
            self.breakpoints.clear();
            match self.advance(&mut Aim::Anything, host)? {
                Pause::Hits(hits) => hits.iter().for_each(|hit| host.reply(&hit.message)),
                pause => return Ok(pause.flow()),
            }
        }
    }

    /// What a command runs the machine for, if it runs it.
    pub(super) fn aim(&self, command: &Command) -> Result<Option<Aim>, String> {
        let (now, view) = (self.machine.now(), self.view());
        let courses = |goal, left| Aim::Courses { course: Course::new(goal, view), goal, left };
        Ok(Some(match *command {
            Command::Continue => Aim::Anything,
            Command::Run(span) => Aim::Until(now + span),
            Command::Tick(cycles) => Aim::Until(now + Clock::CPU.time(cycles)),
            Command::Expect { ref text, within } => {
                Aim::Text { text: text.clone(), deadline: now + within }
            }
            Command::Finish => courses(Goal::Caller, 1),
            Command::Step { stride: Stride::Instruction, over_calls: false, count } => {
                Aim::Instructions(self.cpu().instructions + count)
            }
            Command::Step { stride: Stride::Instruction, count, .. } => courses(Goal::Next, count),
            Command::Step { .. } if view.symbols.all().all(|symbols| symbols.lines.is_empty()) => {
                return Err("the image has no source lines".into());
            }
            Command::Step { over_calls, count, .. } => courses(Goal::Line { over_calls }, count),
            _ => return Ok(None),
        }))
    }

    /// Runs for an aim, and tells the user how it ended.
    pub(super) fn pursue(&mut self, mut aim: Aim, host: &mut dyn Host) -> Result<Flow, Error> {
        self.frame = 0;
        if aim.is_step() {
            // A step must get away even from a breakpoint that has not been reported.
            self.examined = Some(self.machine.now());
        }
        let pause = self.advance(&mut aim, host)?;
        match &pause {
            Pause::Hits(hits) => {
                hits.iter().for_each(|hit| host.reply(&hit.message));
                if hits.iter().all(|hit| hit.cpu != self.selected) {
                    self.selected = hits[0].cpu;
                }
            }
            Pause::Stalled => host.reply(&format!("no instruction has run for {DORMANT_AFTER}\n")),
            Pause::ProgramEnded => host
                .reply(&(self.verdict().err().unwrap_or("the program has stopped".into()) + "\n")),
            Pause::Interrupted => host.reply("interrupted\n"),
            _ => {}
        }
        match (&aim, &pause) {
            (Aim::Text { .. }, Pause::Arrived) => {}
            (Aim::Text { text, .. }, _) => return Err(self.unmet(text, &pause).into()),
            (_, Pause::Over) => {}
            _ => host.reply(&self.position()),
        }
        Ok(pause.flow())
    }

    fn unmet(&self, text: &[u8], pause: &Pause) -> String {
        let when = match pause {
            Pause::Deadline => "by",
            Pause::AllStopped => "when every CPU had stopped, at",
            Pause::ProgramEnded => "when the program had ended, at",
            _ => "when the run stopped, at",
        };
        let last = match &self.console.tail(QUOTED_BYTES)[..] {
            [] => String::new(),
            tail => format!("; its last output was {}", quoted(tail)),
        };
        format!("the console had not printed {} {when} {}{last}", quoted(text), self.machine.now())
    }

    fn advance(&mut self, aim: &mut Aim, host: &mut dyn Host) -> Result<Pause, Error> {
        let mut lull = Lull { instructions: 0, since: self.machine.now() };
        let stepped = aim.is_step().then_some(self.selected);
        let mut pause = match aim {
            Aim::Text { text, .. } if self.console.consume(text) => Some(Pause::Arrived),
            _ => None,
        };
        loop {
            if self.start(host)? == Flow::Over {
                return Ok(Pause::Over);
            }
            let dormant = lull.is_dormant(&self.machine, stepped);
            pause = pause.or_else(|| self.reason_to_pause(aim, dormant));
            if pause.is_some() || !self.console.is_in_mid_line() {
                self.mourn(host);
            }
            if let Some(pause) = pause {
                return Ok(pause);
            }
            let pace = self.pace(aim, dormant);
            if !host.attend(&mut self.machine, pace)? {
                return Ok(Pause::Interrupted);
            }
            pause = self.run_slice(aim, host)?;
        }
    }

    fn reason_to_pause(&self, aim: &Aim, dormant: bool) -> Option<Pause> {
        let now = self.machine.now();
        if self.machine.all_stopped() && !self.awaits_repair(aim) {
            Some(Pause::AllStopped)
        } else if self.verdict.is_some() && matches!(aim, Aim::Anything | Aim::Text { .. }) {
            Some(Pause::ProgramEnded)
        } else if now >= aim.deadline() {
            Some(Pause::Deadline)
        } else if now >= self.end {
            Some(Pause::Over)
        } else if aim.is_step() && self.cpu().is_stopped() {
            Some(Pause::Arrived)
        } else {
            (dormant && aim.is_step()).then_some(Pause::Stalled)
        }
    }

    /// Time goes on for a machine that the user has failed, if there is a time to go to.
    fn awaits_repair(&self, aim: &Aim) -> bool {
        let injected = Activity::Failed(Failure::Injected);
        let mut pending = self.timed[self.timed_done..].iter();
        self.machine.cpus().any(|(_, cpu)| cpu.activity() == injected)
            && (matches!(aim, Aim::Until(_))
                || pending.any(|timed| matches!(timed.command, Command::Repair(_))))
    }

    fn pace(&self, aim: &Aim, dormant: bool) -> Pace {
        if !matches!(aim, Aim::Anything) || self.end != Time::LIMIT {
            Pace::FlatOut
        } else if self.timed_done < self.timed.len() {
            Pace::Scheduled
        } else if dormant {
            Pace::Dormant
        } else {
            Pace::Open
        }
    }

    /// Tells the user of each CPU that has stopped since the last call.
    fn mourn(&mut self, host: &mut dyn Host) {
        for (id, cpu) in self.machine.cpus() {
            if !cpu.is_stopped() {
                self.mourned.remove(&id);
            } else if self.mourned.insert(id) {
                host.reply(&hardware::obituary(id, cpu, self.machine.image()).unwrap_or_default());
            }
        }
    }

    fn run_slice(&mut self, aim: &mut Aim, host: &mut dyn Host) -> Result<Option<Pause>, Error> {
        let next_timed = self.timed.get(self.timed_done).map_or(Time::NEVER, |timed| timed.time);
        let slice_end = Time((self.machine.now().0 / SLICE.0 + 1) * SLICE.0);
        let limit = slice_end.min(next_timed).min(aim.deadline()).min(self.end);
        let text = if let Aim::Text { text, .. } = aim { Some(text.clone()) } else { None };
        let before = (text.is_some() || self.awaits_program()).then(|| {
            (self.machine.checkpoint(), self.breakpoints.clone(), self.examined, aim.clone())
        });
        let mut pause = self.run_to(limit, aim);
        let (mut printed, mut notices) = (self.machine.take_printed(), self.take_notices());
        let completed = text.as_ref().and_then(|text| self.console.completes(text, &printed));
        let ended = notices.iter().find(|(_, cpu, notice)| self.is_last_word(*cpu, notice));
        let awaited = completed.into_iter().chain(ended.map(|(time, ..)| *time)).min();
        if let Some((before, time)) = before.zip(awaited) {
            // The slice ran past what was awaited. Go back, and stop at the first cycle after it.
            (self.machine, self.breakpoints, self.examined, *aim) = before;
            let after = Clock::CPU.time(Clock::CPU.next_edge(time + Time::INSTANT));
            pause = self.run_to(after.min(limit), aim);
            (printed, notices) = (self.machine.take_printed(), self.take_notices());
        }
        host.record(&mut self.machine)?;
        host.console(&self.console.accept(&printed))?;
        let was_awaited = self.awaits_program();
        self.hear(notices, host);
        if was_awaited && !self.awaits_program() {
            pause = pause.or(Some(Pause::ProgramEnded));
        }
        if completed.is_some() && text.is_some_and(|text| self.console.consume(&text)) {
            pause = Some(Pause::Arrived);
        }
        Ok(pause)
    }

    fn run_to(&mut self, limit: Time, aim: &mut Aim) -> Option<Pause> {
        if self.machine.all_stopped() {
            self.machine.run_on(limit, self.engine);
            return None;
        } else if self.breakpoints.is_empty() && !aim.is_step() {
            self.machine.run(limit, self.engine);
            return None;
        }
        let mut hits = Vec::new();
        let stop = self.machine.run_probed(limit, self.engine, &mut |machine| {
            self.breakpoints.changed(machine, &mut hits);
            if self.examined != Some(machine.now()) {
                self.breakpoints.reached(machine, &mut hits);
            }
            aim.has_arrived(machine, self.selected) || !hits.is_empty()
        });
        if stop == Stop::Probe {
            self.examined = Some(self.machine.now());
        } else {
            self.breakpoints.changed(&self.machine, &mut hits);
        }
        if hits.is_empty() {
            (stop == Stop::Probe).then_some(Pause::Arrived)
        } else {
            Some(Pause::Hits(hits))
        }
    }
}

impl Pause {
    fn flow(&self) -> Flow {
        match self {
            Pause::Interrupted => Flow::Interrupted,
            Pause::Over => Flow::Over,
            _ => Flow::Ready,
        }
    }
}
