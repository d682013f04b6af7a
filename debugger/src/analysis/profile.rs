//! A profile that gives each cycle of each CPU to one stack of calls. Nothing is sampled.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::RangeInclusive;
use std::sync::Arc;

use t16_emu::cpu::{Deed, Observer};
use t16_emu::memory::Touch;
use t16_emu::{Activity, Clock, Cpu, CpuId, Machine, Time};
use t16_isa::{Image, Space};

use crate::guardian::{Process, is_guardian};
use crate::inspect::{Address, Frame, View};
use crate::probes::{Eye, Probes};

const IDLE: &str = "(idle)";
const STOPPED: &str = "(stopped)";
const DRAINING: &str = "(interrupts);(emptying an INQ)";
const ROWS: usize = 15;
/// Of a deeper stack, the innermost calls are kept.
const DEEPEST: usize = 128;

/// The observer of one CPU. A stack is its owner and then its calls, with `;` between them.
pub struct Meter {
    id: CpuId,
    image: Arc<Image>,
    numbers: HashMap<String, usize>,
    cycles: Vec<u64>,
    /// The stack that pays from the cycle `paid` on. None before the first slice.
    payer: Option<usize>,
    paid: u64,
    end: u64,
    /// The stack for each stretch of code that has run with this L, since the last interrupt.
    l: Option<(Space, Address)>,
    known: Vec<(RangeInclusive<u16>, usize)>,
    /// The process that has had the CPU since then.
    process: Option<String>,
    was_alive: bool,
}

/// The procedure of a call or, failing that, the code from one label to the next.
fn routine(view: View, frame: &Frame) -> (String, RangeInclusive<u16>) {
    let (at, symbols) = (frame.code, view.symbols.of(frame.code.space));
    let (name, words) = match frame.procedure {
        Some(it) => (it.name.as_str(), it.start..=it.start + (it.words - 1)),
        None => {
            let label = symbols.label_before(at.space, at.word);
            let later =
                symbols.labels.iter().filter(|it| it.space == at.space && it.address > at.word);
            let last = later.map(|it| it.address - 1).min().unwrap_or(u16::MAX);
            label.map_or(("(no symbol)", 0..=last), |it| (&it.name, it.address..=last))
        }
    };
    match view.symbols.program.filter(|_| at.space == Space::UserCode) {
        Some(program) => (format!("{}`{name}", program.name), words),
        None => (name.into(), words),
    }
}

impl Meter {
    fn number(&mut self, stack: &str) -> usize {
        self.numbers.get(stack).copied().unwrap_or_else(|| {
            self.numbers.insert(stack.into(), self.cycles.len());
            self.cycles.push(0);
            self.cycles.len() - 1
        })
    }

    /// Charges the cycles up to this one, and passes the bill on.
    fn hand_over(&mut self, cycle: u64, payer: usize) {
        let cycle = cycle.min(self.end).max(self.paid);
        if let Some(old) = self.payer.replace(payer) {
            self.cycles[old] += cycle - self.paid;
        }
        self.paid = cycle;
    }

    fn stack(&mut self, cpu: &Cpu) -> usize {
        let view = View::bare(cpu, &self.image);
        let at = view.next_instruction();
        if self.l.replace((at.space, view.l())) != self.l {
            self.known.clear();
        }
        let known = self.known.iter().find(|(words, _)| words.contains(&at.word));
        known.map(|(_, number)| *number).unwrap_or_else(|| self.learn_stack(cpu))
    }

    fn learn_stack(&mut self, cpu: &Cpu) -> usize {
        let view = View::of(cpu, &self.image);
        let frames: Vec<_> = view.frames().take_while(|it| !it.interrupted).take(DEEPEST).collect();
        let mut stack = match view.l().space {
            _ if !is_guardian(&self.image) => "(program)".to_string(),
            Space::SystemData => "(interrupts)".into(),
            _ => {
                let running =
                    || Process::running(view).map_or("(kernel)".into(), |it| it.to_string());
                self.process.get_or_insert_with(|| running().replace(';', ":")).clone()
            }
        };
        let mut innermost = 0..=0;
        for frame in frames.iter().rev() {
            let name;
            (name, innermost) = routine(view, frame);
            stack = stack + ";" + &name.replace(';', ":");
        }
        // Subprocedures share an L, so one may have another caller the next time.
        if frames[0].procedure.is_some() {
            self.known.clear();
        }
        let number = self.number(&stack);
        self.known.push((innermost, number));
        number
    }

    fn state(&mut self, cpu: &Cpu) -> usize {
        match cpu.activity() {
            Activity::Running | Activity::Sending { .. } => self.stack(cpu),
            Activity::Idle => self.number(IDLE),
            _ => self.number(STOPPED),
        }
    }
}

