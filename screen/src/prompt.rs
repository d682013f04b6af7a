//! The line at the foot of the screen, while the user writes on it.

use ratatui::crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Command,
    /// For the memory pane.
    Address,
}

pub struct Prompt {
    pub purpose: Purpose,
    /// The text on each side of the cursor.
    pub before: String,
    pub after: String,
    /// How many lines back in the history it came from.
    recalled: usize,
}

impl Prompt {
    pub fn new(purpose: Purpose, text: &str) -> Prompt {
        Prompt { purpose, before: text.into(), after: String::new(), recalled: 0 }
    }

    pub fn text(&self) -> String {
        format!("{}{}", self.before, self.after)
    }

    pub fn edit(&mut self, key: KeyEvent, history: &[String]) {
        let control = key.modifiers == KeyModifiers::CONTROL;
        match (key.code, control) {
            (KeyCode::Char(letter), false) => self.before.push(letter),
            (KeyCode::Backspace, _) | (KeyCode::Char('h'), _) => _ = self.before.pop(),
            (KeyCode::Delete, _) if !self.after.is_empty() => _ = self.after.remove(0),
            (KeyCode::Left, _) => {
                self.before.pop().into_iter().for_each(|it| self.after.insert(0, it))
            }
            (KeyCode::Right, _) if !self.after.is_empty() => self.before.push(self.after.remove(0)),
            (KeyCode::Home | KeyCode::Char('a'), _) => {
                (self.before, self.after) = (String::new(), self.text())
            }
            (KeyCode::End | KeyCode::Char('e'), _) => {
                (self.before, self.after) = (self.text(), String::new())
            }
            (KeyCode::Char('u'), _) => self.before.clear(),
            (KeyCode::Char('k'), _) => self.after.clear(),
            (KeyCode::Char('w'), _) => {
                let kept = self.before.trim_end().trim_end_matches(|it| it != ' ').len();
                self.before.truncate(kept);
            }
            (KeyCode::Up, _) if self.recalled < history.len() => {
                self.recall(self.recalled + 1, history)
            }
            (KeyCode::Down, _) if self.recalled > 0 => self.recall(self.recalled - 1, history),
            _ => {}
        }
    }

    fn recall(&mut self, back: usize, history: &[String]) {
        let line = history.get(history.len() - back).map_or("", String::as_str);
        *self = Prompt { recalled: back, ..Prompt::new(self.purpose, line) };
    }

    /// Replaces the word that ends at the cursor, `length` bytes, with what all the choices share.
    pub fn complete(&mut self, length: usize, choices: &[String]) {
        let Some(first) = choices.first() else { return };
        let is_shared = |start: &&str| choices.iter().all(|choice| choice.starts_with(start));
        let shared =
            (length..=first.len()).rev().filter_map(|end| first.get(..end)).find(is_shared);
        if let Some(shared) = shared {
            self.before.truncate(self.before.len() - length);
            self.before += shared;
        }
    }
}
