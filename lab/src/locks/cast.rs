//! The guest processes of a scenario, and what the host knows of their locks.
//!
//! A process gets one order at a time. A call may not return for many lines, as while its node has
//! no quorum, and the process's later orders wait their turn.

use std::collections::VecDeque;

use t16_debugger::guardian::{Notice, ProcessId};
use t16_emu::{CpuId, Machine, Time};

use super::agent::{self, LockId, News, Order, Value, Verb, flags};
use super::cluster::{Reboots, has_system};
use super::report::{Answer, Event, EventKind, Reading, Report};
use super::scenario::{Action, Call, Options, Process, Scenario};
use super::{Mode, Status, VALUE_BYTES};

/// Stands for a lock that was never made, or that is unknown on the caller's node.
const NO_SUCH_LOCK: LockId = LockId::MAX;
/// What a status block holds until a grant reads the value. No text has these bytes.
const UNREAD: Value = [0xFF; VALUE_BYTES];

struct Agent<'a> {
    process: &'a Process,
    cpu: CpuId,
    id: Option<ProcessId>,
    /// Reports. If `is_busy`, the call of the first has been ordered.
    orders: VecDeque<usize>,
    is_busy: bool,
    is_gone: bool,
}

#[derive(Clone, Copy, Default)]
struct Lock {
    /// Its agent, and what ENQ called it.
    id: Option<(usize, LockId)>,
    held: Option<Mode>,
    /// The mode of the request that was last accepted, and what that left in the status block.
    asked: (Mode, Value),
}

pub struct Cast<'a> {
    scenario: &'a Scenario,
    agents: Vec<Agent<'a>>,
    locks: Vec<Lock>,
    reboots: Reboots,
    /// One for each line so far. The last is that of the present.
    pub reports: Vec<Report>,
    pub last_heard: Time,
    /// What ENQ has called locks, with their nodes, for the tap to take.
    pub new_ids: Vec<(usize, LockId)>,
}

impl<'a> Cast<'a> {
    pub fn new(scenario: &'a Scenario) -> Cast<'a> {
        let locks = vec![Lock::default(); scenario.locks.len()];
        Cast {
            scenario,
            agents: Vec::new(),
            locks,
            reports: Vec::new(),
            last_heard: Time::ZERO,
            new_ids: Vec::new(),
            reboots: Reboots::default(),
        }
    }

    pub fn present(&mut self) -> &mut Report {
        self.reports.last_mut().expect("a line has begun")
    }

    /// Queues the present line's call, and starts its process if there is none.
    pub fn order(&mut self, machine: &mut Machine, process: &'a Process) {
        let is_it = |agent: &Agent| {
            (&agent.process.name, agent.process.node) == (&process.name, process.node)
                && !agent.is_gone
                && agent.orders.back().is_none_or(|&last| *self.call(last) != Call::Exit)
        };
        let Some(at) = self.agents.iter().position(is_it).or_else(|| self.start(machine, process))
        else {
            self.present().answer = Answer::NoProcess;
            return;
        };
        let present = self.reports.len() - 1;
        if let (Call::Exit, &Agent { cpu, id: Some(id), is_busy: true, .. }) =
            (self.call(present), &self.agents[at])
        {
            agent::stop(machine, cpu, id);
        }
        self.agents[at].orders.push_back(present);
    }

    fn start(&mut self, machine: &mut Machine, process: &'a Process) -> Option<usize> {
        let is_meant =
            |id: CpuId| id.node == process.node && process.cpu.is_none_or(|it| it == id.cpu);
        let running = machine.cpus().filter(|(id, cpu)| is_meant(*id) && !cpu.is_stopped());
        let (cpu, _) = running.min_by_key(|(_, cpu)| cpu.awaits_load())?;
        agent::start(machine, cpu, self.agents.len() as u16);
        let orders = VecDeque::new();
        self.agents.push(Agent { process, cpu, id: None, orders, is_busy: false, is_gone: false });
        Some(self.agents.len() - 1)
    }

    fn call(&self, report: usize) -> &'a Call {
        match &self.scenario.lines[report].action {
            Action::Call(_, call) => call,
            Action::Command(_) => unreachable!("only calls are ordered"),
        }
    }

    /// Gives idle processes their next orders.
    pub fn attend(&mut self, machine: &mut Machine) {
        for at in 0..self.agents.len() {
            if let Agent { cpu, id: Some(id), is_busy: false, ref orders, .. } = self.agents[at]
                && let Some(&next) = orders.front()
            {
                self.arguments(at, self.call(next)).send(machine, cpu, id, UNREAD);
                self.agents[at].is_busy = true;
            }
        }
    }

    /// Gives up the processes of CPUs that have stopped, or started afresh.
    pub fn bury_lost(&mut self, machine: &Machine) {
        let rebooted = self.reboots.take(machine);
        for at in 0..self.agents.len() {
            let Agent { cpu, id, .. } = self.agents[at];
            if id.is_some() && (rebooted.contains(&cpu.node) || !has_system(machine, cpu)) {
                self.lose(at, machine.now());
            }
        }
    }

