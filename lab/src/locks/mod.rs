//! The guest's lock manager as the host sees it: scenarios of calls, and the messages that they cost.

mod agent;
mod cast;
pub mod cluster;
pub mod messages;
mod player;
pub mod report;
pub mod scenario;
mod terms;
pub mod wire;

pub use player::{Audience, play};
pub use scenario::Scenario;
pub use terms::{Mode, Status, VALUE_BYTES};

/// A scenario that comes with t16.
pub struct BuiltIn {
    pub name: &'static str,
    pub text: &'static str,
}

macro_rules! built_in {
    ($($name:literal),*) => {
        &[$(BuiltIn { name: $name, text: include_str!(concat!("../../scenarios/", $name, ".txt")) }),*]
    };
}

pub const BUILT_IN: &[BuiltIn] = built_in!(
    "figure1",
    "figure2",
    "figure3",
    "figure4",
    "figure5",
    "figure6",
    "table4",
    "contention",
    "deadlock",
    "failure"
);

impl BuiltIn {
    /// Its first line.
    pub fn summary(&self) -> &'static str {
        self.text.lines().next().unwrap_or_default().trim_start_matches("# ")
    }
}
