//! Workloads, statistics and experiments. This crate decides what to run and what to count; the
//! command line decides how to show it.

pub mod availability;
pub mod campaigns;
mod capture;
pub mod ci;
mod confidence;
pub mod dynabus;
mod error;
pub mod events;
pub mod experiments;
pub mod locks;
pub mod measurement;
mod program;
mod statistics;
pub mod sweeps;
mod systems;
pub mod taps;
mod waveform;
mod workload_file;

pub use confidence::Estimate;
pub use error::Error;
pub use statistics::Summary;
pub use systems::{Adjustment, Size, Systems};
