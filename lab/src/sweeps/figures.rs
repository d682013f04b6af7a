//! The named figures of one run of a sweep.

use t16_debugger::syntax::TimedCommand;
use t16_emu::ci::PathId;
use t16_emu::{Engine, Machine, Time};

use crate::Error;
use crate::campaigns::can_inject;
use crate::measurement::Measurement;
use crate::program::ProgramRun;

/// For a program, if no end is given.
const LONGEST_RUN: Time = Time::from_ms(600_000);

pub type Figures = Vec<(String, f64)>;

pub fn of_measurement(run: &Measurement) -> Figures {
    let (usage, response) = (run.usage, run.response_us);
    let share = |seconds: f64| 100.0 * seconds / run.total_s;
    let whole = [
        ("response_us", response.mean),
        ("busy_percent", share(usage.busy_s)),
        ("arbitration_percent", share(usage.arbitration_s)),
        ("packets_per_s", usage.packets as f64 / run.total_s),
        ("response_p50_us", response.p50),
        ("response_p99_us", response.p99),
        ("response_max_us", response.max),
        ("total_s", run.total_s),
        usage
            .refusals
            .map_or(("collisions", usage.collisions as f64), |it| ("refusals", it as f64)),
        ("retries", run.nodes.iter().map(|node| node.retries as f64).sum()),
        ("undelivered", run.nodes.iter().map(|node| node.undelivered as f64).sum()),
    ];
    let senders = run.nodes.iter().filter(|node| node.packets > 0);
    let each = senders.map(|node| (format!("response_{}_us", node.id), node.response_us.mean));
    whole.map(|(name, value)| (name.into(), value)).into_iter().chain(each).collect()
}

/// Instructions, Dynabus packets and CI packets so far.
fn counters(machine: &Machine) -> [f64; 3] {
    let buses = machine.nodes.iter().flat_map(|node| &node.buses);
    let paths = machine.ci.iter().flat_map(|ci| PathId::BOTH.map(|path| ci.path_stats(path)));
    let counts: [u64; 3] = [
        machine.cpus().map(|(_, cpu)| cpu.instructions).sum(),
        buses.map(|bus| bus.stats().packets).sum(),
        paths.map(|path| path.packets).sum(),
    ];
    counts.map(|count| count as f64)
}

/// Runs a machine from power-on until it ends, or for `span` after the warm-up.
pub fn of_machine(
    machine: Machine,
    timed: &[TimedCommand],
    warm_up: Time,
    span: Option<Time>,
) -> Result<Figures, Error> {
    if let Some(TimedCommand { text, .. }) = timed.iter().find(|timed| !can_inject(&timed.command))
    {
        return Err(Error::Input(format!(
            "--at '{text}': a sweep takes only fail, repair, noise, start and type"
        )));
    }
    let has_program = t16_debugger::guardian::executed(machine.image()).is_some();
    let mut run = ProgramRun::new(machine, timed.into(), Engine::Fast);
    if run.run_until(warm_up).map_err(Error::Guest)? {
        let end = run.machine().now();
        return Err(Error::Input(format!(
            "the run ended at {end}, within its warm-up of {warm_up}"
        )));
    }
    let before = counters(run.machine());
    if !run.run_until(warm_up + span.unwrap_or(LONGEST_RUN)).map_err(Error::Guest)?
        && span.is_none()
    {
        return Err(Error::Guest(format!(
            "the run had not ended after {LONGEST_RUN}; end it with --for"
        )));
    }
    let (end, after) = (run.machine().now(), counters(run.machine()));
    let rates =
        ["instructions_per_s", "dynabus_packets_per_s", "ci_packets_per_s"].into_iter().enumerate();
    let rates =
        rates.map(|(at, name)| (name, (after[at] - before[at]) / (end - warm_up).as_secs_f64()));
    let times = [("program_s", end - run.began()), ("time_s", end)]
        .into_iter()
        .skip(usize::from(!has_program));
    let own = times.map(|(name, time)| (name, time.as_secs_f64())).chain(rates);
    let own: Figures = own.map(|(name, value)| (name.into(), value)).collect();
    let mut figures =
        printed(run.lines().iter().filter(|it| it.0 > warm_up).map(|it| it.1.as_str()));
    figures.retain(|(name, _)| own.iter().all(|it| it.0 != *name));
    Ok([figures, own].concat())
}

/// The mean for each name, of lines such as `ORDERS = 120`.
fn printed<'a>(lines: impl Iterator<Item = &'a str>) -> Figures {
    let mut samples: Vec<(String, Vec<f64>)> = Vec::new();
    for (name, value) in lines.filter_map(|line| line.split_once('=')) {
        let name = name.trim().to_lowercase().replace(' ', "_");
        let is_name = name.starts_with(|it: char| it.is_ascii_alphabetic())
            && name.bytes().all(|it| it.is_ascii_alphanumeric() || it == b'_');
        let Some(value) = value.trim().parse::<f64>().ok().filter(|it| is_name && it.is_finite())
        else {
            continue;
        };
        match samples.iter_mut().find(|known| known.0 == name) {
            Some((_, values)) => values.push(value),
            None => samples.push((name, vec![value])),
        }
    }
    samples
        .into_iter()
        .map(|(name, values)| (name, values.iter().sum::<f64>() / values.len() as f64))
        .collect()
}
