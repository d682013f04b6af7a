//! The hardware models and schedulers of t16. This crate does no host I/O.
//!
//! Start at [`Machine`]. It knows no process, message or lock: those are guest programs.
//!
//! ```
//! use t16_emu::{Engine, Machine, Stop, Time};
//!
//! let built = t16_tal::build_text("add.asm", "LDI 5\n LDI 7\n IADD\n SSW\n HALT").unwrap();
//! let mut machine = Machine::bare(built.image, 1);
//! assert_eq!(machine.run(Time::from_ms(1), Engine::Fast), Stop::AllStopped);
//! assert_eq!(machine.nodes[0].cpus[0].registers.switches, 12);
//! ```
//!
//! `examples/outage.rs` copies a machine, fails a part of the copy, and compares the two.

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

mod agenda;
mod coupling;
mod faults;
mod hub;
mod loading;
mod machine;
mod node;
mod scheduler;
mod shares;
mod snapshot;
mod threads;

pub use config::MachineConfig;
pub use cpu::{Activity, Cpu, Failure};
pub use faults::Part;
pub use machine::{CpuId, Machine, Stop};
pub use node::Node;
pub use scheduler::Engine;
pub use time::{Clock, Time};

/// The numbers of the bits that are set.
#[inline]
fn members(mut set: u16) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let first = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        first
    })
}
