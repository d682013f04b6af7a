//! `t16 run` and `t16 debug`.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use t16_debugger::syntax::{ScriptLine, TimedCommand, parse_script};
use t16_debugger::{Command, Error, Flow, Host, Session, guardian};
use t16_emu::{Engine, Machine, Time};
use t16_isa::Image;
use t16_tal::{Kind, Library, Options};

use crate::desk::{self, Desk};
use crate::failure::{Failure, Outcome};
use crate::keyboard::Keyboard;
use crate::measure::{engine, unsigned};
use crate::output::OutputFile;
use crate::taps::Taps;
use crate::target::{self, Target};
use crate::{build, prompt, terminal};

pub const MOST_THREADS: usize = 1024;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    target: Target,
    /// Once the system is up, run this .tal, .asm or built program in CPU 0.0, and end when it ends
    #[arg(long, value_name = "PROGRAM")]
    exec: Option<PathBuf>,
    /// Let that program become privileged
    #[arg(long, requires = "exec")]
    licensed: bool,
    /// The seed of the random streams [default: 0]
    #[arg(long, value_name = "N", value_parser = unsigned)]
    seed: Option<u64>,
    /// The scheduler; both give the same result
    #[arg(long, default_value = "fast", value_parser = engine(), ignore_case = true)]
    engine: Engine,
    /// The most host threads to emulate on; a machine uses one, whatever this allows
    #[arg(long, value_name = "N", value_parser = |text: &str| target::count(text, MOST_THREADS))]
    threads: Option<usize>,
    #[command(flatten)]
    plan: Plan,
}

/// What a session does with its machine.
#[derive(clap::Args, Default)]
pub struct Plan {
    /// Stop at this guest time, such as 1.5ms or 10s
    #[arg(long = "for", value_name = "DURATION")]
    pub end: Option<Time>,
    /// Carry out a command at a guest time, as in '2ms fail bus 0.x'; repeatable
    #[arg(long, value_name = "TIME COMMAND")]
    pub at: Vec<TimedCommand>,
    /// Carry out the commands of a file; then `run` runs on, and `debug` exits
    #[arg(long, value_name = "FILE")]
    pub script: Option<PathBuf>,
    /// Write the state of the machine at the end, as JSON
    #[arg(long, value_name = "FILE")]
    pub report: Option<PathBuf>,
    /// Write the signals of the buses, for a waveform viewer
    #[arg(long, value_name = "FILE")]
    pub vcd: Option<PathBuf>,
    /// Write every packet, for a packet analyser
    #[arg(long, value_name = "FILE")]
    pub pcap: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Run,
    Debug,
}

pub fn execute(args: Args, mode: Mode) -> Outcome {
    let mut machine = args.target.machine(args.seed)?;
    if let Some(path) = &args.exec {
        machine = with_program(&machine, path, args.licensed)?;
    }
    conduct(machine, args.plan, args.engine, mode)
}

pub fn conduct(mut machine: Machine, plan: Plan, engine: Engine, mode: Mode) -> Outcome {
    let script = plan.script.as_deref().map(read_script).transpose()?;
    if !script.iter().flatten().any(|line| matches!(line.command, Command::Load(_))) {
        check_parts(&machine, &plan.at)?;
    }
    // Opened now, so that a bad name does not cost a long run.
    let report = plan.report.as_deref().map(OutputFile::create).transpose()?;
    let taps = Taps::open(&mut machine, plan.vcd.as_deref(), plan.pcap.as_deref())?;
    let mut session = Session::new(machine, engine);
    session.schedule(plan.at);
    plan.end.into_iter().for_each(|end| session.end_at(end));

    terminal::catch_ctrl_c()?;
    let mut desk = Desk::new(taps);
    let ended = drive(&mut session, &mut desk, mode, script.as_deref());
    let closed = session.close(&mut desk);
    desk.end_line();
    if let Some(mut file) = report {
        file.write_all(session.report(&desk).as_bytes())?;
        file.finish()?;
    }
    desk.taps.finish(session.machine_mut())?;
    match ended.and_then(|flow| closed.map(|()| flow)).map_err(desk::failure)? {
        Flow::Ready => session.verdict().map_err(Failure::Failed),
        _ => Ok(()),
    }
}

fn with_program(machine: &Machine, path: &Path, licensed: bool) -> Outcome<Machine> {
    let refuse =
        |cause: &str| Failure::bad_input(format!("cannot run {}: {cause}", path.display()));
    if machine.now() > Time::ZERO || guardian::executed(machine.image()).is_some() {
        return Err(refuse("--exec needs a machine at power-on, not a snapshot"));
    } else if !guardian::is_guardian(machine.image()) {
        return Err(refuse(
            "the machine has no operating system; a bare program is itself a TARGET",
        ));
    }
    let options = Options {
        kind: Some(Kind::Program),
        library: Library::of(machine.image()),
        ..Options::default()
    };
    let program = match target::extension(path).as_str() {
        "tal" | "asm" | "toml" => build::build(&[path.into()], &options)?.image,
        _ => Image::load(path)?,
    };
    let name = path.file_stem().unwrap_or_default().to_string_lossy();
    guardian::exec(machine, &name, &program, licensed).map_err(|cause| refuse(&cause))
}

fn read_script(path: &Path) -> Outcome<Vec<ScriptLine>> {
    parse_script(&path.display().to_string(), &t16_text::read_text(path)?)
        .map_err(Failure::BadInput)
}

/// Tries each timed fault on a copy, since a run may end before it finds that a part is not there.
fn check_parts(machine: &Machine, timed: &[TimedCommand]) -> Outcome {
    for TimedCommand { command, text, .. } in timed {
        if let Command::Fail(part) | Command::Repair(part) = command {
            let tried = machine.clone().fail(*part);
            tried.map_err(|cause| Failure::bad_input(format!("--at '{text}': {cause}")))?;
        }
    }
    Ok(())
}

fn drive(
    session: &mut Session,
    desk: &mut Desk,
    mode: Mode,
    script: Option<&[ScriptLine]>,
) -> Result<Flow, Error> {
    if session.start(desk)? == Flow::Over {
        return Ok(Flow::Over);
    }
    for ScriptLine { origin, command } in script.unwrap_or_default() {
        match session.execute(command, desk).map_err(|error| error.within(origin))? {
            Flow::Ready => {}
            Flow::Over => return Ok(Flow::Over),
            Flow::Interrupted => return Err(format!("{origin}: Ctrl-C stopped the script").into()),
        }
    }
    match mode {
        Mode::Run => {
            desk.keyboard = Keyboard::attach();
            let flow = session.run_out(desk)?;
            if flow == Flow::Interrupted {
                desk.reply(&format!("interrupted at {}\n", session.machine().now()));
            }
            Ok(flow)
        }
        Mode::Debug if script.is_some() => Ok(Flow::Ready),
        Mode::Debug if io::stdin().is_terminal() => prompt::converse(session, desk),
        Mode::Debug => prompt::follow_pipe(session, desk),
    }
}
