//! I/O through the boot node as more satellites ask for it, and how busy each part then is.

use rayon::prelude::*;
use t16_debugger::Command;
use t16_debugger::guardian::Notice;
use t16_emu::channel::{Controller, Device};
use t16_emu::{Activity, CpuId, Engine, Machine, Time};

use super::MACHINE;
use crate::Error;
use crate::campaigns::inject;
use crate::experiments::sca::rate;
use crate::experiments::{Chart, Context, Findings, Row, Series};
use crate::locks::{cluster, wire};

const SATELLITES: [usize; 5] = [1, 2, 4, 8, 13];
const NODES: usize = 14;
/// For each satellite to read the program from its root.
const WARM_UP: Time = Time::from_ms(3_000);
/// It divides no period of the guest's.
const SAMPLE: Time = Time::from_us(1_997);
const PARTS: [&str; 3] = ["the disc", "the boot node's CPU", "the Ethernet"];
const WIRE: usize = 2;
/// Kronenberg, Levy, Strecker and Merewood's figure for a full Ethernet.
const PUBLISHED_LIMIT: f64 = 100.0;
/// The exerciser's mode that reads blocks, and their size.
const READS: [u16; 2] = [2, 4096];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Load {
    /// Reads and writes of `$SHARE`, with a pause after each.
    Disc,
    /// Reads from the boot node's memory, as if from a disc that took no time.
    Memory,
}

impl Load {
    fn name(self) -> &'static str {
        if self == Load::Disc { "$SHARE" } else { "the boot node's memory" }
    }

    fn window(self) -> Time {
        Time::from_ms(if self == Load::Disc { 4_000 } else { 500 })
    }

    /// A program and its start-up words, for a satellite to run until just after `end`.
    fn program(
        self,
        node: usize,
        clients: usize,
        now: Time,
        end: Time,
    ) -> (&'static str, [u16; 5]) {
        let ticks = |time: Time| (time.0 / Time::from_ms(10).0) as u16 + 1;
        match self {
            Load::Disc => ("blkload", [node as u16 - 1, clients as u16, 0, ticks(end), 0]),
            Load::Memory => ("scatimer", [0, READS[0], READS[1], 1, ticks(end - now)]),
        }
    }
}

struct Outcome {
    a_second: f64,
    /// The share of the time, for each of `PARTS`.
    busy: [f64; 3],
}

pub fn run(context: &Context) -> Result<Findings, Error> {
    let cluster = context.systems.formed_as(MACHINE, "", NODES, &|_| {})?;
    let mut findings = Findings::default();
    for load in [Load::Disc, Load::Memory] {
        let copies = SATELLITES.map(|clients| (cluster.clone(), clients));
        let outcomes = copies.into_par_iter().map(|(machine, count)| measure(machine, load, count));
        describe(load, &outcomes.collect::<Result<Vec<_>, _>>()?, &mut findings);
    }
    Ok(findings)
}

