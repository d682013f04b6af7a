//! `t16 run` and `t16 debug`.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use t16_debugger::front::FrontEnd;
use t16_debugger::syntax::{ScriptLine, Span, TimedCommand, parse_script};
use t16_debugger::{
    Command, DEFAULT_BUDGET, Entry, Error, Flow, Host, RecordedEnd, Session, guardian,
};
use t16_emu::{Engine, Machine, Time};
use t16_isa::Image;
use t16_screen::FullScreen;
use t16_tal::{Kind, Library, Options};

use crate::desk::{self, Desk};
use crate::failure::{Failure, Outcome};
use crate::keyboard::Keyboard;
use crate::measure::{engine, unsigned};
use crate::output::{self, Diversion, OutputFile};
use crate::recording::{self, Packed, Program, Recipe};
use crate::target::{self, Target};
use crate::{build, prompt, terminal};

pub const MOST_THREADS: usize = 1024;
pub const USUAL_PROCESS: &str = "$EXEC";
const MOST_HISTORY_MB: usize = 1 << 20;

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
    /// Give its process a name, such as '$HOTEL', so that it can have a backup
    #[arg(long, requires = "exec", default_value = USUAL_PROCESS, value_parser = process_name)]
    name: String,
    /// The seed of the random streams [default: 0]
    #[arg(long, value_name = "N", value_parser = unsigned)]
    seed: Option<u64>,
    /// Run the machine and the inputs of a recording, in place of a TARGET
    #[arg(long, value_name = "FILE", conflicts_with_all = ["target", "cpus", "nodes", "entry", "exec", "seed"])]
    replay: Option<PathBuf>,
    /// The scheduler; both give the same result
    #[arg(long, default_value = "fast", value_parser = engine(), ignore_case = true)]
    engine: Engine,
    #[command(flatten)]
    plan: Plan,
}

#[derive(clap::Args)]
pub struct DebugArgs {
    #[command(flatten)]
    args: Args,
    /// Use the whole screen
    #[arg(long)]
    tui: bool,
}

/// What a session does with its machine.
#[derive(clap::Args, Default)]
pub struct Plan {
    /// Share a cluster's nodes out among so many host threads; the result is the same [default: 1]
    #[arg(long, value_name = "N", value_parser = |text: &str| target::count(text, MOST_THREADS))]
    pub threads: Option<usize>,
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
    /// Keep the discs in this folder; without it they are fresh, and last for the run
    #[arg(long, value_name = "DIR")]
    pub data: Option<PathBuf>,
    /// Put the next terminal on this TCP port of 127.0.0.1, or on any free port for 0; repeatable
    #[arg(long, value_name = "PORT")]
    pub telnet: Vec<u16>,
    /// Add what the printers print to this file
    #[arg(long, value_name = "FILE")]
    pub printer: Option<PathBuf>,
    /// Do not hold guest time to the wall clock in interactive use
    #[arg(long)]
    pub full_speed: bool,
    /// Write the signals of the buses, for a waveform viewer
    #[arg(long, value_name = "FILE")]
    pub vcd: Option<PathBuf>,
    /// Write every packet, for a packet analyser
    #[arg(long, value_name = "FILE")]
    pub pcap: Option<PathBuf>,
    /// Keep the history for going back within so many MB, or keep none for 0 [default: 512]
    #[arg(long, value_name = "MB", value_parser = megabytes)]
    pub history: Option<usize>,
    /// Write the machine and all its inputs at the end, for --replay
    #[arg(long, value_name = "FILE")]
    pub record: Option<PathBuf>,
    /// Show where the cycles went at the end, and write them as folded stacks
    #[arg(long, value_name = "FILE")]
    pub profile: Option<PathBuf>,
    /// Write processes, packets and messages at the end, for Perfetto
    #[arg(long, value_name = "FILE")]
    pub trace: Option<PathBuf>,
    /// How the machine was made, for a recording.
    #[arg(skip)]
    pub recipe: Option<Recipe>,
    #[arg(skip)]
    pub replayed: Option<(Vec<Entry>, RecordedEnd)>,
}

pub enum Mode<'a> {
    Run,
    Debug,
    Front(&'a mut dyn FrontEnd),
}

/// The `$` may be left out, since a shell would act on it.
pub fn process_name(text: &str) -> Result<String, String> {
    let name = text.strip_prefix('$').unwrap_or(text);
    let is_valid = name.len() <= 5
        && name.starts_with(|first: char| first.is_ascii_alphabetic())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric());
    is_valid
        .then(|| format!("${name}"))
        .ok_or("it must be $, a letter, and up to 4 more letters or digits".into())
}

