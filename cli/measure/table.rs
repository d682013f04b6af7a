//! Measurements as tables of plain text.

use t16_lab::measurement::{Measurement, NodeResult, Usage};

/// Lines up cells in columns: the first to the left, the others to the right.
pub fn columns(rows: &[Vec<String>]) -> String {
    let width = |column: usize| {
        let cells = rows.iter().filter_map(|row| row.get(column));
        cells.map(|cell| cell.chars().count()).max().unwrap_or(0)
    };
    let line = |row: &Vec<String>| {
        let cells = row.iter().enumerate().map(|(column, cell)| match column {
            0 => format!("{cell:<0$}", width(column)),
            _ => format!("  {cell:>0$}", width(column)),
        });
        cells.collect::<String>().trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

/// To so many significant digits, but with all those before the point.
pub fn rounded(value: f64, digits: i32) -> String {
    let decimals = (digits - 1 - value.abs().log10().floor().max(-15.0) as i32).max(0) as usize;
    let text = format!("{value:.decimals$}");
    if decimals == 0 { text } else { text.trim_end_matches('0').trim_end_matches('.').into() }
}

/// The unit in which a run of this many seconds reads best, and how many of them make a second.
pub fn time_unit(seconds: f64) -> (&'static str, f64) {
    match seconds {
        1.0.. => ("s", 1.0),
        0.001.. => ("ms", 1e3),
        _ => ("us", 1e6),
    }
}

pub fn headline(run: &Measurement) -> String {
    let (unit, scale) = time_unit(run.total_s);
    let packets: u64 = run.nodes.iter().map(|node| node.packets).sum();
    let (bus, total) = (run.bus.title(), run.total_s * scale);
    let plural = if packets == 1 { "" } else { "s" };
    format!(
        "{bus} workload {}, seed {}: {packets} packet{plural} in {total:.3} {unit}",
        run.workload, run.seed
    )
}

pub fn measurement(run: &Measurement) -> String {
    let tables = |run| format!("{}\n\n{}\n{}", headline(run), paths(run), nodes(run));
    run.runs().map(tables).collect::<Vec<_>>().join("\n")
}

fn paths(run: &Measurement) -> String {
    let time = |seconds: f64| {
        // The run's own unit, unless that would leave a small share with few digits.
        let is_small = seconds > 0.0 && seconds < run.total_s / 100.0;
        let (unit, scale) = time_unit(if is_small { seconds } else { run.total_s });
        format!("{:.3} {unit} ({:.1}%)", seconds * scale, 100.0 * seconds / run.total_s)
    };
    let row = |name: &str, usage: Usage| {
        let ratio = usage.arbitration_s / usage.busy_s;
        vec![
            name.to_uppercase(),
            time(usage.busy_s),
            time(usage.arbitration_s),
            time(usage.idle_s),
            if ratio.is_finite() { format!("{ratio:.3}") } else { "-".into() },
            usage.packets.to_string(),
            usage.refusals.unwrap_or(usage.collisions).to_string(),
        ]
    };
    let setbacks = if run.usage.refusals.is_some() { "refusals" } else { "collisions" };
    let titles =
        [run.bus.path_word(), "busy", "arbitration", "idle", "arb/busy", "packets", setbacks];
    let mut rows = vec![titles.map(String::from).into()];
    rows.extend(run.paths.iter().map(|path| row(path.path, path.usage)));
    columns(&rows)
}

fn nodes(run: &Measurement) -> String {
    let titles = ["packets", "retries", "undelivered", "response us: mean", "p50", "p99", "max"];
    let mut rows =
        vec![[run.bus.node_word()].into_iter().chain(titles).map(String::from).collect()];
    let counts = |node: &NodeResult| [node.packets, node.retries, node.undelivered];
    let each = run.nodes.iter().map(|node| (node.id.to_string(), counts(node), node.response_us));
    let sums = [0, 1, 2].map(|at| run.nodes.iter().map(|node| counts(node)[at]).sum());
    for (name, counts, response) in each.chain([("all".into(), sums, run.response_us)]) {
        let times = [response.mean, response.p50, response.p99, response.max]
            .map(|us| if counts[0] == 0 { "-".into() } else { format!("{us:.1}") });
        rows.push([name].into_iter().chain(counts.map(|it| it.to_string())).chain(times).collect());
    }
    columns(&rows)
}
