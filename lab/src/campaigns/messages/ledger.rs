//! The rules of the message system, applied to the history one entry at a time.
//!
//! A request is heard at most once, in its client's order, and as it was sent. Its data and its
//! reply are intact. It fails only if one end cancelled it, stopped or lost its CPU, or for want of
//! an LCB.

use std::collections::BTreeMap;

use super::history::{Entry, LEADER, Member, SERVER, Sizes, Step};

/// LINK's error when it has waited 10 s for an LCB.
const NO_LCB: u16 = 30;

struct Process {
    cpu: usize,
    /// It has stopped or is being stopped, or its CPU has gone.
    ending: bool,
    /// For a client, the number of its last request that the server heard.
    last_heard: u16,
}

struct Request {
    sizes: Sizes,
    heard: bool,
    /// Whether the server's answer, if it has given one, was to cancel.
    answer_cancels: Option<bool>,
    abandoned: bool,
    /// The client has done with it.
    closed: bool,
}

/// A failure with no cause so far. It has one after all if the CPU of either end has been declared
/// down, which the host learns only when that CPU hears of it and halts.
pub struct Doubt {
    pub cpus: [usize; 2],
    pub cause: String,
}

#[derive(Default)]
pub struct Ledger {
    processes: BTreeMap<Member, Process>,
    /// A leader may set about stopping a member that has yet to say that it was born.
    stopped_unborn: Vec<Member>,
    requests: BTreeMap<(Member, u16), Request>,
}

impl Ledger {
    pub fn requests(&self) -> u64 {
        self.requests.len() as u64
    }

    pub fn cpu_stopped(&mut self, cpu: usize) {
        let lost = self.processes.values_mut().filter(|process| process.cpu == cpu);
        lost.for_each(|process| process.ending = true);
    }

    pub fn is_running(&self, member: Member) -> bool {
        self.processes.get(&member).is_some_and(|process| !process.ending)
    }

    /// Whether the workload has begun, and every process of it has ended.
    pub fn is_finished(&self) -> bool {
        !self.processes.is_empty() && self.processes.values().all(|process| process.ending)
    }

    /// What is still waited for, if anything. Only a server whose leader has gone may wait to the end.
    pub fn unfinished(&self) -> Option<String> {
        let waits = |member: &Member| !self.processes[member].ending;
        let open =
            self.requests.iter().find(|((client, _), request)| !request.closed && waits(client));
        if let Some(((client, number), request)) = open {
            let stage = match (request.heard, request.answer_cancels) {
                (false, _) => "has not reached the server",
                (true, None) => "has been heard but not answered",
                (true, Some(_)) => "has been answered, but has not completed",
            };
            return Some(format!("request {number} of {client} {stage}"));
        }
        let stuck = self.processes.keys().filter(|member| member.number != SERVER && waits(member));
        // A leader waits for its clients, so blame it last.
        stuck
            .min_by_key(|member| member.number == LEADER)
            .map(|member| format!("{member} has not ended"))
    }

    /// Takes in an entry that was written in `cpu`.
    pub fn add(&mut self, cpu: usize, entry: Entry) -> Result<Option<Doubt>, String> {
        match entry {
            Entry::Born(member) => {
                let process =
                    Process { cpu, ending: self.stopped_unborn.contains(&member), last_heard: 0 };
                if self.processes.insert(member, process).is_some() {
                    return Err(format!("{member} was started twice"));
                }
            }
            Entry::Leaving(member) | Entry::Stopping(member) => {
                match self.processes.get_mut(&member) {
                    Some(process) => process.ending = true,
                    None => self.stopped_unborn.push(member),
                }
            }
            Entry::Abended { team, trap } => {
                return Err(format!("a member of team {team} failed with trap {trap}"));
            }
            Entry::SawCpuDown(_) => {}
            Entry::Request(client, number, step) => {
                let named = |cause: String| format!("request {number} of {client} {cause}");
                let doubt = self.step(client, number, step).map_err(named)?;
                return Ok(doubt.map(|Doubt { cpus, cause }| Doubt { cpus, cause: named(cause) }));
            }
        }
        Ok(None)
    }

