//! Keeping watch over a stretch of a run, for the points and for the end of a step.

use std::sync::Arc;

use t16_emu::cpu::{Deed, Observer};
use t16_emu::memory::{Touch, Watched};
use t16_emu::{Clock, Cpu, CpuId, Machine, Time};
use t16_isa::Image;

use super::{Hit, Numbered, Points, Trigger, Watch, events};
use crate::guardian::Process;
use crate::history::Survey;
use crate::inspect::{Address, Scope, View};
use crate::probes::{Eye, Probes};
use crate::stepping::Stepping;
use crate::views::hardware::agent;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    /// For the first hit. An instruction that starts at the given instant has been seen already.
    Forward { examined: Option<Time> },
    /// For the last hit before an instant.
    Backward { before: Time },
}

/// The first CPU cycle that shows what happened at `time`.
pub fn cycle_after(time: Time) -> Time {
    Clock::CPU.time(Clock::CPU.next_edge(time + Time::INSTANT))
}

/// The last CPU cycle that does not.
pub fn cycle_before(time: Time) -> Time {
    cycle_after(time) - Clock::CPU.time(1)
}

impl Direction {
    /// A watchpoint stops a run just beyond the deed, whichever way it goes.
    fn beyond(self, deed: Time) -> Time {
        match self {
            Direction::Forward { .. } => cycle_after(deed),
            Direction::Backward { .. } => cycle_before(deed),
        }
    }

    pub(super) fn tense(self) -> &'static str {
        if matches!(self, Direction::Forward { .. }) { "was" } else { "is about to be" }
    }

    pub(super) fn change(self, old: &str, new: &str) -> String {
        match self {
            Direction::Forward { .. } => format!(" changed from {old} to {new}"),
            Direction::Backward { .. } => format!(" is about to change from {old} to {new}"),
        }
    }
}

/// The hits of the nearest instant so far.
#[derive(Clone)]
pub(super) struct Nearest {
    direction: Direction,
    hits: Vec<Hit>,
}

impl Nearest {
    pub fn could_take(&self, time: Time) -> bool {
        let best = self.hits.first().map(|hit| hit.time);
        match self.direction {
            Direction::Forward { .. } => best.is_none_or(|best| time <= best),
            Direction::Backward { before } => time < before && best.is_none_or(|best| time >= best),
        }
    }

    pub fn offer(&mut self, hit: Hit) {
        if self.could_take(hit.time) {
            self.hits.retain(|kept| kept.time == hit.time);
            self.hits.push(hit);
        }
    }
}

/// The observer of one CPU.
struct Lookout {
    id: CpuId,
    image: Arc<Image>,
    points: Points,
    nearest: Nearest,
    /// The watchpoints on registers, by their place among the points, with their last values.
    registers: Vec<(usize, Option<i64>, String)>,
    stepping: Option<Stepping>,
    arrival: Option<Time>,
}

impl Lookout {
    fn concerned(&self) -> impl Iterator<Item = (usize, &Numbered)> {
        self.points.all.iter().enumerate().filter(|(_, it)| it.concerns(self.id))
    }

    fn watches(&self) -> impl Iterator<Item = (usize, &Watch)> {
        self.concerned().filter_map(|(at, it)| match &it.point.trigger {
            Trigger::Touched(watch) => Some((at, watch)),
            _ => None,
        })
    }

    #[cold]
    fn check_breakpoints(&mut self, cpu: &Cpu, time: Time) {
        let is_seen = self.nearest.direction == Direction::Forward { examined: Some(time) };
        if is_seen || !self.nearest.could_take(time) {
            return;
        }
        let view = View::of(cpu, &self.image);
        for point in self.points.all.iter().filter(|it| it.concerns(self.id)) {
            let Trigger::Reached(places) = &point.point.trigger else { continue };
            let holds = |test| Scope::innermost(view).number(test) != Ok(0);
            if places.iter().any(|(place, test)| place.is_next(view) && test.iter().all(holds))
                && let Some(remark) = point.admits(view, || Process::running(view))
            {
                let event = match Process::running(view).filter(|_| point.point.kind == "catch") {
                    Some(process) => format!(": {}, in process {process}", point.point.subject),
                    None => String::new(),
                };
                self.nearest.offer(point.hit(time, self.id, &(event + &remark)));
            }
        }
    }

    /// Who did it, as the end of a message.
    fn cause(&self, view: View, deed: Deed) -> String {
        match (deed, self.nearest.direction) {
            (Deed::Instruction(space, word), Direction::Forward { .. }) => {
                format!(", after {}", view.symbols.describe(Address { space, word }))
            }
            (Deed::Instruction(..), Direction::Backward { .. }) => String::new(),
            _ => format!(", by {}", agent(self.id, deed)),
        }
    }

    fn check_watch(&self, at: usize, watch: &Watch, act: (&Cpu, Deed, &[Touch])) -> Option<String> {
        let (cpu, deed, touches) = act;
        let is_own = matches!(deed, Deed::Instruction(..) | Deed::Send(_));
        let remapped = (!watch.is_mapped(cpu) && !is_own).then(|| watch.mapped_in(cpu));
        let cpu = remapped.as_ref().unwrap_or(cpu);
        let view = watch.is_mapped(cpu).then(|| View::of(cpu, &self.image))?;
        let remark =
            self.points.all[at].admits(view, || Process::running(view).filter(|_| is_own))?;
        let event = watch.describe(cpu, &self.image, touches, self.nearest.direction)?;
        Some(event + &self.cause(view, deed) + &remark)
    }

