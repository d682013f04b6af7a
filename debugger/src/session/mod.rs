//! A machine under the user's control, and the commands that take no guest time.

mod places;
mod programs;
mod running;

use std::collections::BTreeSet;
use std::path::Path;

use t16_emu::{Activity, Cpu, CpuId, Engine, Failure, Machine, Time};

use crate::breakpoints::{Breakpoints, Trigger, Watch};
use crate::console::Console;
use crate::guardian::tables;
use crate::host::{Error, Host};
use crate::inspect::{Scope, View};
use crate::report;
use crate::syntax::{self, Command, Expression, Format, TimedCommand, Topic};
use crate::views::{code, data, hardware};

pub use running::SLICE;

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

pub struct Session {
    machine: Machine,
    engine: Engine,
    /// The time at which the session is over.
    end: Time,
    /// In order of time. Those before `timed_done` have been carried out.
    timed: Vec<TimedCommand>,
    timed_done: usize,
    selected: CpuId,
    /// The selected call, counted from the innermost.
    frame: usize,
    breakpoints: Breakpoints,
    /// The last instant at which the user was shown the breakpoints that were reached.
    examined: Option<Time>,
    /// The stopped CPUs that the user has been told of.
    mourned: BTreeSet<CpuId>,
    console: Console,
    /// How the program that the run is for has ended.
    verdict: Option<Result<(), String>>,
}

impl Session {
    pub fn new(machine: Machine, engine: Engine) -> Session {
        let mut session = Session {
            machine,
            engine,
            end: Time::LIMIT,
            timed: Vec::new(),
            timed_done: 0,
            selected: CpuId::default(),
            frame: 0,
            breakpoints: Breakpoints::default(),
            examined: None,
            mourned: BTreeSet::new(),
            console: Console::default(),
            verdict: None,
        };
        session.listen();
        session
    }

    pub fn machine(&self) -> &Machine {
        &self.machine
    }

    pub fn machine_mut(&mut self) -> &mut Machine {
        &mut self.machine
    }

    pub fn selected(&self) -> CpuId {
        self.selected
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

    /// The symbols in view, for completion.
    pub fn symbol_names(&self) -> impl Iterator<Item = &str> {
        self.scope().names()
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
        self.verdict.clone().unwrap_or(if is_dead {
            Err("the guest failed".into())
        } else if self.machine.all_stopped() && self.awaits_program() {
            Err("every CPU stopped before the program had ended".into())
        } else {
            Ok(())
        })
    }

    /// The time, and where the selected CPU stands.
    pub fn position(&self) -> String {
        let (now, id) = (self.machine.now(), self.selected);
        let state = match hardware::activity(self.cpu()) {
            "running" => String::new(),
            other => format!(" {other}"),
        };
        format!("[{now} cpu {id}{state}] {}", code::position(self.view()))
    }

    fn cpu(&self) -> &Cpu {
        &self.machine.nodes[self.selected.node].cpus[self.selected.cpu]
    }

    fn view(&self) -> View<'_> {
        View::of(self.cpu(), self.machine.image())
    }

