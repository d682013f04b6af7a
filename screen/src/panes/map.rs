//! The map of the machine, with a cursor on the part that the keys fail and repair.

use ratatui::text::{Line, Span};
use t16_emu::Part;

use super::drawing::{self, Piece};
use super::{Page, Room, Sight, centred, parts};
use crate::theme;

/// A row counts for so many columns when the cursor looks for the nearest part.
const ROW_WEIGHT: i64 = 1000;

#[derive(Default)]
pub struct Map {
    /// None for the selected CPU.
    pub chosen: Option<Part>,
    /// Which piece it is, where a part is drawn twice.
    place: (usize, usize),
    pieces: Vec<Piece>,
}

impl Map {
    pub fn part(&self, sight: Sight) -> Part {
        self.chosen.unwrap_or(Part::Cpu(sight.id))
    }

    pub fn shift(&mut self, right: i64, down: i64) {
        let distance = |piece: &Piece| {
            let x = piece.x as i64 - self.place.0 as i64;
            let y = piece.y as i64 - self.place.1 as i64;
            let is_ahead = if down == 0 { y == 0 && x * right > 0 } else { y * down > 0 };
            (is_ahead && piece.part.is_some()).then(|| x.abs() + y.abs() * ROW_WEIGHT)
        };
        let ahead = self.pieces.iter().filter_map(|piece| Some((distance(piece)?, piece)));
        if let Some((_, piece)) = ahead.min_by_key(|(distance, _)| *distance) {
            (self.chosen, self.place) = (piece.part, (piece.x, piece.y));
        }
    }

    pub fn draw(&mut self, sight: Sight, room: Room) -> Page {
        self.pieces = drawing::draw(sight, room.width, room.height);
        self.pieces.sort_by_key(|piece| (piece.y, piece.x));
        self.chosen.take_if(|part| self.pieces.iter().all(|piece| piece.part != Some(*part)));
        let part = self.part(sight);
        let places = self.pieces.iter().filter(|it| it.part == Some(part)).map(|it| (it.x, it.y));
        self.place = places.min_by_key(|place| *place != self.place).unwrap_or_default();

        let rows = self.pieces.last().map_or(0, |piece| piece.y + 1);
        let top = centred(self.place.1, rows, room.height);
        let mut lines = vec![Line::default(); rows];
        for piece in &self.pieces {
            let has_cursor =
                (room.focused || self.chosen.is_some()) && (piece.x, piece.y) == self.place;
            let line = &mut lines[piece.y];
            line.push_span(" ".repeat(piece.x.saturating_sub(line.width())));
            let cursor = if has_cursor { theme::CURSOR } else { theme::PLAIN };
            line.push_span(Span::styled(piece.text.clone(), piece.style.patch(cursor)));
        }
        let note = format!("{part} {}", parts::state(sight.machine, part).1);
        for (row, is_cut, sign) in
            [(top, top > 0, "↑"), (top + room.height - 1, top + room.height < rows, "↓")]
        {
            if let Some(line) =
                lines.get_mut(row).filter(|line| is_cut && line.width() < room.width)
            {
                line.push_span(Span::styled(
                    format!("{sign:>0$}", room.width - line.width()),
                    theme::ACCENT,
                ));
            }
        }
        Page { note, lines: lines.split_off(top) }
    }
}
