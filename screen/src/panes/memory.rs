//! Words of memory, around the selected call's L until the user looks elsewhere.

use ratatui::text::{Line, Span};
use t16_debugger::inspect::Address;

use super::{Page, Room, Sight, centred};
use crate::theme;

const ADDRESS_WIDTH: usize = 8;
/// Six digits, a space, and two characters.
const WORD_WIDTH: usize = 9;

#[derive(Default)]
pub struct Memory {
    pub chosen: Option<Address>,
    words_in_a_row: usize,
}

impl Memory {
    pub fn cursor(&self, sight: Sight) -> Address {
        self.chosen.unwrap_or(sight.scope.frame.l)
    }

    pub fn shift(&mut self, sight: Sight, right: i64, down: i64) {
        self.chosen = Some(self.cursor(sight).plus(right + down * self.words_in_a_row as i64));
    }

    pub fn draw(&mut self, sight: Sight, room: Room) -> Page {
        let count =
            1 << (room.width.saturating_sub(ADDRESS_WIDTH) / WORD_WIDTH).clamp(1, 16).ilog2();
        self.words_in_a_row = count;
        let (view, cursor) = (sight.scope.view, self.cursor(sight));
        let has_cursor = room.focused || self.chosen.is_some();
        let word = |at: Address| {
            let Ok(word) = view.peek(at) else { return Span::styled("······", theme::FAINT) };
            let earlier = sight.earlier.zip(view.physical(at).ok());
            let earlier = earlier.and_then(|(cpu, physical)| cpu.memory.peek_physical(physical));
            let style = match word {
                _ if earlier.is_some_and(|earlier| earlier != word) => theme::FRESH,
                0 => theme::FAINT,
                _ => theme::PLAIN,
            };
            Span::styled(format!("{word:06o}"), style)
        };
        let row = |number: usize| {
            let first = Address { word: (number * count) as u16, ..cursor };
            let mut spans = vec![Span::styled(format!("{:06o} ", first.word), theme::ACCENT)];
            let mut text = String::from(" ");
            for at in (0..count).map(|offset| first.plus(offset as i64)) {
                let style = if at == cursor && has_cursor { theme::CURSOR } else { theme::PLAIN };
                spans.extend([word(at).patch_style(style), " ".into()]);
                let bytes = view.peek(at).unwrap_or_default().to_be_bytes();
                text.extend(
                    bytes.map(|it| if matches!(it, b' '..=b'~') { it.into() } else { '·' }),
                );
            }
            spans.push(Span::styled(text, theme::FAINT));
            Line::from(spans)
        };
        let first = centred(usize::from(cursor.word) / count, (1 << 16) / count, room.height);
        let name = if self.chosen.is_none() { Some("L".into()) } else { view.symbols.name(cursor) };
        Page {
            note: format!("{cursor} {}", name.unwrap_or_default()),
            lines: (first..first + room.height).map(row).collect(),
        }
    }
}
