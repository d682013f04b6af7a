//! The cost of a message, and of a process switch, timed by a program on the guest kernel.

use rayon::prelude::*;
use t16_debugger::guardian::{self, Notice};
use t16_emu::{CpuId, Engine, Time};

use super::{Chart, Context, Experiment, Findings, Row};
use crate::Error;

pub const EXPERIMENT: Experiment = Experiment {
    name: "messages",
    summary: "The time of a message within a CPU and between CPUs, and of a process switch",
    source: "Bartlett, \"A NonStop Kernel\" (1981)",
    run,
};

/// READLINK's bytes, WRITELINK's bytes, and the milliseconds within a CPU and between CPUs.
const PUBLISHED: [(u16, u16, [f64; 2]); 4] =
    [(0, 0, [2.1, 2.6]), (0, 200, [2.3, 2.9]), (200, 0, [2.4, 4.2]), (2000, 2000, [4.6, 7.0])];
const PUBLISHED_SWITCH_MS: f64 = 0.5;

const PLACES: [&str; 2] = ["within a CPU", "between CPUs"];
const CPUS: usize = 4;
const ROUNDS: u16 = 1000;
const PRIORITY: u16 = 150;
const PATIENCE: Time = Time::from_ms(60_000);

// The tasks of guest-os/programs/msgtimer.tal.
const TIME_MESSAGES: u16 = 0;
const TIME_SWITCHES: u16 = 1;

const NOTES: [&str; 1] = [
    "Each figure is the mean of 1,000 rounds of the paper's two loops, by the guest's own clock, on a \
     node of four CPUs. It includes the timer's interrupts and the I'm-alive packets. A process switch \
     is half of a round in which two processes wake each other, so it includes one AWAKE and one WAIT.",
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
        let words = orders.map(|word| word.to_string()).join(" ");
        Ok(Row {
            figure,
            unit: "ms",
            published: Some(published),
            measured: f64::from(elapsed_us(context, orders)?)
                / (1e3 * f64::from(ROUNDS) * in_a_round),
            command: format!("t16 run discless --for 10s --at '500ms start msgtimer {words}'"),
        })
    });
    let rows: Vec<Row> = rows.collect::<Result<_, Error>>()?;
    let labels = PUBLISHED.map(|(read, write, _)| format!("{read}, {write}"));
    let chart = |(place, rows): (&&str, &[Row])| {
        let rows: Vec<(&str, &Row)> = labels.iter().map(String::as_str).zip(rows).collect();
        Chart::of_rows(&format!("A message {place}"), "bytes of READLINK, WRITELINK", &rows)
    };
    let charts = PLACES.iter().zip(rows.chunks(PUBLISHED.len())).map(chart).collect();
    Ok(Findings { rows, charts, notes: NOTES.map(String::from).into() })
}

fn elapsed_us(context: &Context, orders: [u16; 5]) -> Result<u32, Error> {
    let mut machine = context.systems.booted("discless", CPUS)?;
    guardian::run(&mut machine, CpuId::default(), "msgtimer", PRIORITY, orders);
    while machine.now() < PATIENCE {
        machine.run_on(machine.now() + Time::from_ms(100), Engine::Fast);
        match machine.take_records(0).iter().find_map(Notice::parse) {
            Some(Notice::Test { words, .. }) if words.len() == 2 => {
                return Ok(u32::from(words[0]) << 16 | u32::from(words[1]));
            }
            Some(other) => return Err(Error::Guest(format!("msgtimer gave no time: {other:?}"))),
            None => {}
        }
    }
    Err(Error::Guest(format!("msgtimer did not finish in {PATIENCE}")))
}