fn megabytes(text: &str) -> Result<usize, String> {
    let number = usize::try_from(t16_text::parse_integer(text)?).ok();
    let bytes = number.filter(|&it| it <= MOST_HISTORY_MB).and_then(|it| it.checked_mul(1 << 20));
    bytes.ok_or(format!("it must be 0 to {MOST_HISTORY_MB}"))
}

impl Plan {
    /// The commands for the end of the session.
    fn analyses(&self) -> Vec<Command> {
        let span = Span::default();
        let profile = self.profile.clone().map(|file| Command::Profile { span, file: Some(file) });
        profile
            .into_iter()
            .chain(self.trace.clone().map(|file| Command::Trace { span, file }))
            .collect()
    }

    /// Checks its outputs against one another, its script, and the files that the machine came from.
    fn spare_inputs(&self, mut inputs: Vec<PathBuf>) -> Outcome {
        if self.trace.as_deref().is_some_and(|path| target::extension(path) == "csv") {
            let cause = "--trace writes a file for Perfetto; `t16 measure ci` plays a CSV trace";
            return Err(Failure::bad_input(cause));
        }
        inputs.extend(self.script.clone());
        let Plan { report, printer, vcd, pcap, record, profile, trace, .. } = self;
        let outputs = [report, printer, vcd, pcap, record, profile, trace];
        output::refuse_to_overwrite(&inputs, outputs.into_iter().flatten())
    }

    /// A run that nobody can stop and take back keeps no history.
    fn history_budget(&self, mode: &Mode, script: &[ScriptLine]) -> Outcome<usize> {
        let is_needed =
            self.record.is_some() || self.replayed.is_some() || !self.analyses().is_empty();
        if is_needed && self.history == Some(0) {
            let cause = "--record, --replay, --profile and --trace need a --history above 0";
            return Err(Failure::bad_input(cause));
        }
        let mut commands =
            script.iter().map(|it| &it.command).chain(self.at.iter().map(|it| &it.command));
        let is_wanted = is_needed
            || !matches!(mode, Mode::Run)
            || io::stdin().is_terminal()
            || commands.any(Command::needs_history);
        Ok(self.history.unwrap_or(if is_wanted { DEFAULT_BUDGET } else { 0 }))
    }
}

pub fn debug(DebugArgs { args, tui }: DebugArgs) -> Outcome {
    if !tui {
        return execute(args, Mode::Debug);
    } else if !io::stdin().is_terminal() || !io::stdout().is_terminal() {
        return Err(Failure::bad_input("--tui needs a terminal on standard input and output"));
    }
    execute(args, Mode::Front(&mut FullScreen::default()))
}

pub fn execute(mut args: Args, mode: Mode) -> Outcome {
    let inputs = [args.target.file(), args.exec.as_deref(), args.replay.as_deref()];
    args.plan.spare_inputs(inputs.into_iter().flatten().map(PathBuf::from).collect())?;
    if let Some(path) = &args.replay {
        let (recipe, recorded) = recording::read(path)?;
        let plan = Plan { recipe, replayed: Some((recorded.inputs, recorded.end)), ..args.plan };
        return conduct(recorded.origin, false, plan, args.engine, mode);
    }
    let terminals = if args.plan.telnet.is_empty() { 0 } else { 1 + args.plan.telnet.len() };
    let mut machine = args.target.machine(args.seed, terminals)?;
    if args.plan.record.is_some() && !args.target.is_snapshot() {
        args.plan.recipe = Some(Recipe::new(args.target.describe()?, machine.seed(), terminals)?);
    }
    if let Some(path) = args.exec.clone() {
        machine =
            with_program(&machine, &path, args.licensed, &args.name, args.plan.recipe.as_mut())?;
    }
    conduct(machine, !args.target.is_snapshot(), args.plan, args.engine, mode)
}

