//! How often elements fail, and how long they stay down. The paper gives no figures, and nothing in an
//! emulator wears out, so these are round numbers of our own.

use std::str::FromStr;

use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    /// A whole computing node, in the paper's models.
    Node,
    /// A whole storage node, likewise.
    Storage,
    Disc,
    Cpu,
    Bus,
    Controller,
    /// A CI port, or an Ethernet controller.
    Port,
    /// A path of the CI, or the Ethernet's cable.
    Path,
}

/// In the order of [`Kind`], each with its mean hours between failures.
const KINDS: [(Kind, &str, f64); 8] = [
    (Kind::Node, "node", 2_000.0),
    (Kind::Storage, "storage", 10_000.0),
    (Kind::Disc, "disc", 20_000.0),
    (Kind::Cpu, "cpu", 5_000.0),
    (Kind::Bus, "bus", 100_000.0),
    (Kind::Controller, "controller", 50_000.0),
    (Kind::Port, "port", 20_000.0),
    (Kind::Path, "path", 100_000.0),
];
const REPAIR_H: f64 = 4.0;
const RESPONSE_H: f64 = 4.0;

impl Kind {
    pub fn all() -> impl Iterator<Item = Kind> {
        KINDS.iter().map(|it| it.0)
    }

    pub fn name(self) -> &'static str {
        KINDS[self as usize].1
    }
}

impl FromStr for Kind {
    type Err = String;
    fn from_str(text: &str) -> Result<Kind, String> {
        let found = Kind::all().find(|kind| kind.name().eq_ignore_ascii_case(text.trim()));
        found.ok_or_else(|| t16_text::unknown("kind of element", text, Kind::all().map(Kind::name)))
    }
}

/// Mean times in hours, by [`Kind`]. Times up and times down are exponential, as in the paper.
#[derive(Clone, Debug)]
pub struct Assumptions {
    pub mtbf_h: [f64; KINDS.len()],
    pub repair_h: [f64; KINDS.len()],
    /// The wait for an engineer, before any repair.
    pub response_h: f64,
}

impl Default for Assumptions {
    fn default() -> Assumptions {
        let (mtbf_h, repair_h) = (KINDS.map(|it| it.2), [REPAIR_H; KINDS.len()]);
        Assumptions { mtbf_h, repair_h, response_h: RESPONSE_H }
    }
}

impl Assumptions {
    pub fn up_h(&self, kind: Kind) -> f64 {
        self.mtbf_h[kind as usize]
    }

    pub fn down_h(&self, kind: Kind) -> f64 {
        self.response_h + self.repair_h[kind as usize]
    }

    pub(super) fn failures_an_hour(&self, kind: Kind) -> f64 {
        1.0 / (self.up_h(kind) + self.down_h(kind))
    }

    pub(super) fn unavailability(&self, kind: Kind) -> f64 {
        self.down_h(kind) * self.failures_an_hour(kind)
    }
}
