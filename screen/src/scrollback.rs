//! Text that grows at its end: the guest's console, and the debugger's log.

use std::collections::VecDeque;

const MOST_LINES: usize = 2000;
const LONGEST_LINE: usize = 1000;
const TAB_STOP: usize = 8;
const BACKSPACE: char = '\x08';

#[derive(Default)]
pub struct Scrollback {
    ended: VecDeque<Vec<char>>,
    open: Vec<char>,
    column: usize,
}

impl Scrollback {
    /// Prints as a simple terminal would. No other control character reaches the user's terminal.
    pub fn print(&mut self, text: impl IntoIterator<Item = char>) {
        for letter in text {
            match letter {
                '\n' => self.end_line(),
                '\r' => self.column = 0,
                BACKSPACE => self.column = self.column.saturating_sub(1),
                '\t' => self.print(vec![' '; TAB_STOP - self.column % TAB_STOP]),
                _ if letter.is_control() => {}
                _ => {
                    self.open.resize(self.open.len().max(self.column + 1), ' ');
                    self.open[self.column] = letter;
                    self.column += 1;
                    if self.column == LONGEST_LINE {
                        self.end_line();
                    }
                }
            }
        }
    }

    fn end_line(&mut self) {
        self.ended.push_back(std::mem::take(&mut self.open));
        self.column = 0;
        if self.ended.len() > MOST_LINES {
            self.ended.pop_front();
        }
    }

    /// The last `count` rows, with long lines folded. `cursor` is drawn where printing will go on.
    pub fn rows(&self, width: usize, count: usize, cursor: Option<char>) -> Vec<String> {
        let mut open = self.open.clone();
        if let Some(cursor) = cursor {
            open.resize(open.len().max(self.column + 1), ' ');
            open[self.column] = cursor;
        }
        let lines = self.ended.iter().chain((!open.is_empty()).then_some(&open));
        let rows = lines.rev().flat_map(|line| {
            let blank = line.is_empty().then(String::new);
            line.chunks(width).rev().map(String::from_iter).chain(blank)
        });
        let mut rows: Vec<String> = rows.take(count).collect();
        rows.reverse();
        rows
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn it_rubs_out_folds_and_drops_escapes() {
        let mut text = super::Scrollback::default();
        text.print("old\n\nabcdefg\nx\x1b[2J\n:ab\x08 \x08".chars());
        assert_eq!(text.rows(4, 5, Some('_')), ["", "abcd", "efg", "x[2J", ":a_"]);
    }
}
