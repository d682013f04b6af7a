//! The table of `info processes`, made as narrow as it can be.

use ratatui::text::Line;
use t16_debugger::guardian::{is_guardian, tables};

use super::{Page, Room, Sight};
use crate::theme;

pub fn draw(sight: Sight, scroll: &mut usize, room: Room) -> Page {
    if !is_guardian(sight.machine.image()) {
        return Page::excuse("A bare machine has no processes.");
    }
    let table = match tables::processes(sight.scope.view) {
        Ok(table) if table.lines().count() > 1 && !sight.cpu.awaits_load() => table,
        _ => return Page::excuse("Guardian has not started in this CPU."),
    };
    let rows = squeezed(&table.replacen("priority pages", "     pri    pg", 1));
    *scroll = (*scroll).min(rows.len().saturating_sub(room.height));
    let row = |row: &String| match row.contains(" running") {
        true => Line::styled(row.clone(), theme::GOOD),
        false => Line::raw(row.clone()),
    };
    let mut lines = vec![Line::styled(rows[0].clone(), theme::FAINT)];
    lines.extend(rows[1 + *scroll..].iter().map(row));
    let hidden = lines.len().saturating_sub(room.height);
    Page { note: if hidden > 0 { format!("{hidden} more") } else { String::new() }, lines }
}

/// Leaves one space between columns.
fn squeezed(table: &str) -> Vec<String> {
    let is_blank =
        |at: usize| table.lines().all(|row| row.as_bytes().get(at).is_none_or(|it| *it == b' '));
    let width = table.lines().map(str::len).max().unwrap_or_default();
    let kept: Vec<bool> = (0..width).map(|at| !is_blank(at) || !is_blank(at + 1)).collect();
    let row =
        |row: &str| row.char_indices().filter(|(at, _)| kept[*at]).map(|(_, it)| it).collect();
    table.lines().map(row).collect()
}
