//! Colours, from the terminal's own palette. None is the only sign of what it means.

use ratatui::style::{Color, Modifier, Style};

pub const PLAIN: Style = Style::new();
pub const FAINT: Style = PLAIN.fg(Color::DarkGray);
pub const STRONG: Style = PLAIN.add_modifier(Modifier::BOLD);
pub const ACCENT: Style = PLAIN.fg(Color::Cyan);
pub const GOOD: Style = PLAIN.fg(Color::Green);
pub const WAITING: Style = PLAIN.fg(Color::Yellow);
pub const BAD: Style = STRONG.fg(Color::Red);
/// The next instruction, and whatever the last command changed.
pub const FRESH: Style = STRONG.fg(Color::Yellow);
pub const KEYWORD: Style = PLAIN.fg(Color::Magenta);
pub const CURSOR: Style = PLAIN.add_modifier(Modifier::REVERSED);

/// Tells neighbouring CPUs, or ports, apart.
pub fn sender(number: u8) -> Style {
    const COLOURS: [Color; 4] = [Color::Cyan, Color::Green, Color::Magenta, Color::Blue];
    PLAIN.fg(COLOURS[usize::from(number) % COLOURS.len()])
}
