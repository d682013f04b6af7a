//! Each pane turns the machine into lines of text that fit a size.

pub mod calls;
pub mod code;
pub mod drawing;
pub mod map;
pub mod memory;
pub mod parts;
pub mod processes;
pub mod registers;

mod syntax;

use ratatui::text::Line;
use t16_debugger::inspect::{Scope, View};
use t16_emu::{Cpu, CpuId, Machine};

use crate::theme;

/// What the user is looking at.
#[derive(Clone, Copy)]
pub struct Sight<'a> {
    pub machine: &'a Machine,
    pub id: CpuId,
    pub cpu: &'a Cpu,
    pub scope: Scope<'a>,
    /// The same CPU before the last command that moved the machine.
    pub earlier: Option<&'a Cpu>,
}

impl<'a> Sight<'a> {
    pub fn new(
        machine: &'a Machine,
        id: CpuId,
        process: Option<&'a Cpu>,
        frame: usize,
    ) -> Sight<'a> {
        let id = if machine.cpu(id).is_some() { id } else { CpuId::default() };
        let cpu = process.unwrap_or(&machine.nodes[id.node].cpus[id.cpu]);
        let view = View::of(cpu, machine.image());
        let frame = view.frames().nth(frame).unwrap_or_else(|| view.innermost());
        Sight { machine, id, cpu, scope: Scope { view, frame }, earlier: None }
    }
}

#[derive(Clone, Copy)]
pub struct Room {
    pub width: usize,
    pub height: usize,
    pub focused: bool,
}

#[derive(Default)]
pub struct Page {
    /// For the title line.
    pub note: String,
    pub lines: Vec<Line<'static>>,
}

impl Page {
    /// A page with nothing to show but the reason.
    pub fn excuse(reason: &str) -> Page {
        Page { note: String::new(), lines: vec![Line::styled(reason.to_string(), theme::FAINT)] }
    }
}

/// The first row to show so that `row` is in the middle, as far as the ends allow.
pub fn centred(row: usize, rows: usize, height: usize) -> usize {
    row.saturating_sub(height / 2).min(rows.saturating_sub(height))
}