fn describe(load: Load, outcomes: &[Outcome], findings: &mut Findings) {
    let (name, most, last) = (load.name(), NODES - 1, &outcomes[outcomes.len() - 1]);
    let mut row = |figure: String, unit, published, measured| {
        let (figure, command) = (format!("I/O to {name}, {figure}"), String::new());
        findings.rows.push(Row { figure, unit, published, measured, command });
    };
    for (count, outcome) in SATELLITES.into_iter().zip(outcomes) {
        let plural = if count == 1 { "" } else { "s" };
        row(format!("{count} satellite{plural}"), "per s", None, outcome.a_second);
    }
    let parts = usize::from(load == Load::Memory)..PARTS.len();
    for part in parts.clone() {
        let figure = format!("{most} satellites: use of {}", PARTS[part]);
        row(figure, "%", None, 100.0 * last.busy[part]);
    }
    if load == Load::Disc {
        let limit = last.a_second / last.busy[WIRE];
        row("rate that would fill the Ethernet".into(), "per s", Some(PUBLISHED_LIMIT), limit);
    }
    let series = |part: usize| Series {
        name: PARTS[part],
        values: outcomes.iter().map(|it| Some(100.0 * it.busy[part])).collect(),
    };
    findings.charts.push(Chart {
        title: format!("I/O to {name}"),
        x_title: "satellites, and requests a second".into(),
        y_title: "per cent busy".into(),
        labels: SATELLITES
            .iter()
            .zip(outcomes)
            .map(|(n, it)| format!("{n}: {:.0}", it.a_second))
            .collect(),
        series: parts.clone().map(series).collect(),
    });
    let busiest = parts.max_by(|&a, &b| last.busy[a].total_cmp(&last.busy[b])).unwrap_or(WIRE);
    let method = match load {
        Load::Disc => {
            "Each satellite reads and writes 2 or 4 KB at a time, all over the shadow set, and pauses for \
             55 ms on average. The paper's 100 a second, from \"The VAXcluster Concept\" (1987), is for \
             typical VMS requests, whose size it does not give; ours is the measured rate over the measured \
             use of the cable."
        }
        Load::Memory => {
            "With no disc in the way, each satellite reads 4 KB at a time from the exerciser. That paper \
             gives the order of the limits as the boot node's CPU, its adapter, and last the Ethernet."
        }
    };
    let (part, share) = (PARTS[busiest], 100.0 * last.busy[busiest]);
    let verdict = format!("For I/O to {name}, {part} saturates first: it is {share:.0}% busy.");
    findings.notes.push(format!("{verdict} {method}"));
}

fn measure(mut machine: Machine, load: Load, clients: usize) -> Result<Outcome, Error> {
    let (now, start) = (machine.now(), machine.now() + WARM_UP);
    let end = start + load.window();
    for node in 1..=clients {
        let (cpu, (program, startup)) =
            (CpuId { node, cpu: 0 }, load.program(node, clients, now, end));
        let start =
            Command::Start { program: program.into(), cpu: Some(cpu), priority: None, startup };
        inject(&mut machine, &start).map_err(Error::Guest)?;
    }
    machine.run_on(start, Engine::Fast);
    wire::take_packets(&mut machine);
    let wire_busy = |machine: &Machine| {
        machine.ethernet.iter().map(|it| it.stats().busy.as_secs_f64()).sum::<f64>()
    };
    let (before, mut samples, mut busy) = (wire_busy(&machine), 0.0, [0.0; 3]);
    while machine.now() < end {
        machine.run_on(end.min(machine.now() + SAMPLE), Engine::Fast);
        let boot_node = &machine.nodes[0];
        samples += 1.0;
        busy[0] += f64::from(boot_node.channel.controllers.iter().any(is_busy_with_share));
        busy[1] += f64::from(boot_node.cpus[0].activity() != Activity::Idle);
    }
    let seconds = load.window().as_secs_f64();
    let busy = [busy[0] / samples, busy[1] / samples, (wire_busy(&machine) - before) / seconds];
    let packets = wire::take_packets(&mut machine);
    let requests = packets.iter().filter(|it| !it.is_repeat && it.disc_command(&machine).is_some());
    let a_second = match load {
        Load::Disc => requests.count() as f64 / seconds,
        Load::Memory => exercisers_rate(&mut machine, clients)?,
    };
    Ok(Outcome { a_second, busy })
}

fn is_busy_with_share(controller: &Controller) -> bool {
    controller.is_busy()
        && matches!(&controller.device, Device::Disc(it) if it.name.volume.bytes() == *b"$SHARE  ")
}

fn exercisers_rate(machine: &mut Machine, clients: usize) -> Result<f64, Error> {
    let (deadline, mut rates) = (machine.now() + WARM_UP + WARM_UP, Vec::new());
    while rates.len() < clients {
        if machine.now() > deadline {
            return Err(Error::Guest("the exerciser did not finish".into()));
        }
        machine.run_on(machine.now() + Time::from_ms(100), Engine::Fast);
        let notices: Vec<(Time, CpuId, Notice)> = cluster::take_notices(machine);
        for (.., notice) in notices {
            rates.extend(rate(&notice)?);
        }
    }
    Ok(rates.iter().sum())
}
