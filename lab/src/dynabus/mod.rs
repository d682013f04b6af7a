//! Measuring the Dynabus. The load always comes from CPUs that run a ROM: the traffic ROM with the
//! parameters of a workload, or any other.

mod built_in;
mod parameters;
mod run;
mod workload;

pub use built_in::{BUILT_IN, BuiltIn};
pub use run::{measure, measure_machine};
pub use workload::Workload;

pub const DEFAULT_WORKLOAD: &str = "uniform";
