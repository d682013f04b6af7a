//! Breakpoints and watchpoints. They live outside the machine, so they change no result.

use t16_emu::{CpuId, Machine};

use crate::inspect::{Address, Place, Scope, View};
use crate::syntax::Expression;

#[derive(Clone, Default)]
pub struct Breakpoints {
    points: Vec<Point>,
    last_number: u64,
}

#[derive(Clone)]
struct Point {
    number: u64,
    /// As the user wrote it.
    text: String,
    test: Option<Expression>,
    hits: u64,
    trigger: Trigger,
}

#[derive(Clone)]
pub enum Trigger {
    /// On one CPU or on all, and in user code only for the program that has this code page.
    Reached {
        at: Address,
        cpu: Option<CpuId>,
        program: Option<u16>,
        description: String,
    },
    Changed(Watch),
}

#[derive(Clone)]
pub struct Watch {
    cpu: CpuId,
    place: Place,
    /// Where its first word lay when it was set. Under another map the address is another process's.
    physical: Option<u32>,
    contents: Vec<i64>,
    shown: String,
    /// The last instruction that the CPU started.
    writer: Option<Address>,
}

/// A CPU that has met a breakpoint or a watchpoint, and what to tell the user.
pub struct Hit {
    pub cpu: CpuId,
    pub message: String,
}

impl Watch {
    pub fn new(view: View, cpu: CpuId, place: Place) -> Result<Watch, String> {
        let (contents, shown) = (place.contents(view)?, place.show(view, None)?);
        Ok(Watch { cpu, place, physical: physical(view, &place), contents, shown, writer: None })
    }

    /// Takes note of the present value, and describes the change if there is one.
    fn refresh(&mut self, view: View) -> Option<String> {
        let contents = self.place.contents(view).ok()?;
        if contents == self.contents || physical(view, &self.place) != self.physical {
            return None;
        }
        self.contents = contents;
        let old = std::mem::replace(&mut self.shown, self.place.show(view, None).ok()?);
        let writer = self.writer.map(|at| format!(", after {}", view.symbols.describe(at)));
        Some(format!(" changed from {old} to {}{}", self.shown, writer.unwrap_or_default()))
    }
}

fn physical(view: View, place: &Place) -> Option<u32> {
    place.extent().and_then(|(first, _)| view.memory.translate(first.space, first.word))
}

impl Point {
    fn title(&self) -> String {
        let kind = if matches!(self.trigger, Trigger::Changed(_)) { "watch" } else { "break" };
        format!("{kind}point {}", self.number)
    }

    fn describe(&self) -> String {
        let (place, cpus) = match &self.trigger {
            Trigger::Reached { cpu: None, description, .. } => (description, "every CPU".into()),
            Trigger::Reached { cpu: Some(cpu), description, .. } => {
                (description, format!("cpu {cpu}"))
            }
            Trigger::Changed(watch) => (&watch.shown, format!("cpu {}", watch.cpu)),
        };
        let text = if self.text.is_empty() { String::new() } else { format!(" ({})", self.text) };
        format!("{}{text} on {cpus}: {place}", self.title())
    }

    /// The hit, unless the condition is false. One that cannot be worked out stops the run too.
    fn hit(&mut self, cpu: CpuId, view: View, event: &str) -> Option<Hit> {
        let remark = match self.test.as_ref().map(|test| Scope::innermost(view).number(test)) {
            Some(Ok(0)) => return None,
            Some(Err(cause)) => format!("; its condition is in error: {cause}"),
            _ => String::new(),
        };
        self.hits += 1;
        Some(Hit { cpu, message: format!("{} on cpu {cpu}{event}{remark}\n", self.title()) })
    }
}

impl Breakpoints {
    pub fn is_empty(&self) -> bool {
        self.points.is_empty()
    }

    /// Adds one, and describes it.
    pub fn add(&mut self, trigger: Trigger, test: Option<Expression>, text: &str) -> String {
        self.last_number += 1;
        let point = Point { number: self.last_number, text: text.into(), test, hits: 0, trigger };
        let description = point.describe() + "\n";
        self.points.push(point);
        description
    }

    pub fn delete(&mut self, number: u64) -> Result<(), String> {
        let index = self.points.iter().position(|point| point.number == number);
        self.points.remove(index.ok_or(format!("there is no breakpoint or watchpoint {number}"))?);
        Ok(())
    }

    pub fn clear(&mut self) {
        self.points.clear();
    }

    pub fn list(&self) -> String {
        let row = |point: &Point| format!("{}; hits: {}\n", point.describe(), point.hits);
        if self.is_empty() {
            "no breakpoints\n".into()
        } else {
            self.points.iter().map(row).collect()
        }
    }

    /// The breakpoints at which some CPU is about to run an instruction.
    pub fn reached(&mut self, machine: &Machine, hits: &mut Vec<Hit>) {
        for point in &mut self.points {
            let Trigger::Reached { at, cpu: only, program, .. } = point.trigger else { continue };
            for (id, cpu) in machine.cpus().filter(|(_, cpu)| cpu.registers.p == at.word) {
                let view = View::of(cpu, machine.image());
                if view.next_instruction() == at
                    && only.is_none_or(|only| only == id)
                    && program.is_none_or(|page| {
                        view.symbols.program.is_some_and(|it| it.code_page == page)
                    })
                    && machine.starts_instruction(id)
                {
                    hits.extend(point.hit(id, view, ""));
                }
            }
        }
    }

    /// The watchpoints whose value is not what it was at the last call.
    pub fn changed(&mut self, machine: &Machine, hits: &mut Vec<Hit>) {
        for point in &mut self.points {
            let Trigger::Changed(watch) = &mut point.trigger else { continue };
            let Some(cpu) = machine.cpu(watch.cpu) else { continue };
            let (id, view) = (watch.cpu, View::of(cpu, machine.image()));
            let change = watch.refresh(view);
            if machine.starts_instruction(id) {
                watch.writer = Some(view.next_instruction());
            }
            hits.extend(change.and_then(|change| point.hit(id, view, &change)));
        }
    }

    /// Accepts the present values in silence, after the user has changed the machine.
    pub fn forgive(&mut self, machine: &Machine) {
        for point in &mut self.points {
            if let Trigger::Changed(watch) = &mut point.trigger
                && let Some(cpu) = machine.cpu(watch.cpu)
            {
                watch.refresh(View::of(cpu, machine.image()));
            }
        }
    }
}
