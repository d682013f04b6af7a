//! Workloads, statistics and experiments. This crate decides what to run and what to count; the
//! command line decides how to show it.

pub mod campaigns;
mod capture;
pub mod ci;
pub mod dynabus;
mod error;
pub mod events;
pub mod experiments;
pub mod locks;
pub mod measurement;
mod statistics;
mod systems;
pub mod taps;
mod waveform;
mod workload_file;

pub use error::Error;
pub use statistics::Summary;
pub use systems::{Adjustment, Size, Systems};
