//! Bus signals as a Value Change Dump (IEEE 1364), timed in nanoseconds.

mod ci;

use std::io::{self, Write};

use t16_emu::Time;
use vcd::{IdCode, SimulationCommand, TimescaleUnit, Value};

pub use ci::CiSignals;

/// The first of the wires of one scope. The others follow in the order of their declaration.
#[derive(Clone, Copy)]
struct Scope(usize);

struct Wire {
    code: IdCode,
    bits: u32,
    written: u32,
    level: u32,
}

/// A dump whose wires are still being declared.
pub struct Header<W: Write>(Waveform<W>);

impl<W: Write> Header<W> {
    pub fn new(file: W) -> io::Result<Header<W>> {
        let mut writer = vcd::Writer::new(file);
        writer.version(concat!("t16 ", env!("CARGO_PKG_VERSION")))?;
        writer.timescale(1, TimescaleUnit::NS)?;
        let (wires, collected, touched) = Default::default();
        Ok(Header(Waveform { writer, wires, collected, touched, now_ns: 0, stamped_ns: None }))
    }

    /// Groups the scopes that `declare` adds under one name.
    fn group<T>(
        &mut self,
        name: &str,
        declare: impl FnOnce(&mut Self) -> io::Result<T>,
    ) -> io::Result<T> {
        self.0.writer.add_module(name)?;
        let declared = declare(self)?;
        self.0.writer.upscope()?;
        Ok(declared)
    }

    /// Declares wires by name and width. All start at zero.
    fn scope(&mut self, name: &str, wires: &[(&str, u32)]) -> io::Result<Scope> {
        self.group(name, |Header(waveform)| {
            let first = Scope(waveform.wires.len());
            for &(name, bits) in wires {
                let code = waveform.writer.add_wire(bits, name)?;
                waveform.wires.push(Wire { code, bits, written: 0, level: 0 });
            }
            Ok(first)
        })
    }

    pub fn finish(mut self) -> io::Result<Waveform<W>> {
        self.0.writer.enddefinitions()?;
        Ok(self.0)
    }
}

/// A dump in progress. A wire that changes twice in one nanosecond shows only its last level.
pub struct Waveform<W: Write> {
    writer: vcd::Writer<W>,
    wires: Vec<Wire>,
    /// Time, wire and level. Each bus adds its own in order, but the buses overlap.
    collected: Vec<(Time, usize, u32)>,
    /// The wires that were set at `now_ns`.
    touched: Vec<usize>,
    now_ns: u64,
    stamped_ns: Option<u64>,
}

impl<W: Write> Waveform<W> {
    fn set(&mut self, time: Time, Scope(first): Scope, levels: &[u32]) {
        self.collected.extend((first..).zip(levels).map(|(wire, &level)| (time, wire, level)));
    }

    /// Writes what the buses have added. All must have been collected up to the same instant.
    pub fn write_collected(&mut self) -> io::Result<()> {
        let mut collected = std::mem::take(&mut self.collected);
        collected.sort_by_key(|&(time, ..)| time);
        for (time, wire, level) in collected.drain(..) {
            if time.as_ns() > self.now_ns {
                self.write_instant()?;
                self.now_ns = time.as_ns();
            }
            self.wires[wire].level = level;
            self.touched.push(wire);
        }
        self.collected = collected;
        Ok(())
    }

    /// Ends the dump at `end`.
    pub fn finish(mut self, end: Time) -> io::Result<()> {
        self.write_collected()?;
        self.write_instant()?;
        self.stamp(end.as_ns())?;
        self.writer.flush()
    }

    fn write_instant(&mut self) -> io::Result<()> {
        if self.stamped_ns.is_none() {
            self.stamp(self.now_ns)?;
            self.writer.begin(SimulationCommand::Dumpvars)?;
            (0..self.wires.len()).try_for_each(|wire| self.write_level(wire))?;
            self.writer.end()?;
        }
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
        self.writer.timestamp(ns)
    }

    fn write_level(&mut self, wire: usize) -> io::Result<()> {
        let Wire { code, bits, level, .. } = self.wires[wire];
        self.wires[wire].written = level;
        let bit = |index: u32| Value::from(level >> index & 1 == 1);
        match bits {
            1 => self.writer.change_scalar(code, bit(0)),
            _ => self.writer.change_vector(code, (0..bits).rev().map(bit)),
        }
    }
}
