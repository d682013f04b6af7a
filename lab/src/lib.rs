//! Workloads, statistics and experiments. This crate decides what to run and what to count; the
//! command line decides how to show it.

pub mod ci;
mod error;
pub mod events;
pub mod experiments;
pub mod measurement;
mod statistics;
pub mod waveform;
mod workload_file;

pub use error::Error;
pub use statistics::Summary;
