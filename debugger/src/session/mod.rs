//! A machine under the user's control, and the commands that take no guest time.

mod changes;
mod completion;
mod inquiries;
mod looking;
mod places;
mod processes;
mod programs;
mod recording;
mod running;
mod slices;
mod travel;

use std::collections::BTreeSet;
use std::path::Path;

use t16_emu::{Activity, Cpu, CpuId, Engine, Failure, Machine, Time};

use crate::console::Console;
use crate::guardian::{Process, tables};
use crate::history::{DEFAULT_BUDGET, History, Input};
use crate::host::{Error, Host};
use crate::inspect::{Scope, View};
use crate::provenance::Hop;
use crate::report;
use crate::stops::Points;
use crate::syntax::{self, Command, Expression, Format, TimedCommand, Topic};
use crate::views::{code, data, hardware};

pub use looking::CodePoint;
pub use recording::{Recorded, RecordedEnd};
pub use slices::SLICE;
pub(crate) use slices::slice_end;

const INSTRUCTIONS_SHOWN: u64 = 10;

/// What may follow a command.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    Ready,
    /// The user broke into it.
    Interrupted,
    /// The session is at its end, by `quit` or because its time is up.
    Over,
}

/// Why the last move in time ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Stop {
    Arrived,
    /// The numbers of the breakpoints, watchpoints and catchpoints that were hit.
    Points(Vec<u64>),
    HistoryBegins,
    Interrupted,
    /// The CPUs, the program, the recording or the session came to an end.
    Ended,
}

pub struct Session {
    machine: Machine,
    engine: Engine,
    threads: usize,
    /// The time at which the session is over.
    end: Time,
    /// In order of time. Those before `timed_done` have been carried out.
    timed: Vec<TimedCommand>,
    timed_done: usize,
    selected: CpuId,
    /// The selected call, counted from the innermost.
    frame: usize,
    /// The selected process, with a copy of its CPU as it would find that.
    process: Option<(Process, Cpu)>,
    points: Points,
    stop: Stop,
    /// The last instant at which the user was shown the breakpoints that were reached.
    examined: Option<Time>,
    /// The stopped CPUs that the user has been told of.
    mourned: BTreeSet<CpuId>,
    console: Console,
    /// When and how the program that the run is for has ended.
    verdict: Option<(Time, Result<(), String>)>,
    history: Option<History>,
    /// The furthest time that the machine has reached. The host has had the output up to there.
    reached: Time,
    standby: Option<slices::Standby>,
    /// The end of the recording that is being replayed.
    recording: Option<RecordedEnd>,
    /// What the last `who` found.
    trail: Vec<Hop>,
    /// What the user has yet to be told.
    remarks: String,
}

impl Session {
    pub fn new(machine: Machine, engine: Engine) -> Session {
        Session::with_history(machine, engine, DEFAULT_BUDGET)
    }

    /// The history keeps within so many bytes. With 0 there is none.
    pub fn with_history(machine: Machine, engine: Engine, budget: usize) -> Session {
        let mut session = Session::without_history(machine, engine);
        session.history = (budget > 0).then(|| History::new(&mut session.machine, engine, budget));
        session
    }

    /// A session that cannot go back, and pays nothing for it.
    pub fn without_history(machine: Machine, engine: Engine) -> Session {
        let mut session = Session {
            reached: machine.now(),
            machine,
            engine,
            threads: 1,
            end: Time::LIMIT,
            timed: Vec::new(),
            timed_done: 0,
            selected: CpuId::default(),
            frame: 0,
            process: None,
            points: Points::default(),
            stop: Stop::Arrived,
            examined: None,
            mourned: BTreeSet::new(),
            console: Console::default(),
            verdict: None,
            history: None,
            standby: None,
            recording: None,
            trail: Vec::new(),
            remarks: String::new(),
        };
        session.listen();
        session
    }

    pub fn machine(&self) -> &Machine {
        &self.machine
    }

    /// For its recorders. Any other change would be missing from the history.
    pub fn machine_mut(&mut self) -> &mut Machine {
        &mut self.machine
    }

    pub fn selected(&self) -> CpuId {
        self.selected
    }

    pub fn set_threads(&mut self, threads: usize) {
        self.threads = threads;
    }

    pub fn end_at(&mut self, end: Time) {
        self.end = end;
    }

    /// Sets the timed commands. Those of one time keep their order, and those already past are dropped.
    pub fn schedule(&mut self, mut timed: Vec<TimedCommand>) {
        timed.sort_by_key(|command| command.time);
        self.timed_done = timed.partition_point(|command| command.time < self.machine.now());
        self.timed = timed;
    }

    pub fn stop(&self) -> &Stop {
        &self.stop
    }

    /// The number of the breakpoint, watchpoint or catchpoint that was set last.
    pub fn last_point(&self) -> u64 {
        self.points.last_number()
    }

