//! The drawing of a machine: pieces of text on a grid, some of which stand for parts.

use ratatui::style::Style;
use t16_emu::ci::PathId;
use t16_emu::dynabus::BusId;
use t16_emu::{CpuId, Machine, Part};

use super::Sight;
use super::parts::{self, Health};
use crate::theme;

/// The two buses, two lines for the CPUs, and one for the devices.
const NODE_ROWS: usize = 5;
/// The room for a CPU with its state in a word, and with only its number.
const CPU_WIDTHS: [usize; 3] = [10, 7, 4];
/// A bus's name and sign.
const BUS_WIDTH: usize = 2;
/// On the narrowest map.
const CPUS_IN_TWO_ROWS: usize = 14;
const DEVICE_WIDTH: usize = 11;

pub struct Piece {
    pub x: usize,
    pub y: usize,
    pub text: String,
    pub style: Style,
    pub part: Option<Part>,
}

/// How much a node's line says.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Detail {
    Signs,
    Numbers,
    Names,
}

struct Pen<'a> {
    machine: &'a Machine,
    selected: CpuId,
    pieces: Vec<Piece>,
    x: usize,
    y: usize,
}

/// What joins the nodes, each with its letter.
fn cables(machine: &Machine) -> Vec<(&'static str, Part)> {
    let paths = machine.ci.as_ref().map_or(0, |ci| ci.config().paths as usize);
    let paths = ["A", "B"].into_iter().zip(PathId::BOTH.map(Part::CiPath)).take(paths);
    paths.chain(machine.ethernet.as_ref().map(|_| ("E", Part::Ethernet))).collect()
}

/// The rows that a drawing could use.
pub fn rows(machine: &Machine) -> usize {
    let is_crowded = machine.nodes.iter().any(|node| node.cpus.len() > CPUS_IN_TWO_ROWS);
    NODE_ROWS
        + usize::from(is_crowded)
        + if !cables(machine).is_empty() { machine.nodes.len() + 1 } else { 0 }
}

/// A line for each node that is joined and, if there is room or none is, the selected node in full.
pub fn draw(sight: Sight, width: usize, height: usize) -> Vec<Piece> {
    let machine = sight.machine;
    let pen = || Pen { machine, selected: sight.id, pieces: Vec::new(), x: 0, y: 0 };
    let count = machine.nodes.len();
    let mut drawn = pen();
    if !cables(machine).is_empty() || count > 1 || height < NODE_ROWS {
        let line_width = |detail| {
            let mut trial = pen();
            (0..count).for_each(|node| trial.node_line(node, detail, (0, node), count));
            trial.pieces.iter().map(|it| it.x + it.text.chars().count()).max().unwrap_or(0) + 2
        };
        let columns = count.div_ceil(height).min((width + 2) / line_width(Detail::Signs)).max(1);
        let fits = |detail: &Detail| line_width(*detail) * columns <= width + 2;
        let detail =
            [Detail::Names, Detail::Numbers].into_iter().find(fits).unwrap_or(Detail::Signs);
        let (rows, line_width) = (count.div_ceil(columns), line_width(detail));
        for node in 0..count {
            let column_rows = rows.min(count - node / rows * rows);
            drawn.node_line(node, detail, (node / rows * line_width, node % rows), column_rows);
        }
        if height < rows + NODE_ROWS {
            return drawn.pieces;
        }
        drawn.y = rows + usize::from(height > rows + NODE_ROWS);
    }
    drawn.node_in_full(sight.id.node, width);
    drawn.pieces
}

