//! The timeline: a lane for each Dynabus of the selected node, each CI path and each CI port.

mod axis;
mod lanes;
mod load;
pub mod trace;

use ratatui::text::{Line, Span};
use t16_debugger::Session;
use t16_emu::ci::{Ci, State};
use t16_emu::{Machine, Time};

use crate::panes::{Page, Room, Sight};
use crate::theme;
use axis::Column;
use load::Load;
use trace::{Lane, Trace};

const LABEL_WIDTH: usize = 8;
/// The columns that an arrow moves it.
const PAN: isize = 8;
/// The time of a column.
const SCALES_NS: [u64; 13] = [
    100, 200, 500, 1_000, 2_000, 5_000, 10_000, 20_000, 50_000, 100_000, 500_000, 2_000_000,
    10_000_000,
];
/// A Dynabus packet takes 2.4 us, and a short CI packet about 8.
const DYNABUS_SCALE: usize = 3;
const CI_SCALE: usize = 4;
/// The search for traffic goes ever further back, until it has cost or covered too much.
const FIRST_REACH: Time = Time::from_ms(2);
const LONGEST_REACH: Time = Time::from_ms(4000);
const WIDENING: u64 = 6;
const WIDEST_STRIDE: Time = Time::from_ms(400);
const SHORT_MOVE: Time = Time::from_ms(20);
const MOST_INSTRUCTIONS: u64 = 1_000_000;

#[derive(Default)]
pub struct Timeline {
    /// Of this node, and none once the machine has moved.
    trace: Option<(usize, Trace)>,
    /// The stretch that was needed last time.
    shown: (Time, Time),
    pub load: Load,
    scale: Option<usize>,
    /// How many columns the user has gone back from the present.
    pan: usize,
    /// Where there is no room for them all.
    first_port: usize,
    /// The end of the last column that was drawn.
    pub edge: Time,
}

/// The ports of the nodes, and those of traffic generators.
fn ports(machine: &Machine) -> Vec<usize> {
    let Some(ci) = &machine.ci else { return Vec::new() };
    let generators = ci.config().node.iter().map(|traffic| traffic.id as usize);
    let mut ports: Vec<usize> = (0..machine.nodes.len()).chain(generators).collect();
    ports.sort_unstable();
    ports.dedup();
    ports
}

/// The rows that it needs, without and with a lane for each port.
pub fn rows(machine: &Machine) -> (usize, usize) {
    let shared = wires(machine).len() + 1;
    (shared + usize::from(machine.ci.is_some()), shared + ports(machine).len())
}

fn wires(machine: &Machine) -> Vec<Lane> {
    let paths = machine.ci.as_ref().map_or(0, |ci| ci.config().paths as usize);
    (0..2).map(Lane::Bus).chain((0..paths).map(Lane::Path)).collect()
}

fn label(lane: Lane, node: usize) -> Span<'static> {
    let text = match lane {
        Lane::Bus(bus) => format!("bus {node}.{}", ["X", "Y"][bus]),
        Lane::Path(path) => format!("CI {}", ["A", "B"][path]),
        Lane::Port(port) => format!("port {port}"),
    };
    let text = text.strip_prefix("bus ").filter(|_| text.len() >= LABEL_WIDTH).unwrap_or(&text);
    Span::styled(format!("{text:LABEL_WIDTH$}"), theme::ACCENT)
}

/// What a port's arbitration counter holds now, unless the port is idle.
fn count(ci: &Ci, port: usize) -> Option<Span<'static>> {
    let signals = ci.port_signals(port);
    let path = ["A", "B"][signals.path as usize];
    Some(match signals.state {
        _ if signals.failed => Span::styled("✗", theme::BAD),
        State::Idle => return None,
        State::Deferring => Span::raw(format!("{path}{}", signals.slots)),
        State::Counting => Span::styled(format!("{path}{}", ci.slots_left(port)), theme::FRESH),
        State::Sending => Span::styled(format!("{path}›"), theme::sender(port as u8)),
        State::AwaitingAck | State::Pausing => Span::raw(format!("{path}?")),
    })
}

/// Every port's count on one line, or only those of the busy ports if that is too long.
fn counts(ci: &Ci, ports: &[usize], width: usize) -> Line<'static> {
    let line = |with_idle: bool| {
        let mut line =
            Line::from(Span::styled(format!("{:LABEL_WIDTH$}", "counts"), theme::ACCENT));
        for &port in ports {
            if let Some(count) =
                count(ci, port).or(with_idle.then(|| Span::styled("-", theme::FAINT)))
            {
                let gap = " "
                    .repeat(if with_idle { 4 } else { 0 }.max(count.width() + 1) - count.width());
                line.extend([Span::styled(format!("{port}:"), theme::FAINT), count, gap.into()]);
            }
        }
        line
    };
    Some(line(true)).filter(|line| line.width() <= width).unwrap_or_else(|| {
        let mut busy = line(false);
        let rest = if busy.spans.len() == 1 { "every port is idle" } else { "" };
        busy.push_span(Span::styled(rest, theme::FAINT));
        busy
    })
}

