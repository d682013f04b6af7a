//! The columns of a timeline. Traffic comes in bursts, so long silences are folded away.

use t16_emu::Time;

use super::trace::{Kind, Trace};

/// A silence of more columns than this is folded.
const LONGEST_SILENCE: u64 = 14;
/// The columns of it that stay on each side of a fold. The label of a short mark may need them.
const MARGIN_BEFORE: u64 = 2;
const MARGIN_AFTER: u64 = 1;
/// The columns of a fold: enough for its length in words.
pub const FOLD_WIDTH: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Column {
    pub from: Time,
    pub to: Time,
    /// Which column of a fold it is.
    pub folded: Option<usize>,
}

/// The stretches in which anything happened, in order and apart.
fn bursts(trace: &Trace) -> Vec<(Time, Time)> {
    let mut stretches: Vec<(Time, Time)> = Vec::new();
    for mark in trace.lanes.values().flatten() {
        match mark.kind {
            // Only the ends of these are events.
            Kind::Failed | Kind::Waiting => {
                let ends = [mark.from, mark.to].into_iter().filter(|&at| at > trace.from);
                stretches
                    .extend(ends.map(|at| (at - Time::INSTANT, at)).filter(|it| it.1 < trace.to));
            }
            _ => stretches.push((mark.from, mark.to)),
        }
    }
    stretches.sort_unstable();
    stretches.dedup_by(|next, burst| {
        let overlaps = next.0 <= burst.1;
        if overlaps {
            burst.1 = burst.1.max(next.1);
        }
        overlaps
    });
    stretches
}

/// The last `count` columns of a trace, oldest first, or all that it has.
pub fn columns(trace: &Trace, scale: Time, count: usize) -> Vec<Column> {
    let (mut bursts, mut columns) = (bursts(trace), Vec::new());
    let times = |columns: u64| Time(scale.0 * columns);
    let mut to = trace.to;
    while columns.len() < count && to > trace.from {
        while bursts.pop_if(|burst| burst.0 >= to).is_some() {}
        let silent_from = bursts.last().map_or(trace.from, |burst| burst.1);
        let is_long = to - silent_from > times(LONGEST_SILENCE);
        for _ in 0..if is_long { MARGIN_AFTER } else { 1 } {
            columns.push(Column { from: to - scale, to, folded: None });
            to = to - scale;
        }
        if is_long {
            let from = silent_from + times(if bursts.is_empty() { 0 } else { MARGIN_BEFORE });
            columns.extend((0..FOLD_WIDTH).rev().map(|at| Column { from, to, folded: Some(at) }));
            to = from;
        }
    }
    columns.truncate(count);
    columns.reverse();
    columns
}

/// A span in at most [`FOLD_WIDTH`] characters.
pub fn briefly(span: Time) -> String {
    let ns = span.as_ns();
    let units = [(1_000_000_000, "s"), (1_000_000, "ms"), (1_000, "us")];
    let (size, unit) = units.into_iter().find(|(size, _)| ns >= *size).unwrap_or((1, "ns"));
    match (ns / size, ns % size * 10 / size) {
        (whole @ ..10, tenths @ 1..) => format!("{whole}.{tenths}{unit}"),
        (whole, _) => format!("{whole}{unit}"),
    }
}

#[cfg(test)]
mod tests {
    use super::super::trace::{Lane, Mark};
    use super::*;

    #[test]
    fn the_columns_cover_all_the_time_and_fold_only_silence() {
        let us = Time::from_us;
        let mut trace = Trace::default();
        let marks = [(100, 103), (110, 140), (5000, 5002)];
        let marks =
            marks.map(|(from, to)| Mark { from: us(from), to: us(to), kind: Kind::Damaged });
        (trace.to, trace.lanes) = (us(5004), [(Lane::Bus(0), marks.into())].into());
        let mut all = columns(&trace, us(1), 1000);
        all.retain(|column| column.folded.is_none_or(|at| at == 0));
        assert_eq!((all[0].from, all[all.len() - 1].to), (Time::ZERO, trace.to));
        assert!(all.windows(2).all(|pair| pair[0].to == pair[1].from));
        all.retain(|column| column.folded.is_some());
        let folds: Vec<_> = all.iter().map(|column| (column.from, column.to)).collect();
        assert_eq!(folds, [(us(0), us(99)), (us(142), us(4999))]);
        assert_eq!(briefly(us(4999) - us(142)), "4.8ms");
    }
}
