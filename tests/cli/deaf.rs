//! A host that shows nothing and writes no file. The fuzzers use it too.

use std::path::Path;

use t16_debugger::{Error, Host, Pace};
use t16_emu::Machine;

pub struct Deaf;

impl Host for Deaf {
    fn console(&mut self, _: &[u8]) -> Result<(), Error> {
        Ok(())
    }

    fn reply(&mut self, lines: &str) {
        assert!(lines.is_empty() || lines.ends_with('\n'), "{lines}");
    }

    fn write_file(&mut self, path: &Path, _: &[u8]) -> Result<(), Error> {
        Err(Error::BadFile(format!("cannot write {}", path.display())))
    }

    fn attend(&mut self, _: &mut Machine, _: Pace) -> Result<bool, Error> {
        Ok(true)
    }

    fn record(&mut self, _: &mut Machine) -> Result<(), Error> {
        Ok(())
    }

    fn detach_discs(&mut self) {}

    fn commit_discs(&mut self, _: &mut Machine) -> Result<(), Error> {
        Ok(())
    }

    fn seconds(&self) -> f64 {
        0.0
    }
}
