//! Marks as characters.

use ratatui::style::{Modifier, Style};
use ratatui::text::{Line, Span};

use super::axis::{Column, FOLD_WIDTH, briefly};
use super::trace::{Kind, Mark};
use crate::theme;

/// A mark's label, what fills the rest of its columns, and its colour.
fn look(kind: Kind) -> (String, char, Style) {
    let solid = |style: Style| style.patch(theme::CURSOR);
    match kind {
        Kind::Packet { from, to } => {
            let to = to.map_or(String::new(), |to| to.to_string());
            (format!("{from}›{to}"), ' ', solid(theme::sender(from)))
        }
        Kind::Answer { from } => ("✓".into(), ' ', solid(theme::sender(from))),
        Kind::Damaged => (String::new(), '✗', solid(theme::BAD)),
        Kind::Waiting => (String::new(), '░', theme::FAINT),
        Kind::Counting(count) => (count.to_string(), '░', theme::WAITING),
        Kind::Deferring(count) => (count.to_string(), '┄', theme::PLAIN),
        Kind::Sending(path) => (["A", "B"][path as usize].into(), ' ', solid(theme::GOOD)),
        Kind::Failed => (String::new(), '╳', theme::BAD),
    }
}

/// Of marks that share a column, the one that matters most is seen.
fn rank(kind: Kind) -> u8 {
    match kind {
        Kind::Waiting | Kind::Answer { .. } => 1,
        Kind::Deferring(_) | Kind::Counting(_) | Kind::Failed => 2,
        Kind::Packet { .. } | Kind::Sending(_) => 3,
        Kind::Damaged => 4,
    }
}

/// A lane, with its last column at the right of `width`.
pub fn cells(marks: &[Mark], columns: &[Column], width: usize) -> Vec<Span<'static>> {
    let mut owners: Vec<Option<&Mark>> = vec![None; columns.len()];
    for mark in marks {
        let first = columns.partition_point(|column| column.to <= mark.from);
        let end = columns.partition_point(|column| column.from < mark.to);
        let first = if mark.from == mark.to { end.saturating_sub(1) } else { first };
        for owner in owners.iter_mut().take(end).skip(first) {
            if owner.is_none_or(|owner| rank(owner.kind) <= rank(mark.kind)) {
                *owner = Some(mark);
            }
        }
    }
    let silence = |column: &Column| match column.folded {
        None => ('─', theme::FAINT),
        Some(at) => (if at % 2 == 0 { ' ' } else { '·' }, theme::FAINT),
    };
    let mut cells: Vec<(char, Style)> = columns.iter().map(silence).collect();
    let (mut end, mut labelled) = (0, 0);
    for run in owners.chunk_by(|one, next| one == next) {
        let start = end;
        end += run.len();
        let Some(mark) = run[0].filter(|_| labelled < end) else { continue };
        let (label, filler, style) = look(mark.kind);
        cells[start.max(labelled)..end].fill((filler, style));
        // A label may run on over what matters least. If it cannot, a number is whole or left out.
        let is_spare = |owner: &&Option<&Mark>| owner.is_none_or(|it| rank(it.kind) == 1);
        let room = match mark.kind {
            _ if labelled > start => 0,
            Kind::Deferring(_) => run.len() - 1,
            _ => run.len() + owners[end..].iter().take_while(is_spare).count(),
        };
        let choices = [label.as_str(), label.split('›').next().unwrap_or_default()];
        let fitting = choices.into_iter().find(|text| text.chars().count() <= room);
        let hollow = Style { add_modifier: Modifier::empty(), ..style };
        for (at, letter) in (start..).zip(fitting.unwrap_or_default().chars()) {
            cells[at] = (letter, if at < end { style } else { hollow });
            labelled = at + 1;
        }
    }
    let margin = Span::raw(" ".repeat(width - columns.len()));
    let cells = cells.into_iter().map(|(letter, style)| Span::styled(letter.to_string(), style));
    [margin].into_iter().chain(cells).collect()
}

/// The line under the lanes, which gives the length of each fold.
pub fn ruler(columns: &[Column], width: usize, ends_now: bool) -> Line<'static> {
    let letter = |column: &Column| {
        let text = format!("{:^FOLD_WIDTH$}", briefly(column.to - column.from));
        column.folded.and_then(|at| text.chars().nth(at)).unwrap_or(' ')
    };
    // A fold that an edge cuts through would give half a number.
    let is_cut = |column: &&Column| column.folded.is_some_and(|at| at > 0);
    let start = columns.iter().take_while(is_cut).count();
    let is_unfinished =
        columns.last().and_then(|last| last.folded).filter(|at| at + 1 < FOLD_WIDTH);
    let end = columns.len().saturating_sub(is_unfinished.map_or(0, |at| at + 1)).max(start);
    let text: String = columns[start..end].iter().map(letter).collect();
    let cut = columns.len() - end;
    let mut text = format!("{:>width$}", text + &" ".repeat(cut));
    text.pop();
    Line::from(vec![
        Span::styled(text, theme::FAINT),
        Span::styled(if ends_now { "▲" } else { "»" }, theme::FRESH),
    ])
}
