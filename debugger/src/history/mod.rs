//! The past of a run: its inputs, and checkpoints from which any instant can be reached again.
//!
//! Nothing else is kept. Whatever the user asks of the past is found by running it again on a
//! copy, with a [`Survey`] looking on. The host's clock decides where checkpoints fall, which
//! changes how long an answer takes and never what it is.

mod checkpoints;
mod input;
pub mod recorders;
mod replay;

use std::time::{Duration, Instant};

use t16_emu::{Engine, Machine, Time};

use checkpoints::Checkpoints;
pub use input::{Backlog, Entry, Input};
pub use replay::{Impatience, Interrupted, Survey, Windows};

pub const DEFAULT_BUDGET: usize = 512 << 20;

/// The host's work between two checkpoints, which is about what one step back costs.
const LEAST_SPACING: Duration = Duration::from_millis(5);
const MOST_SPACING: Duration = Duration::from_millis(20);
/// Between those limits, the work is this many times that of taking a checkpoint.
const WORK_A_CHECKPOINT: u32 = 25;

pub struct History {
    checkpoints: Checkpoints,
    /// In order of time. Those after the machine's present are its future.
    inputs: Vec<Entry>,
    input_bytes: usize,
    /// How many of them the session's machine has had.
    given: usize,
    budget: usize,
    engine: Engine,
    spacing: Duration,
    /// The work on the session's machine since its last checkpoint.
    work: Duration,
}

impl History {
    pub fn new(machine: &mut Machine, engine: Engine, budget: usize) -> History {
        History {
            checkpoints: Checkpoints::starting_with(machine),
            inputs: Vec::new(),
            input_bytes: 0,
            given: 0,
            budget,
            engine,
            spacing: LEAST_SPACING,
            work: Duration::ZERO,
        }
    }

    /// Forgets everything, since the session has a machine from elsewhere.
    pub fn start_anew(&mut self, machine: &mut Machine) {
        *self = History::new(machine, self.engine, self.budget);
    }

    /// The earliest machine that can be reached.
    pub fn origin(&self) -> &Machine {
        &self.checkpoints.all()[0].machine
    }

    pub fn inputs(&self) -> &[Entry] {
        &self.inputs
    }

    /// The inputs that the session's machine has had, and those still to come.
    pub fn past_and_future(&self) -> (&[Entry], &[Entry]) {
        self.inputs.split_at(self.given)
    }

    /// Adds an input that the session's machine has just had, in place of any future.
    pub fn add(&mut self, time: Time, input: Input) {
        self.cut(time);
        self.foresee(Entry { time, input });
        self.given += 1;
    }

    /// Adds an input that is still to come.
    pub fn foresee(&mut self, entry: Entry) {
        self.input_bytes += entry.input.bytes();
        self.inputs.push(entry);
    }

    /// Forgets the future.
    pub fn cut(&mut self, now: Time) {
        self.input_bytes -=
            self.inputs.drain(self.given..).map(|it| it.input.bytes()).sum::<usize>();
        self.checkpoints.cut(now, self.given);
    }

    /// Gives the session's machine the inputs whose time has come, and says whether there were any.
    pub fn give_due(&mut self, machine: &mut Machine) -> bool {
        let (mut given, had) = (self.given, self.given);
        while self.give_next(machine, &mut given) {}
        self.given = given;
        given > had
    }

    fn give_next(&self, machine: &mut Machine, given: &mut usize) -> bool {
        let Some(entry) = self.inputs.get(*given).filter(|it| it.time <= machine.now()) else {
            return false;
        };
        entry.input.apply(machine).expect("an input is checked before it enters the history");
        *given += 1;
        true
    }

    /// Counts work on the session's machine, whose recorders must be empty.
    pub fn note_work(&mut self, machine: &mut Machine, work: Duration) {
        self.work += work;
        if self.work >= self.spacing {
            self.work = Duration::ZERO;
            self.lay_checkpoint(machine, self.given);
            self.shorten(machine.now());
        }
    }

    fn lay_checkpoint(&mut self, machine: &mut Machine, inputs: usize) {
        let began = Instant::now();
        self.checkpoints.insert(machine, inputs);
        self.checkpoints.thin(self.budget.saturating_sub(self.input_bytes), machine.now());
        self.spacing = (WORK_A_CHECKPOINT * began.elapsed()).clamp(LEAST_SPACING, MOST_SPACING);
    }

    /// Gives up the oldest part, if the inputs have outgrown their half of the budget.
    fn shorten(&mut self, now: Time) {
        while self.input_bytes > self.budget / 2
            && self.checkpoints.all().get(1).is_some_and(|next| next.machine.now() <= now)
        {
            let had = self.checkpoints.drop_first();
            self.input_bytes -= self.inputs.drain(..had).map(|it| it.input.bytes()).sum::<usize>();
            self.given -= had;
        }
    }

    /// The time of the last checkpoint of which something holds that once false stays false.
    pub fn last_checkpoint_with(&self, holds: impl Fn(&Machine) -> bool) -> Time {
        let all = self.checkpoints.all();
        all[all.partition_point(|it| holds(&it.machine)).saturating_sub(1)].machine.now()
    }

    /// How many checkpoints there are, the bytes that the whole history takes, and its budget.
    pub fn size(&self) -> (usize, usize, usize) {
        (self.checkpoints.all().len(), self.checkpoints.bytes() + self.input_bytes, self.budget)
    }
}
