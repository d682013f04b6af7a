//! Starts the programs of guest-os/programs/scaling/ on a cluster, and measures them once they are warm.

use rand::Rng;
use t16_debugger::guardian;
use t16_emu::random::stream;
use t16_emu::{CpuId, Engine, Machine};

use super::meter::{self, Reading};
use crate::experiments::Context;
use crate::locks::cluster;
use crate::{Error, Size};

const MACHINE: &str = "vax8978";
pub const DISCS: usize = 8;

/// The programs of science.tal, in its order.
pub const PROGRAMS: [&str; 3] = ["Monte Carlo", "relaxation", "out of core"];
pub const STREAMS_A_NODE: usize = 3;
const JOBS_A_STREAM: usize = 6;

pub const USERS_A_NODE: usize = 8;
const THINK_TICKS: u16 = 30;
pub const THINK_S: f64 = THINK_TICKS as f64 / 100.0;
const WARMING_TRANSACTIONS: usize = 5;
const TRANSACTIONS: usize = 3_000;

fn formed(context: &Context, nodes: usize) -> Result<Machine, Error> {
    let mut machine = context.systems.fresh(MACHINE, Size { nodes: Some(nodes), cpus: None })?;
    cluster::form(&mut machine, Engine::Fast).map(|()| machine)
}

fn start(machine: &mut Machine, node: usize, program: &str, startup: [u16; 5]) {
    guardian::run(machine, CpuId { node, cpu: 0 }, program, guardian::DEFAULT_PRIORITY, startup);
}

/// Each node has a disc to itself. There is a reading for each of [`PROGRAMS`].
pub fn batch(context: &Context, nodes: usize) -> Result<Vec<Reading>, Error> {
    let (idle, streams) = (formed(context, nodes)?, nodes * STREAMS_A_NODE);
    let mut random = stream(context.seed, "scaling batch", 0);
    let run = |program| {
        let mut machine = idle.clone();
        for number in 0..streams {
            let node = number % nodes;
            let startup = [number as u16, node as u16, random.random(), program, 0];
            start(&mut machine, node, "science", startup);
        }
        meter::warm_up(&mut machine, streams, 1)?;
        meter::measure(&mut machine, streams * JOBS_A_STREAM)
    };
    (0..PROGRAMS.len() as u16).map(run).collect()
}

/// The nodes take turns to load a disc, and so to be the master of its locks.
pub fn order_entry(context: &Context, nodes: usize, discs: usize) -> Result<Reading, Error> {
    let (mut machine, users) = (formed(context, nodes)?, nodes * USERS_A_NODE);
    let mut random = stream(context.seed, "scaling order entry", 0);
    let mut start_all = |machine: &mut Machine, count: usize, think_ticks| {
        for number in 0..count {
            let startup = [number as u16, discs as u16, random.random(), think_ticks, 0];
            start(machine, number % nodes, "orders", startup);
        }
    };
    start_all(&mut machine, discs, 0);
    meter::await_stops(&mut machine, discs)?;
    start_all(&mut machine, users, THINK_TICKS);
    meter::warm_up(&mut machine, users, WARMING_TRANSACTIONS)?;
    meter::measure(&mut machine, TRANSACTIONS)
}
