//! The register stack from its top down, and the other registers.

use ratatui::text::{Line, Span};
use t16_emu::cpu::Registers;
use t16_isa::Env;

use super::{Page, Room, Sight};
use crate::theme;

const DEPTH: usize = 8;
/// The rows below the stack.
const OTHER_ROWS: usize = 3;

pub fn draw(sight: Sight, room: Room) -> Page {
    let registers = &sight.cpu.registers;
    let cell = |name: &str, read: &dyn Fn(&Registers) -> u16| {
        let has_changed = sight.earlier.is_some_and(|cpu| read(&cpu.registers) != read(registers));
        let style = if has_changed { theme::FRESH } else { theme::PLAIN };
        vec![
            Span::styled(format!("{name} "), theme::ACCENT),
            Span::styled(format!("{:06o} ", read(registers)), style),
        ]
    };
    let e = registers.e();
    let top = usize::from((e & Env::RP).bits());
    let number = |depth: usize| (top + DEPTH - depth) % DEPTH;
    let stacked = |depth: usize| {
        let name = format!("{} R{}", char::from(b'A' + depth as u8), number(depth));
        cell(&name, &|it| it.r[number(depth)])
    };
    let mut lines: Vec<Vec<Span>> = if room.height >= DEPTH + OTHER_ROWS {
        let decimal = |depth| format!("{:7}", registers.r[number(depth)] as i16);
        (0..DEPTH)
            .map(|at| [stacked(at), vec![Span::styled(decimal(at), theme::FAINT)]].concat())
            .collect()
    } else {
        let pair = |at| [stacked(at), vec!["  ".into()], stacked(at + DEPTH / 2)].concat();
        (0..DEPTH / 2).map(pair).collect()
    };
    let flags: Vec<&str> = (e - Env::RP).iter_names().map(|(name, _)| name).collect();
    lines.push([cell("P", &|it| it.p), cell("L", &|it| it.l), cell("S", &|it| it.s)].concat());
    lines.push([cell("E", &|it| it.e().bits()), vec![flags.join(" ").into()]].concat());
    lines.push([cell("MASK", &|it| it.mask), cell("switches", &|it| it.switches)].concat());
    Page { note: String::new(), lines: lines.into_iter().map(Line::from).collect() }
}
