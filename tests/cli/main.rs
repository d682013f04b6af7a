//! `t16 run`, `debug`, `list` and `machine`, as a user runs them.

mod analysis;
mod arguments;
mod campaigns;
mod clusters;
mod comint;
mod console;
mod dap;
mod debugging;
mod devices;
mod disc_files;
mod discs;
mod ethernet;
mod lat;
mod lavc;
mod locks;
mod machines;
mod manual;
mod measure;
mod membership;
mod nonsense;
mod programs;
mod running;
mod sca;
mod snapshots;
mod source;
mod stops;
mod storage;
mod stored;
mod support;
#[cfg(unix)]
mod terminal;
mod time_travel;
mod utilities;
