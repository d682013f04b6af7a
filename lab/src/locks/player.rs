//! Carries out a scenario, line by line, in a debugger's session.

use std::path::Path;

use t16_debugger::guardian::Notice;
use t16_debugger::{Command, Error, Flow, Host, Pace, Session};
use t16_emu::{Activity, CpuId, Engine, Machine, Time};

use super::Status;
use super::cast::Cast;
use super::cluster::{Bulletin, Stage};
use super::messages::Tap;
use super::report::{Answer, Report};
use super::scenario::{Action, Line, Scenario};

const SLICE: Time = Time::from_ms(10);
/// Lock traffic has stopped when nothing has been seen for this long,
const QUIET: Time = Time::from_ms(30);
/// or for this long, if the line's call has not returned or some CPU is busy.
const STALLED: Time = Time::from_ms(400);
/// The next line comes after this at the latest, since other programs may lock without end.
const LONGEST_WAIT: Time = Time::from_ms(10_000);

/// Whoever a scenario is played for.
pub trait Audience {
    /// Reports come in order, each once its call has returned or the scenario has ended.
    fn show(&mut self, report: Report) -> Result<(), Error>;

    fn write_file(&mut self, path: &Path, bytes: &[u8]) -> Result<(), Error>;

    /// Host time so far, for the command `report`.
    fn seconds(&self) -> f64;
}

struct Stagehand<'a> {
    cast: Cast<'a>,
    audience: &'a mut dyn Audience,
    tap: Tap<'a>,
    shown: usize,
}

/// The machine's cluster has formed. An error is that of a command.
pub fn play(
    scenario: &Scenario,
    mut machine: Machine,
    engine: Engine,
    audience: &mut dyn Audience,
) -> Result<(), Error> {
    let tap = Tap::attach(scenario, &mut machine);
    let mut session = Session::without_history(machine, engine);
    let mut hand = Stagehand { cast: Cast::new(scenario), audience, tap, shown: 0 };
    for (index, line) in scenario.lines.iter().enumerate() {
        let now = session.machine().now();
        hand.cast.reports.push(Report { index, began: now, ended: now, ..Report::default() });
        let flow = hand.perform(line, &mut session);
        if flow.is_err() {
            hand.cast.reports.pop();
        }
        let is_over = flow != Ok(Flow::Ready) || index + 1 == scenario.lines.len();
        hand.show(is_over)?;
        if is_over {
            let origin = format!("{}:{}", scenario.name, line.number);
            return flow.map(drop).map_err(|error| error.within(&origin));
        }
    }
    Ok(())
}

impl<'a> Stagehand<'a> {
    fn perform(&mut self, line: &'a Line, session: &mut Session) -> Result<Flow, Error> {
        let flow = match &line.action {
            Action::Call(process, _) => {
                self.cast.order(session.machine_mut(), process);
                Flow::Ready
            }
            Action::Command(command) => {
                let flow = self.command(command, session)?;
                let report = self.cast.present();
                (report.answer, report.ended) =
                    (Answer::Returned(Status::NORMAL), session.machine().now());
                flow
            }
        };
        let began = session.machine().now();
        self.cast.last_heard = began;
        while flow == Flow::Ready && session.machine().now() < began + LONGEST_WAIT {
            let is_busy = session
                .machine()
                .cpus()
                .any(|(_, cpu)| cpu.activity() == Activity::Running && !cpu.awaits_load());
            let patience = if is_busy || self.cast.present().answer == Answer::Pending {
                STALLED
            } else {
                QUIET
            };
            if session.machine().now() >= self.cast.last_heard + patience {
                break;
            }
            let before = session.machine().now();
            self.command(&Command::Run(SLICE), session)?;
            if session.machine().now() == before {
                break;
            }
        }
        self.count_messages();
        Ok(flow)
    }

    /// Leaves out where the selected CPU stands after a `run`, which is of no interest here.
    fn command(&mut self, command: &Command, session: &mut Session) -> Result<Flow, Error> {
        let flow = session.execute(command, self)?;
        let output = &mut self.cast.present().output;
        if let (Command::Run(_), Some(rest)) = (command, output.strip_suffix(&session.position())) {
            output.truncate(rest.len());
        }
        Ok(flow)
    }

    fn count_messages(&mut self) {
        let messages = self.tap.take();
        let report = self.cast.present();
        report.ended = messages.iter().map(|message| message.time).fold(report.ended, Time::max);
        report.messages = messages;
    }

    fn show(&mut self, all: bool) -> Result<(), Error> {
        let is_ready = |report: &&mut Report| all || report.answer != Answer::Pending;
        while let Some(report) = self.cast.reports.get_mut(self.shown).filter(is_ready) {
            self.audience.show(std::mem::take(report))?;
            self.shown += 1;
        }
        Ok(())
    }
}

impl Host for Stagehand<'_> {
    fn console(&mut self, bytes: &[u8]) -> Result<(), Error> {
        let text = bytes.iter().filter(|&&byte| byte != b'\r').map(|&byte| char::from(byte));
        self.cast.present().output.extend(text);
        Ok(())
    }

    fn reply(&mut self, lines: &str) {
        self.cast.present().output += lines;
    }

    fn overhear(&mut self, time: Time, cpu: CpuId, notice: &Notice) -> bool {
        let Some(Bulletin { stage, members, .. }) = Bulletin::parse(notice) else {
            return self.cast.hear(time, cpu, notice);
        };
        let changes = &mut self.cast.present().memberships;
        if stage == Stage::Committed && changes.last().is_none_or(|&(_, last)| last != members) {
            changes.push((time, members));
        }
        true
    }

    fn write_file(&mut self, path: &Path, bytes: &[u8]) -> Result<(), Error> {
        self.audience.write_file(path, bytes)
    }

    fn attend(&mut self, machine: &mut Machine, _: Pace) -> Result<bool, Error> {
        self.cast.attend(machine);
        Ok(true)
    }

    fn record(&mut self, machine: &mut Machine) -> Result<(), Error> {
        self.tap.locks.extend(self.cast.new_ids.drain(..));
        let last = self.tap.listen(machine).unwrap_or(Time::ZERO);
        self.cast.last_heard = self.cast.last_heard.max(last);
        self.cast.bury_lost(machine);
        Ok(())
    }

    fn detach_discs(&mut self) {}

    fn commit_discs(&mut self, _: &mut Machine) -> Result<(), Error> {
        Err(Error::Failed("a scenario's discs last only for its run".into()))
    }

    fn seconds(&self) -> f64 {
        self.audience.seconds()
    }
}
