//! The JSON report of a machine.

use serde_json::{Value, json};
use t16_emu::ci::PathId;
use t16_emu::ethernet::Ethernet;
use t16_emu::{Activity, Cpu, CpuId, Machine};

const VERSION: u32 = 1;

pub fn report(machine: &Machine, host_seconds: f64) -> String {
    let cpus: Vec<Value> = machine.cpus().map(|(id, state)| cpu(machine, id, state)).collect();
    let report = json!({
        "version": VERSION,
        "time_s": machine.now().as_secs_f64(),
        "host_s": host_seconds,
        "digest": digest(machine),
        "seed": machine.seed(),
        "machine": machine.config(),
        "cpus": cpus,
        "dynabus": buses(machine),
        "ci": paths(machine),
        "ethernet": machine.ethernet.as_ref().map(ethernet),
    });
    format!("{report:#}\n")
}

pub fn digest(machine: &Machine) -> String {
    format!("{:032x}", machine.digest())
}

fn cpu(machine: &Machine, id: CpuId, cpu: &Cpu) -> Value {
    let (state, cause) = match cpu.activity() {
        Activity::Running | Activity::Idle | Activity::Sending { .. } => ("running", None),
        Activity::Halted => ("halted", None),
        Activity::PoweredOff => ("failed", Some("it has no power".into())),
        Activity::Failed(failure) => ("failed", Some(failure.to_string())),
    };
    let registers = &cpu.registers;
    json!({
        "node": id.node,
        "cpu": id.cpu,
        "state": state,
        "cause": cause,
        "instructions": cpu.instructions,
        "cycles": machine.cycles(cpu),
        "r": registers.r,
        "p": registers.p,
        "l": registers.l,
        "s": registers.s,
        "e": registers.e().bits(),
        "switches": registers.switches,
    })
}

fn buses(machine: &Machine) -> Vec<Value> {
    let mut rows = Vec::new();
    for (node, parts) in machine.nodes.iter().enumerate() {
        rows.extend(parts.buses.iter().map(|bus| {
            json!({
                "node": node,
                "bus": bus.id.to_string(),
                "packets": bus.stats().packets,
                "busy_s": bus.stats().busy.as_secs_f64(),
                "arbitration_s": bus.stats().arbitration.as_secs_f64(),
            })
        }));
    }
    rows
}

fn ethernet(ethernet: &Ethernet) -> Value {
    let station = |number: u8| {
        let stats = ethernet.station_stats(number);
        json!({
            "id": number,
            "sent": stats.sent,
            "collisions": stats.collisions,
            "abandoned": stats.abandoned,
            "received": stats.received,
            "crc_errors": stats.crc_errors,
        })
    };
    let stats = ethernet.stats();
    json!({
        "packets": stats.packets,
        "busy_s": stats.busy.as_secs_f64(),
        "arbitration_s": stats.arbitration.as_secs_f64(),
        "collisions": stats.collisions,
        "stations": ethernet.stations().map(station).collect::<Vec<_>>(),
    })
}

fn paths(machine: &Machine) -> Vec<Value> {
    let Some(ci) = &machine.ci else { return Vec::new() };
    let row = |path: PathId| {
        let stats = ci.path_stats(path);
        json!({
            "path": path.to_string().to_lowercase(),
            "packets": stats.packets,
            "busy_s": stats.busy.as_secs_f64(),
            "arbitration_s": stats.arbitration.as_secs_f64(),
            "collisions": stats.collisions,
        })
    };
    PathId::BOTH.into_iter().take(ci.config().paths as usize).map(row).collect()
}
