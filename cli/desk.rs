//! The host of a session at the command line. The guest's console has standard output to itself,
//! and the debugger replies on standard error.

use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use t16_debugger::front::SharedAudience;
use t16_debugger::{Error, Host, Pace};
use t16_emu::channel::Device;
use t16_emu::{Activity, Machine, Node};

use crate::discs::{self, Keeper};
use crate::failure::{Failure, Outcome};
use crate::keyboard::{Keyboard, TYPE_AHEAD};
use crate::lines::Line;
use crate::pacing::Pacer;
use crate::run::Plan;
use crate::taps::Taps;
use crate::{output, terminal};

const DETACHED: &str = "the files of --data are left as they were, until `commit`\n";
const UNCOMMITTED: &str = "the discs have been written since the files of --data were left; without `commit` that is not kept";

const LONGEST_PROMPT: usize = 256;

pub struct Desk {
    pub keyboard: Option<Keyboard>,
    /// A front end, which stands in for the keyboard and both streams.
    audience: Option<SharedAudience>,
    taps: Taps,
    keeper: Option<Keeper>,
    lines: Vec<Line>,
    paper: Option<(PathBuf, File)>,
    pacer: Pacer,
    full_speed: bool,
    /// Until it has, nobody has anything to watch.
    has_printed: bool,
    began: Instant,
    /// The guest's last line is unfinished, on a screen that replies go to as well.
    line_is_open: bool,
    shared_screen: bool,
    /// What the guest has printed of its last line.
    last_line: Vec<u8>,
}

fn unwritable(path: &Path, error: io::Error) -> String {
    format!("cannot write {}: {error}", path.display())
}

/// Whether every CPU is idle, and the console waits for a key that has not been typed.
fn awaits_keys(machine: &Machine) -> bool {
    let node = machine.config().host_terminals().next().map_or(0, |console| console.0);
    let console = machine.nodes[node].channel.controllers.iter().find_map(|it| match &it.device {
        Device::Terminal(terminal) => Some(it.is_reading() && terminal.keyboard.is_empty()),
        _ => None,
    });
    console == Some(true) && machine.cpus().all(|(_, cpu)| cpu.activity() != Activity::Running)
}

impl Desk {
    /// Connects a machine to the files and the ports that a plan names.
    pub fn open(
        machine: &mut Machine,
        needs_volumes: bool,
        plan: &Plan,
        audience: Option<SharedAudience>,
    ) -> Outcome<Desk> {
        let taps = Taps::open(machine, plan.vcd.as_deref(), plan.pcap.as_deref())?;
        let mut desk = Desk {
            keyboard: None,
            audience,
            taps,
            keeper: None,
            lines: Vec::new(),
            paper: None,
            pacer: Pacer::default(),
            full_speed: plan.full_speed,
            has_printed: !needs_volumes,
            began: Instant::now(),
            line_is_open: false,
            last_line: Vec::new(),
            shared_screen: io::stdout().is_terminal() && io::stderr().is_terminal(),
        };
        desk.connect(machine, needs_volumes, plan).map_err(Failure::BadInput)?;
        Ok(desk)
    }

    fn connect(
        &mut self,
        machine: &mut Machine,
        needs_volumes: bool,
        plan: &Plan,
    ) -> Result<(), String> {
        if let Some(path) = &plan.printer {
            machine
                .nodes
                .iter_mut()
                .flat_map(Node::printers)
                .next()
                .ok_or("--printer: the machine has no printer")?;
            let file = File::options().create(true).append(true).open(path);
            self.paper = Some((path.clone(), file.map_err(|error| unwritable(path, error))?));
        }
        if let Some(folder) = &plan.data {
            machine
                .nodes
                .iter()
                .flat_map(Node::drives)
                .next()
                .ok_or("--data: the machine has no discs")?;
            self.keeper = Some(Keeper::open(folder)?);
        }
        if needs_volumes {
            discs::mount(machine, self.keeper.as_mut().map(|keeper| &mut keeper.store))?;
            self.keeper.iter_mut().try_for_each(|keeper| keeper.attach(machine))?;
        } else if self.keeper.is_some() {
            self.reply(DETACHED);
        }
        for (terminal, &port) in (1..).zip(&plan.telnet) {
            self.lines.push(Line::listen(machine, terminal, port)?);
        }
        self.serve_devices(machine)
    }

    /// Whatever the guest says may acknowledge a write, which must be safe first.
    fn secure_writes(&mut self) -> Result<(), String> {
        self.keeper.iter_mut().try_for_each(|keeper| keeper.store.sync())
    }

    fn serve_devices(&mut self, machine: &mut Machine) -> Result<(), String> {
        self.keeper.iter_mut().try_for_each(|keeper| keeper.follow(machine))?;
        for at in 0..self.lines.len() {
            if self.lines[at].gather(machine) {
                self.secure_writes()?;
                self.lines[at].send();
            }
        }
        let mut printed = Vec::new();
        for printer in machine.nodes.iter_mut().flat_map(Node::printers) {
            printer.paper.enable();
            printed.extend(printer.paper.take());
        }
        if !printed.is_empty() && self.paper.is_some() {
            self.secure_writes()?;
        }
        let Some((path, file)) = &mut self.paper else { return Ok(()) };
        file.write_all(&printed).map_err(|error| unwritable(path, error))
    }