impl Observer for Meter {
    fn starts(&mut self, cpu: &Cpu) {
        let stack = self.stack(cpu);
        self.hand_over(cpu.busy_until(), stack);
    }

    fn acted(&mut self, cpu: &Cpu, time: Time, deed: Deed, _: &[Touch]) {
        let began = Clock::CPU.next_edge(time);
        match deed {
            Deed::Interrupt(_) => {
                (self.l, self.process) = (None, None);
                let handler = self.state(cpu);
                self.hand_over(began, handler);
            }
            Deed::Drain(..) => {
                let microcode = self.number(DRAINING);
                self.hand_over(began, microcode);
            }
            _ => {}
        }
        let next = self.state(cpu);
        self.hand_over(cpu.busy_until(), next);
        self.was_alive = cpu.is_alive();
    }
}

impl Eye for Meter {
    fn opens(&mut self, cpu: &Cpu, now: Time) {
        if std::mem::replace(&mut self.was_alive, cpu.is_alive()) != cpu.is_alive()
            || self.payer.is_none()
        {
            (self.l, self.process) = (None, None);
            let state = self.state(cpu);
            self.hand_over(Clock::CPU.next_edge(now), state);
        }
    }
}

/// The cycles of each stack of each CPU.
pub struct Profile(BTreeMap<(CpuId, String), u64>);

impl From<Probes<Meter>> for Profile {
    fn from(meters: Probes<Meter>) -> Profile {
        let mut stacks = BTreeMap::new();
        for mut meter in meters.into_eyes() {
            meter.hand_over(meter.end, 0);
            let counted =
                meter.numbers.into_iter().map(|(stack, at)| ((meter.id, stack), meter.cycles[at]));
            stacks.extend(counted.filter(|(_, cycles)| *cycles > 0));
        }
        Profile(stacks)
    }
}

impl Profile {
    pub fn survey(machine: &Machine, end: Time) -> Probes<Meter> {
        let meter = |id| Meter {
            id,
            image: machine.image().clone(),
            numbers: HashMap::new(),
            cycles: Vec::new(),
            payer: None,
            paid: 0,
            end: Clock::CPU.next_edge(end),
            l: None,
            known: Vec::new(),
            process: None,
            was_alive: false,
        };
        machine.cpus().map(|(id, _)| (id, meter(id))).collect()
    }

    fn busy(&self) -> impl Iterator<Item = (CpuId, &str, u64)> {
        let all = self.0.iter().map(|((id, stack), cycles)| (*id, stack.as_str(), *cycles));
        all.filter(|(_, stack, _)| ![IDLE, STOPPED].contains(stack))
    }

    /// The busy cycles, in the form that flame graph tools read.
    pub fn folded(&self) -> String {
        self.busy().map(|(id, stack, cycles)| format!("cpu {id};{stack} {cycles}\n")).collect()
    }

    pub fn summary(&self) -> String {
        let (mut owners, mut procedures) = (BTreeMap::new(), BTreeMap::new());
        for (id, stack, cycles) in self.busy() {
            let (owner, calls) = stack.split_once(';').unwrap_or((stack, ""));
            *owners.entry(format!("{id:5} {owner}")).or_insert(0) += cycles;
            for name in calls.split(';').collect::<BTreeSet<_>>() {
                let (own, all) = procedures.entry(name).or_insert((0, 0));
                *own += if calls.rsplit(';').next() == Some(name) { cycles } else { 0 };
                *all += cycles;
            }
        }
        let (busy, all): (u64, u64) = (owners.values().sum(), self.0.values().sum());
        let share = |cycles: u64, of: u64| 100.0 * cycles as f64 / of.max(1) as f64;
        let mut text = format!("{busy} of {all} cycles were busy ({:.1}%)\n", share(busy, all));
        text += "\n      cycles   busy  cpu   process\n";
        for (owner, cycles) in largest(owners) {
            text += &format!("{cycles:12} {:5.1}%  {owner}\n", share(cycles, busy));
        }
        text += "\n  own cycles   busy  with calls  procedure\n";
        for (name, (own, all)) in largest(procedures) {
            text +=
                &format!("{own:12} {:5.1}% {:10.1}%  {name}\n", share(own, busy), share(all, busy));
        }
        text
    }
}

fn largest<K, V: Ord + Copy>(totals: BTreeMap<K, V>) -> Vec<(K, V)> {
    let mut rows: Vec<_> = totals.into_iter().collect();
    rows.sort_by_key(|(_, total)| std::cmp::Reverse(*total));
    rows.truncate(ROWS);
    rows
}
