//! `t16 run`, `debug`, `list` and `machine`, as a user runs them.

mod analysis;
mod arguments;
mod availability;
mod campaigns;
mod clusters;
mod comint;
mod console;
mod dap;
mod deaf;
mod debugging;
mod devices;
mod disc_files;
mod discs;
mod ethernet;
mod lat;
mod lavc;
#[cfg(unix)]
mod limits;
mod locks;
mod machines;
mod manual;
mod measure;
mod membership;
mod network;
mod nonsense;
mod own_campaigns;
mod programs;
mod queues;
mod running;
mod saved;
mod sca;
mod shards;
mod shared_files;
#[cfg(unix)]
mod shell;
mod snapshots;
mod source;
mod stops;
mod storage;
mod stored;
mod support;
mod sweeps;
#[cfg(unix)]
mod terminal;
mod time_travel;
mod utilities;
