//! The hardware models and schedulers of t16. This crate does no host I/O.
//!
//! Start at [`Machine`]. It knows no process, message or lock: those are guest programs.

pub mod channel;
pub mod ci;
pub mod config;
pub mod cpu;
pub mod dynabus;
pub mod ethernet;
pub mod memory;
pub mod port;
pub mod random;
pub mod recorder;
pub mod time;

mod coupling;
mod faults;
mod hub;
mod loading;
mod machine;
mod node;
mod scheduler;
mod snapshot;

pub use config::MachineConfig;
pub use cpu::{Activity, Cpu, Failure};
pub use faults::Part;
pub use machine::{CpuId, Machine, Stop};
pub use node::Node;
pub use scheduler::Engine;
pub use time::{Clock, Time};