    /// The last MiB that the console has printed by now, less its carriage returns.
    pub fn transcript(&self) -> Vec<u8> {
        self.console.transcript()
    }

    pub fn report(&self, host: &dyn Host) -> String {
        report::report(&self.machine, host.seconds())
    }

    /// Shows the last of the guest's output.
    pub fn close(&mut self, host: &mut dyn Host) -> Result<(), Error> {
        host.console(self.console.flush())
    }

    /// An error if the run's program has failed, or the machine has stopped by the guest's own fault.
    pub fn verdict(&self) -> Result<(), String> {
        let crashed = |cpu: &Cpu| matches!(cpu.activity(), Activity::Failed(cause) if cause != Failure::Injected);
        let is_dead =
            self.machine.all_stopped() && self.machine.cpus().any(|(_, cpu)| crashed(cpu));
        self.ending().cloned().unwrap_or_else(|| {
            is_dead
                .then(|| "the guest failed".into())
                .or_else(|| self.fatal_cpu())
                .map_or(Ok(()), Err)
        })
    }

    /// The time, and where the selected CPU stands.
    pub fn position(&self) -> String {
        let (now, id) = (self.machine.now(), self.selected);
        let state = match hardware::activity(self.cpu()) {
            "running" => String::new(),
            other => format!(" {other}"),
        };
        format!("[{now} cpu {id}{state}] {}", code::position(self.own_view()))
    }

    fn cpu(&self) -> &Cpu {
        &self.machine.nodes[self.selected.node].cpus[self.selected.cpu]
    }

