//! Built-in machines with their operating system up, for campaigns and experiments to start from.

use std::collections::BTreeMap;
use std::sync::Mutex;

use t16_emu::{Engine, Machine, Time};

use crate::Error;

/// Guardian is up and idle well before this.
const BOOT_TIME: Time = Time::from_ms(500);

/// Gives the built-in machine of this name at power-on, with that many CPUs in each node.
type Maker = fn(&str, usize) -> Result<Machine, String>;

/// Boots each machine once, and hands out copies, which share their memory until they write to it.
pub struct Systems {
    make: Maker,
    booted: Mutex<BTreeMap<(&'static str, usize), Machine>>,
}

impl Systems {
    pub fn new(make: Maker) -> Systems {
        Systems { make, booted: Mutex::default() }
    }

    /// The machine keeps what its guests write to the test controller.
    pub(crate) fn booted(&self, name: &'static str, cpus: usize) -> Result<Machine, Error> {
        let mut booted = self.booted.lock().expect("no boot has panicked");
        if let Some(machine) = booted.get(&(name, cpus)) {
            return Ok(machine.clone());
        }
        let mut machine = (self.make)(name, cpus).map_err(Error::Input)?;
        machine.run(BOOT_TIME, Engine::Fast);
        if let Some((id, _)) = machine.cpus().find(|(_, cpu)| cpu.is_stopped()) {
            return Err(Error::Guest(format!("CPU {id} stopped while {name} was coming up")));
        }
        machine.take_printed();
        machine.keep_records();
        booted.insert((name, cpus), machine.checkpoint());
        Ok(machine)
    }
}
