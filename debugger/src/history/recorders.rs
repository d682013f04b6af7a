//! A machine's recorders, taken all together.

use t16_emu::Machine;

/// Drops what the terminals and printers have put out.
pub fn drop_output(machine: &mut Machine) {
    for node in &mut machine.nodes {
        node.terminals().for_each(|terminal| drop(terminal.screen.take()));
        node.printers().for_each(|printer| drop(printer.paper.take()));
    }
}

/// Drops the events of the buses.
fn drop_signals(machine: &mut Machine) {
    for node in &mut machine.nodes {
        node.buses.iter_mut().for_each(|bus| drop(bus.events.take()));
        node.cpus.iter_mut().for_each(|cpu| drop(cpu.bus_requests.take()));
    }
    if let Some(ci) = &mut machine.ci {
        drop((ci.taps.sent.take(), ci.taps.changes.take(), ci.taps.captures.take()));
    }
    if let Some(taps) = machine.ethernet.as_mut().map(|it| &mut it.taps) {
        drop((taps.sent.take(), taps.changes.take(), taps.captures.take()));
    }
}

pub fn drop_all(machine: &mut Machine) {
    drop_output(machine);
    drop_signals(machine);
    for node in &mut machine.nodes {
        node.test_ports().for_each(|port| drop(port.records.take()));
        node.drives_mut().for_each(|drive| drop(drive.writes.take()));
    }
}

/// Starts to record what crosses the Dynabuses, the CI and the Ethernet.
pub fn enable_packets(machine: &mut Machine) {
    machine.nodes.iter_mut().flat_map(|it| &mut it.buses).for_each(|bus| bus.events.enable());
    if let Some(ci) = &mut machine.ci {
        ci.taps.changes.enable();
        ci.taps.captures.enable();
    }
    if let Some(ethernet) = &mut machine.ethernet {
        ethernet.taps.sent.enable();
        ethernet.taps.changes.enable();
        ethernet.taps.captures.enable();
    }
}