    /// The selected CPU, as the selected process sees it if there is one.
    fn view(&self) -> View<'_> {
        View::of(self.process.as_ref().map_or(self.cpu(), |(_, cpu)| cpu), self.machine.image())
    }

    fn own_view(&self) -> View<'_> {
        View::of(self.cpu(), self.machine.image())
    }

    fn scope(&self) -> Scope<'_> {
        let view = self.view();
        Scope { view, frame: view.frames().nth(self.frame).unwrap_or_else(|| view.innermost()) }
    }

    pub fn execute(&mut self, command: &Command, host: &mut dyn Host) -> Result<Flow, Error> {
        if let Some(aim) = self.aim(command)? {
            return self.pursue(aim, host);
        } else if let Some(flow) = self.revisit(command, host)? {
            return Ok(flow);
        }
        match command {
            Command::Quit => return Ok(Flow::Over),
            Command::Save(path) => host.write_file(path, &self.machine.to_snapshot())?,
            Command::Load(path) => self.load(path, host)?,
            Command::Commit => host.commit_discs(&mut self.machine)?,
            Command::Report(path) => {
                let report = self.report(host);
                host.write_file(path, report.as_bytes())?;
            }
            _ => host.reply(&self.answer(command)?),
        }
        self.pass_on_remarks(host);
        host.record(&mut self.machine)?;
        Ok(Flow::Ready)
    }

    /// Carries out a command that needs no host, and gives its reply.
    fn answer(&mut self, command: &Command) -> Result<String, String> {
        match command {
            Command::Cpu(id) => return self.select(id.unwrap_or(self.selected)),
            Command::Frame(number) => return self.select_frame(*number),
            Command::Process(name) => return self.select_process(name.as_ref()),
            Command::Break { at, guard, text } => {
                return self.breakpoint(at.as_ref(), guard, text).map(|it| self.points.add(it));
            }
            Command::Watch { place, access, guard, text } => {
                return self.watchpoint(place, *access, guard, text).map(|it| self.points.add(it));
            }
            Command::Catch { event, part, guard, text } => {
                return self.catchpoint(*event, *part, guard, text).map(|it| self.points.add(it));
            }
            Command::Delete(Some(number)) => self.points.delete(*number)?,
            Command::Delete(None) => self.points.clear(),
            Command::Start { program, cpu, priority, startup } => {
                self.start_program(program, cpu.unwrap_or(self.selected), *priority, *startup)?
            }
            Command::Set { place, value } => self.set(place, value)?,
            Command::Type(text) => self.give(Input::keys(0, text.iter().chain(b"\r")))?,
            Command::Fail(part) => self.give(Input::Fault(format!("fail {part}")))?,
            Command::Repair(part) => self.repair(*part)?,
            Command::CiNoise(t16_emu::ci::Noise { lost, corrupted, lost_ack }) => {
                self.give(Input::Fault(format!("noise ci {lost} {corrupted} {lost_ack}")))?
            }
            Command::EthernetNoise(t16_emu::ethernet::Noise { lost, corrupted, doubled }) => {
                self.give(Input::Fault(format!("noise ethernet {lost} {corrupted} {doubled}")))?
            }
            Command::Noise { node, bus, noise } => {
                let (lost, corrupted) = (noise.lost_per_mille, noise.corrupted_per_mille);
                self.give(Input::Fault(format!("noise {node}.{bus} {lost} {corrupted}")))?
            }
            Command::Flip { address, bit } => self.flip(address, *bit)?,
            _ => return self.show(command),
        }
        Ok(String::new())
    }

    /// The reply to a command that changes nothing.
    fn show(&self, command: &Command) -> Result<String, String> {
        let scope @ Scope { view, frame } = self.scope();
        match command {
            Command::Examine { address, count, format: Some(Format::Instruction) } => {
                code::disassembly(
                    view,
                    scope.address(address, frame.code.space)?,
                    count.unwrap_or(1),
                )
            }
            Command::Examine { address, count, format } => {
                let from = scope.address(address, frame.l.space)?;
                data::memory(view, from, count.unwrap_or(1), format.unwrap_or(Format::Octal))
            }
            Command::Print { value, format, text } => {
                Ok(format!("{text} = {}\n", data::value(view, scope.value(value)?, *format)?))
            }
            Command::Assert { test, text } => match (scope.number(test)?, test) {
                (0, Expression::Binary(_, left, _)) => {
                    Err(format!("`{text}` is false: its left side is {}", scope.number(left)?))
                }
                (0, _) => Err(format!("`{text}` is false")),
                _ => Ok(String::new()),
            },
            Command::Disassemble { at, count } => code::disassembly(
                view,
                code::resolve(scope, at.as_ref())?,
                count.unwrap_or(INSTRUCTIONS_SHOWN),
            ),
            Command::List(None) => code::listing(scope, None),
            Command::List(Some(at)) => self.search(|scope| code::listing(scope, Some(at))),
            Command::Backtrace(whose) => self.backtraces(whose),
            Command::Info(topic) => self.info(*topic),
            Command::Help(name) => syntax::help(name.as_deref()),
            _ => unreachable!("{command:?} changes something"),
        }
    }

    fn info(&self, topic: Topic) -> Result<String, String> {
        let (machine, node) = (&self.machine, self.selected.node);
        Ok(match topic {
            Topic::Breakpoints => self.points.list(),
            Topic::Ci => match &machine.ci {
                Some(ci) => ci.describe(),
                None => "this machine has no Star Coupler\n".into(),
            },
            Topic::Cluster => crate::guardian::members::cluster(machine)?,
            Topic::Controllers => hardware::controllers(&machine.nodes[node], node),
            Topic::Cpus => hardware::cpus(machine, self.selected),
            Topic::Discs => hardware::discs(&machine.nodes[node]),
            Topic::Dynabus => hardware::dynabus(machine, node),
            Topic::Ethernet => match &machine.ethernet {
                Some(ethernet) => ethernet.describe(),
                None => "this machine has no Ethernet\n".into(),
            },
            Topic::History => self.describe_history(),
            Topic::Locals => data::locals(self.scope())?,
            Topic::Locks => crate::guardian::locks::locks(machine)?,
            Topic::Maps => data::maps(self.view()),
            Topic::Messages => tables::messages(self.view())?,
            Topic::Port => crate::views::port::port(&machine.nodes[node], node),
            Topic::Processes => tables::processes(self.view())?,
            Topic::Registers => data::registers(self.view()),
            Topic::Sca => crate::guardian::connections::connections(machine, node)?,
            Topic::Time => {
                let pending = self.timed[self.timed_done..].iter();
                let pending: String = pending.map(|timed| format!("at {}\n", timed.text)).collect();
                format!("time {}, digest {}\n{pending}", machine.now(), report::digest(machine))
            }
        })
    }

    fn check_cpu(&self, id: CpuId) -> Result<(), String> {
        let last = self.machine.cpus().last().map(|(id, _)| id).unwrap_or_default();
        let missing = || format!("there is no CPU {id}: the CPUs are 0.0 to {last}");
        self.machine.cpu(id).map(drop).ok_or_else(missing)
    }

    fn select(&mut self, id: CpuId) -> Result<String, String> {
        self.check_cpu(id)?;
        (self.selected, self.frame, self.process) = (id, 0, None);
        Ok(self.position())
    }

    fn select_frame(&mut self, number: Option<u64>) -> Result<String, String> {
        let (view, number) = (self.view(), number.map_or(self.frame, |number| number as usize));
        let missing = || format!("the frames are 0 to {}", view.frames().count() - 1);
        let reply = code::call(view, number, view.frames().nth(number).ok_or_else(missing)?);
        self.frame = number;
        Ok(reply)
    }
}

/// Reads a file that `save` wrote. An error names it.
pub fn read_snapshot(path: &Path) -> Result<Machine, String> {
    let bytes =
        t16_text::read_bytes(path, t16_text::MAX_FILE_BYTES).map_err(|error| error.to_string())?;
    Machine::from_snapshot(&bytes)
        .map_err(|cause| format!("cannot load {}: {cause}", path.display()))
}
