//! The machine as text.

pub mod code;
pub mod data;
pub mod hardware;
pub mod port;
