//! When `next`, `finish` and a step by line have arrived.
//!
//! A [`Course`] follows one thread of control through its calls and returns by watching the
//! instructions that it starts, so it needs no symbols. Instructions that run with another L or
//! another stack belong to an interrupt or to another process, and are passed over.

use t16_emu::Cpu;
use t16_isa::{Env, Image, Op, Space};

use crate::inspect::{Address, View};

/// What a course is looking for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    /// The next instruction that is in no deeper call.
    Next,
    /// The first instruction after a return.
    Caller,
    /// The start of another source line.
    Line { over_calls: bool },
}

/// Tells a call in progress from every other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Activation {
    l: Address,
    /// Processes have the same addresses, but in pages of their own.
    first_page: Option<u32>,
}

impl Activation {
    pub fn at(view: View, l: Address) -> Activation {
        Activation { l, first_page: view.memory.translate(l.space, 0) }
    }

    pub fn shares_stack_with(self, other: Activation) -> bool {
        (self.l.space, self.first_page) == (other.l.space, other.first_page)
    }
}

/// A step under way.
#[derive(Clone)]
pub enum Stepping {
    /// Until the CPU has completed this many instructions.
    Count(u64),
    Courses {
        course: Course,
        left: u64,
    },
}

impl Stepping {
    pub fn courses(goal: Goal, count: u64, view: View) -> Stepping {
        Stepping::Courses { course: Course::new(goal, view), left: count }
    }

    /// To be asked as the CPU starts each instruction.
    pub fn has_arrived(&mut self, cpu: &Cpu, image: &Image) -> bool {
        let (course, left) = match self {
            Stepping::Count(count) => return cpu.instructions >= *count,
            Stepping::Courses { course, left } => (course, left),
        };
        let mut view = View::bare(cpu, image);
        if !course.follows(view) {
            return false;
        } else if course.needs_program(view) {
            view = View::of(cpu, image);
        }
        if course.has_arrived(view) {
            *left -= 1;
            *course = Course::new(course.goal, view);
            course.has_arrived(view);
        }
        *left == 0
    }
}

#[derive(Clone, Debug)]
pub struct Course {
    goal: Goal,
    /// None after an instruction that sets L outright: whatever runs next is the thread.
    following: Option<Activation>,
    /// Calls less returns since the start.
    depth: i32,
    /// It began in user code, so it does not stop on the lines of the system.
    in_program: bool,
    /// The file and line at the start.
    line: Option<(u32, u32)>,
    /// Where the thread's last instruction was, once it has started one.
    last: Option<Address>,
}

impl Course {
    fn new(goal: Goal, view: View) -> Course {
        let line = view.symbols.line(view.next_instruction()).map(|at| (at.file, at.line));
        let in_program = view.next_instruction().space == Space::UserCode;
        Course {
            goal,
            in_program,
            following: Some(Activation::at(view, view.l())),
            depth: 0,
            line,
            last: None,
        }
    }

    /// Whether the instruction that is starting is the thread's.
    fn follows(&mut self, view: View) -> bool {
        let here = Activation::at(view, view.l());
        *self.following.get_or_insert(here) == here
    }

    fn needs_program(&self, view: View) -> bool {
        let may_stop =
            matches!(self.goal, Goal::Line { over_calls } if !over_calls || self.depth <= 0);
        may_stop && view.next_instruction().space == Space::UserCode
    }

    /// To be asked as the thread starts each instruction.
    fn has_arrived(&mut self, view: View) -> bool {
        let at = view.next_instruction();
        let arrived = match self.goal {
            _ if self.last.is_none() => false,
            Goal::Next => self.depth <= 0,
            Goal::Caller => self.depth < 0,
            Goal::Line { over_calls: true } if self.depth > 0 => false,
            Goal::Line { .. } if self.in_program && at.space != Space::UserCode => false,
            Goal::Line { .. } => self.starts_another_line(view, at),
        };
        self.follow(view, view.operation(at));
        self.last = Some(at);
        arrived
    }

    fn starts_another_line(&self, view: View, at: Address) -> bool {
        let Some(line) = view.symbols.line(at) else { return false };
        let procedure = view.symbols.of(at.space).procedure_at(at.space, at.word);
        match procedure {
            // Until its body, a procedure's variables are not set up.
            Some(procedure) if self.depth > 0 && at.word <= procedure.body => {
                at.word == procedure.body
            }
            _ => {
                let looped = self.last.is_some_and(|last| last.word >= at.word);
                let moved = self.depth != 0 || looped || self.line != Some((line.file, line.line));
                line.address == at.word && moved
            }
        }
    }

    /// Works out where the thread will be after the instruction that it is starting.
    fn follow(&mut self, view: View, op: Option<Op>) {
        let l = view.l();
        match op {
            Some(Op::Pcal | Op::Scal | Op::Dpcl) => {
                self.depth += 1;
                let marker = Address { word: view.registers.s, ..l }.plus(3);
                self.following = Some(Activation::at(view, marker));
            }
            Some(Op::Exit) => {
                self.depth -= 1;
                let saved = view.peek(l.plus(-1)).ok().zip(view.peek(l).ok());
                self.following = saved.map(|(e, word)| {
                    let stays = Env::from_bits_retain(e).contains(Env::DS);
                    let space = if stays { l.space } else { Space::UserData };
                    Activation::at(view, Address { space, word })
                });
            }
            Some(Op::Bsub) => self.depth += 1,
            Some(Op::Rsub) => self.depth -= 1,
            Some(Op::Ixit) => (self.depth, self.following) = (self.depth - 1, None),
            Some(Op::Setl | Op::Sete | Op::Smap) => self.following = None,
            _ => {}
        }
    }
}
