//! Where the panes go. On a small screen several share a place, as tabs.

use ratatui::layout::Rect;

pub const LEAST_WIDTH: u16 = 60;
pub const LEAST_HEIGHT: u16 = 18;
const REGISTERS_WIDTH: u16 = 32;
/// A title, four rows of the register stack, and three of other registers.
const REGISTERS_HEIGHT: u16 = 8;
/// A title, and the drawing of one node.
const NODE_HEIGHT: u16 = 6;
/// From this width a row has three panes.
const WIDE: u16 = 132;
/// With so many lines left beside the timeline, there is a third row of panes.
const TALL: u16 = 27;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pane {
    Code,
    Registers,
    Calls,
    Console,
    Memory,
    Processes,
    Log,
    Machine,
    Timeline,
}

use Pane::*;

impl Pane {
    /// In the order of their keys, 1 to 9.
    pub const ALL: [Pane; 9] =
        [Code, Registers, Calls, Console, Memory, Processes, Log, Machine, Timeline];

    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

/// A title line and the body under it.
pub struct Slot {
    pub area: Rect,
    pub tabs: &'static [Pane],
}

/// The lines that two of the panes could use.
pub struct Wishes {
    pub map: u16,
    pub timeline: u16,
    /// With a lane for each CI port.
    pub full_timeline: u16,
}

/// Each slot's tabs and width. The first takes what the others leave.
type Row = Vec<(&'static [Pane], u16)>;

pub fn arrange(area: Rect, wishes: &Wishes) -> Vec<Slot> {
    let roomy = wishes.full_timeline <= area.height / 3;
    let timeline = 1 + if roomy { wishes.full_timeline } else { wishes.timeline };
    let (width, height) = (area.width, area.height - timeline);
    let (wide, tall) = (width >= WIDE, height >= TALL);
    let map_width = (width * 2 / 5).clamp(REGISTERS_WIDTH, 72);

    let top: Row = if wide {
        vec![(&[Code], 0), (&[Registers], REGISTERS_WIDTH), (&[Calls], width / 4)]
    } else if tall {
        vec![(&[Code], 0), (&[Registers], REGISTERS_WIDTH)]
    } else {
        vec![(&[Code], 0), (&[Registers, Calls], REGISTERS_WIDTH)]
    };
    let middle: Row = match (wide, tall) {
        (_, true) => vec![(&[Console, Log], 0), (&[Machine], map_width)],
        (true, _) => {
            vec![(&[Console, Log], 0), (&[Memory, Processes], 48), (&[Machine], width / 4)]
        }
        _ => vec![(&[Console, Memory, Processes, Log], 0), (&[Machine], map_width)],
    };
    let lower: Row = match wide {
        true => vec![(&[Memory], 0), (&[Processes], map_width)],
        false => vec![(&[Memory, Calls], 0), (&[Processes], map_width)],
    };
    let lower_height = if tall { height / 4 } else { 0 };
    let shared = height - lower_height;
    let most = shared.saturating_sub(REGISTERS_HEIGHT).min(shared / 2);
    let middle_height =
        (shared * 2 / 5).max(wishes.map + 1).min(most).max(NODE_HEIGHT.min(shared / 2));

    let rows = [
        (top, shared - middle_height),
        (middle, middle_height),
        (lower, lower_height),
        (vec![(&[Timeline][..], 0)], timeline),
    ];
    let (mut slots, mut y) = (Vec::new(), area.y);
    for (row, height) in rows.into_iter().filter(|(_, height)| *height > 0) {
        let rest = width - row.iter().map(|(_, width)| width).sum::<u16>();
        let mut x = area.x;
        for (tabs, width) in row {
            let width = if width == 0 { rest } else { width };
            slots.push(Slot { area: Rect::new(x, y, width, height), tabs });
            x += width;
        }
        y += height;
    }
    slots
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_size_is_filled_and_has_every_pane_once() {
        for (width, height) in
            (LEAST_WIDTH..250).flat_map(|w| (LEAST_HEIGHT..80).map(move |h| (w, h)))
        {
            let area = Rect::new(0, 1, width, height - 3);
            let slots = arrange(area, &Wishes { map: 22, timeline: 6, full_timeline: 10 });
            assert_eq!(slots.iter().map(|slot| slot.area.area()).sum::<u32>(), area.area());
            assert!(slots.iter().all(|slot| slot.area.height >= 2 && slot.area.width >= 20));
            for pane in Pane::ALL {
                assert_eq!(slots.iter().filter(|slot| slot.tabs.contains(&pane)).count(), 1);
            }
        }
    }
}