    fn arguments(&self, agent: usize, call: &Call) -> Order<'a> {
        let id = |lock: usize| {
            let is_known = |&(owner, _): &(usize, LockId)| {
                let owner = &self.agents[owner];
                !owner.is_gone && owner.cpu.node == self.agents[agent].cpu.node
            };
            self.locks[lock].id.filter(is_known).map_or(NO_SUCH_LOCK, |(_, id)| id)
        };
        let enq = |lock: usize, mode, options: &Options, flags| Order {
            verb: Verb::Enq,
            tag: lock as u16,
            mode,
            flags: flags | if options.no_queue { flags::NO_QUEUE } else { 0 },
            blocking: options.blocking,
            value: options.value,
            ..Order::default()
        };
        let deq = |lock| Order { verb: Verb::Deq, lock: id(lock), ..Order::default() };
        match *call {
            Call::Enq(lock, mode, ref options) => Order {
                lock: options.parent.map_or(0, id),
                name: &self.scenario.locks[lock].resource,
                ..enq(lock, mode, options, flags::VALUE_BLOCK)
            },
            Call::Convert(lock, mode, ref options) => {
                let writes = self.locks[lock].held.is_some_and(|held| held.writes_on_way_to(mode));
                let block = if writes && options.value.is_none() { 0 } else { flags::VALUE_BLOCK };
                Order { lock: id(lock), ..enq(lock, mode, options, flags::CONVERT | block) }
            }
            Call::Deq(lock, ref options) => Order { value: options.value, ..deq(lock) },
            Call::Cancel(lock) => Order { flags: flags::CANCEL, ..deq(lock) },
            Call::Exit => Order::default(),
        }
    }

    /// False if the notice has nothing to do with the scenario.
    pub fn hear(&mut self, time: Time, cpu: CpuId, notice: &Notice) -> bool {
        let heard = match notice {
            Notice::Test { words, .. } => News::parse(words)
                .filter(|&(at, _)| self.agents.get(at).is_some_and(|agent| agent.cpu == cpu))
                .map(|(agent, news)| self.follow(time, agent, news)),
            Notice::Ended { id, trap } => {
                let is_it = |agent: &Agent| agent.cpu == cpu && agent.id == Some(*id);
                let agent = self.agents.iter().rposition(is_it);
                agent.into_iter().for_each(|agent| self.lose(agent, time));
                // The end of the process that stops another is of no interest either.
                (agent.is_some() || trap.is_none()).then_some(())
            }
            Notice::Refused(_) => {
                let is_it =
                    |agent: &Agent| agent.cpu == cpu && agent.id.is_none() && !agent.is_gone;
                self.agents.iter().position(is_it).into_iter().for_each(|at| self.lose(at, time));
                None
            }
            Notice::CopyEnded { .. } => None,
        };
        heard.inspect(|()| self.last_heard = time).is_some()
    }

    fn follow(&mut self, time: Time, agent: usize, news: News) {
        match (news, self.agents[agent].orders.front().copied()) {
            (News::Born(id), _) => self.agents[agent].id = Some(id),
            (News::Calling, Some(report)) => self.reports[report].began = time,
            (News::Returned(status, id), Some(report)) => {
                if let Call::Enq(lock, mode, ref options) | Call::Convert(lock, mode, ref options) =
                    *self.call(report)
                    && status == Status::NORMAL
                {
                    self.locks[lock].id = Some((agent, id));
                    self.new_ids.push((self.agents[agent].cpu.node, id));
                    self.locks[lock].asked = (mode, options.value.unwrap_or(UNREAD));
                }
                self.answer(agent, time, Answer::Returned(status));
            }
            (News::Completed { tag, status, block }, _) => {
                let kind =
                    self.locks.get_mut(usize::from(tag)).map(|it| it.complete(status, block));
                kind.into_iter().for_each(|kind| self.note(time, tag, kind));
            }
            (News::Blocking { tag }, _) => self.note(time, tag, EventKind::Blocking),
            (_, None) => {}
        }
    }

    fn note(&mut self, time: Time, tag: u16, kind: EventKind) {
        if usize::from(tag) < self.locks.len() {
            let report = self.present();
            report.events.push(Event { time, lock: tag.into(), kind });
            report.ended = report.ended.max(time);
        }
    }

    fn answer(&mut self, agent: usize, time: Time, answer: Answer) {
        let (agent, present) = (&mut self.agents[agent], self.reports.len() - 1);
        agent.is_busy = false;
        if let Some(at) = agent.orders.pop_front() {
            let report = &mut self.reports[at];
            (report.answer, report.ended) = (answer, report.ended.max(time));
            report.returned_during = (at != present).then(|| self.scenario.lines[present].number);
        }
    }

    fn lose(&mut self, at: usize, time: Time) {
        if std::mem::replace(&mut self.agents[at].is_gone, true) {
            return;
        }
        let mut has_exited = false;
        while let Some(&report) = self.agents[at].orders.front() {
            has_exited = *self.call(report) == Call::Exit;
            self.answer(
                at,
                time,
                if has_exited { Answer::Returned(Status::NORMAL) } else { Answer::NoProcess },
            );
        }
        if !has_exited {
            let process = self.agents[at].process;
            self.present().output += &format!("{process} is gone\n");
        }
    }
}

impl Lock {
    fn complete(&mut self, status: Status, block: Value) -> EventKind {
        match status {
            Status::DEADLOCK => return EventKind::Deadlock,
            Status::CANCEL | Status::ABORT => return EventKind::Cancelled(None),
            _ if !status.is_grant() => return EventKind::Cancelled(Some(status)),
            _ => {}
        }
        let (mode, before) = self.asked;
        let was_to_read = self.held.replace(mode).is_none_or(|held| held.reads_on_way_to(mode));
        // A read of the very value that was offered leaves no trace.
        let has_read = block != before || before != UNREAD && was_to_read;
        let reading = has_read.then(|| Reading {
            value: String::from_utf8_lossy(&block).trim_end_matches('\0').into(),
            valid: status == Status::NORMAL,
        });
        EventKind::Granted(mode, reading)
    }
}
