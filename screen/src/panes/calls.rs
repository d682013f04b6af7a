//! The calls in progress, and the variables of the selected one.

use ratatui::text::{Line, Span};
use t16_debugger::inspect::{Frame, Scope};

use super::{Page, Room, Sight};
use crate::theme;

pub fn draw(sight: Sight, selected: usize, room: Room) -> Page {
    let view = sight.scope.view;
    let mut lines = Vec::new();
    let first = selected.saturating_sub(room.height / 4);
    for (number, frame) in view.frames().enumerate().skip(first).take(room.height) {
        lines.push(call(Scope { view, frame }, number, number == selected));
        if number == selected {
            lines.extend(variables(sight.scope));
        }
    }
    Page { note: String::new(), lines }
}

fn call(scope: Scope, number: usize, is_selected: bool) -> Line<'static> {
    let (symbols, Frame { code, procedure, interrupted, .. }) = (scope.view.symbols, scope.frame);
    let name = procedure.map(|it| it.name.clone()).or_else(|| symbols.name(code));
    let place = symbols.file_and_line(code).unwrap_or_default();
    let place = place.rsplit('/').next().unwrap_or_default();
    Line::from(vec![
        Span::styled(if is_selected { "▶" } else { " " }, theme::FRESH),
        Span::styled(format!("{number} "), theme::FAINT),
        Span::styled(
            name.unwrap_or(code.to_string()),
            if is_selected { theme::STRONG } else { theme::PLAIN },
        ),
        Span::styled(if interrupted { " interrupted" } else { "" }, theme::WAITING),
        Span::styled(format!(" {place}"), theme::FAINT),
    ])
}

fn variables(scope: Scope<'_>) -> impl Iterator<Item = Line<'static>> {
    scope.frame.procedure.into_iter().flat_map(|it| &it.variables).map(move |variable| {
        let value = scope.variable(variable).and_then(|place| place.show(scope.view, None));
        Line::from(vec![
            Span::styled(format!("   {} ", variable.name), theme::ACCENT),
            value.map_or(Span::styled("?", theme::FAINT), Span::raw),
        ])
    })
}
