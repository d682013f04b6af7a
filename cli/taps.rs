//! `--vcd` and `--pcap` of `t16 run` and `t16 debug`.

use std::path::Path;

use t16_emu::Machine;

use crate::failure::Outcome;
use crate::output::OutputFile;

/// With neither file asked for, the machine records nothing and pays nothing.
pub struct Taps(Option<t16_lab::taps::Taps<OutputFile>>);

impl Taps {
    pub fn open(machine: &mut Machine, vcd: Option<&Path>, pcap: Option<&Path>) -> Outcome<Taps> {
        let create = |path: Option<&Path>| path.map(OutputFile::create).transpose();
        match (create(vcd)?, create(pcap)?) {
            (None, None) => Ok(Taps(None)),
            (vcd, pcap) => Ok(Taps(Some(t16_lab::taps::Taps::open(machine, vcd, pcap)?))),
        }
    }

    /// Call it after every slice of a run, and after every command that changes the machine.
    pub fn drain(&mut self, machine: &mut Machine) -> Outcome {
        Ok(self.0.as_mut().map_or(Ok(()), |taps| taps.drain(machine, |_, _| {}))?)
    }

    pub fn finish(mut self, machine: &mut Machine) -> Outcome {
        self.drain(machine)?;
        let files = self.0.map_or(Ok(Vec::new()), t16_lab::taps::Taps::finish)?;
        Ok(files.into_iter().try_for_each(OutputFile::finish)?)
    }
}
