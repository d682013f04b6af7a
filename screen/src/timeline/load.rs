//! While the machine runs, single packets pass too quickly to see. This counts them instead.

use std::collections::VecDeque;

use ratatui::text::Span;
use t16_emu::ci::PathId;
use t16_emu::{Machine, Time};

use super::trace::Lane;
use crate::theme;

pub const PERIOD: Time = Time::from_ms(50);
const MOST_SAMPLES: usize = 512;
/// Each stands for four times the packets of the one before.
const BARS: [&str; 8] = ["▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"];

/// The packets since power-on.
struct Sample {
    period: u64,
    buses: Vec<[u64; 2]>,
    paths: [u64; 2],
}

#[derive(Default)]
pub struct Load(VecDeque<Sample>);

impl Load {
    pub fn sample(&mut self, machine: &Machine) {
        let period = machine.now().0 / PERIOD.0;
        match self.0.back().map(|last| last.period) {
            Some(last) if last == period => return,
            Some(last) if last + 1 != period => self.0.clear(),
            _ => {}
        }
        let buses =
            machine.nodes.iter().map(|node| node.buses.each_ref().map(|bus| bus.stats().packets));
        let paths = PathId::BOTH
            .map(|path| machine.ci.as_ref().map_or(0, |ci| ci.path_stats(path).packets));
        self.0.push_back(Sample { period, buses: buses.collect(), paths });
        self.0.drain(..self.0.len().saturating_sub(MOST_SAMPLES));
    }

    pub fn bars(&self, lane: Lane, node: usize, width: usize) -> Vec<Span<'static>> {
        let count = |sample: &Sample| match lane {
            Lane::Bus(bus) => sample.buses.get(node).map_or(0, |buses| buses[bus]),
            Lane::Path(path) => sample.paths[path],
            Lane::Port(_) => 0,
        };
        let bar = |age: usize| {
            let Some(at) = self.0.len().checked_sub(age + 2) else { return Span::raw(" ") };
            match count(&self.0[at + 1]).saturating_sub(count(&self.0[at])).checked_ilog(4) {
                Some(level) => {
                    Span::styled(BARS[(level as usize).min(BARS.len() - 1)], theme::ACCENT)
                }
                None => Span::styled("·", theme::FAINT),
            }
        };
        (0..width).rev().map(bar).collect()
    }
}
