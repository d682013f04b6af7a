//! Running ahead on the guess that nothing will reach the CPU, and going back when something does.
//!
//! A guess covers only steps that concern no other part, so nothing outside the CPU needs undoing.
//! Whatever is about to touch a CPU first calls [`Cpu::retreat_to`].

use t16_isa::timing;

use super::{Activity, Cpu, Registers, Requests};

/// The cycles of one guess. It grows by a step when it proves right, and halves when it does not.
const SHORTEST: u64 = 256;
const LONGEST: u64 = 32_768;
const GROWTH: u64 = 128;
const _: () = assert!(SHORTEST > timing::PACKET_FILL as u64);

#[derive(Debug)]
pub(super) struct Guess {
    mark: Option<Mark>,
    /// Every step since the mark began before this cycle.
    reached: u64,
    span: u64,
    /// A guess that ended in a stop is not made again, since other parts see a stop at once.
    none_before: u64,
}

/// All that such steps change, except for memory, as it was before them.
#[derive(Debug)]
struct Mark {
    registers: Registers,
    instructions: u64,
    cycle: u64,
    continuing: bool,
    requests: Requests,
}

impl Default for Guess {
    fn default() -> Guess {
        Guess { mark: None, reached: 0, span: 4 * SHORTEST, none_before: 0 }
    }
}

/// No guess reaches beyond the end of a run.
impl Clone for Guess {
    fn clone(&self) -> Guess {
        Guess::default()
    }
}

impl Cpu {
    /// Takes the steps that concern no other part: all before `safe`, which nothing can reach, and
    /// perhaps those before `likely`. Every earlier step must be beyond doubt.
    #[inline]
    pub(crate) fn run_ahead(&mut self, safe: u64, likely: u64) {
        self.drop_guess();
        let longest = self.cycle + self.guess.span;
        let end = likely.min(longest);
        if end <= safe.max(self.cycle) || !self.may_guess() {
            return self.run_alone(safe);
        }
        self.set_mark();
        self.guess_to(end);
        if self.is_stopped() {
            self.guess.none_before = self.cycle;
            self.go_back();
            self.run_alone(safe);
        } else if self.cycle >= longest {
            self.guess.span = (self.guess.span + GROWTH).min(LONGEST);
        }
    }

    /// Goes on with its guess, or begins one, up to `likely`. It never ends at an earlier cycle.
    pub(crate) fn guess_further(&mut self, likely: u64) -> bool {
        let from = self.cycle;
        let end = likely.min(self.guess.mark.as_ref().map_or(from, |mark| mark.cycle) + LONGEST);
        if end <= from || !self.may_guess() {
            return false;
        } else if self.guess.mark.is_none() {
            self.set_mark();
        }
        self.guess_to(end);
        if self.is_stopped() {
            self.guess.none_before = self.cycle + 1;
            self.go_back();
            self.set_mark();
            self.guess_to(from);
        }
        true
    }

    #[inline]
    fn set_mark(&mut self) {
        self.guess.mark = Some(Mark {
            registers: self.registers.clone(),
            instructions: self.instructions,
            cycle: self.cycle,
            continuing: self.continuing,
            requests: self.requests.clone(),
        });
        self.memory.open_journal();
    }

    #[inline]
    fn guess_to(&mut self, end: u64) {
        self.run_alone(end);
        self.guess.reached = end.min(self.cycle + u64::from(self.deferred.is_some()));
    }

    /// An observer or a log would see steps that never happen.
    #[inline]
    fn may_guess(&self) -> bool {
        self.activity == Activity::Running
            && self.cycle >= self.guess.none_before
            && !self.is_observed()
            && !self.memory.has_errors()
            && log::max_level() < log::LevelFilter::Debug
    }

    /// Leaves it with the steps that began before `cycle`, and no others.
    #[inline]
    pub(crate) fn retreat_to(&mut self, cycle: u64) {
        if self.guess.mark.is_some() && self.guess.reached > cycle {
            self.guess.span = (self.guess.span / 2).max(SHORTEST);
            self.go_back();
            self.run_alone(cycle);
        }
        self.drop_guess();
    }

    #[inline]
    pub(super) fn drop_guess(&mut self) {
        self.guess.mark = None;
        self.memory.close_journal();
    }

    fn go_back(&mut self) {
        let Some(mark) = self.guess.mark.take() else { return };
        self.memory.undo();
        (self.registers, self.requests) = (mark.registers, mark.requests);
        (self.instructions, self.cycle) = (mark.instructions, mark.cycle);
        (self.activity, self.continuing, self.deferred) =
            (Activity::Running, mark.continuing, None);
    }
}
