//! Bus signals as a Value Change Dump (IEEE 1364), timed in nanoseconds.

mod ci;
mod dynabus;
mod ethernet;

use std::io::{self, Write};

use t16_emu::Time;
use vcd::{IdCode, SimulationCommand, TimescaleUnit, Value};

pub(crate) use ci::CiSignals;
pub(crate) use dynabus::NodeSignals;
pub(crate) use ethernet::EthernetSignals;

/// The first of the wires of one scope. The others follow in the order of their declaration.
#[derive(Clone, Copy)]
struct Scope(usize);

impl Scope {
    /// The same scope from its wire of this index on.
    fn from(self, index: usize) -> Scope {
        Scope(self.0 + index)
    }
}

struct Wire {
    code: IdCode,
    bits: u32,
    written: u32,
    level: u32,
}

/// A dump whose wires are still being declared.
pub(crate) struct Header {
    writer: vcd::Writer<Vec<u8>>,
    wires: Vec<Wire>,
}

impl Header {
    pub fn new() -> io::Result<Header> {
        let mut writer = vcd::Writer::new(Vec::new());
        writer.version(concat!("t16 ", env!("CARGO_PKG_VERSION")))?;
        writer.timescale(1, TimescaleUnit::NS)?;
        Ok(Header { writer, wires: Vec::new() })
    }

    /// Groups the scopes that `declare` adds under one name.
    fn group<T>(
        &mut self,
        name: &str,
        declare: impl FnOnce(&mut Self) -> io::Result<T>,
    ) -> io::Result<T> {
        self.writer.add_module(name)?;
        let declared = declare(self)?;
        self.writer.upscope()?;
        Ok(declared)
    }

    /// Declares wires by name and width. All start at zero.
    fn scope(&mut self, name: &str, wires: &[(impl AsRef<str>, u32)]) -> io::Result<Scope> {
        self.group(name, |header| {
            let first = Scope(header.wires.len());
            for &(ref name, bits) in wires {
                let code = header.writer.add_wire(bits, name.as_ref())?;
                header.wires.push(Wire { code, bits, written: 0, level: 0 });
            }
            Ok(first)
        })
    }

    pub fn finish<W: Write>(mut self, mut file: W) -> io::Result<Waveform<W>> {
        self.writer.enddefinitions()?;
        file.write_all(self.writer.writer())?;
        let (changes, touched) = Default::default();
        Ok(Waveform { file, wires: self.wires, changes, touched, now_ns: 0, stamped_ns: None })
    }
}

/// Time, wire and level. Each bus adds its own in order, but the buses overlap, and a bus may know
/// its levels a little way into the future.
#[derive(Default)]
pub(crate) struct Changes(Vec<(Time, usize, u32)>);

impl Changes {
    fn set(&mut self, time: Time, Scope(first): Scope, levels: &[u32]) {
        self.0.extend((first..).zip(levels).map(|(wire, &level)| (time, wire, level)));
    }

    /// Takes back what was foretold for one wire from this time on.
    fn cancel(&mut self, from: Time, Scope(cancelled): Scope) {
        self.0.retain(|&(time, wire, _)| wire != cancelled || time < from);
    }
}

/// A dump in progress. A wire that changes twice in one nanosecond shows only its last level.
pub(crate) struct Waveform<W> {
    file: W,
    wires: Vec<Wire>,
    pub changes: Changes,
    /// The wires that were set at `now_ns`.
    touched: Vec<usize>,
    now_ns: u64,
    stamped_ns: Option<u64>,
}

impl<W: Write> Waveform<W> {
    /// Writes the changes before `end`. Every bus must have added all of those.
    pub fn write_until(&mut self, end: Time) -> io::Result<()> {
        let mut changes = std::mem::take(&mut self.changes.0);
        changes.sort_by_key(|&(time, ..)| time);
        let due = changes.partition_point(|&(time, ..)| time < end);
        for (time, wire, level) in changes.drain(..due) {
            if time.as_ns() > self.now_ns {
                self.write_instant()?;
                self.now_ns = time.as_ns();
            }
            self.wires[wire].level = level;
            self.touched.push(wire);
        }
        self.changes.0 = changes;
        Ok(())
    }

    /// Ends the dump at `end`, and gives back its file.
    pub fn finish(mut self, end: Time) -> io::Result<W> {
        self.write_until(end + Time::INSTANT)?;
        self.write_instant()?;
        self.stamp(end.as_ns())?;
        Ok(self.file)
    }

    fn writer(&mut self) -> vcd::Writer<&mut W> {
        vcd::Writer::new(&mut self.file)
    }

    fn write_instant(&mut self) -> io::Result<()> {
        if self.stamped_ns.is_none() {
            self.stamp(self.now_ns)?;
            self.writer().begin(SimulationCommand::Dumpvars)?;
            (0..self.wires.len()).try_for_each(|wire| self.write_level(wire))?;
            self.writer().end()?;
        }
        // In a fixed order, so that the file does not depend on how the run was cut into slices.
        self.touched.sort_unstable();
        for index in 0..self.touched.len() {
            let wire = self.touched[index];
            if self.wires[wire].level != self.wires[wire].written {
                self.stamp(self.now_ns)?;
                self.write_level(wire)?;
            }
        }
        self.touched.clear();
        Ok(())
    }

    fn stamp(&mut self, ns: u64) -> io::Result<()> {
        if self.stamped_ns >= Some(ns) {
            return Ok(());
        }
        self.stamped_ns = Some(ns);
        self.writer().timestamp(ns)
    }

    fn write_level(&mut self, wire: usize) -> io::Result<()> {
        let Wire { code, bits, level, .. } = self.wires[wire];
        self.wires[wire].written = level;
        let bit = |index: u32| Value::from(level >> index & 1 == 1);
        match bits {
            1 => self.writer().change_scalar(code, bit(0)),
            _ => self.writer().change_vector(code, (0..bits).rev().map(bit)),
        }
    }
}