/// `needs_volumes` is for a machine at power-on whose discs are blank.
pub fn conduct(
    mut machine: Machine,
    needs_volumes: bool,
    mut plan: Plan,
    engine: Engine,
    mode: Mode,
) -> Outcome {
    let script = plan.script.as_deref().map(read_script).transpose()?;
    if !script.iter().flatten().any(|line| matches!(line.command, Command::Load(_))) {
        check_parts(&machine, &plan.at)?;
    }
    // Opened now, so that a bad name does not cost a long run.
    let report = plan.report.as_deref().map(OutputFile::create).transpose()?;
    let record = plan.record.as_deref().map(OutputFile::create).transpose()?;
    output::check_writable(plan.profile.iter().chain(&plan.trace))?;
    let budget = plan.history_budget(&mode, script.as_deref().unwrap_or_default())?;
    let audience = if let Mode::Front(front) = &mode { Some(front.audience()) } else { None };
    let _diversion = audience.clone().map(Diversion::to);
    let mut desk = Desk::open(&mut machine, needs_volumes, &plan, audience)?;
    let mut session = Session::with_history(machine, engine, budget);
    // A thread without a core of its own would hold all the others up.
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    session.set_threads(plan.threads.unwrap_or(1).min(cores));
    if let Some((inputs, end)) = plan.replayed.take() {
        session.foresee(inputs, end).map_err(Failure::BadInput)?;
    }
    session.schedule(std::mem::take(&mut plan.at));
    plan.end.into_iter().for_each(|end| session.end_at(end));

    terminal::catch_ctrl_c()?;
    let ended = drive(&mut session, &mut desk, mode, script.as_deref());
    let closed = session.close(&mut desk);
    desk.end_line();
    if let Some(mut file) = report {
        file.write_all(session.report(&desk).as_bytes())?;
        file.finish()?;
    }
    let analysed =
        plan.analyses().iter().try_for_each(|it| session.execute(it, &mut desk).map(drop));
    desk.finish(session.machine_mut())?;
    if let Some(mut file) = record {
        let recorded = session.recorded().map_err(Failure::Failed)?;
        file.write_all(recording::write(plan.recipe, recorded).as_bytes())?;
        file.finish()?;
    }
    match ended.and_then(|flow| closed.and(analysed).map(|()| flow)).map_err(desk::failure)? {
        Flow::Ready => session.verdict().map_err(Failure::Failed),
        _ => Ok(()),
    }
}

/// The same machine at power-on, with fresh volumes, and a program that it is to run.
pub fn executing(
    machine: &Machine,
    path: &Path,
    licensed: bool,
    process: &str,
) -> Outcome<Machine> {
    let mut machine = with_program(machine, path, licensed, process, None)?;
    crate::discs::mount(&mut machine, None).map_err(Failure::BadInput).map(|()| machine)
}

fn with_program(
    machine: &Machine,
    path: &Path,
    licensed: bool,
    process: &str,
    recipe: Option<&mut Recipe>,
) -> Outcome<Machine> {
    let refuse =
        |cause: &str| Failure::bad_input(format!("cannot run {}: {cause}", path.display()));
    if machine.now() > Time::ZERO || guardian::executed(machine.image()).is_some() {
        return Err(refuse("--exec needs a machine at power-on, not a snapshot"));
    } else if !guardian::is_guardian(machine.image()) {
        return Err(refuse(
            "the machine has no operating system; a bare program is itself a TARGET",
        ));
    }
    let program = program(machine.image(), path)?;
    let name = path.file_stem().unwrap_or_default().to_string_lossy();
    if let Some(recipe) = recipe {
        let (process, rom) = (process.into(), Packed::of(&program.to_rom()));
        recipe.program = Some(Program { name: name.to_string(), process, licensed, rom });
    }
    guardian::exec(machine, &name, &program, licensed, process).map_err(|cause| refuse(&cause))
}

/// Loads a program, or builds it for a system.
pub fn program(system: &Image, path: &Path) -> Outcome<Image> {
    let options =
        Options { kind: Some(Kind::Program), library: Library::of(system), ..Options::default() };
    match target::extension(path).as_str() {
        "tal" | "asm" | "toml" => Ok(build::build(&[path.into()], &options)?.image),
        _ => Ok(Image::load(path)?),
    }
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
        Mode::Run if session.is_at_recorded_end() => Ok(Flow::Ready),
        Mode::Run => {
            // A replay has had all its keys, and one more would start another future.
            desk.keyboard = (!session.is_replaying()).then(Keyboard::attach).flatten();
            let flow = session.run_out(desk)?;
            if desk.keyboard.take().is_some_and(|keyboard| keyboard.escaped) {
                return prompt::converse(session, desk);
            } else if flow == Flow::Interrupted {
                desk.reply(&format!("interrupted at {}\n", session.machine().now()));
            }
            Ok(flow)
        }
        Mode::Front(front) => front.drive(session, desk),
        Mode::Debug if script.is_some() => Ok(Flow::Ready),
        Mode::Debug if io::stdin().is_terminal() => prompt::converse(session, desk),
        Mode::Debug => prompt::follow_pipe(session, desk),
    }
}