    fn scope(&self) -> Scope<'_> {
        let view = self.view();
        Scope { view, frame: view.frames().nth(self.frame).unwrap_or_else(|| view.innermost()) }
    }

    pub fn execute(&mut self, command: &Command, host: &mut dyn Host) -> Result<Flow, Error> {
        if let Some(aim) = self.aim(command)? {
            return self.pursue(aim, host);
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
        self.breakpoints.forgive(&self.machine);
        host.record(&mut self.machine)?;
        Ok(Flow::Ready)
    }

    /// Carries out a command that needs no host, and gives its reply.
    fn answer(&mut self, command: &Command) -> Result<String, String> {
        match command {
            Command::Cpu(id) => return self.select(id.unwrap_or(self.selected)),
            Command::Frame(number) => return self.select_frame(*number),
            Command::Break { at, cpu, test, text } => {
                let trigger = self.breakpoint(at.as_ref(), *cpu, test.as_ref())?;
                return Ok(self.breakpoints.add(trigger, test.clone(), text));
            }
            Command::Start { program, cpu, priority, startup } => {
                self.start_program(program, cpu.unwrap_or(self.selected), *priority, *startup)?
            }
            Command::Watch { place, test, text } => {
                let scope = self.scope();
                test.iter().try_for_each(|test| scope.check_names(test))?;
                let watch = Watch::new(scope.view, self.selected, scope.place(place)?)?;
                return Ok(self.breakpoints.add(Trigger::Changed(watch), test.clone(), text));
            }
            Command::Delete(Some(number)) => self.breakpoints.delete(*number)?,
            Command::Delete(None) => self.breakpoints.clear(),
            Command::Set { place, value } => self.set(place, value)?,
            Command::Type(text) => {
                self.machine.console().ok_or("node 0 has no terminal")?;
                self.machine.type_keys(&[text, &b"\r"[..]].concat());
            }
            Command::Fail(part) => self.machine.fail(*part)?,
            Command::Repair(part) => self.repair(*part)?,
            Command::Noise { node, bus, noise } => self.machine.set_noise(*node, *bus, *noise)?,
            Command::CiNoise(noise) => self.machine.set_ci_noise(*noise)?,
            Command::Flip { address, bit } => {
                let scope = self.scope();
                let at = scope.address(address, scope.frame.l.space)?;
                let physical = scope.view.physical(at)?;
                self.machine.flip_bit(self.selected, physical, *bit)?;
            }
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
            Command::Backtrace => Ok(code::backtrace(view, view.frames())),
            Command::Info(topic) => self.info(*topic),
            Command::Help(name) => syntax::help(name.as_deref()),
            _ => unreachable!("{command:?} changes something"),
        }
    }

    fn info(&self, topic: Topic) -> Result<String, String> {
        let (machine, node) = (&self.machine, self.selected.node);
        Ok(match topic {
            Topic::Breakpoints => self.breakpoints.list(),
            Topic::Ci => match &machine.ci {
                Some(ci) => ci.describe(),
                None => "this machine has no Star Coupler\n".into(),
            },
            Topic::Controllers => hardware::controllers(&machine.nodes[node], node),
            Topic::Cpus => hardware::cpus(machine, self.selected),
            Topic::Discs => hardware::discs(&machine.nodes[node]),
            Topic::Dynabus => hardware::dynabus(machine, node),
            Topic::Locals => data::locals(self.scope())?,
            Topic::Maps => data::maps(self.view()),
            Topic::Messages => tables::messages(self.view())?,
            Topic::Port => crate::views::port::port(&machine.nodes[node], node),
            Topic::Processes => tables::processes(self.view())?,
            Topic::Registers => data::registers(self.view()),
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
        (self.selected, self.frame) = (id, 0);
        Ok(self.position())
    }

    fn select_frame(&mut self, number: Option<u64>) -> Result<String, String> {
        let (view, number) = (self.view(), number.map_or(self.frame, |number| number as usize));
        let missing = || format!("the frames are 0 to {}", view.frames().count() - 1);
        let reply = code::call(view, number, view.frames().nth(number).ok_or_else(missing)?);
        self.frame = number;
        Ok(reply)
    }

    fn set(&mut self, place: &Expression, value: &Expression) -> Result<(), String> {
        let scope = self.scope();
        let stores = scope.place(place)?.write(scope.view, scope.number(value)?)?;
        let cpu = &mut self.machine.nodes[self.selected.node].cpus[self.selected.cpu];
        stores.into_iter().for_each(|store| store.apply(cpu));
        Ok(())
    }

    fn load(&mut self, path: &Path, host: &mut dyn Host) -> Result<(), Error> {
        let machine = read_snapshot(path).map_err(Error::BadFile)?;
        if machine.image() != self.machine.image() {
            self.breakpoints.clear();
        }
        if machine.cpu(self.selected).is_none() {
            self.selected = CpuId::default();
        }
        self.timed_done = self.timed.partition_point(|timed| timed.time <= machine.now());
        (self.examined, self.frame) = (Some(machine.now()), 0);
        (self.machine, self.console) = (machine, Console::default());
        host.detach_discs();
        self.mourned.clear();
        self.verdict = None;
        self.listen();
        host.reply(&self.position());
        Ok(())
    }
}

/// Reads a file that `save` wrote. An error names it.
pub fn read_snapshot(path: &Path) -> Result<Machine, String> {
    let bytes = t16_text::read_bytes(path).map_err(|error| error.to_string())?;
    Machine::from_snapshot(&bytes)
        .map_err(|cause| format!("cannot load {}: {cause}", path.display()))
}