impl Pen<'_> {
    fn put(&mut self, text: impl Into<String>, style: Style, part: Option<Part>) {
        let text = text.into();
        let (x, y, width) = (self.x, self.y, text.chars().count());
        self.pieces.push(Piece { x, y, text, style, part });
        self.x += width;
    }

    fn health(&self, part: Part) -> Health {
        parts::state(self.machine, part).0
    }

    /// A part, with its sign in place of each `*`.
    fn part(&mut self, text: &str, part: Part) {
        let health = self.health(part);
        let style = match part == Part::Cpu(self.selected) {
            true => health.style().underlined(),
            false => health.style(),
        };
        self.put(text.replace('*', &health.sign().to_string()), style, Some(part));
    }

    /// A part whose name is one letter, which a cross replaces when it fails.
    fn letter(&mut self, name: &str, part: Part) {
        self.part(if self.health(part) == Health::Failed { "*" } else { name }, part);
    }

    fn wire(&mut self, text: &str, part: Part) {
        let style = match self.health(part) {
            Health::Idle => theme::FAINT,
            health => health.style(),
        };
        self.put(text, style, None);
    }

    fn node_line(&mut self, node: usize, detail: Detail, at: (usize, usize), column_rows: usize) {
        (self.x, self.y) = at;
        let cables = cables(self.machine);
        if !cables.is_empty() {
            let joints = if self.y + 1 == column_rows { ["└", "┴"] } else { ["├", "┼"] };
            for ((letter, cable), joint) in cables.into_iter().zip(joints) {
                match self.y {
                    0 => self.letter(letter, cable),
                    _ => self.wire(joint, cable),
                }
                if detail > Detail::Signs {
                    self.put("─", theme::FAINT, None);
                }
            }
            self.part("*", Part::CiPort(node));
            self.x += 1;
        }
        let digits = if self.machine.nodes.len() > 10 { 2 } else { 1 };
        let word = if detail > Detail::Signs { "node " } else { "" };
        self.part(&format!("{word}{node:digits$}"), Part::Node(node));
        self.x += 1;
        for (bus, name) in BusId::BOTH.into_iter().zip(["X", "Y"]) {
            self.letter(name, Part::Bus { node, bus });
        }
        let (start, each) = (self.x + 1, if detail > Detail::Signs { 3 } else { 1 });
        let place = |cpu: usize| start + cpu * each + cpu.saturating_sub(10) * (each / 3);
        for cpu in 0..self.machine.nodes[node].cpus.len() {
            self.x = place(cpu);
            let text = if detail > Detail::Signs { format!("*{cpu}") } else { "*".into() };
            self.part(&text, Part::Cpu(CpuId { node, cpu }));
        }
        let most = self.machine.nodes.iter().map(|node| node.cpus.len()).max().unwrap_or(0);
        self.x = place(most) + usize::from(detail == Detail::Signs);
        for device in devices(self.machine, node) {
            if detail == Detail::Names {
                let next = self.x + DEVICE_WIDTH;
                self.device(&device);
                self.x = next.max(self.x + 1);
            } else {
                let discs = device.1.iter().filter(|part| matches!(part, Part::Disc { .. }));
                discs.for_each(|&disc| self.letter("▪", disc));
            }
        }
    }

    fn device(&mut self, (name, parts): &(String, Vec<Part>)) {
        self.put(format!("{name} "), theme::ACCENT, None);
        parts.iter().for_each(|&part| self.part("*", part));
        if parts.is_empty() {
            self.put("-", theme::FAINT, None);
        }
    }

    fn node_in_full(&mut self, node: usize, width: usize) {
        let cpus = self.machine.nodes[node].cpus.len();
        let fitting = CPU_WIDTHS.into_iter().find(|each| BUS_WIDTH + each * cpus <= width);
        let each = fitting.unwrap_or(CPU_WIDTHS[CPU_WIDTHS.len() - 1]);
        let in_a_row = ((width - BUS_WIDTH) / each).max(1);
        let in_a_row = cpus.div_ceil(cpus.div_ceil(in_a_row));
        let is_wordy = each >= CPU_WIDTHS[1];
        for (bus, name, joint) in [(BusId::X, "*X", "╤"), (BusId::Y, "*Y", "╪")] {
            let (part, lead) = (Part::Bus { node, bus }, if is_wordy { 2 } else { 0 });
            let stretch = "═".repeat(lead) + joint + &"═".repeat(each - lead - 1);
            self.x = 0;
            self.part(name, part);
            self.wire(&stretch.repeat(in_a_row), part);
            self.y += 1;
        }
        let top = self.y;
        for cpu in 0..cpus {
            let part = Part::Cpu(CpuId { node, cpu });
            let x = BUS_WIDTH + cpu % in_a_row * each;
            (self.x, self.y) = (x, top + cpu / in_a_row);
            if is_wordy {
                let (health, word) = parts::state(self.machine, part);
                self.part(&format!("*cpu {cpu}"), part);
                let word = if word.len() + 1 < each { word } else { shorter(word) };
                (self.x, self.y) = (x + 1, top + 1);
                let style = if health == Health::Idle { theme::FAINT } else { health.style() };
                self.put(word, style, None);
            } else {
                self.part(&format!("*{cpu}"), part);
            }
        }
        (self.x, self.y) = (0, self.y + 1);
        for device in devices(self.machine, node) {
            if self.x > 0 && self.x + device.0.len() + 1 + device.1.len() > width {
                (self.x, self.y) = (0, self.y + 1);
            }
            self.device(&device);
            self.x += 2;
        }
    }
}

/// Each device's name, and its controller or those of its drives that the node has now.
fn devices(machine: &Machine, node: usize) -> Vec<(String, Vec<Part>)> {
    let config = &machine.config().nodes[node];
    let volumes = config.volumes.iter().map(|volume| {
        (volume.name, volume.drives().map(|(drive, _)| Part::Disc { node, drive }).collect())
    });
    let served = config.served.iter().map(|unit| {
        let drives = unit.volume.drives().map(|(drive, _)| Part::Disc { node: 0, drive });
        let is_here =
            |part: &Part| parts::controller(machine, *part).is_some_and(|it| it.0 == node);
        (unit.volume.name, drives.filter(is_here).collect())
    });
    let terminals = config.terminals.iter().map(|it| (it.name, it.controller));
    let others = terminals.chain(config.printers.iter().map(|it| (it.name, it.controller)));
    let others = others.map(|(name, number)| (name, vec![Part::Controller { node, number }]));
    volumes.chain(served).chain(others).map(|(name, parts)| (name.to_string(), parts)).collect()
}

/// A CPU's state in six letters at most.
fn shorter(state: &str) -> &str {
    match state {
        "running" => "runs",
        "sending" => "sends",
        "unloaded" => "empty",
        other => other,
    }
}
