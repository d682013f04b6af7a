//! The command language that serves the debugger, scripts and timed faults.

pub mod syntax;
