//! The source, or the instructions, around the selected call.

use ratatui::text::{Line, Span};
use t16_debugger::inspect::{Address, Scope};
use t16_debugger::views::code;
use t16_isa::debug_info::Line as SourceLine;

use super::{Page, Room, Sight, centred, syntax};
use crate::theme;

/// A breakpoint in the code that is in view.
#[derive(Clone, Copy)]
pub struct Flag {
    pub number: u64,
    pub at: Address,
}

#[derive(Default)]
pub struct Code {
    pub disassembles: bool,
    /// The cursor's distance from the call's own line or instruction.
    pub cursor: i64,
}

fn gutter(is_flagged: bool, is_next: bool, label: String, has_cursor: bool) -> Vec<Span<'static>> {
    let style = if is_next { theme::FRESH } else { theme::FAINT };
    vec![
        Span::styled(if is_flagged { "●" } else { " " }, theme::BAD),
        Span::styled(label, if has_cursor { style.patch(theme::CURSOR) } else { style }),
        Span::styled(if is_next { "▶" } else { " " }, theme::FRESH),
    ]
}

impl Code {
    /// The call's line, if source is shown.
    pub fn line<'a>(&self, scope: Scope<'a>) -> Option<&'a SourceLine> {
        scope.view.symbols.line(scope.frame.code).filter(|_| !self.disassembles)
    }

    /// Whether the call's line is assembly, where a line is an instruction.
    pub fn is_assembly(&self, scope: Scope) -> bool {
        let files = &scope.view.symbols.of(scope.frame.code.space).files;
        let name = self.line(scope).map(|line| files[line.file as usize].name.to_lowercase());
        name.is_some_and(|name| name.ends_with(".asm") || name.ends_with(".inc"))
    }

    /// Where a breakpoint at the cursor belongs, and one that is there already.
    pub fn at_cursor(&self, scope: Scope, flags: &[Flag]) -> Option<(Address, Option<Flag>)> {
        let here = scope.frame.code;
        let Some(own) = self.line(scope) else {
            let at = here.plus(self.cursor);
            return Some((at, flags.iter().copied().find(|flag| flag.at == at)));
        };
        let symbols = scope.view.symbols.of(here.space);
        let wanted = i64::from(own.line) + self.cursor;
        let later = symbols.lines.iter().filter(|line| {
            (line.file, line.space, line.data) == (own.file, own.space, false)
                && i64::from(line.line) >= wanted
        });
        let first = later.min_by_key(|line| (line.line, line.address))?;
        let opened =
            symbols.procedure_at(here.space, first.address).filter(|it| it.start == first.address);
        let at = Address { word: opened.map_or(first.address, |it| it.body), ..here };
        let line_of = |at| scope.view.symbols.line(at).map(|line| (at.space, line.file, line.line));
        Some((at, flags.iter().copied().find(|flag| line_of(flag.at) == line_of(at))))
    }

    pub fn draw(&mut self, sight: Sight, flags: &[Flag], room: Room) -> Page {
        match self.line(sight.scope) {
            Some(line) => self.source(sight.scope, line, flags, room),
            None => self.instructions(sight.scope, flags, room),
        }
    }

    fn source(&mut self, scope: Scope, own: &SourceLine, flags: &[Flag], room: Room) -> Page {
        let file = &scope.view.symbols.of(own.space).files[own.file as usize];
        let is_assembly = self.is_assembly(scope);
        let count = file.text.lines().count().max(1);
        let cursor = (i64::from(own.line) + self.cursor).clamp(1, count as i64);
        self.cursor = cursor - i64::from(own.line);
        let flagged = flags.iter().filter_map(|flag| scope.view.symbols.line(flag.at));
        let flagged: Vec<_> = flagged.map(|it| (it.space, it.file, it.line)).collect();
        let row = |(number, text): (u32, &str)| {
            let mut spans = gutter(
                flagged.contains(&(own.space, own.file, number)),
                number == own.line,
                format!("{number:3}"),
                self.cursor != 0 && i64::from(number) == cursor,
            );
            spans.extend(syntax::colour(text, is_assembly));
            Line::from(spans).style(if number == own.line { theme::STRONG } else { theme::PLAIN })
        };
        let first = centred(cursor as usize - 1, count, room.height);
        let lines = (1..).zip(file.text.lines()).skip(first).take(room.height).map(row).collect();
        Page { note: format!("{}:{}", file.name, own.line), lines }
    }

    fn instructions(&self, scope: Scope, flags: &[Flag], room: Room) -> Page {
        let (view, here) = (scope.view, scope.frame.code);
        let cursor = here.plus(self.cursor);
        let first = centred(cursor.word.into(), 1 << 16, room.height);
        let row = |word: usize| {
            let at = Address { word: word as u16, ..here };
            let is_flagged = flags.iter().any(|flag| flag.at == at);
            let has_cursor = self.cursor != 0 && at == cursor;
            let mut spans = gutter(is_flagged, at == here, format!("{word:06o}"), has_cursor);
            match view.peek(at).and_then(|word| Ok((word, code::instruction(view, at)?))) {
                Ok((word, text)) => {
                    spans.push(Span::styled(format!(" {word:06o}  "), theme::FAINT));
                    spans.extend(syntax::colour(&format!("{text:18}"), true));
                }
                Err(_) => spans.push(Span::styled(" absent", theme::FAINT)),
            }
            let label = view.symbols.of(at.space).label_before(at.space, at.word);
            let label = label.filter(|label| label.address == at.word);
            spans.extend(label.map(|label| Span::styled(format!(" {}:", label.name), theme::GOOD)));
            Line::from(spans).style(if at == here { theme::STRONG } else { theme::PLAIN })
        };
        let name = view.symbols.name(here).unwrap_or_default();
        Page {
            note: format!("{} {name}", here.space.abbreviation()),
            lines: (first..first + room.height).map(row).collect(),
        }
    }
}