impl Timeline {
    pub fn forget(&mut self) {
        (self.trace, self.pan) = (None, 0);
    }

    fn scale_index(&self, machine: &Machine) -> usize {
        self.scale.unwrap_or(if machine.ci.is_some() { CI_SCALE } else { DYNABUS_SCALE })
    }

    fn scale(&self, machine: &Machine) -> Time {
        Time::from_ns(SCALES_NS[self.scale_index(machine)])
    }

    pub fn widen(&mut self, machine: &Machine, steps: isize) {
        let index = self.scale_index(machine).saturating_add_signed(steps).min(SCALES_NS.len() - 1);
        (self.scale, self.pan) = (Some(index), 0);
    }

    pub fn shift(&mut self, right: i64, down: i64) {
        self.pan = self.pan.saturating_add_signed(-right as isize * PAN);
        self.first_port = self.first_port.saturating_add_signed(down as isize);
    }

    /// Finds enough of the past to fill a width.
    pub fn prepare(&mut self, session: &mut Session, node: usize, width: usize) {
        let (now, earliest) = (session.machine().now(), session.span().0);
        let (scale, wanted) = (self.scale(session.machine()), width + self.pan);
        self.trace.take_if(|(traced, _)| *traced != node);
        loop {
            let reach = match (&self.trace, self.shown) {
                // After a step, the search need not be made again.
                (None, (from, to)) if to.0.abs_diff(now.0) < SHORT_MOVE.0 => {
                    now - from + FIRST_REACH
                }
                (None, _) => FIRST_REACH,
                (Some((_, trace)), _) => {
                    let columns = axis::columns(trace, scale, wanted);
                    if columns.len() == wanted
                        || trace.from <= earliest.max(now - LONGEST_REACH)
                        || trace.instructions > MOST_INSTRUCTIONS
                    {
                        self.shown = (columns.first().map_or(now, |first| first.from), now);
                        return;
                    }
                    let reached = (now - trace.from).max(FIRST_REACH);
                    Time(reached.0 * WIDENING).min(reached + WIDEST_STRIDE)
                }
            };
            let from = earliest.max(now - reach.min(LONGEST_REACH));
            self.trace = Some((node, Trace::of(session, node, from)));
        }
    }

    pub fn draw(&mut self, sight: Sight, is_running: bool, room: Room) -> Page {
        let (machine, node) = (sight.machine, sight.id.node);
        let (width, ports) = (room.width - LABEL_WIDTH, ports(machine));
        let mut shown = wires(machine);
        // One spare row holds the counts. More hold as many ports as they can.
        let spare = room.height.saturating_sub(shown.len() + 1);
        let lanes = if spare == 1 && ports.len() > 1 { 0 } else { spare.min(ports.len()) };
        self.first_port = self.first_port.min(ports.len() - lanes);
        shown.extend(ports[self.first_port..][..lanes].iter().map(|&port| Lane::Port(port)));
        let row = |lane: Lane, cells: Vec<Span<'static>>| {
            Line::from([vec![label(lane, node)], cells].concat())
        };

        let mut page = Page::default();
        match self.trace.as_ref().filter(|_| !is_running) {
            Some((_, trace)) => {
                let scale = self.scale(machine);
                let mut columns = axis::columns(trace, scale, width + self.pan);
                self.pan = columns.len().saturating_sub(width);
                columns.truncate(width);
                self.edge = columns.last().map_or(trace.to, |last: &Column| last.to);
                let cells = |lane| {
                    lanes::cells(trace.lanes.get(&lane).map_or(&[], |it| it), &columns, width)
                };
                page.lines.extend(shown.iter().map(|&lane| row(lane, cells(lane))));
                page.lines.push(lanes::ruler(&columns, LABEL_WIDTH + width, self.pan == 0));
                page.note = format!("{scale} a column, up to {}", self.edge);
            }
            None => {
                let cells = |lane| match (lane, &machine.ci) {
                    (Lane::Port(port), Some(ci)) => {
                        let count = count(ci, port).unwrap_or(Span::styled("-", theme::FAINT));
                        vec![" ".repeat(width - count.width()).into(), count]
                    }
                    _ => self.load.bars(lane, node, width),
                };
                page.lines.extend(shown.iter().map(|&lane| row(lane, cells(lane))));
                page.lines.push(Line::default());
                page.note = format!("packets in each {}", load::PERIOD);
            }
        }
        page.lines.extend(machine.ci.iter().map(|ci| counts(ci, &ports, room.width)));
        page
    }
}
