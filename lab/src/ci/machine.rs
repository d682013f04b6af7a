//! Measuring the CI or the Ethernet of a whole machine, whose guests make the traffic.

use std::io::Write;

use t16_debugger::Command;
use t16_debugger::guardian::{self, Notice};
use t16_debugger::syntax::TimedCommand;
use t16_emu::ci::Ci;
use t16_emu::config::Medium;
use t16_emu::ethernet::Ethernet;
use t16_emu::{Activity, CpuId, Failure, Machine, Time};

use super::interconnect::Interconnect;
use super::run::SLICE;
use crate::Error;
use crate::campaigns::{can_inject, inject};
use crate::locks::cluster::{form, take_notices};
use crate::measurement::{Measurement, Options, Tally};
use crate::taps::Taps;

const TICK: Time = Time::from_ms(10);
/// The exerciser runs for a minute at most.
const LONGEST_LOAD: Time = Time::from_ms(59_000);
/// The exerciser's modes, and what it is asked to keep under way.
const MESSAGES: [u16; 3] = [0, 64, 2];
const BLOCK_WRITES: [u16; 3] = [1, 4096, 2];

/// The programs that each computing node runs during a measurement.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Load {
    /// The measurement then begins at power-on.
    None,
    Messages,
    Blocks,
    Discs,
    /// Messages, and the discs if there are any.
    Mixed,
}

pub struct Plan<'a> {
    pub medium: Medium,
    pub load: Load,
    pub duration: Time,
    /// The measurement ends sooner if the links finish with this many packets.
    pub requests: Option<u64>,
    pub timed: Vec<TimedCommand>,
    pub pcap: Option<&'a mut dyn Write>,
}

pub fn measure_machine(
    name: &str,
    machine: Machine,
    plan: Plan,
    options: Options,
) -> Result<Measurement, Error> {
    match plan.medium {
        Medium::Ci => measure_on::<Ci>(name, machine, plan, options),
        Medium::Ethernet => measure_on::<Ethernet>(name, machine, plan, options),
    }
}

fn measure_on<B: Interconnect>(
    name: &str,
    mut machine: Machine,
    mut plan: Plan,
    options: Options,
) -> Result<Measurement, Error> {
    let absence = || Error::Input(format!("{name} {}", B::ABSENCE));
    // Traffic generators never go quiet, so there is no waiting for them.
    let can_settle = !B::of(&mut machine).ok_or_else(absence)?.has_generators();
    check(name, &machine, &plan, options.warm_up)?;
    machine.keep_records();
    if plan.load != Load::None {
        form(&mut machine, options.engine)?;
        // The waveform begins with quiet wires.
        while can_settle
            && machine.now() < LONGEST_LOAD
            && bus::<B>(&mut machine).next_event() < machine.now() + SLICE
        {
            machine.run_on(machine.now() + SLICE, options.engine);
        }
        start_load(&mut machine, plan.load, options.warm_up + plan.duration);
    }
    machine.run_on(machine.now() + options.warm_up, options.engine);
    let (start, end) = (machine.now(), machine.now() + plan.duration);
    plan.timed.sort_by_key(|timed| timed.time);
    if let Some(timed) = plan.timed.iter().find(|timed| !(start..end).contains(&timed.time)) {
        let cause = format!("the measurement runs from {start} to {end}");
        return Err(Error::Input(format!("--at '{}': {cause}", timed.text)));
    }
    let before = bus::<B>(&mut machine).counters();
    let nodes: Vec<u8> = (0..machine.nodes.len() as u8).collect();
    let mut tally = Tally::new(&nodes, options.events)?;
    tally.start_at(start);
    let [vcd, pcap] = [options.vcd.map(|it| it as &mut dyn Write), plan.pcap.map(|it| it as _)];
    let mut taps = Taps::open(&mut machine, vcd, pcap)?;
    bus::<B>(&mut machine).take_events().for_each(drop);

    let (mut timed, mut left) = (plan.timed.iter().peekable(), plan.requests.unwrap_or(u64::MAX));
    while machine.now() < end && left > 0 {
        while let Some(due) = timed.next_if(|timed| timed.time <= machine.now()) {
            let refused = |cause| Error::Input(format!("--at '{}': {cause}", due.text));
            inject(&mut machine, &due.command).map_err(refused)?;
        }
        // A packet takes more than a microsecond, so the run does not go far beyond its last.
        let slice = SLICE.min(Time::from_us(left));
        let next = timed.peek().map_or(end, |timed| timed.time).min(machine.now() + slice);
        machine.run_on(next, options.engine);
        for event in bus::<B>(&mut machine).take_events().take(left as usize) {
            tally.add(event)?;
            left -= 1;
        }
        taps.drain(&mut machine, |_, _| {})?;
        check_guests(&mut machine)?;
    }

    taps.finish()?;
    tally.extend_to(machine.now());
    let after = bus::<B>(&mut machine).counters().into_iter();
    let paths: Vec<_> = after.zip(before).map(|(after, before)| after.since(before)).collect();
    Ok(tally.finish(B::BUS, name, options.seed, &paths))
}

