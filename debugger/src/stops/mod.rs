//! Breakpoints, watchpoints and catchpoints. They live outside the machine, so they change no result.
//!
//! None of them keeps anything from one step to the next. So the same [`Vigil`] finds the first hit
//! of a run and the last hit of the past, and no move in time can leave one stale.

mod events;
mod lookout;
mod watch;

use std::sync::Arc;

use t16_emu::{CpuId, Time};
use t16_isa::system::Interrupt;

use crate::CodePoint;
use crate::guardian::{Landmark, Marks, Process};
use crate::inspect::{Scope, View};
use crate::syntax::{Expression, Guard};

pub use events::{BusEvent, trigger_for};
pub use lookout::{Direction, Vigil, cycle_after, cycle_before};
pub use watch::Watch;

#[derive(Clone)]
pub enum Trigger {
    /// Before one of these instructions. Each may have a test of its own.
    Reached(Vec<(Landmark, Option<Expression>)>),
    Touched(Watch),
    Interrupt(Option<Interrupt>),
    Bus(BusEvent),
}

#[derive(Clone)]
pub struct Point {
    /// `break`, `watch` or `catch`.
    pub kind: &'static str,
    /// As the user wrote it.
    pub text: String,
    /// What it is on.
    pub subject: String,
    pub trigger: Trigger,
    pub guard: Guard,
    /// The only node that counts, if there is one.
    pub node: Option<usize>,
}

#[derive(Clone)]
struct Numbered {
    number: u64,
    hits: u64,
    point: Point,
}

/// A point that was met, and what to tell the user.
#[derive(Clone)]
pub struct Hit {
    /// Where the run should stop for it.
    pub time: Time,
    pub number: u64,
    pub cpu: Option<CpuId>,
    pub message: String,
}

impl Numbered {
    fn title(&self) -> String {
        format!("{}point {}", self.point.kind, self.number)
    }

    fn describe(&self) -> String {
        let Point { text, subject, guard, node, trigger, .. } = &self.point;
        let text = if text.is_empty() { String::new() } else { format!(" ({text})") };
        let cpus = match (guard.cpu, node, trigger) {
            (.., Trigger::Bus(_)) => String::new(),
            (Some(cpu), ..) => format!(" on cpu {cpu}"),
            (_, Some(node), _) => format!(" on node {node}"),
            _ => " on every CPU".into(),
        };
        format!("{}{text}{cpus}: {subject}", self.title())
    }

    fn concerns(&self, id: CpuId) -> bool {
        let Point { guard, node, trigger, .. } = &self.point;
        !matches!(trigger, Trigger::Bus(_))
            && guard.cpu.is_none_or(|only| only == id)
            && node.is_none_or(|only| only == id.node)
    }

    /// A remark for the hit, unless the guard turns it away. A test that cannot be worked out
    /// stops the run too.
    fn admits(&self, view: View, process: impl FnOnce() -> Option<Process>) -> Option<String> {
        let Guard { process: wanted, test, .. } = &self.point.guard;
        if wanted.as_ref().is_some_and(|name| process().is_none_or(|it| !it.is(name))) {
            return None;
        }
        match test.as_ref().map(|test| Scope::innermost(view).number(test)) {
            Some(Ok(0)) => None,
            Some(Err(cause)) => Some(format!("; its condition is in error: {cause}")),
            _ => Some(String::new()),
        }
    }

    fn hit(&self, time: Time, cpu: CpuId, event: &str) -> Hit {
        let message = format!("{} on cpu {cpu}{event}\n", self.title());
        Hit { time, number: self.number, cpu: Some(cpu), message }
    }
}

/// Shared with the observers while a run is under way.
#[derive(Clone)]
pub struct Points {
    all: Arc<Vec<Numbered>>,
    marks: Arc<Marks>,
    last_number: u64,
}

impl Default for Points {
    fn default() -> Points {
        Points { all: Arc::default(), marks: Marks::of([]).into(), last_number: 0 }
    }
}

impl Points {
    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    pub fn last_number(&self) -> u64 {
        self.last_number
    }

    /// Adds one, and describes it.
    pub fn add(&mut self, point: Point) -> String {
        self.last_number += 1;
        let numbered = Numbered { number: self.last_number, hits: 0, point };
        let description = numbered.describe() + "\n";
        Arc::make_mut(&mut self.all).push(numbered);
        self.mark();
        description
    }

    pub fn delete(&mut self, number: u64) -> Result<(), String> {
        let index = self.all.iter().position(|point| point.number == number);
        let index = index.ok_or(format!("there is no breakpoint or watchpoint {number}"))?;
        Arc::make_mut(&mut self.all).remove(index);
        self.mark();
        Ok(())
    }

    pub fn clear(&mut self) {
        *self = Points { last_number: self.last_number, ..Points::default() };
    }

    fn mark(&mut self) {
        let places = self.all.iter().flat_map(|it| match &it.point.trigger {
            Trigger::Reached(places) => &places[..],
            _ => &[],
        });
        self.marks = Marks::of(places.map(|(landmark, _)| landmark)).into();
    }

    /// Counts hits at which a run has stopped.
    pub fn count(&mut self, hits: &[Hit]) {
        for point in Arc::make_mut(&mut self.all) {
            point.hits += hits.iter().filter(|hit| hit.number == point.number).count() as u64;
        }
    }

    pub fn code_points(&self) -> Vec<CodePoint> {
        let code_point = |Numbered { number, point, .. }: &Numbered| match &point.trigger {
            Trigger::Reached(places) if point.kind == "break" => {
                let Landmark { at, program } = places.first()?.0;
                Some(CodePoint { number: *number, at, cpu: point.guard.cpu, program })
            }
            _ => None,
        };
        self.all.iter().filter_map(code_point).collect()
    }

    pub fn list(&self) -> String {
        let row = |point: &Numbered| format!("{}; hits: {}\n", point.describe(), point.hits);
        if self.is_empty() { "no breakpoints\n".into() } else { self.all.iter().map(row).collect() }
    }
}
