//! The hardware models and schedulers of t16. This crate does no host I/O.

pub mod ci;
pub mod random;
pub mod recorder;
pub mod time;

pub use time::{Clock, Time};
