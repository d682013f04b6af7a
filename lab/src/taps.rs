//! A running machine's bus signals and packets, on their way into files.

use std::io::{self, Write};

use t16_emu::dynabus::{BusId, Event};
use t16_emu::{Clock, Machine, Time};

use crate::capture::Capture;
use crate::waveform::{CiSignals, EthernetSignals, Header, NodeSignals, Waveform};

struct Signals<W> {
    waveform: Waveform<W>,
    nodes: Vec<NodeSignals>,
    ci: Option<CiSignals>,
    ethernet: Option<EthernetSignals>,
}

/// The files only ever go forward in time. If the machine is rewound, they take up again where it
/// passes the furthest point that it had reached.
pub struct Taps<W: Write> {
    signals: Option<Signals<W>>,
    capture: Option<Capture<W>>,
    reached: Time,
}

impl<W: Write> Signals<W> {
    fn declare(machine: &mut Machine, file: W) -> io::Result<Signals<W>> {
        let mut header = Header::new()?;
        let nodes = machine.nodes.iter().enumerate();
        let nodes =
            nodes.map(|(number, node)| NodeSignals::declare(&mut header, number, node.cpus.len()));
        let nodes: Vec<NodeSignals> = nodes.collect::<Result<_, _>>()?;
        let ci = machine.ci.as_mut().map(|ci| {
            let generators = ci.config().node.iter().map(|traffic| traffic.id as u8);
            let mut ports: Vec<u8> = (0..nodes.len() as u8).chain(generators).collect();
            ports.sort_unstable();
            ports.dedup();
            CiSignals::declare(&mut header, ci, &ports)
        });
        let ethernet =
            machine.ethernet.as_mut().map(|it| EthernetSignals::declare(&mut header, it));
        let (ci, ethernet) = (ci.transpose()?, ethernet.transpose()?);
        Ok(Signals { ci, ethernet, nodes, waveform: header.finish(file)? })
    }
}

impl<W: Write> Taps<W> {
    /// From now on, the host must [`drain`](Self::drain) the machine regularly.
    pub fn open(machine: &mut Machine, vcd: Option<W>, pcap: Option<W>) -> io::Result<Taps<W>> {
        let signals = vcd.map(|file| Signals::declare(machine, file)).transpose()?;
        let capture =
            pcap.map(|file| Capture::new(file, machine.ethernet.is_some())).transpose()?;
        let taps = Taps { signals, capture, reached: machine.now() };
        taps.listen(machine);
        Ok(taps)
    }

    /// Turns the recorders on. A repaired CPU or a loaded snapshot comes with them off.
    fn listen(&self, machine: &mut Machine) {
        t16_debugger::enable_packets(machine);
        let cpus = machine.nodes.iter_mut().flat_map(|node| &mut node.cpus);
        cpus.for_each(|cpu| cpu.bus_requests.enable());
    }

    /// Writes what has happened since the last call, and shows each Dynabus event to `watch`.
    pub fn drain(
        &mut self,
        machine: &mut Machine,
        mut watch: impl FnMut(BusId, Event),
    ) -> io::Result<()> {
        for (number, node) in machine.nodes.iter_mut().enumerate() {
            // A snapshot of another machine may have nodes for which the file has no wires.
            let mut wires = self.signals.as_mut().and_then(|signals| {
                Some((signals.nodes.get(number)?, &mut signals.waveform.changes))
            });
            for (index, cpu) in node.cpus.iter_mut().enumerate() {
                for (cycle, bus) in cpu.bus_requests.take() {
                    if let Some((wires, changes)) = &mut wires {
                        wires.request(Clock::CPU.time(cycle), index, bus, changes);
                    }
                }
            }
            for bus in &mut node.buses {
                for event in bus.events.take() {
                    if let Some((wires, changes)) = &mut wires {
                        wires.event(bus.id, &event, changes);
                    }
                    if let Some(capture) = &mut self.capture {
                        capture.add_dynabus(number, bus.id, &event);
                    }
                    watch(bus.id, event);
                }
            }
        }
        self.collect_ci(machine);
        self.collect_ethernet(machine);
        if let Some(signals) = &mut self.signals {
            signals.waveform.write_until(machine.now())?;
        }
        if let Some(capture) = &mut self.capture {
            capture.write_from(self.reached)?;
        }
        self.reached = self.reached.max(machine.now());
        self.listen(machine);
        Ok(())
    }

    fn collect_ci(&mut self, machine: &mut Machine) {
        let Some(ci) = &mut machine.ci else { return };
        match &mut self.signals {
            Some(Signals { ci: Some(wires), waveform, .. }) => {
                wires.collect(ci, &mut waveform.changes)
            }
            _ => drop(ci.taps.changes.take()),
        }
        for frame in ci.taps.captures.take() {
            if let Some(capture) = &mut self.capture {
                capture.add_ci(frame);
            }
        }
    }

    fn collect_ethernet(&mut self, machine: &mut Machine) {
        let Some(ethernet) = &mut machine.ethernet else { return };
        match &mut self.signals {
            Some(Signals { ethernet: Some(wires), waveform, .. }) => {
                wires.collect(ethernet, &mut waveform.changes)
            }
            _ => drop(ethernet.taps.changes.take()),
        }
        for frame in ethernet.taps.captures.take() {
            if let Some(capture) = &mut self.capture {
                capture.add_ethernet(frame);
            }
        }
    }

    /// Ends the files at the furthest point that the machine reached, and gives them back.
    pub fn finish(self) -> io::Result<Vec<W>> {
        let vcd = self.signals.map(|signals| signals.waveform.finish(self.reached)).transpose()?;
        Ok(vcd.into_iter().chain(self.capture.map(Capture::finish)).collect())
    }
}