    fn step(&mut self, client: Member, number: u16, step: Step) -> Result<Option<Doubt>, String> {
        let ends = [client, client.teammate(SERVER)].map(|member| self.processes.get(&member));
        let [Some(requester), Some(server)] = ends else {
            return Err("has an end that was never born".into());
        };
        let (cpus, client_ending, server_ending) =
            ([requester.cpu, server.cpu], requester.ending, server.ending);
        let last_heard = requester.last_heard;
        let doubt_unless =
            |excused: bool, cause: String| Ok((!excused).then_some(Doubt { cpus, cause }));
        let require =
            |holds: bool, cause: &str| if holds { Ok(()) } else { Err(cause.to_string()) };

        if let Step::Linking(sizes) = step {
            let request = Request {
                sizes,
                heard: false,
                answer_cancels: None,
                abandoned: false,
                closed: false,
            };
            self.requests.insert((client, number), request);
        }
        let request = self.requests.get_mut(&(client, number)).ok_or("was never sent")?;
        if matches!(
            step,
            Step::Refused { .. }
                | Step::Completed { .. }
                | Step::Cancelled { .. }
                | Step::Abandoning
        ) {
            require(!std::mem::replace(&mut request.closed, true), "ended twice")?;
        }
        match step {
            Step::Linking(_) => {}
            Step::Abandoning => request.abandoned = true,
            Step::Answering { cancels } => request.answer_cancels = Some(cancels),
            Step::Heard(sizes) => {
                require(!std::mem::replace(&mut request.heard, true), "was delivered twice")?;
                require(sizes == request.sizes, "arrived with wrong parameters")?;
                require(number > last_heard, &format!("was delivered after request {last_heard}"))?;
                self.processes.entry(client).and_modify(|process| process.last_heard = number);
            }
            Step::Fetched { bytes, intact } => {
                require(bytes == request.sizes.read && intact, "gave wrong data to READLINK")?;
            }
            Step::FetchCancelled => {
                let cause = "seemed cancelled to READLINK, though its client waits".into();
                return doubt_unless(request.abandoned || client_ending, cause);
            }
            Step::Completed { bytes, intact } => {
                require(
                    request.answer_cancels == Some(false),
                    "completed with no reply from its server",
                )?;
                require(bytes == request.sizes.reply && intact, "got a wrong reply")?;
            }
            Step::Refused { error } => {
                let cause = format!("was refused with error {error}, though its server lives");
                return doubt_unless(server_ending || error == NO_LCB, cause);
            }
            Step::Cancelled { intact } => {
                require(intact, "had its buffer overrun")?;
                let excused = server_ending || request.answer_cancels == Some(true);
                return doubt_unless(excused, "was cancelled, though both ends live".into());
            }
        }
        Ok(None)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use Step::*;

    const CLIENT: Member = Member { team: 1, number: 1 };
    const SIZES: Sizes = Sizes { buffer: 9, read: 9, reply: 4 };
    const REPLY: Step = Answering { cancels: false };
    const CANCELLED: Step = Cancelled { intact: true };

    /// Requests 1 and 2 have been sent from CPU 0 to CPU 1.
    fn ledger() -> Ledger {
        let mut ledger = Ledger::default();
        let sent = [1, 2].map(|number| (0, Entry::Request(CLIENT, number, Linking(SIZES))));
        for (cpu, entry) in [(1, Entry::Born(CLIENT.teammate(SERVER))), (0, Entry::Born(CLIENT))]
            .into_iter()
            .chain(sent)
        {
            ledger.add(cpu, entry).unwrap();
        }
        ledger
    }

    fn complaint(ledger: &mut Ledger, steps: &[(u16, Step)]) -> Option<String> {
        steps.iter().find_map(|&(number, step)| {
            match ledger.add(0, Entry::Request(CLIENT, number, step)) {
                Ok(doubt) => doubt.map(|doubt| doubt.cause),
                Err(cause) => Some(cause),
            }
        })
    }

    #[test]
    fn each_rule_catches_its_own_breach() {
        let good_reply = Completed { bytes: 4, intact: true };
        for (steps, cause) in [
            (&[(1, Heard(SIZES)), (1, Heard(SIZES))][..], "delivered twice"),
            (&[(2, Heard(SIZES)), (1, Heard(SIZES))], "after request 2"),
            (&[(3, Heard(SIZES))], "never sent"),
            (&[(1, Heard(Sizes { read: 8, ..SIZES }))], "wrong parameters"),
            (&[(1, Fetched { bytes: 8, intact: true })], "wrong data"),
            (&[(1, Fetched { bytes: 9, intact: false })], "wrong data"),
            (&[(1, FetchCancelled)], "its client waits"),
            (&[(1, good_reply)], "no reply"),
            (&[(1, REPLY), (1, Completed { bytes: 4, intact: false })], "wrong reply"),
            (&[(1, REPLY), (1, good_reply), (1, good_reply)], "ended twice"),
            (&[(1, REPLY), (1, CANCELLED)], "both ends live"),
            (&[(1, Refused { error: 201 })], "its server lives"),
        ] {
            let complaint = complaint(&mut ledger(), steps).unwrap_or_default();
            assert!(complaint.contains(cause), "{steps:?}: {complaint}");
        }
    }

    #[test]
    fn a_dead_server_excuses_a_cancellation_but_not_an_endless_wait() {
        let mut ledger = ledger();
        ledger.cpu_stopped(1);
        assert_eq!(complaint(&mut ledger, &[(1, CANCELLED)]), None);
        assert!(ledger.unfinished().unwrap().starts_with("request 2 of client 1"));
    }
}
