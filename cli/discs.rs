//! The discs of a run: fresh, or kept in the folder of `--data`.

use std::path::Path;

use t16_emu::Machine;
use t16_emu::channel::DriveName;
use t16_emu::config::{MachineConfig, VolumeConfig};
use t16_emu::ethernet::Address;
use t16_isa::Image;
use t16_volume::{Access, Disc, DriveId, Store, Volume, roots};

use crate::{satellites, sysgen};

/// Gives a machine at power-on its volumes: those that the store has, and otherwise fresh ones.
pub fn mount(machine: &mut Machine, mut store: Option<&mut Store>) -> Result<(), String> {
    let (config, image) = (machine.config().clone(), machine.image().clone());
    if !t16_debugger::guardian::is_guardian(&image) {
        return store.map_or(Ok(()), |store| restore(machine, store));
    }
    let nodes = config.nodes.iter().enumerate();
    let own = nodes.flat_map(|(node, parts)| parts.volumes.iter().map(move |it| (node, it)));
    // A served disc goes by node 0, whichever nodes it is cabled to.
    for (node, wanted) in own.chain(config.served().map(|unit| (0, &unit.volume))) {
        let kept = store.as_deref().map(|store| kept_volume(store, node, wanted)).transpose()?;
        let mut changed = kept.iter().flatten().next().is_none();
        let fresh = || Volume::format(wanted.name, wanted.pages, wanted.mirror.is_some());
        let mut volume = kept.flatten().map_or_else(fresh, Ok)?;
        if sysgen::is_system_volume(wanted) {
            changed |= install(&mut volume, &image, &config, node)?;
        } else if let Some(boot_node) = satellites::boot_node_of(&config, wanted.name) {
            for satellite in satellites::of(&config, boot_node) {
                let root = satellites::root_number(boot_node, satellite);
                changed |= install_root(&mut volume, root, &image, &config, satellite)?;
            }
        }
        // A volume that needs no change is left for the guest to recover.
        match store.as_deref_mut() {
            Some(store) if changed => store.put_volume(node, &volume)?,
            Some(_) => {}
            None => {
                for ((name, _), disc) in wanted.drives().zip(volume.halves().iter().flatten()) {
                    disc.copy_to(machine.find_drive(node, name)?);
                }
            }
        }
    }
    store.map_or(Ok(()), |store| restore(machine, store))
}

/// As [`install`], for the `$SYSTEM` of a satellite.
fn install_root(
    disc: &mut Volume,
    root: usize,
    image: &Image,
    config: &MachineConfig,
    node: usize,
) -> Result<bool, String> {
    let old = disc.root(root)?;
    let named = |cause| format!("the $SYSTEM of node {node}: {cause}");
    let mut volume = if old == Disc::blank(roots::ROOT_PAGES) {
        Volume::format(sysgen::SYSTEM_VOLUME.parse()?, roots::ROOT_PAGES, false)?
    } else {
        Volume::open([Some(old.clone()), None]).map_err(named)?
    };
    let changed = install(&mut volume, image, config, node).map_err(named)?;
    for new in volume.halves().iter().flatten().filter(|_| changed) {
        disc.update_root(root, &old, new)?;
    }
    Ok(changed)
}

/// Brings a node's system files up to date, and says whether they were not.
fn install(
    volume: &mut Volume,
    image: &Image,
    config: &MachineConfig,
    node: usize,
) -> Result<bool, String> {
    let (before, own) = (volume.clone(), sysgen::for_node(image, config, node)?);
    let mut changed = volume.install(&own)?;
    for satellite in satellites::of(config, node) {
        let address = Address::of_station(satellite as u8).0;
        changed |= volume.install_satellite(
            address,
            &sysgen::for_node(image, config, satellite)?,
            &own,
        )?;
    }
    if !changed {
        return Ok(false);
    }
    let name = before.layout().name;
    before.check().first().map_or(Ok(true), |problem| {
        Err(format!("{name} is damaged, so the system is not put on it: {problem}"))
    })
}

/// None if the store has neither half.
fn kept_volume(
    store: &Store,
    node: usize,
    wanted: &VolumeConfig,
) -> Result<Option<Volume>, String> {
    if !store.volumes().contains(&(node, wanted.name)) {
        return Ok(None);
    }
    let drives: Vec<DriveId> = wanted.drives().map(|(name, _)| DriveId { node, name }).collect();
    drives.iter().try_for_each(|&drive| store.check_size(drive, wanted.pages))?;
    let mirror = DriveId { node, name: DriveName { volume: wanted.name, is_mirror: true } };
    if wanted.mirror.is_none() && store.disc(mirror).is_some() {
        let path = store.path_of(mirror);
        return Err(format!(
            "{} is a mirror, and the machine's {} has none",
            path.display(),
            wanted.name
        ));
    }
    let half = |at: usize| store.disc(*drives.get(at)?).cloned();
    let named = |cause| format!("{}: {cause}", store.path_of(drives[0]).display());
    let volume = Volume::open([half(0), half(1)]).map_err(named)?;
    match volume.layout().name {
        name if name == wanted.name => Ok(Some(volume)),
        name => Err(named(format!("it holds the volume {name}, not {}", wanted.name))),
    }
}

/// Fills each drive from the store. One that the store lacks is blank.
fn restore(machine: &mut Machine, store: &mut Store) -> Result<(), String> {
    for (node, drive) in machine.drives_mut() {
        let id = DriveId { node, name: drive.name };
        store.check_size(id, drive.page_count())?;
        match store.disc(id) {
            Some(disc) => disc.copy_to(drive),
            None => store.put_discs(vec![(id, Disc::blank(drive.page_count()))])?,
        }
    }
    Ok(())
}

/// The folder of `--data`, following a machine's drives.
pub struct Keeper {
    pub store: Store,
    /// False once the machine has jumped to another state, whose discs the files do not hold.
    is_attached: bool,
    has_missed_writes: bool,
}

impl Keeper {
    pub fn open(folder: &Path) -> Result<Keeper, String> {
        let store = Store::open(folder, Access::Write)?;
        Ok(Keeper { store, is_attached: false, has_missed_writes: false })
    }

    /// Makes the files hold the machine's discs, and follow them from now on.
    pub fn attach(&mut self, machine: &mut Machine) -> Result<(), String> {
        let mut discs = Vec::new();
        for (node, drive) in machine.drives_mut() {
            drive.writes.enable();
            drive.writes.take();
            discs.push((DriveId { node, name: drive.name }, Disc::of(drive)));
        }
        self.store.put_discs(discs)?;
        (self.is_attached, self.has_missed_writes) = (true, false);
        self.store.sync()
    }

    /// Says whether the files were following the machine.
    pub fn detach(&mut self) -> bool {
        std::mem::take(&mut self.is_attached)
    }

    pub fn has_missed_writes(&self) -> bool {
        self.has_missed_writes
    }

    /// Keeps what has been written since the last call.
    pub fn follow(&mut self, machine: &mut Machine) -> Result<(), String> {
        let mut pages: Vec<(DriveId, u16, Vec<u16>)> = Vec::new();
        for (node, drive) in machine.drives_mut() {
            let id = DriveId { node, name: drive.name };
            pages.extend(drive.writes.take().map(|write| (id, write.page, write.words)));
        }
        self.has_missed_writes |= !self.is_attached && !pages.is_empty();
        if self.is_attached { self.store.put_pages(&pages) } else { Ok(()) }
    }
}
