//! The commands that let guest time pass.
//!
//! A run goes in slices, so that the host can show output and notice Ctrl-C. Where a slice ends has
//! no effect on the machine. Time that has been run before is run again with the same inputs, and
//! its output is not shown twice.

use t16_emu::{Activity, Clock, CpuId, Failure, Machine, Time};

use super::{Flow, Session, Stop};
use crate::host::{Error, Host, Pace};
use crate::inspect::quoted;
use crate::stepping::{Goal, Stepping};
use crate::stops::Hit;
use crate::syntax::{Command, Stride};
use crate::views::hardware;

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
    /// The same, past any breakpoint.
    Goto(Time),
    Text {
        text: Vec<u8>,
        deadline: Time,
    },
    /// Of the selected CPU.
    Step(Stepping),
}

/// Why a run ended.
pub(super) enum Pause {
    Arrived,
    Deadline,
    Hits(Vec<Hit>),
    AllStopped,
    ProgramEnded,
    RecordingEnded,
    /// The CPU that is being stepped has been dormant too long.
    Stalled,
    Interrupted,
    Over,
}

impl Aim {
    pub(super) fn deadline(&self) -> Time {
        match *self {
            Aim::Until(deadline) | Aim::Goto(deadline) | Aim::Text { deadline, .. } => deadline,
            _ => Time::NEVER,
        }
    }

    pub(super) fn is_step(&self) -> bool {
        matches!(self, Aim::Step(_))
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
    /// Gives the inputs and carries out the timed commands that are due. Call it once before any
    /// other command.
    pub fn start(&mut self, host: &mut dyn Host) -> Result<Flow, Error> {
        if self.history.as_mut().is_some_and(|history| history.give_due(&mut self.machine)) {
            self.standby = None;
            host.record(&mut self.machine)?;
        }
        self.check_recording()?;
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
            self.points.clear();
            match self.advance(&mut Aim::Anything, host)? {
                Pause::Hits(hits) => hits.iter().for_each(|hit| host.reply(&hit.message)),
                pause => return Ok(pause.flow()),
            }
        }
    }

    /// What a command runs the machine for, if it runs it forward.
    pub(super) fn aim(&self, command: &Command) -> Result<Option<Aim>, String> {
        let (now, view) = (self.machine.now(), self.own_view());
        let courses = |goal, count| Aim::Step(Stepping::courses(goal, count, view));
        Ok(Some(match *command {
            Command::Continue => Aim::Anything,
            Command::Run(span) => Aim::Until(now + span),
            Command::Tick(cycles) => Aim::Until(now + Clock::CPU.time(cycles)),
            Command::Expect { ref text, within } => {
                Aim::Text { text: text.clone(), deadline: now + within }
            }
            Command::Finish => courses(Goal::Caller, 1),
            Command::Step { stride: Stride::Instruction, over_calls: false, count } => {
                Aim::Step(Stepping::Count(self.cpu().instructions + count))
            }
            Command::Step { stride: Stride::Instruction, count, .. } => courses(Goal::Next, count),
            Command::Step { over_calls, count, .. } => {
                view.symbols.require_lines()?;
                courses(Goal::Line { over_calls }, count)
            }
            _ => return Ok(None),
        }))
    }

    /// Runs for an aim, and tells the user how it ended.
    pub(super) fn pursue(&mut self, mut aim: Aim, host: &mut dyn Host) -> Result<Flow, Error> {
        if aim.is_step() {
            // A step must get away even from a breakpoint that has not been reported.
            self.examined = Some(self.machine.now());
        }
        let pause = self.advance(&mut aim, host)?;
        self.stop = match &pause {
            Pause::Arrived | Pause::Deadline | Pause::Stalled => Stop::Arrived,
            Pause::Hits(hits) => self.announce(hits, host),
            Pause::Interrupted => Stop::Interrupted,
            _ => Stop::Ended,
        };
        match &pause {
            Pause::Stalled => host.reply(&format!("no instruction has run for {DORMANT_AFTER}\n")),
            Pause::ProgramEnded => host
                .reply(&(self.verdict().err().unwrap_or("the program has stopped".into()) + "\n")),
            Pause::RecordingEnded => host.reply("the recording ends here\n"),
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

    /// Tells the user of the hits at which the machine stands, and selects a CPU that had one.
    pub(super) fn announce(&mut self, hits: &[Hit], host: &mut dyn Host) -> Stop {
        hits.iter().for_each(|hit| host.reply(&hit.message));
        self.points.count(hits);
        if hits.iter().all(|hit| hit.cpu != Some(self.selected)) {
            self.selected = hits.iter().find_map(|hit| hit.cpu).unwrap_or(self.selected);
        }
        Stop::Points(hits.iter().map(|hit| hit.number).collect())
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
        (self.frame, self.process, self.standby) = (0, None, None);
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
            let goes_on = self.giving(|machine| host.attend(machine, pace))?;
            self.pass_on_remarks(host);
            if !goes_on {
                return Ok(Pause::Interrupted);
            }
            pause = self.run_slice(aim, host)?;
        }
    }

    fn reason_to_pause(&self, aim: &Aim, dormant: bool) -> Option<Pause> {
        let now = self.machine.now();
        if self.machine.all_stopped() && !self.awaits_repair(aim) {
            Some(Pause::AllStopped)
        } else if self.ending().is_some() && matches!(aim, Aim::Anything | Aim::Text { .. }) {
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
        self.has_future()
            || self.machine.cpus().any(|(_, cpu)| cpu.activity() == injected)
                && (matches!(aim, Aim::Until(_) | Aim::Goto(_))
                    || pending.any(|timed| matches!(timed.command, Command::Repair(_))))
    }

    fn pace(&self, aim: &Aim, dormant: bool) -> Pace {
        if !matches!(aim, Aim::Anything) || self.end != Time::LIMIT || self.has_future() {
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
