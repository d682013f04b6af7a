//! Built-in machines with their operating system up, for campaigns and experiments to start from.

use std::any::Any;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use t16_emu::{Engine, Machine, MachineConfig, Time};

use crate::Error;
use crate::locks::cluster;

/// Guardian is up and idle well before this.
const BOOT_TIME: Time = Time::from_ms(500);

/// How large to make a built-in machine, where it is not to be as its file says.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Size {
    /// Computing nodes.
    pub nodes: Option<usize>,
    /// In each of them.
    pub cpus: Option<usize>,
}

/// Changes a machine's description before it is built.
pub type Adjustment<'a> = &'a dyn Fn(&mut MachineConfig);

/// Gives the built-in machine of this name at power-on.
type Maker = dyn Fn(&str, Size, Adjustment) -> Result<Machine, String> + Send + Sync;

/// Boots each machine once, and hands out copies, which share their memory until they write to it.
pub struct Systems {
    make: Box<Maker>,
    /// The machine for work that needs some cluster.
    cluster_name: String,
    prepared: Mutex<BTreeMap<String, Arc<Slot>>>,
}

/// Each has a lock of its own, so that different machines can boot at once.
type Slot = Mutex<Option<Box<dyn Any + Send>>>;

impl Systems {
    pub const CLUSTER: &str = "vaxcluster";

    pub fn new(
        make: impl Fn(&str, Size, Adjustment) -> Result<Machine, String> + Send + Sync + 'static,
    ) -> Systems {
        Systems {
            make: Box::new(make),
            cluster_name: Systems::CLUSTER.into(),
            prepared: Mutex::default(),
        }
    }

    pub fn with_cluster(self, name: &str) -> Systems {
        Systems { cluster_name: name.into(), ..self }
    }

    /// A cluster of all its computing nodes, which keeps what its guests write to the test controller.
    /// `key` stands for the adjustment.
    pub(crate) fn formed(
        &self,
        key: &str,
        nodes: usize,
        adjust: Adjustment,
    ) -> Result<Machine, Error> {
        self.formed_as(&self.cluster_name, key, nodes, adjust)
    }

    /// The same, of the machine that has this name.
    pub(crate) fn formed_as(
        &self,
        name: &str,
        key: &str,
        nodes: usize,
        adjust: Adjustment,
    ) -> Result<Machine, Error> {
        self.prepared(format!("formed {name} {key} {nodes}"), || {
            let size = Size { nodes: Some(nodes), cpus: None };
            let mut machine = (self.make)(name, size, adjust).map_err(Error::Input)?;
            cluster::form(&mut machine, Engine::Fast).map(|()| machine.checkpoint())
        })
    }

    /// A copy of what `prepare` gives, which is called only the first time for each key.
    pub(crate) fn prepared<T: Clone + Send + 'static>(
        &self,
        key: String,
        prepare: impl FnOnce() -> Result<T, Error>,
    ) -> Result<T, Error> {
        let slot =
            self.prepared.lock().expect("nothing panics with it").entry(key).or_default().clone();
        let mut prepared = slot.lock().expect("no preparation has panicked");
        if let Some(known) = prepared.as_ref().and_then(|known| known.downcast_ref::<T>()) {
            return Ok(known.clone());
        }
        let fresh = prepare()?;
        *prepared = Some(Box::new(fresh.clone()));
        Ok(fresh)
    }

    /// A machine at power-on.
    pub(crate) fn fresh(&self, name: &str, size: Size) -> Result<Machine, Error> {
        (self.make)(name, size, &|_| {}).map_err(Error::Input)
    }

    /// The machine keeps what its guests write to the test controller.
    pub(crate) fn booted(&self, name: &'static str, cpus: usize) -> Result<Machine, Error> {
        self.prepared(format!("booted {name} {cpus}"), || {
            boot(self.fresh(name, Size { nodes: None, cpus: Some(cpus) })?, BOOT_TIME)
        })
    }
}

fn boot(mut machine: Machine, time: Time) -> Result<Machine, Error> {
    machine.run(time, Engine::Fast);
    if let Some((id, _)) = machine.cpus().find(|(_, cpu)| cpu.is_stopped()) {
        return Err(Error::Guest(format!("CPU {id} stopped while the system was coming up")));
    }
    machine.take_printed();
    machine.keep_records();
    Ok(machine.checkpoint())
}