    fn check_registers(&mut self, cpu: &Cpu, time: Time, deed: Deed) {
        let (view, direction) = (View::bare(cpu, &self.image), self.nearest.direction);
        for index in 0..self.registers.len() {
            let (at, value, shown) = &mut self.registers[index];
            let point = &self.points.all[*at];
            let Trigger::Touched(watch) = &point.point.trigger else { continue };
            let new = watch.place.read(view).ok();
            if std::mem::replace(value, new) == new {
                continue;
            }
            let old = std::mem::replace(shown, watch.place.show(view, None).unwrap_or_default());
            let (change, view) = (direction.change(&old, shown), View::of(cpu, &self.image));
            if self.nearest.could_take(direction.beyond(time))
                && let Some(remark) = point.admits(view, || Process::running(view))
            {
                let event = change + &self.cause(view, deed) + &remark;
                self.nearest.offer(point.hit(direction.beyond(time), self.id, &event));
            }
        }
    }

    fn check_interrupt(&mut self, cpu: &Cpu, time: Time, deed: Deed) {
        let Deed::Interrupt(interrupt) = deed else { return };
        for point in self.points.all.iter().filter(|it| it.concerns(self.id)) {
            if matches!(point.point.trigger, Trigger::Interrupt(it) if it.is_none_or(|it| it == interrupt))
                && self.nearest.could_take(cycle_after(time))
                && let view = View::of(cpu, &self.image)
                && let Some(remark) = point.admits(view, || Process::current(view))
            {
                let event = format!(": the {} interrupt{remark}", interrupt.name());
                self.nearest.offer(point.hit(cycle_after(time), self.id, &event));
            }
        }
    }
}

impl Observer for Lookout {
    fn starts(&mut self, cpu: &Cpu) {
        let time = || Clock::CPU.time(cpu.busy_until());
        if self.points.marks.has_next_of(cpu) {
            self.check_breakpoints(cpu, time());
        }
        if self.stepping.take_if(|it| it.has_arrived(cpu, &self.image)).is_some() {
            self.arrival = Some(time());
        }
    }

    fn acted(&mut self, cpu: &Cpu, time: Time, deed: Deed, touches: &[Touch]) {
        if self.stepping.take_if(|_| cpu.is_stopped()).is_some() {
            self.arrival = Some(Clock::CPU.time(cpu.busy_until()).max(cycle_after(time)));
        }
        self.check_interrupt(cpu, time, deed);
        self.check_registers(cpu, time, deed);
        let stop = self.nearest.direction.beyond(time);
        if touches.is_empty() || !self.nearest.could_take(stop) {
            return;
        }
        let hit = |(at, watch): (usize, &Watch)| {
            let event = self.check_watch(at, watch, (cpu, deed, touches))?;
            Some(self.points.all[at].hit(stop, self.id, &event))
        };
        let touched = self.watches().filter(|(_, watch)| watch.is_touched(touches));
        for hit in touched.filter_map(hit).collect::<Vec<_>>() {
            self.nearest.offer(hit);
        }
    }
}

impl Eye for Lookout {
    fn watched(&self) -> Watched {
        let mut watched = Watched::default();
        self.watches().for_each(|(_, watch)| watch.add_to(&mut watched));
        watched
    }

    fn wants_every_step(&self) -> bool {
        !self.registers.is_empty()
    }

    fn opens(&mut self, cpu: &Cpu, _: Time) {
        let view = View::bare(cpu, &self.image);
        let value = |(at, Watch { place, .. }): (usize, &Watch)| {
            (at, place.read(view).ok(), place.show(view, None).unwrap_or_default())
        };
        self.registers = self.watches().filter(|(_, it)| it.is_on_register()).map(value).collect();
    }
}

/// A lookout on each CPU that needs one, and an ear on the buses.
pub struct Vigil {
    probes: Probes<Lookout>,
    points: Points,
    nearest: Nearest,
}

/// What a vigil has found.
pub struct Findings {
    /// All of one instant.
    pub hits: Vec<Hit>,
    /// When the step arrived, if it did.
    pub arrival: Option<Time>,
    /// How far it has got, if it did not.
    pub stepping: Option<Stepping>,
}

impl Vigil {
    pub fn new(
        machine: &Machine,
        points: &Points,
        direction: Direction,
        mut stepping: Option<(CpuId, Stepping)>,
    ) -> Vigil {
        let nearest = Nearest { direction, hits: Vec::new() };
        let lookout = |(id, _)| {
            let stepping = stepping.take_if(|(stepped, _)| *stepped == id).map(|(_, it)| it);
            (stepping.is_some() || points.all.iter().any(|it| it.concerns(id))).then(|| {
                let (image, points) = (machine.image().clone(), points.clone());
                let (nearest, registers) = (nearest.clone(), Vec::new());
                (id, Lookout { id, image, points, nearest, registers, stepping, arrival: None })
            })
        };
        let probes = machine.cpus().filter_map(lookout).collect();
        Vigil { probes, points: points.clone(), nearest }
    }

    pub fn findings(mut self) -> Findings {
        let (mut arrival, mut stepping) = (None, None);
        for lookout in self.probes.into_eyes() {
            lookout.nearest.hits.into_iter().for_each(|hit| self.nearest.offer(hit));
            (arrival, stepping) = (arrival.or(lookout.arrival), stepping.or(lookout.stepping));
        }
        Findings { hits: self.nearest.hits, arrival, stepping }
    }
}

impl Survey for Vigil {
    fn prepare(&mut self, machine: &mut Machine) {
        events::listen(&self.points, machine);
        self.probes.prepare(machine);
    }

    fn gather(&mut self, machine: &mut Machine) -> bool {
        events::hear(&self.points, machine, &mut self.nearest);
        self.probes.gather(machine)
    }
}