    /// Completes every file.
    pub fn finish(self, machine: &mut Machine) -> Outcome {
        if self.keeper.as_ref().is_some_and(Keeper::has_missed_writes) {
            output::note(UNCOMMITTED);
        }
        let saved = self.keeper.map_or(Ok(()), |mut keeper| keeper.store.save());
        self.taps.finish(machine)?;
        saved.map_err(Failure::BadInput)
    }

    /// Shows the guest's unfinished line again, so that the user sees its prompt.
    pub fn resume_line(&mut self) {
        if self.shared_screen && !self.line_is_open && !self.last_line.is_empty() {
            self.line_is_open = io::stderr().write_all(&self.last_line).is_ok();
        }
    }

    /// Moves to a fresh line, if the guest has left the cursor in the middle of one.
    pub fn end_line(&mut self) {
        if std::mem::take(&mut self.line_is_open) {
            output::note("");
        }
    }

    /// How long to sleep so that the guest keeps to the wall clock, if it should.
    fn spare_time(&mut self, machine: &Machine, pace: Pace) -> Duration {
        let is_watched = self.keyboard.as_ref().is_some_and(Keyboard::is_live)
            || self.audience.is_some()
            || !self.lines.is_empty();
        let keeps_time = match pace {
            Pace::Dormant => true,
            _ if self.full_speed => false,
            Pace::FlatOut => !self.lines.is_empty() && self.has_printed,
            Pace::Scheduled => is_watched && self.has_printed,
            Pace::Open => is_watched && self.has_printed || awaits_keys(machine),
        };
        if !keeps_time {
            self.pacer.let_go();
        }
        self.pacer.spare_time(machine.now(), Instant::now())
    }
}

impl Host for Desk {
    fn console(&mut self, bytes: &[u8]) -> Result<(), Error> {
        let Some(&last) = bytes.last() else { return Ok(()) };
        self.secure_writes().map_err(Error::BadFile)?;
        self.has_printed = true;
        if let Some(audience) = &self.audience {
            audience.borrow_mut().console(bytes);
            return Ok(());
        }
        self.line_is_open = self.shared_screen && last != b'\n';
        self.last_line.extend(bytes);
        let ended = self.last_line.iter().rposition(|&byte| byte == b'\n').map_or(0, |at| at + 1);
        self.last_line.drain(..ended.max(self.last_line.len().saturating_sub(LONGEST_PROMPT)));
        Ok(output::print(bytes)?)
    }

    fn reply(&mut self, lines: &str) {
        if let Some(audience) = &self.audience {
            audience.borrow_mut().reply(lines);
        } else if let Some(lines) = lines.strip_suffix('\n') {
            self.end_line();
            output::note(lines);
        }
    }

    fn write_file(&mut self, path: &Path, bytes: &[u8]) -> Result<(), Error> {
        output::write_file(path, bytes).map_err(|error| Error::BadFile(error.to_string()))
    }

    fn attend(&mut self, machine: &mut Machine, pace: Pace) -> Result<bool, Error> {
        let spare_time = self.spare_time(machine, pace);
        let has_room = machine.console().is_some_and(|console| console.keyboard.len() < TYPE_AHEAD);
        match (&self.audience, self.keyboard.as_mut().filter(|_| has_room)) {
            (Some(audience), _) if !audience.borrow_mut().attend(machine, spare_time)? => {
                return Ok(false);
            }
            (Some(_), _) => {}
            (_, Some(keyboard)) => {
                machine.type_keys(&keyboard.read(spare_time).unwrap_or_default())
            }
            _ => std::thread::sleep(spare_time),
        }
        self.lines.iter_mut().for_each(|line| line.receive(machine));
        Ok(!terminal::take_ctrl_c() && !self.keyboard.as_ref().is_some_and(|keys| keys.escaped))
    }

    fn is_interrupted(&mut self) -> bool {
        terminal::take_ctrl_c()
            || self.audience.as_ref().is_some_and(|it| it.borrow_mut().is_interrupted())
    }

    fn record(&mut self, machine: &mut Machine) -> Result<(), Error> {
        self.serve_devices(machine).map_err(Error::BadFile)?;
        Ok(self.taps.drain(machine)?)
    }

    fn detach_discs(&mut self) {
        if self.keeper.as_mut().is_some_and(Keeper::detach) {
            self.reply(DETACHED);
        }
    }

    fn commit_discs(&mut self, machine: &mut Machine) -> Result<(), Error> {
        let keeper = self.keeper.as_mut().ok_or("there are no files without --data".to_string())?;
        keeper.attach(machine).map_err(Error::BadFile)
    }

    fn seconds(&self) -> f64 {
        self.began.elapsed().as_secs_f64()
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Error {
        match failure {
            Failure::Failed(message) => Error::Failed(message),
            Failure::BadInput(message) => Error::BadFile(message),
            Failure::OutputClosed => Error::ConsoleClosed,
        }
    }
}

/// The exit status for an error of a session.
pub fn failure(error: Error) -> Failure {
    match error {
        Error::Failed(message) => Failure::Failed(message),
        Error::BadFile(message) => Failure::BadInput(message),
        Error::ConsoleClosed => Failure::OutputClosed,
    }
}
