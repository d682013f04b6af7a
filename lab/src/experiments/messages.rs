//! The cost of a message, and of a process switch, timed by a program on the guest kernel.

use rayon::prelude::*;
use t16_debugger::guardian::{self, Notice};
use t16_emu::{CpuId, Engine, Time};

use super::{Chart, Context, Experiment, Findings, Row};
use crate::Error;

pub const EXPERIMENT: Experiment = Experiment {
    name: "messages",
    summary: "The time of a message and of a process switch, and the rate of checkpointed writes",
    source: "Bartlett, \"A NonStop Kernel\" (1981)",
    run,
};

/// READLINK's bytes, WRITELINK's bytes, and the milliseconds within a CPU and between CPUs.
const PUBLISHED: [(u16, u16, [f64; 2]); 4] =
    [(0, 0, [2.1, 2.6]), (0, 200, [2.3, 2.9]), (200, 0, [2.4, 4.2]), (2000, 2000, [4.6, 7.0])];
const PUBLISHED_SWITCH_MS: f64 = 0.5;
const PUBLISHED_WRITES_A_SECOND: f64 = 10.0;

const PLACES: [&str; 2] = ["within a CPU", "between CPUs"];
const CPUS: usize = 4;
const ROUNDS: u16 = 1000;
const WRITES: u16 = 200;
const PRIORITY: u16 = 150;
const PATIENCE: Time = Time::from_ms(60_000);

// The tasks of guest-os/programs/msgtimer.tal.
const TIME_MESSAGES: u16 = 0;
const TIME_SWITCHES: u16 = 1;

const NOTES: [&str; 3] = [
    "Each figure is the mean of 1,000 rounds of the paper's two loops, by the guest's own clock, on a \
     node of four CPUs. It includes the timer's interrupts and the I'm-alive packets. A process switch \
     is half of a round in which two processes wake each other, so it includes one AWAKE and one WAIT.",
    "The kernel is not Tandem's and nothing in it is padded, so only the orderings should be expected to \
     match. Between CPUs a READLINK differs most: ours costs a whole round trip, in which the server asks \
     for the data and waits for it.",
    "The write rate is that of a pair in CPUs 0 and 1, which checkpoints each of 200 records of 100 bytes \
     and inserts it, in no order of keys, on the mirrored volume of CPUs 2 and 3. The paper gives its own \
     figure only as what such a process might be able to do.",
];

fn run(context: &Context) -> Result<Findings, Error> {
    let mut cases = Vec::new();
    for (cpu, place) in (0..).zip(PLACES) {
        for (read, write, published) in PUBLISHED {
            let figure = format!("READLINK {read}, WRITELINK {write} bytes, {place}");
            cases.push((
                figure,
                published[usize::from(cpu)],
                [TIME_MESSAGES, cpu, read, write, ROUNDS],
                1.0,
            ));
        }
    }
    cases.push((
        "process switch".into(),
        PUBLISHED_SWITCH_MS,
        [TIME_SWITCHES, 0, 0, 0, ROUNDS],
        2.0,
    ));
    let rows = cases.into_par_iter().map(|(figure, published, orders, in_a_round)| {
        Ok(Row {
            figure,
            unit: "ms",
            published: Some(published),
            measured: f64::from(elapsed_us(context, "discless", "msgtimer", orders)?)
                / (1e3 * f64::from(ROUNDS) * in_a_round),
            command: String::new(),
        })
    });
    let mut rows: Vec<Row> = rows.collect::<Result<_, Error>>()?;
    rows.push(write_rate(context)?);
    let labels = PUBLISHED.map(|(read, write, _)| format!("{read}, {write}"));
    let chart = |(place, rows): (&&str, &[Row])| {
        let rows: Vec<(&str, &Row)> = labels.iter().map(String::as_str).zip(rows).collect();
        Chart::of_rows(&format!("A message {place}"), "bytes of READLINK, WRITELINK", &rows)
    };
    let charts = PLACES.iter().zip(rows.chunks(PUBLISHED.len())).map(chart).collect();
    Ok(Findings { rows, charts, notes: NOTES.map(String::from).into() })
}

fn write_rate(context: &Context) -> Result<Row, Error> {
    let elapsed_us = elapsed_us(context, "nonstop", "wrtimer", [WRITES, 0, 0, 0, 0])?;
    Ok(Row {
        figure: "checkpointed writes to a key-sequenced file".into(),
        unit: "per s",
        published: Some(PUBLISHED_WRITES_A_SECOND),
        measured: f64::from(WRITES) * 1e6 / f64::from(elapsed_us),
        command: String::new(),
    })
}

/// Runs a program that records a time.
fn elapsed_us(
    context: &Context,
    machine: &'static str,
    program: &str,
    orders: [u16; 5],
) -> Result<u32, Error> {
    let mut machine = context.systems.booted(machine, CPUS)?;
    guardian::run(&mut machine, CpuId::default(), program, PRIORITY, orders);
    while machine.now() < PATIENCE {
        machine.run_on(machine.now() + Time::from_ms(100), Engine::Fast);
        match machine.take_records(0).iter().find_map(Notice::parse) {
            Some(Notice::Test { words, .. }) if words.len() == 2 => {
                return Ok(u32::from(words[0]) << 16 | u32::from(words[1]));
            }
            Some(other) => return Err(Error::Guest(format!("{program} gave no time: {other:?}"))),
            None => {}
        }
    }
    Err(Error::Guest(format!("{program} did not finish in {PATIENCE}")))
}
