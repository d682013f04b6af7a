//! Watches a cluster at work: what its users report, its CPUs, its lock managers, its drives and its CI.

use std::collections::BTreeMap;

use t16_debugger::guardian::{self, Notice};
use t16_emu::ci::PathId;
use t16_emu::{Activity, Engine, Machine, Time};

use crate::Error;
use crate::locks::{cluster, wire};

/// Of guest-os/programs/scaling/common.tal.
const FINISHED_RECORD: u16 = 42;
/// How often the CPUs are looked at to see if they are busy. It divides no period of the guest's.
const SAMPLE: Time = Time::from_us(7_919);
/// For any user to finish anything.
const PATIENCE: Time = Time::from_ms(120_000);

/// A job or a transaction that has ended.
struct Finish {
    at: Time,
    user: u16,
    seconds: f64,
}

/// What has happened since power-on.
#[derive(Clone, Copy)]
struct Counts {
    enqs: u64,
    transfers: u64,
    ci_busy: Time,
}

/// Rates are for the whole cluster, a second. Shares of time are 0 to 1.
#[derive(Clone, Copy, Debug)]
pub struct Reading {
    pub nodes: usize,
    pub throughput: f64,
    pub response_s: f64,
    pub cpu_use: f64,
    pub storage_cpu_use: f64,
    pub enqs: f64,
    pub lock_messages: f64,
    pub transfers: f64,
    pub ci_bytes: f64,
    pub ci_use: f64,
}

impl Reading {
    /// Of the computing nodes, for one job or transaction.
    pub fn cpu_s(&self) -> f64 {
        self.cpu_use * self.nodes as f64 / self.throughput
    }
}

impl Counts {
    fn of(machine: &Machine) -> Result<Counts, Error> {
        let nodes = 0..cluster::computing_nodes(machine);
        let enqs = nodes.map(|node| guardian::enq_count(machine, node)).sum::<Result<_, _>>();
        let drives = machine.drives().map(|(_, it)| it.stats.pages_read + it.stats.pages_written);
        let paths =
            machine.ci.iter().flat_map(|ci| PathId::BOTH.map(|it| ci.path_stats(it).busy.0));
        Ok(Counts {
            enqs: enqs.map_err(Error::Guest)?,
            transfers: drives.sum(),
            ci_busy: Time(paths.sum()),
        })
    }
}

/// Runs for one sample's time. Gives what has finished, and how many processes have stopped.
fn advance(machine: &mut Machine) -> Result<(Vec<Finish>, usize), Error> {
    machine.run_on(machine.now() + SAMPLE, Engine::Fast);
    let (mut finished, mut stopped) = (Vec::new(), 0);
    for (at, cpu, notice) in cluster::take_notices(machine) {
        let failure = |cause| Err(Error::Guest(format!("the load failed in CPU {cpu}: {cause}")));
        match notice {
            Notice::Refused(error) => return failure(guardian::refusal(error).to_string()),
            Notice::Ended { trap: Some(trap), .. } => return failure(trap.to_string()),
            Notice::Ended { .. } => stopped += 1,
            Notice::Test { words, .. } => {
                if let [FINISHED_RECORD, user, high, low] = words[..] {
                    let seconds = f64::from(u32::from(high) << 16 | u32::from(low)) / 1e6;
                    finished.push(Finish { at, user, seconds });
                }
            }
            Notice::CopyEnded { .. } => {}
        }
    }
    Ok((finished, stopped))
}

fn check_patience(machine: &Machine, since: Time) -> Result<(), Error> {
    let is_patient = machine.now() < since + PATIENCE;
    is_patient.then_some(()).ok_or(Error::Guest(format!("the load has stalled since {since}")))
}

/// Until so many processes have stopped.
pub fn await_stops(machine: &mut Machine, mut left: usize) -> Result<(), Error> {
    let mut since = machine.now();
    while left > 0 {
        let (_, stopped) = advance(machine)?;
        left -= stopped;
        since = if stopped > 0 { machine.now() } else { since };
        check_patience(machine, since)?;
    }
    Ok(())
}

/// Until every user has finished so many.
pub fn warm_up(machine: &mut Machine, users: usize, each: usize) -> Result<(), Error> {
    let (mut counts, since) = (vec![0; users], machine.now());
    while counts.iter().any(|&count| count < each) {
        advance(machine)?.0.iter().for_each(|it| counts[usize::from(it.user)] += 1);
        check_patience(machine, since)?;
    }
    Ok(())
}

/// Each user's rate is taken from its first finish to its last, so the ends of the run cut no job.
fn throughput(finished: &[Finish]) -> f64 {
    let mut users: BTreeMap<u16, (Time, Time, f64)> = BTreeMap::new();
    for it in finished {
        let (_, last, gaps) = users.entry(it.user).or_insert((it.at, it.at, -1.0));
        (*last, *gaps) = (it.at, *gaps + 1.0);
    }
    let timed = users.values().filter(|(first, last, _)| last > first);
    timed.map(|&(first, last, gaps)| gaps / (last - first).as_secs_f64()).sum()
}

/// Of the packets that [`wire::take_packets`] has yet to take.
fn captured_bytes(machine: &Machine) -> usize {
    machine.ci.iter().flat_map(|ci| ci.taps.captures.waiting()).map(|it| it.bytes.len()).sum()
}

/// Until the users have finished so many in all.
pub fn measure(machine: &mut Machine, total: usize) -> Result<Reading, Error> {
    let (began, before) = (machine.now(), Counts::of(machine)?);
    let nodes = cluster::computing_nodes(machine);
    let (mut finished, mut samples, mut busy) = (Vec::new(), 0.0, vec![0.0; machine.nodes.len()]);
    let (mut lock_messages, mut ci_bytes) = (0, 0);
    wire::take_packets(machine);
    while finished.len() < total {
        finished.extend(advance(machine)?.0);
        check_patience(machine, finished.last().map_or(began, |it| it.at))?;
        samples += 1.0;
        for (id, cpu) in machine.cpus() {
            busy[id.node] += f64::from(cpu.activity() != Activity::Idle);
        }
        ci_bytes += captured_bytes(machine);
        let packets = wire::take_packets(machine);
        lock_messages += packets.iter().filter(|it| it.is_about_locks(machine)).count();
    }
    let (after, seconds) = (Counts::of(machine)?, (machine.now() - began).as_secs_f64());
    let share = |busy: &[f64]| busy.iter().sum::<f64>() / samples / busy.len() as f64;
    Ok(Reading {
        nodes,
        throughput: throughput(&finished),
        response_s: finished.iter().map(|it| it.seconds).sum::<f64>() / finished.len() as f64,
        cpu_use: share(&busy[..nodes]),
        storage_cpu_use: share(&busy[nodes..]),
        enqs: (after.enqs - before.enqs) as f64 / seconds,
        lock_messages: lock_messages as f64 / seconds,
        transfers: (after.transfers - before.transfers) as f64 / seconds,
        ci_bytes: ci_bytes as f64 / seconds,
        ci_use: (after.ci_busy - before.ci_busy).as_secs_f64()
            / seconds
            / PathId::BOTH.len() as f64,
    })
}