fn bus<B: Interconnect>(machine: &mut Machine) -> &mut B {
    B::of(machine).expect("the machine was checked")
}

fn check(name: &str, machine: &Machine, plan: &Plan, warm_up: Time) -> Result<(), Error> {
    let config = machine.config();
    let has_ports = config.nodes.iter().all(|node| node.port.is_some());
    let cause = if let Some(timed) = plan.timed.iter().find(|timed| !can_inject(&timed.command)) {
        format!(
            "--at '{}': a measurement takes only fail, repair, noise, start and type",
            timed.text
        )
    } else if plan.duration == Time::ZERO || plan.requests == Some(0) {
        "--for or --requests is 0, which leaves nothing to measure".into()
    } else if plan.load == Load::None {
        return Ok(());
    } else if !guardian::is_guardian(machine.image()) || !has_ports {
        format!("a load needs Guardian and a port on every node of {name}; try --load none")
    } else if warm_up + plan.duration > LONGEST_LOAD {
        format!("a load lasts at most {LONGEST_LOAD}; try --load none, with --at 'TIME start ...'")
    } else if plan.load == Load::Discs && !has_share(machine) {
        format!("--load discs needs the served disc $SHARE, which {name} does not have")
    } else {
        return Ok(());
    };
    Err(Error::Input(cause))
}

fn has_share(machine: &Machine) -> bool {
    machine.config().served().any(|unit| unit.volume.name.to_string() == "$SHARE")
}

/// Each computing node exercises the next node, and is one client of `$SHARE`.
fn start_load(machine: &mut Machine, load: Load, duration: Time) {
    let nodes = &machine.config().nodes;
    let computing = nodes.iter().filter(|it| it.settings.is_computing()).count();
    let ring = computing.max(2).min(nodes.len());
    let ticks = |time: Time| time.0.div_ceil(TICK.0) as u16 + 1;
    for node in 0..computing {
        let next = ((node + 1) % ring) as u16;
        // In the port's CPU the exerciser would leave the client no time.
        let last_cpu = machine.nodes[node].cpus.len() - 1;
        let exercise =
            |[mode, bytes, window]: [u16; 3]| [next, mode, bytes, window, ticks(duration)];
        let last_tick = ticks(machine.now() + duration);
        let client = [node as u16, computing as u16, machine.seed() as u16, last_tick, 0];
        let programs = [
            ("SCATIMER", exercise(MESSAGES), matches!(load, Load::Messages | Load::Mixed)),
            ("SCATIMER", exercise(BLOCK_WRITES), load == Load::Blocks),
            ("BLKLOAD", client, matches!(load, Load::Discs | Load::Mixed) && has_share(machine)),
        ];
        for (program, startup, _) in programs.into_iter().filter(|it| it.2) {
            let cpu = CpuId { node, cpu: if program == "BLKLOAD" { last_cpu } else { 0 } };
            let (program, cpu) = (program.into(), Some(cpu));
            inject(machine, &Command::Start { program, cpu, priority: None, startup })
                .expect("to start a program is only to send a record");
        }
    }
}

/// Figures from a system that has crashed, or that never ran its load, would mislead.
fn check_guests(machine: &mut Machine) -> Result<(), Error> {
    machine.take_printed();
    for (_, cpu, notice) in take_notices(machine) {
        let cause = match notice {
            Notice::Refused(error) => format!("was refused: {}", guardian::refusal(error)),
            Notice::Ended { trap: Some(trap), .. } => format!("failed: {trap}"),
            _ => continue,
        };
        return Err(Error::Guest(format!("a program for CPU {cpu} {cause}")));
    }
    machine.cpus().try_for_each(|(id, cpu)| match cpu.activity() {
        Activity::Failed(failure) if failure != Failure::Injected => {
            Err(Error::Guest(format!("CPU {id} failed: {failure}")))
        }
        _ => Ok(()),
    })
}
